"""Search methods against each other, over seeds."""

import math
from dataclasses import dataclass, replace
from statistics import fmean, stdev
from typing import TYPE_CHECKING, Any

from lotsim.estimation.estimate import Estimate
from lotsim.loading.case import Case
from lotsim.notes import Note
from lotsim.results.cases import case_keys
from lotsim.results.output import Output
from lotsim.results.records import beside, frame
from lotsim.results.run import Run
from lotsim.results.sense import Sense, direction
from lotsim.search.outcome import Generation

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class MethodRun:
    """One method on one seed."""

    method: str
    seed: int
    """From 0. Runs with the same one have the same first population."""
    policy: dict[str, float]
    """The best that it tried."""
    value: Estimate
    """The objective of that policy, on fresh random numbers that all runs share."""
    feasible: bool
    """Whether the search found the constraints met, and the fresh sample does not refute that."""
    evaluations: int
    history: tuple[Generation, ...]
    """Valued on the search's sample, which all runs share too."""


@dataclass(frozen=True)
class MethodSummary:
    """The final values of one method's feasible runs. NaN where there are too few."""

    method: str
    best: float
    mean: float
    sd: float
    worst: float
    evaluations: float
    """The mean of all its runs."""
    feasible_runs: int
    policy: dict[str, float]
    """That of the best run."""


@dataclass(frozen=True)
class MethodComparison(Output):
    """What `lotsim.compare_methods` returns.

    Its figures are of profit, even for a cost. A drawdown or a chance of ruin has its own sign.
    """

    case: Case
    run: Run
    objective: str
    runs: tuple[MethodRun, ...]
    search_reps: int
    """Replications for each evaluation."""
    ranges: dict[str, tuple[float, float]]
    """What was searched. A range that follows other decisions is given at the best policy."""
    options: dict[str, Any]
    """The keywords that repeat the comparison."""
    notes: tuple[Note, ...]

    @property
    def methods(self) -> dict[str, MethodSummary]:
        """Each method over its seeds."""
        return {name: self._summary(name) for name in dict.fromkeys(x.method for x in self.runs)}

    @property
    def curves(self) -> "pd.DataFrame":
        """A row for each method, seed and generation: the best so far, and its policy.

        A run that ended early keeps its last row, marked `stopped`, up to the longest run's end.
        """
        return frame(
            beside(
                each.policy,
                {
                    "method": run.method,
                    "seed": run.seed,
                    "generation": each.number,
                    "evaluations": each.evaluations,
                    "best": each.best,
                    "population_mean": each.mean,
                    "feasible": each.feasible,
                    "stopped": each.number >= len(run.history),
                },
            )
            for run in self.runs
            for each in self.padded_history(run)
        )

    def padded_history(self, run: MethodRun) -> list[Generation]:
        """The run's generations, with its last repeated up to the end of the longest run."""
        numbers = range(len(run.history), max(len(each.history) for each in self.runs))
        return [*run.history, *(replace(run.history[-1], number=number) for number in numbers)]

    @property
    def sense(self) -> Sense:
        return Sense.of(self.case.example_scenario())

    def _summary(self, method: str) -> MethodSummary:
        runs = [each for each in self.runs if each.method == method]
        better = direction(self.objective)
        kept = sorted((x for x in runs if x.feasible), key=lambda x: -better * x.value.value)
        values = [each.value.value for each in kept] or [math.nan]
        return MethodSummary(
            method,
            best=values[0],
            mean=fmean(values),
            sd=stdev(values) if len(values) > 1 else math.nan,
            worst=values[-1],
            evaluations=fmean(each.evaluations for each in runs),
            feasible_runs=len(kept),
            policy=kept[0].policy if kept else {},
        )

    def _content(self) -> dict[str, Any]:
        head = {"kind": "methods", **case_keys(self.case), **self.run.settings}
        return {**head, "methods": self.methods, **self._fields("case", "run")}
