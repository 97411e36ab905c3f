"""When unequal cycles should start and run out of stock, where nothing is random.

A candidate's `key` is its starts and then its stock-outs. A stock-out is moved as its *cover*, the
share of its cycle that has stock, so that it stays within the cycle.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lotsim.array_types import Floats
from lotsim.search.candidates import Candidate, best_of
from lotsim.search.timing import LOG_RANGE, Times, Timing, gains, spread_over, stretched

# Covers that are tried for all cycles at once. Where sales are lost, the best is often 0 or 1.
_COMMON_COVERS = (0.0, 0.25, 0.5, 0.75, 1.0)
_MOST_ROUNDS = 3  # of each repeated step; they stop sooner once nothing is gained


@dataclass(frozen=True)
class StockoutTiming(Timing):
    ends_stocked: bool
    """The last cycle is planned without shortage, whatever its stock-out says."""
    opens_short: bool
    """Customers wait for a first delivery after time zero, so that start is chosen too."""

    def count(self, times: Times) -> int:
        return len(times) // 2

    def resampled(self, times: Times, count: int, tilt: float = 0, cover: float = 0) -> Times:
        """`cover` is added to that of each cycle."""
        if count == self.count(times) and not (tilt or cover):
            return times
        starts = np.array(super().resampled(times[: self.count(times)], count, tilt))
        if self.opens_short:  # The first wait keeps its size beside the cycles.
            first = min(starts[0] * self.count(times) / count, (starts[0] + self.horizon) / 2)
            starts = np.interp(starts, (starts[0], self.horizon), (first, self.horizon))
        return self._like(times, starts, cover)

    def rounded(self, times: Times, digits: int) -> Times:
        first, *later = super().rounded((times[0], *times), digits)
        starts, stockouts = np.reshape(later, (2, -1))
        starts[0] = starts[0] if self.opens_short else first
        ends = np.append(starts[1:], self.horizon)
        stockouts = np.where(self._covers(times) == 1, ends, stockouts.clip(starts, ends))
        return (*starts.tolist(), *stockouts.tolist())

    def best_from(self, start: Times) -> Candidate:
        best = best_of([*self.evaluate([start]), self._with_another_count(start)])
        if not best.figures:
            return best
        starts = np.array(best.key[: self.count(best.key)])
        common = (tuple(self._joined(starts, np.array(x)).tolist()) for x in _COMMON_COVERS)
        rivals = (self._with_another_count(each) for each in common)
        best = self._with_the_best_count(self._gradient_search(best_of([best, *rivals])))
        for _ in range(_MOST_ROUNDS):
            if not gains(regridded := self._with_the_best_starts(best), best):
                break
            best = self._with_the_best_count(self._gradient_search(regridded))
        if self.ends_stocked:  # The last stock-out then says what is planned.
            (best,) = self.evaluate([(*best.key[:-1], self.horizon)])
        return self._shortened(best)

    def refused_beside(self, best: Candidate) -> list[Candidate]:
        (same,) = (timing := self._of_starts(best.key)).evaluate([best.key[: self.count(best.key)]])
        return timing.refused_beside(same)

    def _with_the_best_starts(self, best: Candidate) -> Candidate:
        """The search of the starts alone, which can cross seasons and price breaks."""
        found = self._of_starts(best.key).best_from(best.key[: self.count(best.key)])
        return best_of([best, *self.evaluate([self._like(best.key, np.array(found.key))])])

    def _of_starts(self, pattern: Times) -> Timing:
        def evaluate(schedules: Iterable[Times]) -> list[Candidate]:
            found = self.evaluate(self._like(pattern, np.array(each)) for each in schedules)
            return [
                replace(x, policy=dict([*x.policy.items()][: self.count(x.key)])) for x in found
            ]

        return Timing(evaluate, self.horizon)

    def _gradient_search(self, start: Candidate) -> Candidate:
        for _ in range(_MOST_ROUNDS if start.figures else 0):
            last, start = start, self._move_both(start)
            if not gains(start, last):
                break
        return start

    def _move_both(self, start: Candidate) -> Candidate:
        count, covers = self.count(start.key), self._covers(start.key)
        edges = (0.0,) * self.opens_short + start.key[:count]
        of_lengths, of_covers = spread_over(len(edges)), spread_over(count)

        def schedules_at(places: Floats) -> Floats:
            logs, shifts = np.split(places, [len(of_lengths)], axis=1)
            starts = stretched(edges, self.horizon, logs @ of_lengths)[:, -count:]
            return self._joined(starts, covers + shifts @ of_covers)

        at_knots = of_covers @ covers / of_covers.sum(axis=1)
        bounds = [LOG_RANGE] * len(of_lengths) + [(-x, 1 - x) for x in at_knots.tolist()]
        return self._climb(start, schedules_at, bounds)

    def _covers(self, times: Times) -> Floats:
        starts, stockouts = np.reshape(times, (2, -1))
        return np.asarray((stockouts - starts) / np.diff(starts, append=self.horizon))

    def _like(self, pattern: Times, starts: Floats, more: float = 0) -> Times:
        """These starts, with the covers that the pattern has at those times, and so much more."""
        count = self.count(pattern)
        free = max(count - self.ends_stocked, 1)
        covers = np.interp(starts, pattern[:free], self._covers(pattern)[:free])
        return tuple(self._joined(starts, covers + more).tolist())

    def _joined(self, starts: Floats, covers: Floats) -> Floats:
        """Keys from starts and covers, which may each have a row for every schedule."""
        ends = np.roll(starts, -1, axis=-1)
        ends[..., -1] = self.horizon
        stockouts = np.where(covers >= 1, ends, starts + covers * (ends - starts)).clip(
            starts, ends
        )
        if self.ends_stocked:
            stockouts[..., -1] = self.horizon
        return np.concatenate([starts, stockouts], axis=-1)
