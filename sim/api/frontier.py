"""Mean profit against risk."""

from collections.abc import Iterable
from typing import Any, Unpack

from lotsim.api.input_uncertainty import left_out_notes
from lotsim.api.optimize import check_ruin
from lotsim.api.options import AnyModel, read_options
from lotsim.api.problems.single import SingleProblem
from lotsim.notes import ranked
from lotsim.options import Bounds, Options
from lotsim.results.frontier import Frontier
from lotsim.search import frontier as fronts
from lotsim.search.figures import TAILS
from lotsim.signatures import names_its_options


@names_its_options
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

    `risk` is "cvar", "quantile", "sd", "downside_deviation", "p_loss", "drawdown",
    "drawdown_quantile" or "p_ruin".

    Returns a `Frontier`, whose `points` run from the best mean to the least risk.
    """
    case, run = read_options(model, options)
    asked: dict[str, Any] = {
        "constraints": [constraints] if isinstance(constraints, str) else list(constraints),
        "points": points,
        "population": population,
        "generations": generations,
        "search_reps": search_reps,
    }
    problem = SingleProblem.of(case, asked["constraints"])
    check_ruin(case, risk, problem.constraints)
    settings: dict[str, Any] = asked | {"constraints": problem.constraints}
    with run.executor() as executor:
        found = fronts.search_frontier(
            problem.trial,
            case.space(bounds),
            risk=f"{risk}:{run.level}" if risk in fronts.RISKS and risk in TAILS else risk,
            start=case.policy,
            seed=run.seed,
            reps=run.reps,
            sampling=run.sampling,
            engine=run.engine,
            executor=executor,
            progress=run.progress,
            control_variates=run.control_variates,
            **settings,
        )
    return Frontier(
        case,
        run,
        str(found.risk),
        found.points,
        found.trade_off,
        found.feasible,
        asked | {"bounds": bounds},
        ranked((*found.notes, *case.notes(), *left_out_notes(case))),
    )
