"""A point estimate with its confidence interval."""

from dataclasses import dataclass
from typing import Self

CONFIDENCE = 0.95
TAIL_PROBABILITY = (1 - CONFIDENCE) / 2  # on each side of an interval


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

    def __neg__(self) -> Self:
        # Subtracting from 0 keeps a zero from printing as -0.
        return type(self)(0 - self.value, self.stderr, 0 - self.high, 0 - self.low)

    def at_least(self, floor: float) -> Self:
        """For a figure whose true value cannot lie below `floor`."""
        value, low, high = (max(each, float(floor)) for each in (self.value, self.low, self.high))
        return type(self)(value, self.stderr, low, high)

    def covers(self, value: float) -> bool:
        return self.low <= value <= self.high
