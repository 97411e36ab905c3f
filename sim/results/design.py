"""How a sweep's points were chosen, and what a sampled design tells of its inputs."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from lotsim.estimation.chaos import SobolIndices
from lotsim.notes import Note

Kind = Literal["one at a time", "grid", "rows", "lhs", "sobol"]


@dataclass(frozen=True)
class InputRange:
    """The values that a sampled design draws for one input, all equally likely."""

    low: float | None = None
    high: float | None = None
    integer: bool = False
    choices: tuple[Any, ...] = ()
    """The values, if they were listed. There is then no `low` or `high`."""


@dataclass(frozen=True)
class Design:
    kind: Kind = "one at a time"
    ranges: dict[str, InputRange] = field(default_factory=dict)
    """Of a sampled design, by input."""
    file: Path | None = field(default=None, repr=False)
    """Where the rows were read from."""
    notes: tuple[Note, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Drivers:
    """Each input's share of the variance of one output over a sampled design."""

    explained: float
    """The share of that variance which the surrogate predicts at points left out of its fit."""
    shares: dict[str, SobolIndices]
    """By input. Empty where the surrogate explains too little to say."""
