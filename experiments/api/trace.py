"""One replication on the SimPy engine, event by event."""

from typing import Unpack

import numpy as np

from lotsim.experiments.api.options import AnyModel, ProcessOptions, read_options
from lotsim.experiments.results.run import Run
from lotsim.experiments.results.trace import Trace
from lotsim.sim.columns import COLUMN_NAMES
from lotsim.sim.engine import Simulator
from lotsim.sim.estimation.checks import whole_number
from lotsim.sim.estimation.sampling import horizon_shares
from lotsim.sim.processes.log import Log
from lotsim.sim.streams import Streams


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
