"""Lot sizes and run lengths, solved by projecting the nominal system forward in time.

A plan is the least order, or the shortest opening run, with which stock lasts until the target age.
It is found as the root of the *surplus*, the stock left at that age. If customers wait, a closing
run then clears the planned backlog as the cycle ends.
"""

from math import inf, log2
from typing import Annotated

from lotsim.array_types import Floats
from lotsim.kernel import tolerances as tol
from lotsim.kernel.codes import BACKLOG, OWNED, RENTED, Fault
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.goods.supply import SupplySource
from lotsim.kernel.ledger import Ledger
from lotsim.kernel.rates.motion import (
    choose_regime,
    decay_of,
    is_supplied,
    look_ahead,
    time_to_boundary,
)
from lotsim.kernel.rates.numerics import bracket, narrow, time_after
from lotsim.kernel.rates.program import DependsOn, RateId, Symbol
from lotsim.kernel.rates.step_size import StepSize, choose_segment, list_motion_rates
from lotsim.kernel.rates.system import instant, put_away, rate_after

_MAX_SEGMENTS = 100_000  # in one projection: a guard against an endless loop
# What a projection does when stock runs out: run short as the real system does, let stock go
# negative, add the unmet demand to the backlog, or stop.
RUN_SHORT, _OVERDRAW, _COUNT_UNMET, _STOP = range(4)
# What is being solved for.
_OPENING, _CLOSING = range(2)


class LotPlan:
    """The last plan made, and what it started from."""

    is_made: bool
    opening: Annotated[Floats, 3]
    defective: float
    lot: float
    run_time: float
    closing_time: float
    peak: float
    # Where the opening run leaves things at the target age.
    target: float
    at_target: Annotated[Floats, 3]


class Planning(Ledger, SupplySource):
    nominal: StepSize  # the rates at nominal values, with fluid demand and no noise
    plan: LotPlan
    plans_repeat: bool  # the same opening levels give the same plan in any cycle
    targets_rented: bool
    safety_stock: float
    planned_rework_rate: float
    checks_every_plan: bool  # and not just the first, against capacity
    must_keep_up: bool  # a trend may not overtake the machine in the first cycle
    # Working values of a projection.
    when_empty: int
    emptied_at: float
    projected_output: float
    projected_rejects: float
    projected_peak: float
    projected_backlog: float  # the greatest
    fell_behind: bool


@compiled
def plan_cycle(r: Planning, target_age: float, is_first: bool) -> float:
    """The units to order or make for the nominal system's cycle, from its levels."""
    s, plan, good = r.nominal, r.plan, r.yield_share.mean
    s.good_share, plan.target, shortfall = good, s.cycle_start + target_age, 0.0
    if not r.has_machine:
        # A whole order clears the backlog at once, and then fills the stores to a level that
        # does not depend on what the owned one held.
        shortfall, s.level[BACKLOG] = s.level[BACKLOG], 0.0
        if not s.level[RENTED]:
            shortfall, s.level[OWNED] = shortfall - s.level[OWNED], 0.0
    is_same = r.plans_repeat and plan.is_made and plan.defective == r.defective * r.has_machine
    for level in range(3):
        is_same &= plan.opening[level] == s.level[level]
        plan.opening[level] = s.level[level]
    if not is_same:
        plan.defective, plan.is_made = r.defective * r.has_machine, True
        _choose_surplus(r)
        if r.has_machine:
            _plan_runs(r, is_first)
        else:
            _plan_order(r)
    lot = max(plan.lot + shortfall / good, 0.0)
    room = s.capacity[OWNED] + s.capacity[RENTED]
    if (is_first or r.checks_every_plan) and lot and plan.peak > room * (1 + tol.CAPACITY):
        r.fault = Fault.OVER_CAPACITY
    return lot


@inlined
def _plan_order(r: Planning) -> None:
    s, plan = r.nominal, r.plan
    least = max(s.capacity[OWNED] - plan.opening[OWNED], 0.0) if r.targets_rented else 0.0
    low, low_value = least, _surplus(r, least)
    high, high_value = low, low_value
    while high_value < 0 and high < tol.LARGEST_LOT and not s.fault:
        low, low_value = high, high_value
        high = 3 * high + (r.unit_scale if r.when_empty == _STOP else -2 * low_value)
        high_value = _surplus(r, high)
    if not (high < tol.LARGEST_LOT and high_value >= 0):
        r.fault = Fault.NO_FINITE_LOT
        return
    units = _solve(r, _OPENING, low, low_value, high, high_value) if low_value < 0 else least
    plan.lot, plan.peak = units / s.good_share, r.projected_peak if units else 0.0


@inlined
def _plan_runs(r: Planning, is_first: bool) -> None:
    s, plan = r.nominal, r.plan
    longest = plan.target - s.cycle_start
    if is_first and r.must_keep_up:
        _check_machine_keeps_up(r)
    plan.run_time = plan.closing_time = 0.0
    idle = _surplus(r, 0.0)
    if idle < 0:
        flat_out, plan.run_time = _surplus(r, longest), longest
        if flat_out > 0:
            plan.run_time = _solve(r, _OPENING, 0.0, idle, longest, flat_out)
            s.level[OWNED] = s.level[RENTED] = s.level[BACKLOG] = 0.0
        elif is_first and r.fell_behind and not plan.opening[BACKLOG]:
            r.fault = Fault.DEMAND_OUTRUNS_MACHINE
    plan.lot, plan.peak = r.projected_output, r.projected_peak if plan.run_time else 0.0
    longest = s.cycle_end - plan.target
    if not s.backlogs or longest <= instant(s):
        return
    for level in range(3):
        plan.at_target[level] = max(s.level[level], 0.0)
    plan.at_target[BACKLOG] -= min(s.level[OWNED], 0.0)
    idle = _closing_surplus(r, 0.0)
    if idle < 0:
        flat_out, plan.closing_time = _closing_surplus(r, longest), longest
        if flat_out > 0:
            plan.closing_time = _solve(r, _CLOSING, 0.0, idle, longest, flat_out)
    plan.lot += r.projected_output


@compiled
def _check_machine_keeps_up(r: Planning) -> None:
    """Run flat out against a backlog that never clears, and see if it ever grows."""
    s = r.nominal
    is_slower = r.opening_share > 0 and s.cells[RateId.OPENING_OUTPUT] < s.cells[RateId.OUTPUT]
    output = RateId.OPENING_OUTPUT if is_slower else RateId.OUTPUT
    start_projection(
        r, s.cycle_start, 0.0, 0.0, 2 * s.cells[output] * (s.cycle_end - s.cycle_start)
    )
    project(r, s.cycle_end, output, 0.0, RUN_SHORT)
    if r.fell_behind:
        r.fault = Fault.DEMAND_OUTRUNS_MACHINE


@compiled
def _solve(
    r: Planning, what: int, low: float, low_value: float, high: float, high_value: float
) -> float:
    """Find the root of a surplus. The levels are left as the root's own projection made them."""
    search = bracket(low, low_value, high, high_value)
    # A surplus below this is rounding error, and refining the root further would not converge.
    rounding = tol.PLAN_ON_FORMULAS if r.nominal.varying_count else tol.ROOT_WIDTH
    noise = rounding * min(-low_value, high_value)
    while True:
        supply = search.guess
        value = _surplus(r, supply) if what == _OPENING else _closing_surplus(r, supply)
        is_near = abs(value) <= noise or abs(search.kept - supply) <= rounding * supply
        if search.done or r.nominal.fault or is_near:
            return supply
        search = narrow(search, value)


@inlined
def start_projection(r: Planning, now: float, owned: float, rented: float, backlog: float) -> None:
    s = r.nominal
    s.now, s.level[OWNED], s.level[RENTED], s.level[BACKLOG] = now, owned, rented, backlog
    s.next_width, s.quick_switches, s.overflows, r.emptied_at = inf, 0, False, inf
    r.projected_output, r.projected_peak, r.fell_behind = 0.0, owned + rented, False
    r.projected_rejects = 0.0


@inlined
def _choose_surplus(r: Planning) -> None:
    """Choose how the surplus goes on below zero, which the root finder needs.

    Normally stock just goes negative. A rate that is a formula of stock may be undefined there, so
    the unmet demand is used instead. If an empty store has no demand either, the time by which it
    empties too early is used.
    """
    s, r.when_empty = r.nominal, _OVERDRAW
    decay = max(s.depends_on[RateId.OWNED_DECAY], s.depends_on[RateId.RENTED_DECAY])
    if max(s.depends_on[RateId.DEMAND], decay) == DependsOn.LEVEL:
        start_projection(r, s.cycle_start, 0.0, 0.0, 0.0)
        project(r, r.plan.target, RateId.NOTHING, 0.0, _COUNT_UNMET)
        r.when_empty = _COUNT_UNMET if s.level[BACKLOG] > 0 and not r.targets_rented else _STOP


@compiled
def _surplus(r: Planning, supply: float) -> float:
    """What is left at the target age after an order of this size, or a run of this length."""
    s, plan, start = r.nominal, r.plan, r.nominal.cycle_start
    owned, rented = plan.opening[OWNED], plan.opening[RENTED]
    if r.has_machine:
        start_projection(r, start, owned, rented, plan.opening[BACKLOG])
        project_opening_run(r, supply, plan.target)
    else:
        owned, rented = put_away(s, owned, rented, supply)
        start_projection(r, start, owned, rented, 0.0)
    project(r, plan.target, RateId.NOTHING, 0.0, r.when_empty)
    left: float = s.level[RENTED] if r.targets_rented else s.level[OWNED] + s.level[RENTED]
    if r.when_empty == _STOP and not r.safety_stock:
        return float(s.now - plan.target + (_time_to_empty(r) if left else 0.0) - s.level[BACKLOG])
    # Where an empty store has no demand, only this term tells one shortfall from another.
    time_empty = max(plan.target - r.emptied_at, 0.0)
    early = tol.EARLY_STOCKOUT_WEIGHT * r.unit_scale * time_empty / s.time_scale
    return float(left - s.level[BACKLOG] - r.safety_stock - early)


@compiled
def project_opening_run(r: Planning, run_time: float, target: float) -> float:
    """Then rework, until `target` at most. Returns the units held as the run ends, bad ones too."""
    s, start, rate = r.nominal, r.nominal.cycle_start, r.planned_rework_rate
    project(r, start + r.opening_share * run_time, RateId.OPENING_OUTPUT, 0.0, RUN_SHORT)
    project(r, start + run_time, RateId.OUTPUT, 0.0, RUN_SHORT)
    held: float = s.level[OWNED] + s.level[RENTED]
    if rate:
        bad = r.defective + (1 - s.good_share) * r.projected_output + r.projected_rejects
        held += bad
        project(r, min(s.now + bad / rate, target), RateId.NOTHING, rate, RUN_SHORT)
    return held


@compiled
def _closing_surplus(r: Planning, closing_time: float) -> float:
    s, levels = r.nominal, r.plan.at_target
    start_projection(r, r.plan.target, levels[OWNED], levels[RENTED], levels[BACKLOG])
    project(r, s.cycle_end - closing_time, RateId.NOTHING, 0.0, RUN_SHORT)
    project(r, s.cycle_end, RateId.OUTPUT, 0.0, RUN_SHORT)
    return float(s.level[OWNED] + s.level[RENTED] - s.level[BACKLOG])


@compiled
def project(r: Planning, until: float, output: int, reworking: float, when_empty: int) -> None:
    """Move the nominal system on to `until`."""
    s = r.nominal
    s.output_rate, s.reworking = output, reworking
    for _ in range(_MAX_SEGMENTS):
        is_finite = abs(s.level[OWNED]) + abs(s.level[RENTED]) < tol.LARGEST_LEVEL
        if s.now >= until or s.fault or not is_finite:
            return
        choose_regime(s)
        if r.targets_rented and when_empty in (_OVERDRAW, _STOP):
            s.active = RENTED
        overdraws = when_empty == _OVERDRAW and not s.level[BACKLOG]
        if overdraws:
            s.stocked, s.share_rate = True, RateId.NOTHING
        elif when_empty >= _COUNT_UNMET and not s.level[s.active]:
            r.emptied_at = min(r.emptied_at, s.now)
            s.demand_exceeds_output = False
            s.share_rate = RateId.NOTHING
            if when_empty == _STOP:
                return
        r.fell_behind |= is_supplied(s) and s.demand_exceeds_output and not s.stocked
        list_motion_rates(s)
        if s.follows_level and s.stocked and not is_supplied(s):
            # Under a rate such as stock^0.4, segments shrink without end as the store empties. So
            # its last moments are extrapolated.
            remaining = _time_to_empty(r)
            if remaining < tol.NEARLY_EMPTY * s.time_scale and (
                when_empty == _STOP or s.now + remaining < until
            ):
                s.now, s.level[s.active] = s.now + remaining, 0.0
                continue
        longest = min(until, s.period_end) - s.now
        span, boundary_at = choose_segment(s, longest), inf
        if s.fault:
            return
        is_last_store = s.active == OWNED and not s.level[RENTED] > 0
        if overdraws and (is_last_store or r.targets_rented):
            look_ahead(s, span)
        else:
            boundary_at = time_to_boundary(s, span, 0.0)
        for level in range(3):
            s.level[level] = s.reached[level] if overdraws else max(s.reached[level], 0.0)
        if boundary_at < inf:
            span, s.level[s.bounded] = boundary_at, s.boundary
        s.now = min(until, s.period_end) if span == longest else time_after(s.now, span)
        r.projected_output += s.made
        r.projected_rejects += s.rejected
        r.projected_backlog = max(r.projected_backlog, s.level[BACKLOG])
        r.projected_peak = max(r.projected_peak, s.level[OWNED] + s.level[RENTED])
    s.fault = Fault.NO_FINITE_LOT


@compiled
def _time_to_empty(r: Planning) -> float:
    """If stock q drains at c q^b, it lasts q / ((1 - b) c q^b). The rate at q/2 gives b."""
    s = r.nominal
    owned_serves = s.owned_first and s.level[OWNED] > 0
    s.active = RENTED if s.level[RENTED] > 0 and not owned_serves else OWNED
    level, full, half = s.level[s.active], 0.0, 0.0
    for share in (1.0, 0.5):
        s.level[s.active] = share * level
        demand = rate_after(s, RateId.DEMAND, 0.0) + s.cells[RateId.STOCK_EFFECT] * share * level
        decay = rate_after(s, decay_of(s, s.active), 0.0) * share * level
        full, half = half, s.cells[Symbol.DEMAND_FACTOR] * demand + decay
    s.level[s.active] = level
    if not (0 < full < inf and half > 0):
        return s.time_scale
    return float(level / (full * (1 - min(max(log2(full / half), 0.0), tol.STEEPEST_DRAIN))))
