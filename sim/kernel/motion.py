"""How the levels move between events.

With good output p, demand d, and decay rate r in a store that holds q:

    the store being sold from    dq/dt = p - d - r q
    the other store              dq/dt = -r q
    a backlog b, with no stock   db/dt = d - lost - p,  lost = max(d - p, 0) (1 - waiting share)

Customers who come one at a time, and units that decay one at a time, are jumps and are left out.
While every rate is constant the stretch is *steady*, and the levels have a closed form. Otherwise
they are found by collocation at Gauss-Legendre points, on a stretch that `survey.py` has chosen so
that this is exact to about 1e-12. Plans and runs both move by this one module.
"""

from math import inf
from typing import Annotated

from lotsim.sim.kernel.codes import BACKLOG, OWNED, RENTED
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.numerics import (
    FEW_LANES,
    LANES,
    NODES,
    RUNNING,
    WEIGHTS,
    bracket,
    grow,
    narrow,
    rule_start,
)
from lotsim.sim.kernel.program import Pace, Rate, Row, Sides, Term, run, stride
from lotsim.sim.kernel.records import Floats
from lotsim.sim.kernel.system import System, enter_period, instant, locate, rate_after, set_levels

_MOST_SWEEPS = 40


class Motion(System):
    # Supply.
    output_rate: int  # a `Rate`, like the two of the regime: NOTHING where it does not flow
    good_share: float
    reworking: float
    # The regime, which holds through a stretch.
    demand_rate: int
    share_rate: int
    pull: float
    stocked: bool
    outrun: bool  # in a shortage, demand is above output
    steady: bool
    follows_level: bool  # a rate of this stretch is a formula of stock or backlog
    widest: float
    # Where the last stretch that was tried would end.
    reached: Annotated[Floats, 3]
    made: float
    bounded: int  # the level that `time_to_boundary` found, and the boundary
    boundary: float


@inlined
def is_supplied(s: Motion) -> bool:
    return s.output_rate != Rate.NOTHING or s.reworking > 0


@compiled
def choose_regime(s: Motion) -> None:
    """Decide, from the levels and the supply, whether there is stock and which store serves."""
    enter_period(s)
    owned, rented = s.level[OWNED], s.level[RENTED]
    s.demand_rate = Rate.DEMAND if s.fluid_demand else Rate.NOTHING
    s.pull = s.cells[Term.REACH] * s.cells[Rate.PULL] if s.fluid_demand else 0.0
    s.active, surplus = RENTED if rented > 0 else OWNED, -1.0
    if is_supplied(s) and (owned + rented <= 0 or (rented <= 0 and owned >= s.capacity[OWNED])):
        inflow = rate_after(s, s.output_rate, instant(s)) * s.good_share + s.reworking
        if inflow and s.has_rented and owned > 0:
            s.active = RENTED
        surplus = inflow - s.cells[Term.REACH] * rate_after(s, s.demand_rate, instant(s))
        if not surplus > 0 and rented <= 0:
            s.active = OWNED
    s.outrun = s.fluid_demand and not surplus >= 0
    s.stocked = owned + rented > 0 or (surplus >= 0 and not s.level[BACKLOG])
    s.share_rate = Rate.WAITING_SHARE if s.outrun and not s.stocked else Rate.NOTHING


@inlined
def decay_of(s: Motion, store: int) -> int:
    """The `Rate` at which a store decays as a flow in this stretch."""
    holds = s.level[store] != 0 or (s.stocked and store == s.active)
    return Rate.OWNED_DECAY + store if s.fluid_decay and holds else Rate.NOTHING


@inlined
def lanes_for(s: Motion, span: float) -> int:
    return FEW_LANES if span < 0.06 * s.widest else LANES


@compiled
def sample(s: Motion, rate: int, lanes: int, row: int) -> None:
    """Fill a row with a rate, at the times and levels that the other rows hold."""
    cell = rate
    if not s.steady and s.pace_of[rate] >= Pace.TIME:
        cell = run(s, rate, lanes, Sides.HELD)
    for lane in range(lanes):
        s.cells[row + lane] = s.cells[cell + lane * stride(cell)]


@inlined
def inflow_of(s: Motion) -> float:
    return float(s.cells[s.output_rate] * s.good_share + s.reworking)


@compiled
def steady_levels(s: Motion, x: float) -> tuple[float, float, float]:
    """The levels x from now, if each rate keeps its present value."""
    cells, owned, rented, backlog = s.cells, s.level[OWNED], s.level[RENTED], s.level[BACKLOG]
    surplus = inflow_of(s) - cells[Term.REACH] * cells[s.demand_rate]
    if not s.stocked:
        return owned, rented, backlog - surplus * (cells[s.share_rate] if s.outrun else 1.0) * x
    kept, gained = grow(-s.pull - cells[decay_of(s, s.active)], x)
    level, other = s.level[s.active] * kept + surplus * gained, s.level[1 - s.active]
    if other:
        other *= grow(-cells[decay_of(s, 1 - s.active)], x)[0]
    return (level, other, backlog) if s.active == OWNED else (other, level, backlog)


@compiled
def trace(s: Motion, span: float, lanes: int) -> bool:
    """Fill the rows of levels and flows over the next `span`. Returns whether they converged."""
    cells, first, converged = s.cells, rule_start(lanes), s.steady
    for lane in range(lanes):
        x = span * NODES[first + lane]
        owned, rented, backlog = steady_levels(s, x)
        locate(s, lane, x, owned, rented, backlog)
    _sample_rates(s, lanes)
    _net_flows(s, lanes)
    # Picard's iteration: integrate the net flows, and find them again at the new levels.
    for _ in range(0 if s.steady else _MOST_SWEEPS):
        converged = _integrate_levels(s, span, lanes)
        if s.follows_level:
            _sample_rates(s, lanes)
        _net_flows(s, lanes)
        if converged:
            break
    s.made = 0.0
    for lane in range(lanes):
        s.made += span * WEIGHTS[first + lane] * cells[Row.MADE + lane]
    if s.steady:
        s.reached[OWNED], s.reached[RENTED], s.reached[BACKLOG] = steady_levels(s, span)
        return True
    for level in range(3):
        change = 0.0
        for lane in range(lanes):
            change += WEIGHTS[first + lane] * cells[Row.NET + level * LANES + lane]
        s.reached[level] = s.level[level] + span * change
    return converged


@compiled
def _sample_rates(s: Motion, lanes: int) -> None:
    sample(s, s.demand_rate, lanes, Row.BASE_DEMAND)
    sample(s, s.output_rate, lanes, Row.MADE)
    sample(s, s.share_rate, lanes, Row.WAITING_SHARE)
    for store in range(2):
        sample(s, decay_of(s, store), lanes, Row.DECAY + store * LANES)


@compiled
def _net_flows(s: Motion, lanes: int) -> None:
    cells, selling = s.cells, Row.NET + s.active * LANES
    for lane in range(lanes):
        inflow = cells[Row.MADE + lane] * s.good_share + s.reworking
        demand = cells[Term.REACH] * cells[Row.BASE_DEMAND + lane]
        demand += s.pull * cells[Row.SHELF + lane]
        for at in (lane, lane + LANES):
            cells[Row.NET + at] = -cells[Row.DECAY + at] * cells[Row.OWNED + at]
        sold, lost, surplus = demand, 0.0, inflow - demand
        if s.stocked:
            surplus = cells[selling + lane] = cells[selling + lane] + surplus
        else:
            sold = inflow
            lost = -surplus * (1 - cells[Row.WAITING_SHARE + lane]) if s.outrun else 0.0
        cells[Row.NET + BACKLOG * LANES + lane] = demand - sold - lost
        cells[Row.DEMANDED + lane], cells[Row.SOLD + lane] = demand, sold
        cells[Row.LOST + lane], cells[Row.SURPLUS + lane] = lost, surplus


@compiled
def _integrate_levels(s: Motion, span: float, lanes: int) -> bool:
    """Returns whether no level moved by more than rounding. A level with no value ends it too."""
    cells, first, moved = s.cells, rule_start(lanes), False
    scale = span * (cells[Row.MADE] + cells[Row.DEMANDED])
    for level in range(3):
        is_moving = s.level[level] or level == (s.active if s.stocked else BACKLOG)
        for lane in range(lanes if is_moving else 0):
            change = 0.0
            for other in range(lanes):
                change += RUNNING[first + lane, other] * cells[Row.NET + level * LANES + other]
            at, value = Row.OWNED + level * LANES + lane, s.level[level] + span * change
            moved |= abs(value - cells[at]) > 1e-13 * (abs(value) + abs(s.level[level]) + scale)
            cells[at] = value
    for lane in range(lanes):
        owned, rented = cells[Row.OWNED + lane], cells[Row.RENTED + lane]
        set_levels(s, lane, owned, rented, cells[Row.BACKLOG + lane])
    return not moved


@compiled
def look_ahead(s: Motion, span: float) -> None:
    """Set `reached` and `made` for the next `span`."""
    if s.steady:
        s.reached[OWNED], s.reached[RENTED], s.reached[BACKLOG] = steady_levels(s, span)
        s.made = s.cells[s.output_rate] * span
    else:
        trace(s, span, lanes_for(s, span))


@compiled
def time_to_boundary(s: Motion, span: float, dust: float) -> float:
    """When a store empties or fills, or a backlog clears. A level moves one way in a stretch."""
    look_ahead(s, span)
    s.bounded, s.boundary = s.active if s.stocked else BACKLOG, 0.0
    level, reached = s.level[s.bounded], s.reached[s.bounded]
    if s.has_rented and s.bounded == OWNED and level < s.capacity[OWNED] < reached - dust:
        s.boundary = s.capacity[OWNED]
    elif not (reached < -dust and level > 0):
        return inf
    search = bracket(0.0, level - s.boundary, span, reached - s.boundary)
    while not search.done:
        look_ahead(s, search.guess)
        search = narrow(search, s.reached[s.bounded] - s.boundary)
    return search.guess
