"""The best policy for a defuzzified profit, by the method that `fuzzy/defuzzified.py` describes."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lotsim.api.estimates import FuzzyValueError, profit_cuts
from lotsim.api.problems.base import BuildTrial, Problem, Solution
from lotsim.errors import InputError
from lotsim.execution import Executor, Inline
from lotsim.fuzzy.defuzzified import Defuzzified, Extremes
from lotsim.fuzzy.numbers import Convention, CutTerm
from lotsim.loading.bounds import search_variables
from lotsim.loading.case import Case
from lotsim.notes import Note, Weight
from lotsim.results.run import Run
from lotsim.search.holdout import HoldoutEstimates
from lotsim.search.outcome import SearchOutcome, Stage, merge_stages
from lotsim.search.settings import Budget
from lotsim.search.space import Point, Space, Variable

# All of these are judgements. Less effort can leave a slightly worse policy, and more costs time.
# Neither makes the reported figures wrong, since the final estimate finds the cuts anew.
_PROBES, _PROBE_REPS = 4, 256  # policies whose extremes are found before the first search
_MOST_SEARCHES = 6
_LATER_SEARCHES = {"population": 12, "generations": 3}  # they start from the last winner
# An extreme is new if it beats those known by this share of the widest cut. Each new one makes
# every later trial dearer, so the share is small only at a winner whose profit has no noise.
_PROBE_TOLERANCE, _WINNER_TOLERANCE, _NOISY_WINNER_TOLERANCE = 0.03, 1e-5, 0.01


class FuzzyProblem:
    """`crisp` gives the problem of a case at its fuzzy centres, where the constraints are held."""

    def __init__(
        self, case: Case, convention: Convention, crisp: Callable[[Case], Problem]
    ) -> None:
        self._case, self._convention, self._crisp = case, convention, crisp
        centre = self._centre = crisp(case)
        self.constraints, self.trial, self.holdout = (
            centre.constraints,
            centre.trial,
            centre.holdout,
        )

    def inputs(self, bounds: Mapping[str, Any]) -> tuple[tuple[Variable, ...], Point]:
        self._refuse_fuzzy_bounds(bounds)
        return self._centre.inputs(bounds)

    def defuzzified(self, policy: Mapping[str, Any], run: Run) -> Defuzzified:
        """The policy at its own extremes, which are searched for here."""
        case, extremes = self._case, Extremes(self._convention.terms())
        extremes.learn(profit_cuts(case.with_values(policy), run.settings, Inline()), 0)
        others = [self._crisp(case.with_values(point)) for point in extremes.points]
        return _trial(self._centre, others, extremes.indices, policy)

    def solve(
        self,
        run: Run,
        asked: Mapping[str, Any],
        executor: Executor,
        build: BuildTrial | None = None,
    ) -> Solution:
        assert build is None, "a fuzzy problem builds its own trials"
        case, bounds = self._case, asked.get("bounds") or {}
        self._refuse_fuzzy_bounds(bounds)
        extremes = self._first_extremes(bounds, run, executor)
        settings, outcomes, is_settled = dict(asked), list[SearchOutcome](), False
        budget, stages = Budget.read(asked.get("budget")), list[Stage]()
        while not is_settled and len(outcomes) < _MOST_SEARCHES:
            # The search counts a trial's replications once, but it runs them at every point.
            points = len(extremes.points)
            if budget.amount < math.inf:
                used = sum(
                    x.replications if budget.in_replications else x.evaluations for x in stages
                )
                left = replace(budget, amount=budget.amount - used, runs_per_trial=points)
                if outcomes and left.amount < _least_budget(outcomes[0], left):
                    break
                settings["budget"] = left
            centre = self._crisp(case)
            others = [self._crisp(case.with_values(point)) for point in extremes.points]
            build = partial(_trial, centre, others, extremes.indices)
            policy, outcome = centre.solve(run, settings, executor, build)
            outcomes.append(outcome)
            stages += (replace(x, replications=points * x.replications) for x in outcome.stages)
            case = case.with_values(policy)
            try:
                cuts = profit_cuts(case, run.settings, executor)
                tolerance = _NOISY_WINNER_TOLERANCE if cuts.is_coarse else _WINNER_TOLERANCE
                is_settled = not extremes.learn(cuts, tolerance)
                settings = _LATER_SEARCHES | settings if len(outcomes) > 1 else settings
            except FuzzyValueError as error:
                extremes.add(error.point)
        notes = outcome.notes
        if not is_settled:
            text = (
                "The parameters that give the extremes still moved after the last search, so a "
                "slightly better policy may exist. The figures for this one are right."
            )
            notes += (Note(text, "extremes_not_settled", Weight.CAUTION),)
        history = outcomes[0].history
        return policy, replace(outcome, history=history, stages=merge_stages(stages), notes=notes)

    def notes(self, holdout: HoldoutEstimates) -> Iterator[Note]:
        yield from self._centre.notes(holdout)
        if self.constraints:
            text = "The constraints are held at the fuzzy parameters' centres only."
            yield Note(text, "constraints_at_centres", Weight.CAUTION)

    def _refuse_fuzzy_bounds(self, bounds: Mapping[str, Any]) -> None:
        if clashes := bounds.keys() & self._case.fuzzy.keys():
            raise InputError(
                f"{min(clashes)} is fuzzy, so it cannot have bounds and be decided too."
            )

    def _first_extremes(self, bounds: Mapping[str, Any], run: Run, executor: Executor) -> Extremes:
        case, extremes = self._case, Extremes(self._convention.terms())
        settings = run.settings | {"reps": min(run.reps, _PROBE_REPS)}
        for policy in _probes(case, bounds):
            with suppress(InputError):
                cuts = profit_cuts(case.with_values(policy), settings, executor, coarse=True)
                extremes.learn(cuts, _PROBE_TOLERANCE)
        if not extremes.indices:
            extremes.indices = {term: [extremes.add(case.centres)] for term in extremes.terms}
        return extremes


def _least_budget(first: SearchOutcome, budget: Budget) -> int:
    """What a later search needs to be worth starting: twice the first one's first generation."""
    return 2 * first.history[0].evaluations * budget.cost(first.search_reps)


def _trial(
    centre: Problem,
    others: Sequence[Problem],
    indices: dict[CutTerm, list[int]],
    policy: Mapping[str, Any],
) -> Defuzzified:
    return Defuzzified(centre.trial(policy), [each.trial(policy) for each in others], indices)


def _probes(case: Case, bounds: Mapping[str, Any]) -> Iterator[Point]:
    """The start, and policies far apart: which corner is worst may differ between them."""
    yield {}
    if case.model.items or not (variables := search_variables(case.nominal, bounds)):
        return
    space = Space(variables)
    for place in space.latin_hypercube(np.random.default_rng(0), _PROBES):
        with suppress(InputError):
            yield space.point_at(place)
