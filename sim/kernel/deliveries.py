"""Whole orders on their way, and what the system holds at the start."""

from math import inf
from typing import Annotated, Any

from lotsim.sim.columns import Column
from lotsim.sim.kernel.codes import Event, Fault
from lotsim.sim.kernel.defects import screen
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.ledger import MAX_OPEN, on_hand, snapped, start_period
from lotsim.sim.kernel.machine import Machine
from lotsim.sim.kernel.records import Floats, Fresh, Queue
from lotsim.sim.kernel.uncertainty import Reality
from lotsim.sim.kernel.warehouses import receive_goods
from lotsim.sim.scenario.parts import MAX_OPENING_ORDERS


class Deliveries(Machine):
    opening_stock: float
    opening_backlog: float
    opening_orders: int
    opening_due: Annotated[Floats, MAX_OPENING_ORDERS]
    opening_units: Annotated[Floats, MAX_OPENING_ORDERS]
    periods_run_between_deliveries: Fresh[bool]  # and not between reviews
    on_order: Fresh[float]
    open_orders: Fresh[int]
    # The next to arrive stands last.
    order_due: Queue[Annotated[Floats, MAX_OPEN]]
    order_units: Queue[Annotated[Floats, MAX_OPEN]]
    order_good_units: Queue[Annotated[Floats, MAX_OPEN]]


def pack_deliveries(w: Any, real: Reality) -> None:
    real.fill(w, opening_stock="opening_stock", opening_backlog="opening_backlog")
    w["opening_orders"] = len(real.scenario.opening_orders)
    for place, order in enumerate(real.scenario.opening_orders):
        w["opening_due"][place], w["opening_units"][place] = order.due, order.units


@inlined
def open_for_business(w: Deliveries) -> None:
    receive_goods(w, w.opening_stock)
    w.backlog = w.totals[Column.DEMANDED] = w.opening_backlog
    for place in range(w.opening_orders):
        send(w, w.opening_due[place], w.opening_units[place], w.opening_units[place])


@inlined
def position(w: Deliveries) -> float:
    return on_hand(w) - w.backlog + w.on_order


@compiled
def send(w: Deliveries, due: float, units: float, good_units: float) -> None:
    """Put an order on its way. One that is due now arrives before anything else happens."""
    if due <= w.now and not w.supply_blocks:
        _arrive(w, units, good_units)
        return
    if w.open_orders == MAX_OPEN:
        w.fault = Fault.TOO_MANY_ORDERS
        return
    place, due = w.open_orders, snapped(w, due)
    while place and w.order_due[place - 1] <= due:
        w.order_due[place], w.order_units[place] = w.order_due[place - 1], w.order_units[place - 1]
        w.order_good_units[place] = w.order_good_units[place - 1]
        place -= 1
    w.order_due[place], w.order_units[place], w.order_good_units[place] = due, units, good_units
    w.open_orders += 1
    w.on_order += units
    schedule_delivery(w)


@inlined
def schedule_delivery(w: Deliveries) -> None:
    expected = w.open_orders and not w.supply_blocks
    w.due[Event.DELIVERY] = max(w.order_due[w.open_orders - 1], w.now) if expected else inf


@inlined
def deliver(w: Deliveries) -> None:
    w.open_orders -= 1
    w.on_order = w.on_order - w.order_units[w.open_orders] if w.open_orders else 0.0
    _arrive(w, w.order_units[w.open_orders], w.order_good_units[w.open_orders])
    schedule_delivery(w)


@compiled
def _arrive(w: Deliveries, units: float, good_units: float) -> None:
    receive_goods(w, good_units)
    if w.screening_rate and units:
        screen(w, units, units - good_units)
    if w.periods_run_between_deliveries and w.now:
        start_period(w)
