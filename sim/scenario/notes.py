"""Scenarios that run, but may not mean what their author thinks."""

from collections.abc import Iterator

import numpy as np

from lotsim.notes import Note, Weight
from lotsim.scenario.convention_notes import convention_notes
from lotsim.scenario.distributions import Law, Normal
from lotsim.scenario.drawn_horizon import drawn_horizon
from lotsim.scenario.horizons import LongRun
from lotsim.scenario.policies import OrderUpTo, Planned, ReorderPoint
from lotsim.scenario.scales import typical_cycle
from lotsim.scenario.settling import drifting_field
from lotsim.scenario.system import Scenario

_NOTICEABLE_SHIFT = 1e-3  # relative; a smaller one hardly shows in the note's four digits


def scenario_notes(scenario: Scenario) -> list[Note]:
    kinds = (_orders, _drawn_horizon, _truncated_normals, _long_run, _steady_state, _deposit)
    return [note for notes in (*kinds, convention_notes) for note in notes(scenario)]


def _orders(scenario: Scenario) -> Iterator[Note]:
    policy = scenario.policy
    if scenario.own:
        return
    if isinstance(policy, Planned):
        lives = [store.shelf_life for store in scenario.stores]
        life, needed = lives[0], policy.stockout_in(typical_cycle(scenario))
        if life and life < needed and all(lives):
            yield Note(
                f"Stock expires at age {life:g}, so each plan orders only for that long.",
                "plan_cut_by_expiry",
                Weight.REMARK,
            )
        if not needed and scenario.shortage.kind == "lost":
            yield Note(
                "This policy never orders: its stock-out is planned for age 0.", "never_orders"
            )
    if scenario.shortage.kind == "backlog" and scenario.shortage.waiting_share != 0:
        return
    if isinstance(policy, ReorderPoint) and policy.reorder_at < 0:
        yield _never_orders(f"fall to reorder_at = {policy.reorder_at:g}", "0 or more")
    elif isinstance(policy, OrderUpTo):
        orders_at_zero = scenario.demand.arrivals == "fluid" and policy.review_period is None
        if policy.reorder_below < 0 or (policy.reorder_below == 0 and not orders_at_zero):
            yield _never_orders(f"fall below reorder_below = {policy.reorder_below:g}", "above 0")


def _never_orders(move: str, remedy: str) -> Note:
    return Note(
        f"This policy never orders: with lost sales the position cannot {move}. "
        f"Make that level {remedy}.",
        "never_orders",
    )


def _truncated_normals(scenario: Scenario) -> Iterator[Note]:
    laws = {"the horizon": scenario.horizon}
    laws |= {f"demand.{name}": law for name, law in vars(scenario.demand).items()}
    laws |= {f"supply.{name}": law for name, law in vars(scenario.supply).items()}
    for draw in scenario.uncertain:
        laws[f"the uncertain {draw.name or ' and '.join(draw.fields)}"] = draw.distribution
    parts = ((k, x) for k, law in laws.items() if isinstance(law, Law) for x, _ in law.parts())
    for name, law in parts:
        if isinstance(law, Normal) and law.expectation > law.mean * (1 + _NOTICEABLE_SHIFT):
            yield Note(
                f"The normal for {name} is cut at zero, which raises its mean from "
                f"{law.mean:g} to {law.expectation:.4g}. A lognormal or gamma keeps the mean "
                "that you state.",
                "truncated_normal",
            )


def _drawn_horizon(scenario: Scenario) -> Iterator[Note]:
    if drawn := drawn_horizon(scenario):
        low, high = drawn.overall.quantile(np.array([0.05, 0.95]))
        yield Note(
            f"The horizon's parameters are uncertain, so 90% of horizons lie from {low:.3g} to "
            f"{high:.3g}. The policy, and the figures that follow from it alone, take the nominal "
            f"{scenario.horizon}.",
            "horizon_drawn",
            Weight.REMARK,
        )


def _long_run(scenario: Scenario) -> Iterator[Note]:
    if not isinstance(scenario.horizon, LongRun):
        return
    if scenario.economics.discount_rate:
        yield Note(
            "A long-run rate is not discounted: economics.discount_rate bears only on the risk "
            "figures of the window. For a present value, use a fixed or random horizon.",
            "long_run_undiscounted",
            Weight.REMARK,
        )


def _steady_state(scenario: Scenario) -> Iterator[Note]:
    if not scenario.is_lasting:
        return
    if field := drifting_field(scenario):
        yield Note(
            f"{field} changes with time and does not repeat, so there is no steady state: "
            "these rates are those of the stated window, from order to order, and another "
            "window may give others. Make it span many orders"
            + ", and many actions of your processes" * bool(scenario.own)
            + ".",
            "no_steady_state",
        )
    elif scenario.own:
        yield Note(
            "Long-run rates allow for what your processes did in a pilot run. If one acts only "
            "after hundreds of its own waits, or in few replications, use a long fixed "
            "horizon.",
            "own_process_pilot",
            Weight.REMARK,
        )


def _deposit(scenario: Scenario) -> Iterator[Note]:
    by_rate = getattr(scenario.payments, "deposit", None) == "rate_times_age"
    if by_rate and scenario.supply.rate and scenario.shortage.kind == "backlog":
        yield Note(
            "A rate_times_age deposit stops growing when stock runs out, so the sales of the "
            "machine's closing run earn nothing.",
            "deposit_stops",
            Weight.REMARK,
        )
