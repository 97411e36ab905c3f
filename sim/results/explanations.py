"""Why a published figure that does not hold came out as it did."""

from dataclasses import dataclass, field
from typing import Any, Literal

from lotsim.estimation.estimate import Estimate


@dataclass(frozen=True)
class Departure:
    """A line on which another way to count differs from the system, at the same policy."""

    line: str
    value: float
    real: Estimate


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """A way to count that gives a published figure."""

    kind: Literal["closed_form"]
    """`closed_form`: the paper's own formula gives it."""
    fields: dict[str, Any] = field(default_factory=dict)
    """The fields that it changes, by dotted name."""
    value: Estimate | None
    """What the figure then comes to."""
    departures: tuple[Departure, ...] = ()
