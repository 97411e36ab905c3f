"""The ranges of a case's decisions, as a search space and as notes on a policy."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lotsim.models.model import ANY, Bound, Decision, Parameter, Range, Symbols, as_number
from lotsim.models.names import check_setting_name
from lotsim.models.noise import UNCERTAIN
from lotsim.sim.errors import InputError
from lotsim.sim.scenario import AnyHorizon
from lotsim.sim.search.space import Space, Variable

if TYPE_CHECKING:
    from lotsim.models.case import Case

Interval = tuple[float, float]

# Published policies are rounded, and so may lie just beyond a bound.
_ROUNDING = 1e-6


def search_space(case: "Case", bounds: Mapping[str, Interval]) -> Space:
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
            ends = [_End(case, decision.name, given.get(decision.name), side) for side in (0, 1)]
            if not parameters_vary:
                ends[0].at(case)  # Parameters that leave no range at all are refused here.
            start, end = (end.simplified(is_first=not variables) for end in ends)
            if not callable(start) and not callable(end) and start > end:
                raise InputError(
                    f"{decision.name} has no room: it must be at least {start:g} "
                    f"and at most {end:g}."
                )
            variables.append(Variable(decision.name, start, end, decision.integer))
    return Space(tuple(variables))


def range_notes(case: "Case") -> list[str]:
    """A sentence for each decision that lies outside the range that a search would try."""
    notes = []
    for decision in case.model.decisions:
        if _is_free(decision, case.horizon):
            value = case.values[decision.name]
            try:
                low, high = (_End(case, decision.name, None, side).at(case) for side in (0, 1))
            except InputError as error:
                notes.append(str(error))
                continue
            slack = _ROUNDING * abs(value)
            if not low - slack <= value <= high + slack:
                room = f"{low:.6g} to {high:.6g}" if low <= high else "which leave no room here"
                notes.append(f"{decision.name} = {value:g} is outside the model's bounds, {room}.")
    return notes


@dataclass(frozen=True)
class _End:
    """The low (side 0) or high end of a decision's range, given the variables before it."""

    case: "Case"
    name: str
    given: Interval | None
    side: int

    def __call__(self, earlier: Mapping[str, float]) -> float:
        return self.at(self.case.with_values(earlier))

    def at(self, case: "Case") -> float:
        values = case.values
        try:
            ends = [_evaluate(bound, values, case.horizon) for bound in self._bounds()]
        except ArithmeticError:  # Values so extreme that nothing could be run with them.
            return -math.inf if self.side else math.inf
        return min(ends) if self.side else max(ends)

    def simplified(self, is_first: bool) -> float | Callable[[Mapping[str, float]], float]:
        """A plain number wherever nothing earlier can move it."""
        is_constant = all(isinstance(bound, int | float) for bound in self._bounds())
        return self({}) if is_first or is_constant else self

    def _bounds(self) -> tuple[Bound, Bound]:
        decision = self.case.model.named[self.name]
        assert isinstance(decision, Decision)
        searched = self.given or (decision.low, decision.high)
        return searched[self.side], (decision.at_least, decision.at_most)[self.side]


def _evaluate(bound: Bound, values: Mapping[str, Any], horizon: AnyHorizon) -> float:
    if callable(bound):
        return bound(Symbols(**values), horizon)
    return float(values[bound] if isinstance(bound, str) else bound)


def _is_free(decision: Decision, horizon: AnyHorizon) -> bool:
    return decision.is_free is None or decision.is_free(horizon)


def _read_interval(case: "Case", name: str, pair: object) -> Interval:
    """A user's bounds, cut down to the values that the name may take."""
    entry = case.model.named.get(name)
    if entry is None:
        check_setting_name(case.model, name)
    is_choice = isinstance(entry, Parameter) and not entry.is_number
    if is_choice or name in ("arrivals", "lifetimes") or name.startswith(UNCERTAIN):
        raise InputError(f"{name} cannot have bounds: it is not a number.")
    parts = pair.split(":") if isinstance(pair, str) else pair
    ends = [as_number(end) for end in parts] if isinstance(parts, tuple | list) else []
    low, high = ends if len(ends) == 2 else (None, None)
    if low is None or high is None or low not in ANY or high not in Range(low):
        raise InputError(f"Bounds of {name} = {pair!r}: give two finite numbers, the lower first.")
    allowed, integer = (entry.range, entry.integer) if entry else (ANY, False)
    start, end = max(low, allowed.low), min(high, allowed.high)
    if start not in allowed:
        start += 1e-9 * (end - start)
    if integer:
        start, end = math.ceil(start), math.floor(end)
    if start > end or start not in allowed:
        raise InputError(
            f"Bounds of {name} = {low:g}:{high:g} leave no value: "
            f"it must be {allowed.describe(integer)}."
        )
    return start, end
