"""Constraints on several items: which hold for each one, and which for their totals.

Outside `sum(...)`, a line or a figure of risk or service is that of the total. A constraint that
names something which only an item has, such as its lot or a column, holds for each item instead.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple, Self

import numpy as np

from lotsim.array_types import Floats
from lotsim.errors import InputError
from lotsim.estimation.point import point_means
from lotsim.estimation.shares import SERVICE_RATIOS
from lotsim.estimation.totals import added
from lotsim.formulas import Formula, Node
from lotsim.layout import Layout, layout_of
from lotsim.scenario import Scenario
from lotsim.search.constraints import Constraint
from lotsim.search.figures import bare, check_names, figures_of, is_simulated, measure_named
from lotsim.search.trials import ScenarioTrial, SharedSample

_TERM = "sum "  # with a number, the name of a sum's value. No formula can hold such a name.
# As shares of a limit: the rounding in a sum that <= forgives, and the gap that < demands.
_ROUNDING, _STRICTLY = 5e-13, 1e-9
_OF_MEANS = ("mean", "peak_cash_need", "drawdown", "p_ruin", *SERVICE_RATIOS)


class Part(NamedTuple):
    """One item's part in a policy."""

    figures: Floats
    """The means of its window block's columns, profit first; then the term of each sum."""
    sides: list[tuple[float, float]]
    """Of each constraint that holds for every item."""
    rows: Floats


@dataclass(frozen=True)
class Limits:
    constraints: tuple[Constraint, ...]
    own: tuple[Constraint, ...]
    """Those that hold for each item."""
    joint: Mapping[Constraint, tuple[Formula, Formula]]
    """The others, and their sides with a name in place of each sum."""
    terms: Mapping[str, Formula]
    """What the sum of each such name adds up."""
    layout: Layout

    @classmethod
    def of(
        cls, constraints: Sequence[Constraint], item: ScenarioTrial, varying: Collection[str]
    ) -> Self:
        """`item` is any one of them, and `varying` are the symbols in which items may differ."""
        own, joint, terms = [], {}, dict[Formula, str]()
        for each in constraints:
            check_names(each.names, item.scenario, item.symbols)
            left, right = (Formula(_named(side.tree, terms)) for side in (each.left, each.right))
            names = left.names | right.names
            sums = {name for name in names if name.startswith(_TERM)}
            of_an_item = sorted(
                name
                for name in names - sums
                if name in varying
                or not (name in item.symbols or is_simulated(name, item.scenario))
            )
            if of_an_item and sums:
                raise InputError(
                    f"In the constraint {each}, {of_an_item[0]} differs from item to item, so it "
                    "must stand inside sum(...)."
                )
            if of_an_item:
                own.append(each)
            else:
                joint[each] = left, right
        named = {name: term for term, name in terms.items()}
        layout = Layout(layout_of(item.scenario).lines)
        return cls(tuple(constraints), tuple(own), joint, named, layout)

    @cached_property
    def total_names(self) -> frozenset[str]:
        """The figures and shared symbols that stand outside the sums of joint constraints."""
        names = (name for sides in self.joint.values() for side in sides for name in side.names)
        return frozenset(names) - self.terms.keys()

    @cached_property
    def _item_names(self) -> frozenset[str]:
        named = [each.names for each in self.own] + [each.names for each in self.terms.values()]
        return frozenset().union(*named)

    def with_named_sums(self, formula: Formula) -> Formula:
        return Formula(_named(formula.tree, {term: name for name, term in self.terms.items()}))

    def part(self, number: int, item: ScenarioTrial, sample: SharedSample) -> Part:
        """Simulate the item of this number, on its own streams."""
        scenario, layout = item.scenario, layout_of(item.scenario)
        rows = replace(sample, streams=replace(sample.streams, item=number)).rows(scenario)
        values = figures_of(self._item_names - item.symbols.keys(), scenario, rows, layout)
        values |= item.symbols
        means = point_means(rows, layout, sample.control_variates)
        terms = [term.evaluate(values) for term in self.terms.values()]
        figures = np.array([*(means[name] for name in layout.names), *terms])
        sides = [(each.left.evaluate(values), each.right.evaluate(values)) for each in self.own]
        if not (np.isfinite(figures).all() and np.isfinite(sides).all()):
            raise InputError("Its profit, or a side of a constraint, is not a finite number.")
        return Part(figures, sides, rows[:, : len(layout.names)])

    def own_slacks(self, part: Part) -> list[float]:
        return [each.slack(*sides) for each, sides in zip(self.own, part.sides, strict=True)]

    def values(self, totals: Floats, symbols: Mapping[str, float]) -> dict[str, float]:
        """The names in joint constraints that follow from the sum of the items' figures."""
        known = dict(zip((*self.layout.names, *self.terms), totals.tolist(), strict=True))
        known |= {
            name: each.of(totals[each.part], totals[each.whole])
            for name, each in SERVICE_RATIOS.items()
        }
        known = {"cost": -known["profit"], "mean": known["profit"]} | known
        names = (*self.total_names, *self.terms)
        return {name: known[bare(name)] for name in names if bare(name) in known} | {**symbols}

    def ordered_sides(
        self, symbols: Mapping[str, float], margins: Floats, totals: Floats
    ) -> tuple[Floats, Floats]:
        """Of each joint constraint, the side that must be the lesser, and the other.

        `margins` are the slacks that they must have to spare.
        """
        values = self.values(totals, symbols)
        pairs = [
            [side.evaluate(values) for side in (sides if each.at_most else sides[::-1])]
            for each, sides in self.joint.items()
        ]
        lesser, greater = np.reshape(pairs, (-1, 2)).T
        grace = np.array([_ROUNDING if "=" in each.relation else -_STRICTLY for each in self.joint])
        spare = margins * [each.scale for each in self.joint]
        return lesser, greater + grace * np.abs(greater) - spare


@dataclass(frozen=True)
class ItemsTrial:
    """A policy for all the items, as a trial of the general search."""

    items: Sequence[ScenarioTrial]
    limits: Limits

    @property
    def scenarios(self) -> Sequence[Scenario]:
        return [item.scenario for item in self.items]

    def figures(self, formulas: Sequence[Formula], sample: SharedSample) -> Sequence[float]:
        """The objective; then, unless it is asked alone, the sides of the limits' constraints."""
        parts, objective = self._parts(sample), formulas[0].tree.name
        risks = dict(_risks([objective], self.items[0].scenario, parts, self.limits.layout))
        return [risks[objective], *(self._sides(parts) if formulas[1:] else ())]

    def sides(self, sample: SharedSample) -> list[float]:
        """Left and right of each constraint. One on single items has those of the tightest."""
        return self._sides(self._parts(sample))

    def slacks(self, sample: SharedSample) -> Floats:
        """Those of the joint constraints, and then those of each item's own."""
        limits, parts = self.limits, self._parts(sample)
        sides = dict(zip(limits.constraints, np.reshape(self._sides(parts), (-1, 2)), strict=True))
        own = (slack for part in parts for slack in limits.own_slacks(part))
        return np.array([*(each.slack(*sides[each]) for each in limits.joint), *own])

    def _parts(self, sample: SharedSample) -> list[Part]:
        return [self.limits.part(number, item, sample) for number, item in enumerate(self.items)]

    def _sides(self, parts: Sequence[Part]) -> list[float]:
        limits, first = self.limits, self.items[0]
        values = limits.values(np.sum([part.figures for part in parts], axis=0), first.symbols)
        if others := limits.total_names - values.keys():
            values.update(_risks(others, first.scenario, parts, limits.layout))
        sides = {
            each: (left.evaluate(values), right.evaluate(values))
            for each, (left, right) in limits.joint.items()
        }
        for place, each in enumerate(limits.own):
            pairs = [part.sides[place] for part in parts]
            sides[each] = pairs[int(np.argmin([each.slack(*pair) for pair in pairs]))]
        return [side for each in limits.constraints for side in sides[each]]


def is_a_risk(name: str) -> bool:
    """Whether a figure of the total depends on how the items vary together."""
    measure = measure_named(name)
    return measure is not None and measure.name not in _OF_MEANS


def _risks(
    names: Collection[str], scenario: Scenario, parts: Sequence[Part], layout: Layout
) -> Iterator[tuple[str, float]]:
    rows = reduce(added, (part.rows for part in parts))
    profit = float(sum(part.figures[0] for part in parts))
    # The mean of these rows is not the ledger's, which has control variates and long-run ratios.
    shift = profit - float(rows[:, 0].mean())
    for name, value in figures_of(names, scenario, rows, layout).items():
        measure = measure_named(name)
        kind = measure.name if measure else None
        yield name, profit if kind == "mean" else value + shift * (kind == "mean-sd")


def _named(node: Node, terms: dict[Formula, str]) -> Node:
    if node.op == "sum":
        return Node("name", name=terms.setdefault(Formula(node.args[0]), f"{_TERM}{len(terms)}"))
    return node._replace(args=tuple(_named(arg, terms) for arg in node.args))
