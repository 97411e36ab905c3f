"""What the processes share: the two warehouses, the backlog, and the orders on their way."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from random import Random

import numpy as np
import simpy

from lotsim.models.reference.clock import Clock, Process, Span
from lotsim.models.reference.ledger import Ledger
from lotsim.models.reference.rates import Rates
from lotsim.scenario import Law, Warehouse


@dataclass(eq=False)
class Batch:
    units: float
    expires: float


class Store:
    """A warehouse. With a shelf life it keeps each delivery as a batch, the oldest first."""

    def __init__(self, env: Clock, terms: Warehouse) -> None:
        self._env, self.terms = env, terms
        self.units = self.units_before_tick = 0.0
        self.batches: list[Batch] = []

    def mean_over(self, span: Span) -> float:
        """Stock in the span just passed, or at the start of one to come."""
        has_passed = span.end <= self._env.now
        return (self.units_before_tick + self.units) / 2 if has_passed else self.units

    def take(self, wanted: float, batches: list[Batch] | None = None) -> float:
        """Remove up to so many units, from the batches in the order given or that of issue."""
        taken = left = min(wanted, self.units)
        self.units -= taken
        for batch in batches or self.batches[:: -1 if self.terms.issue == "lifo" else 1]:
            batch.units, left = max(batch.units - left, 0), max(left - batch.units, 0)
        return taken


class Shop:
    def __init__(
        self, env: Clock, ledger: Ledger, rates: Rates, seed: str, tolerance: float
    ) -> None:
        self.env, self.ledger, self.scenario, self._seed = env, ledger, rates.scenario, seed
        self.rates = rates  # of the present cycle
        self.tolerance = tolerance  # fewer units than this are a rounding error
        self.owned = Store(env, self.scenario.owned)
        self.rented = Store(env, self.scenario.rented or Warehouse())
        self.stores = (self.owned, self.rented)[: len(self.scenario.stores)]
        capacity = self.scenario.owned.capacity
        self.room = capacity if self.scenario.rented and capacity is not None else inf
        self.has_machine = self.scenario.supply.rate is not None
        self.backlog = self.backlog_before_tick = self.scenario.opening_backlog
        self.orders = simpy.Store(env)
        self.on_order = 0.0
        self.output = 0.0  # good units per unit time
        self.reorder_level = -inf  # under continuous review
        on_demand = self.scenario.shortage.cycle_revenue_at == "demand"
        self.books_backlog_on_demand = on_demand and self.scenario.horizon.kind == "cycle"
        self.left_waiting = 0.0  # of the backlog, those who count in the cycle before this one
        self.cycle_length: float = getattr(self.scenario.policy, "first_length", inf)
        self.cycles = 0  # that have started
        self.run_has_filled_owned = False
        economics = self.scenario.economics
        self._has_price = economics.price is not None or economics.markup is not None

    def deposit_per_unit(self, unit_cost: float, time: float) -> float:
        return self.rates.price(time) if self._has_price else unit_cost

    def book_revenue(self, money: float, time: float, cause: float | None = None) -> None:
        if self._has_price and self.scenario.economics.count_revenue:
            self.ledger.book("revenue", money, time, cause)

    @property
    def in_order_of_sale(self) -> tuple[Store, Store]:
        overflows = self.run_has_filled_owned and self.output
        if self.scenario.dispatch == "owned_first" and not overflows:
            return self.owned, self.rented
        return self.rented, self.owned

    @property
    def stock(self) -> float:
        return self.owned.units + self.rented.units

    @property
    def position(self) -> float:
        return self.stock - self.backlog + self.on_order

    def on_display(self, span: Span) -> float:
        """The stock in the store that is being sold from."""
        if self.backlog > self.tolerance:
            return 0.0
        first, second = (store.mean_over(span) for store in self.in_order_of_sale)
        return first if first > self.tolerance else second

    def base_demand(self, span: Span) -> float:
        """Without `stock_effect`."""
        return self.rates.demand(
            span.middle, self.owned.mean_over(span), self.rented.mean_over(span)
        )

    def demand_rate(self, span: Span) -> float:
        return self.base_demand(span) + self.rates.stock_effect * self.on_display(span)

    def random(self, source: str) -> Random:
        return Random(f"{self._seed}/{source}")

    def draws(self, source: str, law: Law | None, otherwise: float) -> Iterator[float]:
        random = self.random(source)
        while True:
            shares = np.array([random.random() for _ in range(16)])
            yield from law.quantile(shares).tolist() if law else [otherwise] * 16


def count_stock(shop: Shop) -> Process:
    """The first to wake at a tick, so that the flows can tell the mean level over its span."""
    while True:
        yield shop.env.tick
        shop.backlog_before_tick = shop.backlog
        for store in shop.stores:
            store.units_before_tick = store.units
