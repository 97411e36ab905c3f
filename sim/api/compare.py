"""Policies or scenarios side by side, on common random numbers."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from lotsim.api.assemble import simulated_result
from lotsim.api.estimates import compare_cases
from lotsim.api.input_uncertainty import difference, shifts_of, with_shifts
from lotsim.api.options import AnyModel, changed, read_options
from lotsim.errors import InputError
from lotsim.estimation.compare import Kept
from lotsim.loading.case import Case
from lotsim.loading.names import by_name, is_a_row
from lotsim.options import Options
from lotsim.results.cases import process_names
from lotsim.results.compare import Comparison
from lotsim.results.result import Result
from lotsim.results.run import Run
from lotsim.results.wording import settings_text
from lotsim.signatures import names_its_options


@names_its_options
def compare(
    model: AnyModel,
    *others: AnyModel | Mapping[str, Any],
    **options: Unpack[Options],
) -> Comparison:
    """Hold each of `others` against the first. Each is a model, or changes to the first.

    Returns a `Comparison`, with the `results` and their paired `differences` from the first.

    >>> found = compare("credit-epq", {"T": 3}, policy={"T": 5.02})
    >>> found.differences[0].ledger["profit"].low > 0
    True
    """
    base, run = read_options(model, options)
    cases = [base]
    for other in others:
        if isinstance(other, Mapping) or is_a_row(other):
            cases.append(changed(base, by_name("set", other)))
        elif isinstance(other, list | tuple) or hasattr(other, "shape"):
            raise InputError(
                f"compare takes each case as an argument of its own, not in this "
                f'{type(other).__name__}: compare(model, {{"T": 3}}, {{"T": 4}}). For a case from '
                'each row of a table, write compare(model, *table.to_dict("records")).'
            )
        else:
            cases.append(read_options(other, options)[0])
    if len(cases) < 2:
        raise InputError(
            "There is nothing to compare. Give a second model, a second policy, or other changes, "
            "as in --against T=3."
        )
    with run.executor() as executor:
        found, differences = compare_cases(
            cases, run, executor, _known((model, *others), cases, run)
        )
        results = tuple(simulated_result(*each, run) for each in zip(cases, found, strict=True))
        shifts = [shifts_of(result, executor) for result in results]
    if len({result.is_rate for result in results}) > 1:
        raise InputError(
            "A value per unit time cannot be compared with a total over a horizon. Give the same "
            "kind of horizon to all."
        )
    allowed = tuple(
        difference(gap.ledger["profit"].value, later, shifts[0])
        for gap, later in zip(differences, shifts[1:], strict=True)
    )
    return Comparison(
        _labels(cases), tuple(map(with_shifts, results, shifts)), differences, allowed
    )


def _known(models: Sequence[object], cases: Sequence[Case], run: Run) -> dict[int, Kept]:
    """The rows of those models that are results of the very runs now asked for."""
    return {
        place: (model.origin.rows, model.sampling)
        for place, (model, case) in enumerate(zip(models, cases, strict=True))
        if isinstance(model, Result) and model.origin.case == case and model.seed == run.seed
    }


def _labels(cases: list[Case]) -> tuple[str, ...]:
    """What sets each case apart."""
    names = [case.name for case in cases]
    facts = [case.parameters | case.policy | {"horizon": str(case.horizon)} for case in cases]
    for case, own in zip(cases, facts, strict=True):
        own["processes"] = "+".join(process_names(case)) or "none"
    labels = []
    for name, own in zip(names, facts, strict=True):
        alike = [fact for other, fact in zip(names, facts, strict=True) if other == name]
        apart = {k: v for k, v in own.items() if any(fact.get(k) != v for fact in alike)}
        prefix = name if len(set(names)) > 1 or not apart else ""
        labels.append(f"{prefix} {settings_text(apart)}".strip())
    if len(set(labels)) < len(labels):
        return tuple(f"{number}: {label}" for number, label in enumerate(labels, 1))
    return tuple(labels)
