"""What the components build on: the clock, the levels, and the ledger.

Each amount of money is added to its ledger line discounted to time zero, and to cash undiscounted.
"""

from math import inf
from typing import Annotated, NamedTuple

import numpy as np

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.kernel import tolerances as tol
from lotsim.kernel.codes import BACKLOG, OWNED, RENTED, Event
from lotsim.kernel.compile.jit import inlined
from lotsim.kernel.compile.records import Continuous, Discrete
from lotsim.kernel.rates.program import DependsOn
from lotsim.kernel.rates.step_size import StepSize
from lotsim.kernel.rates.system import checked_rate

MAX_LINES = 16
MAX_OPEN = 1024
"""The limit on orders on their way, bills not yet due, and batches in a store."""

# The totals are the columns of a row, then a user's own lines, then the control variates.
FIRST_LINE = len(Column)
DEMAND_CONTROL, TIMED_DEMAND_CONTROL, DECAY_CONTROL = range(
    FIRST_LINE + MAX_LINES, FIRST_LINE + MAX_LINES + 3
)
TOTALS = DECAY_CONTROL + 1

PEAK_STOCK, PEAK_BACKLOG, PEAK_LOT, PEAK_RUN_TIME = range(4)


class Ledger:
    now: Continuous[float]
    discount: Continuous[float]  # the discount factor from now to time zero
    totals: Continuous[Annotated[Floats, TOTALS]]
    stock: Continuous[Annotated[Floats, 2]]  # good units, by store
    defective: Continuous[float]
    backlog: Continuous[float]
    cash: Continuous[float]
    is_short: Continuous[int]  # some demand has gone unmet in this review period or order cycle
    # Cash starts at zero. `note_cash` keeps these three.
    lowest_cash: Continuous[float]
    highest_cash: Continuous[float]
    drawdown: Continuous[float]
    peaks: Discrete[Annotated[Floats, 4]]
    # The time of each `Event`; infinite if it is not scheduled.
    due: Discrete[Annotated[Floats, len(Event)]]
    segment_end: Discrete[float]
    quantity_tolerance: Discrete[float]  # quantities below this are rounding error
    fault: Discrete[int]
    is_tentative: Discrete[bool]  # the present advance will be undone, so no queue may be written
    actual: StepSize  # the rates as they really are; the planner has its own, `nominal`
    discount_rate: float
    unit_scale: float  # about a cycle's demand
    grid: float  # the period of demand or of reviews; infinite if there is none


class Amount(NamedTuple):
    """Money or units: `plain` is undiscounted, and `value` is discounted to time zero."""

    plain: float
    value: float


@inlined
def times(amount: Amount, factor: float) -> Amount:
    return Amount(amount.plain * factor, amount.value * factor)


@inlined
def plus(first: Amount, second: Amount) -> Amount:
    return Amount(first.plain + second.plain, first.value + second.value)


@inlined
def lump(r: Ledger, amount: float) -> Amount:
    """An amount that is paid or counted at this moment."""
    return Amount(amount, amount * r.discount)


@inlined
def earn(r: Ledger, line: int, amount: Amount) -> None:
    r.totals[line] += amount.value
    r.cash += amount.plain


@inlined
def spend(r: Ledger, line: int, amount: Amount) -> None:
    r.totals[line] += amount.value
    r.cash -= amount.plain


@inlined
def note_cash(r: Ledger, cash: float) -> None:
    """Cash has reached this level. Call it in order of time, wherever cash may change direction."""
    note_low(r, cash)
    note_high(r, cash)


@inlined
def note_low(r: Ledger, cash: float) -> None:
    if r.highest_cash - cash >= r.drawdown:  # A new low is always a new drawdown too.
        r.lowest_cash, r.drawdown = min(r.lowest_cash, cash), r.highest_cash - cash


@inlined
def note_high(r: Ledger, cash: float) -> None:
    r.highest_cash = max(r.highest_cash, cash)


@inlined
def is_ruined(opening_cash: float, peak_need: float, drawdown: float) -> bool:
    """Cash that falls to exactly zero is no ruin. The drawdown gives the scale of its rounding."""
    return peak_need - opening_cash > tol.RUIN_ROUNDING * drawdown


@inlined
def on_hand(r: Ledger) -> float:
    """Good units in both stores."""
    return float(r.stock[OWNED] + r.stock[RENTED])


@inlined
def held(r: Ledger) -> float:
    """All units, the defective ones included."""
    return on_hand(r) + r.defective


@inlined
def has_failed(r: Ledger) -> bool:
    return (r.fault | r.actual.fault) != 0


@inlined
def actual_now(r: Ledger) -> StepSize:
    """The actual system, with its copies of the time and the levels brought up to date."""
    s = r.actual
    s.now, s.level[BACKLOG] = r.now, r.backlog
    s.level[OWNED], s.level[RENTED] = r.stock[OWNED], r.stock[RENTED]
    return s


@inlined
def rate_now(r: Ledger, rate: int) -> float:
    if r.actual.depends_on[rate] < DependsOn.TIME:
        return float(r.actual.cells[rate])
    return checked_rate(actual_now(r), rate)


@inlined
def snap_to_grid(r: Ledger, time: float) -> float:
    """Put a time that is within rounding of `grid` on it, so that tied events keep their order."""
    if r.grid == inf:
        return time
    nearest = np.floor(time / r.grid + 0.5) * r.grid
    return float(max(nearest, r.now) if abs(nearest - time) <= tol.GRID_SNAP * time else time)


@inlined
def start_period(r: Ledger) -> None:
    """Cycle service is the share of periods in which no demand went unmet."""
    r.totals[Column.PERIODS] += 1
    r.is_short = 0


@inlined
def note_shortage(r: Ledger, units: float) -> None:
    if not r.is_short and units > tol.LEAST_SHORTAGE * r.quantity_tolerance:
        r.totals[Column.SHORT_PERIODS] += 1
        r.is_short = 1
