"""The blocks that a view is made of, with the words and numbers that fill them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from lotsim.experiments.results.wording import (
    decimals,
    fixed,
    label,
    number,
    percent,
    settings_text,
    value_text,
)
from lotsim.sim.estimation.estimate import Estimate

__all__ = [
    "INTERVAL", "Block", "Table", "Text", "cells", "decimals", "fixed", "interval", "label",
    "notes", "number", "percent", "settings_text", "share_cells", "value_text",
    "without_empty_columns",
]  # fmt: skip

INTERVAL = "95% interval"


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["plain", "heading", "note", "code"] = "plain"


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = (0,)
    """The columns that hold words. The others hold numbers, and are aligned to the right."""
    has_total: bool = False
    """Whether the last row sums up the others."""
    groups: Sequence[int] = ()
    """The rows that begin a new group, which LaTeX rules off."""


Block = Text | Table


def notes(sentences: Iterable[str]) -> list[Block]:
    return [Text(sentence, "note") for sentence in dict.fromkeys(sentences)]


def interval(figure: Estimate, places: int, sign: str = "") -> str:
    if figure.low == figure.high:
        return ""
    return f"{fixed(figure.low, places, sign)} to {fixed(figure.high, places, sign)}"


def cells(figure: Estimate, places: int, sign: str = "") -> list[str]:
    """A value and its interval."""
    return [fixed(figure.value, places, sign), interval(figure, places, sign)]


def share_cells(figure: Estimate) -> list[str]:
    ends = f"{figure.low:z.2%} to {figure.high:z.2%}"
    return [f"{figure.value:z.2%}", ends if figure.low < figure.high else ""]


def without_empty_columns(table: Table) -> Table:
    kept = [i for i in range(len(table.columns)) if any(row[i] for row in table.rows)]
    return Table(
        [table.columns[i] for i in kept],
        [[row[i] for i in kept] for row in table.rows],
        [place for place, i in enumerate(kept) if i in table.words],
        table.has_total,
        table.groups,
    )
