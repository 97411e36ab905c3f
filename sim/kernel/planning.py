"""Lot sizes and run lengths, solved on the flows themselves at their nominal values."""

from math import inf

from lotsim.sim.kernel.codes import OWNED, RENTED, Fault
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.market import (
    demand_at,
    demand_curve,
    losing_rate,
    next_demand_turn,
    widest_shortage_panel,
)
from lotsim.sim.kernel.motion import (
    NO_DECAY,
    NO_DEMAND,
    Motion,
    decay_from,
    has_closed_form,
    level_at,
    next_decay_stage,
    overflows,
    shelve,
    time_to_level,
    widest_panel,
)
from lotsim.sim.kernel.numerics import NODES, WEIGHTS, bracket, narrow, panel_end
from lotsim.sim.kernel.state import World

_MAX_PANELS = 100_000


@compiled
def plan_cycle(w: World) -> float:
    """Plan from the stock and backlog really there. Returns the units to order or make."""
    s, plan, mean_yield = w.nominal, w.plan, w.yield_share.mean
    position = w.on_order * mean_yield - w.backlog
    # A whole order clears the backlog at once, so its plan starts from the stock alone.
    shortfall = 0.0 if s.production_rate else max(-position, 0.0)
    owned, rented = shelve(s, w.stock[OWNED], w.stock[RENTED], position + shortfall)
    if not (w.plans_repeat and owned == plan.owned and rented == plan.rented):
        plan.owned, plan.rented = owned, rented
        if s.production_rate:
            _plan_runs(w)
        else:
            _plan_order(w)
    return plan.lot + shortfall / mean_yield


@inlined
def _plan_order(w: World) -> None:
    s, plan = w.nominal, w.plan
    least = max(s.owned.capacity - plan.owned, 0.0) if w.policy.targets_rented else 0.0
    low, low_value = least, _surplus(w, least)
    high, high_value = low, low_value
    while high_value < 0:
        low, low_value = high, high_value
        high = 4 * high - 2 * low_value if high_value > -1e100 else inf
        high_value = _surplus(w, high)
    if not high < 1e100 or high_value != high_value:
        w.fault = Fault.NO_FINITE_LOT
        return
    units = _solve(w, low, low_value, high, high_value) if low_value < 0 else least
    plan.lot = units / w.yield_share.mean
    if units:
        _check_capacity(w, plan.owned + plan.rented + units)


@inlined
def _plan_runs(w: World) -> None:
    s, plan, policy = w.nominal, w.plan, w.policy
    if w.cycles == 1:
        _check_machine_keeps_up(w)
    idle, flat_out = _surplus(w, 0.0), _surplus(w, policy.target_age)
    if idle >= 0 or flat_out <= 0:
        plan.run_time, left = (0.0, idle) if idle >= 0 else (policy.target_age, flat_out)
    else:
        plan.run_time, left = _solve(w, 0.0, idle, policy.target_age, flat_out), 0.0
    plan.closing_time = _closing_time(w, left) if s.backlogs else 0.0
    opening_time = policy.opening_share * plan.run_time
    main_time = plan.run_time - opening_time + plan.closing_time
    plan.lot = s.opening_rate * opening_time + s.production_rate * main_time
    if w.cycles == 1 and plan.run_time:
        owned, rented = _after_run(w, plan.run_time)
        _check_capacity(w, owned + rented)


@inlined
def _check_capacity(w: World, peak: float) -> None:
    s = w.nominal
    room = s.owned.capacity + (s.rented.capacity if s.has_rented else 0.0)
    if w.cycles == 1 and peak > room * (1 + 1e-9):
        w.fault = Fault.OVER_CAPACITY


@inlined
def _check_machine_keeps_up(w: World) -> None:
    s, now = w.nominal, w.now
    slowest = min(s.production_rate, s.opening_rate) * w.yield_share.mean
    while now < s.cycle_end:
        end = min(next_demand_turn(s, now), s.cycle_end)
        curve = demand_curve(s, now, end - now)
        if max(curve.level, demand_at(curve, end - now)) >= slowest:
            w.fault = Fault.DEMAND_OUTRUNS_MACHINE
        now = end


@inlined
def _solve(w: World, low: float, low_value: float, high: float, high_value: float) -> float:
    search = bracket(low, low_value, high, high_value)
    while not search.done:
        search = narrow(search, _surplus(w, search.guess))
    return search.guess


@compiled
def _surplus(w: World, effort: float) -> float:
    """Stock left at the target age after a run of this length, or an order of this size."""
    s, start = w.nominal, w.now
    if s.production_rate:
        owned, rented = _after_run(w, effort)
        start += effort
    else:
        owned, rented = shelve(s, w.plan.owned, w.plan.rented, effort)
    owned, rented = _project(w, owned, rented, start, w.now + w.policy.target_age, 0.0)
    return rented if w.policy.targets_rented else owned + rented


@inlined
def _after_run(w: World, run_time: float) -> tuple[float, float]:
    s, good = w.nominal, w.yield_share.mean
    switch = w.now + w.policy.opening_share * run_time
    owned, rented = _project(w, w.plan.owned, w.plan.rented, w.now, switch, s.opening_rate * good)
    return _project(w, owned, rented, switch, w.now + run_time, s.production_rate * good)


@compiled
def _project(
    w: World, owned: float, rented: float, now: float, until: float, inflow: float
) -> tuple[float, float]:
    """The levels at `until`. They may go below zero, which keeps the surplus smooth at its root."""
    s = w.nominal
    for _ in range(_MAX_PANELS):
        if now >= until:
            return owned, rented
        end = min(until, next_demand_turn(s, now), next_decay_stage(s, now))
        curve = demand_curve(s, now, end - now)
        in_rented = w.policy.targets_rented or overflows(s, owned, rented, inflow - curve.level)
        level, other = (rented, owned) if in_rented else (owned, rented)
        selling, resting = (s.rented, s.owned) if in_rented else (s.owned, s.rented)
        clearing = level < 0 and inflow > 0
        m = Motion(inflow, curve, 0.0, NO_DECAY)
        if not clearing:
            m = Motion(inflow, curve, s.display_pull, decay_from(s, selling, now))
        if not has_closed_form(m):
            end = min(end, panel_end(now, widest_panel(m, 0.0, w.pace)))
        reached = limit = level_at(m, level, end - now)
        if (clearing and reached > 0) or (
            in_rented and reached < 0 and not w.policy.targets_rented
        ):
            limit = 0.0
        elif s.has_rented and not in_rented and level < s.owned.capacity < reached:
            limit = s.owned.capacity
        if limit != reached and level != limit:
            end = now + time_to_level(m, level, limit, end - now, reached)
        if other:
            other = level_at(
                Motion(0.0, NO_DEMAND, 0.0, decay_from(s, resting, now)), other, end - now
            )
        owned, rented = (other, limit) if in_rented else (limit, other)
        now = end
    w.fault = Fault.NO_FINITE_LOT
    return 0.0, 0.0


@inlined
def _closing_time(w: World, left: float) -> float:
    """The length of the last run, which clears the backlog just as the cycle ends."""
    longest = w.policy.period - w.policy.target_age
    if longest <= 0:
        return 0.0
    idle, flat_out = _final_backlog(w, 0.0) - left, _final_backlog(w, longest) - left
    if idle <= 0 or flat_out >= 0:
        return 0.0 if idle <= 0 else longest
    search = bracket(0.0, idle, longest, flat_out)
    while not search.done:
        search = narrow(search, _final_backlog(w, search.guess) - left)
    return search.guess


@compiled
def _final_backlog(w: World, closing_time: float) -> float:
    s = w.nominal
    now, restart, backlog = w.now + w.policy.target_age, s.cycle_end - closing_time, 0.0
    for _ in range(_MAX_PANELS):
        if now >= s.cycle_end:
            return backlog
        inflow = s.production_rate * w.yield_share.mean if now >= restart else 0.0
        end = min(next_demand_turn(s, now), s.cycle_end if now >= restart else restart)
        curve = demand_curve(s, now, end - now)
        end = min(end, panel_end(now, widest_shortage_panel(s, curve, now)))
        for node in range(4, 12):
            x = (end - now) * NODES[node]
            demand = demand_at(curve, x)
            joining = demand - inflow - losing_rate(s, now + x, demand, inflow)
            backlog += (end - now) * WEIGHTS[node] * joining
        now = end
    w.fault = Fault.NO_FINITE_LOT
    return 0.0
