"""Replications and searches against plain SimPy, with one worker and with two."""

from functools import partial
from typing import Any

import pandas as pd

import lotsim
from lotsim.experiments.benchmarks import baseline
from lotsim.experiments.benchmarks.timing import Finding, at_least, at_most, best_times, table
from lotsim.models.published import PAPERS

FLUID = lotsim.resolve("learning-epq", set={"p0": 4}, policy={"T": 5})
DISCRETE = lotsim.resolve("reorder-point")


def measure(quick: bool) -> pd.DataFrame:
    rounds, cut = (1, 50) if quick else (9, 1)

    def simulate(case: Any, reps: int, **options: Any) -> Any:
        return partial(lotsim.simulate, case, reps=reps // cut, sampling="plain", **options)

    findings = []
    for name, case, workload, few, many, target in (
        ("fluid yardstick", FLUID, baseline.production, 10_000, 20_000_000, 1000),
        ("reorder-point", DISCRETE, baseline.reorder_point, 400, 30_000, 70),
    ):
        simulate(case, 100_000 if case is FLUID else 100)()  # Loads the compiled code.
        simulate(case, 100, engine="simpy")()
        plain, stepped, one, two = best_times(
            rounds,
            partial(baseline.profits, workload, few // cut),
            simulate(case, few, engine="simpy", workers=1),
            simulate(case, many, workers=1),
            simulate(case, many, workers=2),
        )
        against_simpy = f"{name}: SimPy engine against plain SimPy"
        findings += [
            Finding(f"{name}: plain SimPy", few // cut / plain, "reps/s"),
            Finding(f"{name}: one worker", many // cut / one, "reps/s"),
            at_least(f"{name}: against plain SimPy", many / one / (few / plain), target),
            at_least(f"{name}: two workers against one", one / two, 1.8),
            at_least(against_simpy, plain / stepped, 0.5)
            if case is DISCRETE
            else Finding(against_simpy, plain / stepped, "x"),
        ]

    effort: dict[str, Any] = {"generations": 1} if quick else {}
    searches = [partial(lotsim.optimize, name, **effort) for name in PAPERS]
    yardstick = partial(baseline.profits, baseline.production, 30_000 // cut)
    allowed, *taken = best_times(min(rounds, 3), yardstick, *searches)
    findings.append(Finding("30,000 fluid replications in plain SimPy", allowed * cut, "s"))
    for name, seconds in zip(PAPERS, taken, strict=True):
        findings.append(at_most(f"optimize {name} against that", seconds / (allowed * cut), 1))
    return table(findings)
