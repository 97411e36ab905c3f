"""Tables 1 to 3 and Figure 1 of the `learning-epq` paper."""

from collections.abc import Iterator

from lotsim.experiments.papers.figures import Path, stock_plot
from lotsim.experiments.papers.laboratory import Question
from lotsim.experiments.papers.tables import Paper, decision, optimum, setting, table
from lotsim.scripting import Plot, Table

SOURCE = (
    "Roy and Maiti, “A production inventory model in a random planning horizon incorporating "
    "learning effects on inventory costs under inflation and time value of money via genetic "
    "algorithm”, Journal of Artificial Intelligence Research & Advances."
)
READING = (
    "The published profits omit the unfinished last cycle and overstate holding and setup costs, "
    "so they are too low, and the published cycles too long. The paper does not print p₀; its "
    "tables imply 10."
)
LEFT_OUT = ""

_TABLES = {
    "Table 1": ("production rate and demand rate", {"P": "P", "D": "D"}),
    "Table 2": ("learning in the setup cost", {"beta": "β"}),
    "Table 3": ("discount rate net of inflation", {"R": "R"}),
}


def tables(paper: Paper) -> Iterator[Table]:
    for name, (subject, keys) in _TABLES.items():
        entries = paper.entries(name)
        yield table(
            f"{name}. Expected profit by {subject}.",
            [setting(entries, *key) for key in keys.items()],
            [
                decision(entries, "T"),
                *paper.compare(entries, "profit", "profit", 1),
                *optimum(paper.best(entries), {"T": ("T", 2), "profit": ("profit", 1)}),
            ],
        )


def figures(paper: Paper) -> Iterator[Plot]:
    cycle = 24.11
    asked = Question(paper.model, policy={"T": cycle})
    run = paper.lab.value([asked])[0].values["run_time"]
    stop = {"2T + t₁": 2 * cycle + run}
    paths = [
        Path(f"Time; ({part}) the horizon falls {when} the run", asked, 2 * cycle + age, stop)
        for part, when, age in (("a", "during", run / 2), ("b", "after", (run + cycle) / 2))
    ]
    yield stock_plot(f"Figure 1. Stock until the horizon, at the published T = {cycle}.", paths)
