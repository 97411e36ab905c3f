"""The length of a cycle plan that states its lot or its run time.

It is the root at which a steady nominal cycle has that figure. From there on the plan is one of
that length, so it needs no rules of its own.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache

from lotsim.errors import InfeasibleError
from lotsim.kernel.nominal_run import nominal_figures
from lotsim.scenario import CyclePlan, Fixed, Scenario
from lotsim.scenario.refusals import check_combination
from lotsim.scenario.scales import typical_cycle
from lotsim.scenario.workload import events_per_time

_MOST_STEPS = 24  # for a bracket. Each doubles a length or halves a gap, so they reach 1e7 times.
# In one steady cycle. Each is a time constant of decay or growth, so a longer cycle is absurd.
_MOST_EVENTS = 2000
_NEEDS_LESS = "However long the cycle, it needs less."
_ROOT_WIDTH = 1e-14  # relative; so cycles that fit a horizon on paper do so within `BEFORE_HORIZON`
_LARGEST_MISS = 1e-7  # relative; plans are solved to about 1e-10, so a larger miss is a jump


def with_cycle_length(scenario: Scenario) -> Scenario:
    """The same scenario, whose plan knows its length. Raises `InfeasibleError` if there is none."""
    policy = scenario.policy
    if not isinstance(policy, CyclePlan) or not policy.sized_by:
        return scenario
    solved = scenario.model_copy(update={"policy": policy.solved(_length_of(_goods_of(scenario)))})
    try:
        check_combination(solved)
    except ValueError as error:
        raise InfeasibleError(str(error)) from None
    return solved


def _goods_of(scenario: Scenario) -> Scenario:
    """Without what bears on no steady lot. The real run checks the capacity of the last store."""
    last = "rented" if scenario.rented else "owned"
    assert isinstance(scenario.policy, CyclePlan)
    return scenario.model_copy(
        update={
            "policy": scenario.policy.solved(0.0),
            "horizon": Fixed(value=1),
            "demand": scenario.demand.model_copy(update={"arrivals": "fluid"}),
            "supply": scenario.supply.model_copy(update={"time_to_failure": None}),
            "lifetimes": "fluid",
            "shortage": scenario.shortage.model_copy(update={"at_horizon": "drop"}),
            last: scenario.stores[-1].model_copy(update={"capacity": None}),
            "economics": scenario.economics.model_copy(update={"discount_rate": 0.0}),
            "lines": {},
        }
    )


@lru_cache(maxsize=256)
def _length_of(scenario: Scenario) -> float:
    from scipy.optimize import brentq

    policy = scenario.policy
    assert isinstance(policy, CyclePlan)
    name, wanted = str(policy.sized_by), policy.lot or policy.run_time or 0.0

    @cache
    def excess(length: float) -> float:
        trial = {"policy": policy.solved(length), "horizon": Fixed(value=length)}
        cycle = scenario.model_copy(update=trial)
        if events_per_time(cycle) * length > _MOST_EVENTS:
            raise InfeasibleError(_NEEDS_LESS)
        return nominal_figures(cycle)[name] / wanted - 1

    shortest = policy.stockout_at or policy.rented_until or 0.0
    start = f"No cycle length gives this lot or run time: policy.{name} is {wanted:g}"
    if shortest and (least := excess(shortest)) >= 0:
        if least < _LARGEST_MISS:
            return shortest
        raise InfeasibleError(
            f"{start}, and stock that lasts until age {shortest:g} needs {wanted * (1 + least):g}."
        )
    try:
        low, high = _bracket(excess, shortest, max(typical_cycle(scenario), shortest))
        length = float(brentq(excess, low, high, xtol=_ROOT_WIDTH * low, rtol=_ROOT_WIDTH))
    except InfeasibleError as error:
        raise InfeasibleError(f"{start}. {error}") from None
    if abs(excess(length)) > _LARGEST_MISS:
        raise InfeasibleError(f"{start}, and the plan jumps past it at a length of {length:g}.")
    return length


def _bracket(excess: Callable[[float], float], low: float, length: float) -> tuple[float, float]:
    """Lengths on either side of the root. One that cannot be planned counts as too long."""
    high, failure, below = math.inf, None, [-math.inf, -math.inf]
    for _ in range(_MOST_STEPS):
        try:
            if excess(length) < 0:
                below.append(excess(low := length))
            else:
                high, failure = length, None
        except InfeasibleError as error:
            high, failure = length, error
        if low and high < math.inf and not failure:
            return low, high
        if high == math.inf and below[-1] > -1 and below[-1] - below[-3] < _LARGEST_MISS:
            break  # Two doublings have added nothing.
        length = 2 * low if high == math.inf else (low + high) / 2
    raise failure or InfeasibleError(_NEEDS_LESS if low else "Even the shortest cycle needs more.")
