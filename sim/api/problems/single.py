"""The best policy for one scenario."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from lotsim.api.problems.base import BuildTrial, EstimatesAtLevel, Solution, search_all_decisions
from lotsim.errors import InfeasibleError
from lotsim.execution import Executor
from lotsim.figures import PLAN_FIGURES
from lotsim.layout import CASH_RISKS
from lotsim.loading.bounds import schedule_lists, search_variables
from lotsim.loading.case import Case
from lotsim.notes import Note, Weight
from lotsim.results.cases import value_of
from lotsim.results.run import Run
from lotsim.search.constraints import Constraint, parse_constraints
from lotsim.search.figures import bare, is_simulated, measure_named
from lotsim.search.holdout import HoldoutEstimates
from lotsim.search.space import Point, Variable
from lotsim.search.trials import ScenarioTrial


@dataclass(frozen=True)
class SingleProblem:
    case: Case
    constraints: tuple[Constraint, ...]
    symbols: frozenset[str]
    """The names in the constraints that are parameters or decisions."""
    figures: frozenset[str] = frozenset()
    """And those that the model itself derives from a policy."""

    @classmethod
    def of(cls, case: Case, asked: Iterable[str] = ()) -> Self:
        case.require_plain()
        values = case.values | case.parameters
        numbers = {name for name, value in values.items() if isinstance(value, int | float)}
        constraints = parse_constraints([*case.constraints, *asked], sums=True, symbols=numbers)
        names = frozenset().union(*(each.names for each in constraints))
        figures: frozenset[str] = frozenset()
        if others := {
            name for name in names - numbers if name in CASH_RISKS or not measure_named(name)
        }:
            with suppress(InfeasibleError):
                own = case.figures().keys() - PLAN_FIGURES
                figures = frozenset(name for name in others if bare(name) in own)
        return cls(case, constraints, names & numbers, figures)

    def trial(self, policy: Mapping[str, Any]) -> ScenarioTrial:
        case = self.case.with_values(policy)
        values = case.values | case.parameters if self.symbols else {}
        figures = case.figures() if self.figures else {}
        named = {name: float(values[name]) for name in self.symbols}
        return ScenarioTrial(
            case.scenario, named | {name: figures[bare(name)] for name in self.figures}
        )

    def inputs(self, bounds: Mapping[str, Any]) -> tuple[tuple[Variable, ...], Point]:
        variables = search_variables(self.case, bounds)
        now = {variable.name: value_of(self.case, variable.name) for variable in variables}
        return variables, {name: x for name, x in now.items() if isinstance(x, int | float)}

    def solve(
        self,
        run: Run,
        asked: Mapping[str, Any],
        executor: Executor,
        build: BuildTrial | None = None,
    ) -> Solution:
        case = self.case
        variables, start = self.inputs(asked.get("bounds") or {})
        schedule = schedule_lists(case)
        return search_all_decisions(
            build or self.trial, variables, start, self.constraints, run, asked, executor, schedule
        )

    def holdout(self, policy: Mapping[str, Any], estimates: EstimatesAtLevel) -> HoldoutEstimates:
        return HoldoutEstimates(self.trial(policy), estimates)

    def notes(self, holdout: HoldoutEstimates) -> Iterator[Note]:
        """A symbol with the name of a figure hides it, which the user may not have meant."""
        for name in sorted(self.symbols):
            section = (
                "figures" if name in PLAN_FIGURES else "risk" if measure_named(name) else "ledger"
            )
            if name in PLAN_FIGURES or is_simulated(name, holdout.trial.scenario):
                yield Note(
                    f"In the constraints, {name} is your own symbol. For the figure of that name, "
                    f"write {section}.{name}.",
                    "symbol_hides_figure",
                    Weight.CAUTION,
                )
