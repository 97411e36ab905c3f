"""What `optimize` asks of any problem, and the way from there to the search."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol

from lotsim.estimation.results import Estimates
from lotsim.execution import Executor
from lotsim.notes import Note
from lotsim.results.run import Run
from lotsim.search.constraints import Constraint
from lotsim.search.holdout import HoldoutEstimates
from lotsim.search.outcome import SearchOutcome
from lotsim.search.run import search
from lotsim.search.schedule import search_schedule
from lotsim.search.space import Point, Space, Variable
from lotsim.search.trials import Trial

BuildTrial = Callable[[Mapping[str, Any]], Trial]
EstimatesAtLevel = Callable[[float | None], Estimates]
"""A policy's estimates, with the tail at this level; or at the run's own, for None."""
Solution = tuple[dict[str, Any], SearchOutcome]
"""The best policy, and how it was found."""


class Problem(Protocol):
    @property
    def constraints(self) -> tuple[Constraint, ...]:
        """The file's, then the caller's."""

    def trial(self, policy: Mapping[str, Any]) -> Trial:
        """The policy, ready to be simulated. Raises `InputError` if it cannot be run."""

    def inputs(self, bounds: Mapping[str, Any]) -> tuple[tuple[Variable, ...], Point]:
        """All that a policy chooses, with the user's `bounds`, and its present values."""

    def solve(
        self,
        run: Run,
        asked: Mapping[str, Any],
        executor: Executor,
        build: BuildTrial | None = None,
    ) -> Solution:
        """`asked` holds the search's keywords. `build`, if given, takes the place of `trial`."""

    def holdout(self, policy: Mapping[str, Any], estimates: EstimatesAtLevel) -> HoldoutEstimates:
        """Reads the objective and the constraints from estimates that did not choose the policy."""

    def notes(self, holdout: HoldoutEstimates) -> Iterable[Note]:
        """Notes on any constraint that could be read in two ways, given what `holdout` returned."""


def search_all_decisions(
    build: BuildTrial,
    variables: tuple[Variable, ...],
    start: Point,
    constraints: tuple[Constraint, ...],
    run: Run,
    asked: Mapping[str, Any],
    executor: Executor,
    schedule: Mapping[str, tuple[float, ...]] | None = None,
) -> Solution:
    """`schedule` has the decisions that hold a schedule's starts, and then any stock-outs."""
    settings = {name: value for name, value in asked.items() if name != "bounds"}
    settings |= {
        "constraints": constraints,
        "start": start,
        "seed": run.seed,
        "sampling": run.sampling,
        "engine": run.engine,
        "control_variates": run.control_variates,
        "executor": executor,
        "progress": run.progress,
    }
    if not schedule:
        outcome = search(build, Space(variables), **settings)
        return outcome.policy, outcome

    def named(times: tuple[float, ...]) -> dict[str, Any]:
        count = len(times) // len(schedule)
        return {name: times[i * count : (i + 1) * count] for i, name in enumerate(schedule)}

    times, outcome = search_schedule(
        lambda times, others: build({**others, **named(times)}),
        sum(schedule.values(), ()),
        variables,
        **settings,
    )
    return named(times) | outcome.policy, outcome
