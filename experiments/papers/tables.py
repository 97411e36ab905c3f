"""A paper's printed rows, and the columns that set them beside what lotsim finds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from lotsim.experiments.papers.laboratory import Laboratory, Outcome, Question, defaults_of
from lotsim.scripting import Shade, Span, Table, published_rows, settings_text

NEAR = 0.001  # our choice: a gap that would not show in three significant digits
SIGNS: dict[Shade, str] = {"good": "=", "fair": "≈", "poor": "≠"}
MISSING = "\N{EN DASH}"
_QUICK_ENTRIES = 4  # enough for both cases and both methods of `credit-epq`
_IN_LOTSIM = {"Q": "lot", "S": "peak_stock", "R": "peak_backlog"}


@dataclass(frozen=True)
class Entry:
    """One solution in a printed table, with its figures by quantity."""

    question: Question
    table: str
    case: str
    note: str
    rows: dict[str, Any] = field(default_factory=dict)

    def setting(self, name: str) -> Any:
        return self.question.settings.get(name, defaults_of(self.question.model)[name])


class Column(NamedTuple):
    name: str
    cells: Sequence[str]
    group: str = ""
    shades: Sequence[Shade | None] = ()


class Paper:
    """One paper's entries, and a record of each published figure that a table has compared."""

    def __init__(self, model: str, lab: Laboratory) -> None:
        self.model, self.lab = model, lab
        self.compared: list[dict[str, Any]] = []
        self._entries: list[Entry] = []
        for row in published_rows(model):
            if row.quantity == "profit":  # It comes first in each solution.
                question = Question(model, row.overrides, policy=row.policy)
                self._entries.append(Entry(question, row.table, row.case, row.note))
            self._entries[-1].rows[row.quantity] = row

    def entries(self, *tables: str) -> list[Entry]:
        found = [each for each in self._entries if each.table in tables]
        return found[:_QUICK_ENTRIES] if self.lab.quick else found

    def earned(self, entries: Sequence[Entry]) -> list[Outcome | None]:
        """None where the paper gives no policy."""
        found = iter(self.lab.value(each.question for each in entries if each.question.policy))
        return [next(found) if each.question.policy else None for each in entries]

    def best(self, entries: Sequence[Entry]) -> list[Outcome]:
        return self.lab.best(each.question.unrestricted for each in entries)

    def compare(
        self, entries: Sequence[Entry], quantity: str, group: str, places: int = 2
    ) -> list[Column]:
        """The published figures, and those of the same policies in the simulator."""
        name = _IN_LOTSIM.get(quantity, quantity)
        printed, cells, shades = [], [], []
        outcomes = zip(entries, self.earned(entries), self.best(entries), strict=True)
        for entry, real, best in outcomes:
            row, value, shade = entry.rows.get(quantity), None, None
            if row and real:
                value = real.values[name]
                shade = agreement(row.published, value, row.tolerance + real.margins.get(name, 0))
            printed.append(row.published if row else None)
            cells.append(f"{SIGNS[shade]} {value:z.{places}f}" if shade else MISSING)
            shades.append(shade)
            if row:
                self.compared.append(
                    {
                        "model": self.model,
                        "table": entry.table,
                        "case": entry.case,
                        "parameters": settings_text(row.overrides),
                        "policy": settings_text(row.policy),
                        "quantity": quantity,
                        "published": row.published,
                        "simulated": value,
                        "agreement": shade and SIGNS[shade],
                        "at_optimum": best.values[name],
                        "note": row.note,
                    }
                )
        return [
            Column("published", as_printed(printed), group),
            Column("simulated", cells, group, shades),
        ]


def agreement(published: float, simulated: float, doubt: float) -> Shade:
    gap = abs(published - simulated)
    return "good" if gap <= doubt else "fair" if gap <= NEAR * abs(simulated) else "poor"


def as_printed(values: Sequence[Any]) -> list[str]:
    """With as many decimals as the longest has, so that no printed digit is lost."""
    exponents = (Decimal(str(each)).as_tuple().exponent for each in values if each is not None)
    places = -min(map(int, exponents), default=0)
    return [MISSING if each is None else f"{each:.{places}f}" for each in values]


def setting(entries: Sequence[Entry], name: str, label: str = "") -> Column:
    return Column(label or name, as_printed([each.setting(name) for each in entries]))


def decision(entries: Sequence[Entry], name: str, label: str = "", group: str = "") -> Column:
    values = [each.question.policy.get(name) for each in entries]
    return Column(label or name, as_printed(values), group)


def changes(entries: Sequence[Entry], labels: Mapping[str, str]) -> list[Column]:
    """The keys of a one-at-a-time table, whose notes begin as `theta +20%;`."""
    pairs = [each.note.split(";")[0].split() for each in entries]
    return [
        Column("varied", [labels.get(name, name) for name, _ in pairs]),
        Column("by", [change for _, change in pairs]),
    ]


def optimum(
    outcomes: Sequence[Outcome], shown: Mapping[str, tuple[str, int]], group: str = "optimum"
) -> list[Column]:
    """`shown` gives the header and the decimals of each figure."""
    return [
        Column(
            label,
            [f"{x.values[name]:z.{places}f}" if x.feasible else MISSING for x in outcomes],
            group,
        )
        for name, (label, places) in shown.items()
    ]


def table(caption: str, keys: Sequence[Column], columns: Iterable[Column]) -> Table:
    """As in the papers, a first key that several rows share is written once."""
    every, spans, first = [*keys, *columns], [], 0
    for group, run in groupby(each.group for each in every):
        count = len(list(run))
        spans += [Span(group, first, count)] if group else []
        first += count
    rows = [list(row) for row in zip(*(each.cells for each in every), strict=True)]
    shades = {
        (row, place): shade
        for place, column in enumerate(every)
        for row, shade in enumerate(column.shades)
        if shade
    }
    names = [each.name for each in every]
    whole = Table(names, rows, caption=caption, spans=spans, keys=len(keys), shades=shades)
    leading = keys[0].cells
    starts = [at for at in range(len(rows)) if not at or leading[at] != leading[at - 1]]
    if len(starts) == len(rows):
        return whole
    rows = [row if at in starts else ["", *row[1:]] for at, row in enumerate(rows)]
    return replace(whole, rows=rows, groups=starts[1:])
