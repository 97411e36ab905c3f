"""Rates as data: a short program for each, run over all the nodes of a segment at once.

A new formula is new numbers in the record, so nothing is compiled for it. `assembler.py` writes the
programs. All values live in `cells`: scalars first, then *rows* with a cell for each node.

A test, min, max, abs or floor is a *switch*. Its side is decided as a segment begins and is then
held, which keeps the rate smooth. Its *gap*, such as x - y for x > y, is positive for as long as
that side is right, so the root of the gap ends the segment.
"""

from enum import IntEnum
from math import cos, exp, log, nan, sin, sqrt
from math import pow as power
from typing import Annotated

import numpy as np

from lotsim.array_types import Floats
from lotsim.formulas.tree import TIE
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Codes
from lotsim.kernel.rates.numerics import NODES

MAX_RATES, MAX_STEPS, MAX_SCALARS, MAX_STACK_DEPTH, MAX_SWITCHES = 65, 1024, 772, 64, 48


class RateId(IntEnum):
    """A rate's number is also the cell that holds its present value."""

    NOTHING = 0
    DEMAND = 1  # without the stock effect, and before `Symbol.DEMAND_FACTOR`
    STOCK_EFFECT = 2
    OUTPUT = 3
    OPENING_OUTPUT = 4
    OWNED_DECAY = 5
    RENTED_DECAY = 6
    WAITING_SHARE = 7
    CYCLE_LENGTH = 8
    UNIT_COST = 9
    PRICE = 10
    CREDIT_PERIOD = 11
    GOOD_SHARE = 12  # a machine's yield if that is a rate, and otherwise 1
    CHARGES = 13  # the first of them


class Symbol(IntEnum):
    """The cells of the names in formulas whose values hold through a cycle or a period."""

    CYCLE = MAX_RATES
    START = MAX_RATES + 1
    STOCKOUT = MAX_RATES + 2  # the cycle's age at the planned stock-out
    LOT = MAX_RATES + 3
    DEMAND_FACTOR = MAX_RATES + 4  # the pattern's factor on demand, times that of a user's process
    PRICE_FACTOR = MAX_RATES + 5
    # The figures of the cycle's plan, in the order of `PLAN_NAMES`.
    PEAK_STOCK = MAX_RATES + 6
    PEAK_BACKLOG = MAX_RATES + 7
    RUN_TIME = MAX_RATES + 8


def _row(number: int) -> int:
    return MAX_SCALARS + number * NODES


class RowId(IntEnum):
    """The first cell of each row."""

    # What a charge is counted on, per unit time.
    TIME = _row(0)
    MADE = _row(1)
    SOLD = _row(2)
    HELD = _row(3)  # both stores, with defective units
    SPOILED = _row(4)
    LOST = _row(5)
    REWORKED = _row(6)
    OWNED_HELD = _row(7)  # with defective units
    # Levels, in the order of OWNED, RENTED and BACKLOG. The last two bear charges as well.
    OWNED = _row(8)
    RENTED = _row(9)
    BACKLOG = _row(10)
    ORDERS = _row(11)  # only ever a lump
    # What else a formula may name.
    SHELF = _row(12)  # the store being sold from
    CLOCK = _row(13)
    AGE = _row(14)
    WAIT = _row(15)
    # Motion.
    GAIN = _row(16)  # this and the next two are working rows of the integrating factor
    FACTOR = _row(17)
    RUNNING = _row(18)
    DECAY = _row(19)  # two rows
    BASE_DEMAND = _row(21)
    WAITING_SHARE = _row(22)
    DEMANDED = _row(23)
    SURPLUS = _row(24)  # inflow less outflow: where its sign changes, a level turns
    GOOD_SHARE = _row(42)
    # Money.
    PRICE = _row(25)
    SALES = _row(26)
    LATE = _row(27)  # delayed receipts, and in the next row the cost of their goods
    LATE_COST = _row(28)
    BANKED = _row(29)  # this and the next two are as in `Balances`
    CHARGED = _row(30)
    AGED = _row(31)
    CASH = _row(32)
    WEIGHT = _row(33)  # of the quadrature
    DISCOUNT = _row(34)
    REMAINING = _row(35)  # the time to the segment's end, and in the next row its present value
    REMAINING_VALUE = _row(36)
    # Scratch.
    SAMPLES = _row(37)
    SERIES = _row(38)
    LEVEL_SERIES = _row(39)  # three rows
    STACK = _row(43)
    GAPS = _row(43 + MAX_STACK_DEPTH)


class DependsOn(IntEnum):
    """The fastest-changing thing that a rate depends on."""

    NOTHING = 0
    CYCLE = 1
    TIME = 2
    LEVEL = 3


class Op(IntEnum):
    ADD = 0
    SUBTRACT = 1
    MULTIPLY = 2
    DIVIDE = 3
    POWER = 4
    EXP = 5
    LOG = 6
    SQRT = 7
    SIN = 8
    COS = 9
    # Switches.
    ABOVE = 10
    AT_LEAST = 11
    EQUAL = 12
    MAX = 13
    MIN = 14
    ABS = 15
    FLOOR = 16
    # `a if test else b` is: the test, THEN, a, ELSE, b, PICK. The first two jump to `out`.
    THEN = 17
    ELSE = 18
    PICK = 19


class SwitchMode(IntEnum):
    """How switches are evaluated. Only `HELD` can serve more than one node."""

    FREE = 0  # take the side that the values give
    DECIDE = 1  # the same, and remember it
    HELD = 2  # take the remembered side, and write its gap


class Program:
    cells: Annotated[Floats, RowId.GAPS + MAX_SWITCHES * NODES]
    # For each rate.
    depends_on: Annotated[Codes, MAX_RATES]
    first_step: Annotated[Codes, MAX_RATES]
    end_step: Annotated[Codes, MAX_RATES]
    result: Annotated[Codes, MAX_RATES]
    least: Annotated[Floats, MAX_RATES]
    most: Annotated[Floats, MAX_RATES]
    # For each step: out = left op right.
    op: Annotated[Codes, MAX_STEPS]
    left: Annotated[Codes, MAX_STEPS]
    right: Annotated[Codes, MAX_STEPS]
    test: Annotated[Codes, MAX_STEPS]
    out: Annotated[Codes, MAX_STEPS]
    side: Annotated[Floats, MAX_STEPS]
    gaps: int  # rows written by the last run with held sides


@inlined
def stride(cell: int) -> int:
    """1 for a row, and 0 for a scalar, whose one cell serves every node."""
    return 1 if cell >= MAX_SCALARS else 0


@inlined
def is_allowed(s: Program, rate: int, value: float) -> bool:
    return bool(s.least[rate] <= value <= s.most[rate])


@compiled
def evaluate(s: Program, rate: int, nodes: int, sides: int) -> int:
    """Evaluate a rate on the first nodes of the rows. Returns the cell that holds the answer."""
    step, s.gaps = np.int64(s.first_step[rate]), 0
    while step < s.end_step[rate]:
        step = take_step(s, step, nodes, sides)
    return np.int64(s.result[rate])  # type: ignore[return-value]


@inlined
def take_step(s: Program, step: np.int64, nodes: int, sides: int) -> np.int64:
    """Returns the step to take next."""
    cells, op, left, right, out = s.cells, s.op[step], s.left[step], s.right[step], s.out[step]
    if op == Op.THEN or op == Op.ELSE:
        return np.int64(out) if (cells[left] == 0) == (op == Op.THEN) else step + 1
    left_by, right_by, is_row = stride(left), stride(right), stride(out)
    if op == Op.MULTIPLY:  # The commonest two have loops of their own, free of any test.
        for node in range(nodes if is_row else 1):
            cells[out + node] = cells[left + node * left_by] * cells[right + node * right_by]
    elif op <= Op.SUBTRACT:
        sign = 1.0 if op == Op.ADD else -1.0
        for node in range(nodes if is_row else 1):
            cells[out + node] = cells[left + node * left_by] + sign * cells[right + node * right_by]
    elif op < Op.ABOVE:
        for node in range(nodes if is_row else 1):
            x, y = cells[left + node * left_by], cells[right + node * right_by]
            cells[out + node] = _smooth(op, x, y)
    else:
        _switch(s, step, nodes if is_row else 1, sides if is_row else SwitchMode.FREE)
    return step + 1


@inlined
def _smooth(op: int, x: float, y: float) -> float:
    if op == Op.DIVIDE:
        return x / y
    if op == Op.POWER:
        return x * x if y == 2 else x * x * x if y == 3 else power(x, y)
    if op == Op.EXP:
        return exp(x)
    if op == Op.LOG:
        return log(x)
    if op == Op.SQRT:
        return sqrt(x)
    return sin(x) if op == Op.SIN else cos(x)


@compiled
def _switch(s: Program, step: np.int64, nodes: int, sides: int) -> None:
    cells, op, left, right, out = s.cells, s.op[step], s.left[step], s.right[step], s.out[step]
    if op == Op.PICK:
        side = cells[s.test[step]]
    elif sides == SwitchMode.HELD:
        side = s.side[step]
    elif stride(out):
        side = _side_of(op, cells[left], cells[right])
    else:
        side = side_with_ties(op, cells[left], cells[right])
    if sides == SwitchMode.DECIDE:
        s.side[step] = side
    has_gap = sides == SwitchMode.HELD and op != Op.PICK and op != Op.EQUAL
    for node in range(nodes):
        x, y = cells[left + node * stride(left)], cells[right + node * stride(right)]
        cells[out + node] = on_side(op, side, x, y)
        if has_gap:
            gap = (x - side) * (side + 1 - x) if op == Op.FLOOR else x - y if side else y - x
            cells[RowId.GAPS + s.gaps * NODES + node] = gap
    s.gaps += has_gap


@inlined
def _side_of(op: int, x: float, y: float) -> float:
    if x != x or y != y:
        return nan
    if op == Op.FLOOR:
        return float(np.floor(x))
    if x == y:
        return 0.0 if op == Op.ABOVE else 1.0
    return 1.0 if x > y and op != Op.EQUAL else 0.0


@inlined
def side_with_ties(op: int, x: float, y: float) -> float:
    """For values that hold through a cycle, where a near tie counts as a tie.

    A test on time or stock needs no such allowance: it turns at its exact root.
    """
    if op == Op.FLOOR:
        x += TIE
    elif op <= Op.EQUAL and abs(x - y) <= TIE * min(abs(x), abs(y)):
        x = y
    return _side_of(op, x, y)


@inlined
def on_side(op: int, side: float, x: float, y: float) -> float:
    if op <= Op.EQUAL or op == Op.FLOOR or side != side:
        return side
    if op == Op.ABS:
        return x if side else -x
    return x if (side != 0) != (op == Op.MIN) else y
