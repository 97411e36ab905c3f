"""Moving the clock forward, and booking what flowed meanwhile.

The general path integrates every flow by quadrature. There are two fast paths, and `fast_paths.py`
lists the flows that each can book. On the *static* path no level moves between events. The *closed
form* serves between single customers: with constant rates, a store that holds q, gains p and decays
at rate d has, after a time x, the level

    q exp(-d x) + p (1 - exp(-d x)) / d.
"""

from math import sqrt

from lotsim.columns import Column
from lotsim.kernel import tolerances as tol
from lotsim.kernel.codes import BACKLOG, OWNED, RENTED
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Discrete
from lotsim.kernel.fast_paths import CLOSED_FORM_FLOWS, Flow
from lotsim.kernel.goods.shelf_life import ShelfLife
from lotsim.kernel.ledger import Amount, actual_now, earn, note_shortage, plus, rate_now, times
from lotsim.kernel.money.bills import PaymentKind, book_purchase
from lotsim.kernel.money.cash import CashFlow, is_counted, may_turn_in_closed_form, note_turns
from lotsim.kernel.money.charges import accrue, accrue_each, book, first_charge_on
from lotsim.kernel.money.flows import (
    Balances,
    balances,
    charged_on_output,
    deposit_follows_demand,
    integrate,
    kept_share,
    sells_from_stock,
    total,
    total_of_product,
)
from lotsim.kernel.money.interest import accrue_interest
from lotsim.kernel.money.lots import has_queued_lots
from lotsim.kernel.money.receipts import (
    ACCOUNT,
    FROM_STOCK,
    collect,
    deposit_per_unit,
    take_payment,
)
from lotsim.kernel.money.sales_interest import charge_flowing_sales
from lotsim.kernel.rates.motion import inflow_of, is_supplied, nodes_for, sample
from lotsim.kernel.rates.numerics import NODES, exp_and_integral, inflow_integral
from lotsim.kernel.rates.program import RateId, RowId, SwitchMode, Symbol, evaluate
from lotsim.kernel.rates.step_size import fastest_decay
from lotsim.kernel.rates.system import set_node

_NONE = Amount(-0.0, -0.0)  # The compiler can drop an addition of this zero, but not of 0.0.


class Advance(ShelfLife, CashFlow):
    scenario_flows: int  # a set of `Flow`
    is_static: bool  # the static path serves the whole replication
    tries_closed_form: bool
    tries_mean_rates: bool  # see `_use_mean_rates`; only for Poisson customers
    has_closed_form: Discrete[bool]  # the closed form can book the present segment


@inlined
def advance(r: Advance, until: float) -> None:
    """No event may lie between now and `until`. Only the `Continuous` fields change."""
    span = until - r.now
    shrink, weight = exp_and_integral(-r.discount_rate, span)
    time = Amount(span, r.discount * weight)
    if r.is_static:
        accrue(r, RowId.OWNED_HELD, Column.HOLDING, times(time, r.stock[OWNED]))
        if r.backlog:
            accrue(r, RowId.BACKLOG, Column.SHORTAGE, times(time, r.backlog))
    elif (
        r.has_closed_form
        and not r.has_delayed_flow
        and (r.actual.is_constant or _use_mean_rates(r, span))
    ):
        if until > r.cash_is_monotone_until and may_turn_in_closed_form(r, span):
            note_turns(r, span)
        _book_closed_form(r, time)
    elif span > 0:
        if until > r.cash_is_monotone_until:
            note_turns(r, span)
        _book_by_quadrature(r, span)
    r.now = until
    r.discount *= shrink


@inlined
def segment_flows(r: Advance) -> int:
    """The flows of the present segment: the scenario's, and those that come and go."""
    s, flows = r.actual, r.scenario_flows
    if s.cells[RateId.OWNED_DECAY] < 0 or s.cells[RateId.RENTED_DECAY] < 0:
        flows |= Flow.GROWTH
    if is_supplied(s) and not s.stocked:
        flows |= Flow.BACKLOG_SERVED
    if r.rework_rate > 0:
        flows |= Flow.REWORK
    if deposit_follows_demand(r):
        flows |= Flow.AGED_DEPOSIT
    return flows


@inlined
def allows_closed_form(r: Advance) -> bool:
    return r.tries_closed_form and segment_flows(r) & ~CLOSED_FORM_FLOWS == 0


@compiled
def _use_mean_rates(r: Advance, span: float) -> bool:
    """Replace each rate that varies with time by its mean over `span`, if that is accurate enough.

    The relative error is about a twelfth of the relative change in the rate, times that in the
    level or discount factor that it multiplies. Returns whether that is below 1e-6, far less than
    the sampling error of a run with random customers.
    """
    s = actual_now(r)
    if s.follows_level or span > tol.MEAN_RATES_SHARE * s.widest or not r.tries_mean_rates:
        return False
    cells, inflow, drift = s.cells, inflow_of(s) * span, 0.0
    for node in range(2):  # the two-point Gauss rule
        set_node(s, node, span * (0.5 + (node - 0.5) / sqrt(3)), 0.0, 0.0, 0.0)
    for place in range(s.flowing_count):
        rate = s.varying_rates[place]
        cell = evaluate(s, rate, 2, SwitchMode.HELD)
        early, late = cells[cell], cells[cell + 1]
        if not (early >= 0 and late >= 0):
            return False
        cells[rate] = (early + late) / 2
        drift = max(drift, sqrt(3) * abs(late - early) / (cells[rate] + tol.TINY))
    added_share = inflow / (s.level[s.active] + inflow + tol.TINY)
    change = (fastest_decay(s) + abs(r.discount_rate)) * span + added_share
    # The Gauss rule's own error is of fourth order in the span's share of the widest segment.
    return bool(
        drift * (change + (span / s.widest) ** 3 / tol.MEAN_RATES_DIVISOR) <= tol.MEAN_RATES
    )


@compiled
def _book_closed_form(r: Advance, time: Amount) -> None:
    s, span = r.actual, time.plain
    owned = rented = _NONE
    if s.stocked:
        owned = _hold(r, OWNED, time)
        if s.has_rented:
            rented = _hold(r, RENTED, time)
            accrue(r, RowId.RENTED, Column.HOLDING, rented)
    else:
        accrue(r, RowId.BACKLOG, Column.SHORTAGE, times(time, r.backlog))
    owned = plus(owned, times(time, r.defective))
    held = plus(owned, rented)
    accrue(r, RowId.OWNED_HELD, Column.HOLDING, owned)
    made = times(time, s.cells[s.output_rate])
    if r.terms != PaymentKind.CASH:
        output, charged = s.cells[s.output_rate], _NONE
        growth = output * charged_on_output(r, s.cells[RateId.GOOD_SHARE]) if output else 0.0
        if growth:
            ramp = Amount(span * span / 2, r.discount * inflow_integral(0.0, r.discount_rate, span))
            charged = times(ramp, growth)
        accrue_interest(r, Balances(time, held, _NONE, -0.0, charged, _NONE))
    if made.plain:
        _book_output(r, made, made.plain * (1 - s.cells[RateId.GOOD_SHARE]), span)
    if r.lines:
        accrue_each(r, RowId.MADE, made)
        accrue_each(r, RowId.TIME, time)
        accrue_each(r, RowId.HELD, held)


@inlined
def _hold(r: Advance, store: int, time: Amount) -> Amount:
    """Move one store's level in closed form. Returns its integral."""
    s, span, level, rate = r.actual, time.plain, r.stock[store], r.discount_rate
    decay = s.cells[RateId.OWNED_DECAY + store] if s.fluid_decay else 0.0
    inflow = inflow_of(s) if store == s.active else 0.0
    held, kept, kept_time = times(time, level), 1.0, span
    if decay:
        kept, kept_time = exp_and_integral(-decay, span)
        held = Amount(
            level * kept_time, level * r.discount * exp_and_integral(-decay - rate, span)[1]
        )
    if inflow:
        added = Amount(
            inflow_integral(decay, 0.0, span), r.discount * inflow_integral(decay, rate, span)
        )
        held = plus(held, times(added, inflow))
    r.stock[store] = level * kept + inflow * kept_time
    if decay:
        r.totals[Column.SPOILED] += decay * held.plain
        accrue(r, RowId.SPOILED, Column.DETERIORATION, times(held, decay))
    return held


@inlined
def _book_output(r: Advance, made: Amount, rejected: float, span: float) -> None:
    """`rejected` are the bad units under a yield that is a rate."""
    s, unit_cost = r.actual, r.actual.cells[RateId.UNIT_COST]
    book_purchase(r, times(made, unit_cost))
    r.unbilled += made.plain * unit_cost
    if has_queued_lots(r):
        r.unlisted_output += made.plain * kept_share(r, 1.0) - (0 if r.rework_rate else rejected)
    r.totals[Column.SUPPLIED] += made.plain * s.good_share + s.reworking * span - rejected


@compiled
def _book_by_quadrature(r: Advance, span: float) -> None:
    """The general path: integrate the flows at the quadrature nodes, and book each total."""
    s, totals = r.actual, r.totals
    integrate(r, span, NODES if r.has_delayed_flow else nodes_for(s, span))
    is_sliver = span < tol.NEGLIGIBLE_SPAN * s.time_scale and not (s.stocked or is_supplied(s))
    if is_sliver and total(r, RowId.DEMANDED).plain <= r.quantity_tolerance:
        return  # No shortage: the stock that was rounded to zero would have met this demand.
    if r.terms != PaymentKind.CASH:
        accrue_interest(r, balances(r))
    for rate in range(RateId.CHARGES, first_charge_on(r, RowId.ORDERS)):
        if is_counted(r, r.basis[rate] + 0):
            sample(s, rate, r.nodes, RowId.SAMPLES)
            book(r, rate, total_of_product(r, r.basis[rate] + 0, RowId.SAMPLES))
    units = total(r, RowId.SOLD)
    sold = units.plain
    if sold:
        take_payment(r, total(r, RowId.SALES), units, sells_from_stock(r), False)
        if r.charges_sales:
            charge_flowing_sales(r, span)
    if r.has_delayed_flow:
        number, cost = int(r.delayed_flow[ACCOUNT]), total(r, RowId.LATE_COST)
        collect(
            r,
            total(r, RowId.LATE),
            cost,
            number,
            r.delayed_account_is_open,
            r.delayed_flow[FROM_STOCK] == 1,
        )
    if is_supplied(s):
        made = total(r, RowId.MADE)
        _book_output(r, made, s.rejected, span)
        if r.rework_rate:
            r.defective += (1 - s.good_share) * made.plain - s.reworking * span + s.rejected
    totals[Column.SOLD] += sold
    totals[Column.FILLED] += sold if sells_from_stock(r) else 0.0
    if s.stocked:
        totals[Column.DEMANDED] += sold
        _book_decay(r)
    else:
        _book_shortage(r)
    r.stock[OWNED], r.stock[RENTED] = s.reached[OWNED], s.reached[RENTED]
    r.backlog = s.reached[BACKLOG]
    if deposit_follows_demand(r):
        _set_aged_deposit(r, span)


@inlined
def _book_decay(r: Advance) -> None:
    """Negative decay is growth, and counts as supply. A decay rate keeps its sign in a segment."""
    for store in range(2 if r.actual.has_rented else 1):
        row = RowId.DECAY + store * NODES
        gone = total_of_product(r, row, RowId.OWNED + store * NODES).plain
        r.totals[Column.SPOILED if gone > 0 else Column.SUPPLIED] += abs(gone)
        if r.expires:
            r.decayed[store] += total(r, row).plain


@inlined
def _book_shortage(r: Advance) -> None:
    demanded, lost = total(r, RowId.DEMANDED).plain, total(r, RowId.LOST).plain
    r.totals[Column.DEMANDED] += demanded
    r.totals[Column.LOST] += lost
    note_shortage(r, lost if sells_from_stock(r) else demanded)
    if r.backlog_booked_on_demand:
        turned_away = times(total_of_product(r, RowId.PRICE, RowId.LOST), -1.0)
        earn(r, Column.REVENUE, plus(total_of_product(r, RowId.PRICE, RowId.DEMANDED), turned_away))


@compiled
def _set_aged_deposit(r: Advance, span: float) -> None:
    """Set a `rate_times_age` deposit to price * demand rate * time on sale, at the segment's end.

    If stock runs out there, this is the value that goes on earning.
    """
    cells, start, shelf = r.actual.cells, r.now, max(r.stock[r.actual.active], 0.0)
    r.now += span
    r.stock[r.actual.active], level = shelf, r.stock[r.actual.active]
    demand = cells[Symbol.DEMAND_FACTOR] * (
        rate_now(r, RateId.DEMAND) + cells[RateId.STOCK_EFFECT] * shelf
    )
    worth = deposit_per_unit(r, rate_now(r, RateId.PRICE))
    r.account.sales_deposit = worth * demand * (r.now - r.account.on_sale_since)
    r.now, r.stock[r.actual.active] = start, level
