"""The ranges of a case's decisions, as a search space and as notes on a policy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

from lotsim.errors import InfeasibleError, InputError
from lotsim.loading.default_ranges import DefaultRange, default_range
from lotsim.loading.model import (
    ANY,
    OPEN_END_MARGIN,
    Decision,
    DecisionBound,
    Model,
    Parameter,
    Range,
    Symbols,
    as_number,
)
from lotsim.loading.names import check_setting_name
from lotsim.loading.settings import UNCERTAIN
from lotsim.notes import Note, Weight
from lotsim.scenario import AnyHorizon, Scenario
from lotsim.scenario.policies import SCHEDULE_FIELDS
from lotsim.search import space
from lotsim.search.space import Space, Variable

Interval = tuple[float, float]

# Published policies are rounded, and so may lie just beyond a bound.
_ROUNDING_TOLERANCE = 1e-6
# A default end keeps this share of the default range away from a stated end. A judgement: less
# would leave a search little to explore.
_LEAST_WIDTH = 0.25
# A user's excluded end, such as T = 0, moves in by only this share of their range.
_GIVEN_OPEN_END_MARGIN = 1e-9


class CaseLike(Protocol):
    """The part of `Case` that is used here. That class imports this module."""

    @property
    def model(self) -> Model: ...
    @property
    def values(self) -> dict[str, Any]: ...
    @property
    def horizon(self) -> AnyHorizon: ...
    @property
    def scenario(self) -> Scenario: ...
    def with_values(self, changes: Mapping[str, Any]) -> Self: ...


def search_space(case: CaseLike, bounds: Mapping[str, Interval]) -> Space:
    variables = search_variables(case, bounds)
    if not variables and schedule_decision(case):
        raise InputError(
            "The times of a schedule have no ranges, and only optimize can choose them. Give "
            "bounds for a parameter, or state [decisions]."
        )
    return Space(variables)


def search_variables(case: CaseLike, bounds: Mapping[str, Interval]) -> tuple[Variable, ...]:
    """Parameters named in `bounds` come first, since the decisions' ranges depend on them."""
    given = {name: _read_interval(case, name, pair) for name, pair in bounds.items()}
    variables = []
    for name, (low, high) in given.items():
        entry = case.model.named.get(name)
        if not isinstance(entry, Decision):
            variables.append(Variable(name, low, high, bool(entry and entry.integer)))
    parameters_vary = bool(variables)
    for decision in case.model.decisions:
        if decision.name in given or _is_free(decision, case.horizon):
            ends = _ends(case, decision, given.get(decision.name))
            if not parameters_vary:
                ends[0].at(case)  # Parameters that leave no range at all are refused here.
            start, end = (end.simplified(is_first=not variables) for end in ends)
            if not callable(start) and not callable(end) and start > end:
                raise InputError(
                    f"{decision.name} has no room: it must be at least {start:g} "
                    f"and at most {end:g}."
                )
            floor, ceiling = (
                end.limit().simplified(is_first=not variables) if end.default else None
                for end in ends
            )
            variables.append(Variable(decision.name, start, end, decision.integer, floor, ceiling))
    return tuple(variables)


def schedule_decision(case: CaseLike) -> str | None:
    """The name of a decision that holds a schedule's times, if there is one."""
    return next((d.name for d in case.model.decisions if d.field in SCHEDULE_FIELDS), None)


def schedule_lists(case: CaseLike) -> dict[str, tuple[float, ...]]:
    """The decisions that hold a schedule's starts and then any stock-outs, with their values."""
    names = {d.field: d.name for d in case.model.decisions if d.field in SCHEDULE_FIELDS}
    if not names:
        return {}
    has_stockouts = "policy.stockouts" in names or getattr(case.scenario.policy, "stockouts", None)
    fields = SCHEDULE_FIELDS if has_stockouts else SCHEDULE_FIELDS[:1]
    if missing := [field for field in fields if field not in names]:
        raise InputError(
            f"A search chooses a schedule's times and stockouts together, so {missing[0]} must be "
            "a decision too. Add it to [decisions], or leave that table out."
        )
    return {names[field]: case.values[names[field]] for field in fields}


def range_notes(case: CaseLike) -> list[Note]:
    """A note for each decision that lies outside the range that a search would try."""
    notes = []
    for decision in case.model.decisions:
        if _is_free(decision, case.horizon):
            value = case.values[decision.name]
            try:
                low, high = (end.at(case) for end in _ends(case, decision, None))
            except InputError as error:
                notes.append(Note(str(error), "no_range", Weight.CAUTION))
                continue
            slack = _ROUNDING_TOLERANCE * abs(value)
            if not low - slack <= value <= high + slack:
                room = f"{low:.6g} to {high:.6g}" if low <= high else "which leave no room here"
                text = f"{decision.name} = {value:g} is outside the model's bounds, {room}."
                notes.append(Note(text, "outside_bounds", Weight.CAUTION))
    return notes


def _ends(
    case: CaseLike, decision: Decision, given: Interval | None
) -> tuple["_RangeEnd", "_RangeEnd"]:
    """Only an end that the user did not state may be widened."""
    stated = given or (decision.low, decision.high)
    widens = not given and decision.widens
    default = _allowed_default_range(case, decision) if widens or None in stated else None
    low, high = (
        _RangeEnd(
            case, decision.name, given, side, default if widens or stated[side] is None else None
        )
        for side in (0, 1)
    )
    return low, high


def _allowed_default_range(case: CaseLike, decision: Decision) -> DefaultRange:
    """The default range, cut down to the values that the decision may take."""
    try:
        scenario = case.scenario
    except InfeasibleError:
        scenario = None
    default, allowed = (
        default_range(scenario, decision.field, case.values[decision.name]),
        decision.range,
    )
    floor, ceiling = max(default.floor, allowed.low), min(default.ceiling, allowed.high)
    if math.isfinite(floor) and floor not in allowed:
        floor += OPEN_END_MARGIN * (default.high - floor)
    low, high = max(default.low, floor), min(default.high, ceiling)
    if decision.integer:
        low, high = max(math.floor(low), floor), min(math.ceil(high), ceiling)
    return DefaultRange(low, high, floor, ceiling)


@dataclass(frozen=True)
class _RangeEnd:
    """The low (side 0) or high end of a decision's range, given the variables before it."""

    case: CaseLike
    name: str
    given: Interval | None
    side: int
    default: DefaultRange | None
    """The default range, if this end comes from it and may be widened. None for a real limit."""

    def __call__(self, earlier: Mapping[str, float]) -> float:
        return self.at(self.case.with_values(earlier))

    def at(self, case: CaseLike) -> float:
        values, horizon = case.values, case.horizon
        inner, outer = (min, max) if self.side else (max, min)
        try:
            end = _evaluate(self._bounds[0], values, horizon)
            if self.default:
                end = outer(end, self.case.values[self.name])
                if (other := self._other_end) is not None:
                    end = outer(
                        end, self._clear_of(_evaluate(other, values, horizon), self.default)
                    )
            return inner(end, _evaluate(self._bounds[1], values, horizon))
        except ArithmeticError:  # Values so extreme that nothing could be run with them.
            return -math.inf if self.side else math.inf

    def simplified(self, is_first: bool) -> space.Bound:
        """A plain number wherever nothing earlier can move it."""
        bounds = (*self._bounds, self._other_end or 0)
        is_constant = all(isinstance(bound, int | float) for bound in bounds)
        return self.at(self.case) if is_first or is_constant else self

    def limit(self) -> Self:
        """How far this end may be widened."""
        assert self.default
        return replace(self, given=(self.default.floor, self.default.ceiling), default=None)

    def _clear_of(self, other_end: float, default: DefaultRange) -> float:
        room = _LEAST_WIDTH * (default.high - default.low)
        if self.side:
            return min(other_end + room, default.ceiling)
        return max(other_end * _LEAST_WIDTH if default.low > 0 else other_end - room, default.floor)

    @property
    def _decision(self) -> Decision:
        decision = self.case.model.named[self.name]
        assert isinstance(decision, Decision)
        return decision

    @property
    def _stated(self) -> tuple[DecisionBound | None, DecisionBound | None]:
        return self.given or (self._decision.low, self._decision.high)

    @property
    def _other_end(self) -> DecisionBound | None:
        """The opposite end, if it is stated and this one is not. This one must keep clear of it."""
        return self._stated[1 - self.side] if self._stated[self.side] is None else None

    @property
    def _bounds(self) -> tuple[DecisionBound, DecisionBound]:
        """The end that is searched, and the one that holds in any search."""
        decision, searched = self._decision, self._stated[self.side]
        if searched is None:
            assert self.default
            searched = (self.default.low, self.default.high)[self.side]
        return searched, (decision.at_least, decision.at_most)[self.side]


def _evaluate(bound: DecisionBound, values: Mapping[str, Any], horizon: AnyHorizon) -> float:
    if callable(bound):
        return bound(Symbols(**values), horizon)
    return float(values[bound] if isinstance(bound, str) else bound)


def _is_free(decision: Decision, horizon: AnyHorizon) -> bool:
    """Whether it is a number that a search chooses."""
    is_free = decision.is_free is None or decision.is_free(horizon)
    return is_free and decision.field not in SCHEDULE_FIELDS


def _read_interval(case: CaseLike, name: str, pair: object) -> Interval:
    """A user's bounds, cut down to the values that the name may take."""
    entry = case.model.named.get(name)
    if entry is None:
        check_setting_name(case.model, name)
    is_choice = isinstance(entry, Parameter) and not entry.is_number
    is_list = isinstance(entry, Decision) and entry.field in SCHEDULE_FIELDS
    if is_choice or is_list or name in ("arrivals", "lifetimes") or name.startswith(UNCERTAIN):
        raise InputError(f"{name} cannot have bounds: it is not a number.")
    parts = pair.split(":") if isinstance(pair, str) else pair
    ends = [as_number(end) for end in parts] if isinstance(parts, tuple | list) else []
    low, high = ends if len(ends) == 2 else (None, None)
    if low is None or high is None or low not in ANY or high not in Range(low):
        raise InputError(f"Bounds of {name} = {pair!r}: give two finite numbers, the lower first.")
    allowed, integer = (entry.range, entry.integer) if entry else (ANY, False)
    start, end = max(low, allowed.low), min(high, allowed.high)
    if start not in allowed:
        start += _GIVEN_OPEN_END_MARGIN * (end - start)
    if integer:
        start, end = math.ceil(start), math.floor(end)
    if start > end or start not in allowed:
        raise InputError(
            f"Bounds of {name} = {low:g}:{high:g} leave no value: "
            f"it must be {allowed.describe(integer)}."
        )
    return start, end
