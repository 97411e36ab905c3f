"""Reading and setting a scenario's fields by dotted path, as in `owned.decay_stages.0.rate`."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, get_origin

from pydantic.fields import FieldInfo

from lotsim.sim.errors import InputError
from lotsim.sim.scenario.base import Component
from lotsim.sim.scenario.distributions import read_short_form
from lotsim.sim.scenario.faults import unknown_field
from lotsim.sim.scenario.schema import Table, fields_of, kinds_of, tables_in
from lotsim.sim.scenario.system import Scenario


@lru_cache(maxsize=1024)
def describe_field(path: str) -> FieldInfo:
    """The schema's entry for a path. An unknown path is an error that suggests the nearest."""
    parts = path.split(".")
    tables: list[Table] = [Scenario]
    info = FieldInfo()
    for depth, part in enumerate(parts):
        above = ".".join(parts[:depth])
        if get_origin(info.annotation) is tuple and not parts[depth - 1].isdecimal():
            if not part.isdecimal():
                raise InputError(f"{above} is a list: number its item, as in {above}.0.{part}.")
            continue
        known = fields_of(tables)
        if not known:
            raise InputError(f"Unknown field {path!r}: {above} has no fields of its own.")
        if part not in known:
            raise InputError(unknown_field(parts[: depth + 1], list(known), Scenario))
        info = known[part]
        tables = tables_in(info.annotation)
    return info


def get_field(scenario: Scenario, path: str) -> Any:
    """The value at a path, or None if this scenario has nothing there."""
    place: Any = scenario
    for part in path.split("."):
        if isinstance(place, tuple):
            place = place[int(part)] if int(part) < len(place) else None
        else:
            place = getattr(place, part, None)
    return place


def numbers_in(
    component: Component, *, stated_only: bool = False, prefix: str = ""
) -> Iterator[tuple[str, float]]:
    """Each numeric field with its path; `stated_only` skips those left at their defaults."""
    for name, info in type(component).model_fields.items():
        value = getattr(component, name)
        if stated_only and value == info.default:
            continue
        if isinstance(value, Component):
            yield from numbers_in(value, stated_only=stated_only, prefix=f"{prefix}{name}.")
        elif isinstance(value, tuple) and tables_in(info.annotation):
            for i, item in enumerate(value):
                yield from numbers_in(item, stated_only=stated_only, prefix=f"{prefix}{name}.{i}.")
        elif isinstance(value, int | float) and not isinstance(value, bool):
            yield prefix + name, value


def set_fields(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """A copy with dotted fields set. Only the tables that change are validated again."""
    return Scenario.from_data(with_changes(vars(scenario), changes))


def with_changes(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's top-level fields with dotted ones set, not yet validated."""
    changed = dict(data)
    # A table is replaced, or changes its kind, before the fields inside it are set.
    for path in sorted(changes, key=lambda path: (path.count("."), not path.endswith(".kind"))):
        describe_field(path)
        *parents, name = path.split(".")
        place: Any = changed
        for part in parents:
            key = _key(place, part, path)
            inner = _editable(place[key] if isinstance(place, list) else place.get(key))
            place[key] = inner
            place = inner
        if name == "kind":
            _keep_what_fits(place, changes[path], ".".join(parents))
        place[_key(place, name, path)] = changes[path]
    return changed


def _key(place: Any, part: str, path: str) -> Any:
    if not isinstance(place, list):
        return part
    if int(part) > len(place):
        raise InputError(f"Cannot set {path}: the list has {len(place)} items, numbered from 0.")
    if int(part) == len(place):
        place.append(None)
    return int(part)


def _editable(value: Any) -> Any:
    if isinstance(value, Component):
        return dict(vars(value))
    if isinstance(value, tuple | list):
        return list(value)
    value = read_short_form(value)
    return dict(value) if isinstance(value, Mapping) else {}


def _keep_what_fits(table: dict[str, Any], kind: object, path: str) -> None:
    """Drop the fields that the table's new kind does not have."""
    if new := kinds_of(tables_in(describe_field(path).annotation)).get(str(kind)):
        for name in table.keys() - new.model_fields.keys():
            del table[name]
