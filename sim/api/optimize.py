"""Searching for the best policy by simulation."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, Unpack

from lotsim.api.assemble import simulated_result
from lotsim.api.estimates import estimate_case, with_common_sampling
from lotsim.api.input_uncertainty import with_input_uncertainty
from lotsim.api.options import AnyModel, given_options, read_options
from lotsim.api.problems import problem_of
from lotsim.errors import InfeasibleError, InputError
from lotsim.estimation.results import Estimates
from lotsim.estimation.totals import check_one_account, estimate_parts
from lotsim.execution import Executor
from lotsim.fuzzy.membership import FuzzyEstimates, at_centres
from lotsim.fuzzy.numbers import Convention, is_convention
from lotsim.layout import layout_of
from lotsim.loading.case import Case
from lotsim.options import OptimizeOptions, SearchOptions
from lotsim.results.result import Result
from lotsim.results.run import Run
from lotsim.results.search import Limit, Search
from lotsim.search.constraints import Constraint
from lotsim.search.figures import bare, check_names, parse_objective
from lotsim.search.findings import overturned
from lotsim.search.holdout import HoldoutEstimates
from lotsim.search.outcome import SearchOutcome
from lotsim.signatures import names_its_options


@names_its_options
def optimize(model: AnyModel, **options: Unpack[OptimizeOptions]) -> Result:
    """Search by simulation, and report the winner on fresh random numbers.

    A genetic algorithm explores, a pattern search refines its best policy, and ranking and
    selection decides. `policy` is where the search starts, and `reps` the size of the final
    estimate. Returns a `Result`, whose `search` says how it went.

    >>> round(optimize("credit-epq").policy["T"], 1)
    3.0
    """
    case, run, asked = read_search_options(model, options)
    with run.executor() as executor:
        return with_input_uncertainty(best_policy(case, run, asked, executor), executor)


def read_search_options(
    model: AnyModel, options: Mapping[str, Any]
) -> tuple[Case, Run, dict[str, Any]]:
    """The case, the run, and what is asked of the search."""
    given = given_options(options, OptimizeOptions)
    asked = {name: given.pop(name) for name in SearchOptions.__annotations__ if name in given}
    if constraints := asked.pop("constraints", None):
        asked["constraints"] = [constraints] if isinstance(constraints, str) else list(constraints)
    objective = asked.get("objective", "mean")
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

    @cache
    def at_level(level: float | None) -> Estimates:
        if level in (None, run.level):
            return at_centres(found)
        settings = final.settings | {"level": level}
        return estimate_parts(best.scenarios(), keep_rows=False, executor=executor, **settings)

    holdout = problem.holdout(policy, at_level)
    limits = tuple(_limits(outcome, holdout))
    with_own_fields = ("method", "objective", "constraints")
    search = Search(
        method=outcome.method,
        objective=str(convention or outcome.objective),
        value=found.membership.values[str(convention)]
        if isinstance(found, FuzzyEstimates)
        else holdout.named(f"risk.{outcome.objective}"),
        feasible=all(each.met for each in limits),
        constraints=limits,
        on_bounds=dict(outcome.on_bounds),
        options={"policy": case.policy}
        | {k: x for k, x in asked.items() if k not in with_own_fields},
        evaluations=outcome.evaluations,
        replications=outcome.replications,
        history=outcome.history,
        stages=outcome.stages,
        as_good=outcome.as_good,
        as_good_loss=outcome.as_good_loss,
    )
    notes = (*_search_notes(outcome, holdout), *problem.notes(holdout))
    return simulated_result(
        best, found, run, notes, kind="optimize", policy=best.policy | policy, search=search
    )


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


def _limits(outcome: SearchOutcome, holdout: HoldoutEstimates) -> Iterator[Limit]:
    """A constraint is met only if both the search and the final estimate find it so."""
    for check in outcome.checks:
        verdict = holdout.verdict(check.constraint)
        met = check.met and verdict.holds
        in_doubt = check.met and not met and verdict.is_in_doubt
        yield Limit(str(check.constraint), verdict.left, met, verdict.right.value, in_doubt)


def _search_notes(outcome: SearchOutcome, holdout: HoldoutEstimates) -> Iterator[str]:
    for check in outcome.checks:
        if check.met and not (verdict := holdout.verdict(check.constraint)).holds:
            yield overturned(verdict)
    yield from outcome.notes
    for check in outcome.checks:
        yield from holdout.tail_warnings(check.constraint)
