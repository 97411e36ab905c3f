"""Scheduling after an event: start a segment, and find when the state will next cause an event.

`reschedule` does all of it. `after_jump` and `after_receipt` do less, where the segment can go on.
"""

from math import inf
from typing import Annotated

from lotsim.array_types import Floats
from lotsim.kernel import tolerances as tol
from lotsim.kernel.advance import Advance, allows_closed_form
from lotsim.kernel.codes import BACKLOG, OWNED, RENTED, Event, Fault
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Discrete
from lotsim.kernel.goods.customers import Arrivals, Customers, schedule_customer
from lotsim.kernel.goods.lifetimes import Lifetimes, schedule_spoilage
from lotsim.kernel.goods.machine import is_closing
from lotsim.kernel.goods.warehouses import snap_levels_to_bounds
from lotsim.kernel.ledger import PEAK_STOCK, actual_now, held, note_low, on_hand
from lotsim.kernel.money.bills import PaymentKind, deposits
from lotsim.kernel.money.cash import cash_outflow, is_counted
from lotsim.kernel.money.charges import first_charge_on
from lotsim.kernel.money.flows import (
    deposit_follows_demand,
    has_flowing_sales,
    integrate,
    needs_price,
    sells_from_stock,
)
from lotsim.kernel.money.interest import awaits_cover, cover_after, cover_after_flows
from lotsim.kernel.money.lots import (
    follows_lots,
    has_queued_lots,
    oldest_lot_is_gone,
    queued_units,
    update_lots,
)
from lotsim.kernel.money.receipts import record_delayed_flow
from lotsim.kernel.policy.ordering import Ordering, needs_order, reorder_level, reviews_continuously
from lotsim.kernel.rates.motion import (
    choose_regime,
    decay_of,
    inflow_of,
    is_supplied,
    look_ahead,
    nodes_for,
    time_to_boundary,
)
from lotsim.kernel.rates.numerics import NODES, bracket, narrow, time_after
from lotsim.kernel.rates.program import DependsOn, RateId, RowId, Symbol
from lotsim.kernel.rates.step_size import (
    add_if_varying,
    choose_segment,
    fastest_decay,
    list_motion_rates,
    time_to_turn,
)
from lotsim.kernel.rates.system import enter_period

# Conditions whose times are found as roots. The first four are thresholds that a user's process
# waits for. Falls are even and rises odd.
STOCK_FALLS, STOCK_RISES, POSITION_FALLS, POSITION_RISES, _REORDER, _COVER, _LOT_ENDS = range(7)


class Scheduling(Advance, Ordering, Customers, Lifetimes):
    # The earliest event but for the next customer, whose time changes too often.
    next_due: Discrete[float]
    next_event: Discrete[int]
    calendar_due: Discrete[float]  # the same, and also without units that spoil
    calendar_event: Discrete[int]
    # A customer would change the time at which some level is reached.
    jumps_move_clocks: Discrete[bool]
    has_income_lines: bool
    last_moment: float  # no horizon is later, so a formula need have no value beyond it
    watched_thresholds: Discrete[int]  # a bit for each of the four that is in use
    threshold: Discrete[Annotated[Floats, 4]]


@compiled
def reschedule(r: Scheduling) -> None:
    """Start a new segment, and bring every clock that depends on the state up to date."""
    s = r.actual
    snap_levels_to_bounds(r)
    if follows_lots(r):
        update_lots(r)
        note_low(r, r.cash)  # A new lot's bill may be paid at once.
        # Stock that is left by chance during the closing run still counts as having run out.
        r.account.has_run_out |= r.deposit_is_rate_times_age and is_closing(r)
    if reviews_continuously(r) and needs_order(r):
        r.due[Event.CYCLE] = r.now
    if not r.is_static:
        _begin_segment(r)
    elif s.pattern_length or s.cells[Symbol.DEMAND_FACTOR] != s.own_demand_factor:
        enter_period(actual_now(r))
        r.due[Event.NEW_PERIOD] = s.period_end
    if not (r.fault or r.quantity_tolerance + on_hand(r) + r.backlog < inf):
        r.fault = Fault.OVERFLOW
    if r.arrivals == Arrivals.POISSON:
        schedule_customer(r)
    if r.unit_lifetimes:
        for store in range(2 if s.has_rented else 1):
            schedule_spoilage(r, store)
    reschedule_levels(r)


@inlined
def after_jump(r: Scheduling) -> None:
    """A customer has come, or a unit has spoiled. Usually the segment can go on."""
    s = r.actual
    if reviews_continuously(r) and needs_order(r):
        # The order is the next event, at this same time, and it reschedules everything.
        r.due[Event.CYCLE] = r.calendar_due = r.next_due = r.now
        r.calendar_event = r.next_event = Event.CYCLE
    elif r.is_static:
        return
    elif (
        s.follows_level
        or (s.stocked and r.stock[s.active] <= r.quantity_tolerance)
        or _has_new_lot(r)
    ):
        reschedule(r)
    elif r.jumps_move_clocks:
        reschedule_levels(r)


@inlined
def _has_new_lot(r: Scheduling) -> bool:
    return r.oldest_lot_changed or oldest_lot_is_gone(r, held(r))


@inlined
def after_receipt(r: Scheduling) -> None:
    """Customers have paid. The segment goes on, unless a level has reached a bound.

    Each segment of sales is paid for later, with events at its ends. If those started segments too,
    their number would grow without limit.
    """
    s = r.actual
    level = r.stock[s.active] if s.stocked else r.backlog
    is_empty, room = level <= r.quantity_tolerance, s.capacity[OWNED] - r.quantity_tolerance
    is_full = s.has_rented and s.active == OWNED and level >= room
    if (is_empty and s.stocked) or ((is_empty or is_full) and is_supplied(s)):
        reschedule(r)
    else:
        reschedule_levels(r)


@compiled
def reschedule_levels(r: Scheduling) -> None:
    """Find when levels will be reached, within the same segment, and so which event is next."""
    if not r.is_static:
        _schedule_levels(r)
    r.calendar_due, r.calendar_event = _earliest(
        r, inf, Event.LEVEL, Event.LEVEL, Event.SPOIL_OWNED
    )
    find_next_event(r)


@inlined
def find_next_event(r: Scheduling) -> None:
    due, event = r.calendar_due, r.calendar_event
    r.next_due, r.next_event = _earliest(r, due, event, Event.SPOIL_OWNED, Event.CUSTOMER)


@inlined
def _earliest(r: Scheduling, due: float, event: int, first: int, end: int) -> tuple[float, int]:
    for other in range(first, end):
        if r.due[other] < due:
            due, event = r.due[other], other
    return due, event


@compiled
def _begin_segment(r: Scheduling) -> None:
    s, now, due = actual_now(r), r.now, r.due
    choose_regime(s)
    r.had_stock |= s.stocked
    due[Event.NEW_PERIOD] = calendar = s.period_end
    for event in range(Event.BILL_DUE, Event.SPOIL_OWNED):
        calendar = calendar if event == Event.CASH_COVERS else min(calendar, due[event])
    calendar = min(calendar, r.last_moment) if now < r.last_moment else calendar
    _list_varying_rates(r)
    longest = min(calendar, time_after(now, tol.LONGEST_SEGMENT * s.time_scale)) - now
    span = choose_segment(s, longest)
    fastest = fastest_decay(s) + abs(r.discount_rate)
    s.widest = min(s.widest, tol.LONGEST_SEGMENT * s.time_scale, tol.LARGEST_EXPONENT / fastest)
    span = span if s.is_averaged else min(span, s.widest)
    end = r.segment_end = (
        calendar if span == calendar - now else min(time_after(now, span), calendar)
    )
    due[Event.CHECKPOINT] = due[Event.SWITCH] = inf
    if end < calendar or end == r.last_moment:
        due[Event.SWITCH if span == s.switch_at else Event.CHECKPOINT] = end
    r.has_closed_form = allows_closed_form(r)
    if not s.is_averaged:
        _set_quantity_tolerance(r, span, end)
    if r.customer_delay:
        sells = has_flowing_sales(r) and span > 0
        if sells:
            integrate(r, end - now, NODES)
        record_delayed_flow(r, end - now if sells else 0.0, sells_from_stock(r))


@inlined
def _set_quantity_tolerance(r: Scheduling, span: float, end: float) -> None:
    """Size it to the rounding error that this segment's flows can leave in a level."""
    s = r.actual
    demand, inflow = s.cells[Symbol.DEMAND_FACTOR] * s.cells[RateId.DEMAND], inflow_of(s)
    if s.depends_on[RateId.DEMAND] >= DependsOn.TIME and s.fluid_demand:
        look_ahead(s, span)
        demand = max(demand, abs(s.reached[s.active] - s.level[s.active]) / max(span, s.time_scale))
    volume = demand * s.time_scale
    # Near a pole, the rate overstates a cycle's demand.
    if not s.widest > tol.POLE_WIDTH * s.time_scale:
        volume = min(volume, r.unit_scale)
    of_volume = tol.QUANTITY_OF_VOLUME * (volume + inflow * span)
    of_clock = tol.QUANTITY_OF_CLOCK * end * (demand + inflow)
    of_peak = tol.QUANTITY_OF_PEAK * min(r.peaks[PEAK_STOCK], r.unit_scale)
    r.quantity_tolerance = max(of_volume + of_clock, of_peak)


@inlined
def _list_varying_rates(r: Scheduling) -> None:
    """List the varying rates that bear on this segment."""
    s = r.actual
    list_motion_rates(s)
    if needs_price(r):
        add_if_varying(s, RateId.PRICE)
    follows_demand = deposit_follows_demand(r) and not s.fluid_demand
    if follows_demand:
        add_if_varying(s, RateId.DEMAND)
    for rate in range(RateId.CHARGES, first_charge_on(r, RowId.ORDERS)):
        if s.depends_on[rate] >= DependsOn.TIME and is_counted(r, r.basis[rate] + 0):
            add_if_varying(s, rate)
    s.flowing_count = s.varying_count
    # Thinning needs a finite bound on its rate, so the segment must stop short of any pole.
    is_thinned = r.arrivals == Arrivals.POISSON and s.depends_on[RateId.DEMAND] == DependsOn.TIME
    if is_thinned and not follows_demand:
        add_if_varying(s, RateId.DEMAND)
    for store in range(2 if r.unit_lifetimes and s.stocked else 0):
        if s.depends_on[RateId.OWNED_DECAY + store] == DependsOn.TIME:
            add_if_varying(s, RateId.OWNED_DECAY + store)


@compiled
def _schedule_levels(r: Scheduling) -> None:
    """Schedule the first level that a flow reaches before the segment ends or customers pay."""
    s, now, due = actual_now(r), r.now, r.due
    span = min(r.segment_end, due[Event.CUSTOMERS_PAY]) - now
    due[Event.LEVEL] = due[Event.CASH_COVERS] = time = inf
    may_decay = decay_of(s, OWNED) + decay_of(s, RENTED) > 0
    decays = may_decay and (fastest_decay(s) > 0 or not s.is_constant)
    may_grow = not (r.has_closed_form and s.is_constant) and r.stock[RENTED] == 0
    may_fill = s.has_rented and s.stocked and (is_supplied(s) or may_grow)
    has_boundary = s.fluid_demand or may_fill or (is_supplied(s) and not s.stocked)
    has_thresholds = (reviews_continuously(r) or r.watched_thresholds != 0) and (
        s.fluid_demand or decays or is_supplied(s)
    )
    lot_can_end = has_queued_lots(r) and (has_flowing_sales(r) or decays)
    r.jumps_move_clocks = has_boundary or has_thresholds or lot_can_end or r.customer_delay > 0
    if span > 0 and has_boundary:
        time = time_to_boundary(s, span, r.quantity_tolerance)
    for watched in range(_COVER if span > 0 and has_thresholds else 0):
        if reviews_continuously(r) if watched == _REORDER else r.watched_thresholds >> watched & 1:
            time = min(time, _time_to_zero(r, watched, min(span, time), r.quantity_tolerance))
    if span > 0 and lot_can_end:  # It is looked for again after each customer.
        reach = min(span, time, due[Event.CUSTOMER] - now)
        time = min(time, _time_to_zero(r, _LOT_ENDS, reach, r.quantity_tolerance))
    if r.terms != PaymentKind.CASH and awaits_cover(r):
        r.jumps_move_clocks = True
        # A receipt may cover the debt right now, although interest would outgrow it again.
        is_covered = cover_after(r, 0.0, 0.0, 0.0) >= 0
        wait = 0.0 if is_covered else _time_to_zero(r, _COVER, min(span, time), 0.0)
        due[Event.CASH_COVERS] = now + wait
    span = min(span, time, due[Event.CASH_COVERS] - now)
    due[Event.LEVEL] = time_after(now, _watch_cash(r, span, time, decays))


@inlined
def _watch_cash(r: Scheduling, span: float, time: float, decays: bool) -> float:
    """Say from when `advance` must look for turns of cash, which need income and a varying rate.

    Returns `time`, or that of an earlier turn that may be a new low, which is made an event.
    """
    s = r.actual
    sells = has_flowing_sales(r) and (
        s.cells[RateId.PRICE] > 0
        or s.depends_on[RateId.PRICE] >= DependsOn.TIME
        or (r.deposits_unit_cost and r.earn_rate > 0)
    )
    is_paid = sells or r.has_delayed_flow or (r.backlog_booked_on_demand and s.fluid_demand)
    varies = decays or is_supplied(s) or not (r.has_closed_form and s.is_constant)
    frequent = (
        tol.CUSTOMERS_PER_LIFETIME * fastest_decay(s) + tol.CUSTOMERS_PER_TIME_SCALE / s.time_scale
    )
    can_turn = varies and r.customer_clock.intensity <= frequent
    is_banking = r.terms != PaymentKind.CREDIT or r.account.due < inf or r.other_deposits > 0
    may_earn = is_paid or (can_turn and (r.has_income_lines or (r.earn_rate > 0 and is_banking)))
    # A single customer changes the rate of cash, so then no forecast holds beyond the next one.
    r.cash_is_monotone_until = r.now if may_earn and not s.fluid_demand else inf
    if span > 0 and (is_paid or (can_turn and _earns_now(r))):
        fall = cash_outflow(r, span)
        turn = time_to_turn(s, RowId.CASH, span, fall / span)
        if r.cash - fall < r.lowest_cash:
            r.jumps_move_clocks = True
            return turn if turn < span else time
        r.cash_is_monotone_until = min(r.cash_is_monotone_until, r.now + turn)
    return time


@inlined
def _earns_now(r: Scheduling) -> bool:
    balance = r.cash_account if r.terms == PaymentKind.PART_PAYMENT else deposits(r.account)
    earns = r.has_income_lines or r.earn_rate * (balance + r.other_deposits) > 0
    return earns or deposit_follows_demand(r)


@compiled
def _time_to_zero(r: Scheduling, watched: int, span: float, tolerance: float) -> float:
    """When the watched quantity rises to zero, or infinity if it does not within the span."""
    after = _watched_after(r, watched, span)
    if after <= tolerance:
        return inf
    before = _watched_after(r, watched, 0.0)
    if before >= 0:
        return 0.0 if watched >= _REORDER else inf
    search = bracket(0.0, before, span, after)
    while not search.done:
        search = narrow(search, _watched_after(r, watched, search.guess))
    return search.guess


@compiled
def _watched_after(r: Scheduling, watched: int, span: float) -> float:
    """After `span`, the quantity that rises through zero as this condition is met."""
    s = r.actual
    if watched == _COVER:
        if not has_flowing_sales(r):
            return cover_after(r, span, 0.0, 0.0)
        integrate(r, span, nodes_for(s, span))
        return cover_after_flows(r, span)
    look_ahead(s, span)
    level = s.reached[OWNED] + s.reached[RENTED]
    if watched == _LOT_ENDS:  # Good output joins the queue, and so do bad units that are kept.
        queued = queued_units(r) + s.made * s.good_share - s.rejected
        return float(queued - (level + r.defective - s.reworking * span))
    if watched >= POSITION_FALLS:
        level += r.on_order - s.reached[BACKLOG]
    if watched == _REORDER:
        return float(reorder_level(r) - level)
    return float(level - r.threshold[watched] if watched & 1 else r.threshold[watched] - level)
