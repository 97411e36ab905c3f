"""The figures of a sample without intervals, quick enough for the inner loop of a search."""

import math

import numpy as np

from lotsim.sim.columns import Column
from lotsim.sim.scenario.distributions import Floats


def quantile_rank(share: float, count: int) -> int:
    """The rank, from 1, of the least value with at least `share` of the sample at or below it."""
    # 0.07 * 100 is just above 7 in floating point.
    return max(math.ceil(share * count * (1 - 1e-14)), 1)


def point_figures(rows: Floats, level: float = 0.05) -> dict[str, float]:
    """Mean profit and every figure of `Risk` and `Operations`, as `estimate` defines them."""
    count = len(rows)
    totals = np.einsum("ij->j", rows).tolist()
    mean = totals[Column.PROFIT] / count
    rank, cash_rank = quantile_rank(level, count), quantile_rank(1 - level, count)
    profits = np.partition(rows[:, Column.PROFIT], rank - 1)
    quantile = float(profits[rank - 1])
    deviations = profits - mean
    shortfalls = np.minimum(deviations, 0)
    demanded, supplied = totals[Column.DEMANDED], totals[Column.SUPPLIED]
    return {
        "mean": mean,
        "sd": math.sqrt(deviations @ deviations / max(count - 1, 1)),
        "quantile": quantile,
        "cvar": quantile - float((quantile - profits[:rank]).sum()) / (level * count),
        "p_loss": int(np.count_nonzero(profits < 0)) / count,
        "downside_deviation": math.sqrt(shortfalls @ shortfalls / count),
        "fill_rate": min(totals[Column.FILLED] / demanded, 1.0) if demanded else 1.0,
        "share_spoiled": min(totals[Column.SPOILED] / supplied, 1.0) if supplied else 0.0,
        "peak_cash_need": totals[Column.PEAK_CASH_NEED] / count,
        "peak_cash_need_quantile": float(
            np.partition(rows[:, Column.PEAK_CASH_NEED], cash_rank - 1)[cash_rank - 1]
        ),
    }
