"""What a policy is worth: by simulation, or by the model's formula."""

from typing import Unpack

from lotsim.api.assemble import exact_result, simulated_result
from lotsim.api.estimates import estimate_to_precision
from lotsim.api.input_uncertainty import with_input_uncertainty
from lotsim.api.options import AnyModel, read_options
from lotsim.estimation.run import DEFAULT_MAX_REPS
from lotsim.options import CaseOptions, Options
from lotsim.results.result import Result
from lotsim.signatures import names_its_options


@names_its_options
def simulate(
    model: AnyModel,
    *,
    precision: float | None = None,
    relative_precision: float | None = None,
    precision_of: str = "profit",
    max_reps: int = DEFAULT_MAX_REPS,
    keep_rows: bool | int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Estimate the ledger and the risk of a policy.

    `precision` runs until the interval of mean profit has that half-width, and
    `relative_precision` until it has that share of the mean, up to `max_reps`.
    `precision_of` names another figure for them, such as "fill_rate" or "cvar". A run of up to
    65,536 replications keeps its rows; `keep_rows` is True, False or another such limit.

    Returns a `Result`, with the `ledger`, `risk` and `operations` as estimates with intervals.

    >>> result = simulate("learning-epq", set={"p0": 4}, policy={"T": 5})
    >>> round(result.profit.value)
    186
    """
    case, run = read_options(model, options)
    with run.executor() as executor:
        found = estimate_to_precision(
            case, run, executor, keep_rows, precision, relative_precision, precision_of, max_reps
        )
        return with_input_uncertainty(simulated_result(case, found, run), executor)


@names_its_options
def exact(model: AnyModel, **options: Unpack[CaseOptions]) -> Result:
    """The analytic expectation of the ledger. Raises `InputError` where the model has none.

    Returns a `Result` with a `ledger`, and with no `risk` or `operations`.
    """
    case, _ = read_options(model, options, CaseOptions)
    return with_input_uncertainty(exact_result(case))
