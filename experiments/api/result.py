"""The former home of `Result`."""

from typing import Any

from lotsim.experiments.api import assemble
from lotsim.experiments.results.result import Limit, Result, Search
from lotsim.experiments.results.run import Run

__all__ = ["Limit", "Result", "Search", "simulated_result"]


def simulated_result(case: Any, found: Any, seed: int, engine: Any, **more: Any) -> Result:
    return assemble.simulated_result(case, found, Run(seed=seed, engine=engine), **more)
