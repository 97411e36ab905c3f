"""A case: one model with its parameters, policy and horizon settled.

A case is made of parts, each of which is one scenario: a part for each item of its table, or else
just one. Its fuzzy parameters stand at their centres in the parts. A case with no items and no
fuzzy parameters is plain: it is its own only part.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from lotsim.errors import InfeasibleError, InputError, NoExactValue, unknown_name
from lotsim.formulas import Formula
from lotsim.fuzzy.numbers import FuzzyNumber
from lotsim.loading.bounds import range_notes, search_space
from lotsim.loading.builder import ScenarioBuilder
from lotsim.loading.catalog import BUILT_IN, find_model
from lotsim.loading.fits import horizon_fragment
from lotsim.loading.idle_inputs import idle_notes
from lotsim.loading.model import ANY, Decision, Model, Parameter, Symbols, as_number
from lotsim.loading.names import by_name, check_policy_name, check_set_name, check_setting_name
from lotsim.loading.parts import (
    FUZZY,
    ONE_ITEM,
    SCALE,
    apply_part_changes,
    fuzzy_numbers,
    is_part_setting,
    item_entry,
    item_values,
)
from lotsim.loading.reader import model_from_document, with_fit
from lotsim.loading.settings import NOISE_FIELDS, UNCERTAIN, json_value, read_setting
from lotsim.loading.sharing import SHARED_RATES, check_sharing
from lotsim.notes import Note, Weight, ranked
from lotsim.options import HasFragment
from lotsim.scenario import AnyHorizon, Fixed, Scenario, parse_horizon
from lotsim.scenario.drawn_horizon import drawn_horizon, other_draws
from lotsim.scenario.notes import scenario_notes
from lotsim.scenario.own import OwnProcess, OwnProcesses
from lotsim.scenario.running import RUNNING_NAMES
from lotsim.search.space import Space


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A model with every value settled. Make one with `resolve`."""

    model: Model
    symbols: Mapping[str, Any]
    """The model's parameters, as numbers or formulas, and the decisions that have been chosen."""
    settings: Mapping[str, Any]
    """Sources of randomness, dotted fields, fuzzy numbers and single items' values."""
    given_horizon: Any
    """A horizon given outright, or None. The model's own follows its parameters."""
    builder: ScenarioBuilder
    processes: tuple[OwnProcess, ...] = ()
    """The user's own SimPy processes."""

    @property
    def name(self) -> str:
        return self.model.name

    @cached_property
    def fuzzy(self) -> dict[str, FuzzyNumber]:
        """The fuzzy parameters that have a width."""
        return {name: number for name, number in self._fuzzy_numbers.items() if number.has_width}

    @property
    def centres(self) -> dict[str, float]:
        """Of every parameter that is stated as fuzzy, even with no width."""
        return {name: number.centre for name, number in self._fuzzy_numbers.items()}

    @property
    def is_plain(self) -> bool:
        """Whether it is a single scenario, with no items and no fuzzy parameters."""
        return not (self.model.items or self.fuzzy)

    def require_plain(self) -> None:
        """For a command that can run only one scenario."""
        if not self.is_plain:
            raise InputError(self._why_not_plain)

    @property
    def multivalued(self) -> list[str]:
        """The names that have no single value: each item's own, and the fuzzy ones."""
        return [*self.model.per_item, *self.fuzzy]

    @cached_property
    def nominal(self) -> "Case":
        """A plain case to stand for this one, with its structure and its shared values.

        Fuzzy parameters are at their centres, and columns at the table's first row as it was read.
        """
        if self.is_plain:
            return self
        settings = {k: x for k, x in self.settings.items() if not is_part_setting(self.model, k)}
        return replace(self, model=self.model.one_item, settings=settings).with_values(self.centres)

    def item(self, name: str) -> "Case":
        """One item as a plain case of its own, which books the shared lines too."""
        if not self.model.items or name not in self.model.items.numbers:
            raise unknown_name("item", name, self.model.items.names if self.model.items else ())
        return self._as_item(name, self.nominal)

    def parts(self) -> dict[str, "Case"]:
        """The plain cases whose ledgers add up to this one's: one for each item, by its name.

        The first item alone books the shared lines. Without items there is one part, named "".
        """
        first = self.nominal
        if not (items := self.model.items):
            return {"": first}
        scenario = self.example_scenario()
        if len(items) > 1:
            check_sharing(self.model, first.builder, scenario, first.values)
        shared = [name for name, line in scenario.lines.items() if line.shared]
        later = first.with_values({f"lines.{k}.{rate}": 0 for k in shared for rate in SHARED_RATES})
        return {k: self._as_item(k, later if row else first) for row, k in enumerate(items.names)}

    def scenarios(self) -> dict[str, Scenario]:
        """The scenario of each of the `parts`."""
        scenarios = {}
        for name, part in self.parts().items():
            with _naming_item(name):
                scenarios[name] = part.scenario
        return scenarios

    def example_scenario(self) -> Scenario:
        """One that shows the lines and the kind of policy, even if this policy cannot be run."""
        try:
            return self.nominal.scenario
        except InfeasibleError:
            return resolve(self.nominal.model).nominal.scenario

    @property
    def constraints(self) -> tuple[str, ...]:
        return self.model.constraints

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter in force, then the other settings given. Ready for JSON.

        One that follows from the decisions is among the `figures` instead.
        """
        if not self.is_plain:
            return self._parameters_with_scales()
        values, of_policy = self.values, self.builder.policy_symbols
        return {
            p.name: values[p.name] if p.name in values else str(self.symbols[p.name])
            for p in self.model.parameters
            if not p.is_private and not (p.name in of_policy and p.name in values)
        } | {**self.settings}

    @property
    def policy(self) -> dict[str, Any]:
        """The decisions: the shared ones, then each item's own under names such as `T.bolt`.

        One that merely follows from the others is among the `figures` instead.
        """
        if items := self.model.items:
            return self._shared_policy() | {
                f"{name}.{item}": value
                for item in items.names
                for name, value in self.item(item).policy.items()
                if self.model.named[name].per_item
            }
        return {
            d.name: self._all_values[d.name]
            for d in self.model.decisions
            if d.name in self.symbols or d.is_free is None or d.is_free(self.horizon)
        }

    @property
    def values(self) -> dict[str, Any]:
        """Every parameter and decision that has a value before the run starts."""
        fields = {p.name: self.settings.get(p.name, p.default) for p in self.model.field_parameters}
        return {k: x for k, x in self._all_values.items() if not isinstance(x, Formula)} | fields

    @property
    def horizon(self) -> AnyHorizon:
        return self.builder.template.horizon(self._formula_values)

    @cached_property
    def scenario(self) -> Scenario:
        """Raises `InfeasibleError` if these values cannot be run together; a search skips them."""
        self.require_plain()
        try:
            return self._built_scenario
        except InputError as error:
            raise InfeasibleError(str(error)) from None

    def with_values(self, changes: Mapping[str, Any]) -> "Case":
        """A copy with any mix of parameters, decisions and settings changed."""
        model, symbols, settings = self.model, dict(self.symbols), dict(self.settings)
        if model.items or any(is_part_setting(model, name) for name in (*settings, *changes)):
            settings, changes = apply_part_changes(model, settings, changes)
        for decision in model.decisions:
            if decision.follows in changes:
                symbols.pop(decision.name, None)
        only_numbers = True
        for name, value in changes.items():
            entry = model.named.get(name)
            if isinstance(entry, Decision):
                symbols[name] = entry.attempt(value)
            elif entry and not entry.is_field:
                symbols[name] = self._read(entry, value)
                states = (symbols[name], self.symbols[name])
                only_numbers &= not any(isinstance(each, str | Formula) for each in states)
            else:
                check_setting_name(model, name)
                settings[name], only_numbers = read_setting(name, value), False
                if entry and settings[name] == entry.default:
                    del settings[name]
        if only_numbers:
            return Case(model, symbols, settings, self.given_horizon, self.builder, self.processes)
        return _new_case(model, symbols, settings, self.given_horizon, self.processes)

    def space(self, bounds: Mapping[str, tuple[float, float]] | None = None) -> Space:
        """What a search may vary. `bounds` replaces a range, or makes a parameter a decision."""
        self.require_plain()
        return search_space(self, by_name("bounds", bounds))

    def figures(self) -> dict[str, float]:
        """The symbols that follow from the policy, by name."""
        self.require_plain()
        values, policy = self.values, self.policy
        figures = {d.name: values[d.name] for d in self.model.decisions if d.name not in policy}
        if self._closed_forms_hold:
            figures |= {
                p.name: values[p.name]
                for p in self.model.parameters
                if p.name in self.builder.policy_symbols and p.name in values and not p.is_private
            }
            if self.model.figures:
                figures |= self.model.figures(Symbols(**values), self.horizon)
        return figures

    def notes(self) -> list[Note]:
        """What a reader of this case's results should know, the weightiest first."""
        return list(ranked([*self.part_notes(), *idle_notes(self)]))

    def part_notes(self) -> list[Note]:
        """Without those on idle inputs: what is idle in one part may act in the whole."""
        if items := self.model.items:
            return list(ranked([*self.model.file_notes, *items.notes]))
        if self.fuzzy:
            return self.nominal.part_notes()
        notes = [*self.model.file_notes, *range_notes(self), *self._horizon_notes()]
        if self.model.notes:
            notes += self.model.notes(Symbols(**self.values), self.horizon)
        with suppress(InfeasibleError):
            notes += [*scenario_notes(self.scenario), *self.builder.draw_notes(self._all_values)]
            notes += self._overruled_notes()
        # A user's process may read any symbol, and a built-in model's Python too.
        is_all_stated = not (self.model.is_built_in or self.processes)
        unused = self.builder.unused_symbols(self.model) if is_all_stated else []
        if unused := [name for name in unused if name not in self.model.names_in_claims]:
            text = f"No field uses {', '.join(unused)}. Is a formula missing, or misspelt?"
            notes.append(Note(text, "unused_symbols", Weight.CAUTION))
        return list(ranked(notes))

    def exact(self) -> dict[str, float]:
        """The expected ledger, without simulation. Raises `NoExactValue` if there is none."""
        if not self.is_plain:
            raise NoExactValue(self._why_not_plain)
        if self.processes or not (exact := self.model.exact_module()):
            raise NoExactValue(f"{self.name} has no exact value. Simulate it instead.")
        values = self.values
        changed = [name for name in self.settings if not name.startswith("horizon.")]
        changed += [name for name in self.symbols if name not in values]
        if changed and (
            self.symbols.keys() - values.keys()
            or self._ledger_system != _new_case(self.model, self.symbols, {}, self.horizon).scenario
        ):
            raise NoExactValue(
                f"{self.name} has no exact value with {', '.join(changed)} set. "
                "Simulate it instead."
            )
        drawn = drawn_horizon(self.scenario)
        if (horizon := drawn.folded if drawn else self.horizon) is None:
            raise NoExactValue(
                f"{self.name} has an exact value only where the horizon's uncertain parameters "
                "take a few values. Simulate it instead."
            )
        return dict(exact.expected_ledger(values, horizon))

    @property
    def _ledger_system(self) -> Scenario:
        """Without the horizon's draws, and without opening cash, which moves no line."""
        scenario = self.scenario
        economics = scenario.economics.model_copy(update={"opening_cash": None})
        others = other_draws(scenario)
        return scenario.model_copy(update={"uncertain": others, "economics": economics})

    def record(self) -> dict[str, Any]:
        """All that `case_from_record` needs to make this case again. Ready for JSON."""
        model, columns = self.model, self.model.items.columns if self.model.items else ()
        fit = {key: model.document[key] for key in ("inputs", "notes") if key in model.document}
        return ({"fit": fit} if model.is_built_in and model.fits else {}) | {
            "model": model.name if model.is_built_in else model.document,
            "values": {k: json_value(x) for k, x in self.symbols.items() if k not in columns},
            "settings": dict(self.settings),
            "horizon": json_value(self.given_horizon),
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash((self.name, *self.policy.values()))

    def __repr__(self) -> str:
        return f"Case({self.name!r}, policy={self.policy}, horizon={str(self.horizon)!r})"

    @property
    def _identity(self) -> tuple[object, ...]:
        derived = self.builder.derived
        return self.model, self.parameters, derived, self.policy, self.horizon, self.processes

    @cached_property
    def _fuzzy_numbers(self) -> dict[str, FuzzyNumber]:
        return fuzzy_numbers(self.model, self.settings)

    def _shared_policy(self) -> dict[str, Any]:
        return {k: x for k, x in self.nominal.policy.items() if not self.model.named[k].per_item}

    def _as_item(self, name: str, base: "Case") -> "Case":
        values = self._shared_policy() | item_values(self.model, self.settings, name)
        with _naming_item(name):
            return base.with_values(values)

    def _parameters_with_scales(self) -> dict[str, Any]:
        """A column or a fuzzy parameter is no single number, so its scale is listed instead."""
        model, scaled = self.model, [*self.model.item_parameters, *self.fuzzy]
        plain = {name: x for name, x in self.nominal.parameters.items() if name not in scaled}
        own = {
            name: value
            for name, value in self.settings.items()
            if is_part_setting(model, name) and not isinstance(item_entry(model, name), Decision)
        }
        return plain | own | {SCALE + name: self.settings.get(SCALE + name, 1.0) for name in scaled}

    @property
    def _why_not_plain(self) -> str:
        if items := self.model.items:
            what, way = f"{len(items):,} item{'s' * (len(items) > 1)}", f"item={items.names[0]}"
        else:
            what = f"fuzzy parameters ({', '.join(self.fuzzy)})"
            way = " --set ".join(f"{name}={x.centre:.12g}" for name, x in self.fuzzy.items())
        return (
            f"{self.name} has {what}, and this needs a single scenario. Choose one, as with "
            f"--set {way}; or use simulate, optimize, compare, sweep or study."
        )

    @cached_property
    def _formula_values(self) -> dict[str, Any]:
        """The values of the symbols that are given, and of those that formulas derive."""
        derived = self.builder.derived
        given = {name: value for name, value in self.symbols.items() if name not in derived}
        for decision in self.model.rounded_starts:
            if decision.name not in given:
                start = self.builder.values(given)[decision.name]
                given[decision.name] = round(start) if isinstance(start, float) else start
        return self.builder.values(given)

    @cached_property
    def _all_values(self) -> dict[str, Any]:
        """With the decisions whose default is a Python function, which needs the horizon."""
        values = self._formula_values
        late = {
            d.name: d.default(Symbols(**values), self.horizon)
            for d in self.model.decisions
            if callable(d.default) and d.name not in values
        }
        if not late:
            return values
        given = {k: x for k, x in values.items() if k not in self.builder.derived}
        return self.builder.values(given | late)

    @cached_property
    def _built_scenario(self) -> Scenario:
        builder, values = self.builder, self._all_values
        for name in builder.derived:
            if isinstance(values[name], float) and (entry := self.model.named[name]).range != ANY:
                entry.read(values[name])
        for requirement in self.model.requirements:
            if requirement.test.names.isdisjoint(builder.policy_symbols):
                requirement.check(values, InputError)
            elif self._closed_forms_hold:
                requirement.check(values, InfeasibleError)
        scenario = builder.scenario(values)
        if self.processes:
            return scenario.with_own(OwnProcesses(self.processes, self.values))
        return scenario

    @property
    def _closed_forms_hold(self) -> bool:
        """Whether a built-in model's formulas for its plan, such as a run time, still apply.

        They do not once a dotted field, or a parameter that varies in time, has changed the system.
        """
        if not self.model.is_built_in:
            return True
        changed = (path for path in self.builder.overrides if not path.startswith("horizon."))
        are_numbers = all(name in self.values for name in self.builder.derived)
        return are_numbers and all(path in NOISE_FIELDS.values() for path in changed)

    def _read(self, parameter: Parameter, value: object) -> Any:
        is_formula = isinstance(value, str | Formula) and as_number(value) is None
        if not is_formula or not parameter.is_number:
            return parameter.read(value)
        return parameter.read_formula(str(value), [*self.model.symbols, *RUNNING_NAMES])

    def _overruled_notes(self) -> Iterator[Note]:
        """On a parameter of the horizon that was set, and whose draw does not follow it."""
        if not (drawn := drawn_horizon(self.scenario)):
            return
        for place, law in drawn.laws.items():
            entry = self.model.named.get(self.scenario.uncertain[place].name or "")
            if not isinstance(entry, Parameter) or isinstance(law, Fixed):
                continue
            if self.symbols.get(name := entry.name, entry.default) != entry.default:
                unset = drawn_horizon(self.with_values({name: entry.default}).scenario)
                if unset and unset.laws.get(place) == law:
                    text = (
                        f"Setting {name} changes only the plan: the horizon follows its draw from "
                        f"{law}. Set {UNCERTAIN}{name} to change that."
                    )
                    yield Note(text, "setting_overridden_by_draw")

    def _horizon_notes(self) -> Iterator[Note]:
        if self.given_horizon is None:
            return
        model, start = self.model, _default_case(self.model)
        with suppress(InputError):
            usual = [start.with_values(preset.parameters) for preset in model.presets.values()]
            own = _new_case(model, self.symbols, {}, None).horizon
            given = _new_case(model, self.symbols, {}, self.given_horizon).horizon
            if own not in (self.horizon, given, *(case.horizon for case in (start, *usual))):
                text = f"The horizon given, {self.horizon}, replaces the parameters' {own}."
                yield Note(text, "horizon_replaced", Weight.CAUTION)


def resolve(
    model: str | Path | Model | Scenario | Case,
    *,
    set: Mapping[str, Any] | None = None,
    preset: str | None = None,
    policy: Mapping[str, Any] | None = None,
    horizon: str | float | Path | AnyHorizon | HasFragment | None = None,
    processes: OwnProcess | Iterable[OwnProcess] | None = None,
) -> Case:
    """Settle a case from a user's names. Values may be Python's, or command-line strings.

    >>> resolve("learning-epq", set={"p0": "4"}, policy={"T": 5}).scenario.economics.unit_cost
    4.0
    """
    set, policy = by_name("set", set), by_name("policy", policy)
    case = model if isinstance(model, Case) else _default_case(find_model(model))
    if case.model.items and ONE_ITEM in set and ONE_ITEM not in case.model.named:
        rest = {name: value for name, value in set.items() if name != ONE_ITEM}
        case = resolve(
            case, set=rest, preset=preset, policy=policy, horizon=horizon, processes=processes
        )
        fuzzy = {FUZZY + name: each.points for name, each in case._fuzzy_numbers.items()}
        return case.item(str(set[ONE_ITEM])).with_values(fuzzy)
    if isinstance(model, Scenario):
        processes = processes or model.own.functions
    if processes:
        case = replace(case, processes=(processes,) if callable(processes) else tuple(processes))
    if preset is not None:
        if preset not in case.model.presets:
            raise unknown_name(f"preset of {case.name}", preset, case.model.presets)
        named = case.model.presets[preset]
        case = case.with_values({**named.parameters, **named.policy})
    if fragment := horizon_fragment(horizon):
        case = replace(case, model=with_fit(case.model, fragment))
        horizon = parse_horizon(fragment["horizon"])
    if horizon is not None:
        settings = {k: v for k, v in case.settings.items() if not k.startswith("horizon.")}
        case = _new_case(case.model, case.symbols, settings, horizon, case.processes)
    for name in set:
        check_set_name(case.model, name)
    for name, value in policy.items():
        check_policy_name(case.model, name)
        (case.model.named.get(name) or case.model.named[name.partition(".")[0]]).read(value)
    case = case.with_values(set)
    _ = case.horizon
    if not policy:
        _check_system(case)
        return case
    chosen = case.with_values(policy)
    try:
        _ = chosen.nominal.scenario
    except InfeasibleError:
        _check_system(case)
        raise
    return chosen


def case_from_record(record: Mapping[str, Any]) -> Case:
    """The case that `Case.record` describes."""
    match record:
        case {
            "model": str() | dict() as stated,
            "values": dict(values),
            "settings": dict(settings),
        }:
            if isinstance(stated, str) and stated not in BUILT_IN:
                raise unknown_name("model", stated, BUILT_IN)
            model = BUILT_IN[stated] if isinstance(stated, str) else model_from_document(stated)
            if isinstance(fit := record.get("fit"), dict):
                model = with_fit(model, fit)
            start = _new_case(model, _default_case(model).symbols, {}, record.get("horizon"))
            return start.with_values({**values, **settings})
    raise InputError("The record of a case must hold its model, values and settings.")


def _new_case(
    model: Model,
    symbols: Mapping[str, Any],
    settings: Mapping[str, Any],
    horizon: object,
    processes: tuple[OwnProcess, ...] = (),
) -> Case:
    builder = ScenarioBuilder(model, symbols, settings, horizon)
    return Case(model, symbols, settings, horizon, builder, processes)


def _default_case(model: Model) -> Case:
    symbols = {p.name: p.default for p in model.parameters if not p.is_field}
    case = _new_case(model, symbols | model.default_policy, {}, None)
    return case.with_values({FUZZY + name: points for name, points in model.fuzzy.items()})


@contextmanager
def _naming_item(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise (type(error)(f"Item {name}: {error}") if name else error) from None


def _check_system(case: Case) -> None:
    """Refuse bad parameters. A default policy that cannot run with them is no fault of theirs."""
    with suppress(InfeasibleError):
        _ = case._built_scenario
