"""How often do the 95% intervals cover the truth, and what do strata and control variates save?"""

import argparse
import math
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import geom, poisson

import lotsim
from lotsim.files import write_table
from lotsim.notes import ranked
from lotsim.scripting import add_run_flags

COUNTS = np.arange(2000)


class Trial(NamedTuple):
    """A run whose true figures are known. A miss is excused by a note of the kind `warning`."""

    name: str
    model: str | lotsim.Scenario
    truths: dict[str, float]
    options: dict[str, Any]
    warning: str | None = None
    may_exceed: tuple[str, ...] = ()
    """Figures whose coverage may exceed 95%: an interval for a small count is conservative."""
    policy: dict[str, float] | None = None


def papers() -> Iterator[Trial]:
    """Each paper's published cycle length, and the true figures there, found by quadrature."""
    for model, length, values in (
        ("learning-epq", 24.11, (1312.150520, 380.42957, 423.76269, 162.34575, 0.01066424)),
        ("credit-epq", 5.02, (3615.890069, 1034.0416, 1098.2244, 459.77702, 0.00508666)),
    ):
        truths = dict(zip(("profit", "sd", "quantile", "cvar", "p_loss"), values, strict=True))
        for sampling, tails in (("stratified", ("quantile", "cvar")), ("plain", ())):
            options, policy = {"sampling": sampling}, {"T": length}
            yield Trial(model, model, truths, options, None, ("p_loss", *tails), policy)


def stall(horizon: str, stock: int, penalty: float) -> lotsim.Scenario:
    """Two customers in unit time, at a price of 10, and a stock that is never replenished."""
    return lotsim.Scenario.from_data(
        {
            "horizon": horizon,
            "opening_stock": stock,
            "demand": {"rate": 2, "arrivals": "poisson"},
            "economics": {"price": 10},
            "shortage": {"lost_sale_cost": penalty},
            "policy": {"kind": "reorder_point", "reorder_at": -1, "quantity": 1},
        }
    )


def stall_truths(chances: Any, stock: int, penalty: float) -> dict[str, float]:
    sold, lost = chances @ np.minimum(COUNTS, stock), chances @ np.maximum(COUNTS - stock, 0)
    return {"profit": 10 * sold - penalty * lost, "fill_rate": sold / (sold + lost)}


def rare_shortages() -> Iterator[Trial]:
    """Stocks for which 4,096 replications see about 0.2, 1 and 4 shortages."""
    for stock in (9, 8, 7):
        truths = stall_truths(poisson.pmf(COUNTS, 2), stock, 5000)
        scenario = stall("fixed:1", stock, 5000)
        yield Trial(
            f"rare shortages, stock {stock}", scenario, truths, {}, "rare_event", (*truths,)
        )


def heavy_tail() -> Iterator[Trial]:
    """A system whose profit equals its lognormal horizon, so the mean and sd are known."""
    plan = {"kind": "cycle", "length": 100}
    system = {"demand": {"rate": 1}, "economics": {"price": 1}, "policy": plan}
    for sd in (5, 20):
        scenario = lotsim.Scenario.from_data({**system, "horizon": f"lognormal:mean=10,sd={sd}"})
        truths = {"profit": 10.0, "sd": float(sd)}
        yield Trial(f"lognormal horizon, sd {sd}", scenario, truths, {}, "heavy_tail", ("sd",))


def long_run() -> Iterator[Trial]:
    """(r,Q) from an empty start, with a lead time as long as the window (Hadley and Whitin)."""
    scenario = lotsim.Scenario.from_data(
        {
            "horizon": "longrun:length=10",
            "demand": {"rate": 1, "arrivals": "poisson"},
            "supply": {"lead_time": 10},
            "owned": {"holding_cost": 0.2},
            "shortage": {"kind": "backlog", "backlog_cost": 1},
            "economics": {"price": 12, "unit_cost": 4, "setup_cost": 6},
            "policy": {"kind": "reorder_point", "reorder_at": 10, "quantity": 3},
        }
    )
    net, chances = np.arange(11, 14)[:, None] - COUNTS, poisson.pmf(COUNTS, 10)
    costs = (0.2 * np.maximum(net, 0) + np.maximum(-net, 0)) @ chances
    truths = {"profit": 8 - 6 / 3 - costs.mean(), "fill_rate": ((net > 0) @ chances).mean()}
    for reps in (256, 4096):
        yield Trial("longrun, default warm-up", scenario, truths, {"reps": reps})


def control_variates() -> Iterator[Trial]:
    """Over an exponential horizon the number of customers is geometric."""
    for horizon, chances in (
        ("fixed:3", poisson.pmf(COUNTS, 6)),
        ("exponential:mean=3", geom.pmf(COUNTS + 1, 1 / 7)),
    ):
        truths = {"profit": stall_truths(chances, 8, 2)["profit"]}
        for reps in (256, 4096):
            yield Trial(f"Poisson, {horizon}", stall(horizon, 8, 2), truths, {"reps": reps})


def own_model(model: str) -> Iterator[Trial]:
    """Any model whose mean profit has an exact value, at its own policy."""
    truths = {"profit": lotsim.exact(model).profit.value}
    if not lotsim.simulate(model, reps=64).is_random:
        raise lotsim.InputError(f"Nothing in {model} is random, so it has no intervals.")
    for sampling in ("stratified", "plain"):
        yield Trial(model, model, truths, {"sampling": sampling})


GROUPS = (papers, rare_shortages, heavy_tail, long_run, control_variates)


def measure(trials: Sequence[Trial], seeds: int, seed: int = 0, **run: Any) -> pd.DataFrame:
    """A row for each trial and figure, over so many seeds from `seed` on."""
    records, run = [], {"workers": None if "scheduler" in run else 1, "progress": False} | run
    for trial in trials:
        case = lotsim.resolve(trial.model, policy=trial.policy)
        for each in range(seed, seed + seeds):
            result = lotsim.simulate(case, seed=each, **run, **trial.options)
            figures = result.all_figures()
            warned = any(note.kind == trial.warning for note in ranked(result.notes))
            saving = result.controls.variance_ratio if result.controls else 1.0
            for name, truth in trial.truths.items():
                found = figures[name]
                key = (trial.name, result.sampling, result.reps, name, truth)
                outcome = (found.covers(truth), warned, found.value, found.stderr, saving)
                records.append((*key, name in trial.may_exceed, *outcome))
    keys = ["model", "sampling", "reps", "figure", "truth", "may_exceed"]
    runs = pd.DataFrame(records, columns=[*keys, "covered", "warned", "value", "stderr", "saving"])
    runs["silent"] = ~(runs.covered | runs.warned)
    return runs.groupby(keys, sort=False, as_index=False).agg(
        coverage=("covered", "mean"),
        warned=("warned", "mean"),
        silent_misses=("silent", "mean"),
        stderr=("stderr", "mean"),
        real_sd=("value", "std"),
        controls_saved=("saving", "median"),
    )


def variance_ratios(table: pd.DataFrame) -> dict[str, float]:
    """For each paper, the variance of mean profit under plain sampling over that under strata."""
    spread = table[table.figure == "profit"].pivot_table("real_sd", "model", "sampling")
    return dict(((spread.plain / spread.stratified) ** 2).dropna())


def off_target(table: pd.DataFrame, seeds: int) -> pd.DataFrame:
    """The rows that are over 2 points from 95%, or with few seeds, 3 standard errors."""
    slack = 0.02 if seeds >= 1000 else 3 * math.sqrt(0.95 * 0.05 / seeds)
    too_wide = ((table.coverage - 0.95).round(9) > slack) & ~table.may_exceed
    return table[((table.silent_misses - 0.05).round(9) > slack) | too_wide]


def main(arguments: Sequence[str] | None = None) -> int:
    groups = {group.__name__: group for group in GROUPS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use 100 seeds, not 1,000")
    parser.add_argument("--only", choices=groups, action="append", help="run this group")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write coverage.csv here")
    parser.add_argument(
        "--model", action="append", help="run this model, which needs an exact value"
    )
    add_run_flags(parser)
    options = parser.parse_args(arguments)
    seeds = 100 if options.quick else 1000
    run = {k: x for k in ("seed", "workers", "scheduler") if (x := getattr(options, k)) is not None}
    names = options.only or ([] if options.model else groups)
    try:
        trials = [trial for name in names for trial in groups[name]()]
        trials += [trial for model in options.model or () for trial in own_model(model)]
        table = measure(trials, seeds, **run)
    except lotsim.InputError as error:
        parser.error(str(error))

    shown = table.drop(columns="may_exceed")
    formats = dict.fromkeys(("coverage", "warned", "silent_misses"), "{:.1%}".format)
    formats["truth"] = "{:.7g}".format
    print(f"{seeds:,} seeds\n")
    print(shown.to_string(index=False, formatters=formats, float_format="{:.3g}".format), "\n")
    for model, ratio in variance_ratios(table).items() if table.sampling.nunique() > 1 else ():
        print(f"{model}: plain sampling has {ratio:,.0f} times the variance of stratified.")
    missed = off_target(table, seeds)
    for row in missed.itertuples():
        print(f"Off target: {row.model}, {row.sampling}, {row.figure}: {row.coverage:.1%}.")
    if options.out:
        try:
            write_table(options.out / "coverage.csv", shown)
        except lotsim.InputError as error:
            parser.error(str(error))
    return 1 if len(missed) else 0


if __name__ == "__main__":
    sys.exit(main())
