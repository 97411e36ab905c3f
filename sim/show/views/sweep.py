"""A sweep, a row for each point."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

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
from lotsim.show.views.blocks import INTERVAL, Block, Table, Text, cells, figure_cells, notes
from lotsim.show.views.figures import SERVICE

if TYPE_CHECKING:
    import pandas as pd

_MONEY = ("profit", "profit_change", "cvar")
_PLAN = ("lot", "peak_stock", "peak_backlog", "run_time")
_NO_FIGURE = dict.fromkeys(("value", "stderr", "low", "high"))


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
    return [*_heading(sweep), _money_table(sweep), *_figures_table(sweep), *notes(remarks)]


def _heading(sweep: Sweep) -> list[Block]:
    return [
        Text(sweep.title, "heading"),
        Text(
            f"The base has {policy_text(sweep.case.policy)} and horizon {sweep.case.horizon}. "
            "All points share their random numbers."
        ),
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
    """As papers print it: a group of rows for each parameter, with the policy and its figures."""
    sense, points = sweep.sense, [sweep.base, *sweep.points]
    decisions = list(sweep.base.policy) if sweep.search is not None else []
    names, base = _figures_worth_showing(sweep), sense.sign * sweep.base.figures["profit"].value
    columns = [
        *(_decision_column(name, points) for name in decisions),
        *(_column(sweep, name, points) for name in names),
    ]
    places, rows, groups = max(_places(sweep, "profit"), 2), [], []
    for place, (point, *found) in enumerate(zip(points, *columns, strict=True)):
        is_first = not place or _group(sweep, point) != _group(sweep, points[place - 1])
        groups += [place] * is_first
        if sweep.grid:
            head = [
                value_text((point.values or {k: value_of(sweep.case, k)})[k]) for k in sweep.varied
            ]
        else:
            name, value = next(iter(point.values.items()), ("base", ""))
            head = [name * is_first, _share(point), value_text(value)]
        money = ["cannot run", "", ""]
        if point.figures:
            total, change = (sense.shown(point.figures[k]) for k in _MONEY[:2])
            money = [fixed(total.value, places), fixed(total.half_width or None, places)]
            money.append(f"{change.value / abs(base):+z.3%}" if point.values and base else "")
        rows.append([*head, *found, *money])
    titles = list(sweep.varied) if sweep.grid else ["Parameter", "Change", "Value"]
    titles += [*decisions, *map(in_words, names), sense.word.capitalize(), "95% half-width"]
    table = Table(
        [*titles, f"Change in {sense.word}"], rows, () if sweep.grid else (0,), groups=groups
    )
    return [*_heading(sweep), table, *notes(sweep.notes)]


def _group(sweep: Sweep, point: SweepPoint) -> object:
    """The name that a point varies; on a grid of several names, the first one's value."""
    first = list(point.values.items())[:1]
    return first if sweep.grid and len(sweep.varied) > 1 else [name for name, _ in first]


def _figures_worth_showing(sweep: Sweep) -> list[str]:
    """The user's own lines; and the lot, other plan figures and service, where they change."""
    points = [point for point in (sweep.base, *sweep.points) if point.figures]
    columns: dict[tuple[str, ...], str] = {}
    for name in dict.fromkeys([*_PLAN, *sweep.case.nominal.figures(), *SERVICE]):
        values = tuple(_column(sweep, name, points))
        if len(set(values)) > 1 or (name == "lot" and any(values)):
            columns.setdefault(values, name)  # Peak stock is often just the lot again.
    return [*columns.values(), *sweep.case.nominal.scenario.lines]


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
    return settings_text(point.values) or "base"


def _share(point: SweepPoint) -> str:
    return f"{point.change:+z.0%}" if point.values and point.change is not None else ""


def tables(sweep: Sweep) -> Tables:
    return {"sweep": lambda: _long_table(sweep)}


def _long_table(sweep: Sweep) -> "pd.DataFrame":
    now = {"horizon": str(sweep.case.horizon)} | sweep.case.parameters | sweep.case.values
    records = []
    for place, point in enumerate((sweep.base, *sweep.points)):
        head = {"point": place, "varied": ", ".join(point.values), "change": point.change}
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
