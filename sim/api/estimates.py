"""Estimating and comparing cases of any kind.

A case's estimate is the sum over its parts. With fuzzy parameters that sum is estimated at many of
their values. A plain case goes straight to the estimator, which need not keep its rows.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from lotsim.engine import Simulator
from lotsim.errors import InfeasibleError, InputError
from lotsim.estimation import compare as paired
from lotsim.estimation.checks import MAX_KEPT_ROWS, MAX_REPS, whole_number
from lotsim.estimation.differences import Difference
from lotsim.estimation.intervals import FEW_REPS
from lotsim.estimation.point import point_means
from lotsim.estimation.precision import Target, run_to_precision
from lotsim.estimation.results import Estimates
from lotsim.estimation.run import DEFAULT_MAX_REPS, estimate
from lotsim.estimation.sums import difference_of_runs
from lotsim.estimation.totals import estimate_parts, executor_for
from lotsim.execution import Executor, Inline
from lotsim.fuzzy.cuts import Cuts
from lotsim.fuzzy.membership import at_centres, estimate_membership
from lotsim.fuzzy.numbers import Convention
from lotsim.layout import layout_of
from lotsim.loading.case import Case
from lotsim.results.run import Run
from lotsim.scenario import Scenario
from lotsim.search.objective import describe
from lotsim.search.space import Point
from lotsim.search.trials import SharedSample
from lotsim.streams import Source, Streams, active_sources

# Replications at each value of the fuzzy parameters, while looking for the extremes of profit.
# Judgements: fewer misplace an extreme, and more slow each of the hundreds of values tried.
_STRATIFIED_CUT_REPS = 1024  # where only the horizon is random
_LEAST_NOISY_CUT_REPS = 64


class FuzzyValueError(InfeasibleError):
    """The policy cannot be run at `point`, a value that the fuzzy parameters may take."""

    def __init__(self, message: str, point: Point | None = None) -> None:
        super().__init__(message)
        self.point = point or {}


def estimate_case(
    case: Case,
    run: Run,
    executor: Executor,
    *,
    conventions: Sequence[Convention] = (),
    keep_rows: bool | int | None = None,
    purpose: str = "estimate",
) -> Estimates:
    """`conventions` are ways to defuzzify profit, beside the two that are always given.

    Only a plain case heeds `keep_rows`. The others need their rows, to be added or compared.
    """
    settings: dict[str, Any] = with_common_sampling([case], run).settings | {"purpose": purpose}
    if not case.fuzzy:
        keep_rows = run.keeps_rows if keep_rows is None else keep_rows
        return estimate_parts(
            case.scenarios(), keep_rows, executor=executor, progress=run.progress, **settings
        )

    def estimate_points(points: list[Point]) -> Iterator[Estimates]:
        results = executor.map(partial(_estimate_at, case, settings), points)
        for done, found in enumerate(results, 1):
            run.report(done, len(points))
            yield found

    case = _with_policy_fixed(case)
    centre = estimate_parts(case.scenarios(), executor=executor, **settings)
    cuts = profit_cuts(case, settings, executor)
    return estimate_membership(case.fuzzy, cuts, centre, estimate_points, conventions)


def quick_reps(cases: Sequence[Case], run: Run) -> int:
    """The replications of the slowest case that the engine makes at once, in a moment."""
    scenarios = (case.example_scenario() for case in cases)
    parts = max(len(case.model.items or [""]) for case in cases)
    return min(Simulator(each, run.engine).chunk_size for each in scenarios) // parts


def estimates_by_level(
    case: Case, found: Estimates, run: Run, executor: Executor
) -> Callable[[float | None], Estimates]:
    """`found` at the run's own level of the tail, or for None; and the same run at any other."""

    @cache
    def at_level(level: float | None) -> Estimates:
        if level in (None, run.level):
            return at_centres(found)
        settings = run.settings | {"level": level}
        return estimate_parts(case.scenarios(), keep_rows=False, executor=executor, **settings)

    return at_level


def estimate_to_precision(
    case: Case,
    run: Run,
    executor: Executor,
    keep_rows: bool | int | None,
    precision: float | None,
    relative_precision: float | None,
    precision_of: str = "profit",
    max_reps: int = DEFAULT_MAX_REPS,
) -> Estimates:
    """As `estimate_case`, with as many replications as the precision needs, if one is given."""
    if case.is_plain:
        return estimate(
            case.scenario,
            keep_rows=run.keeps_rows if keep_rows is None else keep_rows,
            precision=precision,
            relative_precision=relative_precision,
            precision_of=precision_of,
            max_reps=max_reps,
            executor=executor,
            progress=run.progress,
            **run.settings,
        )
    most = min(whole_number("max_reps", max_reps, 2, MAX_REPS), MAX_KEPT_ROWS)
    scenarios = _typical_scenarios(case)
    target = Target.checked(layout_of(scenarios[0]), precision_of, precision, relative_precision)
    if not target or not any(map(active_sources, scenarios)):
        return estimate_case(case, run, executor)

    def attempt(reps: int, is_pilot: bool) -> Estimates:
        purpose = "estimate/pilot" if is_pilot else "estimate"
        return estimate_case(case, replace(run, reps=reps), executor, purpose=purpose)

    return run_to_precision(attempt, target, min(max(run.reps, FEW_REPS), most), most)


def compare_cases(
    cases: Sequence[Case],
    run: Run,
    executor: Executor,
    known: Mapping[int, paired.Kept] | None = None,
) -> tuple[Sequence[Estimates], tuple[Difference, ...]]:
    """Each case's estimates, and each later one less the first, on common random numbers.

    Items in the same row of their tables have the same random numbers. `known` gives, by place,
    the rows of plain cases that have been run already.
    """
    if all(case.is_plain for case in cases):
        scenarios = [case.scenario for case in cases]
        found = paired.compare_scenarios(
            scenarios, known=known, executor=executor, progress=run.progress, **run.settings
        )
        return found.estimates, found.differences
    run = with_common_sampling(cases, run)
    base, *others = (estimate_case(case, run, executor, keep_rows=True) for case in cases)
    return (base, *others), tuple(difference_of_runs(other, base) for other in others)


def with_common_sampling(cases: Sequence[Case], run: Run) -> Run:
    """Runs are combined batch by batch, so either all stratify their horizons or none does."""
    if len(cases) == 1 and not cases[0].fuzzy:
        return run
    sources = (active_sources(each) for case in cases for each in _typical_scenarios(case))
    is_mixed = len({Source.HORIZON in active for active in sources if active}) > 1
    return replace(run, sampling="plain") if is_mixed else run


def profit_cuts(
    case: Case, settings: Mapping[str, Any], executor: Executor, coarse: bool = False
) -> Cuts:
    """Finds the extremes of the case's expected profit, on random numbers kept for that."""
    case = _with_policy_fixed(case)
    scenarios = _typical_scenarios(case)
    sources = set().union(*map(active_sources, scenarios))
    is_noisy = bool(sources - {Source.HORIZON}) or (
        bool(sources) and settings["sampling"] == "plain"
    )
    reps = _STRATIFIED_CUT_REPS if sources else 1
    if is_noisy:
        reps = max(Simulator(scenarios[0], settings["engine"]).chunk_size, _LEAST_NOISY_CUT_REPS)
    sample = SharedSample(
        Streams(settings["seed"], "cuts"),
        min(reps, settings["reps"]),
        settings["sampling"],
        settings["engine"],
        settings["control_variates"],
    )
    executor = executor_for(executor, bool(sources))
    profits = partial(executor.map, partial(_profit_at, case, sample))
    return Cuts(case.fuzzy, profits, is_noisy or coarse)


def _typical_scenarios(case: Case) -> list[Scenario]:
    """The parts at the fuzzy centres and at two opposite corners, which show what is random."""
    corners = [{name: x.cut(0)[end] for name, x in case.fuzzy.items()} for end in (0, 1)]
    found = list(case.scenarios().values())
    for point in filter(None, corners):
        found += _scenarios_at(_with_policy_fixed(case), point)
    return found


def _with_policy_fixed(case: Case) -> Case:
    """A decision whose start is a formula must not follow the fuzzy parameters."""
    return case.with_values(case.policy)


def _scenarios_at(case: Case, point: Point) -> list[Scenario]:
    try:
        return list(case.with_values(point).scenarios().values())
    except InputError as error:
        raise _cannot_run_at(point, error) from None


def _profit_at(case: Case, sample: SharedSample, point: Point) -> float:
    def profit(number: int, scenario: Scenario) -> float:
        rows = replace(sample, streams=replace(sample.streams, item=number)).rows(scenario)
        return point_means(rows, layout_of(scenario), sample.control_variates)["profit"]

    scenarios = _scenarios_at(case, point)
    try:
        return sum(profit(number, scenario) for number, scenario in enumerate(scenarios))
    except InputError as error:
        raise _cannot_run_at(point, error) from None


def _estimate_at(case: Case, settings: Mapping[str, Any], point: Point) -> Estimates:
    found = estimate_parts(case.with_values(point).scenarios(), executor=Inline(), **settings)
    return replace(found, rows=None)


def _cannot_run_at(point: Point, error: InputError) -> FuzzyValueError:
    return FuzzyValueError(
        f"The fuzzy parameters may be {describe(point)}, and there this cannot be run: {error}",
        point,
    )
