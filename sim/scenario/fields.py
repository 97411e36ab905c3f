"""Reading and setting a scenario's fields by dotted path, as in `owned.decay_stages.0.rate`."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from pydantic.fields import FieldInfo

from lotsim.errors import InputError
from lotsim.formulas import Formula
from lotsim.scenario.base import Component
from lotsim.scenario.distributions import (
    SHAPE_FIELDS,
    Gamma,
    Law,
    ShapeAndScale,
    Weibull,
    kept_fields,
)
from lotsim.scenario.faults import unknown_field
from lotsim.scenario.parts import Parts
from lotsim.scenario.schema import ComponentClass, fields_of, holder_of, kinds_of, tables_in
from lotsim.scenario.short_forms import read_short_form


@lru_cache(maxsize=1024)
def describe_field(path: str) -> FieldInfo:
    """The schema's entry for a path. An unknown path is an error that suggests the nearest."""
    parts = path.split(".")
    tables: list[ComponentClass] = [Parts]
    info, holder = FieldInfo(), None
    for depth, part in enumerate(parts):
        above = ".".join(parts[:depth])
        if holder is tuple and not part.isdecimal():
            raise InputError(f"{above} is a list: number its item, as in {above}.0.{part}.")
        if holder in (tuple, dict):
            holder = None
            continue
        known = fields_of(tables)
        if not known:
            raise InputError(f"Unknown field {path!r}: {above} has no fields of its own.")
        if part not in known:
            raise InputError(unknown_field(parts[: depth + 1], list(known), Parts))
        info = known[part]
        tables, holder = tables_in(info.annotation), holder_of(info.annotation)
    return info


def get_field(scenario: Component | Mapping[str, Any], path: str) -> Any:
    """The value at a path, or None if this scenario, or this data, has nothing there."""
    place: Any = scenario
    for part in path.split("."):
        if isinstance(place, str) and ":" in place:
            place = read_short_form(place)
        if isinstance(place, tuple | list):
            place = place[int(part)] if part.isdecimal() and int(part) < len(place) else None
        else:
            place = place.get(part) if isinstance(place, Mapping) else getattr(place, part, None)
    return place


def field_info(scenario: Parts, path: str) -> FieldInfo:
    """The schema's entry for a path, under the kinds that this scenario has."""
    above, _, name = path.rpartition(".")
    table = get_field(scenario, above) if above else scenario
    return type(table).model_fields[name] if isinstance(table, Component) else FieldInfo()


def as_data(value: Any) -> Any:
    """A component as a file would state it: plain data, without the fields at their defaults."""
    if isinstance(value, Law | Formula):
        return str(value)
    if isinstance(value, Component):
        fields = type(value).model_fields
        selects = "kind" in fields and fields["kind"].description is None
        value = {
            name: getattr(value, name)
            for name, info in fields.items()
            if getattr(value, name) != info.default or (selects and name == "kind")
        }
    if isinstance(value, Mapping):
        return {name: as_data(item) for name, item in value.items()}
    return [as_data(item) for item in value] if isinstance(value, tuple | list) else value


def numbers_in(
    component: Component, *, stated_only: bool = False, prefix: str = ""
) -> Iterator[tuple[str, float]]:
    """Each numeric field with its path; `stated_only` skips those left at their defaults."""
    for name, value in _stated(component).items():
        info = type(component).model_fields[name]
        if stated_only and value == info.default:
            continue
        if isinstance(value, Component):
            yield from numbers_in(value, stated_only=stated_only, prefix=f"{prefix}{name}.")
        elif isinstance(value, tuple | dict) and tables_in(info.annotation):
            for i, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from numbers_in(item, stated_only=stated_only, prefix=f"{prefix}{name}.{i}.")
        elif isinstance(value, int | float) and not isinstance(value, bool):
            yield prefix + name, value


def with_changes(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's top-level fields with dotted ones set, not yet validated."""
    changed = dict(data)
    # A table is replaced, or changes its kind, before the fields inside it are set.
    for path in sorted(changes, key=lambda path: (path.count("."), not path.endswith(".kind"))):
        describe_field(path)
        *parents, name = path.split(".")
        place: Any = changed
        for depth, part in enumerate(parents, 1):
            key = _key(place, part, path)
            inner = place[key] if isinstance(place, list) else place.get(key)
            if inner is None and not isinstance(place, list):
                inner = as_data(describe_field(".".join(parents[:depth])).default)
            inner = _editable(inner)
            place[key] = inner
            place = inner
        if name == "kind":
            _keep_what_fits(place, changes[path], ".".join(parents))
        if name in SHAPE_FIELDS and isinstance(place, dict):
            table = path.removesuffix(name)
            _keep_a_pair(place, [each for each in SHAPE_FIELDS if table + each in changes])
        place[_key(place, name, path)] = changes[path]
    return changed


def _stated(component: Component) -> dict[str, Any]:
    """Its fields, without those that follow from the others."""
    if isinstance(component, ShapeAndScale):
        return component.model_dump()
    return dict(vars(component))


def _keep_a_pair(table: dict[str, Any], changed: list[str]) -> None:
    """Make room in a gamma or Weibull for fields by which it was not stated."""
    if not (law := kinds_of([Gamma, Weibull]).get(str(table.get("kind")))):
        return
    stated = table.keys() & SHAPE_FIELDS
    kept = kept_fields(stated, changed)
    for name in kept - stated:
        with suppress(InputError):  # Formulas have no value yet. Validation will ask for a pair.
            table[name] = getattr(law(**table), name)
    if kept <= table.keys():
        for name in stated.difference(kept, changed):
            del table[name]


def _key(place: Any, part: str, path: str) -> Any:
    if not isinstance(place, list):
        return part
    if not part.isdecimal():
        raise InputError(f"Cannot set {path}: {part} is within a list, and not within a table.")
    if int(part) > len(place):
        raise InputError(f"Cannot set {path}: the list has {len(place)} items, numbered from 0.")
    if int(part) == len(place):
        place.append(None)
    return int(part)


def _editable(value: Any) -> Any:
    if isinstance(value, Component):
        return _stated(value)
    if isinstance(value, tuple | list):
        return list(value)
    value = read_short_form(value)
    return dict(value) if isinstance(value, Mapping) else {}


def _keep_what_fits(table: dict[str, Any], kind: object, path: str) -> None:
    """Drop the fields that the table's new kind does not have."""
    if new := kinds_of(tables_in(describe_field(path).annotation)).get(str(kind)):
        for name in table.keys() - new.model_fields.keys():
            del table[name]
