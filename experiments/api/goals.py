"""A case as a search sees it: its constraints, its trials, and a winner's figures afresh."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from lotsim.experiments.results.cases import value_of
from lotsim.experiments.results.run import Run
from lotsim.models.bounds import schedule_decision, search_variables
from lotsim.models.case import Case
from lotsim.sim.errors import InfeasibleError
from lotsim.sim.estimation.estimate import Estimate
from lotsim.sim.estimation.results import Estimates
from lotsim.sim.execution import Executor
from lotsim.sim.figures import PLAN_FIGURES
from lotsim.sim.formulas import Formula
from lotsim.sim.search.constraints import Constraint, parse_constraints
from lotsim.sim.search.figures import (
    bare,
    is_simulated,
    measure_named,
    stated_figure,
)
from lotsim.sim.search.outcome import SearchOutcome
from lotsim.sim.search.run import search
from lotsim.sim.search.schedule import search_schedule
from lotsim.sim.search.space import Space
from lotsim.sim.search.trials import Build, Single


@dataclass(frozen=True)
class Goals:
    """The constraints of a search, from the case's file and from the caller."""

    case: Case
    constraints: tuple[Constraint, ...]
    symbols: frozenset[str]
    """The names in them that are parameters or decisions."""
    figures: frozenset[str]
    """And those that the model itself derives from a policy."""

    @classmethod
    def of(cls, case: Case, asked: Iterable[str] = ()) -> "Goals":
        if case.layers:
            raise case.layers.refusal()
        values = case.values | case.parameters
        numbers = {name for name, value in values.items() if isinstance(value, int | float)}
        texts = [*case.constraints, *asked]
        constraints = parse_constraints(texts, sums=True, symbols=numbers)
        names = frozenset().union(*(each.names for each in constraints))
        figures: frozenset[str] = frozenset()
        if others := {name for name in names - numbers if not measure_named(name)}:
            with suppress(InfeasibleError):
                own = case.figures().keys() - PLAN_FIGURES
                figures = frozenset(name for name in others if bare(name) in own)
        return cls(case, constraints, names & numbers, figures)

    def trial(self, policy: Mapping[str, Any]) -> Single:
        case = self.case.with_values(policy)
        values = case.values | case.parameters if self.symbols else {}
        figures = case.figures() if self.figures else {}
        named = {name: float(values[name]) for name in self.symbols}
        return Single(case.scenario, named | {name: figures[bare(name)] for name in self.figures})

    def search(
        self, run: Run, asked: Mapping[str, Any], executor: Executor, build: Build | None = None
    ) -> tuple[dict[str, Any], SearchOutcome]:
        """The best policy, and how it was found. `build` takes the place of `trial`."""
        case, settings = self.case, dict(asked)
        trial: Callable[[Mapping[str, Any]], Any] = build or self.trial
        variables = search_variables(case, settings.pop("bounds", None) or {})
        now = {variable.name: value_of(case, variable.name) for variable in variables}
        settings |= {
            "constraints": self.constraints,
            "start": {name: x for name, x in now.items() if isinstance(x, int | float)},
            "seed": run.seed,
            "sampling": run.sampling,
            "engine": run.engine,
            "control_variates": run.control_variates,
            "executor": executor,
            "progress": run.progress,
        }
        if (name := schedule_decision(case)) is None:
            outcome = search(trial, Space(variables), **settings)
            return outcome.policy, outcome
        times, outcome = search_schedule(
            lambda times, others: trial({**others, name: times}),
            case.values[name],
            variables,
            **settings,
        )
        return {name: times, **outcome.policy}, outcome

    def notes(self, trial: Single) -> list[str]:
        """A name with two meanings must not be read the wrong way in silence."""
        notes = []
        for name in sorted(self.symbols):
            section = (
                "figures" if name in PLAN_FIGURES else "risk" if measure_named(name) else "ledger"
            )
            if name in PLAN_FIGURES or is_simulated(name, trial.scenario):
                notes.append(
                    f"In the constraints, {name} is your own symbol. For the figure of that name, "
                    f"write {section}.{name}."
                )
        return notes


@dataclass(frozen=True)
class Afresh:
    """One policy's figures, on random numbers that did not choose it."""

    trial: Single
    estimates: Callable[[float | None], Estimates]
    """At a tail's level, or at any."""

    def of(self, formula: Formula) -> Estimate:
        figures = {name: self.named(name) for name in formula.names}
        if formula.tree.op == "name":
            return figures[formula.tree.name]
        return _combined(formula.evaluate, figures)

    def named(self, name: str) -> Estimate:
        if name in self.trial.symbols:
            return Estimate.exact(self.trial.symbols[name])
        if not is_simulated(name, self.trial.scenario):
            return Estimate.exact(stated_figure(name, self.trial.scenario))
        measure = measure_named(name)
        figures = self.estimates(measure.level if measure and measure.rarity < 1 else None).figures
        if measure and measure.name == "mean-sd":
            weight, both = measure.setting or 0, {k: figures[k] for k in ("profit", "sd")}
            return _combined(lambda x: x["profit"] - weight * x["sd"], both)
        key = {"mean": "profit"}.get(measure.name, measure.name) if measure else bare(name)
        if key in figures:
            return figures[key]
        return _combined(lambda x: -x["profit"], {"profit": figures["profit"]})  # cost

    def surprises(self, constraints: Sequence[Constraint]) -> list[str]:
        """A sentence for each constraint that is now clearly broken."""
        notes = []
        for each in constraints:
            left, right = self.of(each.left), self.of(each.right)
            kindest = (left.low, right.high) if each.at_most else (left.high, right.low)
            if (left.stderr or right.stderr) and each.slack(*kindest) < 0:
                notes.append(
                    f"On fresh random numbers the policy breaks {each}, with {left.value:.6g}. "
                    "Search again with more search_reps, or a slightly tighter limit."
                )
        return notes


def _combined(
    function: Callable[[Mapping[str, float]], float], figures: Mapping[str, Estimate]
) -> Estimate:
    """A function of several figures. Errors are added, which is safe however they are related."""
    values = {name: figure.value for name, figure in figures.items()}
    value = float(function(values))
    stderr = below = above = 0.0
    for name, figure in figures.items():
        step, *ends = (
            float(function(values | {name: moved})) - value
            for moved in (figure.value + figure.stderr, figure.low, figure.high)
        )
        stderr += abs(step) if math.isfinite(step) else 0
        below += min([0, *filter(math.isfinite, ends)])
        above += max([0, *filter(math.isfinite, ends)])
    return Estimate(value, stderr, value + below, value + above)
