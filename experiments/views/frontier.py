"""A frontier, from the best mean to the least risk."""

from dataclasses import asdict

from lotsim.experiments.results.frontier import Frontier
from lotsim.experiments.results.wording import decimals, label, value_text
from lotsim.experiments.views.blocks import INTERVAL, Block, Table, Text, cells, notes
from lotsim.experiments.views.frames import Tables, beside, frame
from lotsim.sim.search.frontier import FrontierPoint


def view(frontier: Frontier) -> list[Block]:
    points, names = frontier.points, list(frontier.points[0].policy)
    means, risks = decimals(p.mean.value for p in points), decimals(p.risk.value for p in points)
    rows = [
        [
            *(value_text(p.policy[name], 5) for name in names),
            *cells(p.mean, means),
            *cells(p.risk, risks),
        ]
        for p in points
    ]
    return [
        Text(f"{frontier.case.name}: mean profit against {label(frontier.risk)}", "heading"),
        Text(f"Horizon {frontier.case.horizon}. Each policy is valued on fresh random numbers."),
        Table([*names, "mean profit", INTERVAL, label(frontier.risk), INTERVAL], rows, words=()),
        *notes(frontier.notes),
    ]


def tables(frontier: Frontier) -> Tables:
    def columns(point: FrontierPoint) -> dict[str, float]:
        return {
            name if part == "value" else f"{name}_{part}": number
            for name, figure in (("mean", point.mean), ("risk", point.risk))
            for part, number in asdict(figure).items()
        }

    return {"frontier": lambda: frame(beside(p.policy, columns(p)) for p in frontier.points)}
