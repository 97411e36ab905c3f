"""The three transitions that both engines call: begin a replication, fire an event, and settle."""

from math import inf

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.kernel import tolerances as tol
from lotsim.kernel.advance import advance
from lotsim.kernel.codes import Event, Fault
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.draws import seed_generators
from lotsim.kernel.goods.customers import customer_arrives, finish_demand_control, start_customers
from lotsim.kernel.goods.deliveries import deliver, open_for_business
from lotsim.kernel.goods.lifetimes import schedule_spoilage, start_lifetimes, unit_spoils
from lotsim.kernel.goods.machine import (
    break_down,
    end_rework,
    follow_schedule,
    repair,
    start_machine,
)
from lotsim.kernel.goods.screening import sell_screened
from lotsim.kernel.goods.shelf_life import expire
from lotsim.kernel.goods.warehouses import snap_levels_to_bounds
from lotsim.kernel.ledger import (
    DEMAND_CONTROL,
    FIRST_LINE,
    PEAK_BACKLOG,
    TOTALS,
    has_failed,
    is_ruined,
    note_cash,
    note_high,
    note_low,
)
from lotsim.kernel.long_run import close_books, measurement_date_comes, note_peaks
from lotsim.kernel.money.bills import NO_ACCOUNT, cash_covers, pay_bills, start_bills
from lotsim.kernel.money.receipts import customers_pay
from lotsim.kernel.policy.closing_order import needs_closing_order, place_closing_order
from lotsim.kernel.policy.ordering import order_ahead, review, start_policy
from lotsim.kernel.rates.program import RateId
from lotsim.kernel.scheduling import after_jump, after_receipt, find_next_event, reschedule
from lotsim.kernel.state import CONTINUOUS_WORDS, EVENTS_PER_CHECK, RESET_WORDS, State


@compiled
def begin(r: State, words: Floats, replication: int) -> None:
    """Start afresh at time zero. `words` is the record seen as floats."""
    s = r.actual
    for word in range(RESET_WORDS):
        words[word] = 0.0
    for event in range(len(r.due)):
        r.due[event] = inf
    r.discount, r.cash_account = 1.0, r.part_payment  # the loan
    r.account.number = NO_ACCOUNT
    r.account.due = r.account.overdue_since = r.segment_end = s.next_width = inf
    s.active, s.quick_switches, s.is_constant, s.is_averaged = 0, 0, True, False
    r.due[Event.WARMUP_ENDS] = r.warmup * tol.BEFORE_HORIZON
    if r.noisy:
        seed_generators(r, replication)
    start_bills(r)
    start_policy(r)
    start_machine(r)
    start_customers(r)
    start_lifetimes(r)
    open_for_business(r)
    r.quantity_tolerance = (
        tol.QUANTITY_OF_VOLUME * s.time_scale * s.cells[RateId.DEMAND] if r.is_static else 0.0
    )
    reschedule(r)


@inlined
def fire(r: State, event: int, time: float) -> None:
    """Move to `time` and let the event happen. Every clock is up to date afterwards."""
    advance(r, time)
    note_low(r, r.cash)
    if not r.is_static:  # There only costs accrue between events.
        note_high(r, r.cash)
    if event == Event.CUSTOMER:
        customer_arrives(r)
        note_high(r, r.cash)  # Only a charge can have lowered cash, and it notes that itself.
        after_jump(r)
    else:
        _fire_scheduled(r, event)
    r.events += 1
    if not r.events & (EVENTS_PER_CHECK - 1):
        _check_progress(r)


@compiled
def _check_progress(r: State) -> None:
    """Stop a replication that has too many events, or whose clock has nearly stopped."""
    if r.events > r.event_limit or r.now - r.last_check_time < r.least_progress:
        r.fault = Fault.TOO_MANY_EVENTS
    r.last_check_time = r.now


@compiled
def _fire_scheduled(r: State, event: int) -> None:
    if event >= Event.SPOIL_OWNED:
        unit_spoils(r, event - Event.SPOIL_OWNED)
        schedule_spoilage(r, event - Event.SPOIL_OWNED)
        after_jump(r)
        find_next_event(r)
        return
    if event == Event.CUSTOMERS_PAY:
        customers_pay(r)
        note_high(r, r.cash)
        after_receipt(r)
        return
    note_peaks(r)
    snap_levels_to_bounds(r)
    if event != Event.BREAKDOWN:
        r.due[event] = inf
    # The events not named here only end a segment.
    if event == Event.CYCLE:
        review(r)
    elif event == Event.DELIVERY:
        deliver(r)
    elif event == Event.MACHINE:
        follow_schedule(r)
    elif event == Event.BILL_DUE:
        pay_bills(r)
    elif event == Event.CASH_COVERS:
        cash_covers(r)
    elif event == Event.ORDER_AHEAD:
        order_ahead(r)
    elif event == Event.EXPIRY:
        expire(r)
    elif event == Event.BREAKDOWN:
        break_down(r)
    elif event == Event.REPAIR:
        repair(r)
    elif event == Event.DEFECTS and r.has_machine:
        end_rework(r)
    elif event == Event.DEFECTS:
        sell_screened(r)
    elif event == Event.WARMUP_ENDS:
        measurement_date_comes(r)
    note_peaks(r)
    reschedule(r)


@compiled
def settle(r: State, words: Floats, horizon: float, row: Floats) -> tuple[float, float]:
    """Write the row of a replication that ends at `horizon`, and leave the state as it was.

    Returns the cash at that moment, and the highest so far.
    """
    for word in range(CONTINUOUS_WORDS):
        r.saved[word] = words[word]
    r.is_tentative, totals = True, r.totals
    advance(r, horizon)
    note_cash(r, r.cash)
    cash, highest, span = r.cash, r.highest_cash, horizon if r.warmup == inf else horizon - r.warmup
    r.peaks[PEAK_BACKLOG] = max(r.peaks[PEAK_BACKLOG], r.backlog)
    if needs_closing_order(r):
        place_closing_order(r)
    close_books(r)
    finish_demand_control(r)
    if not has_failed(r):
        _check_totals(r, cash)
    per_time = 1.0 if r.warmup == inf else 1 / span
    for column in range(FIRST_LINE + r.lines):
        row[column] = totals[column] * per_time
    row[Column.PEAK_CASH_NEED], row[Column.HORIZON] = 0.0 - r.lowest_cash, span
    row[Column.DRAWDOWN] = r.drawdown
    if r.block > FIRST_LINE + r.lines:
        row[r.block - 1] = is_ruined(r.opening_cash, -r.lowest_cash, r.drawdown)
    if len(row) > r.block:
        _write_controls(r, totals, row)
    r.is_tentative = False
    for word in range(CONTINUOUS_WORDS):
        words[word] = r.saved[word]
    return cash, highest


@inlined
def _check_totals(r: State, cash: float) -> None:
    totals = r.totals
    gone = totals[Column.SOLD] + totals[Column.SPOILED]
    imbalance = abs(totals[Column.SUPPLIED] - totals[Column.LEFT] - gone)
    if not abs(totals[Column.PROFIT]) + abs(cash) + totals[Column.DEMANDED] < inf:
        r.fault = Fault.OVERFLOW
    elif imbalance > tol.UNIT_BALANCE * (gone + r.unit_scale):
        r.fault = Fault.UNITS_LOST


@inlined
def _write_controls(r: State, totals: Floats, row: Floats) -> None:
    for control in range(TOTALS - DEMAND_CONTROL if r.has_controls else 0):
        row[len(row) - (TOTALS - DEMAND_CONTROL) + control] = totals[DEMAND_CONTROL + control]


@compiled
def write_long_run(r: State, row: Floats) -> None:
    """Complete the row of a `cycle` or `longrun` horizon, once the long run has been measured."""
    block = r.block
    for column in range(block):
        row[block + column] = r.measured[column]
    row[2 * block], row[2 * block + 1] = r.early_profit, r.early_span
    _write_controls(r, r.measured, row)
