"""Whether fitting a sales file takes time and memory in proportion to its rows.

Run with `python -m lotsim.experiments.benchmarks.reading [--quick]`.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from lotsim.experiments.benchmarks.timing import MOST_GROWTH, Finding, at_most, table
from lotsim.experiments.fitting import fit_sales


def measure(quick: bool) -> pd.DataFrame:
    """Time and peak memory at two sizes, a factor of ten apart, and their growth."""
    sizes = (2_000, 20_000) if quick else (100_000, 1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sales.csv"
        _cost(path, 1000)  # Warms up.
        costs = [_cost(path, size) for size in sizes]
    findings = []
    for (name, unit), small, large in zip([("time", "s"), ("memory", "MB")], *costs, strict=True):
        findings += [
            Finding(f"fit {sizes[0]:,} sales: {name}", small, unit),
            Finding(f"fit {sizes[1]:,} sales: {name}", large, unit),
            at_most(f"fit sales: growth in {name}", large / small, MOST_GROWTH),
        ]
    return table(findings)


def _cost(path: Path, rows: int) -> tuple[float, float]:
    """Processor seconds and peak megabytes, in separate runs since tracing slows the work."""
    _write_sales(path, rows)
    start = time.process_time()
    fit_sales(path)
    seconds = time.process_time() - start
    tracemalloc.start()
    try:
        fit_sales(path)
        return seconds, tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _write_sales(path: Path, rows: int) -> None:
    """Timestamps to the second are the hard case: nearly every one is distinct."""
    random = np.random.default_rng(0)
    seconds = np.sort(random.integers(0, 3 * 365 * 86400, rows))
    sales = {
        "date": np.datetime64("2021-01-01T00:00:00") + seconds,
        "order": np.arange(rows),
        "quantity": random.geometric(0.3, rows),
    }
    pd.DataFrame(sales).to_csv(path, index=False)


if __name__ == "__main__":
    print(measure(quick="--quick" in sys.argv).to_string(index=False))
