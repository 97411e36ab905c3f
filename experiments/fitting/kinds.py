"""Telling lifetimes from sales."""

import inspect
from pathlib import Path
from typing import Any

import pandas as pd

from lotsim.experiments.fitting.grids import open_grids
from lotsim.experiments.fitting.layouts import ROLES_OF, find_layout
from lotsim.experiments.fitting.lifetimes import LifetimeFit, fit_lifetimes
from lotsim.experiments.fitting.sales import SalesFit, fit_sales
from lotsim.experiments.fitting.wording import check_choice, listed
from lotsim.sim.errors import InputError, unknown_name

_OPTIONS = {
    "lifetimes": list(inspect.signature(fit_lifetimes).parameters)[1:],
    "sales": list(inspect.signature(fit_sales).parameters)[1:],
}


def fit(
    source: str | Path | pd.DataFrame, kind: str | None = None, **options: Any
) -> LifetimeFit | SalesFit:
    """Call `fit_lifetimes` or `fit_sales`: as `kind` says, or as the columns and options show.

    Options that are None count as not given, so a command line can pass all of its own.
    """
    check_choice("--kind", kind, _OPTIONS)
    given = {name: value for name, value in options.items() if value is not None}
    kind = kind or _kind_of(source, given)
    for name in given:
        if name not in _OPTIONS[kind]:
            raise unknown_name(f"option for {kind}", _flag(name), map(_flag, _OPTIONS[kind]))
    return fit_sales(source, **given) if kind == "sales" else fit_lifetimes(source, **given)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _kind_of(source: str | Path | pd.DataFrame, options: dict[str, Any]) -> str:
    named = [
        kind for kind, roles in ROLES_OF.items() if {f"{r}_column" for r in roles} & {*options}
    ]
    if len(named) == 1:
        return named[0]
    grids = open_grids(source, encoding=options.get("encoding"), sheet=options.get("sheet"))
    lifetimes, sales = (find_layout(grids, kind, {}) for kind in ("lifetimes", "sales"))
    # Nearly any table has a date, so that alone shows sales only if nothing shows lifetimes.
    if lifetimes.is_complete() and not (sales.is_complete() and "quantity" in sales.matches()):
        return "lifetimes"
    if sales.is_complete() and not lifetimes.is_complete():
        return "sales"
    header = list(filter(None, max(lifetimes, sales, key=lambda each: each.merit()).header))
    raise InputError(
        f"{grids[0].name}: the columns {listed(header)} do not show whether these are lifetimes "
        "(a duration, or a start and an end) or sales (a date and a quantity). Give --kind "
        "lifetimes or --kind sales, or name a column with --duration-column or --date-column."
    )
