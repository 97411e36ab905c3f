"""The two examples, Table 1, Figures 1 to 3 and the surface of the `two-warehouse` paper."""

from collections.abc import Iterator, Sequence

import lotsim
from lotsim.experiments.papers.figures import Path, stock_plot
from lotsim.experiments.papers.laboratory import Question
from lotsim.experiments.papers.tables import (
    Column,
    Entry,
    Paper,
    changes,
    decision,
    optimum,
    table,
)
from lotsim.scripting import Plot, Table, style

SOURCE = (
    "Journal of Industrial Engineering International 16 (2020), 147\N{EN DASH}170. Our copy lacks "
    "the title and the authors."
)
READING = (
    "The goods agree, but for two backlogs. Example 1 and Table 1 assume enough cash to "
    "pay the bill at M, which those policies do not have. The paper gives the rented store no "
    "capacity, and without one there is no optimum, so ours holds 300 units. Dashes in the "
    "published columns are rows that the paper calls infeasible. Profit is per year."
)
LEFT_OUT = "The published plot after Example 1, of which our copy shows only the axis."

_EXAMPLES = ("Example 1", "Example 2")
_SHOWN = {"t1": ("t₁", 4), "T": ("T", 4), "profit": ("profit", 2)}
_QUANTITIES = {"R": ("backlog R", 5), "S": ("opening stock S", 4), "t2": ("t₂", 5)}
_EARLY, _LATE = ("t1>=M",), ("t1<=M", "t2>=M")
# Interest is paid just when cash falls short at M. A search needs a closed region, hence the cent.
_COVERED, _SHORT = "interest_paid<=0", "interest_paid>=0.01"
# When M falls, how the bill is paid, the constraints, and whether part payment is allowed.
_PROBLEMS = (
    ("M ≤ t₁", "in full at M", (*_EARLY, _COVERED), True),
    ("M ≤ t₁", "partly at M", (*_EARLY, _SHORT), True),
    ("M ≤ t₁", "all later", (*_EARLY, _SHORT), False),
    ("t₁ ≤ M ≤ t₂", "in full at M", (*_LATE, _COVERED), True),
    ("t₁ ≤ M ≤ t₂", "partly at M", (*_LATE, _SHORT), True),
    ("t₁ ≤ M ≤ t₂", "all later", (*_LATE, _SHORT), False),
    ("t₂ ≤ M ≤ T", "in full at M", ("t2<=M", "T>=M"), True),
)


def tables(paper: Paper) -> Iterator[Table | str]:
    examples = paper.entries(*_EXAMPLES)
    keys = [Column("example", [each.table.split()[-1] for each in examples])]
    yield _table(paper, "The two numerical examples.", keys, examples)
    yield _problems(paper, examples)
    yield (
        "Dashes mean that the search found no policy in the problem's region. Unlike the paper's "
        "Problems 2 and 3, ours let a late bill be settled after t₁. A policy counts as short of "
        "cash once it pays 0.01 of interest, and the best of Problems 5 and 6 lie at that limit."
    )
    entries = paper.entries("Table 1")
    keys = changes(entries, {"delta": "δ"})
    yield _table(paper, "Table 1. One parameter at a time in Example 1.", keys, entries)
    yield (
        "Two values of t₁ have more digits than the paper prints, which its other figures imply: "
        "0.07358 in Example 2, and 0.25 where the base demand is 10% lower."
    )


def _table(paper: Paper, caption: str, keys: Sequence[Column], entries: Sequence[Entry]) -> Table:
    columns = [
        decision(entries, "t1", "t₁"),
        decision(entries, "T"),
        *paper.compare(entries, "profit", "profit"),
        *optimum(paper.best(entries), _SHOWN),
    ]
    for quantity, (label, places) in _QUANTITIES.items():
        columns += paper.compare(entries, quantity, label, places)
    return table(caption, keys, columns)


def _problems(paper: Paper, examples: Sequence[Entry]) -> Table:
    columns = [
        Column("due date", [each[0] for each in _PROBLEMS]),
        Column("bill paid", [each[1] for each in _PROBLEMS]),
    ]
    for example in examples:
        settings = example.question.settings
        best = paper.lab.best(
            Question(paper.model, {**settings, "partial_payment": partial}, constraints=limits)
            for *_, limits, partial in _PROBLEMS
        )
        columns += optimum(best, _SHOWN, example.table)
    return table(
        "The best policy in each of the paper's seven problems.",
        [Column("problem", [str(number + 1) for number in range(len(_PROBLEMS))])],
        columns,
    )


def figures(paper: Paper) -> Iterator[Plot]:
    policy = {"t1": 0.25, "T": 0.7809598}
    empty = paper.lab.value([Question(paper.model, policy=policy)])[0].values["t2"]
    paths = [
        Path(
            f"Time in years; scenario {number}, with M = {due}",
            Question(paper.model, {"M": due}, policy=policy),
            policy["T"],
            {"M": due, "t₁": policy["t1"], "t₂": empty},
        )
        for number, due in enumerate((0.15, 0.45, 0.74), 1)  # one in each stretch of the cycle
    ]
    caption = "Figures 1 to 3. One cycle of Example 1, with the due date in each of its stretches."
    yield stock_plot(caption, paths)

    points = 7 if paper.lab.quick else 41
    window = {"t1": (0, 0.46), "T": (0.45, 1.2)}  # both peaks, and the published policy
    found = lotsim.surface(paper.model, ["t1", "T"], window=window, points=points, **paper.lab.run)
    figure, (axes,) = style.new_figure(size=(8.6, 5.2))
    found.plot("contour", ax=axes)
    axes.plot(policy["t1"], policy["T"], "X", color=style.RED, mec="white", ms=9, label="published")
    style.label(axes, x="t₁", y="T")
    style.legend(axes, loc="lower right")
    yield Plot(
        figure,
        "Profit in Example 1, which the paper draws as a surface. The published policy lies in a "
        "valley between two peaks. In the blank part, T is too short to sell the stock.",
    )
