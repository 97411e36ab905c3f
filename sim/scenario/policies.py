"""When to replenish, and by how much."""

from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from lotsim.formulas import Formula
from lotsim.scenario import rates
from lotsim.scenario.base import Component, NonNegative, Number, Positive, Share
from lotsim.scenario.rates import PositiveRate

MAX_SCHEDULE = 512
SCHEDULE_FIELDS = ("policy.times", "policy.stockouts")
"""The fields that list a time for each cycle."""


class Planned(Component):
    """The fields that `CyclePlan` and `Schedule` share.

    Each cycle's lot is calculated so that stock lasts to the end of the cycle. At most one of
    `stockout_at`, `stockout_share`, `rented_until` and `safety_stock` sets another target.
    """

    stockout_at: NonNegative | None = None
    """Cycle age at which stock is planned to run out."""
    stockout_share: Share | None = None
    """The same age, as a share of the cycle's length."""
    rented_until: NonNegative | None = None
    """Cycle age at which the rented store is planned to run out. The owned store starts the cycle
    full."""
    safety_stock: NonNegative = 0
    """Stock that is planned to be left at the end of the cycle."""
    order_ahead: NonNegative = 0
    """Each order is placed this long before its cycle starts."""

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        targets = (
            self.stockout_at,
            self.stockout_share,
            self.rented_until,
            self.safety_stock or None,
        )
        if targets.count(None) < 3:
            raise ValueError(
                "give only one of stockout_at, stockout_share, rented_until and safety_stock"
            )
        return self

    def stockout_in(self, length: float) -> float:
        """The age until which stock should last, in a cycle of this length."""
        if self.stockout_at is not None:
            return min(self.stockout_at, length)
        return length * (1 if self.stockout_share is None else self.stockout_share)


@dataclass(frozen=True)
class _Solved:
    """The length that follows from a lot or a run time. Plans are equal with it or without."""

    length: float = field(default=0.0, compare=False)


class CyclePlan(Planned):
    """Cycles of a stated length, each supplied so that stock lasts to its end, or as stated.

    This is the policy of EOQ and EPQ models, where `length` is T and `stockout_at` is t1. Give one
    of `length`, `lot` and `run_time`. `Planned` has the other fields.
    """

    kind: Literal["cycle"] = "cycle"
    length: Annotated[PositiveRate | None, rates.CYCLE] = None
    """Time between cycle starts."""
    lot: Positive | None = None
    """Instead of length: the units ordered or made in a steady cycle, with those for the backlog
    and the defective ones."""
    run_time: Positive | None = None
    """Instead of length: how long the machine runs in a steady cycle, with the run that clears the
    backlog."""
    first_start: NonNegative = 0
    """When the first cycle starts. Until then nothing is supplied, so business opens in
    shortage."""

    _solved: _Solved = PrivateAttr(_Solved())

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if (self.length, self.lot, self.run_time).count(None) != 2:
            raise ValueError("give one of length, lot and run_time")
        return self

    @model_validator(mode="after")
    def _target_within_the_cycle(self) -> Self:
        for name in ("stockout_at", "rented_until"):
            age = getattr(self, name) or 0
            if isinstance(self.length, float | int) and age > self.length:
                raise ValueError(f"{name} ({age:g}) must not exceed length ({self.length:g})")
        return self

    @property
    def first_length(self) -> float:
        """The length of the first cycle. One that follows from `sized_by` is 0 until solved."""
        if self.length is None:
            return self._solved.length
        if not isinstance(self.length, Formula):
            return self.length
        return float(self.length.evaluate({"t": 0.0, "age": 0.0, "cycle": 1.0}))

    @property
    def sized_by(self) -> str | None:
        """`lot` or `run_time`, if one is given in place of the length."""
        return "lot" if self.lot else "run_time" if self.run_time else None

    def solved(self, length: float) -> Self:
        """A copy that knows the length that follows from its lot or run time."""
        copy = self.model_copy()
        copy._solved = _Solved(length)
        return copy


def _listed(times: object) -> object:
    if isinstance(times, int | float):
        return (times,)
    return times.split("/") if isinstance(times, str) else times


class Schedule(Planned):
    """Cycles that start at stated times. The last is planned to end at the fixed horizon."""

    kind: Literal["schedule"] = "schedule"
    times: Annotated[
        tuple[NonNegative, ...],
        Field(min_length=1, max_length=MAX_SCHEDULE),
        BeforeValidator(_listed),
    ]
    """The starts of the cycles, in rising order."""
    stockouts: Annotated[tuple[NonNegative, ...], BeforeValidator(_listed)] = ()
    """For each cycle, the time at which its stock is planned to run out. These are dates, like
    times, and not ages."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        for earlier, later in pairwise(self.times):
            if later <= earlier:
                raise ValueError(f"times must rise, and {later:g} follows {earlier:g}")
        return self

    @model_validator(mode="after")
    def _a_stockout_in_each_cycle(self) -> Self:
        if not self.stockouts:
            return self
        targets = (self.stockout_at, self.stockout_share, self.rented_until)
        if self.safety_stock or targets.count(None) < len(targets):
            raise ValueError(
                "with stockouts, leave out stockout_at, stockout_share, rented_until and "
                "safety_stock"
            )
        if len(self.stockouts) != len(self.times):
            raise ValueError(
                f"stockouts must list one time for each cycle: it has {len(self.stockouts)}, and "
                f"times has {len(self.times)}"
            )
        for start, time, end in zip(
            self.times, self.stockouts, (*self.times[1:], inf), strict=True
        ):
            if not start <= time <= end:
                raise ValueError(
                    f"stockouts must lie within their cycles, and {time:g} is outside the one "
                    f"that starts at {start:g}"
                )
        return self

    @property
    def stockout_ages(self) -> list[float]:
        return [time - start for start, time in zip(self.times, self.stockouts, strict=False)]

    def stockout_in(self, length: float) -> float:
        """With `stockouts`, the greatest such age of any cycle."""
        return max(self.stockout_ages) if self.stockouts else super().stockout_in(length)


class ReorderPoint(Component):
    """(r,Q): order when the position (on hand - backlog + on order) is at or below a level.

    The inventory position is reviewed continuously.
    """

    kind: Literal["reorder_point"] = "reorder_point"
    reorder_at: Number
    """The level r."""
    quantity: Positive
    """The lot Q. An order is as many lots as lift the position above r."""


class OrderUpTo(Component):
    """(s,S): when the position is strictly below one level, order up to another.

    With a `review_period` R this is the (R,s,S) policy.
    """

    kind: Literal["order_up_to"] = "order_up_to"
    reorder_below: Number
    """The level s."""
    up_to: Number
    """The level S."""
    review_period: Positive | None = None
    """Time between reviews of the position. If it is left out, review is continuous."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.up_to < self.reorder_below:
            raise ValueError(
                f"up_to ({self.up_to:g}) must be at least reorder_below ({self.reorder_below:g})"
            )
        return self


AnyPolicy = Annotated[CyclePlan | Schedule | ReorderPoint | OrderUpTo, Field(discriminator="kind")]
