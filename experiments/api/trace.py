"""One replication on the SimPy engine, event by event."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from lotsim.experiments.api.options import AnyModel, ProcessOptions, Run, read_options
from lotsim.experiments.api.output import Output, Plots, Tables, frame
from lotsim.experiments.api.result import describe
from lotsim.experiments.views.blocks import Block
from lotsim.models.case import Case
from lotsim.sim.columns import COLUMN_NAMES, LEDGER_LINES
from lotsim.sim.engine import Simulator
from lotsim.sim.estimation.checks import whole_number
from lotsim.sim.estimation.sampling import horizon_shares
from lotsim.sim.processes.log import Log
from lotsim.sim.streams import Streams

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Trace(Output):
    case: Case
    run: Run
    replication: int
    row: dict[str, float]
    """The same as this replication's row in `Result.rows`."""
    log: Log = field(repr=False)

    @property
    def ledger(self) -> dict[str, float]:
        return {line: self.row[line] for line in LEDGER_LINES}

    @property
    def events(self) -> "pd.DataFrame":
        """The state just after each event."""
        return self.table

    @property
    def samples(self) -> "pd.DataFrame":
        """The state on a fine grid of times, and on both sides of each event."""
        return frame(reading._asdict() for reading in self.log.samples)

    def view(self, events: int = 40) -> list[Block]:
        from lotsim.experiments.views.results import trace_view

        return trace_view(self, events)

    def _records(self) -> list[dict[str, Any]]:
        return [
            {"time": reading.time, "process": process, "event": text} | reading._asdict()
            for process, text, reading in self.log.events
        ]

    def _content(self) -> dict[str, Any]:
        found = {"replication": self.replication, "row": self.row, "events": self._records()}
        settings = self.run.settings | {"engine": "simpy"}
        return {"kind": "trace", **describe(self.case), **settings, **found}

    def _tables(self) -> Tables:
        return {"events": lambda: frame(self._records())}

    def _plots(self) -> Plots:
        from lotsim.experiments.plots.traces import plot_trace

        return {"trace": lambda: plot_trace(self)}


def trace(
    model: AnyModel,
    *,
    replication: int | None = None,
    **options: Unpack[ProcessOptions],
) -> Trace:
    """Replay one replication of the run that `simulate` makes with the same options.

    By default it is one with a middling horizon.
    """
    case, run = read_options(model, options, ProcessOptions)
    streams = Streams(run.seed)
    if replication is None:
        replication = _typical(streams, run)
    replication = whole_number("replication", replication, 0, run.reps - 1)
    simulator = Simulator(case.scenario, "simpy", run.processes)
    share = horizon_shares(streams, run.sampling, run.reps, replication, 1)
    log = Log()
    row = simulator.site(streams, replication).run(float(simulator.horizons(share)[0]), log)
    return Trace(case, run, replication, dict(zip(COLUMN_NAMES, row.tolist(), strict=True)), log)


def _typical(streams: Streams, run: Run) -> int:
    shares = horizon_shares(streams, run.sampling, run.reps, 0, min(run.reps, 2**15))
    return int(np.argmax(np.abs(shares - 0.5) <= max(np.abs(shares - 0.5).min(), 0.01)))
