"""The expected value of perfect information."""

from dataclasses import dataclass
from typing import Any

from lotsim.estimation.estimate import Estimate
from lotsim.loading.case import Case
from lotsim.notes import Note
from lotsim.results.cases import case_keys
from lotsim.results.output import Output
from lotsim.results.result import Result
from lotsim.results.run import Run
from lotsim.results.sense import Sense


@dataclass(frozen=True)
class Learned:
    """One thing that may be learned, and the best reply to it."""

    values: dict[str, float]
    weight: float
    """Its chance, or its share of the law that it stands for; 0 if it only guides the sample."""
    policy: dict[str, Any]
    profit: Estimate
    """Of that policy, at these values."""
    uninformed_profit: Estimate
    """Of the policy and plan that were chosen without the information, at these values."""
    gain: Estimate
    """The paired difference of the two."""


@dataclass(frozen=True)
class InformationValue(Output):
    """What `lotsim.evpi` returns."""

    case: Case
    run: Run
    about: dict[str, str]
    """Each name that is learned, with its law."""
    evpi: Estimate
    """The gain in mean profit. Its interval holds the errors of integration and of simulation."""
    uninformed: Result
    """The best policy without the information, as `optimize` gives it."""
    rule: str
    """How the points were chosen: "enumerated", "stratified" or "quasi-random"."""
    points: tuple[Learned, ...]
    """In rising order of their values."""
    notes: tuple[Note, ...]

    @property
    def sense(self) -> Sense:
        return self.uninformed.sense

    def _content(self) -> dict[str, Any]:
        before = self.uninformed
        return {
            "kind": "evpi",
            **case_keys(self.case) | {"policy": before.policy},
            **self.run.settings,
            "profit": before.profit,
            **self._fields("case", "run", "uninformed"),
        }
