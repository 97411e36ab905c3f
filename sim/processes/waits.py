"""What a user's own processes are waiting for. Each wait is an ordinary SimPy event."""

from bisect import insort
from math import inf
from typing import Any, Literal, NamedTuple

import simpy

from lotsim.sim.columns import Column
from lotsim.sim.kernel.codes import Event

Happening = Literal["customer", "delivery", "order", "stock-out", "bill due"]
Gauge = Literal["stock", "position"]

FALLS, RISES = -1, 1


class Levels(NamedTuple):
    stock: float
    position: float
    rounding: float

    @classmethod
    def of(cls, world: Any) -> "Levels":
        stock = sum(world["stock"].tolist())
        position = stock + float(world["on_order"]) - float(world["backlog"])
        return cls(stock, position, float(world["dust"]))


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
        # Levels are kept times their direction, so that each is awaited from below.
        self._marks: dict[tuple[Gauge, int], list[float]] = {}
        self._reached: dict[tuple[Gauge, int, float], simpy.Event] = {}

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

    def for_level(self, gauge: Gauge, direction: int, level: float) -> simpy.Event:
        self.is_used = True
        key = gauge, direction, direction * level
        if key not in self._reached:
            self._reached[key] = self._env.event()
            insort(self._marks.setdefault(key[:2], []), key[2])
        return self._reached[key]

    def wake(self, levels: Levels) -> bool:
        """End the waits for levels that have been reached. Returns whether there were any."""
        before = len(self._reached)
        for (gauge, direction), marks in self._marks.items():
            level = getattr(levels, gauge)
            while marks and marks[0] <= direction * level + levels.rounding:
                self._reached.pop((gauge, direction, marks.pop(0))).succeed(level)
        return len(self._reached) < before

    def nearest(self, gauge: Gauge, direction: int) -> float:
        """The first awaited level that way, at which the kernel must stop a flow."""
        marks = self._marks.get((gauge, direction))
        return direction * (marks[0] if marks else inf)
