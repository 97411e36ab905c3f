"""A frontier, from the best mean to the least risk."""

from lotsim.results.frontier import Frontier
from lotsim.results.records import Tables, beside, estimate_columns, frame
from lotsim.results.wording import decimals, exact_text
from lotsim.search.frontier import FrontierPoint
from lotsim.show.views.blocks import INTERVAL, Block, Table, Text, cells, figure_cells, notes


def view(frontier: Frontier) -> list[Block]:
    points, names, sense = frontier.points, list(frontier.points[0].policy), frontier.sense
    means, risks = decimals(p.mean.value for p in points), decimals(p.risk.value for p in points)
    rows = [
        [
            *(exact_text(p.policy[name]) for name in names),
            *cells(sense.shown(p.mean), means),
            *figure_cells(frontier.risk, sense.shown(p.risk, frontier.risk), risks),
        ]
        for p in points
    ]
    mean, risk = sense.label("mean"), sense.label(frontier.risk)
    return [
        Text(f"{frontier.case.name}: {mean} against {risk}", "heading"),
        Text(f"Horizon {frontier.case.horizon}. Each policy is valued on fresh random numbers."),
        Table([*names, mean, INTERVAL, risk, INTERVAL], rows, words=()),
        *notes(frontier.notes),
    ]


def tables(frontier: Frontier) -> Tables:
    def columns(point: FrontierPoint) -> dict[str, float]:
        return estimate_columns("mean", point.mean) | estimate_columns("risk", point.risk)

    return {"frontier": lambda: frame(beside(p.policy, columns(p)) for p in frontier.points)}
