"""GA, contractive GA and PSO at equal budgets, without the polish that would hide their gaps.

Regret is the share of the best exact profit that a run's policy gives up. Runs with the same seed
start from the same random population, so methods are compared by Wilcoxon's signed-rank test,
with Holm's correction over all pairs.
"""

from collections.abc import Sequence
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import wilcoxon

import lotsim
from lotsim.scripting import Findings, run_script, style

MODELS = ("credit-epq", "staged-decay-eoq", "two-warehouse")
METHODS = ("ga", "cmga", "pso", "ga:differential")
FLOOR = 1e-12  # regret below this is rounding


def study(quick: bool, models: Sequence[str] = (), **run: Any) -> Findings:
    usual, seeds, budget = (MODELS[1:2], 6, 60) if quick else (MODELS, 15, 300)
    models = models or usual
    methods = METHODS[:3] if quick else METHODS
    records = []
    for model in models:
        found = lotsim.compare_methods(
            model, methods, seeds=seeds, budget=budget, generations=1000, max_rejections=1000,
            search_reps=64, reps=64, **run,
        )  # fmt: skip
        for each in found.runs:
            profit = lotsim.exact(model, policy=each.policy).profit.value
            records.append((model, each.method, each.seed, profit))
    runs = pd.DataFrame(records, columns=["model", "method", "seed", "profit"])
    polished = {x: lotsim.exact(lotsim.optimize(x, **run)).profit.value for x in models}
    best = np.maximum(runs["model"].map(polished), runs.groupby("model")["profit"].transform("max"))
    runs["regret"] = (1 - runs["profit"] / best).clip(lower=FLOOR)
    regrets = runs.pivot(index="seed", columns=["model", "method"], values="regret")

    pairs = []
    for model, (first, second) in product(models, combinations(methods, 2)):
        one, other = regrets[model, first], regrets[model, second]
        chance = wilcoxon(one, other).pvalue if (one != other).any() else 1.0
        pairs.append((model, first, second, one.median(), other.median(), chance))
    names = ["model", "first", "second", "median_regret_first", "median_regret_second", "p"]
    tests = pd.DataFrame(pairs, columns=names)
    ordered = tests["p"].sort_values()
    tests["p_holm"] = (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1)

    title = f"Regret after {budget} evaluations, over {seeds} seeds"
    figure, panels = style.new_figure(1, len(models), title=title, size=(8.6, 3.8), share_y=True)
    for axes, model in zip(panels, models, strict=True):
        axes.boxplot([regrets[model, method] for method in methods], whis=(0, 100))
        axes.set(yscale="log", xticklabels=[method.replace(":", "\n") for method in methods])
        style.label(axes, title=model)
    return {"method_tests": tests, "method_runs": runs, "methods": figure}


if __name__ == "__main__":
    run_script(study)
