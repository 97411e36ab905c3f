"""Regenerating all five papers, against plain SimPy."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from lotsim.experiments.benchmarks import baseline
from lotsim.experiments.benchmarks.timing import Finding, at_most, best_times, python, table

_MOST_MILLIONS = 6


def measure(quick: bool) -> pd.DataFrame:
    reps = 200 if quick else 50_000
    plain = partial(baseline.profits, baseline.production, reps)
    with TemporaryDirectory() as folder:
        # A job of minutes cannot pick the machine's best spell, so neither may the yardstick: it
        # is timed before and after, and averaged.
        before, seconds, after = best_times(1, plain, partial(_run, Path(folder), quick), plain)
    millions = seconds / ((before + after) / 2 / reps) / 1e6
    return table(
        [
            Finding("all five papers: processor time", seconds, "s"),
            at_most("the same in plain SimPy replications", millions, _MOST_MILLIONS, "million"),
        ]
    )


def _run(folder: Path, quick: bool) -> None:
    python("-m", "lotsim.experiments.papers", "--out", str(folder), *["--quick"] * quick)
