"""A search: its goal, its constraints and its stages."""

from lotsim.results.search import Search
from lotsim.results.sense import Sense
from lotsim.results.wording import decimals, fixed, settings_text
from lotsim.search.outcome import Stage
from lotsim.show.views.blocks import (
    INTERVAL,
    Block,
    Table,
    Text,
    cells,
    without_empty_columns,
)

METHODS = {"ga": "genetic algorithm", "cmga": "contractive GA", "pso": "particle swarm"}


def search_blocks(search: Search, sense: Sense) -> list[Block]:
    goal = search.goal(sense)
    aim = "minimised" if sense.is_minimised(search.figure) else "maximised"
    work = f"{search.evaluations:,} evaluations, with {search.replications:,} replications in all"
    blocks: list[Block] = [Text(f"The search {aim} {goal} in {work}.")]
    if search.stages:
        values = [sense.sign_of(search.figure) * stage.best for stage in search.stages]
        places = max(decimals(values), 2)
        rows = [
            [
                stage_name(search, x),
                f"{x.evaluations:,}",
                f"{x.replications:,}",
                fixed(best, places),
            ]
            for x, best in zip(search.stages, values, strict=True)
        ]
        blocks.append(Table(["Stage", "evaluations", "replications", "best, on its sample"], rows))
    return blocks


def goal_blocks(search: Search, sense: Sense) -> list[Block]:
    """The policies that do as well, and how the chosen one stands against what was asked."""
    goal, blocks = search.goal(sense), list[Block](map(Text, search.as_good_text(sense)))
    if search.objective != "mean" or search.constraints or search.assumptions:
        value = sense.shown(search.value, search.figure)
        rows = [[goal, *cells(value, decimals([value.value])), "", ""]]
        for each in search.constraints:
            places = decimals([each.figure.high, each.limit], 5)
            verdict = "met" if each.met else "in doubt" if each.in_doubt else "not met"
            rows.append(
                [each.constraint, *cells(each.figure, places), fixed(each.limit, places), verdict]
            )
        blocks.append(Table(["Goal", "value", INTERVAL, "limit", ""], rows, words=(0, 4)))
    return blocks + _assumption_blocks(search, sense)


def _assumption_blocks(search: Search, sense: Sense) -> list[Block]:
    if not (found := search.assumptions):
        return []
    places = decimals(each.best_profit.value for each in found)
    rows = [
        [
            each.label,
            settings_text(each.best_policy, 4),
            *(fixed(sense.shown(x).value, places) for x in (each.best_profit, each.profit)),
            *cells(each.regret, places),
        ]
        for each in found
    ]
    columns = ["Assumption", "its own best", f"its {sense.word}", "this policy", "regret", INTERVAL]
    return [
        without_empty_columns(Table(columns, rows, words=(0, 1))),
        Text(f"The figures below are those under {found[0].label}."),
    ]


def method_name(search: Search) -> str:
    return METHODS.get(search.method, search.method)


def stage_name(search: Search, stage: Stage) -> str:
    how = {"exploration": method_name(search), "refinement": "pattern search"}.get(stage.name)
    return f"{stage.name}: {how}" if how else stage.name
