"""Under `at_horizon = "serve"`, a last order for the customers who wait at the horizon.

It has the costs and the price of a cycle that starts then. It arrives at once with just enough good
units, and bears no interest. Like salvage it is in the ledger, and not in the figures of cash.
"""

from typing import Any

from lotsim.columns import Column
from lotsim.kernel import tolerances as tol
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.ledger import lump, rate_now
from lotsim.kernel.money.bills import book_purchase
from lotsim.kernel.money.charges import book, first_charge_on
from lotsim.kernel.policy.ordering import Ordering
from lotsim.kernel.policy.plan_outline import use_outline
from lotsim.kernel.rates.numerics import NODES
from lotsim.kernel.rates.program import RateId, RowId, Symbol
from lotsim.kernel.rates.system import enter_cycle, set_plan_figures
from lotsim.scenario import Scenario


class ClosingOrder(Ordering):
    serves_at_horizon: bool


def pack_closing_order(r: Any, scenario: Scenario) -> None:
    r["serves_at_horizon"] = scenario.shortage.at_horizon == "serve" and not scenario.is_lasting


@inlined
def needs_closing_order(r: ClosingOrder) -> bool:
    return r.serves_at_horizon and r.backlog > tol.CLOSING_BACKLOG * r.unit_scale


@compiled
def place_closing_order(r: ClosingOrder) -> None:
    """It is part of a settlement, so the cycle under way is put back as it was."""
    s, waiting = r.actual, r.backlog
    cells, start, end = s.cells, s.cycle_start, s.cycle_end
    number, stockout, lot = int(cells[Symbol.CYCLE]), cells[Symbol.STOCKOUT], cells[Symbol.LOT]
    set_plan_figures(s, 0.0)
    units, good_share = waiting, r.yield_share.mean
    for _ in range(2):  # A yield that is a rate can be read only once the cycle has been entered.
        units = cells[Symbol.LOT] = waiting / good_share
        enter_cycle(s, r.cycles + 1, r.now, r.now + s.time_scale, s.time_scale)
        good_share = r.yield_share.mean * rate_now(r, RateId.GOOD_SHARE)
    _charge(r, RowId.ORDERS, 1.0)
    book_purchase(r, lump(r, units * cells[RateId.UNIT_COST]))
    _charge(r, RowId.MADE, units)
    r.backlog = 0.0
    r.totals[Column.SUPPLIED] += waiting
    r.totals[Column.SOLD] += waiting
    has_credit = r.customer_delay > 0 or r.customer_credit > 0
    unpaid = (1 - r.share_at_once) * r.default_share if has_credit else 0.0
    r.totals[Column.REVENUE] += waiting * rate_now(r, RateId.PRICE) * (1 - unpaid) * r.discount
    _charge(r, RowId.SOLD, waiting)
    cells[Symbol.LOT] = lot
    if r.outlines_plans and 0 < number <= r.planned:
        use_outline(r, number)
    enter_cycle(s, number, start, end, stockout)


@compiled
def _charge(r: ClosingOrder, basis: int, units: float) -> None:
    """No customers are still to come, so nothing is spent on advertising."""
    for rate in range(first_charge_on(r, basis), first_charge_on(r, basis + NODES)):
        if r.column[rate] != Column.ADVERTISING:
            book(r, rate, lump(r, units * rate_now(r, rate)))
