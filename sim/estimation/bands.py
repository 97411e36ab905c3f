"""Exact sample quantiles and lower partial moments of a long run, in little memory.

Only values inside a band around the point of interest are stored. Those below it are reduced to
three sums, and those above it are not needed. A band starts unbounded, and narrows as the run shows
where the point lies.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lotsim.array_types import Floats, Integers
from lotsim.kernel.compile.jit import entry

# What is known of each batch: how many values lie at or below `low`, the sums of their distances
# from it and of the squares of those, and how many values are stored.
COUNT, GAP, SQUARED_GAP, STORED = range(4)
SUMS = 4


@dataclass
class Band:
    low: float
    high: float
    sums: Floats
    """A row for each batch."""
    parts: list[Floats]
    """The values strictly between `low` and `high`, in order of their batches."""

    @property
    def values(self) -> Floats:
        if len(self.parts) != 1:
            self.parts = [np.concatenate([np.empty(0), *self.parts])]
        return self.parts[0]

    def order_statistics(self, *ranks: int) -> list[float]:
        """The order statistics of these ranks, counted from 1 and clipped to the band."""
        values = self.values
        places = [rank - 1 - int(self.sums[:, COUNT].sum()) for rank in ranks]
        if inside := [place for place in places if 0 <= place < len(values)]:
            # One partition is much quicker than several, and leaves little to sort.
            values = np.partition(values, max(inside))
            values[: max(inside)].sort()
        return [
            self.low if place < 0 else self.high if place >= len(values) else float(values[place])
            for place in places
        ]

    def below(self, point: float) -> Floats:
        """For each batch, the COUNT, GAP and SQUARED_GAP of the values at or below `point`."""
        return self._with_limits(point, point).sums

    def narrowed(self, low: float, high: float) -> Self:
        return self._with_limits(*np.clip((low, high), self.low, self.high).tolist())

    def _with_limits(self, low: float, high: float) -> Self:
        sums = self.sums.copy()
        sums[:, STORED] = 0
        if self.low > -np.inf:
            shift = low - self.low
            sums[:, SQUARED_GAP] += shift * (2 * sums[:, GAP] + shift * sums[:, COUNT])
            sums[:, GAP] += shift * sums[:, COUNT]
        edges = np.append(0, self.sums[:, STORED].cumsum()).astype(np.int64)
        (kept,) = accumulate_bands(
            self.values[:, None], 0, edges, np.array([0]), np.array([[low, high]]), sums[None]
        )
        return type(self)(low, high, sums, [kept])


def accumulate_bands(
    rows: Floats, first: int, edges: Integers, columns: Integers, limits: Floats, sums: Floats
) -> list[Floats]:
    """Add rows from number `first` to several bands' `sums`; return what each has to store."""
    kept, sizes = np.empty((len(columns), len(rows))), np.empty_like(columns)
    _accumulate(rows, first, edges, columns, limits, sums, kept, sizes)
    return [kept[band, :size].copy() for band, size in enumerate(sizes.tolist())]


@entry
def _accumulate(
    rows: Floats,
    first: int,
    edges: Integers,
    columns: Integers,
    limits: Floats,
    sums: Floats,
    kept: Floats,
    sizes: Integers,
) -> None:
    for band in range(len(columns)):
        column, low, high = np.uint64(columns[band]), limits[band, 0], limits[band, 1]
        size = 0
        for batch in range(len(edges) - 1):
            count, gaps, squares, size_before = 0, 0.0, 0.0, size
            for row in range(
                max(edges[batch] - first, 0), min(edges[batch + 1] - first, len(rows))
            ):
                # No branches: around the mean they would be mispredicted half the time.
                value = rows[np.uint64(row), column]
                gap = max(low - value, 0.0)
                count += value <= low
                gaps += gap
                squares += gap * gap
                kept[band, np.uint64(size)] = value
                size += (low < value) & (value < high)
            sums[band, batch, COUNT] += count
            sums[band, batch, GAP] += gaps
            sums[band, batch, SQUARED_GAP] += squares
            sums[band, batch, STORED] += size - size_before
        sizes[band] = size
