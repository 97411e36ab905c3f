"""One case: its ledger, its risk and its search."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from lotsim.experiments.results.result import MOST_ROWS_IN_A_FOLDER, Result, Search
from lotsim.experiments.results.wording import decimals, fixed, label, percent, settings_text
from lotsim.experiments.views.blocks import INTERVAL, Block, Table, Text, cells, notes, share_cells
from lotsim.experiments.views.frames import Tables, frame
from lotsim.models.case import Case
from lotsim.sim.columns import COST_LINES, INCOME_LINES

if TYPE_CHECKING:
    import pandas as pd

METHODS = {"ga": "genetic algorithm", "cmga": "contractive GA", "pso": "particle swarm"}


def heading(case: Case) -> list[Block]:
    policy = settings_text(case.policy)
    return [Text(f"{case.name} at {policy}", "heading"), Text(f"Horizon {case.horizon}.")]


def view(result: Result) -> list[Block]:
    search = result.search
    role = "at" if search is None else "is best at" if search.feasible else "comes nearest at"
    about = f"Horizon {result.horizon}. {how_it_was_run(result)}"
    if result.figures:
        about += f" It follows that {settings_text(result.figures)}."
    blocks: list[Block] = [
        Text(f"{result.model} {role} {settings_text(result.policy)}", "heading"),
        Text(about),
    ]
    if search:
        blocks += search_blocks(search)
    blocks.append(ledger_table(result))
    if result.risk:
        blocks.append(risk_table(result))
    return blocks + notes(result.notes)


def how_it_was_run(result: Result) -> str:
    if result.kind == "exact":
        return "The analytic expectation."
    if not result.is_random:
        return "Nothing is random, so one run gives the answer."
    fresh = "fresh " if result.search else ""
    return f"{result.reps:,} {fresh}replications, {result.sampling} sampling, seed {result.seed}."


def money_decimals(result: Result) -> int:
    return max(decimals(figure.value for figure in result.ledger.values()), 2)


def ledger_table(result: Result) -> Table:
    places, exact = money_decimals(result), {} if result.kind == "exact" else result.exact or {}
    used = [line for line in (*INCOME_LINES, *COST_LINES) if result.ledger[line].value]
    rows = [
        [
            ("+ " if line in INCOME_LINES else "- " if line in COST_LINES else "= ") + label(line),
            *cells(result.ledger[line], places),
            fixed(exact.get(line), places),
        ]
        for line in (*used, "profit")
    ]
    value = "exact" if result.kind == "exact" else "simulated"
    return Table([f"Ledger{result.per_time}", value, INTERVAL, "exact"], rows, has_total=True)


def risk_table(result: Result) -> Table:
    risk, operations, places = result.risk, result.operations, money_decimals(result)
    assert risk is not None
    assert operations is not None
    level, rows = percent(risk.level), []
    if result.is_random:
        rows += [
            ["standard deviation of profit", *cells(risk.sd, places)],
            ["downside deviation", *cells(risk.downside_deviation, places)],
            [f"{level} quantile", *cells(risk.quantile, places)],
            [f"CVaR, the mean of the worst {level}", *cells(risk.cvar, places)],
            ["chance of a loss", *share_cells(risk.p_loss)],
        ]
    rows += [
        ["fill rate", *share_cells(operations.fill_rate)],
        ["share spoiled", *share_cells(operations.share_spoiled)],
        ["peak cash need", *cells(operations.peak_cash_need, places)],
    ]
    if result.is_random:
        enough = operations.peak_cash_need_quantile
        rows.append([f"cash enough for all but {level}", *cells(enough, places)])
    return Table(["Risk" if result.is_random else "Operations", "value", INTERVAL], rows)


def search_blocks(search: Search) -> list[Block]:
    blocks: list[Block] = [
        Text(
            f"The {METHODS[search.method]} maximised {label(search.objective)} in "
            f"{search.evaluations:,} evaluations, with {search.replications:,} replications in all."
        )
    ]
    if search.objective != "mean" or search.constraints:
        rows = [[label(search.objective), *cells(search.value, decimals([search.value.value])), ""]]
        rows += [
            [
                limit.constraint,
                *cells(limit.figure, decimals([limit.figure.high], 4)),
                "met" if limit.met else "not met",
            ]
            for limit in search.constraints
        ]
        blocks.append(Table(["Goal", "value", INTERVAL, ""], rows, words=(0, 3)))
    return blocks


def tables(result: Result) -> Tables:
    found: Tables = {"ledger": lambda: _figure_table(result)}
    if 1 < result.reps <= MOST_ROWS_IN_A_FOLDER:
        found["replications"] = lambda: result.rows
    return found | ({"history": lambda: result.history} if result.search else {})


def table_for_a_file(result: Result) -> "pd.DataFrame":
    return result.rows if result.kind == "simulate" else _figure_table(result)


def _figure_table(result: Result) -> "pd.DataFrame":
    exact = result.exact or {}
    return frame(
        {"figure": name, **asdict(figure), "exact": exact.get(name)}
        for name, figure in result.all_figures().items()
    )
