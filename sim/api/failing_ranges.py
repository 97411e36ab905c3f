"""Finding where a closed form fails: a scan along each decision and parameter, then bisection."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from typing import Literal, NamedTuple, Self

from lotsim.api.agreement import ExactClaims
from lotsim.api.formula import ClosedForm, UndefinedError
from lotsim.errors import InputError
from lotsim.estimation.run import estimate
from lotsim.execution import Executor
from lotsim.loading.case import Case
from lotsim.loading.model import Decision
from lotsim.results.cases import value_of
from lotsim.results.check import CheckedLine, FailingRange
from lotsim.results.run import Run
from lotsim.results.verdicts import Verdict
from lotsim.search.space import Point, Space, Variable
from lotsim.streams import active_sources

Outcome = Literal["agrees", "differs", "no value"]


class ScanEffort(NamedTuple):
    decision_points: int
    parameter_points: int
    resolution: float
    """Of an edge, as a share of the range."""


# Judgements. Without noise a point costs one replication, and an edge is found to the four digits
# that are printed. With noise it costs a whole run, and sampling error blurs the edge anyway.
_WITHOUT_NOISE, _WITH_NOISE = ScanEffort(33, 9, 1e-6), ScanEffort(7, 2, 1e-2)
_PIECE_RESOLUTION = 1e-6  # as a share of the range: a narrower piece of a formula may be missed
_ERROR_DECIMALS = 7  # those of the simulator's accuracy
_MOST_PROBES = 400  # along one name, so that a form that flickers cannot keep a scan going


def allowing_rounding(
    form: ClosedForm, case: Case, verdicts: list[Verdict], most: float = math.inf
) -> list[Verdict]:
    """A right formula may lose its digits to cancellation, which is no fault of its algebra.

    An error above the share `most` of its figure is never put down to that.
    """

    def allowing(verdict: Verdict) -> Verdict:
        if verdict.holds or math.isnan(verdict.claimed):
            return verdict
        if verdict.share_of_figure(abs(verdict.difference)) > most:
            return verdict
        error = form.rounding_error(case, verdict.figure, verdict.difference)
        tolerance = replace(verdict.tolerance, numerical=verdict.tolerance.numerical + error)
        return wider if (wider := replace(verdict, tolerance=tolerance)).holds else verdict

    return list(map(allowing, verdicts))


@dataclass
class Scan:
    """Holds a form against the simulator along lines through the space, one name at a time."""

    form: ClosedForm
    case: Case
    space: Space
    judge: Callable[[Case], list[Verdict]]
    """Raises `InputError` where a case cannot be run."""
    effort: ScanEffort
    _judged: dict[Hashable, dict[str, Verdict]] = field(default_factory=dict)

    @classmethod
    def of(
        cls, form: ClosedForm, case: Case, space: Space, run: Run, where: Executor, accuracy: float
    ) -> Self:
        """All its points are run on the same random numbers, so that an edge stands still."""
        is_random = bool(active_sources(case.scenario))
        effort, executor = (_WITH_NOISE, where) if is_random else (_WITHOUT_NOISE, None)
        lines = form.ledger(case).keys()
        comparisons = len(lines) * len(space.names) * effort.decision_points

        def judge(each: Case) -> list[Verdict]:
            found = estimate(each.scenario, purpose="check/scan", executor=executor, **run.settings)
            if not math.isfinite(found.ledger["profit"].value):
                return []
            try:
                stated = form.ledger(each)
            except UndefinedError:
                stated = dict.fromkeys(lines, math.nan)
            verdicts = ExactClaims(each, stated).verdicts(found, comparisons, accuracy)
            return allowing_rounding(form, each, verdicts)

        return cls(form, case, space, judge, effort)

    @property
    def own_point(self) -> Point:
        values = {name: value_of(self.case, name) for name in self.space.names}
        return {name: x for name, x in values.items() if isinstance(x, int | float)}

    def all_failures(
        self, findings: Sequence[CheckedLine], but: Sequence[str] = ()
    ) -> list[FailingRange]:
        """Through the case; and for a line that fails only elsewhere, through its worst finding."""
        found = self.failures(self.own_point, but=but)
        wrong = (each for each in findings if not each.agrees)
        seen = {each.line for each in found}
        for each in sorted(wrong, key=lambda each: -each.verdict.severity):
            if each.line not in seen:
                seen.add(each.line)
                found += self.failures(each.point, [each.line], but)
        return found

    def failures(
        self, start: Mapping[str, float], lines: Sequence[str] = (), but: Sequence[str] = ()
    ) -> list[FailingRange]:
        """Along each name `but` some, through `start`, on these lines or else on all."""
        try:
            through = self.space.inside(start)
        except InputError:
            return []
        axes = (_Axis(self, each, through) for each in self.space.variables if each.name not in but)
        return [each for axis in axes for each in axis.failures(lines)]

    def verdicts(self, point: Point) -> dict[str, Verdict]:
        """Empty if the point cannot be run."""
        if (key := tuple(point.items())) not in self._judged:
            try:
                found = self.judge(self.case.with_values(point))
            except InputError:
                found = []
            self._judged[key] = {each.figure: each for each in found}
        return self._judged[key]


@dataclass
class _Axis:
    """One name over its range. The others are held, as far as their own bounds allow."""

    scan: Scan
    variable: Variable
    through: Point

    def failures(self, lines: Sequence[str]) -> Iterator[FailingRange]:
        scan, name = self.scan, self.variable.name
        is_decision = isinstance(scan.case.model.named.get(name), Decision)
        count = scan.effort.decision_points if is_decision else scan.effort.parameter_points
        own = self.variable.share_of(self.through[name], self.through)
        grid = sorted({own, *(step / (count - 1) for step in range(count))})
        shares = [x for x in sorted({*grid, *self._pieces(grid)}) if self._verdicts(x)]
        for line in lines or dict.fromkeys(k for x in shares for k in self._verdicts(x)):
            yield from self._ranges(line, shares)

    def _ranges(self, line: str, shares: list[float]) -> Iterator[FailingRange]:
        def outcome(share: float) -> Outcome | None:
            if (verdict := self._verdicts(share).get(line)) is None:
                return None
            if math.isnan(verdict.claimed):
                return "no value"
            return "agrees" if verdict.holds else "differs"

        shares = [x for x in shares if outcome(x)]
        shares = [x for x in _bisected(shares, outcome, self.scan.effort.resolution) if outcome(x)]
        for kind, group in groupby(shares, outcome):
            if kind == "agrees":
                continue
            inside = list(group)
            worst = max(inside, key=lambda x: _error(self._verdicts(x)[line]))
            low, high = self._value(inside[0]), self._value(inside[-1])
            yield FailingRange(
                line=line,
                name=self.variable.name,
                low=low,
                high=high,
                from_start=low == self._value(shares[0]),
                to_end=high == self._value(shares[-1]),
                has_value=kind == "differs",
                held={k: x for k, x in self.through.items() if k != self.variable.name},
                worst=CheckedLine.of(self._point(worst), self._verdicts(worst)[line]),
            )

    def _pieces(self, grid: list[float]) -> Iterator[float]:
        """The middle of each piece of a piecewise form, which a grid may step over."""

        def piece(share: float) -> Hashable:
            try:
                return self.scan.form.piece(self.scan.case.with_values(self._point(share)))
            except InputError:
                return None

        pieces = [list(x) for _, x in groupby(_bisected(grid, piece, _PIECE_RESOLUTION), piece)]
        return ((each[0] + each[-1]) / 2 for each in pieces if len(pieces) > 1)

    def _value(self, share: float) -> float:
        return self.variable.value_at(share, self.through)

    def _point(self, share: float) -> Point:
        return self.scan.space.inside(self.through | {self.variable.name: self._value(share)})

    def _verdicts(self, share: float) -> dict[str, Verdict]:
        try:
            return self.scan.verdicts(self._point(share))
        except InputError:  # No room is left for a later decision.
            return {}


def _bisected(
    shares: list[float], state: Callable[[float], Hashable], resolution: float
) -> list[float]:
    """With more shares between any two neighbours whose states differ, until they are close."""
    states = {share: state(share) for share in shares}
    while len(states) < _MOST_PROBES and (
        middles := [
            (low + high) / 2
            for low, high in pairwise(sorted(states))
            if states[low] != states[high] and high - low > resolution
        ]
    ):
        states |= {share: state(share) for share in middles}
    return sorted(states)


def _error(verdict: Verdict) -> tuple[float, float]:
    """Relative errors that differ only by rounding are a tie, which the absolute one breaks."""
    size = abs(verdict.difference)
    return round(verdict.share_of_figure(size), _ERROR_DECIMALS), size
