"""Interest under `charged_on = "sales"`: each unit sold is charged from its bill's due date.

Which units will be sold is not known while they are held, or before they are made. So the charge up
to the sale is booked at the sale, with the value that it had as it accrued. `receipts.py` does that
for single sales. From the sale until its customer pays, a unit is charged as any receivable is.
"""

from lotsim.columns import Column
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.ledger import Amount, held, spend, times
from lotsim.kernel.money.flows import Flows
from lotsim.kernel.money.lots import MAX_LOTS, queued_units
from lotsim.kernel.money.receipts import interest_since
from lotsim.kernel.rates.program import RowId


@compiled
def sales_interest_at(r: Flows, span: float, node: int) -> Amount:
    """The rate at which sales are charged, at a node of the `span` that was last integrated."""
    cells = r.actual.cells
    time = r.now + (span - cells[RowId.REMAINING + node])
    cost = r.account.unit_cost * cells[RowId.SOLD + node]
    plain, value = times(interest_since(r, r.account.due_date, time), cost)
    return Amount(plain, value * cells[RowId.DISCOUNT + node])


@inlined
def charge_flowing_sales(r: Flows, span: float) -> None:
    for node in range(r.nodes):
        weight = r.actual.cells[RowId.WEIGHT + node]
        spend(r, Column.INTEREST_PAID, times(sales_interest_at(r, span, node), weight))


@compiled
def charge_stock_left(r: Flows) -> None:
    """Stock at the horizon counts as sold then, so that leaving it unsold escapes no interest."""
    cost = max(held(r) - queued_units(r), 0.0) * r.account.unit_cost
    charged = cost * interest_since(r, r.account.due_date, r.now).value
    for number in range(r.first_lot, r.end_lot):
        place = number % MAX_LOTS
        units = r.lot_units[place] + (r.unlisted_output if number == r.end_lot - 1 else 0.0)
        cost = units * r.lot_unit_cost[place]
        charged += cost * interest_since(r, r.lot_due_date[place], r.now).value
    r.totals[Column.INTEREST_PAID] += charged * r.discount
