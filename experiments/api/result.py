"""The result that `simulate`, `exact` and `optimize` share."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from lotsim import __version__
from lotsim.experiments.api.output import Output, Plots, Tables, beside, frame
from lotsim.experiments.views.blocks import Block
from lotsim.models.analytic import NoExactValue
from lotsim.models.case import Case, resolve
from lotsim.sim.columns import COLUMN_NAMES
from lotsim.sim.engine import Engine
from lotsim.sim.errors import InputError
from lotsim.sim.estimation.estimate import Estimate
from lotsim.sim.estimation.replicate import Processes
from lotsim.sim.estimation.results import Estimates, Operations, Risk
from lotsim.sim.estimation.run import estimate
from lotsim.sim.estimation.sampling import Sampling
from lotsim.sim.execution import open_executor
from lotsim.sim.scenario import Cycle, LongRun, Scenario
from lotsim.sim.scenario.distributions import Floats
from lotsim.sim.scenario.document import DecisionRange
from lotsim.sim.search.outcome import Generation

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS_IN_A_FOLDER = 10**6


@dataclass(frozen=True)
class Limit:
    """A constraint of a search, and the chosen policy's figure on fresh random numbers."""

    constraint: str
    figure: Estimate
    met: bool
    """As the search judged it."""


@dataclass(frozen=True)
class Search:
    """What was asked of a search, and how it went."""

    method: str
    objective: str
    value: Estimate
    """The objective, on fresh random numbers."""
    feasible: bool
    constraints: tuple[Limit, ...]
    on_bounds: dict[str, str]
    """The decisions at their "lower" or "upper" bound."""
    options: dict[str, Any]
    """The other keywords of `optimize` that repeat the search."""
    evaluations: int
    replications: int
    history: tuple[Generation, ...]


@dataclass(frozen=True, kw_only=True)
class Result(Output):
    """A policy's ledger and risk, with all that is needed to run it again."""

    kind: Literal["simulate", "exact", "optimize"]
    model: str
    parameters: dict[str, Any]
    policy: dict[str, int | float]
    horizon: str
    seed: int | None = None
    reps: int = 0
    sampling: Sampling | None = None
    engine: Engine | None = None
    ledger: dict[str, Estimate]
    risk: Risk | None = None
    operations: Operations | None = None
    search: Search | None = None
    figures: dict[str, float]
    """Numbers that follow from the policy."""
    notes: tuple[str, ...]
    time_unit: str | None
    own_processes: tuple[str, ...] = ()
    """The names of the user's SimPy processes that took part."""
    scenario: Scenario = field(repr=False)
    decisions: dict[str, DecisionRange] | None = field(repr=False)
    """Those of a model that is not built in."""
    version: str = field(default=__version__, repr=False)

    @property
    def profit(self) -> Estimate:
        return self.ledger["profit"]

    @property
    def is_rate(self) -> bool:
        """Whether the ledger is per unit time, and not a total over the horizon."""
        return isinstance(self.scenario.horizon, Cycle | LongRun)

    @property
    def is_random(self) -> bool:
        return self.reps > 1

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that repeat these replications."""
        level = self.risk.level if self.risk else None
        names = ("reps", "seed", "sampling", "engine")
        return {name: getattr(self, name) for name in names} | {"level": level}

    @cached_property
    def case(self) -> Case:
        from lotsim.models.stated import model_from_scenario

        if self.decisions is not None:
            model = model_from_scenario(self.scenario, self.decisions)
            return resolve(replace(model, name=self.model, time_unit=self.time_unit))
        case = resolve(self.model).with_values({**self.parameters, **self.policy})
        horizon = self.scenario.horizon
        return case if case.horizon == horizon else resolve(case, horizon=horizon)

    @cached_property
    def exact(self) -> dict[str, float] | None:
        """The analytic ledger, where the model has one."""
        try:
            return None if self.own_processes else self.case.exact()
        except NoExactValue:
            return None

    @cached_property
    def processes(self) -> Processes:
        if self.own_processes:
            raise InputError(
                f"This result was made with the processes {', '.join(self.own_processes)}, which "
                "a file cannot hold. Call simulate again with them."
            )
        return ()

    @property
    def rows(self) -> "pd.DataFrame":
        """One row a replication. If they were not kept, the same replications are run again."""
        import pandas as pd

        return pd.DataFrame(self._rows, columns=COLUMN_NAMES).reset_index(names="replication")

    @property
    def history(self) -> "pd.DataFrame":
        """One row for each generation of the search."""
        if self.search is None:
            raise InputError("Only the result of optimize has a history.")
        records = (asdict(generation) for generation in self.search.history)
        return frame(
            {"generation": each.pop("number")} | beside(each.pop("policy"), each)
            for each in records
        )

    def all_figures(self) -> dict[str, Estimate]:
        """The ledger, the risk and the operations together."""
        blocks = [vars(block) for block in (self.risk, self.operations) if block]
        return self.ledger | {k: v for block in blocks for k, v in block.items() if k != "level"}

    def sample(self, most: int) -> Floats:
        """The rows, or those of a smaller run if there are more than `most`."""
        return self._rows if self.reps <= most else self._run_again(most)

    @cached_property
    def _rows(self) -> Floats:
        return self._run_again(self.reps)

    def _run_again(self, reps: int) -> Floats:
        if self.kind == "exact":
            raise InputError("An exact value has no replications. Use simulate.")
        settings: dict[str, Any] = self.settings | {"reps": reps, "processes": self.processes}
        with open_executor() as executor:
            rows = estimate(self.scenario, keep_rows=True, executor=executor, **settings).rows
        assert rows is not None
        return rows

    def view(self) -> list[Block]:
        from lotsim.experiments.views.results import result_view

        return result_view(self)

    def _content(self) -> dict[str, Any]:
        names = [name for name, each in self.__dataclass_fields__.items() if each.repr]
        content = {name: getattr(self, name) for name in names}
        decisions = {name: vars(each) for name, each in (self.decisions or {}).items()}
        return {name: value for name, value in content.items() if value is not None} | {
            "version": self.version,
            "seed": self.seed,
            "time_unit": self.time_unit,
            "exact": self.exact,
            "scenario": self.scenario.model_dump(mode="json"),
            "decisions": decisions or None,
        }

    def _tables(self) -> Tables:
        tables: Tables = {"ledger": self._figure_table}
        if 1 < self.reps <= _MOST_ROWS_IN_A_FOLDER:
            tables["replications"] = lambda: self.rows
        return tables | ({"history": lambda: self.history} if self.search else {})

    def _table_for_a_file(self) -> "pd.DataFrame":
        return self.rows if self.kind == "simulate" else self.table

    def _figure_table(self) -> "pd.DataFrame":
        exact = self.exact or {}
        return frame(
            {"figure": name, **asdict(figure), "exact": exact.get(name)}
            for name, figure in self.all_figures().items()
        )

    def _plots(self) -> Plots:
        from lotsim.experiments.plots import profits, searches

        plots: Plots = {"search": lambda: searches.plot_search(self)} if self.search else {}
        if self.is_random:
            plots["distribution"] = lambda: profits.plot_distribution(self)
            if not self.own_processes:
                plots["fan"] = lambda: profits.plot_fan(self)
            plots["convergence"] = lambda: profits.plot_convergence(self)
        return plots


def describe(case: Case) -> dict[str, Any]:
    """The keys with which every JSON result names its case."""
    return {
        "model": case.name,
        "parameters": case.parameters,
        "policy": case.policy,
        "horizon": str(case.horizon),
    }


def result_of(case: Case, notes: tuple[str, ...] = (), **found: Any) -> Result:
    decisions = {
        d.name: DecisionRange.from_data(
            {"field": d.field, "low": d.low, "high": d.high, "integer": d.integer}
        )
        for d in (() if case.model.package else case.model.decisions)
    }
    result = Result(
        **describe(case) | found,
        figures=case.figures(),
        notes=tuple(dict.fromkeys((*notes, *case.notes()))),
        time_unit=case.model.time_unit,
        scenario=case.scenario,
        decisions=decisions or None,
    )
    vars(result)["case"] = case
    return result


def simulated_result(
    case: Case,
    found: Estimates,
    seed: int,
    engine: Engine,
    processes: Processes = (),
    notes: tuple[str, ...] = (),
    **more: Any,
) -> Result:
    result = result_of(
        case,
        (*notes, *found.warnings),
        **{"kind": "simulate"} | more,
        seed=seed,
        engine=engine,
        reps=found.reps,
        sampling=found.sampling,
        ledger=found.ledger,
        risk=found.risk,
        operations=found.operations,
        own_processes=tuple(getattr(each, "__name__", repr(each)) for each in processes),
    )
    vars(result)["processes"] = processes
    if found.rows is not None:
        vars(result)["_rows"] = found.rows
    return result
