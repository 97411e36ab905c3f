"""Adaptive step size: how long a segment may be while its rates are formulas.

A segment ends where a switch changes side or a level turns, each found as a root. It is also short
enough for polynomials to fit all its rates, which the last terms (the *tail*) of their Legendre
series show. At a point where no polynomial fits, such as the pole of `age^-0.5` at age 0, a segment
of about 1e-8 of a cycle uses each rate's mean instead.
"""

from math import inf, log2
from math import pow as power
from typing import Annotated

from lotsim.array_types import Integers
from lotsim.kernel import tolerances as tol
from lotsim.kernel.codes import BACKLOG, OWNED, RENTED, Fault
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.rates.intervals import rate_bounds
from lotsim.kernel.rates.motion import (
    Motion,
    closed_form_levels,
    decay_of,
    integrate_levels,
    look_ahead,
    sample,
    yield_of,
    yield_rate,
)
from lotsim.kernel.rates.numerics import (
    ABSCISSAS,
    NODES,
    first_crossing,
    rule_start,
    series_at,
    to_series,
)
from lotsim.kernel.rates.program import (
    MAX_RATES,
    DependsOn,
    RateId,
    RowId,
    SwitchMode,
    Symbol,
    evaluate,
    is_allowed,
)
from lotsim.kernel.rates.system import fail_on_rate, instant, rate_after, set_node

_MOST_QUICK_SWITCHES = 200  # in a row, before a test is taken to switch for ever


class StepSize(Motion):
    varying_rates: Annotated[Integers, MAX_RATES]  # the varying rates that bear on this segment
    varying_count: int
    flowing_count: int  # the first so many of them are flows; the rest only drive thinning
    next_width: float  # the width to try first for the next segment
    is_averaged: bool  # this is a very short segment with each rate at its mean
    switch_at: float  # as a time from now
    turn_at: float  # when a level's direction or a decay rate's sign changes, likewise
    quick_switches: int  # very short segments in a row


@inlined
def add_if_varying(s: StepSize, rate: int) -> None:
    if s.depends_on[rate] >= DependsOn.TIME:
        s.varying_rates[s.varying_count] = rate
        s.varying_count += 1
        s.follows_level |= s.depends_on[rate] == DependsOn.LEVEL


@compiled
def list_motion_rates(s: StepSize) -> None:
    """Start the list of varying rates with those that move the levels."""
    s.varying_count, s.follows_level = 0, False
    for rate in (s.demand_rate, s.output_rate, s.share_rate, decay_of(s, 0), decay_of(s, 1)):
        add_if_varying(s, rate)
    add_if_varying(s, yield_rate(s))
    s.flowing_count = s.varying_count


@inlined
def fastest_decay(s: StepSize) -> float:
    """The fastest rate at which a level now decays or grows."""
    return float(
        s.stock_effect + max(abs(s.cells[decay_of(s, OWNED)]), abs(s.cells[decay_of(s, RENTED)]))
    )


@inlined
def choose_segment(s: StepSize, longest: float) -> float:
    """The length of the segment that starts now. It is `longest` if nothing varies."""
    s.is_constant, s.is_averaged, s.widest, s.switch_at = True, False, inf, inf
    return _choose_width(s, longest) if s.varying_count and longest > 0 else longest


@compiled
def _choose_width(s: StepSize, longest: float) -> float:
    shortest = tol.SHORTEST_SEGMENT * instant(s)
    _decide_sides(s)
    s.series_span, s.slope = 0.0, _slope(s) if s.follows_level else 0.0
    width = min(
        longest,
        tol.LONGEST_SEGMENT * s.time_scale,
        s.next_width,
        max(tol.LARGEST_EXPONENT / (fastest_decay(s) + abs(s.slope)), shortest),
    )
    while True:
        if longest < 4 * shortest or not width > shortest:
            s.next_width = 2 * shortest
            _find_switch(s, 4 * shortest)
            longest = min(longest, s.switch_at)
            return _average(s, longest if longest < 4 * shortest else shortest)
        # Round the width to a step of the clock, and leave no tiny segment before `longest`.
        width = longest if width > longest - shortest else (s.now + width) - s.now
        error = _try_width(s, width)
        factor = tol.STEP_SAFETY * power(error, -1 / (NODES - 2))
        if error <= 1:
            break
        factor = max(factor, tol.LEAST_STEP_FACTOR) if error < inf else tol.FAILED_STEP_FACTOR
        width = min(width * factor, longest - 2 * shortest)
    s.series_from, s.series_span = s.now, width
    s.widest, span = width, min(width, s.switch_at, s.turn_at)
    factor = min(max(factor, 1.0), tol.GREATEST_STEP_FACTOR)
    s.next_width = max(width * factor, s.next_width if width == longest else 0)
    s.quick_switches = s.quick_switches + 1 if span < shortest else 0
    if s.quick_switches > _MOST_QUICK_SWITCHES and not s.fault:
        s.fault = Fault.CHATTER
    return span


@inlined
def _decide_sides(s: StepSize) -> None:
    """Read each rate an instant ahead, so that a test that has just turned shows its new side."""
    x, owned, rented, backlog = instant(s), s.level[OWNED], s.level[RENTED], s.level[BACKLOG]
    for _ in range(2 if s.follows_level else 1):
        for place in range(s.varying_count):
            rate = s.varying_rates[place]
            set_node(s, 0, x, owned, rented, backlog)
            value = s.cells[evaluate(s, rate, 1, SwitchMode.DECIDE)]
            s.cells[rate] = value if is_allowed(s, rate, value) else 0.0
        owned, rented, backlog = closed_form_levels(s, x)
        if s.follows_level:  # A plan may run a store below zero, but not under such a formula.
            owned, rented, backlog = max(owned, 0.0), max(rented, 0.0), max(backlog, 0.0)


@inlined
def _slope(s: StepSize) -> float:
    """Estimate d(outflow)/d(stock). It only speeds up the iteration, so it need not be accurate."""
    level, drains = s.level[s.active], 0.0
    for side in (-1.0, 1.0):
        moved = level * (1 + tol.DIFFERENCE_STEP * side)
        owned, rented = (moved, s.level[RENTED]) if s.active == OWNED else (s.level[OWNED], moved)
        set_node(s, 0, instant(s), owned, rented, 0.0)
        for rate in (s.demand_rate, s.output_rate):
            value = s.cells[
                evaluate(s, rate, 1, SwitchMode.HELD)
                if s.depends_on[rate] == DependsOn.LEVEL
                else 0
            ]
            factor = s.cells[Symbol.DEMAND_FACTOR] if rate == RateId.DEMAND else -yield_of(s)
            drains += side * value * factor
    slope = drains / (2 * tol.DIFFERENCE_STEP * level)
    return slope if abs(slope) < tol.STEEPEST_DERIVATIVE / s.time_scale else 0.0


@compiled
def _try_width(s: StepSize, width: float) -> float:
    """The estimated error at this width over the error allowed, so at most 1 if it will do.

    It also sets `switch_at`, `turn_at` and `is_constant`.
    """
    cells, s.is_constant, s.switch_at, s.turn_at = s.cells, False, inf, inf
    if not integrate_levels(s, width, NODES):
        return inf
    # A short segment adds little to any total, and no rate is smoother than the clock's rounding.
    allowed = tol.INTEGRATION * max(1, tol.SHORT_SEGMENT * s.time_scale / width)
    allowed = min(allowed, tol.LOOSEST_INTEGRATION) + tol.CLOCK_ROUNDING * s.now / width
    error, is_constant = tol.LEAST_ERROR, True
    volume = width * (cells[RowId.MADE] + cells[RowId.DEMANDED])
    for level in range(3):
        row = RowId.OWNED + level * NODES
        size = abs(s.level[level]) + abs(s.reached[level]) + volume
        if not size < inf:
            return inf
        if s.level[level] or s.reached[level] or s.follows_level:
            tail = to_series(cells, row, RowId.LEVEL_SERIES + level * NODES)
            error = max(error, tail / (allowed * size + tol.TINY))
    for place in range(s.varying_count):
        rate = s.varying_rates[place]
        sample(s, rate, NODES, RowId.SAMPLES)
        # The share that decays is the rate's integral, so a small rate may have a large relative
        # error.
        is_decay = RateId.OWNED_DECAY <= rate <= RateId.RENTED_DECAY
        size = tol.DECAY_RATE_FLOOR / s.time_scale if is_decay else tol.SMALLEST_SIZE
        for node in range(NODES):
            if not is_allowed(s, rate, cells[RowId.SAMPLES + node]):
                return inf
            size = max(size, abs(cells[RowId.SAMPLES + node]))
            is_constant &= place >= s.flowing_count or cells[RowId.SAMPLES + node] == cells[rate]
        error = max(error, _tail(s, RowId.SAMPLES) / (allowed * size))
        for gap in range(s.gaps):
            error = max(error, _follow_gap(s, rate, RowId.GAPS + gap * NODES, width) / allowed)
    if error > 1:
        return error
    for row in (RowId.SURPLUS, RowId.DECAY, RowId.DECAY + NODES):
        size = volume / width if row == RowId.SURPLUS else 0.0
        if cells[row] != cells[row + NODES - 1] or cells[row] != cells[row + NODES // 2 - 1]:
            s.turn_at = min(s.turn_at, time_to_turn(s, row, width, size))
    _set_ranges(s, width, s.reached[OWNED], s.reached[RENTED], s.reached[BACKLOG])
    for place in range(s.varying_count):
        if rate_bounds(s, s.varying_rates[place], True)[2]:
            return inf
    s.is_constant = is_constant
    return error


@inlined
def _tail(s: StepSize, row: int) -> float:
    return to_series(s.cells, row, RowId.SERIES)


@compiled
def _follow_gap(s: StepSize, rate: int, row: int, width: float) -> float:
    """Lower `switch_at` to this gap's root. Returns its relative error, or 0 if far from 0."""
    cells, tail, least, size = s.cells, _tail(s, row), inf, tol.SMALLEST_SIZE
    for node in range(NODES):
        least, size = min(least, cells[row + node]), max(size, abs(cells[row + node]))
    if least == inf:
        return 0.0
    if tail != tail:
        return inf
    margin = tol.TAIL_MARGIN * tail + tol.GAP_ROUNDING * size
    soonest = tol.EARLIEST_SWITCH * instant(s)
    if least < tol.NEAR_THRESHOLD * size:  # It may start a rounding error below zero.
        margin -= 2 * min(series_at(cells, RowId.SERIES, soonest / width)[0], 0.0)
    share = first_crossing(cells, RowId.SERIES, 1.0, margin, soonest / width)
    if share < inf:
        value, slope = series_at(cells, RowId.SERIES, share)
        if abs(value) < -tol.NEWTON_REACH * slope:  # The margin took it a little past the root.
            share -= value / slope
        time = share * width
        if not time > 2 * soonest:
            time = tol.SHORTEST_REAL_SPAN / tol.EARLIEST_SWITCH * soonest
        if time < s.switch_at and not s.fault:
            s.switch_at, s.faulty_rate = time, rate
    return 0.0 if share == inf and least > tol.CLEAR_OF_THRESHOLD * tail else tail / size


@compiled
def time_to_turn(s: StepSize, row: int, width: float, size: float) -> float:
    """When a row changes sign by more than the rounding in terms of that size."""
    cells = s.cells
    margin = tol.TAIL_MARGIN * _tail(s, row) + tol.TURN_ROUNDING * (size + abs(cells[row]))
    start = series_at(cells, RowId.SERIES, 0.0)[0]
    sign = 1.0 if (start if abs(start) > margin / 2 else cells[row]) >= 0 else -1.0
    return max(
        width * first_crossing(cells, RowId.SERIES, sign, margin, 0.0),
        tol.SHORTEST_REAL_SPAN * instant(s),
    )


@compiled
def _set_ranges(s: StepSize, width: float, owned: float, rented: float, backlog: float) -> None:
    """Set ranges for `rate_bounds`: the next `width` of time, and levels up to those given."""
    o, r, b, edge = s.level[OWNED], s.level[RENTED], s.level[BACKLOG], min(instant(s), width / 2)
    set_node(s, 0, edge, min(o, owned), min(r, rented), min(b, backlog))
    set_node(s, 1, width - edge, max(o, owned), max(r, rented), max(b, backlog))
    s.cells[RowId.WAIT], s.cells[RowId.WAIT + 1] = s.cells[RowId.WAIT + 1], s.cells[RowId.WAIT]


@inlined
def _find_switch(s: StepSize, width: float) -> None:
    """Set `switch_at` in a time too short for levels to move. A pole may lie on a switch."""
    s.switch_at = inf
    for node in range(NODES):
        x = width * ABSCISSAS[rule_start(NODES) + node]
        set_node(s, node, x, s.level[OWNED], s.level[RENTED], s.level[BACKLOG])
    for place in range(s.varying_count):
        evaluate(s, s.varying_rates[place], NODES, SwitchMode.HELD)
        for gap in range(s.gaps if s.depends_on[s.varying_rates[place]] == DependsOn.TIME else 0):
            _follow_gap(s, s.varying_rates[place], RowId.GAPS + gap * NODES, width)


@compiled
def _average(s: StepSize, span: float) -> float:
    """Give each rate its mean over a very short segment, and treat it as constant there."""
    s.is_constant = s.is_averaged = True
    # Anything shorter lies between two events that are equal but for rounding.
    for place in range(s.varying_count if span > tol.SHORTEST_REAL_SPAN * instant(s) else 0):
        rate = s.varying_rates[place]
        mean = _mean_near_a_pole(s, rate, 0.0, span)
        if mean == 0:
            mean = _mean_near_a_pole(s, rate, span, -span)
        if mean == 0:
            _set_ranges(s, span, s.level[OWNED], s.level[RENTED], s.level[BACKLOG])
            low, high, _ = rate_bounds(s, rate, False)
            mean = rate_after(s, rate, span / 2) if high - low != inf else -inf
        s.cells[rate] = mean
        if not is_allowed(s, rate, mean):
            fail_on_rate(s, rate, mean)
    return span


@compiled
def _mean_near_a_pole(s: StepSize, rate: int, pole: float, span: float) -> float:
    """The mean of c x^p with p < 0, if the rate is that at a distance x from `pole`; else 0."""
    near = rate_after(s, rate, pole + span / 8)
    middle = rate_after(s, rate, pole + span / 4)
    far = rate_after(s, rate, pole + span / 2)
    exponent = log2(far / middle)
    if not (exponent < tol.WEAKEST_POLE and abs(log2(middle / near) / exponent - 1) < tol.POLE_FIT):
        return 0.0
    return far * power(2.0, exponent) / (1 + exponent) if exponent > tol.STRONGEST_POLE else -inf


@compiled
def upper_bound(s: StepSize, rate: int, span: float, fullest: float, store: int) -> float:
    """A bound on a rate over the next `span`, for any stock in `store` from zero to `fullest`."""
    if s.depends_on[rate] < DependsOn.TIME or (
        s.is_averaged and s.depends_on[rate] == DependsOn.TIME
    ):
        return float(s.cells[rate])
    other = 1 - store
    most = s.level[other]
    if s.names_a_store:
        look_ahead(s, span)
        most = max(most, s.reached[other])
    _set_ranges(s, span, 0.0, 0.0, 0.0)
    s.cells[RowId.OWNED + other * NODES + 1] = most
    s.cells[RowId.OWNED + store * NODES + 1] = s.cells[RowId.SHELF + 1] = fullest
    return max(rate_bounds(s, rate, False)[1], 0.0)
