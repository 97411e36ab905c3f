"""One case at many values."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lotsim.estimation.estimate import Estimate
from lotsim.loading.case import Case
from lotsim.notes import Note, ranked
from lotsim.results.cases import case_keys
from lotsim.results.design import Design, Drivers
from lotsim.results.output import Output
from lotsim.results.run import Run
from lotsim.results.sense import Sense
from lotsim.results.wording import settings_text


@dataclass(frozen=True)
class SweepPoint:
    values: dict[str, Any]
    """What differs from the base case; nothing at the base itself."""
    change: float | None
    """In a one-at-a-time sweep, that difference as a share of the base value."""
    policy: dict[str, Any]
    figures: dict[str, Estimate]
    """Ledger, risk, operations and plan; and `profit_change`, the paired change from the base."""
    note: Note
    """Why it could not be run, or its search met no constraint. Otherwise it is empty."""
    warnings: tuple[Note, ...] = ()
    label: str = ""
    """What the design's table calls it."""


@dataclass(frozen=True)
class Sweep(Output):
    """What `lotsim.sweep` returns: the figures of the base case, and of each point beside it."""

    case: Case
    """The base case, at its best policy if the sweep re-optimises."""
    run: Run
    varied: tuple[str, ...]
    grid: bool
    search: dict[str, Any] | None
    """What was asked of the searches; None at a fixed policy."""
    base: SweepPoint
    points: tuple[SweepPoint, ...]
    resumed: int = field(compare=False)
    """How many points were found already saved."""
    outdated: int = field(default=0, compare=False)
    """How many that another version of lotsim had saved were passed over."""
    design: Design = field(default_factory=Design)
    """How the points were chosen."""
    drivers: dict[str, Drivers] = field(default_factory=dict)
    """Of a sampled design: what moves `profit`, and each decision that was searched."""

    @property
    def inputs(self) -> tuple[Path, ...]:
        return (*super().inputs, *filter(None, [self.design.file]))

    @property
    def varies_together(self) -> bool:
        """Whether a point may differ from the base in several names."""
        return self.grid or self.design.kind != "one at a time"

    @property
    def title(self) -> str:
        """The model, and the decisions that hold at every point."""
        if self.search is not None:
            return f"{self.case.name}, re-optimised"
        held = {name: x for name, x in self.case.policy.items() if name not in self.varied}
        return f"{self.case.name} at {settings_text(held, 4)}" if held else self.case.name

    @property
    def notes(self) -> list[Note]:
        """The base's notes as they are, and the others with their points, the weightiest first.

        Notes that differ only in their numbers are given once.
        """
        alike: dict[str, list[tuple[SweepPoint, Note]]] = {}
        for point in (self.base, *self.points):
            for text in filter(None, (point.note, *point.warnings)):
                alike.setdefault(re.sub(r"[-+]?\d[\d.,e+-]*", "", text), []).append((point, text))
        found = list(self.design.notes)
        for (point, text), *rest in alike.values():
            more = f" (and likewise at {len(rest)} more)" if rest else ""
            where = f"{settings_text(point.values)}{more}: " if point.values else ""
            found.append(text.reworded(where + text))
        return list(ranked(found))

    @property
    def sense(self) -> Sense:
        ledgers = (point.figures for point in (self.base, *self.points))
        return Sense.of(self.case.nominal.scenario, ledgers)

    def along(self, name: str) -> list[SweepPoint]:
        """The points that vary this name and could be run."""
        return [point for point in self.points if name in point.values and point.figures]

    def _content(self) -> dict[str, Any]:
        names = ("varied", "grid", "design", "search", "base", "points", "drivers", "notes")
        found = {name: getattr(self, name) for name in names}
        return {"kind": "sweep", **case_keys(self.case), **self.run.settings, **found}
