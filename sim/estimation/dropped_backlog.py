"""What a policy gains because the customers who wait at the horizon are never served."""

import math
from collections.abc import Iterator, Mapping

from lotsim.columns import COST_LINES, Column
from lotsim.engine import Simulator
from lotsim.errors import InputError
from lotsim.estimation.intervals import Figure
from lotsim.estimation.sampling import stratified_shares
from lotsim.notes import Note, Weight
from lotsim.scenario import OrderUpTo, ReorderPoint, Scenario
from lotsim.scenario.workload import duration
from lotsim.streams import Streams, active_sources

# These are judgements. A gain of this share of the result is an alarm, and a tenth of that a
# caution if nothing is random. Profit near zero is measured against a share of the costs.
_MATERIAL, _NOTICEABLE, _LEAST_SHARE_OF_COSTS = 0.01, 0.001, 0.1
_NEGLIGIBLE_BACKLOG = 1e-4  # of all demand; it spares long runs a second simulation
_LEAST_REPS, _MOST_REPS, _STANDARD_ERRORS = 16, 256, 2


def dropped_backlog_warnings(
    scenario: Scenario, means: Mapping[str, Figure], reps: int
) -> Iterator[Note]:
    """The gain is that over a closing order, on common random numbers.

    A user's process may wind the business up itself, and is not run a second time.
    """
    if scenario.shortage.at_horizon != "drop" or scenario.is_lasting or scenario.own:
        return
    if reps == 1 and active_sources(scenario):  # a replay of recorded demand
        return
    mean = {name: figure.estimate.value for name, figure in means.items()}
    if not mean["waiting"] > _NEGLIGIBLE_BACKLOG * mean["demanded"]:
        return
    if _has_bought_for_all(scenario, mean["demanded"] / duration(scenario)):
        return
    try:
        gain, stderr = _gain(scenario, reps)
    except InputError:  # A formula may have no value for a closing order.
        return
    size = max(abs(mean["profit"]), _LEAST_SHARE_OF_COSTS * sum(mean[x] for x in COST_LINES))
    least = _MATERIAL if reps > 1 else _NOTICEABLE
    if gain > max(least * size, _STANDARD_ERRORS * stderr):
        yield Note(
            f"This policy gains about {float(f'{gain:.3g}'):,.12g} by leaving "
            f"{mean['waiting']:,.4g} units of backlog unserved at the horizon. Set "
            "shortage.at_horizon to 'serve' for a closing order, or on a fixed horizon to 'avoid' "
            "for a last cycle without shortage.",
            "dropped_backlog",
            Weight.ALARM if gain > _MATERIAL * size else Weight.CAUTION,
        )


def _has_bought_for_all(scenario: Scenario, demand_rate: float) -> bool:
    """Whether a rule keeps the position above zero, at mean demand between its reviews."""
    policy = scenario.policy
    if isinstance(policy, OrderUpTo):
        return policy.reorder_below >= demand_rate * (policy.review_period or 0)
    return isinstance(policy, ReorderPoint) and policy.reorder_at >= 0


def _gain(scenario: Scenario, reps: int) -> tuple[float, float]:
    """Its mean and standard error, from a run that is never larger than the one it checks."""
    drops = Simulator(scenario)
    serves = Simulator(scenario.with_fields({"shortage.at_horizon": "serve"}))
    streams, reps = Streams(0), min(reps, _MOST_REPS, max(drops.chunk_size, _LEAST_REPS))
    shares = stratified_shares(streams, 0, reps)
    gains = (drops.rows(streams, 0, shares) - serves.rows(streams, 0, shares))[:, Column.PROFIT]
    return float(gains.mean()), float(gains.std(ddof=1)) / math.sqrt(reps) if reps > 1 else 0.0
