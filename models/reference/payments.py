"""Money from bill to receipt. Each unit belongs to the account of the order that brought it."""

from collections import deque
from collections.abc import Iterator
from math import inf

from lotsim.models.reference.accounts import (
    Account,
    Bill,
    CashAccount,
    CoveredAccount,
    CreditAccount,
    Receipt,
)
from lotsim.models.reference.clock import Process, Tie
from lotsim.models.reference.rates import Rates
from lotsim.models.reference.shop import Shop
from lotsim.scenario import Credit, CreditUntilCovered, PartPayment


class Payments:
    def __init__(self, shop: Shop) -> None:
        self._shop, self._terms = shop, shop.scenario.payments
        self._credit_ends = 0.0  # when this cycle's customers pay
        self.lots: deque[Account] = deque()  # the accounts of the goods held, the oldest first
        terms = self._terms
        self.cash = CashAccount(shop, terms) if isinstance(terms, PartPayment) else None

    def enter_bill(self, rates: Rates, lot: float, delivery: float) -> Account:
        """Credit runs from the start of the lot's cycle, or from an earlier delivery."""
        date = rates.cycle.start
        due = min(date, delivery) + rates.credit_period
        bill = Bill(lot * rates.unit_cost, rates.unit_cost, date, delivery, due)
        if self.cash:
            self._shop.env.process(self.cash.pay(bill))
        return self._open(bill)

    def paid_account(self) -> Account:
        """For goods that are there, or on their way, at time zero."""
        return self._open(Bill(0.0, self._shop.rates.unit_cost, -inf, 0.0, 0.0))

    def _open(self, bill: Bill) -> Account:
        shop, terms = self._shop, self._terms
        if isinstance(terms, Credit):
            return CreditAccount(shop, bill, terms)
        if isinstance(terms, CreditUntilCovered):
            return CoveredAccount(shop, bill, terms)
        return Account(shop, bill)

    def purchase(self, cost: float, time: float, cause: float | None = None) -> None:
        """Goods are booked as they are ordered or made, whenever the cash leaves."""
        if self._shop.scenario.economics.count_purchases:
            self._shop.ledger.book("production", cost, time, cause)

    def pay_difference(self, cost: float) -> None:
        """A machine's bill is for its planned lot. What it made beyond that is paid afterwards."""
        if self.cash:
            self.cash.add(-cost, self._shop.env.now)

    def start_cycle(self) -> None:
        cycle = self._shop.rates.cycle
        self._shop.cycles = cycle.number
        due = cycle.start + self._terms.customer_credit
        if isinstance(self._terms, CreditUntilCovered | PartPayment):
            due = min(due, cycle.end)
        self._credit_ends = self._shop.env.just_before(due, Tie.CUSTOMERS_PAY)
        self._close_empty_lots(cycle.start)
        if self.lots:
            self.lots[0].start_cycle()

    def add_lot(self, account: Account) -> None:
        self.lots.append(account)
        account.arrived = self._shop.env.now
        now, is_alone = self._shop.env.now, self._shop.stock <= self._shop.tolerance
        self._close_empty_lots(min(account.date, now) if is_alone else now)

    def _close_empty_lots(self, time: float) -> None:
        """The last stays open until its cycle is over, since a machine may still add to it."""
        while self.lots and self.lots[0].held <= self._shop.tolerance:
            if len(self.lots) == 1 and self.lots[0].date >= self._shop.rates.cycle.start:
                break
            self.lots.popleft().close()
        if self.lots:
            self.lots[0].on_sale_since = min(self.lots[0].on_sale_since, time)

    def _remove(self, units: float, time: float) -> Iterator[tuple[Account, float]]:
        """For interest, units leave oldest first, whichever were really sold or spoiled."""
        while units > self._shop.tolerance and self.lots:
            oldest = self.lots[0]
            taken = min(units, oldest.held) if len(self.lots) > 1 else units
            oldest.hold(-taken, time)
            yield oldest, taken
            units -= taken
            self._close_empty_lots(time)

    def write_off(self, units: float, time: float) -> None:
        for _, spoiled in self._remove(units, time):
            cost = spoiled * self._shop.scenario.economics.spoilage_cost
            self._shop.ledger.book("deterioration", cost, time)

    def sell(self, units: float, time: float, from_stock: bool, earlier: float = 0.0) -> None:
        """Customers pay a share at once and the rest later, less what never comes.

        The sale counts in the cycle that was under way so much `earlier`.
        """
        shop, terms, cause = self._shop, self._terms, time - earlier
        due = max(time + terms.customer_delay, self._credit_ends)
        later = 1 - terms.customer_share_at_once if due > time else 0.0
        due = min(due, shop.ledger.horizon)
        for account, sold in self._remove(units, time):
            account.sell(sold, time, cause)
            cost = shop.rates.unit_cost if self.cash else account.unit_cost
            money = sold * shop.deposit_per_unit(cost, time)
            self._receive(account, Receipt((1 - later) * money, 0.0, time, time, from_stock, cause))
            if later:
                money *= later * (1 - terms.default_share)
                receipt = Receipt(money, later * sold, time, due, from_stock, cause)
                shop.env.process(self._customer_pays(account, receipt))

    def _customer_pays(self, account: Account, receipt: Receipt) -> Process:
        yield self._shop.env.timeout(max(receipt.paid_at - self._shop.env.now, 0))
        self._receive(account, receipt)

    def _receive(self, account: Account, receipt: Receipt) -> None:
        if receipt.from_stock or not self._shop.books_backlog_on_demand:
            self._shop.book_revenue(receipt.money, receipt.paid_at, receipt.cause)
        if self.cash:
            self.cash.add(receipt.money, receipt.paid_at)
        account.receive(receipt)
