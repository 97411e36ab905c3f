"""Explaining the published figures that do not hold.

An explainer sees every row of an audit at once, so it can ask that one cause serve them all.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from lotsim.api.agreement import SIMULATOR_ACCURACY
from lotsim.api.audit_figures import STANDARD_ERRORS, PolicyRuns
from lotsim.results.audit import AuditedRow
from lotsim.results.explanations import Departure, Explanation
from lotsim.results.result import Result


class Row(Protocol):
    """What an explainer may ask of a published row."""

    @property
    def finding(self) -> AuditedRow: ...

    @property
    def form_runs(self) -> PolicyRuns | None:
        """The runs at which its closed form is valued; None if there is none to value."""

    def form_figures(self, result: Result) -> Mapping[str, float]: ...


Explainer = Callable[[Sequence[Row]], Iterator[tuple[int, str, Explanation]]]
"""Gives the place of a row, the name of one of its figures, and an explanation of that."""


def by_closed_form(rows: Sequence[Row]) -> Iterator[tuple[int, str, Explanation]]:
    for place, row in enumerate(rows):
        for claim in row.finding.claims:
            if claim.holds or claim.closed_form is None or not (runs := row.form_runs):
                continue
            verdict = runs.verdict(claim.figure, claim.printed, row.form_figures)
            if verdict.holds:
                where = tuple(_departures(row.form_figures(runs.real), runs.real))
                found = Explanation(kind="closed_form", value=verdict.simulated, departures=where)
                yield place, claim.figure, found


EXPLAINERS: tuple[Explainer, ...] = (by_closed_form,)


def explained(rows: Sequence[Row]) -> tuple[AuditedRow, ...]:
    """The rows' findings, with the explanations on their claims."""
    found: dict[tuple[int, str], list[Explanation]] = {}
    for explainer in EXPLAINERS:
        for place, figure, explanation in explainer(rows):
            found.setdefault((place, figure), []).append(explanation)

    def with_explanations(place: int, finding: AuditedRow) -> AuditedRow:
        claims = (
            replace(claim, explanations=tuple(found.get((place, claim.figure), ())))
            for claim in finding.claims
        )
        return replace(finding, claims=tuple(claims))

    return tuple(with_explanations(place, row.finding) for place, row in enumerate(rows))


def _departures(stated: Mapping[str, float], result: Result) -> Iterator[Departure]:
    """The lines first, and then the totals that they add up to."""
    figures = {"cost": result.cost} | result.all_figures()
    for line in sorted(stated.keys() & figures, key=lambda x: (x in ("profit", "cost"), x)):
        real = figures[line]
        allowed = STANDARD_ERRORS * real.stderr + SIMULATOR_ACCURACY * abs(real.value)
        if abs(stated[line] - real.value) > allowed:
            yield Departure(line, stated[line], real)
