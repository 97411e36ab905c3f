"""Points and weights with which to average a costly function over independent laws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from lotsim.array_types import Floats
from lotsim.estimation.estimate import TAIL_PROBABILITY, Estimate
from lotsim.scenario import Fixed, Law
from lotsim.streams import Source, Streams

Rule = Literal["enumerated", "stratified", "quasi-random"]

SCRAMBLES = 8  # independent copies of a quasi-random design: enough for a usable standard error
_PROBES = 2**14  # quantiles over which a curve is averaged; a judgement
_EDGE = 1e-12  # keeps a share strictly between 0 and 1


@dataclass(frozen=True)
class LawPoints:
    rule: Rule
    values: Floats
    """A row for each point, with a column for each law."""
    weights: Floats
    shape: tuple[int, int, int] = (0, 0, 0)
    """Of a sample: its strata, the independent copies in each, and the points of a copy."""

    def mean(self, figures: Sequence[Estimate]) -> Estimate:
        """From an independent estimate at each point.

        The spread between a sample's copies holds the errors of integration and of simulation.
        """
        terms = self.weights * [each.value for each in figures]
        value = float(terms.sum())
        if self.rule == "enumerated":
            return independent_sum(list(zip(self.weights.tolist(), figures, strict=True)))
        copies = self.shape[1]
        variances = copies * terms.reshape(self.shape).sum(axis=2).var(axis=1, ddof=1)
        if not (variance := float(variances.sum())):
            return Estimate.exact(value)
        # Satterthwaite's degrees of freedom, since a few strata may hold most of the variance.
        freedom = (copies - 1) / float(np.square(variances / variance).sum())
        margin = float(stdtrit(freedom, 1 - TAIL_PROBABILITY)) * math.sqrt(variance)
        return Estimate(value, math.sqrt(variance), value - margin, value + margin)


def independent_sum(terms: Sequence[tuple[float, Estimate]]) -> Estimate:
    """Of weights times estimates. Their errors add as squares, on each side."""
    value = math.fsum(weight * each.value for weight, each in terms)
    reaches = [sorted((w * (x.low - x.value), w * (x.high - x.value))) for w, x in terms]
    down, up = (math.hypot(*side) for side in zip(*reaches, strict=True))
    return Estimate(value, math.hypot(*(w * x.stderr for w, x in terms)), value - down, value + up)


def law_points(laws: Sequence[Law], most: int, seed: int, may_enumerate: bool = True) -> LawPoints:
    """Every combination of values, if there are at most `most`; or else a sample of up to that."""
    outcomes = [law.atoms() for law in laws if may_enumerate and law.is_discrete]
    if len(outcomes) == len(laws) and math.prod(len(each) for each, _ in outcomes) <= most:
        values, chances = (np.array(list(product(*each))) for each in zip(*outcomes, strict=True))
        return LawPoints("enumerated", values, chances.prod(axis=1))
    rng = np.random.default_rng(Streams(seed, "law points").key(Source.PARAMETERS))
    if len(laws) == 1:
        values, weights = np.hstack([_pairs(*each, rng) for each in _strata(laws[0], most // 2)])
        return LawPoints("stratified", values[:, None], weights, (len(weights) // 2, 2, 1))
    from scipy.stats import qmc

    size = most // SCRAMBLES
    shares = np.vstack([qmc.Halton(len(laws), seed=rng).random(size) for _ in range(SCRAMBLES)])
    weights = np.full(len(shares), 1 / len(shares))
    return LawPoints("quasi-random", _at(laws, shares), weights, (1, SCRAMBLES, size))


def knots_of(law: Law, count: int) -> Floats:
    """Rising values between which to interpolate, out to both ends of the law."""
    return np.unique(law.quantile(_cosine_shares(count).clip(1 / _PROBES, 1 - 1 / _PROBES)))


def interpolant(law: Law, knots: Floats, heights: Floats, at: Floats) -> tuple[Floats, float]:
    """A monotone cubic through the heights: its values `at` some others, and its mean."""
    from scipy.interpolate import PchipInterpolator

    curve = PchipInterpolator(knots, heights)
    edges = _cosine_shares(_PROBES)
    everywhere = law.quantile((edges[1:] + edges[:-1]) / 2)
    found, fine = (curve(each.clip(knots[0], knots[-1])) for each in (at, everywhere))
    return found, float(fine @ np.diff(edges))


def _strata(law: Law, count: int) -> list[tuple[Law, float, int]]:
    """Each part of a law, its chance, and its number of strata, of which an atom needs one.

    A stratum that spanned the gap between two parts would hide its error whenever both of its
    points fell on one side.
    """
    atoms = [(Fixed(value=x), float(chance), 1) for x, chance in zip(*law.atoms(), strict=True)]
    smooth = [(part, chance) for part, chance in law.parts() if not part.is_discrete]
    if (spare := count - len(atoms) - len(smooth)) < len(smooth) or not smooth:
        return [(law, 1.0, count)]
    total = sum(chance for _, chance in smooth)
    return [*atoms, *((part, own, 1 + int(spare * own / total)) for part, own in smooth)]


def _pairs(law: Law, chance: float, strata: int, rng: np.random.Generator) -> Floats:
    """Two rows: two random values in each stratum, and their weights."""
    edges = _cosine_shares(strata + 1)
    widths = np.diff(edges).repeat(2)
    shares = edges[:-1].repeat(2) + widths * rng.random(2 * strata)
    return np.array([_at([law], shares[:, None])[:, 0], chance * widths / 2])


def _cosine_shares(count: int) -> Floats:
    """From 0 to 1, and closer towards the ends, where a quantile function is steepest."""
    return np.asarray((1 - np.cos(np.linspace(0, np.pi, count))) / 2)


def _at(laws: Sequence[Law], shares: Floats) -> Floats:
    columns = zip(laws, shares.clip(_EDGE, 1 - _EDGE).T, strict=True)
    return np.column_stack([law.quantile(column) for law, column in columns])
