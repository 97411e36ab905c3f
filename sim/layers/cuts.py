"""Where a function of fuzzy numbers is least and greatest, at each level of membership.

Nothing is assumed monotone: each cut's box is scanned and climbed. Boxes are nested, so what is
learnt in one serves the others.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product

import numpy as np

from lotsim.sim.layers.fuzzy_numbers import FuzzyNumber, Side
from lotsim.sim.layers.pool import Fence, Pool, Reading, Trial, spacing
from lotsim.sim.scenario.distributions import Floats
from lotsim.sim.search.space import Point, Variable

Profits = Callable[[list[Point]], Iterable[float]]
"""The expected profit at each of several values of the parameters."""

SHOWN_LEVELS = tuple(tenths / 10 for tenths in range(11))
_MOST_CORNERS = 2**6
_HILLS = 3
_FIRST_STEP = 1 / 16
_MOST_LEVELS = 81


class Cuts:
    """`is_rough` says that values are costly and noisy, so short steps would tell little."""

    def __init__(
        self, numbers: Mapping[str, FuzzyNumber], profits: Profits, is_rough: bool = False
    ) -> None:
        self._numbers, self.profits, self.is_rough = dict(numbers), profits, is_rough
        self._finest = _FIRST_STEP if is_rough else 1e-3
        self._scan = (8 * (len(numbers) + 1) if is_rough else 32 * len(numbers)) + 1
        self._pool = Pool(tuple(Variable(name, *each.cut(0)) for name, each in numbers.items()))
        self._scanned: list[Fence] = []
        self._climbed: dict[Side, list[tuple[Fence, Trial]]] = {-1: [], 1: []}

    def end(self, alpha: float, side: Side) -> tuple[Point, float]:
        """The parameters at which profit is least or greatest in this cut, and that profit."""
        pool, weights = self._pool, np.array([float(side)])
        box = {name: number.cut(alpha) for name, number in self._numbers.items()}
        pool.fence = fence = Fence(
            *(pool.place_of({name: ends[end] for name, ends in box.items()}) for end in (0, 1))
        )
        # An extreme of a wider box that lies within this one is this one's too.
        if not any(_contains(f, fence) and fence.holds(t.place) for f, t in self._climbed[side]):
            self._survey(fence, side)
            for start in pool.hills(weights, 2 * spacing(self._scan, len(box)), _HILLS):
                self._climb(start, weights)
            self._climbed[side].append((fence, pool.best(weights)))
        best = pool.best(weights)
        return self._tidy(best.point), float(best.figures[0])

    def rule(self, tolerance: float) -> list[tuple[float, float]]:
        """Levels and weights for integrals over alpha: Simpson's, finer where the ends bend."""

        def middle(alpha: float) -> float:
            return (self.end(alpha, -1)[1] + self.end(alpha, 1)[1]) / 2

        def levels(start: float, stop: float, count: int) -> list[float]:
            return [round(alpha, 14) for alpha in np.linspace(start, stop, count).tolist()]

        bends = np.abs(np.diff([middle(alpha) for alpha in SHOWN_LEVELS], 4))
        # Simpson's error in a panel is its width times the fourth difference, over 180.
        errors = {
            (start, stop): bends[max(2 * i - 2, 0) : 2 * i + 1].max() * (stop - start) / 180
            for i, (start, stop) in enumerate(
                zip(SHOWN_LEVELS[::2], SHOWN_LEVELS[2::2], strict=False)
            )
        }
        while sum(errors.values()) > tolerance and 2 * len(errors) + 1 < _MOST_LEVELS:
            start, stop = max(errors, key=errors.__getitem__)
            del errors[start, stop]
            alphas = levels(start, stop, 5)
            error = abs(np.diff([middle(alpha) for alpha in alphas], 4)[0]) * (stop - start) / 60
            errors[start, alphas[2]] = errors[alphas[2], stop] = error
        weights: dict[float, float] = {}
        for start, stop in sorted(errors):
            for alpha, sixths in zip(levels(start, stop, 3), (1, 4, 1), strict=True):
                weights[alpha] = weights.get(alpha, 0) + (stop - start) * sixths / 6
        return list(weights.items())

    def _climb(self, start: Trial, weights: Floats) -> None:
        """Most extremes are corners, and one short step inward shows that a corner is a top."""
        pool, finest, read = self._pool, self._finest, self._read
        is_corner = (np.abs(np.subtract(pool.fence, start.place)).min(axis=0) < 1e-12).all()
        top = pool.climb(start, weights, finest, finest, read) if is_corner else start
        if top is not start or not is_corner:
            pool.climb(top, weights, _FIRST_STEP, finest, read)

    def _survey(self, fence: Fence, side: Side) -> None:
        """Visit the corners, the nearest places to earlier extremes, and the inside if need be."""
        pool, widths = self._pool, np.subtract(fence.high, fence.low)
        pool.visit([trial.place for _, trial in self._climbed[side][-1:]], self._read)
        if 2 ** len(widths) <= _MOST_CORNERS:
            pool.visit(product(*zip(*fence, strict=True)), self._read)
        # A scan of a box not much wider has covered this one, and in one dimension any scan has.
        least = 0.1 if len(widths) == 1 else 0.45
        if not any(
            _contains(wider, fence) and (widths >= least * np.subtract(wider.high, wider.low)).all()
            for wider in self._scanned
        ):
            pool.scan(self._scan, self._read)
            self._scanned.append(fence)
        if not pool.trials:
            pool.visit([np.mean(fence, axis=0)], self._read)

    def _read(self, points: list[Point]) -> Iterator[Reading]:
        for profit in self.profits([self._tidy(point) for point in points]):
            yield Reading(np.array([profit]))

    @staticmethod
    def _tidy(point: Point) -> Point:
        """Without the rounding that the way through the unit cube leaves."""
        return {name: float(f"{value:.12g}") for name, value in point.items()}


def _contains(outer: Fence, inner: Fence) -> bool:
    return outer.holds(inner.low) and outer.holds(inner.high)
