"""Explaining the published figures that do not hold.

An explainer sees every row of an audit at once, so it can ask that one cause serve them all.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from lotsim.api.agreement import SIMULATOR_ACCURACY
from lotsim.api.audit_figures import STANDARD_ERRORS, PolicyRuns
from lotsim.api.convention_trials import RowOnTrial, by_convention
from lotsim.results.audit import AuditedFigure, AuditedRow
from lotsim.results.explanations import Departure, Explanation, Unexplained
from lotsim.results.result import Result


class Row(RowOnTrial, Protocol):
    """What an explainer may ask of a published row."""

    @property
    def form_runs(self) -> PolicyRuns | None:
        """The runs at which its closed form is valued; None if there is none to value."""

    def form_figures(self, result: Result) -> Mapping[str, float]: ...


Explainer = Callable[[Sequence[Row]], Iterator[tuple[int, str, Explanation | Unexplained]]]
"""Gives the place of a row, the name of one of its figures, and what it found for that."""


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


EXPLAINERS: tuple[Explainer, ...] = (by_closed_form, by_convention)


def explained(rows: Sequence[Row]) -> tuple[AuditedRow, ...]:
    """The rows' findings, with the explanations on their claims."""
    found: dict[tuple[int, str], list[Explanation | Unexplained]] = {}
    for explainer in EXPLAINERS:
        for place, figure, explanation in explainer(rows):
            found.setdefault((place, figure), []).append(explanation)

    def completed(place: int, claim: AuditedFigure) -> AuditedFigure:
        own = found.get((place, claim.figure), ())
        if explanations := tuple(each for each in own if isinstance(each, Explanation)):
            return replace(claim, explanations=explanations)
        return replace(
            claim, unexplained=next((x for x in own if isinstance(x, Unexplained)), None)
        )

    return tuple(
        replace(row.finding, claims=_form_first([completed(place, x) for x in row.finding.claims]))
        for place, row in enumerate(rows)
    )


def _form_first(claims: Sequence[AuditedFigure]) -> tuple[AuditedFigure, ...]:
    """Conventions stand beside the closed form only if they give all that it gives in the row.

    Otherwise the form is wrong under them too, and their fit to one of its figures is an accident.
    """
    own = [tuple(x for x in claim.explanations if x.kind == "closed_form") for claim in claims]
    pairs = list(zip(claims, own, strict=True))
    if not any(form and form == claim.explanations for claim, form in pairs):
        return tuple(claims)
    return tuple(replace(claim, explanations=form) if form else claim for claim, form in pairs)


def _departures(stated: Mapping[str, float], result: Result) -> Iterator[Departure]:
    """The lines first, and then the totals that they add up to."""
    figures = {"cost": result.cost} | result.all_figures()
    for line in sorted(stated.keys() & figures, key=lambda x: (x in ("profit", "cost"), x)):
        real = figures[line]
        allowed = STANDARD_ERRORS * real.stderr + SIMULATOR_ACCURACY * abs(real.value)
        if abs(stated[line] - real.value) > allowed:
            yield Departure(line, stated[line], real)
