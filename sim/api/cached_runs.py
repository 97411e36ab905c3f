"""The runs and searches behind a verdict on a paper, each made once."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from lotsim.api.compare import compare
from lotsim.api.estimates import estimate_case
from lotsim.api.optimize import optimize
from lotsim.api.problems import problem_of
from lotsim.api.simulate import simulate
from lotsim.array_types import Floats
from lotsim.errors import InputError
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.results import Estimates
from lotsim.estimation.shares import SERVICE_RATIOS
from lotsim.estimation.summary import risk_figures, sample_of
from lotsim.estimation.sums import pooled_share
from lotsim.estimation.totals import estimate_parts
from lotsim.loading.case import Case
from lotsim.notes import Note
from lotsim.results.result import Result
from lotsim.results.run import Run


def _key(case: Case, *more: object) -> tuple[Case, str]:
    """Cases with one policy have one hash, and are slow to compare. The text sets them apart."""
    return case, repr((case.values, case.settings, more))


class CachedRuns:
    """Makes each run and each search once, all on the same random numbers."""

    def __init__(self, run: Run, asked: Mapping[str, Any]) -> None:
        where = {"workers": run.workers, "scheduler": run.scheduler, "progress": False}
        self.options: dict[str, Any] = run.settings | where
        self.run, self.asked = run, asked
        self._runs: dict[tuple[Case, str], Result] = {}
        self._searches: dict[tuple[Case, str], Result] = {}
        self._failed: dict[tuple[Case, str], InputError] = {}
        self._errors: dict[Case, dict[str, Floats]] = {}
        self._changed: dict[tuple[Case, str], Case] = {}

    @property
    def optima(self) -> list[Result]:
        return [best for (_, held), best in self._searches.items() if held == "{}"]

    @property
    def results(self) -> list[Result]:
        return [*self._runs.values(), *self._searches.values()]

    def changed(self, case: Case, values: Mapping[str, Any]) -> Case:
        if not values:
            return case
        if (key := _key(case, values)) not in self._changed:
            self._changed[key] = case.with_values(values)
        return self._changed[key]

    def simulated(self, case: Case) -> Result:
        if (result := self._runs.get(key := _key(case))) is None:
            # Build the scenario here, so that a policy that cannot be run raises InfeasibleError.
            _ = case.nominal.scenario
            result = self._runs[key] = simulate(case, keep_rows=False, **self.options)
        return result

    def best(self, system: Case, held: Mapping[str, float]) -> Result:
        """The best policy among those that have the `held` values."""
        key = (system, repr(dict(held)))
        if key in self._failed:
            raise self._failed[key]
        if key not in self._searches:
            bounds = {**self.asked.get("bounds", {}), **{k: (x, x) for k, x in held.items()}}
            options: dict[str, Any] = {**self.options, **self.asked, "bounds": bounds}
            try:
                self._searches[key] = optimize(system.with_values(held), **options)
            except InputError as error:
                self._failed[key] = error
                raise
        return self._searches[key]

    def gain(self, stated: Result, best: Result) -> Estimate:
        if not (stated.is_random or best.is_random):
            return Estimate.exact(best.profit.value - stated.profit.value)
        return compare(stated.case, best.case, **self.options).differences[0].ledger["profit"]

    def batch_errors(self, case: Case) -> dict[str, Floats]:
        """Each batch's term in the error of each figure, which shows how figures move together."""
        if case not in self._errors:
            with self.run.executor() as executor:
                found = estimate_case(case, self.run.unwatched(), executor, keep_rows=True)
            assert found.rows is not None
            level = found.risk.level
            figures = risk_figures(sample_of(found.rows, found.sampling, level), level)
            figures |= {name: pooled_share(x, found.means) for name, x in SERVICE_RATIOS.items()}
            figures |= found.cash | found.means
            errors = {name: each.errors for name, each in figures.items()}
            self._errors[case] = errors | {"cost": -errors["profit"]}
        return self._errors[case]

    def broken_constraints(self, case: Case) -> list[Note]:
        problem = problem_of(case, self.asked.get("constraints", ()))

        @cache
        def estimates(level: float | None) -> Estimates:
            settings = replace(self.run, level=level or self.run.level).settings
            return estimate_parts(case.scenarios(), keep_rows=False, **settings)

        holdout = problem.holdout({}, estimates)
        return [
            Note(f"It breaks {each.constraint}, with {each.left.value:.6g}.", "constraint_broken")
            for each in map(holdout.verdict, problem.constraints)
            if each.slack_interval[1] < 0
        ]
