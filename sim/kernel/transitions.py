"""A replication's life: it begins, events fire, and it is settled. Both engines call these."""

from math import inf

from lotsim.sim.columns import Column
from lotsim.sim.kernel.advance import advance
from lotsim.sim.kernel.codes import OWNED, RENTED, Event, Fault, Stream
from lotsim.sim.kernel.customers import customer_arrives
from lotsim.sim.kernel.draws import draw, exponential, seed_generators
from lotsim.sim.kernel.interest import earn_until_due
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.lifetimes import unit_spoils
from lotsim.sim.kernel.machine import break_down, follow_schedule
from lotsim.sim.kernel.market import demand_curve, set_terms
from lotsim.sim.kernel.motion import shelve
from lotsim.sim.kernel.ordering import deliver, needs_order, review, reviews_continuously
from lotsim.sim.kernel.payments import (
    cash_covers,
    collect_from_customers,
    forget_deposits,
    pay_bill,
)
from lotsim.sim.kernel.regime import is_quiet, reschedule
from lotsim.sim.kernel.state import EVENTS_A_LAP, MOVING_WORDS, STATE_WORDS, Floats, World
from lotsim.sim.kernel.warehouses import on_hand, sweep_dust

# An event this close to the horizon is at the horizon, and does not happen.
BEFORE_HORIZON = 1 - 1e-12


@inlined
def begin(w: World, words: Floats, replication: int) -> None:
    """Start afresh at time zero. `words` is the record seen as floats."""
    s = w.actual
    for word in range(STATE_WORDS):
        words[word] = 0.0
    for event in range(len(w.due)):
        w.due[event] = inf
    w.discount = w.good_share = 1.0
    w.account.due = w.account.overdue_since = w.step_at[-1] = inf
    # What the horizon leaves out at one end of a measured stretch is counted at the other.
    w.due[Event.WARMUP_ENDS] = w.warmup * BEFORE_HORIZON
    if not reviews_continuously(w):
        w.due[Event.CYCLE] = 0.0
    s.cycle_start, s.cycle_end, s.demand_factor, s.price_factor = 0.0, w.policy.period, 1.0, 1.0
    set_terms(s, w.cycles + 1)
    w.stock[OWNED], w.stock[RENTED] = shelve(s, 0.0, 0.0, s.opening_stock)
    w.totals[Column.SUPPLIED] = s.opening_stock
    w.cash_account = s.part_payment  # the loan
    w.quiet = is_quiet(w)
    w.plan.owned = inf  # an earlier replication's plan could differ by rounding
    w.dust = 1e-11 * w.pace * demand_curve(s, 0.0, 0.0).level
    if w.noisy:
        seed_generators(w, replication)
        w.customer_clock.exposure = exponential(w, Stream.ARRIVAL_GAPS.value)
        w.owned_clock.exposure = exponential(w, Stream.SPOIL_GAPS.value)
        w.rented_clock.exposure = exponential(w, Stream.SPOIL_GAPS.value)
    w.uptime_left = draw(w, w.time_to_failure, Stream.BREAKDOWNS.value)
    reschedule(w)


@inlined
def fire(w: World, event: int, time: float) -> None:
    """Move to `time` and let the event happen. Every clock is up to date afterwards."""
    advance(w, time)
    if event == Event.CUSTOMER:
        w.lowest_cash = min(w.lowest_cash, w.cash)
        customer_arrives(w)
        # In a quiet system a customer moves no other clock, short of causing an order.
        if not w.quiet or (reviews_continuously(w) and needs_order(w)):
            reschedule(w)
    else:
        _fire_scheduled(w, event)
    w.events += 1
    if not w.events & (EVENTS_A_LAP - 1):
        _check_progress(w)


@compiled
def _check_progress(w: World) -> None:
    if w.events > w.event_limit or w.now - w.lap_start < w.shortest_lap:
        w.fault = Fault.TOO_MANY_EVENTS
    w.lap_start = w.now


@compiled
def _fire_scheduled(w: World, event: int) -> None:
    w.lowest_cash = min(w.lowest_cash, w.cash)
    sweep_dust(w)
    if event != Event.BREAKDOWN:
        w.due[event] = inf
    # The events not named here only end a stretch.
    if event == Event.SPOIL_OWNED or event == Event.SPOIL_RENTED:
        unit_spoils(w, event - Event.SPOIL_OWNED.value)
    elif event == Event.CYCLE:
        review(w)
    elif event == Event.DELIVERY:
        deliver(w)
    elif event == Event.MACHINE or event == Event.REPAIR:
        follow_schedule(w)
    elif event == Event.BREAKDOWN:
        break_down(w)
    elif event == Event.BILL_DUE:
        pay_bill(w)
    elif event == Event.CASH_COVERS:
        cash_covers(w)
    elif event == Event.CUSTOMERS_PAY:
        collect_from_customers(w)
    elif event == Event.WARMUP_ENDS:
        _start_measuring(w)
    w.lowest_cash = min(w.lowest_cash, w.cash)
    reschedule(w)


@inlined
def _start_measuring(w: World) -> None:
    if w.values_one_cycle:
        collect_from_customers(w)
    for column in range(len(w.totals)):
        w.totals[column] = 0.0
    w.opening_stock, w.opening_backlog = on_hand(w), w.backlog
    w.cash = w.lowest_cash = 0.0
    # Values are now discounted to this moment, those of deposits already made included.
    discount = max(w.discount, 1e-300)
    w.account.till_value /= discount
    w.older_deposits_value /= discount
    for place in range(len(w.older_deposit_value) if w.older_accounts else 0):
        w.older_deposit_value[place] /= discount
    w.discount = 1.0
    if w.values_one_cycle:
        forget_deposits(w)


@compiled
def settle(w: World, words: Floats, horizon: float, row: Floats) -> float:
    """Write the row of a replication that ends at `horizon`, and leave the world as it was.

    Returns the cash need at that moment, which the row's peak does not include yet.
    """
    for word in range(MOVING_WORDS):
        w.saved[word] = words[word]
    advance(w, horizon)
    cash_need, totals, per_time = -w.cash, w.totals, 1.0
    if w.warmup == inf:
        collect_from_customers(w)
        worth = w.actual.salvage_share * w.actual.unit_cost * w.discount
        totals[Column.SALVAGE] += worth * on_hand(w)
    else:
        per_time = 1 / (horizon - w.warmup)
        if w.values_one_cycle:
            collect_from_customers(w)
            earn_until_due(w)
    totals[Column.LEFT] = on_hand(w) - w.opening_stock
    totals[Column.WAITING] = w.backlog - w.opening_backlog
    for line in range(Column.REVENUE.value, Column.PRODUCTION.value):
        totals[Column.PROFIT] += totals[line]
    for line in range(Column.PRODUCTION.value, Column.SUPPLIED.value):
        totals[Column.PROFIT] -= totals[line]
    if not abs(totals[Column.PROFIT]) + abs(cash_need) + totals[Column.DEMANDED] < inf:
        w.fault = Fault.OVERFLOW
    for column in range(Column.PEAK_CASH_NEED.value):
        row[column] = totals[column] * per_time
    row[Column.PEAK_CASH_NEED] = 0.0 - w.lowest_cash
    row[Column.PERIODS] = row[Column.SHORT_PERIODS] = 0.0
    row[Column.HORIZON] = horizon if w.warmup == inf else horizon - w.warmup
    for word in range(MOVING_WORDS):
        words[word] = w.saved[word]
    return cash_need
