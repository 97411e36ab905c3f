"""Weighted sums of runs that share their horizons, with intervals that allow for that."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lotsim.columns import COLUMN_NAMES
from lotsim.estimation.differences import Difference, cash_differences, paired_risk
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.intervals import Figure, stderr_of
from lotsim.estimation.means import figure
from lotsim.estimation.results import Estimates
from lotsim.estimation.shares import SERVICE_RATIOS, ServiceRatio

_ZERO = Figure(Estimate.exact(0), np.zeros(1))
# A sum this small beside its largest term is the rounding error of the runs, and is taken as zero.
_CANCELLATION_TOLERANCE = 1e-11


def weighted_sum(terms: Sequence[tuple[float, Figure]]) -> Figure:
    """The runs must have the same batches, unless nothing in one is random."""
    if len(terms) == 1 and terms[0][0] == 1:
        return terms[0][1]
    values = [weight * each.estimate.value for weight, each in terms]
    value = math.fsum(values)
    errors = sum((weight * each.errors for weight, each in terms), np.zeros(1))
    rounding = _CANCELLATION_TOLERANCE * max(map(abs, values))
    if (seen := stderr_of(errors)) <= rounding:
        return Figure(Estimate.exact(value if abs(value) > rounding else 0), 0 * errors)
    # A term's standard error may exceed the spread of its batches, as for a rare event. The sum's
    # is widened by the same ratio.
    stated = sum((weight * each.estimate.stderr) ** 2 for weight, each in terms)
    shown = sum((weight * stderr_of(each.errors)) ** 2 for weight, each in terms)
    return figure(value, errors, seen * math.sqrt(stated / shown))


def weighted_means(runs: Sequence[tuple[float, Mapping[str, Figure]]]) -> dict[str, Figure]:
    """Name by name. A line that a run lacks is zero there."""
    names = dict.fromkeys(name for _, means in runs for name in means)
    return {
        name: weighted_sum([(weight, means.get(name, _ZERO)) for weight, means in runs])
        for name in names
    }


def pooled_share(share: ServiceRatio, means: Mapping[str, Figure]) -> Figure:
    """A service figure of all the units together, not a mean of the items' figures."""
    (part, part_errors), (whole, whole_errors) = (means[COLUMN_NAMES[each]] for each in share[:2])
    if not whole.value:
        return Figure(Estimate.exact(share.if_none), np.zeros(1))
    errors = (part_errors - part.value / whole.value * whole_errors) / whole.value
    return figure(share.of(part.value, whole.value), -errors if share.is_rest else errors)


def difference_of_runs(own: Estimates, base: Estimates) -> Difference:
    """One run less another on the same random numbers. Both must have kept their rows."""
    assert own.rows is not None
    assert base.rows is not None
    gaps = weighted_means([(1, own.means), (-1, base.means)])
    longer = max(own, base, key=lambda run: run.reps)
    rows, base_rows = (
        np.resize(each, (longer.reps, each.shape[1])) for each in (own.rows, base.rows)
    )
    measures = base.operations.measures | own.operations.measures
    for name, share in SERVICE_RATIOS.items():
        gaps[name] = weighted_sum(
            [(1, pooled_share(share, own.means)), (-1, pooled_share(share, base.means))]
        )
    risk: dict[str, Any] = paired_risk(rows, base_rows, longer.sampling, base.risk.level)
    return Difference(
        ledger={line: gaps[line].estimate for line in base.ledger | own.ledger},
        operations=cash_differences(own.cash, base.cash)
        | {name: gaps[name].estimate for name in (*SERVICE_RATIOS, "peak_cash_need", *measures)},
        **risk,
    )
