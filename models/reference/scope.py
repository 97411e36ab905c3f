"""What the reference model leaves out, so that it stays short."""

from itertools import pairwise
from math import isfinite

from lotsim.errors import InputError
from lotsim.formulas import Formula
from lotsim.scenario import Credit, Scenario
from lotsim.scenario.rates import uses
from lotsim.scenario.running import STOCKS
from lotsim.scenario.scales import typical_cycle
from lotsim.scenario.settling import drifting_field


def check_scope(scenario: Scenario) -> None:
    """Raises an `InputError` that names all that is not covered."""
    demand, supply, terms = scenario.demand, scenario.supply, scenario.payments
    policy, cycles = scenario.policy, [typical_cycle(scenario)]
    cycles += [later - earlier for earlier, later in pairwise(getattr(policy, "times", ()))]
    is_far_ahead = not supply.rate and getattr(policy, "order_ahead", 0) >= min(cycles)
    is_paid_in_parts = isinstance(terms, Credit) and (terms.prepaid_share or terms.delivery_share)
    is_aged = getattr(terms, "deposit", "") == "rate_times_age"
    expires = any(store.shelf_life for store in scenario.stores)
    is_off_time = getattr(policy, "sized_by", None) and (
        supply.lead_time or getattr(policy, "order_ahead", 0) or expires
    )
    left_out = {
        "breakdowns and outages (supply.time_to_failure)": supply.time_to_failure,
        "screening and rework (defects)": scenario.defects,
        "lines of your own (lines)": scenario.lines,
        "processes of your own": scenario.own,
        "demand by period (demand.per_period)": demand.per_period,
        "a pattern of demand (demand.pattern)": demand.pattern,
        "a formula for supply.rate": isinstance(supply.rate, Formula),
        "a formula for policy.length": isinstance(getattr(policy, "length", 0), Formula),
        "a plan by lot or run time with a lead time, order_ahead or a shelf life": is_off_time,
        "orders placed a whole cycle ahead (policy.order_ahead)": is_far_ahead,
        "a machine with opening_orders": supply.rate and scenario.opening_orders,
        "a machine with bills paid in parts": supply.rate and is_paid_in_parts,
        "a machine with a rate_times_age deposit": supply.rate and is_aged,
        "a long run with no steady state": scenario.is_lasting and drifting_field(scenario),
    }
    drawn = [pair for each in scenario.uncertain for pair in each.fields.items()]
    for path, formula in [*scenario.formulas(), *drawn]:
        by_level = formula.names & {*STOCKS, "backlog"} if isinstance(formula, Formula) else set()
        if by_level - ({"owned_stock", "rented_stock"} if path == "demand.rate" else set()):
            left_out[f"a formula of stock or backlog ({path})"] = True
        if scenario.is_lasting and uses(formula, "t", "cycle"):
            left_out[f"a formula of the calendar in the long run ({path})"] = True
        if isinstance(formula, Formula) and uses(formula, "t", "age"):
            at_start = formula.evaluate(dict.fromkeys(formula.names, 1) | {"t": 0, "age": 0})
            left_out[f"a rate with a pole at age zero ({path})"] = not isfinite(at_start)
    if found := [name for name, applies in left_out.items() if applies]:
        raise InputError(f"The reference model does not cover {'; '.join(found)}.")
