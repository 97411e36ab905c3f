"""Simple interest, earned and charged, as it accrues between events."""

from math import inf

from lotsim.sim.columns import Column
from lotsim.sim.kernel.codes import Terms
from lotsim.sim.kernel.flows import Amount, Flow, times
from lotsim.sim.kernel.jit import inlined
from lotsim.sim.kernel.ledger import earn, spend
from lotsim.sim.kernel.numerics import grow
from lotsim.sim.kernel.payments import (
    amount_owed,
    capitalise_till,
    customers_have_credit,
    deposits,
    till_takes,
)
from lotsim.sim.kernel.state import World


@inlined
def _banked_price(w: World) -> float:
    """What each unit that flows out adds to the balance that earns."""
    banked = w.terms == Terms.PART_PAYMENT or till_takes(w, w.stocked or not w.actual.backlogs)
    return w.actual.price if banked and not customers_have_credit(w) else 0.0


@inlined
def _balance_over(flow: Flow, opening: float, price: float) -> Amount:
    """The integral of a balance that takes in the stretch's sales."""
    return Amount(
        opening * flow.time.plain + price * flow.sold_so_far.plain,
        opening * flow.time.value + price * flow.sold_so_far.value,
    )


@inlined
def accrue_interest(w: World, flow: Flow) -> None:
    """Call this before the stretch's receipts are banked."""
    s, account, price = w.actual, w.account, _banked_price(w)
    if w.terms == Terms.PART_PAYMENT:
        spend(w, Column.INTEREST_PAID, times(flow.time, s.charge_rate * s.part_payment))
        balance = _balance_over(flow, w.cash_account, price)
        if w.cash_account < 0:
            spend(w, Column.INTEREST_PAID, times(balance, -s.charge_rate))
        else:
            earn(w, Column.INTEREST_EARNED, times(balance, s.earn_rate))
        return

    balance = _balance_over(flow, w.older_deposits + account.lump + account.till, price)
    if w.terms == Terms.CREDIT_UNTIL_COVERED:
        account.lump_interest += s.earn_rate * account.lump * flow.time.plain
        account.till_interest += s.earn_rate * _balance_over(flow, account.till, price).plain
        spend(w, Column.INTEREST_PAID, times(flow.time, s.charge_rate * account.debt))
    elif account.overdue_since < inf:
        spend(w, Column.INTEREST_PAID, times(flow.held, s.charge_rate * s.unit_cost))
    elif w.deposit_is_rate_times_age and w.stocked and account.due < inf:
        older, newest = times(flow.time, w.older_deposits), times(flow.rate_times_age, s.price)
        balance = Amount(older.plain + newest.plain, older.value + newest.value)
        account.till = s.price * flow.final_rate * (w.now + flow.time.plain - s.cycle_start)
    if w.interest_from_sale:
        opening = w.older_deposits_value + account.till_value
        balance = Amount(balance.plain, opening * flow.time.plain + price * flow.sales_value_so_far)
    earn(w, Column.INTEREST_EARNED, times(balance, s.earn_rate))


@inlined
def awaits_cover(w: World) -> bool:
    return w.cash_account < 0 if w.terms == Terms.PART_PAYMENT else w.account.debt > 0


@inlined
def is_covered(w: World) -> bool:
    return w.terms != Terms.PART_PAYMENT and deposits(w.account) >= amount_owed(w, w.now)


@inlined
def cover_after(w: World, flow: Flow) -> float:
    """Cash less what it must cover, at the end of a stretch."""
    account, price = w.account, _banked_price(w)
    receipts = price * flow.sold.plain
    if w.terms == Terms.PART_PAYMENT:
        return w.cash_account + receipts
    interest = w.actual.earn_rate * _balance_over(flow, account.lump + account.till, price).plain
    return deposits(account) + receipts + interest - amount_owed(w, w.now + flow.time.plain)


@inlined
def earn_until_due(w: World) -> None:
    """Let the newest account run on alone, past the end of the cycle that is valued."""
    account = w.account
    if account.due == inf:
        return
    capitalise_till(w)
    span, principal = account.due - w.now, account.lump + account.till
    value = principal * w.discount * grow(-w.actual.discount_rate, span)[1]
    if w.interest_from_sale:
        value = account.till_value * span
    w.totals[Column.INTEREST_EARNED] += w.actual.earn_rate * value
