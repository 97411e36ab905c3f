"""Cases side by side."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lotsim.experiments.results.output import Output
from lotsim.experiments.results.result import Result
from lotsim.sim.estimation.compare import Difference


@dataclass(frozen=True)
class Comparison(Output):
    labels: tuple[str, ...]
    results: tuple[Result, ...]
    differences: tuple[Difference, ...]
    """Each later result less the first, with paired intervals."""

    def _content(self) -> dict[str, Any]:
        return {
            "kind": "compare",
            "labels": self.labels,
            "results": [result.to_dict() for result in self.results],
            "differences": self.differences,
        }

    @property
    def inputs(self) -> tuple[Path, ...]:
        return tuple(path for result in self.results for path in result.inputs)
