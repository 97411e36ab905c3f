"""Holding the simulator to exact values, and the papers to both."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, Unpack

from lotsim.api.agreement import ExactClaims
from lotsim.api.audit import audit
from lotsim.api.optimize import best_policy
from lotsim.api.options import CASE_KEYWORDS, AnyModel, given_options, read_options
from lotsim.columns import LEDGER_LINES
from lotsim.errors import InputError, NoExactValue
from lotsim.estimation.results import Estimates
from lotsim.estimation.run import estimate
from lotsim.execution import Executor
from lotsim.loading.case import Case, resolve
from lotsim.loading.catalog import BUILT_IN, folder_of
from lotsim.loading.published import PAPERS, PublishedRow, published_rows
from lotsim.notes import Note
from lotsim.options import Options
from lotsim.results.audit import Audit
from lotsim.results.run import Run
from lotsim.results.validate import PolicyWorth, Validation, ValidationRow
from lotsim.results.verdicts import Verdict
from lotsim.results.wording import settings_text
from lotsim.scenario.scales import typical_cycle
from lotsim.signatures import names_its_options

_REPS = 16_384  # Four times the usual number, which halves the sampling error.
_PATH_CYCLES = 2.6  # a fixed horizon that ends with stock in hand


class _ValidatedCase(NamedTuple):
    found: Estimates
    exact: dict[str, float]
    """Empty if the case has no exact value."""
    verdicts: list[Verdict]

    @property
    def differing(self) -> list[str]:
        return [each.figure for each in self.verdicts if not each.holds]


@names_its_options
def validate(model: AnyModel | None = None, **options: Unpack[Options]) -> Validation | Audit:
    """Compare published figures, exact values and simulation. The model decides which.

    - A built-in paper, or None for all five: each published figure is set beside the paper's
      printed formula, the exact value and the simulated one. Returns a `Validation`.
    - A file with `[[published]]` rows: each figure is compared with what its policy really gives,
      and each policy with the best. Other conventions are tried on figures that do not hold.
      Returns an `Audit`.
    - Any other model, or a paper's with changed values: its simulated ledger is compared with the
      exact one. Returns a `Validation`.
    """
    is_changed = any(name in CASE_KEYWORDS for name in given_options(options, Options))
    if model is None and is_changed:
        raise InputError("To validate changed parameters or a policy, name the model too.")
    papers = [name for name in PAPERS if model in (None, name) and not is_changed]
    if isinstance(model, str) and model in BUILT_IN and not is_changed:
        options = options | getattr(folder_of(model), "EXACT_CASE", {})  # type: ignore[assignment]
    own, run = read_options(PAPERS[0] if model is None else model, options, reps=_REPS)
    if own.model.published:
        return audit(own, run)

    published = [(name, row) for name in papers for row in published_rows(name)]
    cases = [_case_of(name, row) if row.policy else None for name, row in published]
    headlines = [
        (row, case)
        for (_, row), case in zip(published, cases, strict=True)
        if case and row.headline and row.quantity == "profit"
    ]
    # Nothing is random on a fixed horizon, so there a small error in any line cannot hide.
    paths = [
        resolve(case, horizon=_PATH_CYCLES * typical_cycle(case.scenario)) for _, case in headlines
    ]
    distinct = list(dict.fromkeys(filter(None, [*cases, *paths] if papers else [own])))
    with run.executor() as executor:
        validated = _validate_all(distinct, run, executor)
        worth = tuple(_worth(headlines, run, executor))

    rows = [
        _published_row(name, row, validated[case] if case else None)
        for (name, row), case in zip(published, cases, strict=True)
    ]
    disagreements = tuple(
        _disagreement(case, verdict)
        for case, each in validated.items()
        for verdict in each.verdicts
        if not verdict.holds
    )
    verdicts = tuple(verdict for each in validated.values() for verdict in each.verdicts)
    rows = rows or list(_own_rows(own, validated[own]))
    return Validation(run, tuple(rows), worth, len(verdicts), disagreements, verdicts)


def _disagreement(case: Case, verdict: Verdict) -> Note:
    text = (
        f"{case.name} with {settings_text(_changes(case) | case.policy)} over {case.horizon}: "
        f"{verdict.figure} is {verdict.simulated.value:.8g} by simulation and "
        f"{verdict.claimed:.8g} exactly."
    )
    return Note(text, "differs_from_exact")


def _case_of(name: str, row: PublishedRow) -> Case:
    return resolve(name, set=row.overrides, policy=row.policy, horizon=row.horizon)


def _validate_all(cases: list[Case], run: Run, executor: Executor) -> dict[Case, _ValidatedCase]:
    """Workers take whole cases, or share the replications of a lone one."""
    simulate, scenarios = partial(estimate, **run.settings), [case.scenario for case in cases]
    simulated = (
        executor.map(simulate, scenarios)
        if len(cases) > 1
        else map(partial(simulate, executor=executor, progress=run.progress), scenarios)
    )
    validated = {}
    for case, found in zip(cases, simulated, strict=True):
        exact = {}
        with suppress(NoExactValue):
            exact = case.exact()
        verdicts = ExactClaims(case, exact).verdicts(found, len(cases) * len(LEDGER_LINES))
        validated[case] = _ValidatedCase(found, exact, verdicts)
        run.report(len(validated), len(cases))
    return validated


def _worth(
    headlines: list[tuple[PublishedRow, Case]], run: Run, executor: Executor
) -> Iterator[PolicyWorth]:
    optima: dict[str, Case] = {}
    for done, (row, case) in enumerate(headlines):
        run.report(done, len(headlines))
        system = f"{case.name} {case.parameters}"
        if system not in optima:
            optima[system] = best_policy(case, run.unwatched(), {}, executor).case
        best = optima[system]
        real, most = case.exact()["profit"], best.exact()["profit"]
        yield PolicyWorth(
            case.name, _changes(case), case.policy, row.published, real, best.policy, most
        )


def _changes(case: Case) -> dict[str, Any]:
    defaults = case.model.defaults
    return {name: value for name, value in case.parameters.items() if value != defaults.get(name)}


def _published_row(model: str, row: PublishedRow, result: _ValidatedCase | None) -> ValidationRow:
    findings = {
        "the paper gives no solution": result is None,
        "reproduced": row.reproduced is True,
        "not reproduced by the printed formula": row.reproduced is False,
        "infeasible policy": row.infeasible,
    }
    verdict = [words for words, holds in findings.items() if holds]
    exact, simulated, agrees = row.exact_quantity, None, None
    if result and row.quantity in LEDGER_LINES:
        exact, simulated = result.exact[row.quantity], result.found.ledger[row.quantity]
        agrees = not result.differing
        verdict.append(_agreement(result.differing))
    return ValidationRow(
        model=model,
        table=row.table,
        case=row.case,
        parameters=row.overrides,
        policy=row.policy,
        quantity=row.quantity,
        published=row.published,
        printed=row.printed,
        exact=exact,
        simulated=simulated,
        reproduced=row.reproduced,
        infeasible=row.infeasible,
        agrees=agrees,
        verdict="; ".join(verdict),
        note=row.note,
    )


def _own_rows(case: Case, result: _ValidatedCase) -> Iterator[ValidationRow]:
    for line, figure in result.found.ledger.items():
        differs = line in result.differing
        if figure.value or differs or line == "profit":
            yield ValidationRow(
                model=case.name,
                parameters=_changes(case),
                policy=case.policy,
                quantity=line,
                exact=result.exact.get(line),
                simulated=figure,
                agrees=not differs if result.exact else None,
                verdict=_agreement([line] * differs) if result.exact else "no exact value",
                note=f"horizon {case.horizon}",
            )


def _agreement(differing: list[str]) -> str:
    return f"SIMULATION DIFFERS on {', '.join(differing)}" if differing else "simulation agrees"
