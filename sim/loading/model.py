"""What a model is: named parameters and decisions, and the scenario that they stand for."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from lotsim.errors import InfeasibleError, InputError, unknown_name
from lotsim.formulas import Formula, parse
from lotsim.loading.fits import FittedFields
from lotsim.loading.items_table import ItemTable
from lotsim.notes import Note
from lotsim.scenario import AnyHorizon
from lotsim.scenario.document import DecisionRange, PublishedEntry
from lotsim.scenario.faults import shown

ParameterValue = float | bool | str
Symbols = SimpleNamespace
"""Parameters and decisions as attributes, so that Python reads `v.P - v.D`."""
SymbolFunction = Callable[[Symbols, AnyHorizon], float]
DecisionBound = float | str | SymbolFunction
"""A number, the name of an earlier decision, or a function of parameters and earlier decisions."""

_SWITCH_WORDS = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}


@dataclass(frozen=True)
class Range:
    """The numbers that a name may take."""

    low: float = -math.inf
    high: float = math.inf
    excludes_low: bool = False

    def __contains__(self, number: float) -> bool:
        above = number > self.low if self.excludes_low else number >= self.low
        return above and number <= self.high and math.isfinite(number)

    def __and__(self, other: "Range") -> "Range":
        low, excludes_low = max((each.low, each.excludes_low) for each in (self, other))
        return Range(low, min(self.high, other.high), excludes_low)

    def describe(self, integer: bool) -> str:
        limits = []
        if self.low > -math.inf:
            limits.append(f"{'above' if self.excludes_low else 'at least'} {self.low:g}")
        if self.high < math.inf:
            limits.append(f"at most {self.high:g}")
        noun = "a whole number" if integer else "a number" if limits else "a finite number"
        return f"{noun}, {' and '.join(limits)}" if limits else noun

    def read(self, name: str, value: object, integer: bool) -> float:
        number = as_number(value)
        if number is None or number not in self or (integer and not number.is_integer()):
            given = shown(value if number is None else number)
            raise InputError(f"{name} = {given}: must be {self.describe(integer)}.")
        return int(number) if integer else number


ANY = Range()

OPEN_END_MARGIN = 1e-6
"""A search cannot try an excluded end, as in 0 < T, so it starts this share of the range inside."""


def as_number(value: object) -> float | None:
    """A real number, or text such as `0.25` or `90/365`, as a float. Anything else is None."""
    with suppress(ValueError, ArithmeticError):
        if isinstance(value, float | Real) and not isinstance(value, bool):
            return float(value)
        if isinstance(value, str):
            top, slash, bottom = value.partition("/")
            return float(top) / float(bottom) if slash else float(top)
    return None


@dataclass(frozen=True)
class Parameter:
    """A fact about the system: a number, a switch if its default is a bool, or one of `choices`."""

    name: str
    default: ParameterValue | Formula
    meaning: str
    range: Range = ANY
    _: KW_ONLY
    integer: bool = False
    """Whether a search tries whole numbers only. A sensitivity table may still set any."""
    choices: tuple[str, ...] = ()
    decidable: bool = False
    """Whether a policy may set it too."""
    uncertain: Any = None
    """The distribution of its real value, as the file gives it."""
    is_field: bool = False
    """Whether it is no symbol, but a number that the file states under this dotted name."""
    per_item: bool = False
    """Whether it is a column of the table of items. Its default is then the first row's."""

    @property
    def is_private(self) -> bool:
        """A name that starts with _ holds an intermediate value, which results do not list."""
        return self.name.startswith("_")

    @property
    def is_number(self) -> bool:
        return not isinstance(self.default, bool | str)

    @property
    def allowed(self) -> str:
        """What it may be, in words."""
        if self.is_number:
            return self.range.describe(integer=False)
        return " or ".join(self.choices or ("true", "false"))

    def read(self, value: object) -> ParameterValue:
        """Check a Python value or a command-line string."""
        if self.is_number:
            number = self.range.read(self.name, value, integer=False)
            return int(number) if self.integer and number.is_integer() else number
        word = str(value).strip().lower()
        if self.choices:
            if word not in self.choices:
                raise InputError(f"{self.name}: {unknown_name('value', str(value), self.choices)}")
            return word
        if word not in _SWITCH_WORDS:
            raise InputError(f"{self.name} = {shown(value)}: must be {self.allowed}.")
        return _SWITCH_WORDS[word]

    def read_formula(self, text: str, known: Collection[str]) -> ParameterValue | Formula:
        try:
            formula = parse(text, dict.fromkeys(known))
            value = formula if formula.names else formula.bind({})
        except InputError as error:
            raise InputError(
                f"{self.name} = {shown(text)}: must be {self.allowed}, or a formula. {error}"
            ) from None
        return value if isinstance(value, Formula) else self.read(value)


@dataclass(frozen=True)
class FormulaBound:
    """A bound that a file gives as a formula."""

    formula: Formula

    def __call__(self, symbols: Symbols, _: object = None) -> float:
        with suppress(InputError):
            if not isinstance(value := self.formula.bind(vars(symbols)), Formula):
                return value
        # A symbol is missing only if it changes as the system runs, or has no value itself.
        missing = sorted(self.formula.names - vars(symbols).keys())
        why = f" A bound is fixed, and {missing[0]} is no fixed number." if missing else ""
        raise InfeasibleError(f"The bound {str(self.formula)!r} has no value here.{why}")

    def __str__(self) -> str:
        return str(self.formula)


@dataclass(frozen=True)
class RequiredCondition:
    """A test that the symbols must pass, and what to say if they do not."""

    test: Formula
    otherwise: str

    def check(self, values: Mapping[str, Any], error: type[InputError]) -> None:
        """A test of something that changes during the run cannot be judged here, and passes."""
        if self.test.simplified(values) != 0:
            return
        given = ", ".join(f"{name} = {{{name}}}" for name in sorted(self.test.names))
        text = self.otherwise or f"The model requires {self.test}, and here {given}."
        raise error(
            re.sub(r"\{(\w+)\}", lambda found: _value_text(values.get(found[1], found[0])), text)
        )


def _value_text(value: object) -> str:
    return f"{value:.9g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Decision:
    """A number that the policy chooses.

    `low` and `high` are the range searched unless the user gives another; None leaves an end to
    the search. `at_least` and `at_most` hold in any search. A formula or function as `default`
    gives the value whenever none is chosen. The times of a schedule are one decision, a tuple.
    """

    name: str
    default: float | tuple[float, ...] | Formula | SymbolFunction
    meaning: str
    low: DecisionBound | None
    high: DecisionBound | None
    _: KW_ONLY
    range: Range = ANY
    integer: bool = False
    at_least: DecisionBound = -math.inf
    at_most: DecisionBound = math.inf
    widens: bool = False
    """Whether `low` and `high` are only a first guess."""
    per_item: bool = False
    field: str | None = None
    """The scenario field in which it stands alone."""
    sets_field: bool = False
    """Whether the file ties it to that field by `field =`, and not by a formula."""
    follows: str | None = None
    """Another decision. Changing that one resets this one to its default."""
    is_free: Callable[[AnyHorizon], bool] | None = None
    """Under which horizons it is a decision at all, and not just its default formula."""

    @property
    def bound_by(self) -> set[str]:
        """The symbols in the formulas of its bounds."""
        bounds = (self.low, self.high, self.at_least, self.at_most)
        return {
            name
            for bound in bounds
            if isinstance(bound, FormulaBound)
            for name in bound.formula.names
        }

    def read(self, value: Any) -> Any:
        """Check a Python value or a command-line string."""
        if not isinstance(self.default, tuple):
            return self.range.read(self.name, value, self.integer)
        if isinstance(value, Mapping) or hasattr(value, "columns"):
            raise InputError(
                f"{self.name} must be a list of numbers, not a {type(value).__name__}."
            )
        items = re.split(r"[/,]", value.strip("[]() ")) if isinstance(value, str) else value
        times = tuple(map(as_number, items if hasattr(items, "__iter__") else [items]))
        if None in times:
            raise InputError(f"{self.name} = {shown(value)}: must list numbers, as in 0/0.4/0.75.")
        return times

    def attempt(self, value: object) -> Any:
        """As `read`, but raises `InfeasibleError`, so that a search skips the value and goes on."""
        try:
            return self.read(value)
        except InputError as error:
            raise InfeasibleError(str(error)) from None


@dataclass(frozen=True)
class Preset:
    """A named set of parameters, with its own default policy."""

    meaning: str
    parameters: Mapping[str, ParameterValue]
    policy: Mapping[str, float]


@dataclass(frozen=True, kw_only=True, repr=False)
class Model:
    """A family of scenarios under the names that its users know."""

    name: str
    title: str = ""
    citation: str = ""
    time_unit: str | None = None
    document: Mapping[str, Any] = field(compare=False)
    """Its file as data, with includes and tables folded in. Ready for JSON."""
    fields: Mapping[str, Any]
    """The part of that which states the scenario."""
    parameters: tuple[Parameter, ...]
    decisions: tuple[Decision, ...]
    requirements: tuple[RequiredCondition, ...] = ()
    constraints: tuple[str, ...] = ()
    presets: Mapping[str, Preset] = field(default_factory=dict)
    published: tuple[PublishedEntry, ...] = ()
    closed_form: Mapping[str, Formula] = field(default_factory=dict)
    """A paper's own formula for each line or figure that it states."""
    file_notes: tuple[Note, ...] = ()
    fuzzy: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    fits: Mapping[str, FittedFields] = field(default_factory=dict)
    """How little is known of the fields that were fitted to records."""
    items: ItemTable | None = None
    is_an_item: bool = False
    """Whether it is the `one_item` of a model with a table of items."""
    figures: Callable[[Symbols, AnyHorizon], dict[str, float]] | None = None
    """A built-in model's figures that no formula can state."""
    notes: Callable[[Symbols, AnyHorizon], list[Note]] | None = None
    package: str | None = None
    """For a built-in model, the folder that holds its file and its `exact` module."""
    path: str | None = field(default=None, compare=False)
    files: tuple[Path, ...] = field(default=(), compare=False)
    """Every file that was read to make it."""

    def __repr__(self) -> str:
        return f"Model({self.name!r})"

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def is_built_in(self) -> bool:
        """Whether it has Python beside its file. A result then names it, and holds no copy."""
        return self.package is not None

    def exact_module(self) -> ModuleType | None:
        """The module whose `expected_ledger` gives its exact value, if it has one."""
        name = f"{self.package}.exact"
        return import_module(name) if self.is_built_in and find_spec(name) else None

    def decision_ranges(self) -> dict[str, DecisionRange]:
        """The decisions that set a field, as a result records them. A built-in model has none."""

        def stated(bound: object) -> object:
            return str(bound) if callable(bound) else bound

        return {
            d.name: DecisionRange.from_data(
                {
                    "field": d.field,
                    "low": stated(d.low),
                    "high": stated(d.high),
                    "integer": d.integer,
                }
            )
            for d in self.decisions
            if d.field and not self.is_built_in
        }

    @cached_property
    def per_item(self) -> tuple[str, ...]:
        """The parameters and decisions of which each item of its table has its own."""
        return tuple(name for name, entry in self.named.items() if self.items and entry.per_item)

    @cached_property
    def item_parameters(self) -> tuple[str, ...]:
        """The parameters among those. Any other column gives the start of a decision."""
        return tuple(name for name in self.per_item if isinstance(self.named[name], Parameter))

    @cached_property
    def one_item(self) -> "Model":
        """Without its table, whose columns stay as parameters."""
        if not self.items:
            return self
        columns = {each.name: each.default for each in self.parameters if each.per_item}
        document = {key: part for key, part in self.document.items() if key != "items"}
        document["parameters"] = columns | dict(document.get("parameters", {}))
        return replace(self, items=None, is_an_item=True, document=document)

    @cached_property
    def named(self) -> Mapping[str, Parameter | Decision]:
        """Parameters and decisions by name."""
        entries: tuple[Parameter | Decision, ...] = (*self.parameters, *self.decisions)
        return {entry.name: entry for entry in entries}

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        """The names that a formula may use."""
        numbers = (p.name for p in self.parameters if not p.is_field and not p.choices)
        return (*numbers, *(decision.name for decision in self.decisions))

    @cached_property
    def names_in_claims(self) -> frozenset[str]:
        """Those that the closed form and the published figures use."""
        figures = " ".join(text for row in self.published for text in row.figures)
        stated = (formula.names for formula in self.closed_form.values())
        return frozenset(re.findall(r"\w+", figures)).union(*stated)

    @cached_property
    def field_parameters(self) -> tuple[Parameter, ...]:
        return tuple(parameter for parameter in self.parameters if parameter.is_field)

    @cached_property
    def rounded_starts(self) -> tuple[Decision, ...]:
        """The decisions whose start is a formula that must be rounded."""
        return tuple(d for d in self.decisions if d.integer and isinstance(d.default, Formula))

    @property
    def defaults(self) -> dict[str, ParameterValue]:
        """Leaves out a parameter that follows from the others."""
        return {p.name: p.default for p in self.parameters if not isinstance(p.default, Formula)}

    @property
    def formulas(self) -> dict[str, Formula]:
        """The parameters that the file makes follow from others."""
        return {p.name: p.default for p in self.parameters if isinstance(p.default, Formula)}

    @property
    def default_policy(self) -> dict[str, Any]:
        """Leaves out a decision that follows from the others."""
        return {d.name: d.default for d in self.decisions if isinstance(d.default, Real | tuple)}
