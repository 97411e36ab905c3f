"""Policies: when a cycle starts, and what is ordered for it.

A plan starts cycles at set times, and asks `planning.py` for each lot. An (r,Q) or (s,S) rule
orders when the inventory position falls to a level, and each order then starts a cycle.
"""

from enum import IntEnum
from math import floor, inf, nan
from typing import Annotated, Any

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.formulas import Formula
from lotsim.kernel import tolerances as tol
from lotsim.kernel.codes import BACKLOG, OWNED, RENTED, Event, Fault, Stream
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Discrete, Queue
from lotsim.kernel.draws import draw
from lotsim.kernel.goods.deliveries import Order, position, send
from lotsim.kernel.goods.machine import is_down, schedule_runs
from lotsim.kernel.ledger import (
    MAX_OPEN,
    PEAK_LOT,
    PEAK_RUN_TIME,
    lump,
    rate_now,
    snap_to_grid,
    spend,
    start_period,
)
from lotsim.kernel.long_run import Measurement, order_is_placed
from lotsim.kernel.money.bills import (
    NO_ACCOUNT,
    PaymentKind,
    book_purchase,
    early_share,
    open_account,
    pay,
    pay_early_parts,
    take_surplus,
)
from lotsim.kernel.money.carried_backlog import mark_books, value_in_last_cycle
from lotsim.kernel.money.charges import book, charge, first_charge_on
from lotsim.kernel.money.lots import follows_lots, start_machine_lot
from lotsim.kernel.money.receipts import renew_customer_credit
from lotsim.kernel.policy.plan_outline import (
    PlanOutline,
    outline_plan,
    pack_plan_outline,
    use_outline,
)
from lotsim.kernel.policy.plan_table import PlanTable, look_up_plan
from lotsim.kernel.policy.planning import RUN_SHORT, project
from lotsim.kernel.rates.numerics import NODES
from lotsim.kernel.rates.program import RateId, RowId, Symbol
from lotsim.kernel.rates.system import enter_cycle, put_away, reset, set_plan_figures
from lotsim.scenario import CyclePlan, Fixed, OrderUpTo, Planned, ReorderPoint, Scenario, Schedule
from lotsim.scenario.drawn_horizon import drawn_horizon
from lotsim.scenario.policies import MAX_SCHEDULE
from lotsim.scenario.scales import usual_lot


class PolicyKind(IntEnum):
    CYCLE = 0
    SCHEDULE = 1
    REORDER_POINT = 2
    ORDER_UP_TO = 3


class Ordering(PlanTable, PlanOutline, Measurement):
    policy_kind: int
    review_period: float  # infinite under continuous review, and for cycles of unequal length
    has_continuous_review: bool  # an (r,Q) or (s,S) rule with no review period
    starts: Annotated[Floats, MAX_SCHEDULE + 1]  # of a schedule, and then its horizon
    stockout_ages: Annotated[Floats, MAX_SCHEDULE]  # by cycle
    stated_stockouts: int  # how many of those there are
    scheduled: int
    target_share: float  # of a cycle, until which stock or the rented store should last
    latest_target: float  # the latest age of the cycle until which it should last
    stocked_until: float  # the horizon, if the last cycle is planned without shortage; else 0
    closes_at: float  # a fixed horizon for which the business winds up; else infinite
    longest_life: float  # the longest shelf life
    order_ahead: float
    trigger: float  # r or s
    trigger_is_strict: bool
    amount: float  # the lot, or the level to order up to
    usual_lot: float
    is_replaced: Discrete[bool]  # a user's process has replaced the policy
    reviews: Discrete[int]
    cycles: Discrete[int]
    # The number of cycles planned so far, the end of the last, and a ring of those still to start.
    planned: Discrete[int]
    planned_until: Discrete[float]
    planned_end: Queue[Annotated[Floats, MAX_OPEN]]
    planned_lot: Queue[Annotated[Floats, MAX_OPEN]]


def pack_policy(r: Any, scenario: Scenario) -> None:
    policy, demand = scenario.policy, scenario.demand
    r["policy_kind"], r["review_period"] = PolicyKind[policy.kind.upper()], inf
    r["usual_lot"] = usual_lot(scenario) or 1
    if isinstance(policy, Planned):
        _pack_plan(r, scenario, policy)
    elif isinstance(policy, ReorderPoint):
        r["trigger"], r["amount"] = policy.reorder_at, policy.quantity
    else:
        assert isinstance(policy, OrderUpTo)
        r["review_period"] = policy.review_period or inf
        r["trigger"], r["amount"] = policy.reorder_below, policy.up_to
        # Under continuous review, fluid demand is below a level from the moment it touches it.
        r["trigger_is_strict"] = bool(policy.review_period) or not r["actual"]["fluid_demand"]
    r["has_continuous_review"] = r["review_period"] == inf and not isinstance(policy, Planned)
    has_periods = demand.pattern or demand.arrivals == "periodic"
    r["grid"] = demand.period if has_periods else r["review_period"]


def _pack_plan(r: Any, scenario: Scenario, policy: Planned) -> None:
    pack_plan_outline(r, scenario)
    if isinstance(policy, Schedule):
        assert isinstance(scenario.horizon, Fixed)
        r["scheduled"] = len(policy.times)
        r["starts"][: len(policy.times) + 1] = (*policy.times, scenario.horizon.value)
        r["stated_stockouts"] = len(policy.stockouts)
        r["stockout_ages"][: len(policy.stockouts)] = policy.stockout_ages
    else:
        assert isinstance(policy, CyclePlan)
        assert policy.first_length, "The length has not been solved: see cycle_length.py."
        r["starts"][0] = policy.first_start
        r["review_period"] = inf if isinstance(policy.length, Formula) else policy.first_length
    latest = policy.stockout_at if policy.rented_until is None else policy.rented_until
    r["target_share"] = 1 if policy.stockout_share is None else policy.stockout_share
    r["latest_target"] = inf if latest is None else latest
    r["longest_life"] = max(store.shelf_life or inf for store in scenario.stores)
    r["targets_rented"] = policy.rented_until is not None
    r["safety_stock"], r["order_ahead"] = policy.safety_stock, policy.order_ahead
    r["planned_rework_rate"] = (scenario.defects and scenario.defects.rework_rate) or 0
    is_known = isinstance(scenario.horizon, Fixed) and not drawn_horizon(scenario)
    winds_up = is_known and scenario.shortage.at_horizon != "drop"
    r["closes_at"] = getattr(scenario.horizon, "value", inf) if winds_up else inf
    if avoids := scenario.shortage.at_horizon == "avoid":
        assert isinstance(scenario.horizon, Fixed)
        r["stocked_until"] = scenario.horizon.value
    r["checks_every_plan"] = is_uneven = r["review_period"] == inf or avoids
    is_steady = not any(isinstance(value, Formula) for value in vars(scenario.supply).values())
    r["must_keep_up"] = scenario.demand.has_trend and is_steady
    is_dated = (
        scenario.demand_drifts or scenario.demand.pattern or scenario.field_using("t", "cycle")
    )
    follows_money = scenario.field_using("price") and (
        scenario.economics.inflation or scenario.economics.unit_learning
    )
    follows_money = follows_money or (
        scenario.field_using("unit_cost") and scenario.economics.unit_learning
    )
    r["plans_repeat"] = not (is_uneven or is_dated or follows_money)


@inlined
def is_planned(r: Ordering) -> bool:
    return r.policy_kind <= PolicyKind.SCHEDULE


@inlined
def reviews_continuously(r: Ordering) -> bool:
    return r.has_continuous_review and not r.is_replaced


@inlined
def reorder_level(r: Ordering) -> float:
    """An order is due at or below this position."""
    if not r.trigger_is_strict:
        return r.trigger
    rounding = max(r.quantity_tolerance, tol.REORDER_LEVEL_ROUNDING * abs(r.trigger), tol.TINY)
    return r.trigger - tol.STRICTLY_BELOW * rounding


@inlined
def needs_order(r: Ordering) -> bool:
    return position(r) <= reorder_level(r) + r.quantity_tolerance


@inlined
def start_policy(r: Ordering) -> None:
    first = r.planned_until = r.starts[0]
    reset(r.actual, r.usual_lot, first if first else r.review_period)
    if first and r.outlines_plans:  # The wait for a late first cycle has no plan.
        set_plan_figures(r.actual, 0.0)
        enter_cycle(r.actual, 1, 0.0, first, first)
    if is_planned(r):
        reset(r.nominal, r.usual_lot, first if first else r.review_period)
        _schedule_order_ahead(r)
    r.periods_run_between_deliveries = reviews_continuously(r)
    if reviews_continuously(r) or first:
        start_period(r)
    if not reviews_continuously(r):
        r.due[Event.CYCLE] = first


@compiled
def review(r: Ordering) -> None:
    """Start the next planned cycle, or order if the position calls for it."""
    r.reviews += 1
    if r.review_period < inf:
        # Multiplied, not added up, so that the dates do not drift.
        r.due[Event.CYCLE] = snap_to_grid(r, r.reviews * r.review_period)
    if r.is_replaced:
        if not r.periods_run_between_deliveries:
            start_period(r)
    elif is_planned(r):
        _start_planned_cycle(r)
    else:
        is_due = needs_order(r)
        if is_due:
            order_is_placed(r)
        if not r.periods_run_between_deliveries:
            start_period(r)
        if is_due and r.policy_kind == PolicyKind.ORDER_UP_TO:
            _order_and_start_cycle(r, r.amount - position(r), nan, nan, nan)
        elif is_due:
            lots = floor((r.trigger + r.quantity_tolerance - position(r)) / r.amount) + 1
            _order_and_start_cycle(r, r.amount * lots, nan, nan, nan)


@inlined
def order_now(r: Ordering, units: float, lead_time: float, unit_cost: float, setup: float) -> None:
    """An order from a user's process. A term that is NaN is taken from the scenario."""
    if r.is_replaced:
        order_is_placed(r)
        _order_and_start_cycle(r, units, lead_time, unit_cost, setup)
        return
    # While the built-in policy is in charge, such an order starts no cycle.
    s, lot = r.actual, r.actual.cells[Symbol.LOT]
    _set_cycle(r, max(r.cycles, 1), s.cycle_start, s.cycle_end, units)
    due, order = _place_order(r, units, 0.0, lead_time, unit_cost, setup, False)
    _set_cycle(r, max(r.cycles, 1), s.cycle_start, s.cycle_end, lot)
    send(r, due, order)


@compiled
def _order_and_start_cycle(
    r: Ordering, units: float, lead_time: float, unit_cost: float, setup: float
) -> None:
    r.cycles += 1
    _set_cycle(r, r.cycles, r.now, r.due[Event.CYCLE] if r.review_period < inf else inf, units)
    _open_cycle(r)
    due, order = _place_order(r, units, 0.0, lead_time, unit_cost, setup, True)
    send(r, due, order)


@inlined
def _start_planned_cycle(r: Ordering) -> None:
    order_is_placed(r)
    start_period(r)
    is_ordered = r.planned > r.cycles
    if not is_ordered:
        _plan_next_cycle(r)
    r.cycles += 1
    end, lot = r.planned_end[r.cycles % MAX_OPEN], r.planned_lot[r.cycles % MAX_OPEN]
    r.due[Event.CYCLE] = inf if r.cycles == r.scheduled else end
    _set_cycle(r, r.cycles, r.now, end, lot)
    _open_cycle(r)
    r.peaks[PEAK_LOT] = max(r.peaks[PEAK_LOT], lot)
    if r.has_machine:
        bill = lot * r.actual.cells[RateId.UNIT_COST]
        r.unbilled, account = -bill, _enter_bill(r, bill, True, r.now)
        if follows_lots(r):
            start_machine_lot(r, account)
        r.peaks[PEAK_RUN_TIME] = max(r.peaks[PEAK_RUN_TIME], r.plan.run_time + r.plan.closing_time)
        charge(r, RowId.ORDERS, 1.0)
        if early_share(r):
            pay_early_parts(r, bill, r.now)
        schedule_runs(r, r.plan.run_time, r.plan.closing_time, r.order_ahead)
    elif not is_ordered:
        due, order = _place_order(r, lot, r.order_ahead, nan, nan, nan, True)
        send(r, due, order)
    _schedule_order_ahead(r)


@compiled
def order_ahead(r: Ordering) -> None:
    """Order for a cycle that is still to start, at that cycle's costs."""
    s, start, lot = r.actual, r.planned_until, r.actual.cells[Symbol.LOT]
    present_start, present_end = s.cycle_start, s.cycle_end
    if r.is_replaced:
        return
    if r.planned - r.cycles == MAX_OPEN - 1:
        r.fault = Fault.TOO_MANY_ORDERS
        return
    _plan_next_cycle(r)
    units = r.planned_lot[r.planned % MAX_OPEN]
    _set_cycle(r, r.planned, start, r.planned_until, units)
    s.cycle_start, s.cycle_end = present_start, present_end
    due, order = _place_order(r, units, max(r.order_ahead - start, 0.0), nan, nan, nan, True)
    _set_cycle(r, max(r.cycles, 1), present_start, present_end, lot)
    send(r, due, order)  # If it comes at once, waiting customers pay the present cycle's price.
    _schedule_order_ahead(r)


@compiled
def _schedule_order_ahead(r: Ordering) -> None:
    is_due = r.order_ahead and not r.has_machine and (r.planned < r.scheduled or not r.scheduled)
    is_due = is_due and r.planned_until < r.closes_at * tol.BEFORE_HORIZON
    time = max(snap_to_grid(r, r.planned_until - r.order_ahead), r.now) if is_due else inf
    r.due[Event.ORDER_AHEAD] = time


@compiled
def _target_age(r: Ordering, number: int, start: float, end: float) -> float:
    latest = r.stockout_ages[number - 1] if 0 < number <= r.stated_stockouts else r.latest_target
    age: float = min(r.target_share * (end - start), latest)
    if r.stocked_until and end >= r.stocked_until * tol.BEFORE_HORIZON:
        return max(age, min(end, r.stocked_until) - start)
    return age


@compiled
def _plan_next_cycle(r: Ordering) -> None:
    """Plan from what is really there and on order, projected to the start of the cycle."""
    s, start, number = r.nominal, r.planned_until, r.planned + 1
    net = r.on_order * r.yield_share.mean - r.backlog
    for ahead in range(r.cycles + 1, number):
        net -= r.planned_lot[ahead % MAX_OPEN] * r.yield_share.mean
    s.level[OWNED], s.level[RENTED], s.level[BACKLOG] = r.stock[OWNED], r.stock[RENTED], 0.0
    _add_to_nominal(r, net)
    s.now, s.next_width, began, end = r.now, inf, r.actual.cycle_start, r.actual.cycle_end
    for cycle in range(r.cycles, number if start > r.now else 0):
        if cycle > r.cycles:
            began, end = end, r.planned_end[cycle % MAX_OPEN]
            _add_to_nominal(r, r.planned_lot[cycle % MAX_OPEN] * r.yield_share.mean)
        end = min(end, start) if cycle else r.starts[0]
        enter_cycle(s, max(cycle, 1), began, end, _target_age(r, cycle, began, end))
        project(r, end, RateId.NOTHING, 0.0, RUN_SHORT)
    for level in range(3):
        if s.level[level] <= r.quantity_tolerance:
            s.level[level] = 0.0

    end = snap_to_grid(r, r.starts[0] + number * r.review_period)
    end = r.starts[number] if r.scheduled else end
    if end == inf:
        enter_cycle(s, number, start, inf, inf)
        end = start + s.cells[RateId.CYCLE_LENGTH]
    r.planned, r.planned_until, r.planned_end[number % MAX_OPEN] = number, end, end
    # Plan it as the first cycle, so that equal cycles get equal plans to the last bit.
    if r.plans_repeat:
        start, end = 0.0, r.review_period
    age = _target_age(r, number, start, end)
    enter_cycle(s, 1 if r.plans_repeat else number, start, end, age)
    opening, age = (s.level[OWNED], s.level[RENTED], s.level[BACKLOG]), min(age, r.longest_life)
    lot = look_up_plan(r, age, number)
    if r.outlines_plans and not r.fault:
        outline_plan(r, number, lot, start + age, opening)
    r.planned_lot[number % MAX_OPEN] = lot if lot > r.quantity_tolerance else 0.0
    r.fault = s.fault if s.fault else r.fault


@compiled
def _add_to_nominal(r: Ordering, units: float) -> None:
    """Add units to the planner's levels, backlog first. A negative number takes units away."""
    s = r.nominal
    units -= s.level[BACKLOG]
    drawn = min(max(-units, 0.0), s.level[RENTED])
    owned, rented = put_away(s, s.level[OWNED], s.level[RENTED] - drawn, units + drawn)
    s.level[OWNED], s.level[RENTED], s.level[BACKLOG] = max(owned, 0.0), rented, max(-owned, 0.0)


@compiled
def _set_cycle(r: Ordering, number: int, start: float, end: float, lot: float) -> None:
    """Set the cycle's number, dates and lot, on which its costs and prices may depend."""
    if lot > 0:
        r.actual.cells[Symbol.LOT] = lot
    if r.outlines_plans and number <= r.planned:
        use_outline(r, number)
    r.actual.now = r.now
    enter_cycle(r.actual, number, start, end, _target_age(r, number, start, end))


@compiled
def _open_cycle(r: Ordering) -> None:
    if r.customer_credit:
        due = snap_to_grid(r, r.now + r.customer_credit)
        # Under these terms a cycle's own receipts must cover its bill.
        renew_customer_credit(
            r, min(due, r.actual.cycle_end) if r.terms > PaymentKind.CREDIT else due
        )
    if r.terms != PaymentKind.CASH:
        pay(r, r.unbilled + r.part_payment)
        take_surplus(r)


@inlined
def _enter_bill(r: Ordering, bill: float, is_for_cycle: bool, arrival: float) -> int:
    """Open an account for a bill, and return its number. A cycle's bill dates from its start."""
    if r.terms == PaymentKind.CASH:
        return NO_ACCOUNT
    date, part = (r.actual.cells[Symbol.START], r.part_payment) if is_for_cycle else (r.now, 0.0)
    return open_account(r, bill * (1 - early_share(r)) - part, date, arrival)


@compiled
def _place_order(
    r: Ordering,
    units: float,
    early: float,
    lead_time: float,
    unit_cost: float,
    setup: float,
    is_for_cycle: bool,
) -> tuple[float, Order]:
    """Book a whole order, and return when it arrives. A term that is NaN comes from the scenario.

    `early` is how long before time zero it should have been placed. It shortens the lead time.
    """
    for rate in range(first_charge_on(r, RowId.ORDERS), first_charge_on(r, RowId.ORDERS + NODES)):
        if setup != setup or r.column[rate] != Column.SETUP:
            book(r, rate, lump(r, rate_now(r, rate)))
    if setup == setup:
        spend(r, Column.SETUP, lump(r, setup))
    unit_cost = unit_cost if unit_cost == unit_cost else r.actual.cells[RateId.UNIT_COST]
    bill = units * unit_cost
    # An order that is placed ahead is already in the books of the cycle that leaves the backlog.
    for_backlog = r.carried_backlog / r.yield_share.mean - r.on_order if r.carried_backlog else 0.0
    is_carried = for_backlog > 0 and units > 0 and not r.order_ahead
    if is_carried:
        mark_books(r)
    book_purchase(r, lump(r, bill))
    charge(r, RowId.MADE, units)
    if is_carried:
        value_in_last_cycle(r, min(for_backlog / units, 1.0))
    start = r.now
    if lead_time != lead_time:
        lead_time = max(draw(r, r.lead_time, Stream.LEAD_TIMES) - early, 0.0)
        start = r.due[Event.REPAIR] if is_down(r) and not r.has_machine else r.now
    if early_share(r):
        pay_early_parts(r, bill, start + lead_time)
    good_units = units * draw(r, r.yield_share, Stream.YIELD)
    account = _enter_bill(r, bill, is_for_cycle, start + lead_time)
    return start + lead_time, Order(units, good_units, account, unit_cost)
