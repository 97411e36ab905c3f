"""The mean of each ledger line: a total up to the horizon, or a long-run rate."""

import math
from dataclasses import dataclass

from lotsim.array_types import Floats
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.intervals import (
    FEW_REPS,
    Figure,
    Sample,
    batch_interval,
    is_concentrated,
    linearized_ratio,
    stderr_of,
)
from lotsim.layout import Layout

_MIN_VARIANCE_RATIO = 1.1  # a smaller saving from control variates may be noise, so none is used
_ROUNDING = 1e-13  # a standard error under this share of the mean is rounding error
_FULLY_EXPLAINED = 1e-6  # under this share of the raw error, controls have explained all of it
_RULE_OF_THREE = 3  # an outcome of probability 3/n is missed in 5% of runs of size n


@dataclass(frozen=True)
class Controls:
    """What control variates saved."""

    variates: int
    variance_ratio: float
    """The variance of mean profit without them, over that with them."""
    equivalent_reps: int
    """The replications that would be as precise without them."""

    def __str__(self) -> str:
        return (
            f"Control variates cut the variance of mean profit {self.variance_ratio:,.1f} times, "
            f"as {self.equivalent_reps:,} replications would. Rows and risk figures are raw."
        )


@dataclass(frozen=True)
class Means:
    """The raw mean of each column, and the ledger lines and measures with control variates."""

    raw: dict[str, Figure]
    controlled: dict[str, Figure]
    """Empty if there are none to use."""
    reps: int
    variates: int = 0

    @property
    def controls(self) -> Controls | None:
        """None unless they help."""
        if not self.controlled:
            return None
        found = self.saving(self.raw["profit"], self.controlled["profit"])
        return found if found.variance_ratio > _MIN_VARIANCE_RATIO else None

    @property
    def best(self) -> dict[str, Figure]:
        return self.raw | self.controlled if self.controls else self.raw

    def saving(self, raw: Figure, controlled: Figure) -> Controls:
        # Plain sampling has two estimates of the raw error. The smaller keeps the saving honest.
        before, after = min(stderr_of(raw.errors), raw.estimate.stderr), controlled.estimate.stderr
        ratio = (before / after) ** 2 if after else 1.0
        return Controls(self.variates, ratio, round(ratio * self.reps))


def means_of(sample: Sample, layout: Layout, rare_effect: float) -> Means:
    """`rare_effect` is how far events that the run has hardly seen could move mean profit."""
    tally, reps = sample.tally, sample.tally.reps
    raw = {name: _raw(sample, layout, name) for name in layout.names}
    if tally.products is None or reps < FEW_REPS:
        return Means(raw, {}, reps)
    corrections, variates = tally.products.corrections(tally.means * tally.counts[:, None])
    if not variates:
        return Means(raw, {}, reps)

    def corrected(column: int) -> tuple[float, Floats]:
        shift = float(corrections[:, column].sum()) / reps
        deviations = tally.deviations(column) - corrections[:, column] + tally.counts * shift
        return tally.mean(column) - shift, deviations / reps

    controlled = {}
    for name in layout.ledger_lines + layout.measures:
        value, errors = corrected(layout.mean_column(name))
        if layout.span is not None:
            value, errors = linearized_ratio(value, errors, *corrected(layout.span))
        allowance = rare_effect if name == "profit" else 0.0
        controlled[name] = controlled_figure(value, errors, raw[name].estimate, reps, allowance)
    return Means(raw, controlled, reps, variates)


def controlled_figure(
    value: float, errors: Floats, raw: Estimate, reps: int, rare_effect: float
) -> Figure:
    """A controlled mean, with a floor on its standard error for outcomes that were not sampled."""
    min_stderr = min(rare_effect / 2, raw.stderr)
    if stderr_of(errors) <= _FULLY_EXPLAINED * raw.stderr or is_concentrated(errors * errors):
        min_stderr = max(min_stderr, raw.stderr * math.sqrt(_RULE_OF_THREE / reps))
    return figure(value, errors, min_stderr)


def figure(value: float, errors: Floats, min_stderr: float = 0.0) -> Figure:
    if max(stderr_of(errors), min_stderr) <= _ROUNDING * abs(value):
        return Figure(Estimate.exact(value), 0 * errors)
    return Figure(batch_interval(value, errors, min_stderr), errors)


def ratio_of_means(sample: Sample, part: int, whole: int) -> Figure:
    return figure(*linearized_ratio(*sample.mean_and_errors(part), *sample.mean_and_errors(whole)))


def _raw(sample: Sample, layout: Layout, name: str) -> Figure:
    column = layout.names.index(name)
    if layout.span is None or column in layout.never_rates:
        return Figure(sample.mean(column), sample.mean_and_errors(column)[1])
    return ratio_of_means(sample, layout.mean_column(name), layout.span)
