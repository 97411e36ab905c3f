"""Any figure, laid out again at the width that it will have in print."""

import copy
import math
import re
import textwrap
import warnings
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Annotation, Text
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator

from lotsim.errors import InputError

_DPI = 600  # what journals usually ask of line art with shading
_NARROW = 4.5  # inches; below this a figure is in one column of two
_TALLEST = 9.0  # inches: a page, less a caption
# Chosen by eye, in inches: the least width of a panel with its own scale, of one that shares it,
# and of one in a crowd; and the least height of a row of panels.
_PANEL_WIDTH, _SHARED_WIDTH, _CROWDED_WIDTH, _ROW_HEIGHT = 2.2, 1.6, 1.05, 1.1
_SMALLEST_AXES = 0.35  # inches
_PADS: dict[str, Any] = {"w_pad": 0.03, "h_pad": 0.03}  # inches
_SLACK = 1 / 72  # inches; a text's box has about this much white around its letters
_MOST_TRIES = 6  # A wider margin moves a label by only a part of what was added.
_THINNER = 0.75  # Lines and markers shrink about as much as the type.
_NAME_SHARE = 0.36  # the most of a figure's width that the names of rows may take
_LETTER = 0.58 / 72  # inches for each point of size: the mean width of a letter of DejaVu Sans


def for_print(original: Figure, inches: float) -> Figure:
    """A copy that is exactly so wide, with type of 7 to 9 pt, and no title: a caption says that."""
    figure = copy.deepcopy(original)
    FigureCanvasAgg(figure)
    figure.set_layout_engine("constrained", **_PADS)
    if title := figure.get_suptitle():
        for text in [each for each in figure.texts if each.get_text() == title]:
            text.set(text="", visible=False, in_layout=False)
    size = 7 if inches < _NARROW else 8
    panels = [each for each in figure.axes if each.get_visible() and each.get_subplotspec()]
    legends = [(axes, box) for axes in panels if (box := axes.get_legend())]
    for _, box in legends:
        box.remove()
    for axes in panels if len(legends) < 2 else ():  # A blank panel was there to hold the legend.
        axes.set_visible(axes.axison or axes.has_data() or bool(axes.texts))
    panels = [axes for axes in panels if axes.get_visible()] or panels
    figure.set_size_inches(inches, _arrange(figure, panels, inches))
    _restyle(figure, size)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|constrained_layout not applied")
        figure.draw_without_rendering()
        _place_legends(figure, legends, size)
        for _ in range(
            2
        ):  # Each change moves the axes a little, which the second round allows for.
            for axes in panels:
                _fit_labels(axes)
                if axes.name == "rectilinear" and axes.axison:
                    _fit_ticks(axes)
                    _fit_annotations(axes)
            figure.draw_without_rendering()
        _draw_inside(figure, panels)
    figure.set_dpi((round(_DPI * inches) + 1e-6) / inches)  # a whole number of pixels
    return figure


def _arrange(figure: Figure, panels: Sequence[Axes], inches: float) -> float:
    """Put fewer panels in a row where they would be too narrow. Returns the figure's height."""
    old_width, old_height = map(float, figure.get_size_inches())
    specs: list[Any] = [axes.get_subplotspec() for axes in panels]
    shrink = 0.6 if inches < _NARROW else 0.8
    # A panel that spans cells, or twin axes in one cell, must stay where they are.
    has_own_cells = len({spec.num1 for spec in specs if spec.num1 == spec.num2}) == len(specs)
    if len({spec.get_gridspec() for spec in specs}) != 1 or not has_own_cells:
        return min(old_height * max(inches / old_width, shrink), _TALLEST)
    rows, columns = specs[0].get_geometry()[:2]
    is_shared = len(panels[0].get_shared_y_axes().get_siblings(panels[0])) > 1
    least = _SHARED_WIDTH if is_shared and len(panels) > 3 else _PANEL_WIDTH
    across = min(columns, max(int(inches / least), 1))
    while math.ceil(len(panels) / across) * _ROW_HEIGHT > _TALLEST:
        if inches / (across + 1) < _CROWDED_WIDTH:
            break
        across += 1
    row_height = max(shrink * old_height / rows, _ROW_HEIGHT)
    if across != columns:
        rows = math.ceil(len(panels) / across)
        grid = figure.add_gridspec(rows, across)
        for hidden in [each for each in figure.axes if not each.get_visible()]:
            hidden.remove()
        for place, axes in enumerate(panels):
            axes.set_subplotspec(grid[place])
            axes.tick_params(labelbottom=True, labelleft=not is_shared or place % across == 0)
        row_height = min(row_height, 0.3 * inches / across + _ROW_HEIGHT)
        names = [len(x.get_yticks()) for x in panels if _is_named(x.yaxis)]
        row_height = max(row_height, 0.7 + 0.25 * max(names, default=0))
    if any(axes.name == "3d" for axes in panels):
        row_height = max(row_height, min(0.85 * inches / across, old_height))
    return float(min(rows * row_height, _TALLEST))


def _is_named(axis: Any) -> bool:
    """Whether the ticks were placed one by one, so that none may be left out."""
    return isinstance(axis.get_major_locator(), FixedLocator)


def _restyle(figure: Figure, size: int) -> None:
    for text in figure.findobj(Text):
        text.set_fontsize(size)
    for line in (line for axes in figure.axes for line in axes.lines):
        line.set_linewidth(_THINNER * line.get_linewidth())
        line.set_markersize(_THINNER * line.get_markersize())
    letters = int(_NAME_SHARE * figure.get_figwidth() / (_LETTER * size))
    for axes in figure.axes:
        axes.tick_params(which="both", labelsize=size, pad=2)
        for text in (axes.xaxis.label, axes.yaxis.label, *_titles(axes)):
            text.set_fontsize(size + 1)
        if depth := getattr(axes, "zaxis", None):
            depth.label.set_fontsize(size + 1)
            axes.locator_params(nbins=4)
        if _is_named(axes.yaxis) and (names := axes.get_yticklabels()):
            axes.set_yticks(axes.get_yticks(), [_filled(x.get_text(), letters) for x in names])


def _filled(text: str, letters: int) -> str:
    """Broken at spaces, and in a setting such as horizon=normal:mean=9 where a name starts."""
    if "\n" in text:
        return "\n".join(_filled(line, letters) for line in text.splitlines())
    lines = [""]
    for piece in re.split(r"(?<=[ :,])(?!\d)|(?<= )|(?<==)(?=[a-z])", text):
        lines += [""] * (len(lines[-1] + piece.rstrip()) > letters)
        lines[-1] += piece
    return "\n".join(textwrap.fill(line, max(letters, 1)) for line in lines if line.strip())


def _titles(axes: Axes) -> list[Text]:
    names = {axes.get_title(side) for side in ("left", "center", "right")} - {""}
    texts = (each for each in axes.get_children() if isinstance(each, Text))
    return [each for each in texts if each.get_text() in names and each not in axes.texts]


def _place_legends(figure: Figure, legends: Sequence[tuple[Axes, Legend]], size: int) -> None:
    """Above the data, in as many columns as fit. A lone legend has the figure's whole width."""
    added = 0.0
    for axes, old in legends:
        if len(legends) == 1:
            box = _legend(figure.legend, old, figure, size, loc="outside upper center")
        else:
            where = {"loc": "lower left", "bbox_to_anchor": (0, 1)}
            box = _legend(axes.legend, old, axes, size, **where)
        height = box.get_window_extent().height / figure.dpi
        if len(legends) > 1 and (title := axes.get_title("left")):
            colour = _titles(axes)[0].get_color()
            axes.set_title(title, loc="left", size=size + 1, color=colour, pad=72 * height + 4)
        added += height
    figure.set_figheight(min(figure.get_figheight() + added, _TALLEST))
    figure.draw_without_rendering()


def _legend(
    make: Callable[..., Legend], old: Legend, over: Axes | Figure, size: int, **where: Any
) -> Legend:
    names = [text.get_text() for text in old.get_texts()]
    room = over.bbox.width
    letters = int(room / over.figure.dpi / (_LETTER * size)) - 6  # less the handle
    spacing = {"handlelength": 1.6, "handletextpad": 0.5, "columnspacing": 1.2, "borderpad": 0.1}
    counts = sorted({math.ceil(len(names) / rows) for rows in range(1, len(names) + 1)})
    for columns in reversed(counts or [1]):
        box = make(
            old.legend_handles, ["-"] * len(names), ncols=columns, fontsize=size, frameon=False,
            title=old.get_title().get_text(), title_fontsize=size, borderaxespad=0.2,
            **spacing, **where,
        )  # fmt: skip
        for text, name in zip(box.get_texts(), names, strict=True):
            text.set(text=_filled(name, letters), parse_math=False)
        if columns == 1 or box.get_window_extent().width <= 0.97 * room:
            break
        box.remove()
    for line in box.findobj(Line2D):
        line.set_linewidth(_THINNER * line.get_linewidth())
    return box


def _fit_labels(axes: Axes) -> None:
    """Wrap a title or an axis's label that is longer than its axes."""
    across = [(text, "width") for text in (*_titles(axes), axes.xaxis.label)]
    for text, side in (*across, (axes.yaxis.label, "height")):
        length, room = getattr(text.get_window_extent(), side), getattr(axes.bbox, side)
        if length > room:
            longest = max(map(len, text.get_text().splitlines()))
            letters = int(0.95 * longest * room / length)
            text.set_text(textwrap.fill(text.get_text(), max(letters, 1), break_long_words=False))


def _is_crowded(axes: Axes, which: Literal["major", "both"] = "major") -> bool:
    low, high = sorted(axes.get_xlim())
    labels = [x for x in axes.get_xticklabels(which=which) if low <= x.get_position()[0] <= high]
    boxes = [x.get_window_extent() for x in labels if x.get_text() and not x.get_rotation()]
    gap = 3 / 72 * axes.figure.dpi
    return any(b.x0 - a.x1 < gap for a, b in pairwise(sorted(boxes, key=lambda box: box.x0)))


def _fit_ticks(axes: Axes) -> None:
    """Fewer numbers along the bottom if they touch; names are turned instead."""
    locator = axes.xaxis.get_major_locator()
    if axes.get_xscale() == "log" and _is_crowded(axes, "both"):
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter("{x:,.10g}")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    for bins in (5, 4, 3, 2, 1) if isinstance(locator, MaxNLocator) else ():
        if _is_crowded(axes):
            locator.set_params(nbins=bins, min_n_ticks=min(bins, 2))  # type: ignore[call-arg]
    if _is_crowded(axes):
        axes.tick_params(axis="x", labelrotation=90)
    for label in axes.get_xticklabels():
        if 0 < label.get_rotation() < 45:
            label.set_rotation(45)


def _fit_annotations(axes: Axes) -> None:
    """Widen the scale until the notes on the data are inside, and lift one that covers another."""
    notes = [x for x in axes.texts if isinstance(x, Annotation) and x.anncoords == "offset points"]
    for _ in range(3 if notes else 0):
        boxes, frame = [note.get_window_extent() for note in notes], axes.bbox
        gap = 2 / 72 * axes.figure.dpi
        left = min(frame.x0, *(box.x0 - gap for box in boxes))
        right = max(frame.x1, *(box.x1 + gap for box in boxes))
        if right - left < 1.5 * frame.width:
            ends = axes.transData.inverted().transform([(left, frame.y0), (right, frame.y0)])
            axes.set_xlim(ends[0, 0], ends[1, 0])
    notes.sort(key=lambda note: note.get_window_extent().y0)
    for place, note in enumerate(notes):
        for lower in notes[:place]:
            own, other = note.get_window_extent(), lower.get_window_extent()
            if own.overlaps(other):
                x, y = note.xyann
                note.xyann = (x, y + 1 + (other.y1 - own.y0) * 72 / axes.figure.dpi)


def _draw_inside(figure: Figure, panels: Sequence[Axes]) -> None:
    """Widen the margins by whatever sticks out, as the labels of three-dimensional axes do."""
    size, margins = figure.get_size_inches(), np.zeros((2, 2))
    for _ in range(_MOST_TRIES):
        drawn = figure.get_tightbbox()
        outside = np.maximum([np.negative(drawn.min), drawn.max - size], 0)
        if outside.max() <= _SLACK:
            break
        margins += (1.5 * outside + _SLACK * (outside > 0)) / size
        rect = (*margins[0], *(1 - margins.sum(axis=0)))
        figure.set_layout_engine("constrained", rect=rect, **_PADS)
        figure.draw_without_rendering()
    least = min((min(axes.bbox.size) / figure.dpi for axes in panels), default=math.inf)
    if outside.max() > _SLACK or least < _SMALLEST_AXES:
        raise InputError(
            f"This plot does not fit a width of {25.4 * size[0]:.0f} mm with legible type. Choose "
            "a greater width, or show fewer things in it."
        )
