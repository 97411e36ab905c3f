"""Finding the table in a file: its sheet or separator, its header row and its columns' roles."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from lotsim.experiments.fitting import headers
from lotsim.experiments.fitting.grids import Grid, text_of
from lotsim.experiments.fitting.wording import listed
from lotsim.sim.errors import InputError, unknown_name
from lotsim.sim.text import printable

MAX_TITLE_ROWS = 50
MAX_COLUMNS = 1000
ROLES_OF = {
    "lifetimes": ("start", "end", "status", "duration"),
    "sales": ("date", "quantity", "product"),
}
NO_COLUMN = "none"
_SAMPLE_ROWS = 200
_VALUE = re.compile(r"[\d\s.,:/+-]*\d")
_STATUS_VALUES = headers.RUNNING_WORDS | headers.ENDED_WORDS
_NEEDS = {
    "lifetimes": "a column of durations (--duration-column), or start and end dates "
    "(--start-column and --end-column)",
    "sales": "a column of dates (--date-column)",
}


@dataclass(frozen=True)
class Layout:
    """A row of a grid, taken as the header of one kind of table."""

    kind: str
    grid: Grid
    rows_above: int
    header: list[str]
    sample: list[list[str]]
    """The first rows below the header."""
    named: Mapping[str, str]
    """The columns that the user chose, by role."""

    def matches(self) -> dict[str, list[int]]:
        """The columns that suit each role, going by the headers alone."""
        return headers.candidates(self.header, ROLES_OF[self.kind], self.named)

    def is_complete(self) -> bool:
        found = self.matches().keys()
        if self.kind == "sales":
            return "date" in found
        return "duration" in found or ("start" in found and bool({"end", "status"} & found))

    def merit(self) -> tuple[int, ...]:
        """Headers are as wide as their rows, name many roles, hold no values and lead to some."""
        names = [name for name in self.header if name]
        rows = [cells for row in self.sample if (cells := list(filter(None, row)))]
        is_split = 2 * sum(len(row) > 1 for row in rows) > len(rows)
        return (
            len(names) > 1 or not is_split,
            len(self.matches()) if self.is_complete() else 0,
            not any(map(_VALUE.fullmatch, names)),
            len(names) if is_split else 0,
            any(cell[0].isdigit() for row in rows[:1] for cell in row),
        )

    def places(self) -> dict[str, int]:
        """One column for each role that is present; an error if that takes a guess."""
        found = self.matches()
        for role, name in self.named.items():
            if role not in found and name != NO_COLUMN:
                raise unknown_name(
                    f"--{role}-column", name, map(printable, filter(None, self.header))
                )
        if not self.is_complete():
            raise InputError(
                f"{self.grid.name}: fitting {self.kind} needs a header that names "
                f"{_NEEDS[self.kind]}. Its columns are {listed(list(filter(None, self.header)))}."
            )
        if self.kind == "lifetimes":
            self._settle_lifetimes(found)
        for role, columns in found.items():
            if len(columns) > 1 and role != "product":
                raise InputError(
                    f"{self.grid.name}: the {role} could be in any of "
                    f"{listed([self.header[i] for i in columns])}. Choose with --{role}-column"
                    ", and rename columns that share a name."
                )
        return {role: columns[0] for role, columns in found.items()}

    def _values(self, column: int) -> set[str]:
        return {headers.words(row[column]) for row in self.sample if len(row) > column} - {""}

    def _settle_lifetimes(self, found: dict[str, list[int]]) -> None:
        """Let the cells decide what headers cannot: `Ended` may head dates, or yes and no."""
        if "status" not in self.named:
            for column in list(found.get("status", [])) if "start" in found else []:
                values = self._values(column)
                is_dated = not values or any(re.search(r"\d\d", value) for value in values)
                if is_dated and headers.ROLES["end"].strength(self.header[column]):
                    found["status"].remove(column)
                    found.setdefault("end", [column])
            if not found.get("status"):
                found["status"] = [
                    column
                    for column in range(len(self.header))
                    if not any(column in columns for columns in found.values())
                    and self._values(column) & headers.RUNNING_WORDS
                    and len(self._values(column) - _STATUS_VALUES) <= 1
                ]
        if {"start", "end"} <= found.keys() and "duration" not in self.named:
            found.pop("duration", None)
        elif "duration" in found:
            found.pop("start", None)
        else:
            raise InputError(f"{self.grid.name} has no end dates. Name them with --end-column.")
        if not found.get("status"):
            found.pop("status", None)


def chosen_columns(**columns: str | None) -> dict[str, str]:
    return {role: name for role, name in columns.items() if name is not None}


def find_layout(grids: Sequence[Grid], kind: str, named: Mapping[str, str]) -> Layout:
    """The likeliest header for this kind of table, complete or not."""
    best = [
        max(layouts, key=Layout.merit)
        for grid in grids
        if (layouts := list(_layouts(grid, kind, named)))
    ]
    if not best:
        raise InputError(f"{grids[0].name} is empty, or its first {MAX_TITLE_ROWS} rows are.")
    sheets = [each for each in best if each.grid.sheet and each.is_complete() and _has_data(each)]
    sheets = [each for each in sheets if "quantity" in each.matches()] or sheets
    if len(sheets) > 1:
        raise InputError(
            f"Several sheets could hold {kind}: {listed([str(s.grid.sheet) for s in sheets])}. "
            "Choose with --sheet."
        )
    return max(sheets or best, key=Layout.merit)


def _has_data(layout: Layout) -> bool:
    """Tell a table from a sheet of notes that mentions a date."""
    found = layout.matches()
    key = next(found[role][0] for role in ("date", "duration", "start") if role in found)
    cells = [row[key] for row in layout.sample if len(row) > key]
    return sum(bool(re.search(r"\d", cell)) for cell in cells) > 1


def _layouts(grid: Grid, kind: str, named: Mapping[str, str]) -> Iterator[Layout]:
    opening = islice((grid.trial_rows or grid.rows)(), MAX_TITLE_ROWS + _SAMPLE_ROWS)
    rows = [[text_of(cell) for cell in cells] for _, cells in opening]
    if any(any(row[MAX_COLUMNS:]) for row in rows):
        raise InputError(f"{grid.name} is over the limit of {MAX_COLUMNS:,} columns.")
    for above, row in enumerate(rows[: MAX_TITLE_ROWS + 1]):
        if any(row):
            yield Layout(kind, grid, above, row[:MAX_COLUMNS], rows[above + 1 :], named)
