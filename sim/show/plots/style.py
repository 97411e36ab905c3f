"""The house style, on matplotlib's object API: no display and no global settings.

    figure, (axes,) = new_figure(title="Profit")
    axes.plot(x, y, label=name)
    legend(axes)
    save_figure(figure, "profit.png")

Text in a house figure is never read as mathematics, so `$5 to $9` needs no escaping.
"""

import io
import sys
import textwrap
import warnings
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import Formatter

from lotsim.api.output import inches_of
from lotsim.errors import InputError
from lotsim.estimation.estimate import Estimate
from lotsim.files import replacing
from lotsim.show.plots.journal import for_print

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
INK = "#222222"
GREY = "#6B6B6B"
FAINT = "#E4E4E4"
SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)

# Without dates, the same figure gives the same PNG or PDF.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None},
}


Plots = dict[str, Callable[[], Figure]]
"""By name, the main one first. Each is drawn only when it is asked for."""


class HouseFigure(Figure):
    """A figure whose text is drawn as typed, and which a notebook shows without pyplot."""

    _is_saving = False

    def draw(self, renderer: RendererBase) -> None:
        if not self._is_saving:  # `savefig` draws twice, and has done this already.
            _keep_text_plain(self, self.axes)
        super().draw(renderer)

    def savefig(self, *args: Any, **options: Any) -> None:
        _keep_text_plain(self, self.axes)
        self._is_saving = True
        try:
            with warnings.catch_warnings():
                # A name in a script that the font lacks is drawn as boxes; that is warning enough.
                warnings.filterwarnings("ignore", "Glyph .* missing from")
                super().savefig(*args, **options)
        finally:
            self._is_saving = False

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png")

    def _ipython_display_(self) -> None:
        """Show the figure and close it, or pyplot would show it again at the end of the cell."""
        from matplotlib import pyplot

        sys.modules["IPython"].display.display({"image/png": self._repr_png_()}, raw=True)
        if "inline" in matplotlib.get_backend():
            pyplot.close(self)


def _keep_text_plain(owner: Artist, panels: Sequence[Axes]) -> None:
    for axes in panels:
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_ticklabels(which="both")  # Ticks are made on demand.
    for text in owner.findobj(Text):
        # Logarithmic axes write their own powers of ten as mathematics.
        text.set_parse_math(r"$\mathdefault{" in text.get_text()[:14])


@dataclass
class _Request:
    """Where `Output.plot` wants the plot: on these axes or, with none, on a pyplot figure."""

    panels: list[Axes]
    title: str = ""


_request: ContextVar[_Request | None] = ContextVar("request", default=None)


def draw_for_caller(plot: Callable[[], Figure], ax: Axes | Sequence[Axes] | None) -> Figure:
    """Draw where `plt.show()` will find it."""
    request = _Request([] if ax is None else list(np.ravel(np.array(ax, dtype=object))))
    if not all(isinstance(each, Axes) for each in request.panels):
        raise InputError(f"ax must be matplotlib axes, or a list of them, not {ax!r}.")
    token = _request.set(request)
    try:
        figure = plot()
    finally:
        _request.reset(token)
    for axes in request.panels:
        if len(request.panels) == 1 and not axes.get_title("left"):
            lift = 22 if axes.get_legend() else 6
            axes.set_title(request.title, loc="left", size=10.5, color=INK, pad=lift)
        _keep_text_plain(axes, [axes])
    return figure


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    title: str | None = None,
    size: tuple[float, float] | None = None,
    share_x: bool = False,
    share_y: bool = False,
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. `size` is width and height in inches."""
    width, height = size or (3.6 + 3.6 * columns, 1.6 + 2.6 * rows)
    request = _request.get()
    if request and request.panels:
        panels = request.panels = _fitted(request.panels, rows, columns)
        figure, request.title = panels[0].figure.figure, textwrap.fill(title or "", 60, max_lines=2)
    else:
        figure = _blank_figure((width, height), for_pyplot=request is not None)
        grid = figure.subplots(rows, columns, sharex=share_x, sharey=share_y, squeeze=False)
        panels = list(grid.flat)
        if title:
            lines = textwrap.fill(title, int(9 * width), max_lines=3, placeholder=" …")
            figure.suptitle(lines, x=0.01, ha="left", size=12, weight="bold", color=INK)
    for axes in panels:
        _apply_style(axes)
    return figure, panels


def _blank_figure(size: tuple[float, float], for_pyplot: bool) -> Figure:
    settings: dict[str, Any] = {"figsize": size, "layout": "constrained", "facecolor": "white"}
    if for_pyplot:
        from matplotlib import pyplot

        try:
            return pyplot.figure(FigureClass=HouseFigure, **settings)
        except Exception as error:  # A backend is anyone's module, and may fail in any way.
            warnings.warn(
                f"matplotlib's backend cannot be used ({error}), so plt.show() will not show this "
                "figure. It can still be saved. Unset MPLBACKEND, or name another backend there.",
                stacklevel=2,
            )
    return FigureCanvasAgg(HouseFigure(dpi=150, **settings)).figure


def _fitted(given: list[Axes], rows: int, columns: int) -> list[Axes]:
    """The caller's axes if there is one for each panel. A single one is divided into panels."""
    if len(given) == rows * columns:
        return given
    first, room = given[0], given[0].get_subplotspec()
    if len(given) > 1 or room is None:
        raise InputError(f"This plot has {rows * columns} panels, and ax holds {len(given)}.")
    grid = room.subgridspec(rows, columns)
    first.set_subplotspec(grid[0])
    return [first, *(first.figure.add_subplot(grid[at]) for at in range(1, rows * columns))]


def _apply_style(axes: Axes) -> None:
    axes.set_prop_cycle(color=SERIES)
    axes.set_facecolor("white")
    axes.set_axisbelow(True)
    axes.grid(axis="y", color=FAINT, linewidth=0.7)
    axes.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
    for side, spine in axes.spines.items():
        spine.set(visible=side in ("left", "bottom"), color=GREY)


def label(axes: Axes, *, title: str = "", x: str = "", y: str = "") -> None:
    """Name a panel and its axes."""
    axes.set_title(title, loc="left", size=10.5, color=INK)
    axes.set_xlabel(x, size=9.5, color=INK)
    axes.set_ylabel(y, size=9.5, color=INK)


def legend(axes: Axes, handles: Sequence[Artist] | None = None, **options: Any) -> Legend:
    """A legend of all that has a label. Unlike matplotlib's, it shows names such as `_name`."""
    if handles is None:
        drawn: list[Any] = [*axes.lines, *axes.patches, *axes.collections, *axes.containers]
        handles = [artist for artist in drawn if _is_named(artist)]
    settings: dict[str, Any] = {"frameon": False, "fontsize": 9, "labelcolor": INK} | options
    box = axes.legend(handles, ["-"] * len(handles), **settings)
    for text, handle in zip(box.get_texts(), handles, strict=True):
        text.set_text(str(handle.get_label()))
    return box


def legend_above(axes: Axes, handles: Sequence[Artist] | None = None) -> Legend:
    """A legend in one line, where it can hide no data."""
    return legend(
        axes, handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=6, borderaxespad=0.2
    )


def _is_named(artist: Artist) -> bool:
    """Whether the label is the caller's own and not one that matplotlib made up."""
    name = str(artist.get_label() or "").rstrip("0123456789")
    return bool(artist.get_label()) and name not in ("_child", "_container", "_nolegend_")


class PlainNumbers(Formatter):
    """Tick labels such as 12,500: no offset and no power of ten."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(f"{round(x, 12) + 0:,.10g}")


def plain_numbers(axes: Axes) -> None:
    axes.xaxis.set_major_formatter(PlainNumbers())
    axes.yaxis.set_major_formatter(PlainNumbers())


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label the rows of a horizontal chart, from the bottom."""
    axes.set_yticks(range(len(names)), [textwrap.fill(name, 36) for name in names])
    axes.grid(axis="y", visible=False)
    axes.grid(axis="x", color=FAINT, linewidth=0.7)


def time_label(unit: str | None) -> str:
    return f"Time in {unit}s" if unit else "Time"


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def shades(count: int) -> list[str]:
    """The house colours, or a smooth scale if they are too few."""
    if count <= len(SERIES):
        return list(SERIES[:count])
    return [to_hex(colormaps["viridis"](0.9 * place / count)) for place in range(count)]


def band(
    axes: Axes, places: Sequence[float], figures: Sequence[Estimate], colour: str, name: str = ""
) -> None:
    """Shade the figures' intervals."""
    lows, highs = [each.low for each in figures], [each.high for each in figures]
    axes.fill_between(places, lows, highs, color=colour, alpha=0.2, linewidth=0, label=name)


def reaches(figures: Sequence[Estimate]) -> list[list[float]]:
    """The figures' intervals, as error bars take them."""
    return [
        [max(each.value - each.low, 0) for each in figures],
        [max(each.high - each.value, 0) for each in figures],
    ]


def figure_bytes(figure: Figure, kind: str, inches: float | None = None) -> bytes:
    """The figure as png, svg or pdf: as it is, or laid out for print at a width in inches."""
    buffer = io.BytesIO()
    settings: dict[Any, Any] = {"pdf.fonttype": 42}  # TrueType: publishers refuse Type 3 fonts.
    if inches is not None:
        figure = for_print(figure, inches)
        settings["savefig.bbox"] = "standard"  # A user's "tight" would change the width.
    dpi = "figure" if inches is None else figure.dpi
    with matplotlib.rc_context(settings):
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=_METADATA[kind])
    return buffer.getvalue()


def save_figure(figure: Figure, path: str | Path, *, width: str | None = None) -> None:
    """Write PNG, SVG or PDF, by the file's ending.

    With a `width` (column, page, or as 85mm or 3.3in) the figure is laid out for print.
    """
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise InputError(f"Cannot save a plot as {path}: the name must end in .png, .svg or .pdf.")
    content = figure_bytes(figure, kind, None if width is None else inches_of(width))
    with replacing(path) as draft:
        draft.write_bytes(content)
