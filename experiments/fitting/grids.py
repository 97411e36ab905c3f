"""Numbered rows of raw cells from CSV, xlsx or a DataFrame. Rows stream, to keep memory low."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lotsim.sim.errors import InputError, unknown_name
from lotsim.sim.text import decode, printable, read_bytes

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_ROWS = 2_000_000
MAX_SHEET_CELLS = 30_000_000
MAX_SHEETS = 100

Cell = str | float | date
Row = tuple[int, Sequence[Cell]]

_SEPARATORS = ";\t,|"  # On a tie the first wins, so that a lone column may hold decimal commas.
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[;,\t ]*\n', re.IGNORECASE)
_TRIAL_CHARACTERS = 100_000


@dataclass(frozen=True)
class Grid:
    """One way to see a source as rows: a sheet, or text split at one separator."""

    name: str
    rows: Callable[[], Iterator[Row]]
    trial_rows: Callable[[], Iterator[Row]] | None = None
    """For text: its opening rows, split forgivingly, to try the separator on."""
    sheet: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def is_text(self) -> bool:
        return self.trial_rows is not None

    def at(self, line: int) -> str:
        return f"{self.name}, {self.line_word} {line}"

    @property
    def line_word(self) -> str:
        return "line" if self.is_text else "row"


def open_grids(
    source: str | Path | pd.DataFrame, *, encoding: str | None, sheet: str | None
) -> list[Grid]:
    """The grids that might hold the table. A file's kind is told by content, not by name."""
    if isinstance(source, pd.DataFrame):
        return [Grid("DataFrame", partial(_frame_rows, source))]
    data, name = read_bytes(source, limit_bytes=MAX_FILE_BYTES), printable(Path(source).name)
    if data.startswith(b"PK\x03\x04"):
        return _sheets(data, name, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{name} is an old .xls workbook or has a password. Save it as plain .xlsx or CSV."
        )
    if sheet is not None:
        raise InputError(f"--sheet {sheet!r} was given, but {name} is not a workbook.")
    return _splittings(data, name, encoding)


def _too_many_rows(name: str) -> InputError:
    return InputError(f"{name} is over the limit of {MAX_ROWS:,} rows.")


def _splittings(data: bytes, name: str, encoding: str | None) -> list[Grid]:
    text, doubt = decode(data, name, encoding)
    if text.count("\n") > MAX_ROWS + 1:
        raise _too_many_rows(name)
    separators = _SEPARATORS
    if (stated := _SEPARATOR_LINE.match(text)) and stated[1] != '"':
        separators, text = stated[1], text[stated.end() - 1 :]
    return [
        Grid(
            name,
            partial(_text_rows, text, separator, name, strict=True),
            partial(_text_rows, text[:_TRIAL_CHARACTERS], separator, name, strict=False),
            notes=(f"{doubt[:-1]}, or name its code page with --encoding.",) if doubt else (),
        )
        for separator in separators
    ]


def _text_rows(text: str, separator: str, name: str, *, strict: bool) -> Iterator[Row]:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, line {line}: a quotation mark is unclosed or misplaced, or a cell is "
            f"too long ({error})."
        ) from None


def _sheets(data: bytes, name: str, wanted: str | None) -> list[Grid]:
    import openpyxl

    def load() -> Any:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to {unpacked:,} bytes, over the limit of {MAX_UNPACKED_BYTES:,}."
            )
        with warnings.catch_warnings(action="ignore"):  # About styles, which are not used.
            return openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )

    sheets = _from_workbook(load, name).worksheets
    if wanted is None:
        chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    else:
        chosen = [s for s in sheets if s.title.strip().casefold() == wanted.strip().casefold()]
    if not chosen:
        raise unknown_name("--sheet", wanted or "", [printable(sheet.title) for sheet in sheets])
    if len(chosen) > MAX_SHEETS:
        raise InputError(f"{name} has over {MAX_SHEETS} sheets. Name one with --sheet.")
    names = [f"{name}, sheet {s.title!r}" if len(sheets) > 1 else name for s in chosen]
    return [
        Grid(label, partial(_sheet_rows, sheet, label), sheet=sheet.title)
        for sheet, label in zip(chosen, names, strict=True)
    ]


def _from_workbook(step: Callable[[], Any], name: str) -> Any:
    try:
        return step()
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can make openpyxl raise nearly anything.
        raise InputError(
            f"{name} is damaged or is not an xlsx workbook ({error!r:.120}). "
            "Save it again as xlsx or CSV."
        ) from None


def _sheet_rows(sheet: Any, name: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state a wrong extent, which would hide rows.
    rows = sheet.iter_rows(values_only=True)
    step, line, cells = partial(next, rows, None), 0, 0
    while (values := _from_workbook(step, name)) is not None:
        line, cells = line + 1, cells + len(values)
        if line > MAX_ROWS + 1:
            raise _too_many_rows(name)
        if cells > MAX_SHEET_CELLS:
            raise InputError(f"{name} is over the limit of {MAX_SHEET_CELLS:,} cells.")
        yield line, [_cell(value) for value in values]


def _frame_rows(frame: pd.DataFrame) -> Iterator[Row]:
    """The header is row 0, so that the first record is row 1."""
    if len(frame) > MAX_ROWS:
        raise _too_many_rows("DataFrame")
    if isinstance(frame.index, pd.DatetimeIndex) or any(frame.index.names):
        names = [name or "date" for name in frame.index.names]
        if not set(names) & set(frame.columns):
            frame = frame.reset_index(names=names)
    yield 0, [str(name) for name in frame.columns]
    for line, values in enumerate(frame.itertuples(index=False, name=None), start=1):
        yield line, [_cell(value) for value in values]


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return value
    if value is None or value is pd.NaT or value is pd.NA or value != value:
        return ""
    if isinstance(value, date):
        return value
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return float(value)
    return str(value)


def text_of(cell: Cell) -> str:
    """A cell as the user sees it."""
    return cell.strip() if isinstance(cell, str) else str(cell).removesuffix(".0")
