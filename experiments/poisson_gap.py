"""How far the fluid optimum is from the best policy when customers come at random."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

import lotsim
from lotsim.scripting import Findings, run_script, settings_text, style

# Replications for the comparison. The first two run a single cycle, which is cheap but noisy.
MODELS = {
    "staged-decay-eoq": 2**18,
    "two-warehouse": 2**17,
    "learning-epq": 2**13,
    "credit-epq": 2**12,
    "part-payment-epq": 2**12,
}
OTHER_REPS = 2**12
QUICK = {"population": 8, "generations": 1, "budget": 60, "search_reps": 64, "reps": 256}


def study(quick: bool, models: Sequence[str] = (), seed: int = 0, **run: Any) -> Findings:
    usual, sizes = (["staged-decay-eoq"], [20]) if quick else (list(MODELS), [1, 5, 20])
    effort: dict[str, Any] = QUICK if quick else {}
    records = []
    for model in dict.fromkeys(models or usual):
        reps = 1024 if quick else MODELS.get(model, OTHER_REPS)
        steady = lotsim.resolve(model)
        if steady.example_scenario().demand.arrivals != "fluid":
            steady = lotsim.resolve(steady, set={"arrivals": "fluid"})
        fluid = lotsim.optimize(steady, generations=2 if quick else None, seed=seed, **run)
        for size in sizes:
            noisy = lotsim.resolve(fluid.case, set={"arrivals": "poisson", "order_size": size})
            best = lotsim.optimize(noisy, seed=seed, **effort, **run)
            found = lotsim.compare(noisy, best.case, seed=seed + 1, reps=reps, **run)
            gain, kept = found.differences[0].ledger["profit"], found.results[0].profit
            records.append(
                {
                    "model": model,
                    "order_size": size,
                    "fluid_policy": settings_text(fluid.policy, 3),
                    "fluid_profit": fluid.profit.value,
                    "under_poisson": kept.value,
                    "best_policy": settings_text(best.policy, 3),
                    "gain": gain.value,
                    "half_width": gain.half_width,
                }
            )
    gaps = pd.DataFrame(records)

    title = "Poisson customers, as a percentage of the fluid profit"
    figure, (loss, regain) = style.new_figure(1, 2, title=title, size=(8.6, 4))
    for model, rows in gaps.groupby("model", sort=False):
        size, scale = rows["order_size"], 100 / rows["fluid_profit"].abs()
        loss.plot(size, scale * (rows["fluid_profit"] - rows["under_poisson"]), "o-")
        regain.errorbar(
            size, scale * rows["gain"], scale * rows["half_width"], fmt="o-", label=model
        )
    style.label(loss, title="Lost at the fluid optimum", x="Order size", y="% of fluid profit")
    style.label(regain, title="Won back by the best policy", x="Order size")
    loss.set_xticks(sizes)
    regain.set_xticks(sizes)
    style.legend(regain)
    return {"poisson_gaps": gaps, "poisson_gap": figure}


if __name__ == "__main__":
    run_script(study)
