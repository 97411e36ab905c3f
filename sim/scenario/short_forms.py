"""A distribution or a horizon in one word, such as `normal:mean=11,sd=0.6`."""

import re
from collections.abc import Mapping
from typing import Any

from lotsim.errors import InputError
from lotsim.scenario.base import Component

_UNNAMED_SETTING = {
    "fixed": "value",
    "exponential": "mean",
    "poisson": "mean",
    "empirical": "values",
}
_LISTS = ("values", "weights", "components")
# Inside brackets or a comparison these signs do not separate settings, so they are masked first.
_MASK = str.maketrans(",=/", "\x01\x02\x03")
_UNMASK = str.maketrans("\x01\x02\x03", ",=/")


def short_form(component: Component) -> str:
    """`kind:name=value,...`, with a list's items joined by slashes."""

    def text(value: object) -> str:
        if isinstance(value, tuple):
            return "/".join(map(text, value))
        if isinstance(value, Component):
            return f"({value})"
        return repr(value).removesuffix(".0")

    fields = {
        name: getattr(component, name) for name in component.model_dump(exclude_defaults=True)
    }
    kind = vars(component)["kind"]
    if kind == "fixed":
        return f"fixed:{text(fields['value'])}"
    settings = ",".join(f"{name}={text(value)}" for name, value in fields.items())
    return f"{kind}:{settings}" if settings else str(kind)


def read_short_form(spec: object) -> Any:
    """Turn `30`, `fixed:30` or `normal:mean=11,sd=0.6` into fields; leave anything else alone.

    A setting may be a formula such as `max(a, b)`, and a mixture's component stands in brackets.
    """
    if isinstance(spec, int | float):
        return {"kind": "fixed", "value": spec}
    if not isinstance(spec, str):
        return spec
    text = spec.strip()
    text = text[1:-1] if text.startswith("(") and text.endswith(")") else text
    kind, _, settings = (part.strip() for part in text.partition(":"))
    if not settings and kind[:1] in tuple("0123456789.+-"):
        kind, settings = "fixed", kind
    fields: dict[str, Any] = {"kind": kind.lower()}
    for setting in filter(None, _masked(settings).split(",")):
        name, named, value = (part.strip() for part in setting.partition("="))
        if not named:
            name, value = _UNNAMED_SETTING.get(kind, ""), name
        if not name or name in fields or ("=" in value and name != "components"):
            raise InputError(
                f"cannot read {setting.translate(_UNMASK)!r} in {spec!r}: give each setting once, "
                "as name=value, with a point for decimals"
            )
        items = [item.translate(_UNMASK) for item in value.split("/")]
        fields[name] = items if name in _LISTS else "/".join(items)
    return fields


def kind_in(spec: object) -> object:
    """The kind that a short form or a table states."""
    fields = read_short_form(spec)
    return fields.get("kind") if isinstance(fields, Mapping) else getattr(fields, "kind", None)


def _masked(settings: str) -> str:
    pieces, depth = [], 0
    for piece in re.split(r"([()]|[<>=!]=)", settings):
        depth += (piece == "(") - (piece == ")")
        is_inner = depth > 0 or piece in ("<=", ">=", "==", "!=")
        pieces.append(piece.translate(_MASK) if is_inner else piece)
    return "".join(pieces)
