"""A fast path for runs in which only the horizon is random: the row as a function of the horizon.

Between two events each figure is smooth in the horizon, so it is interpolated by a polynomial at
Chebyshev points. A replication then costs one look-up. A piece on which the polynomials do not
converge to rounding is left to the kernel.

The extremes of cash are not smooth. They follow from the polynomial of cash itself, and from their
values where cash last changed direction: at the piece's start, or at its one turn.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from lotsim.array_types import Floats, Integers
from lotsim.columns import Column
from lotsim.kernel import tolerances as tol
from lotsim.kernel.compile.jit import entry
from lotsim.kernel.ledger import FIRST_LINE, is_ruined

POINTS = 9  # Chebyshev points in a piece: more fit wider pieces, but each look-up costs more
_COLUMNS = int(Column.DRAWDOWN)  # those before it have polynomials
_CASH = Column.PEAK_CASH_NEED  # the column whose polynomial is that of minus cash
_NODES = chebyshev.chebpts1(POINTS)
_CACHE_LINE = 64  # bytes
_HALVINGS = 3  # of a piece that does not fit; each one builds the table again
_BUCKETS_PER_PIECE = 16  # in the guide table, so that most look-ups start at the right piece
_TURN_GRID = np.linspace(-1, 1, 4 * POINTS + 1)  # where the slope of cash is tested for its sign
# Newton steps from a cell of that grid. Cash is flat at a turn, so its time need not be exact.
_TURN_STEPS = 6

Settle = Callable[[Floats], tuple[Floats, Floats]]
"""From rising horizons to their rows, and the `cash_states` of `next_event_loop`."""


class PathTable(NamedTuple):
    edges: Floats
    guide: Integers  # a guide table: for each of many equal spans of time, its first piece
    coefficients: Floats  # a piece's, by power and then column, so that the columns vectorise
    line_coefficients: Floats  # the same for a user's own lines
    turns: Floats  # where in -1..1 a piece's cash turns; NaN if the piece is left to the kernel
    extremes: Floats  # peak need, highest cash and drawdown: at a piece's start, then at its turn
    opening_cash: float


def tabulate(edges: Floats, settle: Settle, opening_cash: float) -> PathTable:
    """`edges` are the times of the events. A piece that is not matched is halved a few times."""
    for halvings_left in range(_HALVINGS, -1, -1):
        widths = np.diff(edges)
        rows, cash = settle((edges[:-1, None] + widths[:, None] * (_NODES + 1) / 2).ravel())
        rows[:, _CASH], rows[:, Column.HORIZON], rows[:, Column.DRAWDOWN] = -cash[:, 0], 0, 0
        values = rows.reshape(len(widths), POINTS, -1)
        # Fitting the change from the first point keeps a constant line exactly constant.
        series = np.linalg.inv(chebyshev.chebvander(_NODES, POINTS - 1)) @ (values - values[:, :1])
        sizes = np.abs(values).max(axis=(1, 2))
        matched = np.abs(series[:, -1]).max(axis=1) <= tol.PATH_TABLE * sizes
        wide = widths > tol.NARROWEST_PIECE * edges[1:]
        if not halvings_left or matched[wide].all():
            break
        edges = np.union1d(edges, (edges[:-1] + widths / 2)[wide & ~matched])

    to_powers = np.zeros((POINTS, POINTS))
    for degree in range(POINTS):
        to_powers[: degree + 1, degree] = chebyshev.cheb2poly(np.eye(degree + 1)[degree])
    powers = to_powers @ series
    powers[:, 0] += values[:, 0]
    buckets = np.linspace(0, edges[-1], _BUCKETS_PER_PIECE * len(widths), endpoint=False)
    turns, at_turn = _turns(-powers[:, :, _CASH].T, sizes)
    # The least horizons at which the events that start the pieces have happened.
    rows, cash = settle(edges[:-1] / tol.BEFORE_HORIZON * (1 + tol.CLOCK_STEP) + tol.TINY)
    need, highest, drawdown = rows[:, Column.PEAK_CASH_NEED], cash[:, 1], rows[:, Column.DRAWDOWN]
    later = np.maximum([need, highest, drawdown], [-at_turn, at_turn, highest - at_turn])
    return PathTable(
        edges,
        np.maximum(np.searchsorted(edges, buckets * tol.BEFORE_HORIZON) - 1, 0),
        _aligned(powers[:, :, :_COLUMNS].reshape(len(widths), -1)),
        np.ascontiguousarray(powers[:, :, FIRST_LINE:]).reshape(len(widths), -1),
        np.where(matched & wide, turns, np.nan),
        np.column_stack([need, highest, drawdown, *later]).reshape(-1, 3).copy(),
        opening_cash,
    )


def _aligned(values: Floats) -> Floats:
    """A copy that starts on a cache line. Loads across two lines slow a look-up by a fifth."""
    room = np.empty(values.size + _CACHE_LINE // values.itemsize)
    start = -room.ctypes.data % _CACHE_LINE // values.itemsize
    copy = room[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy


def _turns(cash: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Where each column's polynomial turns, and its value there. 1 for never; NaN for twice."""
    slope = polynomial.polyder(cash)
    slopes = polynomial.polyvander(_TURN_GRID, POINTS - 2) @ slope
    rises, falls = slopes > tol.PATH_TABLE * sizes, slopes < -tol.PATH_TABLE * sizes
    has_risen, has_fallen = np.logical_or.accumulate(rises), np.logical_or.accumulate(falls)
    peaks, troughs = falls & has_risen, rises & has_fallen
    turns, at_turn = np.ones(len(sizes)), cash.sum(axis=0)
    if len(own := np.flatnonzero((peaks | troughs).any(axis=0))):
        after = (peaks | troughs)[:, own].argmax(axis=0)
        # The slope may be within rounding of zero at the grid point before.
        low, high = _TURN_GRID[np.maximum(after - 2, 0)], _TURN_GRID[after]
        slope, bend, x = slope[:, own], polynomial.polyder(slope[:, own]), (low + high) / 2
        for _ in range(_TURN_STEPS):
            rate, change = (polynomial.polyval(x, each, tensor=False) for each in (slope, bend))
            x = np.clip(x - rate / np.where(change, change, np.inf), low, high)
        turns[own], at_turn[own] = x, polynomial.polyval(x, cash[:, own], tensor=False)
    return np.where(peaks.any(axis=0) & troughs.any(axis=0), np.nan, turns), at_turn


@entry
def look_up(table: PathTable, horizons: Floats, rows: Floats, missed: Integers) -> int:
    """Fill the rows that the table covers. Lists the others in `missed` and returns their count."""
    edges, guide, coefficients, line_coefficients, turns, extremes, opening_cash = table
    lines = line_coefficients.shape[1] // POINTS
    has_ruin = rows.shape[1] > FIRST_LINE + lines
    buckets_per_time, misses = len(guide) / edges[-1], 0
    for index in range(len(horizons)):
        horizon = horizons[index]
        stop, piece = horizon * tol.BEFORE_HORIZON, -1
        if 0 < horizon < edges[-1] * tol.BEFORE_HORIZON:
            piece = guide[int(stop * buckets_per_time)]
            while edges[piece + 1] < stop:
                piece += 1
        if piece < 0 or np.isnan(turns[piece]):
            missed[misses] = index
            misses += 1
            continue
        x = 2 * (horizon - edges[piece]) / (edges[piece + 1] - edges[piece]) - 1
        place = np.uint64(piece)  # Unsigned, to spare the test for a negative index.
        for column in range(_COLUMNS):
            value = coefficients[place, (POINTS - 1) * _COLUMNS + column]
            for power in range(POINTS - 2, -1, -1):
                value = value * x + coefficients[place, power * _COLUMNS + column]
            rows[index, column] = value
        for line in range(lines):
            value = 0.0
            for power in range(POINTS - 1, -1, -1):
                value = value * x + line_coefficients[place, power * lines + line]
            rows[index, FIRST_LINE + line] = value
        need, last = rows[index, _CASH], np.uint64(2 * piece + (x > turns[place]))
        peak_need = max(extremes[last, 0], need)
        drawdown = max(extremes[last, 2], extremes[last, 1] + need)
        rows[index, Column.PEAK_CASH_NEED], rows[index, Column.DRAWDOWN] = peak_need, drawdown
        if has_ruin:
            rows[index, FIRST_LINE + lines] = is_ruined(opening_cash, peak_need, drawdown)
        rows[index, Column.HORIZON] = horizon
    return misses
