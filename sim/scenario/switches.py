"""The switches between the literature's conventions, read from the schema.

Every field that chooses among a few values is one, unless it is listed here as describing the
system. So a new switch is tried by an audit without being named anywhere.
"""

from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from lotsim.scenario.base import Component
from lotsim.scenario.effects import can_act, idle_fields
from lotsim.scenario.possibilities import Possibilities, overlap

# These say what happens, which a paper states among its assumptions, and not how it is counted.
_OF_THE_SYSTEM = (
    *("kind", "arrivals", "lifetimes", "clock"),
    *("issue", "impatience_shape", "partial_payment"),
)


def switches(table: Component, place: str = "") -> Iterator[tuple[str, tuple[Any, ...]]]:
    """The dotted name of each, and the values that it does not have now."""
    for name, info in type(table).model_fields.items():
        now, kind = getattr(table, name), info.annotation
        if isinstance(now, Component):
            yield from switches(now, f"{place}{name}.")
        elif name not in _OF_THE_SYSTEM and (kind is bool or get_origin(kind) is Literal):
            yield place + name, tuple(x for x in get_args(kind) or (True, False) if x != now)


def other_settings(can: Possibilities) -> Iterator[tuple[str, Any]]:
    """Each change of one convention that could move a figure."""
    idle = [field.path for field in idle_fields(can)]
    for path, values in switches(can.scenario):
        if not any(overlap(path, each) for each in idle):
            yield from ((path, value) for value in values)
    # Without a price, a sale earns interest on its unit cost.
    if can.has("payments.earn_rate") and can_act(can, "payments.earn_rate"):
        prices = ("economics.price", "economics.markup")
        yield from ((path, None) for path in prices if can.has(path))
