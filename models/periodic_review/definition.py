"""`periodic-review`: the textbook symbols as a scenario."""

import math

from lotsim.models.model import ANY, POSITIVE, Decision, Model, Parameter, Symbols
from lotsim.models.textbook import economic_lot
from lotsim.sim.errors import InfeasibleError
from lotsim.sim.scenario import (
    AnyHorizon,
    Demand,
    Economics,
    Empirical,
    Fixed,
    OrderUpTo,
    Scenario,
    Shortage,
    Supply,
    Uniform,
    Warehouse,
)

_ORDER_SIZE = Empirical(values=(1, 2, 3, 4), weights=(1, 2, 2, 1))
_MEAN_ORDER = _ORDER_SIZE.expectation
_SUPPLY = Supply(lead_time=Uniform(low=0.5, high=1))


def build(v: Symbols, horizon: AnyHorizon) -> Scenario:
    if v.s > v.S:
        raise InfeasibleError(f"S = {v.S:g}: must be at least s = {v.s:g}.")
    return Scenario(
        horizon=horizon,
        demand=Demand(rate=v.D * _MEAN_ORDER, arrivals="poisson", order_size=_ORDER_SIZE),
        supply=_SUPPLY,
        owned=Warehouse(holding_cost=v.h),
        shortage=Shortage(kind="backlog", backlog_cost=v.p),
        economics=Economics(unit_cost=v.c, setup_cost=v.K),
        policy=OrderUpTo(reorder_below=v.s, up_to=v.S, review_period=1),
        opening_stock=v.start,
    )


def _lot(v: Symbols) -> int:
    return economic_lot(v.D * _MEAN_ORDER, v.K, v.h, v.p)


def _cover(v: Symbols, _: AnyHorizon) -> float:
    """Ample stock for a month between reviews and the longest lead time."""
    customers = 2 * v.D
    return float(math.ceil(_MEAN_ORDER * (customers + 4 * math.sqrt(customers))))


MODEL = Model(
    name="periodic-review",
    title="The (s,S) rule with monthly reviews and random lead times",
    citation="A. M. Law and W. D. Kelton, Simulation Modeling and Analysis: the inventory example",
    time_unit="month",
    parameters=(
        Parameter("start", 60, "opening stock"),
        Parameter("D", 10, "customers per month, each taking 1 to 4 units", POSITIVE),
        Parameter("K", 32, "cost per order"),
        Parameter("c", 3, "unit cost"),
        Parameter("h", 1, "holding cost per unit per month"),
        Parameter("p", 5, "backlog cost per unit per month"),
    ),
    decisions=(
        Decision(
            "s",
            20,
            "order when the level is strictly below this",
            lambda v, _: -_lot(v),
            _cover,
            range=ANY,
            integer=True,
            field="policy.reorder_below",
        ),
        Decision(
            "S",
            60,
            "the level to order up to",
            "s",
            lambda v, horizon: max(v.s, _cover(v, horizon)) + 2 * _lot(v),
            range=ANY,
            integer=True,
            at_least="s",
            field="policy.up_to",
        ),
    ),
    horizon=Fixed(value=120),
    build=build,
    package=__package__,
)
