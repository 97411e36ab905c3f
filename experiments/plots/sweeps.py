"""A sweep as lines, and as a tornado."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lotsim.experiments.api.optimize import value_of
from lotsim.experiments.plots import style
from lotsim.experiments.views.blocks import settings_text, value_text
from lotsim.models.model import as_number

if TYPE_CHECKING:
    from lotsim.experiments.api.sweep import Point, Sweep

_MOST_PANELS, _MOST_BARS = 24, 20


def _how(sweep: "Sweep") -> str:
    policy = settings_text(sweep.case.policy, 4)
    return (
        f"{sweep.case.name}, re-optimised"
        if sweep.search is not None
        else f"{sweep.case.name} at {policy}"
    )


def plot_lines(sweep: "Sweep") -> Figure:
    if sweep.grid:
        return _plot_grid(sweep)
    least = min(max(len(sweep.along(name)) for name in sweep.varied), 2)
    names = [name for name in sweep.varied if len(sweep.along(name)) >= least][:_MOST_PANELS]
    columns = min(len(names), 3 if len(names) in (3, 5, 6, 9) else 2 if len(names) == 4 else 4)
    rows = math.ceil(len(names) / columns)
    figure, panels = style.new_figure(
        rows,
        columns,
        title=f"Mean profit of {_how(sweep)}",
        size=(8.6, 3.8 if rows == 1 else 0.6 + 2.1 * rows),
        share_y=True,
    )
    for name, axes in zip(names, panels, strict=False):
        points, base = sweep.along(name), as_number(value_of(sweep.case, name))
        _draw_line(axes, name, points, style.BLUE)
        if base is not None and _is_numeric(name, points):
            profit = sweep.base.figures["profit"].value
            axes.plot(base, profit, "o", color=style.ORANGE, ms=7, label="base", zorder=3)
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    if panels[0].lines[-1].get_label() == "base":
        style.legend(panels[0])
    return figure


def _plot_grid(sweep: "Sweep") -> Figure:
    figure, (axes,) = style.new_figure(title=f"Mean profit of {_how(sweep)}", size=(8.6, 4.6))
    first, *rest = sweep.varied
    series: dict[str, list[Point]] = {}
    for point in sweep.along(first):
        series.setdefault(settings_text({k: point.values[k] for k in rest}), []).append(point)
    for (name, points), colour in zip(series.items(), style.shades(len(series)), strict=True):
        _draw_line(axes, first, points, colour, name)
    if rest:
        shown = [line for line in axes.lines if line.get_label() in series]
        style.legend(
            axes, shown[:: math.ceil(len(shown) / 14)], loc="upper left", bbox_to_anchor=(1, 1)
        )
    return figure


def _is_numeric(name: str, points: Sequence["Point"]) -> bool:
    return all(type(point.values[name]) in (int, float) for point in points)


def _draw_line(
    axes: Axes, name: str, points: Sequence["Point"], colour: str, label: str = ""
) -> None:
    style.label(axes, x=name)
    style.plain_numbers(axes)
    if _is_numeric(name, points):
        points = sorted(points, key=lambda point: point.values[name])
        places, profits = [p.values[name] for p in points], [p.figures["profit"] for p in points]
        marker = "o-" if len(points) < 15 else "-"
        axes.plot(places, [each.value for each in profits], marker, ms=3, color=colour, label=label)
        style.band(axes, places, profits, colour)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        return
    profits, ticks = [p.figures["profit"] for p in points], range(len(points))
    values = [each.value for each in profits]
    axes.errorbar(ticks, values, style.reaches(profits), fmt="none", color=colour)
    axes.plot(ticks, values, "o", color=colour, label=label)
    axes.set_xticks(ticks, [value_text(p.values[name]) for p in points], rotation=20, ha="right")


def plot_tornado(sweep: "Sweep") -> Figure:
    """For each name, the points that move profit furthest down and up."""

    def change(point: "Point") -> float:
        return point.figures["profit_change"].value

    ends = {
        name: (min(points, key=change), max(points, key=change))
        for name in sweep.varied
        if (points := sweep.along(name))
    }
    names = sorted(ends, key=lambda name: -max(abs(change(point)) for point in ends[name]))
    names = names[:_MOST_BARS][::-1]
    title = f"What moves profit most: {_how(sweep)}"
    figure, (axes,) = style.new_figure(title=title, size=(8.6, 1.7 + 0.28 * len(names)))
    for row, name in enumerate(names):
        worst, best = ends[name]
        for point, side in ((worst, -1), (best, 1)):
            if change(point) * side <= 0:
                continue
            colour = (
                style.GREY
                if point.change is None
                else style.BLUE
                if point.change > 0
                else style.ORANGE
            )
            axes.barh(row, change(point), 0.7, color=colour)
            axes.annotate(
                value_text(point.values[name], 4)
                if point.change is None
                else f"{point.change:+.0%}",
                (change(point), row),
                (3 * side, 0),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                va="center",
                size=8,
            )
    axes.axvline(0, color=style.INK, lw=0.8)
    axes.use_sticky_edges = False
    axes.margins(0.1, 0.4 / len(names))
    style.plain_numbers(axes)
    style.name_rows(axes, names)
    style.label(axes, x="Change in mean profit")
    keys = [Patch(color=style.ORANGE, label="lowered"), Patch(color=style.BLUE, label="raised")]
    style.legend_above(axes, keys)
    return figure
