"""The rate at which cash changes between events, and the highs and lows that it passes there."""

from math import inf

from lotsim.kernel import tolerances as tol
from lotsim.kernel.codes import OWNED, RENTED
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Discrete
from lotsim.kernel.ledger import Amount, note_cash
from lotsim.kernel.money.bills import PaymentKind
from lotsim.kernel.money.charges import Charges, cash_per_unit, first_charge_on
from lotsim.kernel.money.flows import (
    NOTHING,
    Balances,
    charged_on_output,
    has_flowing_sales,
    integrate,
)
from lotsim.kernel.money.interest import Interest, charged_on_stock, interest_on
from lotsim.kernel.money.receipts import deferred_share
from lotsim.kernel.money.sales_interest import sales_interest_at
from lotsim.kernel.rates.motion import inflow_of, is_supplied, sample
from lotsim.kernel.rates.numerics import (
    ABSCISSAS,
    NODES,
    WEIGHTS,
    first_crossing,
    rule_start,
    running_integral,
    series_at,
    to_series,
)
from lotsim.kernel.rates.program import RateId, RowId

_ONE = Amount(1.0, 0.0)


class CashFlow(Charges, Interest):
    cash_is_monotone_until: Discrete[float]  # between events, that is


@inlined
def is_counted(r: CashFlow, basis: int) -> bool:
    """Whether the quantity that charges of this basis fall on can be nonzero in this segment."""
    s = r.actual
    if basis == RowId.MADE or basis == RowId.REWORKED:
        return is_supplied(s)
    if basis == RowId.SOLD:
        return has_flowing_sales(r)
    if basis == RowId.LOST:
        return s.fluid_demand and not s.stocked
    if basis == RowId.BACKLOG:
        return s.backlogs and not s.stocked
    if basis == RowId.RENTED:
        return r.stock[RENTED] > 0 or s.active == RENTED
    holds = s.stocked or r.defective > 0 or (r.rework_rate > 0 and is_supplied(s))
    return basis == RowId.TIME or holds


@compiled
def cash_outflow(r: CashFlow, span: float) -> float:
    """Fill `RowId.CASH` with the rate of change of cash. Returns a bound on its fall."""
    s = r.actual
    cells, fall = s.cells, 0.0
    integrate(r, span, NODES)
    running_integral(cells, RowId.BANKED, RowId.RUNNING, span, NODES)
    running_integral(cells, RowId.CHARGED, RowId.GAIN, span, NODES)
    paid_at_once = 1 - deferred_share(r)
    unit_cost = cells[RateId.UNIT_COST] if r.terms == PaymentKind.CASH else 0.0
    for node in range(NODES):
        cash = paid_at_once * cells[RowId.SALES + node]
        if r.backlog_booked_on_demand and not s.stocked:
            cash = cells[RowId.PRICE + node] * (
                cells[RowId.DEMANDED + node] - cells[RowId.LOST + node]
            )
        cash += (1 - r.default_share) * cells[RowId.LATE + node] - unit_cost * cells[
            RowId.MADE + node
        ]
        if r.terms != PaymentKind.CASH:
            banked = Amount(cells[RowId.RUNNING + node], 0.0)
            charged = Amount(cells[RowId.GAIN + node], 0.0)
            stock = Amount(cells[RowId.HELD + node], 0.0)
            aged = Amount(cells[RowId.AGED + node], 0.0)
            earned, paid = interest_on(r, Balances(_ONE, stock, banked, 0.0, charged, aged))
            cash += earned.plain - paid.plain
            if r.charges_sales:
                cash -= sales_interest_at(r, span, node).plain
        cells[RowId.CASH + node] = cash
    for rate in range(RateId.CHARGES, first_charge_on(r, RowId.ORDERS)):
        if is_counted(r, r.basis[rate] + 0):
            sample(s, rate, NODES, RowId.SAMPLES)
            for node in range(NODES):
                counted = cells[r.basis[rate] + node]
                cells[RowId.CASH + node] += r.sign[rate] * cells[RowId.SAMPLES + node] * counted
    for node in range(NODES):
        fall = max(fall, -cells[RowId.CASH + node])
    swing = abs(cells[RowId.CASH + 1] - cells[RowId.CASH]) + abs(
        cells[RowId.CASH + NODES - 1] - cells[RowId.CASH + NODES - 2]
    )
    return (fall + swing) * span if fall < inf else 0.0


@compiled
def note_turns(r: CashFlow, span: float) -> None:
    """Note cash wherever its rate changes sign in the next `span`, which is not yet booked."""
    cells, share, size = r.actual.cells, 0.0, 0.0
    cash_outflow(r, span)
    to_series(cells, RowId.CASH, RowId.SERIES)
    for node in range(NODES):
        size = max(size, abs(cells[RowId.CASH + node]))
    sign = 1.0 if series_at(cells, RowId.SERIES, 0.0)[0] >= 0 else -1.0
    for _ in range(NODES):  # A series of so many terms has fewer roots.
        share = first_crossing(cells, RowId.SERIES, sign, tol.TURN_ROUNDING * size, share)
        if share == inf:
            return
        mean_rate = 0.0
        for at in range(rule_start(NODES), rule_start(NODES) + NODES):
            mean_rate += WEIGHTS[at] * series_at(cells, RowId.SERIES, share * ABSCISSAS[at])[0]
        note_cash(r, r.cash + mean_rate * share * span)
        sign = -sign


@inlined
def may_turn_in_closed_form(r: CashFlow, span: float) -> bool:
    """Whether the moving levels can turn cash within `span`, at a new extreme.

    It spares nearly every gap between two customers the quadrature of `note_turns`. A level moves
    one way, and never faster than it does now.
    """
    s, made = r.actual, r.actual.cells[r.actual.output_rate]
    on_held = rate = ramp = 0.0
    if r.lines:
        on_held = cash_per_unit(r, RowId.HELD)
        rate = cash_per_unit(r, RowId.TIME) + made * cash_per_unit(r, RowId.MADE)
    if r.terms == PaymentKind.CASH:
        rate -= made * s.cells[RateId.UNIT_COST]
    else:
        earned, paid = interest_on(r, Balances(_ONE, NOTHING, NOTHING, 0.0, NOTHING, NOTHING))
        rate += earned.plain - paid.plain
        if r.terms == PaymentKind.CREDIT:
            on_held -= r.charge_rate * charged_on_stock(r)
            ramp = -r.charge_rate * charged_on_output(r, s.cells[RateId.GOOD_SHARE]) * made
    on_owned = on_held + cash_per_unit(r, RowId.OWNED_HELD)
    rate += r.defective * on_owned + r.backlog * cash_per_unit(r, RowId.BACKLOG)
    rise, fall = max(ramp, 0.0), min(ramp, 0.0)  # bounds on the slope of the rate
    for store in range(2 if s.has_rented else 1):
        decay = s.cells[RateId.OWNED_DECAY + store] if s.fluid_decay else 0.0
        on_level = on_owned if store == OWNED else on_held + cash_per_unit(r, RowId.RENTED)
        on_level += decay * cash_per_unit(r, RowId.SPOILED)
        slope = on_level * ((inflow_of(s) if store == s.active else 0.0) - decay * r.stock[store])
        rate += on_level * r.stock[store]
        rise, fall = rise + max(slope, 0.0), fall + min(slope, 0.0)
    if (rate + rise * span) * (rate + fall * span) >= 0:
        return False
    reach = (rise - fall) * span * span  # Cash stays this close to its present level.
    low = r.cash - reach
    is_new_low = low < r.lowest_cash or r.highest_cash - low > r.drawdown
    return bool(is_new_low or (fall < 0 and r.cash + reach > r.highest_cash))
