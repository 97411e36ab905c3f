"""A cycle of an inventory system by scipy's ODE solver. It shares no code with the kernel.

A law is its text, as a scenario takes it, and is run here as Python.
"""

import math
from itertools import pairwise

from scipy.integrate import solve_ivp
from scipy.optimize import brentq

_FUNCTIONS = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "pi")}
LINES = ("revenue", "production", "holding", "shortage", "lost_sales", "sold", "spoiled", "lost")


def law(text):
    code = compile(str(text).replace("^", "**"), "law", "eval")
    return lambda **values: eval(code, _FUNCTIONS, values)


class OdeCycle:
    """Stock lasts until `stockout`; then customers wait or leave until `length`."""

    def __init__(self, laws, length, stockout, unit_cost, discount, breaks=()):
        self.laws = {name: law(text) for name, text in laws.items()}
        self.length, self.stockout, self.breaks = length, stockout, breaks
        self.unit_cost, self.discount = unit_cost, discount

    def _rates(self, age, state, running, stocked):
        laws, level = self.laws, state[0]
        known = {"age": age, "wait": self.length - age, "unit_cost": self.unit_cost}
        known |= {"stock": max(level, 0) if stocked else 0, "backlog": 0 if stocked else level}
        known["price"] = price = laws["price"](**known)
        known["demand"] = demand = max(laws["demand"](**known), 0)
        output, worth = laws["supply"](**known) if running else 0, math.exp(-self.discount * age)
        if not stocked:
            lost = demand * (1 - laws["waiting_share"](**known))
            costs = worth * laws["backlog_cost"](**known) * level, worth * 2 * lost
            return [demand - lost, 0, 0, 0, *costs, 0, 0, lost]
        spoiled = laws["decay"](**known) * level
        money = price * demand, self.unit_cost * output, laws["holding"](**known) * level
        return [output - demand - spoiled, *(worth * x for x in money), 0, 0, demand, spoiled, 0]

    def _solve(self, state, start, end, running=False, stocked=True):
        inner = sorted(x for x in self.breaks if min(start, end) < x < max(start, end))
        times = [start, *(inner if start < end else inner[::-1]), end]
        for first, last in pairwise(times):
            if first != last:
                options = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-11}
                found = solve_ivp(
                    self._rates, (first, last), state, args=(running, stocked), **options
                )
                state = list(found.y[:, -1])
        return state

    def ledger(self):
        """Per unit time, for the steady cycle."""
        empty, run_time = [0.0] * (1 + len(LINES)), 0.0

        def needed(age):
            return self._solve(empty, self.stockout, age)[0]

        if "supply" in self.laws:
            run_time = brentq(
                lambda age: self._solve(empty, 0, age, True)[0] - needed(age),
                0,
                self.stockout,
                xtol=1e-11,
            )
            opening, state = 0.0, self._solve(empty, 0, run_time, True)
        else:
            opening = needed(0)
            state = [opening, *empty[1:]]
        state = self._solve(state, run_time, self.stockout)
        backlog, *totals = self._solve([0.0, *state[1:]], self.stockout, self.length, stocked=False)
        found = dict(zip(LINES, totals, strict=True))
        found["production"] += self.unit_cost * (opening + backlog)
        found["revenue"] += backlog * self.laws["price"](age=0, stock=0, unit_cost=self.unit_cost)
        found["sold"] += backlog
        return {line: total / self.length for line, total in found.items()}
