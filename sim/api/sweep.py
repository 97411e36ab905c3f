"""Sensitivity: the same case at many values, on common random numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any, Self, Unpack

from lotsim.api.assemble import simulated_result
from lotsim.api.checkpoints import NO_NOTE, Checkpoints, PointOutcome
from lotsim.api.designs import AnyDesign, read_design
from lotsim.api.drivers import find_drivers
from lotsim.api.estimates import compare_cases, estimate_case
from lotsim.api.optimize import best_policy, read_search_options
from lotsim.api.options import AnyModel, changed
from lotsim.api.variations import Setting, Vary, entry_of
from lotsim.errors import InputError
from lotsim.estimation.compare import Kept
from lotsim.execution import ClusterError, Executor, Inline
from lotsim.loading.case import Case
from lotsim.loading.fits import horizon_fragment
from lotsim.loading.model import Decision
from lotsim.notes import Note, NoteList, Weight, ranked
from lotsim.options import OptimizeOptions
from lotsim.results.cases import case_keys
from lotsim.results.run import Run
from lotsim.results.sweep import Sweep, SweepPoint
from lotsim.search.findings import CONSTRAINT_NOT_MET
from lotsim.signatures import names_its_options

_UNLIKE_THE_BASE = Note(
    "Of this point and the base, one is per unit time and one a total, so the change means "
    "nothing.",
    "rate_against_total",
    Weight.ALARM,
)


@names_its_options
def sweep(
    model: AnyModel,
    vary: Vary = None,
    *,
    design: AnyDesign = None,
    grid: bool = False,
    reoptimize: bool = False,
    checkpoints: str | Path | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **options: Unpack[OptimizeOptions],
) -> Sweep:
    """Vary names one at a time, all together on a `grid`, or as a `design` says.

    `vary` maps each name to values or percentages, as in `{"P": [80, 95], "C1": ["-20%"]}`. A bare
    name moves by 10% and 20% each way, as every number does by default; a switch takes each of its
    values. `reoptimize` searches anew at each point, with the keywords of `optimize`. Each point is
    saved in the folder `checkpoints` as it comes, and is not run again.

    `design` is a table with a point in each row: a DataFrame, a list of dictionaries, or a CSV or
    xlsx file, which is read with `sheet`, `encoding` and `decimal`. Or it is `"lhs:N"` or
    `"sobol:N"`, for N points within the ranges of `vary`, as in `{"P": (80, 110)}`. The result's
    `drivers` then give each input's share of the variance of profit and of the best policy.

    Returns a `Sweep`, whose `points` each hold their figures and the paired change from its `base`.
    """
    case, run, asked = read_search_options(model, options)
    if asked and not reoptimize:
        raise InputError(f"{', '.join(asked)}: a sweep searches only with --reoptimize.")
    if case.processes and checkpoints is not None:
        raise InputError(
            "A sweep with processes of your own takes no checkpoints: a saved point could not "
            "tell that their code has changed."
        )
    reading = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    planner = read_design(case, design, vary, grid, run.seed, reading)
    store = Checkpoints(checkpoints)
    search = asked if reoptimize else None
    with run.executor() as executor:
        task = _Task(case, replace(run.unwatched(), scheduler=None), search)
        base = store.find(task.request(())) or task.evaluate((), executor)
        store.keep(task.request(()), base)
        task = replace(task, base=case.with_values(base.policy))
        plan = planner(task.base)
        settings = plan.points
        outcomes = [store.find(task.request(point)) for point in settings]
        missing = [place for place, outcome in enumerate(outcomes) if outcome is None]
        resumed = len(settings) - len(missing)
        run.report(resumed, len(settings))
        if len(missing) > 1 and run.scheduler is None:
            task = task.with_base_rows(executor)
        results = _evaluate_all(task, [settings[place] for place in missing], executor)
        for done, (place, outcome) in enumerate(zip(missing, results, strict=True), resumed + 1):
            store.keep(task.request(settings[place]), outcome)
            outcomes[place] = outcome
            run.report(done, len(settings))
    alone = plan.design.kind == "one at a time"
    points = tuple(
        SweepPoint(
            {s.name: s.value for s in point},
            point[0].change if alone else None,
            **vars(outcome),
            label=label or "",
        )
        for point, outcome, label in zip_longest(settings, outcomes, plan.labels)
    )
    origin = SweepPoint({}, 0.0 if alone else None, **vars(base))
    notes = NoteList(plan.design.notes)
    if design is not None:
        notes += _design_notes(case, plan.names, points, reoptimize)
    drivers = find_drivers(plan, points, reoptimize, notes)
    return Sweep(
        task.base,
        run,
        plan.names,
        grid,
        search,
        origin,
        points,
        resumed,
        store.outdated() if missing else 0,
        replace(plan.design, notes=tuple(notes)),
        drivers,
    )


def _design_notes(
    case: Case, names: Sequence[str], points: Sequence[SweepPoint], is_searched: bool
) -> Iterator[Note]:
    if is_searched and (held := [x for x in names if isinstance(entry_of(case, x), Decision)]):
        text = f"The design sets {', '.join(held)}, so only the other decisions are searched."
        yield Note(text, "decisions_held", Weight.REMARK)
    if not any(point.figures for point in points):
        yield Note("No point of the design can be run.", "no_point_ran", Weight.ALARM)


@dataclass(frozen=True)
class _Task:
    """All that a worker needs to run any point."""

    base: Case
    run: Run
    search: dict[str, Any] | None
    known: Mapping[int, Kept] = field(default_factory=dict)

    def with_base_rows(self, executor: Executor) -> Self:
        """Every point is paired with the base, which then need not be run again for each."""
        if not self.base.is_plain or self.run.reps > self.run.keeps_rows:
            return self
        found = estimate_case(self.base, self.run, executor)
        return replace(self, known={0: (found.rows, found.sampling)})

    def request(self, point: tuple[Setting, ...]) -> dict[str, Any]:
        """All that the point's outcome depends on."""
        request = case_keys(self.base) | self.run.settings | {"search": self.search}
        model = self.base.model
        if not model.is_built_in or model.fits or self.base.builder.derived != model.formulas:
            request["definition"] = self.base.record()
        changes = {setting.name: setting.value for setting in point}
        if fit := horizon_fragment(changes.get("horizon")):  # The file may be fitted again.
            request["fit"] = fit
        return request | {"changes": changes}

    def attempt(self, point: tuple[Setting, ...], executor: Executor) -> PointOutcome:
        try:
            return self.evaluate(point, executor)
        except ClusterError:
            raise
        except InputError as error:
            return PointOutcome({}, {}, Note(str(error), "point_cannot_run", Weight.CAUTION))

    def evaluate(self, point: tuple[Setting, ...], executor: Executor) -> PointOutcome:
        changes = {setting.name: setting.value for setting in point}
        case, note = changed(self.base, changes), NO_NOTE
        policy, searched = case.policy, list[Note]()
        if self.search is not None:
            bounds = {k: v for k, v in self.search.get("bounds", {}).items() if k not in changes}
            for name, value in changes.items():
                if isinstance(entry_of(case, name), Decision):
                    bounds[name] = (value, value)
            best = best_policy(case, self.run, self.search | {"bounds": bounds}, executor)
            case, policy, searched = best.case, best.policy, list(best.notes)
            note = next((x for x in searched if x.kind == CONSTRAINT_NOT_MET), NO_NOTE)
        # The base is held against itself, which gives it a change of exactly zero.
        pair = [self.base if point else case, case]
        (_, found), (difference,) = compare_cases(pair, self.run, executor, self.known)
        result = simulated_result(case, found, self.run)
        change = {"profit_change": difference.ledger["profit"]}
        if case.nominal.scenario.is_lasting != self.base.nominal.scenario.is_lasting:
            searched.append(_UNLIKE_THE_BASE)
        warnings = ranked(text for text in (*searched, *result.notes) if text != note)
        return PointOutcome(policy, change | result.all_figures(), note, warnings)


def _evaluate_all(
    task: _Task, points: list[tuple[Setting, ...]], executor: Executor
) -> Iterator[PointOutcome]:
    """Workers take whole points if there are enough to go round, and share each one if not."""
    if len(points) >= executor.workers:
        return executor.map(partial(task.attempt, executor=Inline()), points)
    return (task.attempt(point, executor) for point in points)
