"""Searching for the best policy by simulation."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from lotsim.api.assemble import simulated_result
from lotsim.api.assumptions import Across, Rival, read_across, repeatable
from lotsim.api.estimates import estimate_case, estimates_by_level, quick_reps, with_common_sampling
from lotsim.api.input_uncertainty import with_input_uncertainty
from lotsim.api.options import AnyModel, given_options, read_options
from lotsim.api.price_of_risk import with_price_of_risk
from lotsim.api.problems import problem_of
from lotsim.api.problems.rivals import RivalsProblem
from lotsim.api.regrets import estimate_regrets
from lotsim.api.search_record import search_notes, search_record
from lotsim.errors import InfeasibleError, InputError
from lotsim.estimation.totals import check_one_account
from lotsim.execution import Executor
from lotsim.fuzzy.membership import FuzzyEstimates
from lotsim.fuzzy.numbers import Convention, is_convention
from lotsim.layout import layout_of
from lotsim.loading.case import Case
from lotsim.options import OptimizeOptions, SearchOptions
from lotsim.results.result import Result
from lotsim.results.run import Run
from lotsim.results.search import ROBUST_OBJECTIVES
from lotsim.search.constraints import Constraint
from lotsim.search.figures import bare, check_names, parse_objective
from lotsim.search.outcome import SearchOutcome
from lotsim.signatures import names_its_options


@names_its_options
def optimize(
    model: AnyModel, *, across: Across | None = None, **options: Unpack[OptimizeOptions]
) -> Result:
    """Search by simulation, and report the winner on fresh random numbers.

    A genetic algorithm explores, a pattern search refines its best policy, and ranking and
    selection decides. `policy` is where the search starts, and `reps` the size of the final
    estimate. Returns a `Result`, whose `search` says how it went.

    `across` asks for one policy for rival assumptions. It gives each name its rival values, as
    `{"horizon": [10, 30]}`, or lists each assumption's changes. The ledger is then that under the
    first, and `search.assumptions` has them all.

    >>> round(optimize("credit-epq").policy["T"], 1)
    3.0
    """
    goal = None if across is None else _robust_goal(options.pop("objective", None))
    case, run, asked = read_search_options(model, options)
    with run.executor() as executor:
        if goal and across is not None:
            rivals = read_across(case, across, asked.get("bounds") or {})
            if options.get("reps") is None:  # A regret is a small difference of large profits.
                run = replace(run, reps=max(run.reps, quick_reps([x.case for x in rivals], run)))
            best = _robust_policy(case, rivals, goal, run, asked, executor)
        else:
            best = priced_policy(case, run, asked, executor)
        return with_input_uncertainty(best, executor)


def read_search_options(
    model: AnyModel, options: Mapping[str, Any]
) -> tuple[Case, Run, dict[str, Any]]:
    """The case, the run, and what is asked of the search."""
    if "across" in options:
        raise InputError("Only optimize takes across. Its result can then be any call's model.")
    given = given_options(options, OptimizeOptions)
    asked = {name: given.pop(name) for name in SearchOptions.__annotations__ if name in given}
    if constraints := asked.pop("constraints", None):
        asked["constraints"] = [constraints] if isinstance(constraints, str) else list(constraints)
    objective = asked.get("objective", "mean")
    if (name := str(objective).strip().lower()) != "mean" and name in ROBUST_OBJECTIVES:
        raise InputError(
            f"The objective {name} needs rival assumptions, which only optimize takes, as in "
            "--across 'horizon=fixed:10;fixed:30'."
        )
    level = parse_objective("mean" if is_convention(objective) else objective).level
    return *read_options(model, given, level=level), asked


def best_policy(case: Case, run: Run, asked: Mapping[str, Any], executor: Executor) -> Result:
    """Search, and then estimate the winner on random numbers that the search did not see."""
    convention = _convention(case, asked.get("objective"))
    problem = problem_of(case, asked.get("constraints", ()), convention)
    check_ruin(case, asked.get("objective"), problem.constraints)
    # A fuzzy problem's trials give their defuzzified profit where the others give the mean.
    keywords = {**asked, "objective": "mean"} if convention else asked
    policy, outcome = problem.solve(run, keywords, executor)
    outcome = _with_own_sign(outcome)
    best = case.with_values(policy)
    final = with_common_sampling([best], run).unwatched()
    found = estimate_case(best, final, executor, conventions=[convention] if convention else [])
    holdout = problem.holdout(policy, estimates_by_level(best, found, final, executor))
    value = (
        found.membership.values[str(convention)]
        if isinstance(found, FuzzyEstimates)
        else holdout.named(f"risk.{outcome.objective}")
    )
    search = search_record(
        case, asked, outcome, str(convention or outcome.objective), value, [holdout]
    )
    notes = (*search_notes(outcome, [holdout]), *problem.notes(holdout))
    return simulated_result(
        best, found, run, notes, kind="optimize", policy=best.policy | policy, search=search
    )


def priced_policy(case: Case, run: Run, asked: Mapping[str, Any], executor: Executor) -> Result:
    """As `best_policy`, with what a risk objective gives up in mean profit."""
    return with_price_of_risk(partial(best_policy, case, executor=executor), run, asked, executor)


def _robust_goal(objective: object) -> str:
    if (goal := str(objective or "regret").strip().lower()) not in ROBUST_OBJECTIVES:
        raise InputError(
            f"With across, the objective is regret, worst or mean, not {objective}. To limit a "
            "risk under every assumption, use a constraint, as in 'cvar:0.05>=0'."
        )
    return goal


def _robust_policy(
    case: Case,
    rivals: Sequence[Rival],
    goal: str,
    run: Run,
    asked: Mapping[str, Any],
    executor: Executor,
) -> Result:
    problem = RivalsProblem(rivals, goal, asked.get("constraints", ()))
    for rival in rivals:
        check_ruin(rival.case, goal, problem.constraints)
    policy, outcome = problem.solve(run, asked, executor)
    outcome = _with_own_sign(outcome)
    found = estimate_regrets(problem, policy, outcome, run, executor)
    asked = {**asked, "across": repeatable(rivals)}
    search = search_record(case, asked, outcome, goal, found.value, found.holdouts)
    best = rivals[0].case.with_values(policy)
    result = simulated_result(
        best,
        found.first,
        run,
        (*search_notes(outcome, found.holdouts), *found.notes),
        kind="optimize",
        policy=best.policy | policy,
        search=replace(search, assumptions=found.assumptions),
    )
    horizons = [each.case.horizon for each in rivals if each.changes.keys() <= {"horizon"}]
    if case.given_horizon is None and len(horizons) == len(rivals) and case.horizon in horizons:
        # The parameters' own horizon is one of the rivals, so nothing that was stated is lost.
        return replace(result, notes=tuple(x for x in result.notes if x.kind != "horizon_replaced"))
    return result


def check_ruin(case: Case, goal: object, constraints: Iterable[Constraint]) -> None:
    """Refuse, before a search and not after it, a chance of ruin that it could not use."""
    limited = [each for each in constraints if "p_ruin" in map(bare, each.names)]
    is_goal = str(goal).strip().lower() == "p_ruin"
    if not (is_goal or limited or case.model.items):
        return
    with suppress(InfeasibleError):  # The starting policy need not be one that can be run.
        check_one_account(scenarios := case.scenarios())
        first = next(iter(scenarios.values()))
        if is_goal:
            check_names(["p_ruin"], first)
        if layout_of(first).has_ruin and "p_ruin" not in case.values:
            for each in limited:
                each.check_share(["p_ruin"])


def _with_own_sign(outcome: SearchOutcome) -> SearchOutcome:
    """In terms of the figure that was minimised, where the search maximised its negative."""
    if not outcome.objective.is_negated:
        return outcome
    return replace(
        outcome,
        objective=replace(outcome.objective, is_negated=False),
        history=tuple(replace(x, best=0 - x.best, mean=0 - x.mean) for x in outcome.history),
        stages=tuple(replace(x, best=0 - x.best) for x in outcome.stages),
    )


def _convention(case: Case, objective: object) -> Convention | None:
    """How profit is to be defuzzified; None for a crisp objective."""
    if is_convention(objective) and not case.centres:
        raise InputError(
            f"The objective {objective} needs a fuzzy parameter, as in --set fuzzy.R=0.04/0.06."
        )
    if not (case.fuzzy or is_convention(objective)):
        return None
    return Convention() if objective is None else Convention.read(str(objective))
