"""From a table to sales: which rows count, over which days, and what a row stands for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lotsim.experiments.fitting import headers
from lotsim.experiments.fitting.dates import as_date
from lotsim.experiments.fitting.grids import text_of
from lotsim.experiments.fitting.layouts import NO_COLUMN
from lotsim.experiments.fitting.numbers import read_numbers
from lotsim.experiments.fitting.tables import Table
from lotsim.experiments.fitting.wording import counted, listed
from lotsim.sim.errors import InputError, unknown_name
from lotsim.sim.scenario.distributions import Floats
from lotsim.sim.text import printable

Integers = NDArray[np.int64]
_WEEKS = {7: "week", 14: "fortnight", 28: "four weeks"}
_MONTHS = {1: "month", 3: "quarter", 12: "year"}


@dataclass(frozen=True)
class Periods:
    """The days observed, cut into the finest periods that the rows tell apart."""

    name: str
    edges: Integers
    """Each period's first day, then the day after the last."""

    @property
    def days(self) -> int:
        return int(self.edges[-1] - self.edges[0])

    def totals(self, days: Integers, amounts: Floats) -> Floats:
        places = np.searchsorted(self.edges, days, side="right") - 1
        return np.bincount(places, amounts, minlength=len(self.edges) - 1).astype(float)


def read_quantities(table: Table, decimal: str | None, *, one_each: bool) -> Floats:
    if column := table.columns.get("quantity"):
        if headers.words(column.header) in ("sales", "amount"):
            table.notes.append(f"Warning: {column.header!r} is taken as units, not as money.")
        return read_numbers(column, decimal)
    if table.unused and not one_each:
        raise InputError(
            f"{table.name}: none of {listed(table.unused)} is known as a quantity. Name it with "
            f"--quantity-column, or give --quantity-column {NO_COLUMN} if each row is one unit."
        )
    table.notes.append("There is no quantity column, so each row is taken as one unit.")
    return np.ones(len(table.columns["date"].codes))


def read_products(table: Table, product: str | None) -> tuple[Integers, NDArray[np.bool_]]:
    """A number for each row's product, and which rows are of the one wanted."""
    column = table.columns.get("product")
    if column is None:
        if product is not None:
            raise InputError("--product needs a product column. Name it with --product-column.")
        rows = len(table.columns["date"].codes)
        return np.zeros(rows, dtype=np.int64), np.ones(rows, dtype=bool)
    spellings = [text_of(cell) for cell in column.cells]
    numbers, names = pd.factorize(np.array([text.casefold() for text in spellings], dtype=object))
    products = numbers[column.codes]
    if product is None:
        if len(names) > 1:
            table.notes.append(
                f"Warning: {len(names):,} products are added together. Choose one with --product."
            )
        return products, np.ones(len(products), dtype=bool)
    wanted = (names == product.strip().casefold())[products]
    if not wanted.any():
        raise unknown_name("--product", product, [printable(text[:60]) for text in spellings[:30]])
    if others := int((~wanted).sum()):
        table.notes.append(f"Left out {counted(others, 'row')} of other products.")
    return products, wanted


def find_periods(days: Integers, since: float | None, until: float | None) -> Periods:
    """Whole days from `since` to `until`; whole weeks or months if the dates step by those."""
    dates, window = np.unique(days), daily(days, since, until)
    if len(dates) < 3:
        return window
    bounds = window.edges[[0, -2]]
    if len(dates) > 3 and (step := _step(dates)) in _WEEKS:
        return Periods(_WEEKS[step], _ladder(dates[0], step, bounds))
    months = _months(dates)
    if (step := _step(months)) in _MONTHS and np.diff(dates).min() >= 28 * step:
        firsts = _ladder(months[0], step, _months(bounds)).astype("datetime64[M]")
        return Periods(_MONTHS[step], firsts.astype("datetime64[D]").astype(np.int64))
    return window


def _months(days: Integers) -> Integers:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _step(marks: Integers) -> int:
    """The usual gap, if every gap is a multiple of it; else 0."""
    gaps = np.diff(marks)
    step = int(np.gcd.reduce(gaps))
    return step if step == np.median(gaps) else 0


def _ladder(rung: int, step: int, bounds: Integers) -> Integers:
    """The rungs within the bounds, and one more to close the last period."""
    return np.arange(bounds[0] + (rung - bounds[0]) % step, bounds[1] + step + 1, step)


def daily(days: Integers, since: float | None, until: float | None) -> Periods:
    first = days.min() if since is None else int(since // 1)
    last = days.max() if until is None else int(until // 1)
    return Periods("day", np.arange(first, last + 2))


def look_like_totals(days: Integers, products: Integers, periods: Periods) -> bool:
    """No product has two rows on one day, where random orders would almost surely have."""
    if pd.DataFrame({"day": days, "product": products}).duplicated().any():
        return False
    rows = np.bincount(products).astype(float)
    expected_pairs = (rows * (rows - 1)).sum() / 2 / periods.days
    return periods.name != "day" or bool(expected_pairs > 4.6)  # The chance is below 1%.


def window_note(periods: Periods, *, is_stated: bool) -> str:
    first, last = as_date(periods.edges[0]), as_date(periods.edges[-1] - 1)
    note = f"The window is {first} to {last} ({counted(periods.days, 'day')})"
    if periods.name != "day":
        return f"{note}: each date stands for its whole {periods.name}."
    advice = "" if is_stated else " If sales were recorded for longer, give --since and --until."
    return f"{note}; days without a row count as days without sales.{advice}"
