"""Writing a scenario file for people to edit: each field with its description beside it."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lotsim.sim.scenario.base import Component
from lotsim.sim.scenario.distributions import Law
from lotsim.sim.scenario.document import FORMAT, ScenarioFile
from lotsim.sim.scenario.system import Scenario

_COMMENT_COLUMN = 32
_WIDTH = 98


def to_toml(file: ScenarioFile, symbols: Mapping[str, str], remarks: Sequence[str]) -> str:
    """The text of a file. Fields at their defaults are left out.

    `symbols` gives a user's name for a dotted field; `remarks` go above the decisions.
    """
    stated = _stated(file)
    lines = [f"format = {FORMAT}"]
    lines += [
        f"{key} = {_value(stated[key])}"
        for key in ("name", "description", "time_unit")
        if key in stated
    ]
    parts = {name: stated[name] for name in Scenario.model_fields if name in stated}
    plain = {k: v for k, v in parts.items() if not isinstance(v, Component | tuple)}
    lines += _entries(file, plain, "", symbols)
    for name, part in parts.items():
        if isinstance(part, Component):
            lines += ["", f"[{name}]", *_entries(part, _stated(part), f"{name}.", symbols)]
        elif isinstance(part, tuple):
            for item in part:
                lines += ["", f"[[{name}]]", *_entries(item, _stated(item), f"{name}.", symbols)]
    lines += ["", "[decisions]"]
    lines += [f"# {line}" for remark in remarks for line in textwrap.wrap(remark, _WIDTH)]
    lines += [f"{_key(name)} = {_value(decision)}" for name, decision in file.decisions.items()]
    return "\n".join(lines) + "\n"


def _stated(component: Component) -> dict[str, Any]:
    """The fields that differ from their defaults, and `kind` first if it selects the component."""
    fields = type(component).model_fields
    stated = {k: v for k, v in vars(component).items() if v != fields[k].default}
    selects = "kind" in fields and fields["kind"].description is None
    return {"kind": vars(component)["kind"]} | stated if selects else stated


def _entries(
    component: Component, values: Mapping[str, Any], prefix: str, symbols: Mapping[str, str]
) -> Iterator[str]:
    for name, value in values.items():
        about = type(component).model_fields[name].description or type(component).__doc__ or ""
        about = about.strip().splitlines()[0]
        if symbol := symbols.get(prefix + name):
            about = f"{symbol}: {about}"
        entry = f"{name} = {_value(value)}"
        if len(entry) < _COMMENT_COLUMN:
            yield f"{entry:<{_COMMENT_COLUMN}}# {about}"
        else:
            yield from (f"# {about}", entry)


def _value(value: object) -> str:
    match value:
        case Law():
            return _value(str(value))
        case Component():
            return _value(_stated(value))
        case Mapping():
            pairs = ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items())
            return f"{{ {pairs} }}"
        case tuple():
            return f"[{', '.join(map(_value, value))}]"
        case float():
            return repr(value).removesuffix(".0")
    # JSON and TOML spell text, whole numbers and switches alike, except for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)
