"""The flows of goods and money in a segment, at its quadrature nodes. Nothing is booked here.

`integrate` fills the rows of the actual system, and `total` integrates any row over the segment.
"""

from math import inf
from typing import NamedTuple

from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.goods.supply import SupplySource
from lotsim.kernel.ledger import Amount, actual_now
from lotsim.kernel.money.bills import PaymentKind
from lotsim.kernel.money.lots import Lots
from lotsim.kernel.money.receipts import (
    FROM_STOCK,
    deferred_share,
    delayed_rates_after,
    deposit_per_unit,
    is_banked,
)
from lotsim.kernel.rates.motion import integrate_levels, rejects_at, sample
from lotsim.kernel.rates.numerics import (
    ABSCISSAS,
    NODES,
    WEIGHTS,
    exp_and_integral,
    rule_start,
    running_integral,
)
from lotsim.kernel.rates.program import RateId, RowId, Symbol

NOTHING = Amount(0.0, 0.0)


class Flows(Lots, SupplySource):
    nodes: int  # how many the last call of `integrate` used


class Balances(NamedTuple):
    """Integrals over a segment of what interest runs on."""

    time: Amount
    held: Amount
    banked: Amount  # the running total of the segment's receipts that join a balance
    banked_value: float  # the same, each receipt discounted from its own time
    charged: Amount  # the running change in the costs that are charged for, stock apart
    aged: Amount  # price times demand rate times the time on sale


@inlined
def sells_from_stock(r: Flows) -> bool:
    return r.actual.stocked or not r.actual.backlogs


@inlined
def has_flowing_sales(r: Flows) -> bool:
    """Under single customers, only a machine that serves a backlog sells as a flow."""
    s = r.actual
    return s.fluid_demand if s.stocked else s.output_rate != RateId.NOTHING or s.reworking > 0


@inlined
def deposit_follows_demand(r: Flows) -> bool:
    """Whether a `rate_times_age` deposit is still growing."""
    is_selling = r.actual.stocked and not r.account.has_run_out
    return r.deposit_is_rate_times_age and is_selling and r.account.due < inf


@inlined
def needs_price(r: Flows) -> bool:
    books_demand = r.backlog_booked_on_demand and r.actual.fluid_demand
    return has_flowing_sales(r) or books_demand or deposit_follows_demand(r)


@inlined
def kept_share(r: Flows, rate: float) -> float:
    """The share of a machine's output that is held: bad units vanish unless they are reworked.

    `rate` is the value of `RateId.GOOD_SHARE`.
    """
    return 1.0 if r.rework_rate else r.actual.good_share * rate


@inlined
def charged_on_output(r: Flows, rate: float) -> float:
    """The change in the cost that bears interest for each unit made, beyond its part in stock.

    Stock is valued on the oldest lot's terms, but output may join a lot on other terms. And any
    share that was prepaid now counts as stock, not as a prepayment.
    """
    paid_ahead = r.charged_before_due * r.actual.cells[RateId.UNIT_COST]
    return float(kept_share(r, rate) * r.output_extra_cost - paid_ahead)


@compiled
def integrate(r: Flows, span: float, nodes: int) -> None:
    """Fill the rows for the next `span`, which lies within the segment."""
    s, first, r.nodes = actual_now(r), rule_start(nodes), nodes
    cells, rate = s.cells, r.discount_rate
    integrate_levels(s, span, nodes)
    if r.rework_rate:
        running_integral(cells, RowId.MADE, RowId.RUNNING, span, nodes)
        for node in range(nodes):
            cells[RowId.GAIN + node] = rejects_at(s, node)
        running_integral(cells, RowId.GAIN, RowId.FACTOR, span, nodes)
    end_discount = r.discount * exp_and_integral(-rate, span)[0]
    for node in range(nodes):
        x = span * ABSCISSAS[first + node]
        growth, remaining_value = exp_and_integral(rate, span - x)
        cells[RowId.WEIGHT + node] = span * WEIGHTS[first + node]
        cells[RowId.DISCOUNT + node] = end_discount * growth
        cells[RowId.REMAINING + node] = span - x
        cells[RowId.REMAINING_VALUE + node] = end_discount * remaining_value
        cells[RowId.TIME + node], cells[RowId.REWORKED + node] = 1.0, s.reworking
        spoiled = 0.0
        for at in (node, node + NODES):
            spoiled += max(cells[RowId.DECAY + at], 0.0) * cells[RowId.OWNED + at]
        defective = r.defective - s.reworking * x
        if r.rework_rate:
            defective += (1 - s.good_share) * cells[RowId.RUNNING + node]
            defective += cells[RowId.FACTOR + node]
        cells[RowId.SPOILED + node] = spoiled
        cells[RowId.OWNED_HELD + node] = cells[RowId.OWNED + node] + defective
        cells[RowId.HELD + node] += defective
    _money_rows(r, span)


@inlined
def _money_rows(r: Flows, span: float) -> None:
    s, nodes, later = r.actual, r.nodes, deferred_share(r)
    early, overdue = r.charged_before_due, r.charged_while_owed
    cells, is_open = s.cells, r.account.due < inf
    sample(s, RateId.PRICE if needs_price(r) else RateId.NOTHING, nodes, RowId.PRICE)
    sample(s, RateId.DEMAND if deposit_follows_demand(r) else RateId.NOTHING, nodes, RowId.AGED)
    banked = 1 - later if is_banked(r, sells_from_stock(r), is_open) else 0.0
    sold_cost = later * r.account.unit_cost * (early if is_open else overdue)
    is_counted = r.has_delayed_flow and r.terms == PaymentKind.CREDIT
    late_banked = is_counted and is_banked(
        r, r.delayed_flow[FROM_STOCK] == 1, r.delayed_account_is_open
    )
    late_charged = (early if r.delayed_account_is_open else overdue) if is_counted else 0.0
    age_offset = s.cycle_start - r.account.on_sale_since
    for node in range(nodes):
        late = late_cost = 0.0
        if r.has_delayed_flow:
            late, late_cost = delayed_rates_after(
                r.delayed_flow, 0, r.now, span - cells[RowId.REMAINING + node]
            )
        price, sold = cells[RowId.PRICE + node], cells[RowId.SOLD + node]
        cells[RowId.SALES + node] = price * sold
        cells[RowId.LATE + node], cells[RowId.LATE_COST + node] = late, late_cost
        worth, late_worth = deposit_per_unit(r, price), late_cost if r.deposits_unit_cost else late
        cells[RowId.BANKED + node] = (
            banked * worth * sold + late_banked * (1 - r.default_share) * late_worth
        )
        made_cost = charged_on_output(r, cells[RowId.GOOD_SHARE + node]) * cells[RowId.MADE + node]
        cells[RowId.CHARGED + node] = sold_cost * sold - late_charged * late_cost + made_cost
        demand = cells[RowId.AGED + node] + cells[RateId.STOCK_EFFECT] * cells[RowId.SHELF + node]
        on_sale_for = cells[RowId.AGE + node] + age_offset
        cells[RowId.AGED + node] = worth * cells[Symbol.DEMAND_FACTOR] * demand * on_sale_for


@compiled
def total_of_product(r: Flows, row: int, other: int) -> Amount:
    cells, plain, value = r.actual.cells, 0.0, 0.0
    for node in range(r.nodes):
        part = cells[RowId.WEIGHT + node] * cells[row + node] * cells[other + node]
        plain += part
        value += part * cells[RowId.DISCOUNT + node]
    return Amount(plain, value)


@inlined
def total(r: Flows, row: int) -> Amount:
    return total_of_product(r, row, RowId.TIME)


@inlined
def _integral_of_running_total(r: Flows, row: int) -> Amount:
    """The integral of a row's running total. Each unit counts for the time left after it."""
    plain = total_of_product(r, row, RowId.REMAINING).plain
    return Amount(plain, total_of_product(r, row, RowId.REMAINING_VALUE).plain)


@compiled
def balances(r: Flows) -> Balances:
    return Balances(
        total(r, RowId.TIME),
        total(r, RowId.HELD),
        _integral_of_running_total(r, RowId.BANKED),
        total_of_product(r, RowId.BANKED, RowId.REMAINING).value,
        _integral_of_running_total(r, RowId.CHARGED),
        total(r, RowId.AGED),
    )
