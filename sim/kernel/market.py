"""Prices, costs and the demand that follows from them."""

from math import copysign, exp, inf, sqrt
from math import pow as power
from typing import NamedTuple

from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.state import System


class Curve(NamedTuple):
    """Demand x after a stretch begins: (level + slope x + curvature x^2) exp(growth x)."""

    level: float
    slope: float
    curvature: float
    growth: float


@compiled
def set_terms(s: System, cycle: int) -> None:
    """Fix cost, price and demand for the cycle that began at `s.cycle_start`."""
    inflated = exp(s.inflation * s.cycle_start)
    list_cost = s.base_cost * exp(s.inflation * s.cycle_start - s.unit_learning * cycle)
    s.unit_cost = list_cost
    if s.discount_elasticity:
        s.unit_cost /= power(s.part_payment, s.discount_elasticity)
    s.price = (s.markup * list_cost + s.base_price * inflated) * s.price_factor
    reach = s.demand_factor
    if s.advertising_exponent:
        reach *= power(s.advertisements, s.advertising_exponent)
    s.demand_base = s.demand_rate - s.price_slope * s.price
    s.demand_scale = reach * power(s.price, -s.price_elasticity) if s.price_elasticity else reach
    s.display_pull = reach * s.stock_effect


@inlined
def has_trend(s: System) -> bool:
    return s.growth != 0 or s.slope != 0 or s.curvature != 0


@inlined
def _trend_origin(s: System) -> float:
    return 0.0 if s.trend_follows_calendar else s.cycle_start


@compiled
def demand_curve(s: System, start: float, span: float) -> Curve:
    """Demand, without the pull of stock, on a stretch that holds no turn."""
    if not has_trend(s):
        return Curve(s.demand_scale * max(s.demand_base, 0.0), 0.0, 0.0, 0.0)
    # The middle of the stretch is safely clear of rounding at its ends.
    clock = start - _trend_origin(s)
    middle = min(clock + span / 2, s.ramp_until)
    if s.demand_base + middle * (s.slope + middle * s.curvature) <= 0:
        return Curve(0.0, 0.0, 0.0, 0.0)
    ramping = middle < s.ramp_until
    clock = clock if ramping else s.ramp_until
    scale = s.demand_scale * exp(s.growth * clock)
    level = scale * (s.demand_base + clock * (s.slope + clock * s.curvature))
    if not ramping:
        return Curve(level, 0.0, 0.0, 0.0)
    return Curve(level, scale * (s.slope + 2 * clock * s.curvature), scale * s.curvature, s.growth)


@inlined
def demand_at(curve: Curve, x: float) -> float:
    rate = curve.level + x * (curve.slope + x * curve.curvature)
    return rate * exp(curve.growth * x) if curve.growth else rate


@compiled
def next_demand_turn(s: System, now: float) -> float:
    """When demand next levels off, peaks or meets zero. In between it is smooth and monotone."""
    origin = _trend_origin(s)
    if not has_trend(s) or origin + s.ramp_until <= now:
        return inf
    vertex = first_zero = second_zero = inf
    if s.curvature:
        vertex = -s.slope / (2 * s.curvature)
    discriminant = s.slope * s.slope - 4 * s.curvature * s.demand_base
    if discriminant > 0:
        half = -(s.slope + copysign(sqrt(discriminant), s.slope)) / 2
        first_zero, second_zero = s.demand_base / half, half / s.curvature
    turn = inf
    for clock in (s.ramp_until, vertex, first_zero, second_zero):
        if now < origin + clock < turn:
            turn = origin + clock
    return turn


@inlined
def waiting_share(s: System, time: float) -> float:
    """The share of unserved customers who will wait for the next cycle."""
    if not s.backlogs:
        return 0.0
    if not s.impatience:
        return 1.0
    reluctance = s.impatience * (s.cycle_end - time)
    return exp(-reluctance) if s.impatience_is_exponential else 1 / (1 + reluctance)


@inlined
def losing_rate(s: System, time: float, demand: float, inflow: float) -> float:
    """Demand lost while there is no stock. Any output goes to new customers first."""
    return max(demand - inflow, 0.0) * (1 - waiting_share(s, time))


@inlined
def widest_shortage_panel(s: System, curve: Curve, now: float) -> float:
    """How far quadrature can follow demand and willingness to wait in one piece."""
    if s.impatience and not s.impatience_is_exponential:
        clear_of_the_pole = (s.cycle_end - now + 1 / s.impatience) / 3
        return 1 / (abs(curve.growth) + 1 / clear_of_the_pole)
    return 1 / (abs(curve.growth) + s.impatience)
