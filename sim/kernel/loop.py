"""The compiled engine: a next-event loop over the transitions."""

import numpy as np
from numpy.typing import NDArray

from lotsim.sim.columns import Column
from lotsim.sim.kernel.codes import Event
from lotsim.sim.kernel.jit import entry, inlined
from lotsim.sim.kernel.state import Floats, World, Worlds
from lotsim.sim.kernel.transitions import BEFORE_HORIZON, begin, fire, settle

Indices = NDArray[np.int64]


@inlined
def _run_until(w: World, stop: float, event_times: Floats) -> None:
    while not w.fault:
        time, event = w.due[Event.CUSTOMER], Event.CUSTOMER.value
        if w.next_due <= time:
            time, event = w.next_due, w.next_event
            if w.events < len(event_times):
                event_times[w.events] = time
        if time >= stop:
            return
        fire(w, event, time)


@entry
def replicate(
    worlds: Worlds,
    words: Floats,
    first: int,
    rows_each: int,
    horizons: Floats,
    order: Indices,
    slots: Indices,
    slot_values: Floats,
    rows: Floats,
    event_times: Floats,
    final_cash_needs: Floats,
) -> None:
    """Fill the rows named in `order`, or stop at a fault.

    A replication has `rows_each` rows, for rising horizons. Where the horizon is the only random
    thing, the path does not depend on it. `order` then runs from the shortest horizon to the
    longest, and one walk serves them all. The last two arrays are empty unless the path is being
    tabulated.
    """
    w: World = worlds[0]
    current = -1
    for index in order:
        replication = index // rows_each if w.noisy else 0
        if replication != current:
            current = replication
            for place in range(len(slots)):
                words[slots[place]] = slot_values[replication, place]
            begin(w, words, first + replication)
        _run_until(w, horizons[index] * BEFORE_HORIZON, event_times)
        row = rows[index]
        cash_need = 0.0 if w.fault else settle(w, words, horizons[index], row)
        if w.fault:
            return
        if len(final_cash_needs):
            final_cash_needs[index] = cash_need
        else:
            row[Column.PEAK_CASH_NEED] = max(row[Column.PEAK_CASH_NEED], cash_need)
