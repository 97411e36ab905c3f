"""Distributions of the horizon that the lifetimes seen leave equally plausible.

They are draws from the posterior under a prior that is flat in log size and log spread. For
complete exponential, Weibull and lognormal samples that gives the exact pivotal intervals.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from scipy import stats

from lotsim.array_types import Floats, Mask
from lotsim.fitting.plausible import MIDPOINTS, rounded
from lotsim.fitting.survival import FAMILIES, Family, FamilyFit, Lifetimes
from lotsim.loading.fits import DRAWS

# Importance sampling: the sizes of the rounds. Each but the last only aims the next.
_ROUNDS = (256, 256, 256, 1024)
_PROPOSAL_FREEDOM = 3  # of Student's t, whose tails cover those of the smallest sample allowed
_INHERITED = 0.1  # share of a round's covariance that the next keeps, so that it cannot collapse
_MOST_TIMES = 256  # distinct lifetimes; more are merged with their neighbours, for speed


def plausible_horizons(
    fits: Mapping[str, FamilyFit], shares: Mapping[str, float], times: Floats, ended: Mask
) -> list[dict[str, Any]]:
    """`DRAWS` laws, as a table of columns for each family. `shares` weigh the families."""
    data = Lifetimes(*_merged(times[ended]), *_merged(times[~ended]))
    names = [name for name, share in shares.items() if share * DRAWS > 0.5]
    samples = [_posterior(FAMILIES[name], fits[name], data) for name in names]
    sizes, spreads, weights = np.hstack(samples)
    families = np.repeat(names, _ROUNDS[-1])
    weights *= np.repeat([shares[name] for name in names], _ROUNDS[-1])
    means = np.hstack([FAMILIES[k].mean(*x[:2]) for k, x in zip(names, samples, strict=True)])
    # Evenly spaced in the order of their means, so that few draws describe the tails well.
    order = np.argsort(means)
    kept = order[np.searchsorted(np.cumsum(weights[order]), MIDPOINTS * weights.sum())]
    tables = []
    for name in names:
        own = kept[families[kept] == name]
        if rows := [FAMILIES[name].fields(sizes[i], spreads[i]) for i in own]:
            tables.append({"kind": name} | {k: rounded([x[k] for x in rows]) for k in rows[0]})
    return tables


def _merged(times: Floats) -> tuple[Floats, Floats]:
    values, counts = np.unique(times, return_counts=True)
    if len(values) <= _MOST_TIMES:
        return values, counts.astype(float)
    cuts = np.geomspace(values[values > 0][0], values[-1], _MOST_TIMES)
    bins = np.unique(np.searchsorted(cuts, times), return_inverse=True)[1]
    return np.bincount(bins, times) / np.bincount(bins), np.bincount(bins).astype(float)


@cache
def _proposal(count: int) -> Floats:
    """Evenly spread points of two independent t variables."""
    shares = stats.qmc.Sobol(2, scramble=False).random(count) + 0.5 / count
    return np.asarray(stats.t.ppf(shares, _PROPOSAL_FREEDOM))


def _posterior(family: Family, fit: FamilyFit, data: Lifetimes) -> Floats:
    """Rows of sizes, spreads and weights that sum to 1, by adaptive importance sampling."""
    count = family.parameters
    centre, bounds = np.log([fit.size, fit.spread])[:count], fit.log_bounds
    widths = [min(fit.spread, 1) if count == 2 else 1, 1][:count]
    covariance = np.diag(np.square(widths)) / data.end_counts.sum()
    for size in _ROUNDS:
        standard = _proposal(size)[:, :count]
        points = centre + standard @ np.linalg.cholesky(covariance).T
        inside = np.clip(points, *bounds.T)
        sizes, spreads = np.exp(inside[:, 0]), np.exp(inside[:, -1])
        logs = data.log_likelihood(family, sizes[:, None], spreads[:, None])
        logs += family.size_is_location * inside[:, 0]
        logs += (_PROPOSAL_FREEDOM + 1) / 2 * np.log1p(standard**2 / _PROPOSAL_FREEDOM).sum(axis=1)
        logs[(points != inside).any(axis=1) | ~np.isfinite(logs)] = -math.inf
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        centre = weights @ inside
        scatter = (inside - centre).T * weights @ (inside - centre)
        covariance = (1 - _INHERITED) * scatter + _INHERITED * covariance
    return np.array([sizes, spreads, weights])
