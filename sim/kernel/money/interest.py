"""Simple interest, earned and charged, as it accrues between events.

On credit, each unit belongs to a bill, which `lots.py` follows. If that bill is due at M, a unit
whose money comes in at a earns on its price from a to M, and is charged on its cost from M to a.
The share of its cost that was paid early is charged from then until a, and that share of its price
earns nothing. Summed over units, interest is earned on the deposits of open accounts, and charged
on the cost of stock and of receivables. `start_bills` has the shares under other conventions.

Under credit until covered, an overdue bill is charged until deposits cover it. Under part payment,
one cash account earns while it is positive and is charged while it is not.
"""

from math import exp, inf
from typing import Any, NamedTuple

from lotsim.columns import Column
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.ledger import MAX_OPEN, Amount, earn, plus, spend, times
from lotsim.kernel.money.bills import (
    PaymentKind,
    amount_owed,
    deposits,
    due_date_of,
    early_share,
    is_open,
)
from lotsim.kernel.money.flows import (
    NOTHING,
    Balances,
    Flows,
    balances,
    deposit_follows_demand,
    total,
)
from lotsim.kernel.money.lots import queued_extra_cost
from lotsim.kernel.money.receipts import (
    ACCOUNT,
    FROM,
    FROM_STOCK,
    MAX_RECEIVABLES,
    UNTIL,
    counts_at_cost,
    delayed_flow_at,
    delayed_rates_after,
    is_banked,
)
from lotsim.kernel.rates.numerics import ABSCISSAS, FEW_NODES, NODES, WEIGHTS, exp_and_integral
from lotsim.kernel.rates.program import RowId
from lotsim.scenario import Scenario


class Interest(Flows):
    interest_from_sale: bool  # what a receipt earns is discounted from when it came in


def pack_interest(r: Any, scenario: Scenario) -> None:
    r["interest_from_sale"] = getattr(scenario.payments, "interest_timing", "") == "sale"


@inlined
def charged_on_stock(r: Interest) -> float:
    """Under supplier credit, the cost that bears interest for each unit held."""
    share = r.charged_before_due if r.account.due < inf else r.charged_while_held
    return r.account.unit_cost * share


@inlined
def interest_on(r: Interest, over: Balances) -> tuple[Amount, Amount]:
    """What is earned, and what is charged. The segment's receipts must not yet be banked."""
    account, time = r.account, over.time
    if r.terms == PaymentKind.PART_PAYMENT:
        balance, loan = plus(times(time, r.cash_account), over.banked), times(time, r.part_payment)
        if r.cash_account < 0:
            return NOTHING, times(plus(loan, times(balance, -1.0)), r.charge_rate)
        return times(balance, r.earn_rate), times(loan, r.charge_rate)

    balance = plus(
        times(time, r.other_deposits + account.backlog_deposit + account.sales_deposit), over.banked
    )
    if r.terms == PaymentKind.CREDIT_UNTIL_COVERED:
        debt = account.debt + r.waiting_debt
        return times(balance, r.earn_rate), times(time, r.charge_rate * debt)
    if deposit_follows_demand(r):
        balance = plus(times(time, r.other_deposits + account.backlog_deposit), over.aged)
    elif r.interest_from_sale:
        opening = r.other_deposits_value + account.sales_deposit_value
        balance = Amount(balance.plain, opening * time.plain + over.banked_value)
    early = early_share(r)
    standing = (
        r.charged_before_due * (r.receivable_cost - r.unbilled) + (1 - early) * r.overdue_cost
    )
    standing += r.paid_ahead + queued_extra_cost(r)
    charged = plus(times(over.held, charged_on_stock(r)), times(time, standing))
    return times(balance, r.earn_rate * (1 - early)), times(
        plus(charged, over.charged), r.charge_rate
    )


@inlined
def accrue_interest(r: Interest, over: Balances) -> None:
    earned, charged = interest_on(r, over)
    earn(r, Column.INTEREST_EARNED, earned)
    spend(r, Column.INTEREST_PAID, charged)
    if r.terms == PaymentKind.CREDIT_UNTIL_COVERED:
        account, span = r.account, over.time.plain
        account.backlog_interest += r.earn_rate * account.backlog_deposit * span
        account.sales_interest += r.earn_rate * (account.sales_deposit * span + over.banked.plain)


@inlined
def awaits_cover(r: Interest) -> bool:
    return r.cash_account < 0 if r.terms == PaymentKind.PART_PAYMENT else r.account.debt > 0


@inlined
def cover_after(r: Interest, span: float, receipts: float, banked: float) -> float:
    """Cash less what it must cover, after `span`. `banked` is as in `Balances`."""
    account = r.account
    if r.terms == PaymentKind.PART_PAYMENT:
        return r.cash_account + receipts
    interest = r.earn_rate * ((account.backlog_deposit + account.sales_deposit) * span + banked)
    return deposits(account) + receipts + interest - amount_owed(r, r.now + span)


@inlined
def cover_after_flows(r: Interest, span: float) -> float:
    """The same, for the span that was last integrated."""
    return cover_after(r, span, total(r, RowId.BANKED).plain, balances(r).banked.plain)


class Outstanding(NamedTuple):
    """What the sales made so far will still bring and cost, in present value."""

    revenue: float
    interest_earned: float
    interest_paid: float


@inlined
def _sum(first: Outstanding, second: Outstanding) -> Outstanding:
    return Outstanding(first[0] + second[0], first[1] + second[1], first[2] + second[2])


@compiled
def outstanding(r: Interest) -> Outstanding:
    """Deposits earn until their bills are due, and customers pay what they owe."""
    account, earned = r.account, 0.0
    if account.due < inf:
        principal = account.backlog_deposit + account.sales_deposit
        principal += 0.0 if account.has_run_out else account.sales_interest
        earned = _earned_until(
            r, account.due, r.now, Amount(principal, account.sales_deposit_value)
        )
    unlisted = Amount(r.other_deposits, r.other_deposits_value)
    for number in range(r.oldest_account, r.end_account):
        if is_open(r, number):
            place = number % MAX_OPEN
            deposit = Amount(r.account_deposit[place], r.account_deposit_value[place])
            earned += _earned_until(r, r.account_due[place], r.now, deposit)
            unlisted = plus(unlisted, times(deposit, -1.0))
    # A tentative advance adds deposits only to the sums, not to their account.
    if r.has_delayed_flow:
        earned += _earned_until(r, due_date_of(r, int(r.delayed_flow[ACCOUNT])), r.now, unlisted)
    found = Outstanding(0.0, earned, 0.0)
    for kind in range(2 if r.pending_due else 0):
        owed, cost = r.pending[kind], r.pending_cost[kind]
        found = _sum(found, _receivable(r, r.pending_due, owed, cost, account.number, kind == 1))
    for invoice in range(r.first_invoice, r.end_invoice):
        place = invoice % MAX_RECEIVABLES
        time, owed, cost = r.invoice_due[place], r.invoice_money[place], r.invoice_cost[place]
        number, from_stock = r.invoice_account[place], r.invoice_from_stock[place] == 1
        found = _sum(found, _receivable(r, time, owed, cost, number, from_stock))
    for flow in range(r.first_delayed_flow, r.end_delayed_flow):
        at = delayed_flow_at(flow)
        start = max(r.delayed_flows[at + FROM], r.now)
        end = min(r.delayed_flows[at + UNTIL], r.now + r.customer_delay)
        if start < end:  # Interest has a kink on the due date.
            kink = min(max(due_date_of(r, int(r.delayed_flows[at + ACCOUNT])), start), end)
            found = _sum(found, _receivable_flow(r, at, start, kink - start))
            found = _sum(found, _receivable_flow(r, at, kink, end - kink))
    return found


@compiled
def _receivable_flow(r: Interest, at: int, start: float, span: float) -> Outstanding:
    number, from_stock = int(r.delayed_flows[at + ACCOUNT]), r.delayed_flows[at + FROM_STOCK] == 1
    found = Outstanding(0.0, 0.0, 0.0)
    for node in range(FEW_NODES, FEW_NODES + NODES):
        x, weight = span * ABSCISSAS[node], span * WEIGHTS[node]
        money, cost = delayed_rates_after(r.delayed_flows, at, start, x)
        part = _receivable(r, start + x, weight * money, weight * cost, number, from_stock)
        found = _sum(found, part)
    return found


@compiled
def _receivable(
    r: Interest, time: float, owed: float, cost: float, number: int, from_stock: bool
) -> Outstanding:
    """A sum that customers pay at `time`, for goods of this cost and account."""
    due, rate, earned, charged = due_date_of(r, number), r.discount_rate, 0.0, 0.0
    money = owed * (1 - r.default_share)
    value = money * r.discount * exp(-rate * (time - r.now))
    if time < due and is_banked(r, from_stock, True):
        deposit = cost * (1 - r.default_share) if counts_at_cost(r, owed) else money
        deposit_value = deposit * r.discount * exp(-rate * (time - r.now))
        earned = _earned_until(r, due, time, Amount(deposit, deposit_value))
    if r.terms == PaymentKind.CREDIT:
        free = (1 - early_share(r)) * exp_and_integral(-rate, min(due, time) - r.now)[1]
        owing = r.charged_while_owed * exp_and_integral(-rate, time - r.now)[1]
        charged = r.charge_rate * cost * r.discount * (owing - free)
    is_revenue = from_stock or not r.backlog_booked_on_demand
    return Outstanding(value if is_revenue else 0.0, earned, charged)


@compiled
def _earned_until(r: Interest, due: float, start: float, deposit: Amount) -> float:
    rate, span = r.discount_rate, due - start
    if r.interest_from_sale:
        balance = deposit.value * span
    else:
        value = deposit.plain * r.discount * exp(-rate * (start - r.now))
        balance = value * exp_and_integral(-rate, span)[1]
    return r.earn_rate * (1 - early_share(r)) * balance
