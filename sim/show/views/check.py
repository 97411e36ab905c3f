"""Where a closed form, or the reference model, agrees with the simulator, and where it does not."""

import math
from typing import Any

from lotsim.results.check import Check, CheckedLine, FailingRange, FormOptimum
from lotsim.results.explanation_notes import error_text
from lotsim.results.records import Tables, beside, estimate_columns, frame
from lotsim.results.verdicts import Verdict
from lotsim.results.wording import (
    decimals,
    fixed,
    in_words,
    number,
    percent,
    settings_text,
    value_text,
)
from lotsim.show.views.blocks import (
    INTERVAL,
    Block,
    Table,
    Text,
    cells,
    notes,
    without_empty_columns,
)

_DIGITS = 4  # significant, of an edge


def view(check: Check) -> list[Block]:
    rows, places, other = [], [], "reference model" if check.reference_reps else "formula"
    for line in dict.fromkeys(each.line for each in check.findings):
        findings = [each for each in check.findings if each.line == line]
        scanned = [each.worst for each in check.failures if each.line == line]
        if all(each.agrees for each in findings):  # Only the scan may have found it wrong.
            findings += scanned
        if all(each.formula == each.simulated.value == 0 for each in findings):
            continue
        worst = max(findings, key=lambda each: each.verdict.severity)
        rows.append(_row([each.verdict for each in findings], worst.verdict))
        if line in check.differing_lines:
            where = f" most at {settings_text(worst.point, 4)}" if worst.point else ""
            if math.isnan(worst.formula):
                places.append(f"The formula for {line} has no value{where.removeprefix(' most')}.")
                continue
            limit = f"which is within {worst.allowance:.2g} of the truth"
            if check.reference_reps:
                limit = (
                    f"and noise and the time step explain a gap of {worst.allowance:.2g} at most"
                )
            places.append(
                f"{line} differs{where}. The {other} gives {worst.formula:.7g} and the simulator "
                f"{worst.simulated.value:.7g}, {limit}."
            )
    ranges = (
        f"{name} from {value_text(low, 4)} to {value_text(high, 4)}"
        for name, (low, high) in check.compared.items()
        if low < high
    )
    spread = ", ".join(ranges) or "the case's own values"
    points = f"{check.points} point{'s' * (check.points > 1)}"
    verdict = f"Passed: the {other} agrees with the simulator at {points}."
    if check.not_compared:
        verdict = f"NOT PASSED: {'; '.join(check.not_compared)}. Narrow the bounds to what can run."
    if check.differing_lines:
        verdict = f"FAILED: the {other} differs on {', '.join(check.differing_lines)}."
    claimed = other.split()[0] + " at worst" * (check.points > 1)
    columns = ["Line", "verdict", claimed, "simulated", "off by", "would detect"]
    heading = f"{check.formula} against {check.case.name}"
    setting = (
        f"The points have {spread}." if check.points > 1 else "Only the case itself is checked."
    )
    if reps := check.reference_reps:
        heading = f"The reference model against the simulator, on {check.case.name}"
        setting += f" The reference model ran {reps:,} replication{'s' * (reps > 1)}."
    return [
        Text(heading, "heading"),
        Text(f"Horizon {check.case.horizon}. {setting}"),
        Table(columns, rows, words=(0, 1)),
        *map(Text, places),
        *_failure_blocks(check),
        *(_optimum_blocks(check.optimum) if check.optimum else []),
        Text(verdict, "heading"),
        *notes(check.notes),
    ]


def _failure_blocks(check: Check) -> list[Block]:
    """A table for each point that was scanned through."""
    scans: list[tuple[dict[str, float], list[FailingRange]]] = []
    for each in check.failures:
        alike = (x for x in scans if all(x[0].get(k, v) == v for k, v in each.held.items()))
        if (scan := next(alike, None)) is None:
            scans.append(scan := ({}, []))
        scan[0].update(each.held)
        scan[1].append(each)
    lines = list(dict.fromkeys(each.line for each in check.findings))
    blocks: list[Block] = [Text("Where it fails", "heading")] if scans else []
    for held, failures in scans:
        if held:
            blocks.append(
                Text(f"One name is moved at a time, from {settings_text(held, _DIGITS)}.")
            )
        failures.sort(key=lambda each: lines.index(each.line) if each.line in lines else len(lines))
        rows = [[in_words(each.line), *_failure_cells(each)] for each in failures]
        table = Table(["Line", "fails", "greatest error", "at"], rows, words=(0, 1, 2, 3))
        blocks.append(without_empty_columns(table))
    return blocks


def _failure_cells(failure: FailingRange) -> list[str]:
    name, worst = failure.name, failure.worst
    low, high = (value_text(x, _DIGITS) for x in (failure.low, failure.high))
    if low == high:
        where = f"at {name} = {low}"
    elif failure.from_start and failure.to_end:
        where = f"at every {name} from {low} to {high}"
    elif failure.from_start or failure.to_end:
        where = f"from {name} = {low} up" if failure.to_end else f"up to {name} = {high}"
    else:
        where = f"from {name} = {low} to {high}"
    if not failure.has_value:
        return [where, "has no value", ""]
    at = f"{name} = {value_text(worst.point[name], _DIGITS)}"
    return [where, error_text(worst.formula, worst.simulated.value), at]


def _optimum_blocks(found: FormOptimum) -> list[Block]:
    sense, places = found.sense, decimals([found.best_profit.value], 7)
    claimed = fixed(sense.sign * found.claimed_profit, places)
    rows = [
        [words, settings_text(policy, 5), said, *cells(sense.shown(profit), places)]
        for words, policy, said, profit in (
            ("by the formula", found.policy, claimed, found.profit),
            ("true", found.best_policy, "", found.best_profit),
        )
    ]
    columns = ["Optimum", "policy", f"claimed {sense.word}", f"real {sense.word}", INTERVAL]
    amount, interval = cells(found.forgone, places)
    text = f"The formula's policy forgoes {amount}"
    text += f" ({INTERVAL} {interval})" if interval else ""
    if interval and found.forgone.covers(0):
        text += ", which cannot be told from nothing"
    elif (best := abs(found.best_profit.value)) and round(found.forgone.value, places) > 0:
        text += f", or {percent(found.forgone.value / best)} of the best {sense.word}"
    rest = "" if found.is_whole else " The lines that the formula leaves out are simulated."
    return [without_empty_columns(Table(columns, rows, words=(0, 1))), Text(f"{text}.{rest}")]


def _row(verdicts: list[Verdict], worst: Verdict) -> list[str]:
    """One line over all points."""
    failures = sum(not each.holds for each in verdicts)
    error = worst.share_of_figure(worst.difference)
    detectable = min(each.share_of_figure(each.tolerance.total) for each in verdicts)
    return [
        in_words(worst.figure),
        f"DIFFERS at {failures} of {len(verdicts)}" if failures else "agrees",
        number(worst.claimed) or "not a number",
        number(worst.simulated.value),
        f"{error:+z.3%}" if math.isfinite(error) else "",
        percent(detectable, 2) if math.isfinite(detectable) else "",
    ]


def tables(check: Check) -> Tables:
    def record(each: CheckedLine) -> dict[str, Any]:
        columns = {"line": each.line, "formula": each.formula}
        columns |= estimate_columns("simulated", each.simulated, bare=True)
        columns |= {"difference": each.difference, "allowance": each.allowance}
        return beside(each.point, columns | {"agrees": each.agrees})

    return {"check": lambda: frame(map(record, check.findings))}
