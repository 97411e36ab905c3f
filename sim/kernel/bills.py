"""What is owed to the supplier.

Each order's bill is a schedule of payments: instalments ahead of delivery, a share on delivery, and
the rest at the end of the credit period. Cash terms pay it all at once. Each cycle opens an account
for the part on credit, whose deposits earn until it is due. Several may be open at once.
"""

from enum import IntEnum
from math import inf
from typing import Annotated, Any

from lotsim.sim.columns import Column
from lotsim.sim.kernel.charges import Charges
from lotsim.sim.kernel.codes import Event, Fault
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.ledger import MAX_OPEN, Amount, spend
from lotsim.sim.kernel.numerics import grow
from lotsim.sim.kernel.program import Rate
from lotsim.sim.kernel.records import Floats, Fresh, Moving, Queue
from lotsim.sim.kernel.shorthand import Rates
from lotsim.sim.kernel.system import RateWriter

_Slots = Queue[Annotated[Floats, MAX_OPEN]]


class Terms(IntEnum):
    CASH = 0
    CREDIT = 1
    CREDIT_UNTIL_COVERED = 2
    PART_PAYMENT = 3


class Account:
    """The newest cycle's account."""

    due: float  # infinite once that date has come
    bill: float
    unbilled: float  # what a machine has made, less its planned lot, at cost
    owed_cost: float  # the cost of goods whose buyers have not yet paid
    debt: float
    overdue_since: float
    lump: float
    till: float
    till_value: float  # the till, each receipt discounted from its own time
    lump_interest: float
    till_interest: float
    till_is_capitalised: bool


class Bills(Charges):
    terms: int
    counts_purchases: bool
    partial_payment: bool
    earn_rate: float
    charge_rate: float
    part_payment: float
    prepaid_share: float
    prepaid_lead: float
    instalments: int
    delivery_share: float
    account: Moving[Account]
    cash_account: Moving[float]  # under part payment, it takes all receipts and pays all bills
    overdue_cost: Moving[float]  # `owed_cost` of the accounts that have fallen due
    paid_ahead: Fresh[float]  # for goods not yet delivered
    # Earlier accounts stand in a ring, by their numbers. One that is closed is due at infinity.
    account_number: Fresh[int]
    oldest_account: Fresh[int]
    older_deposits: Moving[float]
    older_deposits_value: Moving[float]
    older_due: _Slots
    older_bill: _Slots
    older_deposit: _Slots
    older_deposit_value: _Slots
    older_owed_cost: _Slots
    # Other payments that are still to be made, in no order.
    outlays: Fresh[int]
    outlay_due: _Slots
    outlay: _Slots
    outlay_ahead: _Slots  # the change that it makes to `paid_ahead`


def pack_bills(w: Any, rates: Rates, writer: RateWriter) -> None:
    scenario = rates.real.scenario
    w["terms"] = Terms[scenario.payments.kind.upper()]
    w["counts_purchases"] = scenario.economics.count_purchases
    w["partial_payment"] = getattr(scenario.payments, "partial_payment", False)
    w["instalments"] = getattr(scenario.payments, "instalments", 1)
    names = ("earn_rate", "charge_rate", "prepaid_share", "prepaid_lead", "delivery_share")
    rates.real.fill(w, part_payment="payments.amount", **{x: f"payments.{x}" for x in names})
    writer.add(Rate.UNIT_COST, rates.unit_cost, "economics.unit_cost")
    writer.add(Rate.CREDIT_PERIOD, rates.credit_period, "payments.period")


@inlined
def early_share(w: Bills) -> float:
    """The share of a bill that is paid by the time of delivery."""
    return w.prepaid_share + w.delivery_share


@inlined
def book_purchase(w: Bills, cost: Amount) -> None:
    """Goods are booked as they are ordered or made. On credit, the cash leaves later."""
    if w.counts_purchases:
        w.totals[Column.PRODUCTION] += cost.value
    if w.terms == Terms.CASH:
        w.cash -= cost.plain


@inlined
def pay(w: Bills, amount: float) -> None:
    w.cash -= amount
    w.cash_account -= amount


@compiled
def pay_early_parts(w: Bills, bill: float, delivery: float) -> None:
    """Lay out the instalments and the share on delivery.

    An instalment that falls before the order is paid with it, with interest for the time between.
    """
    part = bill * w.prepaid_share / w.instalments
    for left in range(w.instalments if part else 0, 0, -1):
        due = delivery - w.prepaid_lead * left / w.instalments
        if due < w.now:
            value = w.discount * grow(w.discount_rate, w.now - due)[1]
            interest = w.charge_rate * part
            spend(w, Column.INTEREST_PAID, Amount(interest * (w.now - due), interest * value))
        pay_at(w, due, part, part)
    pay_at(w, delivery, bill * w.delivery_share, -bill * w.prepaid_share)


@compiled
def pay_at(w: Bills, due: float, amount: float, ahead: float) -> None:
    if due <= w.now:
        pay(w, amount)
        w.paid_ahead += ahead
    elif w.outlays == MAX_OPEN:
        w.fault = Fault.TOO_MANY_ACCOUNTS
    else:
        w.outlay_due[w.outlays], w.outlay[w.outlays], w.outlay_ahead[w.outlays] = due, amount, ahead
        w.outlays += 1
        w.due[Event.BILL_DUE] = min(w.due[Event.BILL_DUE], due)


@inlined
def deposits(account: Account) -> float:
    return account.lump + account.till + account.lump_interest + account.till_interest


@inlined
def _empty_deposits(account: Account) -> None:
    account.lump = account.till = account.till_value = 0.0
    account.lump_interest = account.till_interest = 0.0


@inlined
def capitalise_till(w: Bills) -> None:
    """Once a cycle, when stock runs out, the till's interest joins its principal."""
    account = w.account
    if w.terms == Terms.CREDIT_UNTIL_COVERED and not account.till_is_capitalised:
        account.till += account.till_interest
        account.till_interest, account.till_is_capitalised = 0.0, True


@inlined
def amount_owed(w: Bills, time: float) -> float:
    return w.account.debt * (1 + w.charge_rate * (time - w.account.overdue_since))


@inlined
def is_open(w: Bills, number: int) -> bool:
    """Whether the bill of the account with this number is still to fall due."""
    if number == w.account_number:
        return w.account.due < inf
    return number >= w.oldest_account and w.older_due[number % MAX_OPEN] < inf


@compiled
def open_account(w: Bills, bill: float) -> None:
    """Start a cycle's account. The owner makes up any debt, and a bill not yet due waits."""
    account, place = w.account, w.account_number % MAX_OPEN
    if w.terms == Terms.CASH:
        w.oldest_account = w.account_number = w.account_number + 1
        return
    if w.account_number - w.oldest_account == MAX_OPEN:
        w.fault = Fault.TOO_MANY_ACCOUNTS
        return
    capitalise_till(w)
    pay(w, account.debt + account.unbilled + w.part_payment)
    w.older_due[place], w.older_bill[place] = account.due, account.bill
    if account.due < inf:
        w.older_deposit[place] = account.lump + account.till
        w.older_deposit_value[place], w.older_owed_cost[place] = (
            account.till_value,
            account.owed_cost,
        )
        w.older_deposits += account.lump + account.till
        w.older_deposits_value += account.till_value
    w.account_number += 1
    _empty_deposits(account)
    account.debt = account.unbilled = account.owed_cost = 0.0
    account.overdue_since, account.till_is_capitalised = inf, False
    account.bill = bill * (1 - early_share(w)) - w.part_payment
    account.due = w.now + w.actual.cells[Rate.CREDIT_PERIOD]
    w.due[Event.BILL_DUE] = min(w.due[Event.BILL_DUE], account.due)
    _drop_closed_accounts(w)


@inlined
def _drop_closed_accounts(w: Bills) -> None:
    while w.oldest_account < w.account_number and not is_open(w, w.oldest_account):
        w.oldest_account += 1
    if w.oldest_account == w.account_number:  # so that rounding does not pile up
        w.older_deposits = w.older_deposits_value = 0.0


@compiled
def pay_bills(w: Bills) -> None:
    """Make every payment that is due."""
    following = inf
    for place in range(w.outlays - 1, -1, -1):
        if w.outlay_due[place] > w.now:
            following = min(following, w.outlay_due[place])
            continue
        pay_at(w, w.now, w.outlay[place], w.outlay_ahead[place])
        last = w.outlays = w.outlays - 1
        w.outlay_due[place], w.outlay[place] = w.outlay_due[last], w.outlay[last]
        w.outlay_ahead[place] = w.outlay_ahead[last]
    for number in range(w.oldest_account, w.account_number):
        place = number % MAX_OPEN
        if w.older_due[place] <= w.now:
            pay(w, w.older_bill[place])
            w.older_deposits -= w.older_deposit[place]
            w.older_deposits_value -= w.older_deposit_value[place]
            w.overdue_cost += w.older_owed_cost[place]
            w.older_due[place] = inf
        following = min(following, w.older_due[place])
    _drop_closed_accounts(w)
    if w.account.due <= w.now:
        _pay_newest_bill(w)
    w.due[Event.BILL_DUE] = min(following, w.account.due)


@inlined
def _pay_newest_bill(w: Bills) -> None:
    account = w.account
    account.due, account.overdue_since = inf, w.now
    w.overdue_cost += account.owed_cost
    if w.terms != Terms.CREDIT_UNTIL_COVERED:
        pay(w, account.bill)
        _empty_deposits(account)
        return
    account.debt = account.bill
    if deposits(account) >= account.bill:
        cash_covers(w)
    elif w.partial_payment:
        account.debt -= deposits(account)
        pay(w, deposits(account))
        _empty_deposits(account)


@compiled
def cash_covers(w: Bills) -> None:
    """Receipts have caught up with an overdue bill, or with an overdraft."""
    account = w.account
    if w.terms == Terms.PART_PAYMENT:
        w.cash_account = max(w.cash_account, 0.0)
        return
    surplus = max(deposits(account) - amount_owed(w, w.now), 0.0)
    pay(w, account.debt)  # its interest left cash as it accrued
    _empty_deposits(account)
    account.lump, account.debt = surplus, 0.0


@compiled
def revalue_accounts(w: Bills, factor: float, forget: bool) -> None:
    """Move the date to which deposits are discounted, or leave them out of the ledger from now."""
    kept = 0.0 if forget else 1.0
    w.account.till_value *= factor
    w.older_deposits_value *= factor * kept
    w.older_deposits *= kept
    w.overdue_cost *= kept
    w.account.owed_cost *= kept
    for number in range(w.oldest_account, w.account_number):
        place = number % MAX_OPEN
        w.older_deposit_value[place] *= factor * kept
        w.older_deposit[place] *= kept
        w.older_owed_cost[place] *= kept
    if forget:
        _empty_deposits(w.account)
