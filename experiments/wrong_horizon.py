"""What it costs to optimise for the wrong distribution of the horizon."""

from typing import Any

import pandas as pd

import lotsim
from lotsim.scripting import Findings, run_script, style

MODEL = "learning-epq"
HORIZONS = {
    "exponential, mean 20": "exponential:mean=20",
    "lognormal, mean 20": "lognormal:mean=20,sd=10",
    "normal, mean 20": "normal:mean=20,sd=2",
    "fixed at 20": "fixed:20",
    "exponential, mean 5": "exponential:mean=5",
    "exponential, mean 100": "exponential:mean=100",
}


def study(quick: bool, model: str = MODEL, **run: Any) -> Findings:
    horizons = dict(list(HORIZONS.items())[::3]) if quick else HORIZONS
    plans = {
        name: lotsim.optimize(model, horizon=spec, **run).policy for name, spec in horizons.items()
    }
    records = []
    for truth, spec in horizons.items():
        found = lotsim.compare(
            model, *plans.values(), policy=plans[truth], horizon=spec, reps=2**16, **run
        )
        best = abs(found.results[0].profit.value)
        for (guess, plan), gap in zip(plans.items(), found.differences, strict=True):
            cost, reach = 0 - gap.ledger["profit"].value, gap.ledger["profit"].half_width
            records.append((truth, guess, *plan.values(), cost, reach, cost / best))
    costs = pd.DataFrame(records, columns=["truth", "guess", *plan, "cost", "half_width", "share"])

    shares = costs["share"].to_numpy().reshape(len(horizons), -1)
    title = f"Profit lost by planning {model} for the wrong horizon"
    figure, (axes,) = style.new_figure(title=title, size=(8.6, 4.4))
    axes.imshow(shares, cmap="Oranges", vmin=0, vmax=1.6 * shares.max(), aspect="auto")
    for place, share in enumerate(shares.flat):
        row, column = divmod(place, len(horizons))
        axes.text(column, row, f"{share:z.1%}", ha="center", va="center")
    axes.set_xticks(range(len(horizons)), [name.replace(", ", ",\n") for name in horizons])
    axes.set_yticks(range(len(horizons)), list(horizons))
    axes.grid(visible=False)
    style.label(axes, x="The guess", y="The truth")
    return {"horizon_costs": costs, "wrong_horizon": figure}


if __name__ == "__main__":
    run_script(study)
