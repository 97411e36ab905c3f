"""Customers who come one at a time, as a Poisson process at the model's rate."""

from lotsim.sim.columns import Column
from lotsim.sim.kernel.codes import Event, Stream
from lotsim.sim.kernel.draws import draw, exponential, uniform
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.ledger import earn, lump, spend
from lotsim.sim.kernel.market import Curve, demand_at, demand_curve, has_trend, losing_rate
from lotsim.sim.kernel.motion import Decay
from lotsim.sim.kernel.payments import take_payment
from lotsim.sim.kernel.random_clocks import retime, wind
from lotsim.sim.kernel.state import World
from lotsim.sim.kernel.warehouses import take_goods


@inlined
def time_customers(w: World, curve: Curve, span: float) -> None:
    """Run the customer clock at the highest rate that the next `span` can bring."""
    most = curve.level
    if not w.quiet:
        fullest = w.stock[w.active] + w.inflow * span
        most = max(most, demand_at(curve, span)) + w.actual.display_pull * fullest
    law = Decay(most / w.order_size.mean, 1.0, 0.0)
    w.due[Event.CUSTOMER] = retime(w.customer_clock, w.now, w.due[Event.CUSTOMER], law)


@inlined
def customer_arrives(w: World) -> None:
    gap = exponential(w, Stream.ARRIVAL_GAPS.value)
    w.due[Event.CUSTOMER] = wind(w.customer_clock, w.now, gap)
    if not w.quiet and not _is_real(w):
        return
    w.customers += 1
    wanted = draw(w, w.order_size, Stream.ORDER_SIZES.value)
    served = take_goods(w, wanted)
    w.totals[Column.DEMANDED] += wanted
    w.totals[Column.FILLED] += served
    w.totals[Column.SOLD] += served
    take_payment(w, lump(w, served * w.actual.price), True, True)
    if served < wanted:
        _run_short(w, wanted - served)


@inlined
def _rate_now(w: World) -> float:
    s = w.actual
    return float(demand_curve(s, w.now, 0.0).level + s.display_pull * w.stock[w.active])


@compiled
def _is_real(w: World) -> bool:
    if not (has_trend(w.actual) or w.actual.display_pull):
        return True
    bound = w.customer_clock.intensity * w.order_size.mean
    return uniform(w, Stream.ARRIVAL_CHOICES.value) * bound < _rate_now(w)


@compiled
def _run_short(w: World, units: float) -> None:
    s = w.actual
    waits = s.backlogs
    if waits and s.impatience:
        rate = _rate_now(w)
        chance = uniform(w, Stream.ARRIVAL_CHOICES.value)
        waits = chance * rate >= losing_rate(s, w.now, rate, w.inflow)
    if waits:
        w.backlog += units
        if w.backlog_booked_on_demand:
            earn(w, Column.REVENUE, lump(w, units * s.price))
    else:
        w.totals[Column.LOST] += units
        spend(w, Column.LOST_SALES, lump(w, units * s.lost_sale_cost))
