"""One case: how its profit varies, what its parts add, and how its search went."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import stdtrit

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.engine import Simulator
from lotsim.estimation.estimate import CONFIDENCE, Estimate
from lotsim.estimation.sampling import batch_edges, stratified_shares
from lotsim.execution import Executor
from lotsim.results.result import Result
from lotsim.results.search import Search
from lotsim.results.sense import Sense
from lotsim.results.wording import number, percent, settings_text
from lotsim.scenario import Fixed, Scenario
from lotsim.scenario.scales import typical_cycle
from lotsim.show.plots import style
from lotsim.show.plots.assumptions import plot_assumptions
from lotsim.show.views.result import headline
from lotsim.show.views.search import method_name, stage_name
from lotsim.streams import Streams
from lotsim.version import __version__

_MOST_ROWS = 2**17  # More would take longer, and look the same.
_BINS = 60
_CLIPPED_TAIL = 0.0005  # The histogram's end bins take in this share, so outliers do not widen it.
_FAN_PATHS, _FAN_TIMES, _FAN_CYCLES = 400, 360, 6
_FEWEST_BATCHES = 4  # With fewer, the first intervals are so wide that they flatten the rest.
_MOST_BARS = 25
_VISIBLE = 0.003  # an interval narrower than this share of the plot would hide under its line


def plots(result: Result) -> style.Plots:
    """Plots of one scenario's paths would show one item, or one value, as if it were all."""
    has_paths = result.is_random and result.is_plain
    offered = [
        ("assumptions", plot_assumptions, result.search and result.search.assumptions),
        ("membership", plot_membership, result.fuzzy),
        ("items", plot_items, result.by_item),
        ("search", plot_search, result.search and result.search.history),
        ("distribution", plot_distribution, result.is_random and not result.fuzzy),
        ("fan", plot_fan, has_paths and not result.own_processes),
        ("convergence", plot_convergence, has_paths),
    ]
    return {name: partial(plot, result) for name, plot, applies in offered if applies}


def _name(result: Result) -> str:
    again = f", run again by lotsim {__version__}" if result.version != __version__ else ""
    return f"{result.model} at {settings_text(result.policy, 4)}{again}"


def plot_distribution(result: Result) -> Figure:
    risk, profits = result.risk, result.sample(_MOST_ROWS)[:, Column.PROFIT]
    assert risk is not None
    sense = result.sense
    word = sense.word.capitalize()
    figure, (axes,) = style.new_figure(title=f"{word} of {_name(result)}", size=(8.6, 4.2))
    low, high = np.quantile(profits, [_CLIPPED_TAIL, 1 - _CLIPPED_TAIL])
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
        starts, step = sense.sign * edges[:-1][part], sense.sign * width
        axes.bar(starts, shares[part], step, align="edge", color=colour, label=name)
    marks = [
        ("CVaR", risk.cvar.value, style.RED, ":"),
        (sense.label(f"quantile:{risk.level}"), cut, style.RED, "--"),
        ("mean", result.profit.value, style.INK, "-"),
    ]
    for name, profit, colour, dashes in marks:
        value = sense.sign * profit
        axes.axvline(value, color=colour, ls=dashes, lw=1.3, label=f"{name} {number(value, 4)}")
    second, tallest = np.argsort(shares)[-2:]
    if shares[tallest] > 3 * shares[second] > 0:  # One spike would flatten the tail.
        axes.set_ylim(top=1.5 * shares[second])
        is_high = tallest > len(shares) / 2
        is_right = is_high != sense.is_cost
        axes.annotate(
            f"{shares[tallest]:.0%} of runs, cut off",
            (sense.sign * edges[tallest + (not is_high)], 1.42 * shares[second]),
            (-4 if is_right else 4, 0),
            textcoords="offset points",
            ha="right" if is_right else "left",
            size=8.5,
            backgroundcolor="white",
        )
    style.plain_numbers(axes)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    style.label(axes, x=f"{word} of one run{result.per_time}", y="Share of runs")
    style.legend_above(axes)
    return figure


def plot_fan(result: Result) -> Figure:
    """Quantiles over many runs of stock, and of profit, which is constant after a run's horizon."""
    scenario, streams = result.scenario, Streams(result.seed or 0)
    cycle = typical_cycle(scenario)
    if scenario.is_lasting:
        scenario = scenario.model_copy(update={"horizon": Fixed(value=2 * _FAN_CYCLES * cycle)})
    simulator = Simulator(scenario)
    horizons = simulator.horizons(stratified_shares(streams, 0, _FAN_PATHS), streams)[:, None]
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
    _draw_fan(money, whole, result.sense.sign * profit, style.GREEN)
    time = style.time_label(result.time_unit)
    style.label(goods, x=f"{time}: the first cycles", y="Stock less backlog")
    style.label(money, x=time, y=f"{result.sense.word.capitalize()} so far")
    return figure


def _paths(simulator: Simulator, streams: Streams, times: Floats, executor: Executor) -> Floats:
    size = simulator.chunk_size
    parts = ((first, times[first : first + size]) for first in range(0, len(times), size))
    return np.concatenate(
        list(executor.map(partial(_chunk_of_paths, simulator.scenario, streams), parts))
    )


def _chunk_of_paths(scenario: Scenario, streams: Streams, part: tuple[int, Floats]) -> Floats:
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
    sense, title = result.sense, f"How the estimate settles: {_name(result)}"
    figure, (axes,) = style.new_figure(title=title, size=(8.6, 4.2))
    running = _running_means(result)
    reps, means = list(running), [sense.shown(each) for each in running.values()]
    axes.plot(reps, [each.value for each in means], lw=1.4, label=f"{result.sampling} estimate")
    style.band(axes, reps, means, style.BLUE, "95% interval")
    if result.controls:
        final = [sense.shown(result.profit)] * 2
        style.band(axes, [reps[0], reps[-1]], final, style.ORANGE, "with control variates")
    if result.exact:
        exact = sense.sign * result.exact["profit"]
        axes.axhline(exact, color=style.INK, ls="--", lw=1, label="exact")
    style.plain_numbers(axes)
    style.label(axes, x="Replications", y=f"Mean {sense.word}{result.per_time}")
    style.legend_above(axes)
    return figure


def _running_means(result: Result) -> dict[int, Estimate]:
    """Mean profit after each batch of the run's own rows. Only whole batches are fair samples."""
    rows, layout, sampling = result.sample(_MOST_ROWS), result.layout, result.run.sampling
    edges = batch_edges(sampling, result.reps)
    edges = (
        edges[edges <= len(rows)]
        if result.origin.rows is not None
        else batch_edges(sampling, len(rows))
    )
    profits = np.add.reduceat(rows[:, layout.mean_column("profit")], edges[:-1])
    spans = (
        np.diff(edges) if layout.span is None else np.add.reduceat(rows[:, layout.span], edges[:-1])
    )
    found = {}
    for count in range(max(min(_FEWEST_BATCHES, len(profits)), 2), len(profits) + 1):
        total, span = profits[:count], spans[:count]
        mean = float(total.sum() / span.sum())
        stderr = float(np.std(total - mean * span, ddof=1) * count**0.5 / span.sum())
        reach = stderr * float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
        found[int(edges[count])] = Estimate(mean, stderr, mean - reach, mean + reach)
    return found


def plot_membership(result: Result) -> Figure:
    fuzzy, sense = result.fuzzy, result.sense
    assert fuzzy is not None
    title = f"Fuzzy expected {sense.word} of {result.model} at {headline(result)}"
    figure, (axes,) = style.new_figure(title=title, size=(8.6, 4.2))
    alphas = [cut.alpha for cut in fuzzy.cuts]
    least = [sense.shown(cut.least.profit) for cut in fuzzy.cuts]
    greatest = [sense.shown(cut.greatest.profit) for cut in fuzzy.cuts]
    outline = [end.value for end in (*least, *reversed(greatest))], [*alphas, *reversed(alphas)]
    axes.fill(*outline, color=style.SKY, alpha=0.25, lw=0)
    axes.plot(*outline, ".-", color=style.BLUE)
    width = abs(greatest[0].value - least[0].value)
    for ends, name in ((least, "95% interval"), (greatest, "")):
        if max(end.half_width for end in (*least, *greatest)) > _VISIBLE * width:
            lows, highs = [end.low for end in ends], [end.high for end in ends]
            axes.fill_betweenx(alphas, lows, highs, color=style.GREY, alpha=0.4, lw=0, label=name)
    marks = zip(
        fuzzy.values.items(), ("-", "--", ":"), (style.INK, style.INK, style.RED), strict=False
    )
    for (name, value), dashes, colour in marks:
        shown = sense.shown(value).value
        axes.axvline(shown, color=colour, ls=dashes, lw=1.2, label=f"{name} {number(shown, 4)}")
    axes.set_ylim(0, 1.04)
    style.plain_numbers(axes)
    style.label(axes, x=f"Expected {sense.word}{result.per_time}", y="Membership (alpha)")
    style.legend_above(axes)
    return figure


def plot_items(result: Result) -> Figure:
    assert result.by_item is not None
    sense = result.sense
    amounts = {name: sense.shown(item.ledger["profit"]) for name, item in result.by_item.items()}
    largest = sorted(amounts, key=lambda name: abs(amounts[name].value))[-_MOST_BARS:]
    names = sorted(largest, key=lambda name: amounts[name].value)
    part = f", the {len(names)} largest of {len(amounts):,}" * (len(names) < len(amounts))
    figure, (axes,) = style.new_figure(
        title=f"{style.capital(sense.word)} of each item of {result.model}{part}",
        size=(8.6, 1.6 + 0.24 * max(len(names), 5)),
    )
    shown = [amounts[name] for name in names]
    axes.barh(
        range(len(names)),
        [each.value for each in shown],
        color=[style.RED if each.value < 0 else style.SKY for each in shown],
        xerr=style.reaches(shown) if result.is_random else None,
    )
    axes.set_ylim(-0.6, len(names) - 0.4)
    style.plain_numbers(axes)
    style.name_rows(axes, names)
    style.label(axes, x=f"Mean {sense.word}{result.per_time}")
    return figure


def plot_search(result: Result) -> Figure:
    search = result.search
    assert search is not None
    title, panels = f"The search on {result.model}", bool(search.history) + bool(search.stages)
    figure, axes = style.new_figure(panels, title=title, size=(8.6, 1.4 + 2.4 * panels))
    if search.history:
        _draw_generations(axes[0], search, result.sense)
    if search.stages:
        _draw_stages(axes[-1], search, result.sense)
    return figure


def _draw_generations(axes: Axes, search: Search, sense: Sense) -> None:
    sign = sense.sign_of(search.figure)
    numbers = [generation.number for generation in search.history]
    axes.step(
        numbers,
        [sign * each.best for each in search.history],
        ".-",
        where="post",
        label="best so far",
    )
    axes.plot(numbers, [sign * each.mean for each in search.history], lw=1, label="population mean")
    final = "final policy, on fresh random numbers"
    axes.axhline(sign * search.value.value, color=style.INK, ls="--", lw=1, label=final)
    style.plain_numbers(axes)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    goal = style.capital(search.goal(sense))
    style.label(axes, x=f"Generation of the {method_name(search)}", y=goal)
    style.legend_above(axes)


def _draw_stages(axes: Axes, search: Search, sense: Sense) -> None:
    stages, rows = search.stages, np.arange(len(search.stages))
    for offset, work, colour in (-0.2, "evaluations", style.BLUE), (0.2, "replications", style.SKY):
        shares = [getattr(stage, work) / max(getattr(search, work), 1) for stage in stages]
        axes.barh(rows + offset, shares, 0.4, color=colour, label=work)
    sign = sense.sign_of(search.figure)
    bests = (number(sign * x.best) for x in stages)
    names = (
        stage_name(search, x) + (best and f"\nbest {best}")
        for x, best in zip(stages, bests, strict=True)
    )
    axes.set_yticks(rows, list(names))
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    style.label(axes, x="Share of the whole search")
    style.legend_above(axes)
