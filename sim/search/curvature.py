"""The shape of the objective at a chosen policy: a smooth peak, a kink or an edge.

The objective is read at three steps to each side, along each real decision and both diagonals. It
is smooth there if its fourth and fifth differences are small beside its second. A kink or a jump
shows in the fourth, and a jump in curvature alone in the fifth. The step shrinks until the
objective is smooth, or until noise would hide a kink. Only a smooth stencil gives a Hessian.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Literal

import numpy as np

from lotsim.array_types import Floats
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.intervals import t_interval
from lotsim.search.landscape import Height, Landscape

Shape = Literal["peak", "ridge", "saddle", "kink", "edge", "slope", "discrete", "unclear"]
Break = Literal["value", "slope", "curvature"]
Matrix = dict[str, dict[str, float]]

BATCHES = 16
"""Independent samples, whose spread gives the standard errors."""
_OFFSETS = np.arange(-3, 4)
# Weights on those seven points. The first two are the central differences of fourth order.
_FIRST = np.array([0, 1, -8, 0, 8, -1, 0]) / 12
_SECOND = np.array([0, -1, 16, -30, 16, -1, 0]) / 12
_FOURTH = np.array([0, 1, -4, 6, -4, 1, 0])
_FIFTH = np.array([-1, 4, -5, 0, 5, -4, 1])
# The parabola through the three points to the right, at the centre: its height above the centre's
# own, its slope and its curvature. It leaves out the centre, which may lie across a jump.
_RIGHT = np.array([[0, 0, 0, -1, 3, -3, 1], [0, 0, 0, 0, -2.5, 4, -1.5], [0, 0, 0, 0, 1, -2, 1]])
_LEFT = _RIGHT[:, ::-1] * [[1], [-1], [1]]

# Steps, as shares of each decision's scale. Without noise, the last is still several times what a
# search can resolve. A sample's mean is jagged on a fine scale, so under noise they are wide.
_EXACT_STEPS, _NOISY_STEPS = 4e-3 / 4.0 ** np.arange(4), 0.12 / 2.0 ** np.arange(6)
# The higher differences that pass as smooth, as shares of the second. The cost of an economic lot
# has a fourth difference of 12 squared steps: it passes at the first exact step, and at the second
# noisy one.
_EXACT_TOLERANCE, _NOISY_TOLERANCE = 2e-3, 0.05
_ROUNDING = 1e-10  # a judgement of the error in a difference of ledgers, as a share of them
_ABOVE_ROUNDING = 50  # A curvature of so many such errors shows a jump of 2% in itself.
_SIGNIFICANT = 3.5  # standard errors; with 15 degrees of freedom, a chance of 0.3%
# The most noise in a second difference with which a kink would still show. A kink's fourth
# difference is twice its second, and has up to 3.4 times the noise.
_MOST_NOISE = 0.12
_AS_A_KINK = 2 / 3  # the least fourth difference, as a share of the second; a pure kink has 12/7
_SAME_SLOPE = 0.1  # a judgement: the share by which the slopes from two steps may differ
# Judgements of what is flat, for an eigenvalue of the Hessian once that has a unit diagonal.
_FLAT, _FLAT_UNDER_NOISE = 1e-3, 0.05


@dataclass(frozen=True)
class Side:
    """The objective just to one side of the policy, along one decision."""

    slope: Estimate
    """For a whole number, the difference over one unit."""
    jump: float | None = None
    """Its limit from this side less its value at the policy, where those differ."""
    curvature: float | None = None
    """Its second derivative, where that alone differs between the sides."""

    def negated(self) -> "Side":
        return Side(-self.slope, self.jump and -self.jump, self.curvature and -self.curvature)


@dataclass(frozen=True)
class LocalShape:
    shape: Shape
    breaks: Break | None = None
    """At a kink, what jumps."""
    barriers: tuple[str, ...] = ()
    """At an edge, what is in the way."""
    hessian: Matrix | None = None
    hessian_stderr: Matrix | None = None
    eigenvalues: tuple[float, ...] = ()
    eigenvalues_stderr: tuple[float, ...] = ()
    sides: dict[str, dict[str, Side | None]] = field(default_factory=dict)
    """By decision, "left" and "right". None for a side that is closed."""
    steps: dict[str, float] = field(default_factory=dict)

    def negated(self) -> "LocalShape":
        """With the derivatives of minus the objective. `shape` stays: "peak" is then a minimum."""
        return replace(
            self,
            hessian=self.hessian
            and {a: {b: 0 - x for b, x in row.items()} for a, row in self.hessian.items()},
            eigenvalues=tuple(0 - x for x in reversed(self.eigenvalues)),
            eigenvalues_stderr=self.eigenvalues_stderr[::-1],
            sides={
                name: {word: side and side.negated() for word, side in sides.items()}
                for name, sides in self.sides.items()
            },
        )


def local_shape(land: Landscape, scales: list[float]) -> LocalShape:
    """The shape over the real decisions. Whole numbers get the differences to their neighbours."""
    reals = {axis: scales[axis] for axis, each in enumerate(land.variables) if not each.integer}
    whole, barriers = _whole_number_sides(land)
    if not reals:
        return LocalShape("edge" if barriers else "discrete", barriers=barriers, sides=whole)
    found = _shape_of_reals(land, reals)
    return replace(found, sides=found.sides | whole)


def _shape_of_reals(land: Landscape, scales: dict[int, float]) -> LocalShape:
    is_noisy = land.batches > 1
    obstacle, rough_lines = None, set[int]()
    for step in _NOISY_STEPS if is_noisy else _EXACT_STEPS:
        stencil = _Stencil(land, {axis: step * scale for axis, scale in scales.items()})
        if stencil.barriers or stencil.rough_lines:
            # A break that a wider step showed stands, unless this one has the precision to deny it.
            if not (obstacle and stencil.may_hide(obstacle)):
                obstacle = stencil
            rough_lines |= stencil.rough_lines
            continue
        is_clear, is_level = stencil.is_clear(rough_lines), stencil.is_level
        if is_clear and is_level:
            return stencil.smooth()
        # Ground that is smooth and still rises leads to whatever a wider step met.
        if not is_level and not (obstacle and (obstacle.barriers or obstacle.breaks)):
            return replace(stencil.smooth(), shape="slope") if is_clear else LocalShape("slope")
        if is_level and not (
            obstacle and obstacle.breaks and (not is_noisy or stencil.may_hide(obstacle))
        ):
            return LocalShape("unclear")
        break
    assert obstacle
    if obstacle.barriers:
        # Over the finest steps, noise would swamp the slopes.
        least = _NOISY_STEPS[2] if is_noisy else 0
        steps = {axis: max(x, least * scales[axis]) for axis, x in obstacle.steps.items()}
        return replace(_Stencil(land, steps).one_sided("edge"), barriers=obstacle.barriers)
    if not obstacle.breaks:
        return LocalShape("unclear")
    # The search may have stopped up to three steps from the break. Four steps enclose it.
    for stencil in (obstacle, obstacle.widened(), obstacle.widened().widened()):
        if stencil.breaks and stencil.has_smooth_sides:
            return stencil.one_sided("kink")
    return LocalShape("kink", obstacle.breaks)


@dataclass(frozen=True)
class _Stencil:
    """Lines through the centre: one for each axis in `steps`, and then any diagonals."""

    land: Landscape
    steps: dict[int, float]

    @cached_property
    def _heights(self) -> list[Height]:
        def spot(way: tuple[int, ...], offset: int) -> tuple[float, ...]:
            moves = {
                k: sign * offset * x for (k, x), sign in zip(self.steps.items(), way, strict=True)
            }
            return tuple(x + moves.get(axis, 0) for axis, x in enumerate(self.land.centre))

        ways = [(1,)] if len(self.steps) == 1 else [(1, 0), (0, 1), (1, 1), (1, -1)]
        return self.land.at(spot(way, offset) for way, offset in product(ways, _OFFSETS.tolist()))

    @cached_property
    def _values(self) -> Floats:
        """By line, batch and offset."""
        values = np.array([each.values for each in self._heights])
        return values.reshape(-1, len(_OFFSETS), self.land.batches).swapaxes(1, 2)

    @cached_property
    def _rounding(self) -> float:
        return _ROUNDING * float(np.nanmax(abs(self._values), initial=0))

    def _difference(self, weights: Floats) -> tuple[Floats, Floats]:
        """For each line, its size and its standard error."""
        batches = self._values @ weights
        return abs(batches.mean(axis=1)), _stderr(batches.T)

    def _exceeds(self, weights: Floats, allowed: Floats | float) -> Floats:
        size, error = self._difference(weights)
        return np.asarray(size > allowed + _SIGNIFICANT * error + self._rounding)

    @cached_property
    def _bend(self) -> Floats:
        """Each line's second difference. A diagonal may follow a ridge, so it has the axes' sum."""
        bend = self._difference(_SECOND)[0]
        bend[len(self.steps) :] = bend[: len(self.steps)].sum()
        return bend

    @cached_property
    def barriers(self) -> tuple[str, ...]:
        return _barriers(self._heights)

    @cached_property
    def rough_lines(self) -> set[int]:
        if self.barriers:
            return set()
        allowed = (_NOISY_TOLERANCE if self.land.batches > 1 else _EXACT_TOLERANCE) * self._bend
        is_rough = np.logical_or(self._exceeds(_FOURTH, allowed), self._exceeds(_FIFTH, allowed))
        return set(np.flatnonzero(is_rough).tolist())

    def is_clear(self, once_rough: set[int]) -> bool:
        """Whether a kink would have shown. A line that was rough must not pass by rounding."""
        noise = self._difference(_SECOND)[1]
        return bool((noise <= _MOST_NOISE * self._bend + self._rounding).all()) and all(
            self._bend[line] >= _ABOVE_ROUNDING * self._rounding for line in once_rough
        )

    @property
    def is_level(self) -> bool:
        """Whether the top of each line's parabola may lie within the stencil."""
        bend = self._bend + _SIGNIFICANT * self._difference(_SECOND)[1]
        return not self._exceeds(_FIRST, _OFFSETS[-1] * bend).any()

    @cached_property
    def breaks(self) -> Break | None:
        """What makes a rough stencil so. Under noise, a jump in curvature is like any ripple."""
        if self.barriers:
            return None
        if any(self._jumps(side).any() for side in (_LEFT, _RIGHT)):
            return "value"
        if self.land.batches > 1:  # Over wide steps, even a smooth hill's two slopes differ.
            return "slope" if self._exceeds(_FOURTH, _AS_A_KINK * self._bend).any() else None
        # The slopes of a pure kink differ by 6/7 of the second difference, and a parabola's by 0.
        return "slope" if self._exceeds(_LEFT[1] - _RIGHT[1], self._bend / 2).any() else "curvature"

    def may_hide(self, wider: "_Stencil") -> bool:
        """Whether a break that a wider stencil showed may be here too, hidden by noise.

        A kink's fourth difference shrinks with the step, and a smooth hill's with its fourth power.
        """
        if self.barriers or (self.rough_lines and self.breaks) or not wider.breaks:
            return False
        shrinkage = min(step / wider.steps[axis] for axis, step in self.steps.items())
        size, error = self._difference(_FOURTH)
        size_there, error_there = wider._difference(_FOURTH)
        is_possible = size + _SIGNIFICANT * error >= shrinkage * (size_there - error_there)
        return bool(is_possible[list(wider.rough_lines)].all())

    def _jumps(self, side: Floats) -> Floats:
        """For each line, whether the gap to this side is more than a kink within a step makes."""
        return self._exceeds(side[0], self._rise)

    @cached_property
    def _rise(self) -> Floats:
        """For each line, how much both sides change in a step, apart from any jump between them."""
        sizes = [self._difference(weights)[0] for weights in (*_LEFT[1:], *_RIGHT[1:])]
        return np.asarray(np.nansum(sizes, axis=0))

    def widened(self) -> "_Stencil":
        return _Stencil(self.land, {axis: 2 * step for axis, step in self.steps.items()})

    @property
    def has_smooth_sides(self) -> bool:
        """Whether twice the step gives the same slopes. If not, a side reaches across the break."""
        axes, wider = len(self.steps), self.widened()._values
        slopes = np.array([_LEFT[1], _RIGHT[1]]).T
        gaps = ((self._values - wider / 2) @ slopes)[:axes].swapaxes(0, 1)
        allowed = _SAME_SLOPE * self._rise[:axes, None] + _SIGNIFICANT * _stderr(gaps)
        return not (abs(gaps.mean(axis=0)) > allowed + self._rounding).any()

    @property
    def _named_steps(self) -> dict[str, float]:
        return {self.land.names[axis]: float(step) for axis, step in self.steps.items()}

    def one_sided(self, shape: Shape) -> LocalShape:
        def side(line: int, step: float, weights: Floats) -> Side | None:
            used = np.flatnonzero(weights[1])
            if any(self._heights[line * len(_OFFSETS) + place].barrier for place in used):
                return None
            jump, slope, bend = weights @ np.nan_to_num(self._values[line]).T
            return Side(
                _estimate(slope / step),
                float(jump.mean()) if self.breaks and self._jumps(weights)[line] else None,
                float(bend.mean() / step**2) if self.breaks == "curvature" else None,
            )

        sides = {
            name: {"left": side(line, step, _LEFT), "right": side(line, step, _RIGHT)}
            for line, (name, step) in enumerate(self._named_steps.items())
        }
        breaks = self.breaks if shape == "kink" else None
        return LocalShape(shape, breaks, sides=sides, steps=self._named_steps)

    def smooth(self) -> LocalShape:
        bends, steps = self._values @ _SECOND, np.array(list(self.steps.values()))
        if len(steps) == 1:
            batches = bends.T[:, :, None]
        else:
            cross = (bends[2] - bends[3]) / 4
            batches = np.array([[bends[0], cross], [cross, bends[1]]]).transpose(2, 0, 1)
        batches = np.where(abs(batches).max(axis=0) <= self._rounding, 0.0, batches)
        diagonal = np.sqrt(abs(batches.mean(axis=0).diagonal()))
        units = np.where(diagonal > 0, diagonal, 1)
        tops, errors = _eigenvalues(batches / np.outer(units, units))
        top, margin = tops[-1], _FLAT + _SIGNIFICANT * errors[-1]
        hessians, names = batches / np.outer(steps, steps), self._named_steps

        def named(matrix: Floats) -> Matrix:
            rows = zip(names, matrix.tolist(), strict=True)
            return {name: dict(zip(names, row, strict=True)) for name, row in rows}

        undecided: Shape = "ridge" if margin <= _FLAT_UNDER_NOISE else "unclear"
        values, errors = _eigenvalues(hessians)
        return LocalShape(
            "peak" if top < -margin else "saddle" if top > margin else undecided,
            hessian=named(hessians.mean(axis=0)),
            hessian_stderr=named(_stderr(hessians)),
            eigenvalues=tuple(values.tolist()),
            eigenvalues_stderr=tuple(errors.tolist()),
            steps=names,
        )


def _whole_number_sides(
    land: Landscape,
) -> tuple[dict[str, dict[str, Side | None]], tuple[str, ...]]:
    sides: dict[str, dict[str, Side | None]] = {}
    heights = []
    for axis, variable in enumerate(land.variables):
        if variable.integer:
            left, top, right = land.at(land.moved(axis, land.centre[axis] + x) for x in (-1, 0, 1))
            heights += [left, right]
            sides[variable.name] = {
                "left": None if left.barrier else Side(_estimate(top.values - left.values)),
                "right": None if right.barrier else Side(_estimate(right.values - top.values)),
            }
    return sides, _barriers(heights)


def _barriers(heights: list[Height]) -> tuple[str, ...]:
    """Each bound and constraint once, and one reason for all the refusals."""
    limits = [each.reason for each in heights if each.barrier in ("bound", "constraint")]
    refusals = [each.reason.rstrip(".") for each in heights if each.barrier == "refused"]
    return (*dict.fromkeys(limits), *(f"policies that are refused ({x})" for x in refusals[:1]))


def _eigenvalues(batches: Floats) -> tuple[Floats, Floats]:
    """Of the mean matrix, in rising order, with their standard errors by the delta method."""
    values, vectors = np.linalg.eigh(batches.mean(axis=0))
    return values, _stderr(np.einsum("ik,bij,jk->bk", vectors, batches, vectors))


def _stderr(batches: Floats) -> Floats:
    """Of the mean over the first axis. A lone batch is one without noise."""
    if len(batches) == 1:
        return np.zeros(batches.shape[1:])
    return np.asarray(batches.std(axis=0, ddof=1) / math.sqrt(len(batches)))


def _estimate(batches: Floats) -> Estimate:
    return t_interval(float(batches.mean()), float(_stderr(batches)), len(batches))
