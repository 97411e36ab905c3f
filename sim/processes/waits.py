"""What a user's own processes are waiting for. Each wait is an ordinary SimPy event."""

from bisect import insort
from typing import Any, Literal, NamedTuple

import simpy

from lotsim.sim.columns import Column
from lotsim.sim.kernel.codes import Event
from lotsim.sim.kernel.regime import POSITION_FALLS, POSITION_RISES, STOCK_FALLS, STOCK_RISES

Happening = Literal["customer", "delivery", "order", "stock-out", "bill due"]

_DIRECTION = {STOCK_FALLS: -1, STOCK_RISES: 1, POSITION_FALLS: -1, POSITION_RISES: 1}


class Levels(NamedTuple):
    stock: float
    position: float
    rounding: float

    @classmethod
    def of(cls, world: Any) -> "Levels":
        stock = sum(world["stock"].tolist())
        position = stock + float(world["on_order"]) - float(world["backlog"])
        return cls(stock, position, float(world["dust"]))

    def behind(self, mark: int) -> float:
        """The level on which one of the kernel's four marks is set."""
        return self.stock if mark in (STOCK_FALLS, STOCK_RISES) else self.position

    def are_past(self, mark: int, level: float) -> bool:
        return _DIRECTION[mark] * (level - self.behind(mark)) <= self.rounding


class Tally(NamedTuple):
    """Taken before and after an event, it tells what has happened."""

    customers: int
    orders: int
    demanded: float
    supplied: float
    has_stock: bool

    @classmethod
    def of(cls, world: Any, now: Any) -> "Tally":
        """`world` is as the last event left it, and `now` has flowed on since."""
        totals = now["totals"]
        has_stock = world["stock"].any() or now["stock"].sum() > now["dust"]
        demanded, supplied = float(totals[Column.DEMANDED]), float(totals[Column.SUPPLIED])
        return cls(world["customers"], world["cycles"], demanded, supplied, has_stock)


class Waits:
    """Processes that wait for the same thing share one event, so abandoned waits never pile up."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self.is_used = False
        self.next: dict[Happening, simpy.Event] = {}
        self._levels: dict[int, list[float]] = {}  # by mark, the nearest first
        self._reached: dict[tuple[int, float], simpy.Event] = {}

    def for_next(self, happening: Happening) -> simpy.Event:
        self.is_used = True
        if happening not in self.next:
            self.next[happening] = self._env.event()
        return self.next[happening]

    def announce(self, code: int, before: Tally, after: Tally) -> None:
        """End the waits for whatever the event or action `code` has brought."""
        if after.customers > before.customers:
            self._end("customer", after.demanded - before.demanded)
        if after.orders > before.orders:
            self._end("order")
        # An order with no lead time arrives as it is placed.
        if code == Event.DELIVERY or after.supplied > before.supplied:
            self._end("delivery", after.supplied - before.supplied)
        if before.has_stock and not after.has_stock:
            self._end("stock-out")
        if code == Event.BILL_DUE:
            self._end("bill due")

    def _end(self, happening: Happening, value: float | None = None) -> None:
        if happening in self.next:
            self.next.pop(happening).succeed(value)

    def for_level(self, mark: int, level: float) -> simpy.Event:
        self.is_used = True
        if (mark, level) not in self._reached:
            self._reached[mark, level] = self._env.event()
            insort(self._levels.setdefault(mark, []), level, key=lambda x: _DIRECTION[mark] * x)
        return self._reached[mark, level]

    def wake(self, world: Any) -> bool:
        """End the waits for levels that have been reached. Returns whether there were any."""
        if not (waiting := len(self._reached)):
            return False
        now = Levels.of(world)
        for mark, levels in self._levels.items():
            while levels and now.are_past(mark, levels[0]):
                self._reached.pop((mark, levels.pop(0))).succeed(now.behind(mark))
        return len(self._reached) < waiting

    def nearest(self) -> dict[int, float]:
        return {mark: levels[0] for mark, levels in self._levels.items() if levels}
