"""Replications on one core, against plain SimPy."""

from functools import partial

import numpy as np
import pandas as pd

import lotsim
from lotsim.api.objective import objective
from lotsim.experiments.benchmarks import baseline
from lotsim.experiments.benchmarks.timing import Finding, at_least, at_most, best_times, table
from lotsim.experiments.benchmarks.workloads import DISCRETE, FLUID, NOISY, NOISY_FORMULA

# A name, the case, its twin, replications in SimPy and compiled, and the target.
_RACES = (
    ("fluid yardstick", FLUID, baseline.production, 5000, 20_000_000, 1000),
    ("reorder-point", DISCRETE, baseline.reorder_point, 150, 16_384, 70),
    ("noisy credit-epq", NOISY, baseline.noisy_production, 50, 2048, 40),
    ("the same by a formula", NOISY_FORMULA, baseline.noisy_production, 50, 1024, 15),
)
_CALLS, _REPS_FOR_A_CALL = 200, 25  # calls of `objective` to time, and the target for one


def measure(quick: bool) -> pd.DataFrame:
    rounds, cut = (1, 25) if quick else (9, 1)
    findings = []
    for name, case, twin, few, many, target in _RACES:
        few, many = few // cut, many // cut
        simulate = partial(lotsim.simulate, case, sampling="plain", workers=1)
        simulate(reps=2)  # Loads the compiled code.
        jobs = partial(baseline.profits, twin, few), partial(simulate, reps=many)
        plain, compiled = best_times(rounds, *jobs)
        findings += [
            Finding(f"{name}: plain SimPy", few / plain, "reps/s"),
            Finding(f"{name}: compiled engine", many / compiled, "reps/s"),
            at_least(f"{name}: against plain SimPy", many / compiled / (few / plain), target),
        ]
        if case is DISCRETE:
            stepped = partial(lotsim.simulate, case, engine="simpy", workers=1)
            stepped(reps=2)
            plain, ours = best_times(rounds, jobs[0], partial(stepped, reps=few))
            findings.append(
                at_least(f"{name}: SimPy engine against plain SimPy", plain / ours, 0.5)
            )
    return table([*findings, _one_call_of_objective(rounds, _CALLS // cut)])


def _one_call_of_objective(rounds: int, calls: int) -> Finding:
    """Each call has a policy of its own, so that nothing can be reused."""
    profit = objective("learning-epq", reps=64)
    policies = np.linspace(*profit.bounds[0], calls)[:, None]
    reps = calls * _REPS_FOR_A_CALL
    plain, ours = best_times(
        rounds,
        partial(baseline.profits, baseline.production, reps),
        lambda: list(map(profit, policies)),
    )
    name = "objective, one policy at 64 replications: in plain SimPy replications"
    return at_most(name, (ours / calls) / (plain / reps), _REPS_FOR_A_CALL)
