"""The source of goods, a machine or a supplier, as the other components need to know it."""

from math import inf
from typing import Any

from lotsim.kernel.compile.records import Discrete
from lotsim.kernel.draws import Sampler, pack_sampler
from lotsim.kernel.rates.uncertainty import FieldReader


class SupplySource:
    has_machine: bool  # otherwise whole orders come from a supplier
    has_breakdowns: bool  # for a supplier these are outages
    opening_share: float  # of a production run's time, spent at the opening rate
    rework_rate: float
    lead_time: Sampler
    yield_share: Sampler
    time_to_failure: Sampler
    repair_time: Sampler
    supply_blocks: Discrete[int]  # how many of a user's processes are holding supply up


def pack_supply(r: Any, reader: FieldReader) -> None:
    supply = reader.scenario.supply
    r["has_machine"], r["has_breakdowns"] = bool(supply.rate), bool(supply.time_to_failure)
    r["opening_share"] = supply.opening_share if supply.opening_rate else 0
    reader.fill(r, rework_rate="defects.rework_rate")
    pack_sampler(r["lead_time"], supply.lead_time, 0)
    pack_sampler(r["yield_share"], supply.yield_law, 1)
    pack_sampler(r["time_to_failure"], supply.time_to_failure, inf)
    pack_sampler(r["repair_time"], supply.repair_time, 0)
