"""Interest accounts. All interest is simple interest."""

from math import inf
from typing import NamedTuple

from lotsim.models.reference.clock import Process, Span, Tie
from lotsim.models.reference.shop import Shop
from lotsim.scenario import Credit, CreditUntilCovered, PartPayment

_EARNED, _PAID = "interest_earned", "interest_paid"


class Bill(NamedTuple):
    amount: float
    unit_cost: float
    date: float  # the start of the cycle that it is for
    delivery: float
    due: float


class Receipt(NamedTuple):
    money: float
    units: float  # for which the customer owed until now
    sold_at: float
    paid_at: float
    from_stock: bool  # and not from a backlog
    cause: float  # a moment of the cycle in which it counts


class Account:
    """One order's bill, and its units that are still held. On cash terms it bears no interest."""

    def __init__(self, shop: Shop, bill: Bill) -> None:
        self.shop, self.ledger = shop, shop.ledger
        self.amount, self.unit_cost, self.date, self.delivery, self.due = bill
        self.held, self.on_sale_since, self.is_closed = 0.0, inf, False
        self._since, self.arrived = shop.env.now, inf

    def hold(self, units: float, time: float) -> None:
        self.catch_up(time)
        self.held += units

    def catch_up(self, time: float) -> None:
        if time > self._since:
            self.accrue(Span(self._since, time))
            self._since = time

    def accrue(self, span: Span) -> None:
        """Book the interest for a span in which nothing changed."""

    def start_cycle(self) -> None:
        """A new cycle starts while its goods are on sale."""

    def sell(self, units: float, time: float, cause: float) -> None:
        """Some of its units go to a customer, or are salvaged."""

    def receive(self, receipt: Receipt) -> None:
        """A customer pays for some of its units."""

    def close(self) -> None:
        """Its goods are gone, and another order's go on sale."""
        self.catch_up(self.shop.env.now)
        self.is_closed = True


class CreditAccount(Account):
    """A unit earns on its price until the bill is due, and is charged on its cost from then on."""

    def __init__(self, shop: Shop, bill: Bill, terms: Credit) -> None:
        super().__init__(shop, bill)
        self._terms, self._paid_early = terms, terms.prepaid_share + terms.delivery_share
        self._charge_instalments(Span(-inf, shop.env.now), shop.env.now)  # any before the order
        shop.env.process(self._run())
        if terms.deposit == "rate_times_age":
            shop.env.process(self._earn_on_rate_times_age())

    def _run(self) -> Process:
        while not self.is_closed:
            yield self.shop.env.changed
            self.catch_up(self.shop.env.now)

    def accrue(self, span: Span) -> None:
        self._charge_instalments(span)
        self._charge_early_part(self.held, span)
        if self._terms.charged_on == "stock":
            self._charge_credit(self.held, span)

    def _charge_early_part(self, units: float, span: Span, cause: float | None = None) -> None:
        if self._terms.early_charged_until == "sale":
            rate = self._terms.charge_rate * self.unit_cost * units * self._paid_early
            self.ledger.accrue(_PAID, rate, span, cause)

    def _charge_credit(self, units: float, span: Span, cause: float | None = None) -> None:
        rate = self._terms.charge_rate * self.unit_cost * units * (1 - self._paid_early)
        self.ledger.accrue(_PAID, rate, span.within(self.due, inf), cause)

    def sell(self, units: float, time: float, cause: float) -> None:
        if self._terms.charged_on == "sales":
            # Goods that were paid for before time zero are charged from their arrival.
            since = self.due if self.date > -inf else self.arrived
            self._charge_credit(units, Span(since, time), cause)

    def receive(self, receipt: Receipt) -> None:
        money, units, sold_at, paid_at, from_stock, cause = receipt
        self._charge_early_part(units, Span(sold_at, paid_at), cause)
        self._charge_credit(units, Span(sold_at, paid_at), cause)
        earns = self._terms.deposit == "receipts" if from_stock else self._terms.backlog_earns
        if earns and paid_at < self.due:
            rate = self._terms.earn_rate * (1 - self._paid_early) * money
            earning = Span(paid_at, min(self.due, self.ledger.horizon))
            if self._terms.interest_timing == "sale":
                self.ledger.book(_EARNED, rate * earning.length, paid_at, cause)
            else:
                self.ledger.accrue(_EARNED, rate, earning, cause)

    def _charge_instalments(self, span: Span, cause: float | None = None) -> None:
        """Each is charged from its date until the delivery."""
        terms = self._terms
        rate = terms.charge_rate * self.amount * terms.prepaid_share / terms.instalments
        for left in range(1, terms.instalments + 1) if rate else ():
            date = self.delivery - terms.prepaid_lead * left / terms.instalments
            self.ledger.accrue(_PAID, rate, span.within(date, self.delivery), cause)

    def _earn_on_rate_times_age(self) -> Process:
        """Some papers take the deposit to be the rate of sales times the time on sale."""
        shop, deposit, grew_at = self.shop, 0.0, 0.0
        while shop.env.now < self.due:
            span = yield shop.env.tick
            balance, is_on_sale = deposit, self.on_sale_since < span.end and not self.is_closed
            if is_on_sale and span.length and shop.on_display(span) > shop.tolerance:
                sales = shop.deposit_per_unit(self.unit_cost, span.middle) * shop.demand_rate(span)
                balance = sales * max(span.middle - self.on_sale_since, 0)
                deposit, grew_at = sales * (span.end - self.on_sale_since), span.middle
            rate = self._terms.earn_rate * balance
            self.ledger.accrue(_EARNED, rate, span.within(-inf, self.due), grew_at)


class CoveredAccount(Account):
    """Receipts earn, and an overdue bill is charged until they and their interest cover it.

    The owner takes any surplus as a cycle starts, and makes up any debt when the account closes.
    """

    def __init__(self, shop: Shop, bill: Bill, terms: CreditUntilCovered) -> None:
        super().__init__(shop, bill)
        self._terms, self._debt = terms, 0.0
        self._empty()
        shop.env.process(self._run())
        shop.env.process(self._fall_due())

    def _empty(self, surplus: float = 0.0) -> None:
        self._principal, self._interest = surplus, 0.0
        self._from_sales = self._interest_on_sales = 0.0  # the parts of those from sales of stock

    def _run(self) -> Process:
        """When stock first runs out, the interest on sales from stock joins the principal."""
        shop, has_run_out = self.shop, False
        while not self.is_closed:
            start = shop.env.now
            yield shop.env.changed
            span = Span(start, shop.env.now)
            self.catch_up(span.end)
            is_out = self.is_closed or (shop.stock <= shop.tolerance and not shop.output)
            if is_out and self._interest_on_sales and not has_run_out:
                has_run_out, self._interest = True, self._interest - self._interest_on_sales
                self._deposit(self._interest_on_sales, span.end, span.middle)

    def start_cycle(self) -> None:
        self.catch_up(self.shop.env.now)
        if self.shop.env.now >= self.due and not self._debt:
            self._empty()

    def _fall_due(self) -> Process:
        env = self.shop.env
        # With no credit period, goods that come at once come first.
        yield from env.until(max(env.just_before(self.due, Tie.BILL_DUE), env.now + env.instant))
        self._debt, balance = self.amount, self._principal + self._interest
        if balance < self.amount and self._terms.partial_payment:
            self._debt -= balance
            self._empty()
        self._pay_if_covered(self.due)

    def _pay_if_covered(self, time: float) -> None:
        owed = self._debt * (1 + self._terms.charge_rate * (time - self.due))
        if self._debt and self._principal + self._interest >= owed:
            self._empty(self._principal + self._interest - owed)
            self._debt = 0.0

    def _deposit(self, money: float, time: float, cause: float) -> None:
        """It earns until the due date even if the account closes first, so that is booked now."""
        self._principal += money
        self.ledger.accrue(_EARNED, self._terms.earn_rate * money, Span(time, self.due), cause)

    def accrue(self, span: Span) -> None:
        earn_rate = self._terms.earn_rate
        self._interest += earn_rate * self._principal * span.length
        self._interest_on_sales += earn_rate * self._from_sales * span.length
        if not self.is_closed:
            overdue = span.within(self.due, inf)
            self.ledger.accrue(_EARNED, earn_rate * self._principal, overdue)
            self.ledger.accrue(_PAID, self._terms.charge_rate * self._debt, overdue)
        self._pay_if_covered(span.end)

    def receive(self, receipt: Receipt) -> None:
        self.catch_up(receipt.paid_at)
        self._deposit(receipt.money, receipt.paid_at, receipt.cause)
        self._from_sales += receipt.money if receipt.from_stock or self.shop.output else 0
        self._pay_if_covered(receipt.paid_at)


class CashAccount:
    """Under part payment, a loan opens one account that takes all receipts and pays all bills."""

    def __init__(self, shop: Shop, terms: PartPayment) -> None:
        self._shop, self._terms, self._balance, self._since = shop, terms, terms.amount, 0.0

    def run(self) -> Process:
        while True:
            span = yield self._shop.env.tick
            self.add(0.0, span.end)

    def add(self, money: float, time: float) -> None:
        ledger, terms, span = self._shop.ledger, self._terms, Span(self._since, time)
        ledger.accrue(_EARNED, terms.earn_rate * max(self._balance, 0), span)
        ledger.accrue(_PAID, terms.charge_rate * (terms.amount + max(-self._balance, 0)), span)
        self._balance, self._since = self._balance + money, max(self._since, time)

    def pay(self, bill: Bill) -> Process:
        part = self._terms.amount
        for time, amount in sorted([(bill.date, part), (bill.due, bill.amount - part)]):
            yield from self._shop.env.until(time)
            self.add(-amount, time)
