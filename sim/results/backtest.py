"""What a policy would have done on past sales, beside what simulation promises."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lotsim.estimation.estimate import Estimate
from lotsim.estimation.results import Operations
from lotsim.estimation.shares import SERVICE_RATIOS
from lotsim.loading.case import Case
from lotsim.notes import Note, Weight
from lotsim.results.cases import case_keys
from lotsim.results.input_uncertainty import InputUncertainty
from lotsim.results.output import Output
from lotsim.results.run import Run
from lotsim.results.sense import Sense
from lotsim.results.wording import number

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Promise:
    """One figure over the history's length: its simulated mean and spread, and its replay."""

    replayed: float
    promised: float
    """The mean of the simulated runs."""
    low: float
    high: float
    """95% of simulated runs lie between `low` and `high`."""
    failed: bool
    """Whether the replay is materially worse than 99% of simulated runs."""


@dataclass(frozen=True, eq=False)
class Backtest(Output):
    """What `lotsim.backtest` returns. The promise is what simulation predicts for the history."""

    case: Case
    """With the history's length as its horizon."""
    run: Run
    source: str
    first_day: date
    last_day: date
    time_unit: str
    is_fitted_history: bool
    """Whether demand was fitted to these very sales, which makes the test easy to pass."""
    ledger: dict[str, Estimate]
    """Of the replay. It has intervals only if something besides demand is random."""
    operations: Operations
    promised_ledger: dict[str, Estimate]
    promised_operations: Operations
    figures: dict[str, Promise]
    """Units demanded, each line of the ledger, service and measures."""
    notes: tuple[Note, ...]
    path: "pd.DataFrame" = field(repr=False)
    """By date and figure: replayed, promised, low and high. Demand is that of the days since the
    date before, per unit time; fill rate and profit are from the start."""
    files: tuple[Path, ...] = field(default=(), repr=False)
    input_uncertainty: InputUncertainty | None = None
    """Only with a fit of demand: what its records allow the promise to be."""

    @property
    def inputs(self) -> tuple[Path, ...]:
        return (*super().inputs, *self.files)

    @property
    def sense(self) -> Sense:
        return Sense.of(self.case.scenario)

    @property
    def promise_failed(self) -> bool:
        """Whether any of `figures` failed."""
        return any(figure.failed for figure in self.figures.values())

    @property
    def verdict(self) -> str:
        """The outcome in one sentence."""
        failed = [name for name, figure in self.figures.items() if figure.failed]
        has_money = self.figures["profit"].promised or self.figures["profit"].replayed
        named = failed or ["fill_rate", *["profit"] * bool(has_money)]
        findings = "; ".join(
            map(self._finding, sorted(named, key=lambda n: n not in SERVICE_RATIOS))
        )
        on = "the sales that were fitted" if self.is_fitted_history else "the sales"
        return f"The promise {'failed' if failed else 'held'} on {on} in {self.source}: {findings}."

    def _finding(self, name: str) -> str:
        figure, sign = self.figures[name], self.sense.sign
        both = (figure.replayed, figure.promised)
        found, promised = (
            f"{x:.1%}" if name in SERVICE_RATIOS else number(sign * x, 5) for x in both
        )
        return f"{self.sense.label(name)} was {found} against {promised} promised"

    def _content(self) -> dict[str, Any]:
        failure = [Note(self.verdict, "promise_failed", Weight.ALARM)] * self.promise_failed
        return {
            "kind": "backtest",
            **case_keys(self.case),
            **self.run.settings,
            "source": self.source,
            "first_day": self.first_day.isoformat(),
            "last_day": self.last_day.isoformat(),
            "time_unit": self.time_unit,
            "is_fitted_history": self.is_fitted_history,
            "promise_failed": self.promise_failed,
            "verdict": self.verdict,
            "ledger": self.ledger,
            "operations": self.operations.figures,
            "promised": {
                "ledger": self.promised_ledger,
                "operations": self.promised_operations.figures,
            },
            **({"inputs": self.input_uncertainty} if self.input_uncertainty else {}),
            "figures": self.figures,
            "notes": [*failure, *self.notes],
        }
