"""From a table to lifetimes: how long each has lasted, and whether it has ended."""

from dataclasses import replace
from datetime import date

import numpy as np

from lotsim.experiments.fitting import headers
from lotsim.experiments.fitting.dates import as_date, option_day, read_dates, says_no_date
from lotsim.experiments.fitting.grids import text_of
from lotsim.experiments.fitting.numbers import read_numbers
from lotsim.experiments.fitting.survival import Flags
from lotsim.experiments.fitting.tables import Column, Table
from lotsim.experiments.fitting.units import DAYS_IN, calendar_unit
from lotsim.experiments.fitting.wording import counted
from lotsim.sim.errors import InputError
from lotsim.sim.scenario.distributions import Floats

_SHORTEST = 1e-9


def from_durations(
    table: Table, running: Flags | None, time_unit: str | None, decimal: str | None
) -> tuple[Floats, Flags, str]:
    """Times, whether each has ended, and their unit. `12+` and `>12` are still running."""
    column = table.columns["duration"]
    bare = [
        cell.strip().removesuffix("+").removeprefix(">") if isinstance(cell, str) else cell
        for cell in column.cells
    ]
    marked = np.array([text_of(a) != text_of(b) for a, b in zip(bare, column.cells, strict=True)])
    times = read_numbers(replace(column, cells=bare), decimal)
    if (times < _SHORTEST).any():
        raise column.fault_in(times < _SHORTEST, "is no lifetime: it must be above zero.")
    if running is None:
        running = marked[column.codes]
        if end := table.columns.get("end"):
            running |= np.array([says_no_date(cell) for cell in end.cells])[end.codes]
        elif not running.any():
            table.notes.append(
                "Every lifetime is taken as ended. If some are still running, mark them in a "
                "status column (--status-column)."
            )
    elif (clash := marked[column.codes] & ~running).any():
        raise column.fault_in(clash, "is marked as still running, but its status says ended.")
    if len(times) > 3 and np.isclose(times[-1], times[:-1].sum(), rtol=1e-6):
        table.notes.append("Warning: the last duration is the sum of the others. Is it a total?")

    stated = headers.stated_unit(column.header)
    if stated is None and time_unit is None:
        raise InputError(
            f"{table.name}: the column {column.header!r} does not state its unit. Give "
            f"--time-unit ({', '.join(DAYS_IN)}), or a header such as 'duration (weeks)'."
        )
    unit = calendar_unit(time_unit or stated or "")
    if stated and stated != unit:
        table.notes.append(f"Durations were converted from {stated}s to {unit}s.")
    return times * DAYS_IN[stated or unit] / DAYS_IN[unit], ~running, unit


def from_dates(
    table: Table,
    running: Flags | None,
    time_unit: str | None,
    date_order: str | None,
    as_of: str | date | None,
) -> tuple[Floats, Flags, str]:
    """Times from start to end, whether each has ended, and their unit."""
    unit, today = calendar_unit(time_unit or "day"), option_day("--as-of", as_of)
    start, end = table.columns["start"], table.columns["end"]
    starts, ends = read_dates([start, end], date_order, table.notes, open_ended=True)
    is_open = np.isnan(ends)
    if running is None:
        running = is_open
    if (is_open & ~running).any():
        raise end.fault_in(is_open & ~running, "gives no end date, but the status says ended.")
    if today is None and is_open.any():
        raise end.fault_in(
            is_open,
            "means that it is still running. Give the date on which that was so, "
            "as in --as-of 2024-12-31.",
        )
    if (ends <= starts).any():
        raise end.fault_in(ends <= starts, "is not after the start.")
    if seen := int((running & ~is_open).sum()):
        table.notes.append(
            f"An end date is taken as the last day seen for {counted(seen, 'running lifetime')}."
        )
    if today is not None:
        if (starts >= today).any():
            raise start.fault_in(starts >= today, f"is not before --as-of {as_date(today)}.")
        if (later := np.floor(ends) > today).any():
            table.notes.append(
                f"{counted(int(later.sum()), 'end date')} after --as-of: taken as still running."
            )
        running, ends = running | later, np.where(is_open | later, today, ends)
    return (ends - starts) / DAYS_IN[unit], ~running, unit


def still_running(column: Column, running_value: str | None) -> Flags:
    """Read a status column. Yes and no take their sense from the header, or from the user."""
    values = [_status_word(text_of(cell)) for cell in column.cells]
    meanings = dict.fromkeys(headers.RUNNING_WORDS, True)
    meanings |= dict.fromkeys(headers.ENDED_WORDS, False)
    if running_value is not None:
        meanings |= _meanings_given(column, values, _status_word(running_value))
    elif (sense := _sense_of_yes(column.header)) is not None:
        meanings |= dict.fromkeys(headers.YES, sense) | dict.fromkeys(headers.NO, not sense)
        if set(values) <= headers.YES | {""}:  # A column of ticks.
            meanings[""] = not sense
    for cell, value in zip(column.cells, values, strict=True):
        if value not in meanings:
            raise column.fault(
                cell,
                "does not say whether the lifetime has ended. Write 'ended' or 'running', or "
                "give the value that means still running with --running-value.",
            )
    return np.array([meanings[value] for value in values])[column.codes]


def _status_word(text: str) -> str:
    """Signs and symbols are kept: -1 is not 1, and a tick is not an empty cell."""
    return headers.words(text) if text[:1].isalnum() else text


def _meanings_given(column: Column, values: list[str], running: str) -> dict[str, bool]:
    same = next((group for group in (headers.YES, headers.NO) if running in group), {running})
    if same.isdisjoint(values):
        raise InputError(f"--running-value {running!r} is not in the column {column.header!r}.")
    return {value: value in same or value in headers.RUNNING_WORDS for value in values}


def _sense_of_yes(header: str) -> bool | None:
    """Whether yes means running. Under `status`, statisticians and shopkeepers disagree."""
    name = headers.words(header)
    if name in headers.RUNNING_WORDS or name.startswith("still "):
        return True
    return False if name in headers.ENDED_WORDS else None
