"""A scenario whose fields may be formulas of symbols, and how values turn it into a `Scenario`."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple, get_args, get_origin

from lotsim.errors import InputError, unknown_name
from lotsim.formulas import Formula, NoValueError, is_name
from lotsim.scenario import AnyHorizon, Law, Scenario, parse_horizon
from lotsim.scenario.base import Component
from lotsim.scenario.fields import get_field
from lotsim.scenario.rates import running_names
from lotsim.scenario.running import RUNNING_NAMES, cannot_use, parse_field
from lotsim.scenario.schema import ComponentClass, holder_of, kinds_of, table_for, tables_in
from lotsim.scenario.short_forms import read_short_form

SymbolValues = Mapping[str, Any]


class FormulaField(NamedTuple):
    """A field that holds a formula."""

    path: str
    formula: Formula
    running: Collection[str]
    """The quantities, such as `t` or `age`, that it may leave for the simulator to fill in."""
    unbound: Collection[str] = ()
    """Those of them that it leaves although a symbol has the same name."""

    @property
    def symbol(self) -> str | None:
        """The name that stands alone in it, if one does."""
        return self.formula.tree.name or None

    def visible(self, values: SymbolValues) -> SymbolValues:
        if self.formula.names.isdisjoint(self.unbound):
            return values
        return {name: value for name, value in values.items() if name not in self.unbound}

    def value(self, values: SymbolValues) -> Any:
        values = self.visible(values)
        value = values.get(self.formula.tree.name)
        if value is not None and not isinstance(value, Formula):
            return value
        try:
            value = self.formula.bind(values)
        except NoValueError as error:
            given = [(name, values.get(name)) for name in sorted(self.formula.names)]
            at = ", ".join(f"{k} = {x:g}" for k, x in given if isinstance(x, int | float))
            raise NoValueError(f"{self.path}: {error}{f' Here {at}.' if at else ''}") from None
        if isinstance(value, Formula) and (moving := value.names.difference(self.running)):
            raise InputError(
                f"{self.path} = {str(self.formula)!r}: it comes to depend on {min(moving)}. "
                + cannot_use(min(moving), self.running)
            )
        return value


class ScenarioTemplate:
    """Fields as a file has them, with each formula parsed."""

    def __init__(self, fields: Mapping[str, Any], symbols: Collection[str]) -> None:
        reader, self._symbols = _Reader(symbols), symbols
        # A decision `lot` that sets policy.lot is the steady lot, and a rate needs its own cycle's.
        reader.unbound = [
            name for name in ("lot", "run_time") if str(get_field(fields, f"policy.{name}")) == name
        ]
        self._data = reader.table(fields, Scenario, "")
        self.formula_fields = tuple(reader.formula_fields)
        self._inputs: dict[str, list[str]] = {name: [] for name in self._data}
        for field in self.formula_fields:
            self._inputs[field.path.partition(".")[0]] += field.formula.names
        # A search changes one table or two, so the others are validated only once.
        self._last: dict[str, tuple[list[Any], Any]] = {}

    def horizon(self, values: SymbolValues) -> AnyHorizon:
        if "horizon" not in self._data:
            raise InputError('horizon is missing. Give one above the first table, such as "cycle".')
        inputs = self._inputs_of("horizon", values)
        horizon: AnyHorizon = self._table("horizon", inputs, values)
        if not isinstance(horizon, Component):
            horizon = parse_horizon(horizon)
            self._last["horizon"] = (inputs, horizon)
        return horizon

    def scenario(self, values: SymbolValues) -> Scenario:
        """With the length solved, if its plan states a lot or a run time."""
        scenario = self.as_stated(values)
        if not getattr(scenario.policy, "sized_by", None):
            return scenario
        from lotsim.kernel.cycle_length import with_cycle_length

        return with_cycle_length(scenario)

    def as_stated(self, values: SymbolValues) -> Scenario:
        inputs = {name: self._inputs_of(name, values) for name in self._data}
        scenario = Scenario.from_data({k: self._table(k, inputs[k], values) for k in inputs})
        self._last = {name: (inputs[name], getattr(scenario, name)) for name in inputs}
        return scenario

    def reworded(self, message: str, aliases: Mapping[str, str]) -> str:
        """An error about dotted fields, in the user's symbols and other `aliases` for them."""
        formula_fields = {field.path: field for field in self.formula_fields}

        def rename(found: re.Match[str]) -> str:
            path, field = found[0], formula_fields.get(found[0])
            table, _, name = path.rpartition(".")
            has_number = re.match(r" = -?\d", message[found.end() :])
            is_stated_here = message[found.end() :].startswith((":", " = '"))
            if field and field.symbol in self._symbols and not is_stated_here:
                return str(field.symbol)
            if field and has_number:
                return f"{path} = {field.formula}"
            return f"{aliases[table]}.{name}" if table in aliases else aliases.get(path, path)

        return re.sub(r"(?<![\w.'])[a-z_]+(\.\w+)*\.[a-z_]+", rename, message)

    def _inputs_of(self, table: str, values: SymbolValues) -> list[Any]:
        return [values.get(name) for name in self._inputs[table]]

    def _table(self, name: str, inputs: list[Any], values: SymbolValues) -> Any:
        last = self._last.get(name)
        return last[1] if last and last[0] == inputs else substituted(self._data[name], values)


def substituted(data: Any, values: SymbolValues) -> Any:
    if isinstance(data, FormulaField):
        return data.value(values)
    if isinstance(data, dict):
        return {key: substituted(item, values) for key, item in data.items()}
    return [substituted(item, values) for item in data] if isinstance(data, list) else data


def read_field(value: object, annotation: Any, path: str, symbols: Collection[str]) -> Any:
    """One value of the given type, with its formulas parsed, ready for `substituted`."""
    return _Reader(symbols).field(value, annotation, path)


def read_formula(
    text: str, where: str, known: Collection[str], running: Collection[str] = ()
) -> Formula:
    """`running` are the changing quantities that it may use, beside the symbols `known`."""
    try:
        return _parsed(text, tuple(dict.fromkeys([*known, *running])), tuple(running))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def with_choices_made(data: Any, words: Mapping[str, str], path: str = "") -> Any:
    """Settles each `{ by = "NAME", WORD = ... }` by the word that the parameter NAME holds."""
    if isinstance(data, list):
        return [with_choices_made(item, words, path) for item in data]
    if not isinstance(data, Mapping):
        return data
    if not isinstance(name := data.get("by"), str):
        return {key: with_choices_made(item, words, f"{path}{key}.") for key, item in data.items()}
    if name not in words:
        raise InputError(f"{path}by: {unknown_name('parameter with choices', name, words)}")
    if words[name] not in data:
        raise InputError(f"{path}{words[name]} is missing: {name} may be {words[name]!r}.")
    return with_choices_made(data[words[name]], words, path)


def texts_in(data: Any) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, Mapping | list | tuple):
        for item in data.values() if isinstance(data, Mapping) else data:
            yield from texts_in(item)


def words_in(data: Any) -> set[str]:
    """All that could be a name in any text within `data`."""
    return {word for text in texts_in(data) for word in re.findall(r"[^\W\d]\w*", text)}


class _Reader:
    """Walks data beside the schema. What does not fit it is left for validation to explain."""

    def __init__(self, symbols: Collection[str]) -> None:
        self.symbols = symbols
        self.formula_fields: list[FormulaField] = []
        self.draws: list[str] = []
        self.unbound: list[str] = []

    def table(
        self, data: Mapping[str, Any], table: ComponentClass | None, prefix: str
    ) -> dict[str, Any]:
        fields = table.model_fields if table else {}
        if table is Scenario and isinstance(draws := data.get("uncertain"), list):
            self.draws = list(texts_in([d.get("name") for d in draws if isinstance(d, Mapping)]))
        return {
            key: self.field(item, fields[key].annotation, prefix + key) if key in fields else item
            for key, item in data.items()
        }

    def field(self, value: Any, annotation: Any, path: str) -> Any:
        if isinstance(value, str) and holder_of(annotation) is tuple and not tables_in(annotation):
            value = value.split("/")
        if isinstance(value, list | tuple):
            return [self.item(item, annotation, f"{path}.{i}") for i, item in enumerate(value)]
        return self.item(value, annotation, path)

    def item(self, value: Any, annotation: Any, path: str) -> Any:
        tables = tables_in(annotation)
        if isinstance(value, Mapping) and get_origin(annotation) is dict:
            inner = get_args(annotation)[1]
            return {key: self.field(item, inner, f"{path}.{key}") for key, item in value.items()}
        if isinstance(value, str) and any(issubclass(table, Law) for table in tables):
            value = self.distribution(value, kinds_of(tables), path)
        if isinstance(value, Mapping):
            return self.table(value, table_for(tables, value), f"{path}.")
        if isinstance(value, Formula):
            return self.formula_field(value, path)
        if isinstance(value, str) and not tables and _holds_numbers(annotation):
            with suppress(ValueError):
                float(value)
                return value
            return self.formula_field(
                read_formula(value, path, self.symbols, self.running(path)), path
            )
        return value

    def distribution(self, text: str, kinds: Collection[str], path: str) -> Any:
        """A formula on its own is a fixed value."""
        word = text.strip()
        is_a_quantity = word in self.symbols or (word in RUNNING_NAMES and word not in kinds)
        if is_a_quantity or (":" not in word and not is_name(word)):
            return {"kind": "fixed", "value": word}
        if is_name(word) and word.lower() not in kinds:
            raise InputError(f"{path}: {unknown_name('kind', word[:80], [*kinds, *self.symbols])}")
        try:
            return read_short_form(word)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def formula_field(self, formula: Formula, path: str) -> FormulaField:
        running = self.running(path)
        unbound = [name for name in self.unbound if name in running]
        self.formula_fields.append(FormulaField(path, formula, running, unbound))
        return self.formula_fields[-1]

    def running(self, path: str) -> list[str]:
        _, is_drawn, target = path.partition(".fields.")
        return [*self.draws, *running_names(target)] if is_drawn else [*running_names(path)]


def _holds_numbers(annotation: Any) -> bool:
    """A switch counts as a number, since a formula's comparison gives 1 or 0."""
    if annotation in (float, int, bool, Formula):
        return True
    return any(_holds_numbers(part) for part in get_args(annotation) if not isinstance(part, str))


_parsed = lru_cache(maxsize=1024)(parse_field)
