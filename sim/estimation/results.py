"""What a run reports."""

from dataclasses import dataclass, field, fields

from lotsim.array_types import Floats
from lotsim.errors import InputError, unknown_name
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.intervals import Figure
from lotsim.estimation.means import Controls
from lotsim.layout import NEEDS_OPENING_CASH, Layout
from lotsim.notes import Note
from lotsim.options import Sampling


@dataclass(frozen=True)
class Risk:
    """The distribution of one replication's profit."""

    level: float
    """The tail probability of `quantile` and `cvar`."""
    sd: Estimate
    quantile: Estimate
    """The least profit with at least the share `level` of runs at or below it."""
    cvar: Estimate
    """Conditional value at risk: the mean profit of the worst share `level` of runs."""
    p_loss: Estimate
    """The chance of a profit below zero."""
    downside_deviation: Estimate
    """The root mean square of the shortfall below mean profit; runs above it count as zero."""

    @property
    def figures(self) -> dict[str, Estimate]:
        return _estimates_in(self)


@dataclass(frozen=True)
class Operations:
    fill_rate: Estimate
    """Mean units served at once from stock, over mean units demanded; 1 if none are."""
    share_spoiled: Estimate
    """Mean units spoiled, over mean units supplied; 0 if none are."""
    peak_cash_need: Estimate
    """The mean of the largest fall in cash below its opening level."""
    peak_cash_need_quantile: Estimate
    """The cash that is enough in all but the share `level` of runs."""
    cycle_service: Estimate | None = None
    """The share of review periods, or of order cycles, in which no demand went unmet.

    Only a result saved by an earlier version lacks it.
    """
    measures: dict[str, Estimate] = field(default_factory=dict)
    """The scenario's lines of kind "measure", such as emissions."""
    drawdown: Estimate | None = None
    """The mean of the deepest fall in cash from its highest level so far.

    None in a result saved by an earlier version, or if a line of the scenario has this name.
    """
    drawdown_quantile: Estimate | None = None
    """The drawdown that is exceeded in the share `level` of runs. None likewise."""
    p_ruin: Estimate | None = None
    """The chance that cash falls below zero. None unless `economics.opening_cash` is given."""

    @property
    def figures(self) -> dict[str, Estimate]:
        return _estimates_in(self) | self.measures


@dataclass(frozen=True)
class Estimates:
    reps: int
    sampling: Sampling
    """The sampling really used. With the seed and `reps`, it replays any replication."""
    ledger: dict[str, Estimate]
    risk: Risk
    operations: Operations
    warnings: tuple[Note, ...] = ()
    rows: Floats | None = field(default=None, repr=False, compare=False)
    """A row for each replication, if kept. The scenario's `Layout` names the columns."""
    controls: Controls | None = None
    """What control variates saved, if they were used."""
    means: dict[str, Figure] = field(default_factory=dict, repr=False, compare=False)
    """Each column's mean with its batch errors, for weighted sums of runs with the same batches."""
    cash: dict[str, Figure] = field(default_factory=dict, repr=False, compare=False)
    """The figures of cash likewise."""

    @property
    def figures(self) -> dict[str, Estimate]:
        """The ledger, the risk and the operations together."""
        return self.ledger | self.risk.figures | self.operations.figures


def figure_named(name: object, layout: Layout) -> str:
    """The key of `Estimates.figures` that a user means, as by `ledger.holding` or `mean`."""
    stated = [each.name for block in (Risk, Operations) for each in fields(block)]
    known = [*layout.ledger_lines, *layout.measures, *stated]
    known = [each for each in known if each not in ("level", "measures")]
    block, _, key = str(name).rpartition(".")
    if key in ("mean", "cost") and key not in known:
        key = "profit"
    if key == "p_ruin" and not (layout.has_ruin or key in layout.names):
        raise InputError(NEEDS_OPENING_CASH)
    if key not in known or block not in ("", "ledger", "risk", "operations"):
        raise unknown_name("figure", str(name), known)
    return key


def _estimates_in(block: Risk | Operations) -> dict[str, Estimate]:
    return {name: value for name, value in vars(block).items() if isinstance(value, Estimate)}
