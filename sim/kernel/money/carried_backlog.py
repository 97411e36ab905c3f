"""Under `cycle_settles = "end"`, the backlog that a cycle leaves is valued in that cycle.

It is bought and sold in the next one, whose books are discounted to a later start. In the steady
state every cycle takes over as much as it leaves, so it is enough to discount those amounts by one
more cycle. They are found as the change in the books across the purchase or the sale.
"""

from typing import Annotated

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Discrete
from lotsim.kernel.ledger import FIRST_LINE, TOTALS
from lotsim.kernel.money.charges import Charges
from lotsim.kernel.money.interest import Interest, outstanding


class CarriedBacklog(Charges, Interest):
    settles_at_end: bool
    carried_backlog: Discrete[float]  # those of the last cycle's customers who are still waiting
    cycle_discount: Discrete[float]  # the discount factor over one cycle
    booked: Annotated[Floats, TOTALS]  # working space for the two functions below


@compiled
def _add_books(r: CarriedBacklog, sign: float) -> None:
    for column in range(TOTALS):
        r.booked[column] += sign * r.totals[column]
    revenue, earned, paid = outstanding(r)
    r.booked[Column.REVENUE] += sign * revenue
    r.booked[Column.INTEREST_EARNED] += sign * earned
    r.booked[Column.INTEREST_PAID] += sign * paid


@inlined
def mark_books(r: CarriedBacklog) -> None:
    for column in range(TOTALS):
        r.booked[column] = 0.0
    _add_books(r, -1.0)


@compiled
def value_in_last_cycle(r: CarriedBacklog, share: float) -> None:
    """Discount by one more cycle this share of the money that was booked since `mark_books`."""
    _add_books(r, 1.0)
    change = share * (r.cycle_discount - 1)
    for column in range(Column.REVENUE, Column.SUPPLIED):
        r.totals[column] += change * r.booked[column]
    for line in range(r.lines):
        if r.line_sign[line]:  # A measure is not discounted.
            r.totals[FIRST_LINE + line] += change * r.booked[FIRST_LINE + line]
