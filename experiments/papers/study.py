"""Each paper's tables and figures, with the published and the simulated value side by side."""

import sys
from collections.abc import Sequence
from typing import Any

import pandas as pd

import lotsim
from lotsim.experiments.papers import (
    credit_epq,
    learning_epq,
    part_payment_epq,
    staged_decay_eoq,
    two_warehouse,
)
from lotsim.experiments.papers.laboratory import Laboratory
from lotsim.experiments.papers.tables import NEAR, SIGNS, Paper
from lotsim.scripting import PAPERS, Document, Findings, Text, as_table

MODULES = {
    "learning-epq": learning_epq,
    "credit-epq": credit_epq,
    "part-payment-epq": part_payment_epq,
    "staged-decay-eoq": staged_decay_eoq,
    "two-warehouse": two_warehouse,
}

_KEY = (
    "Tables and figures have their paper's numbers. Each published value is followed by the "
    "simulated one: what the published policy really gives. The optimum beside it is the best "
    "policy that a search finds for the same parameters. Under a random horizon, all are valued on "
    "one stratified sample of horizons.",
    "The sign = marks a simulated value that agrees, within the paper's rounding and the 95% "
    f"interval of the simulation. The sign ≈ marks a gap of at most {NEAR:.1%}, and ≠ a larger "
    "one. We worked from scanned text, so a fault may belong to our copy.",
)
_QUICK = "This is a quick run. It has only the first rows, and its searches stop short of the best."


def study(
    quick: bool, models: Sequence[str] = PAPERS, seed: int | None = None, workers: int | None = None
) -> Findings:
    if others := [model for model in models if model not in MODULES]:
        raise lotsim.InputError(
            f"{others[0]} is not one of the papers: {', '.join(MODULES)}. For a file with "
            "published rows of its own, use lotsim validate."
        )
    sections: list[Any] = []
    compared = []
    with Laboratory(quick, seed, workers) as lab:
        for model in dict.fromkeys(models):
            print(f"Regenerating {model}.", file=sys.stderr)
            paper, module = Paper(model, lab), MODULES[model]
            sections += [
                Text(model, "heading"),
                module.SOURCE,
                f"{module.READING} The errata are in lotsim's manual, docs/models/{model}.md.",
                *([f"Left out: {module.LEFT_OUT}"] if module.LEFT_OUT else []),
                *module.tables(paper),
                *module.figures(paper),
            ]
            compared += paper.compared
    cells = pd.DataFrame(compared)
    summary = _summary(cells)
    caption = "How the published values compare. The last two columns are medians over the rows."
    opening = [*([Text(_QUICK, "note")] if quick else []), *_KEY, as_table(summary, caption)]
    document = Document("The papers, regenerated", [*opening, *sections], standalone=True)
    return {"papers_summary": summary, "papers_cells": cells, "papers": document}


def _summary(cells: pd.DataFrame) -> pd.DataFrame:
    records = []
    for model, part in cells.dropna(subset="simulated").groupby("model", sort=False):
        profits = part[part["quantity"] == "profit"]
        above = profits[["published", "at_optimum"]].sub(profits["simulated"], axis=0).median()
        records.append(
            {
                "paper": model,
                "values": len(part),
                **{sign: int((part["agreement"] == sign).sum()) for sign in SIGNS.values()},
                "published less simulated profit": round(above["published"], 1),
                "optimal less simulated profit": round(above["at_optimum"], 1),
            }
        )
    return pd.DataFrame(records)
