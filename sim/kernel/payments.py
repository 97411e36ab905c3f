"""Bills and receipts. Each cycle opens an account, and several may be open at once."""

from math import inf

from lotsim.sim.columns import Column
from lotsim.sim.kernel.codes import Event, Fault, Terms
from lotsim.sim.kernel.flows import Amount
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.ledger import earn, lump
from lotsim.sim.kernel.state import MAX_OPEN, Account, World


@inlined
def customers_have_credit(w: World) -> bool:
    return bool(w.due[Event.CUSTOMERS_PAY] < inf)


@inlined
def till_takes(w: World, from_stock: bool) -> bool:
    """Whether receipts of this kind join the newest account's earning deposit."""
    if w.terms == Terms.CREDIT:
        return from_stock and w.account.due < inf and not w.deposit_is_rate_times_age
    return w.terms == Terms.CREDIT_UNTIL_COVERED


@inlined
def take_payment(w: World, amount: Amount, from_stock: bool, at_once: bool) -> None:
    """Customers take delivery, and pay now or when their credit ends."""
    if not customers_have_credit(w):
        _receive(w, amount, from_stock, at_once)
    elif from_stock:
        w.account.owed_for_stock += amount.plain
    else:
        w.account.owed_for_backlog += amount.plain


@inlined
def _receive(w: World, amount: Amount, from_stock: bool, at_once: bool) -> None:
    if from_stock or not w.backlog_booked_on_demand:
        earn(w, Column.REVENUE, amount)
    if w.terms == Terms.CASH:
        return
    if w.terms == Terms.PART_PAYMENT:
        w.cash_account += amount.plain
    elif till_takes(w, from_stock):
        if at_once and not from_stock:
            w.account.lump += amount.plain
        else:
            w.account.till += amount.plain
            w.account.till_value += amount.value


@compiled
def collect_from_customers(w: World) -> None:
    _receive(w, lump(w, w.account.owed_for_stock), True, True)
    _receive(w, lump(w, w.account.owed_for_backlog), False, True)
    w.account.owed_for_stock = w.account.owed_for_backlog = 0.0


@inlined
def _pay(w: World, amount: float) -> None:
    w.cash -= amount
    w.cash_account -= amount


@inlined
def deposits(account: Account) -> float:
    return account.lump + account.till + account.lump_interest + account.till_interest


@inlined
def empty_deposits(account: Account) -> None:
    account.lump = account.till = account.till_value = 0.0
    account.lump_interest = account.till_interest = 0.0


@inlined
def capitalise_till(w: World) -> None:
    """Once a cycle, when stock runs out, the till's interest joins its principal."""
    account = w.account
    if w.terms == Terms.CREDIT_UNTIL_COVERED and not account.till_is_capitalised:
        account.till += account.till_interest
        account.till_interest, account.till_is_capitalised = 0.0, True


@inlined
def amount_owed(w: World, time: float) -> float:
    return w.account.debt * (1 + w.actual.charge_rate * (time - w.account.overdue_since))


@compiled
def open_account(w: World, bill: float) -> None:
    """Start a cycle's account with the bill for its planned lot, made yet or not."""
    s, account = w.actual, w.account
    if s.customer_credit:
        w.due[Event.CUSTOMERS_PAY] = min(w.now + s.customer_credit, s.cycle_end)
    if w.terms == Terms.CASH:
        return
    _retire_account(w)
    _pay(w, s.part_payment)
    account.bill, account.unbilled = bill - s.part_payment, -bill
    account.due = w.now + s.credit_period + s.period_per_amount * s.part_payment
    _schedule_bill(w)


@inlined
def _retire_account(w: World) -> None:
    """The owner makes up any debt. A bill not yet due waits, and its deposits go on earning."""
    account = w.account
    capitalise_till(w)
    _pay(w, account.debt + account.unbilled)
    if account.due < inf:
        if w.older_accounts == MAX_OPEN:
            w.fault = Fault.TOO_MANY_ACCOUNTS
            return
        place = (w.oldest_account + w.older_accounts) % MAX_OPEN
        w.older_due[place], w.older_bill[place] = account.due, account.bill
        w.older_deposit[place] = account.lump + account.till
        w.older_deposit_value[place] = account.till_value
        w.older_deposits += account.lump + account.till
        w.older_deposits_value += account.till_value
        w.older_accounts += 1
    empty_deposits(account)
    account.debt, account.overdue_since, account.till_is_capitalised = 0.0, inf, False


@inlined
def _schedule_bill(w: World) -> None:
    w.due[Event.BILL_DUE] = w.older_due[w.oldest_account] if w.older_accounts else w.account.due


@compiled
def pay_bill(w: World) -> None:
    """The oldest bill falls due."""
    account = w.account
    if w.older_accounts:
        place = w.oldest_account
        _pay(w, w.older_bill[place])
        w.oldest_account, w.older_accounts = (place + 1) % MAX_OPEN, w.older_accounts - 1
        w.older_deposits -= w.older_deposit[place]
        w.older_deposits_value -= w.older_deposit_value[place]
        if not w.older_accounts:
            w.older_deposits = w.older_deposits_value = 0.0
    else:
        account.due, account.overdue_since = inf, w.now
        if w.terms != Terms.CREDIT_UNTIL_COVERED:
            _pay(w, account.bill)
            empty_deposits(account)
        elif deposits(account) >= account.bill:
            account.debt = account.bill
            _settle_debt(w)
        elif w.partial_payment:
            account.debt = account.bill - deposits(account)
            _pay(w, deposits(account))
            empty_deposits(account)
        else:
            account.debt = account.bill
    _schedule_bill(w)


@inlined
def _settle_debt(w: World) -> None:
    account = w.account
    surplus = max(deposits(account) - amount_owed(w, w.now), 0.0)
    _pay(w, account.debt)  # its interest left cash as it accrued
    empty_deposits(account)
    account.lump, account.debt = surplus, 0.0


@inlined
def cash_covers(w: World) -> None:
    """Receipts have caught up with an overdue bill, or with an overdraft."""
    if w.terms == Terms.PART_PAYMENT:
        w.cash_account = max(w.cash_account, 0.0)
    else:
        _settle_debt(w)


@inlined
def forget_deposits(w: World) -> None:
    """Leave earlier cycles' interest out of the one cycle that is valued."""
    empty_deposits(w.account)
    w.older_deposits = w.older_deposits_value = 0.0
    for place in range(MAX_OPEN if w.older_accounts else 0):
        w.older_deposit[place] = w.older_deposit_value[place] = 0.0
