"""The exact expected ledger of `part-payment-epq`. Demand and prices make every cycle differ."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from lotsim.array_types import Floats
from lotsim.errors import NoExactValue
from lotsim.models.analytic.calculus import Indices, exp_integral, inverse_exp_integral
from lotsim.models.analytic.ledger import (
    JUST_BEFORE,
    Cycles,
    Due,
    Entry,
    count_cycles,
    expected_lines,
    lifetime,
)
from lotsim.models.analytic.survival import truncation_time
from lotsim.models.analytic.symbols import Values, require, symbols
from lotsim.scenario.distributions import AnyLaw
from lotsim.scenario.horizons import AnyHorizon

_POSITIVE = ("T", "A", "D0", "r", "m", "P1", "P2")
_MAX_NEWTON_STEPS, _NEWTON_TOLERANCE = 100, 1e-13  # relative, a little above rounding error
_NEGLIGIBLE_TAIL = 1e-10  # the weight of the cycles in which demand outgrows the machine


class _Schedule:
    """The first `count` cycles' plans, as arrays by cycle. Methods take cycles `k` and ages."""

    def __init__(self, v: SimpleNamespace, count: int) -> None:
        self.v = v
        self.a = a = v.k2 * v.alpha
        self.ts = v.r1 * v.T
        self.M = v.M0 + v.t1 * v.A
        opens = np.arange(count) * v.T
        inflated = v.r * np.exp(v.alpha * opens)
        self.price, self.cost = v.m * inflated, inflated / v.A**v.gamma1
        self.d = v.D0 * np.exp(a * opens) / self.price**v.gamma
        self.tq = self._stop(self.d * exp_integral(a + v.theta, self.ts))
        self.tp = v.switch * self.tq
        self.from_stock, demanded = self.d * exp_integral(a, self.ts), self.d * exp_integral(a, v.T)
        self.tr = v.T - (demanded - self.from_stock) / v.P2
        self.lot = v.P1 * self.tp + v.P2 * (self.tq - self.tp + v.T - self.tr)
        self.receipts = self.price * demanded

        # With M beyond T, the balance that falls due in a cycle is that of an earlier one.
        lag, self.due_age = divmod(self.M, v.T)
        balances = self.cost * self.lot - v.A
        self.due = np.append(np.zeros(min(int(lag), count)), balances)[:count]
        # The loan pays the first part payment, so the account opens at zero.
        change = self.receipts - self.due - v.A
        self.opening_cash = np.append(0, np.cumsum(change))[:count]

    def _made(self, tp: Any, age: Any) -> Any:
        """Output up to `age` of the opening run, each unit scaled by exp(theta age)."""
        v = self.v
        extra = (v.P1 - v.P2) * exp_integral(v.theta, np.minimum(age, tp))
        return extra + v.P2 * exp_integral(v.theta, age)

    def _stop(self, needed: Floats) -> Any:
        """The run's length, by Newton's method from above, where it converges monotonically."""
        v = self.v
        tq = inverse_exp_integral(v.theta, needed / min(v.P1, v.P2))
        for _ in range(_MAX_NEWTON_STEPS):
            tp = v.switch * tq
            slope = (v.P1 - v.P2) * v.switch * np.exp(v.theta * tp) + v.P2 * np.exp(v.theta * tq)
            step = (self._made(tp, tq) - needed) / slope
            tq = tq - step
            if np.all(np.abs(step) <= _NEWTON_TOLERANCE * tq):
                break
        return tq

    def output(self, k: Indices, age: Floats) -> Any:
        running = (age < self.tq[k]) | (age > self.tr[k])
        return np.where(age < self.tp[k], self.v.P1, self.v.P2) * running

    def stock(self, k: Indices, age: Floats) -> Any:
        theta, loss = self.v.theta, self.a + self.v.theta
        made, remaining = self._made(self.tp[k], age), np.maximum(self.ts - age, 0)
        rising = (made - self.d[k] * exp_integral(loss, age)) * np.exp(-theta * age)
        falling = self.d[k] * np.exp(self.a * age) * exp_integral(loss, remaining)
        return np.where(age < self.tq[k], rising, falling)

    def delivery_rate(self, k: Indices, age: Floats) -> Any:
        closing_run = self.v.P2 * (age > self.tr[k])
        return np.where(age < self.ts, self.d[k] * np.exp(self.a * age), closing_run)

    def delivered(self, k: Indices, age: Floats) -> Any:
        closing_run = self.v.P2 * np.maximum(age - self.tr[k], 0)
        return self.d[k] * exp_integral(self.a, np.minimum(age, self.ts)) + closing_run

    def backlog(self, k: Indices, age: Floats) -> Any:
        return self.d[k] * exp_integral(self.a, age) - self.delivered(k, age)

    def cash(self, k: Indices, age: Floats) -> Any:
        paid = self.due[k] * (age > self.due_age)
        return self.opening_cash[k] + self.price[k] * self.delivered(k, age) - paid

    def age_receiving(self, amount: Floats) -> Any:
        """When each cycle's receipts reach an amount, or the nearer end of the cycle."""
        units = np.clip(amount, 0, self.receipts) / self.price
        early = inverse_exp_integral(self.a, np.minimum(units, self.from_stock) / self.d)
        late = self.tr + (units - self.from_stock) / self.v.P2
        return np.where(units <= self.from_stock, early, late)

    def breaks(self) -> Floats:
        # Cash only rises between payments, so it crosses zero at most once on each side of M.
        crossings = [self.age_receiving(paid - self.opening_cash) for paid in (0, self.due)]
        ages = np.broadcast_arrays(self.tp, self.tq, self.ts, self.tr, self.due_age, *crossings)
        return np.asarray(np.minimum(np.stack(ages, axis=1), self.v.T))


def _outgrown_at(v: SimpleNamespace) -> float:
    """The start of the first cycle in which demand reaches a production rate."""
    peak = v.D0 / (v.m * v.r) ** v.gamma * np.exp(max(v.k2 * v.alpha * v.T, 0))
    slower = min(v.P1, v.P2)
    require(peak < slower, f"P1 ({v.P1:g}) and P2 ({v.P2:g}) must be above demand ({peak:g}).")
    per_cycle = (v.k2 - v.gamma) * v.alpha * v.T
    return float(np.ceil(math.log(slower / peak) / per_cycle) * v.T) if per_cycle > 0 else math.inf


def _cycles_that_matter(v: SimpleNamespace, law: AnyLaw) -> int:
    prices, demand = v.alpha, (v.k2 - v.gamma) * v.alpha
    growth = max(0, prices + demand, demand)
    outgrown = _outgrown_at(v)
    chance = float(law.survival(outgrown / JUST_BEFORE)) if outgrown < math.inf else 0.0
    if chance > 0 and math.log(chance) + growth * outgrown > math.log(_NEGLIGIBLE_TAIL):
        raise NoExactValue(
            f"Demand outgrows P1 ({v.P1:g}) or P2 ({v.P2:g}) in the cycle that opens at "
            f"{outgrown:g}, and the horizon {law} gets there with chance {chance:.2g}. "
            "The exact value needs demand to stay below both rates."
        )
    return count_cycles(truncation_time(law, growth, outgrown), v.T)


def plan_figures(values: Values) -> dict[str, float]:
    """The first cycle's stop tq, restart tr, lot Q and credit period M; and the most A may be."""
    v = symbols(values, *_POSITIVE)
    _outgrown_at(v)
    plan = _Schedule(v, 1)
    lot = float(plan.lot[0])
    due_in_time = (v.T - v.M0) / v.t1 if v.t1 else math.inf
    whole_bill = (v.r * lot) ** (1 / (1 + v.gamma1))
    return {
        "tq": float(plan.tq[0]),
        "tr": float(plan.tr[0]),
        "Q": lot,
        "M": plan.M,
        "A_max": min(due_in_time, float(plan.receipts[0]), whole_bill),
    }


@np.errstate(over="ignore", invalid="ignore")  # an overflow is reported with the totals
def expected_ledger(values: Values, horizon: AnyHorizon) -> dict[str, float]:
    """Expected totals up to the horizon. Nothing is discounted."""
    v = symbols(values, *_POSITIVE)
    count = _cycles_that_matter(v, lifetime(horizon))
    plan = _Schedule(v, count)

    def entries(k: Indices, age: Floats) -> list[Entry]:
        stock, cash = plan.stock(k, age), plan.cash(k, age)
        return [
            Entry("revenue", plan.price[k] * plan.delivery_rate(k, age)),
            Entry("salvage", v.salvage_frac * plan.cost[k] * stock, Due.AT_HORIZON),
            Entry("interest_earned", v.Ie * np.maximum(cash, 0)),
            Entry("production", plan.cost[k] * plan.output(k, age)),
            Entry("setup", v.c3, Due.AT_START),
            Entry("holding", v.c1 * stock),
            Entry("shortage", v.c2 * plan.backlog(k, age)),
            Entry("interest_paid", v.Ib * (v.A + np.maximum(-cash, 0))),
        ]

    cycles = Cycles(v.T, entries, plan.breaks(), max_rate=abs(plan.a) + v.theta, count=count)
    return expected_lines(cycles, horizon)
