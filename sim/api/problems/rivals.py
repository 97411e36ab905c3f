"""One policy for rival assumptions: the least regret, the best worst case, or the best average.

Each assumption is first searched alone. The last search then runs every policy under all of them.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from lotsim.api.assumptions import Rival
from lotsim.api.estimates import quick_reps
from lotsim.api.problems import problem_of
from lotsim.api.problems.base import Solution, search_all_decisions
from lotsim.api.problems.items import MOST_DECISIONS_AT_ONCE
from lotsim.errors import InputError
from lotsim.execution import ClusterError, Executor
from lotsim.formulas import Formula, Node
from lotsim.loading.bounds import schedule_lists
from lotsim.results.run import Run
from lotsim.scenario import Scenario
from lotsim.search.constraints import Constraint
from lotsim.search.effort import noise_of
from lotsim.search.findings import CUT_SHORT
from lotsim.search.outcome import SearchOutcome, Stage, merge_stages
from lotsim.search.settings import MIN_POPULATION, Budget
from lotsim.search.space import Bound, Point, Variable
from lotsim.search.trials import SharedSample, Trial
from lotsim.streams import Streams, active_sources

_MEAN = Formula(Node("name", name="risk.mean"))
# The usual stratified sample is all but exact beside a profit, but not beside a regret. Under
# rival exponential horizons it left the greatest regret a third too high, and this one 3% at most.
_USUAL_SAMPLE, _SAMPLES_IN_A_CHUNK = 256, 32
_OWN_STAGE = "own best policies"
_OWN_SHARE = 0.5  # of a budget, for the assumptions' own searches together; a judgement
# An own search has missed its best if the robust policy beats it by this share of the greatest
# regret, or of the profit. Judgements: less would hardly move the robust policy.
_MISSED_OF_REGRET, _MISSED_OF_PROFIT = 0.05, 1e-6


@dataclass(frozen=True)
class _Benchmarks:
    """Each assumption's own best policy. On a policy's own sample, much of the noise cancels."""

    trials: Sequence[Trial]
    known: dict[SharedSample, list[float]] = field(default_factory=dict)

    def on(self, sample: SharedSample) -> list[float]:
        if (key := replace(sample, ready=None)) not in self.known:
            self.known[key] = [each.figures([_MEAN], sample)[0] for each in self.trials]
        return self.known[key]


@dataclass(frozen=True)
class _RivalsTrial:
    """A policy under every assumption. Each constraint is given where it is tightest."""

    goal: str
    constraints: tuple[Constraint, ...]
    benchmarks: _Benchmarks
    labels: Sequence[str]
    trials: Sequence[Trial]

    @property
    def scenarios(self) -> Sequence[Scenario]:
        return [scenario for trial in self.trials for scenario in trial.scenarios]

    def figures(self, formulas: Sequence[Formula], sample: SharedSample) -> Sequence[float]:
        found = []
        for label, trial in zip(self.labels, self.trials, strict=True):
            with under(label):
                found.append(trial.figures(formulas, sample))
        if broken := [each for each in found if not all(map(math.isfinite, each))]:
            return broken[0]
        profits = [each[0] for each in found]
        if self.goal == "regret":
            profits = [
                x - best for x, best in zip(profits, self.benchmarks.on(sample), strict=True)
            ]
        figures = [sum(profits) / len(profits) if self.goal == "mean" else min(profits)]
        for place, constraint in zip(range(1, len(formulas), 2), self.constraints, strict=False):
            sides = [each[place : place + 2] for each in found]
            slacks = [constraint.slack(*each) for each in sides]
            figures += sides[slacks.index(min(slacks))]
        return figures


class RivalsProblem:
    """The search maximises minus the greatest regret, as it does any figure to be minimised."""

    def __init__(self, rivals: Sequence[Rival], goal: str, constraints: Sequence[str]) -> None:
        self.rivals, self.goal, self._asked = rivals, goal, constraints
        self.problems = [problem_of(each.case, constraints) for each in rivals]
        self.constraints = self.problems[0].constraints
        self.own: list[Solution] = []
        """Each assumption's own best, once `solve` has run."""

    def inputs(self, bounds: Mapping[str, Any]) -> tuple[tuple[Variable, ...], Point]:
        found = []
        for rival, problem in zip(self.rivals, self.problems, strict=True):
            with under(rival.label):
                found.append(problem.inputs(bounds))
        names = [", ".join(variable.name for variable in variables) for variables, _ in found]
        for rival, own in zip(self.rivals, names, strict=True):
            if own != names[0]:
                raise InputError(
                    f"No one policy suits all the assumptions: {self.rivals[0].label} decides "
                    f"{names[0]}, and {rival.label} decides {own}."
                )
        alike = zip(*(variables for variables, _ in found), strict=True)
        with under("all the assumptions at once"):
            variables = tuple(map(_common_range, alike))
        if self.rivals[0].case.model.items and len(variables) > MOST_DECISIONS_AT_ONCE:
            raise InputError(
                f"Since rival assumptions tie the items, all {len(variables):,} decisions must be "
                f"searched at once, and the limit for that is {MOST_DECISIONS_AT_ONCE}."
            )
        return variables, found[0][1]

    def solve(self, run: Run, asked: Mapping[str, Any], executor: Executor) -> Solution:
        variables, start = self.inputs(asked.get("bounds") or {})
        count, budget = len(self.rivals), Budget.read(asked.get("budget"))
        alone, stages = {**asked, "objective": "mean"}, list[Stage]()
        if is_limited := budget.amount < math.inf:
            if (share := int(_OWN_SHARE * budget.amount / count)) < MIN_POPULATION:
                raise InputError(f"The budget is too small to share among {count + 1} searches.")
            alone["budget"] = replace(budget, amount=share)
        elif "search_reps" not in asked and (reps := self._stratified_reps(run)):
            alone["search_reps"] = reps
        case = self.rivals[0].case
        schedule = schedule_lists(case)

        def search_alone(rival: Rival, start: Mapping[str, Any]) -> Solution:
            with under(rival.label):
                problem = problem_of(rival.case.with_values(start), self._asked)
                policy, found = problem.solve(run.unwatched(), alone, executor)
            stages.append(Stage(_OWN_STAGE, found.evaluations, found.replications, math.nan))
            return policy, found

        def search_together() -> Solution:
            used = sum(x.replications if budget.in_replications else x.evaluations for x in stages)
            left = replace(budget, amount=budget.amount - used, runs_per_trial=count)
            build = partial(self._trial, self._benchmarks())
            settings = alone | {"budget": left}
            policy, found = search_all_decisions(
                build, variables, start, self.constraints, run, settings, executor, schedule
            )
            stages.extend(replace(x, replications=count * x.replications) for x in found.stages)
            return policy, found

        self.own = [search_alone(rival, {}) for rival in self.rivals]
        policy, outcome = search_together()
        if not is_limited and (missed := self._missed(policy, outcome, run)):
            for place in missed:
                self.own[place] = search_alone(self.rivals[place], policy)
            if self.goal == "regret":
                policy, outcome = search_together()
        was_cut = any(CUT_SHORT in each.notes for _, each in self.own)
        return policy, replace(
            outcome,
            objective=replace(outcome.objective, is_negated=self.goal == "regret"),
            stages=merge_stages(stages),
            notes=(*outcome.notes, *[CUT_SHORT] * was_cut),
        )

    def _stratified_reps(self, run: Run) -> int | None:
        """A larger sample than usual, where only the horizon is random and the model is quick."""
        cases = [each.case for each in self.rivals]
        sources = {x for case in cases for x in active_sources(case.example_scenario())}
        reps = quick_reps(cases, run) // _SAMPLES_IN_A_CHUNK
        is_slight = noise_of(sources, run.sampling) == "slight"
        return reps if is_slight and reps > _USUAL_SAMPLE else None

    def _trial(self, benchmarks: _Benchmarks, policy: Mapping[str, Any]) -> _RivalsTrial:
        labels, trials = [each.label for each in self.rivals], []
        for label, problem in zip(labels, self.problems, strict=True):
            with under(label):
                trials.append(problem.trial(policy))
        return _RivalsTrial(self.goal, self.constraints, benchmarks, labels, trials)

    def _benchmarks(self) -> _Benchmarks:
        pairs = zip(self.problems, self.own, strict=True)
        return _Benchmarks([problem.trial(policy) for problem, (policy, _) in pairs])

    def _missed(self, policy: Mapping[str, Any], outcome: SearchOutcome, run: Run) -> list[int]:
        """The places of the assumptions whose own best is beaten by the robust policy."""
        if not outcome.feasible:
            return []
        reps = run.reps if outcome.contenders else outcome.search_reps
        streams = Streams(run.seed, "benchmarks")
        sample = SharedSample(streams, reps, run.sampling, run.engine, run.control_variates)
        with suppress(InputError):  # The final estimate reports what cannot be run.
            bests = self._benchmarks().on(sample)
            profits = _Benchmarks([each.trial(policy) for each in self.problems]).on(sample)
            regrets = [best - profit for best, profit in zip(bests, profits, strict=True)]
            least = _MISSED_OF_REGRET * max(regrets)
            return [
                place
                for place, regret in enumerate(regrets)
                if -regret > max(least, _MISSED_OF_PROFIT * abs(bests[place]))
                or not self.own[place][1].feasible
            ]
        return []


@contextmanager
def under(label: str) -> Iterator[None]:
    """Names the assumption in an error."""
    try:
        yield
    except ClusterError:
        raise
    except InputError as error:
        raise type(error)(f"Under {label}: {error}") from None


def _common_range(alike: Sequence[Variable]) -> Variable:
    """Within every real limit, and otherwise wide enough for each assumption's default range."""
    low, floor = _common_end([(each.low, each.floor) for each in alike], max, min)
    high, ceiling = _common_end([(each.high, each.ceiling) for each in alike], min, max)
    return replace(alike[0], low=low, high=high, floor=floor, ceiling=ceiling)


_Pick = Callable[[Iterable[float]], float]


def _common_end(
    ends: Sequence[tuple[Bound, Bound | None]], inner: _Pick, outer: _Pick
) -> tuple[Bound, Bound | None]:
    """Each of `ends`, and the result, is an end and how far it may be widened."""
    limit = _picked(inner, [end if furthest is None else furthest for end, furthest in ends])
    if any(furthest is None for _, furthest in ends):
        return limit, None
    return _picked(inner, [limit, _picked(outer, [end for end, _ in ends])]), limit


def _picked(pick: _Pick, bounds: Sequence[Bound]) -> Bound:
    def at(earlier: Mapping[str, float]) -> float:
        return pick(each(earlier) if callable(each) else each for each in bounds)

    return at if any(map(callable, bounds)) else at({})
