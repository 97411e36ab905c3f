"""Paired differences, and shares of variance."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from lotsim.experiments.plots import style
from lotsim.experiments.views.blocks import label

if TYPE_CHECKING:
    from lotsim.experiments.api.compare import Comparison
    from lotsim.experiments.api.variance import Variance


def plot_comparison(comparison: "Comparison") -> Figure:
    base, *names = comparison.labels
    gaps = comparison.differences[::-1]
    figure, panels = style.new_figure(
        1, 2, title=f"Differences from {base}", size=(8.6, 1.8 + 0.4 * len(names)), share_y=True
    )
    series = {
        "Mean profit": [gap.ledger["profit"] for gap in gaps],
        "CVaR": [gap.cvar for gap in gaps],
    }
    for axes, (title, figures) in zip(panels, series.items(), strict=True):
        values = [each.value for each in figures]
        axes.errorbar(values, range(len(names)), xerr=style.reaches(figures), fmt="o", capsize=3)
        axes.axvline(0, color=style.INK, lw=0.8)
        axes.set_ylim(-0.6, len(names) - 0.4)
        style.plain_numbers(axes)
        style.label(axes, title=title, x="Difference, with its 95% interval")
    for axes in panels:
        style.name_rows(axes, names[::-1])
    return figure


def plot_variance(variance: "Variance") -> Figure:
    shares = dict(sorted(variance.shares.items(), key=lambda item: item[1].total.value))
    title = f"Where the variance of {label(variance.line)} comes from: {variance.case.name}"
    figure, (axes,) = style.new_figure(title=title, size=(8.6, 1.7 + 0.5 * len(shares)))
    kinds = {
        "alone": (0.19, [share.first_order for share in shares.values()]),
        "with interactions": (-0.19, [share.total for share in shares.values()]),
    }
    for name, (shift, figures) in kinds.items():
        rows, values = np.arange(len(shares)) + shift, [each.value for each in figures]
        axes.barh(rows, values, 0.36, xerr=style.reaches(figures), label=name, ecolor=style.INK)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlim(0, 1)
    style.name_rows(axes, list(map(label, shares)))
    style.label(axes, x="Share of variance")
    style.legend_above(axes)
    return figure
