"""Running replications of one scenario, on either engine."""

from collections.abc import Sequence
from threading import Lock
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from lotsim.sim.columns import Column
from lotsim.sim.errors import InputError, unknown_name
from lotsim.sim.kernel import path_table
from lotsim.sim.kernel.faults import raise_any_fault
from lotsim.sim.kernel.loop import Indices, replicate
from lotsim.sim.kernel.packing import pack, stream_keys, words_of
from lotsim.sim.kernel.state import Floats, Worlds
from lotsim.sim.kernel.uncertainty import Uncertainty
from lotsim.sim.layout import layout_of
from lotsim.sim.scenario import Cycle, Law, LongRun, Scenario, workload
from lotsim.sim.streams import Source, Streams, active_sources

if TYPE_CHECKING:
    from lotsim.sim.processes.site import Process, Site

Engine = Literal["compiled", "simpy"]

_NOTHING = np.empty(0)
_MAX_TABLE_EVENTS = 20_000
# Rough costs, for the size of a chunk. They must not be measured: chunks are the same everywhere.
_EVENTS_IN_A_CHUNK = {"compiled": 200_000, "simpy": 5_000}


class Simulator:
    """A scenario made ready to run. One instance may be used from several threads at once.

    Raises `InfeasibleError` if the policy cannot be run, or needs too many events.
    `planned_reps` is the size of the whole job: it decides whether tabulating the path pays.
    """

    chunk_size: int
    """About how many replications take 20 ms."""

    def __init__(
        self,
        scenario: Scenario,
        engine: Engine = "compiled",
        processes: Sequence["Process"] = (),
        planned_reps: int = 1,
    ) -> None:
        if engine not in get_args(Engine):
            raise unknown_name("engine", engine, get_args(Engine))
        if processes and engine == "compiled":
            raise InputError(
                "The compiled engine cannot run your own SimPy processes. Pass engine='simpy'."
            )
        workload.check_events(scenario)
        if scenario.own:
            engine, processes = "simpy", (*scenario.own.functions, *processes)
        self.scenario, self.engine, self._processes = scenario, engine, tuple(processes)
        self.layout = layout_of(scenario)
        self._template = pack(scenario)
        self._uncertainty = Uncertainty(scenario)
        self._walks_once = engine == "compiled" and not self._template[0]["noisy"]
        self._event_rate = workload.events_per_time(scenario)
        self._events = 1 if self._walks_once else 1 + self._event_rate * workload.duration(scenario)
        self.chunk_size = int(min(max(_EVENTS_IN_A_CHUNK[engine] / self._events, 1), 2**16))
        self._table_end = self._worth_tabulating(planned_reps)
        self._table: path_table.PathTable | None = None
        self._table_lock = Lock()

    def check_size(self, reps: int) -> None:
        """Refuse a job whose total number of events is absurd."""
        if reps * self._events > workload.JOB_EVENT_LIMIT:
            raise InputError(
                f"{reps:,} replications would need about {reps * self._events:.2g} events, and the "
                f"limit is {workload.JOB_EVENT_LIMIT:.0e}. Ask for fewer."
            )

    def horizons(self, shares: Floats) -> Floats:
        """When each replication ends, any warm-up included."""
        horizon, world = self.scenario.horizon, self._template[0]
        if isinstance(horizon, Cycle):
            return np.full(len(shares), world["warmup"] + world["policy"]["period"])
        if isinstance(horizon, LongRun):
            return np.full(len(shares), world["warmup"] + horizon.length)
        return horizon.quantile(shares)

    def new_world(self, streams: Streams) -> Worlds:
        worlds = words_of(self._template).copy().view(self._template.dtype)
        if self._template[0]["noisy"]:
            worlds[0]["keys"] = stream_keys(streams)
        return worlds

    def rows(
        self, streams: Streams, first: int, horizon_shares: Floats, out: Floats | None = None
    ) -> Floats:
        """A row of `Column`s for each replication from number `first` on. Releases the GIL.

        Replication `first + i` ends at the horizon's quantile `horizon_shares[i]`.
        """
        window = self._window_rows(streams, first, horizon_shares)
        layout = self.layout
        rows = np.zeros((len(window), layout.width)) if out is None else out[: len(window)]
        rows[:, : len(Column)], rows[:, len(Column) :] = window, 0
        if layout.early and rows.shape[1] == layout.width:
            totals = rows[:, layout.means : layout.means + len(Column)]
            totals[:] = window * window[:, [Column.HORIZON]]
            totals[:, Column.HORIZON] = window[:, Column.HORIZON]
            rows[:, layout.early] = totals[:, [Column.PROFIT, Column.HORIZON]] / 2
        return rows

    def _window_rows(self, streams: Streams, first: int, horizon_shares: Floats) -> Floats:
        horizons = self.horizons(horizon_shares)
        rows = np.empty((len(horizons), len(Column)))
        if self.engine == "simpy":
            for index, horizon in enumerate(horizons.tolist()):
                rows[index] = self.site(streams, first + index).run(horizon)
            return rows

        order = np.arange(len(horizons))
        if self._table_end:
            order = order[: path_table.look_up(self._path_table(), horizons, rows, order)]
        if self._walks_once:
            order = order[np.argsort(horizons[order], kind="stable")]
        if len(order):
            self._replicate(streams, first, horizons, order, rows)
        return rows

    def paths(self, streams: Streams, first: int, times: Floats) -> Floats:
        """By replication and time: the row if that replication had ended then."""
        if not (np.diff(times, prepend=0) >= 0).all():
            raise InputError("Each replication's times must rise from zero or later.")
        horizons = np.array(times, dtype=float).ravel()
        rows = np.empty((len(horizons), len(Column)))
        if self.engine == "simpy":
            sites = (self.site(streams, first + index) for index in range(len(times)))
            ends = zip(sites, times.tolist(), strict=True)
            return np.array([[site.run(time) for time in own] for site, own in ends])
        order = np.argsort(horizons) if self._walks_once else np.arange(len(horizons))
        self._replicate(streams, first, horizons, order, rows, rows_each=times.shape[1])
        return rows.reshape(*times.shape, -1)

    def site(self, streams: Streams, replication: int) -> "Site":
        """One replication on the SimPy engine, ready to run."""
        from lotsim.sim.processes.site import Site

        worlds = self.new_world(streams)
        slots = self._uncertainty.slots
        words_of(worlds)[slots] = self._uncertainty.values(streams, replication, 1)[0]
        values = self.scenario.own.values
        return Site(worlds, streams, replication, self._processes, values=values)

    def _replicate(
        self,
        streams: Streams,
        first: int,
        horizons: Floats,
        order: Indices,
        rows: Floats,
        event_times: Floats = _NOTHING,
        cash_needs: Floats = _NOTHING,
        rows_each: int = 1,
    ) -> None:
        worlds, slots = self.new_world(streams), self._uncertainty.slots
        values = self._uncertainty.values(streams, first, len(horizons) // rows_each)
        replicate(
            worlds, words_of(worlds), first, rows_each, horizons, order, slots, values, rows,
            event_times, cash_needs,
        )  # fmt: skip
        raise_any_fault(worlds)

    def _worth_tabulating(self, reps: int) -> float:
        """The horizon up to which a table of the path saves time, or zero."""
        scenario = self.scenario
        if not self._walks_once or reps < 50_000 or active_sources(scenario) != (Source.HORIZON,):
            return 0.0
        assert isinstance(scenario.horizon, Law)
        end = float(self.horizons(np.array([1 - 1 / reps]))[0])
        pieces = min(end * self._event_rate, _MAX_TABLE_EVENTS)
        return end if reps > 3 * path_table.POINTS * pieces else 0.0

    def _path_table(self) -> path_table.PathTable:
        with self._table_lock:
            if self._table is None:
                self._table = self._tabulate()
            return self._table

    def _tabulate(self) -> path_table.PathTable:
        streams, times = Streams(0), np.full(_MAX_TABLE_EVENTS, self._table_end)
        self._replicate(
            streams, 0, times[:1].copy(), np.arange(1), np.empty((1, len(Column))), times
        )
        edges = np.unique(np.append(np.minimum(times, self._table_end), 0.0))

        def settle(horizons: Floats) -> tuple[Floats, Floats]:
            rows, cash_needs = np.empty((len(horizons), len(Column))), np.empty(len(horizons))
            self._replicate(streams, 0, horizons, np.arange(len(rows)), rows, cash_needs=cash_needs)
            return rows, cash_needs

        return path_table.tabulate(edges, settle)
