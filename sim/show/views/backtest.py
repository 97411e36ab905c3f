"""A replay beside its promise."""

from collections.abc import Iterator
from dataclasses import asdict

from lotsim.results.backtest import Backtest
from lotsim.results.records import Tables, frame
from lotsim.results.wording import decimals, fixed, settings_text
from lotsim.show.views.blocks import PERCENTAGES, Block, Table, Text, notes
from lotsim.show.views.inputs import input_blocks


def view(test: Backtest) -> list[Block]:
    days, policy = (test.last_day - test.first_day).days + 1, settings_text(test.case.policy)
    runs = f"{test.run.reps:,} simulated runs" if test.run.reps > 1 else "a run without noise"
    return [
        Text(f"{test.case.name}: backtest" + (f" of {policy}" if policy else ""), "heading"),
        Text(test.verdict),
        figures_table(test),
        Text(
            f"Totals for the {days:,} days from {test.first_day} to {test.last_day}. "
            f"The promise is from {runs} of that length."
        ),
        *input_blocks(test.input_uncertainty, test.sense),
        *notes(test.notes),
    ]


def figures_table(test: Backtest) -> Table:
    return Table(["", "replayed", "promised", "95% of runs", ""], list(_rows(test)), words=(0, 4))


def _rows(test: Backtest) -> Iterator[list[str]]:
    money = [name for name in test.ledger if name != "profit"] + ["profit"]
    places = decimals(test.figures[name].promised for name in money)
    for name in dict.fromkeys(["demanded", *money, *test.figures]):
        figure = test.figures[name]
        values = [figure.replayed, figure.promised, figure.low, figure.high]
        if not any(values) and name not in ("profit", "fill_rate"):
            continue
        if name == "profit" and test.sense.is_cost:
            values = [-figure.replayed, -figure.promised, -figure.high, -figure.low]
        own = places if name in (*money, "peak_cash_need") else decimals(values, 4)
        replayed, promised, low, high = (
            f"{x:.2%}" if name in PERCENTAGES else fixed(x, own) for x in values
        )
        words = "units demanded" if name == "demanded" else test.sense.label(name)
        spread = f"{low} to {high}" if low != high else ""
        yield [words, replayed, promised, spread, "failed" if figure.failed else ""]


def tables(test: Backtest) -> Tables:
    return {
        "backtest": lambda: frame({"figure": k, **asdict(x)} for k, x in test.figures.items()),
        "path": lambda: test.path,
    }
