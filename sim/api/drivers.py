"""Which inputs of a sampled design drive profit and the best policy."""

from collections.abc import Sequence

import numpy as np

from lotsim.api.variations import Plan
from lotsim.array_types import Floats
from lotsim.estimation.chaos import PolynomialChaos
from lotsim.notes import NoteList
from lotsim.results.design import Drivers
from lotsim.results.sweep import SweepPoint
from lotsim.results.wording import percent

# All of these are judgements.
_LEAST_POINTS, _POINTS_PER_INPUT = 16, 4  # with fewer, cross-validation itself is mostly chance
_MOST_LOST = 0.05  # of the points; beyond it, the rest no longer stand for the ranges
_LEAST_EXPLAINED, _WELL_EXPLAINED = 0.5, 0.9
_WIDE_INTERVAL = 0.25  # of the variance: too wide to rank the inputs by
_MOST_NOISE = 0.1  # a point's standard error, as a share of the spread between the points
_MOST_DECISIONS = 12  # many items have more, which no one would read
_NO_SPREAD = 1e-9  # as a share of an output's size: only rounding


def find_drivers(
    plan: Plan, points: Sequence[SweepPoint], is_searched: bool, notes: NoteList
) -> dict[str, Drivers]:
    """For profit, and for each decision that was searched. Adds to `notes` what limits them."""
    if plan.positions is None:
        return {}
    usable = [bool(point.figures and not point.note) for point in points]
    points = [point for point, is_usable in zip(points, usable, strict=True) if is_usable]
    if not _is_enough(len(points), len(usable), len(plan.names), notes):
        return {}
    outputs = {"profit": np.array([point.figures["profit"].value for point in points])}
    if is_searched:
        outputs |= _decisions(points, plan.names, notes)
    chaos, found = PolynomialChaos(plan.positions[usable], plan.levels), {}
    for name, values in outputs.items():
        if np.ptp(values) <= _NO_SPREAD * np.abs(values).max():
            text = f"No input moves {name}: it is the same at every point."
            notes.remark("output_constant", text)
            continue
        explained, indices = chaos.indices(values)
        shares = dict(zip(plan.names, indices, strict=True))
        found[name] = Drivers(explained, shares if explained >= _LEAST_EXPLAINED else {})
        widest = max(x.high - x.low for each in indices for x in (each.first_order, each.total))
        if explained < _WELL_EXPLAINED or widest > _WIDE_INTERVAL:
            verdict = "only rough shares" if found[name].shares else "no shares"
            cure = "" if name == "profit" else ", or search with more replications"
            notes.caution(
                "surrogate_poor",
                f"These points give {verdict} for {name}, of whose variance the surrogate explains "
                f"{explained:.0%}. Sample more points{cure}.",
            )
    noise = float(np.mean([point.figures["profit_change"].stderr for point in points]))
    if "profit" in found and noise > _MOST_NOISE * outputs["profit"].std():
        notes.caution(
            "drivers_noisy",
            f"Simulation error is {percent(noise / outputs['profit'].std(), 2)} of the spread of "
            "profit between the points, and the shares' intervals leave it out. Raise --reps.",
        )
    return found


def _is_enough(usable: int, sampled: int, inputs: int, notes: NoteList) -> bool:
    lost = f"{sampled - usable:,} of {sampled:,} points cannot be run or meet no constraint"
    if sampled - usable > _MOST_LOST * sampled:
        notes.caution(
            "design_broken",
            f"{lost}, so the rest do not stand for the ranges, and no input's share of the "
            "variance is given. Narrow the ranges.",
        )
        return False
    if usable < (least := max(_LEAST_POINTS, _POINTS_PER_INPUT * inputs)):
        notes.caution(
            "design_too_small",
            f"Too few points to tell each input's share of the variance: that takes at least "
            f"{least}, and there are {usable}.",
        )
        return False
    if usable < sampled:
        notes.caution(
            "design_has_gaps",
            f"{lost}. The shares are fitted to the others, as if the same trend went on there.",
        )
    return True


def _decisions(
    points: Sequence[SweepPoint], inputs: Sequence[str], notes: NoteList
) -> dict[str, Floats]:
    names = [name for name in points[0].policy if name not in inputs]
    columns = {name: [point.policy.get(name) for point in points] for name in names}
    numbers = [k for k, x in columns.items() if all(isinstance(each, int | float) for each in x)]
    kept = [name for name in numbers if name != "profit"][:_MOST_DECISIONS]
    if others := [name for name in names if name not in kept]:
        notes.remark(
            "decisions_without_shares",
            f"Shares are given for up to {_MOST_DECISIONS} decisions that are one number at every "
            f"point. That leaves out {others[0]}"
            + (f" and {len(others) - 1:,} more." if others[1:] else "."),
        )
    return {name: np.array(columns[name], dtype=float) for name in kept}
