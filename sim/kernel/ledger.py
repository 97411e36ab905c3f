"""Booking money: each amount goes to its ledger line discounted, and to cash as it is."""

from lotsim.sim.columns import Column
from lotsim.sim.kernel.codes import Terms
from lotsim.sim.kernel.flows import Amount
from lotsim.sim.kernel.jit import inlined
from lotsim.sim.kernel.state import World


@inlined
def lump(w: World, amount: float) -> Amount:
    return Amount(amount, amount * w.discount)


@inlined
def earn(w: World, line: int, amount: Amount) -> None:
    w.totals[line] += amount.value
    w.cash += amount.plain


@inlined
def spend(w: World, line: int, amount: Amount) -> None:
    w.totals[line] += amount.value
    w.cash -= amount.plain


@inlined
def purchase(w: World, cost: Amount) -> None:
    """Goods are booked as they are ordered or made. On credit, the cash leaves later."""
    if w.counts_purchases:
        w.totals[Column.PRODUCTION] += cost.value
    if w.terms == Terms.CASH:
        w.cash -= cost.plain
    else:
        w.account.unbilled += cost.plain
