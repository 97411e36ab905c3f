"""The columns that a user has chosen, from whichever of a result's tables has them all."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from lotsim.errors import InputError, unknown_name
from lotsim.show.kinds import Presentation
from lotsim.show.views.blocks import Block, Table, Text, with_columns, without_empty_columns
from lotsim.show.views.frames import as_table

if TYPE_CHECKING:
    import pandas as pd


def chosen_frame(shown: Presentation, names: Sequence[str]) -> "pd.DataFrame":
    return _from_frames(_frames([shown.table_for_a_file(), *_tables(shown)]), names, [])


def chosen_blocks(shown: Presentation, names: Sequence[str]) -> list[Block]:
    """The printed tables keep their formats, so they are tried before the full ones."""
    blocks = [x if isinstance(x, Text) else without_empty_columns(x) for x in shown.paper_view()]
    kept: list[Block] = []
    for block in blocks:
        if isinstance(block, Text):
            kept.append(block)
        elif places := _places(block.columns, names):
            kept.append(with_columns(block, places))
    if any(isinstance(block, Table) for block in kept):
        return kept
    printed = [block.columns for block in blocks if isinstance(block, Table)]
    frames = _frames([*_tables(shown), shown.table_for_a_file()])
    return [*kept, as_table(_from_frames(frames, names, printed))]


def _tables(shown: Presentation) -> list["pd.DataFrame"]:
    return [table() for table in shown.tables().values()]


def _frames(tables: Iterable["pd.DataFrame"]) -> Iterator["pd.DataFrame"]:
    for table in tables:
        yield table
        if {"figure", "value"} <= set(table.columns):
            yield from _by_figure(table)


def _by_figure(table: "pd.DataFrame") -> Iterator["pd.DataFrame"]:
    """A table with a row for each figure, turned to have columns such as `cvar` and `cvar_low`."""
    import pandas as pd

    keys = list(table.columns[: list(table.columns).index("figure")])
    if table.duplicated([*keys, "figure"]).any():
        return
    rows = table.groupby(keys, sort=False, dropna=False).ngroup() if keys else [0] * len(table)
    table = table.set_axis(list(rows))
    found = dict(table.loc[~table.index.duplicated(), keys].items())
    parts = [part for part in ("value", "stderr", "low", "high") if part in table]
    for figure, own in table.groupby("figure", sort=False):
        for part in parts:
            found.setdefault(figure if part == "value" else f"{figure}_{part}", own[part])
    yield pd.DataFrame(found).sort_index()


def _from_frames(
    frames: Iterable["pd.DataFrame"], names: Sequence[str], printed: Sequence[Sequence[str]]
) -> "pd.DataFrame":
    offered = list(printed)
    for frame in frames:
        offered.append(list(map(str, frame.columns)))
        if places := _places(offered[-1], names):
            return frame.iloc[:, places]
    known = list(dict.fromkeys(name for columns in offered for name in columns if name))
    for name in names:
        if not _places(known, [name]):
            raise unknown_name("column", name, known)
    lists = (", ".join(filter(None, each)) for each in offered if _has_any(each, names))
    raise InputError(
        f"No one table has all of the columns {', '.join(names)}. Choose from one of these:\n"
        + "\n".join(f"- {each}" for each in dict.fromkeys(lists))
    )


def _has_any(columns: Sequence[str], names: Sequence[str]) -> bool:
    return any(_places(columns, [name]) for name in names)


def _places(columns: Sequence[str], names: Sequence[str]) -> list[int]:
    """Where each name stands, or nothing if one is missing.

    Of equal headers, as those of intervals, a name takes the next after the column chosen last.
    """
    places: list[int] = []
    for name in names:
        found = [at for at, column in enumerate(columns) if column == name]
        found = found or [at for at, column in enumerate(columns) if _loose(column) == _loose(name)]
        if not (found := [at for at in found if at not in places]):
            return []
        places.append(next((at for at in found if places and at > places[-1]), found[0]))
    return places


def _loose(name: str) -> str:
    """A word may be typed in either case. A symbol may not, since `T1` is not `t1`."""
    words = name.replace("_", " ")
    return words.casefold() if words[:3].isalpha() and len(words) >= 3 else name
