"""A system's rates, at a moment and through a cycle.

A replication has two systems. The *actual* one has the drawn values of uncertain parameters. The
*nominal* one has their stated values, and is the one on which plans are made.
"""

from math import floor, inf
from typing import Annotated, Any

from lotsim.array_types import Floats
from lotsim.formulas import Formula
from lotsim.kernel import tolerances as tol
from lotsim.kernel.codes import BACKLOG, OWNED, RENTED, Fault
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.rates.assembler import Assembler
from lotsim.kernel.rates.program import (
    DependsOn,
    Program,
    RateId,
    RowId,
    SwitchMode,
    Symbol,
    evaluate,
    is_allowed,
)
from lotsim.kernel.rates.shorthand import Rates, RateValue
from lotsim.kernel.rates.uncertainty import FieldReader
from lotsim.scenario.goods import MAX_PATTERN

# Ranges that a rate may take.
NOT_NEGATIVE = (-tol.RATE_RANGE, tol.LARGEST_RATE)
ANY_SIGN = (-tol.LARGEST_RATE, tol.LARGEST_RATE)
_SHARE = (-tol.RATE_RANGE, 1 + tol.RATE_RANGE)


class System(Program):
    rates: int  # how many there are
    has_cycle_rates: bool  # some rate changes from one cycle to the next
    time_scale: float  # about a cycle's length, or ten horizons if that is less
    capacity: Annotated[Floats, 2]
    has_rented: bool
    owned_first: bool  # the owned store is emptied before the rented one
    names_a_store: bool  # a rate uses the stock of a store that need not be its own
    backlogs: bool
    fluid_demand: bool
    fluid_decay: bool
    period: float  # that of demand's pattern, or of periodic demand
    pattern_length: int
    pattern: Annotated[Floats, MAX_PATTERN]
    own_demand_factor: float  # set by a user's own process
    # The present state.
    cycle_start: float
    cycle_end: float
    period_end: float
    now: float
    level: Annotated[Floats, 3]
    active: int  # the store that takes output and serves customers
    overflows: bool  # under `owned_first`: the machine's present run has filled the owned store
    fault: int
    faulty_rate: int


class RateWriter:
    """Puts rates into a `System` record, and remembers the field that each came from."""

    def __init__(self, record: Any, rates: Rates) -> None:
        self.fields: dict[int, str] = {}
        self._record, self._assembler = record, Assembler(record, rates.reader)

    def add(
        self, rate: int, value: RateValue, field: str, allowed: tuple[float, float] = NOT_NEGATIVE
    ) -> None:
        self.fields[rate] = field
        self._assembler.add(rate, value, field, *allowed)

    def finish(self) -> None:
        self._assembler.finish()
        self._record["rates"] = max(self.fields) + 1
        self._record["has_cycle_rates"] = (self._record["depends_on"] == DependsOn.CYCLE).any()


def pack_system(s: Any, rates: Rates) -> RateWriter:
    """The rates that move goods. The writer takes those of money, and must then be finished."""
    reader, scenario, writer = rates.reader, rates.reader.scenario, RateWriter(s, rates)
    demand, supply = scenario.demand, scenario.supply
    s["period"], s["pattern_length"] = demand.period, len(demand.pattern)
    s["pattern"][: len(demand.pattern)] = demand.pattern
    s["has_rented"], s["backlogs"] = bool(scenario.rented), scenario.shortage.kind == "backlog"
    s["owned_first"] = bool(scenario.rented) and scenario.dispatch == "owned_first"
    s["names_a_store"] = bool(scenario.rented) and scenario.may_use("owned_stock", "rented_stock")
    s["fluid_demand"] = s["fluid_decay"] = True
    base, stock_effect = rates.demand_and_stock_effect
    writer.add(RateId.DEMAND, base, "demand.rate")
    writer.add(RateId.STOCK_EFFECT, stock_effect, "demand.stock_effect")
    writer.add(RateId.OUTPUT, rates.output, "supply.rate")
    writer.add(RateId.GOOD_SHARE, rates.good_share, "supply.good_share", _SHARE)
    if supply.opening_rate:
        writer.add(RateId.OPENING_OUTPUT, reader("supply.opening_rate"), "supply.opening_rate")
    writer.add(RateId.WAITING_SHARE, rates.waiting_share, "shortage.waiting_share", _SHARE)
    if isinstance(getattr(scenario.policy, "length", None), Formula):
        length = Rates(FieldReader(scenario, nominal=True)).at_order("policy.length")
        writer.add(RateId.CYCLE_LENGTH, length, "policy.length", (tol.TINY, tol.LARGEST_RATE))
    may_grow = ANY_SIGN if scenario.lifetimes == "fluid" else NOT_NEGATIVE
    for index, (name, store) in enumerate(zip(("owned", "rented"), scenario.stores, strict=False)):
        s["capacity"][index] = reader.number(reader(f"{name}.capacity")) if store.capacity else inf
        writer.add(RateId.OWNED_DECAY + index, rates.decay(name), f"{name}.decay_rate", may_grow)
    return writer


@inlined
def reset(s: System, lot: float, cycle_end: float) -> None:
    """Set the values that hold before the first order."""
    s.own_demand_factor = s.cells[Symbol.DEMAND_FACTOR] = s.cells[Symbol.PRICE_FACTOR] = 1.0
    s.cells[Symbol.LOT], s.period_end, s.now = lot, inf, 0.0
    s.overflows = False
    set_plan_figures(s, 1.0)  # a stand-in until the first plan, since a line may divide by them
    enter_cycle(s, 1, 0.0, cycle_end, cycle_end)


@inlined
def set_plan_figures(s: System, value: float) -> None:
    for cell in range(Symbol.PEAK_STOCK, Symbol.RUN_TIME + 1):
        s.cells[cell] = value


@inlined
def enter_cycle(s: System, number: int, start: float, end: float, stockout: float) -> None:
    s.cycle_start, s.cycle_end = start, end
    s.cells[Symbol.CYCLE], s.cells[Symbol.START], s.cells[Symbol.STOCKOUT] = number, start, stockout
    if s.has_cycle_rates:
        evaluate_cycle_rates(s)


@compiled
def evaluate_cycle_rates(s: System) -> None:
    """Evaluate the rates that hold through a cycle."""
    for rate in range(s.rates):
        if s.depends_on[rate] == DependsOn.CYCLE:
            value = s.cells[rate] = s.cells[evaluate(s, rate, 1, SwitchMode.FREE)]
            if not is_allowed(s, rate, value):
                fail_on_rate(s, rate, value)


@inlined
def enter_period(s: System) -> None:
    """Set the factor on demand that holds now."""
    factor = s.own_demand_factor
    if s.pattern_length:
        number = floor(s.now * tol.AFTER_PERIOD_START / s.period)
        factor *= s.pattern[number % s.pattern_length]
        s.period_end = (number + 1) * s.period
    s.cells[Symbol.DEMAND_FACTOR] = factor


@compiled
def fail_on_rate(s: System, rate: int, value: float) -> None:
    if not s.fault:
        s.fault = Fault.OVERFLOW if value > tol.LARGEST_RATE else Fault.NO_VALUE
        s.faulty_rate = rate


@inlined
def instant(s: System) -> float:
    """A time too short to matter, but longer than rounding. Rates are read this far ahead."""
    return tol.INSTANT_OF_TIME_SCALE * s.time_scale + tol.INSTANT_OF_CLOCK * s.now


@inlined
def set_node(s: System, node: int, x: float, owned: float, rented: float, backlog: float) -> None:
    """Write into one node of the rows the clocks x from now, and these levels."""
    cells = s.cells
    cells[RowId.CLOCK + node] = s.now + x
    cells[RowId.AGE + node] = (s.now - s.cycle_start) + x
    cells[RowId.WAIT + node] = (s.cycle_end - s.now) - x
    set_levels(s, node, owned, rented, backlog)


@inlined
def set_levels(s: System, node: int, owned: float, rented: float, backlog: float) -> None:
    cells = s.cells
    cells[RowId.OWNED + node], cells[RowId.RENTED + node] = owned, rented
    cells[RowId.BACKLOG + node], cells[RowId.HELD + node] = backlog, owned + rented
    cells[RowId.SHELF + node] = owned if s.active == OWNED else rented


@compiled
def rate_after(s: System, rate: int, x: float) -> float:
    """A rate x from now, at the present levels. The caller checks that it has a value."""
    if s.depends_on[rate] < DependsOn.TIME:
        return float(s.cells[rate])
    set_node(s, 0, x, s.level[OWNED], s.level[RENTED], s.level[BACKLOG])
    return float(s.cells[evaluate(s, rate, 1, SwitchMode.FREE)])


@compiled
def checked_rate(s: System, rate: int) -> float:
    """A rate now. As a cycle ends, that is its value just before the end."""
    ahead = instant(s)
    value = rate_after(s, rate, ahead if s.now + ahead < s.cycle_end else -ahead)
    if is_allowed(s, rate, value):
        return value
    fail_on_rate(s, rate, value)
    return 0.0


@inlined
def put_away(s: System, owned: float, rented: float, units: float) -> tuple[float, float]:
    """The levels once `units` are put away, the owned store first."""
    room = s.capacity[OWNED]
    if not s.has_rented or owned + units <= room:
        return owned + units, rented
    return room, rented + (owned + units - room)
