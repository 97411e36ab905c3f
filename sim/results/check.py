"""A closed form, or the reference model, held against the simulator."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from lotsim.estimation.estimate import Estimate
from lotsim.loading.case import Case
from lotsim.notes import Note
from lotsim.results.cases import case_keys
from lotsim.results.output import Output
from lotsim.results.run import Run
from lotsim.results.sense import Sense
from lotsim.results.verdicts import Verdict


@dataclass(frozen=True)
class CheckedLine:
    """One ledger line at one point."""

    point: dict[str, float]
    """The values of the parameters and decisions that were varied."""
    line: str
    formula: float
    """The value that the formula gives, or the reference model."""
    simulated: Estimate
    allowance: float
    """The largest difference that sampling error and rounding could explain."""
    agrees: bool
    verdict: Verdict = field(repr=False)

    @classmethod
    def of(cls, point: dict[str, float], verdict: Verdict) -> Self:
        found = (verdict.claimed, verdict.simulated, verdict.tolerance.total, verdict.holds)
        return cls(point, verdict.figure, *found, verdict)

    @property
    def difference(self) -> float:
        """`formula` less `simulated`."""
        return self.verdict.difference


@dataclass(frozen=True, kw_only=True)
class FailingRange:
    """The values of one decision or parameter at which a formula fails on one line."""

    line: str
    name: str
    low: float
    high: float
    from_start: bool
    """Whether `low` is the least value that was compared, and so no edge of the failure."""
    to_end: bool
    """Likewise for `high`."""
    has_value: bool
    """False where the formula comes to 0/0, overflows or the like."""
    held: dict[str, float]
    """The other decisions and parameters. A decision moves only to stay within its bounds."""
    worst: CheckedLine
    """Where its relative error is greatest, of the values that were tried."""


@dataclass(frozen=True, kw_only=True)
class FormOptimum:
    """The policy that is best by a formula, beside the one that is really best."""

    policy: dict[str, Any]
    claimed_profit: float
    """What the formula says that its policy gives."""
    profit: Estimate
    """What it really gives."""
    best_policy: dict[str, Any]
    best_profit: Estimate
    forgone: Estimate
    """`best_profit` less `profit`, on the same random numbers."""
    is_whole: bool
    """Whether the formula states profit or cost. If not, the lines that it lacks are simulated."""
    sense: Sense = field(repr=False)


@dataclass(frozen=True)
class Check(Output):
    """What `lotsim.check` returns. `passed` is the outcome, and `table` has each comparison."""

    case: Case
    run: Run
    formula: str
    """The name of the formula, or "the reference model"."""
    varied: tuple[str, ...]
    """The parameters and decisions that differ between the points."""
    findings: tuple[CheckedLine, ...]
    notes: tuple[Note, ...]
    points: int
    """How many points were compared."""
    refused: int
    """How many more were drawn, and could not be run."""
    not_compared: tuple[str, ...]
    """What was asked for and not compared. A check with any does not pass."""
    source: Path | None = field(default=None, repr=False)
    """The formula's file."""
    reference_reps: int | None = None
    """The reference model's replications at the first point, if it took the formula's place."""
    failures: tuple[FailingRange, ...] = ()
    """Where a formula fails, along each decision and parameter."""
    optimum: FormOptimum | None = None
    """None if the formula's optimum was not searched for."""

    @property
    def inputs(self) -> tuple[Path, ...]:
        return (*super().inputs, *filter(None, [self.source]))

    @property
    def verdicts(self) -> tuple[Verdict, ...]:
        """One for each of `findings`."""
        return tuple(each.verdict for each in self.findings)

    @property
    def compared(self) -> dict[str, tuple[float, float]]:
        """The least and greatest value of each name among the points."""
        seen = {name: {each.point[name] for each in self.findings} for name in self.varied}
        numbers = {
            name: [x for x in each if isinstance(x, int | float)] for name, each in seen.items()
        }
        return {name: (min(each), max(each)) for name, each in numbers.items() if each}

    @property
    def passed(self) -> bool:
        """Whether every line agrees, and all that was asked for was compared."""
        return not (self.differing_lines or self.not_compared)

    @property
    def differing_lines(self) -> tuple[str, ...]:
        """The lines that differ at any point. Profit or cost is named only if no other does."""
        found = (*self.findings, *(each.worst for each in self.failures))
        lines = dict.fromkeys(each.line for each in found if not each.agrees)
        return tuple(line for line in lines if line not in ("profit", "cost")) or tuple(lines)

    def _content(self) -> dict[str, Any]:
        verdict = {"passed": self.passed, "differing_lines": self.differing_lines}
        found = self._fields("case", "run") | {"compared": self.compared}
        return {"kind": "check", **case_keys(self.case), **self.run.settings, **verdict, **found}
