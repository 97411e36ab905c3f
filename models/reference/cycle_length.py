"""The length of a cycle plan that states its lot or its run time."""

from functools import cache, lru_cache

from scipy.optimize import brentq

from lotsim.errors import InputError
from lotsim.models.reference.planning import Planner
from lotsim.scenario import CyclePlan, Scenario
from lotsim.scenario.scales import typical_cycle

_MOST_DOUBLINGS = 30
_TOLERANCE = 1e-7  # relative; far below what the time step leaves


@lru_cache(8)
def by_length(scenario: Scenario, steps: int) -> Scenario:
    """The same scenario with a plan by length, found with this model's own planner."""
    policy = scenario.policy
    if not isinstance(policy, CyclePlan) or not policy.sized_by:
        return scenario
    shortage = scenario.shortage.model_copy(update={"at_horizon": "drop"})

    def plan_of(length: float) -> CyclePlan:
        return policy.model_copy(update={"length": length, "lot": None, "run_time": None})

    @cache
    def excess(length: float) -> float:
        trial = scenario.model_copy(update={"policy": plan_of(length), "shortage": shortage})
        plan = Planner(trial, plan_of(length), length / steps).steady_plan(length)
        if policy.lot:
            return plan.lot - policy.lot
        return plan.run_time + plan.closing_time - (policy.run_time or 0)

    low = max(policy.stockout_at or policy.rented_until or 0, 0.75 * typical_cycle(scenario))
    for _ in range(_MOST_DOUBLINGS):
        if excess(low) > 0:
            low /= 2
        elif excess(2 * low) < 0:
            low *= 2
        else:
            length = float(brentq(excess, low, 2 * low, xtol=_TOLERANCE * low))
            return scenario.model_copy(update={"policy": plan_of(length)})
    raise InputError(f"The reference model finds no length for policy.{policy.sized_by}.")
