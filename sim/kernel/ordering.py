"""Starting cycles, placing orders and taking deliveries."""

from math import exp, floor, inf

from lotsim.sim.columns import Column
from lotsim.sim.kernel.codes import Event, Fault, Rule, Stream
from lotsim.sim.kernel.draws import draw
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.ledger import lump, purchase, spend
from lotsim.sim.kernel.machine import schedule_runs
from lotsim.sim.kernel.market import set_terms
from lotsim.sim.kernel.payments import open_account
from lotsim.sim.kernel.planning import plan_cycle
from lotsim.sim.kernel.state import MAX_OPEN, World
from lotsim.sim.kernel.warehouses import position, receive_goods


@inlined
def reorder_level(w: World) -> float:
    """An order is due at or below this position."""
    level = w.policy.trigger
    if not w.policy.trigger_is_strict:
        return level
    # There is no dust while there is no demand.
    return level - 3 * max(w.dust, 1e-14 * abs(level), 1e-300)


@inlined
def needs_order(w: World) -> bool:
    return position(w) <= reorder_level(w) + w.dust


@inlined
def reviews_continuously(w: World) -> bool:
    return w.policy.period == inf


@compiled
def review(w: World) -> None:
    """Start the next planned cycle, or order if the position calls for it."""
    s, policy = w.actual, w.policy
    w.reviews += 1
    # Multiplied, not added up, so that cycle starts do not drift.
    next_review = w.due[Event.CYCLE] = w.reviews * policy.period
    if policy.rule != Rule.CYCLE and not needs_order(w):
        return
    w.cycles += 1
    s.cycle_start, s.cycle_end = w.now, next_review
    if w.cycles == 1 or s.inflation or s.unit_learning:
        set_terms(s, w.cycles)
    if policy.rule == Rule.CYCLE:
        w.nominal.cycle_start, w.nominal.cycle_end = w.now, next_review
        set_terms(w.nominal, w.cycles)
        units = plan_cycle(w)
    elif policy.rule == Rule.ORDER_UP_TO:
        units = policy.amount - position(w)
    else:
        units = policy.amount * (floor((policy.trigger + w.dust - position(w)) / policy.amount) + 1)

    setup = s.setup_cost
    if s.learnable_setup_cost:
        setup += s.learnable_setup_cost * exp(-s.setup_learning * w.cycles)
    spend(w, Column.SETUP, lump(w, setup))
    spend(w, Column.ADVERTISING, lump(w, s.advertisements * s.advertisement_cost))
    open_account(w, units * s.unit_cost)
    if w.nominal.production_rate:
        schedule_runs(w)
    else:
        _place_order(w, units)


@inlined
def _place_order(w: World, units: float) -> None:
    purchase(w, lump(w, units * w.actual.unit_cost))
    due = w.now + draw(w, w.lead_time, Stream.LEAD_TIMES.value)
    good_units = units * draw(w, w.yield_share, Stream.YIELD.value)
    if due == w.now and not w.supply_blocks:
        receive_goods(w, good_units)
        return
    if w.open_orders == MAX_OPEN:
        w.fault = Fault.TOO_MANY_ORDERS
        return
    place = w.open_orders
    while place and w.order_due[place - 1] <= due:
        w.order_due[place], w.order_units[place] = w.order_due[place - 1], w.order_units[place - 1]
        w.order_good_units[place] = w.order_good_units[place - 1]
        place -= 1
    w.order_due[place], w.order_units[place], w.order_good_units[place] = due, units, good_units
    w.open_orders += 1
    w.on_order += units
    schedule_delivery(w)


@inlined
def schedule_delivery(w: World) -> None:
    expected = w.open_orders and not w.supply_blocks
    w.due[Event.DELIVERY] = max(w.order_due[w.open_orders - 1], w.now) if expected else inf


@inlined
def deliver(w: World) -> None:
    w.open_orders -= 1
    w.on_order = w.on_order - w.order_units[w.open_orders] if w.open_orders else 0.0
    receive_goods(w, w.order_good_units[w.open_orders])
    schedule_delivery(w)
