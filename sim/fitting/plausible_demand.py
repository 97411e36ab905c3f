"""The demands that the sales seen leave equally plausible."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from lotsim.fitting.history import History
from lotsim.fitting.laws import MIN_VARIANCE_RATIO
from lotsim.fitting.patterns import Pattern
from lotsim.fitting.plausible import MIDPOINTS, rounded
from lotsim.fitting.rates import Blocks
from lotsim.results.fits import to_significant_digits
from lotsim.scenario import Demand, Empirical, NegativeBinomial
from lotsim.scenario.document import FitEntry

_NO_ERROR = 1e-6  # relative; the fitted values are written to six digits
_LARGEST_LOG_FACTOR = 10  # keeps the level finite where t has one degree of freedom
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread a second variable evenly over the first


def plausible_demand(
    history: History, pattern: Pattern, fields: Mapping[str, Any], records: str
) -> FitEntry | None:
    """None if the sales show no noise, or are too few to measure it. The pattern is held."""
    demand, sizes = Demand.from_data(fields), history.amounts
    exposure = pattern.over(len(history.periods)) * history.is_known
    periods = int(np.count_nonzero(exposure))
    entry: dict[str, Any] = {"fitted": {}, "plausible": {}, "resampled": {}}

    def resample(path: str, law: Empirical, count: float) -> None:
        entry["fitted"][path] = to_significant_digits(law.expectation, 12)
        entry["resampled"][path] = to_significant_digits(max(count, 1), 4)

    if demand.arrivals == "poisson":
        # The gamma of `poisson_total`, with Jeffreys' half an order for both ends.
        shape = float(sizes.sum() ** 2 / (sizes @ sizes))
        levels = stats.gamma.ppf(MIDPOINTS, shape + 0.5) / shape
        if isinstance(demand.order_size, Empirical) and len(demand.order_size.values) > 1:
            resample("demand.order_size", demand.order_size, len(sizes))
    else:
        error, freedom = _error_of_level(history, pattern)
        if not error > _NO_ERROR:
            return None
        logs = error * stats.t.ppf(MIDPOINTS, freedom)
        levels = np.exp(np.clip(logs, -_LARGEST_LOG_FACTOR, _LARGEST_LOG_FACTOR))

    law, path = demand.per_period, "demand.per_period"
    if law is None:
        entry["fitted"]["demand.rate"] = fields["rate"]
        entry["plausible"]["demand.rate"] = rounded(fields["rate"] * levels)
    elif isinstance(law, Empirical):
        # As many records as give the mean the interval of the level: Dirichlet weights on n of
        # them give it the variance of one over n + 1.
        values, chances = law.outcomes()
        relative_variance = float(chances @ (values / law.expectation - 1) ** 2)
        widened = error * stats.t.ppf(0.975, freedom) / stats.norm.ppf(0.975)
        resample(path, law, min(relative_variance / widened**2 - 1, periods))
    else:
        means = rounded(law.expectation * levels)
        table = {"kind": law.kind, "mean": means}
        if isinstance(law, NegativeBinomial):
            # The log of a sample variance has variance (kurtosis - 1) / n.
            excess = 6 * law.scale / law.mean + 1 / law.sd**2
            z = stats.norm.ppf((np.arange(1, len(means) + 1) * _GOLDEN) % 1)
            ratios = (1 + law.scale) * np.exp(z * math.sqrt((2 + excess) / periods))
            sds = np.sqrt(np.maximum(ratios, MIN_VARIANCE_RATIO) * means)
            table["sd"] = list(map(to_significant_digits, sds))
        entry["fitted"][path], entry["plausible"][path] = str(law), [table]
    return FitEntry(records=records, **entry)


def _error_of_level(history: History, pattern: Pattern) -> tuple[float, int]:
    """The relative standard error of mean demand by batch means, and its degrees of freedom."""
    periods = history.periods
    exposure = pattern.over(len(periods)) * history.is_known
    orders = len(history.amounts) if history.are_orders else math.inf
    blocks = Blocks.of(history.units, periods, exposure, orders)
    # Factors that differ only within a block take no degrees of freedom from the blocks.
    in_a_block = max(round(np.count_nonzero(exposure) / len(blocks.sums)), 1)
    freedom = max(blocks.degrees_of_freedom - max(pattern.estimated - in_a_block, 0), 1)
    variance = blocks.variance * blocks.degrees_of_freedom / freedom
    return math.sqrt(variance) / float(blocks.sums.sum()), freedom
