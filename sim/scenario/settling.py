"""The warm-up of a steady-state run, and how long it is then measured.

The multiples below are rules of thumb. Too small a one leaves initialisation bias, which
estimation/steady_state.py tests for. Too large a one only costs time.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lotsim.formulas import Formula
from lotsim.scenario.distributions import Fixed, Law
from lotsim.scenario.horizons import Cycle, LongRun
from lotsim.scenario.memo import remember_last
from lotsim.scenario.money import Credit, CreditUntilCovered
from lotsim.scenario.parts import Parts
from lotsim.scenario.policies import CyclePlan, Planned, ReorderPoint
from lotsim.scenario.rates import uses
from lotsim.scenario.scales import (
    mean_demand,
    mean_yield,
    time_between_orders,
    typical,
    typical_cycle,
)
from lotsim.scenario.seasons import seasons_of

STRETCH_ORDERS = 32
"""The fewest orders measured where each draw has its own length. The bias is about 1 / this^2."""
PILOT_ORDERS = 8
"""Orders timed to estimate a replication's cycle. They give it within about a third."""
LONGEST_STAY = 500
"""The most cycles that a warm-up waits for the first lot to be sold. Each adds a lot to track."""

_PLAN_WARMUP_CYCLES, _RULE_WARMUP_CYCLES = 4, 2  # the least, for planned cycles and for others
_LEAD_TIMES_WITH_LOSS = 8  # a backlog forgets the start in one lead time, but a loss carries on
_OPENING_STOCK_MARGIN = 1.5  # on the mean time that the opening stock lasts
_RELAXATION_TIMES = 6  # of a machine's backlog
_MAX_QUEUE_CYCLES = 2000  # near capacity, the relaxation time has no bound
_MAX_BREAKDOWN_CYCLES = 20_000  # nor has the time between rare breakdowns
_MIN_RENEWALS, _MAX_RENEWALS = 3, 60  # breakdowns in a warm-up
# With a squared coefficient of variation c, regular breakdowns need 0.4/c and erratic ones 4c.
_REGULAR_RENEWALS, _ERRATIC_RENEWALS = 0.4, 4
# Orders measured. Under seasons more are needed, so that a part of a season counts for little.
_MIN_ORDERS, _SEASONAL_ORDERS, _NOISELESS_SEASONAL_ORDERS = 3, 30, 1000
_MAX_COMMON_CYCLES = 256  # in the common period of seasons; beyond it, it is approximated
_LONGEST_QUANTILE = 0.9999  # stands in for the largest value of an unbounded distribution
_ROUNDING = 1e-9  # relative; keeps ceil from adding a cycle to a whole number of them
_TRENDS = ("demand.growth", "demand.slope", "demand.curvature", "economics.inflation")
_MIDPOINTS = (np.arange(400) + 0.5) / 400


class Spans(NamedTuple):
    """Risk is measured for `window` after `warmup`, and rates for about `length` from `start`."""

    warmup: float
    window: float
    start: float
    length: float


@remember_last
def spans(scenario: Parts) -> Spans:
    """Rates are never measured before the system has settled, whatever warm-up is stated."""
    horizon, cycle, needed = scenario.horizon, typical_cycle(scenario), _warmup_needed(scenario)
    if isinstance(horizon, Cycle):
        cycles = max(math.ceil(needed / cycle * (1 - _ROUNDING)), 1)
        stated = (horizon.warmup_cycles or cycles) if is_disturbed(scenario) else cycles
        length = whole_seasons(scenario, cycles * cycle if is_disturbed(scenario) else cycle)
        return Spans(stated * cycle, cycle, max(stated, cycles) * cycle, length)
    assert isinstance(horizon, LongRun)
    warmup = needed if horizon.warmup is None else horizon.warmup
    if drifting_field(scenario):
        return Spans(warmup, horizon.length, warmup, horizon.length)
    demand, orders = scenario.demand, _MIN_ORDERS
    if not isinstance(scenario.policy, Planned) and any(_seasons(scenario)):
        if not _has_noise(scenario):
            orders = _NOISELESS_SEASONAL_ORDERS
        elif demand.pattern or follows_the_calendar(scenario):
            orders = _SEASONAL_ORDERS
    length = max(horizon.length, needed, orders * time_between_orders(scenario))
    return Spans(warmup, horizon.length, max(warmup, needed), whole_seasons(scenario, length))


def draws_move_orders(scenario: Parts) -> bool:
    """Whether an uncertain parameter can change when orders come."""
    if not scenario.uncertain:
        return False
    opens = scenario.opening_stock or scenario.opening_orders or stay_on_credit(scenario)
    effects = {path: effect for draw in scenario.uncertain for path, effect in draw.fields.items()}
    if isinstance(scenario.policy, Planned) and not (opens or "opening_stock" in effects):
        return False
    demand = scenario.demand
    follows_money = demand.price_slope or demand.price_elasticity or uses(demand.rate, "price")
    return any(
        not (path.startswith(("economics.", "payments.", "lines.")) or path.endswith("_cost"))
        or (follows_money and path.startswith("economics."))
        for path in effects
    )


def common_span(scenario: Parts) -> float:
    """The measured length at nominal values, to which each draw's totals are scaled."""
    return max(spans(scenario).length, STRETCH_ORDERS * time_between_orders(scenario))


def stay_on_credit(scenario: Parts) -> float:
    """Under supplier credit, about how long a lot waits in stock behind the safety stock."""
    if not isinstance(scenario.payments, Credit | CreditUntilCovered):
        return 0.0
    policy, supply = scenario.policy, scenario.supply
    if not (demand_rate := mean_demand(scenario, time_between_orders(scenario))):
        return 0.0
    if isinstance(policy, Planned):
        spare = typical(scenario, supply.rate) - demand_rate
        # A plan for the rented store alone may leave the owned one standing full.
        standing = scenario.owned.capacity if policy.rented_until is not None else None
        # A machine must first build that stock up.
        time_per_unit = 1 / demand_rate + (1 / spare if spare > 0 else 0)
        return (standing or policy.safety_stock) * time_per_unit
    level = policy.reorder_at if isinstance(policy, ReorderPoint) else policy.reorder_below
    return max(level / demand_rate - (supply.lead_time.expectation if supply.lead_time else 0), 0)


def follows_the_calendar(scenario: Parts) -> bool:
    return scenario.field_using("t", "cycle") is not None


def drifting_field(scenario: Parts) -> str | None:
    """The first field that changes with time and does not repeat, nominally or in a draw."""
    formulas = list(scenario.formulas())
    # A generic value for each draw: a special one such as 0 could fold a trend away.
    values = {draw.name: math.e for draw in scenario.uncertain if draw.name}
    for draw in scenario.uncertain:
        for path, effect in draw.fields.items():
            if path in _TRENDS and (
                path.startswith("economics") or scenario.demand.clock == "calendar"
            ):
                return path
            if isinstance(effect, Formula) and isinstance(
                real := effect.simplified(values), Formula
            ):
                formulas.append((path, real))
    for path, formula in formulas:
        is_dated = uses(formula, "t", "cycle")
        if is_dated and not seasons_of(formula, time_between_orders(scenario)).repeats:
            return path
    return None


def repeats_with_orders(scenario: Parts) -> bool:
    """Whether the system is time-invariant, so that a repeated state means a repeated cycle."""
    return not (
        follows_the_calendar(scenario) or any(_seasons(scenario)) or drifting_field(scenario)
    )


def is_disturbed(scenario: Parts) -> bool:
    """Whether a planned cycle can differ from its plan, or from the cycle before it."""
    demand = scenario.demand
    opens = scenario.opening_stock or scenario.opening_backlog or scenario.opening_orders
    random_lives = _has_random_lives(scenario)
    uneven = demand.arrivals != "fluid" or demand.pattern
    return bool(
        opens or random_lives or uneven or scenario.supply.is_disturbed or scenario.uncertain
    )


def _has_noise(scenario: Parts) -> bool:
    demand, laws = scenario.demand, [*vars(scenario.supply).values(), scenario.demand.per_period]
    draws = any(isinstance(law, Law) and not isinstance(law, Fixed) for law in laws)
    return (
        draws
        or demand.arrivals == "poisson"
        or _has_random_lives(scenario)
        or bool(scenario.uncertain)
    )


def _has_random_lives(scenario: Parts) -> bool:
    return scenario.lifetimes == "random" and scenario.decays


def _warmup_needed(scenario: Parts) -> float:
    supply, payments, policy = scenario.supply, scenario.payments, scenario.policy
    cycle = time_between_orders(scenario)
    demand_rate = mean_demand(scenario, cycle)
    bills = _longest_credit(scenario, demand_rate * cycle)
    money = max(bills, payments.customer_credit, payments.customer_delay)
    if stay := min(stay_on_credit(scenario), LONGEST_STAY * cycle):
        # The first lot holds the safety stock too, so its bill is unlike those that follow.
        money = stay + cycle + bills + max(payments.customer_credit, payments.customer_delay)
    if isinstance(policy, Planned) and not is_disturbed(scenario):
        return max(cycle + policy.order_ahead, money)

    opening = scenario.opening_stock + sum(order.units for order in scenario.opening_orders)
    start = max((order.due for order in scenario.opening_orders), default=0.0)
    if demand_rate:
        start += _OPENING_STOCK_MARGIN * opening / demand_rate
    pipeline = _moments(supply.lead_time).longest if supply.lead_time else 0.0
    pipeline += max((store.shelf_life or 0 for store in scenario.stores), default=0)
    pipeline += policy.order_ahead if isinstance(policy, Planned) else 0
    loses_nothing = scenario.shortage.kind == "backlog" and scenario.shortage.waiting_share == 1
    spoils = scenario.decays or any(store.shelf_life for store in scenario.stores)
    if not loses_nothing or supply.good_share or spoils:
        pipeline *= _LEAD_TIMES_WITH_LOSS
    cycles = _PLAN_WARMUP_CYCLES if isinstance(policy, Planned) else _RULE_WARMUP_CYCLES
    slow = min(_backlog_warmup(scenario, demand_rate), _MAX_QUEUE_CYCLES * cycle)
    slow += _breakdown_warmup(scenario, demand_rate)
    return start + pipeline + max(cycles * cycle, money) + slow


def _longest_credit(scenario: Parts, usual_lot: float) -> float:
    """The first order also builds up the stock, and so large a lot may get longer credit."""
    period, policy = getattr(scenario.payments, "period", 0.0), scenario.policy
    if not (isinstance(period, Formula) and "lot" in period.names):
        return typical(scenario, period)
    levels = (getattr(policy, name, 0) for name in ("safety_stock", "reorder_at", "reorder_below"))
    lots = (usual_lot + max(levels) + scenario.opening_backlog) * 2 * _MIDPOINTS
    periods = period.evaluate({"lot": lots, "t": 0, "age": 0, "cycle": 1})
    return float(np.max(periods, initial=typical(scenario, period), where=np.isfinite(periods)))


def _breakdown_warmup(scenario: Parts, demand_rate: float) -> float:
    """The time for breakdowns, as a renewal process, to forget that the machine began new."""
    supply = scenario.supply
    if not (supply.time_to_failure and supply.repair_time):
        return 0.0
    up, down = _moments(supply.time_to_failure), _moments(supply.repair_time)
    busy = min(demand_rate / (typical(scenario, supply.rate) or math.inf), 1) or 1
    renewal = up.mean / busy + down.mean
    variation = (up.variance / busy**2 + down.variance) / renewal**2
    regular = _REGULAR_RENEWALS / variation if variation else 0
    renewals = min(max(_MIN_RENEWALS, regular, _ERRATIC_RENEWALS * variation), _MAX_RENEWALS)
    return min(renewals * renewal + down.longest, _MAX_BREAKDOWN_CYCLES * typical_cycle(scenario))


def _backlog_warmup(scenario: Parts, demand_rate: float) -> float:
    """A backlog's relaxation time is about variance / (spare capacity)^2, as in heavy traffic."""
    supply, demand = scenario.supply, scenario.demand
    if not supply.rate or scenario.shortage.kind != "backlog":
        return 0.0
    output = typical(scenario, supply.rate)
    variance = 0.0
    if supply.yield_law:
        good = _moments(supply.yield_law)
        variance += output**2 * good.variance * typical_cycle(scenario)
    output *= good.mean if supply.yield_law else mean_yield(scenario)
    if supply.time_to_failure and supply.repair_time:
        up, down = _moments(supply.time_to_failure), _moments(supply.repair_time)
        share = up.mean / (up.mean + down.mean)
        spread = share**2 * down.variance + (1 - share) ** 2 * up.variance
        variance += output**2 * spread / (up.mean + down.mean)
        output *= share
    if demand.arrivals == "poisson":
        size = _moments(demand.order_size)
        variance += demand_rate * (size.mean + size.variance / size.mean)
    elif demand.per_period:
        variance += _moments(demand.per_period).variance / demand.period
    if (spare := output - demand_rate) <= 0:
        return 0.0  # It never settles, which the test for drift will show.
    return _RELAXATION_TIMES * variance / spare**2 + scenario.opening_backlog / spare


class _Moments(NamedTuple):
    mean: float
    variance: float
    longest: float


@lru_cache(maxsize=64)
def _moments(law: Law) -> _Moments:
    values = law.quantile(np.append(_MIDPOINTS, _LONGEST_QUANTILE))
    return _Moments(law.expectation, float(values[:-1].var()), float(values[-1]))


def whole_seasons(scenario: Parts, length: float) -> float:
    """`length` rounded up to a common multiple of the seasons and the planned cycle."""
    seasons = sorted(_seasons(scenario), reverse=True)
    policy, cycle = scenario.policy, typical_cycle(scenario)
    if isinstance(policy, CyclePlan) and is_disturbed(scenario):
        # Late plans can alternate between too much and too little, so cycles come in pairs.
        seasons.append(2 * cycle)
    elif seasons and (isinstance(policy, CyclePlan) or getattr(policy, "review_period", None)):
        seasons.append(cycle)
    if not seasons:
        return length
    repeat = seasons[0]
    for season in seasons[1:]:
        most = max(int(_MAX_COMMON_CYCLES * cycle / repeat), 1)
        repeat *= Fraction(repeat / season).limit_denominator(most).denominator
    # An even number, so that the two halves that are tested for drift are alike.
    return 2 * repeat * math.ceil(length / (2 * repeat) * (1 - _ROUNDING))


def _seasons(scenario: Parts) -> Iterator[float]:
    """The periods with which demand, or any formula, repeats."""
    demand = scenario.demand
    if demand.pattern or demand.arrivals == "periodic":
        yield demand.period * max(len(demand.pattern), 1)
    for _, formula in scenario.formulas():
        yield from seasons_of(formula, time_between_orders(scenario)).periods
