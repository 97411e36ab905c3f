"""Draw the figures of the README, the guides and the model pages.

With --model, it draws only a run of each model named.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import lotsim
from lotsim.scripting import Findings, run_script

_RUNS: dict[str, dict[str, Any]] = {
    "learning-epq": {"policy": {"T": 9.4}, "horizon": 42},
    "credit-epq": {"horizon": 18},
    "part-payment-epq": {"preset": "realistic", "horizon": 2.5, "policy": {"n": 4}},
    "staged-decay-eoq": {"horizon": 0.97},
    "two-warehouse": {"horizon": 2},
    "reorder-point": {"horizon": 10},
}
_NOISE = {
    "arrivals": "poisson",
    "order_size": 4,
    "time_to_failure": "exponential:mean=8",
    "repair_time": 0.5,
}
_FUZZY = {"fuzzy.R": "0.04/0.05/0.07"}


def draw(quick: bool, models: Sequence[str] = (), **run: Any) -> Findings:
    runs = {
        Path(name).stem: lotsim.trace(name, **_RUNS.get(name, {}), **run)
        for name in models or _RUNS
    }
    traces: Findings = {name: trace.plot() for name, trace in runs.items()}
    if models:
        return traces
    noisy = lotsim.simulate(
        "credit-epq", set=_NOISE, policy={"T": 3}, reps=64 if quick else None, **run
    )
    fuzzy = lotsim.simulate("learning-epq", set=_FUZZY, reps=64 if quick else None, **run)
    return {**traces, "fan": noisy.plot("fan"), "membership": fuzzy.plot()}


if __name__ == "__main__":
    run_script(draw)
