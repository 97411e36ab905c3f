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

    kind: Literal["closed_form", "convention"]
    """The paper's own formula gives it, or the system does under one or two other conventions."""
    fields: dict[str, Any] = field(default_factory=dict)
    """The fields that it changes, by dotted name."""
    value: Estimate | None
    """What the figure then comes to."""
    departures: tuple[Departure, ...] = ()
    fuzzy: str | None = None
    """`graded-mean`; or `corners:` or `inputs:`, with the name of the weights."""
    basis: str | None = None
    """`per_cycle` or `per_time`, if the paper prints the figure so and the file does not."""
    chance: float | None = None
    """Roughly, that some convention would fit a mere mistake as closely."""

    @property
    def changes_the_objective(self) -> bool:
        """Whether another policy may be the best under it."""
        return bool(self.fields or self.fuzzy)


@dataclass(frozen=True)
class Unexplained:
    """Why no convention is offered for a figure."""

    reason: Literal["nothing_fits", "few_digits", "other_figures"]
    tried: tuple[Explanation, ...]
    """The single conventions that move some figure. Their pairs were tried too."""
    nearest: Explanation | None = None
    """One that fits, though perhaps by chance or at the cost of other figures."""
    against: tuple[str, ...] = ()
    """The sources of the rows that have those figures."""
