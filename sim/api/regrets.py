"""A policy under each rival assumption, on random numbers that no search has seen."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from scipy.special import ndtri

from lotsim.api.assemble import policy_figures
from lotsim.api.estimates import estimate_case, estimates_by_level, with_common_sampling
from lotsim.api.problems.rivals import RivalsProblem, under
from lotsim.errors import InputError
from lotsim.estimation.estimate import TAIL_PROBABILITY, Estimate
from lotsim.estimation.results import Estimates
from lotsim.estimation.sums import weighted_sum
from lotsim.execution import Executor
from lotsim.loading.case import Case
from lotsim.notes import Note, Weight, as_note
from lotsim.results.run import Run
from lotsim.results.search import Assumption
from lotsim.results.wording import number
from lotsim.search.holdout import HoldoutEstimates
from lotsim.search.outcome import SearchOutcome

# What an assumption's own search may say that bears on its regret.
_ABOUT_AN_OWN_BEST = ("unbounded", "on_bound", "against_refusals", "constraint_not_met")


@dataclass(frozen=True)
class Regrets:
    first: Estimates
    """The policy under the first assumption."""
    value: Estimate
    """The objective."""
    assumptions: tuple[Assumption, ...]
    holdouts: tuple[HoldoutEstimates, ...]
    notes: tuple[Note, ...]


def estimate_regrets(
    problem: RivalsProblem,
    policy: Mapping[str, Any],
    outcome: SearchOutcome,
    run: Run,
    executor: Executor,
) -> Regrets:
    cases = [rival.case.with_values(policy) for rival in problem.rivals]
    run = with_common_sampling(cases, run).unwatched()
    runs, holdouts, assumptions, notes = list[Estimates](), [], [], list[Note]()
    for rival, case, alone, (own_policy, own_outcome) in zip(
        problem.rivals, cases, problem.problems, problem.own, strict=True
    ):
        own_case = rival.case.with_values(own_policy)
        with under(rival.label):
            found = estimate_case(case, run, executor, keep_rows=False if runs else None)
            own = estimate_case(own_case, run, executor, keep_rows=False)
        regret = weighted_sum([(1, own.means["profit"]), (-1, found.means["profit"])]).estimate
        if regret.high < 0 and outcome.feasible:
            text = (
                f"Under {rival.label}, this policy beats the best that its own search found, by "
                f"{number(-regret.value, 3)}, and takes its place. A still better one may exist."
            )
            notes.append(Note(text, "own_best_missed"))
            own, own_policy, regret = found, dict(policy), Estimate.exact(0)
        elif outcome.feasible:
            regret = regret.at_least(0)
        profits = own.ledger["profit"], found.ledger["profit"]
        assumptions.append(Assumption(rival.label, rival.changes, own_policy, *profits, regret))
        holdouts.append(alone.holdout(policy, estimates_by_level(case, found, run, executor)))
        notes += (
            note.reworded(f"For the own best policy of {rival.label}: {note}")
            for note in own_outcome.notes
            if note.kind in _ABOUT_AN_OWN_BEST
        )
        if runs:  # The first assumption's are those of the result.
            said = {*runs[0].warnings, *cases[0].part_notes()}
            notes += (
                note.reworded(f"Under {rival.label}: {note}")
                for note in map(as_note, (*found.warnings, *case.part_notes()))
                if note not in said and note.weight > Weight.REMARK
            )
        runs.append(found)
    if problem.goal == "regret":
        value = _greatest([each.regret for each in assumptions])
    elif problem.goal == "worst":
        value = -_greatest([-each.profit for each in assumptions])
    else:
        value = weighted_sum([(1 / len(runs), each.means["profit"]) for each in runs]).estimate
    notes += [*_how_to_read(problem, cases), *problem.problems[0].notes(holdouts[0])]
    return Regrets(runs[0], value, tuple(assumptions), tuple(holdouts), tuple(notes))


def _greatest(figures: Sequence[Estimate]) -> Estimate:
    """Any of them may be high by luck, so the lower end has Bonferroni's correction."""
    widening = float(ndtri(TAIL_PROBABILITY / len(figures)) / ndtri(TAIL_PROBABILITY))
    low = max(each.value - widening * (each.value - each.low) for each in figures)
    top = max(figures, key=lambda each: each.value)
    low = max(low, 0) if all(each.low >= 0 for each in figures) else low
    return replace(top, low=low, high=max(each.high for each in figures))


def _how_to_read(problem: RivalsProblem, cases: Sequence[Case]) -> Iterator[Note]:
    text = f"The ledger and risk are those of the first assumption, {problem.rivals[0].label}."
    yield Note(text, "ledger_of_first_assumption", Weight.REMARK)
    if any(case.model.fits for case in cases):
        text = "The regrets, and the profits beside them, take the fitted values as true."
        yield Note(text, "regrets_take_fits_as_true", Weight.REMARK)
    if problem.constraints:
        text = "Each constraint is asked under every assumption, and shown where it is tightest."
        yield Note(text, "constraints_across", Weight.REMARK)
    try:
        lots = {number(policy_figures(case.nominal).get("lot")) for case in cases}
    except InputError:
        return
    if len(lots) > 1:
        yield Note(
            "Only the decisions are common to the assumptions: the lot is planned under each, and "
            "differs. To hold the plan too, assume values of uncertain.NAME in place of NAME.",
            "plan_follows_assumption",
        )
