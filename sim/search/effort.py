"""How many replications a candidate gets. It depends on the problem alone, never on the clock."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from statistics import median_low
from typing import get_args

import numpy as np

from lotsim.sim.engine import Engine, Simulator
from lotsim.sim.errors import InputError
from lotsim.sim.estimation.checks import check_choice, whole_number
from lotsim.sim.estimation.sampling import Sampling
from lotsim.sim.search.simulated import SimulatedObjective
from lotsim.sim.search.space import Space
from lotsim.sim.streams import Source, active_sources

MAX_SEARCH_REPS = 2**20
_PROBES, _MAX_PROBES = 9, 2000
_ROUGH_STRATA, _FINE_STRATA = 256, 2048  # enough where only the horizon is random
# Steps across each range. Noise would hide the difference between near neighbours anyway.
_EXACT_GRID, _STRATIFIED_GRID, _NOISY_GRID = 512, 128, 64
_TAIL_REPS = 5  # replications wanted beyond a tail's level, up to:
_MAX_TAIL_REPS = 4096


@dataclass(frozen=True)
class Effort:
    rough: int
    """Replications for each member of a population."""
    fine: int
    """Replications for each step of the last polish, and each batch of the final selection."""
    task_reps: int
    """Replications that are worth sending to a worker together."""
    grid: int
    """If a polish follows, members are valued on a grid this fine: near-repeats cost nothing."""
    random: bool
    runnable: tuple[float, ...]
    """The position of a policy that can be run."""


def start_position(start: Mapping[str, float] | None, space: Space) -> list[float] | None:
    """Where a user's policy lies in the unit cube; None if it leaves some variable no room."""
    if start is None:
        return None
    for name in space.names:
        if not math.isfinite(start.get(name, 0)):
            raise InputError(f"start gives {name} = {start[name]}; it must be a finite number.")
    with suppress(InputError):
        return space.shares_of(start)
    return None


def plan_effort(
    objective: SimulatedObjective, search_reps: int | None, start: list[float] | None = None
) -> Effort:
    """Look at a few policies, without running them. Raises if none of many can be run."""
    check_choice("sampling", objective.sampling, get_args(Sampling))
    check_choice("engine", objective.engine, get_args(Engine))
    if search_reps is not None:
        search_reps = whole_number("search_reps", search_reps, 1, MAX_SEARCH_REPS)
    runnable, chunk, sources = _probe(objective, start)
    if not sources:
        return Effort(1, 1, min(chunk, 64), _EXACT_GRID, False, runnable)
    if sources == {Source.HORIZON} and objective.sampling == "stratified":
        rough, fine = min(chunk // 8, _ROUGH_STRATA), min(chunk, _FINE_STRATA)
        grid = _STRATIFIED_GRID
    else:
        rough, fine = min(chunk // 8, 4096), min(chunk, 32768)
        grid = _NOISY_GRID
    asked = (objective.objective, *objective.watched)
    rarity = min([each.rarity for each in asked] + [each.rarity for each in objective.constraints])
    varied = Source.HORIZON in sources or any(measure.name != "mean" for measure in asked)
    tail = math.ceil(_TAIL_REPS / rarity) if rarity > 0 else 100 * _TAIL_REPS
    least = max(32 if varied else 2, min(tail, _MAX_TAIL_REPS) if rarity < 1 else 0)
    rough = search_reps or max(rough, least)
    fine = min(max(fine, 4 * rough), MAX_SEARCH_REPS)
    return Effort(rough, fine, min(chunk, 64 * rough), grid, True, runnable)


def _probe(
    objective: SimulatedObjective, start: list[float] | None
) -> tuple[tuple[float, ...], int, set[Source]]:
    """A policy that can be run, a typical chunk size, and the sources of randomness."""
    space = objective.space
    positions = np.random.default_rng(0).random((_MAX_PROBES, len(space.variables))).tolist()
    runnable, chunks, sources = [], [], set[Source]()
    for position in positions if start is None else [start, *positions]:
        policy = {}
        try:
            policy = space.point_at(position)
            scenario = objective.build(policy)
            simulator = Simulator(scenario, objective.engine, planned_reps=_FINE_STRATA)
        except InputError as error:
            objective.spent.note_refusal(policy, error)
            continue
        runnable.append(tuple(position))
        chunks.append(simulator.chunk_size)
        sources.update(active_sources(scenario))
        if len(runnable) == _PROBES:
            break
    if not runnable:
        raise objective.spent.nothing_ran()
    return runnable[0], median_low(chunks), sources
