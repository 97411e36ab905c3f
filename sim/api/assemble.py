"""Making a `Result` from a case and what was found for it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from lotsim.api.input_uncertainty import left_out_notes
from lotsim.errors import InputError
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.results import Estimates
from lotsim.estimation.totals import Totals, notes_by_item
from lotsim.figures import plan_figures
from lotsim.fuzzy.membership import FuzzyEstimates, at_centres
from lotsim.loading.case import Case
from lotsim.loading.idle_inputs import idle_notes
from lotsim.notes import Note, Weight, ranked
from lotsim.results.cases import case_keys, process_names
from lotsim.results.result import ItemResult, Origin, Result
from lotsim.results.run import Run
from lotsim.scenario import Scenario

_SIGNED_DISTANCES = Note(
    "The ledger and the measures are signed distances over the fuzzy parameters. Every "
    "other figure of risk, operations or the plan is that at their centres.",
    "fuzzy_figures",
    Weight.REMARK,
)


def simulated_result(
    case: Case, found: Estimates, run: Run, notes: Iterable[str] = (), **more: Any
) -> Result:
    """`found` is what `estimate_case` or `compare_cases` gave. `more` are fields of the result."""
    parts = case.parts()
    first = next(iter(parts.values()))
    if isinstance(totals := at_centres(found), Totals):
        items = {name: _item_result(parts[name], each) for name, each in totals.items.items()}
        more["by_item"], figures = items, dict[str, float]()
        notes = (*notes, *_total_notes(case, first.scenario, found, totals, items))
    else:
        figures, own = _figures_and_notes(first)
        notes = (*notes, *found.warnings, *own)
    if isinstance(found, FuzzyEstimates):
        more["fuzzy"], notes = found.membership, (*notes, _SIGNED_DISTANCES)
    return _result(
        case,
        first.scenario,
        notes,
        **{"kind": "simulate"} | more,
        figures=figures,
        seed=run.seed,
        engine="simpy" if case.processes else run.engine,
        reps=found.reps,
        sampling=found.sampling,
        ledger=found.ledger,
        risk=found.risk,
        control_variates=run.control_variates,
        controls=found.controls,
        operations=found.operations,
        own_processes=process_names(case),
        origin=Origin(case, run, found.rows),
    )


def exact_result(case: Case) -> Result:
    ledger = {line: Estimate.exact(value) for line, value in case.exact().items()}
    figures, notes = _figures_and_notes(case)
    return _result(
        case,
        case.scenario,
        notes,
        kind="exact",
        ledger=ledger,
        figures=figures,
        origin=Origin(case),
    )


def policy_figures(case: Case) -> dict[str, float]:
    """What follows from the policy. A user's process may act against the plan, so it has none."""
    own, plan = case.figures(), {} if case.processes else plan_figures(case.scenario)
    return own | {name: value for name, value in plan.items() if name not in own}


def _result(case: Case, scenario: Scenario, notes: Iterable[str], **fields: Any) -> Result:
    return Result(
        **case_keys(case) | fields,
        notes=ranked((*notes, *idle_notes(case), *left_out_notes(case))),
        time_unit=case.model.time_unit,
        scenario=scenario,
        decisions=case.model.decision_ranges() or None,
        definition=case.record(),
    )


def _figures_and_notes(part: Case) -> tuple[dict[str, float], list[Note]]:
    try:
        return policy_figures(part), part.part_notes()
    except InputError as error:  # The result stands without the plan's figures.
        text = f"The lot and the plan's other figures could not be found: {error}"
        return part.figures(), [Note(text, "no_plan_figures", Weight.REMARK), *part.part_notes()]


def _item_result(part: Case, found: Estimates) -> ItemResult:
    policy = {name: x for name, x in part.policy.items() if part.model.named[name].per_item}
    figures, notes = _figures_and_notes(part)
    operations, ranked_notes = found.operations.figures, ranked((*found.warnings, *notes))
    return ItemResult(policy, figures, found.ledger, found.risk, operations, ranked_notes)


def _total_notes(
    case: Case, first: Scenario, found: Estimates, totals: Totals, items: Mapping[str, ItemResult]
) -> Iterator[str]:
    assert case.model.items
    yield from notes_by_item({name: item.notes for name, item in items.items()})
    repeated = notes_by_item({name: each.warnings for name, each in totals.items.items()})
    yield from (warning for warning in found.warnings if warning not in repeated)
    yield from case.model.items.notes
    if shared := [name for name, line in first.lines.items() if line.shared]:
        text = f"The total includes {', '.join(shared)}, which no item's own figures do."
        yield Note(text, "shared_lines", Weight.REMARK)
    if len(items) > 1:
        text = "Peak cash need is the sum of the items' own, with no credit for staggering."
        yield Note(text, "summed_peaks", Weight.REMARK)
