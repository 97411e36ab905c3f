"""The notes that say why published figures do not hold. Figures with one cause share a note."""

from collections.abc import Iterator, Sequence

from lotsim.notes import Note, Weight
from lotsim.results.audit import AuditedFigure, AuditedRow
from lotsim.results.explanations import Departure, Explanation, Unexplained
from lotsim.results.wording import decimals, fixed, number, percent, value_text

_DIGITS = 5  # significant
_MOST_ROWS_NAMED = 4
_BASES = {"per_cycle": "a total for each cycle", "per_time": "an amount per unit time"}
_WEIGHTS = {
    "signed-distance": "signed-distance weights (1:2:1, or 1:1:1:1)",
    "graded-mean": "graded-mean weights (1:4:1, or 1:2:2:1)",
    "centroid": "centroid weights (1:1:1)",
}
_FUZZY_RULES = {
    "graded-mean": "the fuzzy figure is defuzzified by its graded mean",
    "corners": "the figures at matching corners of the fuzzy numbers are averaged with {}",
    "inputs": "each fuzzy number is first made crisp with {}",
}
# Such a paper often leaves out purchases too, and one more convention would be past the pairs.
_COSTS_ALONE = (
    " The real cost is negative, since income is set against it. If the paper counts costs alone, "
    "run again with --set economics.count_revenue=false."
)
_FUZZY_RERUNS = {
    "graded-mean": "For the paper's own best policy, run optimize with --objective graded-mean.",
    "corners": "To judge a policy the paper's way, simulate it at each corner, with --set.",
    "inputs": "To judge it the paper's way, --set each fuzzy parameter to its crisp value.",
}


def explanation_notes(findings: Sequence[AuditedRow]) -> Iterator[Note]:
    shared: dict[Note, dict[str, list[tuple[str, str]]]] = {}
    for row in findings:
        for claim in row.claims:
            for each in claim.explanations:
                if each.kind == "closed_form":
                    text = f"{row.source}: {_closed_form(claim, each)}"
                    yield Note(text, "explained_by_closed_form", Weight.REMARK)
            if sentence := _sentence(row, claim):
                places = shared.setdefault(sentence, {}).setdefault(claim.figure, [])
                places.append((row.source, claim.printed))
    for note, figures in shared.items():
        subjects: dict[tuple[str, ...], list[str]] = {}
        for figure, places in figures.items():
            sources, printed = zip(*places, strict=True)
            subject = figure if places[1:] else f"{figure} = {printed[0]}"
            subjects.setdefault(sources, []).append(subject)
        for sources, (*others, last) in subjects.items():
            subject = f"each of {', '.join(others)} and {last}" if others else last
            yield note.reworded(f"{_rows(sources)}: {subject} {note}")


def error_text(claimed: float, real: float) -> str:
    """As in "8.1% too low". Of zero, or of a figure of the other sign, a share says nothing."""
    error = claimed - real
    size = number(abs(error)) if not real or claimed * real < 0 else percent(abs(error / real))
    return f"{size} too {'high' if error > 0 else 'low'}"


def _sentence(row: AuditedRow, claim: AuditedFigure) -> Note | None:
    """On conventions, to follow the name of the figure."""
    if claim.unexplained:
        text = _unexplained(claim.unexplained)
        if claim.figure == "cost" and claim.real and claim.real.value < 0 < claim.published:
            text += _COSTS_ALONE
        return Note(text, f"unexplained_{claim.unexplained.reason}", Weight.REMARK)
    if not (found := [each for each in claim.explanations if each.kind == "convention"]):
        return None
    best, *rivals = found
    parts = [f"holds if {_condition(best)}."]
    if rivals:
        parts.append(f"It fits as well if {', or if '.join(map(_condition, rivals))}.")
    if best.basis:
        parts.append("To state that basis, write the figure as a formula.")
    if best.changes_the_objective:
        what = "The verdict on the published policy" if row.printed_policy else "The best policy"
        parts.append(f"{what} was reached under the file's conventions, and not under this one.")
    if own := [name for name in best.fields if name in row.parameters]:
        parts.append(f"Take {' and '.join(own)} out of the row's own settings.")
    if best.fields:
        flags = " ".join(f"--set {name}={_value(x)}" for name, x in best.fields.items())
        parts.append(f"Run again with {flags} to judge it by that.")
    if best.fuzzy:
        parts.append(_FUZZY_RERUNS[best.fuzzy.partition(":")[0]])
    return Note(" ".join(parts), "explained_by_convention", Weight.CAUTION)


def _unexplained(why: Unexplained) -> str:
    if why.nearest is None:
        names = dict.fromkeys(name for each in why.tried for name in _names(each))
        if not names:
            return "does not hold, and no other convention moves it."
        return (
            "does not hold, and nothing tried explains it. Tried, alone and in pairs: "
            f"{', '.join(names)}."
        )
    text = f"would fit a model in which {_condition(why.nearest)}"
    if why.reason == "few_digits":
        return (
            f"{text}, but the digits are too few to tell that from chance, given the rounding of "
            "the figure and of the policy, and any sampling error."
        )
    return f"{text}, but other figures would not ({_rows(why.against)}), so that is no explanation."


def _condition(found: Explanation) -> str:
    parts = [f"{name} = {_value(value)}" for name, value in found.fields.items()]
    if found.fuzzy:
        rule, _, weights = found.fuzzy.partition(":")
        parts.append(_FUZZY_RULES[rule].format(_WEIGHTS.get(weights)))
    if found.basis:
        parts.append(f"it is {_BASES[found.basis]}")
    return " and ".join(parts)


def _names(found: Explanation) -> list[str]:
    if found.fuzzy:
        words = {"corners": "weights on matching corners", "inputs": "crisp inputs"}
        return [words.get(found.fuzzy.partition(":")[0], "the graded mean")]
    return [_BASES[found.basis]] if found.basis else list(found.fields)


def _value(value: object) -> str:
    return "none" if value is None else value_text(value)


def _rows(sources: Sequence[str]) -> str:
    names = list(dict.fromkeys(sources))
    if len(names) <= _MOST_ROWS_NAMED:
        return ", ".join(names)
    first = names[: _MOST_ROWS_NAMED - 1]
    return f"{', '.join(first)} and {len(names) - len(first)} more"


def _closed_form(claim: AuditedFigure, found: Explanation) -> str:
    def departure(each: Departure) -> str:
        places = max(decimals([each.real.value], _DIGITS), claim.decimals)
        both = f"{fixed(each.value, places)} against {fixed(each.real.value, places)}"
        return f"{each.line} ({both}, {error_text(each.value, each.real.value)})"

    text = f"the paper's own closed form gives {claim.figure} = {claim.printed}."
    where = ", ".join(map(departure, found.departures))
    return f"{text} That form departs from the system on {where}." if where else text
