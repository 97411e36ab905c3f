"""A whole system under one policy."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import model_validator

from lotsim.sim.scenario.base import Component, NonNegative
from lotsim.sim.scenario.distributions import Distribution
from lotsim.sim.scenario.goods import Advertising, Demand, Shortage, Supply, Warehouse
from lotsim.sim.scenario.horizons import Horizon
from lotsim.sim.scenario.money import Cash, Economics, Payments
from lotsim.sim.scenario.policies import Policy


class Uncertain(Component):
    """A quantity drawn once per replication. Plans are still made with the nominal values."""

    distribution: Distribution
    """What the quantity really is."""
    fields: dict[str, float]
    """The dotted fields that it sets, each to the draw times the number given (usually 1)."""


class Scenario(Component):
    """An inventory system, its policy and its horizon."""

    horizon: Horizon
    """How long the business lasts. It ends unannounced."""
    demand: Demand
    """What customers want."""
    advertising: Advertising | None = None
    """Advertising that raises demand."""
    supply: Supply = Supply()
    """How goods arrive."""
    owned: Warehouse = Warehouse()
    """The main store."""
    rented: Warehouse | None = None
    """A second store that takes the overflow and is emptied first."""
    shortage: Shortage = Shortage()
    """What happens when stock runs out."""
    economics: Economics = Economics()
    """Prices and costs."""
    payments: Payments = Cash()
    """Terms of payment."""
    policy: Policy
    """When and how much to replenish."""
    opening_stock: NonNegative = 0
    """Units on hand at the start, free of charge."""
    lifetimes: Literal["fluid", "random"] = "fluid"
    """Stock decays as a steady flow, or unit by unit at random with the same mean rate."""
    uncertain: tuple[Uncertain, ...] = ()
    """Quantities whose real values differ between replications."""

    @model_validator(mode="after")
    def _has_a_meaning(self) -> Self:
        from lotsim.sim.scenario.refusals import check_combination

        check_combination(self)
        return self

    @property
    def stores(self) -> tuple[Warehouse, ...]:
        return (self.owned,) if self.rented is None else (self.owned, self.rented)

    @property
    def demand_drifts(self) -> bool:
        """Whether one cycle's demand differs from the next one's."""
        demand, economics = self.demand, self.economics
        price_moves = economics.inflation or (economics.unit_learning and economics.markup)
        follows_price = price_moves and (demand.price_slope or demand.price_elasticity)
        return bool(follows_price or (demand.has_trend and demand.clock == "calendar"))

    def with_fields(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with dotted fields set, as in `{"owned.decay_stages.1.rate": 0.2}`."""
        from lotsim.sim.scenario.fields import with_changes

        return self.from_data(with_changes(vars(self), changes))
