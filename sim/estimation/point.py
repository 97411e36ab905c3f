"""Point estimates without intervals, quick enough for the inner loop of a search."""

import math

import numpy as np

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.estimation.cash import QUANTILE_COLUMNS
from lotsim.estimation.control_variates import control_columns, corrected_totals
from lotsim.estimation.intervals import quantile_rank
from lotsim.estimation.shares import SERVICE_RATIOS
from lotsim.layout import Layout

_PLAIN = Layout()


def point_means(
    rows: Floats, layout: Layout = _PLAIN, control_variates: bool = True
) -> dict[str, float]:
    """The mean of every column by name, and that of profit as "mean" too.

    Rows must be in replication order. Control variates are always used, since switching them on and
    off would make a search's objective discontinuous.
    """
    totals = np.einsum("ij->j", rows)
    means = _means(totals, len(rows), layout)
    if control_variates and len(controls := control_columns(layout)):
        controlled = _means(corrected_totals(rows, controls), len(rows), layout)
        means |= {name: controlled[name] for name in layout.ledger_lines + layout.measures}
    if layout.has_ruin:
        means["p_ruin"] = means["ruin"]
    return means | {"mean": means["profit"]}


def point_figures(
    rows: Floats, level: float = 0.05, layout: Layout = _PLAIN, control_variates: bool = True
) -> dict[str, float]:
    """Those means, and every figure of `Risk` and `Operations`, as `estimate` defines them."""
    count, means = len(rows), point_means(rows, layout, control_variates)
    rank, cash_rank = quantile_rank(level, count), quantile_rank(1 - level, count)
    profits = np.partition(rows[:, Column.PROFIT], rank - 1)
    quantile = float(profits[rank - 1])
    deviations = profits - profits.sum() / count
    shortfalls = np.minimum(deviations, 0)
    cash = {
        name: float(np.partition(rows[:, column], cash_rank - 1)[cash_rank - 1])
        for name, column in QUANTILE_COLUMNS.items()
    }
    return {
        **cash,
        **means,  # A user's line hides a figure of cash that has its name.
        "sd": math.sqrt(deviations @ deviations / max(count - 1, 1)),
        "quantile": quantile,
        "cvar": quantile - float((quantile - profits[:rank]).sum()) / (level * count),
        "p_loss": int(np.count_nonzero(profits < 0)) / count,
        "downside_deviation": math.sqrt(shortfalls @ shortfalls / count),
        **{
            name: share.of(means[layout.names[share.part]], means[layout.names[share.whole]])
            for name, share in SERVICE_RATIOS.items()
        },
    }


def _means(totals: Floats, count: int, layout: Layout) -> dict[str, float]:
    means = totals[layout.means :] / (count if layout.span is None else totals[layout.span])
    for column in layout.never_rates:
        means[column] = totals[column] / count
    return dict(zip(layout.names, means.tolist(), strict=False))
