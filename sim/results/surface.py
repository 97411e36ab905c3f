"""Profit over one or two decisions, and its shape at the best policy."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lotsim.array_types import Floats
from lotsim.loading.case import Case
from lotsim.notes import Note
from lotsim.results.cases import case_keys
from lotsim.results.output import Output
from lotsim.results.result import Result
from lotsim.results.run import Run
from lotsim.results.sense import Sense
from lotsim.search.curvature import Break, Matrix, Shape, Side
from lotsim.search.landscape import Barrier


class Cell(NamedTuple):
    """One point of the grid."""

    spot: tuple[float, ...]
    """The value of each decision that varies."""
    value: float
    """The objective; NaN beyond a bound, or if the policy is refused."""
    barrier: Barrier | None
    """Why the policy may not be chosen: "bound", "refused" or "constraint"."""


@dataclass(frozen=True)
class Surface(Output):
    """What `lotsim.surface` returns.

    Its figures are of profit, even where a cost is shown. A drawdown or a chance of ruin has its
    own sign, so its "peak" is a minimum.
    """

    case: Case
    run: Run
    best: Result
    """What `optimize` found."""
    objective: str
    axes: dict[str, tuple[float, ...]]
    """The values of each decision that varies."""
    cells: tuple[Cell, ...]
    """The grid, with the last decision changing fastest."""
    shape: Shape
    """A smooth "peak", a "kink" or an "edge"; or "ridge", "saddle", "slope", "discrete" or
    "unclear"."""
    breaks: Break | None
    """At a kink, what jumps: the "value", the "slope" or only the "curvature"."""
    barriers: tuple[str, ...]
    """At an edge, what is in the way."""
    hessian: Matrix | None
    """As `hessian["T"]["t1"]`, over the real decisions. None unless the objective is smooth."""
    hessian_stderr: Matrix | None
    eigenvalues: tuple[float, ...]
    """Of the Hessian, in rising order."""
    eigenvalues_stderr: tuple[float, ...]
    sides: dict[str, dict[str, Side | None]]
    """Where a decision has no second derivative, its "left" and "right"; None if closed."""
    steps: dict[str, float]
    """The step of the finite differences. They reach three steps to each side."""
    grid_reps: int
    """Replications at each point of the grid."""
    derivative_reps: int
    """Replications at each point of the finite differences."""
    notes: tuple[Note, ...]

    @property
    def policy(self) -> dict[str, Any]:
        """The best policy."""
        return self.best.policy

    @property
    def values(self) -> Floats:
        """The objective as an array, with one dimension for each of the `axes`."""
        sizes = [len(values) for values in self.axes.values()]
        return np.reshape([cell.value for cell in self.cells], sizes)

    @property
    def sense(self) -> Sense:
        return self.best.sense

    @property
    def sign(self) -> int:
        """The factor that gives the objective as the reader sees it."""
        return self.sense.sign_of(self.objective)

    @property
    def is_minimised(self) -> bool:
        """Whether less of the objective is better, as the reader sees it."""
        return self.sense.is_minimised(self.objective)

    def _content(self) -> dict[str, Any]:
        search = self.best.search
        assert search
        return {
            "kind": "surface",
            **case_keys(self.case),
            **self.run.settings,
            "policy": self.policy,
            "value": search.value,
            "feasible": search.feasible,
            "over": list(self.axes),
            **self._fields("case", "run", "best", "cells"),
            "grid": [cell._asdict() for cell in self.cells],
        }
