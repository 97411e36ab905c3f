"""Fitted distributions and rates against the data that gave them."""

import math
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lotsim.experiments.fitting import LifetimeFit, SalesFit
from lotsim.experiments.fitting.results import in_words
from lotsim.experiments.fitting.survival import FAMILIES, kaplan_meier, survival
from lotsim.experiments.fitting.units import DAYS_IN
from lotsim.experiments.plots import style
from lotsim.sim.scenario import Empirical, Law, parse_horizon

_MOST_BARS = 120
_MOST_MARKS = 300


def plot_lifetimes(fit: LifetimeFit) -> Figure:
    figure, (axes,) = style.new_figure(title=f"Lifetimes in {fit.source}", size=(8.6, 4.4))
    times, ended = fit.data["duration"].to_numpy(), fit.data["ended"].to_numpy()
    steps, shares = kaplan_meier(times, ended)
    observed: dict[str, Any] = {"color": style.INK, "zorder": 3}
    axes.step([0, *steps], [1, *shares], where="post", lw=1.3, label="Kaplan-Meier", **observed)
    if len(running := np.unique(times[~ended])):
        running = running[:: math.ceil(len(running) / _MOST_MARKS)]
        heights = shares[np.searchsorted(steps, running)]
        axes.plot(running, heights, "|", markersize=8, label="still running", **observed)

    grid = np.linspace(0, 1.15 * times.max(), 400)
    colours = dict(zip(FAMILIES, style.SERIES, strict=False))
    for row in fit.table.itertuples():
        law, is_chosen = parse_horizon(row.horizon), row.family == fit.horizon.kind
        assert isinstance(law, Law)
        axes.plot(
            grid,
            survival(law, grid),
            "-" if is_chosen else "--",
            color=colours[row.family],
            linewidth=2.4 if is_chosen else 1.1,
            label=f"{row.family}, AICc +{row.delta_aicc:.1f}" + (" (chosen)" if is_chosen else ""),
        )
    axes.set(xlim=(0, grid[-1]), ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    style.label(axes, x=f"Time in {fit.time_unit}s", y="Share that lasts longer")
    style.legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def plot_sales(fit: SalesFit) -> Figure:
    panels = 2 if fit.order_size else 1
    figure, axes = style.new_figure(1, panels, title=f"Sales in {fit.source}")
    _draw_rate(axes[0], fit)
    if fit.order_size:
        _draw_sizes(axes[1], fit.order_size)
    return figure


def _draw_rate(axes: Axes, fit: SalesFit) -> None:
    step = 1 if len(fit.data) <= _MOST_BARS else 7 * math.ceil(len(fit.data) / 7 / _MOST_BARS)
    bars = fit.data.groupby(np.arange(len(fit.data)) // step)[["days", "units"]].sum()
    edges = np.datetime64(fit.first_day) + np.append(0, bars["days"].cumsum())
    rates = bars["units"] / bars["days"] * DAYS_IN[fit.time_unit]
    span = "" if step == 1 else f", {bars['days'].iloc[0]} days at a time"
    axes.stairs(rates, edges, fill=True, color=style.SKY, alpha=0.6, label=f"sold{span}")
    axes.axhline(fit.rate.value, color=style.INK, linewidth=1.4, label=f"rate {in_words(fit.rate)}")
    if math.isfinite(fit.rate.high):
        axes.axhspan(fit.rate.low, fit.rate.high, color=style.INK, alpha=0.12, linewidth=0)
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    formatter = dates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    axes.yaxis.set_major_formatter(style.PlainNumbers())
    axes.set_xlim(edges[0], edges[-1])
    axes.set_ylim(top=1.22 * axes.get_ylim()[1])
    style.label(axes, title="Demand", y=f"Units per {fit.time_unit}")
    style.legend(axes, loc="upper left")


def _draw_sizes(axes: Axes, sizes: Empirical) -> None:
    values, chances = sizes.outcomes()
    if values[-1] <= 60 and not (values % 1).any():
        axes.bar(values, chances, color=style.BLUE)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        measure = "Share of orders"
    else:  # Bars would show the binning and not the orders.
        axes.step([0, *values], [0, *np.cumsum(chances)], where="post", color=style.BLUE)
        axes.xaxis.set_major_formatter(style.PlainNumbers())
        measure = "Share of orders up to this size"
    axes.axvline(
        sizes.expectation, color=style.INK, ls="--", lw=1.2, label=f"mean {sizes.expectation:.4g}"
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.label(axes, title="Order sizes", x="Units in one order", y=measure)
    style.legend(axes)
