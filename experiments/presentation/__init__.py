"""The one door from a result to its text, tables, plots and files."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lotsim.experiments.presentation.kinds import Kind
from lotsim.experiments.presentation.saving import save
from lotsim.experiments.results.output import Output

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["Kind", "html", "plot", "save", "table", "text"]


def text(result: Output) -> str:
    from lotsim.experiments.views.terminal import as_text

    return as_text(Kind(result).view())


def html(result: Output) -> str:
    from lotsim.experiments.report.page import notebook_output

    return notebook_output(Kind(result).view())


def table(result: Output) -> "pd.DataFrame":
    return Kind(result).main_table()


def plot(result: Output, name: str | None, ax: "Axes | Sequence[Axes] | None") -> "Figure":
    from lotsim.experiments.plots.style import draw_for_caller

    return draw_for_caller(Kind(result).plot(name), ax)
