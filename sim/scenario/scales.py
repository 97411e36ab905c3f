"""Rough scales of a system: its price, demand and cycle. They set limits and run lengths."""

import math
from functools import lru_cache

import numpy as np

from lotsim.formulas import Formula
from lotsim.scenario.distributions import Law
from lotsim.scenario.horizons import LongRun
from lotsim.scenario.parts import Parts
from lotsim.scenario.policies import CyclePlan, OrderUpTo, ReorderPoint, Schedule
from lotsim.scenario.rates import uses
from lotsim.scenario.running import STOCKS

_MIDPOINTS = (np.arange(16) + 0.5) / 16  # a rough mean needs few points
# Multiples of the golden ratio (a Weyl sequence) fall evenly on a season of any length.
_GOLDEN_POINTS = np.arange(1, 17) * 0.6180339887498949 % 1
_FAR_WINDOWS = 0, 5, 10, 20  # where growth is sampled, in mean horizons
_OVERFLOWED = 1e20  # growth by this factor shows that a later mean overflowed, and did not vanish
# Under a power of time the later growth rate is half the earlier, and under a season it is small.
# An exponential keeps its rate.
_STEADY_GROWTH, _MIN_GROWTH = 0.8, 0.02
HUGE, _TINY = 1e300, 1e-300  # stand in for infinity and zero, where those would give nan


@lru_cache(maxsize=256)
def _mean_of(
    formula: Formula, until: float, cycle: float, stock: float, price: float, start: float = 0
) -> float:
    """A formula's mean over a cycle's ages and the times from `start` to `start + until`."""
    ages, times = cycle * _MIDPOINTS, start + until * _GOLDEN_POINTS
    values = formula.evaluate(
        {"t": times, "age": ages, "cycle": 1 + times // cycle, "wait": cycle - ages}
        | dict.fromkeys(STOCKS, stock)
        | {"peak_stock": 2 * stock, "peak_backlog": stock, "run_time": cycle}
        | {"lot": 2 * stock, "backlog": 0.0, "price": price, "unit_cost": price}
        | {"demand": 2 * stock / cycle}
    )
    finite = np.extract(np.isfinite(values), values)
    return float(np.maximum(finite, 0).mean()) if len(finite) else 0.0


def typical(scenario: Parts, rate: float | Formula | None) -> float:
    """A field's number, or about the mean of its formula."""
    if not isinstance(rate, Formula):
        return rate or 0.0
    cycle = typical_cycle(scenario)
    stock, price = opening_demand(scenario) * cycle / 2, opening_price(scenario)
    return _mean_of(rate, _window(scenario, cycle), cycle, stock, price)


def mean_yield(scenario: Parts) -> float:
    """The mean of a yield that is drawn, or roughly that of a rate over a cycle."""
    good = scenario.supply.good_share
    return typical(scenario, good) if isinstance(good, Formula) else good.expectation if good else 1


def lasting_growth(scenario: Parts, rate: object) -> float:
    """The exponential rate at which a formula still grows long after a usual horizon, if any."""
    if not isinstance(rate, Formula) or not uses(rate, "t", "cycle"):
        return 0.0
    cycle, price = typical_cycle(scenario), opening_price(scenario)
    window = _window(scenario, cycle)
    means = [_mean_of(rate, window, cycle, 1, price, far * window) for far in _FAR_WINDOWS]
    if not all(means[1:]):  # It has overflowed, or fallen to nothing.
        return math.inf if means[0] and max(means) > _OVERFLOWED * means[0] else 0.0
    earlier, later = (
        math.log(means[i + 1] / means[i]) / (_FAR_WINDOWS[i + 1] - _FAR_WINDOWS[i]) for i in (1, 2)
    )
    return later / window if abs(later) > max(_STEADY_GROWTH * abs(earlier), _MIN_GROWTH) else 0.0


def _window(scenario: Parts, cycle: float) -> float:
    horizon = scenario.horizon
    if isinstance(horizon, Law):
        return horizon.expectation
    return horizon.length if isinstance(horizon, LongRun) else cycle


def _planned_length(scenario: Parts) -> float | None:
    policy = scenario.policy
    if isinstance(policy, CyclePlan):
        return policy.first_length or policy.run_time  # The latter is a first guess.
    if isinstance(policy, Schedule):
        return _window(scenario, 1) / len(policy.times)
    return policy.review_period if isinstance(policy, OrderUpTo) else None


def usual_lot(scenario: Parts) -> float:
    """The smallest order of an (r,Q) or (s,S) policy; zero for planned cycles."""
    policy = scenario.policy
    if isinstance(policy, OrderUpTo):
        return policy.up_to - policy.reorder_below
    return policy.quantity if isinstance(policy, ReorderPoint) else 0.0


def opening_price(scenario: Parts) -> float:
    economics, cycle = scenario.economics, _planned_length(scenario) or 1
    cost, price = economics.unit_cost, economics.price or 0.0
    if isinstance(cost, Formula):
        cost = _mean_of(cost, cycle, cycle, usual_lot(scenario) / 2 or 1, 0)
    if economics.markup is not None:
        return economics.markup * cost * math.exp(-economics.unit_learning)
    return _mean_of(price, cycle, cycle, 1, cost) if isinstance(price, Formula) else price


def advertising_factor(scenario: Parts) -> float:
    advertising = scenario.advertising
    return power(advertising.count, advertising.exponent) if advertising else 1.0


def _base_demand(scenario: Parts) -> float:
    rate = scenario.demand.base_rate
    if not isinstance(rate, Formula):
        return rate
    cycle, price = _planned_length(scenario), opening_price(scenario)
    until = _window(scenario, cycle or 1)
    mean = _mean_of(rate, until, cycle or 1, usual_lot(scenario) / 2 or 1, price)
    if cycle and uses(rate, "stock"):
        mean = _mean_of(rate, until, cycle, mean * cycle / 2, price)
    return mean


def _mean_factor(scenario: Parts) -> float:
    pattern = scenario.demand.pattern
    return advertising_factor(scenario) * (sum(pattern) / len(pattern) if pattern else 1)


def opening_demand(scenario: Parts) -> float:
    """The demand rate at time zero with nothing on display. A formula or pattern gives its mean."""
    demand, price = scenario.demand, opening_price(scenario)
    rate = max(_base_demand(scenario) - demand.price_slope * price, 0.0)
    return _mean_factor(scenario) * rate * power(price, -demand.price_elasticity)


def power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except (OverflowError, ValueError):
        return math.inf


def typical_cycle(scenario: Parts) -> float:
    """About how long passes between orders or reviews."""
    return _planned_length(scenario) or time_between_orders(scenario)


def time_between_orders(scenario: Parts) -> float:
    """Unlike `typical_cycle`, this skips the reviews that order nothing."""
    demand, review = scenario.demand, _planned_length(scenario) or _TINY
    if isinstance(policy := scenario.policy, CyclePlan) and policy.lot and not policy.first_length:
        return policy.lot / (opening_demand(scenario) or policy.lot)  # a first guess
    if not isinstance(policy, ReorderPoint | OrderUpTo):
        return review
    lot = usual_lot(scenario)
    if demand.arrivals == "poisson":
        lot = max(lot, demand.order_size.expectation)
    least = demand.period if demand.arrivals == "periodic" else 0
    return max(lot / (opening_demand(scenario) or lot or 1), review, least)


def mean_demand(scenario: Parts, until: float) -> float:
    """Roughly, the demand rate up to that time, as trend and price move it."""
    demand, economics = scenario.demand, scenario.economics
    if not (demand.has_trend or scenario.demand_drifts):
        return opening_demand(scenario)
    times, cycle = until * _MIDPOINTS, typical_cycle(scenario)
    clock = times if demand.clock == "calendar" else min(cycle, until) * _MIDPOINTS
    clock = np.minimum(clock, demand.ramp_until or math.inf)
    drift = economics.inflation - (economics.unit_learning / cycle if economics.markup else 0)
    with np.errstate(all="ignore"):
        price = opening_price(scenario) * np.exp(drift * cycle * np.floor(times / cycle))
        rate = _base_demand(scenario) + clock * (demand.slope + clock * demand.curvature)
        rate = np.maximum(rate - demand.price_slope * price, 0) * np.exp(demand.growth * clock)
        # Overflow is for the kernel to report, if a replication lasts that long.
        rate = np.fmin(np.fmax(rate * price**-demand.price_elasticity, 0), HUGE)
    return _mean_factor(scenario) * float(rate.sum()) / len(rate)
