"""Numerical inverses that distributions need: a quantile, and a Weibull's shape."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lotsim.array_types import Floats

_SECANT_STEPS = 3  # between a mixture's knots, each step gains about two digits
_NEWTON_STEPS = 8  # enough for rounding error at every shape that is allowed


class InverseSurvival:
    """The quantile function of a survival function, which is smooth between the knots.

    An atom needs a knot of its own, and one at the number just before it.
    """

    def __init__(self, survival: Callable[[Floats], Floats], knots: Floats) -> None:
        self._survival, self._knots = survival, np.unique(knots[np.isfinite(knots)])
        self._levels = np.minimum.accumulate(survival(self._knots))

    def __call__(self, share: Floats) -> Floats:
        target = np.clip(1 - share, self._levels[-1], None)
        after = np.searchsorted(-self._levels, -target)
        before = np.maximum(after - 1, 0)
        low, high = self._knots[before], self._knots[after]
        above, below = self._levels[before] - target, target - self._levels[after]
        is_atom = np.nextafter(low, math.inf) >= high
        low = np.where(is_atom, high, low)

        def secant() -> Floats:
            return low + (high - low) * above / np.where(above > 0, above + below, math.inf)

        for _ in range(_SECANT_STEPS):
            gap = self._survival(guess := secant()) - target
            is_short = gap > 0
            low, above = np.where(is_short, guess, low), np.where(is_short, gap, above)
            high, below = np.where(is_short, high, guess), np.where(is_short, below, -gap)
        return secant()


def weibull_shape(variation: Any) -> Any:
    """The shape whose sd is this multiple of the mean, by Newton's method on logarithms."""
    from scipy.special import digamma, gammaln

    target = np.log1p(np.square(variation))
    inverse = np.sqrt(6 * target) / math.pi  # the limit for a large shape
    for _ in range(_NEWTON_STEPS):
        value = gammaln(1 + 2 * inverse) - 2 * gammaln(1 + inverse)
        slope = 2 * inverse * (digamma(1 + 2 * inverse) - digamma(1 + inverse)) / value
        inverse = inverse * (target / value) ** (1 / slope)
    return 1 / inverse
