"""A DataFrame as a table to print."""

from collections.abc import Mapping
from itertools import groupby
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from lotsim.errors import unknown_name
from lotsim.results.wording import decimals, fixed, number, value_text
from lotsim.show.views.blocks import Span, Table

if TYPE_CHECKING:
    import pandas as pd

_MISSING = "\N{EN DASH}"
_FEWEST_DIGITS = 3  # Shared decimals may not leave a column's smallest number with fewer.


def as_table(
    frame: "pd.DataFrame",
    caption: str = "",
    *,
    formats: Mapping[Any, str] | None = None,
    group_by: Any = None,
    digits: int = 6,
) -> Table:
    """A DataFrame as a `Table`. An index that has a name becomes the first columns.

    Columns with two levels give grouped headers. `formats` holds a format, such as ".2f" or
    "+.1%", by column; other numbers get up to `digits` significant digits. Each run of equal values
    in the column `group_by` becomes a group of rows, with that value as its title.
    """
    whole, formats = with_named_index(frame), formats or {}
    keys, frame = whole.shape[1] - frame.shape[1], whole
    labels = list(frame.columns)
    names = [x[0] if isinstance(x, tuple) and len(_levels(x)) == 1 else x for x in labels]
    for name in [*formats, *([] if group_by is None else [group_by])]:
        if name not in names:
            raise unknown_name("column", str(name), map(str, names))
    titles, start = {}, 0
    if group_by is not None:
        for title, run in groupby(map(value_text, frame.iloc[:, names.index(group_by)])):
            titles[start] = title
            start += len(list(run))
    shown = [place for place, name in enumerate(names) if group_by is None or name != group_by]
    columns = [_cells(frame.iloc[:, at], formats.get(names[at]), digits) for at in shown]
    levels = [_levels(labels[place]) for place in shown]
    spans = []
    for title, places in groupby(range(len(shown)), lambda at: ", ".join(levels[at][:-1])):
        under = list(places)
        spans += [Span(title, under[0], len(under))] * bool(title)
    return Table(
        ["".join(each[-1:]) for each in levels],
        list(zip(*columns, strict=True)),
        words=[at for at, place in enumerate(shown) if not _holds_numbers(frame.iloc[:, place])],
        caption=caption,
        spans=spans,
        group_titles=titles,
        keys=sum(place < keys for place in shown),
    )


def with_named_index(frame: "pd.DataFrame") -> "pd.DataFrame":
    """An index that has a name becomes columns, unless it only repeats them."""
    is_named = any(name is not None and name not in frame for name in frame.index.names)
    return frame.reset_index(allow_duplicates=True) if is_named else frame


def _levels(label: object) -> list[str]:
    return [str(each) for each in (label if isinstance(label, tuple) else [label]) if each != ""]


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _holds_numbers(column: "pd.Series") -> bool:
    return all(map(_is_number, column.dropna().tolist()))


def _cells(column: "pd.Series", form: str | None, digits: int) -> list[str]:
    """Numbers share their decimals, unless that would round a small one away."""
    sizes = [abs(x) for x in column.dropna().tolist() if _is_number(x) and x]
    places = decimals(sizes, digits)
    is_aligned = all(
        round(x, places) == x or x >= 10 ** (_FEWEST_DIGITS - 1 - places) for x in sizes
    )
    while places and all(round(x, places - 1) == round(x, places) for x in sizes):
        places -= 1

    def text(value: Any) -> str:
        if not _is_number(value):
            return value_text(value).removesuffix(" 00:00:00")
        if form is not None:
            return format(value, form)
        if isinstance(value, Integral):
            return str(value)
        return fixed(value, places) if is_aligned else number(value, digits)

    pairs = zip(column.tolist(), column.isna(), strict=True)
    return [_MISSING if is_missing else text(value) for value, is_missing in pairs]
