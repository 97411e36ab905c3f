"""Combinations of components that have no meaning. docs/reference/rules.md lists each reason."""

import math
from collections.abc import Iterator

from lotsim.columns import COLUMN_NAMES, Column
from lotsim.formulas import Formula, is_name
from lotsim.scenario.distributions import Exponential, Fixed, Gamma, Law, Lognormal, Weibull
from lotsim.scenario.horizons import Cycle
from lotsim.scenario.money import Credit, PartPayment
from lotsim.scenario.parts import Parts
from lotsim.scenario.policies import CyclePlan, OrderUpTo, Planned, ReorderPoint, Schedule
from lotsim.scenario.rates import uses
from lotsim.scenario.running import PLAN_NAMES
from lotsim.scenario.scales import (
    lasting_growth,
    mean_demand,
    mean_yield,
    opening_demand,
    opening_price,
    typical_cycle,
)

Reasons = Iterator[str]

_FASTEST_MACHINE = 1e8  # times demand; a faster machine's run is too short for the clock to resolve
# Reserved: with a line of the same name, a constraint or a table would be ambiguous.
FIGURE_NAMES = (
    *COLUMN_NAMES[: Column.DRAWDOWN],  # A line may be named drawdown, and then hides that figure.
    *("cost", "mean", "sd", "quantile", "cvar", "p_loss", "downside_deviation", "replication"),
    *("fill_rate", "cycle_service", "share_spoiled", "peak_cash_need_quantile", "measures"),
    *("lot", "peak_stock", "peak_backlog", "run_time", "profit_change"),
)
_MOVE_GOODS = ("demand.", "supply.", "owned.decay", "rented.decay", "shortage.waiting_share")
_RATE_ROUNDING = 1e-12  # so that two rates that are equal on paper count as divergent


def check_combination(scenario: Parts) -> None:
    """Raise ValueError, with the reason, for a combination that cannot be simulated."""
    goods = (_demand, _supply, _defects, _stores)
    for rules in (_cycles, *goods, _money, _sized_plan, _plan, _reorder, _horizon):
        for reason in rules(scenario):
            raise ValueError(reason)


def states_opening_cash(scenario: Parts) -> bool:
    is_drawn = any("economics.opening_cash" in draw.fields for draw in scenario.uncertain)
    return is_drawn or scenario.economics.opening_cash is not None


def _cycles(scenario: Parts) -> Reasons:
    policy, horizon = scenario.policy, scenario.horizon
    if isinstance(policy, CyclePlan) and policy.length and not 0 < policy.first_length < math.inf:
        yield f"A cycle must have a length above zero: policy.length is {policy.first_length:g}."
    first = getattr(policy, "first_start", 0)
    if first and first >= getattr(horizon, "largest", 0):
        yield (
            f"A late first cycle needs a later horizon: policy.first_start is {first:g}, and the "
            f"horizon '{horizon}'. Under 'cycle' and 'longrun' leave it out, as each delivery "
            "follows the shortage of the cycle before."
        )
    if isinstance(policy, Schedule):
        if not isinstance(horizon, Fixed):
            yield f"A schedule needs a fixed horizon: it is '{horizon}'."
        elif policy.times[-1] >= horizon.value:
            yield (
                f"A schedule's cycles must start before the horizon: one starts at "
                f"{policy.times[-1]:g}, and the horizon is {horizon.value:g}."
            )
        elif policy.stockouts and policy.stockouts[-1] > horizon.value:
            yield (
                f"A schedule's stock must run out by the horizon: the last of policy.stockouts is "
                f"{policy.stockouts[-1]:g}, and the horizon is {horizon.value:g}."
            )
    if scenario.shortage.at_horizon == "avoid":
        is_drawn = any(x.startswith("horizon") for draw in scenario.uncertain for x in draw.fields)
        lacks = {
            f"a fixed horizon, and it is '{horizon}'": not isinstance(horizon, Fixed),
            "a fixed horizon, and it is uncertain": is_drawn,
            "a cycle plan or a schedule": not isinstance(policy, Planned),
        }
        for what in filter(lacks.get, lacks):
            yield f"No last cycle is known in advance: shortage.at_horizon 'avoid' needs {what}."


def _demand(scenario: Parts) -> Reasons:
    demand, shortage = scenario.demand, scenario.shortage
    if demand.growth and (demand.slope or demand.curvature):
        yield "A demand trend is exponential or polynomial: give growth, or slope and curvature."
    if demand.price_elasticity and not opening_price(scenario):
        yield "Price-elastic demand needs a price above zero: set economics.price or markup."
    if not demand.order_size.expectation:
        yield "The mean order size must be above zero: demand.order_size is 0."
    if demand.per_period and not demand.per_period.expectation:
        yield "The mean demand in a period must be above zero: demand.per_period is 0."
    if (shortage.impatience or shortage.waiting_share != 1) and shortage.kind != "backlog":
        yield "Impatience needs a backlog: set shortage.kind to 'backlog'."
    if shortage.impatience and shortage.waiting_share != 1:
        yield "Willingness to wait is stated twice: give impatience or waiting_share."
    if scenario.opening_backlog and (shortage.kind != "backlog" or scenario.opening_stock):
        yield (
            "An opening backlog needs customers who wait and an empty store: set shortage.kind to "
            "'backlog', and leave out opening_stock."
        )


def _supply(scenario: Parts) -> Reasons:
    supply, good = scenario.supply, scenario.supply.yield_law
    if isinstance(supply.good_share, Formula):
        if supply.rate is None:
            yield "A yield that is a rate needs a machine: supply.rate is not set."
        starts_at = supply.good_share.evaluate({"t": 0.0, "age": 0.0, "cycle": 1.0})
        if scenario.shortage.at_horizon == "serve" and not starts_at > 0:
            yield (
                "A closing order needs a yield above zero at age 0: change supply.good_share or "
                "shortage.at_horizon."
            )
    if good and not (good.largest <= 1 and good.expectation > 0):
        yield f"A yield must lie between 0 and 1, as beta or uniform can: it is {good}."
    if (supply.time_to_failure is None) != (supply.repair_time is None):
        yield "Breakdowns need both time_to_failure and repair_time: one is missing."
    if supply.time_to_failure and not supply.time_to_failure.expectation:
        yield "The machine must run between breakdowns: time_to_failure is 0."
    if supply.rate is None:
        if supply.opening_rate:
            yield "An opening rate needs a machine: supply.rate is not set."
        return
    varies = isinstance(supply.good_share, Formula) or isinstance(scenario.demand.rate, Formula)
    if isinstance(supply.rate, Formula) or varies:
        return  # The first plan shows whether the machine keeps up.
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


def _defects(scenario: Parts) -> Reasons:
    defects, supply = scenario.defects, scenario.supply
    if defects is None:
        return
    if supply.good_share is None:
        yield "Defects need a yield: supply.good_share is not set."
    elif bool(defects.rework_rate) != bool(supply.rate):
        yield "Screening is for whole orders and rework for a machine: see supply.rate."
    elif defects.screening_rate:
        passed = defects.screening_rate * mean_yield(scenario)
        if passed < (demand := mean_demand(scenario, typical_cycle(scenario))):
            yield (
                f"Screening must keep up with demand: it passes {passed:g} good units, and "
                f"demand is {demand:g}."
            )


def _stores(scenario: Parts) -> Reasons:
    if scenario.rented and scenario.owned.capacity is None:
        yield "A rented store needs an owned one that can fill: set owned.capacity."
    if not scenario.rented and (field := scenario.field_using("rented_stock")):
        yield f"rented_stock needs a rented store: {field} uses it, and there is no [rented]."
    room = sum(store.capacity or math.inf for store in scenario.stores)
    most, policy = scenario.opening_stock, scenario.policy
    if isinstance(policy, ReorderPoint):
        most = max(most, policy.reorder_at + policy.quantity)
    elif isinstance(policy, OrderUpTo):
        most = max(most, policy.up_to)
    if most > room:
        yield f"Stock must fit the warehouses: it can reach {most:g}, and capacity is {room:g}."
    for store in scenario.stores:
        if store.shelf_life and scenario.supply.rate:
            yield (
                "A shelf life needs whole orders: a machine's output has no one day of arrival. "
                "Leave out supply.rate, or state decay as a rate."
            )
        grows = not isinstance(store.decay_rate, Formula) and store.decay_rate < 0
        if grows and scenario.lifetimes == "random":
            yield "Stock that grows has no random lifetimes: set lifetimes to 'fluid'."


def _money(scenario: Parts) -> Reasons:
    payments = scenario.payments
    for name in scenario.lines:
        if name in ("ruin", "p_ruin") and states_opening_cash(scenario):
            yield f"A line needs a name of its own: given opening_cash, {name} is a figure."
        if name in FIGURE_NAMES or not is_name(name) or "." in name:
            yield (
                f"A line needs a name of its own: {name!r} is a built-in figure, or is not one "
                "word of letters, digits and underscores."
            )
    by_rate = isinstance(payments, Credit) and payments.deposit == "rate_times_age"
    from_sale = isinstance(payments, Credit) and payments.interest_timing == "sale"
    in_parts = isinstance(payments, Credit) and (payments.prepaid_share or payments.delivery_share)
    if payments.kind in ("credit_until_covered", "part_payment"):
        cycle = getattr(scenario.policy, "first_length", 0) or math.inf
        if payments.customer_delay or payments.customer_credit > cycle:
            yield (
                f"Customers' credit must end within the cycle: under '{payments.kind}' a cycle's "
                "own receipts cover its bill. Use kind 'credit', or a shorter customer_credit."
            )
    if by_rate and (from_sale or in_parts or payments.customer_credit or payments.customer_delay):
        yield (
            "A rate_times_age deposit holds no dated receipts: it cannot go with "
            "interest_timing 'sale', customers' credit or a bill paid in parts."
        )


def _follows_price(scenario: Parts) -> bool:
    demand = scenario.demand
    return bool(demand.price_slope or demand.price_elasticity or uses(demand.rate, "price"))


def _follows_cost(scenario: Parts) -> bool:
    """Whether demand depends on the unit cost, through the price."""
    economics = scenario.economics
    return _follows_price(scenario) and bool(economics.markup or uses(economics.price, "unit_cost"))


def _sized_plan(scenario: Parts) -> Reasons:
    policy, economics = scenario.policy, scenario.economics
    if not isinstance(policy, CyclePlan) or not policy.sized_by:
        return
    if policy.run_time and not scenario.supply.rate:
        yield "A run time needs a machine: supply.rate is not set. Give policy.lot or length."
    has_target = policy.stockout_at is not None or policy.rented_until is not None
    if has_target and (scenario.shortage.kind == "lost" or scenario.shortage.waiting_share == 0):
        yield (
            "The lot does not settle the cycle's length: if no customer waits, stockout_at or "
            f"rented_until already fixes policy.{policy.sized_by}. Use stockout_share, or give "
            "policy.length."
        )
    moves_goods = _MOVE_GOODS + ("economics.price",) * _follows_price(scenario)
    moves_goods += ("economics.unit_cost",) * _follows_cost(scenario)
    drifts = {
        f"t or cycle in {path}": path.startswith(moves_goods) and uses(formula, "t", "cycle")
        for path, formula in scenario.formulas()
    } | {
        "a calendar trend in demand or in its price": scenario.demand_drifts
        or (_follows_price(scenario) and economics.inflation)
        or (_follows_cost(scenario) and economics.unit_learning),
        "demand.pattern": scenario.demand.pattern,
    }
    for what in filter(drifts.get, drifts):
        yield (
            f"No one length follows from a lot or a run time: with {what}, each cycle needs "
            "another lot. Give policy.length, or for equal lots use the kind 'reorder_point'."
        )


def _plan(scenario: Parts) -> Reasons:
    policy, economics = scenario.policy, scenario.economics
    if not isinstance(policy, Planned):
        return
    cycle, lead_time = typical_cycle(scenario), scenario.supply.lead_time
    if isinstance(policy, CyclePlan) and not policy.first_length:
        cycle = math.inf  # This is checked again once the length has been solved.
    if scenario.supply.rate and lead_time and lead_time.expectation - policy.order_ahead >= cycle:
        yield (
            f"A run must start within its cycle: the mean lead time is "
            f"{lead_time.expectation:g} and the cycle {cycle:g}."
        )
    if _follows_cost(scenario) and uses(economics.unit_cost, "lot"):
        yield (
            "The plan runs in a circle: the lot needs demand, which needs the price, which needs "
            "economics.unit_cost, which needs the lot. State the price without the unit cost."
        )
    if policy.rented_until is None:
        return
    if scenario.rented is None or scenario.supply.rate:
        yield "rented_until needs a rented store and whole orders: use stockout_at instead."
    if scenario.dispatch == "owned_first" or scenario.shortage.at_horizon == "avoid":
        yield (
            "rented_until plans no stock-out: with dispatch 'owned_first' or shortage.at_horizon "
            "'avoid', use stockout_at instead."
        )
    stages = [stage for store in scenario.stores for stage in store.decay_stages]
    if any(stage.start_share is not None for stage in stages):
        yield "Decay stages by share need a planned stock-out: use start, or stockout_at."


def _reorder(scenario: Parts) -> Reasons:
    policy, demand, payments = scenario.policy, scenario.demand, scenario.payments
    if isinstance(policy, Planned):
        return
    by_age = scenario.field_using("age", "wait")
    by_plan = scenario.field_using(*PLAN_NAMES)
    needs_cycles = {
        f"peak_stock, peak_backlog or run_time in {by_plan}": by_plan,
        "a machine": scenario.supply.rate,
        "decay or holding cost that depends on age": any(s.depends_on_age for s in scenario.stores),
        f"age or wait in {by_age}": by_age,
        "a demand trend on the cycle's clock": demand.has_trend and demand.clock == "cycle",
        "impatience": scenario.shortage.impatience,
        "customer credit": payments.customer_credit,
        "a rate_times_age deposit": getattr(payments, "deposit", None) == "rate_times_age",
        "the cycle horizon (use longrun)": isinstance(scenario.horizon, Cycle),
    }
    for what in filter(needs_cycles.get, needs_cycles):
        yield f"A rule on inventory position has no planned cycles: it cannot go with {what}."
    flows = demand.arrivals == "fluid" or (scenario.lifetimes == "fluid" and scenario.decays)
    is_continuous = isinstance(policy, OrderUpTo) and policy.review_period is None
    falls_gradually = is_continuous and (flows or scenario.supply.good_share)
    if isinstance(policy, OrderUpTo) and falls_gradually and policy.up_to == policy.reorder_below:
        yield (
            "Orders would never stop: under a steady flow or a yield, up_to must exceed "
            "reorder_below."
        )


def _horizon(scenario: Parts) -> Reasons:
    horizon, economics = scenario.horizon, scenario.economics
    if scenario.is_lasting:
        drifts = {
            "learning": economics.unit_learning
            or (economics.setup_learning and economics.learnable_setup_cost),
            "inflation": economics.inflation,
            "a calendar trend": scenario.demand.has_trend and scenario.demand.clock == "calendar",
            "a part-payment cash account": isinstance(scenario.payments, PartPayment),
        }
        if isinstance(horizon, Cycle) and (dated := scenario.field_using("t", "cycle")):
            drifts[f"t or cycle in {dated} (age is the time within a cycle)"] = True
        if isinstance(getattr(scenario.policy, "length", None), Formula):
            drifts["a formula for the cycle's length"] = True
        for what in filter(drifts.get, drifts):
            yield (
                f"There is no steady state to value per unit time: with {what}, each cycle "
                f"differs from the last. Use a fixed or random horizon, not '{horizon}'."
            )
    elif growth_over_tail(scenario) >= 1:
        yield (
            f"The expectation diverges: discounted flows grow at rate {flow_growth(scenario):g}, "
            f"and the chance of lasting longer under {horizon} falls no faster. Raise the discount "
            "rate or shorten the horizon."
        )


def growth_over_tail(scenario: Parts) -> float:
    """The growth rate of discounted flows, over the rate at which the horizon's tail falls.

    From 1 on, the mean of profit is infinite, and from 1/2 its variance.
    """
    horizon = scenario.horizon
    if (
        not isinstance(horizon, Law)
        or horizon.largest < math.inf
        or (growth := flow_growth(scenario)) <= 0
    ):
        return 0.0
    match horizon:
        case Exponential(mean=scale) | Gamma(scale=scale) | Weibull(shape=1, scale=scale):
            return growth * scale * (1 + _RATE_ROUNDING)
        case Weibull(shape=shape) if shape < 1:
            return math.inf
        case Lognormal():
            return math.inf
    return 0.0


def flow_growth(scenario: Parts) -> float:
    """The fastest exponential growth of any ledger line, after discounting."""
    demand, economics = scenario.demand, scenario.economics
    growths = {path: lasting_growth(scenario, rate) for path, rate in scenario.formulas()}
    cost = economics.inflation + growths.pop("economics.unit_cost", 0)
    if economics.unit_learning:
        cost -= economics.unit_learning / typical_cycle(scenario)
    price = economics.inflation + growths.pop("economics.price", 0)
    price = price if economics.markup is None else cost
    trend = demand.growth if demand.clock == "calendar" and demand.ramp_until is None else 0.0
    volume = trend + growths.pop("demand.rate", 0) - demand.price_elasticity * price
    others = (
        x for path, x in growths.items() if path.endswith("_cost") or path.startswith("lines.")
    )
    fastest = max(0.0, volume, volume + price, volume + cost, *others)
    return fastest - economics.discount_rate
