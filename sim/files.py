"""Writing files so that a reader sees the old content or the new, never a part."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from lotsim.sim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path, and move it over `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.stem[:60]}.{os.urandom(4).hex()}.tmp{target.suffix}")
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it exists and is not a regular file.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def write_table(path: str | Path, table: "pd.DataFrame") -> None:
    """Write CSV or Parquet, by the file's ending."""
    ending = Path(path).suffix.lower()
    if ending not in (".csv", ".parquet"):
        raise InputError(f"Cannot write a table to {path}: the name must end in .csv or .parquet.")
    with replacing(path) as draft:
        if ending == ".csv":
            _as_plain_text(table).to_csv(draft, index=False)
        else:
            table.to_parquet(draft, index=False)


def _as_plain_text(table: "pd.DataFrame") -> "pd.DataFrame":
    """Keep a spreadsheet from running text cells as formulas."""

    def guard(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
        return f"'{cell}" if risky else cell

    guarded = table.rename(columns=guard)
    for name in guarded.select_dtypes(exclude=["number", "bool"]):
        guarded[name] = guarded[name].map(guard)
    return guarded
