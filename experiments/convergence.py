"""How fast simulated profit approaches the exact value, with plain and stratified sampling."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import lotsim
from lotsim.scripting import Findings, run_script, style

MODELS = ("learning-epq", "credit-epq")


def study(quick: bool, models: Sequence[str] = MODELS, seed: int = 0, **run: Any) -> Findings:
    sizes, seeds = ([256, 4096], 4) if quick else ([4**power for power in range(3, 11)], 40)
    records = []
    for model, reps in product(dict.fromkeys(models), sizes):
        truth, record = lotsim.exact(model).profit.value, {"model": model, "reps": reps}
        for sampling in ("plain", "stratified"):
            runs = [
                lotsim.simulate(model, reps=reps, sampling=sampling, seed=seed + s, **run)
                for s in range(seeds)
            ]
            if not runs[0].is_random:
                raise lotsim.InputError(f"Nothing in {model} is random, so one run is exact.")
            record[sampling] = np.sqrt(np.mean([(x.profit.value - truth) ** 2 for x in runs]))
        records.append(record)
    errors = pd.DataFrame(records)

    title = f"Error of mean profit (root mean square of {seeds} seeds)"
    figure, panels = style.new_figure(
        1, errors["model"].nunique(), title=title, size=(8.6, 3.8), share_y=True
    )
    for axes, (model, rows) in zip(panels, errors.groupby("model", sort=False), strict=True):
        for name in ("plain", "stratified"):
            axes.loglog(rows["reps"], rows[name], "o-", label=name)
        style.label(axes, title=model, x="Replications")
    panels[0].set_ylabel("Error of mean profit")
    style.legend(panels[0])
    return {"errors": errors, "convergence": figure}


if __name__ == "__main__":
    run_script(study)
