"""Whether money is spoken of as a profit to raise, or as a cost to cut."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from lotsim.estimation.estimate import Estimate
from lotsim.fuzzy.numbers import CONVENTIONS
from lotsim.layout import CASH_RISKS
from lotsim.results.wording import in_words, percent
from lotsim.scenario import Scenario

# The figures that change sign with profit. A spread, such as the sd, does not.
_SIGNED = ("profit", "profit_change", "mean", "mean-sd", "quantile", "cvar", *CONVENTIONS)


def direction(objective: str) -> int:
    """1 if more of an objective is better, as a result holds it; -1 for drawdown, ruin, regret."""
    return -1 if objective.partition(":")[0] in (*CASH_RISKS, "regret") else 1


@dataclass(frozen=True)
class Sense:
    """Results always hold profit. A model without revenue is shown with the sign turned."""

    is_cost: bool = False

    @classmethod
    def of(cls, scenario: Scenario, ledgers: Iterable[Mapping[str, Estimate]] = ()) -> Self:
        """A scenario without a price is a cost, unless a user's process has booked revenue."""
        sold = any(ledger["revenue"].value for ledger in ledgers if "revenue" in ledger)
        return cls(not (scenario.has_revenue or sold))

    @classmethod
    def shared(cls, senses: Iterable[Self]) -> Self:
        """For results that are shown together: a cost only if each one is."""
        return cls(all(each.is_cost for each in senses))

    @property
    def word(self) -> str:
        return "cost" if self.is_cost else "profit"

    @property
    def sign(self) -> int:
        return -1 if self.is_cost else 1

    def sign_of(self, name: str) -> int:
        """The factor that gives a figure as the reader sees it."""
        return self.sign if name.partition(":")[0] in _SIGNED else 1

    def is_minimised(self, objective: str) -> bool:
        """Whether less of it is better, as the reader sees it."""
        return self.sign_of(objective) * direction(objective) < 0

    def shown(self, figure: Estimate, name: str = "profit") -> Estimate:
        """A figure as the reader sees it. `name` may have a setting, as `cvar:0.05`."""
        return -figure if self.sign_of(name) < 0 else figure

    def label(self, name: str) -> str:
        """The words for what `shown` gives."""
        kind, _, setting = name.partition(":")
        if not self.is_cost:
            return in_words(name)
        if kind == "mean-sd":
            return f"mean cost plus {setting} sd"
        if kind == "quantile" and setting:
            return f"{percent(1 - float(setting), 6)} quantile"
        return in_words(name).replace("profit", "cost") if kind in _SIGNED else in_words(name)
