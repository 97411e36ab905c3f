"""A sweep as lines, and as a tornado."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lotsim.loading.model import as_number
from lotsim.results.cases import value_of
from lotsim.results.sweep import Sweep, SweepPoint
from lotsim.results.wording import settings_text, value_text
from lotsim.show.plots import designs, style

_MOST_PANELS, _MOST_BARS = 24, 20
_DIRECTIONS = {style.ORANGE: "lowered", style.BLUE: "raised"}


def plots(sweep: Sweep) -> style.Plots:
    found: style.Plots = {"lines": lambda: plot_lines(sweep)}
    plot = plot_lines
    if not sweep.varies_together:
        found["tornado"] = lambda: plot_tornado(sweep)
    elif not sweep.grid:
        found, plot = designs.plots(sweep), designs.plot_scatter
    for name in _other_figures(sweep):
        found.setdefault(name, partial(plot, sweep, name))
    return found if any(point.figures for point in sweep.points) else {}


def _other_figures(sweep: Sweep) -> list[str]:
    """The user's own lines, under names that a file can have."""
    return [name for name in sweep.case.nominal.scenario.lines if name.isidentifier()]


def _title(sweep: Sweep, shown: str) -> str:
    return f"Mean {sweep.sense.label(shown)} of {sweep.title}"


def plot_lines(sweep: Sweep, shown: str = "profit") -> Figure:
    if sweep.grid:
        return _plot_grid(sweep, shown)
    least = min(max(len(sweep.along(name)) for name in sweep.varied), 2)
    names = [name for name in sweep.varied if len(sweep.along(name)) >= least][:_MOST_PANELS]
    columns = min(len(names), 3 if len(names) in (3, 5, 6, 9) else 2 if len(names) == 4 else 4)
    rows = math.ceil(len(names) / columns)
    figure, panels = style.new_figure(
        rows,
        columns,
        title=_title(sweep, shown),
        size=(8.6, 3.8 if rows == 1 else 0.6 + 2.1 * rows),
        share_y=True,
    )
    for name, axes in zip(names, panels, strict=False):
        _draw_series(axes, sweep, name, {"": sweep.along(name)}, shown)
        base = as_number(value_of(sweep.case, name))
        if base is not None and not _words(sweep, name):
            value = sweep.sense.shown(sweep.base.figures[shown], shown).value
            axes.plot(base, value, "o", color=style.ORANGE, ms=7, label="base", zorder=3)
    _name_the_scale(panels[0], sweep, shown)
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    if panels[0].lines[-1].get_label() == "base":
        style.legend(panels[0])
    return figure


def _plot_grid(sweep: Sweep, shown: str) -> Figure:
    figure, (axes,) = style.new_figure(title=_title(sweep, shown), size=(8.6, 4.6))
    first, *rest = sweep.varied
    series: dict[str, list[SweepPoint]] = {}
    for point in sweep.along(first):
        series.setdefault(settings_text({k: point.values[k] for k in rest}), []).append(point)
    _draw_series(axes, sweep, first, series, shown)
    _name_the_scale(axes, sweep, shown)
    if rest:
        drawn = [line for line in axes.lines if line.get_label() in series]
        style.legend(
            axes, drawn[:: math.ceil(len(drawn) / 14)], loc="upper left", bbox_to_anchor=(1, 1)
        )
    return figure


def _name_the_scale(axes: Axes, sweep: Sweep, shown: str) -> None:
    axes.set_ylabel(f"Mean {sweep.sense.label(shown)}", size=9.5, color=style.INK)


def _words(sweep: Sweep, name: str) -> list[str]:
    """The values tried, as text; none if they are all numbers."""
    values = [point.values[name] for point in sweep.along(name)]
    if all(type(value) in (int, float) for value in values):
        return []
    return list(dict.fromkeys(map(value_text, values)))


def _draw_series(
    axes: Axes, sweep: Sweep, name: str, series: Mapping[str, Sequence[SweepPoint]], shown: str
) -> None:
    style.label(axes, x=name)
    style.plain_numbers(axes)
    words, colours, sense = _words(sweep, name), style.shades(len(series)), sweep.sense
    for index, (label, points) in enumerate(series.items()):
        if words:
            apart = 0.4 * ((index + 0.5) / len(series) - 0.5)
            places = [words.index(value_text(point.values[name])) + apart for point in points]
        else:
            points = sorted(points, key=lambda point: point.values[name])
            places = [point.values[name] for point in points]
        figures = [sense.shown(point.figures[shown], shown) for point in points]
        values, colour = [figure.value for figure in figures], colours[index]
        if words:
            axes.errorbar(places, values, style.reaches(figures), fmt="none", color=colour)
            axes.plot(places, values, "o", color=colour, label=label)
        else:
            style.band(axes, places, figures, colour)
            marker = "o-" if len(points) < 15 else "-"
            axes.plot(places, values, marker, ms=3, color=colour, label=label)
    if words:
        axes.set_xticks(range(len(words)), words, rotation=20, ha="right")
        axes.set_xlim(-0.5, len(words) - 0.5)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4))


def plot_tornado(sweep: Sweep) -> Figure:
    """For each name, the points that move profit furthest down and up."""
    sense = sweep.sense

    def shift(point: SweepPoint) -> float:
        return sense.sign * point.figures["profit_change"].value

    ends = {
        name: (min(points, key=shift), max(points, key=shift))
        for name in sweep.varied
        if (points := sweep.along(name))
    }
    names = sorted(ends, key=lambda name: -max(abs(shift(point)) for point in ends[name]))
    names = ([name for name in names if any(map(shift, ends[name]))] or names)[:_MOST_BARS][::-1]
    title = f"What moves {sense.word} most: {sweep.title}"
    figure, (axes,) = style.new_figure(title=title, size=(8.6, 1.7 + 0.28 * len(names)))
    colours, longest = set(), 0
    for row, name in enumerate(names):
        for point, side in zip(ends[name], (-1, 1), strict=True):
            if shift(point) * side <= 0:
                continue
            colour, text = _bar_style(name, point)
            axes.barh(row, shift(point), 0.7, color=colour)
            axes.annotate(
                text,
                (shift(point), row),
                (3 * side, 0),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                va="center",
                size=8,
            )
            colours.add(colour)
            longest = max(longest, len(text))
    axes.axvline(0, color=style.INK, lw=0.8)
    axes.use_sticky_edges = False
    axes.margins(min(max(0.018 * longest, 0.1), 1), 0.4 / len(names))
    style.plain_numbers(axes)
    style.name_rows(axes, names)
    style.label(axes, x=f"Change in mean {sense.word}")
    keys = [Patch(color=each, label=word) for each, word in _DIRECTIONS.items() if each in colours]
    if keys:
        style.legend_above(axes, keys)
    return figure


def _bar_style(name: str, point: SweepPoint) -> tuple[str, str]:
    """A colour, and the text at the bar's end."""
    if point.change is None:
        return style.GREY, value_text(point.values[name], 4)
    return style.BLUE if point.change > 0 else style.ORANGE, f"{point.change:+.0%}"
