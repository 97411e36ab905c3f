"""From what the user asks of a sweep to its points. Every sweep is a design of some kind."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from lotsim.api.sampled_designs import Sampler, sampled_plan
from lotsim.api.variations import MAX_POINTS, Plan, Vary, listed_plan, named_specs, read_vary
from lotsim.errors import InputError
from lotsim.loading.case import Case

if TYPE_CHECKING:
    import pandas as pd

AnyDesign: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Iterable[Mapping[str, Any]] | None"
Planner = Callable[[Case], Plan]
"""Gives the points around a base case, whose values a percentage refers to."""

_SAMPLED = re.compile(r"\s*(lhs|sobol)\s*(?::(.*))?", re.IGNORECASE)


def read_design(
    case: Case, design: AnyDesign, vary: Vary, grid: bool, seed: int, reading: Mapping[str, Any]
) -> Planner:
    """`reading` says how to read a file. A bad request is refused here, before any work."""
    sampled = _SAMPLED.fullmatch(design) if isinstance(design, str) else None
    reading = {name: value for name, value in reading.items() if value is not None}
    if reading and (sampled or not isinstance(design, str | os.PathLike)):
        raise InputError(f"--{min(reading)} applies only to a design that is read from a file.")
    if design is not None and grid:
        raise InputError("Give --design or --grid, not both: each chooses the points.")
    planner: Planner
    if design is None:
        planner = partial(listed_plan, read_vary(case, vary), grid)
    elif sampled:
        kind, size = sampled[1].lower(), (sampled[2] or "").strip()
        if not (size.isdecimal() and 1 <= float(size) <= MAX_POINTS):
            raise InputError(
                f"Cannot read --design {design}. Give the number of points, from 1 to "
                f"{MAX_POINTS:,}, as in {kind}:64."
            )
        if vary is None:
            raise InputError(
                f"--design {design} needs the range of each input, as in --vary P=80:110 or "
                "--vary C1=-20%:+20%."
            )
        planner = partial(sampled_plan, cast(Sampler, kind), int(size), named_specs(vary), seed)
    elif vary is not None:
        raise InputError(
            "A table's columns say what to vary, so --vary does not go with it. To sample "
            "ranges, give --design lhs:N or sobol:N."
        )
    else:
        from lotsim.api.design_table import table_planner

        planner = table_planner(case, design, reading)
    planner(case)
    return planner
