"""Fitting demand to dated sales: compound Poisson customers or a draw for each period."""

from dataclasses import astuple
from typing import Any

import numpy as np
import pandas as pd

from lotsim.array_types import Floats
from lotsim.errors import InputError
from lotsim.estimation.estimate import Estimate
from lotsim.fitting import laws, rates
from lotsim.fitting.history import History, read_history
from lotsim.fitting.options import SalesReading, options_of
from lotsim.fitting.patterns import Pattern, find_pattern
from lotsim.fitting.plausible_demand import plausible_demand
from lotsim.fitting.rates import Blocks
from lotsim.notes import Note
from lotsim.results.fits import SalesFit, source_files, to_significant_digits
from lotsim.scenario import Empirical
from lotsim.tables import DataTable, TableSource
from lotsim.tables.cells import as_date
from lotsim.tables.units import DAYS_IN, calendar_unit
from lotsim.tables.wording import check_optional_choice, counted
from lotsim.text import printable

CHOICES = ("time_unit", "arrivals", "family", "pattern")
_FEWEST_DAYS_TO_LEAVE_POISSON = 28  # fewer daily totals are too few to fit instead
_NO_NOISE = 1e-6  # relative; totals this close to their pattern are a steady flow
# A variance ratio must be this far from 1, and beyond chance.
_MIN_EXCESS, _DISPERSION_Z = 0.15, 3.5
_NORMAL_SQUARE_SD = 1.4  # sqrt(2), the sd of a squared standard normal: a floor on the sample's
_OUTLIER_MEDIANS = 50  # an order this large is often a typing error


def fit_sales(
    source: TableSource,
    *,
    time_unit: str | None = None,
    arrivals: str | None = None,
    family: str | None = None,
    pattern: int | str | None = None,
    **reading: Any,
) -> SalesFit:
    """Fit demand per `time_unit` (a day by default) to a CSV file, xlsx file or DataFrame.

    The data choose the form of demand. `arrivals` ("poisson", "periodic" or "fluid"), `family`
    (of a period's draw) and `pattern` (its length in periods, or "none") choose in their place.
    `help(lotsim.fit)` lists the options for reading the file.
    """
    options = options_of(SalesReading, reading, "sales", CHOICES)
    return sales_in(options.table(source), source, options, time_unit, arrivals, family, pattern)


def sales_in(
    table: DataTable,
    source: TableSource,
    reading: SalesReading,
    time_unit: str | None = None,
    arrivals: str | None = None,
    family: str | None = None,
    pattern: int | str | None = None,
) -> SalesFit:
    check_optional_choice("--arrivals", arrivals, ("poisson", "periodic", "fluid"))
    check_optional_choice("--family", family, laws.DEMAND_FAMILIES)
    if family and (arrivals := arrivals or "periodic") != "periodic":
        raise InputError(f"--family is the law of a period's draw, and does not suit {arrivals}.")
    unit, length = calendar_unit(time_unit or "day"), _pattern_length(pattern)
    history = read_history(table, reading)
    periods, notes = history.periods, history.notes
    sizes = _order_sizes(history) if history.are_orders else None
    fields, shape = _demand(history, sizes, arrivals, family, length, DAYS_IN[unit])
    rate, customers = _rates(history, DAYS_IN[unit])

    units = np.where(history.is_known, history.units, np.nan)
    expected = shape.over(len(periods)) * _level(history, shape)
    notes += _stationarity_warnings(history, shape, units, expected)
    first_day, last_day = as_date(periods.edges[0]), as_date(periods.edges[-1] - 1)
    total = to_significant_digits(history.amounts.sum(), 12)
    fields["fitted"] = {"first_day": str(first_day), "last_day": str(last_day), "units": total}
    data = {
        "date": periods.edges[:-1].astype("datetime64[D]"),
        "days": np.diff(periods.edges),
        "rows": history.counts,
        "units": units,
        "expected": expected,
    }
    records = printable(f"{counted(periods.days, 'day')} of sales in {table.name}")
    return SalesFit(
        source=table.name,
        time_unit=unit,
        first_day=first_day,
        last_day=last_day,
        rate=rate,
        customers=customers,
        order_size=sizes,
        settings=fields,
        plausible=plausible_demand(history, shape, fields, records),
        data=pd.DataFrame(data),
        notes=tuple(map(printable, notes)),
        files=source_files(source),
    )


def _stationarity_warnings(
    history: History, pattern: Pattern, units: Floats, expected: Floats
) -> list[Note]:
    """Warnings of trend, autocorrelation and gaps, which the fitted demand does not have."""
    periods, factors = history.periods, pattern.over(len(units))
    orders = len(history.amounts) if history.are_orders else np.inf
    blocks = Blocks.of(history.units, periods, factors * history.is_known, orders)
    changes = rates.trend_warnings(blocks) or rates.autocorrelation_warnings(
        units, expected, periods.name
    )
    is_seasonal = len(pattern.factors) * periods.length > 360
    return changes + rates.gap_warnings(history.counts + (factors == 0) * is_seasonal, periods)


def _pattern_length(pattern: int | str | None) -> int | None:
    if pattern is None:
        return None
    text = {"none": "1"}.get(str(pattern), str(pattern))
    if not text.isdecimal() or len(text) > 9 or not int(text):
        raise InputError(f"--pattern {pattern!r} must be a number of periods, such as 7, or none.")
    return int(text)


def _level(history: History, pattern: Pattern) -> float:
    """The units in a period whose factor is 1."""
    return float(history.amounts.sum() / pattern.over(len(history.periods))[history.is_known].sum())


def _demand(
    history: History,
    sizes: Empirical | None,
    arrivals: str | None,
    family: str | None,
    length: int | None,
    days_in_unit: float,
) -> tuple[dict[str, Any], Pattern]:
    """The fields of `[demand]`. The reasons for them go into the history's notes."""
    periods, notes, known = history.periods, history.notes, history.is_known
    if arrivals == "poisson" and sizes is None:
        raise InputError("--arrivals poisson needs orders, and the rows are totals.")
    if sizes is not None and arrivals in (None, "poisson"):
        pattern = find_pattern(history.counts, known, periods, length)
        arrivals = _choose_arrivals(history, pattern, is_forced=arrivals == "poisson")
    if arrivals != "poisson":
        pattern = find_pattern(history.units, known, periods, length)
    factors, level = pattern.over(len(periods)), _level(history, pattern)
    if arrivals is None and np.allclose(
        history.units[known], level * factors[known], rtol=_NO_NOISE
    ):
        arrivals = "fluid"
        notes.remark("arrivals", "The totals show no noise, so demand is a steady flow.")

    fields: dict[str, Any] = {"arrivals": arrivals or "periodic"}
    if fields["arrivals"] == "periodic":
        law, reasons = laws.period_law(
            history.units[known], factors[known], pattern.estimated, periods.name, family
        )
        fields["per_period"] = {"kind": ""} | law.model_dump(mode="json")  # The kind leads.
        notes += reasons
        if periods.name != "day":
            notes.caution(
                "coarse_periods",
                f"Warning: a whole {periods.name}'s demand is drawn at once, which suits a policy "
                "that orders no more often. Otherwise fit daily sales, or give --arrivals fluid.",
            )
    else:
        rate = level * days_in_unit * len(periods) / periods.days
        fields = {"rate": to_significant_digits(rate)} | fields
    if arrivals == "poisson" and sizes is not None:
        fields["order_size"] = sizes.model_dump(mode="json")
    if "per_period" in fields or len(pattern.factors) > 1:
        fields["period"] = periods.length / days_in_unit
    if len(pattern.factors) > 1:
        fields["pattern"] = [to_significant_digits(factor, 5) for factor in pattern.factors]
        notes += pattern.reasons
    return fields, pattern


def _choose_arrivals(history: History, pattern: Pattern, *, is_forced: bool) -> str:
    """ "poisson", unless daily orders or units are over- or underdispersed for that process."""
    counts, factors = history.counts, pattern.over(len(history.periods))
    means = factors * counts.sum() / factors.sum()
    ratio, differs = laws.dispersion_test(counts, means, pattern.estimated)
    what = "their daily count varies"
    if not differs:
        sizes = history.amounts
        squares = (history.units - means * sizes.mean()) ** 2 / (sizes @ sizes / len(means))
        ratio, what = float(squares.mean()), "the daily units vary"
        spread = max(squares.std(), _NORMAL_SQUARE_SD)
        differs = abs(ratio - 1) > max(_MIN_EXCESS, _DISPERSION_Z * spread / len(means) ** 0.5)
    if not differs:
        history.notes.remark(
            "arrivals", "Orders come as Poisson customers do, and keep the sizes seen."
        )
        return "poisson"
    manner, effect = ("in bursts", "understate") if ratio > 1 else ("steadily", "overstate")
    finding = f"more {manner} than Poisson customers do ({what} {ratio:.2g} times as much)"
    if is_forced or len(counts) < _FEWEST_DAYS_TO_LEAVE_POISSON:
        history.notes.caution(
            "not_poisson",
            f"Warning: orders come {finding}, so a simulation will {effect} the risk.",
        )
        return "poisson"
    history.notes.remark(
        "arrivals", f"Orders come {finding}, so each day's total is drawn instead."
    )
    return "periodic"


def _rates(history: History, days_in_unit: float) -> tuple[Estimate, Estimate | None]:
    """Units, and orders if those are known, per unit time."""
    periods, sizes, known = history.periods, history.amounts, history.is_known.astype(float)
    blocks = Blocks.of(history.units, periods, known, len(sizes) if history.are_orders else np.inf)

    def per_time(total: Estimate) -> Estimate:
        return Estimate(*(float(x * days_in_unit / blocks.days.sum()) for x in astuple(total)))

    if not history.are_orders:
        return per_time(rates.batch_means_total(blocks)), None
    counts = Blocks.of(history.counts, periods, known, len(sizes))
    if (rates.significant_dispersion(counts) or 0) > 1:
        return per_time(rates.batch_means_total(blocks)), per_time(rates.batch_means_total(counts))
    return per_time(rates.poisson_total(sizes)), per_time(rates.poisson_total(np.ones(len(sizes))))


def _order_sizes(history: History) -> Empirical:
    sizes = history.amounts
    values, counts = laws.merged(sizes, np.ones(len(sizes)))
    if (distinct := len(np.unique(sizes))) > len(values):
        history.notes.remark(
            "sizes_merged",
            f"{distinct:,} order sizes were merged into {len(values)}, with the same mean.",
        )
    if values[-1] > _OUTLIER_MEDIANS * np.median(sizes):
        history.notes.caution(
            "outlier",
            f"Warning: the largest order, {sizes.max():,g}, is over {_OUTLIER_MEDIANS} times the "
            "median. Check it.",
        )
    return Empirical(values=tuple(values.tolist()), weights=tuple(counts.tolist()))
