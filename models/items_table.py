"""The table of a scenario's items: a name for each, and the parameters in which they differ."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lotsim.sim.errors import InputError, unknown_name
from lotsim.sim.formulas import is_name

if TYPE_CHECKING:
    from lotsim.sim.tables import Column, Table

MAX_ITEMS = 5_000
_NAME_HEADERS = ("item", "name", "sku", "product")
_OPTIONS = ("file", "sheet", "encoding", "decimal")
_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f-\x9f]")  # colour codes and controls
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")


@dataclass(frozen=True)
class ItemTable:
    names: tuple[str, ...]
    columns: Mapping[str, tuple[float, ...]] = field(hash=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What was skipped or guessed in reading it."""
    path: str | None = field(default=None, compare=False)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each item's row, from 0."""
        return {name: number for number, name in enumerate(self.names)}

    def row(self, number: int) -> dict[str, float]:
        return {name: values[number] for name, values in self.columns.items()}

    def as_data(self) -> list[dict[str, Any]]:
        """The list of tables that `read_items` turns into this one."""
        header = next(name for name in (*_NAME_HEADERS, "item name") if name not in self.columns)
        return [{header: name, **self.row(number)} for number, name in enumerate(self.names)]


def read_items(
    spec: object, folder: str | Path = ".", wanted: Collection[str] | None = None
) -> ItemTable:
    """The items that a scenario file gives: a file, `{file, sheet, ...}` or a list of tables.

    `wanted` are the names that the scenario uses. A column of one of them must hold a number in
    every row. Any other is kept if it does, for constraints, and is passed over if not.
    """
    if isinstance(spec, list) and spec and all(isinstance(row, Mapping) for row in spec):
        return _from_tables(spec)
    options: dict[str, Any] = dict(spec) if isinstance(spec, Mapping) else {"file": spec}
    for option in options.keys() - _OPTIONS:
        raise unknown_name("field of items", option, _OPTIONS)
    if "file" not in options or not all(isinstance(each, str) for each in options.values()):
        raise InputError(
            'items must name a file, as in items = "items.csv", or be a list of tables, as in '
            'items = [{ item = "bolt", D = 1200 }].'
        )
    try:
        return _from_file(Path(folder, options.pop("file")), wanted, **options)
    except InputError as error:
        raise InputError(_without_flags(str(error))) from None


def _without_flags(text: str) -> str:
    """The reader speaks of the flags of `fit`. Here the same choices are fields."""
    text = text.replace("--decimal point or --decimal comma", '--decimal, "point" or "comma"')
    return re.sub(r"--(sheet|encoding|decimal)\b", r'items = { file = "...", \1 = "..." }', text)


def _from_tables(rows: Sequence[Mapping[str, Any]]) -> ItemTable:
    places = [f"items, row {number}" for number in range(1, len(rows) + 1)]
    texts = [key for row in rows for key, value in row.items() if isinstance(value, str)]
    header = next((key for key in (*_NAME_HEADERS, *texts) if key in texts), "item")
    names = _checked([str(row.get(header, "")).strip() for row in rows], places)
    columns: dict[str, list[float]] = {key: [] for row in rows for key in row if key != header}
    for row, name, place in zip(rows, names, places, strict=True):
        for key, values in columns.items():
            value = row.get(key)
            if not is_name(key):
                raise InputError(f"items: {key!r} cannot name a parameter.")
            if type(value) not in (int, float) or not abs(row[key]) < 1e300:
                fault = "is missing" if value is None else f"= {value!r:.60}: must be a number"
                raise InputError(f"{place} ({name!r}): {key} {fault}.")
            values.append(float(row[key]))
    return ItemTable(names, {key: tuple(values) for key, values in columns.items()})


def _from_file(
    path: Path,
    wanted: Collection[str] | None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> ItemTable:
    from lotsim.sim.tables import read_table

    expected = {name.casefold() for name in (*(wanted or ()), *_NAME_HEADERS)}

    def score(header: Sequence[str]) -> int:
        return sum(_UNIT.sub("", text).casefold() in expected for text in header)

    table = read_table(path, sheet=sheet, encoding=encoding, score=score)
    symbols = _symbols([column.header for column in table.columns], wanted or ())
    label = _name_column(table, symbols, wanted or ())
    names = _checked(label.texts(), [table.at(row) for row in range(len(table))])
    _refuse_a_bare_name(table)
    columns, notes = {}, list(table.notes)
    for symbol, column in zip(symbols, table.columns, strict=True):
        is_needed = column.kind == "number" if wanted is None else symbol in wanted
        if column is label or not is_name(symbol) or not (is_needed or column.kind == "number"):
            continue
        try:
            if symbols.count(symbol) > 1:
                raise InputError(f"{table.name} has two columns called {symbol!r}. Rename one.")
            columns[symbol] = _numbers(column, names, decimal)
        except InputError as error:
            if is_needed:
                raise
            notes.append(f"The column {symbol} is not used. {error}")
    notes = [note if table.name in note else f"{table.name}: {note}" for note in notes]
    return ItemTable(names, columns, tuple(map(_without_flags, notes)), str(path))


def _symbols(headers: Sequence[str], wanted: Collection[str]) -> list[str]:
    """The name that each header stands for: `Setup time (days)` may be `setup_time`."""
    bare = [re.sub(r"[\s-]+", "_", _UNIT.sub("", header).strip()) for header in headers]
    symbols = []
    for text in bare:
        alike = [name for name in wanted if name.casefold() == text.casefold()]
        is_clear = len(alike) == 1 and alike[0] not in bare
        symbols.append(alike[0] if is_clear else text)
    return symbols


def _name_column(table: "Table", symbols: Sequence[str], wanted: Collection[str]) -> "Column":
    """The first column; or a later one, if the first is a parameter or merely counts the rows."""
    free = [c for c, symbol in zip(table.columns, symbols, strict=True) if symbol not in wanted]
    first = table.columns[0]
    if free[:1] == [first] and first.kind != "number":
        return first
    titled = [column for column in free if column.header.casefold() in _NAME_HEADERS]
    if found := titled or [c for c in free if c is first or c.kind == "text"]:
        return found[0]
    raise InputError(f"{table.name} has no column of names. Put one first, under the header item.")


def _checked(names: Sequence[str], places: Sequence[str]) -> tuple[str, ...]:
    if len(names) > MAX_ITEMS:
        raise InputError(f"{places[MAX_ITEMS]}: there may be at most {MAX_ITEMS:,} items.")
    names = [" ".join(_UNSEEN.sub(" ", name).split()) for name in names]
    seen: dict[str, str] = {}
    for name, place in zip(names, places, strict=True):
        if not name:
            raise InputError(f"{place}: the item's name is missing.")
        if (earlier := seen.setdefault(name.casefold(), place)) != place:
            raise InputError(
                f"{place}: the name {name!r:.60} is repeated from {earlier.rpartition(', ')[2]}. "
                "Give each item its own."
            )
    return tuple(names)


def _refuse_a_bare_name(table: "Table") -> None:
    """A last row with a name and nothing else would pass for a footnote."""
    for line, text in table.remarks[:1]:
        if line == table.lines[-1] + 1 and re.fullmatch(r"\w[^\s:]*( [^\s:]+){0,2}", text):
            place = table.columns[0].grid.at(line)
            raise InputError(
                f"{place}: the cells of {text!r} are missing. If it is a remark and not an item, "
                "leave an empty row above it."
            )


def _numbers(column: "Column", names: Sequence[str], decimal: str | None) -> tuple[float, ...]:
    values = column.numbers(decimal, empty=math.nan).tolist()
    for row, value in enumerate(values):
        if math.isnan(value):
            raise column.fault_at(row, f"leaves the value of {names[row]!r:.60} missing.")
    return tuple(values)
