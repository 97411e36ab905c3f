"""Running replications of one scenario, on either engine."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from threading import Lock
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from lotsim.array_types import Floats, Integers
from lotsim.columns import Column
from lotsim.errors import InputError, unknown_name
from lotsim.kernel import path_table
from lotsim.kernel.cycle_length import with_cycle_length
from lotsim.kernel.faults import raise_any_fault
from lotsim.kernel.loop import next_event_loop
from lotsim.kernel.packing import PackedScenario
from lotsim.kernel.rates.uncertainty import drawn
from lotsim.kernel.state import words_of
from lotsim.layout import layout_of
from lotsim.scenario import Law, Scenario, workload
from lotsim.scenario.drawn_horizon import drawn_horizon, other_draws, overall_horizon
from lotsim.streams import Streams, active_sources

if TYPE_CHECKING:
    from lotsim.processes.pilot import TimeScale
    from lotsim.processes.replication import Replication
    from lotsim.processes.site import Process

from lotsim.options import Engine

_NOTHING = np.empty(0)
# A path table covers at most so many events. It is built only for a job of so many replications,
# and of so many times the settlements that building it takes. Smaller jobs are quick without it.
_MAX_TABLE_EVENTS, _LEAST_TABLE_REPS, _TABLE_PAYOFF = 20_000, 50_000, 3
_LARGEST_CHUNK = 2**16  # replications: it bounds the memory for a chunk's rows
# Rough costs, for the size of a chunk. They must not be measured: chunks are the same everywhere.
_EVENTS_IN_A_CHUNK = {"compiled": 200_000, "simpy": 5_000}
_EVENTS_TO_START = {"compiled": 0, "simpy": 200}


class Simulator:
    """A scenario made ready to run. One instance may be used from several threads at once.

    Raises `InfeasibleError` if the policy cannot be run, or needs too many events. `planned_reps`
    is the size of the whole job, which decides whether a path table is worth building. `history` is
    the times and sizes of recorded demand, which then replaces the scenario's own.
    `fast_paths=False` turns off every fast path, so that tests can compare them with the general
    one.
    """

    chunk_size: int
    """About how many replications take 20 ms."""

    def __init__(
        self,
        scenario: Scenario,
        engine: Engine = "compiled",
        processes: Sequence["Process"] = (),
        planned_reps: int = 1,
        history: tuple[Floats, Floats] | None = None,
        fast_paths: bool = True,
    ) -> None:
        if engine not in get_args(Engine):
            raise unknown_name("engine", engine, get_args(Engine))
        if processes and engine == "compiled":
            raise InputError(
                "The compiled engine cannot run your own SimPy processes. Pass engine='simpy'."
            )
        if scenario.own:
            engine, processes = "simpy", (*scenario.own.functions, *processes)
        scenario = with_cycle_length(scenario)
        if history is None:
            workload.check_events(scenario)
        self.scenario, self.engine, self._processes = scenario, engine, tuple(processes)
        self.layout = layout_of(scenario)
        self._history = _NOTHING if history is None else _interleaved(history, engine)
        options = bool(processes), history is not None, fast_paths
        self._drawn_horizon = drawn_horizon(scenario)
        self._packed = PackedScenario(_for_the_kernel(scenario), *options)
        self._state = self._packed.states[0]
        self._has_one_path = engine == "compiled" and not self._state["noisy"]
        self._event_rate = workload.events_per_time(scenario)
        self._events = 1 if self._has_one_path else 1 + self._event_rate * self._packed.duration
        cost = self._events + _EVENTS_TO_START[engine]
        self.chunk_size = int(min(max(_EVENTS_IN_A_CHUNK[engine] / cost, 1), _LARGEST_CHUNK))
        self._table_end = self._worth_tabulating(planned_reps) if fast_paths else 0.0
        self._table: path_table.PathTable | None = None
        self._table_lock = Lock()
        self._undiscounted: Simulator | None = None
        if scenario.horizon.kind == "longrun" and self._state["discount_rate"]:
            # A long-run rate is not discounted, though the window is.
            economics = scenario.economics.model_copy(update={"discount_rate": 0.0})
            draws = tuple(
                draw.model_copy(update={"fields": _without_discount(draw.fields)})
                for draw in scenario.uncertain
            )
            plain = scenario.model_copy(update={"economics": economics, "uncertain": draws})
            self._undiscounted = copy(self)
            self._undiscounted._packed = PackedScenario(plain, *options)

    def check_size(self, reps: int) -> None:
        """Refuse a job whose total number of events is absurd."""
        if reps * self._events > workload.JOB_EVENT_LIMIT:
            raise InputError(
                f"{reps:,} replications would need about {reps * self._events:.2g} events, and the "
                f"limit is {workload.JOB_EVENT_LIMIT:.0e}. Ask for fewer."
            )

    def horizons(
        self,
        shares: Floats,
        streams: Streams | None = None,
        first: int = 0,
        draws_apart: bool = False,
    ) -> Floats:
        """When each replication from `first` ends, any warm-up included.

        Uncertain parameters of the horizon are drawn from `streams`, unless they fold into one law
        with it, which strata then cover whole. `draws_apart` draws them even so.
        """
        law = self._drawn_horizon
        if law and streams and (draws_apart or not law.folded):
            draws = {k: drawn(self.scenario, k, streams, first, len(shares)) for k in law.laws}
            return law.quantile(draws, shares)
        if isinstance(horizon := overall_horizon(self.scenario), Law):
            return horizon.quantile(shares)
        return np.full(len(shares), self._state["window_end"])

    def rows(
        self,
        streams: Streams,
        first: int,
        horizon_shares: Floats,
        out: Floats | None = None,
        draws_apart: bool = False,
    ) -> Floats:
        """A row, as `layout` describes it, for each replication from `first`. Releases the GIL.

        Replication `first + i` ends at the horizon's quantile `horizon_shares[i]`.
        """
        horizons = self.horizons(horizon_shares, streams, first, draws_apart)
        width = self.layout.width
        rows = np.empty((len(horizons), width)) if out is None else out[: len(horizons)]
        assert rows.shape[1] == width
        if self.engine == "simpy":
            for index, horizon in enumerate(horizons.tolist()):
                site = self.site(streams, first + index)
                rows[index] = site.run_in_full(horizon, width, self._own_time_scale)
        else:
            order = np.arange(len(horizons))
            if self._table_end:
                order = order[: path_table.look_up(self._path_table(), horizons, rows, order)]
            if self._has_one_path:
                order = order[np.argsort(horizons[order], kind="stable")]
            if len(order):
                self._replicate(streams, first, horizons, order, rows)
        if self._undiscounted is not None:
            long_run = slice(self.layout.means, None)
            rows[:, long_run] = self._undiscounted.rows(streams, first, horizon_shares)[:, long_run]
        if self.layout.draws:
            # The control variate of a draw is its deviation times the discounted length of the run.
            # Its mean is zero only if that length does not depend on the draw.
            if self._drawn_horizon:
                horizons = self._drawn_horizon.nominal.quantile(horizon_shares)
            rate = max(self.scenario.economics.discount_rate, 0)
            weights = -np.expm1(-rate * horizons) / rate if rate else horizons
            for place in range(self.layout.draws):
                mean = self.scenario.uncertain[place].distribution.expectation
                deviations = drawn(self.scenario, place, streams, first, len(rows)) - mean
                rows[:, self.layout.controls[place]] = deviations * weights
        return rows

    def paths(self, streams: Streams, first: int, times: Floats) -> Floats:
        """By replication and time: the row's window block, if that replication had ended then."""
        if not (np.diff(times, prepend=0) >= 0).all():
            raise InputError("Each replication's times must rise from zero or later.")
        horizons = np.array(times, dtype=float).ravel()
        rows = np.empty((len(horizons), len(self.layout.names)))
        if self.engine == "simpy":
            sites = (self.site(streams, first + index) for index in range(len(times)))
            ends = zip(sites, times.tolist(), strict=True)
            return np.array([[site.run(time) for time in own] for site, own in ends])
        order = np.argsort(horizons) if self._has_one_path else np.arange(len(horizons))
        self._replicate(streams, first, horizons, order, rows, rows_each=times.shape[1])
        return rows.reshape(*times.shape, -1)

    def site(self, streams: Streams, replication: int) -> "Replication":
        """One replication on the SimPy engine, ready to run."""
        from lotsim.processes.replication import Replication

        states, reader = self._packed.new_state(streams), self._packed.reader
        words_of(states)[reader.slots] = reader.values(streams, replication, 1)[0]
        fields = self._packed.fields
        return Replication(self.scenario, states, fields, streams, replication, self._processes)

    @cached_property
    def _own_time_scale(self) -> "TimeScale":
        from lotsim.processes.pilot import TimeScale
        from lotsim.processes.replication import own_time_scale

        return own_time_scale(self.scenario, self.site) if self._processes else TimeScale()

    def _replicate(
        self,
        streams: Streams,
        first: int,
        horizons: Floats,
        order: Integers,
        rows: Floats,
        event_times: Floats = _NOTHING,
        cash_states: Floats = _NOTHING,
        rows_each: int = 1,
    ) -> None:
        states, reader = self._packed.new_state(streams), self._packed.reader
        if rows.shape[1] < self.layout.width:
            states["measure_length"] = 0
        values = reader.values(streams, first, len(horizons) // rows_each)
        next_event_loop(
            states, words_of(states), first, rows_each, horizons, order, reader.slots, values, rows,
            event_times, cash_states, self._history,
        )  # fmt: skip
        raise_any_fault(states, self._packed.fields)
        self._packed.keep_plans(states)

    def _worth_tabulating(self, reps: int) -> float:
        """The horizon up to which a table of the path saves time, or zero."""
        if not self._has_one_path or reps < _LEAST_TABLE_REPS or not active_sources(self.scenario):
            return 0.0
        end = float(self.horizons(np.array([1 - 1 / reps]))[0])
        pieces = min(end * self._event_rate, _MAX_TABLE_EVENTS)
        return end if reps > _TABLE_PAYOFF * path_table.POINTS * pieces else 0.0

    def _path_table(self) -> path_table.PathTable:
        with self._table_lock:
            if self._table is None:
                self._table = self._tabulate()
            return self._table

    def _tabulate(self) -> path_table.PathTable:
        streams, times = Streams(0), np.full(_MAX_TABLE_EVENTS, self._table_end)
        self._replicate(
            streams, 0, times[:1].copy(), np.arange(1), np.empty((1, self.layout.width)), times
        )
        edges = np.unique(np.append(np.minimum(times, self._table_end), 0.0))

        def settle(horizons: Floats) -> tuple[Floats, Floats]:
            rows, cash = np.empty((len(horizons), self.layout.width)), np.empty(2 * len(horizons))
            self._replicate(streams, 0, horizons, np.arange(len(rows)), rows, cash_states=cash)
            return rows[:, : len(Column) + len(self.layout.lines)], cash.reshape(-1, 2)

        return path_table.tabulate(edges, settle, float(self._state["opening_cash"]))


def _for_the_kernel(scenario: Scenario) -> Scenario:
    """It is handed each horizon, so draws that set nothing else leave it one shared path."""
    if not (law := drawn_horizon(scenario)):
        return scenario
    return scenario.model_copy(update={"horizon": law.overall, "uncertain": other_draws(scenario)})


def _without_discount(fields: dict[str, Any]) -> dict[str, Any]:
    return {path: effect for path, effect in fields.items() if path != "economics.discount_rate"}


def _interleaved(history: tuple[Floats, Floats], engine: Engine) -> Floats:
    times, units = (np.asarray(part, dtype=float) for part in history)
    if engine != "compiled":
        raise InputError("Recorded demand is replayed on the compiled engine only.")
    rises = (np.diff(times, prepend=0) >= 0).all()
    if not (rises and times.shape == units.shape and ((units >= 0) & (units < np.inf)).all()):
        raise InputError("Recorded demand needs rising times from zero, and units of 0 or more.")
    return np.append(np.column_stack([times, units]), np.inf)
