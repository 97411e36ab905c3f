"""The simulated objective: policies in, figures out, all on the same random numbers."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Self

import numpy as np
from pydantic import ValidationError

from lotsim.sim.columns import Column
from lotsim.sim.engine import Engine, Simulator
from lotsim.sim.errors import InfeasibleError, InputError
from lotsim.sim.estimation.sampling import Sampling, stratified_shares
from lotsim.sim.execution import Executor, Inline
from lotsim.sim.scenario import Scenario
from lotsim.sim.scenario.base import explain
from lotsim.sim.scenario.distributions import Floats
from lotsim.sim.search.candidates import Candidate
from lotsim.sim.search.criteria import Constraint, Measure, figures_of
from lotsim.sim.search.space import Point, Space
from lotsim.sim.streams import Source, Streams

Build = Callable[[Mapping[str, float]], Scenario]
REFUSALS = (InputError, ValidationError)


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

    def note_refusal(self, policy: Point, error: Exception | str) -> None:
        if not self.refusal:
            reason = explain(error) if isinstance(error, ValidationError) else error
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
            if blank.policy and _key(blank) not in self._known and len(new) < self.spent.left:
                new.setdefault(_key(blank), blank)
        self.spent.evaluations += len(new)
        self._known.update(new)
        self._simulate(new.values())
        return [self._known.get(_key(blank), blank) for blank in blanks]

    def _blank(self, position: Sequence[float] | Floats) -> Candidate:
        shares = tuple(min(max(float(share), 0.0), 1.0) for share in position)
        try:
            return Candidate(shares, self.space.point_at(shares))
        except REFUSALS as error:
            self.spent.note_refusal({}, error)
            return Candidate(shares, {})

    def _simulate(self, blanks: Iterable[Candidate]) -> None:
        built, scenarios = [], []
        for blank in blanks:
            try:
                scenarios.append(self.build(blank.policy))
                built.append(blank)
            except REFUSALS as error:
                self.spent.note_refusal(blank.policy, error)
        measures = (self.objective, *(each.measure for each in self.constraints), *self.watched)
        streams = Streams(self.seed, self.purpose)
        task = partial(_measure, measures, streams, self.reps, self.sampling, self.engine)
        size = max(self.task_reps // self.reps, 1)
        groups = [scenarios[first : first + size] for first in range(0, len(scenarios), size)]
        results = chain.from_iterable(self.executor.map(task, groups))
        for blank, figures in zip(built, results, strict=True):
            if isinstance(figures, str):
                self.spent.note_refusal(blank.policy, figures)
                continue
            self.spent.replications += self.reps
            slacks = tuple(map(Constraint.slack, self.constraints, figures[1:]))
            self._known[_key(blank)] = Candidate(blank.shares, blank.policy, figures, slacks)


def describe(policy: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={value:.6g}" for name, value in policy.items())


def _key(candidate: Candidate) -> tuple[float, ...]:
    return tuple(candidate.policy.values())


def _measure(
    measures: Sequence[Measure],
    streams: Streams,
    reps: int,
    sampling: Sampling,
    engine: Engine,
    scenarios: Sequence[Scenario],
) -> list[tuple[float, ...] | str]:
    """Each scenario's figures, or the reason why it has none. This is what a worker runs."""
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
