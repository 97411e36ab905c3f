"""A design given as a table: a column for each input, and a point for each row."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from lotsim.api.variations import (
    Plan,
    check_items,
    check_name,
    check_size,
    entry_of,
    for_all_items,
    is_percentage,
    setting_reader,
)
from lotsim.errors import InputError
from lotsim.files import expanded
from lotsim.loading.case import Case
from lotsim.loading.model import Parameter, as_number
from lotsim.notes import NoteList
from lotsim.results.cases import value_of
from lotsim.results.design import Design
from lotsim.results.wording import exact_text
from lotsim.tables import TableColumn, read_table
from lotsim.tables.cells import is_missing, parse_number, shows_percent, text_of
from lotsim.tables.wording import counted, first_few

# Headers of a column that only names the rows, unless the model has a symbol of that name.
_LABEL = re.compile(
    r"run|point|row|case|scenario|experiment|name|label|id|index|no\.?|#|description"
    r"|(note|comment|remark)s?",
    re.IGNORECASE,
)
_UNNAMED = re.compile(r"|Unnamed: 0")  # as pandas saves its index, and reads it again


@dataclass(frozen=True)
class _Column:
    header: str
    cells: list[Any]
    """None where a cell is blank."""


def table_planner(case: Case, source: Any, reading: Mapping[str, Any]) -> Callable[[Case], Plan]:
    """Read and check the table once. `reading` holds its `sheet`, `encoding` and `decimal`."""
    notes, file = NoteList(), None
    if isinstance(source, str | os.PathLike):
        title, columns, at = _from_file(case, source, notes, **reading)
        file = expanded(os.fspath(source)).absolute()
    else:
        title, columns, at = "The design", _from_python(source), _row_of_the_design
    check_size(len(columns[0].cells))
    inputs: dict[str, list[Any]] = {}
    labels: list[str] = []
    for place, column in enumerate(columns):
        if _is_label(case, column.header, place):
            labels = labels or ["" if x is None else exact_text(x) for x in column.cells]
            text = f"The column {column.header or place + 1!r} is taken as a label, not an input."
            notes.remark("label_column", text)
            continue
        try:
            if not column.header:
                raise InputError("It has values but no header.")
            check_name(case, column.header)
            name = for_all_items(case, column.header, [x for x in column.cells if x is not None])
        except InputError as error:
            raise InputError(f"{title}, column {place + 1}: {error}") from None
        if name in inputs:
            raise InputError(f"{title} has two columns for {name}. Remove one.")
        inputs[name] = _checked_cells(case, name, column.cells, at, notes)
    if not inputs:
        raise InputError(f"{title} has no column that names a parameter, a decision or a field.")
    return partial(_plan, Design("rows", file=file, notes=tuple(notes)), inputs, labels)


def _plan(design: Design, inputs: dict[str, list[Any]], labels: list[str], case: Case) -> Plan:
    readers = [setting_reader(case, name) for name in inputs]
    points = [
        tuple(read(cell) for read, cell in zip(readers, row, strict=True) if cell is not None)
        for row in zip(*inputs.values(), strict=True)
    ]
    return Plan(design, tuple(inputs), points, labels)


def _row_of_the_design(row: int) -> str:
    return f"The design, row {row + 1}"


def _is_label(case: Case, header: str, place: int) -> bool:
    if header in case.model.named:
        return False
    return bool(_LABEL.fullmatch(header) or (not place and _UNNAMED.fullmatch(header)))


def _is_input(case: Case, header: str) -> bool:
    try:
        check_name(case, header)
    except InputError:
        return False
    return True


def _name_in(case: Case, header: str) -> str:
    """`Interest timing` is `interest_timing`. In a symbol such as `D`, case has a meaning."""
    name = re.sub(r"[\s-]+", "_", header).lower()
    is_in_words = (" " in header or name == "horizon") and not _is_input(case, header)
    return name if is_in_words and _is_input(case, name) else header


def _checked_cells(
    case: Case, name: str, cells: list[Any], at: Callable[[int], str], notes: NoteList
) -> list[Any]:
    """Refuse a cell that cannot be read. A number that the model refuses only loses its row."""
    entry = entry_of(case, name)
    is_a_switch = isinstance(entry, Parameter) and not entry.is_number
    if is_a_switch:
        cells = [exact_text(x) if type(x) is float else x for x in cells]
        if entry and isinstance(entry.default, bool):
            cells = [{"0": False, "1": True}.get(str(x), x) for x in cells]
    distinct = {repr(cell): row for row, cell in reversed(list(enumerate(cells)))}
    for row in sorted(distinct.values()):
        if cells[row] is not None and (is_a_switch or not _is_finite(cells[row])):
            try:
                check_items(case, name, [cells[row]])
            except InputError as error:
                raise InputError(f"{at(row)}, column {name!r}: {error}") from None
    if blank := [row + 1 for row, cell in enumerate(cells) if cell is None]:
        notes.caution(
            "blank_cells",
            f"{name} is blank at {counted(len(blank), 'point')} ({first_few(blank)}), and is left "
            "there as in the base case.",
        )
    if any(map(is_percentage, cells)):
        notes.remark("read_as_changes", f"The percentages of {name} are changes from the base.")
    return cells


def _is_finite(cell: object) -> bool:
    return (number := as_number(cell)) is not None and math.isfinite(number)


def _from_python(source: Any) -> list[_Column]:
    """A DataFrame or a list of dictionaries. Values keep their types, as in `set`."""
    import pandas as pd

    if isinstance(source, pd.DataFrame):
        frame = source.reset_index(allow_duplicates=True) if any(source.index.names) else source
        columns = [(header, column.tolist()) for header, column in frame.items()]
    else:
        rows = list(source) if isinstance(source, Iterable) else [source]
        if isinstance(source, Mapping) or not all(isinstance(row, Mapping) for row in rows):
            raise InputError(
                "design must be a file, lhs:N, sobol:N, a DataFrame or a list of dictionaries "
                f'such as [{{"P": 80, "M": 2}}], not this {type(source).__name__}.'
            )
        headers = dict.fromkeys(name for row in rows for name in row)
        columns = [(header, [row.get(header) for row in rows]) for header in headers]
    if not columns or not columns[0][1]:
        raise InputError("The design is empty: it needs a row for each point.")

    def cell(value: Any) -> Any:
        value = value.strip() or None if isinstance(value, str) else value
        value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        return None if pd.isna(value) is True else value

    return [_Column(str(header).strip(), list(map(cell, cells))) for header, cells in columns]


def _from_file(
    case: Case,
    path: "str | os.PathLike[str]",
    notes: NoteList,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[str, list[_Column], Callable[[int], str]]:
    def score(header: Sequence[str]) -> int:
        return sum(_is_input(case, _name_in(case, text)) for text in header if text)

    table = read_table(path, sheet=sheet, encoding=encoding, score=score)
    for note in table.notes:  # A row that is taken for a total or a footnote may be a point.
        notes.caution(note.kind, f"{table.name}: {note}")
    named = (replace(each, header=_name_in(case, each.header)) for each in table.columns)
    columns = [
        _Column(
            each.header,
            _cells(case, each, decimal, notes) if _is_input(case, each.header) else [*each.texts()],
        )
        for each in named
    ]
    return table.name, columns, table.at


def _cells(case: Case, column: TableColumn, decimal: str | None, notes: NoteList) -> list[Any]:
    """Numbers in any spelling become floats, and anything else stays text."""
    if column.unit:
        notes.caution(
            "unit_not_applied", f"The unit {column.unit!r} of {column.header} was not applied."
        )
    # For a field, `none` is a value: it switches the field off.
    texts = column.texts()
    cells: list[Any] = [None if is_missing(x) and x.lower() != "none" else x for x in texts]
    is_number = column.rows_where(
        lambda cell: any(not math.isnan(parse_number(cell, mark, signs=True)) for mark in ".,")
    )
    if not is_number.any():
        return cells
    numbers = column.take(is_number)
    values, in_percent = numbers.numbers(decimal).tolist(), numbers.rows_where(shows_percent)
    are_changes = in_percent.any() and _are_changes(case, numbers.take(in_percent), notes)
    for row, value, is_share in zip(np.flatnonzero(is_number), values, in_percent, strict=True):
        cells[row] = f"{100 * value:+.12g}%" if is_share and are_changes else value
    return cells


def _are_changes(case: Case, percentages: TableColumn, notes: NoteList) -> bool:
    """In a spreadsheet, 5% may be a rate of 0.05 or a rise of a twentieth. Signs tell which."""
    name, base = percentages.header, as_number(value_of(case, percentages.header))
    texts = [text_of(cell) for cell in percentages.cells]
    is_negative = [text.startswith(("-", "\u2212")) for text in texts]
    could_be_a_share = name not in case.multivalued and (base is None or abs(base) <= 1)
    if any(text.startswith("+") for text in texts) or (any(is_negative) and not could_be_a_share):
        return True
    if could_be_a_share and not any(is_negative):
        notes.caution(
            "read_as_percent",
            f"The percentages of {name} are read as its values: 5% is 0.05. For changes from the "
            "base, write +5%.",
        )
        return False
    raise percentages.fault_at(
        0,
        f"may be a value of {name} or a change from the base. Write values as plain numbers; or "
        "changes as text with signs, such as -5% and +5%, with at least one plus.",
    )
