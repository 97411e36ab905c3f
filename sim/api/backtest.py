"""Replaying past sales against a policy, to see whether simulation's promise would have held."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from lotsim.api.input_uncertainty import simulated_shifts, stale_notes
from lotsim.api.options import AnyModel, given_options, read_options
from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.engine import Simulator
from lotsim.errors import InputError
from lotsim.estimation.intervals import Sample
from lotsim.estimation.replicate import Job, run_replications
from lotsim.estimation.results import Estimates
from lotsim.estimation.run import estimate
from lotsim.estimation.shares import SERVICE_RATIOS
from lotsim.estimation.summary import Summary, tracked_points
from lotsim.execution import Executor
from lotsim.fitting.history import History, read_history
from lotsim.fitting.options import SalesReading, options_of
from lotsim.fitting.replay import Timeline, overlap_with_fit, timeline, unit_of_time
from lotsim.layout import Layout, layout_of
from lotsim.loading.case import Case, resolve
from lotsim.notes import Note
from lotsim.options import BacktestOptions, HistoryOptions, options_in
from lotsim.results.backtest import Backtest, Promise
from lotsim.results.fits import source_files
from lotsim.results.records import frame
from lotsim.results.run import Run
from lotsim.results.sense import Sense
from lotsim.scenario import Scenario, workload
from lotsim.scenario.rates import uses
from lotsim.signatures import names_its_options
from lotsim.streams import Source as RandomSource
from lotsim.streams import active_sources
from lotsim.tables import TableSource
from lotsim.tables.cells import as_date
from lotsim.tables.units import DAYS_IN
from lotsim.text import printable

if TYPE_CHECKING:
    import pandas as pd

# By default a backtest simulates about so many events, within these limits on its replications.
_EVENT_BUDGET, _FEWEST_REPS, _MOST_REPS = 2e7, 100, 2048
_MOST_REPLAYS = 256  # of the history, where something besides demand is random
# For the plot: the simulated runs in its band, the replays in its mean, and its dates.
_PLOTTED_RUNS, _PLOTTED_REPLAYS, _PLOTTED_DATES = 200, 16, 160
_FAILURE_QUANTILE = 0.01
"""A promise fails where fewer than this share of simulated runs do as badly as the replay."""
_MATERIAL = {"fill_rate": 0.005, "cycle_service": 0.02, "profit": 0.01}
"""And only by more than this: in points of service, or as a share of the promised profit."""
_FEWEST_RUNS_IN_TAIL = 5  # With fewer below that quantile, it is too noisy to trust alone.
# Totals are replayed in pieces, which can leave a tiny shortage in every cycle of an exact plan.
# So cycle service fails only if the fill rate too is below its promise, by more than this.
_FILL_RATE_TOLERANCE = 0.001
_NOTABLE_DEMAND_CHANGE = 0.02  # A smaller one gets no note, even if it is beyond chance.
_DEMAND_SOURCES = {RandomSource.ARRIVALS, RandomSource.ORDER_SIZES}


@names_its_options
def backtest(model: AnyModel, sales: TableSource, **options: Unpack[BacktestOptions]) -> Backtest:
    """Replay dated sales against the policy, beside what simulation promises for that stretch.

    `sales` is a CSV file, an xlsx file or a DataFrame, read as `fit` reads it. The promise has
    failed if fill rate, cycle service or profit is materially worse than in 99% of simulated runs.
    A backtest lasts as long as its sales, so it takes no `horizon`; nor does it take `processes`.

    Returns a `Backtest`, with its `verdict` and `promise_failed`.
    """
    given = given_options(options, BacktestOptions)
    if "horizon" in given:
        raise InputError(
            "A backtest lasts as long as its history: give --since and --until, not --horizon."
        )
    reading = {name: given.pop(name) for name in options_in(HistoryOptions) if name in given}
    case, run = read_options(model, given)
    past = Past(sales, reading)
    with run.executor() as executor:
        return past.backtest(case, run, executor, has_own_reps="reps" in given)


class Past:
    """Sales that have been read, so that a fault in the file shows before any long work."""

    def __init__(self, sales: TableSource, options: Mapping[str, Any]) -> None:
        reading = options_of(SalesReading, options, "sales", ["time_unit"])
        self._history = read_history(reading.table(sales), reading)
        self._files, self._unit = source_files(sales), options.get("time_unit")

    def time_unit(self, case: Case) -> tuple[str, list[Note]]:
        """The case's unit and notes on it. Refuses a case that these sales cannot be run on."""
        if case.processes:
            raise InputError("A backtest cannot run your own SimPy processes. Leave them out.")
        return unit_of_time(self._history, case.scenario.demand, case.model.time_unit, self._unit)

    def backtest(
        self, case: Case, run: Run, executor: Executor, *, has_own_reps: bool = False
    ) -> Backtest:
        history, demand = self._history, case.scenario.demand
        unit, unit_notes = self.time_unit(case)
        line = timeline(history, demand, DAYS_IN[unit])
        is_fitted, fit_notes = overlap_with_fit(history, demand, DAYS_IN[unit])
        case = resolve(case, horizon=line.length)
        scenario = case.scenario.with_fields({"demand.pattern": line.pattern})
        if not has_own_reps:
            events = 1 + workload.events_per_time(scenario) * line.length
            run = replace(run, reps=int(np.clip(_EVENT_BUDGET / events, _FEWEST_REPS, _MOST_REPS)))

        promised = estimate(
            scenario, keep_rows=True, executor=executor, progress=run.progress, **run.settings
        )
        replay = _Replay(scenario, line, run)
        replayed, replayed_rows = replay.estimates(run.level, executor)
        assert promised.rows is not None
        figures = _figures(promised, promised.rows, replayed_rows, layout_of(scenario))
        notes = [*fit_notes, *_cautions(scenario, figures), *unit_notes, *line.notes]
        notes += [*case.notes(), *history.notes]
        # The history's length replaces the horizon, so a fit of that does not bear on the promise.
        fits = {name: fit for name, fit in case.model.fits.items() if "horizon" not in fit.fitted}
        notes += stale_notes(fits, [scenario])
        allowed, profit = None, promised.ledger["profit"]
        if shifts := simulated_shifts(fits, [scenario], run, executor):
            allowed = shifts.around(profit.value, promised.operations.fill_rate.value)
            notes += shifts.notes(profit, Sense.of(scenario))
        return Backtest(
            case=case,
            run=replace(run.unwatched(), reps=promised.reps),
            source=history.name,
            first_day=as_date(history.periods.edges[0]),
            last_day=as_date(history.periods.edges[-1] - 1),
            time_unit=unit,
            is_fitted_history=is_fitted,
            ledger=replayed.ledger,
            operations=replayed.operations,
            promised_ledger=promised.ledger,
            promised_operations=promised.operations,
            figures=figures,
            notes=tuple(map(printable, notes)),
            path=_path(replay, promised.reps, history, DAYS_IN[unit]),
            files=self._files,
            input_uncertainty=allowed,
        )


class _Replay(Job):
    """The history's demand, with every other source of randomness as in the scenario."""

    def __init__(self, scenario: Scenario, line: Timeline, run: Run) -> None:
        super().__init__(
            [scenario],
            reps=max(2, min(run.reps, _MOST_REPLAYS, int(_EVENT_BUDGET / len(line.times)))),
            seed=run.seed,
            purpose="estimate",
            sampling="plain",
            engine="compiled",
        )
        self.line = line
        if _DEMAND_SOURCES.issuperset(active_sources(scenario)):
            self.is_random, self.reps = [False], 1

    @cached_property
    def simulators(self) -> list[Simulator]:
        history = (self.line.times, self.line.units)
        return [Simulator(self.scenarios[0], self.engine, history=history)]

    def estimates(self, level: float, executor: Executor) -> tuple[Estimates, Floats]:
        (tally,), rows = run_replications(
            self, [tracked_points(level)], executor, None, keep_rows=True
        )
        assert rows is not None
        sample = Sample(tally, self.sampling, self.is_random[0])
        return Summary(self.scenarios[0], sample, level).estimates(None), rows


def _by_run(rows: Floats, name: str, layout: Layout) -> Floats:
    if name not in SERVICE_RATIOS:
        return rows[..., layout.names.index(name)]
    share = SERVICE_RATIOS[name]
    parts, wholes = rows[..., share.part], rows[..., share.whole]
    return np.asarray(np.vectorize(share.of, otypes=[float])(parts, wholes))


def _mean(rows: Floats, name: str, layout: Layout) -> Floats:
    """A share is that of the mean run, as in every other result."""
    return _by_run(rows.mean(axis=0), name, layout)


def _figures(
    promised: Estimates, rows: Floats, replayed: Floats, layout: Layout
) -> dict[str, Promise]:
    found = {}
    for name in (
        "demanded",
        *layout.ledger_lines,
        *SERVICE_RATIOS,
        "peak_cash_need",
        *layout.measures,
    ):
        stated = promised.figures.get(name)
        mean = stated.value if stated else float(_mean(rows, name, layout))
        value = float(_mean(replayed, name, layout))
        runs = _by_run(rows, name, layout)
        worst, low, high = np.quantile(runs, [_FAILURE_QUANTILE, 0.025, 0.975]).tolist()
        if (
            len(runs) < _FEWEST_RUNS_IN_TAIL / _FAILURE_QUANTILE
        ):  # The tail is then also taken as normal.
            worst = min(worst, mean + NormalDist().inv_cdf(_FAILURE_QUANTILE) * float(runs.std()))
        margin = _MATERIAL.get(name, np.inf) * (
            1 if name in SERVICE_RATIOS else max(abs(mean), 1e-9)
        )
        found[name] = Promise(value, mean, low, high, bool(value < min(worst, mean - margin)))
    if found["fill_rate"].replayed > found["fill_rate"].promised - _FILL_RATE_TOLERANCE:
        found["cycle_service"] = replace(found["cycle_service"], failed=False)
    return found


def _cautions(scenario: Scenario, figures: dict[str, Promise]) -> list[Note]:
    cautions, units, demand = [], figures["demanded"], scenario.demand
    change = units.replayed / units.promised - 1 if units.promised else 0.0
    if abs(change) > _NOTABLE_DEMAND_CHANGE and not units.low <= units.replayed <= units.high:
        text = (
            f"Warning: demand was {abs(change):.0%} {'above' if change > 0 else 'below'} the "
            "scenario's, which is more than its luck explains."
        )
        cautions.append(Note(text, "demand_differs"))
    levers = (
        demand.stock_effect,
        demand.price_slope,
        demand.price_elasticity,
        scenario.advertising,
    )
    if any(levers) or any(uses(demand.rate, name) for name in ("stock", "price", "backlog")):
        text = (
            "Warning: the scenario's demand answers to stock, price or advertising, and recorded "
            "sales cannot. The replay is fair only near the policy under which they were made."
        )
        cautions.append(Note(text, "demand_depends_on_policy"))
    return cautions


def _path(replay: _Replay, reps: int, history: History, days_in_unit: float) -> "pd.DataFrame":
    """The course of the replay and of some simulated runs, at up to `_PLOTTED_DATES` dates."""
    periods, scenario, length = history.periods, replay.scenarios[0], replay.line.length
    step = length / len(periods)
    if scenario.demand.arrivals == "periodic":
        step = scenario.demand.period
    count = round(length / step)
    stride = -(-count // _PLOTTED_DATES)
    stride += -stride % 7 * (stride > 1 and periods.name == "day")  # Whole weeks.
    times = np.append(np.arange(stride, count - stride / 2, stride) * step, length)
    dates = np.datetime64(as_date(periods.edges[0]), "s") + np.rint(
        times * days_in_unit * 86400
    ).astype(np.int64)

    def walk(simulator: Simulator, runs: int) -> Floats:
        return simulator.paths(replay.streams, 0, np.tile(times, (runs, 1)))

    simulated = walk(Simulator(scenario, replay.engine), min(_PLOTTED_RUNS, -(-reps // 4)))
    replayed, layout = (
        walk(replay.simulators[0], min(replay.reps, _PLOTTED_REPLAYS)),
        replay.layouts[0],
    )
    records = []
    for figure in ("demand", "fill_rate", "profit"):
        if figure == "demand":
            spans = np.diff(times, prepend=0)
            own, runs = (
                np.diff(x[..., Column.DEMANDED], prepend=0) / spans for x in (replayed, simulated)
            )
            means = [own.mean(axis=0), runs.mean(axis=0)]
        else:
            runs = _by_run(simulated, figure, layout)
            means = [_mean(rows, figure, layout) for rows in (replayed, simulated)]
        low, high = np.quantile(runs, [0.025, 0.975], axis=0)
        keys = ("date", "replayed", "promised", "low", "high")
        records += [
            {"figure": figure} | dict(zip(keys, row, strict=True))
            for row in zip(dates, *means, low, high, strict=True)
        ]
    return frame(records)
