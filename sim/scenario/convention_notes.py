"""Conventions that may not do in a scenario what its author expects."""

from collections.abc import Iterator
from math import ceil, inf

from lotsim.notes import Note, Weight
from lotsim.scenario.effects import can_act
from lotsim.scenario.possibilities import Possibilities
from lotsim.scenario.rates import uses
from lotsim.scenario.scales import typical_cycle
from lotsim.scenario.system import Scenario
from lotsim.scenario.workload import duration

_ROUNDING = 1e-9  # relative; keeps a whole number of cycles whole


def convention_notes(scenario: Scenario) -> Iterator[Note]:
    can, shortage = Possibilities(scenario), scenario.shortage
    if shortage.cycle_settles == "start" and can_act(can, "shortage.cycle_settles"):
        yield from _settled_early(can)
    none_waits = shortage.kind == "lost" or not can.has_backlog
    if shortage.at_horizon == "serve" and none_waits and can_act(can, "shortage.at_horizon"):
        yield Note("shortage.at_horizon 'serve' has no effect: no customer waits.", "unused_field")
    if shortage.at_horizon == "avoid" and not none_waits and _expires_before_horizon(scenario):
        yield Note(
            "shortage.at_horizon 'avoid' cannot be met: stock expires within the last cycle, and "
            "those who then wait are never served. Shorten that cycle, or use 'serve'.",
            "dropped_backlog",
            Weight.ALARM,
        )
    if not scenario.economics.count_revenue and can.has_price:
        demand = scenario.demand
        sales_vary = {
            "lost sales": can.runs_short and can.loses_sales,
            "demand that follows stock": demand.stock_effect or uses(demand.rate, "stock"),
            "demand that follows the price": demand.price_slope
            or demand.price_elasticity
            or uses(demand.rate, "price"),
            "advertising": scenario.advertising,
            "bad debts": can.has("payments.default_share"),
        }
        if causes := [cause for cause, applies in sales_vary.items() if applies]:
            yield Note(
                f"economics.count_revenue is false, but with {' and '.join(causes)} revenue can "
                "differ between policies. The one of least cost may just sell less.",
                "revenue_left_out",
            )


def _settled_early(can: Possibilities) -> Iterator[Note]:
    economics, shortage = can.scenario.economics, can.scenario.shortage
    is_sold = economics.count_revenue and shortage.cycle_revenue_at == "delivery"
    booked = {
        "bought": can.pays_for_goods and economics.count_purchases,
        "sold": can.has_price and is_sold,
    }
    if verbs := " and ".join(filter(booked.get, booked)):
        yield Note(
            f"The backlog is {verbs} as the cycle starts, before its customers come, so their wait "
            "is not discounted. Set shortage.cycle_settles to 'end' to book it when they are "
            "served.",
            "backlog_settled_early",
        )


def _expires_before_horizon(scenario: Scenario) -> bool:
    """Whether the lot of the last cycle does. Cycles of a formula's length count as the first."""
    horizon, cycle = duration(scenario) * (1 - _ROUNDING), typical_cycle(scenario)
    first = getattr(scenario.policy, "first_start", 0.0)
    last = first + (ceil((horizon - first) / cycle) - 1) * cycle
    starts = getattr(scenario.policy, "times", [last])
    return bool(starts[-1] + max(store.shelf_life or inf for store in scenario.stores) < horizon)
