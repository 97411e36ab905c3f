"""Dates as people write them, as days since 1970. A whole column uses one order of parts."""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from lotsim.experiments.fitting import headers
from lotsim.experiments.fitting.grids import Cell, text_of
from lotsim.experiments.fitting.tables import Column
from lotsim.experiments.fitting.wording import check_choice
from lotsim.sim.errors import InputError
from lotsim.sim.scenario.distributions import Floats

ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = date(1970, 1, 1)
_YEARS = range(1900, 2200)
_EPOCH_SERIAL = 25569
_SERIALS = (10_000, 80_000)  # 1927 to 2119, so that a year or a day's number is not taken for one.
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_CLOCK = re.compile(
    r"(?:[T\s,]|\bat )(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:Z|(?:UTC|GMT)?[+-]\d\d:?(?:\d\d)?|[A-Z]{3,4})?$",
    re.IGNORECASE,
)
_MONTH_NAMES = [
    "january januar janvier enero",
    "february februar fevrier febrero",
    "march marz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
]
_FILLERS = re.compile(r"st|nd|rd|th|of|de|[年月日]|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_NO_DATE = headers.RUNNING_WORDS | {"", "na", "n/a", "nan", "nat", "null", "none", "tbd"}

Readings = tuple[float, float, float]
"""The day that a cell means in each of `ORDERS`; NaN where it cannot be read so."""
_UNREADABLE = (math.nan, math.nan, math.nan)


def as_date(day: float) -> date:
    return _EPOCH + timedelta(days=math.floor(day))


def says_no_date(cell: Cell) -> bool:
    """Empty, or a word such as `ongoing`. A spreadsheet's `#N/A` is an error, not an answer."""
    return isinstance(cell, str) and cell.strip(" \t\xa0-\u2013\u2014.()").casefold() in _NO_DATE


def option_day(option: str, value: str | date | None) -> float | None:
    """The day given in an option."""
    if value is None:
        return None
    days = {day for day in _readings(value) if not math.isnan(day)}
    if len(days) != 1:
        raise InputError(f"{option} {value!r} is not a clear date. Write it as 2024-01-31.")
    return days.pop()


def read_dates(
    columns: Sequence[Column], order: str | None, notes: list[str], *, open_ended: bool = False
) -> list[Floats]:
    """Days for each row of each column. If `open_ended`, the last column has NaN for no date."""
    check_choice("--date-order", order, ORDERS)
    orders = [ORDERS.index(order)] if order else list(range(len(ORDERS)))
    readings = []
    for column in columns:
        days = np.array([_readings(cell) for cell in column.cells])
        is_due = np.ones(len(days), dtype=bool)
        if open_ended and column is columns[-1]:
            is_due = ~np.array([says_no_date(cell) for cell in column.cells])
        orders = _orders_that_fit(column, np.isnan(days) & is_due[:, None], orders)
        readings.append(days)
    for column, days in zip(columns, readings, strict=True):
        _refuse_ambiguity(column, days, orders)
        notes.extend(_doubts(column, days))
    return [days[column.codes, orders[0]] for column, days in zip(columns, readings, strict=True)]


def _orders_that_fit(column: Column, failed: NDArray[np.bool_], orders: list[int]) -> list[int]:
    if (hopeless := np.asarray(failed.all(axis=1))).any():
        raise column.fault_in(
            hopeless[column.codes],
            "is not a date with a day, a month and a year. Write it as 2024-01-31.",
        )
    if fitting := [order for order in orders if not failed[:, order].any()]:
        return fitting
    likeliest = min(orders, key=lambda order: failed[:, order].sum())
    raise column.fault_in(
        failed[column.codes, likeliest],
        f"is not a date in the order {ORDERS[likeliest]}, which --date-order or the other dates "
        "call for. Write all dates in one order.",
    )


def _refuse_ambiguity(column: Column, days: Floats, orders: list[int]) -> None:
    differ = np.ptp(days[:, orders], axis=1) > 0
    if differ.any():
        example = days[np.argmax(differ)]
        choices = " or ".join(f"{as_date(example[o])} (--date-order {ORDERS[o]})" for o in orders)
        raise column.fault_in(
            differ[column.codes],
            f"is ambiguous, as no date shows whether day or month comes first: {choices}.",
        )


def _doubts(column: Column, days: Floats) -> list[str]:
    doubts = []
    if any(isinstance(cell, float) or _SERIAL.fullmatch(text_of(cell)) for cell in column.cells):
        doubts.append(f"Numbers in {column.header!r} were read as Excel dates (1900 system).")
    typed = [cell for cell in column.cells if isinstance(cell, date)]
    if typed and max(cell.day for cell in typed) <= 12 and np.isnan(days).sum(axis=1).max() == 2:
        doubts.append(
            f"Warning: {column.header!r} mixes real dates with text. A spreadsheet does that "
            "when it swaps day and month on import, so check the dates."
        )
    return doubts


def _readings(cell: Cell) -> Readings:
    if isinstance(cell, date):
        day = _day(cell.year, cell.month, cell.day)
        if isinstance(cell, datetime):
            day += (cell.hour * 3600 + cell.minute * 60 + cell.second) / 86400
        return day, day, day
    text = text_of(cell)
    if len(text) > 60:
        return _UNREADABLE
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    if _SERIAL.fullmatch(text):
        serial = float(text.replace(",", "."))
        day = serial - _EPOCH_SERIAL if _SERIALS[0] <= serial <= _SERIALS[1] else math.nan
        return day, day, day
    if not (clock := _CLOCK.search(text)):
        return _calendar_readings(text)
    hour, minute, second = int(clock[1]), int(clock[2]), int(clock[3] or 0)
    if hour > 24 or minute > 59 or second > 60:
        return _UNREADABLE
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] in "pP")
    time = (hour * 3600 + minute * 60 + second) / 86400
    dmy, mdy, ymd = _calendar_readings(text[: clock.start()])
    return dmy + time, mdy + time, ymd + time


@lru_cache(maxsize=16384)
def _calendar_readings(text: str) -> Readings:
    tokens = re.findall(r"\d+|[^\W\d]+", headers.words(text))
    parts = [token for token in tokens if not _FILLERS.fullmatch(token)]
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    numbers = [part for part in parts if part.isdecimal()]
    if len(parts) != 3 or len(numbers) < 2:
        return _UNREADABLE
    if len(numbers) == 2:
        (name,) = (part for part in parts if not part.isdecimal())
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        only = _day(_year(year), _month(name), int(day))
        return only, only, only
    first, second, third = numbers
    ymd = _day(_year(first), int(second), int(third)) if len(third) <= 2 else math.nan
    if len(first) == 4:
        return ymd, ymd, ymd
    year_last = _year(third)
    return _day(year_last, int(second), int(first)), _day(year_last, int(first), int(second)), ymd


def _year(digits: str) -> int:
    """Two digits mean 1969 to 2068, as in POSIX."""
    return 1969 + (int(digits) - 69) % 100 if len(digits) == 2 else int(digits)


def _month(name: str) -> int:
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if any(full.startswith(name) for full in names.split())
    ]
    return months[0] if len(months) == 1 and len(name) >= 3 else 0


def _day(year: int, month: int, day: int) -> float:
    try:
        return float((date(year, month, day) - _EPOCH).days) if year in _YEARS else math.nan
    except (ValueError, OverflowError):
        return math.nan
