"""How much work a scenario is, judged before any of it is done."""

import math
from typing import TYPE_CHECKING

import numpy as np

from lotsim.sim.errors import InfeasibleError
from lotsim.sim.scenario.horizons import Cycle, LongRun
from lotsim.sim.scenario.policies import CyclePlan, ReorderPoint

if TYPE_CHECKING:
    from lotsim.sim.scenario.system import Scenario

EVENT_LIMIT = 50_000_000
"""Events in one replication, at a horizon that one in a million exceeds."""
JOB_EVENT_LIMIT = 10**13

_FAR = np.array([1 - 1e-6])


def opening_price(scenario: "Scenario") -> float:
    economics = scenario.economics
    if economics.markup is None:
        return economics.price or 0.0
    return economics.markup * economics.unit_cost * math.exp(-economics.unit_learning)


def advertising_reach(scenario: "Scenario") -> float:
    advertising = scenario.advertising
    return _power(advertising.count, advertising.exponent) if advertising else 1.0


def opening_demand(scenario: "Scenario") -> float:
    """The demand rate at time zero with nothing on display."""
    demand, price = scenario.demand, opening_price(scenario)
    rate = max(demand.rate - demand.price_slope * price, 0.0)
    return advertising_reach(scenario) * rate * _power(price, -demand.price_elasticity)


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except (OverflowError, ValueError):
        return math.inf


def typical_cycle(scenario: "Scenario") -> float:
    """About how long passes between orders or reviews."""
    policy = scenario.policy
    if isinstance(policy, CyclePlan):
        return policy.length
    if isinstance(policy, ReorderPoint):
        lot = policy.quantity
    elif policy.review_period:
        return policy.review_period
    else:
        lot = policy.up_to - policy.reorder_below
    if scenario.demand.arrivals == "poisson":
        lot = max(lot, scenario.demand.order_size.expectation)
    return lot / (opening_demand(scenario) or lot)


def events_per_time(scenario: "Scenario") -> float:
    """A rough count: scheduled events, panels of quadrature, customers and decaying units."""
    demand, supply, cycle = scenario.demand, scenario.supply, typical_cycle(scenario)
    decay = max(
        store.decay_rate + sum(stage.rate for stage in store.decay_stages)
        for store in scenario.stores
    )
    rates = abs(scenario.economics.discount_rate) + abs(demand.growth) + decay
    if scenario.shortage.impatience_shape == "exponential":
        rates += scenario.shortage.impatience
    events = 3 / cycle + rates + demand.stock_effect * advertising_reach(scenario)
    if demand.arrivals == "poisson":
        events += opening_demand(scenario) / demand.order_size.expectation
    if scenario.lifetimes == "random":
        events += decay * opening_demand(scenario) * cycle / 2
    if supply.time_to_failure and supply.repair_time:
        events += 2 / (supply.time_to_failure.expectation + supply.repair_time.expectation)
    return events


def duration(scenario: "Scenario", far: bool = False) -> float:
    """A replication's mean length, or one that is rarely exceeded."""
    horizon = scenario.horizon
    if isinstance(horizon, Cycle):
        return (horizon.warmup_cycles + 1) * typical_cycle(scenario)
    if isinstance(horizon, LongRun):
        return horizon.warmup + horizon.length
    return float(horizon.quantile(_FAR)[0]) if far else horizon.expectation


def check_events(scenario: "Scenario") -> None:
    longest = duration(scenario, far=True)
    events = events_per_time(scenario) * longest
    if not events <= EVENT_LIMIT:
        raise InfeasibleError(
            f"One replication could need about {events:.2g} events (a cycle of "
            f"{typical_cycle(scenario):.3g} over a horizon of up to {longest:.3g}), and the limit "
            f"is {EVENT_LIMIT:,}. Lengthen the cycle, shorten the horizon, or use larger order "
            "sizes or lower rates."
        )
