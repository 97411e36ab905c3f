"""How often the interval that 20 lifetimes allow holds the true mean profit."""

import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

import lotsim
from lotsim.scripting import Findings, run_script, style

LIFETIMES, CENSORED = 20, 0.3
SAMPLES = {"shop": 500, "learning-epq": 100}
TRUTHS = {
    "exponential": ("exponential:mean=20", stats.expon(scale=20)),
    "weibull": ("weibull:shape=2,scale=20", stats.weibull_min(2, scale=20)),
}
SHOP = """format = 2
horizon = 1
demand.rate = 10
economics = { price = 1, discount_rate = 0.05 }
policy = { kind = "cycle", length = 5 }
"""


def shop_profit(law: Any) -> float:
    """The shop earns 10 a week while it lasts, discounted at 5%. This uses no code of lotsim."""
    return float(integrate.quad(lambda t: 10 * np.exp(-0.05 * t) * law.sf(t), 0, np.inf)[0])


def samples(law: Any, censored: float, count: int) -> Iterator[pd.DataFrame]:
    """Each lifetime is watched for a uniform time, which cuts short that share of them."""
    random, longest = np.random.default_rng(0), np.inf
    if censored:
        longest = optimize.brentq(lambda c: integrate.quad(law.sf, 0, c)[0] / c - censored, 1, 200)
    for _ in range(count):
        lives = law.rvs(LIFETIMES, random_state=random)
        watched = longest * random.uniform(size=LIFETIMES)
        yield pd.DataFrame({"duration": np.minimum(lives, watched), "ended": lives <= watched})


def coverage(
    model: Any, truth: float, kind: str, is_given: bool, censored: float, count: int
) -> dict[str, float]:
    ends = []
    for sample in samples(TRUTHS[kind][1], censored, count):
        fit = lotsim.fit(sample, time_unit="week", family=kind if is_given else None)
        case = lotsim.resolve(model, horizon=fit)
        found = lotsim.simulate(case, reps=512, workers=1).input_uncertainty.profit
        ends.append((found.low, found.high))
    low, high = np.array(ends).T
    return {
        "samples": count,
        "covered": float(np.mean((low <= truth) & (truth <= high))),
        "too_low": float(np.mean(high < truth)),
        "too_high": float(np.mean(low > truth)),
        "unbounded": float(np.mean(np.isinf(high))),
        "median_width": float(np.median(high - low) / truth),
    }


def study(quick: bool) -> Findings:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "shop.toml").write_text(SHOP)
        shop = lotsim.resolve(path)
    settings: list[tuple[Any, ...]]
    settings = [("shop", *each) for each in product(TRUTHS, (True, False), (0, CENSORED))]
    settings.append(("learning-epq", "weibull", False, CENSORED))
    records = []
    for name, kind, is_given, censored in settings[-2:] if quick else settings:
        horizon, law = TRUTHS[kind]
        model = shop if name == "shop" else lotsim.resolve(name)
        truth = (
            shop_profit(law) if model is shop else lotsim.exact(name, horizon=horizon).profit.value
        )
        family = "given" if is_given else "chosen"
        found = coverage(model, truth, kind, is_given, censored, 3 if quick else SAMPLES[name])
        records.append(
            {"model": name, "truth": kind, "family": family, "censored": censored} | found
        )
    table = pd.DataFrame(records)

    figure, (axes,) = style.new_figure(
        1, 1, title="Coverage of the interval that the records allow"
    )
    labels = [
        f"{x['model']}, {x['truth']} {x['family']}, {x['censored']:.0%} censored" for x in records
    ]
    covered = table["covered"]
    errors = 196 * np.sqrt(covered * (1 - covered) / table["samples"])
    axes.errorbar(100 * covered, labels, xerr=errors, fmt="o")
    axes.axvline(95, color="grey", linestyle="--")
    style.label(axes, x="Samples whose interval holds the true mean profit (%)")
    return {"input_coverage": table, "input_coverage_plot": figure}


if __name__ == "__main__":
    run_script(study)
