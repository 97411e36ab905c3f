"""A closed form held against the simulator."""

from dataclasses import dataclass
from typing import Any

from lotsim.experiments.results.cases import describe
from lotsim.experiments.results.output import Output
from lotsim.experiments.results.run import Run
from lotsim.models.case import Case
from lotsim.sim.estimation.estimate import Estimate


@dataclass(frozen=True)
class Finding:
    """One ledger line at one point."""

    point: dict[str, float]
    line: str
    formula: float
    simulated: Estimate
    allowance: float
    """The largest difference that sampling error and rounding could explain."""
    agrees: bool

    @property
    def difference(self) -> float:
        return self.formula - self.simulated.value

    @property
    def excess(self) -> float:
        """The difference in allowances."""
        return abs(self.difference) / (self.allowance or 1e-300) if self.difference else 0.0


@dataclass(frozen=True)
class Check(Output):
    case: Case
    run: Run
    formula: str
    varied: tuple[str, ...]
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.differing_lines

    @property
    def differing_lines(self) -> tuple[str, ...]:
        """Profit is named only if no other line explains it."""
        lines = dict.fromkeys(each.line for each in self.findings if not each.agrees)
        return tuple(line for line in lines if line != "profit" or len(lines) == 1)

    def _content(self) -> dict[str, Any]:
        verdict = {"passed": self.passed, "differing_lines": self.differing_lines}
        found = self._fields("case", "run")
        return {"kind": "check", **describe(self.case), **self.run.settings, **verdict, **found}
