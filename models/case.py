"""A case: one model with its parameters, policy and horizon settled."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lotsim.models.bounds import range_notes, search_space
from lotsim.models.catalog import BUILT_IN
from lotsim.models.model import Decision, Model, Symbols, Value, as_number
from lotsim.models.names import check_policy_name, check_set_name, check_setting_name
from lotsim.models.noise import NOISE_FIELDS, UNCERTAIN, plain_setting
from lotsim.models.uncertainty import field_factors, uncertain
from lotsim.sim.errors import InfeasibleError, InputError, unknown_name
from lotsim.sim.scenario import AnyHorizon, Scenario, Uncertain, parse_horizon
from lotsim.sim.scenario.fields import get_field, set_fields, with_changes
from lotsim.sim.search.space import Space


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A model with every value settled. Make one with `resolve`."""

    model: Model
    _symbols: Mapping[str, Value]
    """The model's parameters, and the decisions that have been chosen."""
    _settings: Mapping[str, Any] = field(default_factory=dict)
    """Noise settings, uncertain parameters and dotted fields."""
    _horizon: AnyHorizon | None = None
    """A horizon given outright. The model's own follows its parameters."""

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter in force, then the other settings given. Ready for JSON."""
        return {p.name: self._symbols[p.name] for p in self.model.parameters} | {**self._settings}

    @property
    def policy(self) -> dict[str, float]:
        """The decisions. One that merely follows from the others is among the `figures`."""
        values = self.values
        return {
            d.name: values[d.name]
            for d in self.model.decisions
            if d.name in self._symbols or d.is_free is None or d.is_free(self.horizon)
        }

    @property
    def values(self) -> dict[str, Any]:
        """The model's parameters and all its decisions."""
        # A scenario file's parameters are fields, so their changes are among the settings.
        values = dict(self._symbols) | {
            k: x for k, x in self._settings.items() if k in self._symbols
        }
        for decision in self.model.decisions:
            if callable(decision.default) and decision.name not in values:
                values[decision.name] = decision.default(Symbols(**values), self.horizon)
        return values

    @cached_property
    def horizon(self) -> AnyHorizon:
        horizon = self._horizon or self.model.default_horizon(self._symbols)
        if changes := {k: v for k, v in self._settings.items() if k.startswith("horizon.")}:
            return parse_horizon(with_changes({"horizon": horizon}, changes)["horizon"])
        return horizon

    @cached_property
    def scenario(self) -> Scenario:
        """Raises `InfeasibleError` if these values cannot be run together; a search skips them."""
        try:
            return self._build()
        except InputError as error:
            raise InfeasibleError(str(error)) from None

    def with_values(self, changes: Mapping[str, Any]) -> "Case":
        """A copy with any mix of parameters, decisions and settings changed."""
        model, symbols, settings = self.model, dict(self._symbols), dict(self._settings)
        for decision in model.decisions:
            if decision.follows in changes:
                symbols.pop(decision.name, None)
        for name, value in changes.items():
            entry = model.named.get(name)
            if isinstance(entry, Decision) or (entry and callable(model.build)):
                symbols[name] = entry.read(value)
                continue
            check_setting_name(model, name)
            settings[name] = plain_setting(value)
            if entry and settings[name] == entry.default:
                del settings[name]
        case = Case(model, symbols, settings, self._horizon)
        if all(isinstance(model.named.get(name), Decision) for name in changes):
            vars(case)["horizon"] = self.horizon
            if model.package and "_draws" in vars(self):  # No built-in factor holds a decision.
                vars(case)["_draws"] = self._draws
        return case

    def space(self, bounds: Mapping[str, tuple[float, float]] | None = None) -> Space:
        """What a search may vary. `bounds` replaces a range, or makes a parameter a decision."""
        return search_space(self, bounds or {})

    def figures(self) -> dict[str, float]:
        """Numbers that follow from the policy, by name."""
        values, policy = self.values, self.policy
        figures = {d.name: values[d.name] for d in self.model.decisions if d.name not in policy}
        if self.model.figures and self._keeps_the_formulas:
            figures |= self.model.figures(Symbols(**values), self.horizon)
        return figures

    def notes(self) -> list[str]:
        """What a reader of this case's results should know, in plain sentences."""
        model, notes = self.model, range_notes(self)
        if model.notes:
            notes += model.notes(Symbols(**self.values), self.horizon)
        sets = [{}, *(preset.parameters for preset in model.presets.values())]
        usual = [model.default_horizon({**model.defaults, **values}) for values in sets]
        own = model.default_horizon(self._symbols)
        if self._horizon and own not in (self.horizon, self._horizon, *usual):
            notes.append(f"The horizon given, {self.horizon}, replaces the parameters' {own}.")
        for draw in model.build.uncertain if isinstance(model.build, Scenario) else ():
            notes += [
                f"Setting {path} changes only the plan: its real value is drawn from "
                f"{draw.distribution}. Set {UNCERTAIN}{path} to change that."
                for path in draw.fields
                if path in self._settings and UNCERTAIN + path not in self._settings
            ]
        return notes

    def exact(self) -> dict[str, float]:
        """The expected ledger, without simulation. Raises `NoExactValue` if there is none."""
        from lotsim.models.analytic import NoExactValue

        module = f"{self.model.package}.exact"
        if not self.model.package or not find_spec(module):
            raise NoExactValue(f"{self.name} has no exact value. Simulate it instead.")
        if self.scenario != self.model.scenario(self.values, self.horizon, {}):
            given = ", ".join(name for name in self._settings if not name.startswith("horizon."))
            raise NoExactValue(
                f"{self.name} has no exact value with {given} set. Simulate it instead."
            )
        return dict(import_module(module).expected_ledger(self.values, self.horizon))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash((self.name, *self.policy.values()))

    def __repr__(self) -> str:
        return f"Case({self.name!r}, policy={self.policy}, horizon={str(self.horizon)!r})"

    @property
    def _identity(self) -> tuple[object, ...]:
        return self.model, self.parameters, self.policy, self.horizon

    @property
    def _fields(self) -> dict[str, Any]:
        """The scenario fields that the settings lay over the model."""
        return {
            NOISE_FIELDS.get(name, name): value
            for name, value in self._settings.items()
            if not name.startswith((UNCERTAIN, "horizon."))
        }

    @property
    def _keeps_the_formulas(self) -> bool:
        """Whether the model's own closed forms still describe the nominal system."""
        return all(path in NOISE_FIELDS.values() for path in self._fields)

    def _check_system(self) -> None:
        """A default policy may not suit new parameters, but a search has no need of it."""
        with suppress(InfeasibleError):
            vars(self)["scenario"] = self._build()

    def _build(self) -> Scenario:
        model, values = self.model, self.values
        symbols = Symbols(**values)
        if model.check:
            model.check(symbols)
        try:
            scenario = model.scenario(values, self.horizon, self._fields)
            if self._settings and (draws := self._draws):
                replaced = [draw.fields.keys() for draw in draws]
                kept = [old for old in scenario.uncertain if old.fields.keys() not in replaced]
                scenario = set_fields(scenario, {"uncertain": (*kept, *draws)})
        except InputError as error:
            raise type(error)(self._in_users_names(str(error))) from None
        if model.check_policy and self._keeps_the_formulas:
            model.check_policy(symbols)
        return scenario

    @cached_property
    def _draws(self) -> list[Uncertain]:
        draws: list[Uncertain] = []
        for key, spec in self._settings.items():
            if not key.startswith(UNCERTAIN) or spec is None:
                continue
            name = key.removeprefix(UNCERTAIN)
            is_field = "." in name or name not in self.model.named
            nominal = get_field(self._nominal({}), name) if is_field else self._symbols[name]
            if isinstance(nominal, str) or (number := as_number(nominal)) is None:
                raise InputError(f"{name} cannot be uncertain: it is not a number in this case.")
            draw = uncertain(name, spec, number, self._factors(name, number))
            if shared := [path for path in draw.fields if any(path in d.fields for d in draws)]:
                raise InputError(f"{key} and another uncertain parameter both set {shared[0]}.")
            draws.append(draw)
        return draws

    def _factors(self, name: str, nominal: float) -> dict[str, float]:
        return field_factors(name, nominal, lambda value: self._nominal({name: value}))

    def _nominal(self, changes: Mapping[str, float]) -> Scenario:
        """The scenario without draws, after a change that need not be a whole number."""
        own = {
            k: v for k, v in changes.items() if k in self._symbols and callable(self.model.build)
        }
        settings = {**self._settings, **{k: v for k, v in changes.items() if k not in own}}
        case = Case(self.model, {**self._symbols, **own}, settings, self._horizon)
        return self.model.scenario(case.values, case.horizon, case._fields)

    def _in_users_names(self, message: str) -> str:
        """Put the user's names in place of the dotted fields that they set."""
        names = {f: s for f, s in symbols_by_field(self.model).items() if f not in self._fields}
        names |= {NOISE_FIELDS[name]: name for name in self._settings if name in NOISE_FIELDS}

        def rename(found: re.Match[str]) -> str:
            return names.get(found[0], found[0])

        return re.sub(r"(?<![\w.'])[a-z_]+\.[a-z_]+", rename, message)


@lru_cache(maxsize=32)
def symbols_by_field(model: Model) -> dict[str, str]:
    """The parameter or decision that each dotted field equals."""
    names = {d.field: d.name for d in model.decisions if d.field}
    case = _default_case(model)
    for parameter in model.parameters if callable(model.build) else ():
        if parameter.is_number:
            with suppress(InputError):
                factors = case._factors(parameter.name, float(parameter.default))
                names |= {path: parameter.name for path, by in factors.items() if by == 1}
    return names


def _default_case(model: Model) -> Case:
    return Case(model, {**model.defaults, **model.default_policy})


def find_model(model: str | Path | Model | Scenario) -> Model:
    """A built-in model by its name, or the model that a scenario or a scenario file states."""
    if isinstance(model, Model):
        return model
    if isinstance(model, str) and model in BUILT_IN:
        return BUILT_IN[model]
    from lotsim.models.stated import model_from_file, model_from_scenario

    if isinstance(model, Scenario):
        return model_from_scenario(model)
    if not isinstance(model, str | Path):
        raise InputError(f"model = {model!r}: must be a built-in name, a file or a Scenario.")
    if isinstance(model, Path) or re.search(r"[./\\]", model) or os.path.isfile(model):
        return model_from_file(model)
    raise InputError(f"{unknown_name('model', model, BUILT_IN)} Or name a .toml scenario file.")


def resolve(
    model: str | Path | Model | Scenario | Case,
    *,
    set: Mapping[str, Any] | None = None,
    preset: str | None = None,
    policy: Mapping[str, Any] | None = None,
    horizon: str | float | AnyHorizon | None = None,
) -> Case:
    """Settle a case from a user's names. Values may be Python's, or command-line strings.

    >>> resolve("learning-epq", set={"p0": "4"}, policy={"T": 5}).scenario.economics.unit_cost
    4.0
    """
    case = model if isinstance(model, Case) else _default_case(find_model(model))
    if preset is not None:
        if preset not in case.model.presets:
            raise unknown_name(f"preset of {case.name}", preset, case.model.presets)
        named = case.model.presets[preset]
        case = case.with_values({**named.parameters, **named.policy})
    if horizon is not None:
        settings = {k: v for k, v in case._settings.items() if not k.startswith("horizon.")}
        case = Case(case.model, case._symbols, settings, parse_horizon(horizon))
    for name in set or {}:
        check_set_name(case.model, name)
    for name in policy or {}:
        check_policy_name(case.model, name)
    case = case.with_values(set or {})
    if policy:
        chosen = case.with_values(policy)
        try:
            _ = chosen.scenario
        except InfeasibleError:
            case._check_system()
            raise
        return chosen
    case._check_system()
    return case
