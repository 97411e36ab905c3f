"""A sweep, a row for each point."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from lotsim.experiments.results.sweep import Sweep
from lotsim.experiments.results.wording import decimals, fixed, settings_text
from lotsim.experiments.views.blocks import INTERVAL, Block, Table, Text, cells, notes
from lotsim.experiments.views.frames import Tables, beside, frame

if TYPE_CHECKING:
    import pandas as pd

_NO_FIGURE = dict.fromkeys(("value", "stderr", "low", "high"))


def view(sweep: Sweep) -> list[Block]:
    searched = sweep.search is not None
    everything = (sweep.base, *sweep.points)
    places = max(decimals(p.figures["profit"].value for p in everything if p.figures), 2)
    rows, remarks = [], sweep.notes
    for point in everything:
        name, figures = settings_text(point.values) or "base", point.figures
        found = ["cannot run", "", "", "", ""]
        if figures:
            change = cells(figures["profit_change"], places, "+") if point.values else ["", ""]
            cvar = fixed(figures["cvar"].value, places) if figures["sd"].value else ""
            found = [*cells(figures["profit"], places), *change, cvar]
        share = f"{point.change:+z.0%}" if point.values and point.change is not None else ""
        rows.append([name, share, settings_text(point.policy, 5) if searched else "", *found])
    if sweep.resumed:
        remarks.append(f"{sweep.resumed} of {len(sweep.points)} points were already saved.")
    if sweep.outdated:
        remarks.append(
            f"{sweep.outdated} saved points are from another version of lotsim. Results may have "
            "been corrected since, so they were not reused."
        )
    columns = ["Point", "by", "best policy", "profit", INTERVAL, "change", INTERVAL, "CVaR"]
    return [
        Text(sweep.title, "heading"),
        Text(
            f"The base has {settings_text(sweep.case.policy)} and horizon {sweep.case.horizon}. "
            "All points share their random numbers."
        ),
        Table(columns, rows, words=(0, 2)),
        *notes(remarks),
    ]


def tables(sweep: Sweep) -> Tables:
    return {"sweep": lambda: _long_table(sweep)}


def _long_table(sweep: Sweep) -> "pd.DataFrame":
    now = {"horizon": str(sweep.case.horizon)} | sweep.case.parameters | sweep.case.values
    records = []
    for place, point in enumerate((sweep.base, *sweep.points)):
        head = {"point": place, "varied": ", ".join(point.values), "change": point.change}
        names = {name: now.get(name) for name in sweep.varied} | point.values | point.policy
        figures = {name: asdict(figure) for name, figure in point.figures.items()}
        for name, figure in (figures or {"profit": {}}).items():
            columns = head | {"figure": name} | _NO_FIGURE | figure | {"note": point.note}
            records.append(head | beside(names, columns))
    table = frame(records)
    for name in sweep.varied:  # Parquet wants one type in a column.
        if name in table and table[name].dtype == object:
            table[name] = table[name].astype("string")
    return table
