"""Tables 1 to 3 and Figures 1 to 9 of the `part-payment-epq` paper."""

from collections.abc import Iterator, Sequence

from lotsim.experiments.papers.figures import Curves, Path, curves_plot, stock_plot
from lotsim.experiments.papers.laboratory import Question, defaults_of
from lotsim.experiments.papers.tables import Entry, Paper, decision, optimum, setting, table
from lotsim.scripting import Plot, Table

SOURCE = (
    "Majumder, Bera and Maiti (accepted 2013), “An EPQ model for a deteriorating item with "
    "inflation reduced selling price and demand with immediate part payment”."
)
READING = (
    "The paper's schedule does not conserve units, so lotsim simulates a repaired model, and no "
    "sum of money should be expected to agree. The repair solves for the restart time, and does "
    "not use r″. Every published A exceeds the paper's own limit, which the optimum obeys. "
    "Model IA has a fixed horizon, and Model IIA a normal one. There profit is so flat near the "
    "top that the optimum's n and T move with the seed, and ε has no visible effect on it."
)
LEFT_OUT = (
    "The published curves of Figures 4 to 9, which our copy lacks and no table lists. Those "
    "figures show the optimum alone, over ranges of our choice."
)

_LABELS = {
    "r1": "r\N{PRIME}",
    "r2": "r″",
    "eps": "ε",
    "sigmaH": "\u03c3",
    "gamma": "\u03b3",
    "D0": "D₀",
    "c1": "c₁",
    "c3": "c₃",
    "profit": "profit Z",
    "holding": "holding cost",
    "shortage": "shortage cost",
    "production": "material cost",
}
_TABLES = {
    "Table 1": ("Model IA by the length of the shortage.", ("r1", "r2")),
    "Table 2": ("Model IIA by the chance constraint and the horizon's spread.", ("eps", "sigmaH")),
    "Table 3": ("Model IIA by interest earned and paid, at T = 3.786667.", ("Ie", "Ib")),
}
_PLACES = {"M": 6, "T": 6}
_SHOWN = {"n": ("n", 0), "T": ("T", 4), "A": ("A", 2), "profit": ("Z", 1)}

_RANGES = {
    "D0": (12, 15, 18),
    "gamma": (0.04, 0.08, 0.12),
    "c1": (2, 3, 4),
    "c3": (4, 6, 8),
    "r1": (0.6, 0.8),
}
# The horizon, the parameter on the axis, and the one that has a line for each value.
_FIGURES = {
    4: ("fixed", "D0", "gamma"),
    5: ("normal", "c1", "r1"),
    6: ("fixed", "c1", "r1"),
    7: ("normal", "D0", ""),
    8: ("fixed", "c1", "c3"),
    9: ("fixed", "gamma", ""),
}


def tables(paper: Paper) -> Iterator[Table | str]:
    for name, (subject, keys) in _TABLES.items():
        entries = paper.entries(name)
        profit, *others = (
            paper.compare(entries, x, _LABELS.get(x, x), _PLACES.get(x, 2)) for x in entries[0].rows
        )
        yield table(
            f"{name}. {subject}",
            [setting(entries, key, _LABELS.get(key, key)) for key in keys],
            [
                decision(entries, "A"),
                decision(entries, "n"),
                *profit,
                *optimum(paper.best(entries), _SHOWN),
                *(column for pair in others for column in pair),
            ],
        )
    yield (
        "Table 2 prints 22768.256 for its fifth A, and we use the value that its M implies. The "
        "row with the misprinted T = 3.0716667 is simulated at the T that its nT implies."
    )


def figures(paper: Paper) -> Iterator[Plot]:
    first = paper.entries("Table 1")
    path = Path("Time in years", first[0].question, defaults_of(paper.model)["H"], {})
    yield stock_plot("Figure 1. Stock in the repaired model, for the first row of Table 1.", [path])
    second = paper.entries("Table 2")
    names = [f"ε = {each.setting('eps')}" for each in second]
    panels = _redone(paper, second, "sigmaH", names)
    del panels["Published A"], panels["Optimal A"]
    yield curves_plot("Figure 2. The profits of Table 2.", _LABELS["sigmaH"], panels, columns=1)
    panels = _redone(paper, first, "r1", [""] * len(first))
    del panels["Simulated Z"]
    caption = "Figure 3. Profit and part payment in Table 1, as published and at the optimum."
    yield curves_plot(caption, _LABELS["r1"], panels, columns=2)
    for number, design in _FIGURES.items():
        yield _sensitivity(paper, number, *design)


def _redone(
    paper: Paper, entries: Sequence[Entry], across: str, lines: Sequence[str]
) -> dict[str, Curves]:
    """A table's columns against one of its keys. `lines` names the line of each entry."""
    best = paper.best(entries)
    columns = {
        "Published Z": [each.rows["profit"].published for each in entries],
        "Simulated Z": [x.values["profit"] for x in paper.lab.value(e.question for e in entries)],
        "Optimal Z": [each.values["profit"] for each in best],
        "Published A": [each.question.policy["A"] for each in entries],
        "Optimal A": [each.values["A"] for each in best],
    }
    places = [each.setting(across) for each in entries]
    return {title: _curves(lines, places, values) for title, values in columns.items()}


def _curves(lines: Sequence[str], places: Sequence[float], values: Sequence[float]) -> Curves:
    curves: dict[str, list[tuple[float, float]]] = {}
    for line, place, value in zip(lines, places, values, strict=True):
        curves.setdefault(line, []).append((place, value))
    return curves


def _sensitivity(paper: Paper, number: int, horizon: str, across: str, by: str) -> Plot:
    """With one parameter, the part payment is drawn beside the profit."""
    count = 2 if paper.lab.quick else None
    levels = [{by: value} for value in _RANGES[by][:count]] if by else [{}]
    points = [{across: value, **level} for level in levels for value in _RANGES[across][:count]]
    best = paper.lab.best(Question(paper.model, {"horizon": horizon, **each}) for each in points)
    lines = [f"{_LABELS[by]} = {each[by]}" if by else "" for each in points]
    shown = {"Optimal Z": "profit"} | ({} if by else {"Optimal A": "A"})
    panels = {
        title: _curves(lines, [x[across] for x in points], [x.values[name] for x in best])
        for title, name in shown.items()
    }
    subject = f"profit by {_LABELS[across]} and {_LABELS[by]}" if by else "profit and part payment"
    model = "IA" if horizon == "fixed" else "IIA"
    return curves_plot(
        f"Figure {number}. The best {subject} in Model {model}.", _LABELS[across], panels
    )
