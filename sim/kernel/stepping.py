"""The kernel one step at a time, for the SimPy engine."""

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.kernel.advance import advance
from lotsim.kernel.codes import Action
from lotsim.kernel.compile.jit import entry, inlined
from lotsim.kernel.compile.records import StateArray
from lotsim.kernel.goods.deliveries import schedule_delivery
from lotsim.kernel.goods.machine import follow_schedule
from lotsim.kernel.goods.shelf_life import write_off
from lotsim.kernel.goods.warehouses import receive_goods, sell, snap_levels_to_bounds, take_goods
from lotsim.kernel.ledger import FIRST_LINE, earn, has_failed, lump, rate_now, spend
from lotsim.kernel.long_run import note_peaks, stagger_start
from lotsim.kernel.money.bills import NO_ACCOUNT, pay
from lotsim.kernel.policy.ordering import order_now
from lotsim.kernel.rates.program import RateId, Symbol
from lotsim.kernel.rates.system import evaluate_cycle_rates
from lotsim.kernel.scheduling import reschedule
from lotsim.kernel.state import State
from lotsim.kernel.transitions import begin, fire, settle, write_long_run

FAULT = -1


@entry
def step(states: StateArray, words: Floats, code: int, time: float) -> int:
    """Fire an `Event` or take an `Action`. Returns a bit for each other clock that it moved."""
    r: State = states[0]
    if code < Action.BEGIN:
        fire(r, code, time)
    elif code == Action.BEGIN:
        stagger_start(r, int(r.arguments[0]))
        begin(r, words, int(r.arguments[0]))
    elif code == Action.SETTLE:  # The first argument is the width of the row, for FINISH too.
        settle(r, words, time, r.row[: int(r.arguments[0])])
    elif code == Action.FINISH:
        write_long_run(r, r.row[: int(r.arguments[0])])
    # Only for a copy of the record. The first argument returns the price.
    elif code == Action.ADVANCE:
        r.is_tentative = True
        advance(r, time)
        r.arguments[0] = rate_now(r, RateId.PRICE)
    else:
        advance(r, time)
        note_peaks(r)
        _intervene(r, code, r.arguments[0], r.arguments[1])
        note_peaks(r)
        reschedule(r)
    moved = 0
    for event in range(len(r.due)):
        if r.due[event] != r.announced[event] and event != code:
            moved |= 1 << event
        r.announced[event] = r.due[event]
    return FAULT if has_failed(r) else moved


@inlined
def _intervene(r: State, action: int, amount: float, detail: float) -> None:
    """An action of a user's process. The first argument returns the units sold or discarded."""
    s = r.actual
    snap_levels_to_bounds(r)
    if action == Action.BUY:
        r.totals[Column.PRODUCTION] += amount * detail * r.discount
        pay(r, amount * detail)
        receive_goods(r, amount, 0.0, NO_ACCOUNT, detail)
    elif action == Action.ORDER:
        order_now(r, amount, detail, r.arguments[2], r.arguments[3])
    elif action == Action.SELL:
        r.arguments[0] = units = take_goods(r, amount)
        r.totals[Column.DEMANDED] += units
        r.totals[Column.FILLED] += units
        sell(r, units, detail)
    elif action == Action.DISCARD:
        r.arguments[0] = units = take_goods(r, amount)
        write_off(r, units)
    elif action == Action.BOOK:
        column = int(detail)
        is_income = column < Column.PRODUCTION
        sign = r.line_sign[column - FIRST_LINE] if column >= FIRST_LINE else 2.0 * is_income - 1
        if sign > 0:
            earn(r, column, lump(r, amount))
        elif sign < 0:
            spend(r, column, lump(r, amount))
        else:
            r.totals[column] += amount
    elif action == Action.BLOCK_SUPPLY:
        r.supply_blocks += int(amount)
        schedule_delivery(r)
        if r.has_machine:
            follow_schedule(r)
    elif action == Action.SCALE_DEMAND:
        s.own_demand_factor = amount
    elif action == Action.SCALE_PRICE:
        s.cells[Symbol.PRICE_FACTOR] = amount
        evaluate_cycle_rates(s)
