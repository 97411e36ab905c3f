"""Notes on what a user stated and the system cannot use: fields, parameters and decisions."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Protocol

from lotsim.errors import InfeasibleError
from lotsim.loading.builder import ScenarioBuilder
from lotsim.loading.catalog import GALLERY
from lotsim.loading.derived import with_dependents
from lotsim.loading.model import Model, Parameter
from lotsim.loading.parts import FUZZY, SCALE
from lotsim.loading.settings import NOISE_FIELDS, UNCERTAIN
from lotsim.loading.template import words_in
from lotsim.notes import Note, Weight
from lotsim.scenario import Scenario
from lotsim.scenario.effects import IdleField, idle_fields
from lotsim.scenario.possibilities import Possibilities, overlap


class CaseLike(Protocol):
    """The part of `Case` that is used here. That class imports this module."""

    @property
    def model(self) -> Model: ...
    @property
    def symbols(self) -> Mapping[str, Any]: ...
    @property
    def settings(self) -> Mapping[str, Any]: ...
    @property
    def builder(self) -> ScenarioBuilder: ...
    @property
    def multivalued(self) -> list[str]: ...
    @property
    def nominal(self) -> "CaseLike": ...
    @property
    def scenario(self) -> Scenario: ...


def idle_notes(case: CaseLike) -> list[Note]:
    """A caution for what can act under no policy, and a remark for what cannot under this one.

    Both hold for every item, and for every value of a fuzzy or uncertain parameter.
    """
    try:
        inputs = _Inputs(case)
    except InfeasibleError:
        return []
    model = case.model
    decisions = [each.name for each in model.decisions]
    searched = [*decisions, *(each.name for each in model.parameters if each.decidable)]
    always = inputs.idle(searched)
    notes = [
        Note(text, "unused_field", Weight.CAUTION) for text in inputs.sentences(always, decisions)
    ]
    now = [field for field in inputs.idle(()) if field.path not in {x.path for x in always}]
    return notes + [
        Note(f"At this policy, {text}", "unused_at_policy", Weight.REMARK)
        for text in inputs.sentences(now, ())
    ]


class _Inputs:
    """Who stated each field of a case, and under which name."""

    def __init__(self, case: CaseLike) -> None:
        self.case, self.model = case, case.model
        self.scenario, self.builder = case.nominal.scenario, case.nominal.builder
        # A shipped file wires up fields for all its modes, and the user stated none of them.
        name = case.model.name
        is_of_gallery = name in GALLERY and GALLERY[name].fields == case.model.fields
        self.is_own_file = not (case.model.is_built_in or is_of_gallery)

    def idle(self, varied: Iterable[str]) -> list[IdleField]:
        """The fields that are idle whatever the values of these symbols."""
        unsettled = self._fields_of([*varied, *self.case.multivalued])
        unsettled += [name for name in self.case.multivalued if "." in name]
        has_items = bool(self.model.items) or self.model.is_an_item
        return idle_fields(Possibilities(self.scenario, unsettled, has_items))

    def sentences(self, idle: list[IdleField], decisions: Collection[str]) -> Iterator[str]:
        """One for each reason."""
        if not idle:
            return
        symbols = self._reaching_only(idle, [*decisions, *self._stated_parameters])
        for reason in dict.fromkeys(field.reason for field in idle):
            fields = [field for field in idle if field.reason == reason]
            named = [pair for field in fields for pair in self._names(field, symbols, decisions)]
            if not named:
                continue
            labels = [path if name == path else f"{name} ({path})" for name, path in named]
            text = f"{_listed(labels)} {'have' if labels[1:] else 'has'} no effect: {reason}."
            if any(field.moves_sample and field.is_stated for field in fields):
                text += " A change there can at most give another sample of the same system."
            if chosen := list(dict.fromkeys(name for name, _ in named if name in decisions)):
                text += f" A search over {_listed(chosen)} is meaningless."
            yield text

    def _names(
        self, field: IdleField, symbols: Mapping[str, list[str]], decisions: Collection[str]
    ) -> list[tuple[str, str]]:
        """The user's names for an idle field or for what it holds, each with its dotted path."""
        named = [
            (name, path)
            for name, paths in symbols.items()
            for path in paths
            if overlap(path, field.path)
            and (field.is_stated or name in decisions or self._is_chosen_word(name))
        ]
        if not field.is_stated:
            return named
        for name, path in self._set_fields:
            inner = max(path, field.path, key=len)
            if overlap(path, field.path) and all(inner != known for _, known in named):
                named.append((name if inner == path else inner, inner))
        if self.is_own_file and all(path != field.path for _, path in named):
            named.insert(0, (field.path, field.path))
        return named

    def _reaching_only(self, idle: list[IdleField], names: list[str]) -> dict[str, list[str]]:
        """Those of these symbols that do nothing but set idle fields, with their fields."""
        if self.scenario.own:  # A process may read any symbol.
            return {}
        read_elsewhere = words_in(self.model.constraints).union(
            *(decision.bound_by for decision in self.model.decisions)
        )
        within = tuple(f"{field.path}." for field in idle)
        return {
            name: paths
            for name in names
            if (paths := self._fields_of([name]))
            and all(f"{path}.".startswith(within) for path in paths)
            and read_elsewhere.isdisjoint(with_dependents([name], self.builder.formulas))
        }

    def _fields_of(self, names: list[str]) -> list[str]:
        reached = with_dependents(names, self.builder.formulas)
        by_formula = [
            field.path.rpartition(".fields.")[2]  # A draw's formula stands under its target.
            for field in self.builder.template.formula_fields
            if not reached.isdisjoint(field.formula.names)
        ]
        return list(dict.fromkeys([*by_formula, *_chosen_by(self.model.fields, names)]))

    @cached_property
    def _set_fields(self) -> list[tuple[str, str]]:
        """Each setting by its name, and the field that it sets or draws."""
        names = (name.removeprefix(UNCERTAIN) for name in self.case.nominal.settings)
        return [(x, NOISE_FIELDS.get(x, x)) for x in names if x not in self.model.symbols]

    @cached_property
    def _stated_parameters(self) -> list[str]:
        public = (p for p in self.model.parameters if not (p.is_field or p.is_private))
        return [p.name for p in public if self.is_own_file or self._is_set(p)]

    def _is_set(self, parameter: Parameter) -> bool:
        name, presets = parameter.name, self.model.presets.values()
        usual = [parameter.default, *(x.parameters[name] for x in presets if name in x.parameters)]
        return self.case.symbols[name] not in usual or any(
            key in (UNCERTAIN + name, FUZZY + name, SCALE + name)
            or (parameter.per_item and key.startswith(f"{name}."))
            for key in self.case.settings
        )

    def _is_chosen_word(self, name: str) -> bool:
        """A word that the user chose counts even if it gives a field its default."""
        entry = self.model.named[name]
        return isinstance(entry, Parameter) and not entry.is_number and self._is_set(entry)


def _chosen_by(data: object, names: Collection[str], place: str = "") -> Iterator[str]:
    """The fields that hold `{ by = NAME, ... }` for one of these names."""
    if isinstance(data, list):
        data = dict(enumerate(data))
    if not isinstance(data, Mapping):
        return
    is_choice = isinstance(data.get("by"), str)
    if is_choice and data["by"] in names:
        yield place.removesuffix(".")
    for key, part in data.items():
        yield from _chosen_by(part, names, place if is_choice else f"{place}{key}.")


def _listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if names[1:] else names[0]
