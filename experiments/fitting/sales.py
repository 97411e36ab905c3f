"""Dated sales give a demand rate and a distribution of order sizes."""

from dataclasses import astuple, dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lotsim.experiments.fitting import arrivals, orders
from lotsim.experiments.fitting.arrivals import Blocks
from lotsim.experiments.fitting.dates import as_date, option_day, read_dates
from lotsim.experiments.fitting.grids import open_grids
from lotsim.experiments.fitting.layouts import NO_COLUMN, chosen_columns, find_layout
from lotsim.experiments.fitting.orders import Integers, Periods
from lotsim.experiments.fitting.results import FORMAT, as_json, fragment, in_words, rounded
from lotsim.experiments.fitting.tables import Table, read_table
from lotsim.experiments.fitting.units import DAYS_IN, calendar_unit
from lotsim.experiments.fitting.wording import check_choice, counted
from lotsim.sim.errors import InputError
from lotsim.sim.estimation.estimate import Estimate
from lotsim.sim.scenario import Demand, Empirical
from lotsim.sim.scenario.distributions import Floats
from lotsim.sim.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_ORDER_SIZES = 256
MIN_SALES = 3


@dataclass(frozen=True, eq=False)
class SalesFit:
    """Demand fitted to sales. Totals per day, week or month give the rate alone."""

    source: str
    time_unit: str
    first_day: date
    last_day: date
    rate: Estimate
    """Units per unit time."""
    customers: Estimate | None
    """Orders per unit time."""
    order_size: Empirical | None
    data: pd.DataFrame = field(repr=False)
    """The window by day (or week, or month): date, days, rows and units."""
    notes: tuple[str, ...]

    @property
    def demand(self) -> Demand:
        """The scenario component."""
        return Demand.from_data(self._fields())

    @property
    def table(self) -> pd.DataFrame:
        """The estimates: figure, unit, value, stderr, low and high."""
        rows = [("rate", f"units per {self.time_unit}", *astuple(self.rate))]
        if self.customers:
            rows.append(("customers", f"orders per {self.time_unit}", *astuple(self.customers)))
        return pd.DataFrame(rows, columns=["figure", "unit", "value", "stderr", "low", "high"])

    def summary(self) -> str:
        text = f"Sales in {self.source}. Units per {self.time_unit}: {in_words(self.rate)}."
        if self.customers and self.order_size:
            text += (
                f" Customers per {self.time_unit}: {in_words(self.customers)}."
                f" Mean order size: {self.order_size.expectation:.4g}."
            )
        return text

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "kind": "sales",
            "source": self.source,
            "time_unit": self.time_unit,
            "first_day": self.first_day.isoformat(),
            "last_day": self.last_day.isoformat(),
            "rate": as_json(self.rate),
            "customers": as_json(self.customers) if self.customers else None,
            "mean_order_size": self.order_size.expectation if self.order_size else None,
            "demand": self._fields(),
            "notes": list(self.notes),
        }

    def fragment(self) -> str:
        """TOML with a `[demand]` table, to paste into a scenario file or to include."""
        return fragment([self.summary(), *self.notes], self.time_unit, "demand", self._fields())

    def plot(self) -> "Figure":
        """Sales over time against the fitted rate, and the order sizes."""
        from lotsim.experiments.plots.fits import plot_sales

        return plot_sales(self)

    def _fields(self) -> dict[str, Any]:
        rate = rounded(self.rate.value)
        if self.order_size is None:
            return {"rate": rate, "arrivals": "fluid"}
        sizes = self.order_size.model_dump(mode="json")
        return {"rate": rate, "arrivals": "poisson", "order_size": sizes}


def fit_sales(
    source: str | Path | pd.DataFrame,
    *,
    time_unit: str | None = None,
    since: str | date | None = None,
    until: str | date | None = None,
    returns: str = "ignore",
    rows: str | None = None,
    product: str | None = None,
    date_column: str | None = None,
    quantity_column: str | None = None,
    product_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> SalesFit:
    """Estimate the demand per `time_unit` (a day by default) from a CSV, xlsx or DataFrame.

    `since` and `until` are the first and last day observed; by default, those of the data.
    Negative quantities are returns: "ignore" leaves them out, "net" takes them off the rate.
    `rows` says whether a row is one of the "orders" or of the "totals"; by default the dates tell.
    The other options settle what a file leaves open; an error names the one that is needed.
    """
    check_choice("--returns", returns, ("ignore", "net"))
    check_choice("--rows", rows, ("orders", "totals"))
    unit = calendar_unit(time_unit or "day")
    first, last = option_day("--since", since), option_day("--until", until)
    named = chosen_columns(date=date_column, quantity=quantity_column, product=product_column)
    table = read_table(
        find_layout(open_grids(source, encoding=encoding, sheet=sheet), "sales", named)
    )
    quantities = orders.read_quantities(table, decimal, one_each=quantity_column == NO_COLUMN)
    days = np.floor(read_dates([table.columns["date"]], date_order, table.notes)[0]).astype(
        np.int64
    )
    products, wanted = orders.read_products(table, product)

    inside = _inside(table, days, wanted, first, last)
    # Other products' rows still show on which days sales were recorded.
    periods = (orders.daily if rows == "orders" else orders.find_periods)(days[inside], first, last)
    days, quantities, products = (each[inside & wanted] for each in (days, quantities, products))
    table.notes.append(orders.window_note(periods, is_stated=None not in (first, last)))
    amounts = _counted_amounts(table, quantities, returns)
    if rows is None and orders.look_like_totals(days, products, periods):
        rows = "totals"
        table.notes.append(
            f"Warning: no date comes twice, so the rows look like totals per {periods.name} and "
            "not orders. They give a rate but no order sizes. If wrong, give --rows orders."
        )
    return _estimate(table, unit, periods, days, amounts, are_orders=rows != "totals")


def _inside(
    table: Table, days: Integers, wanted: np.ndarray, first: float | None, last: float | None
) -> np.ndarray:
    inside = (days >= (-np.inf if first is None else np.floor(first))) & (
        days <= (np.inf if last is None else last)
    )
    if not (inside & wanted).any():
        raise InputError(
            f"{table.name} has no sales from --since to --until: its dates run from "
            f"{as_date(days[wanted].min())} to {as_date(days[wanted].max())}."
        )
    if outside := int((wanted & ~inside).sum()):
        table.notes.append(f"Left out {counted(outside, 'row')} outside --since and --until.")
    return inside


def _counted_amounts(table: Table, quantities: Floats, returns: str) -> Floats:
    """What each row adds to demand."""
    if (sales := int((quantities > 0).sum())) < MIN_SALES:
        raise InputError(
            f"{table.name} has too few sales: {counted(sales, 'row')} with a quantity above "
            f"zero. A fit needs at least {MIN_SALES}."
        )
    if zeros := int((quantities == 0).sum()):
        table.notes.append(f"{counted(zeros, 'row')} of zero: counted in the window, not as sales.")
    if (returned := quantities[quantities < 0]).size:
        what = (
            f"{counted(len(returned), 'return')} (negative quantities, {returned.sum():,g} in all)"
        )
        table.notes.append(
            f"Took {what} off the rate."
            if returns == "net"
            else f"Left out {what}. To take returns off the rate, give --returns net."
        )
    amounts = quantities if returns == "net" else np.maximum(quantities, 0)
    if amounts.sum() < 1e-9:
        raise InputError(f"{table.name}: sales less returns are {amounts.sum():g}: no demand.")
    return amounts


def _estimate(
    table: Table, unit: str, periods: Periods, days: Integers, amounts: Floats, *, are_orders: bool
) -> SalesFit:
    sizes = amounts[amounts > 0]
    units, counts = (
        periods.totals(days, amounts),
        periods.totals(days, np.where(amounts > 0, 1.0, 0.0)),
    )
    unit_blocks = Blocks.of(units, periods, len(sizes) if are_orders else np.inf)
    total, customers, order_size = arrivals.scattered_total(unit_blocks), None, None
    if are_orders:
        order_size = _order_sizes(sizes, table.notes)
        count_blocks = Blocks.of(counts, periods, len(sizes))
        ratio = arrivals.dispersion(count_blocks)
        if ratio is not None:
            table.notes.append(arrivals.dispersion_warning(ratio))
        if ratio is not None and ratio > 1:
            customers = arrivals.scattered_total(count_blocks)
        else:
            total = arrivals.poisson_total(amounts, float(amounts.sum()))
            customers = arrivals.poisson_total(np.ones(len(sizes)), float(len(sizes)))
        table.notes.extend(arrivals.weekday_warnings(counts, periods))
    table.notes.extend(arrivals.trend_warnings(unit_blocks))
    table.notes.extend(arrivals.gap_warnings(counts, periods))

    def per_time(estimate: Estimate) -> Estimate:
        return Estimate(*(figure * DAYS_IN[unit] / periods.days for figure in astuple(estimate)))

    dates = periods.edges[:-1].astype("datetime64[D]")
    return SalesFit(
        source=table.name,
        time_unit=unit,
        first_day=as_date(periods.edges[0]),
        last_day=as_date(periods.edges[-1] - 1),
        rate=per_time(total),
        customers=per_time(customers) if customers else None,
        order_size=order_size,
        data=pd.DataFrame(
            {"date": dates, "days": np.diff(periods.edges), "rows": counts, "units": units}
        ),
        notes=tuple(map(printable, table.notes)),
    )


def _order_sizes(sizes: Floats, notes: list[str]) -> Empirical:
    values, counts = np.unique(sizes, return_counts=True)
    if len(values) > MAX_ORDER_SIZES:
        notes.append(
            f"{len(values):,} order sizes were merged into at most {MAX_ORDER_SIZES}, "
            "with the same mean."
        )
        # Half of the cuts follow the orders and half the range, so rare large orders stay large.
        shares = np.linspace(0, 1, MAX_ORDER_SIZES // 2 + 1)[1:-1]
        cuts = [*np.quantile(sizes, shares), *values[0] * (values[-1] / values[0]) ** shares]
        bins = np.unique(np.searchsorted(np.sort(cuts), values), return_inverse=True)[1]
        units, counts = np.bincount(bins, values * counts), np.bincount(bins, counts)
        values = units / counts
    if values[-1] > 50 * np.median(sizes):
        notes.append(
            f"Warning: the largest order, {sizes.max():,g}, is over 50 times the median. Check it."
        )
    return Empirical(values=tuple(values.tolist()), weights=tuple(counts.tolist()))
