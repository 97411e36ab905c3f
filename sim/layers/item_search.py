"""The best policy for several items: shared decisions outside, and each item's own within."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import median_low
from typing import NamedTuple

import numpy as np

from lotsim.sim.engine import Simulator
from lotsim.sim.errors import InputError
from lotsim.sim.estimation.checks import whole_number
from lotsim.sim.estimation.replicate import Progress
from lotsim.sim.execution import Executor
from lotsim.sim.layers.allocation import slacks
from lotsim.sim.layers.limits import Limits, Together
from lotsim.sim.layers.members import Member, Settled
from lotsim.sim.layers.pool import Reading
from lotsim.sim.layers.separable import Care, Item, SeparableSearch
from lotsim.sim.layers.shared_decisions import Found, Policy, SharedSearch
from lotsim.sim.layers.smoothing import smoothed
from lotsim.sim.layers.totals import some_of, worth_using
from lotsim.sim.scenario import Scenario
from lotsim.sim.scenario.distributions import Floats
from lotsim.sim.search.effort import MAX_SEARCH_REPS
from lotsim.sim.search.figures import Measure
from lotsim.sim.search.findings import unmet
from lotsim.sim.search.outcome import SearchOutcome, checks_of
from lotsim.sim.search.space import Point, Side, Space, Variable
from lotsim.sim.search.trials import Sample
from lotsim.sim.streams import Source, active_sources

METHOD = "search by items"
_FINE_STEP = 1e-3
_WIDENINGS, _NEAR_AN_END = 4, 0.02


class _Stage(NamedTuple):
    sample: Sample
    care: Care


def _bound_notes(on_bounds: Mapping[str, Side]) -> Iterator[str]:
    for side in ("lower", "upper"):
        if names := [name for name, at in on_bounds.items() if at == side]:
            yield (
                f"On the {side} bound: {some_of(names)}. If that is not a real limit, a better "
                "policy may lie beyond it."
            )


@dataclass
class ItemSearch:
    """Maximises mean total profit. The result does not depend on the executor."""

    members: Sequence[Member]
    shared: tuple[Variable, ...]
    limits: Limits
    symbols: Callable[[Point], Mapping[str, float]]
    """From the shared decisions to the symbols that joint limits name outside their sums."""
    executor: Executor
    progress: Progress | None = None
    evaluations: int = field(default=0, init=False)
    """Policies tried, of one item each."""
    replications: int = field(default=0, init=False)

    def run(self, start: Policy, sample: Sample, reps: int | None = None) -> SearchOutcome:
        """The best policy found; or, if none keeps the limits, the nearest."""
        first, *later = stages = self._stages(start, sample, reps)
        report = self.progress or (lambda done, total: None)
        report(0, len(stages))
        found = self._search(start, first)
        for _ in range(_WIDENINGS):
            if self._widen(found.policy):
                found = self._search(found.policy, first)
        for done, stage in enumerate(later, 1):
            report(done, len(stages))
            found = self._search(found.policy, stage)
            found = self._smooth(found, stage.sample)
        report(len(stages), len(stages))
        return self._outcome(found, stages[-1].sample)

    def flat(self, policy: Policy) -> Point:
        """As one mapping, with an item's decisions under names such as `T.bolt`."""
        own = zip(self.members, policy.own, strict=True)
        return policy.shared | {
            f"{k}.{each.name}": x for each, mine in own for k, x in mine.items()
        }

    def space(self, member: Member) -> Space:
        return Space((*self.shared, *member.variables))

    def _outcome(self, found: Found, sample: Sample) -> SearchOutcome:
        policy, limits = found.policy, self.limits
        own = list(zip(self.members, policy.own, strict=True))
        trial = Together([member.build(policy.shared | mine) for member, mine in own], limits)
        checks = checks_of(limits.constraints, trial.sides(sample))
        on_bounds: dict[str, Side] = {}
        for member, mine in own:
            sides = self.space(member).on_bounds(policy.shared | mine)
            on_bounds |= {f"{k}.{member.name}" if k in mine else k: x for k, x in sides.items()}
        return SearchOutcome(
            policy=self.flat(policy),
            value=found.plan.profit,
            feasible=all(check.met for check in checks),
            checks=checks,
            on_bounds=on_bounds,
            objective=Measure(),
            method=METHOD,
            history=(),
            contenders=(),
            search_reps=sample.reps,
            evaluations=self.evaluations,
            replications=self.replications,
            notes=(*unmet(checks), *_bound_notes(on_bounds), *self._price_notes(found)),
        )

    def _price_notes(self, found: Found) -> Iterator[str]:
        if found.prices and not any(each.integer for each in self.members[0].variables):
            for constraint, price in zip(self.limits.joint, found.prices, strict=True):
                if price > 0:
                    yield f"Easing {constraint} is worth about {price:.3g} for each unit."

    def _stages(self, start: Policy, sample: Sample, reps: int | None) -> list[_Stage]:
        """Where there is noise, a rough look at the whole range and then a close one."""
        scenarios = list(self._some_scenarios(start))
        sources = set().union(*map(active_sources, scenarios))
        if not sources:
            return [_Stage(sample, Care(scan=32, finest=1e-5, branch=True))]
        chunk = median_low(Simulator(each, sample.engine).chunk_size for each in scenarios[:16])
        is_slight = sources == {Source.HORIZON} and sample.sampling == "stratified"
        rough = max(min(chunk // 8, 256), 32) if is_slight else max(min(chunk // 16, 2048), 8)
        if reps is not None:
            rough = whole_number("search_reps", reps, 1, MAX_SEARCH_REPS)
        fine = replace(sample, streams=replace(sample.streams, purpose="polish"), reps=8 * rough)
        return [
            _Stage(replace(sample, reps=rough), Care(scan=16, finest=1 / 64)),
            _Stage(fine, Care(scan=0, finest=1 / 256)),
        ]

    def _some_scenarios(self, start: Policy) -> Iterator[Scenario]:
        """For each item, the first of a few policies that can be run."""
        for member, own in zip(self.members, start.own, strict=True):
            space = self.space(member)
            for share in (None, 0.5, 0.25, 0.75, 0.1, 0.9):
                with suppress(InputError):
                    place = [share or 0] * len(space.names)
                    yield member.build(
                        space.point_at(place) if share else start.shared | own
                    ).scenario
                    break

    def _widen(self, policy: Policy) -> bool:
        """Move out any bound that was only a guess and that the policy has reached."""
        before, count = (self.members, self.shared), len(self.shared)
        wider = [
            self.space(member).widened(policy.shared | own, _NEAR_AN_END).variables
            for member, own in zip(self.members, policy.own, strict=True)
        ]
        members = [
            replace(m, variables=v[count:]) for m, v in zip(self.members, wider, strict=True)
        ]
        self.members, self.shared = members, wider[0][:count]
        return (list(before[0]), before[1]) != (members, self.shared)

    def _search(self, start: Policy, stage: _Stage) -> Found:
        solve = partial(self._solve, stage.sample)
        if not self.shared:
            return solve(start, stage.care)
        return SharedSearch(self.shared, solve, stage.care).run(start)

    def _smooth(self, found: Found, sample: Sample) -> Found:
        """Search once more on fitted profits: the items' own decisions, or else the shared ones."""
        other = replace(sample, streams=replace(sample.streams, purpose="surface"))
        policy, care = found.policy, Care(scan=0, finest=_FINE_STEP)
        if not all(variable.integer for variable in self.members[0].variables):
            tasks = zip(
                self._items(policy, sample), self._items(policy, other), policy.own, strict=True
            )
            items, tried = zip(*self.executor.map(smoothed, tasks), strict=True)
            self._count(sum(tried), sample)
            again = self._solve(sample, policy, care, items)
            return again if again.plan.slack >= min(found.plan.slack, 0) else found
        whole, twin = (_Whole(self, policy.own, each) for each in (sample, other))
        fitted, _ = smoothed((whole, twin, policy.shared))
        if fitted is whole:
            return found
        (top,) = SeparableSearch([fitted], _no_sides, care).run([policy.shared]).trials
        return found._replace(policy=Policy(top.point, policy.own))

    def read_whole(self, policy: Policy, sample: Sample) -> Reading:
        """The total profit of a policy, and the room under its tightest limit."""
        tasks = zip(self._items(policy, sample), policy.own, strict=True)
        readings = list(self.executor.map(_read, tasks))
        self._count(len(readings), sample)
        totals = np.sum([each.figures for each in readings], axis=0)
        rooms = slacks(partial(self.limits.ordered_sides, self.symbols(policy.shared)), totals)
        return Reading(totals[:1], min([*rooms, *(each.slack for each in readings)]))

    def _items(self, policy: Policy, sample: Sample) -> list[Settled]:
        return [Settled(member, policy.shared, self.limits, sample) for member in self.members]

    def _count(self, evaluations: int, sample: Sample) -> None:
        self.evaluations += evaluations
        self.replications += evaluations * sample.reps

    def _solve(
        self, sample: Sample, start: Policy, care: Care, fitted: Sequence[Item] = ()
    ) -> Found:
        """Each item's own decisions, with the shared ones held."""
        items = fitted or self._items(start, sample)
        sides = partial(self.limits.ordered_sides, self.symbols(start.shared))
        search = SeparableSearch(items, sides, care, worth_using(self.executor, sample.reps > 1))
        plan = search.run(start.own)
        self._count(search.evaluations, sample)
        prices = None if search.prices is None else search.prices.tolist()
        return Found(Policy(start.shared, [trial.point for trial in plan.trials]), plan, prices)


@dataclass(frozen=True)
class _Whole:
    """All the items as one, with their own decisions held."""

    search: ItemSearch
    own: Sequence[Point]
    sample: Sample
    name = "all items"

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.search.shared

    def read(self, policy: Point) -> Reading:
        return self.search.read_whole(Policy(policy, self.own), self.sample)


def _read(task: tuple[Item, Point]) -> Reading:
    return task[0].read(task[1])


def _no_sides(_totals: Floats) -> tuple[Floats, Floats]:
    return np.empty(0), np.empty(0)
