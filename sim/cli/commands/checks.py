"""Commands that hold a claim against the simulator."""

from functools import partial
from typing import Annotated, Any

from cyclopts import Parameter

import lotsim
from lotsim.cli.app import OUTPUT, app, perform
from lotsim.cli.flags import (
    ModelName,
    OutputFlags,
    Repeated,
    WholeNumber,
    takes,
)
from lotsim.options import (
    CaseOptions,
    RunOptions,
)


@app.command(sort_key=110)
@takes(CaseOptions, RunOptions)
def validate(
    model: Annotated[
        str | None, Parameter(help="A model or file; by default all five papers.")
    ] = None,
    /,
    *,
    summary: bool = False,
    output: OutputFlags = OUTPUT,
    **flags: Any,
) -> int:
    """Set published figures beside the printed formulas, exact values and simulation.

    A file with [[published]] rows is audited: each figure beside what its policy really gives,
    and each policy beside the best.
    Exits 1 only if simulation and exact values disagree.

    Parameters
    ----------
    summary
        Print the findings without the rows.
    """
    return perform(partial(lotsim.validate, model), output, flags, summary=summary)


@app.command(sort_key=120)
@takes(CaseOptions, RunOptions)
def check(
    model: ModelName,
    /,
    *,
    formula: str | None = None,
    reference: bool = False,
    points: WholeNumber = None,
    spread: float | None = None,
    bounds: Repeated = None,
    tolerance: float | None = None,
    output: OutputFlags = OUTPUT,
    **flags: Any,
) -> int:
    """Hold your closed form, or the reference model, against the simulator. Exits 1 if it fails.

    The closed form is the file's [closed_form], unless --formula gives another. The result says
    where in the range it fails, and how far its optimum is from the true one.

    Parameters
    ----------
    formula
        FILE.py:FUNCTION. The file is run as Python.
    reference
        Use the plain SimPy reference model in place of a formula. --reps is then its own number.
    points
        How many policies and parameter sets to try; 12 by default, or 1 with --reference.
    spread
        How far parameters move, as a share of their values; 0.2 by default.
    bounds
        NAME=LO:HI: the range of a decision or parameter. Repeatable.
    tolerance
        The relative error allowed beyond sampling error; 1e-6 by default.
    """
    flags |= {"points": points, "spread": spread, "bounds": bounds, "tolerance": tolerance}
    call = partial(lotsim.check, model, formula, reference=reference)
    return perform(call, output, flags)
