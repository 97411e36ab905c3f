"""All the components in one record, which holds a replication: its settings and its state."""

from math import inf
from threading import Lock
from typing import Annotated, Any

import numpy as np

from lotsim.sim.kernel.bills import Terms, pack_bills
from lotsim.sim.kernel.charges import pack_charges
from lotsim.sim.kernel.codes import Event
from lotsim.sim.kernel.customers import Arrivals, pack_customers
from lotsim.sim.kernel.defects import pack_defects
from lotsim.sim.kernel.deliveries import pack_deliveries
from lotsim.sim.kernel.draws import stream_keys
from lotsim.sim.kernel.lasting import pack_lasting
from lotsim.sim.kernel.ledger import TOTALS
from lotsim.sim.kernel.machine import pack_machine
from lotsim.sim.kernel.ordering import pack_policy
from lotsim.sim.kernel.program import Pace, Rate
from lotsim.sim.kernel.receipts import pack_receipts
from lotsim.sim.kernel.records import Floats, Fresh, Life, Worlds, dtype_of, words_until
from lotsim.sim.kernel.regime import Regime
from lotsim.sim.kernel.shelves import pack_shelves
from lotsim.sim.kernel.shorthand import Rates
from lotsim.sim.kernel.system import pack_system
from lotsim.sim.kernel.uncertainty import Reality
from lotsim.sim.scenario import Planned, Scenario
from lotsim.sim.scenario.workload import EVENT_LIMIT, duration, mean_demand, typical_cycle
from lotsim.sim.streams import Source, Streams, active_sources

EVENTS_A_LAP = 2**20
"""Between checks that a replication will finish."""
MOVING_WORDS = words_until(Regime, Life.FRESH)


class World(Regime):
    noisy: bool  # something besides the horizon is random
    has_controls: bool
    event_limit: int
    shortest_lap: float
    events: Fresh[int]
    lap_start: Fresh[float]
    saved: Annotated[Floats, MOVING_WORDS]
    # How the SimPy engine and the kernel talk.
    arguments: Annotated[Floats, 4]
    row: Annotated[Floats, 2 * TOTALS]
    announced: Annotated[Floats, len(Event)]


WORLD = dtype_of(World)
FRESH_WORDS = words_until(World, Life.SETTING)
_COPIED_WORDS = words_until(World, Life.QUEUE)


def words_of(worlds: Worlds) -> Floats:
    """The record seen as floats, without its queues."""
    return worlds.view(np.float64)[:_COPIED_WORDS]


def copy_of(words: Floats) -> Worlds:
    """A world with these words and with nothing yet in its queues."""
    worlds = np.empty(WORLD.itemsize // 8)
    worlds[:_COPIED_WORDS] = words
    return worlds.view(WORLD)


class Template:
    """A scenario packed once, from which each run takes a copy.

    `has_processes` leaves room for a user's own to act, and `is_recorded` replaces its customers.
    """

    def __init__(
        self,
        scenario: Scenario,
        has_processes: bool = False,
        is_recorded: bool = False,
        discounts: bool = True,
    ) -> None:
        self._plans_lock = Lock()
        self.real = real = Reality(scenario)
        self.worlds = copy_of(np.zeros(1))
        w, rates = self.worlds[0], Rates(real, adjustable=has_processes)
        self.duration = length = duration(scenario)
        pace = min(typical_cycle(scenario), 10 * length or 1)
        writer = pack_system(w["actual"], rates, pace)
        if isinstance(scenario.policy, Planned):
            pack_system(w["nominal"], Rates(Reality(scenario, nominal=True)), pace).finish()
        pack_bills(w, rates, writer)
        pack_receipts(w, rates, writer)
        pack_charges(w, rates, writer)
        writer.finish()
        pack_shelves(w, real)
        pack_defects(w, real)
        pack_machine(w, scenario)
        pack_deliveries(w, real)
        pack_customers(w, scenario, is_recorded)
        pack_policy(w, scenario)
        real.fill(
            w, discount_rate="economics.discount_rate", salvage_share="economics.salvage_share"
        )
        if not discounts:
            w["discount_rate"] = 0

        sources = set(active_sources(scenario)) - {Source.HORIZON}
        pack_lasting(
            w, scenario, has_processes or is_recorded or bool(sources - {Source.PARAMETERS})
        )
        w["noisy"] = bool(sources)
        w["has_controls"] = bool(sources & {Source.ARRIVALS, Source.LIFETIMES})
        w["takes_means"] = w["arrivals"] == Arrivals.POISSON
        w["unit_lifetimes"] = Source.LIFETIMES in sources
        w["actual"]["fluid_decay"] = not w["unit_lifetimes"]
        w["interest_from_sale"] = getattr(scenario.payments, "interest_timing", "") == "sale"
        w["has_income_lines"] = any(line.kind != "measure" for line in scenario.lines.values())
        w["quiet"] = _is_quiet(w, scenario)
        w["unit_scale"] = mean_demand(scenario, pace) * pace or 1
        is_simple = not (scenario.rented or scenario.defects or w["checks_every_plan"])
        is_slow = w["has_machine"] and w["nominal"]["pace_of"].max() >= Pace.TIME
        if is_slow and is_simple and sources - {Source.PARAMETERS, Source.OWN_PROCESSES}:
            w["tabulates_plans"], w["plans"] = True, 0
        w["last_moment"] = getattr(scenario.horizon, "largest", inf)
        w["event_limit"] = 4 * EVENT_LIMIT
        w["shortest_lap"] = 0 if is_recorded else length * EVENTS_A_LAP / (20 * EVENT_LIMIT)
        self.fields = writer.fields
        """The scenario's field behind each rate, for messages."""
        real.find_slots(words_of(self.worlds))

    def new_world(self, streams: Streams) -> Worlds:
        worlds = copy_of(words_of(self.worlds))
        if self.worlds[0]["noisy"]:
            worlds[0]["keys"] = stream_keys(streams)
        if self.worlds[0]["tabulates_plans"]:
            with self._plans_lock:
                worlds["plans"] = self.worlds["plans"]
        return worlds

    def keep_plans(self, worlds: Worlds) -> None:
        """Spare later runs the plans that this one solved. An unsolved plan is all zeros."""
        if self.worlds[0]["tabulates_plans"]:
            with self._plans_lock:
                self.worlds["plans"] = np.maximum(self.worlds["plans"], worlds["plans"])


def _is_quiet(w: Any, scenario: Scenario) -> bool:
    """Whether only holding and backlog costs accrue between events, at rates that never change."""
    s = w["actual"]
    decays = s["fluid_decay"] and (s["cells"][Rate.OWNED_DECAY] or s["pace_of"][Rate.OWNED_DECAY])
    moves = s["fluid_demand"] or w["has_machine"] or s["has_rented"] or decays
    varies = w["rate_varies"] or s["pace_of"].max() >= Pace.TIME
    has_more = w["terms"] != Terms.CASH or w["customer_delay"] or scenario.lines or scenario.defects
    return not (moves or varies or has_more)
