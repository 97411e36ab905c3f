"""The options that every call shares: which case to run, and how."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, get_args

from lotsim.experiments.api.progress import ProgressBar, is_watched
from lotsim.experiments.api.saved import is_saved, load
from lotsim.experiments.results.result import Result
from lotsim.experiments.results.run import Run as Run
from lotsim.models.case import Case, resolve
from lotsim.sim.engine import Engine
from lotsim.sim.errors import InputError, unknown_name
from lotsim.sim.estimation.checks import (
    MAX_REPS,
    check_choice,
    check_level,
    check_seed,
    whole_number,
)
from lotsim.sim.estimation.replicate import Processes, Progress
from lotsim.sim.estimation.sampling import Sampling
from lotsim.sim.scenario import AnyHorizon, Scenario

if TYPE_CHECKING:
    from distributed import Client

AnyModel = str | Path | Scenario | Case | Result
"""A built-in name, a scenario file, a scenario or case, or a result (or its file) to run again."""


class CaseOptions(TypedDict, total=False):
    set: Mapping[str, Any] | None
    preset: str | None
    policy: Mapping[str, Any] | None
    horizon: str | float | AnyHorizon | None


class RunOptions(TypedDict, total=False):
    reps: int | None
    seed: int | None
    sampling: Sampling | None
    level: float | None
    engine: Engine | None
    control_variates: bool | None
    workers: int | None
    scheduler: "str | Client | None"
    progress: Progress | bool | None


class Options(CaseOptions, RunOptions, total=False):
    pass


class ProcessOptions(Options, total=False):
    processes: Processes


def read_options(
    model: AnyModel, options: Mapping[str, Any], allowed: type = Options, **defaults: Any
) -> tuple[Case, Run]:
    """An option that is None counts as not given. A result passes on its own settings."""
    given = given_options(options, allowed)
    if is_saved(model):
        model = load(model)
    if isinstance(model, Result):
        defaults = {
            k: x for k, x in model.settings.items() if model.reps > 1 and x is not None
        } | defaults
        if model.own_processes and "processes" not in allowed.__annotations__:
            raise InputError("Only simulate, trace, compare and variance_shares run own processes.")
        defaults["processes"] = given.get("processes") or model.processes
        model = model.case
    case = resolve(model, **{name: given.pop(name, None) for name in CaseOptions.__annotations__})
    return case, _checked_run(defaults | given)


def _checked_run(options: dict[str, Any]) -> Run:
    progress = options.pop("progress", is_watched())
    if isinstance(progress, bool):
        progress = options["display"] = ProgressBar() if progress else None
    elif not callable(progress):
        raise InputError(f"progress must be True, False or a function, not {progress!r}.")
    run = Run(**options, progress=progress)
    check_choice("sampling", run.sampling, get_args(Sampling))
    if not isinstance(run.control_variates, bool):
        raise InputError(f"control_variates must be True or False, not {run.control_variates!r}.")
    check_choice("engine", run.engine, get_args(Engine))
    return replace(
        run,
        reps=whole_number("reps", run.reps, 1, MAX_REPS),
        seed=check_seed(run.seed),
        level=check_level(run.level),
        processes=(run.processes,) if callable(run.processes) else tuple(run.processes),
    )


def given_options(options: Mapping[str, Any], allowed: type) -> dict[str, Any]:
    for name in options:
        if name not in allowed.__annotations__:
            raise unknown_name("option", name, allowed.__annotations__)
    return {name: value for name, value in options.items() if value is not None}


def changed(case: Case, changes: Mapping[str, Any]) -> Case:
    """The case with any mix of parameters, decisions and `horizon` changed."""
    rest = dict(changes)
    if "horizon" in rest and not _is_a_choice_of_the_model(case, rest["horizon"]):
        case = resolve(case, horizon=rest.pop("horizon"))
    return case.with_values(rest)


def _is_a_choice_of_the_model(case: Case, horizon: object) -> bool:
    return horizon in getattr(case.model.named.get("horizon"), "choices", ())
