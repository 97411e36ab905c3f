"""Stock by the bill that it belongs to, for interest on credit.

Units leave oldest first, whichever store they are in and whether they are sold or spoil. So only
the oldest lot shrinks. Its account takes all receipts, and later lots queue behind it. Its size is
not stored: it is all the units held, less those in the queue.
"""

from math import inf
from typing import Annotated

from lotsim.array_types import Floats, Integers
from lotsim.kernel.codes import Fault
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Continuous, Discrete, Queue
from lotsim.kernel.ledger import MAX_OPEN, held, lump
from lotsim.kernel.money.bills import (
    NO_ACCOUNT,
    PaymentKind,
    charged_share,
    date_of,
    start_selling,
    stated_due_date,
    stop_selling,
)
from lotsim.kernel.money.receipts import Receipts, renew_customer_credit, take_payment
from lotsim.kernel.rates.program import RateId

MAX_LOTS = 2**14
_NOTHING_ON_SALE = NO_ACCOUNT - 1


class Lots(Receipts):
    # A ring buffer of the lots behind the oldest.
    first_lot: Discrete[int]
    end_lot: Discrete[int]
    lot_account: Queue[Annotated[Integers, MAX_LOTS]]
    lot_units: Queue[Annotated[Floats, MAX_LOTS]]
    lot_unit_cost: Queue[Annotated[Floats, MAX_LOTS]]
    lot_on_sale_since: Queue[Annotated[Floats, MAX_LOTS]]  # infinite if it had to wait
    lot_due_date: Queue[Annotated[Floats, MAX_LOTS]]
    listed_units: Discrete[float]  # the sum of `lot_units`
    unlisted_output: Continuous[float]  # a machine's output since `lot_units` was last updated
    # Interest is charged on all stock as if it were of the oldest lot. These correct that for the
    # queue.
    listed_extra_cost: Discrete[float]
    output_extra_cost: Discrete[float]  # for each unit of `unlisted_output`
    has_machine_lot: Discrete[bool]
    machine_account: Discrete[int]
    oldest_lot_changed: Discrete[bool]


@inlined
def follows_lots(r: Lots) -> bool:
    """Under part payment, interest runs on one cash account and not on goods."""
    return r.terms == PaymentKind.CREDIT or r.terms == PaymentKind.CREDIT_UNTIL_COVERED


@inlined
def has_queued_lots(r: Lots) -> bool:
    return r.first_lot < r.end_lot


@inlined
def queued_units(r: Lots) -> float:
    return r.listed_units + r.unlisted_output


@inlined
def queued_extra_cost(r: Lots) -> float:
    return r.listed_extra_cost + r.unlisted_output * r.output_extra_cost


@inlined
def oldest_lot_is_gone(r: Lots, units_held: float) -> bool:
    """Whether another lot takes its place, with so many units held in all."""
    return has_queued_lots(r) and units_held <= queued_units(r) + r.quantity_tolerance


@compiled
def add_lot(r: Lots, account: int, units: float, unit_cost: float) -> None:
    """Call this before the units are put away. A machine's later output stands behind them."""
    _queue_lot(r, account, units, unit_cost)
    if r.has_machine_lot:
        _queue_lot(r, r.machine_account, 0.0, r.actual.cells[RateId.UNIT_COST])


@inlined
def start_machine_lot(r: Lots, account: int) -> None:
    r.has_machine_lot, r.machine_account = True, account
    _queue_lot(r, account, 0.0, r.actual.cells[RateId.UNIT_COST])


@compiled
def _queue_lot(r: Lots, account: int, units: float, unit_cost: float) -> None:
    if r.end_lot - r.first_lot == MAX_LOTS:
        r.fault = Fault.TOO_MANY_LOTS
        return
    _list_output(r)
    place = r.end_lot % MAX_LOTS
    r.lot_account[place], r.lot_units[place], r.lot_unit_cost[place] = account, units, unit_cost
    r.lot_on_sale_since[place] = date_of(r, account) if held(r) <= r.quantity_tolerance else inf
    r.lot_due_date[place] = stated_due_date(r, account)
    r.end_lot += 1
    r.listed_units += units


@inlined
def _list_output(r: Lots) -> None:
    if r.unlisted_output:
        r.lot_units[(r.end_lot - 1) % MAX_LOTS] += r.unlisted_output
        r.listed_units, r.unlisted_output = queued_units(r), 0.0


@compiled
def _switch_account(r: Lots, account: int, unit_cost: float, on_sale_since: float) -> None:
    if r.pending_due:  # What customers owe so far belongs to the account that ends here.
        renew_customer_credit(r, r.pending_due)
    stop_selling(r)
    start_selling(r, account, unit_cost, min(on_sale_since, r.now))


@compiled
def _move_to_next_lot(r: Lots) -> None:
    _list_output(r)
    place = r.first_lot % MAX_LOTS
    _switch_account(r, r.lot_account[place], r.lot_unit_cost[place], r.lot_on_sale_since[place])
    r.account.due_date = r.lot_due_date[place]
    r.first_lot += 1
    r.listed_units -= r.lot_units[place]
    r.oldest_lot_changed = True


@inlined
def _is_of_an_earlier_cycle(r: Lots, account: int) -> bool:
    if account < max(r.end_account - MAX_OPEN, 0):  # paid for at the start, or long ago
        return True
    return bool(r.account_date[account % MAX_OPEN] < r.actual.cycle_start)


@compiled
def update_lots(r: Lots) -> None:
    """Move on from lots that are gone, and value the queue as its bills now stand."""
    _list_output(r)
    while oldest_lot_is_gone(r, held(r)):
        _move_to_next_lot(r)
    is_sold_out = held(r) <= r.quantity_tolerance and r.account.number != _NOTHING_ON_SALE
    if is_sold_out and _is_of_an_earlier_cycle(r, r.account.number):
        _switch_account(r, _NOTHING_ON_SALE, 0.0, r.now)
    oldest = r.account.unit_cost * charged_share(r, r.account.number)
    r.listed_units = r.listed_extra_cost = r.output_extra_cost = 0.0
    for number in range(r.first_lot, r.end_lot):
        place = number % MAX_LOTS
        extra = r.lot_unit_cost[place] * charged_share(r, r.lot_account[place]) - oldest
        r.listed_units += r.lot_units[place]
        r.listed_extra_cost += r.lot_units[place] * extra
        r.output_extra_cost = extra  # Output joins the last lot.
    r.oldest_lot_changed = False


@inlined
def take_payment_by_lot(r: Lots, units: float, price: float, from_stock: bool, left: float) -> None:
    """Take payment for a sale that may span several lots. `left` is the units held after it."""
    if oldest_lot_is_gone(r, left):
        units = _sell_out_lots(r, units, price, from_stock, left)
    take_payment(r, lump(r, units * price), lump(r, units), from_stock, True)


@compiled
def _sell_out_lots(r: Lots, units: float, price: float, from_stock: bool, left: float) -> float:
    """Returns the units that come from the lot that is then the oldest."""
    while oldest_lot_is_gone(r, left):
        last_units = min(left + units - queued_units(r), units)
        if last_units > r.quantity_tolerance:
            take_payment(r, lump(r, last_units * price), lump(r, last_units), from_stock, True)
            units -= last_units
        _move_to_next_lot(r)
    return units
