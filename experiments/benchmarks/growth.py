"""How time and memory grow with replications and with the horizon."""

from functools import partial

import pandas as pd

import lotsim
from lotsim.experiments.benchmarks.timing import (
    MOST_GROWTH,
    Finding,
    at_most,
    best_times,
    python,
    table,
)
from lotsim.experiments.benchmarks.workloads import DISCRETE, FLUID

# A child's `ru_maxrss` starts from its parent's on Linux, so it is read from /proc if that exists.
_PEAK_MEGABYTES = """
import lotsim, pathlib, re, resource, sys
case = lotsim.resolve("learning-epq", set={"p0": 4}, policy={"T": 5})
lotsim.simulate(case, sampling="plain", reps=int(sys.argv[1]))
status = pathlib.Path("/proc/self/status")
if status.exists():
    print(int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]) * 1024 / 1e6)
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""


def measure(quick: bool) -> pd.DataFrame:
    rounds, cut = (1, 100) if quick else (3, 1)
    simulate = partial(lotsim.simulate, sampling="plain", workers=1)
    pairs = {
        "fluid yardstick, replications": [
            partial(simulate, FLUID, reps=reps // cut) for reps in (10**7, 10**8)
        ],
        "reorder-point, replications": [
            partial(simulate, DISCRETE, reps=reps // cut) for reps in (4096, 40_960)
        ],
        "reorder-point, horizon": [
            partial(simulate, DISCRETE, reps=4096 // cut, horizon=f"exponential:mean={mean}")
            for mean in (100, 1000)
        ],
    }
    for issue in ("fifo", "lifo"):
        shelf = {"owned.shelf_life": 2, "owned.issue": issue, "theta": 0}
        pairs[f"shelf life, {issue}, horizon"] = [
            partial(simulate, DISCRETE, set=shelf, reps=2048 // cut, horizon=length)
            for length in (100, 1000)
        ]
    simulate(DISCRETE, reps=10)  # Loads the compiled code.
    findings = []
    for name, jobs in pairs.items():
        usual, tenfold = best_times(rounds, *jobs)
        findings.append(at_most(f"{name} times ten: time", tenfold / usual, MOST_GROWTH))
    small, large = (float(python("-c", _PEAK_MEGABYTES, str(n // cut))) for n in (10**7, 10**8))
    findings += [
        Finding(f"peak memory at {10**7 // cut:,} replications", small, "MB"),
        at_most(f"peak memory at {10**8 // cut:,} replications", large, 1000, "MB"),
        at_most("peak memory: growth", large / small, 1.5),
    ]
    return table(findings)
