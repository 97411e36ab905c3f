"""From a grid to named columns. Every row that is left out gets a note."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lotsim.experiments.fitting import headers
from lotsim.experiments.fitting.grids import MAX_ROWS, Cell, Grid, Row, text_of
from lotsim.experiments.fitting.layouts import Layout
from lotsim.experiments.fitting.wording import counted, listed
from lotsim.sim.errors import InputError

_TOTAL = re.compile(
    r"[\W\d]*(grand |sub[ -]?)?(totals?|totale|totaal|sum|summe|gesamt|average|mean|合计|合計)\b",
    re.IGNORECASE,
)
_UNIT_WORDS = headers.phrases("units, unit, pcs, pieces, each, ea, kg, count, number, date, text")
_DATE_PATTERN = re.compile(r"[ymd]{1,4}([-/.][ymd]{1,4}){2}", re.IGNORECASE)
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Column:
    """A column as its distinct cells, so that each is interpreted only once."""

    header: str
    cells: list[Cell]
    codes: NDArray[np.intp]
    """For each row, its place in `cells`."""
    lines: NDArray[np.int64]
    grid: Grid

    def fault(self, cell: Cell, problem: str) -> InputError:
        """The error for the first row that holds `cell`."""
        return self.fault_in(self.codes == self.cells.index(cell), problem)

    def fault_in(self, rows: NDArray[np.bool_], problem: str) -> InputError:
        """The error for the first of the marked rows."""
        row = int(np.argmax(rows))
        text = text_of(self.cells[self.codes[row]])
        value = repr(text[:60]) if text else "the empty cell"
        place = self.grid.at(self.lines[row])
        return InputError(f"{place}, column {self.header[:60]!r}: {value} {problem}")


@dataclass(frozen=True)
class Table:
    name: str
    columns: dict[str, Column]
    """By role."""
    unused: list[str]
    """The other columns' headers."""
    notes: list[str]


def read_table(layout: Layout, most: int = MAX_ROWS) -> Table:
    """Read the columns that have a role, from `most` records or fewer."""
    grid, places = layout.grid, layout.places()
    rows = islice(grid.rows(), layout.rows_above + 1, None)
    skipped: defaultdict[str, list[int]] = defaultdict(list)
    titles = {role: layout.header[place] for role, place in places.items()}
    cells: dict[str, list[Cell]] = {role: [] for role in places}
    lines: list[int] = []
    for line, row in _records(rows, layout, places, skipped):
        if not lines and _holds_units(row, places):
            skipped["of units"].append(line)
            if "duration" in places:
                titles["duration"] += f" ({text_of(row[places['duration']])})"
            continue
        if len(lines) == most:
            raise InputError(f"{grid.name} is over the limit of {most:,} {layout.kind}.")
        lines.append(line)
        for role, place in places.items():
            cells[role].append(row[place])
    if not lines:
        raise InputError(f"{grid.name} has a header but no rows of data.")

    numbers = np.array(lines, dtype=np.int64)
    columns = {}
    for role, title in titles.items():
        codes, distinct = pd.factorize(np.array(cells.pop(role), dtype=object))
        columns[role] = Column(title, list(distinct), codes, numbers, grid)
    unused = [name for i, name in enumerate(layout.header) if name and i not in places.values()]
    notes = [*grid.notes, _columns_note(titles, unused), *_skipped_notes(layout, skipped)]
    return Table(grid.name, columns, unused, notes)


def _records(
    rows: Iterable[Row],
    layout: Layout,
    places: Mapping[str, int],
    skipped: defaultdict[str, list[int]],
) -> Iterator[Row]:
    """The rows that hold data, at the header's full width."""
    header, width = layout.header, len(layout.header)
    named = [place for place, name in enumerate(header) if name]
    key = next(places[role] for role in ("date", "start", "duration") if role in places)
    is_dated = key != places.get("duration")
    remarks: list[Row] = []  # Footnotes if the table ends here; otherwise rows like any other.
    for line, row in rows:
        if len(row) < width:
            row = [*row, *[""] * (width - len(row))]
        elif len(row) > width and layout.grid.is_text and any(map(text_of, row[named[-1] + 1 :])):
            raise InputError(
                f"{layout.grid.at(line)} has {len(row)} cells but the header has {width}. "
                "Put quotes round a value that holds the separator, such as a number with a comma."
            )
        lead = row[key]
        if not (is_dated and _is_a_value(lead)):
            texts = [text_of(cell) for cell in row]
            if reason := _reason_to_skip(texts, header, key, is_dated=is_dated):
                skipped[reason].append(line)
                continue
            filled = [text for text in texts if text]
            if len(filled) == 1 and not _is_a_value(lead) and _is_remark(filled[0], len(named)):
                remarks.append((line, row))
                continue
        if remarks:
            yield from remarks
            remarks.clear()
        yield line, row
    if remarks:
        skipped["of text alone below the table"] = [line for line, _ in remarks]


def _is_a_value(cell: Cell) -> bool:
    return not isinstance(cell, str) or (cell[:1].isdigit() and cell[-1].isdigit())


def _is_remark(text: str, columns: int) -> bool:
    if text.startswith(("#", "```", "*")):
        return not text.endswith(("!", "?", "/A"))  # Those are spreadsheet errors.
    return columns > 1 and not _DIGIT.search(text[:5])


def _reason_to_skip(texts: list[str], header: list[str], key: int, *, is_dated: bool) -> str | None:
    if not any(texts):
        return "left empty"
    if texts[: len(header)] == header:
        return "repeating the header"
    if is_dated:
        # A product may be called Total, but then its row has a date.
        labels = [texts[key]] if _DIGIT.search(texts[key]) else texts
        is_total = any(map(_TOTAL.match, labels))
    else:
        found = (_TOTAL.match(text) for text in texts)
        is_total = any(m and not re.search(r"[^\W\d]", m.string[m.end() :]) for m in found)
    return "of totals" if is_total else None


def _holds_units(row: Sequence[Cell], places: Mapping[str, int]) -> bool:
    texts = [text_of(row[i]) for role, i in places.items() if role not in ("product", "status")]
    return any(texts) and all(
        not _DIGIT.search(text)
        and (
            text[:1] in "([-"
            or headers.words(text) in _UNIT_WORDS
            or headers.stated_unit(text)
            or _DATE_PATTERN.fullmatch(text)
        )
        for text in texts
    )


def _columns_note(titles: Mapping[str, str], unused: Sequence[str]) -> str:
    used = ", ".join(f"{role} from {title[:60]!r}" for role, title in titles.items())
    return f"Read {used}." + (f" Not used: {listed(unused)}." if unused else "")


def _skipped_notes(layout: Layout, skipped: Mapping[str, list[int]]) -> Iterator[str]:
    word = layout.grid.line_word
    if layout.rows_above:
        yield f"Skipped {counted(layout.rows_above, word)} above the header."
    for reason, lines in skipped.items():
        where = ", ".join(map(str, lines[:5])) + (", …" if len(lines) > 5 else "")
        yield f"Skipped {counted(len(lines), word)} {reason} (at {where})."
