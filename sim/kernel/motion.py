"""How one store's level moves between events: dq/dt = inflow - demand - (pull + decay) q."""

from math import exp, floor, inf
from math import pow as power
from typing import NamedTuple

from lotsim.sim.kernel.codes import RENTED
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.market import Curve, demand_at
from lotsim.sim.kernel.numerics import NODES, PANEL_REACH, WEIGHTS, bracket, grow, narrow
from lotsim.sim.kernel.state import Store, System


class Decay(NamedTuple):
    """The decay accumulated x into a stretch is scale (age + x)^exponent, plus a constant."""

    scale: float
    exponent: float
    age: float


class Motion(NamedTuple):
    inflow: float
    demand: Curve
    pull: float
    decay: Decay


NO_DEMAND = Curve(0.0, 0.0, 0.0, 0.0)
NO_DECAY = Decay(0.0, 1.0, 0.0)


@inlined
def store_of(s: System, store: int) -> Store:
    return s.rented if store == RENTED else s.owned


@inlined
def _stage_at(s: System, store: Store, now: float) -> int:
    stage = store.stages - 1
    while stage > 0 and s.cycle_start + store.start[stage] > now:
        stage -= 1
    return stage


@inlined
def decay_from(s: System, store: Store, now: float) -> Decay:
    stage = _stage_at(s, store, now)
    if store.scale[stage] == 0:
        return NO_DECAY
    age = now - (s.cycle_start + store.origin[stage])
    return Decay(store.scale[stage], store.exponent[stage], age)


@inlined
def next_decay_stage(s: System, now: float) -> float:
    change = inf
    for store in (s.owned, s.rented):
        stage = _stage_at(s, store, now) + 1
        if stage < store.stages:
            change = min(change, s.cycle_start + store.start[stage])
    return change


@inlined
def decayed_between(decay: Decay, start: float, end: float) -> float:
    if decay.exponent == 1:
        return decay.scale * (end - start)
    if decay.exponent == 2:
        return decay.scale * (end - start) * (2 * decay.age + start + end)
    later, earlier = decay.age + end, decay.age + start
    return decay.scale * (power(later, decay.exponent) - power(earlier, decay.exponent))


@inlined
def decay_rate(decay: Decay, x: float) -> float:
    if decay.exponent == 1:
        return decay.scale
    return decay.scale * decay.exponent * power(decay.age + x, decay.exponent - 1)


@inlined
def is_rough(decay: Decay) -> bool:
    """Whether polynomials follow this power of age poorly near age zero."""
    return decay.exponent > 3 or decay.exponent != floor(decay.exponent)


@inlined
def has_closed_form(m: Motion) -> bool:
    if m.demand.slope or m.demand.curvature:
        return False
    return m.decay.exponent == 1 or (m.inflow == 0 and m.demand.level == 0)


@inlined
def level_at(m: Motion, level: float, x: float) -> float:
    """The level x into a stretch. Without a closed form, x must lie within one panel."""
    if m.decay.exponent != 1 or m.demand.slope or m.demand.curvature:
        return _level_by_quadrature(m, level, x)
    shrinkage = m.pull + m.decay.scale
    kept, span = grow(-shrinkage, x)
    if not m.demand.growth:
        return level * kept + (m.inflow - m.demand.level) * span
    served = demand_at(m.demand, x) * grow(-shrinkage - m.demand.growth, x)[1]
    return level * kept + m.inflow * span - served


@compiled
def _level_by_quadrature(m: Motion, level: float, x: float) -> float:
    level *= exp(-m.pull * x - decayed_between(m.decay, 0.0, x))
    if has_closed_form(m):
        return level
    for node in range(4, 12):
        at = x * NODES[node]
        kept = exp(-m.pull * (x - at) - decayed_between(m.decay, at, x))
        level += x * WEIGHTS[node] * (m.inflow - demand_at(m.demand, at)) * kept
    return level


@compiled
def widest_panel(m: Motion, other_rates: float, pace: float) -> float:
    """How far quadrature can follow this motion in one piece, at most ten times `pace`."""
    rates = other_rates + m.pull + abs(m.demand.growth)
    decay = m.decay
    if decay.exponent == 1:
        return min(PANEL_REACH / (rates + decay.scale), 10 * pace)
    width = min(PANEL_REACH / rates, 10 * pace)
    if is_rough(decay):
        # Panels grow geometrically away from age zero, the first too short to matter.
        first = pace * power(1e-11, 1 / (1 + decay.exponent))
        width = min(width, decay.age / max(2.0, decay.exponent) if decay.age else first)
    while rates * width + decay.exponent**2 * decayed_between(decay, 0.0, width) > PANEL_REACH:
        width *= 0.7
    return width


@compiled
def time_to_level(m: Motion, level: float, target: float, span: float, end_level: float) -> float:
    """When the level passes `target` on its way to `end_level`."""
    search = bracket(0.0, level - target, span, end_level - target)
    while not search.done:
        search = narrow(search, level_at(m, level, search.guess) - target)
    return search.guess


@inlined
def overflows(s: System, owned: float, rented: float, surplus: float) -> bool:
    """Whether the rented store is active: from when the owned one fills until it is empty."""
    return rented > 0 or (s.has_rented and surplus > 0 and owned >= s.owned.capacity)


@inlined
def shelve(s: System, owned: float, rented: float, units: float) -> tuple[float, float]:
    """The levels once `units` are put away, the owned store first."""
    if not s.has_rented or owned + units <= s.owned.capacity:
        return owned + units, rented
    return s.owned.capacity, rented + (owned + units - s.owned.capacity)
