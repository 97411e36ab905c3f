"""Trying other conventions on a paper's rows, and judging whether a fit is more than chance."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from lotsim.api.agreement import SIMULATOR_ACCURACY
from lotsim.api.audit_figures import PolicyRuns, PublishedFigure
from lotsim.api.other_conventions import Candidate, candidates
from lotsim.errors import InputError
from lotsim.notes import Note
from lotsim.results.audit import AuditedFigure, AuditedRow
from lotsim.results.explanations import Explanation, Unexplained
from lotsim.results.result import Result
from lotsim.results.verdicts import Verdict

# These four are judgements. tests/sim/api/test_explanation_rates.py measures what they give.
_MOST_CHANCE = 0.01
# A mistake is taken to be as likely in each factor of ten from 0.01% to 100%, and of either sign.
_LOG_RANGE_OF_MISTAKES = math.log(1e4)
# Rounding of the policy is taken to move a figure by at most this many times what it does under
# the file's conventions, or what it would if the figure were proportional to each decision.
_ROUNDING_MARGIN = 10
_ROWS_TO_DISMISS = 2  # more against a candidate than for it; one alone may be a misprint

Key = tuple[int, str]
"""The place of a row, and the name of one of its figures."""


class RowOnTrial(Protocol):
    """What a trial may ask of a published row."""

    @property
    def finding(self) -> AuditedRow: ...

    @property
    def policy_runs(self) -> PolicyRuns | Note: ...

    @property
    def left_out(self) -> set[str]:
        """The decisions that it does not state."""

    def best_under(self, fields: Mapping[str, Any]) -> Result:
        """With those decisions at their best, once these fields are changed."""


class _Outcome(NamedTuple):
    """Of one figure that a candidate moves."""

    claim: AuditedFigure
    verdict: Verdict
    reach: float
    """How far from the candidate's value a published figure could lie and still fit."""

    @property
    def is_mended(self) -> bool:
        return self.verdict.holds and not self.claim.holds

    @property
    def room(self) -> float:
        """The reach as a share of the mistake that there is to explain."""
        assert self.claim.verdict
        gap = abs(self.claim.verdict.difference)
        return self.reach / min(gap, abs(self.claim.published) or gap)


@dataclass
class _Trial:
    """One candidate, over the rows."""

    candidate: Candidate
    outcomes: dict[Key, _Outcome] = field(default_factory=dict)
    against: list[int] = field(default_factory=list)
    """The rows in which it breaks a figure, or misses one and mends none, or cannot be run."""

    @cached_property
    def mended(self) -> dict[Key, _Outcome]:
        return {key: each for key, each in self.outcomes.items() if each.is_mended}

    @cached_property
    def missed(self) -> list[Key]:
        return [key for key, each in self.outcomes.items() if not each.verdict.holds]

    def objections(self, figure: str) -> list[int]:
        """The rows that forbid it as the explanation of a figure of this name."""
        return sorted({*self.against, *(place for place, name in self.missed if name == figure)})

    @cached_property
    def signature(self) -> tuple[object, ...]:
        """The same for candidates that give the same figures in the first row that they move."""
        first = next(iter(self.outcomes))[0]
        values = ((key, each.verdict.simulated.value) for key, each in self.outcomes.items())
        return tuple((key, f"{x:.9g}") for key, x in values if key[0] == first)


def by_convention(
    rows: Sequence[RowOnTrial],
) -> Iterator[tuple[int, str, Explanation | Unexplained]]:
    usable = {
        place: (row, runs)
        for place, row in enumerate(rows)
        if isinstance(runs := row.policy_runs, PolicyRuns) and row.finding.claims
    }
    failing = [
        (place, claim.figure)
        for place, (row, _) in usable.items()
        for claim in row.finding.claims
        if _has_value(claim) and not claim.holds
    ]
    if not failing:
        return
    names, first = {name for _, name in failing}, dict.fromkeys(place for place, _ in failing)
    benches = [_Bench(place, *usable[place], names) for place in {**first, **usable}]
    trials, tried = list[_Trial](), list[Explanation]()
    for candidate in candidates([usable[place][1].real for place in first]):
        complete = (x for x in trials if not x.against and len(x.mended) == len(failing))
        if any(candidate.extends(each.candidate) for each in complete):
            continue
        trial = _try(candidate, benches)
        trials += [trial] if trial.outcomes else []
        if len(candidate.choices) == 1 and trial.outcomes:
            tried.append(_explanation(candidate))
    for key in failing:
        for found in _judged(key, trials, tuple(tried), rows):
            yield *key, found


def _has_value(claim: AuditedFigure) -> bool:
    return claim.real is not None and math.isfinite(claim.real.value)


def _try(candidate: Candidate, benches: Sequence["_Bench"]) -> _Trial:
    trial, supporting = _Trial(candidate), 0
    for bench in benches:
        try:
            outcomes = bench.outcomes(candidate)
        except InputError:
            trial.against.append(bench.place)
        else:
            trial.outcomes |= {(bench.place, each.claim.figure): each for each in outcomes}
            mends = any(each.is_mended for each in outcomes)
            supporting += mends
            if any(not x.verdict.holds and (x.claim.holds or not mends) for x in outcomes):
                trial.against.append(bench.place)
        if len(trial.against) >= supporting + _ROWS_TO_DISMISS:
            break
    return trial


@dataclass
class _Bench:
    """One row, on which candidates are tried."""

    place: int
    row: RowOnTrial
    runs: PolicyRuns
    failing: set[str]
    """The names that fail in some row. A paper may print only some figures on another basis."""

    def outcomes(self, candidate: Candidate) -> list[_Outcome]:
        """Searches, and runs at the limits of rounding, are made only if they could matter."""
        cache, chosen = self.runs.cache, dict[str, Any]()
        real = candidate.run(self.runs.real.case, cache)
        found = self._moved(candidate, PolicyRuns(real, (), None, cache))
        if self.row.left_out and candidate.fields and any(map(_comes_halfway, found)):
            best = self.row.best_under(candidate.fields).policy
            chosen = {name: best[name] for name in self.row.left_out}
            real = candidate.run(cache.changed(self.runs.real.case, chosen), cache)
            found = self._moved(candidate, PolicyRuns(real, (), None, cache))
        if not any(self._is_near(each, candidate) for each in found):
            return found
        nearby = [
            [candidate.run(cache.changed(each.case, chosen), cache) for each in ends]
            for ends in self.runs.nearby
        ]
        return self._moved(candidate, PolicyRuns(real, nearby, None, cache, may_peak=True))

    def _moved(self, candidate: Candidate, runs: PolicyRuns) -> list[_Outcome]:
        found = []
        for claim in filter(_has_value, self.row.finding.claims):
            own = self._on_basis(runs, candidate, claim)
            verdict = own.verdict(claim.figure, claim.printed)
            assert claim.real
            if not math.isclose(
                verdict.simulated.value, claim.real.value, rel_tol=SIMULATOR_ACCURACY
            ):
                either_way = replace(verdict.tolerance, printed_policy=own.spread(claim.figure))
                found.append(_Outcome(claim, verdict, either_way.total))
        return found

    def _on_basis(self, runs: PolicyRuns, candidate: Candidate, claim: AuditedFigure) -> PolicyRuns:
        if not candidate.basis or claim.figure not in self.failing:
            return runs
        figure = PublishedFigure(claim.figure, self.runs.real)
        is_rate_already = candidate.basis == "per_time" and runs.real.is_rate and figure.is_a_name
        applies = figure.uses_the_ledger and not is_rate_already
        return replace(runs, factor=candidate.factor) if applies else runs

    def _is_near(self, outcome: _Outcome, candidate: Candidate) -> bool:
        """Whether the rounding of the policy might close the gap."""
        claim, verdict = outcome.claim, outcome.verdict
        assert claim.real
        size = max(abs(verdict.simulated.value), abs(claim.real.value))
        spread = self._spreads[claim.figure] * max(1, candidate.factor(self.runs.real))
        by_policy = _ROUNDING_MARGIN * max(spread, size * self._relative_rounding)
        return abs(verdict.difference) <= verdict.tolerance.total + by_policy

    @cached_property
    def _spreads(self) -> dict[str, float]:
        return {each.figure: self.runs.spread(each.figure) for each in self.row.finding.claims}

    @cached_property
    def _relative_rounding(self) -> float:
        stated = self.runs.real.policy
        return sum(
            abs(value - stated[name]) / max(abs(value), abs(stated[name]))
            for ends in self.runs.nearby
            for result in ends[:1]
            for name, value in result.policy.items()
            if isinstance(value, float) and value != stated[name]
        )


def _comes_halfway(outcome: _Outcome) -> bool:
    assert outcome.claim.verdict
    return abs(outcome.verdict.difference) <= abs(outcome.claim.verdict.difference) / 2


def _chance(trial: _Trial, trials: Sequence[_Trial]) -> float:
    """That one of the candidates as simple as this would fit a mere mistake as closely.

    A mistake may repeat itself from row to row, so further rows count for much less than
    independent evidence would.
    """
    size = len(trial.candidate.choices)
    count = len({each.signature for each in trials if len(each.candidate.choices) <= size})
    by_row = {place: each.claim.published for (place, _), each in trial.mended.items()}
    room = min(each.room for each in trial.mended.values())
    return min(1.0, count * room / _LOG_RANGE_OF_MISTAKES / math.sqrt(len(set(by_row.values()))))


def _judged(
    key: Key, trials: Sequence[_Trial], tried: tuple[Explanation, ...], rows: Sequence[RowOnTrial]
) -> Sequence[Explanation | Unexplained]:
    """The simplest explanation and then its rivals, or else why there is none."""

    def is_doubtful(trial: _Trial) -> bool:
        return _chance(trial, trials) > _MOST_CHANCE

    def rank(trial: _Trial) -> tuple[float, ...]:
        size, fit = len(trial.candidate.choices), trial.mended[key].verdict.severity
        return is_doubtful(trial), len(trial.objections(key[1])), size, len(trial.missed), fit

    def explanation(trial: _Trial) -> Explanation:
        value = trial.mended[key].verdict.simulated
        return replace(_explanation(trial.candidate), value=value, chance=_chance(trial, trials))

    fitting = sorted((each for each in trials if key in each.mended), key=rank)
    serving = [each for each in fitting if not each.objections(key[1])]
    serving = [x for x in serving if not any(x.candidate.extends(y.candidate) for y in serving)]
    if serving and not is_doubtful(serving[0]):
        return list(map(explanation, serving))
    if serving:
        return [Unexplained("few_digits", tried, explanation(serving[0]))]
    if fitting and not is_doubtful(fitting[0]):
        sources = tuple(rows[place].finding.source for place in fitting[0].objections(key[1]))
        return [Unexplained("other_figures", tried, explanation(fitting[0]), sources)]
    return [Unexplained("nothing_fits", tried)]


def _explanation(candidate: Candidate) -> Explanation:
    fields, fuzzy, basis = candidate.fields, candidate.fuzzy, candidate.basis
    return Explanation(kind="convention", fields=fields, fuzzy=fuzzy, basis=basis, value=None)
