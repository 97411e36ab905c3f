"""A search over the number of unequal cycles and their times.

The times are found without noise, where slopes can be trusted. An ordinary search then varies the
number of cycles in that pattern, and a tilt that shortens the early or the late ones, under the
real objective and together with any other decisions.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from lotsim.errors import InputError
from lotsim.estimation.checks import whole_number
from lotsim.execution import Inline
from lotsim.notes import Note, Weight
from lotsim.scenario import Fixed, Law, Scenario, Schedule
from lotsim.scenario.policies import MAX_SCHEDULE
from lotsim.scenario.workload import duration
from lotsim.search.candidates import Candidate
from lotsim.search.constraints import parse_constraints
from lotsim.search.figures import parse_objective
from lotsim.search.findings import CONSTRAINT_NOT_MET, CUT_SHORT, about_refusals, unmet
from lotsim.search.objective import SimulatedObjective, Spent
from lotsim.search.outcome import SearchOutcome, Stage, checks_of, merge_stages
from lotsim.search.run import search
from lotsim.search.settings import Budget
from lotsim.search.space import DIGITS, Point, Space, Variable
from lotsim.search.stockouts import StockoutTiming
from lotsim.search.timing import Times, Timing
from lotsim.search.trials import ScenarioTrial, Trial, as_trial
from lotsim.streams import active_sources

BuildWithTimes = Callable[[Times, Mapping[str, float]], Scenario | Trial]

_NAMES = [f"times.{place}" for place in range(2 * MAX_SCHEDULE)]
_COVER = "stock-out shift"  # no symbol can have this name
_ORDER = ("exploration", "refinement", "selection")
_SMALL = {"generations": 10}  # The pattern is already near the best.
_SELECTION_ONLY = {"population": 4, "generations": 0, "polish": False}


def search_schedule(
    build: BuildWithTimes,
    times: Times,
    others: Sequence[Variable] = (),
    start: Mapping[str, float] | None = None,
    **settings: Any,
) -> tuple[Times, SearchOutcome]:
    """The best times, and an outcome whose policy holds any `others`. `settings` are `search`'s.

    If the schedule has stock-outs, they follow its starts in `times`.
    """
    if settings.get("random_start"):
        raise InputError(
            "A schedule is improved from its starting times, so it has no random_start."
        )
    chosen = first = Space(tuple(others)).inside(start or {}) if others else {}
    settings = ({} if others else _SMALL) | settings
    work = _ScheduleSearch(build, as_trial(build(times, chosen)).scenarios[0], settings)
    best = work.best_times(times, chosen)
    pattern, outcome = work.searched_around(best.key, others, chosen)
    chosen = {each.name: outcome.policy[each.name] for each in others}
    if work.is_random:
        pattern, chosen, outcome = work.selected([(times, first), (pattern, chosen)], outcome)
    else:
        for _ in range(2 if others else 0):
            pattern, outcome = work.searched_around(
                work.best_times(pattern, chosen).key, others, chosen
            )
            chosen = {each.name: outcome.policy[each.name] for each in others}
        if others or pattern != best.key or not best.figures:
            best = work.best_times(pattern, chosen)
        if best.figures:
            pattern, outcome = best.key, work.concluded(best, chosen, outcome)
    return pattern, replace(
        outcome,
        policy=chosen,
        stages=merge_stages(sorted(work.stages, key=lambda stage: _ORDER.index(stage.name))),
        notes=(*outcome.notes, *work.notes(pattern)),
        as_good={},
        as_good_loss=None,
    )


@dataclass
class _ScheduleSearch:
    """The steps of one search, which draw on one budget."""

    build: BuildWithTimes
    scenario: Scenario
    settings: Mapping[str, Any]
    stages: list[Stage] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.horizon = duration(self.scenario)
        self.is_random = bool(active_sources(self.scenario))
        self._shapes = self._timing_by(lambda _: [])  # only to count, resample and round
        self.constraints = parse_constraints(self.settings.get("constraints", ()))
        self.spent = Spent(Budget.read(self.settings.get("budget")))
        # Up to eight searches follow one another, and each needs a population at least.
        if self.spent.left < (least := 8 * self._population):
            raise InputError(f"A search of a schedule needs a budget of at least {least:,}.")

    def best_times(self, times: Times, chosen: Point) -> Candidate:
        best = self._timing(chosen).best_from(times)
        self._end_refinement(best)
        return best

    def _end_refinement(self, best: Candidate) -> None:
        work = self.spent.evaluations, self.spent.replications
        self.stages.append(Stage.after(self.stages, "refinement", *work, best.value))

    def searched_around(
        self, pattern: Times, others: Sequence[Variable], chosen: Point
    ) -> tuple[Times, SearchOutcome]:
        def times_of(policy: Mapping[str, float]) -> Times:
            shape = int(policy["cycles"]), policy["tilt"], policy.get(_COVER, 0)
            times = self._shapes.resampled(pattern, *shape)
            return times if times is pattern else self._shapes.rounded(times, DIGITS)

        def build(policy: Mapping[str, float]) -> Scenario | Trial:
            return self.build(times_of(policy), {name: policy[name] for name in chosen})

        count, shifts = self._shapes.count(pattern), ["tilt"]
        if isinstance(self._shapes, StockoutTiming):
            shifts.append(_COVER)
        most = min(2 * count + 2, MAX_SCHEDULE)
        cycles = Variable("cycles", 1, most, integer=True, ceiling=MAX_SCHEDULE, is_internal=True)
        outcome = self._search(
            build,
            Space((*others, cycles, *(Variable(x, -0.5, 0.5, is_internal=True) for x in shifts))),
            start=chosen | {"cycles": count} | dict.fromkeys(shifts, 0),
            polish=self.settings.get("polish", True) and (self.is_random or bool(others)),
        )
        return times_of(outcome.policy), outcome

    def selected(
        self, rivals: Sequence[tuple[Times, Point]], outcome: SearchOutcome
    ) -> tuple[Times, Point, SearchOutcome]:
        """Ranking and selection between the starting schedule and the one found."""
        choice = self._search(
            lambda policy: self.build(*rivals[int(policy["rival"])]),
            Space((Variable("rival", 0, 1, integer=True, is_internal=True),)),
            start={"rival": 0},
            **_SELECTION_ONLY,
        )
        if choice.policy["rival"]:
            return *rivals[1], outcome
        notes = (
            *unmet(choice.checks),
            Note("No schedule was found that beats the starting one.", "no_gain", Weight.REMARK),
        )
        return *rivals[0], replace(choice, notes=notes, history=outcome.history)

    def concluded(self, best: Candidate, chosen: Point, outcome: SearchOutcome) -> SearchOutcome:
        checks = checks_of(self.constraints, best.figures[1:])
        refusals = about_refusals(self._timing(chosen).refused_beside(best))
        self._end_refinement(best)
        self.stages.append(Stage("selection", 0, 0, best.value))
        kept = (x for x in outcome.notes if x.kind not in (CONSTRAINT_NOT_MET, "against_refusals"))
        return replace(
            outcome,
            value=best.value,
            feasible=not best.shortfall,
            checks=checks,
            notes=(*unmet(checks), *refusals, *kept),
        )

    def notes(self, times: Times) -> Iterator[Note]:
        if self._shapes.count(times) >= MAX_SCHEDULE:
            text = f"A schedule may have at most {MAX_SCHEDULE} cycles, and more may be better."
            yield Note(text, "on_bound")
        if self.spent.has_run_out:
            yield CUT_SHORT
        if not self.settings.get("polish", True):
            text = "A schedule's times are always refined, so polish affects only other decisions."
            yield Note(text, "unused", Weight.REMARK)

    @property
    def _population(self) -> int:
        return whole_number("population", self.settings.get("population", 20), 4, 10**9)

    def _search(self, build: Any, space: Space, **changes: Any) -> SearchOutcome:
        budget = self.spent.budget
        if budget.amount < math.inf:
            changes["budget"] = replace(budget, amount=max(self.spent.left // 2, self._population))
        outcome = search(build, space, **{**self.settings, **changes})
        self.stages += outcome.stages
        self.spent.add(outcome.evaluations, outcome.replications)
        return outcome

    def _timing(self, chosen: Point) -> Timing:
        def build(starts: Mapping[str, float]) -> Scenario | Trial:
            trial = as_trial(self.build(tuple(starts.values()), chosen))
            if self.is_random and isinstance(trial, ScenarioTrial):
                with suppress(InputError):
                    return replace(trial, scenario=_without_noise(trial.scenario))
            return trial

        # Each step may use half of what the searches to come can spare.
        self.spent.limit = self.spent.used + max(self.spent.left - 3 * self._population, 0) / 2
        objective = SimulatedObjective(
            build,
            Space((Variable("time", 0, self.horizon),)),
            reps=1,
            objective=parse_objective("mean"),
            constraints=self.constraints,
            engine=self.settings.get("engine", "compiled"),
            executor=self.settings.get("executor") or Inline(),
            task_reps=64,
            spent=self.spent,
        )

        def evaluate(schedules: Iterable[Times]) -> list[Candidate]:
            return objective.of(dict(zip(_NAMES, each, strict=False)) for each in schedules)

        return self._timing_by(evaluate)

    def _timing_by(self, evaluate: Callable[[Iterable[Times]], list[Candidate]]) -> Timing:
        policy, shortage = self.scenario.policy, self.scenario.shortage
        if not isinstance(policy, Schedule) or not policy.stockouts:
            return Timing(evaluate, self.horizon)
        opens_short = policy.times[0] > 0 and shortage.kind == "backlog"
        return StockoutTiming(evaluate, self.horizon, shortage.at_horizon == "avoid", opens_short)


def _without_noise(scenario: Scenario) -> Scenario:
    """The same system with every random quantity at its mean, and no breakdowns."""
    changes: dict[str, Any] = {"demand.arrivals": "fluid", "lifetimes": "fluid", "uncertain": ()}
    changes |= {"demand.per_period": None, "demand.rate": scenario.demand.base_rate}
    changes |= {"supply.time_to_failure": None, "supply.repair_time": None}
    for name in ("lead_time", "good_share"):
        if isinstance(law := getattr(scenario.supply, name), Law):
            changes[f"supply.{name}"] = Fixed(value=law.expectation)
    return scenario.with_fields(changes)
