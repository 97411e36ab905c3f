"""Moving the clock forward, and booking what flowed meanwhile."""

from lotsim.sim.columns import Column
from lotsim.sim.kernel.codes import OWNED, RENTED, Terms
from lotsim.sim.kernel.flows import Amount, integrate, times
from lotsim.sim.kernel.interest import accrue_interest
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.ledger import earn, purchase, spend
from lotsim.sim.kernel.numerics import grow
from lotsim.sim.kernel.payments import take_payment
from lotsim.sim.kernel.state import World


@inlined
def advance(w: World, until: float) -> None:
    """No event may lie between now and `until`. Only the `Moving` fields change."""
    s, span = w.actual, until - w.now
    shrink, weight = grow(-s.discount_rate, span)
    if w.quiet:
        time = Amount(span, w.discount * weight)
        spend(w, Column.HOLDING, times(time, s.owned.holding_cost * w.stock[OWNED]))
        spend(w, Column.SHORTAGE, times(time, s.backlog_cost * w.backlog))
    elif span > 0:
        _book_flows(w, span)
    w.now = until
    w.discount *= shrink


@compiled
def _book_flows(w: World, span: float) -> None:
    s, totals, flow = w.actual, w.totals, integrate(w, span)
    from_stock = w.stocked or not s.backlogs
    if w.terms != Terms.CASH:
        accrue_interest(w, flow)
    take_payment(w, times(flow.sold, s.price), from_stock, False)
    if w.backlog_booked_on_demand:
        earn(w, Column.REVENUE, times(flow.staying, s.price))
    purchase(w, times(flow.time, s.unit_cost * w.output))
    spend(w, Column.HOLDING, flow.holding_cost)
    spend(w, Column.SHORTAGE, times(flow.waiting, s.backlog_cost))
    spend(w, Column.LOST_SALES, times(flow.lost, s.lost_sale_cost))
    spend(w, Column.DETERIORATION, times(flow.spoiled, s.spoilage_cost))

    sold = flow.sold.plain
    totals[Column.SUPPLIED] += w.inflow * span
    totals[Column.SOLD] += sold
    totals[Column.SPOILED] += flow.spoiled.plain
    totals[Column.LOST] += flow.lost.plain
    totals[Column.DEMANDED] += sold if w.stocked else flow.staying.plain + flow.lost.plain
    if from_stock:
        totals[Column.FILLED] += sold
    else:
        w.backlog += flow.staying.plain - sold
    w.stock[OWNED], w.stock[RENTED] = flow.owned, flow.rented
