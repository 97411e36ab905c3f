"""Mean profit against risk."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, Unpack

from lotsim.experiments.api.optimize import Bounds
from lotsim.experiments.api.options import AnyModel, Options, Run, read_options
from lotsim.experiments.api.output import Output, Plots, Tables, beside, frame
from lotsim.experiments.api.result import describe
from lotsim.experiments.views.blocks import Block
from lotsim.models.case import Case
from lotsim.sim.search import frontier as fronts
from lotsim.sim.search.frontier import FrontierPoint


@dataclass(frozen=True)
class Frontier(Output):
    case: Case
    run: Run
    risk: str
    points: tuple[FrontierPoint, ...]
    """From the best mean to the least risk."""
    trade_off: bool
    """False if giving up mean profit buys no safety worth having. There is then one point."""
    feasible: bool
    options: dict[str, Any]
    notes: tuple[str, ...]

    def view(self) -> list[Block]:
        from lotsim.experiments.views.analyses import frontier_view

        return frontier_view(self)

    def _content(self) -> dict[str, Any]:
        found = {name: value for name, value in vars(self).items() if name not in ("case", "run")}
        return {"kind": "frontier", **describe(self.case), **self.run.settings, **found}

    def _tables(self) -> Tables:
        def columns(point: FrontierPoint) -> dict[str, float]:
            return {
                name if part == "value" else f"{name}_{part}": number
                for name, figure in (("mean", point.mean), ("risk", point.risk))
                for part, number in asdict(figure).items()
            }

        return {"frontier": lambda: frame(beside(p.policy, columns(p)) for p in self.points)}

    def _plots(self) -> Plots:
        from lotsim.experiments.plots.searches import plot_frontier

        return {"frontier": lambda: plot_frontier(self)}


def frontier(
    model: AnyModel,
    *,
    risk: str = "cvar",
    bounds: Bounds | None = None,
    constraints: Iterable[str] = (),
    points: int = 9,
    population: int = 40,
    generations: int = 20,
    search_reps: int | None = None,
    **options: Unpack[Options],
) -> Frontier:
    """The policies that no other beats on both mean profit and `risk`. Needs pymoo.

    `risk` is "cvar", "quantile", "sd", "downside_deviation" or "p_loss".
    """
    case, run = read_options(model, options)
    asked: dict[str, Any] = {
        "constraints": [constraints] if isinstance(constraints, str) else list(constraints),
        "points": points,
        "population": population,
        "generations": generations,
        "search_reps": search_reps,
    }
    with run.executor() as executor:
        found = fronts.frontier(
            lambda policy: case.with_values(policy).scenario,
            case.space(bounds),
            risk=f"{risk}:{run.level}" if risk in ("cvar", "quantile") else risk,
            start=case.policy,
            seed=run.seed,
            reps=run.reps,
            sampling=run.sampling,
            engine=run.engine,
            executor=executor,
            progress=run.progress,
            **asked,
        )
    return Frontier(
        case,
        run,
        str(found.risk),
        found.points,
        found.trade_off,
        found.feasible,
        asked | {"bounds": bounds},
        found.notes,
    )
