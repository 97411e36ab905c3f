"""Random streams, keyed by (seed, purpose, source, replication).

A replication's numbers depend on nothing else. So results do not depend on workers or chunks, one
replication can be replayed, and policies run on the same streams have common random numbers.
"""

from dataclasses import dataclass
from enum import IntEnum
from hashlib import blake2b

import numpy as np

from lotsim.array_types import Floats
from lotsim.scenario import Fixed, Law, Scenario
from lotsim.scenario.drawn_horizon import drawn_horizon
from lotsim.scenario.memo import remember_last

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Source(IntEnum):
    """A source of randomness."""

    ARRIVALS = 0
    ORDER_SIZES = 1
    LIFETIMES = 2
    LEAD_TIMES = 3
    BREAKDOWNS = 4
    YIELD = 5
    PARAMETERS = 6
    HORIZON = 7
    OWN_PROCESSES = 8


@dataclass(frozen=True)
class Streams:
    seed: int
    purpose: str = "estimate"
    """Streams with different purposes are independent."""
    redrawn: frozenset[Source] = frozenset()
    """Sources that take an independent second stream, for variance attribution."""
    item: int = 0
    """Items have streams of their own, but for the horizon, which they share."""

    def key(self, source: Source, part: int = 0) -> int:
        name = f"{self.seed}/{self.purpose}/{source.name}/{part}/{source in self.redrawn}"
        if self.item and source != Source.HORIZON:
            name += f"/{self.item}"
        return int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), "little")

    def uniforms(self, source: Source, first: int, count: int, part: int = 0) -> Floats:
        """One number strictly between 0 and 1 for each replication from `first`, by SplitMix64."""
        words = np.arange(first, first + count, dtype=np.uint64)
        words *= _GOLDEN
        words += np.uint64(self.key(source, part))
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            words ^= words >> np.uint64(shift)
            words *= np.uint64(factor)
        words ^= words >> np.uint64(31)
        words >>= np.uint64(12)
        return (words.view(np.int64) + 0.5) * 2.0**-52


@remember_last
def active_sources(scenario: Scenario) -> tuple[Source, ...]:
    """The sources that can make one replication differ from another.

    Draws that are folded into the horizon's law count as the horizon.
    """
    if (drawn := drawn_horizon(scenario)) and drawn.folded:
        others = tuple(x for k, x in enumerate(scenario.uncertain) if k not in drawn.laws)
        scenario = scenario.model_copy(update={"horizon": drawn.folded, "uncertain": others})
    return stated_sources(scenario)


def stated_sources(scenario: Scenario) -> tuple[Source, ...]:
    """As `active_sources`, with the horizon's parameters apart from its luck."""

    def varies(law: object) -> bool:
        return isinstance(law, Law) and not isinstance(law, Fixed)

    supply, demand = scenario.supply, scenario.demand
    poisson = demand.arrivals == "poisson"
    active = {
        Source.HORIZON: varies(scenario.horizon),
        Source.ARRIVALS: poisson or (demand.arrivals == "periodic" and varies(demand.per_period)),
        Source.ORDER_SIZES: poisson and varies(demand.order_size),
        Source.LIFETIMES: scenario.lifetimes == "random" and scenario.decays,
        Source.LEAD_TIMES: varies(supply.lead_time),
        Source.BREAKDOWNS: varies(supply.time_to_failure) or varies(supply.repair_time),
        Source.YIELD: varies(supply.good_share),
        Source.PARAMETERS: any(varies(each.distribution) for each in scenario.uncertain),
        Source.OWN_PROCESSES: bool(scenario.own),
    }
    return tuple(source for source, is_on in active.items() if is_on)
