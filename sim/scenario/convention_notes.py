"""Conventions that may not do in a scenario what its author expects."""

from collections.abc import Iterator

from lotsim.notes import Note
from lotsim.scenario.effects import can_act
from lotsim.scenario.possibilities import Possibilities
from lotsim.scenario.rates import uses
from lotsim.scenario.system import Scenario


def convention_notes(scenario: Scenario) -> Iterator[Note]:
    can, shortage = Possibilities(scenario), scenario.shortage
    is_traded = can.pays_for_goods or can.has_price
    if shortage.cycle_settles == "start" and is_traded and can_act(can, "shortage.cycle_settles"):
        yield Note(
            "The backlog is bought and sold as the cycle starts, before its customers come, so "
            "their wait is not discounted. Set shortage.cycle_settles to 'end' to book it when "
            "they are served.",
            "backlog_settled_early",
        )
    none_waits = shortage.kind == "lost" or not can.has_backlog
    if shortage.at_horizon == "serve" and none_waits and can_act(can, "shortage.at_horizon"):
        yield Note("shortage.at_horizon 'serve' has no effect: no customer waits.", "unused_field")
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
