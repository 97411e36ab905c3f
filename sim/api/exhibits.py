"""What `surface` and `compare_methods` share: a case as one objective over one space."""

from collections.abc import Mapping
from typing import Any

from lotsim.api.optimize import check_ruin
from lotsim.api.problems import problem_of
from lotsim.api.problems.base import Problem
from lotsim.errors import InputError
from lotsim.fuzzy.numbers import is_convention
from lotsim.loading.case import Case
from lotsim.results.run import Run
from lotsim.search.figures import parse_objective
from lotsim.search.objective import SimulatedObjective
from lotsim.search.space import Space


def crisp_objective(
    case: Case, run: Run, asked: Mapping[str, Any], command: str
) -> tuple[Problem, SimulatedObjective]:
    """`asked` holds a search's keywords. The objective has yet to be given its sample's size."""
    if case.fuzzy or is_convention(asked.get("objective")):
        crisp = " ".join(f"--set {name}={x.centre:.12g}" for name, x in case.fuzzy.items())
        raise InputError(
            f"{command} cannot value a fuzzy profit, which takes a search at every policy. "
            + (f"Fix the fuzzy parameters, as with {crisp}." if crisp else "Use another objective.")
        )
    problem, bounds = problem_of(case, asked.get("constraints", ())), asked.get("bounds") or {}
    check_ruin(case, asked.get("objective"), problem.constraints)
    return problem, SimulatedObjective(
        problem.trial,
        Space(problem.inputs(bounds)[0]),
        reps=1,
        seed=run.seed,
        objective=parse_objective(asked.get("objective", "mean")),
        constraints=problem.constraints,
        sampling=run.sampling,
        engine=run.engine,
        control_variates=run.control_variates,
    )
