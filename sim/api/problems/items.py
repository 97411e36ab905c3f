"""The best policy for several items. A policy names an item's own decision as `T.bolt`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from lotsim.api.problems.base import BuildTrial, EstimatesAtLevel, Solution, search_all_decisions
from lotsim.api.problems.single import SingleProblem
from lotsim.errors import InputError
from lotsim.execution import Executor, Inline
from lotsim.loading.bounds import schedule_decision, search_variables
from lotsim.loading.case import Case
from lotsim.loading.parts import item_entry
from lotsim.notes import Note, Weight
from lotsim.results.cases import value_of
from lotsim.results.run import Run
from lotsim.search.constraints import parse_constraints
from lotsim.search.figures import SHARES
from lotsim.search.holdout import HoldoutEstimates
from lotsim.search.items.holdout import ItemsHoldoutEstimates
from lotsim.search.items.limits import ItemsTrial, Limits, is_a_risk
from lotsim.search.items.members import Member, whole_space
from lotsim.search.items.run import ItemSearch
from lotsim.search.items.shared_decisions import Policy
from lotsim.search.space import Point, Variable
from lotsim.search.trials import ScenarioTrial, SharedSample
from lotsim.streams import Streams

# A judgement: with more, the general search is slow and may stop well short of the best policy.
MOST_DECISIONS_AT_ONCE = 12
_ITEM_SEARCH_KEYWORDS = {"objective", "constraints", "bounds", "search_reps"}


class ItemsProblem:
    def __init__(self, case: Case, asked: Iterable[str] = ()) -> None:
        parts, self._model = case.parts(), case.model
        self._varying = case.builder.item_symbols
        values = next(iter(parts.values())).values
        self.constraints = parse_constraints([*case.constraints, *asked], sums=True, symbols=values)
        symbols = frozenset().union(*(each.names for each in self.constraints)) & values.keys()
        self._items = {k: SingleProblem(x, self.constraints, symbols) for k, x in parts.items()}
        self._first = next(iter(self._items.values()))
        example = ScenarioTrial(case.example_scenario(), dict.fromkeys(symbols, 0.0))
        self._limits = Limits.of(self.constraints, example, self._varying)

    def trial(self, policy: Mapping[str, Any]) -> ItemsTrial:
        shared, own = dict[str, Any](), {name: dict[str, Any]() for name in self._items}
        for key, value in policy.items():
            if item_entry(self._model, key):
                symbol, _, item = key.partition(".")
                own[item][symbol] = value
            else:
                shared[key] = value
        return ItemsTrial([self._items[k].trial(shared | own[k]) for k in own], self._limits)

    def inputs(self, bounds: Mapping[str, Any]) -> tuple[tuple[Variable, ...], Point]:
        members, shared, start = self._members(bounds)
        search = ItemSearch(members, shared, self._limits, self._symbols, Inline(), None)
        return whole_space(shared, members).variables, search.flat(start)

    def solve(
        self,
        run: Run,
        asked: Mapping[str, Any],
        executor: Executor,
        build: BuildTrial | None = None,
    ) -> Solution:
        """Item by item where the goal is a sum over them; otherwise all the decisions at once."""
        if schedule_decision(self._first.case):
            raise InputError("A schedule's times can be searched for one item only.")
        members, shared, start = self._members(asked.get("bounds") or {})
        by_item = ItemSearch(members, shared, self._limits, self._symbols, executor, run.progress)
        reason = "fuzzy parameters tie the items" if build else self._why_not_separable(asked)
        if not reason and len(members) > 1:
            streams = Streams(run.seed, "search")
            sample = SharedSample(streams, 1, run.sampling, run.engine, run.control_variates)
            outcome = by_item.run(start, sample, asked.get("search_reps"))
            return outcome.policy, outcome
        variables = whole_space(shared, members).variables
        if len(variables) > MOST_DECISIONS_AT_ONCE and len(members) > 1:
            raise InputError(
                f"Since {reason}, all {len(variables):,} decisions must be searched at once, and "
                f"the limit for that is {MOST_DECISIONS_AT_ONCE}. Any number of items can be "
                "searched for mean profit, under limits on means and sums."
            )
        policy, outcome = search_all_decisions(
            build or self.trial,
            variables,
            by_item.flat(start),
            self.constraints,
            run,
            asked,
            executor,
        )
        if len(members) == 1:
            return policy, outcome
        text = f"Since {reason}, all the decisions were searched at once, and not item by item."
        note = Note(text, "searched_at_once", Weight.REMARK)
        return policy, replace(outcome, notes=(*outcome.notes, note))

    def holdout(
        self, policy: Mapping[str, Any], estimates: EstimatesAtLevel
    ) -> ItemsHoldoutEstimates:
        singles = dict(zip(self._items, self.trial(policy).items, strict=True))
        return ItemsHoldoutEstimates(next(iter(singles.values())), estimates, singles, self._limits)

    def notes(self, holdout: HoldoutEstimates) -> Iterator[Note]:
        """Whether a constraint is asked of each item or of their total."""
        assert isinstance(holdout, ItemsHoldoutEstimates)
        for constraint in self.constraints if len(self._items) > 1 else ():
            if constraint in self._limits.own:
                scope = f"each item. The tightest, shown here, is {holdout.tightest(constraint)}."
            elif constraint.left.tree.name in SHARES:
                scope = "all items together. To ask it of each, take the limit from a column."
            else:
                continue
            yield Note(f"{constraint} is asked of {scope}", "constraint_scope", Weight.REMARK)

    def _symbols(self, shared: Point) -> dict[str, float]:
        """The values of the symbols that the constraints on the total name."""
        values = self._first.case.with_values(shared).values
        return {name: values[name] for name in self._limits.total_names & self._first.symbols}

    def _why_not_separable(self, asked: Mapping[str, Any]) -> str | None:
        if (objective := str(asked.get("objective", "mean"))).strip().lower() != "mean":
            return f"{objective} is no sum over the items"
        if risks := list(filter(is_a_risk, self._limits.total_names - self._first.symbols)):
            return f"{min(risks)} is no sum over the items"
        if keywords := asked.keys() - _ITEM_SEARCH_KEYWORDS:
            return f"the search item by item takes no {min(keywords)}"
        return None

    def _members(
        self, bounds: Mapping[str, Any]
    ) -> tuple[list[Member], tuple[Variable, ...], Policy]:
        """Each item with its own variables, the shared variables, and the starting policy."""
        varying = self._varying
        common = {name: pair for name, pair in bounds.items() if not item_entry(self._model, name)}
        members, starts, shared = [], [], None
        for number, (item, problem) in enumerate(self._items.items()):
            own = {name: bounds[key] for name in varying if (key := f"{name}.{item}") in bounds}
            try:
                variables = search_variables(problem.case, common | own)
            except InputError as error:
                raise type(error)(f"Item {item}: {error}") from None
            mine = tuple(each for each in variables if each.name in varying)
            members.append(Member(item, number, problem.trial, mine))
            starts.append(_start(problem.case, mine))
            shared = shared or tuple(each for each in variables if each.name not in varying)
        return members, shared or (), Policy(_start(self._first.case, shared or ()), starts)


def _start(case: Case, variables: Iterable[Variable]) -> Point:
    return {variable.name: value_of(case, variable.name) or 0 for variable in variables}
