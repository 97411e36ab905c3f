"""Simple interest, earned and charged, as it accrues between events.

On credit with due date M, a unit whose money comes in at age a earns on its price from a to M, and
is charged on its cost from M to a. The share of its cost that was paid early is charged from then
until a, and that share of its price earns nothing. Summed over units, interest is earned on the
deposits of open accounts, and charged on the cost of stock and of receivables.

Under credit until covered, an overdue bill is charged until deposits cover it. Under part payment,
one cash account earns while it is positive and is charged while it is not.
"""

from math import exp, inf
from typing import Any

from lotsim.sim.columns import Column
from lotsim.sim.kernel.bills import Terms, amount_owed, capitalise_till, deposits, early_share
from lotsim.sim.kernel.flows import (
    NOTHING,
    Balances,
    Flows,
    balances,
    deposit_follows_demand,
    total,
)
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.ledger import Amount, earn, plus, spend, times
from lotsim.sim.kernel.numerics import FEW_LANES, LANES, NODES, WEIGHTS, grow
from lotsim.sim.kernel.program import Rate, Row
from lotsim.sim.kernel.receipts import (
    ACCOUNT,
    FORGOTTEN,
    FROM,
    FROM_STOCK,
    MAX_RECEIVABLES,
    UNTIL,
    echo_after,
    echo_at,
    is_banked,
)
from lotsim.sim.scenario import Scenario


class Interest(Flows):
    interest_from_sale: bool  # what a receipt earns is discounted from when it came in


def pack_interest(w: Any, scenario: Scenario) -> None:
    w["interest_from_sale"] = getattr(scenario.payments, "interest_timing", "") == "sale"


@inlined
def interest_on(w: Interest, over: Balances) -> tuple[Amount, Amount]:
    """What is earned, and what is charged. The stretch's receipts must not yet be banked."""
    account, time = w.account, over.time
    if w.terms == Terms.PART_PAYMENT:
        balance, loan = plus(times(time, w.cash_account), over.banked), times(time, w.part_payment)
        if w.cash_account < 0:
            return NOTHING, times(plus(loan, times(balance, -1.0)), w.charge_rate)
        return times(balance, w.earn_rate), times(loan, w.charge_rate)

    balance = plus(times(time, w.older_deposits + account.lump + account.till), over.banked)
    if w.terms == Terms.CREDIT_UNTIL_COVERED:
        return times(balance, w.earn_rate), times(time, w.charge_rate * account.debt)
    if deposit_follows_demand(w):
        balance = plus(times(time, w.older_deposits), over.aged)
    elif w.interest_from_sale:
        opening = w.older_deposits_value + account.till_value
        balance = Amount(balance.plain, opening * time.plain + over.banked_value)
    early = early_share(w)
    held_cost = w.actual.cells[Rate.UNIT_COST] * (1.0 if account.overdue_since < inf else early)
    standing = early * (w.receivable_cost - account.unbilled) + (1 - early) * w.overdue_cost
    charged = plus(times(over.held, held_cost), times(time, standing + w.paid_ahead))
    return times(balance, w.earn_rate * (1 - early)), times(
        plus(charged, over.charged), w.charge_rate
    )


@inlined
def accrue_interest(w: Interest, over: Balances) -> None:
    earned, charged = interest_on(w, over)
    earn(w, Column.INTEREST_EARNED, earned)
    spend(w, Column.INTEREST_PAID, charged)
    if w.terms == Terms.CREDIT_UNTIL_COVERED:
        account, span = w.account, over.time.plain
        account.lump_interest += w.earn_rate * account.lump * span
        account.till_interest += w.earn_rate * (account.till * span + over.banked.plain)


@inlined
def awaits_cover(w: Interest) -> bool:
    return w.cash_account < 0 if w.terms == Terms.PART_PAYMENT else w.account.debt > 0


@inlined
def cover_after(w: Interest, span: float, receipts: float, banked: float) -> float:
    """Cash less what it must cover, after `span`. `banked` is as in `Balances`."""
    account = w.account
    if w.terms == Terms.PART_PAYMENT:
        return w.cash_account + receipts
    interest = w.earn_rate * ((account.lump + account.till) * span + banked)
    return deposits(account) + receipts + interest - amount_owed(w, w.now + span)


@inlined
def cover_after_flows(w: Interest, span: float) -> float:
    """The same, for the span that was last integrated."""
    return cover_after(w, span, total(w, Row.BANKED).plain, balances(w).banked.plain)


@compiled
def run_account_out(w: Interest) -> None:
    """Book what the newest account has still to bring, past the end of the cycle that is valued."""
    account = w.account
    if account.due < inf:
        capitalise_till(w)
        _earn_until_due(w, w.now, account.lump + account.till, account.till_value)
    for kind in range(2 if w.pending_due else 0):
        _receive_later(w, w.pending_due, w.pending[kind], w.pending_cost[kind], kind == 1)
    for number in range(w.first_debt, w.end_debt):
        place = number % MAX_RECEIVABLES
        if w.debt_account[place] != FORGOTTEN:
            due, from_stock = w.debt_due[place], w.debt_from_stock[place] == 1
            _receive_later(w, due, w.debt_money[place], w.debt_cost[place], from_stock)
    for number in range(w.first_echo, w.end_echo):
        at = echo_at(number)
        start = max(w.echoes[at + FROM], w.now)
        end = min(w.echoes[at + UNTIL], w.now + w.customer_delay)
        middle = min(max(account.due, start), end)  # interest has a kink on the due date
        if w.echoes[at + ACCOUNT] != FORGOTTEN and start < end:
            _hear_later(w, at, start, middle - start)
            _hear_later(w, at, middle, end - middle)


@compiled
def _hear_later(w: Interest, at: int, start: float, span: float) -> None:
    for node in range(FEW_LANES, FEW_LANES + LANES):
        x, weight = span * NODES[node], span * WEIGHTS[node]
        money, cost = echo_after(w.echoes, at, start, x)
        _receive_later(w, start + x, weight * money, weight * cost, w.echoes[at + FROM_STOCK] == 1)


@compiled
def _receive_later(w: Interest, time: float, owed: float, cost: float, from_stock: bool) -> None:
    due, rate = w.account.due if w.account.due < inf else w.now, w.discount_rate
    money = owed * (1 - w.default_share)
    value = money * w.discount * exp(-rate * (time - w.now))
    if from_stock or not w.backlog_booked_on_demand:
        w.totals[Column.REVENUE] += value
    if time < due and w.terms != Terms.PART_PAYMENT and is_banked(w, from_stock, True):
        _earn_until_due(w, time, money, value)
    if w.terms == Terms.CREDIT:
        free = (1 - early_share(w)) * grow(-rate, min(due, time) - w.now)[1]
        charged_time = w.discount * (grow(-rate, time - w.now)[1] - free)
        w.totals[Column.INTEREST_PAID] += w.charge_rate * cost * charged_time


@compiled
def _earn_until_due(w: Interest, start: float, money: float, value: float) -> None:
    rate, span = w.discount_rate, w.account.due - start
    if w.interest_from_sale:
        balance = value * span
    else:
        balance = money * w.discount * exp(-rate * (start - w.now)) * grow(-rate, span)[1]
    w.totals[Column.INTEREST_EARNED] += w.earn_rate * (1 - early_share(w)) * balance
