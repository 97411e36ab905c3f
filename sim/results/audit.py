"""A paper's figures, each beside what its policy really gives and what the best policy gives."""

from dataclasses import dataclass, field
from typing import Any

from lotsim.estimation.estimate import Estimate
from lotsim.loading.case import Case
from lotsim.notes import Note
from lotsim.results.cases import case_keys
from lotsim.results.explanations import Explanation, Unexplained
from lotsim.results.output import Output
from lotsim.results.run import Run
from lotsim.results.sense import Sense
from lotsim.results.verdicts import Verdict, printed_decimals


@dataclass(frozen=True)
class AuditedFigure:
    """One published figure."""

    figure: str
    printed: str
    """With the paper's own digits."""
    published: float
    real: Estimate | None
    """At the published policy; None if that cannot be run."""
    best: Estimate | None
    """At the best policy."""
    allowance: float | None
    """How far rounding in print and sampling error could set `published` from `real`."""
    holds: bool
    verdict: Verdict | None = field(default=None, repr=False)
    """None if the published policy cannot be run."""
    closed_form: float | None = None
    """By the file's `[closed_form]`, with any line that it leaves out as simulated."""
    explanations: tuple[Explanation, ...] = ()
    """What would give the published figure, if it does not hold. The simplest comes first."""
    unexplained: Unexplained | None = None
    """If it has a real value, does not hold and has no explanation."""

    @property
    def decimals(self) -> int:
        """As many as the paper prints, trailing zeros included."""
        return printed_decimals(self.printed)


@dataclass(frozen=True)
class AuditedRow:
    """One row of a paper's table."""

    source: str
    parameters: dict[str, Any]
    """Those that the row changes."""
    printed_policy: dict[str, Any]
    """As the paper prints it."""
    policy: dict[str, Any]
    """That, with the best values for any decisions that the paper leaves out."""
    claims: tuple[AuditedFigure, ...]
    profit: Estimate | None
    """Of the published policy; None if that cannot be run."""
    best_policy: dict[str, Any] | None
    best_profit: Estimate | None
    forgone: Estimate | None
    """The best profit less the published policy's, on the same random numbers."""
    is_best: bool | None
    """Whether nothing is forgone beyond rounding and sampling error. None if it cannot be told."""
    faults: tuple[Note, ...]
    """Why the policy cannot be run or is not allowed, or why no best was found."""


@dataclass(frozen=True)
class Audit(Output):
    """What `lotsim.validate` returns for a file with `[[published]]` rows."""

    case: Case
    run: Run
    sense: Sense
    findings: tuple[AuditedRow, ...]
    """One for each published row."""
    notes: tuple[Note, ...]

    @property
    def claims(self) -> list[AuditedFigure]:
        """The published figures of all rows."""
        return [claim for finding in self.findings for claim in finding.claims]

    @property
    def verdicts(self) -> tuple[Verdict, ...]:
        """One for each claim whose policy can be run."""
        return tuple(claim.verdict for claim in self.claims if claim.verdict)

    @property
    def passed(self) -> bool:
        """Always True: an audit reports a paper's errors, and does not fail on them."""
        return True

    def _content(self) -> dict[str, Any]:
        found = {"findings": self.findings, "notes": self.notes}
        return {"kind": "audit", **case_keys(self.case), **self.run.settings, **found}
