"""After an event: decide what flows now, and find the next moment at which that changes."""

from math import inf

from lotsim.sim.kernel.codes import OWNED, RENTED, Event, Fault, Terms
from lotsim.sim.kernel.customers import time_customers
from lotsim.sim.kernel.flows import Flow, integrate, motion_of
from lotsim.sim.kernel.interest import awaits_cover, cover_after, is_covered
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.lifetimes import time_lifetimes
from lotsim.sim.kernel.market import (
    Curve,
    demand_at,
    demand_curve,
    has_trend,
    next_demand_turn,
    widest_shortage_panel,
)
from lotsim.sim.kernel.motion import (
    level_at,
    next_decay_stage,
    overflows,
    time_to_level,
    widest_panel,
)
from lotsim.sim.kernel.numerics import bracket, narrow, panel_end
from lotsim.sim.kernel.ordering import needs_order, reorder_level, reviews_continuously
from lotsim.sim.kernel.state import World
from lotsim.sim.kernel.warehouses import on_hand, position, sweep_dust

_BACKLOG, _POSITION, _COVER = range(3)


@inlined
def is_quiet(w: World) -> bool:
    """Whether only standing costs accrue between events, at rates that never change."""
    s, store = w.actual, w.actual.owned
    ages = store.holding_growth != 0 or store.stages > 1 or store.exponent[0] != 1
    decays_continuously = store.scale[0] != 0 and not w.unit_lifetimes
    varies = has_trend(s) or s.stock_effect != 0 or ages
    moves = w.nominal.production_rate != 0 or decays_continuously or s.has_rented
    return w.poisson and w.terms == Terms.CASH and not (varies or moves)


@compiled
def reschedule(w: World) -> None:
    """Bring every clock that depends on the state up to date."""
    sweep_dust(w)
    if reviews_continuously(w) and needs_order(w):
        w.due[Event.CYCLE] = w.now
    if w.quiet:
        curve, span = demand_curve(w.actual, w.now, 0.0), inf
    else:
        curve, span = _watch_flows(w)
    if not (w.fault or curve.level + w.dust + on_hand(w) + w.backlog < inf):
        w.fault = Fault.OVERFLOW
    if w.poisson:
        time_customers(w, curve, span)
    if w.unit_lifetimes:
        for store in range(2 if w.actual.has_rented else 1):
            time_lifetimes(w, store, span)
    w.next_due, w.next_event = _earliest(w, Event.LEVEL.value, Event.CUSTOMER.value)


@inlined
def _earliest(w: World, first: int, last: int) -> tuple[float, int]:
    due, event = inf, first
    for other in range(first, last):
        if w.due[other] < due:
            due, event = w.due[other], other
    return due, event


@compiled
def _watch_flows(w: World) -> tuple[Curve, float]:
    """Set the regime. Returns the demand under it, and the longest that it can last."""
    s, now, due = w.actual, w.now, w.due
    due[Event.LEVEL] = due[Event.CHECKPOINT] = due[Event.CASH_COVERS] = inf
    due[Event.DECAY_STAGE] = next_decay_stage(s, now)
    due[Event.DEMAND_TURN] = next_demand_turn(s, now)
    calendar = _earliest(w, Event.LEVEL.value, Event.SPOIL_OWNED.value)[0]
    end = min(calendar, panel_end(now, 10 * w.pace))
    curve = demand_curve(s, now, end - now)
    if w.inflow and has_trend(s) and not w.poisson:
        end = _until_demand_meets_output(w, curve, end)

    surplus = w.inflow - (0.0 if w.poisson else demand_at(curve, (end - now) / 2))
    w.stocked = on_hand(w) > 0 or (surplus > 0 and not w.backlog)
    w.had_stock |= w.stocked
    w.active = RENTED if overflows(s, w.stock[OWNED], w.stock[RENTED], surplus) else OWNED
    w.widest_panel = _widest_panel(w, curve)
    end = min(end, panel_end(now, w.widest_panel))
    if end < calendar:
        due[Event.CHECKPOINT] = end

    span = end - now
    # Rounding in a level is its speed times the rounding of the clock, at the least.
    demand = max(curve.level, demand_at(curve, span))
    w.dust = 1e-11 * (demand * w.pace + w.inflow * span) + 4e-15 * end * (demand + w.inflow)
    if span > 0:
        due[Event.LEVEL] = panel_end(now, _time_to_boundary(w, curve, span))
    if w.terms != Terms.CASH and awaits_cover(w):
        # A lump receipt may cover a debt that interest would put out of reach again.
        wait = 0.0 if is_covered(w) else _time_to_zero(w, _COVER, span, 0.0)
        due[Event.CASH_COVERS] = now + wait
    return curve, span


@inlined
def _widest_panel(w: World, curve: Curve) -> float:
    rates = abs(w.actual.discount_rate) + (abs(curve.growth) if w.poisson else 0.0)
    widest = widest_panel(motion_of(w, w.active, curve), rates, w.pace)
    if w.stock[1 - w.active]:
        widest = min(widest, widest_panel(motion_of(w, 1 - w.active, curve), rates, w.pace))
    if not w.stocked and not w.poisson:
        widest = 1 / (1 / widest + 1 / widest_shortage_panel(w.actual, curve, w.now))
    return widest


@inlined
def _until_demand_meets_output(w: World, curve: Curve, end: float) -> float:
    """Cut the stretch where the net flow changes sign, so a level crosses zero once at most."""
    before, after = curve.level - w.inflow, demand_at(curve, end - w.now) - w.inflow
    if before * after >= 0 or min(abs(before), abs(after)) < 1e-9 * w.inflow:
        return end
    search = bracket(0.0, before, end - w.now, after)
    while not search.done:
        search = narrow(search, demand_at(curve, search.guess) - w.inflow)
    return panel_end(w.now, search.guess)


@inlined
def _time_to_boundary(w: World, curve: Curve, span: float) -> float:
    """When a store empties or fills, a backlog clears, or the reorder level is reached."""
    s, time = w.actual, inf
    if w.stocked and (w.inflow or not w.poisson):
        m, level = motion_of(w, w.active, curve), w.stock[w.active]
        reached = level_at(m, level, span)
        if reached < -w.dust:
            time = time_to_level(m, level, 0.0, span, reached)
        elif s.has_rented and w.active == OWNED and level < s.owned.capacity < reached - w.dust:
            time = time_to_level(m, level, s.owned.capacity, span, reached)
    elif w.inflow and w.backlog:
        time = _time_to_zero(w, _BACKLOG, span, w.dust)
    if reviews_continuously(w):
        time = min(time, _time_to_zero(w, _POSITION, min(span, time), w.dust))
    return time


@compiled
def _time_to_zero(w: World, watched: int, span: float, tolerance: float) -> float:
    """When the watched quantity rises to zero, or infinity if it does not within the span."""
    after = _watched_after(w, watched, integrate(w, span))
    if after <= tolerance:
        return inf
    before = _watched_after(w, watched, integrate(w, 0.0))
    if before >= 0:
        return 0.0
    search = bracket(0.0, before, span, after)
    while not search.done:
        search = narrow(search, _watched_after(w, watched, integrate(w, search.guess)))
    return search.guess


@inlined
def _watched_after(w: World, watched: int, flow: Flow) -> float:
    if watched == _COVER:
        return cover_after(w, flow)
    joined = 0.0 if w.stocked else flow.staying.plain - flow.sold.plain
    if watched == _BACKLOG:
        return -(w.backlog + joined)
    return reorder_level(w) - (position(w) - on_hand(w) + flow.owned + flow.rented - joined)
