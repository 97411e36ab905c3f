"""Customers who come one at a time: at random, once a period, or from recorded demand.

Random customers are a Poisson process, at the demand rate over the mean order size. A rate that
varies is simulated by thinning, with a bound that is renewed every few dozen customers.

This module also sums two control variates. Each term is the units demanded less their expectation,
times a weight that was known before the draw, so each sum has mean zero. The first is weighted by
the discounted price. The second is also weighted by the time left in the cycle, or by net stock.
"""

from enum import IntEnum
from math import inf
from typing import Any

from lotsim.columns import Column
from lotsim.kernel.codes import Event, Stream
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Discrete
from lotsim.kernel.draws import (
    Draws,
    Sampler,
    draw,
    draw_with_mean,
    exponential,
    pack_sampler,
    uniform,
)
from lotsim.kernel.goods.thinning import ThinningClock, change_intensity, start_wait, true_rate
from lotsim.kernel.goods.warehouses import Warehouses, sell, take_goods
from lotsim.kernel.ledger import (
    DEMAND_CONTROL,
    TIMED_DEMAND_CONTROL,
    actual_now,
    earn,
    lump,
    note_shortage,
    on_hand,
    rate_now,
)
from lotsim.kernel.money.charges import charge
from lotsim.kernel.rates.motion import is_supplied, look_ahead, yield_rate
from lotsim.kernel.rates.program import DependsOn, RateId, RowId, Symbol
from lotsim.kernel.rates.step_size import upper_bound
from lotsim.kernel.rates.system import fail_on_rate, instant
from lotsim.scenario import Planned, Scenario

# Customers for whom one bound on the rate should serve. With fewer, bounds are computed more often.
# With more, bounds are looser, and more candidates are rejected.
_CUSTOMERS_PER_BOUND = 24
_BOUND_SLACK = 4  # a span with this many times more candidates is cut by the same factor


class Arrivals(IntEnum):
    FLUID = 0
    POISSON = 1
    PERIODIC = 2
    RECORDED = 3


class Customers(Warehouses, Draws):
    arrivals: int
    order_size: Sampler  # or the demand in a period
    rate_varies: bool  # between events
    has_planned_cycles: bool  # the policy is a plan, so the end of each cycle is known
    customers: Discrete[int]
    customer_clock: Discrete[ThinningClock]
    # The weight of the current gap between arrivals in the control variate.
    gap_weight: Discrete[float]
    bound_until: Discrete[float]  # the bound on the rate holds until then
    recorded_units: float  # of the recorded customer who comes next; the engine sets it
    recorded_time: float  # of the recorded customer after that one; the engine sets it


def pack_customers(r: Any, scenario: Scenario, is_recorded: bool) -> None:
    demand, s = scenario.demand, r["actual"]
    r["arrivals"] = Arrivals.RECORDED if is_recorded else Arrivals[demand.arrivals.upper()]
    s["fluid_demand"] = r["arrivals"] == Arrivals.FLUID
    r["tries_mean_rates"] = r["arrivals"] == Arrivals.POISSON
    r["has_planned_cycles"] = isinstance(scenario.policy, Planned)
    is_periodic = demand.arrivals == "periodic"
    pack_sampler(r["order_size"], demand.per_period if is_periodic else demand.order_size, 1)
    r["rate_varies"] = (
        s["depends_on"][RateId.DEMAND] >= DependsOn.TIME or s["cells"][RateId.STOCK_EFFECT] != 0
    )


@inlined
def start_customers(r: Customers) -> None:
    r.bound_until = r.customer_clock.due = inf
    if r.arrivals == Arrivals.POISSON:
        gap = r.customer_clock.exposure = exponential(r, Stream.ARRIVAL_GAPS)
        is_fixed = r.actual.depends_on[RateId.PRICE] < DependsOn.TIME
        price = r.actual.cells[RateId.PRICE] if is_fixed else 0.0
        r.gap_weight = r.order_size.mean * (price if price else 1.0)
        r.totals[DEMAND_CONTROL] = r.gap_weight * (1 - gap)
    elif r.arrivals != Arrivals.FLUID:
        r.due[Event.CUSTOMER] = r.recorded_time


@inlined
def schedule_customer(r: Customers) -> None:
    """Schedule the next candidate customer, at an upper bound on the rate of arrivals."""
    most = _highest_demand(r) if r.rate_varies else r.actual.cells[RateId.DEMAND]
    intensity = r.actual.cells[Symbol.DEMAND_FACTOR] * most / r.order_size.mean
    r.due[Event.CUSTOMER] = min(change_intensity(r.customer_clock, r.now, intensity), r.bound_until)


@compiled
def _highest_demand(r: Customers) -> float:
    """A bound on demand, before the pattern's factor. Sets `bound_until` to when it expires."""
    s, span = actual_now(r), r.segment_end - r.now
    cells, r.bound_until = s.cells, inf
    if span <= 0:
        return 0.0
    enough = _CUSTOMERS_PER_BOUND * r.order_size.mean / cells[Symbol.DEMAND_FACTOR]
    span = min(span, enough / _demand_before_pattern(r))
    follows_stock = s.stocked and (
        cells[RateId.STOCK_EFFECT] > 0 or s.depends_on[RateId.DEMAND] == DependsOn.LEVEL
    )
    while True:
        fullest = s.level[s.active]
        if follows_stock and (
            is_supplied(s) or cells[RateId.OWNED_DECAY + s.active] < 0 or not s.is_constant
        ):
            look_ahead(s, span)
            fullest = max(fullest, s.reached[s.active])
        most = upper_bound(s, RateId.DEMAND, span, fullest, s.active)
        most += cells[RateId.STOCK_EFFECT] * fullest
        if most * span <= _BOUND_SLACK * enough or span < instant(s) or s.fault:
            break
        span /= _BOUND_SLACK
    if not most < inf:
        fail_on_rate(s, RateId.DEMAND, most)
        return 0.0
    if r.now + span < r.segment_end:
        r.bound_until = max(r.now + span, r.now + instant(s))
    return float(most)


@inlined
def _demand_before_pattern(r: Customers) -> float:
    s = r.actual
    return float(true_rate(r, RateId.DEMAND) + s.cells[RateId.STOCK_EFFECT] * r.stock[s.active])


@inlined
def customer_arrives(r: Customers) -> None:
    """A customer comes, or under thinning a candidate who may be rejected, or the bound expires."""
    price = rate_now(r, RateId.PRICE)
    weight = r.discount * (price if price else 1.0)
    size = expected = r.order_size.mean
    if r.arrivals != Arrivals.POISSON:
        wanted, deviation = _next_on_the_calendar(r)
    else:
        if r.rate_varies and r.now < r.customer_clock.due:
            schedule_customer(r)
            return
        gap, is_real = exponential(r, Stream.ARRIVAL_GAPS), True
        due = start_wait(r.customer_clock, r.now, gap)
        if r.rate_varies:
            due = min(due, r.bound_until)
            rate = r.actual.cells[Symbol.DEMAND_FACTOR] * _demand_before_pattern(r)
            expected = min(rate / r.customer_clock.intensity, size)
            is_real = uniform(r, Stream.ARRIVAL_CHOICES) * size < expected
        wanted = draw(r, r.order_size, Stream.ORDER_SIZES) if is_real else 0.0
        r.due[Event.CUSTOMER] = due
        r.gap_weight = expected * weight
        deviation = wanted - expected * gap
    deviation *= weight
    r.totals[DEMAND_CONTROL] += deviation
    earliness = r.actual.cycle_end - r.now if r.has_planned_cycles else on_hand(r) - r.backlog
    r.totals[TIMED_DEMAND_CONTROL] += deviation * earliness
    if wanted:
        r.customers += 1
        served = take_goods(r, wanted)
        r.totals[Column.DEMANDED] += wanted
        r.totals[Column.FILLED] += served
        sell(r, served, price)
        if served < wanted:
            _run_short(r, wanted - served, price)


@inlined
def finish_demand_control(r: Customers) -> None:
    """The control variate counted the whole current gap between arrivals.

    Remove the part beyond the horizon, so that its mean stays zero. The gap is exponential, so that
    part has the mean of a whole gap.
    """
    clock = r.customer_clock
    r.totals[DEMAND_CONTROL] += r.gap_weight * (
        clock.exposure - clock.intensity * (r.now - clock.since) - 1
    )


@compiled
def _next_on_the_calendar(r: Customers) -> tuple[float, float]:
    """Periodic or recorded demand: the units wanted now, and their excess over the expectation."""
    s = r.actual
    if r.arrivals == Arrivals.RECORDED:
        r.due[Event.CUSTOMER] = r.recorded_time
        return r.recorded_units, 0.0
    r.due[Event.CUSTOMER] = (round(r.now / s.period) + 1) * s.period
    rate = rate_now(r, RateId.DEMAND) + s.cells[RateId.STOCK_EFFECT] * r.stock[s.active]
    mean = s.cells[Symbol.DEMAND_FACTOR] * rate * s.period
    wanted = draw_with_mean(r, r.order_size, Stream.ARRIVAL_GAPS, mean)
    return wanted, wanted - mean


@compiled
def _run_short(r: Customers, units: float, price: float) -> None:
    """Unmet demand. A random customer waits or leaves whole; other demand is split by the share."""
    s, staying = r.actual, units * rate_now(r, RateId.WAITING_SHARE)
    note_shortage(r, units)
    if s.backlogs and staying < units and r.arrivals == Arrivals.POISSON:
        # Output serves new customers first, so only demand above it can be lost.
        rate = s.cells[Symbol.DEMAND_FACTOR] * _demand_before_pattern(r)
        good_share = s.good_share * rate_now(r, yield_rate(s))
        inflow = rate_now(r, s.output_rate) * good_share + s.reworking
        losing = max(rate - inflow, 0.0) * (1 - staying / units)
        staying = units if uniform(r, Stream.ARRIVAL_CHOICES) * rate >= losing else 0.0
    r.totals[Column.LOST] += units - staying
    charge(r, RowId.LOST, units - staying)
    r.backlog += staying
    if r.backlog_booked_on_demand:
        earn(r, Column.REVENUE, lump(r, staying * price))
