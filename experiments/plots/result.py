"""How profit varies: its distribution, its course over time, and how the estimate settles."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lotsim.experiments.plots import style
from lotsim.experiments.results.result import Result
from lotsim.experiments.results.wording import label, number, percent, settings_text
from lotsim.experiments.views.result import METHODS
from lotsim.sim.columns import Column
from lotsim.sim.engine import Simulator
from lotsim.sim.estimation.run import convergence
from lotsim.sim.estimation.sampling import stratified_shares
from lotsim.sim.execution import Executor, open_executor
from lotsim.sim.scenario import Cycle, Fixed, LongRun, Scenario
from lotsim.sim.scenario.distributions import Floats
from lotsim.sim.scenario.workload import typical_cycle
from lotsim.sim.streams import Streams

_MOST_ROWS = 2**17
_BINS = 60
_FAN_PATHS, _FAN_TIMES, _FAN_CYCLES = 400, 360, 6


def plots(result: Result) -> style.Plots:
    found: style.Plots = {"search": lambda: plot_search(result)} if result.search else {}
    if result.is_random:
        found["distribution"] = lambda: plot_distribution(result)
        if not result.own_processes:
            found["fan"] = lambda: plot_fan(result)
        found["convergence"] = lambda: plot_convergence(result)
    return found


def _name(result: Result) -> str:
    return f"{result.model} at {settings_text(result.policy, 4)}"


def plot_distribution(result: Result) -> Figure:
    risk, profits = result.risk, result.sample(_MOST_ROWS)[:, Column.PROFIT]
    assert risk is not None
    figure, (axes,) = style.new_figure(title=f"Profit of {_name(result)}", size=(8.6, 4.2))
    low, high = np.quantile(profits, [0.0005, 0.9995])
    width = (high - low) / _BINS or max(abs(high), 1) / 100
    # The quantile is a bin's edge, so that the tail is coloured exactly.
    cut = risk.quantile.value
    edges = cut + width * np.arange((low - cut) // width - 1, (high - cut) // width + 2)
    shares = np.histogram(np.nextafter(profits.clip(low, high), -np.inf), edges)[0] / len(profits)
    tail = edges[:-1] < cut - width / 2
    for part, colour, name in (
        (tail, style.RED, f"worst {percent(risk.level)}"),
        (~tail, style.SKY, ""),
    ):
        axes.bar(edges[:-1][part], shares[part], width, align="edge", color=colour, label=name)
    marks = [
        ("CVaR", risk.cvar.value, style.RED, ":"),
        (f"{percent(risk.level)} quantile", cut, style.RED, "--"),
        ("mean", result.profit.value, style.INK, "-"),
    ]
    for name, value, colour, dashes in marks:
        axes.axvline(value, color=colour, ls=dashes, lw=1.3, label=f"{name} {number(value, 4)}")
    second, tallest = np.argsort(shares)[-2:]
    if shares[tallest] > 3 * shares[second] > 0:  # One spike would flatten the tail.
        axes.set_ylim(top=1.5 * shares[second])
        is_right = tallest > len(shares) / 2
        axes.annotate(
            f"{shares[tallest]:.0%} of runs, cut off",
            (edges[tallest + (not is_right)], 1.42 * shares[second]),
            (-4 if is_right else 4, 0),
            textcoords="offset points",
            ha="right" if is_right else "left",
            size=8.5,
            backgroundcolor="white",
        )
    style.plain_numbers(axes)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    style.label(axes, x=f"Profit of one run{result.per_time}", y="Share of runs")
    style.legend_above(axes)
    return figure


def plot_fan(result: Result) -> Figure:
    """Stock while the business lasts, and profit, which stays put once the horizon has come."""
    scenario, streams = result.scenario, Streams(result.seed or 0)
    cycle = typical_cycle(scenario)
    if isinstance(scenario.horizon, Cycle | LongRun):
        scenario = scenario.model_copy(update={"horizon": Fixed(value=2 * _FAN_CYCLES * cycle)})
    simulator = Simulator(scenario)
    horizons = simulator.horizons(stratified_shares(streams, 0, _FAN_PATHS))[:, None]
    end = float(np.quantile(horizons, 0.9))
    early = np.linspace(0, min(end, _FAN_CYCLES * cycle), _FAN_TIMES)[1:]
    whole = np.linspace(0, end, _FAN_TIMES)[1:]

    with result.run.executor() as executor:
        rows = _paths(simulator, streams, np.tile(early, (_FAN_PATHS, 1)), executor)
        stock = rows[..., Column.LEFT] - rows[..., Column.WAITING]
        rows = _paths(simulator, streams, np.minimum(whole, horizons), executor)
    profit = rows[..., Column.PROFIT] - np.where(whole < horizons, rows[..., Column.SALVAGE], 0)

    figure, (goods, money) = style.new_figure(
        2, title=f"Many runs of {_name(result)}", size=(8.6, 5.8)
    )
    _draw_fan(goods, early, stock, style.BLUE)
    _draw_fan(money, whole, profit, style.GREEN)
    time = style.time_label(result.time_unit)
    style.label(goods, x=f"{time}: the first cycles", y="Stock less backlog")
    style.label(money, x=time, y="Profit so far")
    return figure


def _paths(simulator: Simulator, streams: Streams, times: Floats, executor: Executor) -> Floats:
    size = simulator.chunk_size
    parts = ((first, times[first : first + size]) for first in range(0, len(times), size))
    return np.concatenate(list(executor.map(partial(_some, simulator.scenario, streams), parts)))


def _some(scenario: Scenario, streams: Streams, part: tuple[int, Floats]) -> Floats:
    return Simulator(scenario).paths(streams, *part)


def _draw_fan(axes: Axes, times: Floats, paths: Floats, colour: str) -> None:
    lowest, low, median, high, highest = np.quantile(paths, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    axes.plot(times, median, color=colour, lw=1.3, label="median")
    if (highest > lowest).any():
        axes.fill_between(times, low, high, color=colour, alpha=0.35, lw=0, label="middle 50%")
        axes.fill_between(
            times, lowest, highest, color=colour, alpha=0.15, lw=0, label="middle 90%"
        )
    else:
        axes.lines[-1].set_label("the same in every run")
    axes.set_xlim(0, times[-1])
    style.plain_numbers(axes)
    style.legend_above(axes)


def plot_convergence(result: Result) -> Figure:
    settings: dict[str, Any] = result.settings | {"reps": min(result.reps, _MOST_ROWS)}
    with open_executor() as executor:
        runs = convergence(
            result.scenario, processes=result.processes, executor=executor, **settings
        )
    title = f"How the estimate settles: {_name(result)}"
    figure, (axes,) = style.new_figure(title=title, size=(8.6, 4.2))
    reps, profits = [run.reps for run in runs], [run.ledger["profit"] for run in runs]
    axes.plot(
        reps, [each.value for each in profits], "o-", ms=4, label=f"{result.sampling} estimate"
    )
    style.band(axes, reps, profits, style.BLUE, "95% interval")
    if result.exact:
        axes.axhline(result.exact["profit"], color=style.INK, ls="--", lw=1, label="exact")
    axes.set_xscale("log", base=2)
    style.plain_numbers(axes)
    style.label(axes, x="Replications", y=f"Mean profit{result.per_time}")
    style.legend_above(axes)
    return figure


def plot_search(result: Result) -> Figure:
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
