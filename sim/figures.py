"""The figures that papers print beside a policy."""

from lotsim.kernel.cycle_length import with_cycle_length
from lotsim.kernel.nominal_run import PLAN_FIGURES, nominal_figures
from lotsim.scenario import CyclePlan, Planned, ReorderPoint, Scenario

__all__ = ["PLAN_FIGURES", "plan_figures"]


def plan_figures(scenario: Scenario) -> dict[str, float]:
    """The figures of a steady cycle at nominal values. The lot includes the backlog.

    Where cycles differ by design, each figure is the greatest of any cycle. A plan by lot or run
    time also has the `length` that follows. Of the rules on position, only (r,Q) has such a figure,
    its lot.
    """
    scenario = with_cycle_length(scenario)
    policy = scenario.policy
    if not isinstance(policy, Planned):
        return {"lot": policy.quantity} if isinstance(policy, ReorderPoint) else {}
    if isinstance(policy, CyclePlan) and policy.sized_by:
        return {"length": policy.first_length} | nominal_figures(scenario)
    return nominal_figures(scenario)
