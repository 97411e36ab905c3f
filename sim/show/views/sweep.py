"""A sweep, a row for each point."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from itertools import pairwise
from typing import TYPE_CHECKING

from lotsim.layout import layout_of
from lotsim.notes import Note, Weight
from lotsim.results.cases import value_of
from lotsim.results.records import Tables, beside, frame
from lotsim.results.sweep import Sweep, SweepPoint
from lotsim.results.wording import (
    decimals,
    exact_text,
    fixed,
    in_words,
    policy_text,
    settings_text,
    value_text,
)
from lotsim.show.views import drivers
from lotsim.show.views.blocks import INTERVAL, Block, Table, Text, cells, figure_cells, notes
from lotsim.show.views.figures import SERVICE

if TYPE_CHECKING:
    import pandas as pd

_MONEY = ("profit", "profit_change", "cvar")
_PLAN = ("lot", "peak_stock", "peak_backlog", "run_time")
_NO_FIGURE = dict.fromkeys(("value", "stderr", "low", "high"))
_MOST_SAMPLED_ROWS = 16  # of a sampled design, whose single points say little
# In points, for LaTeX's article class at 10 pt: the text's width, a digit's, and a column's gaps.
_PAGE_WIDTH, _LETTER, _GAP = 345, 5, 12


def view(sweep: Sweep) -> list[Block]:
    remarks = sweep.notes
    if sweep.resumed:
        text = f"{sweep.resumed} of {len(sweep.points)} points were already saved."
        remarks.append(Note(text, "points_resumed", Weight.REMARK))
    if sweep.outdated:
        text = (
            f"{sweep.outdated} saved points are from another version of lotsim. Results may have "
            "been corrected since, so they were not reused."
        )
        remarks.append(Note(text, "points_outdated", Weight.REMARK))
    listed = sweep
    if sweep.design.ranges and len(sweep.points) > _MOST_SAMPLED_ROWS:
        listed = replace(sweep, points=sweep.points[:_MOST_SAMPLED_ROWS])
        text = (
            f"The first {_MOST_SAMPLED_ROWS} of {len(sweep.points):,} points are listed. All are "
            "in the table, the JSON and the files of --out."
        )
        remarks.append(Note(text, "points_not_listed", Weight.REMARK))
    found = [_money_table(listed), *_figures_table(listed), *drivers.view(sweep)]
    return [*_heading(sweep), *found, *notes(remarks)]


def _heading(sweep: Sweep) -> list[Block]:
    return [
        Text(sweep.title, "heading"),
        Text(
            f"The base has {policy_text(sweep.case.policy)} and horizon {sweep.case.horizon}. "
            "All points share their random numbers."
        ),
        *drivers.sample_text(sweep),
    ]


def _money_table(sweep: Sweep) -> Table:
    sense, places, rows = sweep.sense, max(_places(sweep, "profit"), 2), []
    for point in (sweep.base, *sweep.points):
        found = ["cannot run", "", "", "", ""]
        if point.figures:
            total, change, cvar = (sense.shown(point.figures[k]) for k in _MONEY)
            found = cells(total, places) + (
                cells(change, places, "+") if point.values else ["", ""]
            )
            found.append(fixed(cvar.value, places) if point.figures["sd"].value else "")
        policy = policy_text(point.policy) if sweep.search is not None else ""
        rows.append([_name(point), _share(point), policy, *found])
    columns = ["Point", "by", "best policy", sense.word, INTERVAL, "change", INTERVAL, "CVaR"]
    return Table(columns, rows, words=(0, 2))


def _figures_table(sweep: Sweep) -> Iterator[Table]:
    if names := _figures_worth_showing(sweep):
        points = [point for point in (sweep.base, *sweep.points) if point.figures]
        columns = [_column(sweep, name, points) for name in names]
        rows = [[_name(point), *row] for point, *row in zip(points, *columns, strict=True)]
        yield Table(["Point", *map(in_words, names)], rows)


def paper_view(sweep: Sweep) -> list[Block]:
    """As papers print it: what was varied, the best decisions and profit; then what else fits.

    A sampled design is too long to print, so its table is that of the inputs' shares.
    """
    found = drivers.paper_view(sweep) or [_paper_table(sweep)]
    return [*_heading(sweep), *found, *notes(sweep.notes)]


def _paper_table(sweep: Sweep) -> Table:
    points = [sweep.base, *sweep.points]
    decisions = list(sweep.base.policy) if sweep.search is not None else []
    if sweep.varies_together:  # A decision that is varied has its column already.
        decisions = [k for k in decisions if k not in sweep.varied]
    columns = [
        *_input_columns(sweep, points),
        *([name, *_decision_column(name, points)] for name in decisions),
        *_money_columns(sweep, points),
    ]
    own = sweep.case.nominal.scenario.lines
    for name in _figures_worth_showing(sweep):
        column = [in_words(name), *_column(sweep, name, points)]
        if name in own or _width([*columns, column]) <= _PAGE_WIDTH:
            columns.append(column)
    titles, *rows = zip(*columns, strict=True)
    keys = [_group(sweep, point) for point in points]
    groups = [place for place, key in enumerate(keys) if not place or key != keys[place - 1]]
    has_names = titles[0] == "Point" or not sweep.varies_together
    return Table(titles, rows, (0,) * has_names, groups=groups)


def _width(columns: list[list[str]]) -> float:
    """Roughly, in points. A column's first cell is its title, and an empty one is not printed."""
    return sum(_LETTER * max(map(len, each)) + _GAP for each in columns if any(each[1:]))


def _input_columns(sweep: Sweep, points: list[SweepPoint]) -> Iterator[list[str]]:
    if not sweep.varies_together:
        pairs = [next(iter(point.values.items()), ("base", "")) for point in points]
        names = [name for name, _ in pairs]
        yield ["Parameter", *(x * (x != last) for last, x in pairwise(["", *names]))]
        yield ["Change", *map(_share, points)]
        yield ["Value", *(value_text(value) for _, value in pairs)]
        return
    if any(point.label for point in points):
        yield ["Point", "base", *(point.label for point in sweep.points)]
    for name in sweep.varied:
        now = _base_value(sweep, name)
        values = (point.values.get(name, point.policy.get(name, now)) for point in points)
        yield [name, *("" if value is None else value_text(value) for value in values)]


def _money_columns(sweep: Sweep, points: list[SweepPoint]) -> Iterable[list[str]]:
    sense, places = sweep.sense, max(_places(sweep, "profit"), 2)
    base = abs(sweep.base.figures["profit"].value)
    rows = [(sense.word.capitalize(), "Half-width", "% change")]
    for point in points:
        if not point.figures:
            rows.append(("cannot run", "", ""))
            continue
        total, change = (sense.shown(point.figures[k]) for k in _MONEY[:2])
        share = f"{100 * change.value / base:+z.3f}" if point.values and base else ""
        rows.append((fixed(total.value, places), fixed(total.half_width or None, places), share))
    return map(list, zip(*rows, strict=True))


def _base_value(sweep: Sweep, name: str) -> object:
    is_a_symbol = name in sweep.case.model.named
    if name == "horizon" and not is_a_symbol:
        return str(sweep.case.horizon)
    return value_of(sweep.case, name)


def _group(sweep: Sweep, point: SweepPoint) -> object:
    """The name that a point varies; on a grid of several names, the first one's value."""
    if sweep.varies_together and not sweep.grid:
        return point is sweep.base
    first = list(point.values.items())[:1]
    return first if sweep.grid and len(sweep.varied) > 1 else [name for name, _ in first]


def _figures_worth_showing(sweep: Sweep) -> list[str]:
    """The user's own lines, the lot, a risk that was minimised, and other figures that change."""
    goal = str((sweep.search or {}).get("objective")).strip().lower().partition(":")[0]
    minimised = [goal] if goal in layout_of(sweep.case.nominal.scenario).cash_risks else []
    points = [point for point in (sweep.base, *sweep.points) if point.figures]
    columns: dict[tuple[str, ...], str] = {}
    for name in dict.fromkeys([*_PLAN, *sweep.case.nominal.figures(), *SERVICE, "p_ruin"]):
        values = tuple(_column(sweep, name, points))
        if len(set(values)) > 1 or (name == "lot" and any(values)):
            columns.setdefault(values, name)  # Peak stock is often just the lot again.
    return list(dict.fromkeys([*minimised, *columns.values(), *sweep.case.nominal.scenario.lines]))


def _decision_column(name: str, points: list[SweepPoint]) -> list[str]:
    values = [point.policy.get(name, "") for point in points]
    places = decimals((x for x in values if isinstance(x, float)), 5)
    return [fixed(x, places) if isinstance(x, float) else value_text(x, 5) for x in values]


def _column(sweep: Sweep, name: str, points: list[SweepPoint]) -> list[str]:
    places = _places(sweep, name, 5)
    found = (point.figures.get(name) for point in points)
    return [figure_cells(name, figure, places)[0] if figure else "" for figure in found]


def _places(sweep: Sweep, name: str, digits: int = 6) -> int:
    points = (sweep.base, *sweep.points)
    return decimals((p.figures[name].value for p in points if name in p.figures), digits)


def _name(point: SweepPoint) -> str:
    settings = settings_text(point.values) or "base"
    return f"{point.label}: {settings}" if point.label else settings


def _share(point: SweepPoint) -> str:
    return f"{point.change:+z.0%}" if point.values and point.change is not None else ""


def tables(sweep: Sweep) -> Tables:
    return {"sweep": lambda: _long_table(sweep)} | drivers.tables(sweep)


def _long_table(sweep: Sweep) -> "pd.DataFrame":
    now = {"horizon": str(sweep.case.horizon)} | sweep.case.parameters | sweep.case.values
    if sweep.design.kind == "rows":  # A blank cell stands for the base's value.
        now = {name: _base_value(sweep, name) for name in sweep.varied} | now
    has_labels, records = any(point.label for point in sweep.points), []
    for place, point in enumerate((sweep.base, *sweep.points)):
        head = {"point": place, "varied": ", ".join(point.values), "change": point.change}
        head |= {"label": point.label} if has_labels else {}
        names = {name: now.get(name) for name in sweep.varied} | point.values | point.policy
        names = {k: exact_text(x) if isinstance(x, tuple) else x for k, x in names.items()}
        figures = {name: asdict(figure) for name, figure in point.figures.items()}
        for name, figure in (figures or {"profit": {}}).items():
            columns = head | {"figure": name} | _NO_FIGURE | figure | {"note": point.note}
            records.append(head | beside(names, columns))
    table = frame(records)
    for name in sweep.varied:  # Parquet wants one type in a column.
        if name in table and table[name].dtype == object:
            table[name] = table[name].astype("string")
    return table
