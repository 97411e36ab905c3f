"""A file's decisions: those that it states, or else its policy's own numbers."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from lotsim.errors import InputError, unknown_name
from lotsim.formulas import Formula, is_name
from lotsim.loading.derived import with_dependents
from lotsim.loading.model import (
    ANY,
    OPEN_END_MARGIN,
    Decision,
    DecisionBound,
    FormulaBound,
    Range,
    as_number,
)
from lotsim.loading.template import ScenarioTemplate, read_formula, words_in
from lotsim.scenario import Scenario
from lotsim.scenario.document import DecisionEntry, ParameterEntry
from lotsim.scenario.fields import describe_field, field_info, get_field
from lotsim.scenario.policies import SCHEDULE_FIELDS
from lotsim.scenario.rates import running_names
from lotsim.scenario.schema import limits_of
from lotsim.text import first_paragraph

# The fields of a policy that are decisions when a file states none, with their natural bounds.
_POLICY_NUMBERS: dict[str, dict[str, Any]] = {
    "length": {},
    "lot": {},
    "run_time": {},
    "first_start": {"low": 0, "high": "length"},
    "stockout_at": {"low": 0, "high": "length"},
    "rented_until": {"low": 0, "high": "length"},
    "stockout_share": {"low": 0, "high": 1},
    "reorder_at": {},
    "quantity": {},
    "reorder_below": {},
    "up_to": {"low": "reorder_below"},
    "times": {},
    "stockouts": {},
}
_LEVELS = ("reorder_at", "quantity", "reorder_below", "up_to")


def policy_number_names(fields: Mapping[str, Any]) -> list[str]:
    """The policy's fields that hold plain numbers. Formulas may use them as symbols."""
    stated = {name: get_field(fields, f"policy.{name}") for name in _POLICY_NUMBERS}
    stated["first_start"] = stated["first_start"] or None  # At 0 it is no decision.
    return [name for name, value in stated.items() if type(value) in (int, float)]


def policy_decisions(
    scenario: Scenario, template: ScenarioTemplate, parameters: Mapping[str, ParameterEntry]
) -> dict[str, DecisionEntry]:
    """The policy's own numbers, under their fields' names.

    A parameter that stands alone in one becomes the decision itself, so that all else that uses
    it keeps in step. A formula of such a parameter then follows it.
    """
    formula_fields = {stated.path: stated for stated in template.formula_fields}
    in_units = scenario.demand.arrivals != "fluid"
    entries: dict[str, DecisionEntry] = {}
    names: dict[str, str] = {}
    for field, ends in _POLICY_NUMBERS.items():
        value, stated = getattr(scenario.policy, field, None), formula_fields.get(f"policy.{field}")
        if not isinstance(value, int | float | tuple):
            continue
        if field in ("stockouts", "first_start") and not value and not stated:
            continue
        if stated and not stated.formula.names.isdisjoint(entries):
            continue
        if isinstance(value, tuple) and any(x.startswith(SCHEDULE_FIELDS) for x in formula_fields):
            continue  # Times that are formulas are left to their symbols.
        entry: dict[str, Any] = {"field": f"policy.{field}"}
        name = field
        if stated and (given := parameters.get(stated.symbol or "")):
            name = str(stated.symbol)
            entry = {
                "start": value if given.value is None else given.value,
                "meaning": given.meaning,
            }
        elif field in parameters:
            raise InputError(
                f"parameters.{field} has the name of the decision that sets policy.{field}. "
                "Rename it, or state [decisions]."
            )
        ends = {k: names.get(end) if isinstance(end, str) else end for k, end in ends.items()}
        is_whole = in_units and field in _LEVELS and value == math.floor(value)  # type: ignore[arg-type]
        entries[name] = DecisionEntry.from_data(entry | ends | {"integer": is_whole})
        names[field] = name
    return entries


def start_of(name: str, entry: DecisionEntry, fields: Mapping[str, Any]) -> Any:
    """The default as the file has it: a number, a formula's text, or a list of times."""
    _check_name(name, entry)
    if entry.field is None:
        if entry.start is None:
            raise InputError("start is missing. Give its value, or the field that it sets.")
        return entry.start
    describe_field(entry.field)
    if entry.field.startswith(("horizon", "uncertain")):
        raise InputError(f"{entry.field} is left to chance, so it cannot be decided.")
    start = get_field(fields, entry.field) if entry.start is None else entry.start
    if start is None:
        start = describe_field(entry.field).default
    if isinstance(start, Mapping) and start.get("kind") == "fixed":
        start = None
    is_running = isinstance(start, str) and words_in(start) & {*running_names(entry.field)} - {name}
    is_list = entry.field in SCHEDULE_FIELDS and isinstance(start, list | tuple)
    if not is_list and (type(start) not in (int, float, str) or (is_running and not entry.start)):
        raise InputError(
            f"{entry.field} must hold a number in this file, to serve as the default policy."
        )
    return start


def read_decision(
    name: str,
    entry: DecisionEntry,
    default: Any,
    field: str | None,
    scenario: Scenario,
    known: Collection[str],
) -> Decision:
    """`field` is the scenario field that holds just this decision. Its limits then apply."""
    meaning, allowed = describe_number(scenario, field) if field else ("", ANY)
    if field and not entry.field and not field.startswith("policy."):
        meaning = f"sets {field}"
    allowed = allowed & stated_range(entry.above, entry.at_least, entry.at_most)
    ends = {
        side: _bound(getattr(entry, side), side, known)
        for side in ("low", "high", "at_least", "at_most")
    }
    low, high = ends["low"], ends["high"]
    if isinstance(low, int | float) and isinstance(high, int | float):
        if low > high:
            raise InputError(f"low = {low:g}: must be at most high = {high:g}.")
        if allowed.excludes_low and low == allowed.low and not entry.field:
            ends["low"] = low + OPEN_END_MARGIN * (high - low)
    for side in ("low", "high") if entry.field else ():
        if isinstance(end := ends[side], int | float):
            allowed.read(side, end, integer=False)
    if isinstance(default, int | float):
        checked = allowed.read(entry.field or "start", default, entry.integer)
        default = checked if entry.field or entry.integer else default  # JSON shows it as written.
    return Decision(
        name,
        default,
        entry.meaning or meaning,
        ends["low"],
        ends["high"],
        range=allowed,
        integer=entry.integer,
        at_least=-math.inf if ends["at_least"] is None else ends["at_least"],
        at_most=math.inf if ends["at_most"] is None else ends["at_most"],
        widens=entry.widen,
        per_item=entry.per_item,
        field=field,
        sets_field=entry.field is not None,
    )


def with_named_bounds(decision: Decision, earlier: Collection[str]) -> Decision:
    """A bound that is just an earlier decision's name holds in every search."""
    changes: dict[str, Any] = {}
    for side, limit in (("low", "at_least"), ("high", "at_most")):
        for key in (side, limit):
            bound = getattr(decision, key)
            if isinstance(bound, FormulaBound) and bound.formula.tree.name in earlier:
                changes[key] = bound.formula.tree.name
        if side in changes and getattr(decision, limit) in (-math.inf, math.inf):
            changes[limit] = changes[side]
    return replace(decision, **changes)


def check_order(
    decision: Decision,
    earlier: Collection[str],
    later: Collection[str],
    formulas: Mapping[str, Formula],
) -> None:
    """A search settles the decisions in the file's order, so a bound can use only those above."""
    for bound in (decision.low, decision.high, decision.at_least, decision.at_most):
        for name in later if isinstance(bound, FormulaBound) else ():
            if isinstance(bound, FormulaBound) and bound.formula.names & with_dependents(
                [name], formulas
            ):
                raise InputError(
                    f"{unknown_name('earlier decision', name, earlier)} A bound may use only the "
                    "decisions that are listed above it."
                )


def describe_number(scenario: Scenario, path: str) -> tuple[str, Range]:
    """What a field means, and the numbers that it may hold."""
    info = field_info(scenario, path)
    limits = limits_of(info)
    allowed = stated_range(limits.get("gt"), limits.get("ge"), limits.get("le"))
    return first_paragraph(info.description), allowed


def stated_range(above: float | None, at_least: object, at_most: object) -> Range:
    least = at_least if isinstance(at_least, int | float) else -math.inf
    most = at_most if isinstance(at_most, int | float) else math.inf
    return Range(least, most) & (ANY if above is None else Range(above, excludes_low=True))


def _bound(end: float | str | None, side: str, known: Collection[str]) -> DecisionBound | None:
    if not isinstance(end, str):
        return end
    if end in known:
        return FormulaBound(Formula.of_name(end))
    formula = read_formula(end, side, known)
    return FormulaBound(formula) if formula.names else as_number(formula.bind({}))


def _check_name(name: str, entry: DecisionEntry) -> None:
    is_taken = name in Scenario.model_fields and name != entry.field
    is_plain = name and name == name.strip() and "." not in name and "=" not in name
    if (is_taken and entry.field) or not (is_plain if entry.field else is_name(name)):
        raise InputError(
            f"{name!r} cannot name a decision. Choose a name of letters, digits and _ that is not "
            "a top-level field."
        )
    if name in ("horizon", "policy"):
        raise InputError(f"{name!r} cannot name a decision: --{name} means something else.")
