"""Holding a paper's published figures against its own model, as its file states it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lotsim.api.agreement import SIMULATOR_ACCURACY
from lotsim.api.audit_figures import STANDARD_ERRORS, PolicyRuns, PublishedFigure, printed_number
from lotsim.api.cached_runs import CachedRuns
from lotsim.api.explanations import explained
from lotsim.api.file_form import FileForm
from lotsim.api.form_optimum import has_objective, recommended
from lotsim.api.input_uncertainty import left_out_notes
from lotsim.api.options import changed
from lotsim.errors import InfeasibleError, InputError
from lotsim.estimation.estimate import Estimate
from lotsim.loading.case import Case
from lotsim.loading.model import Decision, Parameter
from lotsim.loading.names import check_policy_name, check_set_name
from lotsim.loading.settings import json_value
from lotsim.notes import Note, ranked
from lotsim.results.audit import Audit, AuditedFigure, AuditedRow
from lotsim.results.explanation_notes import explanation_notes
from lotsim.results.result import Result
from lotsim.results.run import Run
from lotsim.results.sense import Sense
from lotsim.results.verdicts import Tolerance, Verdict, half_digit
from lotsim.results.wording import settings_text
from lotsim.scenario.document import PublishedEntry
from lotsim.search.figures import bare

_EXACT_INTEGERS_BELOW = 10  # A small whole number, such as T = 2, was chosen and not rounded.
_OF_THIS_POLICY = ("dropped_backlog", "unused_at_policy")  # notes that say "this policy"
_FORM_NOT_VALUED = Note(
    "[closed_form] is not valued with several items or fuzzy parameters, since its symbols then "
    "have no single value.",
    "closed_form_not_valued",
)


def audit(case: Case, run: Run, asked: Mapping[str, Any] | None = None) -> Audit:
    """Run each `[[published]]` row, and search once for each set of parameters among them.

    `asked` are keywords of `optimize`.
    """
    runs = CachedRuns(run, asked or {})
    rows = [_RowAuditor(case, entry, n, runs) for n, entry in enumerate(case.model.published, 1)]
    with run.display or nullcontext():
        for row in rows:  # Report bad input in any row before the first long search.
            with row.named_in_errors():
                row.check()
        for done, row in enumerate(rows, 1):
            with row.named_in_errors():
                _ = row.finding
            run.report(done, len(rows))
        # Before the runs under other conventions join those of the file.
        sense = Sense.shared(best.sense for best in runs.results)
        notes = [*case.model.file_notes, *_search_notes(runs.optima), *left_out_notes(case)]
        findings = explained(rows)
    if case.model.closed_form and not all(row.system.is_plain for row in rows):
        notes.append(_FORM_NOT_VALUED)
    return Audit(case, run, sense, findings, ranked([*explanation_notes(findings), *notes]))


def _search_notes(optima: Sequence[Result]) -> Iterator[Note]:
    """A reader would take "this policy" for the published one, so the first best one is named."""
    said = set[str]()
    for best in optima:
        for note in best.notes:
            if note.kind not in _OF_THIS_POLICY:
                yield note
            elif note.kind not in said:
                yield note.reworded(f"For the best policy, {settings_text(best.policy)}: {note}")
        said.update(note.kind for note in best.notes)


@dataclass
class _RowAuditor:
    base: Case
    entry: PublishedEntry
    number: int
    runs: CachedRuns

    @property
    def source(self) -> str:
        return self.entry.source or f"row {self.number}"

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.base.name}, published {self.source}: {error}") from None

    @cached_property
    def system(self) -> Case:
        """The row's parameters, at the file's policy or, if that cannot be run, the paper's."""
        system = changed(self.base, self.entry.set)
        for start in ({}, self.stated):
            with suppress(InfeasibleError):
                _ = system.with_values(start).nominal.scenario
                return system.with_values(start)
        return system

    @cached_property
    def stated(self) -> dict[str, Any]:
        """The published policy as numbers, whether or not they are allowed."""
        policy = {}
        for name, value in self.entry.policy.items():
            check_policy_name(self.base.model, name)
            entry = self._entry_of(name)
            is_list = isinstance(entry.default, tuple)
            policy[name] = entry.read(value) if is_list else printed_number(f"policy.{name}", value)
        return policy

    @cached_property
    def rounding(self) -> dict[str, float]:
        """How far each printed decision may lie from the one that the authors computed with."""
        return {
            name: half_digit(printed)
            for name, printed in self.entry.policy.items()
            if not (entry := self._entry_of(name)).integer
            and isinstance(entry, Decision)
            and isinstance(self.stated[name], float)
            and (abs(self.stated[name]) >= _EXACT_INTEGERS_BELOW or half_digit(printed) < 0.5)
        }

    @cached_property
    def left_out(self) -> set[str]:
        return self.system.policy.keys() - self.stated.keys()

    def best_under(self, fields: Mapping[str, Any]) -> Result:
        numbers = {k: x for k, x in self.stated.items() if not isinstance(x, tuple)}
        return self.runs.best(self.runs.changed(self.system, fields), numbers)

    def _entry_of(self, name: str) -> Parameter | Decision:
        """One item's decision, such as T.bolt, goes by the name before the dot."""
        return self.base.model.named[name.partition(".")[0]]

    def check(self) -> None:
        if not self.entry.figures and not self.entry.policy:
            raise InputError("it gives neither a policy nor figures.")
        for name in self.entry.set.keys() - {"horizon"}:
            check_set_name(self.base.model, name)
        for name, printed in self.entry.figures.items():
            printed_number(f"figures.{name}", printed)
        system, policy, _ = self.system, self.stated, self.form
        with suppress(InfeasibleError):
            result = self.runs.simulated(system.with_values(policy))
            for name in self.entry.figures:
                PublishedFigure(name, result)

    @cached_property
    def finding(self) -> AuditedRow:
        faults: list[Note] = []
        best = forgone = is_best = None
        try:
            best = self.runs.best(self.system, {})
        except InputError as error:
            faults.append(Note(f"No best policy was found. {error}", "search_failed"))
        runs = self.policy_runs
        if isinstance(runs, Note):
            faults.append(runs)
        real, nearby = (None, []) if isinstance(runs, Note) else (runs.real, runs.nearby)
        if best and best.search and best.search.has_failed:
            faults.append(Note("No policy was found that meets the constraints.", "search_failed"))
            best = None
        broken = self._broken(real, nearby) if real else []
        if real and best:
            forgone = self.runs.gain(real, best)
        if forgone and best and not broken:
            ties = self._is_within_rounding(best) or self._nothing_forgone(forgone, best).holds
            if not ties and forgone.value < 0:
                text = "It beats the best that was found. Widen the file's bounds."
                faults.append(Note(text, "beats_the_search"))
            elif self.stated:
                is_best = ties
        return AuditedRow(
            source=self.source,
            parameters={name: json_value(value) for name, value in self.entry.set.items()},
            printed_policy=dict(self.entry.policy),
            policy=(real.policy if real else {}) | self.stated,
            claims=tuple(self._claim(name, best) for name in self.entry.figures),
            profit=real.profit if real else None,
            best_policy=best.policy if best else None,
            best_profit=best.profit if best else None,
            forgone=forgone,
            is_best=is_best,
            faults=(*faults, *broken),
        )

    @cached_property
    def policy_runs(self) -> PolicyRuns | Note:
        """Or why the published policy cannot be run."""
        try:
            return self._runs_around(self._as_published())
        except InfeasibleError as error:
            return Note(f"It cannot be run. {error}", "policy_infeasible")

    @cached_property
    def form(self) -> FileForm | None:
        is_valued = self.base.model.closed_form and self.system.is_plain
        return FileForm(self.system) if is_valued else None

    @cached_property
    def form_runs(self) -> PolicyRuns | None:
        """Decisions that the row leaves out take the values that are best by the closed form."""
        if not self.form or isinstance(runs := self.policy_runs, Note):
            return None
        case = runs.real.case
        if case.policy.keys() - self.stated.keys() and has_objective(case, self.form.ledger(case)):
            held = {name: (x, x) for name, x in self.stated.items()}
            bounds = {**self.runs.asked.get("bounds", {}), **held}
            with suppress(InputError):
                advised = recommended(self.form, case, self.runs.run, bounds)
                return self._runs_around(self.runs.simulated(advised))
        return runs

    def form_figures(self, result: Result) -> Mapping[str, float]:
        return self.form.ledger(result.case) if self.form else {}

    def _runs_around(self, real: Result) -> PolicyRuns:
        best = None
        with suppress(InputError):
            best = self.runs.best(self.system, {})
        if best and (best.search.has_failed or not self._is_within_rounding(best)):
            best = None
        return PolicyRuns(real, list(self._at_rounding_limits(real.case, {})), best, self.runs)

    def _as_published(self) -> Result:
        """The run at the published policy, with the best values for decisions that it leaves out.

        A policy that rounding has put just past a limit, such as t1 <= T, is moved back.
        """
        if self.left_out:
            try:
                return self.best_under({})
            except InputError as error:
                raise InfeasibleError(str(error)) from None
        try:
            return self.runs.simulated(self.system.with_values(self.stated))
        except InfeasibleError:
            for results in self._at_rounding_limits(self.system, self.stated):
                for result in results:
                    return result
            raise

    def _at_rounding_limits(self, case: Case, policy: Mapping[str, Any]) -> Iterator[list[Result]]:
        """For each decision, the runs at either end of what rounds to its printed value."""
        for name, reach in self.rounding.items():
            results = []
            for value in (self.stated[name] - reach, self.stated[name] + reach) if reach else ():
                with suppress(InfeasibleError):
                    results.append(self.runs.simulated(case.with_values({**policy, name: value})))
            yield results

    def _broken(self, real: Result, nearby: Sequence[Sequence[Result]]) -> list[Note]:
        """The constraints broken, unless a policy that rounds to the printed one meets them all."""
        broken = self.runs.broken_constraints(real.case)
        others = (result.case for results in nearby for result in results)
        return broken if broken and all(map(self.runs.broken_constraints, others)) else []

    def _is_within_rounding(self, best: Result) -> bool:
        found = best.case.values | best.policy
        return all(
            found[name] == value
            or (name in self.rounding and abs(found[name] - value) <= self.rounding[name])
            for name, value in self.stated.items()
        )

    def _nothing_forgone(self, forgone: Estimate, best: Result) -> Verdict:
        """On the claim that the best policy gains nothing that the paper's digits would show."""
        totals = (
            x for name, x in self.entry.figures.items() if bare(name).lower() in ("cost", "profit")
        )
        tolerance = Tolerance(
            sampling=STANDARD_ERRORS * forgone.stderr,
            numerical=SIMULATOR_ACCURACY * abs(best.profit.value),
            printed_figure=min(map(half_digit, totals), default=0),
        )
        return Verdict("forgone", 0.0, forgone, tolerance)

    def _claim(self, name: str, best: Result | None) -> AuditedFigure:
        printed, runs = self.entry.figures[name], self.policy_runs
        verdict = None if isinstance(runs, Note) else runs.verdict(name, printed)
        return AuditedFigure(
            figure=name,
            printed=str(printed),
            published=printed_number(name, printed),
            real=verdict.simulated if verdict else None,
            best=PublishedFigure(name, best).reading(self.runs).figure if best else None,
            allowance=verdict.tolerance.total if verdict else None,
            holds=bool(verdict and verdict.holds),
            verdict=verdict,
            closed_form=self._by_form(name),
        )

    def _by_form(self, name: str) -> float | None:
        if runs := self.form_runs:
            figure = PublishedFigure(name, runs.real, self.form_figures(runs.real))
            return figure.value if figure.uses_the_form else None
        with suppress(InputError):  # A formula has a value even at a policy that cannot be run.
            if self.form and not self.left_out:
                return self.form.ledger(self.system.with_values(self.stated)).get(name)
        return None
