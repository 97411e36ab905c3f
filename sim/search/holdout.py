"""A policy's figures and constraints, on random numbers that did not choose it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from lotsim.estimation.estimate import Estimate
from lotsim.estimation.intervals import FEW_IN_TAIL
from lotsim.estimation.results import Estimates
from lotsim.estimation.shares import SERVICE_RATIOS
from lotsim.formulas import Formula
from lotsim.search.constraints import Constraint
from lotsim.search.figures import CHANCES, Measure, bare, is_simulated, measure_named, stated_figure
from lotsim.search.trials import ScenarioTrial

_BISECTIONS = 80  # enough to place a chance of 1e-8 to full precision
_NORMAL_FACTOR = 1.96  # standard errors to either end of a 95% interval


@dataclass(frozen=True)
class ConstraintEstimate:
    """Both sides of a constraint, with their intervals."""

    constraint: Constraint
    left: Estimate
    right: Estimate

    @property
    def slack(self) -> float:
        return self.constraint.slack(self.left.value, self.right.value)

    @property
    def slack_interval(self) -> tuple[float, float]:
        left, right, slack = self.left, self.right, self.constraint.slack
        one, other = slack(left.high, right.low), slack(left.low, right.high)
        return (one, other) if self.constraint.at_most else (other, one)

    @property
    def stderr(self) -> float:
        """Of the slack, read from its interval, which allows for skew and for unseen events."""
        return (self.slack - self.slack_interval[0]) / _NORMAL_FACTOR

    @property
    def holds(self) -> bool:
        return self.slack >= 0

    @property
    def is_in_doubt(self) -> bool:
        """Whether the interval lies on both sides of the limit."""
        low, high = self.slack_interval
        return low < 0 <= high


@dataclass(frozen=True)
class HoldoutEstimates:
    """One policy's figures, on random numbers that did not choose it."""

    trial: ScenarioTrial
    estimates: Callable[[float | None], Estimates]
    """From the level of a tail, or None if any will do, to the estimates at that level."""

    def of(self, formula: Formula) -> Estimate:
        figures = {name: self.named(name) for name in formula.names}
        if formula.tree.op == "name":
            return figures[formula.tree.name]
        return combined(formula.evaluate, figures)

    def named(self, name: str) -> Estimate:
        if name in self.trial.symbols:
            return Estimate.exact(self.trial.symbols[name])
        if not is_simulated(name, self.trial.scenario):
            return Estimate.exact(stated_figure(name, self.trial.scenario))
        measure = measure_named(name)
        figures = self.estimates(measure.level if measure and measure.rarity < 1 else None).figures
        if measure and measure.name == "mean-sd":
            weight, both = measure.setting or 0, {k: figures[k] for k in ("profit", "sd")}
            return combined(lambda x: x["profit"] - weight * x["sd"], both)
        key = {"mean": "profit"}.get(measure.name, measure.name) if measure else bare(name)
        if key in figures:
            return figures[key]
        return combined(lambda x: -x["profit"], {"profit": figures["profit"]})  # cost

    def verdict(self, constraint: Constraint) -> ConstraintEstimate:
        return ConstraintEstimate(constraint, self.of(constraint.left), self.of(constraint.right))

    def tail_warnings(self, constraint: Constraint) -> list[str]:
        """As `estimate` warns of its own level, for the tails that a constraint names."""
        if (reps := self.estimates(None).reps) == 1:
            return []
        verdict = self.verdict(constraint)
        # The interval of a chance allows for events that were not seen. That of a quantile cannot.
        if verdict.slack_interval[0] >= 0 and not self._levels(constraint):
            return []
        tail = min(self._tail_shares(constraint), default=1.0)
        start = f"Too few replications to judge {constraint}:"
        if tail == 0:
            return [f"{start} no run can show that a chance is zero. Use a small limit instead."]
        if tail < 1 and reps < (needed := FEW_IN_TAIL / tail * (1 - 1e-9)):
            return [
                f"{start} about {reps * tail:.3g} of the {reps:,} fall in its tail. "
                f"Use at least {math.ceil(needed):,}."
            ]
        shares = (self.named(name) for name in constraint.names if bare(name) in SERVICE_RATIOS)
        if verdict.is_in_doubt and any(each.stderr and each.value in (0, 1) for each in shares):
            return [f"{start} an event rare enough to break it may not occur in {reps:,}."]
        return []

    def _measures(self, constraint: Constraint) -> dict[str, Measure]:
        found = {name: measure_named(name) for name in constraint.names - self.trial.symbols.keys()}
        return {name: measure for name, measure in found.items() if measure}

    def _levels(self, constraint: Constraint) -> list[float]:
        return [each.rarity for each in self._measures(constraint).values() if each.rarity < 1]

    def _tail_shares(self, constraint: Constraint) -> Iterator[float]:
        """The share of replications in each tail that decides the constraint."""
        yield from self._levels(constraint)
        if chances := [k for k, x in self._measures(constraint).items() if x.name in CHANCES]:
            values = {name: self.named(name).value for name in constraint.names}

            def holds(chance: float) -> bool:
                known = values | dict.fromkeys(chances, chance)
                sides = (
                    float(side.evaluate(known)) for side in (constraint.left, constraint.right)
                )
                return constraint.slack(*sides) >= 0

            # The limit may be any formula, so find the chance at which the verdict changes.
            low, high = 0.0, 1.0
            if (at_zero := holds(low)) != holds(high):
                for _ in range(_BISECTIONS):
                    middle = (low + high) / 2
                    low, high = (middle, high) if holds(middle) == at_zero else (low, middle)
                yield min(low, 1 - high)


def combined(
    function: Callable[[Mapping[str, float]], float], figures: Mapping[str, Estimate]
) -> Estimate:
    """A function of several figures. Errors are added, which is safe however they are related."""
    values = {name: figure.value for name, figure in figures.items()}
    value = float(function(values))
    stderr = below = above = 0.0
    for name, figure in figures.items():
        step, *ends = (
            float(function(values | {name: moved})) - value
            for moved in (figure.value + figure.stderr, figure.low, figure.high)
        )
        stderr += abs(step) if math.isfinite(step) else 0
        below += min([0, *filter(math.isfinite, ends)])
        above += max([0, *filter(math.isfinite, ends)])
    return Estimate(value, stderr, value + below, value + above)
