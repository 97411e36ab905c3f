"""The figures of each cycle's plan, for lines that use them. Other scenarios skip this work."""

from typing import Annotated, Any

from lotsim.array_types import Floats
from lotsim.kernel.codes import BACKLOG
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Queue
from lotsim.kernel.ledger import MAX_OPEN
from lotsim.kernel.policy.planning import (
    RUN_SHORT,
    Planning,
    project,
    project_opening_run,
    start_projection,
)
from lotsim.kernel.rates.program import RateId, Symbol
from lotsim.kernel.rates.system import put_away
from lotsim.scenario import Scenario
from lotsim.scenario.running import PLAN_NAMES

_FIGURES = len(PLAN_NAMES)


class PlanOutline(Planning):
    outlines_plans: bool
    keeps_defects: bool
    outlines: Queue[Annotated[Floats, _FIGURES * MAX_OPEN]]  # a ring, by the cycle's number


def pack_plan_outline(r: Any, scenario: Scenario) -> None:
    r["outlines_plans"], r["keeps_defects"] = scenario.may_use(*PLAN_NAMES), bool(scenario.defects)


@compiled
def outline_plan(
    r: PlanOutline, number: int, lot: float, target: float, opening: tuple[float, float, float]
) -> None:
    """Follow the plan just made through its cycle. The backlog is the one after `target`."""
    s, (owned, rented, backlog) = r.nominal, opening
    s.good_share, run_time, closing_time = r.yield_share.mean, r.plan.run_time, r.plan.closing_time
    if r.has_machine:
        start_projection(r, s.cycle_start, owned, rented, backlog)
        held = project_opening_run(r, run_time, target)
    else:
        owned, rented = put_away(s, owned, rented, max(lot * s.good_share - backlog, 0.0))
        start_projection(r, s.cycle_start, owned, rented, 0.0)
        held = owned + rented + lot * (1 - s.good_share) * r.keeps_defects
    project(r, target, RateId.NOTHING, 0.0, RUN_SHORT)
    r.projected_backlog = s.level[BACKLOG]
    project(r, s.cycle_end - closing_time, RateId.NOTHING, 0.0, RUN_SHORT)
    project(r, s.cycle_end, RateId.OUTPUT, 0.0, RUN_SHORT)
    at = _FIGURES * (number % MAX_OPEN)
    r.outlines[at] = max(held, r.projected_peak)
    r.outlines[at + 1] = r.projected_backlog if r.projected_backlog > r.quantity_tolerance else 0.0
    r.outlines[at + 2] = run_time + closing_time


@inlined
def use_outline(r: PlanOutline, number: int) -> None:
    for figure in range(_FIGURES):
        value = r.outlines[_FIGURES * (number % MAX_OPEN) + figure]
        r.actual.cells[Symbol.PEAK_STOCK + figure] = value
