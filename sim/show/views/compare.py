"""Cases side by side, with paired differences."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

from lotsim.estimation.estimate import Estimate
from lotsim.layout import CASH_RISKS
from lotsim.results.compare import Comparison
from lotsim.results.records import Tables, estimate_columns, frame
from lotsim.results.wording import decimals, number
from lotsim.search.figures import TAILS
from lotsim.show.views.blocks import INTERVAL, Block, Table, Text, figure_cells, notes
from lotsim.show.views.figures import SERVICE, money_decimals
from lotsim.show.views.result import how_it_was_run

if TYPE_CHECKING:
    import pandas as pd

_SHARE_ROUNDING = 1e-12  # a service figure is a ratio of sums, so 100% may come out just below 1


def view(comparison: Comparison) -> list[Block]:
    results = comparison.results
    blocks: list[Block] = [
        Text(f"{results[0].model}: {len(results)} cases on the same random numbers", "heading"),
        Text(how_it_was_run(max(results, key=lambda result: result.is_random))),
    ]
    for place in range(1, len(results)):
        blocks += against_the_first(comparison, place)
    return blocks + notes(comparison.notes)


def against_the_first(comparison: Comparison, place: int) -> list[Block]:
    base, name, sense = comparison.labels[0], comparison.labels[place], comparison.sense
    difference = comparison.differences[place - 1]
    gap = sense.shown(difference.ledger["profit"])
    verdict = f"On average, {name} and {base} cannot be told apart."
    if not gap.covers(0):
        verb, side = "costs" if sense.is_cost else "earns", "more" if gap.value > 0 else "less"
        verdict = f"On average, {name} {verb} {number(abs(gap.value), 5)} {side} than {base}."
    if comparison.results[place].is_random:
        verdict += (
            f" Given the same luck it does better in {difference.p_better.value:.1%} of runs."
        )
    verdict = f"{verdict} {comparison.dominance_text(place)}".strip()
    columns = ["", base, name, "difference", INTERVAL]
    return [Table(columns, list(_rows(comparison, place))), Text(verdict)]


def _rows(comparison: Comparison, place: int) -> Iterator[list[str]]:
    """The ledger, then the risk; then the service, measures and plan. A missing line is zero."""
    pair, sense = (comparison.results[0], comparison.results[place]), comparison.sense
    gaps, figures = comparison.gaps[place - 1], [result.all_figures() for result in pair]
    money = [line for result in pair for line in result.ledger if line != "profit"] + ["profit"]
    if any(result.is_random for result in pair):
        money += ["sd", "quantile", "cvar"]
    measures = [name for result in pair for name in result.layout.measures]
    cash = [k for k in CASH_RISKS if "sd" in money or k != "drawdown_quantile"]
    for name in dict.fromkeys([*money, *SERVICE, *cash, *measures, *pair[0].figures]):
        if name not in gaps:
            continue
        both = [sense.shown(each.get(name, Estimate.exact(0)), name) for each in figures]
        # A line of zeros, or perfect service in both cases, is left out.
        is_idle = all(
            abs(each.value - (name in SERVICE[:2])) <= _SHARE_ROUNDING * (name in SERVICE)
            for each in both
        )
        if is_idle and name not in ("profit", "p_ruin"):
            continue
        places = decimals(each.value for each in both)
        if name in money:
            places = max(map(money_decimals, comparison.results))
        values = (figure_cells(name, each, places)[0] for each in both)
        gap = figure_cells(name, sense.shown(gaps[name], name), places, "+")
        level = pair[0].risk.level if pair[0].risk and name in TAILS else ""
        yield [sense.label(f"{name}:{level}"), *values, *gap]


def tables(comparison: Comparison) -> Tables:
    return {"comparison": lambda: _long_table(comparison)}


def _long_table(comparison: Comparison) -> "pd.DataFrame":
    gaps = [{}, *comparison.gaps]
    return frame(
        {"case": label, "figure": name, **asdict(figure)}
        | estimate_columns("difference", gap.get(name))
        for label, result, gap in zip(comparison.labels, comparison.results, gaps, strict=True)
        for name, figure in result.all_figures().items()
    )
