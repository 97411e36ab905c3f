"""What a pattern search needs where the objective is not smooth.

A fixed horizon makes profit a saw in the cycle length, a price break makes it jump, and a full
store refuses a policy. Rent for overflow bends it sharply. The best policy then lies on an edge or
a kink, which no fitted surface finds.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import product

import numpy as np

from lotsim.array_types import Floats
from lotsim.scenario import Fixed
from lotsim.search.candidates import Candidate, Position, best_of
from lotsim.search.objective import SimulatedObjective
from lotsim.search.pattern import climb
from lotsim.search.space import DIGITS

# A line is scanned at these shares of its range, and at these offsets from the best policy, which
# lie in three ever narrower windows so as to meet the teeth of a saw of any size.
_SCAN = np.linspace(0, 1, 17)
_SCAN_OFFSETS = np.outer((1 / 8, 1 / 32, 1 / 128), (-1, -0.6, -0.3, 0.3, 0.6, 1)).ravel()
_FULL_DIGITS = 11  # An edge is placed no more finely, since rounding in a ledger then moves it.
# 37 halvings reach those digits. The rest are for gaps that promised more than they held.
_MAX_SPLITS, _SPLITS_AT_ONCE = 60, 3
_MAX_SWEEPS = 5
# The first simplex, as a share of each range, and its evaluations for each decision. A simplex that
# has collapsed too soon is begun anew by the next sweep.
_SIMPLEX, _SIMPLEX_TRIALS = 0.02, 150
# The simplex needs one number to compare. A policy that breaks a limit ranks below every profit,
# and one outside the unit cube a little below its nearest point inside.
_WORSE_THAN_ANY, _OUTSIDE_PENALTY = 1e100, 1e-3
_EDGE_DROP = 10  # A fall this many times the rise before it is a jump, and no smooth top.
# The changes in the number of cycles that are tried, within this share of a range. The long ones
# cross a fine saw in few hops.
_CYCLE_CHANGES, _CYCLE_REACH, _MAX_HOPS = (0, -1, 1, -2, 2, -5, 5), 0.2, 12


def search_edges(objective: SimulatedObjective, best: Candidate, tolerance: float) -> Candidate:
    """The best tooth or jump near or far, to within the share `tolerance` of its value.

    The objective must be all but free of noise.
    """
    for _ in range(_MAX_SWEEPS):
        before = best
        for axis in range(len(objective.space.variables)):
            best = line_search(objective, best, axis, tolerance)
        best = follow_edge(objective, follow_kink(objective, best, tolerance), tolerance)
        best = edge_for_other_integers(objective, best, tolerance)
        # A gain of a few tolerances is only a line search finishing a smooth top.
        enough = 100 * tolerance + _jump_size(objective)
        if len(objective.space.variables) == 1 or not _gains(best, before, enough):
            break
    return best


def _gains(new: Candidate, old: Candidate, share: float) -> bool:
    if old.shortfall:
        return new.shortfall < (1 - share) * old.shortfall
    return new.rank > (0, old.value + share * abs(old.value))


def line_search(
    objective: SimulatedObjective, centre: Candidate, axis: int, tolerance: float
) -> Candidate:
    """The best policy that differs from the centre in one decision.

    The line is scanned, most finely near the centre. Then each gap that could hide a better policy
    is halved until none can, which closes in on a jump as surely as on a smooth top.
    """
    line, jump = {centre.position[axis]: centre}, _jump_size(objective)
    if len(centre.position) == 1:  # All that the population tried lies on this line.
        line |= {each.position[0]: each for each in objective.tried}

    def add(shares: Iterable[float]) -> None:
        new = [x for x in shares if 0 <= x <= 1 and x not in line]
        found = objective.at(moved(centre.position, axis, x) for x in new)
        line.update(zip(new, found, strict=True))

    add([*(_SCAN if len(line) < len(_SCAN) else (0, 1)), *(centre.position[axis] + _SCAN_OFFSETS)])
    is_real = axis in objective.space.real_axes
    for _ in range(_MAX_SPLITS if is_real and best_of(line.values()).figures else 0):
        shares = np.array(sorted(line))
        heights = _heights([line[x] for x in shares])
        size = abs(highest := np.nanmax(heights))
        gains = _gap_upper_bounds(shares, heights) - highest
        gains[(gains < jump * size) & (abs(np.diff(heights)) < jump * size)] = 0
        gaps = np.argsort(-gains)[:_SPLITS_AT_ONCE]
        gaps = gaps[gains[gaps] > tolerance * size]
        if not len(gaps) or not objective.can_afford(1):
            break
        add((shares[gaps] + shares[gaps + 1]) / 2)
    return best_of(line.values())


def _jump_size(objective: SimulatedObjective) -> float:
    """About the share of a sample's mean by which a jump in one replication moves it."""
    return 1 / objective.reps if objective.reps > 1 else 0


def _heights(line: list[Candidate]) -> Floats:
    """What is to be raised: the objective, or feasibility until there is any. Else nan."""
    if any(not each.shortfall for each in line):
        return np.array([math.nan if each.shortfall else each.value for each in line])
    return np.array([-each.shortfall if each.figures else math.nan for each in line])


def _gap_upper_bounds(shares: Floats, heights: Floats) -> Floats:
    """The most that each gap could hold, if the slope on either side ran on into it, doubled."""

    def from_the_left(heights: Floats, widths: Floats) -> Floats:
        slopes = np.concatenate(([math.nan] * 2, np.diff(heights) / widths))
        # The lesser of two slopes, so that a jump just passed is not taken for a steep slope.
        rise = np.minimum(slopes[1:-1], np.nan_to_num(abs(slopes[:-2]), nan=math.inf))
        rise = np.where(np.isnan(rise), np.nan_to_num(abs(slopes[2:]), nan=1e100), rise)
        return np.asarray(heights[:-1] + 2 * rise.clip(0) * widths)

    widths = np.diff(shares)
    bounds = np.fmax(
        from_the_left(heights, widths), from_the_left(heights[::-1], widths[::-1])[::-1]
    )
    return np.where((widths > 10.0**-_FULL_DIGITS) & ~np.isnan(bounds), bounds, -math.inf)


def follow_kink(objective: SimulatedObjective, best: Candidate, tolerance: float) -> Candidate:
    """Climb along a sharp ridge that follows no axis, by the simplex of Nelder and Mead (1965).

    Every step of a stencil falls off such a ridge. A simplex flattens itself along it.
    """
    from scipy.optimize import minimize

    axes = objective.space.real_axes
    if len(axes) < 2 or not _is_on_a_kink(objective, best, tolerance):
        return best

    def loss(shares: Floats) -> float:
        nonlocal best
        position = np.array(best.position)
        position[axes] = shares
        (found,) = objective.at([position])
        best = best_of([best, found])
        outside = abs(shares - shares.clip(0, 1)).sum()
        if found.shortfall:
            return float(_WORSE_THAN_ANY * (1 + min(found.shortfall, _WORSE_THAN_ANY) + outside))
        return float(-found.value + _OUTSIDE_PENALTY * outside * abs(found.value))

    corner = np.array(best.position)[axes]
    simplex = np.vstack((corner, corner + np.diag(np.where(corner < 0.5, _SIMPLEX, -_SIMPLEX))))
    stop = {"xatol": 3 * tolerance, "fatol": math.inf, "maxfev": _SIMPLEX_TRIALS * len(axes)}
    minimize(loss, corner, method="Nelder-Mead", options={"initial_simplex": simplex, **stop})
    return best


def _is_on_a_kink(objective: SimulatedObjective, best: Candidate, tolerance: float) -> bool:
    """Whether the objective falls away on both sides in a straight line, along some axis.

    Four times the step then gives four times the fall, and from a smooth top sixteen times.
    """
    step, least = _probe_step(tolerance), (tolerance + _jump_size(objective)) * abs(best.value)
    for axis in objective.space.real_axes:
        shares = best.position[axis] + step * np.array([-1, 1, -4, 4])
        if shares.min() >= 0 and shares.max() <= 1:
            probes = objective.at(moved(best.position, axis, share) for share in shares)
            if not any(each.shortfall for each in probes):
                near, far = np.reshape([best.value - each.value for each in probes], (2, 2)).sum(1)
                if near > least and 2 * near < far < 8 * near:
                    return True
    return False


def _probe_step(tolerance: float) -> float:
    """A few times as far as a smooth top may be from where a line search left it."""
    return 3 * math.sqrt(tolerance)


def edge_for_other_integers(
    objective: SimulatedObjective, best: Candidate, tolerance: float
) -> Candidate:
    """Step each whole number away from the best and find the edge anew, until that twice fails."""
    space = objective.space
    integers = [axis for axis, variable in enumerate(space.variables) if variable.integer]
    if not integers or not _edge_at(objective, best, tolerance):
        return best
    for axis, sign in product(integers, (-1, 1)):
        rival, failures, variable = best, 0, space.variables[axis]
        while failures < 2:
            value = rival.policy[variable.name] + sign
            position = moved(rival.position, axis, variable.share_of(value, rival.policy))
            (rival,) = objective.at([position])
            if rival.policy.get(variable.name) != value:
                break
            for real in space.real_axes:
                rival = line_search(objective, rival, real, tolerance)
            best, failures = (rival, 0) if rival.rank > best.rank else (best, failures + 1)
    return best


def follow_edge(objective: SimulatedObjective, best: Candidate, tolerance: float) -> Candidate:
    """Climb along an edge that involves several decisions.

    One decision is moved up to the edge for every policy tried, which leaves a smooth problem in
    the others.
    """
    if len(objective.space.real_axes) < 2 or not (edge := _edge_at(objective, best, tolerance)):
        return best
    axis, sign = edge

    def on_the_edge(position: Position) -> Candidate:
        nonlocal best
        # This far finds the edge again unless it runs almost along the axis.
        reach = sign * min(3 * abs(np.subtract(position, best.position)).max(), 0.2)
        inner, outer = (moved(position, axis, best.position[axis] + x) for x in (-reach, reach))
        (highest,) = objective.at([inner])

        def rises(further: Position) -> bool:
            nonlocal highest
            highest = best_of([*(found := objective.at([further])), highest])
            return highest is found[0]

        last_where(rises, inner, outer, DIGITS)
        best = best_of([best, highest])
        return highest

    others = [each for each in objective.space.real_axes if each != axis]
    climb(
        lambda positions: list(map(on_the_edge, positions)),
        best,
        others,
        10 * _probe_step(tolerance),
    )
    return best


def _edge_at(
    objective: SimulatedObjective, best: Candidate, tolerance: float
) -> tuple[int, int] | None:
    """The axis and direction of the steepest rise that ends in a fall off an edge."""
    step, rises = _probe_step(tolerance), {}
    for axis, sign in product(objective.space.real_axes, (-1, 1)):
        shares = (best.position[axis] + x * step for x in (-sign, sign))
        before, beyond = objective.at(moved(best.position, axis, share) for share in shares)
        rise = best.value - before.value
        drop = _EDGE_DROP * rise + _jump_size(objective) * abs(best.value)
        is_edge = beyond.shortfall or best.value - beyond.value > drop
        if is_edge and not before.shortfall and rise > tolerance * abs(best.value):
            rises[axis, sign] = rise
    return max(rises, key=rises.__getitem__, default=None)


def whole_cycles(objective: SimulatedObjective, best: Candidate) -> Candidate:
    """On a fixed horizon, the best of the policies whose cycles fit it a whole number of times.

    These are the tips of the saw. They are found by arithmetic, so noise cannot hide them.
    """
    for _ in range(_MAX_HOPS):
        if (better := best_of([best, *objective.at(_tips(objective, best))])) is best:
            break
        best = better
    return best


def _tips(objective: SimulatedObjective, centre: Candidate) -> list[Position]:
    """Positions near the centre at which one more cycle just fails to start. Nothing is run."""

    def cycles(position: Position) -> float:
        trial = objective.trial_at(position)
        if not trial or not trial.scenarios:
            return math.nan
        horizon, policy = trial.scenarios[0].horizon, trial.scenarios[0].policy
        length = getattr(policy, "length", getattr(policy, "review_period", None))
        length = length or getattr(policy, "first_length", None)  # It follows from a lot.
        if isinstance(horizon, Fixed) and isinstance(length, int | float):
            return (horizon.value - getattr(policy, "first_start", 0.0)) / length
        return math.nan

    def fits(whole: int, position: Position) -> bool:
        return cycles(position) <= whole

    if not math.isfinite(count := cycles(here := centre.position)):
        return []
    found = []
    for axis, sign in product(objective.space.real_axes, (-1, 1)):
        far = moved(here, axis, here[axis] + sign * _CYCLE_REACH)
        if (there := cycles(far)) == count:
            continue
        for whole in (round(count) + change for change in _CYCLE_CHANGES):
            if whole > 0 and (count <= whole) != (there <= whole):
                inner, outer = (here, far) if count <= whole else (far, here)
                found.append(last_where(partial(fits, whole), inner, outer, objective.digits))
    return found


def last_where(
    holds: Callable[[Position], bool], start: Position, end: Position, digits: int
) -> Position:
    """By bisection, the last position on the way from start to end at which something holds."""
    for _ in range(math.ceil(math.log2(10) * (digits or _FULL_DIGITS)) + 1):
        middle = np.add(start, end) / 2
        start, end = (middle, end) if holds(middle) else (start, middle)
    return start


def refused_beside(objective: SimulatedObjective, best: Candidate, step: float) -> list[Candidate]:
    """The policies one step or one whole unit away that cannot be run."""
    positions = []
    for (axis, variable), sign in product(enumerate(objective.space.variables), (-1, 1)):
        share = best.position[axis] + sign * step
        if variable.integer:
            share = variable.share_of(best.policy[variable.name] + sign, best.policy)
        positions.append(moved(best.position, axis, share))
    return [each for each in objective.at(positions) if each.refusal]


def moved(position: Position, axis: int, share: float) -> list[float]:
    return [min(max(share, 0), 1) if i == axis else old for i, old in enumerate(position)]
