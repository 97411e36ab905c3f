"""A path without noise, as polynomials in the horizon: one piece between each pair of events.

Settling a replication then costs one look-up. The polynomials interpolate the kernel's own
settlements, and a piece that they do not match to rounding is left to the kernel.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from lotsim.sim.columns import Column
from lotsim.sim.kernel.jit import entry
from lotsim.sim.kernel.loop import Indices
from lotsim.sim.kernel.state import Floats
from lotsim.sim.kernel.transitions import BEFORE_HORIZON

POINTS = 12
_SMOOTH = Column.PEAK_CASH_NEED.value  # the columns before this one
_NODES = chebyshev.chebpts1(POINTS)
_BUCKETS_A_PIECE = 16


class PathTable(NamedTuple):
    edges: Floats
    guide: Indices  # the first piece that reaches each of many equal buckets
    coefficients: Floats  # by piece, power and column
    cash_coefficients: Floats
    earlier_peak: Floats  # not a number where the piece is left to the kernel


def sample_horizons(edges: Floats) -> Floats:
    """Where the kernel must settle, in rising order."""
    return (edges[:-1, None] + np.diff(edges)[:, None] * (_NODES + 1) / 2).ravel()


def tabulate(edges: Floats, rows: Floats, cash_needs: Floats) -> PathTable:
    pieces = len(edges) - 1
    values = np.column_stack([rows[:, :_SMOOTH], cash_needs]).reshape(pieces, POINTS, -1)
    # Fitting the change from the first point keeps a constant line exactly constant.
    series = np.linalg.inv(chebyshev.chebvander(_NODES, POINTS - 1)) @ (values - values[:, :1])
    scale = np.abs(values).max(axis=(1, 2))
    matched = np.abs(series[:, -1]).max(axis=1) <= 1e-11 * scale
    matched &= np.diff(edges) > 1e-9 * edges[1:]
    to_powers = np.zeros((POINTS, POINTS))
    for degree in range(POINTS):
        to_powers[: degree + 1, degree] = chebyshev.cheb2poly(np.eye(degree + 1)[degree])
    powers = to_powers @ series
    powers[:, 0] += values[:, 0]
    buckets = np.linspace(0, edges[-1], _BUCKETS_A_PIECE * pieces, endpoint=False)
    return PathTable(
        edges,
        np.maximum(np.searchsorted(edges, buckets * BEFORE_HORIZON) - 1, 0),
        np.ascontiguousarray(powers[:, :, :_SMOOTH]).ravel(),
        np.ascontiguousarray(powers[:, :, _SMOOTH]),
        np.where(matched, rows[::POINTS, Column.PEAK_CASH_NEED], np.nan),
    )


@entry
def look_up(table: PathTable, horizons: Floats, rows: Floats, missed: Indices) -> int:
    """Fill the rows that the table covers. Lists the others in `missed` and returns their count."""
    edges, guide, coefficients, cash_coefficients, earlier_peak = table
    buckets_per_time, misses = len(guide) / edges[-1], 0
    for index in range(len(horizons)):
        horizon = horizons[index]
        stop, piece = horizon * BEFORE_HORIZON, -1
        if 0 < horizon < edges[-1] * BEFORE_HORIZON:
            piece = guide[int(stop * buckets_per_time)]
            while edges[piece + 1] < stop:
                piece += 1
        if piece < 0 or np.isnan(earlier_peak[piece]):
            missed[misses] = index
            misses += 1
            continue
        x = 2 * (horizon - edges[piece]) / (edges[piece + 1] - edges[piece]) - 1
        row, block = rows[index], coefficients[piece * POINTS * _SMOOTH :]
        for column in range(_SMOOTH):
            value = block[(POINTS - 1) * _SMOOTH + column]
            for power in range(POINTS - 2, -1, -1):
                value = value * x + block[power * _SMOOTH + column]
            row[column] = value
        cash_need = 0.0
        for power in range(POINTS - 1, -1, -1):
            cash_need = cash_need * x + cash_coefficients[piece, power]
        row[Column.PEAK_CASH_NEED] = max(earlier_peak[piece], cash_need)
        row[Column.HORIZON] = horizon
    return misses
