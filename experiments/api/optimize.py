"""Searching for the best policy by simulation."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, TypedDict, Unpack

from lotsim.experiments.api.options import AnyModel, Options, Run, given_options, read_options
from lotsim.experiments.api.result import Limit, Result, Search, simulated_result
from lotsim.models.case import Case
from lotsim.sim.errors import InfeasibleError
from lotsim.sim.estimation.estimate import Estimate
from lotsim.sim.estimation.results import Estimates
from lotsim.sim.estimation.run import estimate
from lotsim.sim.execution import Executor
from lotsim.sim.scenario.fields import describe_field, get_field
from lotsim.sim.search.criteria import Measure, horizon_fit, parse_objective
from lotsim.sim.search.genetic import Operators
from lotsim.sim.search.run import Method, search

Bounds = Mapping[str, tuple[float, float]]


class SearchOptions(TypedDict, total=False):
    bounds: Bounds | None
    method: Method | None
    objective: str | None
    constraints: Iterable[str] | None
    population: int | None
    generations: int | None
    crossover: float | None
    mutation: float | None
    operators: Operators | None
    max_rejections: int | None
    search_reps: int | None
    budget: int | None
    polish: bool | None


class OptimizeOptions(Options, SearchOptions, total=False):
    pass


def optimize(model: AnyModel, **options: Unpack[OptimizeOptions]) -> Result:
    """Search by simulation, and report the winner on fresh random numbers.

    `bounds` maps a name to its range; naming a parameter makes it a decision. `method` is "ga",
    "cmga" or "pso". `objective` is "mean", "cvar:0.05", "quantile:0.05" or "mean-sd:1", and
    `constraints` read like "p_loss<=0.01". `policy` is where the search starts, and `reps` the
    size of the final estimate. docs/reference/search.md has the other keywords.

    >>> round(optimize("credit-epq").policy["T"], 1)
    3.0
    """
    case, run, asked = read_search_options(model, options)
    with run.executor() as executor:
        return best_policy(case, run, asked, executor)


def read_search_options(
    model: AnyModel, options: Mapping[str, Any]
) -> tuple[Case, Run, dict[str, Any]]:
    """The case, the run, and what is asked of the search."""
    given = given_options(options, OptimizeOptions)
    asked = {name: given.pop(name) for name in SearchOptions.__annotations__ if name in given}
    if constraints := asked.pop("constraints", None):
        asked["constraints"] = [constraints] if isinstance(constraints, str) else list(constraints)
    level = parse_objective(asked.get("objective", "mean")).level
    return *read_options(model, given, level=level), asked


def best_policy(case: Case, run: Run, asked: Mapping[str, Any], executor: Executor) -> Result:
    tuning = dict(asked)
    space = case.space(tuning.pop("bounds", None))
    start = {name: value_of(case, name) for name in space.names}
    outcome = search(
        lambda policy: case.with_values(policy).scenario,
        space,
        start={name: x for name, x in start.items() if isinstance(x, int | float)},
        seed=run.seed,
        sampling=run.sampling,
        engine=run.engine,
        executor=executor,
        progress=run.progress,
        **tuning,
    )
    best = case.with_values(outcome.policy)

    @cache
    def at_level(level: float) -> Estimates:
        return estimate(best.scenario, executor=executor, **replace(run, level=level).settings)

    def fresh(measure: Measure) -> Estimate:
        if measure.name == "horizon_fit":
            return Estimate.exact(horizon_fit(best.scenario, measure.setting or 0)[0])
        return _figure(at_level(measure.level if measure.rarity < 1 else run.level), measure)

    limits = (Limit(str(c.constraint), fresh(c.constraint.measure), c.met) for c in outcome.checks)
    named = ("method", "objective", "constraints")
    summary = Search(
        method=outcome.method,
        objective=str(outcome.objective),
        value=fresh(outcome.objective),
        feasible=outcome.feasible,
        constraints=tuple(limits),
        on_bounds=dict(outcome.on_bounds),
        options={"policy": case.policy} | {k: v for k, v in asked.items() if k not in named},
        evaluations=outcome.evaluations,
        replications=outcome.replications,
        history=outcome.history,
    )
    return simulated_result(
        best,
        at_level(run.level),
        run.seed,
        run.engine,
        notes=outcome.notes,
        kind="optimize",
        policy=best.policy | outcome.policy,
        search=summary,
    )


def value_of(case: Case, name: str) -> Any:
    """What a decision, parameter or dotted field is now; None if it is not set."""
    known = case.values | case.parameters
    if name in known or "." not in name:
        return known.get(name)
    describe_field(name)
    try:
        return get_field(case.scenario, name)
    except InfeasibleError:
        return None


def _figure(found: Estimates, measure: Measure) -> Estimate:
    mean, sd, weight = found.ledger["profit"], found.risk.sd, measure.setting or 0
    if measure.name == "mean-sd":
        # The two errors are added, which is safe however they are correlated.
        return Estimate(
            mean.value - weight * sd.value,
            mean.stderr + weight * sd.stderr,
            mean.low - weight * sd.high,
            mean.high - weight * sd.low,
        )
    figures: dict[str, Estimate] = {"mean": mean} | vars(found.risk) | vars(found.operations)
    return figures[measure.name]
