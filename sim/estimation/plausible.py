"""Running a system at each plausible value of its fitted fields, and the interval that follows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lotsim.array_types import Floats
from lotsim.engine import Simulator
from lotsim.errors import InputError
from lotsim.estimation.estimate import TAIL_PROBABILITY, Estimate
from lotsim.estimation.point import point_means
from lotsim.estimation.sampling import shares_in_batches
from lotsim.estimation.shares import SERVICE_RATIOS
from lotsim.options import Engine
from lotsim.scenario import Scenario, workload
from lotsim.streams import Streams

_FEWEST_FOR_CONTROLS = 32  # replications; a judgement, as a regression on fewer is unsteady
# A horizon is not run if it is this many times the fitted one, and also takes so many events.
_LONGEST_RATIO, _MOST_EVENTS = 100, 1e7
_ONE_SD = 0.1587  # the normal's share beyond one standard deviation


@dataclass(frozen=True)
class PlausibleRuns:
    """Replications that every draw shares, in two independent halves."""

    parts: Sequence[Scenario]
    """The items, at the fitted values."""
    half: int
    """Replications in each half."""
    seed: int
    engine: Engine
    control_variates: bool

    def attempt(self, changes: Sequence[dict[str, Any]]) -> Floats | str:
        """`figures`, or why they cannot be found."""
        try:
            return self.figures(changes)
        except InputError as error:
            return str(error)

    def figures(self, changes: Sequence[dict[str, Any]]) -> Floats:
        """Mean profit and the fill rate in each half, with these fields of each part changed."""
        totals, share = np.zeros((3, 2)), SERVICE_RATIOS["fill_rate"]
        controlled = self.control_variates and self.half >= _FEWEST_FOR_CONTROLS
        for number, (part, own) in enumerate(zip(self.parts, changes, strict=True)):
            simulator = Simulator(part.with_fields(own) if own else part, self.engine)
            if "horizon" in own:
                self._check_length(part, simulator)
            rows = simulator.rows(Streams(self.seed, "inputs", item=number), 0, self._shares)
            layout = simulator.layout
            names = ("profit", layout.names[share.part], layout.names[share.whole])
            for side, half in enumerate((rows[: self.half], rows[self.half :])):
                means = point_means(half, layout, controlled)
                totals[:, side] += [means[name] for name in names]
        if not np.isfinite(totals).all():
            raise InputError("Profit is not finite.")
        return np.array([totals[0], list(map(share.of, totals[1], totals[2]))])

    def _check_length(self, fitted: Scenario, simulator: Simulator) -> None:
        longest = float(simulator.horizons(self._shares.max(keepdims=True))[0])
        is_far = longest > _LONGEST_RATIO * workload.duration(fitted)
        if is_far and longest * workload.events_per_time(fitted) > _MOST_EVENTS:
            raise InputError(f"A horizon of {longest:.3g} would take too long to simulate.")

    @cached_property
    def _shares(self) -> Floats:
        edges = np.arange(3) * self.half
        return shares_in_batches(Streams(self.seed, "inputs"), "stratified", edges, 0, edges[-1])


def signal_share(shifts: Floats) -> float:
    """The share of the variance between draws that is not simulation noise.

    `shifts` has a row for each draw and a column for each half. Only noise sets the halves apart.
    """
    ran = shifts[~np.isnan(shifts[:, 0])]
    if not len(ran) or not (total := float(ran.mean(axis=1).var())):
        return 1.0
    return max(1 - float(np.diff(ran).var()) / 4 / total, 0.0)


def plausible_interval(value: float, shifts: Floats) -> Estimate:
    """The central 95% of `value` plus the shifts, shrunk to the variance that is not noise.

    A draw that could not be run is NaN, and counts as beyond both ends.
    """
    moves = shifts.mean(axis=1)
    ran = np.sort(moves[~np.isnan(moves)]) * math.sqrt(signal_share(shifts))

    def lower_end(rising: Floats, tail: float) -> float:
        # Each draw stands at the middle of its share of probability.
        place = tail * len(moves) - 0.5 - (len(moves) - len(ran))
        if place <= -1 or not len(rising):
            return -math.inf
        return float(np.interp(place, np.arange(len(rising)), rising))

    def reach(tail: float) -> tuple[float, float]:
        return min(lower_end(ran, tail), 0), max(-lower_end(-ran[::-1], tail), 0)

    (below, above), (low, high) = reach(_ONE_SD), reach(TAIL_PROBABILITY)
    return Estimate(value, (above - below) / 2, value + low, value + high)
