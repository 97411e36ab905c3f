"""When to replenish, and by how much."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lotsim.sim.scenario.base import Component, NonNegative, Number, Positive, Share


class CyclePlan(Component):
    """Cycles of equal length, each supplied so that stock lasts to its end, or as stated."""

    kind: Literal["cycle"] = "cycle"
    length: Positive
    """Time between cycle starts."""
    stockout_at: NonNegative | None = None
    """Cycle age at which stock is planned to run out."""
    stockout_share: Share | None = None
    """Or that age as a share of the cycle."""
    rented_until: NonNegative | None = None
    """Or the age at which the rented store empties, the owned one having started full."""

    @model_validator(mode="after")
    def _one_target_within_the_cycle(self) -> Self:
        if [self.stockout_at, self.stockout_share, self.rented_until].count(None) < 2:
            raise ValueError("give only one of stockout_at, stockout_share and rented_until")
        for name in ("stockout_at", "rented_until"):
            if (age := getattr(self, name) or 0) > self.length:
                raise ValueError(f"{name} ({age:g}) must not exceed length ({self.length:g})")
        return self

    @property
    def planned_stockout(self) -> float:
        if self.stockout_at is not None:
            return self.stockout_at
        return self.length * (1 if self.stockout_share is None else self.stockout_share)


class ReorderPoint(Component):
    """(r,Q): order when the position (on hand - backlog + on order) is at or below a level."""

    kind: Literal["reorder_point"] = "reorder_point"
    reorder_at: Number
    """The level r."""
    quantity: Positive
    """The lot Q. An order is as many lots as lift the position above r."""


class OrderUpTo(Component):
    """(s,S): when the position is strictly below one level, order up to another."""

    kind: Literal["order_up_to"] = "order_up_to"
    reorder_below: Number
    """The level s."""
    up_to: Number
    """The level S."""
    review_period: Positive | None = None
    """Time between looks at the position; it is watched all the time if left out."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.up_to < self.reorder_below:
            raise ValueError(
                f"up_to ({self.up_to:g}) must be at least reorder_below ({self.reorder_below:g})"
            )
        return self


Policy = Annotated[CyclePlan | ReorderPoint | OrderUpTo, Field(discriminator="kind")]
