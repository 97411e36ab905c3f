"""What a result keeps of a search, with its constraints judged on fresh random numbers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lotsim.estimation.estimate import Estimate
from lotsim.loading.case import Case
from lotsim.results.search import Limit, Search
from lotsim.search.constraints import Constraint
from lotsim.search.findings import overturned
from lotsim.search.holdout import HoldoutEstimates
from lotsim.search.outcome import SearchOutcome


def search_record(
    start: Case,
    asked: Mapping[str, Any],
    outcome: SearchOutcome,
    objective: str,
    value: Estimate,
    holdouts: Sequence[HoldoutEstimates],
) -> Search:
    """`holdouts` are the policy's estimates under each assumption: just one, without `across`."""
    limits = tuple(_limits(outcome, holdouts))
    with_own_fields = ("method", "objective", "constraints")
    return Search(
        method=outcome.method,
        objective=objective,
        value=value,
        feasible=all(each.met for each in limits),
        constraints=limits,
        on_bounds=dict(outcome.on_bounds),
        options={"policy": start.policy}
        | {k: x for k, x in asked.items() if k not in with_own_fields},
        evaluations=outcome.evaluations,
        replications=outcome.replications,
        history=outcome.history,
        stages=outcome.stages,
        as_good=outcome.as_good,
        as_good_loss=outcome.as_good_loss,
    )


def _tightest(holdouts: Sequence[HoldoutEstimates], constraint: Constraint) -> HoldoutEstimates:
    """One that clearly breaks the constraint comes before one that may."""

    def room(holdout: HoldoutEstimates) -> tuple[bool, float]:
        verdict = holdout.verdict(constraint)
        return verdict.holds or verdict.is_in_doubt, verdict.slack

    return min(holdouts, key=room)


def _limits(outcome: SearchOutcome, holdouts: Sequence[HoldoutEstimates]) -> Iterator[Limit]:
    """A constraint is met only if both the search and the final estimate find it so."""
    for check in outcome.checks:
        verdict = _tightest(holdouts, check.constraint).verdict(check.constraint)
        met = check.met and verdict.holds
        in_doubt = check.met and not met and verdict.is_in_doubt
        yield Limit(str(check.constraint), verdict.left, met, verdict.right.value, in_doubt)


def search_notes(outcome: SearchOutcome, holdouts: Sequence[HoldoutEstimates]) -> Iterator[str]:
    for check in outcome.checks:
        verdict = _tightest(holdouts, check.constraint).verdict(check.constraint)
        if check.met and not verdict.holds:
            yield overturned(verdict)
    yield from outcome.notes
    for check in outcome.checks:
        yield from _tightest(holdouts, check.constraint).tail_warnings(check.constraint)
