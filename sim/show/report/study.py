"""What a study's report holds, in order."""

from collections.abc import Iterator, Mapping
from typing import Any

from lotsim.loading.parts import SCALE
from lotsim.loading.template import words_in
from lotsim.notes import Weight, ranked
from lotsim.results.description import Description
from lotsim.results.result import Result
from lotsim.results.study import Study
from lotsim.results.wording import policy_text, value_text
from lotsim.show.report.page import Picture, render
from lotsim.show.views import audit, backtest, compare
from lotsim.show.views.blocks import Block, Table, Text, notes
from lotsim.show.views.description import item_blocks
from lotsim.show.views.figures import ledger_table, risk_table
from lotsim.show.views.inputs import input_blocks
from lotsim.show.views.result import how_it_was_run, part_blocks, what_follows
from lotsim.show.views.search import goal_blocks, search_blocks
from lotsim.show.views.study import validation_blocks
from lotsim.show.views.variance import variance_table


def page(study: Study, pictures: Mapping[str, bytes]) -> str:
    return render(study, list(sections(study)), pictures)


def sections(study: Study) -> Iterator[tuple[str, list[Block | Picture]]]:
    """Alarms and cautions come first, and remarks last.

    A picture that the study did not draw is left out of the page.
    """
    best = study.best
    assert best.search is not None
    word = best.sense.word
    warnings = [note for note in ranked(best.notes) if note.weight > Weight.REMARK]
    if warnings:
        yield "Read this first", [*notes(warnings)]
    if test := study.backtest:
        yield "On past sales", [
            Text(test.verdict),
            backtest.figures_table(test),
            *input_blocks(test.input_uncertainty, test.sense),
            Picture("backtest", "The replay, against the band in which simulated runs lie."),
            *notes(note for note in test.notes if note not in best.notes),
        ]  # fmt: skip
    yield f"What the policy {'costs' if best.sense.is_cost else 'earns'}", [
        Text(f"The ledger at {policy_text(best.policy)}. {how_it_was_run(best)}"),
        *map(Text, what_follows(best)),
        ledger_table(best),
        *input_blocks(best.input_uncertainty, best.sense, best.per_time),
        *validation_blocks(study),
        Picture("example", "One run over a few cycles: stock above, money below."),
    ]  # fmt: skip
    if study.audit:
        yield "The published figures", [*audit.view(study.audit)[1:]]
    if blocks := part_blocks(best):
        yield "Fuzzy parameters" if best.case.fuzzy else "Item by item", [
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
    is_crisp = best.case.fuzzy and all(each.case.is_plain for each in sweeps)
    yield "What it depends on", [
        *([Text("Here the fuzzy parameters are at their centres.")] if is_crisp else []),
        Picture("neighbours", "Each decision moved alone. A flat curve means that near is enough."),
        Picture("sensitivity", "Each parameter moved alone, with the policy held."),
        *([Text(gaps)] if skipped else []),
    ]  # fmt: skip
    yield "How it was found", [
        *goal_blocks(best.search, best.sense),
        *search_blocks(best.search, best.sense),
        Picture("search", "The population's progress, and each stage's share of the work."),
        Picture("convergence", f"The estimate of mean {word} as replications grow."),
    ]  # fmt: skip
    yield "What was assumed", [*_assumptions(best)]
    if remarks := [note for note in best.notes if note not in warnings]:
        yield "Remarks", [*map(Text, remarks)]


def _assumptions(best: Result) -> Iterator[Block]:
    case, model = best.case, best.case.model
    yield Text(f"The horizon is {best.horizon}.")
    for draw in best.scenario.uncertain:
        yield Text(f"{draw.name or ' and '.join(draw.fields)} is uncertain: {draw.distribution}.")
    formulas = Description(case).formulas
    rows = [
        [name, value_text(x), formulas.get(name, ""), getattr(model.named.get(name), "meaning", "")]
        for name, x in best.parameters.items()
        if not (name.startswith(SCALE) and x == 1)
    ]
    yield Table(["Parameter", "value", "formula", "meaning"], rows, words=(0, 2, 3))
    yield from item_blocks(case)[:1]
    if not model.is_built_in:
        running = dict(best.scenario.formulas())
        stated = [
            [path, text]
            for path, text in _texts(model.fields)
            if (path in running or words_in(text) & {*model.symbols}) and path not in case.settings
        ]
        yield Table(["Field", "formula"], stated, words=(0, 1))


def _texts(table: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, str]]:
    """The fields that a file states as text, by dotted path."""
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _texts(value, f"{above}{name}.")
        elif isinstance(value, str) and name != "kind":
            yield above + name, value
