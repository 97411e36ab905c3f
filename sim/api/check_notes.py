"""What a check says of a closed form, beside its verdict."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lotsim.api.formula import signs_in_profit
from lotsim.estimation.estimate import Estimate
from lotsim.notes import Note, Weight
from lotsim.results.check import FailingRange
from lotsim.results.verdicts import Verdict
from lotsim.results.wording import percent, value_text
from lotsim.scenario import Scenario

_SIGN_OF_TOTAL = {"profit": 1, "cost": -1}
_LEFT_OUT_BY = {"production": "economics.count_purchases", "revenue": "economics.count_revenue"}
EDGES_UNDER_NOISE = Note(
    "With noise, the scan sees a failure only where it exceeds sampling error, so the formula may "
    "be wrong beyond the ranges found. A larger --reps shows more.",
    "edges_under_noise",
    Weight.REMARK,
)


class JudgedPoint(NamedTuple):
    verdicts: list[Verdict]
    ledger: Mapping[str, Estimate]


def singular_note(failure: FailingRange) -> Note:
    ends = dict.fromkeys(value_text(x, 4) for x in (failure.low, failure.high))
    return Note(
        f"The formula {'is off' if failure.has_value else 'has no value'} at {failure.name} = "
        f"{' to '.join(ends)}. A right one may be so, by 0/0 or an overflow, so that does not "
        "count as a failure.",
        "formula_singular",
    )


def rounding_notes(rounded: list[Verdict]) -> Iterator[Note]:
    if rounded:
        most = max(each.share_of_figure(abs(each.difference)) for each in rounded)
        yield Note(
            f"The function's values are not smooth, so errors of up to {percent(most)} were put "
            "down to its rounding. A slip of that size could be missed.",
            "formula_rounding",
        )


def causes(points: Sequence[JudgedPoint], scenario: Scenario, is_in_file: bool) -> list[Note]:
    """Why a formula differs, or how to find out."""
    verdicts = [each for point in points for each in point.verdicts]
    return list(_omitted_lines(points, scenario)) or list(_lone_profit(verdicts, is_in_file))


def _omitted_lines(points: Sequence[JudgedPoint], scenario: Scenario) -> Iterator[Note]:
    """The ledger line, if any, that a wrong total lacks at every point."""
    totals = [(x, ledger) for each, ledger in points for x in each if x.figure in _SIGN_OF_TOTAL]
    if all(total.holds for total, _ in totals):
        return
    for line, sign in signs_in_profit(scenario).items():
        lacking = (
            (x, _SIGN_OF_TOTAL[x.figure] * sign * ledger[line].value) for x, ledger in totals
        )
        if all(replace(x, claimed=x.claimed + amount).holds for x, amount in lacking):
            text = f"The formula's total is right but for the {line} line, which it leaves out."
            if line in _LEFT_OUT_BY:
                text += f" To count as it does, set {_LEFT_OUT_BY[line]} to false."
            yield Note(text, "line_left_out", Weight.REMARK)


def _lone_profit(verdicts: list[Verdict], is_in_file: bool) -> Iterator[Note]:
    if {each.figure for each in verdicts} != {"profit"} or all(each.holds for each in verdicts):
        return
    if all(replace(each, claimed=-each.claimed).holds for each in verdicts):
        text = 'A lone number is read as profit, and this one is the cost. Return {"cost": ...}.'
        if is_in_file:
            text = "closed_form.profit is the cost. Name it closed_form.cost."
        yield Note(text, "cost_read_as_profit")
    else:
        text = "Return a dictionary of ledger lines to learn which line causes this."
        if is_in_file:
            text = "Give [closed_form] the separate lines to learn which one causes this."
        yield Note(text, "no_ledger_lines", Weight.REMARK)
