"""Cases side by side, with paired differences."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from lotsim.experiments.results.compare import Comparison
from lotsim.experiments.results.wording import fixed, label, number
from lotsim.experiments.views.blocks import INTERVAL, Block, Table, Text, cells, notes
from lotsim.experiments.views.frames import Tables, frame
from lotsim.experiments.views.result import how_it_was_run, money_decimals
from lotsim.sim.estimation.estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd


def view(comparison: Comparison) -> list[Block]:
    first, *others = comparison.results
    base, *names = comparison.labels
    places = max(map(money_decimals, comparison.results))
    blocks: list[Block] = [
        Text(
            f"{first.model}: {len(comparison.results)} cases on the same random numbers", "heading"
        ),
        Text(how_it_was_run(max(comparison.results, key=lambda result: result.is_random))),
    ]
    for name, result, gap in zip(names, others, comparison.differences, strict=True):
        gaps, before, after = gap.ledger | vars(gap), first.all_figures(), result.all_figures()
        lines = [*list(gap.ledger)[1:], "profit"]
        if first.is_random or result.is_random:
            lines += ["sd", "quantile", "cvar"]
        rows = [
            [
                label(line),
                fixed(before[line].value, places),
                fixed(after[line].value, places),
                *cells(gaps[line], places, "+"),
            ]
            for line in lines
            if before[line].value or after[line].value or line == "profit"
        ]
        profit = gap.ledger["profit"]
        verdict = f"On average, {name} and {base} cannot be told apart."
        if not profit.covers(0):
            side = "more" if profit.value > 0 else "less"
            verdict = f"On average, {name} earns {number(abs(profit.value), 5)} {side} than {base}."
        if result.is_random:
            verdict += f" Given the same luck it does better in {gap.p_better.value:.1%} of runs."
        blocks += [Table(["", base, name, "difference", INTERVAL], rows), Text(verdict)]
    return blocks + notes(note for result in comparison.results for note in result.notes)


def tables(comparison: Comparison) -> Tables:
    return {"comparison": lambda: _long_table(comparison)}


def _long_table(comparison: Comparison) -> "pd.DataFrame":
    gaps = [{}, *(each.ledger | vars(each) for each in comparison.differences)]
    return frame(
        {"case": label, "figure": name, **asdict(figure), **_gap_columns(gap.get(name))}
        for label, result, gap in zip(comparison.labels, comparison.results, gaps, strict=True)
        for name, figure in result.all_figures().items()
    )


def _gap_columns(gap: Estimate | None) -> dict[str, float | None]:
    parts = {"": "value", "_stderr": "stderr", "_low": "low", "_high": "high"}
    return {f"difference{suffix}": getattr(gap, part, None) for suffix, part in parts.items()}
