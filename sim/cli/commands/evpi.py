"""The command that values information."""

from functools import partial
from typing import Any

import lotsim
from lotsim.cli.app import OUTPUT, app, perform
from lotsim.cli.flags import ModelName, OutputFlags, Repeated, WholeNumber, takes
from lotsim.options import CaseOptions, RunOptions, SearchOptions


@app.command(sort_key=101)
@takes(CaseOptions, SearchOptions, RunOptions)
def evpi(
    model: ModelName,
    /,
    *,
    about: Repeated = None,
    points: WholeNumber = None,
    output: OutputFlags = OUTPUT,
    **flags: Any,
) -> int:
    """Find the gain in mean profit from learning an unknown before choosing the policy.

    Parameters
    ----------
    about
        An uncertain parameter or field, or horizon. Repeatable, to learn several together.
    points
        The most values to search at: 64 by default, or 32 if something else is random too.
    """
    flags |= {"about": about, "points": points}
    return perform(partial(lotsim.evpi, model), output, flags)
