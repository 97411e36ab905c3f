"""The plots that several papers have: stock against time, and figures against a parameter."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import lotsim
from lotsim.experiments.papers.laboratory import Question
from lotsim.scripting import Plot, style

Curves = Mapping[str, Sequence[tuple[float, float]]]
"""The points of each line, by its name in the legend."""

_PAGE_WIDTH = 8.6  # inches


class Path(NamedTuple):
    title: str
    question: Question
    horizon: float
    marks: Mapping[str, float]
    """Times to point out, by name."""


def stock_plot(caption: str, paths: Sequence[Path]) -> Plot:
    figure, panels = style.new_figure(len(paths), size=(_PAGE_WIDTH, 0.9 + 1.8 * len(paths)))
    for axes, (title, asked, horizon, marks) in zip(panels, paths, strict=True):
        state = lotsim.trace(
            asked.model, set=asked.settings, policy=asked.policy, horizon=horizon
        ).samples
        rents = state["rented"].any()
        lines = {
            "owned store" if rents else "stock": (state["owned"], style.BLUE),
            "rented store": (state["rented"], style.GREEN),
            "backlog": (-state["backlog"], style.RED),
        }
        for name, (level, colour) in lines.items():
            if level.any():
                axes.fill_between(state["time"], level, color=colour, alpha=0.15, linewidth=0)
                axes.plot(state["time"], level.where(level != 0), color=colour, label=name)
        for name, time in marks.items():
            axes.axvline(time, color=style.GREY, linestyle=":", linewidth=1)
            axes.text(time, 1, name, transform=axes.get_xaxis_transform(), ha="center", va="bottom")
        style.label(axes, x=title, y="Units")
    if len(panels[0].get_legend_handles_labels()[0]) > 1:
        style.legend(panels[0], loc="upper left", bbox_to_anchor=(1, 1))
    return Plot(figure, caption)


def curves_plot(caption: str, x: str, panels: Mapping[str, Curves], columns: int = 0) -> Plot:
    """A panel for each label of the vertical axis. All panels have the same lines."""
    columns = columns or len(panels)
    rows = len(panels) // columns
    figure, grid = style.new_figure(rows, columns, size=(_PAGE_WIDTH, 0.8 + 2.2 * rows))
    for axes, (y, curves) in zip(grid, panels.items(), strict=True):
        for (name, points), marker in zip(curves.items(), "os^", strict=False):
            axes.plot(*zip(*points, strict=True), marker=marker, markersize=4, label=name)
        style.label(axes, x=x, y=y)
        style.plain_numbers(axes)
    if len(grid[0].lines) > 1:
        style.legend(grid[columns - 1], loc="upper left", bbox_to_anchor=(1, 1))
    return Plot(figure, caption)
