"""The value of a formula in long decimal arithmetic, where cancellation does no harm.

In floating point, (exp(x) - x - 1)/x^2 has no correct digit left at x = 1e-8.
"""

import math
import operator
from collections.abc import Callable, Mapping
from decimal import Context, Decimal, localcontext
from typing import Any

from lotsim.formulas.folding import folded
from lotsim.formulas.formula import Formula
from lotsim.formulas.tree import COMPARISONS, Node, number_node

# 100 digits leave a float's 16 after a fourth-order cancellation at x = 1e-20. The largest
# exponent is a float's, so that a formula overflows here where it does in a field.
_CONTEXT = Context(prec=100, Emax=308)
_SERIES_TERMS = 36  # of the sine or cosine: below 1, the next is under 1e-100


def _wave(x: Decimal, power: int) -> Decimal:
    """The sine (`power` 1) or cosine (0). Only near zero is its series what cancels."""
    if abs(x) > 1 or not x:
        return Decimal((math.cos, math.sin)[power](x))
    orders = range(power, 2 * _SERIES_TERMS, 2)
    return Decimal(sum((-1) ** (n // 2) * x**n / math.factorial(n) for n in orders))


_SMOOTH: dict[str, Callable[..., Decimal]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": lambda base, power: base**power if power else Decimal(1),
    "neg": operator.neg,
    "exp": Decimal.exp,
    "log": lambda x: x.ln() if x else 1 / x,
    "sqrt": Decimal.sqrt,
    "sin": lambda x: _wave(x, 1),
    "cos": lambda x: _wave(x, 0),
    "abs": abs,
    "min": min,
    "max": max,
}


class PreciseValues:
    """Evaluates formulas over `symbols`, each of which is a number or another formula."""

    def __init__(self, symbols: Mapping[str, Any]) -> None:
        self._symbols, self._known = symbols, dict[str, Decimal]()
        self.branches: list[bool] = []
        """The side taken at each comparison, abs, min and max. It tells the pieces apart."""

    def of(self, formula: Formula) -> float:
        """nan where it has none, as at 0/0 or an overflow."""
        try:
            with localcontext(_CONTEXT):
                value = float(self._value(formula.tree))
        except (ArithmeticError, ValueError):
            return math.nan
        return value if math.isfinite(value) else math.nan

    def _value(self, node: Node) -> Decimal:
        op, args = node.op, node.args
        if op == "number":
            return Decimal(repr(node.value))
        if op == "name":
            if node.name not in self._known:
                given = self._symbols[node.name]
                tree = given.tree if isinstance(given, Formula) else number_node(given)
                self._known[node.name] = self._value(tree)
            return self._known[node.name]
        if op == "if":
            return self._value(args[1 if self._value(args[0]) else 2])
        if op in ("and", "or"):
            return Decimal((all if op == "and" else any)(map(self._value, args)))
        operands = [self._value(arg) for arg in args]
        if op in _SMOOTH:
            value = _SMOOTH[op](*operands)
            if op in ("abs", "min", "max"):
                self.branches += [value == each for each in operands]
            return value
        # Comparisons, floor and ceil keep the tolerance that they have in a field.
        step = folded(Node(op, tuple(number_node(float(x)) for x in operands)), {}).value
        self.branches += [bool(step)] * (op in COMPARISONS)
        return Decimal(step)
