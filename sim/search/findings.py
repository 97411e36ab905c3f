"""What the reader of a search's result must be told about the policy that it chose."""

from collections.abc import Mapping, Sequence

from lotsim.notes import Note, Weight
from lotsim.search.candidates import Candidate
from lotsim.search.holdout import ConstraintEstimate
from lotsim.search.objective import describe
from lotsim.search.outcome import ConstraintCheck
from lotsim.search.space import DIGITS, Space

CONSTRAINT_NOT_MET = "constraint_not_met"
"""The kind of the notes that say why a search is not `feasible`."""
CUT_SHORT = Note(
    "The budget ran out before the search had finished, so a better policy may exist.", "cut_short"
)
NO_SELECTION = Note(
    "There was no final selection, so the policy may owe its lead to luck. A larger budget "
    "leaves room for one.",
    "no_selection",
)


def unmet(checks: Sequence[ConstraintCheck]) -> list[Note]:
    broken = [
        f"{each.value:.6g}"
        + (f" against {each.limit:.6g}" if each.constraint.right.names else "")
        + f" for {each.constraint}"
        for each in checks
        if not each.met
    ]
    if not broken:
        return []
    text = f"No policy was found that meets the constraints. The nearest has {', '.join(broken)}."
    return [Note(text, CONSTRAINT_NOT_MET, Weight.ALARM)]


def overturned(verdict: ConstraintEstimate) -> Note:
    """For a constraint that the search found met and the final estimate does not."""
    found = f"{verdict.constraint}, with {verdict.left.value:.6g}"
    if verdict.constraint.right.names:
        found += f" against {verdict.right.value:.6g}"
    if verdict.is_in_doubt:
        return Note(
            f"On fresh random numbers the policy misses {found}, but by less than the sampling "
            "error. The search found it met. More reps would settle it.",
            CONSTRAINT_NOT_MET,
        )
    return Note(
        f"On fresh random numbers the policy breaks {found}. Search again with more search_reps, "
        "or a slightly tighter limit.",
        CONSTRAINT_NOT_MET,
        Weight.ALARM,
    )


def about_ranges(policy: Mapping[str, float], first: Space, last: Space) -> list[Note]:
    """Which decisions lie on a bound, and which beyond the range that they began with."""
    notes, sides = [], last.on_bounds(policy)
    for before, after in zip(first.variables, last.variables, strict=True):
        name, value, (low, high) = after.name, policy[after.name], after.limits(policy)
        shown = f"{value:.15g}" if value == round(value) else f"{value:.{DIGITS}g}"
        if name in sides and before is not after:
            text = (
                f"{name} lies on its {sides[name]} bound, {shown}, although its range was "
                "widened. There may be no best value: look for a cost that is missing, or give "
                "bounds."
            )
            notes.append(Note(text, "unbounded", Weight.ALARM))
        elif name in sides:
            text = (
                f"{name} lies on its {sides[name]} bound, {shown}. If that is not a real "
                "limit, a better policy may lie beyond it."
            )
            notes.append(Note(text, "on_bound"))
        elif before is not after and not after.is_internal:
            text = f"The default range of {name} was widened, to {low:.6g} to {high:.6g}."
            notes.append(Note(text, "widened", Weight.REMARK))
    return notes


def about_refusals(refused: Sequence[Candidate]) -> list[Note]:
    if not refused:
        return []
    place = f"At {describe(refused[0].policy, DIGITS)}: " if refused[0].policy else ""
    text = (
        "The best policy lies against policies that were refused, so that limit may be costing "
        f"profit. {place}{refused[0].refusal}"
    )
    return [Note(text, "against_refusals")]
