"""The simulations and searches behind the tables. Each is run once, however many tables use it."""

import multiprocessing
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple, Self

import pandas as pd

import lotsim

Settings = Mapping[str, Any]
Bounds = Mapping[str, tuple[float, float]]

# Less effort than by default, tuned until longer searches gained nothing beyond the simulation's
# error. `two-warehouse` has two peaks and is cheap, so it keeps the defaults. `part-payment-epq`
# starts near the optimum of its base case.
_SHORT: Settings = {"population": 6, "generations": 2}
_EFFORT: dict[str, Settings] = {
    "learning-epq": _SHORT,
    "credit-epq": _SHORT,
    "part-payment-epq": {**_SHORT, "budget": 350, "search_reps": 32, "policy": {"n": 32, "A": 11}},
    "staged-decay-eoq": {**_SHORT, "budget": 150},
    "two-warehouse": {},
}
_EFFORT_WITHIN_BOUNDS: dict[str, Settings] = {"credit-epq": {"budget": 30}}
_QUICK_SEARCH: Settings = {"population": 6, "generations": 2, "polish": False, "search_reps": 32}
# The population and the generations are those of the `credit-epq` paper.
_RACE: Settings = {"seeds": 5, "population": 50, "generations": 50, "search_reps": 128}
_QUICK_RACE: Settings = {"seeds": 3, "population": 4, "generations": 2, "search_reps": 32}


@dataclass(frozen=True)
class Question:
    """A model with changed parameters, and the region to search or the policy to value."""

    model: str
    settings: Settings = field(default_factory=dict)
    bounds: Bounds = field(default_factory=dict)
    constraints: Sequence[str] = ()
    policy: Settings = field(default_factory=dict)
    method: str = ""

    @property
    def key(self) -> str:
        """The same for two questions that differ only in spelling out a default."""
        defaults = defaults_of(self.model)
        changed = {k: v for k, v in sorted(self.settings.items()) if v != defaults[k]}
        return repr(replace(self, settings=changed))

    @property
    def unrestricted(self) -> "Question":
        return Question(self.model, self.settings)


class Outcome(NamedTuple):
    values: dict[str, float]
    """The policy, the figures of its plan and the ledger, by name."""
    margins: dict[str, float]
    """Half the 95% interval of each ledger line."""
    feasible: bool = True


@cache
def defaults_of(model: str) -> Settings:
    return lotsim.resolve(model).parameters


class Laboratory:
    """Searches spend most of their time in Python, so they are shared among processes."""

    def __init__(self, quick: bool, seed: int | None = None, workers: int | None = None) -> None:
        if workers is not None and workers < 1:
            raise lotsim.InputError(f"workers = {workers}: must be at least 1.")
        self.quick = quick
        self.run: Settings = {"seed": seed, "workers": 1, "progress": False}
        self.answers: dict[tuple[str, str], Any] = {}
        # A quick run would be over before its processes had started.
        count = workers or (1 if quick else os.cpu_count() or 1)
        context = multiprocessing.get_context("spawn")
        self._pool = ProcessPoolExecutor(count, context) if count > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def value(self, questions: Iterable[Question]) -> list[Outcome]:
        """What each policy earns. With one seed, all are valued on the same horizons."""
        return self._answer(_simulate, questions)

    def best(self, questions: Iterable[Question]) -> list[Outcome]:
        """The optimum of each region. One that holds the unrestricted optimum needs no search."""
        asked = list(questions)
        anywhere = self._answer(_search, (each.unrestricted for each in asked))
        needed = (
            each.unrestricted if _admits(each, found) else each
            for each, found in zip(asked, anywhere, strict=True)
        )
        return self._answer(_search, needed)

    def race(self, questions: Iterable[Question]) -> list[pd.DataFrame]:
        """The progress of each question's method, by seed and generation."""
        return self._answer(_race, questions)

    def _answer(self, job: Callable[..., Any], questions: Iterable[Question]) -> list[Any]:
        asked = [((job.__name__, each.key), each) for each in questions]
        new = {key: each for key, each in asked if key not in self.answers}
        work = partial(job, quick=self.quick, run=self.run)
        found = (self._pool.map if self._pool else map)(work, new.values())
        self.answers.update(zip(new, found, strict=True))
        return [self.answers[key] for key, _ in asked]


def _admits(region: Question, found: Outcome) -> bool:
    inside = (low <= found.values[name] <= high for name, (low, high) in region.bounds.items())
    return all(inside) and not region.constraints


def _outcome(result: lotsim.Result) -> Outcome:
    ledger = {name: line.value for name, line in result.ledger.items()}
    margins = {name: (line.high - line.low) / 2 for name, line in result.ledger.items()}
    feasible = result.search is None or result.search.feasible
    return Outcome({**result.policy, **result.figures, **ledger}, margins, feasible)


def _simulate(asked: Question, quick: bool, run: Settings) -> Outcome:
    return _outcome(lotsim.simulate(asked.model, set=asked.settings, policy=asked.policy, **run))


def _search(asked: Question, quick: bool, run: Settings) -> Outcome:
    options = {**_EFFORT[asked.model], **(_QUICK_SEARCH if quick else {}), **run}
    options |= _EFFORT_WITHIN_BOUNDS.get(asked.model, {}) if asked.bounds else {}
    region: Settings = {"bounds": asked.bounds, "constraints": asked.constraints}
    return _outcome(lotsim.optimize(asked.model, set=asked.settings, **region, **options))


def _race(asked: Question, quick: bool, run: Settings) -> pd.DataFrame:
    options = {**(_QUICK_RACE if quick else _RACE), "set": asked.settings, **run}
    return lotsim.compare_methods(asked.model, asked.method, bounds=asked.bounds, **options).curves
