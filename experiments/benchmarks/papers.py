"""Regenerating all five papers, against plain SimPy."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from lotsim.experiments.benchmarks import baseline
from lotsim.experiments.benchmarks.timing import Finding, at_most, best_times, python, table

_MOST_MILLIONS = 6


def measure(quick: bool) -> pd.DataFrame:
    reps = 200 if quick else 10_000
    plain = partial(baseline.profits, baseline.production, reps)
    with TemporaryDirectory() as folder:
        # The yardstick is timed on both sides of the long job, in case the machine's speed moves.
        before, seconds, after = (
            best_times(rounds, job)[0]
            for rounds, job in ((3, plain), (1, partial(_run, Path(folder), quick)), (3, plain))
        )
    millions = seconds / (min(before, after) / reps) / 1e6
    return table(
        [
            Finding("all five papers: processor time", seconds, "s"),
            at_most("the same in plain SimPy replications", millions, _MOST_MILLIONS, "million"),
        ]
    )


def _run(folder: Path, quick: bool) -> None:
    python("-m", "lotsim.experiments.papers", "--out", str(folder), *["--quick"] * quick)
