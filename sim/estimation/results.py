"""What a run reports, and how it is read from a sample."""

import math
import sys
from dataclasses import dataclass, field

from lotsim.sim.columns import LEDGER_LINES, Column
from lotsim.sim.estimation.estimate import Estimate
from lotsim.sim.estimation.intervals import FEW_IN_TAIL, FEW_REPS, Figure, Sample
from lotsim.sim.estimation.sampling import Sampling
from lotsim.sim.estimation.tally import Mark
from lotsim.sim.scenario import Scenario
from lotsim.sim.scenario.distributions import Floats
from lotsim.sim.scenario.refusals import growth_over_tail

LOSS = Mark(Column.PROFIT, "value", -sys.float_info.min)
_MEAN_PROFIT = Mark(Column.PROFIT, "mean")


@dataclass(frozen=True)
class Risk:
    """How the profit of a single run varies."""

    level: float
    sd: Estimate
    quantile: Estimate
    """The least profit with at least the share `level` of runs at or below it."""
    cvar: Estimate
    """The mean profit of the worst share `level` of runs."""
    p_loss: Estimate
    """The chance of a profit below zero."""
    downside_deviation: Estimate
    """The root mean square of the shortfall below mean profit; runs above it count as zero."""


@dataclass(frozen=True)
class Operations:
    fill_rate: Estimate
    """Mean units served at once from stock, over mean units demanded; 1 if none are."""
    share_spoiled: Estimate
    """Mean units spoiled, over mean units supplied; 0 if none are."""
    peak_cash_need: Estimate
    """The mean of the deepest that cash falls below its opening level."""
    peak_cash_need_quantile: Estimate
    """The cash that is enough in all but the share `level` of runs."""


@dataclass(frozen=True)
class Estimates:
    reps: int
    sampling: Sampling
    """The sampling really used. With the seed and `reps`, it replays any replication."""
    ledger: dict[str, Estimate]
    risk: Risk
    operations: Operations
    warnings: tuple[str, ...] = ()
    rows: Floats | None = field(default=None, repr=False, compare=False)
    """A row of `Column`s for each replication, if kept."""


def marks(level: float) -> tuple[Mark, ...]:
    """The points that a tally must follow for `summarise`."""
    return _bad_profit(level), _high_cash_need(level), _MEAN_PROFIT, LOSS


def summarise(
    scenario: Scenario, sample: Sample, level: float, rows: Floats | None = None
) -> Estimates:
    figures = {name: figure.estimate for name, figure in risk_figures(sample, level).items()}
    return Estimates(
        reps=sample.tally.reps,
        sampling=sample.sampling,
        ledger=ledger(sample),
        risk=Risk(level=level, p_loss=sample.chance(LOSS), **figures),
        operations=Operations(
            fill_rate=sample.ratio(Column.FILLED, Column.DEMANDED, if_none=1),
            share_spoiled=sample.ratio(Column.SPOILED, Column.SUPPLIED, if_none=0),
            peak_cash_need=sample.mean(Column.PEAK_CASH_NEED),
            peak_cash_need_quantile=sample.quantile(_high_cash_need(level)).estimate,
        ),
        warnings=variance_warnings(scenario) + _sample_warnings(sample, level),
        rows=rows,
    )


def ledger(sample: Sample) -> dict[str, Estimate]:
    return {line: sample.mean(column) for column, line in enumerate(LEDGER_LINES)}


def risk_figures(sample: Sample, level: float) -> dict[str, Figure]:
    """The figures of `Risk` that are amounts of money."""
    quantile = sample.quantile(_bad_profit(level))
    return {
        "sd": sample.sd(Column.PROFIT),
        "quantile": quantile,
        "cvar": sample.tail_mean(_bad_profit(level), quantile.estimate),
        "downside_deviation": sample.downside_deviation(_MEAN_PROFIT),
    }


def _bad_profit(level: float) -> Mark:
    return Mark(Column.PROFIT, "quantile", level)


def _high_cash_need(level: float) -> Mark:
    return Mark(Column.PEAK_CASH_NEED, "quantile", 1 - level)


def variance_warnings(scenario: Scenario) -> tuple[str, ...]:
    """No sample can show that a variance is infinite, but the scenario can."""
    if growth_over_tail(scenario) < 0.5:
        return ()
    return (
        "Discounted flows grow so fast against the horizon's tail that their variance is "
        "infinite. Intervals and the sd are unreliable, however many replications are run. "
        "Raise the discount rate, or use a horizon with a shorter tail.",
    )


def _sample_warnings(sample: Sample, level: float) -> tuple[str, ...]:
    if not sample.is_random:
        return ()
    reps, tail, found = sample.tally.reps, min(level, 1 - level), []
    squares = sample.tally.squares_about_mean(Column.PROFIT)
    if reps < FEW_REPS:
        found.append(f"With only {reps} replications, every interval may be too narrow.")
    elif squares.max() > squares.sum() / 2:
        found.append(
            "A few extreme replications make up most of the variance of profit, so the intervals "
            "may be too narrow. Use more replications."
        )
    if reps < (needed := FEW_IN_TAIL / tail * (1 - 1e-9)):
        found.append(
            f"Too few replications for the quantiles and CVaR at level {level:g}: about "
            f"{reps * tail:.3g} of the {reps:,} fall in the tail. "
            f"Use at least {math.ceil(min(needed, 1e18)):,}."
        )
    return tuple(found)
