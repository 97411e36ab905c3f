"""A whole search: a population explores, a pattern search refines, and a selection decides."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from lotsim.errors import InfeasibleError, InputError
from lotsim.estimation.checks import check_seed
from lotsim.estimation.replicate import Progress
from lotsim.execution import Executor, Inline
from lotsim.notes import Note
from lotsim.options import Engine, Sampling
from lotsim.search.candidates import Candidate, Position
from lotsim.search.constraints import Constraint, parse_constraints
from lotsim.search.edges import refused_beside
from lotsim.search.effort import SearchEffort, plan_effort
from lotsim.search.exploration import explore
from lotsim.search.figures import Measure, parse_objective
from lotsim.search.findings import CUT_SHORT, NO_SELECTION, about_ranges, about_refusals, unmet
from lotsim.search.objective import SimulatedObjective, Spent
from lotsim.search.outcome import Generation, SearchOutcome, Stage, checks_of, merge_stages
from lotsim.search.refinement import Refined, refine
from lotsim.search.rounding import AS_GOOD, as_good_ranges, shortened, significant
from lotsim.search.selection import Contender, select, shortlist
from lotsim.search.settings import Settings
from lotsim.search.space import DIGITS, Point, Space
from lotsim.search.trials import Build
from lotsim.streams import Source, Streams

# Of what is left of a budget, the shares that exploration and refinement may use. An unfinished
# climb loses more than an unfinished exploration. The stage before the selection leaves it the
# rest, which without noise need only pay for rounding.
_EXPLORATION_SHARE, _BEFORE_SELECTION, _BEFORE_ROUNDING = 0.6, 0.75, 0.9
_NOISE_MARGIN = 3  # standard errors: the least loss that one sample can tell from none


def search(
    build: Build,
    space: Space,
    *,
    objective: str | Measure = "mean",
    constraints: Iterable[str | Constraint] = (),
    seed: int = 0,
    start: Mapping[str, float] | None = None,
    sampling: Sampling = "stratified",
    engine: Engine = "compiled",
    control_variates: bool = True,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> SearchOutcome:
    """The policy in `space` that maximises the simulated objective within the constraints.

    `build` turns a policy into a scenario, or into any other `Trial`; a policy for which it raises
    `InputError` is skipped. `start` joins the first population. `progress` is called with the steps
    done and their total. `options` are those of `Settings`. The result does not depend on the
    executor.
    """
    settings = Settings.checked(len(space.variables), **options)
    coarse = SimulatedObjective(
        build,
        space,
        reps=1,
        seed=check_seed(seed),
        objective=parse_objective(objective),
        constraints=parse_constraints(constraints),
        sampling=sampling,
        engine=engine,
        control_variates=control_variates,
        executor=executor or Inline(),
        spent=Spent(settings.budget),
    )
    rng = np.random.default_rng(Streams(coarse.seed, "operators").key(Source.PARAMETERS))
    return _Search(settings, coarse, rng, progress).run(None if settings.random_start else start)


def start_position(
    objective: SimulatedObjective, start: Mapping[str, float] | None
) -> Position | None:
    """Where a user's policy lies in the unit cube; None if it leaves some variable no room."""
    if start is None:
        return None
    for name in objective.space.names:
        if not math.isfinite(start.get(name, 0)):
            raise InputError(f"start gives {name} = {start[name]}; it must be a finite number.")
    with suppress(InputError):
        return objective.position_of(start)
    return None


@dataclass
class _Search:
    settings: Settings
    coarse: SimulatedObjective
    """The objective on the population's sample."""
    rng: Generator
    progress: Progress | None
    effort: SearchEffort = field(init=False)
    history: list[Generation] = field(default_factory=list)
    stages: list[Stage] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    steps_done: int = -1

    def run(self, start: Mapping[str, float] | None) -> SearchOutcome:
        first_space, widenings = self.coarse.space, 0
        self._report(0)  # The first population may take minutes.
        best = self._explore(start)
        while True:
            origin = start_position(self.coarse, start) or self.effort.runnable
            if (wider := self._wider(best, widenings)) is None:
                refined = self._refine(origin)
                best = refined.objective.best.policy
                if (wider := self._wider(best, widenings)) is None:
                    return self._decide(refined, origin, first_space)
            self.coarse, widenings = self.coarse.within(wider), widenings + 1
            best = self._explore(best)

    def _explore(self, start: Mapping[str, float] | None) -> Point:
        coarse, settings = self.coarse, self.settings
        first = start_position(coarse, start)
        self.effort = effort = plan_effort(coarse, settings, first)
        coarse.reps, coarse.task_reps = effort.coarse, effort.task_reps
        coarse.digits = DIGITS if effort.is_random else 0
        coarse.spent.allow(_EXPLORATION_SHARE if settings.polish else self._last_share)
        self.history, self.notes = explore(coarse, effort, settings, self.rng, first, self._report)
        self._end_stage("exploration", coarse.best.value)
        return coarse.best.policy

    def _refine(self, origin: Position) -> Refined:
        self._report(self.settings.generations + 1)
        if not self.settings.polish:
            return Refined(self.coarse, [self.coarse.best])
        self.coarse.spent.allow(self._last_share)
        refined = refine(self.coarse, self.effort, origin)
        self._end_stage("refinement", refined.objective.best.value)
        return refined

    def _decide(self, refined: Refined, origin: Position, first_space: Space) -> SearchOutcome:
        coarse, last, effort = self.coarse, refined.objective, self.effort
        self._report(self.settings.generations + 2)
        coarse.spent.allow(1)
        self.notes += [CUT_SHORT] if coarse.spent.has_run_out else []
        contenders: list[Contender] = []
        if effort.is_random:
            # The starting policy is always a contender, so a winner has had to beat it.
            (start,), (likeliest, *others) = last.at([origin]), refined.proposals
            finalists = shortlist(last.tried, [likeliest, start, *others])
            final = last.redrawn("selection", effort.batch)
            contenders, doubts = select(final, finalists, start, effort.is_brief)
            self.notes += doubts if contenders else [NO_SELECTION]
        if contenders:
            policy, value, sides = contenders[0].policy, contenders[0].value, contenders[0].figures
        else:
            best = last.best if effort.is_random else shortened(last, last.best)
            policy, value, sides = best.policy, best.value, best.figures[1:]

        checks = checks_of(coarse.constraints, sides)
        feasible = all(check.met for check in checks)
        chosen = Candidate(coarse.position_of(policy), policy)
        refusals = about_refusals(refused_beside(coarse, chosen, effort.resolution))
        loss, ranges = _least_visible_loss(contenders, last.reps, AS_GOOD * abs(value)), {}
        if feasible and self.settings.polish and (best := last.of([policy])[0]).figures:
            ranges = as_good_ranges(last, best, loss)
            # Under noise the last digits mean nothing, unless they are the user's own.
            if effort.is_random and policy != last.at([origin])[0].policy:
                policy = significant(last, best, ranges, loss)
        self._end_stage("selection", value)
        self._report(self.settings.generations + 3)
        bounds = about_ranges(policy, first_space, coarse.space)
        return SearchOutcome(
            policy=policy,
            value=value,
            feasible=feasible,
            checks=checks,
            on_bounds=coarse.space.on_bounds(policy),
            objective=coarse.objective,
            method=self.settings.method,
            history=tuple(self.history),
            contenders=tuple(contenders),
            search_reps=effort.coarse,
            stages=merge_stages(self.stages),
            notes=(*unmet(checks), *bounds, *refusals, *self.notes, *self.settings.notes),
            as_good=ranges,
            as_good_loss=loss if ranges else None,
        )

    @property
    def _last_share(self) -> float:
        return _BEFORE_SELECTION if self.effort.is_random else _BEFORE_ROUNDING

    def _wider(self, best: Point, widenings: int) -> Space | None:
        """The ranges with which to begin again, if the best is at an end that may move."""
        needed = 2 * self.settings.population * self.settings.budget.cost(self.coarse.reps)
        if widenings < self.effort.max_widenings and self.coarse.spent.left >= needed:
            with suppress(InfeasibleError):
                wider = self.coarse.space.widened(best)
                return None if wider == self.coarse.space else wider
        return None

    def _end_stage(self, name: str, best: float) -> None:
        spent = self.coarse.spent
        self.stages.append(
            Stage.after(self.stages, name, spent.evaluations, spent.replications, best)
        )

    def _report(self, done: int) -> None:
        """Progress does not fall back when a search begins again."""
        if self.progress and done > self.steps_done:
            self.steps_done = done
            self.progress(done, self.settings.generations + 3)


def _least_visible_loss(contenders: list[Contender], reps: int, at_least: float) -> float:
    """The least loss that a sample of `reps` can show, judged by the noise among the contenders."""
    errors = [each.gap_stderr * math.sqrt(each.replications / reps) for each in contenders[1:]]
    return max(at_least, _NOISE_MARGIN * float(np.median(errors)) if errors else 0)
