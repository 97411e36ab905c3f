"""The machine: an opening run at one or two rates, a pause, and a closing run."""

from math import inf

from lotsim.sim.kernel.codes import Event, Stream
from lotsim.sim.kernel.draws import draw
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.state import World

_OPEN, _MAIN, _PAUSE, _CLOSE, _DONE = range(5)


@inlined
def is_down(w: World) -> bool:
    return bool(w.due[Event.REPAIR] < inf)


@inlined
def schedule_runs(w: World) -> None:
    """Lay out the cycle's plan. A lead time or a repair under way delays the opening run."""
    start = w.now + draw(w, w.lead_time, Stream.LEAD_TIMES.value)
    if is_down(w):
        start = max(start, w.due[Event.REPAIR])
    plan = w.plan
    w.step_at[_OPEN] = start
    w.step_at[_MAIN] = start + w.policy.opening_share * plan.run_time
    w.step_at[_PAUSE] = start + plan.run_time
    w.step_at[_CLOSE] = w.actual.cycle_end - plan.closing_time if plan.closing_time else inf
    w.good_share = draw(w, w.yield_share, Stream.YIELD.value)
    w.step, w.planned_output = _OPEN, 0.0
    follow_schedule(w)


@compiled
def follow_schedule(w: World) -> None:
    """Take the steps that are due, and run the machine if it can. The closing run never waits."""
    s = w.actual
    if w.step_at[_CLOSE] <= w.now:
        w.step, w.planned_output = _DONE, s.production_rate
    while w.step < _CLOSE and w.step_at[w.step] <= w.now:
        w.planned_output = (s.opening_rate, s.production_rate, 0.0)[w.step]
        w.step += 1
    w.due[Event.MACHINE] = min(w.step_at[w.step], w.step_at[_CLOSE]) if w.step < _DONE else inf

    was_running = w.output > 0
    w.output = 0.0 if is_down(w) or w.supply_blocks else w.planned_output
    w.inflow = w.output * w.good_share
    # Only running time wears the machine.
    if w.has_breakdowns and was_running and not w.output:
        w.uptime_left, w.due[Event.BREAKDOWN] = w.due[Event.BREAKDOWN] - w.now, inf
    elif w.has_breakdowns and w.output and not was_running:
        w.due[Event.BREAKDOWN] = w.now + w.uptime_left


@inlined
def break_down(w: World) -> None:
    """What is left of the opening run resumes after the repair."""
    downtime = draw(w, w.repair_time, Stream.BREAKDOWNS.value)
    w.due[Event.REPAIR] = w.now + downtime
    for step in range(w.step, _CLOSE):
        w.step_at[step] += downtime
    follow_schedule(w)
    w.uptime_left = draw(w, w.time_to_failure, Stream.BREAKDOWNS.value)
