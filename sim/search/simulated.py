"""The simulated objective: policies in, figures out, all on the same random numbers."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, product
from typing import Self

import numpy as np

from lotsim.sim.columns import Column
from lotsim.sim.engine import Engine, Simulator
from lotsim.sim.errors import InfeasibleError, InputError
from lotsim.sim.estimation.sampling import Sampling, stratified_shares
from lotsim.sim.execution import Executor, Inline
from lotsim.sim.scenario import Scenario
from lotsim.sim.scenario.distributions import Floats
from lotsim.sim.search.candidates import Candidate, best_of
from lotsim.sim.search.criteria import Constraint, Measure, figures_of
from lotsim.sim.search.space import Point, Space
from lotsim.sim.streams import Source, Streams

Build = Callable[[Mapping[str, float]], Scenario]


@dataclass
class Spent:
    """The work done by all stages of one search."""

    budget: float = math.inf
    """Evaluations allowed. Beyond it, a new policy is treated as one that cannot be run."""
    evaluations: int = 0
    """Policies tried on a set of streams, repeats apart."""
    replications: int = 0
    refusal: str = ""
    """Why the first policy that could not be run was refused."""

    @property
    def left(self) -> float:
        return max(self.budget - self.evaluations, 0)

    def note_refusal(self, policy: Point, reason: InputError | str) -> None:
        if not self.refusal:
            self.refusal = f"at {describe(policy)}: {reason}" if policy else str(reason)

    def nothing_ran(self) -> InfeasibleError:
        return InfeasibleError(f"No policy tried within the bounds can be run; {self.refusal}")


@dataclass
class SimulatedObjective:
    """A function of the policy alone: every policy gets the same replications, once.

    Any optimiser can use it, through `at` for positions in the unit cube or by calling it.
    """

    build: Build
    space: Space
    reps: int
    seed: int = 0
    objective: Measure = field(default_factory=Measure)
    constraints: tuple[Constraint, ...] = ()
    watched: tuple[Measure, ...] = ()
    """Further figures to record."""
    sampling: Sampling = "stratified"
    engine: Engine = "compiled"
    executor: Executor = field(default_factory=Inline)
    purpose: str = "search"
    task_reps: int = 1
    """Policies are sent to the executor in groups of about this many replications."""
    spent: Spent = field(default_factory=Spent)
    best: Candidate = field(default=Candidate((), {}), init=False)
    """The best of those tried."""
    _blanks: dict[tuple[float, ...], Candidate] = field(default_factory=dict, repr=False)
    """The policy at each position seen. Bounds that depend on other variables are slow."""
    _known: dict[tuple[float, ...], Candidate] = field(default_factory=dict, init=False, repr=False)

    def __call__(self, policy: Mapping[str, float]) -> float:
        """The objective, whatever the constraints; minus infinity if the policy cannot be run."""
        return self.at([self.space.shares_of(policy)])[0].value

    @property
    def tried(self) -> list[Candidate]:
        return list(self._known.values())

    def redrawn(self, purpose: str, reps: int) -> Self:
        """The same objective on independent streams, drawing on the same budget."""
        return replace(self, purpose=purpose, reps=reps)

    def at(self, positions: Iterable[Sequence[float] | Floats]) -> list[Candidate]:
        """A candidate for each position in the unit cube."""
        blanks = [self._blank(position) for position in positions]
        new: dict[tuple[float, ...], Candidate] = {}
        for blank in blanks:
            if blank.policy and blank.key not in self._known and len(new) < self.spent.left:
                new.setdefault(blank.key, blank)
        (found,) = self._evaluate(list(new.values()), [self.purpose])
        self._known.update(zip(new, found, strict=True))
        self.best = best_of([self.best, *found])
        return [self._known.get(blank.key, blank) for blank in blanks]

    def batches(self, candidates: Sequence[Candidate], numbers: range) -> list[list[Candidate]]:
        """The candidates again, once for each number, each time on independent streams."""
        blanks = [Candidate(each.shares, each.policy) for each in candidates]
        return self._evaluate(blanks, [f"{self.purpose}/{number}" for number in numbers])

    def _blank(self, position: Sequence[float] | Floats) -> Candidate:
        shares = tuple(min(max(float(share), 0.0), 1.0) for share in position)
        if shares not in self._blanks:
            try:
                self._blanks[shares] = Candidate(shares, self.space.point_at(shares))
            except InputError as error:
                self.spent.note_refusal({}, error)
                self._blanks[shares] = Candidate(shares, {})
        return self._blanks[shares]

    def _evaluate(self, blanks: list[Candidate], purposes: list[str]) -> list[list[Candidate]]:
        """For each purpose, the blanks with their figures on its streams."""
        self.spent.evaluations += len(blanks) * len(purposes)
        built: dict[int, Scenario] = {}
        for index, blank in enumerate(blanks):
            try:
                built[index] = self.build(blank.policy)
            except InputError as error:
                self.spent.note_refusal(blank.policy, error)
        measures = (self.objective, *(each.measure for each in self.constraints), *self.watched)
        scenarios, size = list(built.values()), max(self.task_reps // self.reps, 1)
        tasks = (
            (Streams(self.seed, purpose), scenarios[first : first + size])
            for purpose in purposes
            for first in range(0, len(scenarios), size)
        )
        run = partial(_measure, measures, self.reps, self.sampling, self.engine)
        results = chain.from_iterable(self.executor.map(run, tasks))
        found = [list(blanks) for _ in purposes]
        for (batch, index), figures in zip(product(found, built), results, strict=True):
            if isinstance(figures, str):
                self.spent.note_refusal(blanks[index].policy, figures)
                continue
            self.spent.replications += self.reps
            slacks = tuple(map(Constraint.slack, self.constraints, figures[1:]))
            batch[index] = Candidate(blanks[index].shares, blanks[index].policy, figures, slacks)
        return found


def describe(policy: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={value:.6g}" for name, value in policy.items())


def _measure(
    measures: Sequence[Measure],
    reps: int,
    sampling: Sampling,
    engine: Engine,
    task: tuple[Streams, Sequence[Scenario]],
) -> list[tuple[float, ...] | str]:
    """Each scenario's figures, or the reason why it has none. This is what a worker runs."""
    streams, scenarios = task
    if sampling == "stratified":
        shares = stratified_shares(streams, 0, reps)
    else:
        shares = streams.uniforms(Source.HORIZON, 0, reps)
    rows = np.empty((reps, len(Column)))
    results: list[tuple[float, ...] | str] = []
    for scenario in scenarios:
        try:
            simulator = Simulator(scenario, engine, planned_reps=reps)
            simulator.check_size(reps)
            # `Inline` stops between chunks once the search has been interrupted.
            for first in Inline().map(int, range(0, reps, simulator.chunk_size)):
                chunk = slice(first, first + simulator.chunk_size)
                simulator.rows(streams, first, shares[chunk], rows[chunk])
        except InputError as error:
            results.append(str(error))
            continue
        figures = figures_of(measures, scenario, rows)
        finite = all(map(math.isfinite, figures))
        results.append(figures if finite else "The simulated profit is not a finite number.")
    return results
