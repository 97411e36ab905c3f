"""The sentence for each kind of explanation of a published figure."""

from collections.abc import Callable, Iterator

from lotsim.notes import Note, Weight
from lotsim.results.audit import Audit, AuditedFigure
from lotsim.results.explanations import Departure, Explanation
from lotsim.results.wording import decimals, fixed, number, percent

_DIGITS = 5  # significant


def explanation_notes(audit: Audit) -> Iterator[Note]:
    for row in audit.findings:
        for claim in row.claims:
            for each in claim.explanations:
                text = f"{row.source}: {_SENTENCES[each.kind](claim, each)}"
                yield Note(text, f"explained_by_{each.kind}", Weight.REMARK)


def error_text(claimed: float, real: float) -> str:
    """As in "8.1% too low"."""
    error = claimed - real
    size = percent(abs(error / real)) if real else number(abs(error))
    return f"{size} too {'high' if error > 0 else 'low'}"


def _closed_form(claim: AuditedFigure, found: Explanation) -> str:
    def departure(each: Departure) -> str:
        places = max(decimals([each.real.value], _DIGITS), claim.decimals)
        both = f"{fixed(each.value, places)} against {fixed(each.real.value, places)}"
        return f"{each.line} ({both}, {error_text(each.value, each.real.value)})"

    text = f"the paper's own closed form gives {claim.figure} = {claim.printed}."
    where = ", ".join(map(departure, found.departures))
    return f"{text} That form departs from the system on {where}." if where else text


_SENTENCES: dict[str, Callable[[AuditedFigure, Explanation], str]] = {"closed_form": _closed_form}
