"""From a scenario to the record that compiled code reads."""

from math import inf
from typing import Any

import numpy as np

from lotsim.sim.errors import InputError
from lotsim.sim.kernel.codes import Law, Rule, Stream, Terms
from lotsim.sim.kernel.state import EVENTS_A_LAP, MAX_OUTCOMES, WORLD, Floats, Worlds
from lotsim.sim.scenario import (
    AnyLaw,
    Beta,
    Cash,
    Credit,
    CreditUntilCovered,
    Cycle,
    CyclePlan,
    Empirical,
    Gamma,
    Lognormal,
    LongRun,
    Normal,
    PartPayment,
    ReorderPoint,
    Scenario,
    Uniform,
    Warehouse,
    Weibull,
)
from lotsim.sim.scenario.workload import EVENT_LIMIT, duration, typical_cycle, warmup
from lotsim.sim.streams import Source, Streams, active_sources

_SOURCE_OF = {
    Stream.ARRIVAL_GAPS: Source.ARRIVALS,
    Stream.ARRIVAL_CHOICES: Source.ARRIVALS,
    Stream.ORDER_SIZES: Source.ORDER_SIZES,
    Stream.SPOIL_GAPS: Source.LIFETIMES,
    Stream.SPOIL_CHOICES: Source.LIFETIMES,
    Stream.LEAD_TIMES: Source.LEAD_TIMES,
    Stream.BREAKDOWNS: Source.BREAKDOWNS,
    Stream.YIELD: Source.YIELD,
}


def pack(scenario: Scenario) -> Worlds:
    worlds = np.zeros(1, WORLD)
    w, supply, economics = worlds[0], scenario.supply, scenario.economics
    _pack_goods(w["actual"], scenario)
    _pack_money(w["actual"], scenario)
    w["nominal"] = w["actual"]
    _pack_policy(w["policy"], scenario)
    _pack_terms(w, scenario)
    _pack_sampler(w["order_size"], scenario.demand.order_size, 1)
    _pack_sampler(w["lead_time"], supply.lead_time, 0)
    _pack_sampler(w["yield_share"], supply.good_share, 1)
    _pack_sampler(w["time_to_failure"], supply.time_to_failure, inf)
    _pack_sampler(w["repair_time"], supply.repair_time, 0)

    sources = set(active_sources(scenario)) - {Source.HORIZON}
    w["noisy"] = bool(sources)
    w["poisson"] = Source.ARRIVALS in sources
    w["unit_lifetimes"] = Source.LIFETIMES in sources
    w["has_breakdowns"] = supply.time_to_failure is not None
    w["plans_repeat"] = not scenario.demand_drifts
    w["counts_purchases"] = economics.count_purchases
    w["pace"] = min(typical_cycle(scenario), 10 * duration(scenario) or 1)
    w["event_limit"] = 4 * EVENT_LIMIT
    w["shortest_lap"] = duration(scenario) * EVENTS_A_LAP / (20 * EVENT_LIMIT)
    w["warmup"] = inf
    if isinstance(scenario.horizon, Cycle):
        w["warmup"], w["values_one_cycle"] = warmup(scenario), True
        on_demand = scenario.shortage.cycle_revenue_at == "demand"
        w["backlog_booked_on_demand"] = on_demand and scenario.shortage.kind == "backlog"
    elif isinstance(scenario.horizon, LongRun):
        w["warmup"] = warmup(scenario)
    return worlds


def words_of(worlds: Worlds) -> Floats:
    return worlds.view(np.float64)


def stream_keys(streams: Streams) -> list[int]:
    return [streams.key(_SOURCE_OF[stream], stream.value) for stream in Stream]


def _fill(record: Any, **fields: float) -> None:
    for name, value in fields.items():
        record[name] = value


def _pack_goods(s: Any, scenario: Scenario) -> None:
    demand, supply, shortage = scenario.demand, scenario.supply, scenario.shortage
    _fill(
        s,
        demand_rate=demand.base_rate,
        stock_effect=demand.stock_effect,
        price_slope=demand.price_slope,
        price_elasticity=demand.price_elasticity,
        growth=demand.growth,
        slope=demand.slope,
        curvature=demand.curvature,
        ramp_until=demand.ramp_until or inf,
        trend_follows_calendar=demand.clock == "calendar",
        production_rate=supply.rate or 0,
        opening_rate=supply.opening_rate or supply.rate or 0,
        has_rented=scenario.rented is not None,
        backlogs=shortage.kind == "backlog",
        backlog_cost=shortage.backlog_cost,
        lost_sale_cost=shortage.lost_sale_cost,
        impatience=shortage.impatience,
        impatience_is_exponential=shortage.impatience_shape == "exponential",
        opening_stock=scenario.opening_stock,
        demand_factor=1,
        price_factor=1,
    )
    if advertising := scenario.advertising:
        _fill(
            s,
            advertisements=advertising.count,
            advertising_exponent=advertising.exponent,
            advertisement_cost=advertising.cost,
        )
    policy = scenario.policy
    stockout = policy.planned_stockout if isinstance(policy, CyclePlan) else 0
    for name, store in zip(("owned", "rented"), scenario.stores, strict=False):
        _pack_store(s[name], store, stockout)


def _pack_store(record: Any, store: Warehouse, planned_stockout: float) -> None:
    stages = [(0.0, 0.0, store.decay_rate, 1.0)]
    for stage in store.decay_stages:
        start = stage.start or (stage.start_share or 0) * planned_stockout
        stages.append((start, 0, stage.rate / (stage.power + 1), stage.power + 1))
    if weibull := store.weibull:
        stages.append((weibull.delay, weibull.delay, weibull.scale, weibull.shape))
    _fill(
        record,
        capacity=store.capacity or inf,
        holding_cost=store.holding_cost,
        holding_growth=store.holding_growth,
        stages=len(stages),
    )
    for name, values in zip(
        ("start", "origin", "scale", "exponent"), zip(*stages, strict=True), strict=True
    ):
        record[name][: len(stages)] = values


def _pack_money(s: Any, scenario: Scenario) -> None:
    economics, payments = scenario.economics, scenario.payments
    _fill(
        s,
        base_cost=economics.unit_cost,
        base_price=economics.price or 0,
        markup=economics.markup or 0,
        setup_cost=economics.setup_cost,
        learnable_setup_cost=economics.learnable_setup_cost,
        setup_learning=economics.setup_learning,
        unit_learning=economics.unit_learning,
        inflation=economics.inflation,
        discount_rate=economics.discount_rate,
        salvage_share=economics.salvage_share,
        spoilage_cost=economics.spoilage_cost,
        customer_credit=payments.customer_credit,
    )
    if not isinstance(payments, Cash):
        _fill(
            s,
            credit_period=payments.period,
            earn_rate=payments.earn_rate,
            charge_rate=payments.charge_rate,
        )
    if isinstance(payments, PartPayment):
        _fill(
            s,
            part_payment=payments.amount,
            period_per_amount=payments.period_per_amount,
            discount_elasticity=payments.discount_elasticity,
        )


def _pack_terms(w: Any, scenario: Scenario) -> None:
    payments = scenario.payments
    w["terms"] = Terms[payments.kind.upper()]
    if isinstance(payments, Credit):
        w["interest_from_sale"] = payments.interest_timing == "sale"
        w["deposit_is_rate_times_age"] = payments.deposit == "rate_times_age"
    elif isinstance(payments, CreditUntilCovered):
        w["partial_payment"] = payments.partial_payment


def _pack_policy(record: Any, scenario: Scenario) -> None:
    policy, supply = scenario.policy, scenario.supply
    record["rule"] = Rule[policy.kind.upper()]
    if isinstance(policy, CyclePlan):
        _fill(
            record,
            period=policy.length,
            targets_rented=policy.rented_until is not None,
            target_age=policy.planned_stockout
            if policy.rented_until is None
            else policy.rented_until,
            opening_share=supply.opening_share if supply.opening_rate else 0,
        )
    elif isinstance(policy, ReorderPoint):
        _fill(record, period=inf, trigger=policy.reorder_at, amount=policy.quantity)
    else:
        # A steady flow is below a level from the moment it touches it.
        strict = policy.review_period is not None or scenario.demand.arrivals == "poisson"
        _fill(
            record,
            period=policy.review_period or inf,
            trigger=policy.reorder_below,
            trigger_is_strict=strict,
            amount=policy.up_to,
        )


def _pack_sampler(record: Any, law: AnyLaw | None, otherwise: float) -> None:
    if law is None:
        record["mean"] = otherwise
        return
    _fill(record, law=Law[law.kind.upper()], mean=law.expectation)
    match law:
        case (
            Uniform(low=first, high=second)
            | Normal(mean=first, sd=second)
            | Lognormal(log_mean=first, log_sd=second)
            | Weibull(shape=first, scale=second)
            | Gamma(shape=first, scale=second)
            | Beta(a=first, b=second)
        ):
            _fill(record, first=first, second=second)
        case Empirical():
            values, chances = law.outcomes()
            if len(values) > MAX_OUTCOMES:
                raise InputError(
                    f"An empirical distribution has {len(values)} distinct values. Except for the "
                    f"horizon and uncertain parameters, the limit is {MAX_OUTCOMES}: round them."
                )
            record["outcomes"] = len(values)
            record["values"][: len(values)] = values
            record["cumulative"][: len(values)] = np.cumsum(chances)
