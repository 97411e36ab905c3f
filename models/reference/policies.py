"""When cycles start, and what is ordered."""

from collections.abc import Iterator
from itertools import count, pairwise
from math import floor, inf

from lotsim.models.reference.clock import Process
from lotsim.models.reference.endings import watch_endings
from lotsim.models.reference.goods import Order
from lotsim.models.reference.payments import Payments
from lotsim.models.reference.planning import Plan, Planner
from lotsim.models.reference.rates import Cycle, Rates
from lotsim.models.reference.shop import Shop
from lotsim.scenario import CyclePlan, OrderUpTo, Planned, ReorderPoint, Schedule


def follow_plan(shop: Shop, payments: Payments, policy: Planned, planner: Planner) -> Process:
    """Each cycle is planned anew, from what is really there and on order."""
    env = shop.env
    watch_endings(shop, payments)
    for number, (start, end) in enumerate(_calendar(shop, policy), 1):
        is_over = start >= planner.known_horizon * (1 - 1e-12)
        if is_over and shop.scenario.shortage.at_horizon != "drop":
            return
        yield from env.until(start if shop.has_machine else start - policy.order_ahead)
        last, levels = shop.rates.cycle, (shop.owned.units - shop.backlog, shop.rented.units)
        cycle = Cycle(number, start, end, last.lot)  # If it needs nothing, it keeps the last lot.
        plan = planner.plan(last, cycle, env.now, levels, shop.on_order)
        rates = Rates(shop.scenario, cycle._replace(lot=planner.on_break(plan.lot) or last.lot))
        _order(shop, rates, plan, start - policy.order_ahead)
        if start > env.now:
            yield from env.until(start)
        shop.rates = rates
        payments.start_cycle()


def _calendar(shop: Shop, policy: Planned) -> Iterator[tuple[float, float]]:
    if isinstance(policy, Schedule):
        return pairwise((*policy.times, getattr(shop.scenario.horizon, "value", inf)))
    assert isinstance(policy, CyclePlan)
    return pairwise(policy.first_start + number * policy.first_length for number in count())


def follow_rule(shop: Shop, payments: Payments, policy: ReorderPoint | OrderUpTo) -> Process:
    """(r,Q) orders at r or below, and (s,S) below s. Under a steady flow, it orders at s."""
    env, period, orders = shop.env, getattr(policy, "review_period", None), count(1)
    if isinstance(policy, ReorderPoint):
        level = policy.reorder_at
    else:
        touches = not period and shop.scenario.demand.arrivals == "fluid"
        level = policy.reorder_below - (0 if touches else 3 * shop.tolerance)
    shop.reorder_level = -inf if period else level
    watch_endings(shop, payments)
    yield from env.until(0)
    for reviews in count(1):
        if (below := level + shop.tolerance - shop.position) >= 0:
            if isinstance(policy, ReorderPoint):
                lot = policy.quantity * (floor(below / policy.quantity) + 1)
            else:
                lot = policy.up_to - shop.position
            shop.rates = Rates(shop.scenario, Cycle(next(orders), env.now, inf, lot))
            _order(shop, shop.rates, Plan(lot), env.now)
            payments.start_cycle()
        if period:
            yield from env.until(reviews * period)
        else:
            yield env.changed


def _order(shop: Shop, rates: Rates, plan: Plan, placed: float) -> None:
    shop.ledger.book("setup", rates.setup_cost, shop.env.now)
    shop.ledger.book("advertising", rates.advertising_cost, shop.env.now)
    shop.on_order += 0 if shop.has_machine else plan.lot
    shop.orders.put(Order(rates, plan.lot, placed, plan.run_time, plan.closing_time))
