"""When unequal cycles should start, where nothing is random."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from lotsim.array_types import Floats
from lotsim.scenario.policies import MAX_SCHEDULE
from lotsim.search.candidates import Candidate, best_first, best_of
from lotsim.search.rounding import is_as_good
from lotsim.search.space import DIGITS

Times = tuple[float, ...]

# The step of a finite difference, in the logarithm of a cycle's length: about the square root of
# the rounding in a ledger.
_NUDGE = 1e-6
LOG_RANGE = (-12.0, 12.0)  # how far one search may move that logarithm
# The times on the grid of the dynamic programme, and the best counts of cycles taken from it. The
# work grows with the square of the first.
_GRID_POINTS, _COUNTS = 60, 3
_FREE_LENGTHS = 100  # With more cycles, the lengths of those between are interpolated.
# How far a start may move in each step, as a share of its cycle: down to six digits.
_STEPS = 0.1 * 0.4 ** np.arange(13)
_WIDE = _STEPS[:5]
_NEGLIGIBLE = 1e-9  # a share of the objective that shows in no printed figure


@dataclass(frozen=True)
class Timing:
    """Ways to improve a schedule. A candidate's `key` is its times.

    The first start stays where it is: where lost sales are free, the cheapest business never opens.
    """

    evaluate: Callable[[Iterable[Times]], list[Candidate]]
    horizon: float

    def count(self, times: Times) -> int:
        return len(times)

    def resampled(self, times: Times, count: int, tilt: float = 0, cover: float = 0) -> Times:
        """That many cycles in the same pattern. A tilt above zero shortens the early ones.

        `cover` is for a schedule with stock-outs.
        """
        if count == len(times) and not tilt:
            return times
        places = (np.arange(count) / count) ** math.exp(tilt) * len(times)
        return tuple(np.interp(places, np.arange(len(times) + 1), (*times, self.horizon)).tolist())

    def rounded(self, times: Times, digits: int) -> Times:
        places = digits - math.ceil(math.log10(self.horizon))
        return (times[0], *(round(time, places) for time in times[1:]))

    def best_from(self, start: Times) -> Candidate:
        best = best_of([*self.evaluate([start]), self._with_another_count(start[:1])])
        if not best.figures:
            return best
        best = self._with_the_best_count(self._gradient_search(best))
        if len(best.key) > _FREE_LENGTHS:  # So many cycles leave little to gain from each.
            return self._shortened(best)
        for _ in range(2):
            if not gains(regridded := best_of([best, *self._best_on_a_grid(best)]), best):
                break
            best = self._with_the_best_count(self._gradient_search(regridded))
        if gains(edged := self._shifted_together(best, _WIDE), best):
            # A grid cannot reach an edge, and so undervalues schedules that lie on several.
            rivals = (self._shifted_together(each, _WIDE) for each in self._best_on_a_grid(edged))
            best = self._shifted_together(best_of([edged, *rivals]), _STEPS)
        return self._shortened(best)

    def refused_beside(self, best: Candidate) -> list[Candidate]:
        times, step = best.key, 1e-5 * self.horizon
        nudged = (
            (*times[:i], time + sign * step, *times[i + 1 :])
            for i, time in enumerate(times)
            for sign in (-1, 1)
            if i
        )
        return [each for each in self.evaluate(nudged) if each.refusal]

    def _with_another_count(self, times: Times) -> Candidate:
        """The best number of cycles, each keeping its size relative to the others."""

        def at(counts: Iterable[int]) -> Candidate:
            allowed = (count for count in counts if 1 <= count <= MAX_SCHEDULE)
            return best_of(self.evaluate(self.resampled(times, n) for n in allowed))

        best, step = at([self.count(times)]), 1
        # Long cycles may not fit a store.
        while not best.figures and self.count(best.key) < MAX_SCHEDULE:
            best = at([min(2 * self.count(best.key), MAX_SCHEDULE)])
        while step:
            count = self.count(best.key)
            better = best_of([best, at([count, count - step, count + step])])
            best, step = better, step // 2 if better is best else 2 * step
        return best

    def _with_the_best_count(self, best: Candidate) -> Candidate:
        if self.count((guess := self._with_another_count(best.key)).key) != self.count(best.key):
            best = best_of([best, self._gradient_search(guess)])
        for step in (-1, 1):
            while 1 <= (count := self.count(best.key) + step) <= MAX_SCHEDULE:
                (rival,) = self.evaluate([self.resampled(best.key, count)])
                if (rival := self._gradient_search(rival)).rank <= best.rank:
                    break
                best = rival
        return best

    def _gradient_search(self, start: Candidate) -> Candidate:
        """The best times for the same number of cycles."""
        if not start.figures or len(start.key) == 1:
            return start
        spread = spread_over(len(start.key))
        return self._climb(
            start,
            lambda places: stretched(start.key, self.horizon, places @ spread),
            [LOG_RANGE] * len(spread),
        )

    def _climb(
        self,
        start: Candidate,
        schedules_at: Callable[[Floats], Floats],
        bounds: Sequence[tuple[float, float]],
    ) -> Candidate:
        """Sequential quadratic programming. A row of places gives a schedule, and zeros `start`."""
        from scipy.optimize import minimize

        count, best, highest = len(bounds), start, np.array(bounds)[:, 1]

        def heights(places: Floats) -> Floats:
            """The objective and the slacks."""
            nonlocal best
            found = self.evaluate(map(tuple, schedules_at(places).tolist()))
            best = best_of([best, *found])
            refused = (math.nan,) * (1 + len(start.slacks))
            return np.array([(e.value, *e.slacks) if e.figures else refused for e in found])

        # SLSQP starts from a unit Hessian, so the objective is scaled to a curvature near one.
        zigzag = 0.05 * (-1.0) ** np.arange(count)
        bend = abs(heights(np.array([-zigzag, 0 * zigzag, zigzag]))[:, 0] @ (1, -2, 1))
        scale = bend / (zigzag @ zigzag) if bend > 0 else abs(start.value) / count or 1
        scales = np.array([-scale, *[1] * len(start.slacks)])
        zero = np.array([start.value, *[_NEGLIGIBLE] * len(start.slacks)])

        @cache
        def level(place: Times) -> Floats:
            found = (heights(np.array([place]))[0] - zero) / scales
            return np.asarray(np.where(np.isnan(found), -count * np.sign(scales), found))

        @cache
        def slopes(place: Times) -> Floats:
            nudges = np.where(np.add(place, _NUDGE) > highest, -_NUDGE, _NUDGE)
            found = heights(place + nudges * np.eye(count + 1, count, -1)) / scales
            return np.asarray(np.nan_to_num(found[1:] - found[0]).T / nudges)

        inside: Any = {
            "type": "ineq",
            "fun": lambda place: level(tuple(place))[1:],
            "jac": lambda place: slopes(tuple(place))[1:].copy(),
        }
        minimize(
            lambda place: level(tuple(place))[0],
            np.zeros(count),
            jac=lambda place: slopes(tuple(place))[0].copy(),
            method="SLSQP",
            bounds=bounds,
            constraints=inside if start.slacks else (),
            options={"maxiter": 25, "ftol": 1e-9},
        )
        return best

    def _best_on_a_grid(self, best: Candidate) -> list[Candidate]:
        """The best schedules on a grid of times. Gradients cannot cross seasons or price breaks."""
        parts = max(_GRID_POINTS // len(best.key), 2)
        edges = (*best.key, self.horizon)
        steps = np.arange((len(edges) - 1) * parts) / parts
        grid = np.interp(steps, np.arange(len(edges)), edges).tolist()
        reach = 2 * parts
        following = {time: grid[i + 1 : i + 1 + reach] for i, time in enumerate(grid)}
        return self._best_paths(best, following, grid[-reach:])

    def _shifted_together(self, best: Candidate, steps: Floats) -> Candidate:
        """Let every start move either way by ever shorter steps. This works at a jump or limit."""
        for share in steps:
            for _ in range(3):
                lengths = np.diff((*best.key, self.horizon))
                moves = share * np.minimum(lengths, np.append(0, lengths[:-1]))
                options = [
                    sorted({time - move, time, time + move})
                    for time, move in zip(best.key, moves.tolist(), strict=True)
                ]
                pairs = zip(options, [*options[1:], []], strict=True)
                following = {time: later for own, later in pairs for time in own}
                moved = best_of([best, *self._best_paths(best, following, options[-1])])
                if not gains(moved, best):
                    break
                best = moved
        return best

    def _best_paths(
        self,
        base: Candidate,
        following: Mapping[float, Sequence[float]],
        lasts: Sequence[float],
    ) -> list[Candidate]:
        """The best few schedules in which each start is one of those that may follow the last.

        A cycle is valued by splicing it into the base. That is exact where cycles do not affect one
        another, and elsewhere a guess that the last evaluation tests.
        """

        def spliced(start: float, end: float) -> Times:
            before, after = (t for t in base.key if t < start), (t for t in base.key if t > end)
            middle = {time for time in (start, end) if time < self.horizon}
            return (*before, *sorted(middle), *after)

        cycles = [
            *((time, end) for time, ends in following.items() for end in (time, *ends)),
            *((time, self.horizon) for time in lasts),
        ]
        rated = self.evaluate(spliced(*cycle) for cycle in cycles)
        worth = dict(zip(cycles, rated, strict=True))
        # A splice shows whether a cycle keeps a limit on each lot, but not one on a total. So
        # schedules are chained both from the cycles that kept the limits, and from all.
        ran = {cycle: each.value for cycle, each in worth.items() if each.figures}
        met = {cycle: each.value for cycle, each in worth.items() if not each.shortfall}
        chains = (_best_chains(each, base.key[0], self.horizon) for each in (met, ran))
        return best_first(self.evaluate(dict.fromkeys(chain.from_iterable(chains))))[:_COUNTS]

    def _shortened(self, best: Candidate) -> Candidate:
        for digits in range(DIGITS, 16):
            (short,) = self.evaluate([self.rounded(best.key, digits)])
            if is_as_good(short, best):
                return short
        return best


def _best_chains(
    worth: Mapping[tuple[float, float], float], first: float, horizon: float
) -> list[Times]:
    """By dynamic programming, the best starts for each of the best few counts.

    `worth` values a schedule that has a given cycle, or by (t, t) one that has a given start.
    """
    paths: dict[float, dict[int, tuple[float, Times]]] = defaultdict(dict)
    paths[first][0] = 0.0, ()
    for start, end in sorted(worth):
        if start < end and (start, start) in worth:
            gain = worth[start, end] - worth[start, start]
            for count, (total, times) in paths[start].items():
                if total + gain > paths[end].get(count + 1, (-math.inf,))[0]:
                    paths[end][count + 1] = total + gain, (*times, start)
    return [times for _, times in sorted(paths[horizon].values(), reverse=True)[:_COUNTS]]


def spread_over(cycles: int) -> Floats:
    """A matrix from the values that a search moves to one for each cycle."""
    count = min(cycles, _FREE_LENGTHS)
    knots = np.linspace(0, count - 1, cycles)
    return np.asarray((1 - abs(knots - np.arange(count)[:, None])).clip(0))


def stretched(times: Times, horizon: float, logs: Floats) -> Floats:
    """For each row of `logs`, the starts with each length times exp(log), scaled to the horizon."""
    lengths = np.diff((*times, horizon)) * np.exp(logs)
    shares = (lengths.cumsum(axis=1) - lengths) / lengths.sum(axis=1, keepdims=True)
    return np.asarray(times[0] + (horizon - times[0]) * shares)


def gains(new: Candidate, old: Candidate) -> bool:
    return new.rank > (-old.shortfall, old.value + _NEGLIGIBLE * abs(old.value))
