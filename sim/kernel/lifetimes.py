"""Units that decay one at a time. A last fraction of a unit lives as long as a whole one."""

from lotsim.sim.kernel.codes import OWNED, Event, Stream
from lotsim.sim.kernel.draws import exponential, uniform
from lotsim.sim.kernel.jit import inlined
from lotsim.sim.kernel.motion import Decay, decay_from, store_of
from lotsim.sim.kernel.random_clocks import retime, wind
from lotsim.sim.kernel.state import RandomClock, World
from lotsim.sim.kernel.warehouses import write_off


@inlined
def _clock_of(w: World, store: int) -> RandomClock:
    return w.owned_clock if store == OWNED else w.rented_clock


@inlined
def _units_at_risk(level: float) -> float:
    return max(level, 1.0) if level > 0 else 0.0


@inlined
def time_lifetimes(w: World, store: int, span: float) -> None:
    """Run a store's clock for the most units that the next `span` can put in it."""
    fullest = w.stock[store]
    if w.inflow and store == w.active:
        fullest += w.inflow * span
    w.units_at_risk[store] = _units_at_risk(fullest)
    decay = decay_from(w.actual, store_of(w.actual, store), w.now)
    law = Decay(decay.scale * w.units_at_risk[store], decay.exponent, decay.age)
    event = Event.SPOIL_OWNED.value + store
    w.due[event] = retime(_clock_of(w, store), w.now, w.due[event], law)


@inlined
def unit_spoils(w: World, store: int) -> None:
    gap = exponential(w, Stream.SPOIL_GAPS.value)
    w.due[Event.SPOIL_OWNED.value + store] = wind(_clock_of(w, store), w.now, gap)
    chance = uniform(w, Stream.SPOIL_CHOICES.value)
    if chance * w.units_at_risk[store] < _units_at_risk(w.stock[store]):
        units = min(w.stock[store], 1.0)
        w.stock[store] -= units
        w.spoilings += 1
        write_off(w, units)
