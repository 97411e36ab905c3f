"""Limits that a policy must respect: one formula held against another."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

from lotsim.errors import InputError
from lotsim.formulas import Formula, Node, parse
from lotsim.formulas.tree import CONSTANTS
from lotsim.search.figures import CHANCES, SHARES, measure_named, parse_measure

_MIRRORED = {"<=": ">=", ">=": "<=", "<": ">", ">": "<"}
# A figure with a setting, such as cvar:0.1, which is no name to the parser of formulas.
_WITH_SETTING = re.compile(
    r"(?<![\w.])(?P<section>(?:risk|operations)\.)?"
    r"(?P<figure>(?:mean-sd|[a-z_]+)\s*:\s*-?[\d.]+(?:e[-+]?\d+)?)",
    re.IGNORECASE,
)
_ROUNDING = 1e-12  # two sides that differ by less than this share are equal


@dataclass(frozen=True)
class Constraint:
    """`left relation right`. If one side is a number, it is the right."""

    left: Formula
    relation: str
    right: Formula

    def __post_init__(self) -> None:
        if (limit := self._limit) is None:
            return
        if not math.isfinite(limit):
            raise InputError(f"The limit in {self} must be a finite number.")
        self.check_share(SHARES)

    def check_share(self, shares: Collection[str]) -> None:
        """Refuse a limit outside 0..1, if it is on one of these figures."""
        if self._figure in shares and not 0 <= (self._limit or 0) <= 1:
            raise InputError(f"The limit in {self} must be a share from 0 to 1, such as 0.95.")

    def __str__(self) -> str:
        sides = (
            f"({side})" if side.tree.op in ("if", "and", "or", *_MIRRORED) else str(side)
            for side in (self.left, self.right)
        )
        return self.relation.join(sides)

    @property
    def at_most(self) -> bool:
        return self.relation.startswith("<")

    @property
    def names(self) -> frozenset[str]:
        return self.left.names | self.right.names

    @property
    def rarity(self) -> float:
        """The share of replications that decide whether it is met."""
        if self._figure in CHANCES and self._limit is not None and 0 <= self._limit <= 1:
            return min(self._limit, 1 - self._limit)
        measures = filter(None, map(measure_named, self.names))
        return min((measure.rarity for measure in measures), default=1.0)

    def slack(self, left: float, right: float) -> float:
        """The room left, as a share of the limit if that is a number; negative if it is broken."""
        room = right - left if self.at_most else left - right
        rounding = _ROUNDING * max(abs(left), abs(right))
        if abs(room) <= rounding:
            room = 0 if self.relation.endswith("=") else -max(rounding, 1e-300)
        return room / self.scale

    @property
    def scale(self) -> float:
        """The unit of `slack`."""
        return abs(self._limit or 1)

    @property
    def _limit(self) -> float | None:
        return self.right.tree.value if self.right.tree.op == "number" else None

    @property
    def _figure(self) -> str | None:
        """The measure that the left side is, if it is no more than that."""
        measure = measure_named(self.left.tree.name) if self.left.tree.op == "name" else None
        return measure.name if measure else None


def parse_constraints(
    specs: Iterable[str | Constraint], sums: bool = False, symbols: Collection[str] = ()
) -> tuple[Constraint, ...]:
    """Read `p_loss<=0.01`, `cvar:0.1>=0.5*mean`, `50<=lot<=W/2` and the like.

    `sums` allows `sum(...)`. `symbols` are the user's names, which hide a constant such as `pi`.
    """
    found: list[Constraint] = []
    for spec in [specs] if isinstance(specs, str) else specs:
        if isinstance(spec, Constraint):
            found.append(spec)
        elif isinstance(spec, str):
            found += _comparisons(_read(spec, sums, symbols), spec)
        else:
            raise InputError(f"A constraint is text, such as 'p_loss<=0.01', not {spec!r}.")
    return tuple(dict.fromkeys(found))


def _read(text: str, sums: bool, symbols: Collection[str]) -> Node:
    figures: dict[str, tuple[str, str]] = {}

    def stand_in(found: re.Match[str]) -> str:
        # Of the same length, so that a fault elsewhere in the text keeps its place.
        name = f"_{len(figures)}".ljust(len(found[0]), "_")
        figure = (found["section"] or "").lower() + str(parse_measure(found["figure"]))
        figures[name] = found[0], figure
        return name

    plain = _WITH_SETTING.sub(stand_in, text)
    known = None
    if hidden := CONSTANTS.keys() & set(symbols):
        known = set(re.findall(r"[^\W\d][\w.]*", plain)) - CONSTANTS.keys() | hidden
    try:
        tree = parse(plain, known, sums).tree
    except InputError as error:
        message = str(error)
        for name, (typed, _) in figures.items():
            message = message.replace(name, typed)
        raise InputError(f"Cannot read the constraint {text!r}. {message}") from None
    return _renamed(tree, {name: figure for name, (_, figure) in figures.items()})


def _renamed(node: Node, names: Mapping[str, str]) -> Node:
    args = tuple(_renamed(arg, names) for arg in node.args)
    return node._replace(args=args, name=names.get(node.name, node.name))


def _comparisons(tree: Node, text: str) -> Iterator[Constraint]:
    if tree.op == "and":
        for part in tree.args:
            yield from _comparisons(part, text)
    elif tree.op in _MIRRORED:
        left, right = map(Formula, tree.args)
        if left.names:
            yield Constraint(left, tree.op, right)
        elif right.names:
            yield Constraint(right, _MIRRORED[tree.op], left)
        else:
            raise InputError(f"The constraint {text!r} names no figure or symbol.")
    elif tree.op == "==":
        raise InputError(
            f"The constraint {text!r} asks for equality, which a search cannot hit. Give a narrow "
            "range, as in '99<=lot<=101', or make one symbol a formula of the others."
        )
    else:
        raise InputError(
            f"Cannot read the constraint {text!r}. Write a formula, <= or >=, and another, as in "
            "'p_loss<=0.01'. In a shell, put it in quotes."
        )
