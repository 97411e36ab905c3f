"""The membership function of expected profit, when parameters are fuzzy."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from lotsim.estimation.estimate import Estimate
from lotsim.estimation.intervals import Figure
from lotsim.estimation.results import Estimates
from lotsim.estimation.sums import weighted_means
from lotsim.fuzzy.cuts import SHOWN_LEVELS, Cuts
from lotsim.fuzzy.numbers import Convention, CutSide, FuzzyNumber
from lotsim.search.space import Point

Runs = Callable[[list[Point]], Iterable[Estimates]]
"""Estimates at each of several values of the parameters, all on the same random numbers."""

# An integral over alpha is refined until its error is below the larger of these two. They are
# judgements: tighter ones add levels, each a simulation, for digits that noise or printing hides.
_WIDTH_TOLERANCE = 1e-5  # as a share of the width of the widest cut
_STDERR_TOLERANCE = 0.25  # as a share of the standard error of profit
_LEAST_TOLERANCE = 1e-300  # above zero, for a profit that no fuzzy parameter moves
_NEAR_AN_END = 0.2  # as a share of a cut's width: a noisy extreme this near an end may be at it
_RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING = 1e-10, 1e-14  # `Cuts` gives its points to 12 digits


@dataclass(frozen=True)
class End:
    """One end of a cut of expected profit."""

    profit: Estimate
    at: dict[str, float]
    """The parameters that give it."""


@dataclass(frozen=True)
class Cut:
    alpha: float
    least: End
    greatest: End


@dataclass(frozen=True)
class Membership:
    """Expected profit as a fuzzy number."""

    parameters: dict[str, tuple[float, ...]]
    cuts: tuple[Cut, ...]
    values: dict[str, Estimate]
    """Its signed distance, its graded mean, and any other convention that was asked for."""
    means: dict[str, dict[str, Estimate]] = field(default_factory=dict, repr=False, compare=False)
    """Each line and measure under those conventions. A saved result does not keep them."""


@dataclass(frozen=True, kw_only=True)
class FuzzyEstimates(Estimates):
    """The ledger and the measures are signed distances. All else is at the parameters' centres."""

    membership: Membership
    centre: Estimates


def at_centres(found: Estimates) -> Estimates:
    """The run at the fuzzy parameters' centres; or, with none, the only run."""
    return found.centre if isinstance(found, FuzzyEstimates) else found


class _Run(NamedTuple):
    point: Point
    means: dict[str, Figure]

    @property
    def profit(self) -> Estimate:
        return self.means["profit"].estimate


def estimate_membership(
    numbers: Mapping[str, FuzzyNumber],
    cuts: Cuts,
    centre: Estimates,
    runs: Runs,
    asked: Sequence[Convention] = (),
) -> FuzzyEstimates:
    """Estimate profit at the extremes that `cuts` finds, on other random numbers.

    The numbers that chose an extreme would overstate it. `centre` is the run at the centres.
    """
    conventions = dict.fromkeys((Convention("signed-distance"), Convention("graded-mean"), *asked))
    width = cuts.end(0, 1)[1] - cuts.end(0, -1)[1]
    noise = _STDERR_TOLERANCE * centre.ledger["profit"].stderr
    rule = cuts.quadrature(max(_WIDTH_TOLERANCE * width, noise, _LEAST_TOLERANCE))
    terms = {each: each.terms(rule) for each in conventions}
    levels = sorted({term.alpha for each in terms.values() for term in each})
    points = [cuts.end(alpha, side)[0] for alpha in levels for side in (-1, 1)]
    if cuts.is_coarse:
        points += [
            _snapped_to_ends(numbers, levels[i // 2], point) for i, point in enumerate(points)
        ]
    middle = {name: number.centre for name, number in numbers.items()}
    points = list({tuple(point.values()): point for point in points if point != middle}.values())
    done = [_Run(middle, centre.means)]
    done += [_Run(point, found.means) for point, found in zip(points, runs(points), strict=True)]

    def end(alpha: float, side: CutSide) -> _Run:
        inside = (run for run in done if _is_in_cut(numbers, alpha, run.point))
        return max(inside, key=lambda run: side * run.profit.value)

    means = {
        str(each): weighted_means([(weight, end(alpha, side).means) for alpha, side, weight in own])
        for each, own in terms.items()
    }
    shown = sorted({*SHOWN_LEVELS, *(terms[each][0].alpha for each in asked)})
    ends = {alpha: (end(alpha, -1), end(alpha, 1)) for alpha in shown}
    membership = Membership(
        {name: number.points for name, number in numbers.items()},
        tuple(Cut(a, *(End(run.profit, run.point) for run in both)) for a, both in ends.items()),
        {name: each["profit"].estimate for name, each in means.items()},
        {name: {k: x.estimate for k, x in each.items()} for name, each in means.items()},
    )
    signed = means["signed-distance"]
    measures = {name: signed[name].estimate for name in centre.operations.measures}
    return FuzzyEstimates(
        centre.reps,
        centre.sampling,
        {line: signed[line].estimate for line in centre.ledger},
        centre.risk,
        replace(centre.operations, measures=measures),
        centre.warnings,
        centre.rows,
        means=centre.means | {name: signed[name] for name in (*centre.ledger, *measures)},
        cash=centre.cash,
        membership=membership,
        centre=centre,
    )


def _is_in_cut(numbers: Mapping[str, FuzzyNumber], alpha: float, point: Point) -> bool:
    low, high = np.array([number.cut(alpha) for number in numbers.values()]).T
    values = np.array(list(point.values()))
    nearest = values.clip(low, high)
    return bool(np.isclose(nearest, values, _RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING).all())


def _snapped_to_ends(numbers: Mapping[str, FuzzyNumber], alpha: float, point: Point) -> Point:
    """Noise may have drawn the search a little way off an end, so that end is tried as well."""

    def moved(value: float, low: float, high: float) -> float:
        nearer = min(low, high, key=lambda end: abs(end - value))
        return nearer if abs(nearer - value) <= _NEAR_AN_END * (high - low) else value

    return {name: moved(point[name], *number.cut(alpha)) for name, number in numbers.items()}
