"""Where to look for a decision whose range nobody has stated."""

import math
from dataclasses import dataclass

import numpy as np

from lotsim.scenario import Cycle, Fixed, OrderUpTo, Scenario, workload
from lotsim.scenario.drawn_horizon import overall_horizon
from lotsim.scenario.scales import mean_demand, time_between_orders, typical

# These are judgements. A range that is too narrow costs the search a widening, and one that is too
# wide spreads its first population thinly.
_RANGE_FACTOR = 5  # a first range runs from this many times below its scale to as many above
_SAFETY_FACTOR = 4  # standard deviations of lead-time demand, either side of its mean
_LATE_QUANTILE = np.array([0.99])  # of the lead time, which safety stock should be able to cover
_MOST_LOTS_HELD = 4  # an order-up-to level is tried up to this many economic lots above safety
_MOST_ORDERS = 2000  # in one replication. More would be slow, so no range is widened that far.
_MOST_SHRINKAGE = _RANGE_FACTOR**8  # with no other floor, widening may divide the low end by this
_LARGEST_DEMAND = 1e100  # beyond it the products below could overflow
_MIDPOINTS = (np.arange(64) + 0.5) / 64  # quantiles that stand in for a distribution
_LEVELS = ("policy.reorder_at", "policy.reorder_below")


@dataclass(frozen=True)
class DefaultRange:
    """A first range, which holds the present value, and how far a search may widen it."""

    low: float
    high: float
    floor: float = -math.inf
    ceiling: float = math.inf


def default_range(scenario: Scenario | None, field: str | None, value: float) -> DefaultRange:
    """From lead-time demand and the economic lot for a policy's own fields, else from the value."""
    if scenario is None or (scales := _Scales.of(scenario)) is None:
        return _around(value)
    if field in ("policy.length", "policy.review_period"):
        horizon = overall_horizon(scenario)
        longest = max(horizon.expectation, value) if isinstance(horizon, Fixed) else math.inf
        cycles = (value, min(scales.lot / scales.demand, longest))
        shortest = scales.duration / _MOST_ORDERS
        return _by_ratios(cycles, shortest, longest)
    if field == "policy.run_time" and (output := typical(scenario, scenario.supply.rate)):
        least = scales.demand * scales.duration / _MOST_ORDERS / output
        return _by_ratios((value, scales.lot / output), least, math.inf)
    if field in ("policy.quantity", "policy.lot"):
        least = scales.demand * scales.duration / _MOST_ORDERS
        return _by_ratios((value, scales.lot), least, math.inf)
    if field in (*_LEVELS, "policy.up_to"):
        # Without a backlog the position never falls below zero.
        floor = -math.inf if scenario.shortage.kind == "backlog" else 0.0
        low = max(scales.lead_demand - scales.safety - scales.lot, floor)
        high = (
            scales.lead_demand
            + scales.safety
            + scales.lot * (1 if field in _LEVELS else _MOST_LOTS_HELD)
        )
        return DefaultRange(min(low, value), max(high, value), min(floor, value))
    if field == "policy.safety_stock":
        return DefaultRange(0, max(scales.safety + scales.lot / 2, 2 * value), 0)
    if field == "policy.order_ahead":
        return DefaultRange(0, 2 * max(scales.lead_time, value) or scales.lot / scales.demand, 0)
    return _around(value)


def _around(value: float) -> DefaultRange:
    """A range about the value that does not cross zero."""
    if value > 0:
        return DefaultRange(value / _RANGE_FACTOR, value * _RANGE_FACTOR, floor=0)
    return (
        DefaultRange(value * _RANGE_FACTOR, value / _RANGE_FACTOR, ceiling=0)
        if value
        else DefaultRange(-1, 1)
    )


def _by_ratios(scales: tuple[float, float], floor: float, ceiling: float) -> DefaultRange:
    value = scales[0]
    low = max(min(scales) / _RANGE_FACTOR, min(floor, value / _RANGE_FACTOR))
    floor = min(floor, low) or low / _MOST_SHRINKAGE
    return DefaultRange(low, min(max(scales) * _RANGE_FACTOR, ceiling), floor, ceiling)


@dataclass(frozen=True)
class _Scales:
    """The textbook's rough sizes of a system."""

    demand: float
    lot: float
    lead_time: float
    """From the last chance to order until the goods come: a review period is part of it."""
    safety: float
    duration: float
    """Of one replication. Zero if the horizon is one cycle, whose length is itself decided."""

    @property
    def lead_demand(self) -> float:
        return self.demand * self.lead_time

    @classmethod
    def of(cls, scenario: Scenario) -> "_Scales | None":
        """None if there is no demand to go by."""
        duration, policy = workload.duration(scenario), scenario.policy
        demand = mean_demand(scenario, duration)
        if not 0 < demand < _LARGEST_DEMAND:
            return None
        delay = scenario.supply.lead_time
        lead_time = delay.expectation if delay else 0.0
        late = float(delay.quantile(_LATE_QUANTILE)[0]) - lead_time if delay else 0.0
        if isinstance(policy, OrderUpTo):
            lead_time += policy.review_period or 0
        size = _index_of_dispersion(scenario)
        safety = _SAFETY_FACTOR * math.sqrt(demand * lead_time * size) + demand * late
        lot = max(_economic_lot(scenario, demand) or demand * time_between_orders(scenario), size)
        return cls(
            demand, lot, lead_time, safety, 0 if isinstance(scenario.horizon, Cycle) else duration
        )


def _index_of_dispersion(scenario: Scenario) -> float:
    """About the variance of demand over its mean."""
    demand = scenario.demand
    law = demand.order_size if demand.arrivals == "poisson" else demand.per_period
    if law is None:
        return 0.0
    draws = law.quantile(_MIDPOINTS)
    spread = (draws**2).mean() if demand.arrivals == "poisson" else draws.var()
    return float(spread / (draws.mean() or 1))


def _economic_lot(scenario: Scenario, demand: float) -> float:
    """Zero if ordering or holding is free."""
    economics, store = scenario.economics, scenario.owned
    unit_cost = typical(scenario, economics.unit_cost)
    holding = typical(scenario, store.holding_cost) + unit_cost * max(economics.discount_rate, 0)
    decay = typical(scenario, store.decay_rate)
    holding += max(decay, 0) * (unit_cost + economics.spoilage_cost)
    setup = typical(scenario, economics.setup_cost) + economics.learnable_setup_cost
    return math.sqrt(2 * setup * demand / holding) if holding else 0.0
