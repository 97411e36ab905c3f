"""Each paper's sensitivity tables: the profit claimed, what its policy earns, and the best."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

import lotsim
from lotsim.scripting import (
    PAPERS,
    Findings,
    published_rows,
    run_script,
    settings_text,
    style,
)


def study(quick: bool, models: Sequence[str] = PAPERS, **run: Any) -> Findings:
    if others := [model for model in models if model not in PAPERS]:
        raise lotsim.InputError(
            f"{others[0]} is not one of the papers: {', '.join(PAPERS)}. For a file with published "
            "rows of its own, use lotsim validate."
        )
    models = list(dict.fromkeys(models))
    records, optima = [], {}
    for model in models:
        rows = [row for row in published_rows(model) if row.quantity == "profit"]
        for row in rows[:1] if quick else rows:
            system = lotsim.resolve(model, set=row.overrides)
            if system not in optima:
                optima[system] = lotsim.optimize(system, generations=2 if quick else None, **run)
            real = lotsim.simulate(system, policy=row.policy, **run) if row.policy else None
            records.append(
                {
                    "model": model,
                    "table": row.table,
                    "parameters": settings_text(row.overrides),
                    "published_policy": settings_text(row.policy),
                    "published": row.published,
                    "really_earns": real.profit.value if real else None,
                    "best_policy": settings_text(optima[system].policy),
                    "best": optima[system].profit.value,
                }
            )
    table = pd.DataFrame(records)
    gaps = table.assign(
        overstated_by=table["published"] - table["really_earns"],
        forgone=table["best"] - table["really_earns"],
    ).groupby("model", sort=False, as_index=False)
    summary = gaps.agg(
        rows=("best", "size"),
        median_overstated_by=("overstated_by", "median"),
        median_forgone=("forgone", "median"),
        most_forgone=("forgone", "max"),
    )

    size = (8.6, 1.5 + 1.5 * len(models))
    figure, panels = style.new_figure(len(models), title="Published profits, redone", size=size)
    for axes, (model, part) in zip(panels, table.groupby("model", sort=False), strict=True):
        for column, marker in (("published", "x"), ("really_earns", "o"), ("best", "_")):
            name = column.replace("_", " ")
            axes.plot(range(1, len(part) + 1), part[column], marker, ms=4, label=name)
        style.label(axes, title=model, y="Profit")
        style.plain_numbers(axes)
    style.label(panels[-1], title=models[-1], x="Row, in the paper's order", y="Profit")
    style.legend(panels[0], loc="lower right", bbox_to_anchor=(1, 1), ncols=3)
    return {"sensitivity_summary": summary, "sensitivity_rows": table, "sensitivity": figure}


if __name__ == "__main__":
    run_script(study)
