"""Tables 2 to 9 and Figures 1 and 2 of the `credit-epq` paper."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product

import pandas as pd

from lotsim.experiments.papers.figures import Path, stock_plot
from lotsim.experiments.papers.laboratory import Question, Settings, defaults_of
from lotsim.experiments.papers.tables import (
    Column,
    Entry,
    Paper,
    decision,
    optimum,
    setting,
    table,
)
from lotsim.scripting import Plot, Table, style

SOURCE = (
    "Journal of Industrial Engineering International 11 (2015), 555\N{EN DASH}574, "
    "doi:10.1007/s40092-015-0121-y. Our copy lacks the title and the authors."
)
READING = (
    "Case 1 has M ≤ t₁ and Case 2 has t₁ ≤ M ≤ T, where t₁ is the length of the production run. "
    "The columns that the paper heads t₁ hold T, and are headed T here. No published policy lies "
    "in its own case, so one can earn more than the best of that case. The optimum has T < M, "
    "which neither case covers."
)
LEFT_OUT = "Table 1, which lists literature."

_MODEL = "credit-epq"
_CASES = ("1", "2")
_REGIONS = {"1": "Case 1", "2": "Case 2", "": "any T"}
_METHODS = {"GA": "cmga", "PSO": "pso"}  # The paper's GA is the contractive one.
_LONGEST = 30  # the model's own bound on T
_SHOWN = {"T": ("T", 2), "profit": ("profit", 1)}
_SHOWN_IN_CASE = {"T": ("best T", 2), "profit": ("best profit", 1)}
_TABLES = {
    "Table 2": ("base demand and the effect of stock", {"alpha": "\u03b1", "beta": "β"}),
    "Table 3": ("the effect of stock and the decay rate", {"beta": "β", "theta": "θ"}),
    "Table 4": ("the rate of the horizon", {"lam": "λ"}),
    "Table 5": ("base demand and learning in the setup cost", {"alpha": "\u03b1", "delta": "δ"}),
    "Table 6": ("the discount rate net of inflation", {"R": "R"}),
    "Table 7": ("learning in the unit cost", {"gamma": "\u03b3"}),
    "Table 8": ("the credit period and the paper's method", {"M": "M"}),
}


def region(case: str, settings: Settings) -> Question:
    """The cycle lengths of a case, or all of them. The cases meet where the run ends at M."""
    v = {**defaults_of(_MODEL), **settings}
    drain = v["theta"] + v["beta"]
    border = math.log1p(v["P"] / v["alpha"] * math.expm1(drain * v["M"])) / drain
    bounds = {"1": {"T": (border, _LONGEST)}, "2": {"T": (v["M"], border)}, "": {}}[case]
    return Question(_MODEL, settings, bounds)


def tables(paper: Paper) -> Iterator[Table | str]:
    for name, (subject, labels) in _TABLES.items():
        cases = _by_case(paper, name)
        keys = [setting(cases["1"], *key) for key in labels.items()]
        if name == "Table 8":
            keys.append(Column("method", [_method(each) for each in cases["1"]]))
        columns = []
        for case, entries in cases.items():
            best = paper.lab.best(region(case, each.question.settings) for each in entries)
            columns += _published(paper, entries, _REGIONS[case])
            columns += optimum(best, _SHOWN_IN_CASE, _REGIONS[case])
        columns += optimum(paper.best(cases["1"]), _SHOWN)
        yield table(f"{name}. Expected profit by {subject}.", keys, columns)
    yield "In Table 8, 8166.4732 is as printed, and is probably a misprint of 4166.4732."
    yield _generations(paper)
    yield (
        "Ours is the median run of the same method, kept within the case. The paper's GA is the "
        "contractive one, which stops once it has rejected too many populations in a row."
    )
    yield _final_values(paper)


def _by_case(paper: Paper, name: str) -> dict[str, list[Entry]]:
    return {case: [each for each in paper.entries(name) if each.case == case] for case in _CASES}


def _method(entry: Entry) -> str:
    """Notes begin as `PSO;` or `GA, generation 5`."""
    return entry.note.replace(";", ",").split(",")[0]


def _published(paper: Paper, entries: Sequence[Entry], group: str) -> list[Column]:
    return [decision(entries, "T", group=group), *paper.compare(entries, "profit", group, 1)]


def _races(paper: Paper) -> dict[tuple[str, str], pd.DataFrame]:
    """By case and method: the best T so far and its profit, with a column for each seed."""
    pairs = list(product(_REGIONS, _METHODS))
    found = paper.lab.race(replace(region(case, {}), method=_METHODS[x]) for case, x in pairs)
    last = max(curves["generation"].max() for curves in found)
    return {
        pair: curves.pivot_table(["T", "best"], "generation", "seed").reindex(
            range(last + 1), method="ffill"
        )
        for pair, curves in zip(pairs, found, strict=True)
    }


def _median_cycle(race: pd.DataFrame, generation: int) -> float:
    """The T of the run whose profit is the median, in that generation or else in the last."""
    state = race.loc[:generation].iloc[-1]
    ranked = state["best"].sort_values(kind="stable").index
    return float(state["T"][ranked[len(ranked) // 2]])


def _generations(paper: Paper) -> Table:
    cases, races = _by_case(paper, "Table 9"), _races(paper)
    lines = [(int(each.note.split()[-1]), _method(each)) for each in cases["1"]]
    columns = []
    for case, name in _REGIONS.items():
        cycles = [_median_cycle(races[case, method], number) for number, method in lines]
        ours = paper.lab.value(Question(_MODEL, policy={"T": each}) for each in cycles)
        columns += _published(paper, cases[case], name) if case else []
        columns += optimum(ours, {"T": ("our T", 2), "profit": ("our profit", 1)}, name)
    keys = [
        Column("generation", [str(number) for number, _ in lines]),
        Column("method", [method for _, method in lines]),
    ]
    return table("Table 9. GA against PSO by generation.", keys, columns)


def _final_values(paper: Paper) -> Table:
    races = _races(paper)
    finals = [race["T"].iloc[-1] for race in races.values()]
    valued = [paper.lab.value(Question(_MODEL, policy={"T": x}) for x in row) for row in finals]
    profits = pd.DataFrame([[each.values["profit"] for each in row] for row in valued])
    figures = profits.agg(["max", "mean", "std"], axis=1).set_axis(["best", "mean", "sd"], axis=1)
    keys = [
        Column("region", [_REGIONS[case] for case, _ in races]),
        Column("method", [method for _, method in races]),
    ]
    columns = [Column(x, [f"{v:.1f}" for v in figures[x]], "final profit") for x in figures]
    columns += optimum(paper.lab.best(region(case, {}) for case, _ in races), _SHOWN)
    caption = (
        f"Table 9, at the end: our runs over {profits.shape[1]} seeds. This stands for the paper's "
        "t-test, which compares cycle lengths and not profits."
    )
    return table(caption, keys, columns)


def figures(paper: Paper) -> Iterator[Plot]:
    for case, cycle in zip(_CASES, (7, 5.02), strict=True):  # Each lies well inside its case.
        asked = Question(_MODEL, policy={"T": cycle})
        run = paper.lab.value([asked])[0].values["run_time"]
        ages = {"M": defaults_of(_MODEL)["M"], "t₁": run}
        marks = {name: 2 * cycle + age for name, age in ages.items()}
        stretches = pairwise(sorted([0, *ages.values(), cycle]))
        paths = [
            Path(f"Time; subcase {case}({part})", asked, 2 * cycle + (start + end) / 2, marks)
            for part, (start, end) in zip("abc", stretches, strict=True)
        ]
        yield stock_plot(
            f"Figure {case}. Stock in Case {case}, at T = {cycle}, for a horizon in each of the "
            "three stretches of the last cycle. That cycle's ages M and t₁ are marked.",
            paths,
        )
    yield _progress(paper)


def _progress(paper: Paper) -> Plot:
    races = _races(paper)
    figure, panels = style.new_figure(len(_REGIONS), size=(8.6, 6.3))
    for axes, (case, name) in zip(panels, _REGIONS.items(), strict=True):
        for method, colour in zip(_METHODS, style.SERIES, strict=False):
            best = races[case, method]["best"]
            axes.plot(best.median(axis=1), color=colour, label=method)
            reach = best.min(axis=1), best.max(axis=1)
            axes.fill_between(best.index, *reach, color=colour, alpha=0.2, linewidth=0)
        style.label(axes, title=style.capital(name), x="Generation", y="Profit")
        style.plain_numbers(axes)
    style.legend(panels[0], loc="lower right")
    return Plot(
        figure,
        "Our runs of Table 9: the median and the range over seeds of the best profit so far. "
        "Profit is that of the search's own small sample, so its level differs from the table's.",
    )
