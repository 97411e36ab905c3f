"""Measure lotsim against its targets. Exits 1 if a full run misses one."""

import argparse
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd

from lotsim.files import write_table
from lotsim.results.wording import number
from lotsim.show.views.blocks import Table, Text
from lotsim.show.views.terminal import show

GROUPS = (
    "speed",
    "searches",
    "audits",
    "items",
    "release",
    "growth",
    "reading",
    "threads",
    "startup",
    "cluster",
    "regret",
    "heuristics",
)
ON_REQUEST = ("papers",)
"""Groups that run only when they are named."""


def main() -> int:
    parser = argparse.ArgumentParser("python -m lotsim.experiments.benchmarks", description=__doc__)
    parser.add_argument(
        "--only", choices=(*GROUPS, *ON_REQUEST), action="append", help="one group; repeatable"
    )
    parser.add_argument("--quick", action="store_true", help="a run too small to judge by")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write benchmarks.csv here")
    options = parser.parse_args()
    tables = []
    for group in options.only or GROUPS:
        found = import_module(f"{__package__}.{group}").measure(options.quick)
        if found.empty:
            continue
        found = found.assign(met=None) if options.quick else found
        rows = [
            [
                name,
                number(value, 3),
                unit,
                "" if pd.isna(target) else number(target, 3),
                _verdict(met),
            ]
            for name, value, unit, target, met in found.itertuples(index=False)
        ]
        show([Table([group, "value", "", "target", ""], rows, (0, 2, 4)), Text("")], sys.stdout)
        sys.stdout.flush()
        tables.append(found)
    if options.out and tables:
        write_table(options.out / "benchmarks.csv", pd.concat(tables))
    return int(any(_verdict(met) == "MISSED" for found in tables for met in found["met"]))


def _verdict(met: bool | None) -> str:
    return "" if pd.isna(met) else "met" if met else "MISSED"


if __name__ == "__main__":
    sys.exit(main())
