"""The risk of each paper's published policy, and of the true optimum.

staged-decay-eoq and two-warehouse are deterministic, so their risk is shown for one cycle under
Poisson demand. So is that of any other deterministic model, whose own policy counts as published.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import lotsim
from lotsim.scripting import PAPERS, Findings, run_script, settings_text, style

POISSON = {"arrivals": "poisson"}
# A model's default policy is its paper's, except where one is given here.
POLICIES = {"part-payment-epq": {"horizon": "normal", "n": 3, "T": 3.786667, "A": 2784.202}}


def study(quick: bool, models: Sequence[str] = PAPERS, **run: Any) -> Findings:
    records, reps = [], 256 if quick else 2**15
    title = "Share of runs with profit at or below each amount"
    rows, columns = len(models) // 3 + 1, min(len(models) + 1, 3)  # One panel is the legend's.
    figure, panels = style.new_figure(
        rows, columns, title=title, size=(8.6, 0.6 + 2.4 * rows), share_y=True
    )
    for axes, model in zip(panels, models, strict=False):
        published = lotsim.resolve(model).with_values(POLICIES.get(model, {}))
        noise = {} if lotsim.simulate(published, reps=64, **run).is_random else POISSON
        optimum = lotsim.optimize(published, generations=2 if quick else None, **run).case
        for name, case in (("published", published), ("optimum", optimum)):
            found = lotsim.simulate(case, set=noise, reps=reps, keep_rows=True, **run)
            figures = found.all_figures()
            risks = {key: figures[key].value for key in ("profit", "sd", "cvar", "p_loss")}
            policy = settings_text(case.policy, 4)
            records.append({"model": model, "policy": name, "values": policy, **risks})
            shares = np.linspace(0.001, 0.999, 500)
            axes.plot(found.rows["profit"].quantile(shares), shares, label=name)
        style.label(axes, title=Path(model).name, x="Profit")
        axes.locator_params(axis="x", nbins=3)
        style.plain_numbers(axes)
    panels[0].set_ylabel("Share of runs")
    for axes in panels[len(models) :]:
        axes.axis("off")
    style.legend(panels[-1], panels[0].lines, loc="center")
    return {"risk_figures": pd.DataFrame(records), "risk": figure}


if __name__ == "__main__":
    run_script(study)
