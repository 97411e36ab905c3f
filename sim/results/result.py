"""The result that `simulate`, `exact` and `optimize` share."""

import math
import warnings
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from lotsim.array_types import Floats
from lotsim.errors import InputError, NoExactValue
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.means import Controls
from lotsim.estimation.replicate import Processes
from lotsim.estimation.results import Estimates, Operations, Risk
from lotsim.estimation.sampling import batch_edges
from lotsim.estimation.totals import estimate_parts
from lotsim.fuzzy.membership import Membership
from lotsim.layout import Layout, layout_of
from lotsim.loading.case import Case, case_from_record, resolve
from lotsim.notes import Note
from lotsim.options import Engine, Sampling
from lotsim.results.input_uncertainty import InputUncertainty
from lotsim.results.output import Output, note_details
from lotsim.results.records import beside, estimate_columns, frame
from lotsim.results.run import Run
from lotsim.results.search import Limit as Limit  # Programs and pickles look for it here.
from lotsim.results.search import Search
from lotsim.results.sense import Sense
from lotsim.scenario import Scenario
from lotsim.scenario.document import DecisionRange
from lotsim.version import __version__

if TYPE_CHECKING:
    import pandas as pd

    # For a part that is None only in results of another call, as `risk` is after `exact`. With
    # `X | MaybeNone` a type checker knows the members of X and demands no test for None. Typeshed
    # marks such values in the same way.
    MaybeNone: TypeAlias = Any
else:
    MaybeNone = None

MOST_ROWS_IN_A_FOLDER = 10**6  # About as many as a spreadsheet opens.
# Rows that are made again must repeat a figure to this share of it, or of the largest ledger line.
# Both leave room for another processor's rounding, and are far below any sampling error.
_REPLAY_TOLERANCE, _REPLAY_FLOOR = 1e-7, 1e-9


@dataclass(frozen=True)
class ItemResult:
    """One item's part of a result. The shared lines are not in it."""

    policy: dict[str, Any]
    figures: dict[str, float]
    ledger: dict[str, Estimate]
    risk: Risk
    operations: dict[str, Estimate]
    notes: tuple[Note, ...]


@dataclass(frozen=True, kw_only=True)
class Record:
    """The part of a `Result` that its file holds."""

    kind: Literal["simulate", "exact", "optimize"]
    """The call that made it."""
    model: str
    """The model's name."""
    parameters: dict[str, Any]
    """The value of each parameter."""
    policy: dict[str, Any]
    """Each decision's number. A schedule's `times` and `stockouts` are tuples of them."""
    horizon: str
    seed: int | None = None
    reps: int = 0
    """Replications: 1 where nothing is random, and 0 for an exact value."""
    sampling: Sampling | None = None
    engine: Engine | None = None
    control_variates: bool | None = None
    ledger: dict[str, Estimate]
    """The mean of each line of income and cost, and of `profit`. Costs are positive."""
    risk: Risk | MaybeNone = None
    """How the profit of one run varies. None for an exact value."""
    operations: Operations | MaybeNone = None
    """Service, spoilage, cash and the model's own measures. None for an exact value."""
    controls: Controls | None = None
    """What control variates saved, if they were used."""
    search: Search | MaybeNone = None
    """None unless the result is that of `optimize`."""
    figures: dict[str, float]
    """Numbers that follow from the policy, such as `lot` and `peak_stock`."""
    notes: tuple[Note, ...]
    """Warnings and remarks on the figures."""
    time_unit: str | None
    own_processes: tuple[str, ...] = ()
    """The names of the user's SimPy processes that took part."""
    scenario: Scenario = field(repr=False)
    """The system that was run, with the values of its parameters and decisions filled in."""
    decisions: dict[str, DecisionRange] | None = field(repr=False)
    """The decisions that set a field, in a model that is not built in."""
    definition: dict[str, Any] | None = field(default=None, repr=False)
    """The model's symbols and formulas, and what was set. Results of release 0.1.0 lack it."""
    version: str = field(default=__version__, repr=False)
    """The version of lotsim that made it."""
    by_item: dict[str, ItemResult] | None = field(default=None, repr=False)
    """Only with several items: the part of each, by name. Its file holds them under `items`."""
    fuzzy: Membership | MaybeNone = None
    """Only with fuzzy parameters: the cuts of expected profit, and its crisp values."""
    input_uncertainty: InputUncertainty | MaybeNone = None
    """Only with a fit: the intervals that its records allow. Its file holds them under `inputs`."""


class _NoSuchPart(InputError, AttributeError):
    """So `hasattr` tells whether a result has items, or a membership function."""


@dataclass
class Origin:
    """Where a result came from: a call, with its case and run; or a file."""

    case: Case | None = None
    run: Run | None = None
    rows: Floats | None = None
    file: Path | None = None
    exact: dict[str, float] | None = None
    """As the file states it."""


@dataclass(frozen=True, kw_only=True)
class Result(Record, Output):
    """What `simulate`, `exact`, `optimize` and `load` return: a policy's ledger and risk.

    Each simulated figure is an `Estimate`. A result holds all that is needed to run it again, so
    any call takes it in place of a model.

    With several items, the ledger and the risk are those of their sum. With fuzzy parameters, the
    ledger is the signed distance; the risk, the rows and the items' parts are those at the
    parameters' centres. `scenario` is the first item's, at those centres.
    """

    origin: Origin = field(default_factory=Origin, repr=False, compare=False)

    @property
    def profit(self) -> Estimate:
        """Mean profit: a present value over the horizon or, if `is_rate`, per unit time."""
        return self.ledger["profit"]

    @property
    def cost(self) -> Estimate:
        """Minus the profit."""
        return Sense(is_cost=True).shown(self.profit)

    @property
    def sense(self) -> Sense:
        """Whether money is shown as a profit or as a cost."""
        return Sense.of(self.scenario, [self.ledger])

    @property
    def layout(self) -> Layout:
        """The names of the columns of a row."""
        return layout_of(self.scenario)

    @property
    def is_rate(self) -> bool:
        """Whether the ledger is per unit time, and not a total over the horizon."""
        return self.scenario.is_lasting

    @property
    def per_time(self) -> str:
        """As " per day", to follow an amount; nothing for a total."""
        return f" per {self.time_unit or 'unit time'}" if self.is_rate else ""

    @property
    def is_plain(self) -> bool:
        """Whether it is of a single scenario, with no items and no fuzzy parameters."""
        return not (self.by_item or self.fuzzy)

    @property
    def is_random(self) -> bool:
        """Whether the figures come from more than one replication."""
        return self.reps > 1

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that repeat these replications."""
        level = self.risk.level if self.risk else None
        names = ("reps", "seed", "sampling", "engine", "control_variates")
        return {name: getattr(self, name) for name in names} | {"level": level}

    @cached_property
    def case(self) -> Case:
        """The model with this result's values, as `resolve` gives it."""
        from lotsim.loading.reader import model_from_scenario

        if self.origin.case is not None:
            return self.origin.case
        if self.definition is not None:
            return case_from_record(self.definition)
        if self.decisions is not None:
            model = model_from_scenario(self.scenario, self.decisions)
            return resolve(replace(model, name=self.model, time_unit=self.time_unit))
        case = resolve(self.model).with_values({**self.parameters, **self.policy})
        horizon = self.scenario.horizon
        return case if case.horizon == horizon else resolve(case, horizon=horizon)

    @property
    def run(self) -> Run:
        """The run that made this result, on the caller's workers or cluster."""
        settings = {name: value for name, value in self.settings.items() if value is not None}
        run = (self.origin.run or Run()).where_it_still_can()
        return replace(run, **settings)

    @property
    def inputs(self) -> tuple[Path, ...]:
        """The files that this result came from. `save` never writes over one."""
        return (self.origin.file,) if self.origin.file else super().inputs

    @cached_property
    def exact(self) -> dict[str, float] | None:
        """The analytic ledger, where the model has one."""
        if self.origin.file:
            return self.origin.exact
        if self.kind == "exact":
            return {line: figure.value for line, figure in self.ledger.items()}
        try:
            return None if self.own_processes else self.case.exact()
        except NoExactValue:
            return None

    @property
    def processes(self) -> Processes:
        """The user's SimPy processes. Raises `InputError` if it had some and was loaded."""
        if self.origin.case is not None:
            return self.origin.case.processes
        if self.own_processes:
            raise InputError(
                f"This result was made with the processes {', '.join(self.own_processes)}, which "
                "a file cannot hold. Call simulate again with them."
            )
        return ()

    @property
    def rows(self) -> "pd.DataFrame":
        """A row for each replication.

        Rows that were not kept are simulated again on the same workers, and checked against the
        result.
        """
        import pandas as pd

        names = self.layout.names
        table = pd.DataFrame(self._all_rows()[:, : len(names)], columns=names)
        table.insert(0, "replication", table.index, allow_duplicates=True)
        return table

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

    @property
    def items(self) -> "pd.DataFrame":
        """One row for each item: its decisions, figures, ledger, risk and operations."""
        if self.by_item is None:
            raise _NoSuchPart(f"{self.model} has no table of items.")
        return frame(_item_record(name, item) for name, item in self.by_item.items())

    @property
    def membership(self) -> "pd.DataFrame":
        """One row for each cut: the least and greatest expected profit, and where they lie."""
        if self.fuzzy is None:
            raise _NoSuchPart(f"{self.model} has no fuzzy parameters.")
        records = []
        for cut in self.fuzzy.cuts:
            record = {"alpha": cut.alpha}
            for side, end in (("least", cut.least), ("greatest", cut.greatest)):
                record |= estimate_columns(side, end.profit)
                record |= {f"{name}_at_{side}": value for name, value in end.at.items()}
            records.append(record)
        return frame(records)

    def all_figures(self) -> dict[str, Estimate]:
        """The ledger, risk, operations and plan together; `cost` too, without revenue."""
        found = self.ledger | ({"cost": self.cost} if self.sense.is_cost else {})
        if self.risk and self.operations:
            found |= self.risk.figures | self.operations.figures
        return found | {k: Estimate.exact(x) for k, x in self.figures.items() if k not in found}

    def sample(self, most: int) -> Floats:
        """The rows; or, if there are more than `most`, a fair sample of about that many."""
        if self.reps <= most:
            return self._all_rows()
        if self.origin.rows is None:
            return self._run_again(most)[1]
        edges = batch_edges(self.run.sampling, self.reps)
        return self.origin.rows[: edges[max(int(edges.searchsorted(most, "right")) - 1, 1)]]

    def _all_rows(self) -> Floats:
        if self.origin.rows is None:
            found, rows = self._run_again(self.reps)
            self._check_against(found)
            self.origin.rows = rows
        return self.origin.rows

    def _run_again(self, reps: int) -> tuple[Estimates, Floats]:
        if self.kind == "exact":
            raise InputError("An exact value has no replications. Use simulate.")
        is_all_saved = self.is_plain and not self.processes
        scenarios = {"": self.scenario} if is_all_saved else self.case.scenarios()
        run = replace(self.run, reps=reps)
        with run.executor() as executor:
            found = estimate_parts(
                scenarios, executor=executor, progress=run.progress, **run.settings
            )
        assert found.rows is not None
        return found, found.rows

    def _figures_to_check(self, found: Estimates) -> dict[str, tuple[Estimate, Estimate]]:
        """Pairs of a recorded figure and the same from a new run.

        Within a version CVaR is enough, since it depends on the rows alone. Another version may
        have corrected rows outside the tail, or how they are averaged, so more is compared.
        """
        assert self.risk is not None
        pairs = {"CVaR": (self.risk.cvar, found.risk.cvar)}
        if self.version == __version__:
            return pairs
        pairs["standard deviation"] = (self.risk.sd, found.risk.sd)
        # A fuzzy ledger comes from many runs, and the rows from one.
        lines = [] if self.fuzzy else [line for line in self.ledger if line in found.ledger]
        return pairs | {f"mean {k}": (self.ledger[k], found.ledger[k]) for k in reversed(lines)}

    def _check_against(self, found: Estimates) -> None:
        floor = _REPLAY_FLOOR * max(abs(figure.value) for figure in self.ledger.values())
        clashes = (
            f"running it again gives a {name} of {now.value:.8g}, not {before.value:.8g}"
            for name, (before, now) in self._figures_to_check(found).items()
            if not math.isclose(before.value, now.value, rel_tol=_REPLAY_TOLERANCE, abs_tol=floor)
            and not (math.isnan(before.value) and math.isnan(now.value))
        )
        if (clash := next(clashes, None)) is None:
            return
        if self.version == __version__:
            cause = " Own processes must draw only from site.random." * bool(self.own_processes)
            raise InputError(f"The rows of this result were not kept, and {clash}.{cause}")
        warnings.warn(
            f"This result was made by lotsim {self.version}, and {clash}. These rows are today's. "
            "Simulate it again for a ledger that matches them.",
            stacklevel=4,
        )

    def _content(self) -> dict[str, Any]:
        decisions = {name: vars(each) for name, each in (self.decisions or {}).items()}
        content = {name: value for name, value in self._fields().items() if value is not None}
        if self.input_uncertainty:
            content["inputs"] = content.pop("input_uncertainty")
        if self.operations:
            content["operations"] = self.operations.figures
        content |= {
            "version": self.version,
            "seed": self.seed,
            "time_unit": self.time_unit,
            "exact": self.exact,
            "scenario": self.scenario.model_dump(mode="json"),
            "decisions": decisions or None,
            "definition": self.definition,
        }
        if self.by_item:
            content["items"] = self.by_item
            if noted := {k: note_details(x.notes) for k, x in self.by_item.items() if x.notes}:
                content["item_note_details"] = noted
        return content


def _item_record(name: str, item: ItemResult) -> dict[str, Any]:
    figures = item.ledger | item.risk.figures | item.operations
    columns = estimate_columns("profit", figures.pop("profit"))
    columns |= {key: figure.value for key, figure in figures.items()}
    own = beside(item.policy | item.figures, columns | {"notes": " ".join(item.notes)})
    return {"item": name} | beside(own, {"item": name})
