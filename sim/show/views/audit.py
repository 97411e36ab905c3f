"""An audit: each published figure against the real one, then each policy against the best."""

import math
from typing import Any

from lotsim.results.audit import Audit, AuditedFigure, AuditedRow
from lotsim.results.explanation_notes import error_text, explanation_notes
from lotsim.results.records import Tables, beside, frame
from lotsim.results.verdicts import printed_decimals
from lotsim.results.wording import decimals, fixed, percent, settings_text, value_text
from lotsim.show.views.blocks import (
    INTERVAL,
    Block,
    Table,
    Text,
    cells,
    notes,
    without_empty_columns,
)

_DIGITS = 5  # significant
_TOTALS = ("profit", "cost")


def view(audit: Audit, summary: bool = False) -> list[Block]:
    case = audit.case
    source = f" Source: {case.model.citation}." if case.model.citation else ""
    blocks: list[Block] = [
        Text(f"Audit of {case.name}", "heading"),
        Text(f"Horizon {case.horizon}.{source}"),
    ]
    if not summary:
        blocks += _verdict_tables(audit)
    faults = (
        fault.reworded(f"{each.source}: {fault}")
        for each in audit.findings
        for fault in each.faults
    )
    return [
        *blocks,
        Text(conclusion(audit)),
        *notes([*faults, *audit.notes]),
    ]


def paper_view(audit: Audit) -> list[Block]:
    """The explanations are a table too, since LaTeX would have other text only as a comment."""
    why = [[note] for note in explanation_notes(audit.findings)]
    table = Table(["Note"], why, words=(0,), groups=list(range(1, len(why))))
    return [*_verdict_tables(audit), *([table] if why else [])]


def _verdict_tables(audit: Audit) -> list[Block]:
    return [*([_figure_table(audit)] if audit.claims else []), _policy_table(audit)]


def conclusion(audit: Audit) -> str:
    claims = [claim.holds for claim in audit.claims]
    policies = [each.is_best for each in audit.findings if each.is_best is not None]
    counts = {"Figures that hold": claims, "Policies that are the best": policies}
    found = (f"{words}: {sum(tests)} of {len(tests)}." for words, tests in counts.items() if tests)
    return " ".join([*found, "The digits printed are allowed for."])


def _figure_table(audit: Audit) -> Table:
    rows: list[list[str]] = []
    groups = []
    for finding in audit.findings:
        groups += [len(rows)] if rows and len(finding.claims) > 1 else []
        for place, claim in enumerate(finding.claims):
            places = decimals([claim.real.value if claim.real else None], _DIGITS)
            places = max(places, claim.decimals)
            about = ["", ""] if place else [finding.source, settings_text(finding.parameters)]
            form = "" if claim.closed_form is None else fixed(claim.closed_form, places) or "none"
            real = cells(claim.real, places)
            rows.append([*about, claim.figure, claim.printed, form, *real, _verdict(claim)])
    columns = ["Source", "parameters", "figure", "published", "closed form", "real", INTERVAL]
    table = Table([*columns, "verdict"], rows, words=(0, 1, 2, 7), groups=groups)
    return without_empty_columns(table)


def _verdict(claim: AuditedFigure) -> str:
    if claim.holds or claim.real is None:
        return "holds" if claim.holds else "cannot be run"
    if math.isnan(claim.real.value):
        return "has no value"
    return error_text(claim.published, claim.real.value)


def _policy_table(audit: Audit) -> Table:
    sense, rows = audit.sense, []
    for each in audit.findings:
        real, best = (sense.shown(x) if x else None for x in (each.profit, each.best_profit))
        places = decimals([x.value for x in (real, best) if x], _DIGITS)
        totals = (x for x in each.claims if x.figure.lower().rpartition(".")[2] in _TOTALS)
        places = max([places, *(claim.decimals for claim in totals)])
        published = {name: _as_printed(value) for name, value in each.printed_policy.items()}
        rows.append(
            [
                each.source,
                settings_text(each.parameters),
                settings_text(published) or "none given",
                cells(real, places)[0],
                _best_policy(each),
                cells(best, places)[0],
                *cells(each.forgone if published else None, places),
                _policy_verdict(each),
            ]
        )
    columns = ["Source", "parameters", "published policy", f"real {sense.word}", "best policy"]
    columns += [f"best {sense.word}", "forgone", INTERVAL, "verdict"]
    return without_empty_columns(Table(columns, rows, words=(0, 1, 2, 4, 8)))


def _best_policy(finding: AuditedRow) -> str:
    """Each decision with at least the decimals of the published one."""
    texts = {}
    for name, value in (finding.best_policy or {}).items():
        text, places = (
            value_text(value, _DIGITS),
            printed_decimals(finding.printed_policy.get(name)),
        )
        if isinstance(value, float) and len(text.partition(".")[2]) < places:
            text = f"{value:.{places}f}"
        texts[name] = text
    return settings_text(texts)


def _policy_verdict(finding: AuditedRow) -> str:
    if finding.is_best is None or finding.forgone is None or finding.best_profit is None:
        return "see the note" if finding.faults else ""
    best = abs(finding.best_profit.value)
    worse = f"{percent(finding.forgone.value / best)} worse" if best else "worse"
    found = (each for claim in finding.claims for each in claim.explanations)
    caveat = "; see the note" * any(each.changes_the_objective for each in found)
    return ("the best" if finding.is_best else worse) + caveat


def _as_printed(value: object) -> object:
    return value if isinstance(value, tuple) else str(value)


def tables(audit: Audit) -> Tables:
    return {"audit": lambda: frame(_records(audit))}


def _records(audit: Audit) -> list[dict[str, Any]]:
    """One for each figure; a row that has only a policy gets one too."""
    records, sense = [], audit.sense
    for each in audit.findings:
        worth = {
            f"real_{sense.word}": sense.sign * each.profit.value if each.profit else None,
            **{f"best_policy.{name}": value for name, value in (each.best_policy or {}).items()},
            f"best_{sense.word}": sense.sign * each.best_profit.value if each.best_profit else None,
            "forgone": each.forgone.value if each.forgone else None,
            "is_best": each.is_best,
            "faults": " ".join(each.faults),
        }
        for figure in [_claim_record(claim) for claim in each.claims] or [{}]:
            columns = {"source": each.source} | figure | worth
            records.append({"source": each.source} | beside(each.parameters | each.policy, columns))
    return records


def _claim_record(claim: AuditedFigure) -> dict[str, Any]:
    return {
        "figure": claim.figure,
        "published": claim.published,
        "real": claim.real.value if claim.real else None,
        "stderr": claim.real.stderr if claim.real else None,
        "allowance": claim.allowance,
        "holds": claim.holds,
        "at_best": claim.best.value if claim.best else None,
    } | {
        name: value
        for name, value in (
            ("closed_form", claim.closed_form),
            ("explained_by", " ".join(dict.fromkeys(x.kind for x in claim.explanations)) or None),
        )
        if value is not None
    }
