"""From an export to a history of sales: when, how many, and whether as orders or as totals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from lotsim.experiments.fitting import headers, returns, shapes, voids
from lotsim.experiments.fitting.periods import Periods, daily, find_periods, once_each, stray_days
from lotsim.experiments.fitting.sales_columns import SalesColumns, find_columns, rows_of_product
from lotsim.sim.errors import InputError
from lotsim.sim.tables import BadRows, Column, Conditions, Source, Table, read_table
from lotsim.sim.tables.cells import as_date, is_missing, text_of
from lotsim.sim.tables.columns import Flags, Floats, Integers
from lotsim.sim.tables.dates import grain_of, option_day, read_dates
from lotsim.sim.tables.filters import parse_conditions
from lotsim.sim.tables.wording import check_choice, counted, listed, phrases

MIN_SALES = 3
_ISSUES = phrases("out, issued, issues")
_PEOPLE = phrases("customer, client, cashier, clerk, staff, user, payment, kunde")
_STATES = phrases("status, type, movement")


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options that settle what a file of sales leaves open."""

    since: str | date | None = None
    until: str | date | None = None
    returns: str = "ignore"
    rows: str | None = None
    product: str | None = None
    where: Conditions | None = None
    skip_bad_rows: bool = False
    sales_sign: str | None = None
    date_column: str | None = None
    quantity_column: str | None = None
    product_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        check_choice("--returns", self.returns, ("ignore", "net"))
        check_choice("--rows", self.rows, ("orders", "totals"))
        check_choice("--sales-sign", self.sales_sign, ("positive", "negative"))

    def table(self, source: Source) -> Table:
        named = (self.date_column, self.quantity_column, self.product_column)
        score = headers.header_score("sales", named)
        return read_table(source, sheet=self.sheet, encoding=self.encoding, score=score)


@dataclass(frozen=True, eq=False)
class History:
    """Sales as they are fitted and replayed. Every amount is above zero."""

    name: str
    periods: Periods
    times: Floats
    """Days since 1970, with the time of day where it is known."""
    amounts: Floats
    are_orders: bool
    """Whether an amount is what one customer took, and not a total."""
    is_known: Flags
    """False for a period whose total could not be read."""
    notes: list[str]

    @property
    def units(self) -> Floats:
        """The units of each period."""
        return self.periods.totals(self.times, self.amounts)

    @property
    def counts(self) -> Floats:
        """The orders, or rows, of each period."""
        return self.periods.totals(self.times, np.ones(len(self.times)))


@dataclass(frozen=True)
class _Entries:
    """The rows that still count, while they are sifted."""

    rows: Integers
    """Their places in the table."""
    times: Floats
    amounts: Floats
    """NaN where the quantity could not be read."""

    @property
    def days(self) -> Integers:
        return np.floor(self.times).astype(np.int64)

    def take(self, kept: Flags) -> "_Entries":
        return _Entries(self.rows[kept], self.times[kept], self.amounts[kept])

    def labels(self, column: Column | None) -> Integers:
        return np.zeros_like(self.rows) if column is None else column.labels()[self.rows]


def read_history(table: Table, reading: Reading) -> History:
    table, reading = _shaped(table, reading)
    columns = find_columns(
        table, reading.date_column, reading.quantity_column, reading.product_column
    )
    notes, used = table.notes, columns.by_role()
    notes.insert(0, headers.columns_note(used, table.columns))

    is_wanted = _chosen_rows(table, reading)
    chosen = [table[each.header] for each in parse_conditions(reading.where)]
    states = [column for column in table.columns if column not in (*chosen, *used.values())]
    is_wanted &= ~voids.inward_rows(states, is_wanted, notes)
    is_void = voids.voided_rows(states, is_wanted, notes)
    entries, periods = _dated_entries(table, columns, is_wanted, is_void, reading)
    are_orders = _are_orders(columns, entries, periods, reading, notes)

    is_unread = np.isnan(entries.amounts)
    is_known = np.ones(len(periods), dtype=bool)
    is_known[periods.places(entries.times[is_unread])] = are_orders
    entries = entries.take(~is_unread & is_known[periods.places(entries.times)])
    if not are_orders and _keep_rising(entries):
        notes.append("Warning: the totals never fall. If they are cumulative, fit their steps.")
    entries = _signed(table.name, entries, voids.return_rows(states, is_wanted), reading, notes)
    entries = _less_returns(columns, entries, is_void, reading, notes)
    notes.extend(_pooling(columns, entries, chosen))
    if are_orders and columns.order is not None:
        entries = _whole_orders(columns, columns.order, entries, notes)
    if (sales := len(entries.rows)) < MIN_SALES:
        raise InputError(
            f"{table.name} has too few sales: {counted(sales, 'row')} with a quantity above "
            f"zero. At least {MIN_SALES} are needed."
        )
    return History(table.name, periods, entries.times, entries.amounts, are_orders, is_known, notes)


def _shaped(table: Table, reading: Reading) -> tuple[Table, Reading]:
    """The table with a row for each sale, and the options that are left to apply to it."""
    if reading.date_column is not None:
        return table, reading
    if shapes.dated_columns(table):
        table = shapes.unpivoted(table.take(_chosen_rows(table, reading)))
        reading = replace(reading, product=None, where=None, quantity_column="quantity")
        reading = replace(reading, rows=reading.rows or "totals")
    elif reading.quantity_column is None and _heads_numbers(table, reading.product):
        reading = replace(reading, product=None, quantity_column=reading.product)
    return shapes.with_joined_date(table), reading


def _heads_numbers(table: Table, product: str | None) -> bool:
    """Some tables have a column for each product."""
    return product is not None and str(product) in table and table[str(product)].kind == "number"


def _chosen_rows(table: Table, reading: Reading) -> Flags:
    rows = table.matching(reading.where, reading.decimal, reading.date_order)
    if reading.product is not None:
        rows &= rows_of_product(table, str(reading.product), reading.product_column)
    if not rows.any():
        raise InputError(f"No row of {table.name} meets both --where and --product.")
    return rows


def _dated_entries(
    table: Table, columns: SalesColumns, is_wanted: Flags, is_void: Flags, reading: Reading
) -> tuple[_Entries, Periods]:
    """The wanted rows inside the window. The others still show when sales were recorded."""
    first, last = option_day("--since", reading.since), option_day("--until", reading.until)
    bad, notes = BadRows(table.lines, is_wanted & ~is_void), table.notes
    (times,) = read_dates([columns.date], reading.date_order, notes, bad=bad)
    days = np.floor(times)
    is_outside = (days < np.floor(-np.inf if first is None else first)) | (
        days > (np.inf if last is None else last)
    )
    is_outside |= _cut_off(table, days, reading)
    if first is None or last is None:
        strays = stray_days(np.where(is_outside, np.nan, days))
        problem = "lies far from all other dates. If it is right, give --since and --until."
        columns.date.report(strays, problem, bad)
        times[strays] = np.nan
    bad.among = is_wanted & ~is_void & ~is_outside
    amounts = _quantities(columns, reading, bad)
    bad.settle(notes, skip=reading.skip_bad_rows)

    is_inside = ~is_outside & ~np.isnan(times)
    if not (is_inside & is_wanted).any():
        raise InputError(
            f"{table.name} has no sales from --since to --until: its dates run from "
            f"{as_date(np.nanmin(days[is_wanted]))} to {as_date(np.nanmax(days[is_wanted]))}."
        )
    if outside := int((is_wanted & is_outside).sum()):
        notes.append(f"Left out {counted(outside, 'row')} outside --since and --until.")
    seen, grain = days[is_inside].astype(np.int64), grain_of(columns.date) or "day"
    if reading.rows == "orders" and grain == "day":
        periods = daily(seen, first, last)
    else:
        periods = find_periods(seen, grain, first, last)
    notes.append(periods.note(is_stated=None not in (first, last)))

    entries = _Entries(np.arange(len(times)), times, amounts).take(is_inside & is_wanted)
    groups = [column for column in (columns.product, *columns.labels) if column is not None]
    groups = [column.take(is_inside & is_wanted) for column in groups]
    sums = voids.sum_rows(groups, entries.days, np.nan_to_num(entries.amounts), notes)
    return entries.take(~sums & ~(is_void[entries.rows] & np.isnan(entries.amounts))), periods


def _cut_off(table: Table, days: Floats, reading: Reading) -> Flags:
    """Rows beyond a condition that goes by the date, as `year=2024` does. It ends the window."""
    beyond = np.zeros(len(days), dtype=bool)
    for each in parse_conditions(reading.where):
        rows = each.rows(table[each.header], reading.decimal, reading.date_order)
        kept = days[rows & ~np.isnan(days)]
        if len(kept) and not np.isin(days[~rows], kept).any():
            beyond |= (days < kept.min()) | (days > kept.max())
    return beyond


def _quantities(columns: SalesColumns, reading: Reading, bad: BadRows) -> Floats:
    if (column := columns.quantity) is None:
        return np.ones(len(columns.date))
    # A stock card has a column for each direction, and leaves the other one empty.
    empty = 0.0 if headers.has_word(column.header, _ISSUES) else None
    return column.numbers(reading.decimal, empty=empty, signs=False, bad=bad)


def _are_orders(
    columns: SalesColumns, entries: _Entries, periods: Periods, reading: Reading, notes: list[str]
) -> bool:
    """Rows are totals if no date comes twice for one product or store, as orders surely would."""
    if reading.rows is not None and periods.name == "day":
        return reading.rows == "orders"
    if periods.name == "day" and (columns.order is not None or columns.quantity is None):
        return True
    keys = [column for column in (columns.product, *columns.labels) if column is not None]
    keys = [
        each for each in keys if 1 < len(np.unique(entries.labels(each))) <= len(entries.rows) / 3
    ]
    for used in [[], *([key] for key in keys), keys]:
        groups = _combined([entries.labels(key) for key in used] or [entries.labels(None)])
        if once_each(entries.times, groups, periods):
            each = "".join(f" and each {key.header!r}" for key in used)
            advice = " If they are orders, give --rows orders." if periods.name == "day" else ""
            notes.append(f"The rows are totals, one for each date{each}.{advice}")
            return False
    if periods.name != "day":
        notes.append(f"The rows were added up to a total for each {periods.name}.")
    return periods.name == "day"


def _keep_rising(entries: _Entries) -> bool:
    steps = np.diff(entries.amounts[np.argsort(entries.times)])
    return len(steps) > 11 and bool(steps.min() >= 0 and (steps > 0).mean() > 0.5)


def _combined(labels: list[Integers]) -> Integers:
    """A number for each combination that occurs."""
    found = np.zeros_like(labels[0])
    for each in labels:
        found = np.unique(found * (np.ptp(each) + 1) + each - each.min(), return_inverse=True)[1]
    return found


def _signed(
    name: str, entries: _Entries, is_return: Flags, reading: Reading, notes: list[str]
) -> _Entries:
    """With sales positive and returns negative."""
    amounts, is_return = entries.amounts, is_return[entries.rows]
    sign = {"positive": 1, "negative": -1}.get(reading.sales_sign or "")
    if (sign or returns.sales_sign(amounts[~is_return], name)) < 0:
        receipts = (amounts > 0) & ~is_return
        why = "as --sales-sign says" if sign else "since most are negative"
        notes.append(
            f"Negative quantities are taken as demand (issues from stock), {why}. "
            f"Left out {counted(int(receipts.sum()), 'positive row')} as goods received."
            + ("" if sign else " If wrong, give --sales-sign positive.")
        )
        entries, is_return = entries.take(~receipts), is_return[~receipts]
        amounts = -entries.amounts
    return replace(entries, amounts=np.where(is_return, -np.abs(amounts), amounts))


def _less_returns(
    columns: SalesColumns, entries: _Entries, is_void: Flags, reading: Reading, notes: list[str]
) -> _Entries:
    """What is left of the sales, every one above zero."""
    if zeros := int((entries.amounts == 0).sum()):
        notes.append(f"{counted(zeros, 'row')} of zero: counted in the window, not as sales.")
    if (entries.amounts < 0).any():
        products = entries.labels(columns.product)
        undone = returns.reversals(entries.days, products, entries.amounts, is_void[entries.rows])
        if (sizes := entries.amounts[undone & (entries.amounts > 0)]).size:
            notes.append(
                f"Left out {counted(len(sizes), 'reversed order')} (the largest of "
                f"{sizes.max():,g}), each with the row that reversed it."
            )
        entries = entries.take(~undone)
    entries = entries.take(~is_void[entries.rows])
    if (returned := entries.amounts[entries.amounts < 0]).size:
        what = f"{counted(len(returned), 'return')} ({-returned.sum():,g} units in all)"
        if reading.returns == "net":
            notes.append(f"Took {what} off the sales before them.")
            amounts = returns.netted(entries.days, entries.labels(columns.product), entries.amounts)
            entries = replace(entries, amounts=amounts)
        else:
            notes.append(f"Left out {what}. To take returns off the sales, give --returns net.")
    return entries.take(entries.amounts > 1e-9)


def _pooling(columns: SalesColumns, entries: _Entries, chosen: list[Column]) -> Iterator[str]:
    """Say which kinds of row are added together."""
    for column in (columns.product, *columns.labels):
        if column is None or column in chosen:
            continue
        labels, firsts = np.unique(entries.labels(column), return_index=True)
        if len(labels) < 2:
            continue
        names = [text_of(column.cells[column.codes[row]]) for row in entries.rows[firsts[:4]]]
        if column is columns.product:
            yield (
                f"Warning: {len(labels):,} products are added together ({listed(names, 3)}). "
                "Choose one with --product."
            )
            continue
        may_be_products = columns.product is None and len(labels) <= len(entries.rows) / 2
        may_be_products &= column not in columns.places and not headers.has_word(
            column.header, _PEOPLE
        )
        is_state = headers.has_word(column.header, _STATES) and len(labels) <= 30
        # A column that the date decides, such as the weekday, splits nothing.
        splits = _combined([entries.days, entries.labels(column)]).max() >= len(
            np.unique(entries.days)
        )
        if is_state or (may_be_products and splits):
            yield (
                f"Warning: rows with {len(labels):,} values of {column.header!r} are added "
                f"together ({listed(names, 3)}). Choose among them with --where"
                + (", or with --product if they are products." if may_be_products else ".")
            )


def _whole_orders(
    columns: SalesColumns, order: Column, entries: _Entries, notes: list[str]
) -> _Entries:
    """The lines of one order on one day are one customer. Each till may count by itself."""
    if not len(entries.rows):
        return entries
    alone = np.where(order.rows_where(is_missing)[entries.rows], entries.rows + 1, 0)
    places = [entries.labels(column) for column in columns.places]
    numbers = _combined([entries.days, entries.labels(order), alone, *places])
    firsts = np.unique(numbers, return_index=True)[1]
    if len(firsts) < len(numbers):
        notes.append(
            f"{len(numbers):,} lines make {counted(len(firsts), 'order')}, by {order.header!r}."
        )
    amounts = np.bincount(numbers, entries.amounts).astype(float)
    return _Entries(entries.rows[firsts], entries.times[firsts], amounts)
