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
_SPREAD = (np.arange(16) + 0.5) / 16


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
    return max(lot / (opening_demand(scenario) or lot), 1e-300)


def mean_demand(scenario: "Scenario", until: float) -> float:
    """Roughly, the demand rate up to that time, as trend and price move it."""
    demand, economics, cycle = scenario.demand, scenario.economics, typical_cycle(scenario)
    if not (demand.has_trend or scenario.demand_drifts):
        return opening_demand(scenario)
    times = until * _SPREAD
    clock = times if demand.clock == "calendar" else min(cycle, until) * _SPREAD
    clock = np.minimum(clock, demand.ramp_until or math.inf)
    drift = economics.inflation - (economics.unit_learning / cycle if economics.markup else 0)
    with np.errstate(all="ignore"):
        price = opening_price(scenario) * np.exp(drift * cycle * np.floor(times / cycle))
        rate = demand.rate + clock * (demand.slope + clock * demand.curvature)
        rate = np.maximum(rate - demand.price_slope * price, 0) * np.exp(demand.growth * clock)
        # Overflow is for the kernel to report, if a replication lasts that long.
        rate = np.nan_to_num(rate * price**-demand.price_elasticity, posinf=1e300)
    return advertising_reach(scenario) * float(rate.mean())


def _decay_rate(scenario: "Scenario") -> float:
    """Roughly, the highest mean rate of decay over a cycle's stock."""
    policy, rates = scenario.policy, [0.0]
    age = policy.planned_stockout if isinstance(policy, CyclePlan) else 0
    for store in scenario.stores:
        rates.append(store.decay_rate)
        if age:
            rates += [stage.rate * _power(age, min(stage.power, 1)) for stage in store.decay_stages]
        if (weibull := store.weibull) and age > weibull.delay:
            rates.append(weibull.scale * _power(age - weibull.delay, weibull.shape) / age)
    return max(rates)


def _is_watched(scenario: "Scenario") -> bool:
    """Whether orders come as fast as stock goes."""
    policy = scenario.policy
    return not (isinstance(policy, CyclePlan) or getattr(policy, "review_period", None))


def _mean_stock(scenario: "Scenario", volume: float, shrinkage: float) -> float:
    """Roughly. A lot that must outlast decay and the pull of display grows exponentially."""
    policy, machine = scenario.policy, scenario.supply.rate
    if isinstance(policy, ReorderPoint):
        return max(policy.reorder_at + policy.quantity / 2, 0)
    if not isinstance(policy, CyclePlan):
        return max((policy.reorder_below + policy.up_to) / 2, 0)
    age = policy.planned_stockout if policy.rented_until is None else policy.rented_until
    reach = min(shrinkage * age, 600)
    swelling = (math.expm1(reach) - reach) / reach**2 if reach > 1e-3 else 1 / 2
    stock = min(volume * age * (age / policy.length) * swelling, 1e300)
    return min(stock, machine / shrinkage) if machine and shrinkage else stock


def events_per_time(scenario: "Scenario", far: bool = False) -> float:
    """A rough count: scheduled events, panels of quadrature, customers and decaying units."""
    demand, supply, cycle = scenario.demand, scenario.supply, typical_cycle(scenario)
    decay, volume = _decay_rate(scenario), mean_demand(scenario, duration(scenario, far))
    rates = abs(scenario.economics.discount_rate) + abs(demand.growth) + decay
    if scenario.shortage.impatience_shape == "exponential":
        rates += scenario.shortage.impatience
    pull = demand.stock_effect * advertising_reach(scenario)
    stock = _mean_stock(scenario, volume, pull + decay)
    orders = 1 / cycle
    if _is_watched(scenario):
        orders *= max((volume + (pull + decay) * stock) / (opening_demand(scenario) or math.inf), 1)
    events = 3 * orders + rates + pull
    if demand.arrivals == "poisson":
        events += (volume + pull * stock) / demand.order_size.expectation
    if scenario.lifetimes == "random":
        events += decay * stock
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
    events = events_per_time(scenario, far=True) * longest
    if not events <= EVENT_LIMIT:
        raise InfeasibleError(
            f"One replication could need about {events:.2g} events (a cycle of "
            f"{typical_cycle(scenario):.3g} over a horizon of up to {longest:.3g}), and the limit "
            f"is {EVENT_LIMIT:,}. Lengthen the cycle, shorten the horizon, or use larger order "
            "sizes or lower rates."
        )
