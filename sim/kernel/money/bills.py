"""What is owed to the supplier.

Each order's bill is a schedule of payments: instalments ahead of delivery, a share on delivery, and
the rest at the end of the credit period. Cash terms pay it all at once. The part on credit has an
account, whose deposits earn until it is due. Several may be open at once, and `lots.py` says whose
goods are being sold.
"""

from enum import IntEnum
from math import inf
from typing import Annotated, Any

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.kernel.codes import Event, Fault
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Continuous, Discrete, Queue
from lotsim.kernel.ledger import MAX_OPEN, Amount, Ledger, spend
from lotsim.kernel.rates.numerics import exp_and_integral
from lotsim.kernel.rates.program import RateId
from lotsim.kernel.rates.shorthand import Rates
from lotsim.kernel.rates.system import RateWriter

_Slots = Queue[Annotated[Floats, MAX_OPEN]]
NO_ACCOUNT = -1
"""The account of goods that are already paid for, such as opening stock."""


class PaymentKind(IntEnum):
    CASH = 0
    CREDIT = 1
    CREDIT_UNTIL_COVERED = 2
    PART_PAYMENT = 3


class Account:
    """The *selling account*: that of the oldest lot in stock, which takes all receipts.

    It changes with every sale, so it is kept outside the ring of accounts.
    """

    number: int
    unit_cost: float
    on_sale_since: float
    due_date: float  # of its bill, even if that date has passed
    due: float  # infinite once that date has come
    bill: float  # only under `credit_until_covered`, where its own receipts must cover it
    debt: float  # what is overdue of that bill
    overdue_since: float
    backlog_deposit: float  # receipts from waiting customers whom a delivery served at once
    sales_deposit: float  # all other receipts
    sales_deposit_value: float  # the same, each discounted from its own time
    backlog_interest: float
    sales_interest: float
    has_run_out: bool  # its stock has run out once, although noise may bring a little more


class Bills(Ledger):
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
    charges_sales: bool  # the share on credit is charged on units sold, not on stock
    charges_early_until_sale: bool
    # The shares of a unit's cost that bear interest: before its bill is due, and after that while
    # it is held and while its customer owes for it. `start_bills` sets them.
    charged_before_due: float
    charged_while_held: float
    charged_while_owed: float
    account: Continuous[Account]
    cash_account: Continuous[float]  # under part payment, it takes all receipts and pays all bills
    unbilled: Continuous[float]  # what a machine has made, less its planned lot, at cost
    overdue_cost: Continuous[float]  # `account_owed_cost` of the accounts that have fallen due
    waiting_debt: Discrete[float]  # overdue bills whose goods have yet to go on sale and cover them
    paid_ahead: Discrete[float]  # for goods not yet delivered
    # A ring buffer of all accounts, by number. Once one has fallen due, its date is infinite.
    oldest_account: Discrete[int]
    end_account: Discrete[int]
    account_date: _Slots  # the start of the cycle that it is for
    account_due: _Slots
    account_overdue_since: _Slots
    account_bill: _Slots  # what is still to be paid
    account_owed_cost: _Slots  # the cost of goods whose buyers have not yet paid
    # Deposits beside those of the selling account, and their sums.
    account_deposit: _Slots
    account_deposit_value: _Slots
    other_deposits: Continuous[float]
    other_deposits_value: Continuous[float]
    # Other payments that are still to be made, in no order.
    outlays: Discrete[int]
    outlay_due: _Slots
    outlay: _Slots
    outlay_ahead: _Slots  # the change that it makes to `paid_ahead`


def pack_bills(r: Any, rates: Rates, writer: RateWriter) -> None:
    scenario = rates.reader.scenario
    r["terms"] = PaymentKind[scenario.payments.kind.upper()]
    r["counts_purchases"] = scenario.economics.count_purchases
    r["partial_payment"] = getattr(scenario.payments, "partial_payment", False)
    r["instalments"] = getattr(scenario.payments, "instalments", 1)
    r["charges_sales"] = getattr(scenario.payments, "charged_on", "") == "sales"
    until = getattr(scenario.payments, "early_charged_until", "sale")
    r["charges_early_until_sale"] = until == "sale"
    names = ("earn_rate", "charge_rate", "prepaid_share", "prepaid_lead", "delivery_share")
    rates.reader.fill(r, part_payment="payments.amount", **{x: f"payments.{x}" for x in names})
    writer.add(RateId.UNIT_COST, rates.unit_cost, "economics.unit_cost")
    writer.add(RateId.CREDIT_PERIOD, rates.credit_period, "payments.period")


@inlined
def early_share(r: Bills) -> float:
    """The share of a bill that is paid by the time of delivery."""
    return r.prepaid_share + r.delivery_share


@inlined
def start_bills(r: Bills) -> None:
    """The shares of a bill may be drawn, so what follows from them is found in each replication."""
    early = early_share(r)
    r.charged_before_due = early if r.charges_early_until_sale else 0.0
    r.charged_while_owed = 1.0 if r.charges_early_until_sale else 1 - early
    r.charged_while_held = r.charged_before_due if r.charges_sales else r.charged_while_owed


@inlined
def book_purchase(r: Bills, cost: Amount) -> None:
    """Goods are booked as they are ordered or made. On credit, the cash leaves later."""
    if r.counts_purchases:
        r.totals[Column.PRODUCTION] += cost.value
    if r.terms == PaymentKind.CASH:
        r.cash -= cost.plain


@inlined
def pay(r: Bills, amount: float) -> None:
    r.cash -= amount
    r.cash_account -= amount


@compiled
def pay_early_parts(r: Bills, bill: float, delivery: float) -> None:
    """Lay out the instalments and the share on delivery.

    An instalment that falls before the order is paid with it, with interest for the time between.
    """
    part = bill * r.prepaid_share / r.instalments
    for left in range(r.instalments if part else 0, 0, -1):
        due = delivery - r.prepaid_lead * left / r.instalments
        if due < r.now:
            value = r.discount * exp_and_integral(r.discount_rate, r.now - due)[1]
            interest = r.charge_rate * part
            spend(r, Column.INTEREST_PAID, Amount(interest * (r.now - due), interest * value))
        pay_at(r, due, part, part)
    pay_at(r, delivery, bill * r.delivery_share, -bill * r.prepaid_share)


@compiled
def pay_at(r: Bills, due: float, amount: float, ahead: float) -> None:
    if due <= r.now:
        pay(r, amount)
        r.paid_ahead += ahead
    elif r.outlays == MAX_OPEN:
        r.fault = Fault.TOO_MANY_ACCOUNTS
    else:
        r.outlay_due[r.outlays], r.outlay[r.outlays], r.outlay_ahead[r.outlays] = due, amount, ahead
        r.outlays += 1
        r.due[Event.BILL_DUE] = min(r.due[Event.BILL_DUE], due)


@inlined
def deposits(account: Account) -> float:
    principal = account.backlog_deposit + account.sales_deposit
    return principal + account.backlog_interest + account.sales_interest


@inlined
def _empty_deposits(account: Account) -> None:
    account.backlog_deposit = account.sales_deposit = account.sales_deposit_value = 0.0
    account.backlog_interest = account.sales_interest = 0.0


@inlined
def capitalise_interest(r: Bills) -> None:
    """When an account's stock first runs out, the interest on its sales joins the principal."""
    account = r.account
    if r.terms == PaymentKind.CREDIT_UNTIL_COVERED and not account.has_run_out:
        account.sales_deposit += account.sales_interest
        account.sales_interest, account.has_run_out = 0.0, True


@inlined
def amount_owed(r: Bills, time: float) -> float:
    return r.account.debt * (1 + r.charge_rate * (time - r.account.overdue_since))


@inlined
def is_open(r: Bills, number: int) -> bool:
    """Whether the bill of the account with this number is still to fall due."""
    return number >= r.oldest_account and r.account_due[number % MAX_OPEN] < inf


@inlined
def date_of(r: Bills, number: int) -> float:
    return float(r.account_date[number % MAX_OPEN]) if is_open(r, number) else r.now


@inlined
def due_date_of(r: Bills, number: int) -> float:
    """Now, if that date has passed."""
    return float(r.account_due[number % MAX_OPEN]) if is_open(r, number) else r.now


@inlined
def stated_due_date(r: Bills, number: int) -> float:
    """Past or to come. Goods that are already paid for count as due on arrival, which is now."""
    if number == NO_ACCOUNT or is_open(r, number):
        return due_date_of(r, number)
    return float(r.account_overdue_since[number % MAX_OPEN])


@inlined
def charged_share(r: Bills, number: int) -> float:
    """The share of the cost of an account's stock that bears interest."""
    return r.charged_before_due if is_open(r, number) else r.charged_while_held


@compiled
def open_account(r: Bills, on_credit: float, date: float, arrival: float) -> int:
    """Enter a bill, whose credit runs from `date` or an earlier `arrival`. Returns its number."""
    number, place = r.end_account, r.end_account % MAX_OPEN
    if number - r.oldest_account == MAX_OPEN:
        r.fault = Fault.TOO_MANY_ACCOUNTS
        return NO_ACCOUNT
    r.end_account += 1
    r.account_date[place], r.account_bill[place] = date, on_credit
    r.account_due[place] = max(min(date, arrival) + r.actual.cells[RateId.CREDIT_PERIOD], r.now)
    r.account_deposit[place] = r.account_deposit_value[place] = r.account_owed_cost[place] = 0.0
    r.due[Event.BILL_DUE] = min(r.due[Event.BILL_DUE], r.account_due[place])
    return number


@inlined
def start_selling(r: Bills, number: int, unit_cost: float, on_sale_since: float) -> None:
    account, place = r.account, number % MAX_OPEN
    account.number, account.unit_cost, account.on_sale_since = number, unit_cost, on_sale_since
    account.due = r.account_due[place] if is_open(r, number) else inf
    if r.terms != PaymentKind.CREDIT_UNTIL_COVERED or number < r.oldest_account:
        return
    account.bill, r.account_bill[place] = r.account_bill[place], 0.0
    if account.due == inf:
        account.debt, account.overdue_since = account.bill, r.account_overdue_since[place]
        r.waiting_debt = max(r.waiting_debt - account.bill, 0.0)
        _drop_closed_accounts(r)


@inlined
def stop_selling(r: Bills) -> None:
    """Close the selling account. The owner pays any overdue debt.

    A bill that is not yet due is paid on its date, and its deposits go on earning until then.
    """
    account = r.account
    capitalise_interest(r)
    pay(r, account.debt)
    if account.due < inf:
        add_deposit(
            r,
            account.number,
            Amount(account.backlog_deposit + account.sales_deposit, account.sales_deposit_value),
        )
        if account.bill:
            pay_at(r, account.due, account.bill, 0.0)
    _empty_deposits(account)
    account.bill = account.debt = 0.0
    account.overdue_since, account.has_run_out = inf, False


@inlined
def take_surplus(r: Bills) -> None:
    """As a cycle starts, withdraw what is left in an account whose bill has been paid."""
    if r.terms == PaymentKind.CREDIT_UNTIL_COVERED and r.account.due == inf and not r.account.debt:
        _empty_deposits(r.account)


@inlined
def add_deposit(r: Bills, number: int, amount: Amount) -> None:
    """Add to an open account other than the selling one."""
    r.other_deposits += amount.plain
    r.other_deposits_value += amount.value
    if not r.is_tentative:
        r.account_deposit[number % MAX_OPEN] += amount.plain
        r.account_deposit_value[number % MAX_OPEN] += amount.value


@compiled
def _drop_closed_accounts(r: Bills) -> None:
    while r.oldest_account < r.end_account:
        if is_open(r, r.oldest_account) or r.account_bill[r.oldest_account % MAX_OPEN]:
            return
        r.oldest_account += 1
    r.other_deposits = r.other_deposits_value = r.waiting_debt = 0.0  # clears rounding error


@compiled
def pay_bills(r: Bills) -> None:
    """Make every payment that is due."""
    following = inf
    for place in range(r.outlays - 1, -1, -1):
        if r.outlay_due[place] > r.now:
            following = min(following, r.outlay_due[place])
            continue
        pay_at(r, r.now, r.outlay[place], r.outlay_ahead[place])
        last = r.outlays = r.outlays - 1
        r.outlay_due[place], r.outlay[place] = r.outlay_due[last], r.outlay[last]
        r.outlay_ahead[place] = r.outlay_ahead[last]
    for number in range(r.oldest_account, r.end_account):
        place = number % MAX_OPEN
        if r.account_due[place] <= r.now:
            _account_falls_due(r, place)
        following = min(following, r.account_due[place])
    _drop_closed_accounts(r)
    if r.account.due <= r.now:
        _selling_account_falls_due(r)
    r.due[Event.BILL_DUE] = following


@inlined
def _account_falls_due(r: Bills, place: int) -> None:
    if r.terms == PaymentKind.CREDIT_UNTIL_COVERED:
        r.waiting_debt += r.account_bill[place]
    else:
        pay(r, r.account_bill[place])
        r.account_bill[place] = 0.0
    r.other_deposits -= r.account_deposit[place]
    r.other_deposits_value -= r.account_deposit_value[place]
    r.overdue_cost += r.account_owed_cost[place]
    r.account_due[place], r.account_overdue_since[place] = inf, r.now


@inlined
def _selling_account_falls_due(r: Bills) -> None:
    account = r.account
    account.due, account.overdue_since = inf, r.now
    if r.terms != PaymentKind.CREDIT_UNTIL_COVERED:
        _empty_deposits(account)
        return
    account.debt = account.bill
    if deposits(account) >= account.bill:
        cash_covers(r)
    elif r.partial_payment:
        account.debt -= deposits(account)
        pay(r, deposits(account))
        _empty_deposits(account)


@compiled
def cash_covers(r: Bills) -> None:
    """Receipts have caught up with an overdue bill, or with an overdraft."""
    account = r.account
    if r.terms == PaymentKind.PART_PAYMENT:
        r.cash_account = max(r.cash_account, 0.0)
        return
    surplus = max(deposits(account) - amount_owed(r, r.now), 0.0)
    pay(r, account.debt)  # its interest left cash as it accrued
    _empty_deposits(account)
    account.backlog_deposit, account.debt = surplus, 0.0


@compiled
def revalue_accounts(r: Bills, factor: float) -> None:
    """Move the date to which deposits are discounted."""
    r.account.sales_deposit_value *= factor
    r.other_deposits_value *= factor
    for number in range(r.oldest_account, r.end_account):
        r.account_deposit_value[number % MAX_OPEN] *= factor
