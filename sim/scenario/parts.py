"""The fields of a scenario. `Scenario` adds the check that they go together."""

from typing import Annotated, Literal

from pydantic import Field, PlainSerializer, PlainValidator

from lotsim.formulas import Formula, parse
from lotsim.scenario.base import Component, NonNegative, is_finite_number
from lotsim.scenario.distributions import Distribution
from lotsim.scenario.goods import (
    Advertising,
    Defects,
    Demand,
    OpeningOrder,
    Shortage,
    Supply,
    Warehouse,
)
from lotsim.scenario.horizons import Cycle, Horizon, LongRun
from lotsim.scenario.lines import Line
from lotsim.scenario.memo import remember_last
from lotsim.scenario.money import Cash, Economics, Payments
from lotsim.scenario.policies import AnyPolicy
from lotsim.scenario.rates import uses

MAX_OPENING_ORDERS = 64


def _factor_or_formula(value: object) -> float | Formula:
    value = parse(value) if isinstance(value, str) else value
    if isinstance(value, Formula):
        return value if value.names else value.bind({})
    if not is_finite_number(value):
        raise ValueError("must be a finite number, or a formula in quotes")
    return float(value)


Effect = Annotated[
    float | Formula,
    PlainValidator(_factor_or_formula),
    PlainSerializer(lambda value: str(value) if isinstance(value, Formula) else value),
]


class Uncertain(Component):
    """A quantity drawn once per replication. Plans are still made with the nominal values.

    This draws the demand rate of each replication from a gamma distribution:

        Uncertain(distribution="gamma:shape=25,scale=4", fields={"demand.rate": 1})
    """

    distribution: Distribution
    """What the quantity really is."""
    fields: dict[str, Effect]
    """The dotted fields that it sets. A number multiplies the draw, and a formula may use the draw
    by its name."""
    name: str | None = None
    """What those formulas call the draw."""
    shared: bool = False
    """With several items, whether all have the same draw."""


class Parts(Component):
    horizon: Horizon
    """How long the business lasts. The policy does not know a random horizon in advance."""
    demand: Demand
    """What customers want."""
    advertising: Advertising | None = None
    """Advertising that raises demand."""
    supply: Supply = Supply()
    """How goods arrive."""
    defects: Defects | None = None
    """Screening or rework of bad units. Without it they are scrapped at once."""
    owned: Warehouse = Warehouse()
    """The main store."""
    rented: Warehouse | None = None
    """A second store that takes the overflow."""
    dispatch: Literal["rented_first", "owned_first"] = "rented_first"
    """Which of two stores is emptied first."""
    shortage: Shortage = Shortage()
    """What happens when stock runs out."""
    economics: Economics = Economics()
    """Prices and costs."""
    payments: Payments = Cash()
    """Terms of payment."""
    lines: dict[str, Line] = {}  # noqa: RUF012
    """Ledger lines and measures of your own, by name."""
    policy: AnyPolicy
    """When and how much to replenish."""
    opening_stock: NonNegative = 0
    """Units on hand at the start, free of charge."""
    opening_backlog: NonNegative = 0
    """Units that customers are waiting for at the start."""
    opening_orders: Annotated[tuple[OpeningOrder, ...], Field(max_length=MAX_OPENING_ORDERS)] = ()
    """Orders on their way at the start."""
    lifetimes: Literal["fluid", "random"] = "fluid"
    """Stock decays as a steady flow, or unit by unit at random with the same mean rate."""
    uncertain: tuple[Uncertain, ...] = ()
    """Quantities whose real values differ between replications."""

    @property
    def decays(self) -> bool:
        """Whether stock can decay, if only through an uncertain draw."""
        drawn = (path for draw in self.uncertain for path in draw.fields)
        return any(store.decays for store in self.stores) or any(
            path.endswith(".decay_rate") for path in drawn
        )

    @property
    def stores(self) -> tuple[Warehouse, ...]:
        """The owned warehouse, then the rented one if there is one."""
        return (self.owned,) if self.rented is None else (self.owned, self.rented)

    @property
    def is_lasting(self) -> bool:
        """Whether the horizon is `Cycle` or `LongRun`, so that results are per unit time."""
        return isinstance(self.horizon, Cycle | LongRun)

    @property
    def has_revenue(self) -> bool:
        """Whether the ledger counts what customers pay. If not, profit is minus a cost."""
        economics = self.economics
        return economics.count_revenue and bool(economics.price or economics.markup)

    @property
    def deposits_unit_cost(self) -> bool:
        """Under supplier credit with no price stated, a sale counts for interest at its cost."""
        drawn = {path for draw in self.uncertain for path in draw.fields}
        is_stated = (self.economics.price, self.economics.markup) != (None, None)
        is_priced = is_stated or drawn & {"economics.price", "economics.markup"}
        return self.payments.kind != "cash" and not is_priced

    @property
    def demand_drifts(self) -> bool:
        """Whether a calendar trend, or a price that moves, changes demand from cycle to cycle."""
        demand, economics = self.demand, self.economics
        price_moves = economics.inflation or (economics.unit_learning and economics.markup)
        follows_price = price_moves and (demand.price_slope or demand.price_elasticity)
        return bool(follows_price or (demand.has_trend and demand.clock == "calendar"))

    def __hash__(self) -> int:
        return hash((self.horizon, self.demand, self.policy))

    def formulas(self) -> list[tuple[str, Formula]]:
        """Each field that is a formula, with its dotted path."""
        return _formulas_in(self)

    def field_using(self, *names: str) -> str | None:
        """The first field whose formula has any of these names."""
        return next((path for path, formula in self.formulas() if uses(formula, *names)), None)

    def may_use(self, *names: str) -> bool:
        """Whether a field has any of these names, if only through an uncertain draw."""
        drawn = (effect for draw in self.uncertain for effect in draw.fields.values())
        return bool(self.field_using(*names)) or any(uses(effect, *names) for effect in drawn)


@remember_last
def _formulas_in(parts: Parts) -> list[tuple[str, Formula]]:
    tables = {**vars(parts), **{f"lines.{name}": line for name, line in parts.lines.items()}}
    return [
        (f"{prefix}.{name}", value)
        for prefix, table in tables.items()
        for name, value in getattr(table, "__dict__", {}).items()
        if type(value) is Formula
    ]
