"""Costs, income and measures that are a rate times something counted, such as units held.

Holding, shortage, spoilage and setup costs are charges, exactly as a user's own lines are.
"""

from typing import Annotated, Any

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.errors import InputError
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Codes
from lotsim.kernel.ledger import (
    FIRST_LINE,
    MAX_LINES,
    Amount,
    Ledger,
    lump,
    note_low,
    rate_now,
    spend,
    times,
)
from lotsim.kernel.rates.numerics import NODES
from lotsim.kernel.rates.program import MAX_RATES, RateId, RowId
from lotsim.kernel.rates.shorthand import Rates, RateValue
from lotsim.kernel.rates.system import ANY_SIGN, NOT_NEGATIVE, RateWriter

_BASES = (RowId.ORDERS - RowId.TIME) // NODES + 1
_BASIS_OF = {
    "per_time": RowId.TIME,
    "per_order": RowId.ORDERS,
    "per_unit_supplied": RowId.MADE,
    "per_unit_sold": RowId.SOLD,
    "per_unit_held": RowId.HELD,
    "per_unit_spoiled": RowId.SPOILED,
    "per_unit_lost": RowId.LOST,
    "per_unit_waiting": RowId.BACKLOG,
}
_SIGNS = {"income": 1.0, "cost": -1.0, "measure": 0.0}


class Charges(Ledger):
    # A charge is numbered by its `RateId`. Its *basis* is the row of the quantity that it falls on.
    # Charges are sorted by basis, so that those on one basis have consecutive numbers.
    first_charge: Annotated[Codes, _BASES + 1]
    only_charge: Annotated[Codes, _BASES]  # by basis; valid if the scenario has no own lines
    basis: Annotated[Codes, MAX_RATES]
    column: Annotated[Codes, MAX_RATES]
    sign: Annotated[Floats, MAX_RATES]  # its effect on cash
    lines: int
    line_sign: Annotated[Floats, MAX_LINES]


def pack_charges(r: Any, rates: Rates, writer: RateWriter) -> None:
    scenario, reader = rates.reader.scenario, rates.reader
    found: list[tuple[int, int, str, RateValue]] = [
        (RowId.OWNED_HELD, Column.HOLDING, "owned.holding_cost", rates.holding_cost("owned")),
        (RowId.RENTED, Column.HOLDING, "rented.holding_cost", rates.holding_cost("rented")),
        (RowId.ORDERS, Column.SETUP, "economics.setup_cost", rates.setup_cost),
        (RowId.ORDERS, Column.ADVERTISING, "advertising.cost", rates.advertising_cost),
    ]
    for basis, column, path in (
        (RowId.BACKLOG, Column.SHORTAGE, "shortage.backlog_cost"),
        (RowId.LOST, Column.LOST_SALES, "shortage.lost_sale_cost"),
        (RowId.SPOILED, Column.DETERIORATION, "economics.spoilage_cost"),
        (RowId.REWORKED, Column.PRODUCTION, "defects.rework_cost"),
    ):
        found.append((basis, column, path, reader(path)))
    for index, name in enumerate(scenario.lines):
        for field, basis in _BASIS_OF.items():
            path = f"lines.{name}.{field}"
            found.append((basis, FIRST_LINE + index, path, rates.running(path, "held")))
    found = sorted((each for each in found if each[3] != 0), key=lambda each: each[0])
    if len(scenario.lines) > MAX_LINES or RateId.CHARGES + len(found) > MAX_RATES:
        raise InputError(
            f"lines: a scenario may have {MAX_LINES} lines, with "
            f"{MAX_RATES - RateId.CHARGES - 8} rates among them."
        )
    signs = [_SIGNS[line.kind] for line in scenario.lines.values()]
    r["lines"], r["line_sign"][: len(signs)] = len(signs), signs
    first_charge = [int(RateId.CHARGES)] * (_BASES + 1)
    for rate, (row, place, path, value) in enumerate(found, RateId.CHARGES):
        is_own = place >= FIRST_LINE
        writer.add(rate, value, path, ANY_SIGN if is_own else NOT_NEGATIVE)
        r["basis"][rate], r["column"][rate] = row, place
        r["sign"][rate] = signs[place - FIRST_LINE] if is_own else -1
        later = (row - RowId.TIME) // NODES + 1
        r["only_charge"][later - 1] = rate
        first_charge[later:] = [rate + 1] * (_BASES + 1 - later)
    r["first_charge"] = first_charge


@inlined
def first_charge_on(r: Charges, basis: int) -> int:
    """The first charge on a basis. Its last comes just before the first on the next row."""
    return r.first_charge[(basis - RowId.TIME) // NODES] + 0  # type: ignore[no-any-return]


@inlined
def book(r: Charges, rate: int, amount: Amount) -> None:
    sign = r.sign[rate]
    r.totals[r.column[rate]] += amount.value if sign else amount.plain
    r.cash += sign * amount.plain


@inlined
def accrue(r: Charges, basis: int, line: int, counted: Amount) -> None:
    """Book the charges on a quantity, at constant rates. `line` is the built-in charge's column."""
    if r.lines:
        accrue_each(r, basis, counted)
    else:
        spend(r, line, times(counted, r.actual.cells[r.only_charge[(basis - RowId.TIME) // NODES]]))


@compiled
def accrue_each(r: Charges, basis: int, counted: Amount) -> None:
    for rate in range(first_charge_on(r, basis), first_charge_on(r, basis + NODES)):
        book(r, rate, times(counted, r.actual.cells[rate]))


@inlined
def cash_per_unit(r: Charges, basis: int) -> float:
    """What one unit of a basis adds to cash, at constant rates."""
    if not r.lines:
        return -float(r.actual.cells[r.only_charge[(basis - RowId.TIME) // NODES]])
    cash = 0.0
    for rate in range(first_charge_on(r, basis), first_charge_on(r, basis + NODES)):
        cash += r.sign[rate] * r.actual.cells[rate]
    return cash


@inlined
def charge(r: Charges, basis: int, units: float) -> None:
    """Book the charges on an event: an order, or units that are sold, lost or spoiled at once."""
    if first_charge_on(r, basis) < first_charge_on(r, basis + NODES):
        _charge_each(r, basis, units)


@compiled
def _charge_each(r: Charges, basis: int, units: float) -> None:
    for rate in range(first_charge_on(r, basis), first_charge_on(r, basis + NODES) if units else 0):
        book(r, rate, lump(r, units * rate_now(r, rate)))
    note_low(r, r.cash)
