"""How the levels move between events. Runs and plans both use this module.

With good output p, demand d, and decay rate k in a store that holds q:

    the active store             dq/dt = p - d - k q
    the other store              dq/dt = -k q
    a backlog b, with no stock   db/dt = d - lost - p,  lost = max(d - p, 0) (1 - waiting share)

Single customers, and units that spoil one at a time, are events and are left out. While every rate
is constant, the levels have a closed form. Otherwise they are integrated at Gauss-Legendre nodes,
over a segment that `step_size.py` has made short enough for that to be accurate.
"""

from math import exp, inf
from typing import Annotated

from lotsim.array_types import Floats
from lotsim.kernel import tolerances as tol
from lotsim.kernel.codes import BACKLOG, OWNED, RENTED
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.rates.numerics import (
    ABSCISSAS,
    FEW_NODES,
    NODES,
    WEIGHTS,
    bracket,
    exp_and_integral,
    narrow,
    rule_start,
    running_integral,
    series_at,
)
from lotsim.kernel.rates.program import (
    DependsOn,
    RateId,
    RowId,
    SwitchMode,
    Symbol,
    evaluate,
    stride,
)
from lotsim.kernel.rates.system import (
    System,
    enter_period,
    instant,
    rate_after,
    set_levels,
    set_node,
)

_MOST_SWEEPS = 40  # if that is not enough, the segment is tried again with a smaller width


class Motion(System):
    # Supply.
    output_rate: int  # a `RateId`, like `demand_rate` and `share_rate`: NOTHING if there is no flow
    good_share: float  # as drawn for the cycle; a yield that is a rate is `RateId.GOOD_SHARE`
    reworking: float  # the rate at which defective units are being made good
    # The regime: which of the equations applies. It holds through a segment.
    demand_rate: int
    share_rate: int
    stock_effect: float  # fluid demand for each unit of stock in the active store
    stocked: bool  # demand is met from stock, so there is no shortage
    demand_exceeds_output: bool  # in a shortage, demand is above output
    is_constant: bool  # every rate is constant in this segment
    follows_level: bool  # a rate of this segment is a formula of stock or backlog
    slope: float  # about d(outflow)/d(stock), which speeds up the fixed-point iteration
    widest: float  # the width over which the quadrature is known to be accurate
    series_from: float  # `RowId.LEVEL_SERIES` describes the levels from this time,
    series_span: float  # for this long; 0 if it is not valid
    # The last look ahead: its span, the levels at its end, and the units made in it.
    span: float
    reached: Annotated[Floats, 3]
    made: float
    rejected: float  # of those, the units that a yield which is a rate makes bad
    bounded: int  # the level that `time_to_boundary` found, and the boundary
    boundary: float


@inlined
def is_supplied(s: Motion) -> bool:
    return s.output_rate != RateId.NOTHING or s.reworking > 0


@inlined
def yield_rate(s: Motion) -> int:
    """The `RateId` of the yield, which need have a value only while the machine runs."""
    return RateId.GOOD_SHARE if s.output_rate != RateId.NOTHING else RateId.NOTHING


@inlined
def yield_of(s: Motion) -> float:
    return float(s.good_share * s.cells[RateId.GOOD_SHARE])


@compiled
def _inflow_ahead(s: Motion) -> float:
    share = s.good_share * rate_after(s, yield_rate(s), instant(s))
    return rate_after(s, s.output_rate, instant(s)) * share + s.reworking


@compiled
def choose_regime(s: Motion) -> None:
    """Decide, from the levels and the supply, whether there is stock and which store serves."""
    enter_period(s)
    owned, rented = s.level[OWNED], s.level[RENTED]
    s.demand_rate = RateId.DEMAND if s.fluid_demand else RateId.NOTHING
    s.stock_effect = (
        s.cells[Symbol.DEMAND_FACTOR] * s.cells[RateId.STOCK_EFFECT] if s.fluid_demand else 0.0
    )
    s.active, surplus = RENTED if rented > 0 else OWNED, -1.0
    if is_supplied(s) and (owned + rented <= 0 or (rented <= 0 and owned >= s.capacity[OWNED])):
        inflow = _inflow_ahead(s)
        if inflow and s.has_rented and owned > 0:
            s.active = RENTED
        surplus = inflow - s.cells[Symbol.DEMAND_FACTOR] * rate_after(s, s.demand_rate, instant(s))
        if not surplus > 0 and rented <= 0:
            s.active = OWNED
    if s.owned_first:
        _dispatch_owned_first(s)
    s.demand_exceeds_output = s.fluid_demand and not surplus >= 0
    s.stocked = owned + rented > 0 or (surplus >= 0 and not s.level[BACKLOG])
    s.share_rate = (
        RateId.WAITING_SHARE if s.demand_exceeds_output and not s.stocked else RateId.NOTHING
    )


@compiled
def _dispatch_owned_first(s: Motion) -> None:
    """The owned store serves while it has stock, but not while a run that has filled it lasts."""
    owned = s.level[OWNED]
    if s.level[RENTED] <= 0:
        s.overflows = s.active == RENTED
        return
    gains = False
    if is_supplied(s):
        inflow = _inflow_ahead(s)
        gains = inflow > s.cells[Symbol.DEMAND_FACTOR] * rate_after(s, s.demand_rate, instant(s))
    s.overflows = is_supplied(s) and (s.overflows or (gains and owned >= s.capacity[OWNED]))
    s.active = OWNED if not s.overflows and (owned > 0 or gains) else RENTED


@inlined
def decay_of(s: Motion, store: int) -> int:
    """The `RateId` at which a store decays as a flow in this segment."""
    holds = s.level[store] != 0 or (s.stocked and store == s.active)
    return RateId.OWNED_DECAY + store if s.fluid_decay and holds else RateId.NOTHING


@inlined
def nodes_for(s: Motion, span: float) -> int:
    return FEW_NODES if span < tol.FEW_NODES_SHARE * s.widest else NODES


@compiled
def sample(s: Motion, rate: int, nodes: int, row: int) -> None:
    """Fill a row with a rate, at the times and levels that the other rows hold."""
    cell = rate
    varies = not s.is_constant and s.depends_on[rate] >= DependsOn.TIME
    if varies and s.span > tol.SHORTEST_SAMPLED_SPAN * instant(s):
        cell = evaluate(s, rate, nodes, SwitchMode.HELD)
    for node in range(nodes):
        s.cells[row + node] = s.cells[cell + node * stride(cell)]


@inlined
def inflow_of(s: Motion) -> float:
    return float(s.cells[s.output_rate] * yield_of(s) + s.reworking)


@compiled
def closed_form_levels(s: Motion, x: float) -> tuple[float, float, float]:
    """The levels x from now, if each rate keeps its present value."""
    cells, owned, rented, backlog = s.cells, s.level[OWNED], s.level[RENTED], s.level[BACKLOG]
    surplus = inflow_of(s) - cells[Symbol.DEMAND_FACTOR] * cells[s.demand_rate]
    if not s.stocked:
        waiting = cells[s.share_rate] if s.demand_exceeds_output else 1.0
        return owned, rented, backlog - surplus * waiting * x
    kept, gained = exp_and_integral(-s.stock_effect - cells[decay_of(s, s.active)], x)
    level, other = s.level[s.active] * kept + surplus * gained, s.level[1 - s.active]
    if other:
        other *= exp_and_integral(-cells[decay_of(s, 1 - s.active)], x)[0]
    return (level, other, backlog) if s.active == OWNED else (other, level, backlog)


@compiled
def integrate_levels(s: Motion, span: float, nodes: int) -> bool:
    """Fill the rows of levels and flows over the next `span`. Returns whether they converged."""
    cells, first, converged, s.span = s.cells, rule_start(nodes), True, span
    owned, rented, backlog = s.level[OWNED], s.level[RENTED], s.level[BACKLOG]
    has_series = s.follows_level and not s.is_constant and s.series_span > 0
    for node in range(nodes):
        x = span * ABSCISSAS[first + node]
        if has_series:
            share = (s.now - s.series_from + x) / s.series_span
            owned = series_at(cells, RowId.LEVEL_SERIES, share)[0] if s.stocked else 0.0
            rented = series_at(cells, RowId.LEVEL_SERIES + NODES, share)[0] if s.has_rented else 0.0
            backlog = (
                0.0 if s.stocked else series_at(cells, RowId.LEVEL_SERIES + 2 * NODES, share)[0]
            )
        elif s.is_constant or s.follows_level:
            owned, rented, backlog = closed_form_levels(s, x)
        set_node(s, node, x, owned, rented, backlog)
    s.reached[OWNED], s.reached[RENTED], s.reached[BACKLOG] = closed_form_levels(s, span)
    _sample_rates(s, nodes)
    # Fixed-point iteration: rates that depend on the levels are sampled again at the new levels.
    tolerance = tol.REITERATION if has_series else tol.ITERATION
    for _ in range(0 if s.is_constant else _MOST_SWEEPS):
        converged = _solve_levels(s, span, nodes, tolerance) or not s.follows_level
        if converged:
            break
        _sample_rates(s, nodes)
    _net_flows(s, nodes)
    s.made = s.rejected = 0.0
    for node in range(nodes):
        s.made += span * WEIGHTS[first + node] * cells[RowId.MADE + node]
        s.rejected += span * WEIGHTS[first + node] * rejects_at(s, node)
    return converged


@inlined
def rejects_at(s: Motion, node: int) -> float:
    return float(s.cells[RowId.MADE + node] * (1 - s.cells[RowId.GOOD_SHARE + node]))


@compiled
def _sample_rates(s: Motion, nodes: int) -> None:
    sample(s, s.demand_rate, nodes, RowId.BASE_DEMAND)
    sample(s, s.output_rate, nodes, RowId.MADE)
    sample(s, yield_rate(s), nodes, RowId.GOOD_SHARE)
    sample(s, s.share_rate, nodes, RowId.WAITING_SHARE)
    for store in range(2):
        sample(s, decay_of(s, store), nodes, RowId.DECAY + store * NODES)


@inlined
def _surplus(s: Motion, node: int) -> float:
    """Good output less demand, without the demand that stock on display attracts."""
    share = s.good_share * s.cells[RowId.GOOD_SHARE + node]
    inflow = s.cells[RowId.MADE + node] * share + s.reworking
    return float(inflow - s.cells[Symbol.DEMAND_FACTOR] * s.cells[RowId.BASE_DEMAND + node])


@compiled
def _net_flows(s: Motion, nodes: int) -> None:
    cells = s.cells
    for node in range(nodes):
        shelf, lost = cells[RowId.SHELF + node], 0.0
        demand = (
            cells[Symbol.DEMAND_FACTOR] * cells[RowId.BASE_DEMAND + node] + s.stock_effect * shelf
        )
        sold, surplus = demand, _surplus(s, node)
        if s.stocked:
            surplus -= (s.stock_effect + cells[RowId.DECAY + s.active * NODES + node]) * shelf
        else:
            sold = demand + surplus
            if s.demand_exceeds_output:
                lost = -surplus * (1 - cells[RowId.WAITING_SHARE + node])
        cells[RowId.DEMANDED + node], cells[RowId.SOLD + node] = demand, sold
        cells[RowId.LOST + node], cells[RowId.SURPLUS + node] = lost, surplus


@compiled
def _solve_levels(s: Motion, span: float, nodes: int, tolerance: float) -> bool:
    """With the rates as sampled, solve dq/dt = gain - k q for each level, by an integrating factor.

    Returns whether no level moved by more than the relative `tolerance`. A NaN counts as not
    moving.
    """
    cells, moved = s.cells, False
    scale = span * (cells[RowId.MADE] + cells[Symbol.DEMAND_FACTOR] * cells[RowId.BASE_DEMAND])
    for level in range(3):
        is_served = level == (s.active if s.stocked else BACKLOG)
        if not (is_served or s.level[level]):
            continue
        slope = s.slope if is_served and s.stocked else 0.0
        stock_effect, exposure = s.stock_effect + slope if is_served and s.stocked else 0.0, 0.0
        decays = level != BACKLOG and (
            s.cells[RowId.DECAY + level * NODES] != 0 or stock_effect != 0
        )
        if decays:
            exposure = running_integral(
                cells, RowId.DECAY + level * NODES, RowId.FACTOR, span, nodes
            )
        for node in range(nodes):
            gain = _surplus(s, node) + slope * cells[RowId.SHELF + node] if is_served else 0.0
            if level == BACKLOG:
                gain *= -cells[RowId.WAITING_SHARE + node] if s.demand_exceeds_output else -1.0
            x = span * ABSCISSAS[rule_start(nodes) + node]
            cells[RowId.FACTOR + node] = (
                exp(cells[RowId.FACTOR + node] + stock_effect * x) if decays else 1.0
            )
            cells[RowId.GAIN + node] = gain * cells[RowId.FACTOR + node]
        gained = running_integral(cells, RowId.GAIN, RowId.RUNNING, span, nodes)
        s.reached[level] = (s.level[level] + gained) * exp(-exposure - stock_effect * span)
        for node in range(nodes):
            at = RowId.OWNED + level * NODES + node
            value = (s.level[level] + cells[RowId.RUNNING + node]) / cells[RowId.FACTOR + node]
            moved |= abs(value - cells[at]) > tolerance * (abs(value) + abs(s.level[level]) + scale)
            cells[at] = value
    for node in range(nodes):
        owned, rented = cells[RowId.OWNED + node], cells[RowId.RENTED + node]
        set_levels(s, node, owned, rented, cells[RowId.BACKLOG + node])
    return not moved


@compiled
def look_ahead(s: Motion, span: float) -> None:
    """Set `reached` and `made` for the next `span`."""
    if s.is_constant:
        s.reached[OWNED], s.reached[RENTED], s.reached[BACKLOG] = closed_form_levels(s, span)
        s.made = s.cells[s.output_rate] * span
        s.rejected = s.made * (1 - s.cells[RateId.GOOD_SHARE])
    else:
        integrate_levels(s, span, nodes_for(s, span))


@compiled
def time_to_boundary(s: Motion, span: float, quantity_tolerance: float) -> float:
    """When a store empties or fills, or a backlog clears. A level moves one way in a segment."""
    look_ahead(s, span)
    s.bounded, s.boundary = s.active if s.stocked else BACKLOG, 0.0
    level, reached = s.level[s.bounded], s.reached[s.bounded]
    fills = level < s.capacity[OWNED] < reached - quantity_tolerance
    if s.has_rented and s.bounded == OWNED and fills:
        s.boundary = s.capacity[OWNED]
    elif not (reached < -quantity_tolerance and level > 0):
        return inf
    search = bracket(0.0, level - s.boundary, span, reached - s.boundary)
    while not search.done:
        look_ahead(s, search.guess)
        search = narrow(search, s.reached[s.bounded] - s.boundary)
    return search.guess
