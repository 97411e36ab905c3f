"""Commands that describe a model, or value one policy."""

from functools import partial
from typing import Any

import lotsim
from lotsim.cli.app import OUTPUT, app, perform
from lotsim.cli.flags import (
    ModelName,
    OutputFlags,
    WholeNumber,
    read_flags,
    read_precision,
    takes,
)
from lotsim.options import (
    CaseOptions,
    RunOptions,
)


@app.command(name="list", sort_key=0)
def list_models(*, output: OutputFlags = OUTPUT) -> int:
    """List the built-in models and the gallery of example files."""
    from lotsim.results.catalog import Catalog

    return perform(Catalog, output, {})


@app.command(name="show", sort_key=10)
@takes(CaseOptions)
def show_model(
    model: ModelName, /, *, toml: bool = False, output: OutputFlags = OUTPUT, **flags: Any
) -> int:
    """Show a model's parameters and decisions.

    Parameters
    ----------
    toml
        Write it as a commented scenario file, to --out if that is given.
    """
    from lotsim.cli.running import describe_model, write_toml

    if toml:
        return write_toml(describe_model(model, **read_flags(flags)), output)
    return perform(partial(describe_model, model), output, flags)


@app.command(sort_key=20)
@takes(CaseOptions, RunOptions)
def simulate(
    model: ModelName,
    /,
    *,
    precision: str | None = None,
    max_reps: WholeNumber = None,
    output: OutputFlags = OUTPUT,
    **flags: Any,
) -> int:
    """Estimate the ledger and the risk of a policy.

    A .csv, .parquet or .xlsx file in --out gets one row for each replication.

    Parameters
    ----------
    precision
        Run until mean profit is known to this amount, as 0.5, or this share, as 0.1%. For another
        figure, name it: fill_rate=0.001 or cvar=1%.
    max_reps
        The cap on such a run; ten million by default.
    """
    from lotsim.cli.running import rows_wanted

    if precision is not None:
        flags |= read_precision(precision)
    flags |= {"max_reps": max_reps, "keep_rows": output.out is not None and rows_wanted(output.out)}
    return perform(partial(lotsim.simulate, model), output, flags)


@app.command(sort_key=30)
@takes(CaseOptions)
def exact(model: ModelName, /, *, output: OutputFlags = OUTPUT, **flags: Any) -> int:
    """Give the analytic expectation, where the model has one."""
    return perform(partial(lotsim.exact, model), output, flags)


@app.command(sort_key=60)
@takes(CaseOptions, RunOptions)
def trace(
    model: ModelName,
    /,
    *,
    replication: WholeNumber = None,
    events: int = 40,
    output: OutputFlags = OUTPUT,
    **flags: Any,
) -> int:
    """Replay one replication on SimPy: its events, and with --out a plot of stock and money.

    Parameters
    ----------
    replication
        Its number, from 0, in the run that simulate makes with the same flags.
    events
        How many events to print; 40 by default. Files hold them all.
    """
    call = partial(lotsim.trace, model, replication=replication)
    return perform(call, output, flags, most=events)


@app.command(sort_key=80)
@takes(CaseOptions, RunOptions)
def variance(
    model: ModelName, /, *, line: str = "profit", output: OutputFlags = OUTPUT, **flags: Any
) -> int:
    """Share out the variance among the horizon and the other sources of randomness.

    Parameters
    ----------
    line
        The ledger line; profit by default.
    """
    return perform(partial(lotsim.variance_shares, model, line=line), output, flags)
