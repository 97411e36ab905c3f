"""Where each figure stands in a replication's row.

    window block | long-run block | early profit, early span | control variates

A block is every `Column`, then the scenario's own lines, then `ruin` (0 or 1) if the scenario
states its opening cash. The window block is always there. It holds totals up to the horizon or,
under `cycle` and `longrun` (`is_lasting`), rates over the window.

Only those two horizons have the next two parts. The long-run block holds totals from one order to a
later one, with the time between them under HORIZON. The mean of a total over the mean of that time
is the long-run rate. Where draws of uncertain parameters would give unequal times, the totals are
scaled to a common one. The early figures are those of about the first half of that time.

A control variate has mean zero, and is correlated with the block from which means are taken.
"""

from dataclasses import dataclass
from functools import cached_property

from lotsim.columns import COLUMN_NAMES, COST_LINES, INCOME_LINES, LEDGER_LINES, Column
from lotsim.scenario import Scenario
from lotsim.scenario.refusals import states_opening_cash
from lotsim.streams import Source, active_sources

CONTROLS = 3
"""Demand less its mean; the same, weighted by when in its cycle it came; decay less its mean."""
CASH_RISKS = ("drawdown", "drawdown_quantile", "p_ruin")
NEEDS_OPENING_CASH = "p_ruin needs the cash at the start: set economics.opening_cash."
_MOST_DRAWS = 8  # with a control variate: each one is another coefficient to estimate


@dataclass(frozen=True)
class Layout:
    lines: tuple[tuple[str, str], ...] = ()
    """The name and kind of each own line."""
    is_lasting: bool = False
    has_controls: bool = False
    draws: int = 0
    """How many uncertain quantities have a control. Theirs come before the kernel's."""
    has_ruin: bool = False

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The columns of a block. A name's place here is its column in the window block."""
        own = self._own("cost", "income", "measure")
        drawdown = COLUMN_NAMES[Column.DRAWDOWN]
        while drawdown in own:  # A user's line keeps its name.
            drawdown += "_"
        return (*COLUMN_NAMES[: Column.DRAWDOWN], drawdown, *own, *["ruin"] * self.has_ruin)

    @property
    def ruin(self) -> int | None:
        """The column that is 1 where cash fell below zero, if there is one."""
        return len(self.names) - 1 if self.has_ruin else None

    @property
    def never_rates(self) -> tuple[int, ...]:
        """The columns that describe the window as a whole, under any horizon."""
        ruin = () if self.ruin is None else (self.ruin,)
        return (Column.PEAK_CASH_NEED, Column.HORIZON, Column.DRAWDOWN, *ruin)

    @property
    def cash_risks(self) -> tuple[str, ...]:
        """Those of `CASH_RISKS` that a run reports. A user's line hides the one of its name."""
        hidden = {*dict(self.lines), *([] if self.has_ruin else ["p_ruin"])}
        return tuple(name for name in CASH_RISKS if name not in hidden)

    @property
    def ledger_lines(self) -> tuple[str, ...]:
        return LEDGER_LINES + self._own("cost", "income")

    @property
    def income_lines(self) -> tuple[str, ...]:
        return INCOME_LINES + self._own("income")

    @property
    def cost_lines(self) -> tuple[str, ...]:
        return COST_LINES + self._own("cost")

    @property
    def measures(self) -> tuple[str, ...]:
        return self._own("measure")

    @property
    def means(self) -> int:
        """The first column of the block from which means are taken."""
        return len(self.names) if self.is_lasting else 0

    def mean_column(self, name: str) -> int:
        return self.means + self.names.index(name)

    @property
    def span(self) -> int | None:
        """The column by whose mean the others' are divided, if there is one."""
        return self.means + Column.HORIZON if self.is_lasting else None

    @property
    def early(self) -> tuple[int, int] | None:
        """The columns of the early profit and the early span."""
        return (2 * self.means, 2 * self.means + 1) if self.is_lasting else None

    @property
    def controls(self) -> range:
        """Those of a source that is off are zero throughout."""
        first = 2 * self.means + 2 if self.is_lasting else len(self.names)
        return range(first, first + self.draws + (CONTROLS if self.has_controls else 0))

    @property
    def width(self) -> int:
        return self.controls.stop

    def _own(self, *kinds: str) -> tuple[str, ...]:
        return tuple(name for name, kind in self.lines if kind in kinds)


def layout_of(scenario: Scenario) -> Layout:
    sources = active_sources(scenario)
    return Layout(
        tuple((name, line.kind) for name, line in scenario.lines.items()),
        scenario.is_lasting,
        Source.ARRIVALS in sources or Source.LIFETIMES in sources,
        min(len(scenario.uncertain), _MOST_DRAWS) if Source.PARAMETERS in sources else 0,
        states_opening_cash(scenario),
    )
