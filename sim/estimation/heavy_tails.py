"""Warnings of heavy tails, judged from the input distributions, since a sample can miss a tail."""

from collections.abc import Iterator

import numpy as np

from lotsim.array_types import Floats
from lotsim.notes import Note, Weight
from lotsim.scenario import Law, Scenario
from lotsim.scenario.divergence import power_load, tail_load
from lotsim.scenario.drawn_horizon import other_draws, overall_horizon
from lotsim.scenario.scales import mean_demand
from lotsim.scenario.workload import duration

# The exponential law has 9, and its sd is covered 95% of the time. At 40 that falls to 92%.
_HEAVY_KURTOSIS = 20
# A midpoint rule over a distribution's quantiles, graded towards its upper tail.
_EXCEEDANCE = np.geomspace(1, 1e-15, 700)
_MIDPOINTS, _WEIGHTS = 1 - np.sqrt(_EXCEEDANCE[1:] * _EXCEEDANCE[:-1]), -np.diff(_EXCEEDANCE)
_MAX_EXPONENT = 150  # so that discounting at a negative rate cannot overflow


def tail_warnings(scenario: Scenario) -> Iterator[Note]:
    if tail_load(scenario) >= 0.5:
        yield Note(
            "Discounted flows grow so fast against the horizon's tail that their variance is "
            "infinite. Intervals and the sd are unreliable, however many replications are run. "
            "Raise the discount rate, or use a horizon with a shorter tail.",
            "infinite_variance",
            Weight.ALARM,
        )
    elif power_load(scenario) >= 0.5:
        yield Note(
            "The draws give the horizon an infinite variance, and perhaps an infinite mean. "
            "Discounting keeps profit finite, but the means of the horizon and of counts such as "
            "units sold are unreliable. Bound the draws, as uniform or empirical can.",
            "power_tail",
        )
    elif heavy := _heavy_laws(scenario):
        yield Note(
            f"A heavy tail in {' and '.join(heavy)} leaves much of the variance to a few extreme "
            "replications. The sd is more often too low than too high, and its interval may be too "
            "narrow, as may that of the mean in a short run. Prefer the quantile and CVaR.",
            "heavy_tail",
        )


def _heavy_laws(scenario: Scenario) -> list[str]:
    found, horizon, demand = {}, overall_horizon(scenario), scenario.demand
    if isinstance(horizon, Law):
        found["the horizon"] = _upper_kurtosis(_discounted(scenario, horizon.quantile(_MIDPOINTS)))
    for drawn in other_draws(scenario):
        name = f"the uncertain {drawn.name or next(iter(drawn.fields), 'value')}"
        found[name] = _upper_kurtosis(drawn.distribution.quantile(_MIDPOINTS))
    if demand.arrivals == "poisson":
        # The excess kurtosis of a sum of n orders falls as 1/n.
        time, size = duration(scenario), demand.order_size
        customers = max(mean_demand(scenario, time) * time / size.expectation, 1)
        found["order sizes"] = _upper_kurtosis(size.quantile(_MIDPOINTS)) / customers
    return [name for name, kurtosis in found.items() if kurtosis > _HEAVY_KURTOSIS]


def _discounted(scenario: Scenario, times: Floats) -> Floats:
    """The present value of a steady flow that lasts each time."""
    rate = scenario.economics.discount_rate - scenario.economics.inflation
    return np.expm1(np.minimum(-rate * times, _MAX_EXPONENT)) / -rate if rate else times


def _upper_kurtosis(values: Floats) -> float:
    """The part of the kurtosis that lies above the mean, from the values at `_MIDPOINTS`."""
    if values[0] == values[-1]:
        return 0.0
    gaps = (values - values @ _WEIGHTS) / (values[-1] - values[0])
    return float(np.maximum(gaps, 0) ** 4 @ _WEIGHTS / (gaps**2 @ _WEIGHTS) ** 2)
