"""Estimating several items together: each on its own streams, all to the same horizons."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.errors import InputError
from lotsim.estimation.cash import cash_figures
from lotsim.estimation.checks import MAX_KEPT_ROWS
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.intervals import Figure
from lotsim.estimation.replicate import Progress
from lotsim.estimation.results import Estimates, Operations
from lotsim.estimation.run import estimate
from lotsim.estimation.shares import SERVICE_RATIOS, share_interval
from lotsim.estimation.summary import risk_of, sample_of
from lotsim.estimation.sums import pooled_share, weighted_means, weighted_sum
from lotsim.execution import ClusterError, Executor, Inline
from lotsim.execution.local import Threads
from lotsim.layout import layout_of
from lotsim.notes import Note, Weight, as_note, ranked
from lotsim.scenario import Scenario
from lotsim.scenario.refusals import states_opening_cash
from lotsim.streams import active_sources

# Up to this size each worker takes whole items. Beyond it they all work on one item at a time, so
# that memory holds the rows of one item and not of one for each worker.
_MOST_REPS_IN_A_TASK = 2**16
_SUMMED_DRAWDOWNS = Note(
    "The total's drawdown and its quantile are upper bounds: they add up the items' own "
    "drawdowns, which need not come at the same time.",
    "summed_drawdowns",
    Weight.REMARK,
)


@dataclass(frozen=True)
class Totals(Estimates):
    """The estimates of the sum. Its rows are the sums of the items' rows."""

    items: Mapping[str, Estimates] = field(default_factory=dict)
    """Each item's own, without its rows and without the shared lines."""
    booked: tuple[Estimates, ...] = ()
    """The items as they add up to the total, so with the shared lines in the first."""


def estimate_parts(
    scenarios: Mapping[str, Scenario], keep_rows: bool | int = True, **settings: Any
) -> Estimates:
    """The sum of named items, which always keeps its rows; or one scenario under the name ""."""
    if "" in scenarios:
        return estimate(scenarios[""], keep_rows=keep_rows, **settings)
    return estimate_items(scenarios, **settings)


def estimate_items(
    scenarios: Mapping[str, Scenario],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Totals:
    """Run each scenario with the `settings` of `estimate`. The first books the shared lines.

    One item's rows are held at a time, so memory hardly grows with their number.
    """
    if settings.get("reps", 0) > MAX_KEPT_ROWS:
        raise InputError(f"With several items, reps must be at most {MAX_KEPT_ROWS:,}.")
    check_one_account(scenarios)
    first = next(iter(scenarios.values()))
    layout, items, rows = layout_of(first), dict[str, Estimates](), None
    for name, found in zip(
        scenarios, _runs(scenarios, settings, executor or Inline()), strict=True
    ):
        assert found.rows is not None
        rows = found.rows[:, : len(layout.names)] if rows is None else added(rows, found.rows)
        if not items:
            alone = found
        items[name] = replace(found if items else _less_shared_lines(found, first), rows=None)
        if progress:
            progress(len(items), len(scenarios))
    if len(items) == 1:
        return Totals(**vars(alone), items=items, booked=(alone,))

    assert rows is not None
    parts, level = [replace(alone, rows=None), *list(items.values())[1:]], alone.risk.level
    means = weighted_means([(1, part.means) for part in parts])
    del means["horizon"]
    sampling = max(parts, key=lambda part: part.reps).sampling
    sample = sample_of(rows, sampling, level)
    cash = cash_figures(sample, means, layout, level)
    notes = notes_by_item({name: each.warnings for name, each in items.items()})
    return Totals(
        reps=len(rows),
        sampling=sampling,
        ledger={line: means[line].estimate for line in layout.ledger_lines},
        risk=risk_of(sample, level),
        operations=Operations(
            **{name: _service(name, parts, means) for name in SERVICE_RATIOS},
            **{name: figure.estimate for name, figure in cash.items()},
            measures={name: means[name].estimate for name in layout.measures},
        ),
        warnings=(*notes, _SUMMED_DRAWDOWNS) if len(items) > 1 else notes,
        cash=cash,
        rows=rows,
        means=means,
        items=items,
        booked=tuple(parts),
    )


def check_one_account(scenarios: Mapping[str, Scenario]) -> None:
    if len(scenarios) > 1 and any(map(states_opening_cash, scenarios.values())):
        raise InputError(
            "economics.opening_cash cannot be used with several items: each is simulated alone, so "
            "their joint cash is not known. Leave it out, and read peak_cash_need_quantile, which "
            "is enough cash for all of them."
        )


def added(total: Floats, rows: Floats) -> Floats:
    """Two items' rows, added in the columns of `total`. A single row serves every replication."""
    both = total + rows[:, : total.shape[1]]
    both[:, Column.HORIZON] = np.maximum(total[:, Column.HORIZON], rows[:, Column.HORIZON])
    return both


def notes_by_item(notes: Mapping[str, Sequence[str]], most: int = 6) -> tuple[Note, ...]:
    """Each note once, headed by the items that it is about, unless that is all of them.

    Of those with a heading, the `most` weightiest are given, and one more counts the rest.
    """
    about: dict[Note, list[str]] = {}
    for name, own in notes.items():
        for note in dict.fromkeys(own):
            about.setdefault(as_note(note), []).append(name)
    common = [note for note, names in about.items() if len(names) == len(notes)]
    headed = ranked(
        note.reworded(f"{some_of(names)}: {note}")
        for note, names in about.items()
        if len(names) < len(notes)
    )
    if rest := headed[most:]:
        text = f"The table of items has {len(rest):,} more such notes."
        headed = (*headed[:most], Note(text, "more_item_notes", rest[0].weight))
    return ranked((*common, *headed))


def some_of(names: Sequence[str], most: int = 4) -> str:
    rest = len(names) - most
    return ", ".join(names) if rest < 2 else f"{', '.join(names[:most])} and {rest:,} more"


def executor_for(executor: Executor, is_random: bool) -> Executor:
    """A run with nothing random in it is mostly Python, which threads would only queue for."""
    return Inline() if isinstance(executor, Threads) and not is_random else executor


def _runs(
    scenarios: Mapping[str, Scenario], settings: Mapping[str, Any], executor: Executor
) -> Iterator[Estimates]:
    tasks = enumerate(scenarios.items())
    executor = executor_for(executor, any(map(active_sources, scenarios.values())))
    if len(scenarios) >= executor.workers and settings.get("reps", 0) <= _MOST_REPS_IN_A_TASK:
        return executor.map(partial(_run, settings, Inline()), tasks)
    return (_run(settings, executor, task) for task in tasks)


def _run(
    settings: Mapping[str, Any], executor: Executor, task: tuple[int, tuple[str, Scenario]]
) -> Estimates:
    number, (name, scenario) = task
    try:
        return estimate(scenario, item=number, keep_rows=True, executor=executor, **settings)
    except ClusterError:
        raise
    except InputError as error:
        raise type(error)(f"Item {name}: {error}") from None


def _less_shared_lines(found: Estimates, scenario: Scenario) -> Estimates:
    shared = {name: line.kind for name, line in scenario.lines.items() if line.shared}
    if not shared:
        return found
    assert found.rows is not None
    signs = {name: {"cost": 1, "income": -1, "measure": 0}[kind] for name, kind in shared.items()}
    names, rows = layout_of(scenario).names, found.rows.copy()
    for name, sign in signs.items():
        rows[:, Column.PROFIT] += sign * rows[:, names.index(name)]
    terms = [(sign, found.means[name]) for name, sign in (signs | {"profit": 1}).items()]
    means = found.means | {"profit": weighted_sum(terms)}
    means |= dict.fromkeys(shared, Figure(Estimate.exact(0), np.zeros(1)))
    measures = {name: means[name].estimate for name in found.operations.measures}
    return replace(
        found,
        ledger={line: means[line].estimate for line in found.ledger},
        risk=risk_of(sample_of(rows, found.sampling, found.risk.level), found.risk.level),
        operations=replace(found.operations, measures=measures),
        means=means,
    )


def _service(name: str, parts: Sequence[Estimates], means: Mapping[str, Figure]) -> Estimate:
    found, errors = pooled_share(SERVICE_RATIOS[name], means)
    if not any(each.operations.figures[name].half_width for each in parts):
        return Estimate.exact(found.value)
    reps = max(each.reps for each in parts)
    return share_interval(found.value, found.stderr, max(len(errors), 2), reps, can_vary=True)
