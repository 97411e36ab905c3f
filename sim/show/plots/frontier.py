"""Mean profit against risk."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from lotsim.results.frontier import Frontier
from lotsim.results.wording import settings_text
from lotsim.show.plots import style
from lotsim.show.views.blocks import PERCENTAGES


def plots(frontier: Frontier) -> style.Plots:
    return {"frontier": lambda: plot_frontier(frontier)}


def plot_frontier(frontier: Frontier) -> Figure:
    sense, points = frontier.sense, frontier.points
    risk, mean = sense.label(frontier.risk), f"Mean {sense.word}"
    title = f"{mean} against {risk}: {frontier.case.name}"
    figure, (axes,) = style.new_figure(title=title, size=(8.6, 4.8))
    risks = [sense.shown(p.risk, frontier.risk) for p in points]
    means = [sense.shown(p.mean) for p in points]
    axes.errorbar(
        [each.value for each in risks],
        [each.value for each in means],
        style.reaches(means),
        style.reaches(risks),
        fmt="o-",
        ecolor=style.SKY,
        elinewidth=1,
    )
    safer_is_right = frontier.risk.startswith(("cvar", "quantile")) and not sense.is_cost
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
    if frontier.risk in PERCENTAGES:
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    side = "right" if safer_is_right else "left"
    style.label(axes, x=f"{style.capital(risk)} (safer to the {side})", y=mean)
    return figure
