"""From a scenario to the record that compiled code reads."""

from collections import deque
from math import inf
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from lotsim.array_types import Floats
from lotsim.formulas import Formula
from lotsim.kernel.compile.records import StateArray
from lotsim.kernel.draws import stream_keys
from lotsim.kernel.fast_paths import FAST_PATH_SWITCHES, Flow, pack_fast_paths
from lotsim.kernel.goods.customers import pack_customers
from lotsim.kernel.goods.deliveries import pack_deliveries
from lotsim.kernel.goods.lifetimes import pack_lifetimes
from lotsim.kernel.goods.screening import pack_screening
from lotsim.kernel.goods.shelf_life import pack_shelf_life
from lotsim.kernel.goods.supply import pack_supply
from lotsim.kernel.long_run import pack_measurement
from lotsim.kernel.money.bills import pack_bills
from lotsim.kernel.money.charges import pack_charges
from lotsim.kernel.money.interest import pack_interest
from lotsim.kernel.money.receipts import pack_receipts
from lotsim.kernel.policy.closing_order import pack_closing_order
from lotsim.kernel.policy.ordering import pack_policy
from lotsim.kernel.policy.plan_table import pack_plan_table
from lotsim.kernel.rates.shorthand import Rates
from lotsim.kernel.rates.system import pack_system
from lotsim.kernel.rates.uncertainty import FieldReader
from lotsim.kernel.state import EVENTS_PER_CHECK, copy_of, words_of
from lotsim.layout import layout_of
from lotsim.scenario import CyclePlan, Planned, Scenario
from lotsim.scenario.scales import mean_demand, typical_cycle
from lotsim.scenario.workload import EVENT_LIMIT, duration
from lotsim.streams import Source, Streams, active_sources

# Tolerances are shares of the time scale, so a cycle far beyond the horizon must not set it.
_LONGEST_TIME_SCALE = 10  # horizons
# But the time scale also limits a segment's length, and plans cover whole cycles whatever the
# horizon. So theirs is at least this share of what they cover, which takes about 100 segments.
_SHORTEST_TIME_SCALE = 1e-3
# `EVENT_LIMIT` applies to a rough forecast. A run itself is stopped only at so many times that
# number of events, or when they come so many times faster than it allows.
_EVENT_MARGIN, _BURST_MARGIN = 4, 20


class PackedScenario:
    """A scenario packed once, from which each run takes a copy.

    `has_processes` lets a user's SimPy processes act on it. With `is_recorded`, recorded demand
    replaces its customers. `fast_paths` is as in `Simulator`. With `runs_whole_cycles`, the caller
    will run on to the end of a cycle, however short the horizon.
    """

    def __init__(
        self,
        scenario: Scenario,
        has_processes: bool = False,
        is_recorded: bool = False,
        fast_paths: bool = True,
        runs_whole_cycles: bool = False,
    ) -> None:
        system = _packed_system(scenario, has_processes, is_recorded)
        self.reader, self.states = system.reader, copy_of(system.words)
        self.fields = system.fields
        """The scenario's field behind each rate, for messages."""
        self._plans_lock = Lock()
        self.duration = duration(scenario)
        r, policy, cycle = self.states[0], scenario.policy, typical_cycle(scenario)
        time_scale = min(cycle, _LONGEST_TIME_SCALE * self.duration or 1)
        if runs_whole_cycles:
            time_scale = max(time_scale, _SHORTEST_TIME_SCALE * cycle)
        r["actual"]["time_scale"] = time_scale
        if isinstance(policy, Planned):
            planned = policy.stockout_in(cycle) or cycle
            r["nominal"]["time_scale"] = max(time_scale, _SHORTEST_TIME_SCALE * planned)
        r["unit_scale"] = mean_demand(scenario, time_scale) * time_scale or 1
        r["last_moment"] = getattr(scenario.horizon, "largest", inf) if scenario.formulas() else inf
        r["event_limit"] = _EVENT_MARGIN * EVENT_LIMIT
        least_progress = self.duration * EVENTS_PER_CHECK / (_BURST_MARGIN * EVENT_LIMIT)
        r["least_progress"] = 0 if is_recorded else least_progress
        sources = set(active_sources(scenario)) - {Source.HORIZON}
        noise = sources - {Source.PARAMETERS, Source.OWN_PROCESSES}
        r["noisy"] = bool(sources)
        pack_policy(r, scenario)
        pack_closing_order(r, scenario)
        pack_measurement(r, scenario, has_processes or is_recorded or bool(noise))
        pack_plan_table(r, scenario, bool(noise))
        if not fast_paths or r["scenario_flows"] & Flow.UNLISTED:
            for path in FAST_PATH_SWITCHES:
                r[path] = False

    def new_state(self, streams: Streams) -> StateArray:
        states = copy_of(words_of(self.states))
        if self.states[0]["noisy"]:
            states[0]["keys"] = stream_keys(streams)
        if self.states[0]["tabulates_plans"]:
            with self._plans_lock:
                states["plans"] = self.states["plans"]
        return states

    def keep_plans(self, states: StateArray) -> None:
        """Spare later runs the plans that this one solved. An unsolved plan is all zeros."""
        if self.states[0]["tabulates_plans"]:
            with self._plans_lock:
                self.states["plans"] = np.maximum(self.states["plans"], states["plans"])


class _PackedSystem(NamedTuple):
    key: tuple[object, ...]
    words: Floats
    reader: FieldReader
    fields: dict[int, str]


_recent: deque[_PackedSystem] = deque(maxlen=8)


def _packed_system(scenario: Scenario, has_processes: bool, is_recorded: bool) -> _PackedSystem:
    """All but the policy and the horizon. A search tries many policies on one system."""
    policy = scenario.policy
    length = policy.length if isinstance(policy, CyclePlan) else None
    parts = (part for name, part in vars(scenario).items() if name not in ("policy", "horizon"))
    kinds = policy.kind, scenario.horizon.kind, length if isinstance(length, Formula) else None
    key = (*parts, *kinds, has_processes, is_recorded)
    for known in tuple(_recent):
        if known.key == key:
            return known
    states, reader = copy_of(np.zeros(1)), FieldReader(scenario)
    fields = _pack_components(states[0], Rates(reader, adjustable=has_processes), is_recorded)
    reader.find_slots(words_of(states))
    _recent.appendleft(packed := _PackedSystem(key, words_of(states).copy(), reader, fields))
    return packed


def _pack_components(r: Any, rates: Rates, is_recorded: bool) -> dict[int, str]:
    reader, scenario, writer = rates.reader, rates.reader.scenario, pack_system(r["actual"], rates)
    if isinstance(scenario.policy, Planned):
        pack_system(r["nominal"], Rates(FieldReader(scenario, nominal=True))).finish()
    pack_bills(r, rates, writer)
    pack_receipts(r, rates, writer)
    pack_charges(r, rates, writer)
    writer.finish()
    pack_shelf_life(r, reader)
    pack_screening(r, reader)
    pack_supply(r, reader)
    pack_deliveries(r, reader)
    pack_interest(r, scenario)
    pack_customers(r, scenario, is_recorded)
    pack_lifetimes(r, scenario)
    reader.fill(r, discount_rate="economics.discount_rate", salvage_share="economics.salvage_share")
    reader.fill(r, opening_cash="economics.opening_cash")
    layout = layout_of(scenario)
    r["has_controls"], r["block"] = layout.has_controls, len(layout.names)
    r["has_income_lines"] = any(line.kind != "measure" for line in scenario.lines.values())
    pack_fast_paths(r, scenario)
    return writer.fields
