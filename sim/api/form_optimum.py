"""The policy that a closed form recommends, and what it forgoes against the true best."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lotsim.api.cached_runs import CachedRuns
from lotsim.api.formula import ClosedForm, profit_by_form, signs_in_profit
from lotsim.api.problems import problem_of
from lotsim.errors import InfeasibleError, InputError
from lotsim.estimation.estimate import Estimate
from lotsim.execution import Inline
from lotsim.formulas import Formula
from lotsim.loading.bounds import schedule_decision
from lotsim.loading.case import Case
from lotsim.results.check import FormOptimum
from lotsim.results.run import Run
from lotsim.scenario import Scenario
from lotsim.search.trials import SharedSample, Trial

_TOTALS = ("profit", "cost")


def has_objective(case: Case, stated: Mapping[str, float]) -> bool:
    """Whether a form's figures bear on profit. One for the lot alone recommends nothing."""
    return any(line in _TOTALS or line in signs_in_profit(case.scenario) for line in stated)


def form_optimum(form: ClosedForm, case: Case, run: Run, bounds: Mapping[str, Any]) -> FormOptimum:
    """Both searches keep to `bounds` and to the file's constraints."""
    runs = CachedRuns(run, {"bounds": bounds})
    advised = runs.simulated(recommended(form, case, run, bounds))
    best = runs.best(case, {})
    if best.search.has_failed:
        raise InfeasibleError("No policy was found that meets the constraints.")
    forgone = runs.gain(advised, best)
    if forgone.value < 0 and not forgone.stderr:  # The form's search came closer to the top.
        best, forgone = advised, Estimate.exact(0)
    stated = form.ledger(advised.case)
    ledger = {line: figure.value for line, figure in advised.ledger.items()}
    return FormOptimum(
        policy=advised.policy,
        claimed_profit=profit_by_form(stated, ledger, advised.scenario),
        profit=advised.profit,
        best_policy=best.policy,
        best_profit=best.profit,
        forgone=forgone,
        is_whole=any(total in stated for total in _TOTALS),
        sense=best.sense,
    )


def recommended(form: ClosedForm, case: Case, run: Run, bounds: Mapping[str, Any]) -> Case:
    """The case at the policy that is best by the form, among those that can be run."""
    if schedule_decision(case):
        raise InputError("A closed form cannot choose the times of a schedule.")
    problem = problem_of(case, ())

    def build(policy: Mapping[str, Any]) -> Trial:
        stated = form.ledger(case.with_values(policy))
        return _FormTrial(problem.trial(policy), stated, bool(problem.constraints))

    # A user's function need not be fit for threads or for a cluster.
    policy, outcome = problem.solve(run.unwatched(), {"bounds": bounds}, Inline(), build)
    if not all(each.met for each in outcome.checks):
        raise InfeasibleError("No policy was found that meets the constraints.")
    return case.with_values(policy)


@dataclass(frozen=True)
class _FormTrial:
    """A trial whose objective is the form's. Its constraints stay those of the system."""

    real: Trial
    stated: Mapping[str, float]
    has_constraints: bool

    @property
    def scenarios(self) -> Sequence[Scenario]:
        is_whole = any(total in self.stated for total in _TOTALS)
        return () if is_whole and not self.has_constraints else self.real.scenarios

    def figures(self, formulas: Sequence[Formula], sample: SharedSample) -> Sequence[float]:
        scenario = self.real.scenarios[0]
        lines = ["profit", *(line for line in self.stated if line in signs_in_profit(scenario))]
        asked = [*formulas, *(Formula.of_name(f"ledger.{line}") for line in lines)]
        found = self.real.figures(asked, sample) if self.scenarios else [math.nan] * len(asked)
        ledger = dict(zip(lines, found[len(formulas) :], strict=True))
        if math.isnan(profit := profit_by_form(self.stated, ledger, scenario)):
            raise InfeasibleError("The closed form has no value.")
        return [profit, *found[1 : len(formulas)]]
