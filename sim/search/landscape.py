"""The objective over one or two decisions, with the others held at a chosen policy."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from lotsim.array_types import Floats
from lotsim.errors import InputError
from lotsim.search.candidates import Candidate
from lotsim.search.objective import SimulatedObjective
from lotsim.search.space import Point, Variable

Spot = tuple[float, ...]
"""A value for each of the decisions that vary."""
Barrier = Literal["bound", "refused", "constraint"]

_ROUNDING = 1e-12  # as a share of a value: how far beyond its bound it may lie
# A decision near zero says nothing of how far it can move. Its scale grows by this factor until
# half of it changes the objective by this share. Both are judgements.
_GROWTH, _VISIBLE = 4, 1e-4
_LEAST_WHOLE_REACH = 3  # whole numbers on each side of the best


class Height(NamedTuple):
    """The objective at a spot."""

    values: Floats
    """One for each batch of replications. NaN if the policy was not run."""
    barrier: Barrier | None = None
    """Why the policy may not be chosen."""
    reason: str = ""


@dataclass
class Landscape:
    objective: SimulatedObjective
    policy: Mapping[str, Any]
    names: tuple[str, ...]
    """The decisions that vary."""
    batches: int = 1
    """Independent samples, each of the objective's size and common to all spots."""
    _known: dict[Spot, Height] = field(default_factory=dict, init=False)

    @property
    def centre(self) -> Spot:
        return tuple(self.policy[name] for name in self.names)

    @cached_property
    def variables(self) -> list[Variable]:
        by_name = {each.name: each for each in self.objective.space.variables}
        return [by_name[name] for name in self.names]

    def moved(self, axis: int, value: float) -> Spot:
        """The centre, with another value on one axis."""
        return (*self.centre[:axis], value, *self.centre[axis + 1 :])

    def at(self, spots: Iterable[Spot]) -> list[Height]:
        spots = list(spots)
        inside: dict[Spot, Point] = {}
        for spot in dict.fromkeys(each for each in spots if each not in self._known):
            policy = self._policy_at(spot)
            if reason := self._broken_bound(policy):
                self._known[spot] = Height(np.full(self.batches, math.nan), "bound", reason)
            else:
                inside[spot] = policy
        build = cache(lambda items: self.objective.build(dict(items)))
        objective = replace(self.objective, build=lambda policy: build(tuple(policy.items())))
        samples = (
            objective.redrawn(f"{objective.purpose}/{number}", objective.reps).of(inside.values())
            for number in range(self.batches)
        )
        for spot, *batches in zip(inside, *samples, strict=True):
            self._known[spot] = self._height(batches)
        return [self._known[spot] for spot in spots]

    def scales(self) -> list[float]:
        """For each axis, a distance over which the objective changes: as a rule, the value."""
        return [self._scale(axis) for axis in range(len(self.names))]

    def default_window(self, axis: int, scale: float) -> tuple[float, float]:
        """Half a scale to each side, as far as the bounds allow anywhere in the picture."""
        variable, value = self.variables[axis], self.centre[axis]
        reach = max(scale / 2, _LEAST_WHOLE_REACH) if variable.integer else scale / 2
        ends = [_real_limits(variable, self.policy)]
        for other, earlier in enumerate(self.variables):
            if other != axis:  # Where t1 <= T, a longer T leaves t1 more room.
                for share in (-0.5, 0.5):
                    there = self.centre[other] + share * self._scale(other)
                    low, high = _real_limits(earlier, self.policy)
                    there = min(max(there, low), high)
                    policy = self._policy_at(
                        self.moved(other, round(there) if earlier.integer else there)
                    )
                    ends.append(_real_limits(variable, policy))
        low, high = min(end[0] for end in ends), max(end[1] for end in ends)
        return max(value - reach, min(low, value)), min(value + reach, max(high, value))

    def _scale(self, axis: int) -> float:
        value = self.centre[axis]
        low, high = self.variables[axis].limits(self.policy)
        width = high - low or abs(value) or 1.0
        scale = min(abs(value), width) or width / _GROWTH
        while not self.variables[axis].integer and _GROWTH * scale <= width:
            spots = (self.moved(axis, value + way * scale / 2) for way in (0, -1, 1))
            top, *sides = (each.values.mean() for each in self.at(spots))
            if np.isnan(sides).all() or any(abs(x - top) > _VISIBLE * abs(top) for x in sides):
                break
            scale *= _GROWTH
        return scale

    def _policy_at(self, spot: Spot) -> Point:
        return {**self.policy, **dict(zip(self.names, spot, strict=True))}

    def _broken_bound(self, policy: Point) -> str:
        for variable in self.objective.space.variables:
            value, (low, high) = policy[variable.name], _real_limits(variable, policy)
            if not low - _ROUNDING * abs(value) <= value <= high + _ROUNDING * abs(value):
                return f"the {'lower' if value < low else 'upper'} bound of {variable.name}"
        return ""

    def _height(self, batches: Sequence[Candidate]) -> Height:
        if refusal := next((each.refusal for each in batches if not each.figures), None):
            return Height(np.full(self.batches, math.nan), "refused", refusal)
        values = np.array([each.value for each in batches])
        slacks = np.mean([each.slacks for each in batches], axis=0)
        if (slacks < 0).any():
            broken = self.objective.constraints[slacks.argmin()]
            return Height(values, "constraint", f"the constraint {broken}")
        return Height(values)


def _real_limits(variable: Variable, policy: Mapping[str, float]) -> tuple[float, float]:
    """An empty range where the other decisions leave a bound without a value."""
    try:
        return variable.real_limits(policy)
    except InputError:
        return math.inf, -math.inf
