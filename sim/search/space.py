"""The decisions that a search may change, and their ranges."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lotsim.sim.errors import InfeasibleError, InputError
from lotsim.sim.scenario.distributions import Floats

Point = dict[str, float]
Bound = float | Callable[[Mapping[str, float]], float]
Side = Literal["lower", "upper"]

_AT_BOUND = 1e-4  # as a share of the range
_WIDE = 20.0  # a positive range whose ends differ by this factor is searched by ratios


@dataclass(frozen=True)
class Variable:
    """One decision. A callable bound receives the values of the variables before it."""

    name: str
    low: Bound
    high: Bound
    integer: bool = False

    def __post_init__(self) -> None:
        for bound in (self.low, self.high):
            if not callable(bound) and not math.isfinite(bound):
                raise InputError(f"A bound of {self.name} is {bound}; it must be a finite number.")
        if not callable(self.low) and not callable(self.high):
            self.limits({})

    def limits(self, earlier: Mapping[str, float]) -> tuple[float, float]:
        """The least and greatest allowed values. Raises `InfeasibleError` if there are none."""
        low = self.low(earlier) if callable(self.low) else self.low
        high = self.high(earlier) if callable(self.high) else self.high
        if -math.inf < low <= high < math.inf:
            if not self.integer:
                return low, high
            if math.ceil(low) <= math.floor(high):
                return math.ceil(low), math.floor(high)
        kind = "whole number" if self.integer else "value"
        raise InfeasibleError(f"No {kind} of {self.name} lies between {low:g} and {high:g}.")

    def value_at(self, share: float, earlier: Mapping[str, float]) -> float:
        """The value a given share of the way through the range."""
        low, high = self.limits(earlier)
        if share <= 0.0 or share >= 1.0:
            return low if share <= 0.0 else high
        start, end = self._padded(low, high)
        wide = 0 < _WIDE * start <= end
        value = start * (end / start) ** share if wide else start + share * (end - start)
        return min(max(round(value) if self.integer else value, low), high)

    def share_of(self, value: float, earlier: Mapping[str, float]) -> float:
        """The inverse of `value_at`. A value out of range is moved to the nearer end."""
        start, end = self._padded(*self.limits(earlier))
        value = min(max(value, start), end)
        if 0 < _WIDE * start <= end:
            return math.log(value / start) / math.log(end / start)
        return (value - start) / (end - start) if end > start else 0.5

    def _padded(self, low: float, high: float) -> tuple[float, float]:
        # The first and last whole numbers get a full cell each, like the others.
        return (low - 0.5, high + 0.5) if self.integer else (low, high)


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

    def point_at(self, shares: Iterable[float]) -> Point:
        """The policy at a position in the unit cube."""
        point: Point = {}
        for variable, share in zip(self.variables, shares, strict=True):
            point[variable.name] = variable.value_at(float(share), point)
        return point

    def shares_of(self, point: Mapping[str, float]) -> list[float]:
        """The position in the unit cube of a policy, moved inside the bounds if need be.

        A variable that the policy does not name is put in the middle of its range.
        """
        inside: Point = {}
        shares = []
        for variable in self.variables:
            value = point.get(variable.name)
            shares.append(0.5 if value is None else variable.share_of(value, inside))
            inside[variable.name] = variable.value_at(shares[-1], inside)
        return shares

    def latin_hypercube(self, rng: np.random.Generator, size: int) -> Floats:
        """Positions such that, on each axis, one lies in each of `size` equal parts."""
        parts = np.tile(np.arange(size)[:, None], len(self.variables))
        return np.asarray((rng.permuted(parts, axis=0) + rng.random(parts.shape)) / size)

    def on_bounds(self, point: Mapping[str, float]) -> dict[str, Side]:
        """The variables that lie at an end of a range that offers a choice."""
        sides: dict[str, Side] = {}
        for variable in self.variables:
            low, high = variable.limits(point)
            value = point[variable.name]
            share = 0.5 if variable.integer else variable.share_of(value, point)
            if low < high and (value == low or share < _AT_BOUND):
                sides[variable.name] = "lower"
            elif low < high and (value == high or share > 1 - _AT_BOUND):
                sides[variable.name] = "upper"
        return sides
