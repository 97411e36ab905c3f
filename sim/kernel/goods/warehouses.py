"""Goods that enter or leave the stores at an event, and not as a flow."""

from lotsim.columns import Column
from lotsim.kernel.codes import OWNED, RENTED
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Discrete
from lotsim.kernel.goods.shelf_life import ShelfLife, restock
from lotsim.kernel.ledger import held, on_hand, rate_now
from lotsim.kernel.money.bills import capitalise_interest
from lotsim.kernel.money.carried_backlog import CarriedBacklog, mark_books, value_in_last_cycle
from lotsim.kernel.money.charges import charge
from lotsim.kernel.money.lots import add_lot, follows_lots, take_payment_by_lot
from lotsim.kernel.rates.motion import is_supplied
from lotsim.kernel.rates.program import RateId, RowId
from lotsim.kernel.rates.system import put_away


class Warehouses(ShelfLife, CarriedBacklog):
    had_stock: Discrete[bool]


@inlined
def sell(r: Warehouses, units: float, price: float) -> None:
    """Book the sale of units that have been taken from stock."""
    _book_sale(r, units, price, True, held(r))


@inlined
def _book_sale(r: Warehouses, units: float, price: float, from_stock: bool, left: float) -> None:
    r.totals[Column.SOLD] += units
    take_payment_by_lot(r, units, price, from_stock, left)
    charge(r, RowId.SOLD, units)


@compiled
def receive_goods(r: Warehouses, units: float, bad: float, account: int, unit_cost: float) -> None:
    """Take in good units, and bad ones that are kept. Waiting customers are served first."""
    if follows_lots(r):
        add_lot(r, account, units + bad, unit_cost)
    cleared = min(units, r.backlog)
    r.totals[Column.SUPPLIED] += units
    if cleared:
        r.backlog -= cleared
        carried = min(cleared, r.carried_backlog)
        if carried:
            mark_books(r)
        _book_sale(r, cleared, rate_now(r, RateId.PRICE), False, held(r) + bad + units - cleared)
        if carried:
            value_in_last_cycle(r, carried / cleared)
            r.carried_backlog -= carried
    r.defective += bad
    owned, rented = put_away(r.actual, r.stock[OWNED], r.stock[RENTED], units - cleared)
    if r.expires:
        restock(r, OWNED, owned)
        restock(r, RENTED, rented)
    r.stock[OWNED], r.stock[RENTED] = owned, rented


@inlined
def take_goods(r: Warehouses, wanted: float) -> float:
    """Remove up to `wanted` units, in the order of dispatch. Returns how many there were."""
    from_rented = 0.0
    if r.stock[RENTED] > 0:
        owned_first = r.actual.owned_first and not r.actual.overflows
        beyond = max(wanted - r.stock[OWNED], 0.0) if owned_first else wanted
        from_rented = min(beyond, r.stock[RENTED])
        r.stock[RENTED] -= from_rented
    from_owned: float = min(wanted - from_rented, r.stock[OWNED])
    r.stock[OWNED] -= from_owned
    return from_rented + from_owned


@inlined
def snap_levels_to_bounds(r: Warehouses) -> None:
    """Set levels that are within rounding of a boundary exactly on it."""
    # A store that starts to fill in very short segments would be reset to zero after each.
    may_be_filling = r.actual.is_averaged and is_supplied(r.actual)
    for store in range(2):
        if r.stock[store] <= (0.0 if may_be_filling else r.quantity_tolerance):
            r.stock[store] = 0.0
    if r.backlog <= r.quantity_tolerance:
        r.backlog = 0.0
    if abs(r.stock[OWNED] - r.actual.capacity[OWNED]) <= r.quantity_tolerance and r.stock[OWNED]:
        r.stock[OWNED] = r.actual.capacity[OWNED]
    if r.had_stock and not (on_hand(r) or is_supplied(r.actual)):
        capitalise_interest(r)
    r.had_stock = on_hand(r) > 0
