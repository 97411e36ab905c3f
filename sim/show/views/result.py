"""One case: its ledger, its risk, its items or fuzzy cuts, and its search."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from lotsim.fuzzy.numbers import Convention, FuzzyNumber
from lotsim.loading.case import Case
from lotsim.results.records import Tables, estimate_columns, frame
from lotsim.results.result import MOST_ROWS_IN_A_FOLDER, Result
from lotsim.results.wording import decimals, fixed, in_words, policy_text, settings_text
from lotsim.show.views.blocks import (
    INTERVAL,
    Block,
    Table,
    Text,
    cells,
    interval,
    notes,
)
from lotsim.show.views.description import MOST_ITEMS_SHOWN
from lotsim.show.views.figures import ledger_table, money_decimals, risk_table
from lotsim.show.views.inputs import input_blocks
from lotsim.show.views.search import goal_blocks, search_blocks

if TYPE_CHECKING:
    import pandas as pd


def heading(case: Case) -> list[Block]:
    policy = policy_text(case.policy)
    return [Text(f"{case.name} at {policy}", "heading"), Text(f"Horizon {case.horizon}.")]


def view(result: Result) -> list[Block]:
    search = result.search
    role = "at" if search is None else "comes nearest at" if search.has_failed else "is best at"
    about = [f"Horizon {result.horizon}.", how_it_was_run(result), *what_follows(result)]
    if search and (rivals := search.assumptions):
        about.insert(
            0, f"One policy for {len(rivals)} assumptions. The first is {rivals[0].label}."
        )
    return [
        Text(f"{result.model} {role} {headline(result)}", "heading"),
        Text(" ".join(about)),
        *(goal_blocks(search, result.sense) if search else ()),
        *part_blocks(result, MOST_ITEMS_SHOWN),
        ledger_table(result),
        *input_blocks(result.input_uncertainty, result.sense, result.per_time),
        *([risk_table(result)] if result.risk else ()),
        *(search_blocks(search, result.sense) if search else ()),
        *notes(result.notes),
    ]


def headline(result: Result) -> str:
    """The policy, with the items' own decisions named but not listed."""
    if not result.by_item:
        return policy_text(result.policy)
    own, count = next(iter(result.by_item.values())).policy, len(result.by_item)
    each = {f"{name}.{item}" for name in own for item in result.by_item}
    shared = policy_text({name: x for name, x in result.policy.items() if name not in each})
    items = f"{count:,} item{'s' * (count > 1)}"
    if not own:
        return f"{shared}, for {items}"
    return f"{shared}{' and ' * bool(shared)}the {', '.join(own)} of {items}"


def what_follows(result: Result) -> list[str]:
    """The plan's figures, less those that this system does not have."""
    figures = {
        k: x for k, x in result.figures.items() if x or k not in ("peak_backlog", "run_time")
    }
    return [f"It follows that {settings_text(figures)}."] if figures else []


def how_it_was_run(result: Result) -> str:
    if result.kind == "exact":
        return "The analytic expectation."
    if not result.is_random:
        return "Nothing is random, so one run gives the answer."
    fresh = "fresh " if result.search else ""
    text = f"{result.reps:,} {fresh}replications, {result.sampling} sampling, seed {result.seed}."
    return f"{text} {result.controls}" if result.controls else text


def part_blocks(result: Result, most_items: int | None = None) -> list[Block]:
    """Nothing, for a plain result."""
    return [*_fuzzy_blocks(result), *_item_blocks(result, most_items)]


def _item_blocks(result: Result, most: int | None) -> list[Block]:
    if not result.by_item:
        return []
    names, items = list(result.by_item)[:most], list(result.by_item.values())[:most]
    sense, places = result.sense, money_decimals(result)
    columns = {"Item": names}
    for name in items[0].policy:
        columns[name] = [policy_text({name: i.policy[name]}).partition("=")[2] for i in items]
    for name in (name for name in items[0].figures if name not in columns):
        values = [item.figures.get(name) for item in items]
        texts = [fixed(value, decimals(values, 4)) for value in values]
        repeats = [values == [item.policy[k] for item in items] for k in items[0].policy]
        if any(values) and not any(repeats) and texts != columns.get("lot"):
            columns[in_words(name)] = texts
    profits = [sense.shown(item.ledger["profit"]) for item in items]
    table = [*columns.items()]
    table.append((f"{sense.word}{result.per_time}", [fixed(p.value, places) for p in profits]))
    table.append((INTERVAL, [interval(profit, places) for profit in profits]))
    rates = [f"{item.operations['fill_rate'].value:.2%}" for item in items]
    if set(rates) != {"100.00%"}:
        table.append(("fill rate", rates))
    for name in result.operations.measures if result.operations else ():
        values = [item.operations[name].value for item in items]
        table.append((in_words(name), [fixed(value, decimals(values, 4)) for value in values]))
    headers, body = zip(*table, strict=True)
    blocks: list[Block] = [Table(headers, list(zip(*body, strict=True)))]
    if left_out := len(result.by_item) - len(names):
        blocks.append(Text(f"And {left_out:,} more: --out items.csv, or --json, gives them all."))
    return blocks


def _fuzzy_blocks(result: Result) -> list[Block]:
    if not (fuzzy := result.fuzzy):
        return []
    sense, places = result.sense, money_decimals(result)
    rows = []
    for cut in fuzzy.cuts:
        row = [f"{cut.alpha:g}"]
        for end in (cut.least, cut.greatest)[:: sense.sign]:
            row += [*cells(sense.shown(end.profit), places), settings_text(end.at, 4)]
        rows.append(row)
    ends = (f"least {sense.word}", f"greatest {sense.word}")
    stated = ", ".join(f"{name} = {FuzzyNumber(x)}" for name, x in fuzzy.parameters.items())
    values = [
        [name, *cells(sense.shown(value), places), Convention.read(name).meaning(sense.is_cost)]
        for name, value in fuzzy.values.items()
    ]
    return [
        Text(f"Expected {sense.word}{result.per_time} is fuzzy, since {stated}."),
        Table(["alpha", *(x for end in ends for x in (end, INTERVAL, "at"))], rows, (0, 3, 6)),
        Table(["As one figure", "value", INTERVAL, "meaning"], values, words=(0, 3)),
    ]


def tables(result: Result) -> Tables:
    found: Tables = {"ledger": lambda: _figure_table(result)}
    if result.search and result.search.assumptions:
        found = {"assumptions": lambda: _assumption_table(result)} | found
    if 1 < result.reps <= MOST_ROWS_IN_A_FOLDER:
        found["replications"] = lambda: result.rows
    if result.search and result.search.history:
        found["history"] = lambda: result.history
    if result.fuzzy:
        found["membership"] = lambda: result.membership
    if result.by_item:
        found["items"] = lambda: result.items
    return found


def table_for_a_file(result: Result) -> "pd.DataFrame":
    if result.search and result.search.assumptions:
        return _assumption_table(result)
    if not result.is_plain:
        return result.membership if result.fuzzy else result.items
    return result.rows if result.kind == "simulate" else _figure_table(result)


def _assumption_table(result: Result) -> "pd.DataFrame":
    return frame(
        {"assumption": each.label}
        | {f"best_policy.{name}": value for name, value in each.best_policy.items()}
        | estimate_columns("best_profit", each.best_profit)
        | estimate_columns("profit", each.profit)
        | estimate_columns("regret", each.regret)
        for each in result.search.assumptions
    )


def _figure_table(result: Result) -> "pd.DataFrame":
    exact = result.exact or {}
    return frame(
        {"figure": name, **asdict(figure), "exact": exact.get(name)}
        for name, figure in result.all_figures().items()
    )
