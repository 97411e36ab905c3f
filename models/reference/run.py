"""One replication: draw the horizon and the uncertain parameters, start the processes, and run."""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, inf
from typing import Any

import numpy as np

from lotsim.formulas import Formula
from lotsim.models.reference import goods, policies
from lotsim.models.reference.clock import Clock, Span
from lotsim.models.reference.cycle_length import by_length
from lotsim.models.reference.ledger import Ledger
from lotsim.models.reference.payments import Payments
from lotsim.models.reference.planning import Planner
from lotsim.models.reference.rates import Cycle, Rates
from lotsim.models.reference.shop import Shop, count_stock
from lotsim.scenario import Law, LongRun, Planned, Scenario, scales
from lotsim.scenario.drawn_horizon import drawn_horizon, other_draws, overall_horizon
from lotsim.streams import active_sources

_planner = lru_cache(8)(Planner)  # Replications share the plans that they have in common.
_INSTANT = 1e-11  # in cycles; events this close together are simultaneous
_ROUNDING = 1e-9  # as a share of a cycle, or of its demand; well above an instant
_LONG_LEAD_TIME = 0.99  # the quantile that a long run's window allows for


def replicate(stated: Scenario, seed: str, shares: Sequence[float], steps: int) -> dict[str, float]:
    """The ledger of one replication, with about `steps` time steps to a cycle.

    `shares` are the quantiles at which the horizon and then each uncertain quantity are drawn.
    """
    stated = by_length(stated, steps)
    scenario, policy = _with_draws(stated, shares[1:]), stated.policy
    cycle = scales.time_between_orders(scenario)
    if isinstance(scenario.horizon, Law):
        window, horizon = None, _quantile(scenario.horizon, shares[0])
        cycle = min(cycle, scenario.horizon.expectation or inf)
    else:
        window, horizon = _window(scenario, cycle, steps)
    # Fast decay, or strongly stock-dependent demand, needs shorter steps.
    fastest = scenario.demand.stock_effect + scales.typical(scenario, scenario.owned.decay_rate)
    env = Clock(cycle / max(1, cycle * fastest / 2) / steps, instant=_INSTANT * cycle)
    margin = _ROUNDING * cycle
    tolerance = _ROUNDING * (scales.opening_demand(scenario) * cycle or 1)
    ledger = Ledger(scenario, horizon - 2 * margin, window)  # An event at the horizon is too late.
    # The terms of a first cycle hold until one starts.
    first = getattr(policy, "times", (0,))[0] or getattr(policy, "first_start", 0)
    first = first or getattr(policy, "first_length", inf)
    rates = Rates(scenario, Cycle(1, 0.0, first, scales.usual_lot(scenario) or 1))
    shop = Shop(env, ledger, rates, seed, tolerance)
    payments = _start_processes(shop)
    if isinstance(policy, Planned):
        planner = _planner(stated, policy, scales.typical_cycle(stated) / steps)
        env.process(policies.follow_plan(shop, payments, policy, planner))
    else:
        env.process(policies.follow_rule(shop, payments, policy))
    if horizon > margin:
        env.process(env.until(ledger.horizon))
        env.run(horizon - margin)
    salvage = scenario.economics.salvage_share * shop.rates.unit_cost * shop.stock
    ledger.book("salvage", salvage, horizon)
    return {"profit": ledger.profit, **ledger.lines}


def _start_processes(shop: Shop) -> Payments:
    """At each tick, the flows wake in the order in which they are started here."""
    env, scenario, payments = shop.env, shop.scenario, Payments(shop)
    env.process(count_stock(shop))
    if shop.has_machine:
        machine = goods.Machine(shop, payments)
        env.process(machine.produce())
        env.process(machine.follow_plans())
    else:
        env.process(goods.supplier(shop, payments))
    demand = goods.steady_demand if scenario.demand.arrivals == "fluid" else goods.customers
    env.process(demand(shop, payments))
    env.process(goods.waiting_customers(shop, payments))
    decay = goods.steady_decay if scenario.lifetimes == "fluid" else goods.random_decay
    for store in shop.stores:
        if store.terms.decays:
            env.process(decay(shop, payments, store))
        env.process(goods.warehouse(shop, store))
    if payments.cash:
        env.process(payments.cash.run())
    env.process(goods.keep_time(shop, payments))
    goods.receive(shop, payments, payments.paid_account(), scenario.opening_stock)
    for each in scenario.opening_orders:
        shop.on_order += each.units
        env.process(
            goods.delivery(shop, payments, payments.paid_account(), each.units, 1, each.due)
        )
    return payments


def duration(scenario: Scenario, steps: int) -> float:
    """About how long a replication runs."""
    if isinstance(horizon := overall_horizon(scenario), Law):
        return horizon.expectation
    return _window(scenario, scales.time_between_orders(scenario), steps)[1]


def _window(scenario: Scenario, cycle: float, steps: int) -> tuple[Span, float]:
    """When a lasting business is measured, and when the last of that money has come in."""
    terms, supply, policy = scenario.payments, scenario.supply, scenario.policy
    lead_time = _quantile(supply.lead_time, _LONG_LEAD_TIME) if supply.lead_time else 0.0
    if scenario.shortage.kind == "lost" and not isinstance(policy, Planned):
        cycle += lead_time / 2  # The position stands still while sales are lost.
    credit = scales.typical(scenario, getattr(terms, "period", 0))
    money = max(credit, terms.customer_credit, terms.customer_delay)
    levels = (getattr(policy, name, 0) for name in ("safety_stock", "reorder_at", "reorder_below"))
    stock = scenario.opening_stock + scenario.opening_backlog + max(map(abs, levels))
    stock += sum(each.units for each in scenario.opening_orders)
    warmup = 3 * cycle + 2 * (lead_time + money + stock / (scales.opening_demand(scenario) or inf))
    warmup += max((each.due for each in scenario.opening_orders), default=0)
    stated = scenario.horizon.length if isinstance(scenario.horizon, LongRun) else 0
    length = 12 * cycle * max(ceil(stated / cycle / 12), 1)
    if not active_sources(scenario):
        # A finer run is longer too, so comparing it with a coarser one shows initialisation bias.
        warmup, length = warmup * ceil(steps / 64), length * ceil(steps / 64)
    return Span(warmup, warmup + length), warmup + length + money


def _quantile(law: Law, share: float) -> float:
    return float(law.quantile(np.array([share]))[0])


def _with_draws(scenario: Scenario, shares: Sequence[float]) -> Scenario:
    draws = [_quantile(x.distribution, y) for x, y in zip(scenario.uncertain, shares, strict=True)]
    named = {each.name or "": draw for each, draw in zip(scenario.uncertain, draws, strict=True)}
    if horizon := drawn_horizon(scenario):
        update = {
            "horizon": horizon.given(dict(enumerate(draws))),
            "uncertain": other_draws(scenario),
        }
        scenario = scenario.model_copy(update=update)
    for each, draw in zip(scenario.uncertain, draws, strict=False):
        for path, effect in each.fields.items():
            value = effect.bind(named) if isinstance(effect, Formula) else effect * draw
            scenario = _with_field(scenario, path.split("."), value)
    return scenario


def _with_field(table: Any, path: list[str], value: object) -> Any:
    """A copy that is not validated, since a draw may be what no one would plan for."""
    if not path:
        return value
    if isinstance(table, tuple):
        place = int(path[0])
        return (*table[:place], _with_field(table[place], path[1:], value), *table[place + 1 :])
    return table.model_copy(update={path[0]: _with_field(getattr(table, path[0]), path[1:], value)})
