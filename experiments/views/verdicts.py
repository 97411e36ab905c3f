"""Views of `validate` and `check`."""

import math
from collections.abc import Sequence
from itertools import groupby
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
    percent,
    settings_text,
)
from lotsim.experiments.views.results import INTERVAL

if TYPE_CHECKING:
    from lotsim.experiments.api.check import Check, Finding
    from lotsim.experiments.api.validate import Row, Validation, Worth


def validation_view(validation: "Validation", summary: bool) -> list[Block]:
    blocks: list[Block] = []
    for model, group in groupby(validation.rows, key=lambda row: row.model):
        rows = list(group)
        blocks.append(Text(model, "heading"))
        if not (summary and rows[0].table):
            blocks.append(_rows_table(rows))
        blocks.append(Text(_tally(rows) if rows[0].table else f"Valued over the {rows[0].note}."))
    if validation.worth:
        blocks += [Text("What the main published policies are worth", "heading")]
        blocks += [_worth_table(validation.worth)]
    if validation.disagreements:
        blocks.append(Text("FAILED: simulation and exact values disagree.", "heading"))
        return blocks + notes(validation.disagreements[:20])
    if not validation.comparisons:
        advice = "This case has no exact value. To test a formula of your own, use lotsim check."
        return blocks + notes([advice])
    agreed = (
        f"Passed: simulation and exact values agree on all {validation.comparisons:,} ledger lines."
    )
    return [*blocks, Text(agreed, "heading")]


def _rows_table(rows: Sequence["Row"]) -> Table:
    lines = []
    for row in rows:
        places = decimals([row.published, row.simulated.value if row.simulated else row.exact], 7)
        lines.append(
            [
                f"{row.table} {row.case and f'({row.case})'}".strip(),
                settings_text(row.parameters | row.policy, 5),
                row.quantity,
                *(fixed(value, places) for value in (row.published, row.printed, row.exact)),
                *(cells(row.simulated, places) if row.simulated else ["", ""]),
                row.verdict,
            ]
        )
    columns = ["Source", "values", "figure", "published", "printed formula", "exact", "simulated"]
    return Table([*columns, INTERVAL, "verdict"], lines, words=(0, 1, 2, 8))


def _tally(rows: Sequence["Row"]) -> str:
    def count(quantity: str) -> str:
        verdicts = [row.reproduced for row in rows if row.quantity == quantity]
        noun = "profits" if quantity == "profit" else f"for {quantity}"
        return f"{verdicts.count(True)} of {len(verdicts) - verdicts.count(None)} {noun}"

    counts = ", ".join(map(count, dict.fromkeys(row.quantity for row in rows)))
    solved = [row for row in rows if row.quantity == "profit" and row.policy]
    broken = [row for row in solved if row.infeasible]
    text = f"The printed formulas reproduce {counts}. "
    if not broken:
        return f"{text}All {len(solved)} published policies are feasible."
    return (
        f"{text}{len(broken)} of {len(solved)} published policies are infeasible by the paper's "
        f"own conditions. For example, in {broken[0].table}: {broken[0].infeasible}."
    )


def _worth_table(worth: Sequence["Worth"]) -> Table:
    rows = [
        [
            f"{each.model} {settings_text(each.parameters)}".strip(),
            settings_text(each.published_policy, 5),
            fixed(each.published_profit, 2),
            fixed(each.real_profit, 2),
            settings_text(each.best_policy, 5),
            fixed(each.best_profit, 2),
            fixed(each.best_profit - each.real_profit, 2),
        ]
        for each in worth
    ]
    columns = ["Model", "published policy", "claimed", "worth", "best policy", "worth", "forgone"]
    return Table(columns, rows, words=(0, 1, 4))


def check_view(check: "Check") -> list[Block]:
    rows, places = [], []
    for line in dict.fromkeys(each.line for each in check.findings):
        findings = [each for each in check.findings if each.line == line]
        if all(each.formula == each.simulated.value == 0 for each in findings):
            continue
        worst = max(findings, key=lambda each: math.inf if math.isnan(each.excess) else each.excess)
        failures = sum(not each.agrees for each in findings)
        sharpest = min(_share(each.allowance, each) for each in findings)
        rows.append(
            [
                label(line),
                f"DIFFERS at {failures} of {len(findings)}" if failures else "agrees",
                number(worst.formula) or "not a number",
                number(worst.simulated.value),
                _relative(worst),
                percent(sharpest, 2) if math.isfinite(sharpest) else "",
            ]
        )
        if line in check.differing_lines:
            places.append(
                f"{line} differs most at {settings_text(worst.point, 4)}. The formula gives "
                f"{worst.formula:.7g} and the simulator {worst.simulated.value:.7g}, which is "
                f"within {worst.allowance:.2g} of the truth."
            )
    verdict = "Passed: the formula agrees with the simulator."
    if not check.passed:
        verdict = f"FAILED: the formula differs on {', '.join(check.differing_lines)}."
    columns = ["Line", "verdict", "formula at worst", "simulated", "off by", "would detect"]
    return [
        Text(f"{check.formula} against {check.case.name}", "heading"),
        Text(f"Horizon {check.case.horizon}. The points vary {', '.join(check.varied)}."),
        Table(columns, rows, words=(0, 1)),
        *map(Text, places),
        Text(verdict, "heading"),
        *notes(check.notes),
    ]


def _share(amount: float, finding: "Finding") -> float:
    return amount / abs(finding.simulated.value) if finding.simulated.value else math.inf


def _relative(finding: "Finding") -> str:
    share = _share(finding.difference, finding)
    return f"{share:+z.3%}" if math.isfinite(share) else ""
