"""Stochastic dominance between two samples of profit on common random numbers.

One distribution dominates another in first order if its distribution function is nowhere higher,
and in second order if the integral of that function is nowhere higher. No sample can prove this
where two curves touch. So a claim needs three things of the gap between the curves:

1. Somewhere it is significantly in favour.
2. Nowhere is it significantly against.
3. Everywhere its confidence bound rules out a violation larger than a small margin.

The third is an intersection-union test, so it needs no correction for the many places tested.
"""

import math
from typing import NamedTuple

import numpy as np

from lotsim.array_types import Floats, Integers
from lotsim.estimation.sampling import batch_edges
from lotsim.options import Sampling

# In standard errors: a one-sided 95% bound, and two judgements. A gap in favour is sought at many
# places, so it must be large. One against only withholds a claim, so it need not be.
_BOUND, _IN_FAVOUR, _AGAINST = 1.645, 3.5, 2.0
_UNSEEN_RUNS = 3  # the rule of three: with 95% confidence, an unseen event has a chance below 3/n
# The margin, by judgement. It is a share of the greatest gap in favour, and shrinks in the tails.
# Between distribution functions it is never above a fixed chance, nor below a few runs.
_MARGIN_SHARE, _LARGEST_MARGIN, _LEAST_MARGIN_RUNS = 0.1, 0.01, 5
FEWEST_REPS = 1000
"""With 300, a crossing in the worst 0.5% of runs was missed in a fifth of samples."""
_TAIL_POWER = 3  # a judgement: the tolerance for a violation falls as this power of its level
_EVEN_PLACES, _TAIL_PLACES = 512, 64  # where the curves are compared
_ROUNDING = 1e-9  # profits that differ by this share of the largest are equal


class _Gap(NamedTuple):
    """The base's curve less the other's, at each place. Above zero favours the other."""

    value: Floats
    stderr: Floats
    rounding: float

    def reversed(self) -> "_Gap":
        return self._replace(value=-self.value)

    def exceeds(self, stderrs: float) -> bool:
        return bool((self.value > stderrs * self.stderr + self.rounding).any())

    def holds(self, margin: Floats, unseen: float = 0.0) -> bool:
        bound = self.value - np.hypot(_BOUND * self.stderr, unseen)
        is_within = bool((bound >= -margin - self.rounding).all())
        return is_within and not self.reversed().exceeds(_AGAINST)


def dominance(profits: Floats, base: Floats, sampling: Sampling) -> int:
    """1 or 2 if `profits` dominates `base` in that order, -1 or -2 for the reverse, or else 0.

    Both are in replication order. A single value stands for a case in which nothing is random.
    """
    reps = max(len(profits), len(base))
    rounding = _ROUNDING * float(max(np.abs(profits).max(), np.abs(base).max()))
    if reps == 1:
        gap = float(profits[0] - base[0])
        return int(math.copysign(1, gap)) if abs(gap) > rounding else 0
    if reps < FEWEST_REPS:
        return 0
    profits, base = np.resize(profits, reps), np.resize(base, reps)
    pooled = np.sort(np.concatenate((profits, base)))
    places = _places(pooled) + rounding
    below = pooled.searchsorted(places, "right") / len(pooled)
    edges = batch_edges(sampling, reps)
    sums = _batch_sums(base, places, edges) - _batch_sums(profits, places, edges)
    chances, integrals = _gap(sums[0], edges, _ROUNDING), _gap(sums[1], edges, rounding)
    sides = {1: (chances, integrals), -1: (chances.reversed(), integrals.reversed())}
    for sign, (first, second) in sides.items():
        if not (first.exceeds(_IN_FAVOUR) or second.exceeds(_IN_FAVOUR)):
            continue
        margin = _MARGIN_SHARE * np.minimum(first.value.max(), np.minimum(below, 1 - below))
        margin = np.minimum(np.maximum(margin, _LEAST_MARGIN_RUNS / reps), _LARGEST_MARGIN)
        # A rare and large loss hardly shows in the distribution function, but does in its integral.
        # Few runs decide the lower tail, where even an insignificant violation forbids a claim.
        tolerated = _MARGIN_SHARE * second.value.max() * below**_TAIL_POWER + rounding
        if second.reversed().exceeds(_AGAINST) or (second.value < -tolerated).any():
            continue
        is_kept = (first.value >= -_MARGIN_SHARE * below**_TAIL_POWER - _ROUNDING).all()
        if is_kept and second.value[-1] > 0 and first.holds(margin, _UNSEEN_RUNS / reps):
            return sign
        margin = _MARGIN_SHARE * second.value.max() * np.maximum(below, _LARGEST_MARGIN)
        if second.exceeds(_IN_FAVOUR) and second.holds(margin):
            return 2 * sign
    return 0


def _places(pooled: Floats) -> Floats:
    """Evenly spread by rank, and closer towards each end, where every value is one."""
    last = len(pooled) - 1
    tail = np.geomspace(1, last / 2, _TAIL_PLACES) - 1
    ranks = np.concatenate((np.linspace(0, last, _EVEN_PLACES), tail, last - tail))
    return np.unique(pooled[ranks.round().astype(int)])


def lower_sums(ordered: Floats, places: Floats) -> Floats:
    """Two rows: the number of values at or below each place, and their total shortfall from it."""
    counts = ordered.searchsorted(places, "right")
    return np.array([counts, counts * places - np.append(0, ordered.cumsum())[counts]])


def _batch_sums(values: Floats, places: Floats, edges: Integers) -> Floats:
    batches = np.split(values, edges[1:-1])
    return np.stack([lower_sums(np.sort(each), places) for each in batches], axis=1)


def _gap(sums: Floats, edges: Integers, rounding: float) -> _Gap:
    reps, batches = edges[-1], len(sums)
    value = sums.sum(axis=0) / reps
    errors = (sums - np.diff(edges)[:, None] * value) / reps
    return _Gap(value, np.sqrt((errors**2).sum(axis=0) * batches / (batches - 1)), rounding)
