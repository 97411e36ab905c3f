"""A figure and how well it is known."""

from dataclasses import dataclass
from typing import Self

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """A value, its standard error and a 95% interval. `stderr` is 0 where nothing is random."""

    value: float
    stderr: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> Self:
        return cls(float(value), 0.0, float(value), float(value))

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    def covers(self, value: float) -> bool:
        return self.low <= value <= self.high
