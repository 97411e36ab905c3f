"""What a study's report holds, in order."""

from collections.abc import Iterator, Mapping

from lotsim.experiments.report.page import Picture, render
from lotsim.experiments.results.study import Study
from lotsim.experiments.results.wording import policy_text
from lotsim.experiments.views import audit, backtest, compare, layers
from lotsim.experiments.views.blocks import Block, Table, Text, notes, value_text
from lotsim.experiments.views.result import (
    how_it_was_run,
    ledger_table,
    risk_table,
    search_blocks,
    what_follows,
)
from lotsim.experiments.views.study import validation_blocks
from lotsim.experiments.views.variance import variance_table


def page(study: Study, pictures: Mapping[str, bytes]) -> str:
    return render(study, list(sections(study)), pictures)


def sections(study: Study) -> Iterator[tuple[str, list[Block | Picture]]]:
    """A picture that the study did not draw is left out of the page."""
    best = study.best
    assert best.search is not None
    word = best.sense.word
    if best.notes:
        yield "Read this first", [*notes(best.notes)]
    if test := study.backtest:
        yield "On past sales", [
            Text(test.verdict),
            backtest.figures_table(test),
            Picture("backtest", "The replay, against the band in which simulated runs lie."),
            *notes(note for note in test.notes if note not in best.notes),
        ]  # fmt: skip
    yield f"What the policy {'costs' if best.sense.is_cost else 'earns'}", [
        Text(f"The ledger at {policy_text(best.policy)}. {how_it_was_run(best)}"),
        *map(Text, what_follows(best)),
        ledger_table(best),
        *validation_blocks(study),
        Picture("example", "One run over a few cycles: stock above, money below."),
    ]  # fmt: skip
    if study.audit:
        yield "The published figures", [*audit.view(study.audit)[1:]]
    if blocks := layers.layer_blocks(best):
        yield "Fuzzy parameters" if best.case.layers.fuzzy else "Item by item", [
            Picture("membership", f"How possible each expected {word} is."),
            Picture("items", f"What each item adds to the {word}."),
            *blocks,
        ]  # fmt: skip
    if study.comparison:
        yield "Against the starting policy", [*compare.against_the_first(study.comparison, 1)]
    shares = study.variance and len(study.variance.shares) > 1 and variance_table(study.variance)
    yield "How bad it can get" if best.is_random else "Operations", [
        risk_table(best),
        Picture("distribution", f"The {word} of single runs, with the worst of them marked."),
        Picture("fan", f"Stock and {word} over time. A run's {word} stays put once it has ended."),
        *([shares] if shares else []),
        Picture("variance", "Sobol indices of each source of randomness."),
    ]  # fmt: skip
    sweeps = [each for each in (study.neighbours, study.sensitivity) if each]
    skipped = dict.fromkeys(k for s in sweeps for p in s.points if not p.figures for k in p.values)
    gaps = f"Some values of {', '.join(skipped)} cannot be run with this policy, and are left out."
    yield "What it depends on", [
        Picture("neighbours", "Each decision moved alone. A flat curve means that near is enough."),
        Picture("sensitivity", "Each parameter moved alone, with the policy held."),
        *notes([gaps] if skipped else []),
    ]  # fmt: skip
    yield "How it was found", [
        *search_blocks(best.search, best.sense),
        Picture("search", "The population's progress, before the final polish."),
        Picture("convergence", f"The estimate of mean {word} as replications grow."),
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
