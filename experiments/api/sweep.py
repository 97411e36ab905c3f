"""Sensitivity: the same case at many values, on common random numbers."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from lotsim.experiments.api.checkpoints import Checkpoints, Outcome
from lotsim.experiments.api.optimize import OptimizeOptions, best_policy, read_search_options
from lotsim.experiments.api.options import AnyModel, Run, changed
from lotsim.experiments.api.output import Output, Plots, Tables, beside, frame
from lotsim.experiments.api.result import describe, simulated_result
from lotsim.experiments.api.variations import Setting, Vary, points_of, read_vary
from lotsim.experiments.views.blocks import Block, settings_text
from lotsim.models.case import Case
from lotsim.models.model import Decision
from lotsim.sim.errors import InputError
from lotsim.sim.estimation.compare import compare
from lotsim.sim.estimation.estimate import Estimate
from lotsim.sim.execution import ClusterError, Executor, Inline

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Point:
    values: dict[str, Any]
    """What differs from the base case; nothing at the base itself."""
    change: float | None
    """In a one-at-a-time sweep, that difference as a share of the base value."""
    policy: dict[str, int | float]
    figures: dict[str, Estimate]
    """Ledger, risk and operations; and `profit_change` from the base, with a paired interval."""
    note: str


@dataclass(frozen=True)
class Sweep(Output):
    case: Case
    """The base case, at its best policy if the sweep re-optimises."""
    run: Run
    varied: tuple[str, ...]
    grid: bool
    search: dict[str, Any] | None
    """What was asked of the searches; None at a fixed policy."""
    base: Point
    points: tuple[Point, ...]
    resumed: int = field(compare=False)
    """How many points were found already saved."""

    @property
    def title(self) -> str:
        """The model, and the decisions that hold at every point."""
        if self.search is not None:
            return f"{self.case.name}, re-optimised"
        held = {name: x for name, x in self.case.policy.items() if name not in self.varied}
        return f"{self.case.name} at {settings_text(held, 4)}" if held else self.case.name

    def along(self, name: str) -> list[Point]:
        """The points that vary this name and could be run."""
        return [point for point in self.points if name in point.values and point.figures]

    def view(self) -> list[Block]:
        from lotsim.experiments.views.analyses import sweep_view

        return sweep_view(self)

    def _content(self) -> dict[str, Any]:
        found = {
            name: getattr(self, name) for name in ("varied", "grid", "search", "base", "points")
        }
        return {"kind": "sweep", **describe(self.case), **self.run.settings, **found}

    def _tables(self) -> Tables:
        return {"sweep": self._long_table}

    def _long_table(self) -> "pd.DataFrame":
        now = {"horizon": str(self.case.horizon)} | self.case.parameters | self.case.values
        records = []
        for number, point in enumerate((self.base, *self.points)):
            head = {"point": number, "varied": ", ".join(point.values), "change": point.change}
            names = {name: now.get(name) for name in self.varied} | point.values | point.policy
            figures = {name: asdict(figure) for name, figure in point.figures.items()}
            for name, figure in (figures or {"profit": {}}).items():
                columns = head | {"figure": name} | _NO_FIGURE | figure | {"note": point.note}
                records.append(head | beside(names, columns))
        table = frame(records)
        for name in self.varied:  # Parquet wants one type in a column.
            if name in table and table[name].dtype == object:
                table[name] = table[name].astype("string")
        return table

    def _plots(self) -> Plots:
        from lotsim.experiments.plots.sweeps import plot_lines, plot_tornado

        plots: Plots = {"lines": lambda: plot_lines(self)}
        if not self.grid:
            plots["tornado"] = lambda: plot_tornado(self)
        return plots if any(point.figures for point in self.points) else {}


_NO_FIGURE = dict.fromkeys(("value", "stderr", "low", "high"))


def sweep(
    model: AnyModel,
    vary: Vary = None,
    *,
    grid: bool = False,
    reoptimize: bool = False,
    checkpoints: str | Path | None = None,
    **options: Unpack[OptimizeOptions],
) -> Sweep:
    """Vary names one at a time, or all together on a `grid`.

    `vary` maps each name to values or percentages, as in `{"P": [80, 95], "C1": ["-20%"]}`. A bare
    name moves by 10% and 20% each way, as every number does by default; a switch takes each of its
    values. `reoptimize` searches anew at each point, with the keywords of `optimize`. Each point is
    saved in the folder `checkpoints` as it comes, and is not run again.
    """
    case, run, asked = read_search_options(model, options)
    if asked and not reoptimize:
        raise InputError(f"{', '.join(asked)}: a sweep searches only with --reoptimize.")
    lists, store = read_vary(case, vary), Checkpoints(checkpoints)
    points_of(case, lists, grid)
    search = asked if reoptimize else None
    with run.executor() as executor:
        task = _Task(case, replace(run, progress=None, scheduler=None), search)
        base = store.find(task.request(())) or task.evaluate((), executor)
        store.keep(task.request(()), base)
        task = replace(task, base=case.with_values(base.policy))
        settings = points_of(task.base, lists, grid)
        outcomes = [store.find(task.request(point)) for point in settings]
        missing = [place for place, outcome in enumerate(outcomes) if outcome is None]
        resumed = len(settings) - len(missing)
        run.report(resumed, len(settings))
        results = _evaluate_all(task, [settings[place] for place in missing], executor)
        for done, (place, outcome) in enumerate(zip(missing, results, strict=True), resumed + 1):
            store.keep(task.request(settings[place]), outcome)
            outcomes[place] = outcome
            run.report(done, len(settings))
    points = (
        Point({s.name: s.value for s in point}, None if grid else point[0].change, **vars(outcome))
        for point, outcome in zip(settings, outcomes, strict=True)
    )
    origin = Point({}, None if grid else 0.0, **vars(base))
    return Sweep(task.base, run, tuple(lists), grid, search, origin, tuple(points), resumed)


@dataclass(frozen=True)
class _Task:
    """All that a worker needs to run any point."""

    base: Case
    run: Run
    search: dict[str, Any] | None

    def request(self, point: tuple[Setting, ...]) -> dict[str, Any]:
        """All that the point's outcome depends on."""
        request = describe(self.base) | self.run.settings | {"search": self.search}
        if not self.base.model.package:
            request["scenario"] = self.base.scenario.model_dump(mode="json")
            request["decisions"] = [(d.field, d.low, d.high) for d in self.base.model.decisions]
        return request | {"changes": {setting.name: setting.value for setting in point}}

    def attempt(self, point: tuple[Setting, ...], executor: Executor) -> Outcome:
        try:
            return self.evaluate(point, executor)
        except ClusterError:
            raise
        except InputError as error:
            return Outcome({}, {}, str(error))

    def evaluate(self, point: tuple[Setting, ...], executor: Executor) -> Outcome:
        changes = {setting.name: setting.value for setting in point}
        case, note = changed(self.base, changes), ""
        policy = case.policy
        if self.search is not None:
            bounds = {k: v for k, v in self.search.get("bounds", {}).items() if k not in changes}
            for name, value in changes.items():
                if isinstance(case.model.named.get(name), Decision):
                    bounds[name] = (value, value)
            best = best_policy(case, self.run, self.search | {"bounds": bounds}, executor)
            case, policy = best.case, best.policy
            note = "" if best.search and best.search.feasible else best.notes[0]
        # The base is held against itself, which gives it a change of exactly zero.
        scenarios = [(self.base if point else case).scenario, case.scenario]
        found = compare(scenarios, executor=executor, **self.run.settings)
        result = simulated_result(case, found.estimates[1], self.run.seed, self.run.engine)
        change = {"profit_change": found.differences[0].ledger["profit"]}
        return Outcome(policy, change | result.all_figures(), note)


def _evaluate_all(
    task: _Task, points: list[tuple[Setting, ...]], executor: Executor
) -> Iterator[Outcome]:
    """Workers take whole points if there are enough to go round, and share each one if not."""
    if len(points) >= executor.workers:
        return executor.map(partial(task.attempt, executor=Inline()), points)
    return (task.attempt(point, executor) for point in points)
