"""The decisions that a search may change, and their ranges."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from lotsim.array_types import Floats
from lotsim.errors import InfeasibleError, InputError

Point = dict[str, float]
Bound = float | Callable[[Mapping[str, float]], float]
Side = Literal["lower", "upper"]

DIGITS = 6
"""The significant digits of a policy that a search returns, unless its value needs more."""
_AT_BOUND = 1e-4  # as a share of the range: ten of a pattern search's shortest steps
# A positive range whose ends differ by this factor is searched on a logarithmic scale. The default
# range of a lot, a fifth to five times the economic one, is just that wide.
_WIDE = 20.0
_AS_ZERO = 1e-4  # Under another decision, a lower bound this near zero only stands for zero.
_WIDENING = 5.0  # as for the default range of a lot
_NEAR_AN_END = 0.02  # Under noise, a search tells no smaller share of a range from its end.


class Box(NamedTuple):
    """A part of the unit cube. An end is a position, or one share for every axis."""

    low: Floats | float
    high: Floats | float


UNIT_CUBE = Box(0.0, 1.0)


@dataclass(frozen=True)
class Variable:
    """One decision. A callable bound receives the values of the variables before it."""

    name: str
    low: Bound
    high: Bound
    integer: bool = False
    floor: Bound | None = None
    """How far down the range may be widened. None if `low` is a real limit."""
    ceiling: Bound | None = None
    """How far up, likewise."""
    is_internal: bool = False
    """Whether it is a device of the search's own, whose range means nothing to the user."""

    def __post_init__(self) -> None:
        for bound in (self.low, self.high):
            if not callable(bound) and not math.isfinite(bound):
                raise InputError(f"A bound of {self.name} is {bound}; it must be a finite number.")
        if not callable(self.low) and not callable(self.high):
            self.limits({})

    def limits(self, earlier: Mapping[str, float]) -> tuple[float, float]:
        """The least and greatest allowed values. Raises `InfeasibleError` if there are none."""
        low, high = _value_of(self.low, earlier), _value_of(self.high, earlier)
        if -math.inf < low <= high < math.inf:
            if not self.integer:
                return low, high
            if math.ceil(low) <= math.floor(high):
                return math.ceil(low), math.floor(high)
        kind = "whole number" if self.integer else "value"
        raise InfeasibleError(f"No {kind} of {self.name} lies between {low:g} and {high:g}.")

    def real_limits(self, earlier: Mapping[str, float]) -> tuple[float, float]:
        """The ends that hold in any search. An end that a search would widen is no limit."""
        lows = (_value_of(end, earlier) for end in (self.low, self.floor) if end is not None)
        highs = (_value_of(end, earlier) for end in (self.high, self.ceiling) if end is not None)
        return min(lows), max(highs)

    def value_at(self, share: float, earlier: Mapping[str, float], digits: int = 0) -> float:
        """The value a given share of the way through the range, to `digits` digits if given."""
        low, high = self.limits(earlier)
        if share <= 0.0 or share >= 1.0:
            return low if share <= 0.0 else high
        start, end = self._padded(low, high)
        wide = self._is_wide(start, end)
        value = start * (end / start) ** share if wide else start + share * (end - start)
        if self.integer:
            value = round(value)
        elif digits and (size := min(abs(value), high - low)):
            value = round(value, digits - 1 - math.floor(math.log10(size)))
        return min(max(value, low), high)

    def share_of(self, value: float, earlier: Mapping[str, float]) -> float:
        """The inverse of `value_at`. A value out of range is moved to the nearer end."""
        start, end = self._padded(*self.limits(earlier))
        value = min(max(value, start), end)
        if self._is_wide(start, end):
            return math.log(value / start) / math.log(end / start)
        return (value - start) / (end - start) if end > start else 0.5

    def widened(self, side: Side, earlier: Mapping[str, float]) -> Self:
        """With one end moved well out, if it may move at all."""
        limit = self.floor if side == "lower" else self.ceiling
        if limit is None:
            return self
        moved = _Widened(self.low, self.high, limit, side)
        is_fixed = not any(map(callable, (self.low, self.high, limit)))
        end = moved(earlier) if is_fixed else moved
        wider = replace(self, low=end) if side == "lower" else replace(self, high=end)
        return self if wider.limits(earlier) == self.limits(earlier) else wider

    def _is_wide(self, start: float, end: float) -> bool:
        is_a_part = callable(self.high) and self.ceiling is None and start < _AS_ZERO * end
        return 0 < _WIDE * start <= end and not is_a_part

    def _padded(self, low: float, high: float) -> tuple[float, float]:
        # The first and last whole numbers get a full cell each, like the others.
        return (low - 0.5, high + 0.5) if self.integer else (low, high)


@dataclass(frozen=True)
class _Widened:
    """An end of a range, moved out as far as a limit allows."""

    low: Bound
    high: Bound
    limit: Bound
    side: Side

    def __call__(self, earlier: Mapping[str, float]) -> float:
        low, high, limit = (_value_of(end, earlier) for end in (self.low, self.high, self.limit))
        reach = (_WIDENING - 1) * (abs(high - low) or abs(high) or 1)
        if self.side == "upper":
            return max(min(high + reach, limit), high)
        return min(max(low / _WIDENING if limit > 0 else low - reach, limit), low)


def _value_of(bound: Bound, earlier: Mapping[str, float]) -> float:
    return bound(earlier) if callable(bound) else bound


@dataclass(frozen=True)
class Space:
    """The variables in order. Searches move in the unit cube, one axis for each variable."""

    variables: tuple[Variable, ...]

    def __post_init__(self) -> None:
        if not self.variables:
            raise InputError("There is nothing to decide: give at least one variable its bounds.")
        for name in self.names:
            if self.names.count(name) > 1:
                raise InputError(f"The variable {name} is listed twice; give it one range.")

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    @property
    def real_axes(self) -> list[int]:
        return [axis for axis, variable in enumerate(self.variables) if not variable.integer]

    def point_at(self, position: Iterable[float], digits: int = 0) -> Point:
        """The policy at a position in the unit cube."""
        return self.snapped(position, digits)[0]

    def snapped(
        self, position: Iterable[float], digits: int = 0
    ) -> tuple[Point, tuple[float, ...]]:
        """The policy at a position, and that position moved onto the policy's whole numbers."""
        point: Point = {}
        shares = []
        for variable, share in zip(self.variables, map(float, position), strict=True):
            value = variable.value_at(share, point, digits)
            shares.append(variable.share_of(value, point) if variable.integer else share)
            point[variable.name] = value
        return point, tuple(shares)

    def shifted(
        self, position: Iterable[float], policy: Point, changes: Mapping[int, int]
    ) -> list[float]:
        """A policy's position after adding to the whole numbers on some axes.

        Where bounds move with those, whole numbers keep their values and real ones their shares.
        """
        point: Point = {}
        shares = list(position)
        for axis, variable in enumerate(self.variables):
            if variable.integer:
                value = policy[variable.name] + changes.get(axis, 0)
                shares[axis] = variable.share_of(value, point)
            point[variable.name] = variable.value_at(shares[axis], point)
        return shares

    def units(self, policy: Point) -> Floats:
        """For each whole number, the share of its range that one unit takes. Otherwise zero."""
        units = np.zeros(len(self.variables))
        for axis, variable in enumerate(self.variables):
            if variable.integer:
                value = policy[variable.name]
                low, high = (variable.share_of(value + half, policy) for half in (-0.5, 0.5))
                units[axis] = high - low
        return units

    def inside(self, point: Mapping[str, float]) -> Point:
        """The nearest policy within the bounds. A variable that is not named takes its middle."""
        moved: Point = {}
        for variable in self.variables:
            low, high = variable.limits(moved)
            if (value := point.get(variable.name)) is None:
                value = variable.value_at(0.5, moved)
            moved[variable.name] = min(max(round(value) if variable.integer else value, low), high)
        return moved

    def shares_of(self, point: Mapping[str, float]) -> list[float]:
        """The position in the unit cube of a policy, moved inside the bounds if need be."""
        moved = self.inside(point)
        return [variable.share_of(moved[variable.name], moved) for variable in self.variables]

    def widened(self, point: Mapping[str, float]) -> "Space":
        """With more room wherever the policy is near an end that may move."""
        variables = []
        for variable, share in zip(self.variables, self.shares_of(point), strict=True):
            value, (low, high) = point[variable.name], variable.limits(point)
            wider = variable
            if value == low or share < _NEAR_AN_END:
                wider = wider.widened("lower", point)
            if value == high or share > 1 - _NEAR_AN_END:
                wider = wider.widened("upper", point)
            variables.append(wider)
        return Space(tuple(variables))

    def latin_hypercube(self, rng: np.random.Generator, size: int) -> Floats:
        """Positions such that, on each axis, one lies in each of `size` equal parts."""
        parts = np.tile(np.arange(size)[:, None], len(self.variables))
        return np.asarray((rng.permuted(parts, axis=0) + rng.random(parts.shape)) / size)

    def on_bounds(self, point: Mapping[str, float]) -> dict[str, Side]:
        """The variables that lie at an end of a range that offers a choice."""
        sides: dict[str, Side] = {}
        for variable in (each for each in self.variables if not each.is_internal):
            low, high = variable.limits(point)
            value = point[variable.name]
            share = 0.5 if variable.integer else variable.share_of(value, point)
            if low < high and (value == low or share < _AT_BOUND):
                sides[variable.name] = "lower"
            elif low < high and (value == high or share > 1 - _AT_BOUND):
                sides[variable.name] = "upper"
        return sides
