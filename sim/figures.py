"""The figures that papers print beside a policy."""

import numpy as np

from lotsim.sim.columns import Column
from lotsim.sim.engine import Simulator
from lotsim.sim.scenario import CyclePlan, Scenario
from lotsim.sim.streams import Streams


def plan_figures(scenario: Scenario) -> dict[str, float]:
    """The lot, peak stock, peak backlog and run time of a steady cycle at nominal values."""
    policy = scenario.policy
    if not isinstance(policy, CyclePlan):
        return {}
    fluid = {"demand.arrivals": "fluid", "lifetimes": "fluid", "uncertain": ()}
    times = policy.first_length * np.linspace(1 + 1e-11, 2, 65)
    simulator = Simulator(scenario.with_fields(fluid | {"horizon": times[-1]}))
    (path,) = simulator.paths(Streams(0), 0, np.append(policy.first_length, times)[None])
    lot, rate = float(np.ptp(path[:, Column.SUPPLIED])), scenario.supply.rate
    return {
        "lot": lot,
        "peak_stock": float(path[:, Column.LEFT].max()),
        "peak_backlog": float(path[:, Column.WAITING].max()),
        "run_time": lot / rate if isinstance(rate, float) else 0.0,
    }
