"""Choosing the number of replications that gives mean profit to a stated precision."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from lotsim.sim.estimation.estimate import Estimate
from lotsim.sim.estimation.results import Estimates

_FIRST_PILOT = 512
_TRUSTED_GROWTH = 8  # strata gain faster than a pilot predicts, so it is not trusted far
_MARGIN = 1.5  # a pilot's variance is itself an estimate


@dataclass(frozen=True)
class Target:
    """A half-width for the interval of mean profit. If both are given, either will do."""

    absolute: float | None
    relative: float | None

    def half_width(self, profit: Estimate) -> float:
        # This holds the error to its share of the end of the interval that is nearer zero,
        # so an interval that spans zero never passes.
        relative = self.relative or 0.0
        return max(self.absolute or 0.0, abs(profit.value) * relative / (1 + relative))

    def is_met(self, profit: Estimate) -> bool:
        return profit.half_width <= self.half_width(profit)

    def reps_needed(self, result: Estimates) -> float:
        profit = result.ledger["profit"]
        if not (allowed := self.half_width(profit)):
            return math.inf if profit.half_width else 0.0
        excess = profit.half_width / allowed
        return _MARGIN * result.reps * excess * excess


def run_to_precision(
    run: Callable[[int, bool], Estimates], target: Target, least: int, most: int
) -> Estimates:
    """Size the run from pilots on other streams, by calling `run(reps, is_pilot)`.

    Stopping as soon as a run's own interval looks narrow would favour intervals that are too
    narrow. Here the result is an ordinary run, the same as if its size had been asked for.
    """
    size = min(least, _FIRST_PILOT)
    while size < most:
        needed = target.reps_needed(run(size, True))
        if min(needed, most) <= max(size * _TRUSTED_GROWTH, least):
            size = math.ceil(min(max(needed, least), most))
            break
        size *= _TRUSTED_GROWTH
    while not target.is_met((result := run(size, False)).ledger["profit"]):
        if size == most:
            return replace(result, warnings=(*result.warnings, _not_reached(target, result)))
        size = math.ceil(min(target.reps_needed(result), size * _TRUSTED_GROWTH, most))
    return result


def _not_reached(target: Target, result: Estimates) -> str:
    profit = result.ledger["profit"]
    advice = (
        "Mean profit is near zero, so ask for an absolute precision instead."
        if target.absolute is None and abs(profit.value) < 2 * profit.half_width
        else "Ask for less, or raise max_reps."
    )
    return (
        f"Precision not reached at the cap of {result.reps:,} replications: the half-width is "
        f"{profit.half_width:.3g}, not {target.half_width(profit):.3g}. {advice}"
    )
