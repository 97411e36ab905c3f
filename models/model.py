"""What a model is: named parameters and decisions, and the scenario that they stand for."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from importlib import import_module
from numbers import Real
from types import SimpleNamespace
from typing import Any

from lotsim.sim.errors import InputError, unknown_name
from lotsim.sim.scenario import AnyHorizon, Scenario
from lotsim.sim.scenario.faults import shown
from lotsim.sim.scenario.fields import set_fields

Value = float | bool | str
Symbols = SimpleNamespace
"""Parameters and decisions as attributes, so that formulas read `v.P - v.D`."""
Formula = Callable[[Symbols, AnyHorizon], float]
Bound = float | str | Formula
"""A number, the name of an earlier decision, or a formula in parameters and earlier decisions."""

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
NON_NEGATIVE = Range(0)
POSITIVE = Range(0, excludes_low=True)
SHARE = Range(0, 1)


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
    default: Value
    meaning: str
    range: Range = NON_NEGATIVE
    _: KW_ONLY
    integer: bool = False
    """Whether a search tries whole numbers only. A sensitivity table may still set any."""
    choices: tuple[str, ...] = ()
    decidable: bool = False
    """Whether a policy may set it too."""

    @property
    def is_number(self) -> bool:
        return not isinstance(self.default, bool | str)

    @property
    def allowed(self) -> str:
        """What it may be, in words."""
        if self.is_number:
            return self.range.describe(integer=False)
        return " or ".join(self.choices or ("true", "false"))

    def read(self, value: object) -> Value:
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


@dataclass(frozen=True)
class Decision:
    """A number that the policy chooses.

    `low` and `high` are the range searched unless the user gives another. `at_least` and `at_most`
    hold in any search. A formula as `default` gives the value whenever none is chosen.
    """

    name: str
    default: float | Formula
    meaning: str
    low: Bound
    high: Bound
    _: KW_ONLY
    range: Range = POSITIVE
    integer: bool = False
    at_least: Bound = -math.inf
    at_most: Bound = math.inf
    field: str | None = None
    """The scenario field that it sets."""
    follows: str | None = None
    """A decision whose change sends this one back to its default formula."""
    is_free: Callable[[AnyHorizon], bool] | None = None
    """Under which horizons it is a decision at all, and not just its default formula."""

    @property
    def allowed(self) -> str:
        """What it may be, in words."""
        return self.range.describe(self.integer)

    def read(self, value: object) -> float:
        """Check a Python value or a command-line string."""
        return self.range.read(self.name, value, self.integer)


@dataclass(frozen=True)
class Preset:
    """A named set of parameters, with its own default policy."""

    meaning: str
    parameters: Mapping[str, Value]
    policy: Mapping[str, float]


@dataclass(frozen=True, kw_only=True, repr=False)
class Model:
    """A family of scenarios under the names that its users know."""

    name: str
    title: str = ""
    citation: str = ""
    time_unit: str | None = None
    parameters: tuple[Parameter, ...]
    decisions: tuple[Decision, ...]
    presets: Mapping[str, Preset] = field(default_factory=dict)
    horizon: Callable[[Symbols], AnyHorizon] | AnyHorizon
    """The default horizon."""
    build: Callable[[Symbols, AnyHorizon], Scenario] | Scenario
    """From symbols to a scenario; or a scenario itself, whose parameters are its dotted fields."""
    check: Callable[[Symbols], None] | None = None
    """Raises `InputError` for parameters that do not go together."""
    check_policy: Callable[[Symbols], None] | None = None
    """Raises `InfeasibleError` for a policy that cannot be run."""
    figures: Callable[[Symbols, AnyHorizon], dict[str, float]] | None = None
    """Numbers that follow from a policy and are worth showing beside it."""
    notes: Callable[[Symbols, AnyHorizon], list[str]] | None = None
    package: str | None = None
    """For a built-in model, the folder that holds its `definition` and `exact` modules."""
    path: str | None = None
    """For a scenario file, where it was read from."""

    def __repr__(self) -> str:
        return f"Model({self.name!r})"

    def __hash__(self) -> int:
        return hash(self.name)

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self.package and load_model(self.package) is self:
            return load_model, (self.package,)
        return super().__reduce_ex__(protocol)

    @cached_property
    def named(self) -> Mapping[str, Parameter | Decision]:
        """Parameters and decisions by name."""
        entries: tuple[Parameter | Decision, ...] = (*self.parameters, *self.decisions)
        return {entry.name: entry for entry in entries}

    @property
    def defaults(self) -> dict[str, Value]:
        return {parameter.name: parameter.default for parameter in self.parameters}

    @property
    def default_policy(self) -> dict[str, float]:
        """Leaves out a decision that follows from the others."""
        return {d.name: d.default for d in self.decisions if not callable(d.default)}

    def default_horizon(self, values: Mapping[str, Value]) -> AnyHorizon:
        return self.horizon(Symbols(**values)) if callable(self.horizon) else self.horizon

    def scenario(
        self, values: Mapping[str, Any], horizon: AnyHorizon, fields: Mapping[str, Any]
    ) -> Scenario:
        """The scenario for these parameters and decisions, with dotted `fields` laid over it."""
        if isinstance(self.build, Scenario):
            decided = {d.field: values[d.name] for d in self.decisions if d.field}
            return set_fields(self.build, {"horizon": horizon, **decided, **fields})
        scenario = self.build(Symbols(**values), horizon)
        return set_fields(scenario, fields) if fields else scenario


def load_model(package: str) -> Model:
    model: Model = import_module(f"{package}.definition").MODEL
    return model
