"""Commands that search for the best policy."""

from functools import partial
from typing import Any

import lotsim
from lotsim.cli.app import OUTPUT, app, perform
from lotsim.cli.flags import (
    ModelName,
    OutputFlags,
    Repeated,
    WholeNumber,
    pairs,
    takes,
)
from lotsim.options import (
    CaseOptions,
    HistoryOptions,
    PopulationOptions,
    RunOptions,
    SearchOptions,
    options_in,
)


@app.command(sort_key=40)
@takes(CaseOptions, SearchOptions, RunOptions)
def optimize(
    model: ModelName, /, *, across: Repeated = None, output: OutputFlags = OUTPUT, **flags: Any
) -> int:
    """Search by simulation, and report the winner on fresh random numbers.

    Parameters
    ----------
    across
        'NAME=A;B': Rival values of horizon, a parameter or a dotted field, for which to find one
        policy. Repeatable, for all their combinations.
    """
    rivals: dict[str, str] = {}
    for name, values in pairs("--across", across or (), "'NAME=A;B'"):
        rivals[name] = f"{rivals[name]};{values}" if name in rivals else values
    flags["across"] = rivals or None
    return perform(partial(lotsim.optimize, model), output, flags)


@app.command(sort_key=50)
@takes(CaseOptions, SearchOptions, RunOptions, HistoryOptions)
def study(
    model: ModelName,
    /,
    *,
    out: str = "study",
    json: bool = False,
    backtest: str | None = None,
    width: str | None = None,
    plot_format: str | None = None,
    **flags: Any,
) -> int:
    """Optimise, validate, analyse risk and sensitivity, and write an HTML report.

    Parameters
    ----------
    out
        The folder for report.html, its tables and its figures; study by default.
    json
        Print one JSON object and nothing else.
    backtest
        A CSV or xlsx file of dated sales, to replay against the best policy.
    width
        Lay the plots' files out for print, at this width: column, page, or as 85mm or 3.3in.
    plot_format
        The format of the plots' files: png (the default), svg or pdf.
    """
    output = OutputFlags(json, f"{out or '.'}/", width=width, plot_format=plot_format)
    reading = {name: flags.pop(name) for name in options_in(HistoryOptions) if name in flags}
    call = partial(lotsim.study, model, backtest=backtest, reading=reading)
    return perform(call, output, flags)


@app.command(sort_key=100)
@takes(CaseOptions, PopulationOptions, RunOptions)
def frontier(
    model: ModelName,
    /,
    *,
    risk: str = "cvar",
    points: WholeNumber = None,
    output: OutputFlags = OUTPUT,
    **flags: Any,
) -> int:
    """Find the policies that trade mean profit against risk.

    Parameters
    ----------
    risk
        cvar (the default), quantile, sd, downside_deviation, p_loss, drawdown,
        drawdown_quantile or p_ruin.
    points
        The most policies to report; 9 by default.
    """
    flags |= {"risk": risk, "points": points}
    call = partial(lotsim.frontier, model)
    return perform(call, output, flags)
