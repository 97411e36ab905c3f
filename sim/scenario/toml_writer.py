"""Writing a scenario file for people to edit: each field with its description beside it."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lotsim.scenario.document import Heading
from lotsim.scenario.schema import ComponentClass, fields_of, table_for, tables_in
from lotsim.scenario.system import Scenario
from lotsim.text import first_paragraph

_COMMENT_COLUMN = 32
_WIDTH = 98
_LAST = ("requires", "presets", "published", "items", "inputs")


class Digits(str):
    """A number as it was printed. It is written without quotes, and keeps its last zeros."""


def to_toml(document: Mapping[str, Any], remarks: Sequence[str] = ()) -> str:
    """The text of a file, with `remarks` as a comment at its top."""
    order = [*(key for key in Heading.model_fields if key not in _LAST), *Scenario.model_fields]
    parts = {key: document[key] for key in (*order, *_LAST) if document.get(key) is not None}
    plain = {key: part for key, part in parts.items() if not _is_a_section(key, part)}
    lines = [f"# {line}" for remark in remarks for line in textwrap.wrap(remark, _WIDTH)]
    lines += _entries(plain, Scenario)
    for key, part in parts.items():
        if key not in plain:
            lines += _section(key, part)
    return "\n".join(lines) + "\n"


def _is_a_section(key: str, part: object) -> bool:
    if isinstance(part, list | tuple):
        return bool(part) and all(isinstance(item, Mapping) for item in part)
    return isinstance(part, Mapping) and bool(part) and key != "horizon"


def _section(key: str, part: Any) -> Iterator[str]:
    if key == "inputs":
        yield from (line for name, entry in part.items() for line in fit_section(name, entry))
        return
    info = Scenario.model_fields.get(key)
    tables = tables_in(info.annotation) if info else []
    if not isinstance(part, Mapping):
        headed = [(f"[[{key}]]", item) for item in part]
    elif key in ("lines", "presets"):
        headed = [(f"[{key}.{_key(name)}]", item) for name, item in part.items()]
    else:
        headed = [(f"[{key}]", part)]
    for head, values in headed:
        yield from ("", head, *_entries(values, table_for(tables, values)))


def fit_section(name: str, entry: Mapping[str, Any]) -> Iterator[str]:
    """One entry of `inputs`. Its long lists are wrapped, with each table on lines of its own."""
    yield from ("", "# Other values that the records allow. Results give an interval over them.")
    yield from (f"[inputs.{_key(name)}]", f"records = {_value(entry['records'])}")
    for table in ("fitted", "resampled"):
        yield from (f"{table}.{_key(k)} = {_value(x)}" for k, x in entry.get(table, {}).items())
    for path, values in entry.get("plausible", {}).items():
        has_tables = any(isinstance(each, Mapping) for each in values)
        yield f"plausible.{_key(path)} = ["
        for text in map(_value, values) if has_tables else [_value(values)[1:-1]]:
            # An inline table may break only inside a list, as after a comma between two numbers.
            line = "   "
            for piece in re.split(r"(?<=\d,) (?=\d)", f"{text},"):
                if len(line) + len(piece) >= _WIDTH and line.strip():
                    yield line
                    line = "   " + "    " * has_tables
                line += f" {piece}"
            yield line
        yield "]"


def _entries(values: Mapping[str, Any], table: ComponentClass | None) -> Iterator[str]:
    fields = fields_of([table] if table else [])
    for name, value in values.items():
        if value is None:
            continue
        entry = f"{_key(name)} = {_value(value)}"
        if name not in fields:
            yield entry
            continue
        about = first_paragraph(fields[name].description or table.__doc__)
        if len(entry) < _COMMENT_COLUMN:
            yield f"{entry:<{_COMMENT_COLUMN}}# {about}"
        else:
            yield from (f"# {about}", entry)


def _value(value: object) -> str:
    match value:
        case Mapping():
            pairs = (f"{_key(k)} = {_value(item)}" for k, item in value.items() if item is not None)
            return f"{{ {', '.join(pairs)} }}"
        case tuple() | list():
            return f"[{', '.join(map(_value, value))}]"
        case float():
            return repr(float(value)).removesuffix(".0")
        case Digits():
            return value
    # JSON and TOML spell text, whole numbers and switches alike, except for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)
