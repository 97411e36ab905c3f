"""The yardsticks: three workloads in plain SimPy, written for speed, that compute profit alone.

`production` is learning-epq with p0=4 and T=5, `reorder_point` is reorder-point, and
`noisy_production` is credit-epq with T=3 and single Poisson customers. All discount at 5% up to an
exponential horizon of mean 100.
"""

from collections.abc import Callable, Generator
from math import exp, log
from random import Random
from typing import Any

import simpy

Steps = Generator[simpy.Event, Any, None]
Workload = Callable[[Random, float], float]

_DISCOUNT, _MEAN_HORIZON = 0.05, 100.0


def profits(workload: Workload, reps: int, seed: int = 0) -> list[float]:
    """The horizons are stratified, so that a short run does as much work as its size suggests."""
    random = Random(seed)
    shares = ((stratum + random.random()) / reps for stratum in range(reps))
    return [workload(random, -_MEAN_HORIZON * log(1 - share)) for share in shares]


def production(_: Random, horizon: float) -> float:
    env = simpy.Environment()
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


def reorder_point(random: Random, horizon: float) -> float:
    env = simpy.Environment()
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


def noisy_production(random: Random, horizon: float) -> float:
    env = simpy.Environment()
    profit = stock = since = unit_cost = output = bill_due = 0.0
    discount = 1.0

    def book(now: float) -> None:
        """Between customers, decay at 0.1 draws the stock towards ten times the output."""
        nonlocal profit, stock, since, discount
        later, level = exp(-_DISCOUNT * now), 10 * output
        left = level + (stock - level) * exp(-0.1 * (now - since))
        made = output * (discount - later) / _DISCOUNT
        held = (stock * discount - left * later + made) / (_DISCOUNT + 0.1)
        profit -= unit_cost * made + 0.75 * held
        stock, since, discount = left, now, later

    def machine() -> Steps:
        nonlocal profit, unit_cost, output, bill_due
        cycle, wait = 0, env.timeout
        while True:
            start, cycle = 3.0 * cycle, cycle + 1
            profit -= (50 + 40 * exp(-0.5 * cycle)) * discount
            unit_cost, output, bill_due = 4 * exp(-0.05 * cycle), 95.0, min(start + 4.5, horizon)
            # Long enough for the mean stock to last the cycle.
            run = log(max((55 * exp(0.9) + 40 - 0.3 * stock) / 95, 1.0)) / 0.3
            yield wait(run)
            book(start + run)
            output = 0.0
            yield wait(3 - run)
            book(start + 3)

    def customers() -> Steps:
        """At the rate 55 + 0.2 stock, thinned. No gap lasts a whole time unit of output."""
        nonlocal profit, stock
        wait, gap, share = env.timeout, random.expovariate, random.random
        while True:
            fastest = 55 + 0.2 * (stock + 95)
            yield wait(gap(fastest))
            book(env.now)
            if share() * fastest < 55 + 0.2 * stock:
                sold = min(stock, 1.0)
                stock -= sold
                profit += 1.8 * unit_cost * sold * discount * (1 + 0.15 * (bill_due - since))

    env.process(machine())
    env.process(customers())
    env.run(horizon)
    book(horizon)
    return profit + 0.8 * unit_cost * stock * discount
