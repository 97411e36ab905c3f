"""Tables as an Excel workbook, in which numbers are numbers and no text is ever a formula."""

import math
import re
from collections.abc import Collection, Mapping
from datetime import date
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from lotsim.errors import InputError
from lotsim.files import replacing

# Excel's limits. The first row is the header.
MOST_ROWS = 2**20 - 1
_MOST_COLUMNS, _LONGEST_TEXT, _LONGEST_NAME = 2**14, 2**15 - 1, 31
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_A_NAME = re.compile(r"[\\/?*\[\]:'\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_EXCEL_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_COLUMN_WIDTHS = (12, 100)  # in characters
_ROWS_MEASURED = 100


def write_workbook(path: str | Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """A sheet for each table. One that is too long goes on in sheets such as `replications 2`."""
    for name, table in tables.items():
        if table.shape[1] > _MOST_COLUMNS:
            raise InputError(
                f"Cannot write {path}: the table {name} has {table.shape[1]:,} columns, and Excel "
                f"allows {_MOST_COLUMNS:,}. Save it as .csv or .parquet."
            )
    with replacing(path) as draft:
        book = Workbook(write_only=True)
        for name, table in tables.items():
            for first in range(0, max(len(table), 1), MOST_ROWS):
                sheet = book.create_sheet(_sheet_name(name, book.sheetnames))
                _fill(sheet, table.iloc[first : first + MOST_ROWS])
        book.save(draft)


def _sheet_name(name: str, taken: Collection[str]) -> str:
    stem = _NOT_IN_A_NAME.sub("_", name) or "table"
    used = {"history", *map(str.casefold, taken)}  # Excel keeps the name History for itself.
    stem = f"{stem} table" if stem.casefold() == "history" else stem
    found, count = stem[:_LONGEST_NAME], 1
    while found.casefold() in used:
        count += 1
        found = f"{stem[: _LONGEST_NAME - len(str(count)) - 1]} {count}"
    return found


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    narrowest, widest = _COLUMN_WIDTHS
    for place, (name, column) in enumerate(table.head(_ROWS_MEASURED).items(), 1):
        longest = max(len(each) for each in (str(name), *column) if isinstance(each, str))
        width = min(max(longest + 2, narrowest), widest)
        sheet.column_dimensions[get_column_letter(place)].width = width
    sheet.freeze_panes = "A2"
    header = [_text(sheet, str(name)) for name in table.columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in table.itertuples(index=False, name=None):
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, Real) and math.isfinite(value):
        return value
    if pd.isna(value) is True:
        return None
    if pd.api.types.is_bool(value):
        return bool(value)
    is_date = isinstance(value, date) and getattr(value, "tzinfo", None) is None
    return value if is_date else _text(sheet, str(value))


def _text(sheet: Any, text: str) -> Any:
    text = _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], text)
    text = _EXCEL_ESCAPE.sub("_x005F_", text)
    if len(text) > _LONGEST_TEXT:
        remark = f" [cut short, from {len(text):,} characters]"
        text = text[: _LONGEST_TEXT - len(remark)] + remark
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"  # openpyxl takes =... for a formula, and #N/A for an error.
    cell.quotePrefix = text.startswith(("=", "+", "-", "@"))  # It stays text when edited, too.
    return cell
