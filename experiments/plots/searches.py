"""How a search converged, and the frontier that it found."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lotsim.experiments.plots import style
from lotsim.experiments.views.blocks import label, settings_text
from lotsim.experiments.views.results import METHODS

if TYPE_CHECKING:
    from lotsim.experiments.api.frontier import Frontier
    from lotsim.experiments.api.result import Result


def plot_search(result: "Result") -> Figure:
    search = result.search
    assert search is not None
    title = f"The {METHODS[search.method]} on {result.model}"
    figure, (axes,) = style.new_figure(title=title, size=(8.6, 4.2))
    numbers = [generation.number for generation in search.history]
    axes.step(
        numbers, [each.best for each in search.history], ".-", where="post", label="best so far"
    )
    axes.plot(numbers, [each.mean for each in search.history], lw=1, label="population mean")
    final = "final policy, on fresh random numbers"
    axes.axhline(search.value.value, color=style.INK, ls="--", lw=1, label=final)
    style.plain_numbers(axes)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.label(axes, x="Generation", y=style.capital(label(search.objective)))
    style.legend_above(axes)
    return figure


def plot_frontier(frontier: "Frontier") -> Figure:
    risk, points = label(frontier.risk), frontier.points
    title = f"Mean profit against {risk}: {frontier.case.name}"
    figure, (axes,) = style.new_figure(title=title, size=(8.6, 4.8))
    risks, means = [p.risk for p in points], [p.mean for p in points]
    axes.errorbar(
        [each.value for each in risks],
        [each.value for each in means],
        style.reaches(means),
        style.reaches(risks),
        fmt="o-",
        ecolor=style.SKY,
        elinewidth=1,
    )
    safer_is_right = frontier.risk.startswith(("cvar", "quantile"))
    for place in np.unique(np.linspace(0, len(points) - 1, 5).round().astype(int)):
        axes.annotate(
            settings_text(points[place].policy, 3),
            (risks[place].value, means[place].value),
            (7 if safer_is_right else -7, 6),
            textcoords="offset points",
            ha="left" if safer_is_right else "right",
            size=8.5,
        )
    axes.margins(0.18, 0.1)
    style.plain_numbers(axes)
    side = "right" if safer_is_right else "left"
    style.label(axes, x=f"{style.capital(risk)} (safer to the {side})", y="Mean profit")
    return figure
