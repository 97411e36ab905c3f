"""The distribution of a period's demand: the simplest whose fill rates match the data's."""

import math

import numpy as np
from scipy import stats

from lotsim.array_types import Floats
from lotsim.fitting.rates import SIGNIFICANCE
from lotsim.notes import NoteList
from lotsim.results.fits import to_significant_digits
from lotsim.scenario.distributions import Empirical, Law, NegativeBinomial, Poisson

MOST_VALUES = 256  # of an empirical distribution, which is written into a scenario file
DEMAND_FAMILIES = ("poisson", "negative_binomial", "empirical")
_MOST_VALUES_WITH_PATTERN = 64  # amounts divided by their factors are nearly all distinct
# Tried under a pattern, where one distribution must serve busy and quiet periods.
_SPREAD_FACTORS = (1, 0.96, 1.04, 0.92, 1.08, 0.88, 0.84)
_FILL_RATE_TOLERANCE = 0.008  # for 365 periods; it widens as 1/sqrt(n) for fewer
_FEWEST_FOR_EMPIRICAL = 30  # periods; fewer cannot show that a parametric family is wrong
_STOCK_LEVELS = 40  # quantiles of demand at which fill rates are compared
_POOR_FIT = 1.5  # times the tolerance, from which a fit gets a warning
_FEW_FOR_TAIL = 100  # periods; an empirical distribution never exceeds the largest of them
_MIN_OVERDISPERSION = 0.1  # a ratio nearer 1 matters little, even where it is significant
MIN_VARIANCE_RATIO = 1.001  # a negative binomial needs a variance above its mean


def dispersion_test(amounts: Floats, means: Floats, estimated: int) -> tuple[float, bool]:
    """The index of dispersion (variance over mean), and whether it differs from Poisson's 1."""
    amounts, means = amounts[means > 0], means[means > 0]
    if (freedom := len(means) - estimated) < 2:
        return 1.0, False
    ratio = float(((amounts - means) ** 2).sum() / means.sum()) * len(means) / freedom
    # A chi-squared matched to the ratio's variance, which is larger where counts are small.
    excess = (means * (1 - 1 / len(means))).sum() if ratio > 1 else 0
    shape = 2 * means.sum() ** 2 / (2 * (means**2).sum() + excess) * freedom / len(means)
    below = stats.chi2.cdf(ratio * shape, shape)
    return ratio, bool(
        min(below, 1 - below) < SIGNIFICANCE / 2 and abs(ratio - 1) > _MIN_OVERDISPERSION
    )


def merged(values: Floats, weights: Floats, most: int = MOST_VALUES) -> tuple[Floats, Floats]:
    """The distinct values and their weights, merged into `most` or fewer of the same mean."""
    values, places = np.unique(values, return_inverse=True)
    weights = np.bincount(places, weights).astype(float)
    if len(values) <= most:
        return values, weights
    # Half of the cuts follow the weight and half the range, so rare large values stay large.
    shares, least = np.linspace(0, 1, most // 2)[1:-1], values[values > 0][0]
    by_weight = values[np.searchsorted(np.cumsum(weights), shares * weights.sum())]
    cuts = [0, *by_weight, *least * (values[-1] / least) ** shares]
    bins = np.unique(np.searchsorted(np.sort(cuts), values), return_inverse=True)[1]
    totals = np.bincount(bins, weights).astype(float)
    return np.bincount(bins, values * weights) / totals, totals


def period_law(
    units: Floats, factors: Floats, estimated: int, name: str, family: str | None
) -> tuple[Law, NoteList]:
    """The law for a period whose factor is 1, and the reasons for it."""
    units, factors = units[factors > 0], factors[factors > 0]
    ratio, differs = dispersion_test(units, factors * units.sum() / factors.sum(), estimated)
    is_whole, is_short = not (units % 1).any(), len(units) < _FEWEST_FOR_EMPIRICAL
    suits = {"poisson": is_whole and not differs, "negative_binomial": is_whole and ratio > 1}
    kinds = [family] if family else [kind for kind in DEMAND_FAMILIES if suits.get(kind, True)]
    allowed = _FILL_RATE_TOLERANCE
    if len(units) < 365:
        allowed *= math.sqrt(365 / len(units)) * max(1.0, float(units.std() / units.mean()))

    def tried(spread: float) -> list[tuple[float, str, Law]]:
        laws = ((kind, _law(kind, units, factors, ratio, spread)) for kind in kinds)
        return [(_fill_rate_gap(law, units, factors), kind, law) for kind, law in laws]

    close = [each for each in tried(1) if each[0] <= allowed or is_short]
    if np.ptp(factors) and not is_short:
        close = [each for each in close if each[1] != "empirical"]
    others = (each for spread in _SPREAD_FACTORS for each in tried(spread))
    gap, kind, law = close[0] if close else min(others, key=lambda each: each[0])

    why = {
        "poisson": "Poisson, since the variance is close to the mean",
        "negative_binomial": f"negative binomial, since the variance is {ratio:.3g} times the mean",
        "empirical": "drawn from the amounts seen, since "
        + ("no Poisson or negative binomial fits" if is_whole else "they are not whole numbers"),
    }[kind]
    why = f"{kind.replace('_', ' ')}, as --family says" if family else why
    notes = NoteList()
    notes.remark(
        "demand_distribution",
        f"Each {name}'s demand is {why}. With any fixed stock for a {name}, the law's fill rate is "
        f"within {100 * gap:.1f} points of the data's.",
    )
    if gap > _POOR_FIT * allowed and not is_short:
        notes.caution(
            "poor_fit",
            f"Warning: the law misses a {name}'s fill rate by up to {100 * gap:.1f} points.",
        )
    if is_short or (kind == "empirical" and len(units) < _FEW_FOR_TAIL):
        notes.caution(
            "few_observations", f"Warning: {len(units)} {name}s say little about rare large demand."
        )
    return law, notes


def _law(kind: str, units: Floats, factors: Floats, ratio: float, spread: float) -> Law:
    """With the data's mean, and about `spread` times their spread."""
    mean = to_significant_digits(units.sum() / factors.sum())
    if kind == "poisson":
        return Poisson(mean=mean)
    if kind == "negative_binomial":
        sd = math.sqrt(max(ratio * spread**2, MIN_VARIANCE_RATIO) * mean)
        return NegativeBinomial(mean=mean, sd=to_significant_digits(sd))
    values, weights = merged(
        units / factors, factors, _MOST_VALUES_WITH_PATTERN if np.ptp(factors) else MOST_VALUES
    )
    if spread != 1:
        values = values**spread * mean / np.average(values**spread, weights=weights)
    return Empirical(
        values=tuple(map(to_significant_digits, values)),
        weights=tuple(map(to_significant_digits, weights)),
    )


def _fill_rate_gap(law: Law, units: Floats, factors: Floats) -> float:
    """The largest difference in the share of demand that a fixed stock leaves unmet."""
    stocks = np.quantile(units[units > 0], np.linspace(0, 1, _STOCK_LEVELS))
    stocks = np.unique(stocks if (units % 1).any() else np.floor(stocks))
    scales, counts = np.unique(factors, return_counts=True)
    seen = np.array([np.maximum(units - stock, 0).sum() for stock in stocks])
    expected = np.array([counts @ _loss_function(law, scales, stock) for stock in stocks])
    return float(np.abs(expected - seen).max() / units.sum())


def _loss_function(law: Law, scales: Floats, stock: float) -> Floats:
    """The expected demand beyond the stock, under each factor."""
    if isinstance(law, Empirical):
        values, chances = law.outcomes()
        return np.asarray(np.maximum(np.outer(scales, values) - stock, 0) @ chances)
    wanted = scales * law.expectation * _exceedance(law, scales, stock - 1, by_size=True)
    return np.asarray(wanted - stock * _exceedance(law, scales, stock))


def chance_of_more(law: Law, factors: Floats, amounts: Floats) -> Floats:
    """The share of periods with these factors whose demand is above each amount."""
    scales, counts = np.unique(factors[factors > 0], return_counts=True)
    return np.array([counts @ _exceedance(law, scales, each) for each in amounts]) / len(factors)


def _exceedance(law: Law, scales: Floats, amount: float, *, by_size: bool = False) -> Floats:
    """P(X > amount) under each factor.

    A factor scales an empirical value, or a count's mean and variance.
    `by_size` takes the size-biased count less one, as E[X; X > s] = E[X] P(X* - 1 > s - 1).
    """
    if isinstance(law, Empirical):
        values, chances = law.outcomes()
        return np.asarray((np.outer(scales, values) > amount) @ chances)
    means = scales * law.expectation
    if isinstance(law, NegativeBinomial):
        return np.asarray(stats.nbinom.sf(amount, means / law.scale + by_size, 1 / (1 + law.scale)))
    return np.asarray(stats.poisson.sf(amount, means))
