"""How often do the 95% intervals cover the truth, and how much variance do strata save?

python -m lotsim.experiments.studies.interval_coverage [--quick] [--out DIR]
"""

import argparse
import math
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import get_args

import pandas as pd

from lotsim.models.case import resolve
from lotsim.sim.errors import InputError
from lotsim.sim.estimation.estimate import CONFIDENCE, Estimate
from lotsim.sim.estimation.run import DEFAULT_REPS, estimate
from lotsim.sim.estimation.sampling import Sampling
from lotsim.sim.execution import open_executor
from lotsim.sim.files import write_table
from lotsim.sim.scenario import Scenario

# Each paper's published cycle length, and the true figures there, found by quadrature.
FIGURES = ("mean", "sd", "quantile", "cvar", "p_loss")
CASES = {
    "learning-epq": (24.11, (1312.150520, 380.42957, 423.76269, 162.34575, 0.01066424)),
    "credit-epq": (5.02, (3615.890069, 1034.0416, 1098.2244, 459.77702, 0.00508666)),
}


def figures(scenario: Scenario, sampling: Sampling, seed: int) -> tuple[Estimate, ...]:
    result = estimate(scenario, seed=seed, sampling=sampling)
    risk = result.risk
    return result.ledger["profit"], risk.sd, risk.quantile, risk.cvar, risk.p_loss


def measure(seeds: int) -> pd.DataFrame:
    """A row for each model, sampling and figure."""
    records = []
    with open_executor() as executor:
        for model, (length, truths) in CASES.items():
            scenario = resolve(model, policy={"T": length}).scenario
            for sampling in get_args(Sampling):
                for run in executor.map(partial(figures, scenario, sampling), range(seeds)):
                    records += [
                        (
                            model,
                            sampling,
                            name,
                            truth,
                            found.covers(truth),
                            found.value,
                            found.stderr,
                        )
                        for name, truth, found in zip(FIGURES, truths, run, strict=True)
                    ]
    keys = ["model", "sampling", "figure", "truth"]
    runs = pd.DataFrame(records, columns=[*keys, "covered", "value", "stderr"])
    return runs.groupby(keys, sort=False, as_index=False).agg(
        coverage=("covered", "mean"), stderr=("stderr", "mean"), real_sd=("value", "std")
    )


def variance_ratios(table: pd.DataFrame) -> dict[str, float]:
    """For each model, the variance of mean profit under plain sampling over that under strata."""
    spread = table[table.figure == "mean"].pivot(
        index="model", columns="sampling", values="real_sd"
    )
    return dict((spread.plain / spread.stratified) ** 2)


def off_target(table: pd.DataFrame, seeds: int) -> pd.DataFrame:
    """The rows whose coverage is over 2 points from 95%, or with few seeds, 3 standard errors."""
    slack = 0.02 if seeds >= 1000 else 3 * math.sqrt(CONFIDENCE * (1 - CONFIDENCE) / seeds)
    excess = (table.coverage - CONFIDENCE).round(9)
    # An interval made from a small count cannot hit 95% exactly, and errs on the safe side.
    may_exceed = (table.figure == "p_loss") | (
        (table.sampling == "stratified") & table.figure.isin(["quantile", "cvar"])
    )
    return table[(excess < -slack) | ((excess > slack) & ~may_exceed)]


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="use 200 seeds, not 1,000")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write coverage.csv here")
    options = parser.parse_args(arguments)
    seeds = 200 if options.quick else 1000
    table = measure(seeds)
    print(f"{seeds:,} seeds of {DEFAULT_REPS:,} replications\n")
    formats = {"coverage": "{:.1%}".format, "truth": "{:.6g}".format}
    print(table.to_string(index=False, formatters=formats, float_format="{:.3g}".format), "\n")
    for model, ratio in variance_ratios(table).items():
        print(f"{model}: plain sampling has {ratio:,.0f} times the variance of stratified.")
    missed = off_target(table, seeds)
    for row in missed.itertuples():
        print(f"Off target: {row.model}, {row.sampling}, {row.figure}: {row.coverage:.1%}.")
    if options.out:
        try:
            write_table(options.out / "coverage.csv", table)
        except InputError as error:
            parser.error(str(error))
    return 1 if len(missed) else 0


if __name__ == "__main__":
    sys.exit(main())
