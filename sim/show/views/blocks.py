"""The blocks that a view is made of, with the words and numbers that fill them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Literal

from lotsim.estimation.estimate import Estimate
from lotsim.notes import Note, Weight, ranked
from lotsim.results.wording import decimals, fixed
from lotsim.results.wording import settings_text as settings_text  # for scripts of release 0.1.0

INTERVAL = "95% interval"
PERCENTAGES = ("p_loss", "p_ruin", "fill_rate", "cycle_service", "share_spoiled")
"""The figures that are shown in percent."""
Shade = Literal["good", "fair", "poor"]


@dataclass(frozen=True)
class Text:
    """A paragraph, a heading, a note or lines of code."""

    text: str
    style: Literal["plain", "heading", "note", "code"] = "plain"

    @property
    def is_alarm(self) -> bool:
        return isinstance(self.text, Note) and self.text.weight is Weight.ALARM


@dataclass(frozen=True)
class Span:
    """A header over `count` columns, from the one at the place `first`, counted from 0."""

    title: str
    first: int
    count: int

    @property
    def places(self) -> range:
        return range(self.first, self.first + self.count)


@dataclass(frozen=True)
class Table:
    """Headers and rows of cells, as the text that is printed."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = (0,)
    """The columns that hold words. The others hold numbers, and are aligned to the right."""
    has_total: bool = False
    """Whether the last row sums up the others."""
    groups: Sequence[int] = ()
    """The rows that begin a new group, which LaTeX rules off."""
    caption: str = ""
    spans: Sequence[Span] = ()
    """Grouped headers, above `columns`."""
    group_titles: Mapping[int, str] = field(default_factory=dict)
    """A line above a row, by its place. That row begins a group."""
    keys: int = 0
    """How many leading columns each part of a split table repeats; 0 lets the cells decide."""
    shades: Mapping[tuple[int, int], Shade] = field(default_factory=dict)
    """Cells that a page colours, by row and column. Print has none, so say it in the cell too."""


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str


Block = Text | Table


def notes(sentences: Iterable[str]) -> list[Block]:
    """Each once, the heaviest first."""
    return [Text(note, "note") for note in ranked(sentences)]


def with_alarms_first(blocks: Sequence[Block]) -> list[Block]:
    """Move each alarm to the top, under a heading, where it is read before any figure."""
    alarms = [each for each in blocks if isinstance(each, Text) and each.is_alarm]
    rest = [each for each in blocks if each not in alarms]
    return [Text("Read this first", "heading"), *dict.fromkeys(alarms), *rest] if alarms else rest


def interval(figure: Estimate, places: int, sign: str = "") -> str:
    if figure.low == figure.high:
        return ""
    return f"{fixed(figure.low, places, sign)} to {fixed(figure.high, places, sign)}"


def cells(figure: Estimate | None, places: int, sign: str = "") -> list[str]:
    """A value and its interval, or two empty cells."""
    if figure is None:
        return ["", ""]
    return [fixed(figure.value, places, sign), interval(figure, places, sign)]


def share_cells(figure: Estimate, sign: str = "") -> list[str]:
    """With more decimals where two would show an interval as a point."""
    width = 100 * (figure.high - figure.low)
    places = min(max(decimals([width], 1), 2), 6) if width > 0 else 2
    value, low, high = (f"{x:{sign}z.{places}%}" for x in (figure.value, figure.low, figure.high))
    return [value, f"{low} to {high}" if width > 0 else ""]


def figure_cells(name: str, figure: Estimate, places: int, sign: str = "") -> list[str]:
    """A share as a percentage, and anything else to so many places."""
    return share_cells(figure, sign) if name in PERCENTAGES else cells(figure, places, sign)


def without_empty_columns(table: Table) -> Table:
    kept = [i for i in range(len(table.columns)) if any(row[i] for row in table.rows)]
    return with_columns(table, kept)


def with_columns(table: Table, kept: Sequence[int]) -> Table:
    """With only the columns at these places, in this order."""
    over, spans = {i: span for span in table.spans for i in span.places}, []
    for span, run in groupby(range(len(kept)), lambda place: over.get(kept[place])):
        under = list(run)
        spans += [Span(span.title, under[0], len(under))] if span else []
    return replace(
        table,
        columns=[table.columns[i] for i in kept],
        rows=[[row[i] for i in kept] for row in table.rows],
        words=[place for place, i in enumerate(kept) if i in table.words],
        spans=spans,
        keys=sum(i < table.keys for i in kept),
        shades={(row, kept.index(i)): x for (row, i), x in table.shades.items() if i in kept},
    )
