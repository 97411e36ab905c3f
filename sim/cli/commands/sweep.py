"""Commands that vary the inputs."""

from functools import partial
from pathlib import Path
from typing import Any

import lotsim
from lotsim.cli.app import OUTPUT, app, perform
from lotsim.cli.flags import (
    ModelName,
    OutputFlags,
    Repeated,
    takes,
)
from lotsim.errors import InputError
from lotsim.options import (
    CaseOptions,
    RunOptions,
    SearchOptions,
)


@app.command(sort_key=90)
@takes(CaseOptions, SearchOptions, RunOptions)
def sweep(
    model: ModelName,
    /,
    *,
    vary: Repeated = None,
    design: str | None = None,
    grid: bool = False,
    reoptimize: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    output: OutputFlags = OUTPUT,
    **flags: Any,
) -> int:
    """Vary parameters or decisions, on common random numbers.

    With --out, points are saved as they come, and the same command resumes an interrupted sweep.

    Parameters
    ----------
    vary
        NAME=1,2,3 or NAME=-20%,+20% or NAME=LO:HI:COUNT; or NAME alone for 10% and 20% each way.
        Repeatable. By default every parameter is varied. A sampled design takes NAME=LO:HI.
    design
        A CSV or xlsx file with a point in each row. Or lhs:N or sobol:N, to sample N points from
        the ranges of --vary, and find each input's share of the variance.
    grid
        Try every combination, not one name at a time.
    reoptimize
        Search for the best policy at each point.
    sheet
        The sheet of the design's workbook.
    encoding
        The encoding of the design's file, such as cp1252.
    decimal
        The design's decimal mark, point or comma, for numbers that could be read two ways.
    """
    from lotsim.api.output import ending_of

    lists: dict[str, str | None] = {}
    for name, equals, values in (text.partition("=") for text in vary or ()):
        if name.strip() in lists:
            raise InputError(f"--vary names {name} twice. List its values once, as {name}=1,2,3.")
        lists[name.strip()] = values if equals else None
    folder = None
    if (out := output.out) is not None:
        folder = Path(out).with_suffix(".points") if ending_of(out) else Path(out, "points")
    call = partial(lotsim.sweep, model, lists or None, grid=grid, reoptimize=reoptimize)
    call = partial(call, design=design, sheet=sheet, encoding=encoding, decimal=decimal)
    return perform(partial(call, checkpoints=folder), output, flags)
