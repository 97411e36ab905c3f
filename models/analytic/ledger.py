"""The expected ledger of a system that runs in cycles of one length.

A model lists its money as functions of cycle and age. Whatever falls due at time t is weighted by
the discount and by the chance that the horizon lies beyond t, and the products are integrated.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from lotsim.array_types import Floats
from lotsim.columns import COST_LINES, INCOME_LINES, LEDGER_LINES
from lotsim.errors import InputError, NoExactValue
from lotsim.models.analytic.calculus import (
    NODES,
    WEIGHTS,
    Indices,
    check_panels,
    probability_weights,
    subdivide,
)
from lotsim.models.analytic.survival import knots, outcomes, truncation_time
from lotsim.scenario.distributions import AnyLaw, Exponential
from lotsim.scenario.horizons import AnyHorizon, Cycle, LongRun

MAX_CYCLES = 200_000
# No cycle opens this close to the horizon, so that rounding in T cannot add one.
JUST_BEFORE = 1 - 1e-12
_PANELS_AT_ONCE = 20_000


class Due(Enum):
    AT_START = auto()  # a lump when the cycle opens
    AS_FLOW = auto()  # a rate
    AS_FLOW_VALUED_AT_START = auto()  # a rate that is already discounted to the cycle's start
    AT_HORIZON = auto()  # a lump if the horizon falls at this age


class Entry(NamedTuple):
    line: str
    amount: Any
    due: Due = Due.AS_FLOW
    learning: float = 0.0  # the amount in cycle j = 1, 2, ... is multiplied by exp(-learning j)


@dataclass(frozen=True)
class Cycles:
    """A system's money. Cycles are numbered from 0, and all after the first are alike."""

    length: float
    entries: Callable[[Indices, Floats], Iterable[Entry]]
    """From a column of cycle numbers and a row of ages for each."""
    breaks: Sequence[float] | Floats
    """Ages at which an entry jumps or kinks. One beyond the length keeps the books open longer."""
    max_rate: float = 0.0
    """No entry varies faster than exp(max_rate age) in the cycle. After it they are constant."""
    discount: float = 0.0
    count: int | None = None
    """For cycles that are not alike: how many matter. `breaks` then has a row for each."""


class _Grid(NamedTuple):
    """Where to evaluate the entries, a panel a row, and the weights to give them."""

    cycle: Indices
    age: Floats
    weights: dict[Due, Floats]


def expected_lines(cycles: Cycles, horizon: AnyHorizon) -> dict[str, float]:
    """Expected present values up to a fixed or random horizon."""
    parts = [(_lines_under(cycles, law), chance) for law, chance in lifetime(horizon).parts()]
    return complete({line: sum(x[line] * chance for x, chance in parts) for line in LEDGER_LINES})


def _lines_under(cycles: Cycles, law: AnyLaw) -> dict[str, float]:
    repeats = isinstance(law, Exponential) and cycles.count is None
    if cycles.count is not None:
        count, end = cycles.count, cycles.count * cycles.length
    else:
        end = truncation_time(law, max(-cycles.discount, 0))
        count = 2
        if not repeats:
            count = count_cycles(truncation_time(law, -cycles.discount), cycles.length)
    # Under an exponential horizon the second cycle is the first term of a geometric series.
    fade = (cycles.discount + 1 / law.expectation) * cycles.length if repeats else math.inf

    lines = dict.fromkeys(LEDGER_LINES, 0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        panels = _panels(cycles, count, knots(law), end)
        for first in range(0, len(panels[0]), _PANELS_AT_ONCE):
            some = (column[first : first + _PANELS_AT_ONCE] for column in panels)
            _book(lines, cycles, _random_grid(cycles, law, *some), fade)
        if discrete := outcomes(law):
            _book(lines, cycles, _closing_grid(cycles, count, *discrete))
    return lines


def lines_per_time(cycles: Cycles) -> dict[str, float]:
    """One steady cycle, discounted to its own start and divided by its length."""
    cycle, start, width = _panels(cycles, 1, np.empty(0), math.inf)
    age = start[:, None] + np.outer(width, NODES)
    lines = dict.fromkeys(LEDGER_LINES, 0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        weights = {
            Due.AT_START: (start == 0)[:, None] / cycles.length,
            Due.AS_FLOW: np.outer(width / cycles.length, WEIGHTS) * np.exp(-cycles.discount * age),
        }
        _book(lines, cycles, _Grid(cycle + 1, age, weights))
    return complete(lines)


def lifetime(horizon: AnyHorizon) -> AnyLaw:
    """The horizon, if it is one that ends the business."""
    if isinstance(horizon, Cycle | LongRun):
        raise NoExactValue(
            f"This model has no exact value under the horizon {horizon}. "
            "It has one under a fixed or random horizon, such as fixed:30."
        )
    return horizon


def count_cycles(end: float, length: float) -> int:
    """How many cycles open before `end`."""
    count = end / length * JUST_BEFORE
    if count > MAX_CYCLES:
        raise NoExactValue(
            f"With T = {length:g} the exact value would need {count:.3g} cycles; the limit is "
            f"{MAX_CYCLES:,}. Use a longer cycle or a shorter horizon."
        )
    return math.ceil(count)


def complete(lines: Mapping[str, float]) -> dict[str, float]:
    """Every ledger line, with zero for those left out, and the profit."""
    ledger = {name: float(lines.get(name, 0)) for name in LEDGER_LINES}
    income, costs = (sum(ledger[name] for name in side) for side in (INCOME_LINES, COST_LINES))
    if not math.isfinite(income - costs):
        raise InputError("The exact value overflows. Use milder rates or a shorter time.")
    return ledger | {"profit": income - costs}


def _panels(
    cycles: Cycles, count: int, times: Floats, end: float
) -> tuple[Indices, Floats, Floats]:
    """Each panel's cycle, starting age and width. None straddles a break or one of the times."""
    length = cycles.length
    breaks = np.atleast_2d(cycles.breaks)
    span = min(breaks.max(initial=length), end)
    ages = np.zeros((count, breaks.shape[1] + 2))
    ages[:, 1], ages[:, 2:] = length, breaks
    ages = np.minimum(ages, span)

    # A time falls within several cycles' books if those stay open beyond the length.
    times = times[times < count * length + span]
    newest = np.minimum(times // length, count - 1).astype(np.intp)
    overlap = min(math.ceil(span / length), count)
    check_panels(len(times) * overlap)
    owner = newest[:, None] - np.arange(overlap)
    cuts = times[:, None] - owner * length
    inside = (owner >= 0) & (cuts > 0) & (cuts < span)

    cycle = np.append(np.repeat(np.arange(count), ages.shape[1]), owner[inside])
    age = np.append(ages, cuts[inside])
    order = np.lexsort((age, cycle))
    cycle, age = cycle[order], age[order]
    low = np.flatnonzero((cycle[1:] == cycle[:-1]) & (age[1:] > age[:-1]))
    max_rate = abs(cycles.discount) + cycles.max_rate * (age[low] < length)
    parent, start, width = subdivide(age[low], age[low + 1], max_rate)
    return cycle[low][parent], start, width


def _random_grid(cycles: Cycles, law: AnyLaw, cycle: Any, start: Any, width: Any) -> _Grid:
    opening = cycle * cycles.length
    age = start[:, None] + np.outer(width, NODES)
    time = opening[:, None] + age
    alive = law.survival(time)
    discrete = outcomes(law) is not None
    opened = (start == 0) * law.survival(opening / JUST_BEFORE if discrete else opening)
    from_opening = np.exp(-cycles.discount * opening)[:, None]
    from_now = np.exp(-cycles.discount * time)
    duration = np.outer(width, WEIGHTS) * alive
    weights = {
        Due.AT_START: opened[:, None] * from_opening,
        Due.AS_FLOW: duration * from_now,
        Due.AS_FLOW_VALUED_AT_START: duration * from_opening,
    }
    if not discrete:
        ends = law.survival(opening + start), law.survival(opening + start + width)
        weights[Due.AT_HORIZON] = probability_weights(ends[0], alive, ends[1]) * from_now
    return _Grid(cycle, age, weights)


def _closing_grid(cycles: Cycles, count: int, horizons: Floats, chances: Floats) -> _Grid:
    """The points at which a discrete horizon can fall."""
    last = np.ceil(horizons / cycles.length * JUST_BEFORE) - 1
    counted = (last >= 0) & (last < count)
    horizons, chances, last = horizons[counted], chances[counted], last[counted]
    on_boundary = (last + 1) * cycles.length * JUST_BEFORE <= horizons
    age = np.where(on_boundary, cycles.length, horizons - last * cycles.length)
    weight = chances * np.exp(-cycles.discount * horizons)
    return _Grid(last.astype(np.intp), age[:, None], {Due.AT_HORIZON: weight[:, None]})


def _book(lines: dict[str, float], cycles: Cycles, grid: _Grid, fade: float = math.inf) -> None:
    """Add the entries to `lines`. Later cycles form a geometric series with ratio exp(-fade)."""
    for entry in cycles.entries(grid.cycle[:, None], grid.age):
        if entry.due in grid.weights:
            by_panel = (grid.weights[entry.due] * entry.amount).sum(axis=1)
            series = np.where(grid.cycle > 0, -1 / np.expm1(-fade - entry.learning), 1)
            lines[entry.line] += by_panel @ (series * np.exp(-entry.learning * (grid.cycle + 1)))
