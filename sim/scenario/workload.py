"""An estimate of a scenario's events, to refuse a run that would take too long."""

import math

import numpy as np

from lotsim.errors import InfeasibleError
from lotsim.scenario.distributions import Law
from lotsim.scenario.drawn_horizon import overall_horizon
from lotsim.scenario.parts import Parts
from lotsim.scenario.policies import Planned, ReorderPoint
from lotsim.scenario.scales import (
    HUGE,
    advertising_factor,
    mean_demand,
    opening_demand,
    power,
    time_between_orders,
    typical,
    typical_cycle,
)
from lotsim.scenario.settling import (
    PILOT_ORDERS,
    common_span,
    draws_move_orders,
    drifting_field,
    spans,
)

EVENT_LIMIT = 50_000_000
"""Events in one replication, at a horizon that one in a million exceeds."""
JOB_EVENT_LIMIT = 10**13

_RARELY_EXCEEDED = np.array([1 - 1e-6])
_MAX_EXPONENT = 600  # exp overflows at 710
_SMALL_EXPONENT = 1e-3  # below this, (exp(x) - 1 - x) / x^2 is near 1/2, and loses digits
_EVENTS_PER_ORDER = 3  # a rough count; it sizes chunks of work and the limit on events


def _decay_rate(scenario: Parts) -> float:
    """Roughly, the highest mean rate of decay over a cycle's stock."""
    policy, rates = scenario.policy, [0.0]
    age = policy.stockout_in(typical_cycle(scenario)) if isinstance(policy, Planned) else 0
    for store in scenario.stores:
        rates.append(typical(scenario, store.decay_rate))
        if age:
            rates += [stage.rate * power(age, min(stage.power, 1)) for stage in store.decay_stages]
        if (weibull := store.weibull) and age > weibull.delay:
            rates.append(weibull.scale * power(age - weibull.delay, weibull.shape) / age)
    return max(rates)


def _is_continuous_review(scenario: Parts) -> bool:
    """Whether review is continuous, so that orders come faster when stock goes faster."""
    policy = scenario.policy
    return not (isinstance(policy, Planned) or getattr(policy, "review_period", None))


def _mean_stock(scenario: Parts, volume: float, depletion: float) -> float:
    """Roughly. The lot grows exponentially in `depletion`: decay plus stock-dependent demand."""
    policy, machine = scenario.policy, typical(scenario, scenario.supply.rate)
    if isinstance(policy, ReorderPoint):
        return max(policy.reorder_at + policy.quantity / 2, 0)
    if not isinstance(policy, Planned):
        return max((policy.reorder_below + policy.up_to) / 2, 0)
    length = typical_cycle(scenario)
    age = policy.stockout_in(length) if policy.rented_until is None else policy.rented_until
    exponent = min(depletion * age, _MAX_EXPONENT)
    shape = (math.expm1(exponent) - exponent) / exponent**2 if exponent > _SMALL_EXPONENT else 1 / 2
    stock = min(volume * age * (age / length) * shape, HUGE) + policy.safety_stock
    return min(stock, machine / depletion) if machine and depletion else stock


def events_per_time(scenario: Parts, far: bool = False) -> float:
    """A rough count: scheduled events, panels of quadrature, customers and decaying units."""
    demand, supply, cycle = scenario.demand, scenario.supply, typical_cycle(scenario)
    decay, volume = _decay_rate(scenario), mean_demand(scenario, duration(scenario, far))
    rates = abs(scenario.economics.discount_rate) + abs(demand.growth) + decay
    if scenario.shortage.impatience_shape == "exponential":
        rates += scenario.shortage.impatience
    stock_effect = demand.stock_effect * advertising_factor(scenario)
    stock = _mean_stock(scenario, volume, stock_effect + decay)
    orders = 1 / cycle
    if _is_continuous_review(scenario):
        outflow = volume + (stock_effect + decay) * stock
        orders *= max(outflow / (opening_demand(scenario) or math.inf), 1)
    events = _EVENTS_PER_ORDER * orders + abs(rates) + stock_effect
    if demand.arrivals == "poisson":
        events += (volume + stock_effect * stock) / demand.order_size.expectation
    if demand.pattern or demand.arrivals == "periodic":
        events += 1 / demand.period
    if scenario.lifetimes == "random":
        events += decay * stock
    if supply.time_to_failure and supply.repair_time:
        events += 2 / (supply.time_to_failure.expectation + supply.repair_time.expectation)
    return events


def duration(scenario: Parts, far: bool = False) -> float:
    """A replication's mean length, or one that is rarely exceeded."""
    horizon = overall_horizon(scenario)
    if isinstance(horizon, Law):
        return float(horizon.quantile(_RARELY_EXCEEDED)[0]) if far else horizon.expectation
    times = spans(scenario)
    end = times.start + times.length
    if draws_move_orders(scenario) and not drifting_field(scenario):
        # A second warm-up follows the pilot, and the start is delayed by half a span on average.
        pilot = PILOT_ORDERS * time_between_orders(scenario)
        end = 2 * times.start + pilot + 1.5 * common_span(scenario)
    return max(times.warmup + times.window, end)


def check_events(scenario: Parts) -> None:
    longest = duration(scenario, far=True)
    events = events_per_time(scenario, far=True) * longest
    if not events <= EVENT_LIMIT:
        raise InfeasibleError(
            f"One replication could need about {events:.2g} events (a cycle of "
            f"{typical_cycle(scenario):.3g} over a horizon of up to {longest:.3g}), and the limit "
            f"is {EVENT_LIMIT:,}. Lengthen the cycle, shorten the horizon, or use larger order "
            "sizes or lower rates."
        )
