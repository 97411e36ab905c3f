"""What a study's report holds, in order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lotsim.experiments.api.output import Plots
from lotsim.experiments.views.analyses import variance_table
from lotsim.experiments.views.blocks import Block, Table, Text, notes, settings_text, value_text
from lotsim.experiments.views.results import (
    how_it_was_run,
    ledger_table,
    risk_table,
    search_blocks,
)

if TYPE_CHECKING:
    from lotsim.experiments.api.study import Study


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str


def figures_of(study: "Study") -> Plots:
    plots = study.best._plots()
    chosen = {
        "example": (study.example, "trace"),
        "neighbours": (study.neighbours, "lines"),
        "sensitivity": (study.sensitivity, "tornado"),
    }
    for name, (part, kind) in chosen.items():
        if part and kind in part._plots():
            plots[name] = part._plots()[kind]
    if study.variance and len(study.variance.shares) > 1:
        plots |= study.variance._plots()
    return plots


def summary_view(study: "Study") -> list[Block]:
    """The short form, for a terminal."""
    best = study.best
    return [
        Text(f"{best.model}: recommendation", "heading"),
        *map(Text, study.recommendation),
        ledger_table(best),
        risk_table(best),
        *_validation(study),
        *notes(best.notes),
    ]


def sections(study: "Study") -> Iterator[tuple[str, list[Block | Picture]]]:
    """A picture that the study did not draw is left out of the page."""
    best = study.best
    assert best.search is not None
    follows = [Text(f"It follows that {settings_text(best.figures)}.")] if best.figures else []
    yield "What the policy earns", [
        Text(f"The ledger at {settings_text(best.policy)}. {how_it_was_run(best)}"),
        *follows,
        ledger_table(best),
        *_validation(study),
        Picture("example", "One run over a few cycles: stock above, money below."),
    ]  # fmt: skip
    if study.comparison:
        yield "Against the starting policy", list(study.comparison.view()[2:4])
    shares = study.variance and len(study.variance.shares) > 1 and variance_table(study.variance)
    yield "How bad it can get" if best.is_random else "Operations", [
        risk_table(best),
        Picture("distribution", "The profit of single runs, with the worst of them marked."),
        Picture("fan", "Stock and profit over time. A run's profit stays put once it has ended."),
        *([shares] if shares else []),
        Picture("variance", "Sobol indices of each source of randomness."),
    ]  # fmt: skip
    sweeps = [each for each in (study.neighbours, study.sensitivity) if each]
    skipped = dict.fromkeys(k for s in sweeps for p in s.points if not p.figures for k in p.values)
    gaps = f"Some values of {', '.join(skipped)} cannot be run with this policy, and are left out."
    yield "What it depends on", [
        Picture("neighbours", "Each decision moved alone. A flat top means that near is enough."),
        Picture("sensitivity", "Each parameter moved alone, with the policy held."),
        *notes([gaps] if skipped else []),
    ]  # fmt: skip
    yield "How it was found", [
        *search_blocks(best.search),
        Picture("search", "The population's progress, before the final polish."),
        Picture("convergence", "The estimate of mean profit as replications grow."),
        *notes(best.notes),
    ]  # fmt: skip
    named = best.case.model.named
    rows = [
        [k, value_text(x), getattr(named.get(k), "meaning", "")] for k, x in best.parameters.items()
    ]
    yield "What was assumed", [
        Text(f"The horizon is {best.horizon}."),
        *(
            Text(f"{' and '.join(each.fields)} is uncertain: {each.distribution}.")
            for each in best.scenario.uncertain
        ),
        Table(["Parameter", "value", "meaning"], rows, words=(0, 2)),
    ]  # fmt: skip


def _validation(study: "Study") -> list[Block]:
    if study.validation is None:
        return [Text("This model has no exact value, so the ledger rests on simulation alone.")]
    if study.validation.passed:
        return [Text("Simulation agrees with the exact value on every line of the ledger.")]
    return notes(study.validation.disagreements)
