"""How a table is made to fit the page: its type size, its columns' widths, and its parts.

Widths are in ems. The page is that of LaTeX's article class, at 10, 11 or 12 pt.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from lotsim.show.views.blocks import INTERVAL, Table
from lotsim.show.views.tex_text import Atom, atoms

# The least that the text width is in ems of each size: 360 pt at 10.95 pt, 390 pt at 10.95 pt, and
# 360 pt at 9.25 pt.
ROOM = {"": 32.8, r"\small": 35.6, r"\footnotesize": 38.9}
PADDING = 0.45  # on each side of a column
_MOST_ROOM = max(ROOM.values())
_NARROWEST_TEXT = 9.0  # About three words. Text that is wrapped more tightly is hard to read.
_WIDEST_COLUMN = _MOST_ROOM / 2 - 2 * PADDING  # So that a key and any one column always fit.
_MOST_KEYS = 3


class Lines(list[str]):
    """The lines of a cell."""

    width: float | None = None
    """That of the longest, if all breaks are at spaces, so that TeX can find them by itself."""


class Cell:
    """A text that can be measured, and broken into lines."""

    def __init__(self, text: str, words: Collection[str] = ()) -> None:
        found = atoms(text, symbols=text not in words)
        runs = (list(run) for _, run in groupby(found, lambda atom: atom.latex == " "))
        self._runs = [piece for run in runs for piece in _at_signs(run)]
        self.width = sum(map(_width, self._runs))
        self.longest_word = max(map(_width, self._runs), default=0.0)

    def lines(self, room: float) -> Lines:
        """Broken at spaces, and inside a word only if that is longer than a line."""
        lines, used, widest = [""], 0.0, 0.0
        room += 1e-9  # A column may be exactly as wide as its text, summed in another order.
        for run in self._runs:
            for piece in [run] if _width(run) <= room else [[atom] for atom in run]:
                if used and used + _width(piece) > room:
                    lines, used = [*lines, ""], 0.0
                if used or piece[0].latex != " ":
                    lines[-1] += "".join(atom.latex for atom in piece)
                    used += _width(piece)
                    widest = max(widest, used if piece[0].latex != " " else 0)
        found = Lines([line.rstrip() for line in lines if line] or [""])
        if " ".join(found) == "".join(atom.latex for run in self._runs for atom in run):
            found.width = widest
        return found


def _at_signs(run: list[Atom]) -> list[list[Atom]]:
    """A long word, such as horizon=exponential:mean=30, may break where a name follows a sign."""
    if _width(run) <= _NARROWEST_TEXT:
        return [run]
    pieces = [run[:1]]
    for before, atom in pairwise(run):
        pieces += (
            [[]] if before.latex in ("=", ":", ",", "/", r"\_") and atom.latex.isalpha() else []
        )
        pieces[-1].append(atom)
    return pieces


def _width(run: Sequence[Atom]) -> float:
    return sum(atom.width for atom in run)


@dataclass(frozen=True)
class _Needs:
    """The widths that a column needs: at the least, for whole cells, and for a whole header too."""

    least: float
    body: float
    whole: float


@dataclass(frozen=True)
class Layout:
    size: str
    """The command for the size of type."""
    parts: list[dict[int, float]]
    """For each part, the width of each column that it has, by the column's place."""


def layout(table: Table, words: Collection[str] = ()) -> Layout:
    """Wrap the headers; then take smaller type; then wrap the text; then split the table."""
    needs = [_needs(table, place, words) for place in range(len(table.columns))]
    places = list(range(len(needs)))
    for size, room in ROOM.items():
        if _total([each.body for each in needs]) <= room:
            return Layout(size, [_widths(needs, places, room)])
    parts = [places]
    if _total([each.least for each in needs]) > _MOST_ROOM:
        parts = _split(table, [each.least for each in needs])
    return Layout(list(ROOM)[-1], [_widths(needs, part, _MOST_ROOM) for part in parts])


def _needs(table: Table, place: int, words: Collection[str]) -> _Needs:
    head = Cell(table.columns[place], words)
    cells = [Cell(text, words) for text in {row[place] for row in table.rows}]
    body = max(cell.width for cell in cells)
    least = body
    if place in table.words:
        least = max(min(body, _NARROWEST_TEXT), *(cell.longest_word for cell in cells))
    above = [Cell(x.title).longest_word / len(x.places) for x in table.spans if place in x.places]
    # A header may take about three lines.
    title = max(head.longest_word, min(head.width / 3, _NARROWEST_TEXT), *above)
    return _Needs(min(max(least, title), _WIDEST_COLUMN), max(body, title), max(body, head.width))


def _total(widths: Sequence[float]) -> float:
    return sum(widths) + 2 * PADDING * (len(widths) - 1)


def _widths(needs: Sequence[_Needs], places: Sequence[int], room: float) -> dict[int, float]:
    """Spare room goes first to cells and then to headers, starting with those that lack least."""
    widths = {place: needs[place].least for place in places}
    for wanted in ([each.body for each in needs], [each.whole for each in needs]):
        short = sorted((wanted[at] - widths[at], at) for at in places if wanted[at] > widths[at])
        for served, (lack, place) in enumerate(short):
            spare = max(room - _total(list(widths.values())), 0)
            widths[place] += min(lack, spare / (len(short) - served))
    return widths


def _split(table: Table, least: Sequence[float]) -> list[list[int]]:
    """As few parts as will fit, about equally wide, each starting with the key columns."""
    keys = list(range(min(table.keys or _key_count(table), len(least) - 1)))
    while len(keys) > 1 and _total([*least[: len(keys)], max(least[len(keys) :])]) > _MOST_ROOM:
        keys.pop()

    def fits(places: Sequence[int], room: float) -> bool:
        return _total([least[place] for place in (*keys, *places)]) <= room

    bundles: list[list[int]] = []
    for bundle in _bundles(table, len(keys)):
        bundles += [bundle] if fits(bundle, _MOST_ROOM) else [[place] for place in bundle]

    def packed(room: float) -> list[list[int]]:
        parts: list[list[int]] = [[]]
        for bundle in bundles:
            parts += [[]] * bool(parts[-1] and not fits([*parts[-1], *bundle], room))
            parts[-1] += bundle
        return [[*keys, *part] for part in parts]

    return min((packed(room) for room in [*range(int(_MOST_ROOM)), _MOST_ROOM]), key=len)


def _bundles(table: Table, first: int) -> Iterator[list[int]]:
    """Columns that should stay together: a value and its interval, or those under one span."""
    bundle: list[int] = []
    for place in range(first, len(table.columns)):
        is_spanned = any(place in span.places[1:] for span in table.spans)
        if bundle and not (is_spanned or table.columns[place] in (INTERVAL, "95% half-width")):
            yield bundle
            bundle = []
        bundle.append(place)
    yield bundle


def _key_count(table: Table) -> int:
    """The fewest leading columns that tell the rows apart. A blank first cell means "as above"."""
    rows, above = [], ""
    for first, *rest in table.rows:
        rows.append((above := first or above, *rest))
    distinct = [len({row[:count] for row in rows}) for count in range(1, _MOST_KEYS + 1)]
    return distinct.index(max(distinct)) + 1
