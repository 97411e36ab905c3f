"""Views of one case: its ledger, its risk, its search, and a trace."""

from typing import TYPE_CHECKING

from lotsim.experiments.views.blocks import (
    Block,
    Table,
    Text,
    cells,
    decimals,
    fixed,
    label,
    notes,
    number,
    percent,
    settings_text,
    share_cells,
)
from lotsim.sim.columns import COST_LINES, INCOME_LINES

if TYPE_CHECKING:
    from lotsim.experiments.api.result import Result, Search
    from lotsim.experiments.api.trace import Trace
    from lotsim.models.case import Case

METHODS = {"ga": "genetic algorithm", "cmga": "contractive GA", "pso": "particle swarm"}
INTERVAL = "95% interval"


def heading(case: "Case") -> list[Block]:
    policy = settings_text(case.policy)
    return [Text(f"{case.name} at {policy}", "heading"), Text(f"Horizon {case.horizon}.")]


def result_view(result: "Result") -> list[Block]:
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


def how_it_was_run(result: "Result") -> str:
    if result.kind == "exact":
        return "The analytic expectation."
    if not result.is_random:
        return "Nothing is random, so one run gives the answer."
    fresh = "fresh " if result.search else ""
    return f"{result.reps:,} {fresh}replications, {result.sampling} sampling, seed {result.seed}."


def per_time(result: "Result") -> str:
    return f" per {result.time_unit or 'unit time'}" if result.is_rate else ""


def money_decimals(result: "Result") -> int:
    return max(decimals(figure.value for figure in result.ledger.values()), 2)


def ledger_table(result: "Result") -> Table:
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
    return Table([f"Ledger{per_time(result)}", value, INTERVAL, "exact"], rows, has_total=True)


def risk_table(result: "Result") -> Table:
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


def search_blocks(search: "Search") -> list[Block]:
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


def trace_view(trace: "Trace", most: int) -> list[Block]:
    events = trace.log.events
    shown = events if len(events) <= most else [*events[: max(most - 1, 0)], events[-1]]
    readings = [reading for _, _, reading in events]
    places = [decimals(column, 5) for column in zip(*readings, strict=True)]
    used = [any(column) for column in zip(*readings, strict=True)]
    rows = []
    for process, text, reading in shown:
        time, *state = (
            fixed(x, p) if on else "" for x, p, on in zip(reading, places, used, strict=True)
        )
        rows.append([time, process, text, *state])
    if left_out := len(events) - len(shown):
        rows.insert(-1, ["", "", f"({left_out:,} more events)", *[""] * (len(places) - 1)])
    stock = "owned" if used[2] else "stock"
    columns = ["time", "process", "event", stock, "rented", "backlog", "on order", "profit", "cash"]
    run = trace.run
    return [
        heading(trace.case)[0],
        Text(
            f"Replication {trace.replication} of {run.reps:,}, {run.sampling} sampling, seed "
            f"{run.seed}, horizon {trace.case.horizon}."
        ),
        Table(columns, rows, words=(1, 2)),
        Text(f"Settled at the horizon, its profit is {number(trace.row['profit'])}."),
    ]
