"""A claimed figure against the simulated one: the test of `validate`, audits and `check`."""

import math
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from lotsim.estimation.estimate import Estimate

_LARGEST_EXPONENT = 300  # of ten, so that the half digit fits in a float


def last_digit(printed: object) -> int | None:
    """The power of ten of a number's last digit, so -2 for 121.50. None for a fraction."""
    with suppress(InvalidOperation):
        exponent = Decimal(str(printed)).as_tuple().exponent
        if isinstance(exponent, int):
            return max(min(exponent, _LARGEST_EXPONENT), -_LARGEST_EXPONENT)
    return None


def printed_decimals(printed: object) -> int:
    return max(-(last_digit(printed) or 0), 0)


def half_digit(printed: object) -> float:
    """How far rounding can have moved a number that is printed so. A fraction is exact."""
    exponent = last_digit(printed)
    return 0.0 if exponent is None else float(Decimal(5).scaleb(exponent - 1))


@dataclass(frozen=True, kw_only=True)
class Tolerance:
    """How far a correct claim may lie from the simulated figure, by cause."""

    sampling: float = 0.0
    """Sampling error: a multiple of the standard error."""
    numerical: float = 0.0
    """Floating point, a time step, and outcomes too rare to have occurred."""
    printed_figure: float = 0.0
    """Half of the last digit that a paper prints of the figure."""
    printed_policy: float = 0.0
    """How far the figure moves among the policies that round to the printed one."""

    @property
    def total(self) -> float:
        return (self.printed_figure + self.printed_policy) + (self.sampling + self.numerical)


@dataclass(frozen=True)
class Verdict:
    """Whether one claim holds. It comes from an exact value, a formula, a model or a paper."""

    figure: str
    """The name of a ledger line or of another figure."""
    claimed: float
    simulated: Estimate
    tolerance: Tolerance

    @property
    def difference(self) -> float:
        """The claim less the simulated figure."""
        return self.claimed - self.simulated.value

    @property
    def holds(self) -> bool:
        """A claim that is not a number never does."""
        return abs(self.difference) <= self.tolerance.total

    @property
    def severity(self) -> float:
        """The difference as a multiple of the tolerance. A claim fails above 1."""
        if not self.difference:
            return 0.0
        is_measurable = self.tolerance.total and not math.isnan(self.difference)
        return abs(self.difference) / self.tolerance.total if is_measurable else math.inf

    def share_of_figure(self, amount: float) -> float:
        """An amount, such as the difference, relative to the simulated figure. Infinite at zero."""
        return amount / abs(self.simulated.value) if self.simulated.value else math.inf
