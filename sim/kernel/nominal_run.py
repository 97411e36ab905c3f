"""One run of a plan with all randomness at its mean, for the figures that describe the plan."""

import math

import numpy as np

from lotsim.formulas import Formula
from lotsim.kernel.faults import raise_any_fault
from lotsim.kernel.loop import next_event_loop
from lotsim.kernel.packing import PackedScenario
from lotsim.kernel.state import words_of
from lotsim.scenario import CyclePlan, Fixed, Law, Scenario
from lotsim.scenario.running import PLAN_NAMES
from lotsim.scenario.scales import typical_cycle
from lotsim.scenario.workload import duration

PLAN_FIGURES = ("lot", *PLAN_NAMES)

_NOTHING, _NO_SLOTS = np.empty(0), np.empty(0, dtype=np.int64)


def nominal_figures(scenario: Scenario) -> dict[str, float]:
    """Those of a steady cycle, or where cycles differ by design, the greatest of any."""
    policy = scenario.policy
    packed = PackedScenario(_nominal(scenario), runs_whole_cycles=True)
    states, cycle, end = packed.states, typical_cycle(scenario), duration(scenario)
    warmup = math.inf
    last_differs = scenario.shortage.at_horizon == "avoid"
    if isinstance(policy, CyclePlan) and not (isinstance(policy.length, Formula) or last_differs):
        lead_time = scenario.supply.lead_time.expectation if scenario.supply.lead_time else 0
        warmup = cycle * (1 + 3 * math.ceil((lead_time + policy.order_ahead) / cycle))
        week = scenario.demand.period * len(scenario.demand.pattern)
        end = warmup + cycle * (math.ceil(week / cycle) or 1)
        states["starts"][0, 0] = 0  # A late first cycle says nothing of a steady one.
        states["last_moment"] = states["closes_at"] = math.inf  # This run may outlast the horizon.
    states["warmup"], states["measure_length"], states["values_one_cycle"] = warmup, 0, False
    row = np.empty((1, int(states[0]["block"])))
    next_event_loop(
        states, words_of(states), 0, 1, np.array([end]), np.arange(1), _NO_SLOTS, np.empty((1, 0)),
        row, _NOTHING, _NOTHING, _NOTHING,
    )  # fmt: skip
    raise_any_fault(states, packed.fields)
    stock, backlog, lot, run_time = states[0]["peaks"].tolist()
    return dict(zip(PLAN_FIGURES, (lot, stock, backlog, run_time), strict=True))


def _nominal(scenario: Scenario) -> Scenario:
    """Fluid flows, every draw at its mean, no breakdowns, and nothing held at the start."""
    supply = scenario.supply
    means = {
        name: Fixed(value=law.expectation)
        for name in ("lead_time", "good_share")
        if isinstance(law := getattr(supply, name), Law)
    }
    return scenario.model_copy(
        update={
            "demand": scenario.demand.model_copy(update={"arrivals": "fluid"}),
            "supply": supply.model_copy(update=means | {"time_to_failure": None}),
            "lifetimes": "fluid",
            "uncertain": (),
            **{"opening_stock": 0.0, "opening_backlog": 0.0, "opening_orders": ()},
        }
    )
