"""What customers pay, and when.

A sale at time t, in a cycle that began at c, is paid on one schedule: a share at once, and the rest
at max(t + delay, c + customer_credit), less the share that is never paid. Without credit all is
paid at once. Revenue is booked as the money comes in.

Under a delay, a single sale leaves an invoice. A flow of sales comes back as a *delayed flow* of
receipts: each segment's sales are stored as a Legendre series, and replayed after the delay.
"""

from math import inf
from typing import Annotated, Any

from lotsim.array_types import Floats, Integers
from lotsim.columns import Column
from lotsim.kernel.codes import Event, Fault
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Continuous, Discrete, Queue
from lotsim.kernel.ledger import MAX_OPEN, Amount, earn, lump, note_low, spend, times
from lotsim.kernel.money.bills import Bills, PaymentKind, add_deposit, early_share, is_open
from lotsim.kernel.rates.numerics import NODES, exp_and_integral, series_at, to_series
from lotsim.kernel.rates.program import RateId, RowId
from lotsim.kernel.rates.shorthand import Rates
from lotsim.kernel.rates.system import RateWriter
from lotsim.scenario import Cycle

MAX_RECEIVABLES = 2**16

# The words of a delayed flow: its first and last time; the width on which its series were fitted;
# its account; whether the sales were from stock; and the series of the money and the goods' cost.
FROM, UNTIL, _WIDTH, ACCOUNT, FROM_STOCK, _MONEY = range(6)
_COST = _MONEY + NODES
_FLOW_WORDS = _COST + NODES


class Receipts(Bills):
    customer_credit: float
    customer_delay: float
    share_at_once: float
    default_share: float
    deposit_is_rate_times_age: bool
    backlog_booked_on_demand: bool
    backlog_earns: bool
    deposits_unit_cost: bool  # there is no price, so a sale counts for interest at its cost
    receivable: Continuous[float]  # all that customers owe
    receivable_cost: Continuous[float]
    # What this cycle's customers will all pay on one date, for goods from stock and for a backlog.
    pending_due: Discrete[float]  # 0 if they pay at once
    pending: Continuous[Annotated[Floats, 2]]
    pending_cost: Continuous[Annotated[Floats, 2]]
    # A ring buffer of invoices, in the order of their dates.
    first_invoice: Discrete[int]
    end_invoice: Discrete[int]
    invoice_due: Queue[Annotated[Floats, MAX_RECEIVABLES]]
    invoice_money: Queue[Annotated[Floats, MAX_RECEIVABLES]]
    invoice_cost: Queue[Annotated[Floats, MAX_RECEIVABLES]]
    invoice_account: Queue[Annotated[Integers, MAX_RECEIVABLES]]
    invoice_from_stock: Queue[Annotated[Integers, MAX_RECEIVABLES]]
    # A ring buffer of delayed flows, and a copy of the first.
    first_delayed_flow: Discrete[int]
    end_delayed_flow: Discrete[int]
    delayed_flows: Queue[Annotated[Floats, MAX_OPEN * _FLOW_WORDS]]
    delayed_flow: Annotated[Floats, _FLOW_WORDS]
    has_delayed_flow: Discrete[bool]  # the first is flowing in now
    delayed_account_is_open: Discrete[bool]


def pack_receipts(r: Any, rates: Rates, writer: RateWriter) -> None:
    scenario, names = rates.reader.scenario, ("customer_credit", "customer_delay", "default_share")
    paths = {name: f"payments.{name}" for name in names}
    rates.reader.fill(r, share_at_once="payments.customer_share_at_once", **paths)
    r["deposit_is_rate_times_age"] = getattr(scenario.payments, "deposit", "") == "rate_times_age"
    r["backlog_earns"] = getattr(scenario.payments, "backlog_earns", False)
    r["deposits_unit_cost"] = scenario.deposits_unit_cost
    on_demand = (
        scenario.shortage.cycle_revenue_at == "demand" and scenario.shortage.kind == "backlog"
    )
    r["backlog_booked_on_demand"] = on_demand and isinstance(scenario.horizon, Cycle)
    writer.add(RateId.PRICE, rates.price, "economics.price")


@inlined
def deferred_share(r: Receipts) -> float:
    """The share of a sale made now that is paid later."""
    return 1 - r.share_at_once if r.customer_delay or r.pending_due else 0.0


@inlined
def is_banked(r: Receipts, from_stock: bool, account_is_open: bool) -> bool:
    """Whether a receipt joins a balance on which interest runs."""
    if r.terms == PaymentKind.CREDIT:
        earns = not r.deposit_is_rate_times_age if from_stock else r.backlog_earns
        return earns and account_is_open
    return r.terms != PaymentKind.CASH


@inlined
def cost_of_sale(r: Receipts) -> float:
    """The unit cost of what is being sold. Part payment follows no lots, and takes the cycle's."""
    is_pooled = r.terms == PaymentKind.PART_PAYMENT
    return float(r.actual.cells[RateId.UNIT_COST] if is_pooled else r.account.unit_cost)


@inlined
def deposit_per_unit(r: Receipts, price: float) -> float:
    return cost_of_sale(r) if r.deposits_unit_cost else price


@inlined
def counts_at_cost(r: Receipts, money: float) -> bool:
    """Whether a sale deposits its cost. Defective units and a user's process have own prices."""
    return r.deposits_unit_cost and not money


@inlined
def interest_since(r: Receipts, due_date: float, time: float) -> Amount:
    """The charge on a unit of cost from a due date to `time`, with its value at that time."""
    span, rate = max(time - due_date, 0.0), r.charge_rate * (1 - early_share(r))
    return Amount(rate * span, rate * exp_and_integral(r.discount_rate, span)[1])


@inlined
def take_payment(r: Receipts, sales: Amount, sold: Amount, from_stock: bool, at_once: bool) -> None:
    """Customers take delivery of goods, in one lump or as a flow."""
    later, money = deferred_share(r), sales.plain
    if later:
        cost = later * sold.plain * cost_of_sale(r)
        _defer(r, later * sales.plain, cost, from_stock, at_once)
        sales = times(sales, 1 - later)
    if from_stock or not r.backlog_booked_on_demand:
        earn(r, Column.REVENUE, sales)
    if r.terms == PaymentKind.CASH:
        return
    if counts_at_cost(r, money):
        sales = times(sold, (1 - later) * cost_of_sale(r))
    _deposit(r, sales, from_stock, at_once)
    if r.charges_sales and at_once:  # `sales_interest.py` charges a flow.
        _charge_sale(r, sold.plain)


@compiled
def _charge_sale(r: Receipts, units: float) -> None:
    plain, value = times(interest_since(r, r.account.due_date, r.now), units * r.account.unit_cost)
    spend(r, Column.INTEREST_PAID, Amount(plain, value * r.discount))
    note_low(r, r.cash)


@inlined
def _deposit(r: Receipts, amount: Amount, from_stock: bool, at_once: bool) -> None:
    """Money comes in on the selling account."""
    if r.terms == PaymentKind.PART_PAYMENT:
        r.cash_account += amount.plain
    elif is_banked(r, from_stock, r.account.due < inf):
        # A `rate_times_age` deposit overwrites that of sales, so the backlog's is kept apart.
        is_apart = r.deposit_is_rate_times_age if r.terms == PaymentKind.CREDIT else at_once
        if is_apart and not from_stock:
            r.account.backlog_deposit += amount.plain
        else:
            r.account.sales_deposit += amount.plain
            r.account.sales_deposit_value += amount.value


@compiled
def _defer(r: Receipts, money: float, cost: float, from_stock: bool, at_once: bool) -> None:
    r.receivable += money
    _change_owed_cost(r, r.account.number, r.account.due < inf, cost)
    # Priced sales may not be pooled with those that count at cost.
    if r.pending_due and not (r.deposits_unit_cost and money):
        r.pending[1 if from_stock else 0] += money
        r.pending_cost[1 if from_stock else 0] += cost
    elif at_once:
        _queue_invoice(r, max(r.now + r.customer_delay, r.pending_due), money, cost, from_stock)


@compiled
def _change_owed_cost(r: Receipts, number: int, account_is_open: bool, cost: float) -> None:
    r.receivable_cost += cost
    if not account_is_open:
        r.overdue_cost += cost
    elif not r.is_tentative:
        r.account_owed_cost[number % MAX_OPEN] += cost


@compiled
def _queue_invoice(r: Receipts, due: float, money: float, cost: float, from_stock: bool) -> None:
    if r.end_invoice - r.first_invoice == MAX_RECEIVABLES:
        r.fault = Fault.TOO_MANY_RECEIVABLES
    elif money or cost:
        place = r.end_invoice % MAX_RECEIVABLES
        r.invoice_due[place], r.invoice_money[place], r.invoice_cost[place] = due, money, cost
        r.invoice_account[place], r.invoice_from_stock[place] = r.account.number, from_stock
        r.end_invoice += 1
        r.due[Event.CUSTOMERS_PAY] = min(r.due[Event.CUSTOMERS_PAY], due)


@compiled
def collect(
    r: Receipts, owed: Amount, cost: Amount, number: int, still_open: bool, from_stock: bool
) -> None:
    """What was owed for the sales of one account falls due."""
    paid = times(owed, 1 - r.default_share)
    r.receivable -= owed.plain
    _change_owed_cost(r, number, still_open, -cost.plain)
    if from_stock or not r.backlog_booked_on_demand:
        earn(r, Column.REVENUE, paid)
    if counts_at_cost(r, owed.plain):
        paid = times(cost, 1 - r.default_share)
    if number == r.account.number:
        _deposit(r, paid, from_stock, True)
    elif still_open and is_banked(r, from_stock, True):
        add_deposit(r, number, paid)


@compiled
def renew_customer_credit(r: Receipts, due: float) -> None:
    """Queue what is pending. Those who buy from now on pay at `due`, or at once if that is 0."""
    for kind in range(1, -1, -1):
        _queue_invoice(r, r.pending_due, r.pending[kind], r.pending_cost[kind], kind == 1)
        r.pending[kind] = r.pending_cost[kind] = 0.0
    r.pending_due = due
    if due:
        r.due[Event.CUSTOMERS_PAY] = min(r.due[Event.CUSTOMERS_PAY], due)


@compiled
def customers_pay(r: Receipts) -> None:
    """Collect all that is due, move on to the present delayed flow, and set the next date."""
    if 0 < r.pending_due <= r.now:
        renew_customer_credit(r, 0.0)
    following = r.pending_due if r.pending_due else inf
    while r.first_invoice < r.end_invoice:
        place = r.first_invoice % MAX_RECEIVABLES
        if r.invoice_due[place] > r.now:
            following = min(following, r.invoice_due[place])
            break
        number, from_stock = r.invoice_account[place], r.invoice_from_stock[place] == 1
        owed, cost = lump(r, r.invoice_money[place]), lump(r, r.invoice_cost[place])
        collect(r, owed, cost, number, is_open(r, number), from_stock)
        r.first_invoice += 1
    while (
        r.first_delayed_flow < r.end_delayed_flow
        and r.delayed_flows[delayed_flow_at(r.first_delayed_flow) + UNTIL] <= r.now
    ):
        r.first_delayed_flow += 1
    r.has_delayed_flow = False
    if r.first_delayed_flow < r.end_delayed_flow:
        for word in range(_FLOW_WORDS):
            r.delayed_flow[word] = r.delayed_flows[delayed_flow_at(r.first_delayed_flow) + word]
        r.has_delayed_flow = r.delayed_flow[FROM] <= r.now
        r.delayed_account_is_open = is_open(r, int(r.delayed_flow[ACCOUNT]))
        following = min(following, r.delayed_flow[UNTIL if r.has_delayed_flow else FROM])
    r.due[Event.CUSTOMERS_PAY] = following


@inlined
def delayed_flow_at(number: int) -> int:
    return number % MAX_OPEN * _FLOW_WORDS


@compiled
def record_delayed_flow(r: Receipts, span: float, from_stock: bool) -> None:
    """End the last segment's delayed flow here, and store one for the next `span` from the rows."""
    cells, delayed_flows, paid_from = r.actual.cells, r.delayed_flows, r.now + r.customer_delay
    if r.first_delayed_flow < r.end_delayed_flow:
        last = delayed_flow_at(r.end_delayed_flow - 1)
        delayed_flows[last + UNTIL] = min(delayed_flows[last + UNTIL], paid_from)
        if delayed_flows[last + UNTIL] <= delayed_flows[last + FROM]:
            r.end_delayed_flow -= 1
    if r.end_delayed_flow - r.first_delayed_flow == MAX_OPEN:
        r.fault = Fault.TOO_MANY_RECEIVABLES
    elif span > 0:
        at, later = delayed_flow_at(r.end_delayed_flow), deferred_share(r)
        delayed_flows[at + FROM] = paid_from
        delayed_flows[at + UNTIL] = paid_from + span
        delayed_flows[at + _WIDTH] = span
        delayed_flows[at + ACCOUNT], delayed_flows[at + FROM_STOCK] = r.account.number, from_stock
        for row, words in ((RowId.SALES, at + _MONEY), (RowId.SOLD, at + _COST)):
            to_series(cells, row, RowId.SERIES)
            factor = later if row == RowId.SALES else later * r.account.unit_cost
            for degree in range(NODES):
                delayed_flows[words + degree] = factor * cells[RowId.SERIES + degree]
        r.end_delayed_flow += 1
    customers_pay(r)


@compiled
def delayed_rates_after(words: Floats, at: int, now: float, x: float) -> tuple[float, float]:
    """The rates at which money falls due x after `now`, and the cost of the goods behind it."""
    share = min(max(((now - words[at + FROM]) + x) / words[at + _WIDTH], 0.0), 1.0)
    return series_at(words, at + _MONEY, share)[0], series_at(words, at + _COST, share)[0]
