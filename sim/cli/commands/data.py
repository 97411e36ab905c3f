"""Commands that read a user's records."""

from functools import partial
from typing import Annotated, Any, Literal

from cyclopts import Parameter

import lotsim
from lotsim.cli.app import OUTPUT, app, perform
from lotsim.cli.flags import (
    ModelName,
    OutputFlags,
    takes,
)
from lotsim.options import (
    CaseOptions,
    FitOptions,
    HistoryOptions,
    RunOptions,
)


@app.command(sort_key=130)
@takes(FitOptions)
def fit(
    file: Annotated[str, Parameter(help="A CSV or xlsx file.")],
    /,
    *,
    kind: Literal["lifetimes", "sales"] | None = None,
    output: OutputFlags = OUTPUT,
    **flags: Any,
) -> int:
    """Fit a horizon to past lifetimes, or demand to dated sales.

    --out takes a .toml file too, for the scenario fragment alone.

    Parameters
    ----------
    kind
        What the file holds. By default its columns tell.
    """
    return perform(partial(lotsim.fit, file, kind), output, flags)


@app.command(sort_key=140)
@takes(HistoryOptions, CaseOptions, RunOptions)
def backtest(
    model: ModelName,
    file: Annotated[str, Parameter(help="A CSV or xlsx file of dated sales.")],
    /,
    *,
    output: OutputFlags = OUTPUT,
    **flags: Any,
) -> int:
    """Replay past sales against a policy, beside what simulation promises."""
    return perform(partial(lotsim.backtest, model, file), output, flags)
