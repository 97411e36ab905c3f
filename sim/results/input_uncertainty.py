"""How little the records behind a case's fits say about its figures."""

from dataclasses import dataclass

from lotsim.estimation.estimate import Estimate
from lotsim.results.wording import decimals, fixed


@dataclass(frozen=True, kw_only=True)
class InputUncertainty:
    """The 95% intervals that the fitted records allow. They hold no simulation error.

    An end is infinite if too many of the plausible values could not be run.
    """

    profit: Estimate
    """Of mean profit."""
    fill_rate: Estimate | None = None
    """None for an exact value."""
    records: tuple[str, ...]
    """What was fitted, such as "20 lifetimes in lives.csv"."""
    draws: int
    """How many plausible values of the fitted fields were tried."""
    refused: int
    """How many of those could not be run. They count as beyond both ends."""
    reps: int
    """Replications at each."""

    @property
    def source(self) -> str:
        return " and ".join(self.records)


def range_text(figure: Estimate) -> str:
    """As `80.0 to 123.6`, with the digits that show its width."""
    places = decimals([figure.half_width], 3)
    return f"{fixed(figure.low, places)} to {fixed(figure.high, places)}"
