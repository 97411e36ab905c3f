"""Uncertain parameters: where their draws go in the record, and the draws themselves."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from lotsim.array_types import Floats, Integers
from lotsim.errors import InfeasibleError, InputError, unknown_name
from lotsim.formulas import Formula, Node, parse
from lotsim.scenario import Scenario
from lotsim.scenario.drawn_horizon import is_shared, sets_horizon
from lotsim.scenario.rates import running_names
from lotsim.streams import Source, Streams

_SIGNED = ("growth", "slope", "curvature", "inflation", "discount_rate", "decay_rate")
_SCALED = parse("factor*draw")
# A value that depends on draws is packed as a multiple of this placeholder. `find_slots` then
# searches the record for those, to learn which words each replication must overwrite.
_PLACEHOLDER = -(2.0**1010)


class FieldReader:
    """Reads a scenario's fields for packing. An uncertain one comes as a formula of its draws."""

    def __init__(self, scenario: Scenario, nominal: bool = False) -> None:
        self.scenario = scenario
        self._draws = {} if nominal else {f"draw {i}": x for i, x in enumerate(scenario.uncertain)}
        self._fields: dict[str, float | Formula] = {}
        self._unread: set[str] = set()
        self._placed: list[Formula] = []
        self.slots: Integers = np.empty(0, dtype=np.int64)
        self.has_draws = bool(self._draws)
        own = {key: Formula(Node("name", name=key)) for key in self._draws}
        named = {draw.name: own[key] for key, draw in self._draws.items() if draw.name}
        for key, draw in self._draws.items():
            for path, effect in draw.fields.items():
                if not sets_horizon(path):
                    self._set(path, effect, own[key], named)

    def __call__(self, path: str) -> float | Formula:
        """A field's value. One that the scenario does not have is zero."""
        if path in self._fields:
            self._unread.discard(path)
            return self._fields[path]
        value: Any = self.scenario
        for name in path.split("."):
            if type(value) is tuple:
                value = value[int(name)]
            elif value is not None:
                value = (value if type(value) is dict else vars(value)).get(name)
        return value or 0.0

    def is_drawn(self, names: frozenset[str]) -> bool:
        return bool(names) and names <= self._draws.keys()

    def number(self, value: float | Formula) -> float:
        """What to pack for a value that holds through a replication."""
        if not isinstance(value, Formula):
            return value
        self._placed.append(value)
        return _PLACEHOLDER * len(self._placed)

    def fill(self, record: Any, **paths: str) -> None:
        for name, path in paths.items():
            record[name] = self.number(self(path))

    def find_slots(self, words: Floats) -> None:
        """Call this once all is packed."""
        for path in sorted(self._unread):
            raise InputError(
                f"{path} cannot be uncertain. Rates, costs, prices and capacities can; "
                "the policy, and distributions other than the horizon's, cannot."
            )
        if self._placed:
            placeholders = _PLACEHOLDER * np.arange(1, len(self._placed) + 1)
            self.slots = np.flatnonzero(np.isin(words, placeholders))
            self._placed = [
                self._placed[round(words[slot] / _PLACEHOLDER) - 1] for slot in self.slots
            ]

    def values(self, streams: Streams, first: int, count: int) -> Floats:
        """The values to write into `slots`, by replication and slot."""
        places = enumerate(self._draws)
        draws = {key: drawn(self.scenario, place, streams, first, count) for place, key in places}
        for path, actual in self._fields.items():
            if isinstance(actual, Formula) and self.is_drawn(actual.names):
                _check_drawn(path, actual.evaluate(draws), first)
        values = np.empty((count, len(self._placed)))
        for place, formula in enumerate(self._placed):
            values[:, place] = formula.evaluate(draws)
        return values

    def _set(self, path: str, effect: Any, draw: Formula, named: dict[str, Formula]) -> None:
        reduce(_known_child, path.split("."), self.scenario)
        if isinstance(effect, Formula):
            known = [*named, *running_names(path)]
            for name in sorted(effect.names.difference(known)):
                raise InputError(f"uncertain: {path}: {unknown_name('name', name, known)}")
            actual = effect.bind(named)
        elif effect < 0 and not _is_signed(path):
            raise InputError(f"uncertain: {path} cannot be negative, and its factor is {effect:g}.")
        else:
            actual = _SCALED.bind({"factor": effect, "draw": draw})
        if self._fields.setdefault(path, actual) != actual:
            raise InputError("uncertain: two quantities set the same field.")
        self._unread.add(path)


def drawn(scenario: Scenario, place: int, streams: Streams, first: int, count: int) -> Floats:
    """One uncertain quantity's value in each replication from `first`."""
    own = replace(streams, item=0) if is_shared(scenario, place) else streams
    shares = own.uniforms(Source.PARAMETERS, first, count, place)
    return scenario.uncertain[place].distribution.quantile(shares)


def _is_signed(path: str) -> bool:
    return path.startswith("lines.") or path.rpartition(".")[2] in (*_SIGNED, "power")


def _check_drawn(path: str, values: Floats, first: int) -> None:
    # Demand below zero counts as none.
    least = -np.inf if _is_signed(path) or path == "demand.rate" else 0.0
    most = 1.0 if path.endswith("_share") and path != "economics.salvage_share" else np.inf
    for place in np.flatnonzero(~(np.isfinite(values) & (least <= values) & (values <= most)))[:1]:
        raise InfeasibleError(
            f"A draw puts a field out of its range: {path} is {values[place]:g} in replication "
            f"{first + place}. Use a narrower distribution."
        )


def _known_child(parent: Any, name: str) -> Any:
    if isinstance(parent, tuple):
        parent = {str(index): item for index, item in enumerate(parent)}
    names = parent if isinstance(parent, dict) else getattr(parent, "__dict__", {})
    if name not in names:
        raise unknown_name("part of an uncertain field", name, names)
    return names[name]
