"""From a model to a recommendation: optimise, validate, and analyse risk and sensitivity."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from lotsim.experiments.api.advice import advise
from lotsim.experiments.api.compare import compare
from lotsim.experiments.api.optimize import OptimizeOptions, best_policy, read_search_options
from lotsim.experiments.api.options import AnyModel
from lotsim.experiments.api.output import ending_of
from lotsim.experiments.api.signatures import names_its_options
from lotsim.experiments.api.sweep import sweep
from lotsim.experiments.api.trace import trace
from lotsim.experiments.api.validate import validate
from lotsim.experiments.api.variance import variance_shares
from lotsim.experiments.results.result import Result
from lotsim.experiments.results.study import Study
from lotsim.experiments.results.trace import Trace
from lotsim.models.case import Case
from lotsim.sim.engine import Simulator
from lotsim.sim.errors import InfeasibleError, InputError
from lotsim.sim.scenario import Cycle, LongRun
from lotsim.sim.scenario.workload import duration, typical_cycle
from lotsim.sim.search.space import Space

_COMPARED = ("the starting policy", "the best found")
_CHANGES = ["-20%", "+20%"]
_CURVE_POINTS = 13
_TRACED_CYCLES = 8
_PAIRED_REPS = 512
_STEPS = 6


@names_its_options
def study(
    model: AnyModel, out: str | Path | None = None, **options: Unpack[OptimizeOptions]
) -> Study:
    """Optimise and analyse a model, and write report.html with its tables and figures into `out`.

    `policy` is the one in use now, against which the gain is measured.
    """
    if out is not None and ending_of(out):
        raise InputError(f"A study is written into a folder, and {out} names a file.")
    start, run, asked = read_search_options(model, options)
    steps = iter(range(_STEPS + 1))

    def step(**changes: Any) -> dict[str, Any]:
        run.report(next(steps), _STEPS)
        return (
            run.settings
            | {"workers": run.workers, "scheduler": run.scheduler, "progress": False}
            | changes
        )

    step()
    with run.executor() as executor:
        best = best_policy(start, run.unwatched(), asked, executor)
    case, comparison, settings = best.case, None, step()
    if case != start:
        with suppress(InfeasibleError):
            comparison = replace(compare(start, case, **settings), labels=_COMPARED)
    settings = step()
    validation = validate(case, **settings) if best.exact else None
    variance = variance_shares(case, **settings) if best.is_random else None
    fixed = [k for k, x in case.parameters.items() if type(x) in (int, float) and x]
    changes = {k: _CHANGES for k in fixed if k not in best.policy}
    # Paired differences need few replications, which matters where each one is slow.
    reps = min(run.reps, max(_PAIRED_REPS, 4 * Simulator(case.scenario).chunk_size))
    sensitivity = sweep(case, changes, **step(reps=reps)) if changes else None
    nearby = dict(_nearby(best, start.space(asked.get("bounds"))))
    neighbours = sweep(case, nearby, **step(reps=reps)) if nearby else None
    step()
    found = Study(
        start.model.title, best, comparison, validation, variance, sensitivity, neighbours,
        _example(case, run.seed),
    )  # fmt: skip
    found = replace(found, recommendation=advise(found))
    if out is not None:
        found.save(out)
    run.report(_STEPS, _STEPS)
    return found


def _nearby(best: Result, space: Space) -> Iterator[tuple[str, list[float]]]:
    """Values of each decision from about half to twice the best, within its bounds."""
    for variable in space.variables:
        low, high = variable.limits(best.policy)
        value = best.policy[variable.name]
        reach = max(abs(value), 6) if variable.integer else abs(value) or (high - low) / 2
        low, high = max(low, value - reach / 2), min(high, value + reach)
        values = [low + (high - low) * step / (_CURVE_POINTS - 1) for step in range(_CURVE_POINTS)]
        values = sorted({value, *(map(round, values) if variable.integer else values)})
        if len(values) > 1:
            yield variable.name, values


def _example(case: Case, seed: int) -> Trace | None:
    """A run that is short enough to read; None if even that has too many events."""
    scenario, horizon = case.scenario, None
    length = _TRACED_CYCLES * typical_cycle(scenario)
    if isinstance(scenario.horizon, Cycle | LongRun):
        horizon = length / 2
    elif duration(scenario) > length:
        horizon = length
    try:
        return trace(case, horizon=horizon, seed=seed)
    except InputError:
        return None
