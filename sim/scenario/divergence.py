"""Whether profit has a mean and a variance, where the horizon is one of several laws."""

import math

from lotsim.scenario.distributions import Law, Mixture
from lotsim.scenario.drawn_horizon import LIKELIER, drawn_horizon
from lotsim.scenario.parts import Parts
from lotsim.scenario.policies import Schedule
from lotsim.scenario.refusals import flow_growth, growth_over_tail

_POWER_MARGIN = 1.02  # so that a power of just 1 or 2 on paper counts as such


def check_horizon(scenario: Parts) -> None:
    """Raise ValueError for a mixed or uncertain horizon that cannot be simulated."""
    drawn = drawn_horizon(scenario)
    if drawn and isinstance(scenario.policy, Schedule):
        raise ValueError("A schedule needs a fixed horizon, and this one is uncertain.")
    if (drawn or isinstance(scenario.horizon, Mixture)) and tail_load(scenario) >= 1:
        cause = "its uncertain parameters allow" if drawn else "one of its components allows"
        remedy = "bound the draws, as uniform or empirical can" if drawn else "shorten that one"
        raise ValueError(
            f"The expectation diverges: the horizon is {scenario.horizon}, and {cause} lives so "
            f"long that discounted flows, which grow at rate {flow_growth(scenario):g}, have no "
            f"finite mean. Raise the discount rate, or {remedy}."
        )


def tail_load(scenario: Parts) -> float:
    """From 1 on, the mean of profit is infinite, and from 1/2 its variance.

    The worst law that the horizon can have decides. Draws can also give it a power tail where no
    one law has it, as a gamma rate does to an exponential. That counts if flows do not fade.
    """
    drawn = drawn_horizon(scenario)
    if not (drawn or isinstance(scenario.horizon, Mixture)):
        return growth_over_tail(scenario)
    load = max(
        growth_over_tail(scenario.model_copy(update={"horizon": part}))
        for law in (drawn.extremes if drawn else [scenario.horizon])
        if isinstance(law, Law)
        for part, _ in law.parts()
    )
    return max(load, power_load(scenario)) if drawn and flow_growth(scenario) >= 0 else load


def power_load(scenario: Parts) -> float:
    """As `tail_load`, for the horizon itself: 1/a, if draws make its tail fall as time^-a."""
    if not (drawn := drawn_horizon(scenario)):
        return 0.0
    far, near = (
        max(law.expectation for law in laws) for laws in (drawn.extremes, drawn.near_extremes)
    )
    return _POWER_MARGIN * math.log(far / near, LIKELIER) if far > near > 0 else 0.0
