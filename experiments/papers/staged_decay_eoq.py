"""The four examples, Tables 1 to 4 and Figure 1 of the `staged-decay-eoq` paper."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import lotsim
from lotsim.experiments.papers.figures import Path, stock_plot
from lotsim.experiments.papers.laboratory import Bounds, Question
from lotsim.experiments.papers.tables import (
    MISSING,
    Column,
    Entry,
    Paper,
    changes,
    decision,
    optimum,
    setting,
    table,
)
from lotsim.scripting import Plot, Table

SOURCE = (
    "Patel and Patel, “Inventory model with different deterioration rates under exponential "
    "demand, shortages, inflation and permissible delay in payments”."
)
READING = (
    "The credit period M ends before decay begins in the first case, in the two stages of decay "
    "in the second and third, and during the shortage in the fourth. The second states M = 0.07, "
    "but was computed with 0.05, as it is here. The fourth loses a factor in the interest earned, "
    "and its optimum has T < M, outside the case. Profit is per year and leaves out purchases, as "
    "in the paper."
)
LEFT_OUT = ""

_SHORTEST, _LONGEST = 1e-6, 2  # the model's own bounds
_SHOWN = {"t0": ("t₀", 4), "T": ("T", 4), "profit": ("profit", 2)}
_SUBJECTS = {
    "Table 1": "the first case, M ≤ μ₁",
    "Table 2": "the second case, μ₁ ≤ M ≤ μ₂",
    "Table 3": "the third case, μ₂ ≤ M ≤ t₀",
    "Table 4": "the fourth case, t₀ ≤ M ≤ T",
}


def region(entry: Entry) -> Question:
    """The stages of decay begin at the shares v1 and v2 of t0, so each case is a range of t0."""
    due, first, second = (entry.setting(name) for name in ("M", "v1", "v2"))
    bounds: dict[str, Bounds] = {
        "I": {"t0": (due / first, _LONGEST)},
        "II": {"t0": (due / second, due / first)},
        "III": {"t0": (due, due / second)},
        "IV": {"t0": (_SHORTEST, due), "T": (due, _LONGEST)},
    }
    return replace(entry.question.unrestricted, bounds=bounds[entry.case])


def tables(paper: Paper) -> Iterator[Table]:
    entries = paper.entries("Examples")
    keys = [Column("case", [each.case for each in entries]), setting(entries, "M")]
    yield _table(paper, "The four numerical examples.", keys, entries)
    for name, subject in _SUBJECTS.items():
        entries = paper.entries(name)
        caption = f"{name}. One parameter at a time in {subject}."
        yield _table(paper, caption, changes(entries, {"theta": "θ"}), entries)


def _table(paper: Paper, caption: str, keys: Sequence[Column], entries: Sequence[Entry]) -> Table:
    best, in_case = paper.best(entries), paper.lab.best(map(region, entries))
    columns = [
        decision(entries, "t0", "t₀"),
        decision(entries, "T"),
        *paper.compare(entries, "profit", "profit"),
        *optimum(best, _SHOWN),
    ]
    if best == in_case:
        caption += " Each optimum lies in its case."
    else:
        columns += optimum(in_case, _SHOWN, "best in the case")
    return table(caption, keys, [*columns, *paper.compare(entries, "Q", "order size Q")])


def figures(paper: Paper) -> Iterator[Plot | Table]:
    entries = paper.entries("Examples")
    yield _curvature(paper, entries)
    first = entries[0]
    empty, cycle = (float(first.question.policy[name]) for name in ("t0", "T"))
    marks = {"μ₁": first.setting("v1") * empty, "μ₂": first.setting("v2") * empty, "t₀": empty}
    path = Path("Time in years", first.question, cycle, marks)
    yield stock_plot("Figure 1. One cycle of the first example.", [path])


def _curvature(paper: Paper, entries: Sequence[Entry]) -> Table:
    found = [
        lotsim.surface(
            paper.model,
            ["t0", "T"],
            points=3,
            set=entry.question.settings,
            policy={name: best.values[name] for name in ("t0", "T")},
            generations=2,
            **paper.lab.run,
        )
        for entry, best in zip(entries, paper.best(entries), strict=True)
    ]
    columns = [
        Column(
            label,
            [f"{x.hessian[row][column]:.0f}" if x.hessian else MISSING for x in found],
            "second derivative by",
        )
        for label, row, column in (("t₀, t₀", "t0", "t0"), ("t₀, T", "t0", "T"), ("T, T", "T", "T"))
    ]
    return table(
        "The second-order conditions (34), at each example's optimum. At a peak they hold.",
        [Column("case", [each.case for each in entries])],
        [*columns, Column("shape", [each.shape for each in found])],
    )
