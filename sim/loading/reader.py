"""From a scenario file, or the same data, to a model."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from lotsim.errors import InputError
from lotsim.formulas import Formula, is_name
from lotsim.loading.closed_form import read_closed_form
from lotsim.loading.decisions import (
    check_order,
    describe_number,
    policy_decisions,
    policy_number_names,
    read_decision,
    start_of,
    stated_range,
    with_named_bounds,
)
from lotsim.loading.derived import in_dependency_order, with_derived
from lotsim.loading.fits import read_fits
from lotsim.loading.items_table import ItemTable, read_items
from lotsim.loading.model import Decision, Model, Parameter, Preset, RequiredCondition
from lotsim.loading.name_usage import name_usage
from lotsim.loading.published_table import rows_from_table
from lotsim.loading.template import ScenarioTemplate, read_formula, with_choices_made
from lotsim.notes import Note
from lotsim.scenario import Scenario
from lotsim.scenario.document import (
    SCENARIO_FORMAT,
    DecisionEntry,
    DecisionRange,
    Heading,
    ParameterEntry,
    split_document,
)
from lotsim.scenario.fields import as_data, describe_field, numbers_in, with_changes
from lotsim.scenario.policies import SCHEDULE_FIELDS
from lotsim.scenario.running import RUNNING_NAMES
from lotsim.scenario.toml_reader import adopt_time_unit, read_document

MAX_SYMBOLS = 1000  # far beyond any paper's model; it bounds the time that loading can take
# Keys whose text is no formula, so that its words do not count as names in use.
_PROSE = ("name", "description", "citation", "time_unit", "notes", "items", "published", "inputs")


def model_from_file(path: str | Path, package: str | None = None) -> Model:
    """Errors begin with the file's name. `package` holds a built-in model's Python."""
    document, files = read_document(path)
    try:
        document = {"name": Path(path).stem} | document
        if isinstance(table := document.get("published"), str):
            files += (Path(path).parent / table,)
            bare = _model(document | {"published": []}, Path(path).parent, package)
            names, lines = bare.named, bare.fields.get("lines", ())
            decided = [name for name, entry in names.items() if isinstance(entry, Decision)]
            document["published"] = rows_from_table(files[-1], names, decided, lines)
        model = _model(document, Path(path).parent, package)
    except InputError as error:
        gap = "\n" if "\n" in str(error) else " "
        raise InputError(f"{path}:{gap}{error}") from None
    return replace(model, path=os.fspath(path), files=(*files, *model.files))


def model_from_document(document: Mapping[str, Any]) -> Model:
    """The model that `Model.document`, or a file's data as nested dictionaries, states."""
    return _model({"name": "scenario", **document}, Path(), None)


def model_from_scenario(
    scenario: Scenario, decisions: Mapping[str, DecisionRange] | None = None
) -> Model:
    stated = {name: as_data(decision) for name, decision in (decisions or {}).items()}
    return model_from_document(
        {"format": SCENARIO_FORMAT, **as_data(scenario), "decisions": stated}
    )


def with_fit(model: Model, fragment: Mapping[str, Any]) -> Model:
    """The model with a fragment's `inputs` and notes, as if it included them."""
    stated = {key: part for key, part in fragment.items() if key != "horizon"}
    heading, _ = split_document(stated)
    if model.time_unit:
        adopt_time_unit({"time_unit": model.time_unit}, heading.time_unit, "The model and the fit")
    notes = tuple(dict.fromkeys((*model.file_notes, *map(Note, heading.notes))))
    added = {
        "inputs": {**model.document.get("inputs", {}), **stated.get("inputs", {})},
        "notes": list(map(str, notes)),
    }
    document = {**model.document, **{key: part for key, part in added.items() if part}}
    fits = {**model.fits, **read_fits(heading.inputs)}
    return replace(model, document=document, fits=fits, file_notes=notes)


def _model(document: dict[str, Any], folder: Path, package: str | None) -> Model:
    heading, fields = split_document(document)
    entries, items = dict(heading.parameters), None
    if heading.items is not None:
        parts = {key: part for key, part in document.items() if key not in _PROSE}
        items = read_items(heading.items, folder, name_usage(heading, fields, parts))
        document = document | {"items": items.as_data()}
        for name, value in items.row(0).items():
            entry = entries.get(name, ParameterEntry(value=0))
            if name not in heading.decisions:
                entries[name] = entry.model_copy(update={"value": value})
    if len(entries) + len(heading.decisions) > MAX_SYMBOLS:
        raise InputError(f"A file may have at most {MAX_SYMBOLS:,} parameters and decisions.")
    decided = heading.decisions
    if not decided:
        decided = _policy_decisions(entries, fields, items)
        entries = {name: entry for name, entry in entries.items() if name not in decided}
    columns = items.columns if items else {}
    if shared := [name for name in columns if name in decided and not decided[name].per_item]:
        raise InputError(
            f"decisions.{shared[0]} is a column of the items, so give it per_item = true."
        )
    system = _DefaultSystem(entries, decided, fields)
    _check_fits_json(document)
    parameters = (replace(each, per_item=each.name in columns) for each in system.parameters)
    numbers = () if package else tuple(system.field_parameters())
    known = [*system.known, *(each.name for each in numbers)]
    return Model(
        name=heading.name,
        title=heading.description,
        citation=heading.citation,
        time_unit=heading.time_unit,
        document=document,
        fields=fields,
        parameters=(*parameters, *numbers),
        decisions=tuple(system.decisions()),
        requirements=tuple(_requirements(heading, system.known)),
        constraints=heading.constraints,
        presets={name: Preset(p.meaning, p.set, p.policy) for name, p in heading.presets.items()},
        published=heading.published,
        closed_form=read_closed_form(heading.closed_form, known),
        file_notes=tuple(map(Note, heading.notes)),
        fuzzy={name: entry.fuzzy for name, entry in entries.items() if entry.fuzzy},
        fits=read_fits(heading.inputs),
        items=items,
        files=(Path(items.path),) if items and items.path else (),
        package=package,
    )


def _policy_decisions(
    entries: Mapping[str, ParameterEntry], fields: Mapping[str, Any], items: ItemTable | None
) -> dict[str, DecisionEntry]:
    """With items, each has its own, unless the file gives them one parameter to share."""
    own = [name for name in policy_number_names(fields) if name not in entries]
    system = _DefaultSystem(
        entries, {name: DecisionEntry(field=f"policy.{name}") for name in own}, fields
    )
    as_stated = ScenarioTemplate(system.fields, system.known)
    decided = policy_decisions(system.scenario, as_stated, entries)
    if items is None:
        return decided
    return {
        name: entry.model_copy(update={"per_item": name not in entries or name in items.columns})
        for name, entry in decided.items()
    }


class _DefaultSystem:
    """A file's symbols, and its scenario at their default values."""

    def __init__(
        self,
        parameters: Mapping[str, ParameterEntry],
        decided: Mapping[str, DecisionEntry],
        fields: Mapping[str, Any],
    ) -> None:
        self.decided = decided
        for name in parameters.keys() & decided.keys():
            raise InputError(f"{name} is both a parameter and a decision. Remove one.")
        self.known = [*(name for name, entry in parameters.items() if not entry.choices), *decided]
        self.parameters = [self._parameter(name, entry) for name, entry in parameters.items()]
        words = {p.name: str(p.default) for p in self.parameters if p.choices}
        self.fields = with_choices_made(fields, words)
        self.starts = {name: self._start(name, entry) for name, entry in decided.items()}
        defaults = {p.name: p.default for p in self.parameters} | self.starts
        self.formulas = in_dependency_order(
            {k: x for k, x in defaults.items() if isinstance(x, Formula)}
        )
        given = {name: value for name, value in defaults.items() if name not in self.formulas}
        self.template = ScenarioTemplate(with_changes(self.fields, self._set_fields()), self.known)
        try:
            self.scenario = self.template.as_stated(with_derived(given, self.formulas))
        except InputError as error:
            as_stated = ScenarioTemplate(self.fields, self.known)
            raise InputError(as_stated.reworded(str(error), {})) from None
        for path in (path for draw in self.scenario.uncertain for path in draw.fields):
            with _at("uncertain"):
                describe_field(path)

    def decisions(self) -> Iterator[Decision]:
        alone = {each.symbol: each.path for each in reversed(self.template.formula_fields)}
        alone |= {
            f.symbol: f.path for f in self.template.formula_fields if f.path.startswith("policy.")
        }
        names = list(self.decided)
        derived = {name: each for name, each in self.formulas.items() if name not in names}
        for place, (name, entry) in enumerate(self.decided.items()):
            with _at(f"decisions.{name}"):
                field = entry.field or alone.get(name)
                decision = read_decision(
                    name, entry, self.starts[name], field, self.scenario, self.known
                )
                check_order(decision, names[:place], names[place:], derived)
            yield with_named_bounds(decision, names[:place])

    def field_parameters(self) -> Iterator[Parameter]:
        """A number that the file states outright is a parameter under its dotted name."""
        taken = {each.path for each in self.template.formula_fields if each.formula.names}
        taken |= {path for draw in self.scenario.uncertain for path in draw.fields}
        for path, value in numbers_in(self.scenario, stated_only=True):
            if path not in taken and not path.startswith(("horizon.", "uncertain.")):
                meaning, allowed = describe_number(self.scenario, path)
                yield Parameter(path, value, meaning, allowed, is_field=True)

    def _set_fields(self) -> dict[str, Formula]:
        setters: dict[str, Formula] = {}
        for name, entry in self.decided.items():
            if entry.field in setters:
                raise InputError(
                    f"decisions.{name}: {entry.field} is already set by the decision "
                    f"{setters[entry.field]}."
                )
            if entry.field:
                setters[entry.field] = Formula.of_name(name)
        return setters

    def _start(self, name: str, entry: DecisionEntry) -> Any:
        with _at(f"decisions.{name}"):
            start = start_of(name, entry, self.fields)
            if entry.field in SCHEDULE_FIELDS:
                return Decision(entry.field, (), "", None, None).read(start)
            return self._quantity(start, entry.field or "start", self.known)

    def _parameter(self, name: str, entry: ParameterEntry) -> Parameter:
        with _at(f"parameters.{name}"):
            if not is_name(name):
                raise InputError("a name has letters, digits and _, and starts with no digit.")
            core = entry.fuzzy[1:-1] or entry.fuzzy
            value: Any = (core[0] + core[-1]) / 2 if entry.value is None else entry.value
            if not entry.choices:
                value = self._quantity(value, "value", [*self.known, *RUNNING_NAMES])
            parameter = Parameter(
                name,
                value,
                entry.meaning,
                stated_range(entry.above, entry.at_least, entry.at_most),
                integer=entry.integer,
                choices=entry.choices,
                decidable=entry.decidable,
                uncertain=entry.uncertain,
            )
            if not isinstance(value, Formula):
                parameter.read(value)
        return parameter

    @staticmethod
    def _quantity(value: Any, where: str, known: list[str]) -> Any:
        if not isinstance(value, str):
            return value
        formula = read_formula(value, where, dict.fromkeys(known))
        return formula if formula.names else formula.bind({})


def _check_fits_json(document: Mapping[str, Any]) -> None:
    """Results carry the document, so the parts that no case has read yet must fit JSON too."""
    for key, part in document.items():
        try:
            json.dumps(part, allow_nan=False)
        except (TypeError, ValueError):
            raise InputError(f"{key} may hold only text, finite numbers and switches.") from None


def _requirements(heading: Heading, known: list[str]) -> Iterator[RequiredCondition]:
    for number, stated in enumerate(heading.requires):
        test = read_formula(stated.test, f"requires.{number}.test", known)
        yield RequiredCondition(test, stated.otherwise)


@contextmanager
def _at(place: str) -> Iterator[None]:
    """Begins an error with its place in the file."""
    try:
        yield
    except InputError as error:
        text = str(error).removeprefix("value: ")
        joint = "." if text.startswith(("low", "high", "start", "at_")) else ": "
        raise InputError(f"{place}{joint}{text}") from None
