"""All the components in one record, which holds a replication: its settings and its state."""

from typing import Annotated

import numpy as np

from lotsim.array_types import Floats
from lotsim.kernel.codes import Event
from lotsim.kernel.compile.records import Discrete, FieldKind, StateArray, dtype_of, words_until
from lotsim.kernel.ledger import TOTALS
from lotsim.kernel.policy.closing_order import ClosingOrder
from lotsim.kernel.scheduling import Scheduling

EVENTS_PER_CHECK = 2**20
"""Events between checks that a replication will finish. A power of two, for a cheap test."""
CONTINUOUS_WORDS = words_until(Scheduling, FieldKind.DISCRETE)


class State(Scheduling, ClosingOrder):
    noisy: bool  # something besides the horizon is random
    has_controls: bool
    block: int  # the columns in a block of a row: see `layout.py`
    opening_cash: float
    event_limit: int
    least_progress: float  # the least time that must pass between two checks
    last_check_time: Discrete[float]
    saved: Annotated[Floats, CONTINUOUS_WORDS]  # the `Continuous` fields, during a settlement
    # For the SimPy engine: an action's arguments, a settled row, and `due` as it last saw it.
    arguments: Annotated[Floats, 4]
    row: Annotated[Floats, 3 * TOTALS]
    announced: Annotated[Floats, len(Event)]


STATE_DTYPE = dtype_of(State)
# A component with `Continuous` fields must be among the bases of `Scheduling`, or a settlement
# would not restore them.
assert words_until(State, FieldKind.DISCRETE) == CONTINUOUS_WORDS
RESET_WORDS = words_until(State, FieldKind.SETTING)
_COPIED_WORDS = words_until(State, FieldKind.QUEUE)


def words_of(states: StateArray) -> Floats:
    """The record seen as floats, without its queues."""
    return states.view(np.float64)[:_COPIED_WORDS]


def copy_of(words: Floats) -> StateArray:
    """A record with these words. Its queues are not copied, and are left uninitialised."""
    states = np.empty(STATE_DTYPE.itemsize // 8)
    states[:_COPIED_WORDS] = words
    return states.view(STATE_DTYPE)
