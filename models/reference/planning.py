"""A cycle's lot or run times, from nominal values, steady flows and the mean yield."""

from collections.abc import Callable
from functools import lru_cache
from math import ceil, exp, expm1, inf, isclose
from typing import NamedTuple

from scipy.optimize import brentq

from lotsim.formulas import Node
from lotsim.models.reference.clock import Span
from lotsim.models.reference.rates import Cycle, Rates
from lotsim.scenario import Planned, Scenario, Warehouse
from lotsim.scenario.drawn_horizon import drawn_horizon

Levels = tuple[float, float]
"""Stock in the owned store, where a backlog counts below zero, and in the rented store."""
_STEP_ERROR = 1e-4  # relative; about what the time step leaves in a lot
_ROOT_TOLERANCE = 1e-12  # relative; far below that error


class Plan(NamedTuple):
    lot: float
    run_time: float = 0.0
    closing_time: float = 0.0


class Planner:
    def __init__(self, scenario: Scenario, policy: Planned, time_step: float) -> None:
        self._scenario, self._policy, self._time_step = scenario, policy, time_step
        horizon = getattr(scenario.horizon, "value", inf)
        self.known_horizon = inf if drawn_horizon(scenario) else horizon
        self._stores = (scenario.owned, scenario.rented or Warehouse())
        self._room = (scenario.rented and scenario.owned.capacity) or inf
        self._yield = law.expectation if (law := scenario.supply.yield_law) else 1.0
        trees = (formula.tree for _, formula in scenario.formulas() if "lot" in formula.names)
        self._breaks = [number for tree in trees for number in _numbers_in(tree)]
        self._run_has_filled_owned = False  # in the projection under way
        self.plan = lru_cache(4096)(self._plan)

    def on_break(self, lot: float) -> float:
        """Snap a lot to a price break that it misses by no more than the time step's error."""
        return next((each for each in self._breaks if isclose(each, lot, rel_tol=_STEP_ERROR)), lot)

    def steady_plan(self, length: float) -> Plan:
        """That of a second cycle of this length, which starts with what the first one left."""
        first, second = Cycle(1, 0.0, length, 1.0), Cycle(2, length, 2 * length, 1.0)
        plan, rates = self._plan(first, first, 0.0, (0.0, 0.0), 0.0), Rates(self._scenario, first)
        if supply_rate := rates.at(self._scenario.supply.rate, 0):
            levels = self._after_opening_run(rates, (0.0, 0.0), plan.run_time)
            levels = self._project(rates, levels, Span(plan.run_time, length - plan.closing_time))
            closing = Span(length - plan.closing_time, length)
            levels = self._project(rates, levels, closing, supply_rate)
        else:
            levels = self._shelved((0.0, 0.0), plan.lot * self._yield)
            levels = self._project(rates, levels, Span(0.0, length))
        return self._plan(first, second, length, levels, 0.0)

    def _plan(self, last: Cycle, cycle: Cycle, now: float, levels: Levels, on_order: float) -> Plan:
        """The least supply with which stock lasts until the target age."""
        policy, rates = self._policy, Rates(self._scenario, cycle)
        levels = self._shelved(levels, on_order * self._yield)
        levels = self._project(Rates(self._scenario, last), levels, Span(now, cycle.start))
        age = rates.stockout_age if policy.rented_until is None else policy.rented_until
        life = max(store.shelf_life or inf for store in self._scenario.stores)
        stocked = Span(cycle.start, min(cycle.start + min(age, life), cycle.end))
        if self._scenario.supply.rate:
            return self._plan_runs(rates, levels, stocked)
        wanted = policy.safety_stock
        if policy.rented_until is not None:  # The owned store starts full, and only decays.
            wanted = self._room * exp(-rates.decay(self._stores[0], stocked))

        def surplus(units: float) -> float:
            left = self._project(rates, self._shelved(levels, units), stocked, all_wait=True)
            return sum(left) - wanted

        least = 0.0 if policy.rented_until is None else self._room - levels[0]
        most = least + abs(surplus(least))
        while surplus(most) < 0:
            most = 2 * most + 1
        return Plan(_least(surplus, least, most) / self._yield)

    def _plan_runs(self, rates: Rates, levels: Levels, stocked: Span) -> Plan:
        supply, (start, target), end = self._scenario.supply, stocked, rates.cycle.end
        rate = rates.at(supply.rate, start)
        first_rate, share = supply.opening_rate or rate, supply.opening_share

        def at_target(run: float) -> Levels:
            after = self._after_opening_run(rates, levels, run)
            return self._project(rates, after, Span(start + run, target), all_wait=True)

        def at_end(run: float) -> float:
            after = self._project(rates, left, Span(target, end - run))
            return sum(self._project(rates, after, Span(end - run, end), rate))

        run = _least(lambda x: sum(at_target(x)) - self._policy.safety_stock, 0, target - start)
        left, has_closing_run = at_target(run), self._scenario.shortage.kind == "backlog"
        closing = _least(at_end, 0, end - target) if has_closing_run else 0.0
        return Plan(run * (share * first_rate + (1 - share) * rate) + closing * rate, run, closing)

    def _after_opening_run(self, rates: Rates, levels: Levels, run: float) -> Levels:
        supply, start = self._scenario.supply, rates.cycle.start
        rate, switch = rates.at(supply.rate, start), start + supply.opening_share * run
        self._run_has_filled_owned = False
        levels = self._project(rates, levels, Span(start, switch), supply.opening_rate or rate)
        return self._project(rates, levels, Span(switch, start + run), rate)

    def _shelved(self, levels: Levels, units: float) -> Levels:
        owned = min(levels[0] + units, self._room)
        return owned, levels[1] + (levels[0] + units - owned)

    def _project(
        self, rates: Rates, levels: Levels, span: Span, output: float = 0, all_wait: bool = False
    ) -> Levels:
        """The levels at the end of a span. With `all_wait`, all unmet demand shows as a backlog."""
        steps = ceil(span.length / self._time_step)
        for step in range(steps):
            start = span.start + span.length * step / steps
            part = Span(start, start + span.length / steps)
            good = output and output * self._yield * rates.good_share(part.middle)
            levels = self._flow(rates, levels, part, good, all_wait)
        return levels

    def _flow(
        self, rates: Rates, levels: Levels, span: Span, output: float, all_wait: bool
    ) -> Levels:
        """One step at steady rates. It is cut in two where a store empties or fills."""
        (owned, rented), gain = levels, (output - rates.demand(span.middle, *levels)) * span.length
        active = 1 if rented > 0 or (owned >= self._room and gain > 0) else 0
        if self._scenario.dispatch == "owned_first":
            goes_on = self._run_has_filled_owned and rented > 0
            filled = output > 0 and (goes_on or (owned >= self._room and gain > 0))
            self._run_has_filled_owned = filled
            active = 1 if filled or (rented > 0 and owned <= 0 and gain <= 0) else 0
        after = [owned, rented]
        if not active and (owned < 0 or (owned == 0 and gain < 0)):
            after[0] += gain if gain > 0 or all_wait else gain * rates.waiting_share(span.middle)
        else:
            loss = rates.decay(self._stores[active], span) + rates.stock_effect * span.length
            kept = -expm1(-loss) / loss if loss else 1  # of what comes in during the span
            after[active] = levels[active] * exp(-loss) + gain * kept
            if after[1 - active]:
                after[1 - active] *= exp(-rates.decay(self._stores[1 - active], span))
        for bound in (0.0, inf if active else self._room):
            if (levels[active] - bound) * (after[active] - bound) < 0:
                share = (bound - levels[active]) / (after[active] - levels[active])
                owned, rented = (x + share * (y - x) for x, y in zip(levels, after, strict=True))
                rest = Span(span.start + share * span.length, span.end)
                there = (owned, bound) if active else (bound, rented)
                return self._flow(rates, there, rest, output, all_wait)
        return after[0], after[1]


def _least(surplus: Callable[[float], float], low: float, high: float) -> float:
    """The least effort from `low` to `high` that leaves no shortfall, or `high` if none does."""
    if surplus(low) >= 0:
        return low
    xtol = _ROOT_TOLERANCE * high
    return float(brentq(surplus, low, high, xtol=xtol)) if surplus(high) > 0 else high


def _numbers_in(node: Node) -> list[float]:
    own = [node.value] if node.op == "number" else []
    return own + [number for part in node.args for number in _numbers_in(part)]
