"""Where the variance comes from."""

from typing import Unpack

from lotsim.api.input_uncertainty import left_out_notes
from lotsim.api.options import AnyModel, read_options
from lotsim.estimation import sobol
from lotsim.options import Options
from lotsim.results.variance import Variance
from lotsim.signatures import names_its_options


@names_its_options
def variance_shares(
    model: AnyModel, *, line: str = "profit", **options: Unpack[Options]
) -> Variance:
    """Share out the variance of a ledger `line` among the horizon and the other sources of noise.

    Returns a `Variance`, whose `shares` are Sobol's first-order and total indices.
    """
    case, run = read_options(model, options)
    with run.executor() as executor:
        found = sobol.sobol_indices(
            case.scenario,
            line="profit" if line == "cost" else line,
            reps=run.reps,
            seed=run.seed,
            engine=run.engine,
            executor=executor,
            progress=run.progress,
        )
    notes = (*found.warnings, *case.notes(), *left_out_notes(case))
    return Variance(case, run, line, found.sd, found.shares, notes)
