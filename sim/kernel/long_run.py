"""Closing the books, and measuring long-run rates under the `cycle` and `longrun` horizons.

Risk is read from the stated window. But the window's totals depend on where its ends fall between
orders, so rates come from a *measurement interval*, which runs from one order to a later one after
the warm-up. As in the regenerative method, it holds whole cycles, and stock and orders on their way
are alike at its two ends.

An *epoch* is a moment at which that interval may start or end: an order, the end of a cycle under
the `cycle` horizon, or a timeout if no order comes. With noise, the interval ends at the first
epoch after a stated length. Without noise it ends when the state at an epoch recurs, which Brent's
cycle detection finds by starting again after 1, 2, 4, ... epochs. Under the `cycle` horizon each
cycle has its own books, discounted to its start, and they are added up.

A draw of an uncertain parameter can make orders far rarer than at the nominal values. A replication
then times a few of its own cycles in a pilot, sizes its interval from them, and scales its totals
to a length that all replications share.
"""

from math import ceil, exp, inf
from typing import Annotated, Any

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.kernel import tolerances as tol
from lotsim.kernel.codes import OWNED, RENTED, Event
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Discrete
from lotsim.kernel.goods.deliveries import Deliveries
from lotsim.kernel.goods.machine import Machine
from lotsim.kernel.goods.shelf_life import batch_at, update_batches
from lotsim.kernel.ledger import FIRST_LINE, PEAK_BACKLOG, PEAK_STOCK, TOTALS, note_cash, on_hand
from lotsim.kernel.money.bills import deposits, revalue_accounts
from lotsim.kernel.money.interest import Interest, outstanding
from lotsim.kernel.money.lots import follows_lots, queued_extra_cost
from lotsim.kernel.money.sales_interest import charge_stock_left
from lotsim.kernel.rates.program import RateId
from lotsim.scenario import Cycle, Scenario
from lotsim.scenario.scales import time_between_orders
from lotsim.scenario.settling import (
    LONGEST_STAY,
    PILOT_ORDERS,
    STRETCH_ORDERS,
    common_span,
    draws_move_orders,
    drifting_field,
    repeats_with_orders,
    spans,
)
from lotsim.scenario.workload import events_per_time

_WARMING, _WAITING, _MEASURING, MEASURED = range(4)
_VECTOR_SIZE = 9  # numbers that describe the state, to see whether it recurs
# These limits are judgements. Higher ones cost time, and lower ones cut a slow system short.
_MOST_ORDERS = 1024  # to wait for a state to recur
_MOST_IDLE_EPOCHS = 3  # beyond so many epochs in a row without an order, none is expected
_ORDER_TIMEOUT = 50  # nominal cycles to wait for an order
# A draw of slow demand may wait longer for its next order, up to these numbers of events. The
# limit is low while no stock leaves at all, since the draw may be of no demand.
_EVENTS_AT_A_STANDSTILL = 20_000
_EVENTS_AT_A_FLUID_STANDSTILL = 1000  # fluid demand, if there is any, moves stock at once
_EVENTS_WITHOUT_SUPPLY = 200_000
_LONGEST_WAIT = 10_000  # times `_ORDER_TIMEOUT`: a larger clock would round short lead times away
# Multiples of these two irrationals form a low-discrepancy sequence on the unit square.
_GOLDEN_RATIO, _SILVER_RATIO = (5**0.5 - 1) / 2, 2**0.5 - 1


class Measurement(Deliveries, Interest, Machine):
    warmup: float  # infinite if the ledger is a total, not a rate
    window: float
    window_end: float
    measure_from: float  # the measurement interval starts at the first epoch from this time on
    measure_length: float  # 0 if only the window is wanted
    order_timeout: float  # with no order for this long, an epoch is recorded all the same
    values_one_cycle: bool  # the horizon is `cycle`
    recurs: bool  # there is no noise, so the interval ends when the state recurs
    follows_draws: bool  # uncertain parameters can make orders rarer, so a pilot is needed
    common_span: float  # the length to which totals are scaled; 0 if they are not
    events_in_a_cycle: float  # of the nominal system
    start_share: float  # of the interval's length, by which this replication delays its start
    salvage_share: float
    counts_revenue: bool
    stage: Discrete[int]
    books_opened: Discrete[float]
    stock_at_open: Discrete[float]
    backlog_at_open: Discrete[float]
    # The `Outstanding` of earlier cycles, already booked.
    outstanding_at_open: Discrete[Annotated[Floats, 3]]
    epochs: Discrete[int]
    most_epochs: Discrete[int]
    idle_epochs: Discrete[int]  # in a row, with no order
    events: Discrete[int]
    # What this replication's own cycle adds to `measure_from` and to `measure_length`.
    extra_warmup: Discrete[float]
    extra_length: Discrete[float]
    pilot_epochs: Discrete[int]
    pilot_start: Discrete[float]
    has_stalled: Discrete[bool]  # it has stopped waiting for orders beyond the timeout
    last_supply: Discrete[float]
    events_at_supply: Discrete[int]
    outflow: Discrete[float]
    events_at_outflow: Discrete[int]
    at_last_epoch: Discrete[Annotated[Floats, TOTALS]]
    measured: Discrete[Annotated[Floats, TOTALS]]  # those of the measurement interval so far
    early_profit: Discrete[float]  # that of about the first half of the interval, to test for drift
    early_span: Discrete[float]
    state_vector: Annotated[Floats, 2 * _VECTOR_SIZE]  # now, and then as the interval began


def pack_measurement(r: Any, scenario: Scenario, has_noise: bool) -> None:
    r["warmup"], r["counts_revenue"] = inf, scenario.economics.count_revenue
    if scenario.is_lasting:
        r["warmup"], r["window"], r["measure_from"], r["measure_length"] = times = spans(scenario)
        r["window_end"] = times.warmup + times.window
        # Computed as the next epoch's time is, to the last bit.
        if isinstance(scenario.horizon, Cycle):
            r["window_end"] = (round(times.warmup / times.window) + 1) * times.window
        r["order_timeout"] = _ORDER_TIMEOUT * time_between_orders(scenario) + times.start
        r["values_one_cycle"] = isinstance(scenario.horizon, Cycle)
        is_late = scenario.shortage.cycle_settles == "end"
        r["settles_at_end"] = is_late and r["values_one_cycle"] and not r["has_machine"]
        r["recurs"] = not has_noise and repeats_with_orders(scenario)
        r["common_span"] = times.length if r["recurs"] else 0
        if draws_move_orders(scenario):
            r["common_span"] = r["common_span"] or common_span(scenario)
            # With no steady state, rates depend on the dates, so they keep to the stated window.
            r["follows_draws"] = not drifting_field(scenario)
            r["events_in_a_cycle"] = events_per_time(scenario) * time_between_orders(scenario)


@inlined
def stagger_start(r: Measurement, replication: int) -> None:
    """Give each replication its own delay, or all would start at the same phase of a season.

    The delay is triangular, which evens out a period that does not divide its range far better than
    a uniform one does.
    """
    r.start_share = (replication * _GOLDEN_RATIO % 1 + replication * _SILVER_RATIO % 1) / 2


@compiled
def close_books(r: Measurement) -> None:
    """Complete the totals as if the replication ended now."""
    totals = r.totals
    if r.warmup == inf:
        totals[Column.REVENUE] += r.receivable * (1 - r.default_share) * r.discount
        worth = r.salvage_share * r.actual.cells[RateId.UNIT_COST] * r.discount
        totals[Column.SALVAGE] += worth * on_hand(r)
        if r.charges_sales:
            charge_stock_left(r)
    elif r.values_one_cycle:
        revenue, earned, paid = outstanding(r)
        totals[Column.REVENUE] += revenue - r.outstanding_at_open[0]
        totals[Column.INTEREST_EARNED] += earned - r.outstanding_at_open[1]
        totals[Column.INTEREST_PAID] += paid - r.outstanding_at_open[2]
    if not r.counts_revenue:
        totals[Column.REVENUE] = 0.0
    totals[Column.LEFT] = on_hand(r) - r.stock_at_open
    totals[Column.WAITING] = r.backlog - r.backlog_at_open
    totals[Column.HORIZON] = r.now - r.books_opened
    profit = 0.0
    for line in range(Column.REVENUE, Column.SUPPLIED):
        profit += totals[line] if line < Column.PRODUCTION else -totals[line]
    for line in range(r.lines):
        profit += r.line_sign[line] * totals[FIRST_LINE + line]
    totals[Column.PROFIT] = profit


@inlined
def note_peaks(r: Measurement) -> None:
    note_cash(r, r.cash)
    r.peaks[PEAK_STOCK] = max(r.peaks[PEAK_STOCK], on_hand(r) + r.defective)
    r.peaks[PEAK_BACKLOG] = max(r.peaks[PEAK_BACKLOG], r.backlog)


@compiled
def measurement_date_comes(r: Measurement) -> None:
    """The warm-up ends, a cycle with its own books ends, or the wait for an order times out."""
    if r.stage != _WARMING:
        if r.follows_draws and not r.values_one_cycle and _awaits_supply(r):
            r.due[Event.WARMUP_ENDS] = r.now + max(r.order_timeout, r.now - r.last_supply)
            return
        r.idle_epochs += not r.values_one_cycle
        record_epoch(r)
        if not r.values_one_cycle or r.stage == MEASURED:
            return
    _open_books(r)
    if r.stage == _WARMING:
        r.stage = _WAITING if r.measure_length else MEASURED
        if r.values_one_cycle:
            record_epoch(r)
    if r.stage != MEASURED:
        # Just before the next cycle, so that its setup is counted in that cycle and not in this.
        next_cycle = (round(r.now / r.window) + 1) * r.window * tol.BEFORE_HORIZON
        r.due[Event.WARMUP_ENDS] = next_cycle if r.values_one_cycle else r.now + r.order_timeout


@inlined
def _open_books(r: Measurement) -> None:
    for column in range(TOTALS):
        r.totals[column] = r.at_last_epoch[column] = 0.0
    for place in range(len(r.peaks)):
        r.peaks[place] = 0.0
    r.books_opened, r.stock_at_open, r.backlog_at_open = r.now, on_hand(r), r.backlog
    r.cash = r.lowest_cash = r.highest_cash = r.drawdown = 0.0
    # Values are now discounted to this moment, those of deposits already made included.
    revalue_accounts(r, 1 / max(r.discount, tol.TINY))
    r.discount = 1.0
    if r.settles_at_end:
        r.carried_backlog, r.cycle_discount = r.backlog, exp(-r.discount_rate * r.window)
    if r.values_one_cycle:
        r.outstanding_at_open[0], r.outstanding_at_open[1], r.outstanding_at_open[2] = outstanding(
            r
        )


@inlined
def order_is_placed(r: Measurement) -> None:
    if r.stage != _WARMING and not r.values_one_cycle:
        r.idle_epochs = 0
        record_epoch(r)


@compiled
def record_epoch(r: Measurement) -> None:
    """Add the totals since the last epoch, and start or end the measurement if that is due."""
    if r.stage == MEASURED:
        return
    if not (r.values_one_cycle and r.now == r.books_opened):
        close_books(r)
    is_supplied = r.totals[Column.SUPPLIED] > r.at_last_epoch[Column.SUPPLIED]
    if is_supplied:
        r.last_supply, r.events_at_supply = r.now, r.events
    for column in range(TOTALS):
        r.measured[column] += r.totals[column] - r.at_last_epoch[column]
        r.at_last_epoch[column] = r.totals[column]
    now, span = r.now * tol.AFTER_MEASUREMENT_DATE, r.measured[Column.HORIZON]
    start, length = r.measure_from + r.extra_warmup, r.measure_length + r.extra_length
    r.epochs += 1
    if r.stage == _WAITING:
        if now >= start and _needs_pilot(r):
            _time_own_cycle(r, is_supplied)
        elif now >= start:
            _start_measuring(r, 1)
    elif r.recurs:
        if _has_recurred(r) and span > 0:
            _finish(r, True)
        elif r.epochs == _MOST_ORDERS or (
            r.idle_epochs > _MOST_IDLE_EPOCHS and r.epochs == r.most_epochs
        ):
            _finish(r, r.epochs == 1)
        elif r.epochs == r.most_epochs:
            _start_measuring(r, 2 * r.most_epochs)
        elif 2 * r.epochs == r.most_epochs:
            r.early_profit, r.early_span = r.measured[Column.PROFIT], span
    elif now >= start + length and span > 0:
        _finish(r, r.early_span == 0)
    elif now >= start + length / 2 and not r.early_span:
        r.early_profit, r.early_span = r.measured[Column.PROFIT], span
    if not r.values_one_cycle:
        r.due[Event.WARMUP_ENDS] = inf if r.stage == MEASURED else r.now + r.order_timeout


@compiled
def _awaits_supply(r: Measurement) -> bool:
    """Whether a replication with slow demand should go on waiting for an order. A no is final."""
    outflow = 0.0
    for column in (Column.SOLD.value, Column.SPOILED.value):
        outflow += r.measured[column] + (r.totals[column] - r.at_last_epoch[column])
    if outflow != r.outflow:
        r.outflow, r.events_at_outflow = outflow, r.events
    events = r.events - r.events_in_a_cycle
    standstill = _EVENTS_AT_A_FLUID_STANDSTILL if r.actual.fluid_demand else _EVENTS_AT_A_STANDSTILL
    if (
        events - r.events_at_outflow > standstill
        or events - r.events_at_supply > _EVENTS_WITHOUT_SUPPLY
        or r.now - r.last_supply > _LONGEST_WAIT * r.order_timeout
    ):
        r.has_stalled = True
    return not r.has_stalled


@inlined
def _needs_pilot(r: Measurement) -> bool:
    return r.follows_draws and r.pilot_epochs <= PILOT_ORDERS and not r.has_stalled


@compiled
def _time_own_cycle(r: Measurement, is_supplied: bool) -> None:
    """The pilot: time a few orders, and fix the interval's length before it begins.

    A length that depended on what happens within the interval would bias the rates.
    """
    if not r.pilot_epochs:
        # While the opening stock lasts, a plan's cycles order nothing.
        if not is_supplied and _awaits_supply(r):
            return
        # Units leave oldest first, so the first lot is gone once all that is held came later.
        holds_first_lot = r.measured[Column.SUPPLIED] < on_hand(r)
        if follows_lots(r) and holds_first_lot and r.epochs < LONGEST_STAY:
            return
        r.pilot_start = r.now
    r.pilot_epochs += 1
    if r.recurs:  # No timing is needed: the recurrence of the state shows that it has settled.
        r.pilot_epochs = PILOT_ORDERS + 1
    elif r.pilot_epochs > PILOT_ORDERS:
        needed = STRETCH_ORDERS * (r.now - r.pilot_start) / PILOT_ORDERS
        # A whole multiple of the stated length still holds whole seasons.
        r.extra_length = max(ceil(needed / r.measure_length) - 1, 0) * r.measure_length
        # The warm-up runs again, since the opening stock may only now be gone.
        r.extra_warmup = r.now + r.start_share * (r.measure_length + r.extra_length)


@compiled
def _start_measuring(r: Measurement, most_epochs: int) -> None:
    r.stage, r.epochs, r.most_epochs = _MEASURING, 0, most_epochs
    for column in range(TOTALS):
        r.measured[column] = 0.0
    if r.recurs:
        _has_recurred(r)
        for place in range(_VECTOR_SIZE):
            r.state_vector[_VECTOR_SIZE + place] = r.state_vector[place]


@compiled
def _finish(r: Measurement, halves_are_alike: bool) -> None:
    r.stage = MEASURED
    if halves_are_alike:
        r.early_profit, r.early_span = r.measured[Column.PROFIT] / 2, r.measured[Column.HORIZON] / 2
    if r.common_span:
        _scale_to_common_span(r)


@inlined
def _scale_to_common_span(r: Measurement) -> None:
    """A rate is the mean total over the mean length, so a longer interval would weigh more."""
    factor = r.common_span / r.measured[Column.HORIZON]
    for column in range(TOTALS):
        r.measured[column] *= factor
    r.early_profit *= r.common_span / 2 / r.early_span
    r.early_span = r.common_span / 2


@compiled
def _has_recurred(r: Measurement) -> bool:
    """Put the state in a vector, in units of a cycle, and compare it with the interval's first."""
    state_vector, units, time_scale = r.state_vector, r.unit_scale, r.actual.time_scale
    state_vector[0], state_vector[1] = r.stock[OWNED] / units, r.stock[RENTED] / units
    state_vector[2], state_vector[3] = r.backlog / units, r.defective / units
    state_vector[4] = state_vector[5] = state_vector[6] = state_vector[7] = state_vector[8] = 0.0
    for place in range(r.open_orders):
        state_vector[4] += (
            r.order_units[place] / units * (1 + (r.order_due[place] - r.now) / time_scale)
        )
    for store in range(2 if r.expires else 0):
        update_batches(r, store)
        for number in range(r.oldest_batch[store], r.end_batch[store]):
            place = batch_at(store, number)
            state_vector[5] += (
                r.batch_units[place] / units * (r.batch_expiry[place] - r.now) / time_scale
            )
    if r.has_breakdowns:
        breakdown, repair = r.due[Event.BREAKDOWN], r.due[Event.REPAIR]
        state_vector[6] = (breakdown - r.now if breakdown < inf else r.uptime_left) / time_scale
        state_vector[7] = (repair - r.now if repair < inf else 0.0) / time_scale
    if follows_lots(r):  # The same stock may belong to other bills.
        account, worth = r.account, r.actual.cells[RateId.UNIT_COST] + r.actual.cells[RateId.PRICE]
        money = deposits(account) + r.other_deposits + account.debt + r.waiting_debt
        money += account.unit_cost * on_hand(r) + queued_extra_cost(r)
        state_vector[8] = money / (units * worth) if worth else 0.0
    for place in range(_VECTOR_SIZE):
        allowed = tol.RECURRENCE_ABSOLUTE + tol.RECURRENCE_RELATIVE * abs(state_vector[place])
        if not abs(state_vector[place] - state_vector[_VECTOR_SIZE + place]) <= allowed:
            return False
    return True
