"""Two workers against one, by the wall clock. It needs two idle cores."""

import time
from functools import partial

import pandas as pd

import lotsim
from lotsim.experiments.benchmarks.timing import at_least, best_times, table
from lotsim.experiments.benchmarks.workloads import DISCRETE, FLUID


def measure(quick: bool) -> pd.DataFrame:
    rounds, cut = (1, 50) if quick else (7, 1)
    findings = []
    for name, case, reps in (
        ("fluid yardstick", FLUID, 20_000_000),
        ("reorder-point", DISCRETE, 30_000),
    ):
        simulate = partial(lotsim.simulate, case, reps=reps // cut, sampling="plain")
        simulate(reps=2)  # Loads the compiled code.
        jobs = partial(simulate, workers=1), partial(simulate, workers=2)
        one, two = best_times(rounds, *jobs, clock=time.perf_counter)
        findings.append(at_least(f"{name}: two workers against one", one / two, 1.8))
    return table(findings)
