"""The yardsticks: two workloads in plain SimPy, written for speed, that compute profit alone.

`production` is learning-epq with p0=4 and T=5, and `reorder_point` is reorder-point. Both discount
at 5% up to an exponential horizon of mean 100.
"""

from collections.abc import Callable, Generator
from math import exp
from random import Random
from typing import Any

import simpy

Steps = Generator[simpy.Event, Any, None]
Workload = Callable[[Random], float]

_DISCOUNT, _MEAN_HORIZON = 0.05, 100.0


def profits(workload: Workload, reps: int, seed: int = 0) -> list[float]:
    random = Random(seed)
    return [workload(random) for _ in range(reps)]


def production(random: Random) -> float:
    env, horizon = simpy.Environment(), random.expovariate(1 / _MEAN_HORIZON)
    profit = stock = since = unit_cost = output = 0.0
    discount = 1.0

    def book(now: float) -> None:
        nonlocal profit, stock, since, discount
        later, change = exp(-_DISCOUNT * now), output - 20
        level, weight = stock + change * (now - since), (discount - later) / _DISCOUNT
        held = (stock * discount - level * later + change * weight) / _DISCOUNT
        profit += unit_cost * (36 - output) * weight - held
        stock, since, discount = level, now, later

    def machine() -> Steps:
        nonlocal profit, unit_cost, output
        learning, step, wait = 1.0, exp(-0.05), env.timeout
        while True:
            learning *= step
            profit -= (50 + 100 * learning) * discount
            unit_cost, output = 4 * learning, 25.0
            yield wait(4.0)
            book(since + 4)
            output = 0.0
            yield wait(1.0)
            book(since + 1)

    env.process(machine())
    env.run(horizon)
    book(horizon)
    return profit + 0.8 * unit_cost * stock * discount


def reorder_point(random: Random) -> float:
    env, horizon = simpy.Environment(), random.expovariate(1 / _MEAN_HORIZON)
    level = position = 50
    profit, discount = 0.0, 1.0

    def book() -> None:
        nonlocal profit, discount
        later = exp(-_DISCOUNT * env.now)
        profit -= (level if level > 0 else -5 * level) * (discount - later) / _DISCOUNT
        discount = later

    def deliver(_: simpy.Event) -> None:
        nonlocal profit, level
        book()
        profit += 7.2 * min(max(-level, 0), 40) * discount
        level += 40

    def withdrawals() -> Steps:
        """Customers at rate 20 and decay at 0.05 a unit, thinned from one clock."""
        nonlocal profit, level, position
        fastest, wait, gap, share = 20 + 0.05 * 50, env.timeout, random.expovariate, random.random
        while True:
            yield wait(gap(fastest))
            beyond_customers = share() * fastest - 20
            if beyond_customers > 0 and beyond_customers >= 0.05 * level:
                continue
            book()
            if beyond_customers <= 0 < level:
                profit += 7.2 * discount
            level, position = level - 1, position - 1
            if position <= 10:
                position += 40
                profit -= (50 + 4 * 40) * discount
                wait(0.5).callbacks.append(deliver)

    env.process(withdrawals())
    env.run(horizon)
    book()
    return profit
