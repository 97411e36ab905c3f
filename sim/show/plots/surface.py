"""Profit over one decision as a curve, and over two as contours and as a surface."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lotsim.array_types import Floats
from lotsim.results.surface import Surface
from lotsim.results.wording import settings_text
from lotsim.show.plots import style
from lotsim.show.views.surface import shape_words

_BANDS = 9  # between contours


def plots(surface: Surface) -> style.Plots:
    if len(surface.axes) == 1:
        return {"curve": lambda: plot_curve(surface)}
    return {"contour": lambda: plot_contour(surface), "surface": lambda: plot_surface(surface)}


def plot_curve(surface: Surface) -> Figure:
    figure, (axes,) = style.new_figure(title=_title(surface))
    ((name, places),) = surface.axes.items()
    values, is_barred = _heights(surface)
    dots = "o" if isinstance(places[0], int) else ""
    axes.plot(places, np.where(is_barred, np.nan, values), f"{dots}-", markersize=3)
    if is_barred.any():
        axes.plot(
            places, values, f"{dots}:", color=style.GREY, zorder=1, label="breaks a constraint"
        )
    _mark_best(surface, axes, _best_height(surface))
    style.plain_numbers(axes)
    _ticks(surface, axes)
    style.label(axes, x=name, y=_goal(surface))
    style.legend(axes)
    return figure


def plot_contour(surface: Surface) -> Figure:
    figure, (axes,) = style.new_figure(title=_title(surface), size=(6.4, 5.0))
    (x_name, x), (y_name, y) = surface.axes.items()
    values, is_barred = (each.T for each in _heights(surface))
    levels, colours = _colours(surface, values)
    filled = axes.contourf(x, y, values, levels, **colours)
    if _has_squares(values):
        axes.contour(x, y, values, levels[1:-1], colors="white", linewidths=0.5, linestyles="-")
    else:  # Bounds leave too narrow a strip for contours.
        axes.scatter(*np.meshgrid(x, y), c=values, s=16, marker="s", **colours)
    if is_barred.any():
        axes.contourf(x, y, is_barred, [0.5, 1.5], colors="white", alpha=0.6, hatches=["//"])
        axes.fill([], [], fill=False, hatch="////", linewidth=0, label="breaks a constraint")
    _mark_best(surface, axes)
    bar = axes.figure.colorbar(filled, ax=axes, ticks=levels, format=style.PlainNumbers())
    bar.ax.tick_params(labelsize=9, color=style.GREY, labelcolor=style.INK)
    style.label(bar.ax, y=_goal(surface))
    axes.grid(visible=False)
    style.plain_numbers(axes)
    _ticks(surface, axes)
    style.label(axes, x=x_name, y=y_name)
    style.legend(axes, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2)
    return figure


def plot_surface(surface: Surface) -> Figure:
    figure, (flat,) = style.new_figure(title=_title(surface), size=(6.4, 5.4))
    axes: Any = flat
    if flat.name != "3d":
        axes = flat.figure.add_subplot(flat.get_subplotspec(), projection="3d")
        flat.set_axis_off()
    axes.computed_zorder = False  # The best policy's mark is never hidden.
    (x_name, x), (y_name, y) = surface.axes.items()
    values, is_barred = (each.T for each in _heights(surface))
    _, colours = _colours(surface, values)
    grid = np.meshgrid(x, y)
    allowed = np.where(is_barred, np.nan, values)
    if _has_squares(allowed):
        look = {"rcount": len(y), "ccount": len(x), "edgecolor": (1, 1, 1, 0.4), "linewidth": 0.2}
        axes.plot_surface(*grid, allowed, **look, **colours)
    else:
        axes.scatter(*grid, allowed, s=8, color=style.BLUE)
    if is_barred.any():
        axes.plot_wireframe(*grid, values, color=style.GREY, linewidth=0.2, zorder=0)
    _mark_best(surface, axes, _best_height(surface))
    axes.view_init(elev=26, azim=-60)
    axes.set_box_aspect((4, 4, 3), zoom=0.9)
    _ticks(surface, axes, most=4)
    axes.zaxis.set_major_locator(MaxNLocator(4))
    axes.zaxis.set_major_formatter(style.PlainNumbers())
    axes.tick_params(labelsize=9, labelcolor=style.INK, pad=0)
    axes.tick_params(axis="z", pad=5)
    style.label(axes, x=x_name, y=y_name)
    axes.set_zlabel(_goal(surface), size=9.5, color=style.INK, labelpad=12)
    style.legend(axes, loc="upper left", borderaxespad=0)
    return figure


def _goal(surface: Surface) -> str:
    return style.capital(surface.sense.label(surface.objective))


def _title(surface: Surface) -> str:
    return f"{_goal(surface)} over {' and '.join(surface.axes)}: {surface.case.name}"


def _heights(surface: Surface) -> tuple[Floats, Floats]:
    """The objective as the reader sees it, and where it breaks a constraint."""
    values = surface.sign * surface.values
    return values, np.reshape([x.barrier == "constraint" for x in surface.cells], values.shape)


def _has_squares(values: Floats) -> bool:
    """Whether any four neighbours all have a value."""
    return bool(np.isfinite(np.diff(np.diff(values), axis=0)).any())


def _best_height(surface: Surface) -> float:
    """On the grid's own sample if the grid holds the best policy, so that its mark is on it."""
    assert surface.best.search
    best = tuple(surface.policy[name] for name in surface.axes)
    on_grid = (cell.value for cell in surface.cells if cell.spot == best)
    return surface.sign * next(on_grid, surface.best.search.value.value)


def _mark_best(surface: Surface, axes: Axes, *height: float) -> None:
    best = {name: surface.policy[name] for name in surface.axes}
    is_inside = all(x[0] <= best[name] <= x[-1] for name, x in surface.axes.items())
    axes.plot(
        *([each] if is_inside else [] for each in (*best.values(), *height)),
        "o",
        color=style.RED,
        markeredgecolor="white",
        clip_on=False,
        in_layout=False,
        zorder=5,
        label=f"{settings_text(best, 4)}: {shape_words(surface)}",
    )


def _ticks(surface: Surface, axes: Axes, most: int = 5) -> None:
    for axis, values in zip((axes.xaxis, axes.yaxis), surface.axes.values(), strict=False):
        is_whole = isinstance(values[0], int)
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=is_whole))


def _colours(surface: Surface, values: Floats) -> tuple[Floats, dict[str, Any]]:
    """Levels that crowd toward the best, so that a quadratic peak has evenly spaced rings."""
    sign = -1 if surface.is_minimised else 1
    top, span = float(np.nanmax(sign * values)), float(np.nanmax(values) - np.nanmin(values))
    span = max(span, 1e-6 * abs(top)) or 1.0  # A flat surface still needs distinct levels.
    unit = 10.0 ** np.floor(np.log10(span / _BANDS**2))
    inner = np.round((top - span * (np.arange(1, _BANDS) / _BANDS) ** 2) / unit)
    ends = np.floor((top - span) / unit), np.ceil(top / unit)
    levels = np.unique(sign * unit * np.append(inner, ends))
    shades = colormaps["viridis_r" if surface.is_minimised else "viridis"]
    return levels, {"cmap": shades, "norm": BoundaryNorm(levels, shades.N)}
