"""What Dask adds to each task, on two local workers, and what that suggests for a hundred."""

import logging
import time
from functools import partial

import pandas as pd
from distributed import Client, LocalCluster

import lotsim
from lotsim.experiments.benchmarks.timing import Finding, best_times, table
from lotsim.experiments.benchmarks.workloads import DISCRETE

_WORKERS, _MANY = 2, 100


def measure(quick: bool) -> pd.DataFrame:
    simulate = partial(lotsim.simulate, DISCRETE, reps=2000 if quick else 400_000)
    simulate(reps=100)  # Loads the compiled code.
    (threads,) = best_times(1, partial(simulate, workers=_WORKERS), clock=time.perf_counter)
    local = LocalCluster(
        n_workers=_WORKERS,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.ERROR,
    )
    with local, Client(local) as client:
        simulate(scheduler=client, reps=1000)  # Loads the compiled code on the workers.
        assert local.scheduler is not None
        idle = _idle_share(0.1 if quick else 5)
        tasks, busy = -local.scheduler.n_tasks, -time.process_time()
        (dask,) = best_times(1, partial(simulate, scheduler=client), clock=time.perf_counter)
        tasks, busy = tasks + local.scheduler.n_tasks, busy + time.process_time()
    # The client and the scheduler share this process, and take tasks one at a time.
    work, overhead = threads * _WORKERS / tasks, (busy - idle * dask) / tasks
    speedup = min(_MANY * work / (work + overhead), (1 - idle) * work / overhead)
    return table(
        [
            Finding("time on two Dask workers against two threads", dask / threads, "x"),
            Finding("work in a task", 1000 * work, "ms"),
            Finding("client and scheduler load with no tasks", 100 * idle, "%"),
            Finding("client and scheduler time for a task", 1000 * overhead, "ms"),
            Finding(f"estimate, not measured: {_MANY} workers against one", speedup, "x"),
        ]
    )


def _idle_share(seconds: float) -> float:
    """The share of a core that heartbeats and monitors take, whatever the number of tasks."""
    before = time.process_time()
    time.sleep(seconds)
    return (time.process_time() - before) / seconds
