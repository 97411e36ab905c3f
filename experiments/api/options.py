"""The options that every call shares: which case to run, and how."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, get_args

from lotsim.experiments.api.result import Result
from lotsim.experiments.api.saved import load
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
from lotsim.sim.estimation.run import DEFAULT_REPS
from lotsim.sim.estimation.sampling import Sampling
from lotsim.sim.execution import Executor, open_executor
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
    workers: int | None
    scheduler: "str | Client | None"
    progress: Progress | None


class Options(CaseOptions, RunOptions, total=False):
    pass


class ProcessOptions(Options, total=False):
    processes: Processes


@dataclass(frozen=True)
class Run:
    """How replications are made. Where they run, and who watches, does not bear on the result."""

    reps: int = DEFAULT_REPS
    seed: int = 0
    sampling: Sampling = "stratified"
    level: float = 0.05
    engine: Engine = "compiled"
    processes: Processes = ()
    workers: int | None = None
    scheduler: "str | Client | None" = None
    progress: Progress | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        check_choice("sampling", self.sampling, get_args(Sampling))
        check_choice("engine", self.engine, get_args(Engine))
        vars(self).update(
            reps=whole_number("reps", self.reps, 1, MAX_REPS),
            seed=check_seed(self.seed),
            level=check_level(self.level),
            processes=(self.processes,) if callable(self.processes) else tuple(self.processes),
        )

    @property
    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SETTINGS}

    @contextmanager
    def executor(self) -> Iterator[Executor]:
        with open_executor(self.workers, self.scheduler) as executor:
            yield executor

    def report(self, done: int, total: int) -> None:
        if self.progress:
            self.progress(done, total)


_SETTINGS = ("reps", "seed", "sampling", "level", "engine")


def read_options(
    model: AnyModel, options: Mapping[str, Any], allowed: type = Options, **defaults: Any
) -> tuple[Case, Run]:
    """An option that is None counts as not given. A result passes on its own settings."""
    given = given_options(options, allowed)
    if isinstance(model, str | Path) and Path(model).suffix.lower() == ".json":
        model = load(model)
    if isinstance(model, Result):
        defaults = (model.settings if model.reps > 1 else {}) | defaults
        if model.own_processes and "processes" not in allowed.__annotations__:
            raise InputError("Only simulate, trace, compare and variance_shares run own processes.")
        defaults["processes"] = given.get("processes") or model.processes
        model = model.case
    case = resolve(model, **{name: given.pop(name, None) for name in CaseOptions.__annotations__})
    return case, Run(**defaults | given)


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
