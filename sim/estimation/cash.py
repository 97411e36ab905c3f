"""The figures of cash: peak need, drawdown and the chance of ruin."""

from collections.abc import Mapping

import numpy as np

from lotsim.columns import Column
from lotsim.estimation.intervals import Figure, Sample
from lotsim.estimation.tally import TrackedPoint
from lotsim.layout import Layout

QUANTILE_COLUMNS = {
    "peak_cash_need_quantile": Column.PEAK_CASH_NEED,
    "drawdown_quantile": Column.DRAWDOWN,
}


def cash_points(level: float) -> dict[str, TrackedPoint]:
    """The amounts that are exceeded with chance `level`."""
    return {
        name: TrackedPoint(column, "quantile", 1 - level)
        for name, column in QUANTILE_COLUMNS.items()
    }


def cash_figures(
    sample: Sample, means: Mapping[str, Figure], layout: Layout, level: float
) -> dict[str, Figure]:
    """By their names in `Operations`. `means` are those of the columns."""
    found = {name: sample.quantile(point) for name, point in cash_points(level).items()}
    found["peak_cash_need"] = means["peak_cash_need"]
    found["drawdown"] = means[layout.names[Column.DRAWDOWN]]
    if layout.ruin is not None:
        ruined = np.rint(sample.tally.means[:, layout.ruin] * sample.tally.counts)
        found["p_ruin"] = Figure(sample.chance(ruined), sample.mean_and_errors(layout.ruin)[1])
    reported = ("peak_cash_need", "peak_cash_need_quantile", *layout.cash_risks)
    return {name: found[name] for name in reported}
