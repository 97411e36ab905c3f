"""Control variates: columns of mean zero, whose luck is taken out of the other columns' means.

Slopes are fitted to the steps from each replication to the next. Under strata neighbours have
nearly the same horizon, so its effect, which can dwarf the noise, stays out of the fit. Each batch
is corrected with slopes from the other batches: means stay unbiased, and the spread of the batches
shows the error of the slopes too. All columns have the same controls, so lines still add up.
"""

from typing import Self

import numpy as np

from lotsim.sim.estimation.sampling import Integers
from lotsim.sim.kernel.jit import entry
from lotsim.sim.scenario.distributions import Floats

_ROWS_FOR_A_CONTROL = 8
_FOLDS = 8
_RIDGE = 1e-9  # two controls may be the same but for a factor
_FAR_FROM_ZERO = 8  # in standard errors


class Steps:
    """For each batch, the sums of a control's step times a column's step. The controls come last.

    A step belongs to the batch in which it ends. Strata start again in each batch, so with
    `is_stratified` no step crosses an edge.
    """

    def __init__(self, edges: Integers, width: int, controls: int, is_stratified: bool) -> None:
        self.products = np.zeros((len(edges) - 1, controls, width))
        self._edges, self._is_stratified = edges, is_stratified
        self._first, self._ends = 0, np.empty((0, width))

    def add(self, rows: Floats, first: int) -> None:
        """Take in the rows of the next replications, from number `first`."""
        self._join(rows[[0, -1]], first)
        _add_steps(rows, first, self._edges, self._is_stratified, self.products)

    def merge(self, later: Self) -> None:
        self._join(later._ends, later._first)
        start = int(self._edges.searchsorted(later._edges[0]))
        self.products[start : start + len(later.products)] += later.products

    def corrections(self, totals: Floats) -> tuple[Floats, int]:
        """What to take from each batch's `totals` of the columns, and how many controls serve."""
        controls = self.products.shape[1]
        whole, luck = self.products.sum(axis=0), totals[:, -controls:]
        spread = np.sqrt(whole[:, -controls:].diagonal() / 2)
        # The control of an event that was never seen is far from zero, and cannot be trusted.
        usable = np.flatnonzero(np.abs(luck.sum(axis=0)) < _FAR_FROM_ZERO * spread)
        usable = usable[: int(self._edges[-1] - self._edges[0]) // _ROWS_FOR_A_CONTROL]
        others = whole - self.products
        others[:-1] -= self.products[1:]  # the next batch holds the step out of this one
        others, spread = others[:, usable], spread[usable]
        moments = others[:, :, usable - controls] / np.outer(spread, spread)
        moments += _RIDGE * np.eye(len(usable))
        weights = np.linalg.solve(moments, (luck[:, usable] / spread)[:, :, None])[:, :, 0]
        return np.einsum("bc,bcw->bw", weights / spread, others), len(usable)

    def _join(self, ends: Floats, first: int) -> None:
        """Add the step up to the rows whose first and last are `ends`."""
        if len(self._ends):
            across = np.stack([self._ends[1], ends[0]])
            _add_steps(across, first - 1, self._edges, self._is_stratified, self.products)
            self._ends[1] = ends[1]
        else:
            self._first, self._ends = first, ends.copy()


def corrected_totals(rows: Floats, controls: int) -> Floats:
    """The total of each column of one batch of rows, whose parts stand in for batches."""
    if len(rows) < 2 * _FOLDS:
        return np.asarray(rows.sum(axis=0))
    edges = np.arange(_FOLDS + 1) * len(rows) // _FOLDS
    steps = Steps(edges, rows.shape[1], controls, is_stratified=False)
    steps.add(np.ascontiguousarray(rows), 0)
    totals = np.add.reduceat(rows, edges[:-1])
    return np.asarray((totals - steps.corrections(totals)[0]).sum(axis=0))


@entry
def _add_steps(
    rows: Floats, first: int, edges: Integers, is_stratified: bool, products: Floats
) -> None:
    controls, width = products.shape[1], products.shape[2]
    batch = 0
    for row in range(1, len(rows)):
        while edges[batch + 1] <= first + row:
            batch += 1
        if is_stratified and edges[batch] == first + row:
            continue
        for control in range(controls):
            place = width - controls + control
            step = rows[row, place] - rows[row - 1, place]
            for column in range(width):
                products[batch, control, column] += step * (
                    rows[row, column] - rows[row - 1, column]
                )
