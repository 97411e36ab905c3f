"""What a scenario file holds beside its scenario: names, symbols and a paper's figures."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from lotsim.errors import InputError, unknown_name
from lotsim.scenario.base import Component, Number, Positive, is_finite_number
from lotsim.scenario.faults import unknown_field
from lotsim.scenario.schema import dotted_fields
from lotsim.scenario.system import Scenario

SCENARIO_FORMAT = 2


def _number_or_formula(value: object) -> object:
    if isinstance(value, str):
        return value
    if is_finite_number(value):
        return value
    raise ValueError("must be a finite number, or a formula in quotes")


def _value(value: object) -> object:
    return value if isinstance(value, bool) else _number_or_formula(value)


def _as_table(key: str) -> BeforeValidator:
    return BeforeValidator(lambda entry: entry if isinstance(entry, Mapping) else {key: entry})


def _as_list(texts: object) -> object:
    return [texts] if isinstance(texts, str) else texts


Quantity = Annotated[float | str, PlainValidator(_number_or_formula)]
_StatedValue = Annotated[bool | float | str, PlainValidator(_value)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_as_list)]


class SymbolEntry(Component):
    meaning: str = ""
    """What it stands for, in a few words."""
    above: Number | None = None
    """Its value must be above this."""
    integer: bool = False
    """Whether a search tries whole numbers only."""


class ParameterEntry(SymbolEntry):
    """A fact about the system. `a = 420` is short for `a = { value = 420 }`."""

    value: _StatedValue | None = None
    """A number, a formula of other symbols, true or false, or one of choices."""
    at_least: Number = -math.inf
    """Its value must be at least this."""
    at_most: Number = math.inf
    """Its value must be at most this."""
    choices: tuple[str, ...] = ()
    """The words that it may be, if it is not a number."""
    decidable: bool = False
    """Whether --policy may set it, as well as --set."""
    uncertain: Any = None
    """The distribution of its real value, drawn once per replication."""
    fuzzy: Annotated[tuple[Number, ...], Field(max_length=4)] = ()
    """A fuzzy number, as points in increasing order: two for an interval, three for a triangle,
    four for a trapezoid."""

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if self.fuzzy and (len(self.fuzzy) < 2 or list(self.fuzzy) != sorted(self.fuzzy)):
            raise ValueError("fuzzy must list two, three or four numbers, the least first")
        if self.value is None and not self.fuzzy:
            raise ValueError("value is missing. Give a number or a formula.")
        return self


class DecisionEntry(SymbolEntry):
    """A number that a search may change. `T = 0.7` is short for `T = { start = 0.7 }`."""

    start: Quantity | None = None
    """Its value unless --policy gives another."""
    field: str | None = None
    """A dotted field that it sets, such as policy.length. The field's value is then the start."""
    low: Quantity | None = None
    """The least value searched; derived from the scenario if left out."""
    high: Quantity | None = None
    """The greatest value searched; derived from the scenario if left out."""
    widen: bool = False
    """Whether a search may go beyond low and high, if the best lies there."""
    at_least: Quantity | None = None
    """A least value that holds under any --bounds."""
    at_most: Quantity | None = None
    """A greatest value that holds under any --bounds."""
    per_item: bool = False
    """Whether each item has a value of its own."""


class DecisionRange(Component):
    """A decision as a saved result lists it."""

    field: str | None = None
    low: Quantity | None = None
    high: Quantity | None = None
    integer: bool = False


class Requirement(Component):
    """A condition without which the model has no meaning."""

    test: str
    """A comparison of symbols, such as P > D."""
    otherwise: str = ""
    """What to say if it fails. {P} stands for the value of P."""


class PresetEntry(Component):
    """A named set of values."""

    meaning: str = ""
    """What it is, in a few words."""
    set: dict[str, Any] = {}  # noqa: RUF012
    """Parameters, as for --set."""
    policy: dict[str, Any] = {}  # noqa: RUF012
    """Decisions, as for --policy."""


class PublishedEntry(Component):
    """A row of a paper's table."""

    source: str = ""
    """Where in the paper it stands."""
    set: dict[str, Any] = {}  # noqa: RUF012
    """The parameters that differ from the file's, as for --set."""
    policy: dict[str, Quantity | tuple[Quantity, ...]] = {}  # noqa: RUF012
    """The paper's policy, with the digits that it prints."""
    figures: dict[str, Quantity] = {}  # noqa: RUF012
    """What the paper says it gives: cost, profit, a ledger line, a measure, lot and so on."""


class FitEntry(Component):
    """How little a fit knows of the fields that it set. `lotsim fit` writes it."""

    records: str
    """What was fitted, such as 20 lifetimes in lives.csv."""
    fitted: dict[str, Any]
    """The value that each dotted field was given; for a resampled field, its mean."""
    plausible: dict[str, Any] = {}  # noqa: RUF012
    """For each field, a list of values that the records make equally plausible."""
    resampled: dict[str, Positive] = {}  # noqa: RUF012
    """For each field that is an empirical distribution, how many records it rests on."""


class Heading(Component):
    """The keys of a scenario file that are no part of a `Scenario`."""

    format: Literal[1, 2] = 2
    """The version of the file format."""
    name: str = ""
    """What results call this scenario; the file's name if left out."""
    description: str = ""
    """A line about it, for reports."""
    citation: str = ""
    """Where the model was published."""
    time_unit: str | None = None
    """The unit of every time and rate, such as day. It is a label: nothing is converted."""
    include: Texts = ()
    """Other .toml files whose fields are added to this one, relative to it."""
    notes: Texts = ()
    """Sentences that every result repeats."""
    constraints: Texts = ()
    """Comparisons that a search must keep true."""
    items: Any = None
    """A table with a row for each item: a CSV or xlsx file, or a list of tables."""
    parameters: dict[str, Annotated[ParameterEntry, _as_table("value")]] = {}  # noqa: RUF012
    """The symbols that are given, or that follow from others."""
    decisions: dict[str, Annotated[DecisionEntry, _as_table("start")]] = {}  # noqa: RUF012
    """The symbols that a search may change."""
    requires: tuple[Requirement, ...] = ()
    """Conditions on the symbols."""
    presets: dict[str, PresetEntry] = {}  # noqa: RUF012
    """Named sets of values, for --preset."""
    published: tuple[PublishedEntry, ...] = ()
    """A paper's figures, for validate; or the name of a CSV file of them."""
    closed_form: dict[str, Quantity] = {}  # noqa: RUF012
    """A paper's own formula for profit, cost or any line, for check and validate."""
    inputs: dict[str, FitEntry] = {}  # noqa: RUF012
    """For each fit, the other values that its records allow."""


def split_document(document: Mapping[str, Any]) -> tuple[Heading, dict[str, Any]]:
    """A file's heading, validated, and its scenario's fields, which may still hold symbols."""
    known = [*Heading.model_fields, *Scenario.model_fields]
    for key in document:
        if key in known:
            continue
        if any(path.endswith(f".{key}") for path in dotted_fields(Scenario)):
            raise InputError(unknown_field([key], known, Scenario))
        raise unknown_name("field", str(key)[:80], known)
    heading = {key: value for key, value in document.items() if key in Heading.model_fields}
    return Heading.from_data(heading), {k: v for k, v in document.items() if k not in heading}
