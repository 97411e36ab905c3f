"""Differences between two runs on common random numbers, with paired intervals."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.intervals import Figure, Sample, batch_interval, stderr_of
from lotsim.estimation.means import Controls, controlled_figure
from lotsim.estimation.sampling import batch_edges
from lotsim.estimation.summary import LOSS, Summary, risk_figures, sample_of
from lotsim.estimation.tally import Tally, TrackedPoint
from lotsim.layout import CASH_RISKS
from lotsim.options import Sampling

_NO_GAIN = TrackedPoint(Column.PROFIT, "value", 0.0)
DIFFERENCE_POINTS = LOSS, _NO_GAIN
_TIE_TOLERANCE = 1e-11  # relative; results that agree this closely differ only by rounding
# A smaller gain is not worth a difference that disagrees with the two means.
_MIN_VARIANCE_RATIO = 1.5
_SHARE_DIGITS = 9  # a share that rounds to 0 or 1 at this many decimals is that value


@dataclass(frozen=True)
class Difference:
    """One scenario's figures less the first scenario's."""

    ledger: dict[str, Estimate]
    """The lines of both. A line that one lacks is zero there."""
    sd: Estimate
    quantile: Estimate
    cvar: Estimate
    downside_deviation: Estimate
    p_better: Estimate
    """The chance that it makes more profit than the first, on the same random numbers."""
    p_worse: Estimate
    """The chance that it makes less. What remains is the chance of a tie."""
    operations: dict[str, Estimate] = field(default_factory=dict)
    """The service figures, mean peak cash need, drawdown, ruin and the measures of both."""
    controls: Controls | None = None
    """What control variates saved on the difference in profit, if they were used."""
    dominance: int | None = None
    """1 or 2 if it dominates the first stochastically in that order, -1 or -2 for the reverse, or
    else 0. Only `lotsim.compare` tests it."""


def paired_risk(
    rows: Floats, base_rows: Floats, sampling: Sampling, level: float
) -> dict[str, Estimate]:
    """The risk figures of a `Difference`, from the rows of two whole runs."""
    limits = {point: point.widest for point in DIFFERENCE_POINTS}
    gaps = Tally(batch_edges(sampling, len(rows)), 1, limits)
    gaps.add(profit_differences(rows, base_rows), 0)
    own, base = (sample_of(each, sampling, level) for each in (rows, base_rows))
    return _risk_differences(own, base, Sample(gaps, sampling, own.is_random), level)


def profit_differences(rows: Floats, base_rows: Floats) -> Floats:
    base = base_rows[:, Column.PROFIT, None]
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = rows[:, Column.PROFIT, None] - base
    gaps[np.abs(gaps) < _TIE_TOLERANCE * np.abs(base)] = 0
    return gaps


def paired_difference(other: Summary, base: Summary, gaps: Sample) -> Difference:
    means, controls = _mean_differences(other, base)
    return Difference(
        ledger={line: means[line] for line in base.layout.ledger_lines + other.layout.ledger_lines},
        operations={
            **{
                name: _share_difference(other.shares[name], each)
                for name, each in base.shares.items()
            },
            **cash_differences(other.cash, base.cash),
            **{name: means[name] for name in base.layout.measures + other.layout.measures},
        },
        controls=controls,
        dominance=None,
        **_risk_differences(other.sample, base.sample, gaps, base.level),
    )


def cash_differences(own: dict[str, Figure], base: dict[str, Figure]) -> dict[str, Estimate]:
    """Of the figures that both have."""
    found = {}
    for name in (name for name in ("peak_cash_need", *CASH_RISKS) if name in own and name in base):
        if name == "drawdown_quantile":
            found[name] = _quantile_difference(own[name], base[name])
        elif name == "p_ruin":
            found[name] = _chance_difference(own[name], base[name])
        else:
            found[name] = _subtract(own[name], base[name]).estimate
    return found


def _risk_differences(
    sample: Sample, base: Sample, gaps: Sample, level: float
) -> dict[str, Estimate]:
    own, first = risk_figures(sample, level), risk_figures(base, level)
    return {name: _subtract(own[name], first[name]).estimate for name in own} | {
        "quantile": _quantile_difference(own["quantile"], first["quantile"]),
        "p_better": gaps.probability(_NO_GAIN, above=True),
        "p_worse": gaps.probability(LOSS),
    }


def _mean_differences(other: Summary, base: Summary) -> tuple[dict[str, Estimate], Controls | None]:
    """The differences of the reported means, unless another estimator has far less variance.

    The others use control variates on both sides or on neither. On one side alone, they restore the
    noise that common random numbers cancel.
    """
    names = [
        name for each in (base, other) for name in each.layout.ledger_lines + each.layout.measures
    ]
    zero = Figure(Estimate.exact(0), np.zeros(base.sample.batches))

    def subtract_all(own: dict[str, Figure], first: dict[str, Figure]) -> dict[str, Figure]:
        return {name: _subtract(own.get(name, zero), first.get(name, zero)) for name in names}

    raw = subtract_all(other.means.raw, base.means.raw)
    rare_effect = max(other.rare_event.effect, base.rare_event.effect)

    def with_controls(own: dict[str, Figure], first: dict[str, Figure]) -> dict[str, Figure]:
        reps, found = base.means.reps, {}
        for name, (gap, errors) in subtract_all(own, first).items():
            allowance = rare_effect if name == "profit" else 0.0
            found[name] = controlled_figure(gap.value, errors, raw[name].estimate, reps, allowance)
        return found

    def variance(gaps: dict[str, Figure]) -> float:
        return gaps["profit"].estimate.stderr ** 2

    choices = [raw]
    if other.means.controlled or base.means.controlled:
        choices += [
            with_controls(*(each.means.raw | each.means.controlled for each in (other, base)))
        ]
    chosen = raw
    if other.means.controls or base.means.controls:
        chosen = with_controls(other.means.best, base.means.best)
    if _MIN_VARIANCE_RATIO * variance(best := min(choices, key=variance)) < variance(chosen):
        chosen = best
    more_controlled = max(other.means, base.means, key=lambda means: means.variates)
    saving = more_controlled.saving(raw["profit"], chosen["profit"])
    estimates = {name: figure.estimate for name, figure in chosen.items()}
    return estimates, None if chosen is raw else saving


def _subtract(figure: Figure, base: Figure) -> Figure:
    gap, errors = figure.estimate.value - base.estimate.value, figure.errors - base.errors
    tie = _TIE_TOLERANCE * abs(base.estimate.value)
    if stderr_of(errors) < tie:
        errors = 0 * errors
    return Figure(batch_interval(0.0 if abs(gap) < tie else gap, errors), errors)


def _share_difference(figure: Figure, base: Figure) -> Estimate:
    """If both shares are 0 or 1 throughout, the paired error is zero: combine their intervals."""
    gap, own, other = _subtract(figure, base).estimate, figure.estimate, base.estimate
    if gap.stderr or 0 < round(own.value, _SHARE_DIGITS) < 1:
        return gap
    stderr = math.hypot(own.stderr, other.stderr)
    return Estimate(gap.value, stderr, own.low - other.high, own.high - other.low)


def _chance_difference(figure: Figure, base: Figure) -> Estimate:
    """If no run differs, the paired error is zero and proves little: combine the two intervals."""
    gap, own, other = _quantile_difference(figure, base), figure.estimate, base.estimate
    if gap.stderr:
        return gap
    stderr = math.hypot(own.stderr, other.stderr)
    return Estimate(gap.value, stderr, own.low - other.high, own.high - other.low)


def _quantile_difference(figure: Figure, base: Figure) -> Estimate:
    """The linearised interval, widened to hold the differences of the two intervals' ends.

    If both runs rank the replications alike, the linear errors cancel and it would be too narrow.
    """
    linear, own, other = _subtract(figure, base).estimate, figure.estimate, base.estimate
    ends = own.low - other.low, own.high - other.high
    return replace(linear, low=min(linear.low, *ends), high=max(linear.high, *ends))
