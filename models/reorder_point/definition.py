"""`reorder-point`: the textbook symbols as a scenario."""

import math

from lotsim.models.model import ANY, POSITIVE, Decision, Model, Parameter, Range, Symbols
from lotsim.models.textbook import economic_lot
from lotsim.sim.scenario import (
    AnyHorizon,
    Demand,
    Economics,
    Exponential,
    Fixed,
    ReorderPoint,
    Scenario,
    Shortage,
    Supply,
    Warehouse,
)


def build(v: Symbols, horizon: AnyHorizon) -> Scenario:
    return Scenario(
        horizon=horizon,
        demand=Demand(rate=v.D, arrivals="poisson"),
        supply=Supply(lead_time=Fixed(value=v.L)),
        owned=Warehouse(holding_cost=v.h, decay_rate=v.theta),
        shortage=Shortage(kind="backlog", backlog_cost=v.p),
        economics=Economics(unit_cost=v.c, price=v.price, setup_cost=v.K, discount_rate=v.R),
        policy=ReorderPoint(reorder_at=v.r, quantity=v.Q),
        opening_stock=v.start,
        lifetimes="random",
    )


def _lot(v: Symbols) -> int:
    return economic_lot(v.D, v.K, v.h + v.c * (v.theta + max(v.R, 0)), v.p)


def _highest_reorder_point(v: Symbols, _: AnyHorizon) -> float:
    lead_demand = v.D * v.L
    return float(math.ceil(lead_demand + 5 * math.sqrt(lead_demand) + _lot(v) / 2))


MODEL = Model(
    name="reorder-point",
    title="The (r,Q) rule with Poisson customers and units that decay at random",
    citation="A textbook model",
    parameters=(
        Parameter("D", 20, "customers per time, each taking one unit", POSITIVE),
        Parameter("theta", 0.05, "decay rate of each unit on hand"),
        Parameter("L", 0.5, "lead time"),
        Parameter("start", 50, "opening stock"),
        Parameter("h", 1, "holding cost per unit per time"),
        Parameter("p", 5, "backlog cost per unit per time"),
        Parameter("K", 50, "cost per order"),
        Parameter("c", 4, "unit cost, paid on ordering"),
        Parameter("price", 7.2, "selling price, received on delivery"),
        Parameter("R", 0.05, "discount rate", ANY),
    ),
    decisions=(
        Decision(
            "r",
            10,
            "order when the position is at or below this",
            lambda v, _: -_lot(v),
            _highest_reorder_point,
            range=ANY,
            integer=True,
            field="policy.reorder_at",
        ),
        Decision(
            "Q",
            40,
            "units per order",
            1,
            lambda v, _: 3 * _lot(v) + 5,
            range=Range(1),
            integer=True,
            field="policy.quantity",
        ),
    ),
    horizon=Exponential(mean=100),
    build=build,
    package=__package__,
)
