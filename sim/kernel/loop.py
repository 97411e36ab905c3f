"""The compiled engine: a next-event loop over the transitions."""

from math import inf

from lotsim.array_types import Floats, Integers
from lotsim.kernel import tolerances as tol
from lotsim.kernel.codes import Event
from lotsim.kernel.compile.jit import compiled, entry
from lotsim.kernel.compile.records import StateArray
from lotsim.kernel.ledger import has_failed
from lotsim.kernel.long_run import MEASURED, stagger_start
from lotsim.kernel.state import State
from lotsim.kernel.transitions import begin, fire, settle, write_long_run


@compiled
def _run_until(r: State, stop: float, event_times: Floats, history: Floats, taken: int) -> int:
    """Fire events until `stop`, or if that is infinite, until the long run has been measured.

    `taken` counts the recorded customers who have come. Returns its new value.
    """
    while not (has_failed(r) or (stop == inf and r.stage == MEASURED)):
        time, event = r.due[Event.CUSTOMER], Event.CUSTOMER.value
        if r.next_due <= time:
            time, event = r.next_due, r.next_event
            if r.events < len(event_times):
                event_times[r.events] = time
        elif len(history) and time < stop:
            r.recorded_units, r.recorded_time = history[2 * taken + 1], history[2 * taken + 2]
            taken += 1
        if time >= stop:
            break
        fire(r, event, time)
    return taken


@entry
def next_event_loop(
    states: StateArray,
    words: Floats,
    first: int,
    rows_each: int,
    horizons: Floats,
    order: Integers,
    slots: Integers,
    slot_values: Floats,
    rows: Floats,
    event_times: Floats,
    cash_states: Floats,
    history: Floats,
) -> None:
    """Fill the rows named in `order`, or stop at a fault.

    `words` is the record seen as floats. Row i ends at `horizons[i]`, and belongs to replication
    `first + i // rows_each`, whose horizons must rise. If only the horizon is random, all
    replications have the same sample path: `order` then runs from the shortest horizon to the
    longest, and the path is simulated once.

    `slots` are the words that hold uncertain parameters, and `slot_values` their draws by
    replication. `event_times` and `cash_states` are outputs for `path_table.py`, or empty. The
    latter gets two numbers for each row: cash at the horizon, and the highest so far.
    `history` is empty, or recorded demand: pairs of a time and the units wanted, then infinity.
    """
    r: State = states[0]
    current, taken, goes_on = -1, 0, r.measure_length > 0
    for index in order:
        replication = index // rows_each if r.noisy or goes_on else 0
        if replication != current:
            current, taken = replication, 0
            for place in range(len(slots)):
                words[slots[place]] = slot_values[replication, place]
            r.recorded_time = history[0] if len(history) else 0.0
            stagger_start(r, first + replication)
            begin(r, words, first + replication)
        row = rows[index]
        taken = _run_until(r, horizons[index] * tol.BEFORE_HORIZON, event_times, history, taken)
        cash = (0.0, 0.0) if has_failed(r) else settle(r, words, horizons[index], row)
        if goes_on:
            _run_until(r, inf, event_times, history, taken)
            write_long_run(r, row)
        if has_failed(r):
            return
        if len(cash_states):
            cash_states[2 * index], cash_states[2 * index + 1] = cash
