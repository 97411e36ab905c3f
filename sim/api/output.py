"""Where output may go: checked before a run, so that no work is lost to a bad name."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from lotsim.errors import InputError, check_choice
from lotsim.files import check_writable, expanded

TABLE_ENDINGS, PLOT_ENDINGS = (".csv", ".parquet", ".xlsx"), (".png", ".svg", ".pdf")
_ENDINGS = (".json", ".toml", ".tex", *TABLE_ENDINGS, *PLOT_ENDINGS)
PLOT_FORMATS = tuple(ending[1:] for ending in PLOT_ENDINGS)

# Common widths of one column of a journal's two, and of both.
_NAMED_WIDTHS = {"column": "85mm", "page": "175mm"}
_IN_AN_INCH = {"mm": 25.4, "cm": 2.54, "in": 1.0, "pt": 72.27}  # TeX's point
_NARROWEST, _WIDEST = 50, 400  # mm: too narrow for legible axes, and wider than any journal
# The endings on which each choice has an effect. A folder has none.
_APPLIES_TO = {
    "columns": (".tex", *TABLE_ENDINGS),
    "plot": PLOT_ENDINGS,
    "width": (*PLOT_ENDINGS, ""),
    "plot_format": ("",),
}


@dataclass(frozen=True)
class Choices:
    """What `save` takes beside the path."""

    columns: str | Sequence[str] | None = None
    plot: str | None = None
    width: str | None = None
    plot_format: str | None = None

    def check(self, ending: str | None, prefix: str = "") -> None:
        """Refuse a choice that is wrong, or has no effect. `ending` is None if nothing is saved."""
        for name, endings in _APPLIES_TO.items():
            if getattr(self, name) is not None and ending not in endings:
                shown = prefix + name.replace("_", "-") if prefix else name
                where = "without --out" if ending is None else f"on {_in_words(ending)}"
                allowed = ", ".join(each or "a folder" for each in endings)
                raise InputError(f"{shown} has no effect {where}. It is for: {allowed}.")
        if self.width is not None:
            inches_of(self.width)
        if self.plot_format is not None:
            check_choice("plot format", self.plot_format, PLOT_FORMATS)
        if self.columns is not None:
            column_names(self.columns)


def _in_words(ending: str) -> str:
    return f"a {ending} file" if ending else "a folder"


def column_names(columns: str | Sequence[str]) -> list[str]:
    """From a list, or from one text with commas."""
    names = [x.strip() for x in columns.split(",")] if isinstance(columns, str) else columns
    names = list(names) if isinstance(names, Iterable) else []
    if not names or not all(isinstance(name, str) and name for name in names):
        raise InputError(f"columns must be names, such as T,profit, not {columns!r}.")
    return names


def inches_of(width: str) -> float:
    """A figure's width: column, page, or a length with its unit."""
    text = str(width).strip().lower()
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) *(mm|cm|in|pt)", _NAMED_WIDTHS.get(text, text))
    if not found:
        raise InputError(
            f"Cannot read the width {width!r}: write column, page, or a length in mm, cm, in or "
            "pt, such as 85mm or 3.3in."
        )
    inches = float(found[1]) / _IN_AN_INCH[found[2]]
    if not _NARROWEST <= round(inches * _IN_AN_INCH["mm"], 6) <= _WIDEST:
        raise InputError(f"The width must be from {_NARROWEST}mm to {_WIDEST}mm, not {width}.")
    return inches


def ending_of(path: str | Path) -> str:
    """A file's ending, or nothing for a folder. Refuses a place that cannot be written."""
    target = expanded(path)
    ending = target.suffix.lower()
    if os.path.isdir(target) or str(path).endswith(("/", os.sep)) or not ending[1:].isalpha():
        ending = ""
    if ending and ending not in _ENDINGS:
        raise InputError(
            f"Cannot write {path}: the name must end in {', '.join(_ENDINGS)}; a folder's in /."
        )
    check_writable(target if ending else target / "result.json")
    return ending
