"""Time. Events happen at their exact moments, and flows are moved on in steps between them."""

from collections.abc import Callable, Generator
from enum import IntEnum
from random import Random
from typing import Any, NamedTuple

import simpy

Process = Generator[simpy.Event, Any, None]


class Tie(IntEnum):
    """Of events at one moment, the highest comes first. All come before a cycle's start."""

    HAND_OVER = 5
    CUSTOMERS_PAY = 4
    BILL_DUE = 3
    EXPIRY = 2
    DELIVERY = 1


class Span(NamedTuple):
    start: float
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    def within(self, start: float, end: float) -> "Span":
        return Span(max(self.start, start), min(self.end, end))


class Clock(simpy.Environment):
    """A flow, such as output or decay, waits for `tick`, whose value is the span just passed."""

    def __init__(self, time_step: float, instant: float) -> None:
        super().__init__()
        self.time_step, self._last_tick = time_step, 0.0
        self.instant = instant  # too short to matter, but longer than rounding
        self.tick, self.changed = self.event(), self.event()

    @property
    def next_step(self) -> Span:
        return Span(self.now, self.now + self.time_step)

    def just_before(self, time: float, tie: Tie) -> float:
        return time - tie * self.instant

    def until(self, time: float) -> Process:
        """Wait, and bring all flows up to date. `changed` follows once the caller has acted."""
        yield self.timeout(max(time - self.now, 0))
        tick, self.tick = self.tick, self.event()
        span, self._last_tick = Span(self._last_tick, self.now), self.now
        yield tick.succeed(span)
        changed, self.changed = self.changed, self.event()
        changed.succeed()

    def alarm(self, delay: float) -> Generator[simpy.Event, Any, bool]:
        """Wait so long, unless something changes first. Returns whether the time ran out."""
        timeout = self.timeout(delay)
        if timeout not in (yield timeout | self.changed):
            return False
        yield from self.until(self.now)
        return True


class PoissonProcess:
    """Random events whose rate changes. `expected` gives their mean number in a span."""

    def __init__(self, env: Clock, random: Random, expected: Callable[[Span], float]) -> None:
        self._env, self._random, self._expected = env, random, expected
        self._remaining = 0.0  # the mean number of events that must pass before the next one
        env.process(self._count_down())

    def _count_down(self) -> Process:
        while True:
            span = yield self._env.tick
            self._remaining -= self._expected(span)

    def next_event(self) -> Process:
        env = self._env
        self._remaining += self._random.expovariate(1)
        while True:
            rate = self._expected(env.next_step) / env.time_step
            if not rate:
                yield env.changed
            elif (yield from env.alarm(max(self._remaining, 0) / rate)):
                return
