"""Paired differences."""

from matplotlib.figure import Figure

from lotsim.experiments.plots import style
from lotsim.experiments.results.compare import Comparison


def plots(comparison: Comparison) -> style.Plots:
    return {"comparison": lambda: plot_comparison(comparison)}


def plot_comparison(comparison: Comparison) -> Figure:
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
