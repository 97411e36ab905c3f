"""Sobol indices from a given sample, by a sparse polynomial chaos expansion.

The output is regressed on products of polynomials that are orthonormal over the inputs' uniform
laws. Each term's squared coefficient is then its part of the variance. Terms are chosen by forward
selection. The whole fit, with that choice, is repeated without each of several groups of points,
which gives both a cross-validated error and a jackknife standard error.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from lotsim.array_types import Floats, Integers
from lotsim.estimation.estimate import Estimate

# These three are judgements. They bound time and memory, and a sparse fit seldom reaches them.
_MOST_CANDIDATES, _MOST_CELLS, _MOST_TERMS = 1000, 20_000_000, 100
_MOST_DEGREE = 12  # in one input; higher degrees swing wildly between the points of a sample
_POINTS_PER_TERM = 2  # the usual least oversampling for a regression of this kind
_GROUPS = 10
_T_QUANTILE = 2.262  # Student's t at 97.5%, with _GROUPS - 1 degrees of freedom
_NOTHING_LEFT = 1e-10  # a share of a sum of squares that is only rounding


@dataclass(frozen=True)
class SobolIndices:
    """One input's share of the variance. The intervals allow for what the surrogate misses."""

    first_order: Estimate
    """By itself."""
    total: Estimate
    """With all its interactions."""


class PolynomialChaos:
    """The candidate terms at one sample, from which any output of that sample can be fitted.

    `positions` has a row for each point, in the unit cube. `levels` gives each input's number of
    values, which stand in the middles of equal cells; infinity for a continuous one.
    """

    def __init__(self, positions: Floats, levels: Sequence[float]) -> None:
        most = min(_MOST_CANDIDATES, _MOST_CELLS // len(positions))
        self._degrees = _hyperbolic_cross([int(min(x - 1, _MOST_DEGREE)) for x in levels], most)
        self._terms = np.ones((len(positions), len(self._degrees)))
        for position, size, degrees in zip(positions.T, levels, self._degrees.T, strict=True):
            self._terms *= _orthonormal(2 * position - 1, size, degrees.max())[:, degrees]
        # As in the risk inflation criterion, a term pays 2 log p for being the best of p. Here p
        # counts only the terms that are no more complex, so that simple ones are preferred.
        weights = (self._degrees + 1).prod(axis=1)
        rivals = np.searchsorted(np.sort(weights), weights, "right")
        self._penalties = 2 * np.log(rivals) + 2

    def indices(self, values: Floats) -> tuple[float, list[SobolIndices]]:
        """The cross-validated share of the variance that is explained, and each input's indices."""
        values = (values - values.mean()) / values.std()
        # In a Sobol sequence, every other point lies in the same half, so groups are runs.
        groups = np.arange(len(values)) * _GROUPS // len(values)
        errors, replicates = np.empty(len(values)), []
        for group in range(_GROUPS):
            out = groups == group
            mean, coefficients = _forward_selection(
                self._terms[~out], values[~out], self._penalties
            )
            errors[out] = values[out] - mean - self._terms[out] @ coefficients
            replicates.append(self._shares(coefficients))
        missed = min(float(np.mean(errors**2)), 1.0)
        shares = self._shares(_forward_selection(self._terms, values, self._penalties)[1])
        # Measured from the whole fit, which may have chosen other terms than all the replicates.
        stderrs = np.sqrt((_GROUPS - 1) * np.mean((np.array(replicates) - shares) ** 2, axis=0))

        def estimate(share: float, stderr: float) -> Estimate:
            # What is missed may all belong to this input, or none of it.
            least, reach = share * (1 - missed), _T_QUANTILE * stderr
            return Estimate(share, stderr, max(least - reach, 0), min(least + missed + reach, 1))

        pairs = zip(shares.T.tolist(), stderrs.T.tolist(), strict=True)
        return 1 - missed, [SobolIndices(*map(estimate, *pair)) for pair in pairs]

    def _shares(self, coefficients: Floats) -> Floats:
        """The first-order indices in one row, and the total ones in another."""
        parts, is_in = coefficients**2, self._degrees > 0
        alone = is_in & (is_in.sum(axis=1, keepdims=True) == 1)
        return np.minimum(np.array([parts @ alone, parts @ is_in]) / (parts.sum() or 1), 1)


def _forward_selection(terms: Floats, values: Floats, penalties: Floats) -> tuple[float, Floats]:
    """The constant and each term's coefficient, at the step with the least penalised error."""
    size, centres = len(values), terms.mean(axis=0)
    terms, residual = terms - centres, values - values.mean()
    lengths, whole = np.einsum("ij,ij->j", terms, terms), residual @ residual
    least_length, products = math.sqrt(_NOTHING_LEFT) * size, residual @ terms
    basis = np.empty((min(size // _POINTS_PER_TERM, _MOST_TERMS, len(penalties)), size))
    chosen, left, paid, best, kept = list[int](), whole, 0.0, 0.0, 0
    for step in range(len(basis)):
        usable = lengths > least_length
        if left <= _NOTHING_LEFT * whole or not usable.any():
            break
        after = np.maximum(
            left - products**2 / np.maximum(lengths, least_length), _NOTHING_LEFT * whole
        )
        freedom = size - step - 2
        term = int(np.where(usable, freedom * np.log(after) + penalties, np.inf).argmin())
        direction = terms[:, term] - basis[:step] @ terms[:, term] @ basis[:step]
        basis[step] = direction / np.linalg.norm(direction)
        overlaps, gain = basis[step] @ terms, basis[step] @ residual
        lengths, products = lengths - overlaps**2, products - gain * overlaps
        paid += freedom * math.log(after[term] / left) + penalties[term]
        chosen.append(term)
        left = after[term]
        if paid < best:
            best, kept = paid, len(chosen)
    coefficients = np.zeros(len(penalties))
    if kept:
        coefficients[chosen[:kept]] = np.linalg.lstsq(terms[:, chosen[:kept]], residual)[0]
    return float(values.mean() - centres @ coefficients), coefficients


def _orthonormal(x: Floats, levels: float, degree: int) -> Floats:
    """Gram's polynomials of equally spaced levels in (-1, 1), and Legendre's in their limit."""
    found, before, step_before = [np.ones_like(x)], np.zeros_like(x), 0.0
    for n in range(1, degree + 1):
        step = n * math.sqrt((1 - (n / levels) ** 2) / (4 * n**2 - 1))
        found.append((x * found[-1] - step_before * before) / step)
        before, step_before = found[-2], step
    return np.column_stack(found)


def _hyperbolic_cross(highest: Sequence[int], most: int) -> Integers:
    """Each term's degrees, as a row: all whose product of (degree + 1) is within some limit.

    The limit is the greatest that leaves at most `most` terms, but the linear ones are always in.
    """

    def within(limit: int, first: int) -> Iterator[dict[int, int]]:
        for axis in range(first, len(highest)):
            for degree in range(1, min(highest[axis], limit - 1) + 1):
                yield {axis: degree}
                for rest in within(limit // (degree + 1), axis + 1):
                    yield {axis: degree, **rest}

    terms, possible = list(within(2, 0)), math.prod(x + 1 for x in highest) - 1
    for step in count():
        more = list(islice(within(3 + step + step**2 // 8, 0), most + 1))
        if len(more) > most or len(terms) == possible:
            break
        terms = more
    return np.array([[term.get(axis, 0) for axis in range(len(highest))] for term in terms])
