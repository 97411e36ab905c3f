"""Clocks for events whose rate changes as the system does: customers and unit lifetimes.

A clock runs at an upper bound on the true rate, and a ring is accepted with the chance that
makes up the difference. When the bound changes, what is left of the wait carries over.
"""

from math import inf
from math import pow as power

from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.motion import Decay, decayed_between
from lotsim.sim.kernel.state import RandomClock


@inlined
def wind(clock: RandomClock, now: float, exposure: float) -> float:
    """Start a wait, and return when it ends."""
    clock.since, clock.exposure = now, exposure
    if clock.intensity <= 0:
        return inf
    if clock.exponent == 1:
        return now + exposure / clock.intensity
    reached = power(now - clock.origin, clock.exponent) + exposure / clock.intensity
    return max(clock.origin + power(reached, 1 / clock.exponent), now)


@compiled
def retime(clock: RandomClock, now: float, due: float, law: Decay) -> float:
    """Carry the wait over to a new law, and return when it now ends."""
    if law.scale == clock.intensity and law.exponent == clock.exponent == 1:
        return due
    exposure = clock.exposure
    if clock.intensity > 0:
        old = Decay(clock.intensity, clock.exponent, clock.since - clock.origin)
        exposure = max(exposure - decayed_between(old, 0.0, now - clock.since), 0.0)
    clock.intensity, clock.exponent, clock.origin = law.scale, law.exponent, now - law.age
    return wind(clock, now, exposure)
