"""One replication on the SimPy engine, event by event."""

from typing import Unpack

import numpy as np

from lotsim.api.options import AnyModel, read_options
from lotsim.api.saved import is_saved
from lotsim.engine import Simulator
from lotsim.errors import InputError
from lotsim.estimation.checks import whole_number
from lotsim.estimation.sampling import horizon_shares
from lotsim.loading.case import Case
from lotsim.notes import Note
from lotsim.options import Options
from lotsim.processes.log import Log
from lotsim.results.result import Result
from lotsim.results.run import Run
from lotsim.results.trace import Trace
from lotsim.signatures import names_its_options
from lotsim.streams import Source, Streams, active_sources

# The default replication is the first whose horizon is within this of the median, as a quantile
# level. So many replications are searched for it.
_NEAR_MEDIAN, _MOST_SEARCHED = 0.01, 2**15
_OTHER_SIZE = (
    "No --reps was given, so this is a replication of a run of {reps:,}. In a run of another size "
    "the same number has another horizon: give that run's --reps, or trace its saved result."
)


@names_its_options
def trace(
    model: AnyModel,
    *,
    replication: int | None = None,
    **options: Unpack[Options],
) -> Trace:
    """Replay one replication of the run that `simulate` makes with the same options.

    `replication` is its number, from 0. By default it is one whose horizon is near the median. The
    replay runs on the SimPy engine, and gives the same row as the compiled one.

    Returns a `Trace`, with its `events` and a plot of stock and money.
    """
    case, run = read_options(model, options)
    streams = Streams(run.seed)
    notes = case.notes()
    if replication is not None and _size_is_a_guess(model, options, case, run):
        notes.insert(0, Note(_OTHER_SIZE.format(reps=run.reps), "run_size_assumed"))
    if replication is None:
        replication = _typical(streams, run)
    try:
        replication = whole_number("replication", replication, 0, run.reps - 1)
    except InputError as error:
        raise InputError(f"{error} For a larger run, give its --reps too.") from None
    simulator = Simulator(case.scenario, "simpy")
    share = horizon_shares(streams, run.sampling, run.reps, replication, 1)
    log = Log()
    horizon = float(simulator.horizons(share, streams, replication)[0])
    row = simulator.site(streams, replication).run(horizon, log)
    named = dict(zip(simulator.layout.names, row.tolist(), strict=True))
    return Trace(case, run, replication, named, log, tuple(notes))


def _size_is_a_guess(model: AnyModel, options: Options, case: Case, run: Run) -> bool:
    """The strata depend on the size of the run, so a replication's horizon depends on it."""
    is_stated = options.get("reps") is not None or isinstance(model, Result) or is_saved(model)
    is_stratified = run.sampling == "stratified" and Source.HORIZON in active_sources(case.scenario)
    return is_stratified and not is_stated


def _typical(streams: Streams, run: Run) -> int:
    shares = horizon_shares(streams, run.sampling, run.reps, 0, min(run.reps, _MOST_SEARCHED))
    distances = np.abs(shares - 0.5)
    return int(np.argmax(distances <= max(distances.min(), _NEAR_MEDIAN)))
