"""The kernel one step at a time, for the SimPy engine."""

from lotsim.sim.columns import Column
from lotsim.sim.kernel.advance import advance
from lotsim.sim.kernel.codes import Action
from lotsim.sim.kernel.jit import entry, inlined
from lotsim.sim.kernel.ledger import earn, lump, spend
from lotsim.sim.kernel.machine import follow_schedule
from lotsim.sim.kernel.market import set_terms
from lotsim.sim.kernel.ordering import schedule_delivery
from lotsim.sim.kernel.payments import take_payment
from lotsim.sim.kernel.regime import reschedule
from lotsim.sim.kernel.state import Floats, World, Worlds
from lotsim.sim.kernel.transitions import begin, fire, settle
from lotsim.sim.kernel.warehouses import receive_goods, sweep_dust, take_goods, write_off

FAULT = -1


@entry
def step(worlds: Worlds, words: Floats, code: int, time: float) -> int:
    """Fire an `Event` or take an `Action`. Returns a bit for each other clock that it moved."""
    w: World = worlds[0]
    if code < Action.BEGIN:
        fire(w, code, time)
    elif code == Action.BEGIN:
        begin(w, words, int(w.arguments[0]))
    elif code == Action.SETTLE:
        cash_need = settle(w, words, time, w.row)
        w.row[Column.PEAK_CASH_NEED] = max(w.row[Column.PEAK_CASH_NEED], cash_need)
    else:
        advance(w, time)
        if code != Action.ADVANCE:
            _intervene(w, code, w.arguments[0], w.arguments[1])
            w.lowest_cash = min(w.lowest_cash, w.cash)
            reschedule(w)
    moved = 0
    for event in range(len(w.due)):
        if w.due[event] != w.announced[event] and event != code:
            moved |= 1 << event
        w.announced[event] = w.due[event]
    return FAULT if w.fault else moved


@inlined
def _intervene(w: World, action: int, amount: float, detail: float) -> None:
    """Leaves the units really moved in the first argument."""
    s = w.actual
    sweep_dust(w)
    if action == Action.BUY:
        cost = lump(w, amount * detail)
        w.totals[Column.PRODUCTION] += cost.value
        w.cash -= cost.plain
        w.cash_account -= cost.plain
        receive_goods(w, amount)
    elif action == Action.SELL:
        w.arguments[0] = units = take_goods(w, amount)
        for column in (Column.SOLD.value, Column.DEMANDED.value, Column.FILLED.value):
            w.totals[column] += units
        take_payment(w, lump(w, units * detail), True, True)
    elif action == Action.DISCARD:
        w.arguments[0] = units = take_goods(w, amount)
        write_off(w, units)
    elif action == Action.BOOK and detail < Column.PRODUCTION.value:
        earn(w, int(detail), lump(w, amount))
    elif action == Action.BOOK:
        spend(w, int(detail), lump(w, amount))
    elif action == Action.BLOCK_SUPPLY:
        w.supply_blocks += int(amount)
        schedule_delivery(w)
        if w.nominal.production_rate and w.cycles:
            follow_schedule(w)
    else:
        if action == Action.SCALE_DEMAND:
            s.demand_factor = amount
        else:
            s.price_factor = amount
        set_terms(s, max(w.cycles, 1))
