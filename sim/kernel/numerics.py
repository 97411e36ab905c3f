"""Exponential integrals, Gauss-Legendre rules and a root finder."""

from math import exp
from typing import NamedTuple

import numpy as np

from lotsim.sim.kernel.jit import compiled, inlined

# A panel's width times the sum of its rates stays below this, where the 8-point rule is exact to
# rounding. The 4-point rule is as exact on a tenth of that.
PANEL_REACH = 1.5
_SHORT_PANEL = 0.08


def _gauss_legendre(points: int) -> np.ndarray:
    """Nodes and weights on 0..1, from the eigenvectors of the Jacobi matrix."""
    order = np.arange(1, points)
    nodes, vectors = np.linalg.eigh(np.diag(order / np.sqrt(4 * order**2 - 1), -1))
    return np.array([(nodes + 1) / 2, vectors[0] ** 2 / np.sum(vectors[0] ** 2)])


NODES, WEIGHTS = np.hstack([_gauss_legendre(4), _gauss_legendre(8)])


@inlined
def rule_for(width: float, widest: float) -> tuple[int, int]:
    """The range of NODES to use on a panel."""
    return (0, 4) if width < _SHORT_PANEL * widest else (4, 12)


@inlined
def panel_end(start: float, width: float) -> float:
    """start + width, but always later than start, however coarse floats are there."""
    return start + max(width, 4e-16 * start, 1e-300)


@inlined
def grow(rate: float, span: float) -> tuple[float, float]:
    """exp(rate span) and its integral over the span, accurate down to a rate of zero."""
    z = rate * span
    if abs(z) > 1 / 32:
        factor = exp(z)
        return factor, (factor - 1) / rate
    square = z * z
    low = 1 + z * (1 / 2) + square * (1 / 6 + z * (1 / 24))
    high = 1 / 120 + z * (1 / 720) + square * (1 / 5040 + z * (1 / 40320))
    mean = low + square * square * high
    return 1 + z * mean, span * mean


class Bracket(NamedTuple):
    """Two points on either side of a root, narrowed by the Anderson-Bjorck method.

    The caller evaluates its own function at `guess` until `done`, which keeps functions out of
    arguments and lets root searches nest.
    """

    kept: float
    kept_value: float
    guess: float
    last: float
    last_value: float
    steps: int
    done: bool


@inlined
def bracket(low: float, low_value: float, high: float, high_value: float) -> Bracket:
    return _aim(low, low_value, high, high_value, 0)


@compiled
def narrow(search: Bracket, value: float) -> Bracket:
    """Take in the function's value at `search.guess`."""
    if (value < 0) != (search.last_value < 0):
        return _aim(search.last, search.last_value, search.guess, value, search.steps + 1)
    damping = 1 - value / search.last_value
    kept_value = search.kept_value * (damping if damping > 0 else 0.5)
    return _aim(search.kept, kept_value, search.guess, value, search.steps + 1)


@inlined
def _aim(kept: float, kept_value: float, last: float, value: float, steps: int) -> Bracket:
    if value == 0:
        return Bracket(kept, kept_value, last, last, value, steps, True)
    guess = last + (kept - last) * (value / (value - kept_value))
    # A tiny step proves a root only between close points: a far, steep end also causes one.
    tiny_step = abs(guess - last) <= 1e-15 * abs(last)
    width = abs(kept - last)
    done = steps > 200 or width <= 2e-15 * abs(last) or (tiny_step and width <= 1e-3 * abs(last))
    if not done and (tiny_step or (steps % 4 == 3 and steps > 8) or guess != guess):
        guess = last + (kept - last) * (1e-4 if tiny_step and steps <= 8 else 0.5)
    return Bracket(kept, kept_value, guess, last, value, steps, done)
