"""A design's points against each input, and the inputs' shares of the variance."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lotsim.loading.model import as_number
from lotsim.results.sweep import Sweep
from lotsim.results.wording import value_text
from lotsim.show.plots import style
from lotsim.show.views.drivers import with_shares

_MOST_INPUTS, _MOST_DECISIONS, _MOST_BARS = 6, 3, 20
_PANELS_ACROSS = 3


def plots(sweep: Sweep) -> style.Plots:
    found: style.Plots = {"drivers": lambda: plot_drivers(sweep)} if with_shares(sweep) else {}
    return found | {"scatter": lambda: plot_scatter(sweep)}


def plot_scatter(sweep: Sweep, shown: str = "profit") -> Figure:
    """A column for each input. Under profit, a row for each decision that was searched."""
    names, points = _weightiest_inputs(sweep), [each for each in sweep.points if each.figures]
    sense = sweep.sense
    outputs = {
        f"Mean {sense.label(shown)}": [sense.shown(x.figures[shown], shown).value for x in points]
    }
    if sweep.search is not None and shown == "profit":
        free = [k for k, x in sweep.base.policy.items() if k not in sweep.varied and np.isscalar(x)]
        for name in free[:_MOST_DECISIONS]:
            outputs[f"Best {name}"] = [point.policy.get(name, math.nan) for point in points]
    part = f", {len(names)} of {len(sweep.varied)} inputs" * (len(names) < len(sweep.varied))
    figure, panels = style.new_figure(
        len(outputs),
        len(names),
        title=f"The design's points: {sweep.title}{part}",
        size=(8.6, 1.4 + 2 * len(outputs)),
    )
    for place, axes in enumerate(panels):
        row, column = divmod(place, len(names))
        (output, values), name = list(outputs.items())[row], names[column]
        stated = [i for i, point in enumerate(points) if name in point.values]
        if column:
            axes.sharey(panels[place - column])
        _draw_dots(axes, [points[i].values[name] for i in stated], [values[i] for i in stated])
        axes.tick_params(labelleft=not column, labelbottom=row == len(outputs) - 1)
        style.label(axes, x=name * (row == len(outputs) - 1), y=output * (not column))
    return figure


def _weightiest_inputs(sweep: Sweep) -> list[str]:
    def weight(name: str) -> float:
        return max((x.shares[name].total.value for x in with_shares(sweep).values()), default=0)

    kept = sorted(sweep.varied, key=weight, reverse=True)[:_MOST_INPUTS]
    return [name for name in sweep.varied if name in kept]


def _draw_dots(axes: Axes, inputs: Sequence[Any], values: Sequence[float]) -> None:
    style.plain_numbers(axes)
    places: list[Any] = list(map(as_number, inputs))
    if None in places:
        texts = list(map(value_text, inputs))
        words = list(dict.fromkeys(texts))
        places = list(map(words.index, texts))
        axes.set_xticks(range(len(words)), words, rotation=20, ha="right")
        axes.set_xlim(-0.5, len(words) - 0.5)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.plot(places, values, "o", ms=5 if len(values) < 30 else 3, alpha=0.8, color=style.BLUE)


def plot_drivers(sweep: Sweep) -> Figure:
    """A panel for each output, with each input's first-order and total index."""
    outputs = with_shares(sweep)
    totals = {k: max(x.shares[k].total.value for x in outputs.values()) for k in sweep.varied}
    names = sorted(totals, key=totals.__getitem__)[-_MOST_BARS:]
    columns = 2 if len(outputs) == 4 else min(len(outputs), _PANELS_ACROSS)
    rows = math.ceil(len(outputs) / columns)
    figure, panels = style.new_figure(
        rows,
        columns,
        title=f"What drives {sweep.title}",
        size=(8.6, 0.8 + rows * (1.2 + 0.4 * len(names))),
    )
    for place, (axes, (output, found)) in enumerate(zip(panels, outputs.items(), strict=False)):
        for shift, part, word, colour in (
            (0.19, "first_order", "alone", style.BLUE),
            (-0.19, "total", "with interactions", style.ORANGE),
        ):
            shares = [getattr(found.shares[name], part) for name in names]
            heights, values = np.arange(len(names)) + shift, [100 * x.value for x in shares]
            axes.barh(heights, values, 0.36, color=colour, label=word)
            reaches = 100 * np.array(style.reaches(shares))
            axes.errorbar(values, heights, xerr=reaches, fmt="none", color=style.INK, lw=1)
        axes.set_xlim(0, 100)
        style.name_rows(axes, names)
        axes.tick_params(labelleft=not place % columns)
        title = f"{style.capital(output)}: {found.explained:.1%} explained"
        style.label(axes, title=title, x="Share of the variance, %")
    for axes in panels[len(outputs) :]:
        axes.set_visible(False)
    style.legend(panels[0], loc="lower right")
    return figure
