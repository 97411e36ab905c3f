"""Goods that enter or leave the stores in one piece."""

from lotsim.sim.columns import Column
from lotsim.sim.kernel.codes import OWNED, RENTED
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.ledger import lump, spend
from lotsim.sim.kernel.motion import shelve
from lotsim.sim.kernel.payments import capitalise_till, take_payment
from lotsim.sim.kernel.state import World


@inlined
def on_hand(w: World) -> float:
    return float(w.stock[OWNED] + w.stock[RENTED])


@inlined
def position(w: World) -> float:
    return on_hand(w) - w.backlog + w.on_order


@compiled
def receive_goods(w: World, units: float) -> None:
    """Waiting customers are served first."""
    cleared = min(units, w.backlog)
    w.backlog -= cleared
    w.totals[Column.SUPPLIED] += units
    w.totals[Column.SOLD] += cleared
    take_payment(w, lump(w, cleared * w.actual.price), False, True)
    owned, rented = shelve(w.actual, w.stock[OWNED], w.stock[RENTED], units - cleared)
    w.stock[OWNED], w.stock[RENTED] = owned, rented


@inlined
def take_goods(w: World, wanted: float) -> float:
    """Remove up to `wanted` units, the rented store's first. Returns how many there were."""
    from_rented = 0.0
    if w.stock[RENTED] > 0:
        from_rented = min(wanted, w.stock[RENTED])
        w.stock[RENTED] -= from_rented
    from_owned: float = min(wanted - from_rented, w.stock[OWNED])
    w.stock[OWNED] -= from_owned
    return from_rented + from_owned


@inlined
def write_off(w: World, units: float) -> None:
    w.totals[Column.SPOILED] += units
    spend(w, Column.DETERIORATION, lump(w, units * w.actual.spoilage_cost))


@inlined
def sweep_dust(w: World) -> None:
    """Set levels that are within rounding of a boundary exactly on it."""
    for store in (OWNED, RENTED):
        if w.stock[store] <= w.dust:
            w.stock[store] = 0.0
    if w.backlog <= w.dust:
        w.backlog = 0.0
    if abs(w.stock[OWNED] - w.actual.owned.capacity) <= w.dust and w.stock[OWNED]:
        w.stock[OWNED] = w.actual.owned.capacity
    if w.had_stock and not (on_hand(w) or w.inflow):
        capitalise_till(w)
    w.had_stock = on_hand(w) > 0
