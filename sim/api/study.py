"""From a model to a recommendation: optimise, validate, and analyse risk and sensitivity."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from lotsim.api.advice import advise
from lotsim.api.audit import audit
from lotsim.api.compare import compare
from lotsim.api.input_uncertainty import with_input_uncertainty
from lotsim.api.optimize import priced_policy, read_search_options
from lotsim.api.options import AnyModel
from lotsim.api.output import ending_of
from lotsim.api.sweep import sweep
from lotsim.api.trace import trace
from lotsim.api.validate import validate
from lotsim.api.variance import variance_shares
from lotsim.engine import Simulator
from lotsim.errors import InfeasibleError, InputError
from lotsim.loading.bounds import search_variables
from lotsim.loading.case import Case
from lotsim.loading.parts import item_entry
from lotsim.options import OptimizeOptions
from lotsim.results.audit import Audit
from lotsim.results.result import Result
from lotsim.results.run import Run
from lotsim.results.study import Study
from lotsim.results.trace import Trace
from lotsim.scenario import Schedule
from lotsim.scenario.scales import typical_cycle
from lotsim.scenario.workload import duration
from lotsim.search.space import Variable
from lotsim.signatures import names_its_options

if TYPE_CHECKING:
    from lotsim.api.backtest import Past
    from lotsim.tables import TableSource

_COMPARED = ("the starting policy", "the best found")
_CHANGES = ["-20%", "+20%"]  # of each parameter, in the tornado chart
_CURVE_POINTS = 11  # along each decision
_LEAST_INTEGER_REACH = 6  # so that the curve of a small whole decision still has several points
_TRACED_CYCLES = 8  # as many as a plot can show apart
# The least replications of a sweep's point and of the variance shares. Judgements: enough to rank
# the parameters and sources, which is all that the report does with them.
_PAIRED_REPS, _SHARES_REPS = 128, 512
# Faster models have larger chunks. Beyond this size those replications grow in proportion.
_QUICK_CHUNK = 1024
_STEPS = 6  # of the progress bar


@names_its_options
def study(
    model: AnyModel,
    out: str | Path | None = None,
    *,
    backtest: "TableSource | None" = None,
    reading: Mapping[str, Any] | None = None,
    **options: Unpack[OptimizeOptions],
) -> Study:
    """Optimise and analyse a model, and write report.html with its tables and figures into `out`.

    `policy` is the one in use now, against which the gain is measured. `backtest` holds dated sales
    to replay against the best policy, and `reading` the options of `lotsim.backtest` to read them.

    Returns a `Study`, with its `recommendation`, the `best` result and each analysis of it.
    """
    if out is not None and ending_of(out):
        raise InputError(f"A study is written into a folder, and {out} names a file.")
    start, run, asked = read_search_options(model, options)
    past = _past(start, backtest, reading or {})
    with run.display or nullcontext():
        found = _study(start, run, asked)
        if past:
            with run.unwatched().executor() as executor:
                replay = past.backtest(found.best.case, run.unwatched(), executor)
            found = replace(found, backtest=replay)
        if start.model.published:
            found = replace(found, audit=audit(start, run.unwatched(), asked))
        found = replace(found, recommendation=advise(found))
        if out is not None:
            found.save(out)
        run.report(100 * _STEPS, 100 * _STEPS)
    return found


def _past(case: Case, sales: "TableSource | None", reading: Mapping[str, Any]) -> "Past | None":
    """Read before the search, which a fault in the file would otherwise waste."""
    if sales is None:
        if reading:
            flag = next(iter(reading)).replace("_", "-")
            raise InputError(f"--{flag} says how to read sales: name their file with --backtest.")
        return None
    from lotsim.api.backtest import Past

    past = Past(sales, reading)
    past.time_unit(case)
    return past


def _study(start: Case, run: Run, asked: dict[str, Any]) -> Study:
    with run.executor() as executor:
        best = priced_policy(start, _at_step(run, 0), asked, executor)
        best = with_input_uncertainty(best, executor)
    case, chunk = best.case, Simulator(best.scenario, run.engine).chunk_size

    def step(number: int, least_reps: int = run.reps) -> dict[str, Any]:
        """Differences and shares need few replications, which matters where each one is slow."""
        reps = min(run.reps, max(least_reps, least_reps * chunk // _QUICK_CHUNK))
        where = {"workers": run.workers, "scheduler": run.scheduler}
        progress = _at_step(run, number).progress or False
        return run.settings | where | {"reps": reps, "progress": progress}

    comparison = None
    if case != start:
        with suppress(InfeasibleError):
            comparison = replace(compare(start, best, **step(1)), labels=_COMPARED)
    validation = validate(case, **step(2)) if best.exact else None
    assert not isinstance(validation, Audit), "a model with an exact value lists no rows to audit"
    variance = (
        variance_shares(case, **step(3, _SHARES_REPS)) if best.is_random and case.is_plain else None
    )
    # Each point of a sweep would need all the cuts of a fuzzy profit, so the centres stand in.
    swept = case.nominal if case.fuzzy and not case.model.items else case
    fixed = [k for k, x in swept.parameters.items() if type(x) in (int, float) and x]
    changes = {k: _CHANGES for k in fixed if k not in best.policy}
    sensitivity = sweep(swept, changes, **step(4, _PAIRED_REPS)) if changes else None
    nearby = dict(_nearby(best, _shared_variables(case, asked.get("bounds") or {})))
    neighbours = sweep(swept, nearby, **step(5, _PAIRED_REPS)) if nearby else None
    example = _example(case, run.seed) if case.is_plain else None
    return Study(
        start.model.title, best, comparison, validation, variance, sensitivity, neighbours, example
    )


def _at_step(run: Run, step: int) -> Run:
    """The run, with its progress reported as a share of that step."""

    def report(done: int, total: int) -> None:
        run.report(100 * step + 100 * done // max(total, 1), 100 * _STEPS)

    return replace(run.unwatched(), progress=report if run.progress else None)


def _shared_variables(case: Case, bounds: Mapping[str, Any]) -> list[Variable]:
    """What a search varies, less what each item has of its own."""
    common = {name: pair for name, pair in bounds.items() if not item_entry(case.model, name)}
    variables = search_variables(case.nominal, common)
    return [variable for variable in variables if variable.name not in case.multivalued]


def _nearby(best: Result, variables: Sequence[Variable]) -> Iterator[tuple[str, list[float]]]:
    """Values of each decision from about half to twice the best, within its bounds."""
    for variable in variables:
        low, high = variable.limits(best.policy)
        value = best.policy[variable.name]
        reach = (
            max(abs(value), _LEAST_INTEGER_REACH)
            if variable.integer
            else abs(value) or (high - low) / 2
        )
        low, high = max(low, value - reach / 2), min(high, value + reach)
        values = [low + (high - low) * step / (_CURVE_POINTS - 1) for step in range(_CURVE_POINTS)]
        values = sorted({value, *(map(round, values) if variable.integer else values)})
        if len(values) > 1:
            yield variable.name, values


def _example(case: Case, seed: int) -> Trace | None:
    """A run that is short enough to read; None if even that has too many events."""
    scenario, horizon = case.scenario, None
    length = _TRACED_CYCLES * typical_cycle(scenario)
    if scenario.is_lasting:
        horizon = length / 2
    elif duration(scenario) > length and not isinstance(scenario.policy, Schedule):
        horizon = length
    try:
        return trace(case, horizon=horizon, seed=seed, progress=False)
    except InputError:
        return None
