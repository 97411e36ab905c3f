"""What integration needs to know of a random horizon: its knots and its tail."""

import math

import numpy as np
from scipy import special

from lotsim.array_types import Floats
from lotsim.errors import InputError
from lotsim.scenario.distributions import (
    AnyLaw,
    Beta,
    Exponential,
    Gamma,
    Lognormal,
    Mixture,
    Normal,
    Uniform,
    Weibull,
)

NEGLIGIBLE = 1e-13  # a part of an integrand this far below its peak is lost in rounding
_OCTAVES = 2.0 ** np.arange(-48, 49)
# A geometric grid, in multiples of the mean, on which the tail is cut off.
_LADDER = 2.0 ** np.arange(-60, 60, 1 / 8)
_SHARES = special.ndtr(np.arange(-8.0, 9.0))


def outcomes(law: AnyLaw) -> tuple[Floats, Floats] | None:
    """The values and chances of a discrete law; None for a continuous one."""
    return law.atoms() if law.is_discrete else None


def knots(law: AnyLaw) -> Floats:
    """Panel edges, between which a polynomial fits the survival function to rounding error."""
    if discrete := outcomes(law):
        return discrete[0]
    if isinstance(law, Uniform):
        return np.array([law.low, law.high])
    times = [law.quantile(_SHARES)]
    if not isinstance(law, Exponential | Normal):
        # These laws can be singular at the ends of their range, so panels shrink towards them.
        times.append(law.expectation * _OCTAVES)
    if isinstance(law, Beta):
        times += [1 - _OCTAVES[_OCTAVES < 1], np.ones(1)]
    return np.concatenate(times)


def _tail_rate(law: AnyLaw) -> float:
    """The exponential rate at which the survival function falls in the end."""
    match law:
        case Exponential():
            return 1 / law.mean
        case Weibull() if law.shape != 1:
            return math.inf if law.shape > 1 else 0
        case Gamma() | Weibull():
            return 1 / law.scale
        case Lognormal():
            return 0
        case Mixture():
            return min(_tail_rate(part) for part, _ in law.parts())
        case _:
            return math.inf


def truncation_time(law: AnyLaw, growth: float, until: float = math.inf) -> float:
    """The time after which a flow that grows as exp(growth t) adds nothing to an expectation."""
    if until == math.inf and growth > 0 and growth >= _tail_rate(law):
        raise InputError(
            f"The expectation diverges: present values grow at the rate {growth:g}, and the "
            f"horizon {law} does not die out faster than that. Raise the discount rate, or use "
            "a horizon with a lighter tail."
        )
    end = min(law.largest, until)
    times = law.expectation * _LADDER
    times = times[times < end]
    if not len(times):
        return end
    with np.errstate(divide="ignore"):
        size = np.log(times * law.survival(times)) + growth * times
    last = np.flatnonzero(size >= size.max() + math.log(NEGLIGIBLE))[-1]
    return float(np.append(times, end)[last + 1])
