"""Policies or scenarios side by side, on common random numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from lotsim.api.assemble import simulated_result
from lotsim.api.estimates import compare_cases, estimate_case
from lotsim.api.input_uncertainty import difference, shifts_of, with_shifts
from lotsim.api.options import AnyModel, changed, read_options
from lotsim.columns import Column
from lotsim.errors import InputError
from lotsim.estimation.compare import Kept
from lotsim.estimation.differences import Difference
from lotsim.estimation.dominance import dominance
from lotsim.estimation.results import Estimates
from lotsim.execution import Executor, Inline
from lotsim.fuzzy.membership import at_centres
from lotsim.loading.case import Case
from lotsim.loading.names import by_name, is_a_row
from lotsim.options import Options, Sampling
from lotsim.results.cases import process_names
from lotsim.results.compare import Comparison
from lotsim.results.result import Result
from lotsim.results.run import Run
from lotsim.results.wording import settings_text
from lotsim.signatures import names_its_options

_MOST_ROWS = 2**17  # of each case, for dominance and the plot: some 25 MB


@names_its_options
def compare(
    model: AnyModel,
    *others: AnyModel | Mapping[str, Any],
    **options: Unpack[Options],
) -> Comparison:
    """Hold each of `others` against the first. Each is a model, or changes to the first.

    Returns a `Comparison`, with the `results` and their paired `differences` from the first.
    Each difference also says whether one case has stochastic `dominance` over the other.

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
        known = _known((model, *others), cases, run)
        found, differences, samples = _compare_with_rows(cases, run, executor, known)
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
    profits = [rows[:, Column.PROFIT] for rows, _ in samples if rows is not None]
    return Comparison(
        _labels(cases),
        tuple(map(with_shifts, results, shifts)),
        tuple(
            replace(gap, dominance=dominance(later, profits[0], _sampling(samples)))
            for gap, later in zip(differences, profits[1:], strict=True)
        ),
        allowed,
        tuple(map(np.sort, profits)),
    )


def _compare_with_rows(
    cases: Sequence[Case], run: Run, executor: Executor, known: Mapping[int, Kept]
) -> tuple[Sequence[Estimates], tuple[Difference, ...], list[Kept]]:
    """As `compare_cases`, with rows of each case. Those of a very large run are a smaller run's."""
    if not all(case.is_plain for case in cases):
        found, differences = compare_cases(cases, run, executor)
        return found, differences, [(x.rows, x.sampling) for x in map(at_centres, found)]
    reps, samples = min(run.reps, _MOST_ROWS), list[Kept]()
    is_whole = reps == run.reps
    for place, case in enumerate(cases):
        rows, sampling = known.get(place, (None, None))
        if rows is None or (len(rows), sampling) != (reps, run.sampling):

            def report(done: int, total: int, place: int = place) -> None:
                run.report(place * reps + done * reps // total, len(cases) * reps)

            own = replace(run, reps=reps, progress=report if is_whole else None)
            alone = estimate_case(case, own, executor, keep_rows=True)
            rows, sampling = alone.rows, alone.sampling
        samples.append((rows, sampling))
    if not is_whole:
        return *compare_cases(cases, run, executor, known), samples
    # The rows are tallied again in pairs, which needs no worker.
    found, differences = compare_cases(cases, run.unwatched(), Inline(), _paired(samples))
    run.report(len(cases) * reps, len(cases) * reps)
    return found, differences, samples


def _paired(samples: Sequence[Kept]) -> dict[int, Kept]:
    """Rows without a random horizon suit any sampling, and a single row any number of runs."""
    tables = [rows for rows, _ in samples if rows is not None]
    reps, sampling = max(map(len, tables)), _sampling(samples)
    return {
        place: (rows if len(rows) == reps else rows.repeat(reps, axis=0), sampling)
        for place, rows in enumerate(tables)
    }


def _sampling(samples: Sequence[Kept]) -> Sampling:
    return "stratified" if any(each == "stratified" for _, each in samples) else "plain"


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
        own |= {name: "none" for name, value in own.items() if value is None}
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
