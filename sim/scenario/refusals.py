"""Combinations of components that have no meaning. docs/reference/rules.md lists each reason."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from lotsim.sim.scenario.distributions import Exponential, Gamma, Law, Lognormal, Weibull
from lotsim.sim.scenario.horizons import Cycle, LongRun
from lotsim.sim.scenario.money import Credit, PartPayment
from lotsim.sim.scenario.policies import CyclePlan, OrderUpTo, ReorderPoint
from lotsim.sim.scenario.workload import mean_demand, opening_demand, opening_price, typical_cycle

if TYPE_CHECKING:
    from lotsim.sim.scenario.system import Scenario

Reasons = Iterator[str]

_FASTEST_MACHINE = 1e8


def check_combination(scenario: "Scenario") -> None:
    """Raise ValueError, with the reason, for a combination that cannot be simulated."""
    for rules in (_demand, _supply, _stores, _payments, _policy, _horizon):
        for reason in rules(scenario):
            raise ValueError(reason)


def _demand(scenario: "Scenario") -> Reasons:
    demand, shortage = scenario.demand, scenario.shortage
    if demand.growth and (demand.slope or demand.curvature):
        yield "A demand trend is exponential or polynomial: give growth, or slope and curvature."
    if demand.price_elasticity and not opening_price(scenario):
        yield "Price-elastic demand needs a price above zero: set economics.price or markup."
    if not demand.order_size.expectation:
        yield "The mean order size must be above zero: demand.order_size is 0."
    if shortage.impatience and shortage.kind != "backlog":
        yield "Impatience needs a backlog: set shortage.kind to 'backlog'."


def _supply(scenario: "Scenario") -> Reasons:
    supply, good = scenario.supply, scenario.supply.good_share
    if good and not (good.largest <= 1 and good.expectation > 0):
        yield f"A yield must lie between 0 and 1, as beta or uniform can: it is {good}."
    if (supply.time_to_failure is None) != (supply.repair_time is None):
        yield "Breakdowns need both time_to_failure and repair_time: one is missing."
    if supply.time_to_failure and not supply.time_to_failure.expectation:
        yield "The machine must run between breakdowns: time_to_failure is 0."
    if supply.rate is None:
        if supply.opening_rate or supply.time_to_failure:
            yield "Breakdowns and an opening rate need a machine: supply.rate is not set."
        return
    output = min(supply.rate, supply.opening_rate or math.inf) * (good.expectation if good else 1)
    if output <= opening_demand(scenario):
        yield (
            f"The production rate must exceed demand: good output is {output:g} and demand "
            f"{opening_demand(scenario):g}."
        )
    fastest = max(supply.rate, supply.opening_rate or 0)
    if fastest > _FASTEST_MACHINE * (mean_demand(scenario, typical_cycle(scenario)) or math.inf):
        yield (
            f"Runs are too short to time: a rate of {fastest:g} is over {_FASTEST_MACHINE:.0e} "
            "times demand. Leave supply.rate out for orders that arrive whole."
        )


def _stores(scenario: "Scenario") -> Reasons:
    if scenario.rented and scenario.owned.capacity is None:
        yield "A rented store needs an owned one that can fill: set owned.capacity."
    room = sum(store.capacity or math.inf for store in scenario.stores)
    most, policy = scenario.opening_stock, scenario.policy
    if isinstance(policy, ReorderPoint):
        most = max(most, policy.reorder_at + policy.quantity)
    elif isinstance(policy, OrderUpTo):
        most = max(most, policy.up_to)
    if most > room:
        yield f"Stock must fit the warehouses: it can reach {most:g}, and capacity is {room:g}."


def _payments(scenario: "Scenario") -> Reasons:
    payments = scenario.payments
    by_rate = isinstance(payments, Credit) and payments.deposit == "rate_times_age"
    from_sale = isinstance(payments, Credit) and payments.interest_timing == "sale"
    if by_rate and (from_sale or payments.customer_credit):
        yield (
            "A rate_times_age deposit holds no dated receipts: it cannot go with "
            "interest_timing 'sale' or with customer_credit."
        )


def _policy(scenario: "Scenario") -> Reasons:
    policy, demand, payments = scenario.policy, scenario.demand, scenario.payments
    if isinstance(policy, CyclePlan):
        if payments.customer_credit > policy.length:
            yield (
                f"Customers' credit must end within the cycle: customer_credit is "
                f"{payments.customer_credit:g} and the cycle {policy.length:g}."
            )
        lead_time = scenario.supply.lead_time
        if scenario.supply.rate and lead_time and lead_time.expectation >= policy.length:
            yield (
                f"A run must start within its cycle: the mean lead time is "
                f"{lead_time.expectation:g} and the cycle {policy.length:g}."
            )
        if policy.rented_until is None:
            return
        if scenario.rented is None or scenario.supply.rate:
            yield "rented_until needs a rented store and whole orders: use stockout_at instead."
        stages = [stage for store in scenario.stores for stage in store.decay_stages]
        if any(stage.start_share is not None for stage in stages):
            yield "Decay stages by share need a planned stock-out: use start, or stockout_at."
        return

    needs_cycles = {
        "a machine": scenario.supply.rate,
        "decay or holding cost that depends on age": any(s.depends_on_age for s in scenario.stores),
        "a demand trend on the cycle's clock": demand.has_trend and demand.clock == "cycle",
        "impatience": scenario.shortage.impatience,
        "customer credit": payments.customer_credit,
        "a rate_times_age deposit": getattr(payments, "deposit", None) == "rate_times_age",
        "the cycle horizon (use longrun)": isinstance(scenario.horizon, Cycle),
    }
    for what in filter(needs_cycles.get, needs_cycles):
        yield f"A rule on inventory position has no planned cycles: it cannot go with {what}."
    flows = demand.arrivals == "fluid" or (
        scenario.lifetimes == "fluid" and any(store.decays for store in scenario.stores)
    )
    watched = isinstance(policy, OrderUpTo) and policy.review_period is None
    nibbled = watched and (flows or scenario.supply.good_share)
    if isinstance(policy, OrderUpTo) and nibbled and policy.up_to == policy.reorder_below:
        yield (
            "Orders would never stop: under a steady flow or a yield, up_to must exceed "
            "reorder_below."
        )


def _horizon(scenario: "Scenario") -> Reasons:
    horizon, economics = scenario.horizon, scenario.economics
    if isinstance(horizon, Cycle | LongRun):
        drifts = {
            "learning": economics.unit_learning
            or (economics.setup_learning and economics.learnable_setup_cost),
            "inflation": economics.inflation,
            "a calendar trend": scenario.demand.has_trend and scenario.demand.clock == "calendar",
            "a part-payment cash account": isinstance(scenario.payments, PartPayment),
        }
        for what in filter(drifts.get, drifts):
            yield (
                f"There is no steady state to value per unit time: with {what}, each cycle "
                f"differs from the last. Use a fixed or random horizon, not '{horizon}'."
            )
    elif growth_over_tail(scenario) >= 1:
        yield (
            f"The expectation diverges: discounted flows grow at rate {_growth(scenario):g}, and "
            f"the chance of lasting longer under {horizon} falls no faster. Raise the discount "
            "rate or shorten the horizon."
        )


def growth_over_tail(scenario: "Scenario") -> float:
    """Growth of discounted flows over decay of the horizon's tail.

    The mean is infinite from 1 on, and the variance from 1/2.
    """
    growth, horizon = _growth(scenario), scenario.horizon
    if growth <= 0 or not isinstance(horizon, Law):
        return 0.0
    match horizon:
        case Exponential(mean=scale) | Gamma(scale=scale) | Weibull(shape=1, scale=scale):
            return growth * scale * (1 + 1e-12)
        case Weibull(shape=shape) if shape < 1:
            return math.inf
        case Lognormal():
            return math.inf
    return 0.0


def _growth(scenario: "Scenario") -> float:
    """The fastest exponential growth of any ledger line, after discounting."""
    demand, economics = scenario.demand, scenario.economics
    cost = economics.inflation
    if economics.unit_learning:
        cost -= economics.unit_learning / typical_cycle(scenario)
    price = economics.inflation if economics.markup is None else cost
    trend = demand.growth if demand.clock == "calendar" and demand.ramp_until is None else 0.0
    volume = trend - demand.price_elasticity * price
    return max(0.0, volume, volume + price, volume + cost) - economics.discount_rate
