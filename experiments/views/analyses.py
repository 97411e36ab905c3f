"""Views of several cases together: comparisons, sweeps, frontiers and shares of variance."""

from typing import TYPE_CHECKING

from lotsim.experiments.views.blocks import (
    Block,
    Table,
    Text,
    cells,
    decimals,
    fixed,
    label,
    notes,
    number,
    settings_text,
    share_cells,
    value_text,
)
from lotsim.experiments.views.results import INTERVAL, heading, how_it_was_run, money_decimals

if TYPE_CHECKING:
    from lotsim.experiments.api.compare import Comparison
    from lotsim.experiments.api.frontier import Frontier
    from lotsim.experiments.api.sweep import Sweep
    from lotsim.experiments.api.variance import Variance


def comparison_view(comparison: "Comparison") -> list[Block]:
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


def variance_view(variance: "Variance") -> list[Block]:
    about = f"The standard deviation of {label(variance.line)} is {number(variance.sd.value, 5)}."
    blocks = [*heading(variance.case), Text(about)]
    if variance.shares:
        blocks.append(variance_table(variance))
    return blocks + notes(variance.notes)


def variance_table(variance: "Variance") -> Table:
    rows = [
        [label(source), *share_cells(share.first_order), *share_cells(share.total)]
        for source, share in sorted(variance.shares.items(), key=lambda item: -item[1].total.value)
    ]
    return Table(["Share of variance", "alone", INTERVAL, "with interactions", INTERVAL], rows)


def frontier_view(frontier: "Frontier") -> list[Block]:
    points, names = frontier.points, list(frontier.points[0].policy)
    means, risks = decimals(p.mean.value for p in points), decimals(p.risk.value for p in points)
    rows = [
        [
            *(value_text(p.policy[name], 5) for name in names),
            *cells(p.mean, means),
            *cells(p.risk, risks),
        ]
        for p in points
    ]
    return [
        Text(f"{frontier.case.name}: mean profit against {label(frontier.risk)}", "heading"),
        Text(f"Horizon {frontier.case.horizon}. Each policy is valued on fresh random numbers."),
        Table([*names, "mean profit", INTERVAL, label(frontier.risk), INTERVAL], rows, words=()),
        *notes(frontier.notes),
    ]


def sweep_view(sweep: "Sweep") -> list[Block]:
    searched = sweep.search is not None
    everything = (sweep.base, *sweep.points)
    places = max(decimals(p.figures["profit"].value for p in everything if p.figures), 2)
    rows, remarks = [], []
    for point in everything:
        name, figures = settings_text(point.values) or "base", point.figures
        found = ["cannot run", "", "", "", ""]
        if figures:
            change = cells(figures["profit_change"], places, "+") if point.values else ["", ""]
            cvar = fixed(figures["cvar"].value, places) if figures["sd"].value else ""
            found = [*cells(figures["profit"], places), *change, cvar]
        share = f"{point.change:+z.0%}" if point.values and point.change is not None else ""
        rows.append([name, share, settings_text(point.policy, 5) if searched else "", *found])
        remarks += [f"{name}: {point.note}"] if point.note else []
    if sweep.resumed:
        remarks.append(f"{sweep.resumed} of {len(sweep.points)} points were already saved.")
    columns = ["Point", "by", "best policy", "profit", INTERVAL, "change", INTERVAL, "CVaR"]
    return [
        Text(sweep.title, "heading"),
        Text(
            f"The base has {settings_text(sweep.case.policy)} and horizon {sweep.case.horizon}. "
            "All points share their random numbers."
        ),
        Table(columns, rows, words=(0, 2)),
        *notes(remarks),
    ]
