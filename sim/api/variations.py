"""The points of a sweep, from what the user asks to vary."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from lotsim.api.options import changed
from lotsim.array_types import Floats
from lotsim.errors import InputError
from lotsim.loading.case import Case
from lotsim.loading.fits import horizon_fragment
from lotsim.loading.model import Decision, Parameter, as_number
from lotsim.loading.names import check_setting_name
from lotsim.loading.parts import SCALE, item_entry
from lotsim.loading.settings import json_value
from lotsim.options import HasFragment
from lotsim.results.cases import value_of
from lotsim.results.design import Design
from lotsim.scenario import parse_horizon

Vary = Mapping[str, Any] | Iterable[str] | None
MAX_POINTS = 100_000  # a larger grid is likely a slip, and all points are held in memory

_USUAL_CHANGES = ("-20%", "-10%", "+10%", "+20%")
RANGE = re.compile(r"([-+\d.eE]+)(%?):([-+\d.eE]+)(%?)(?::(\d+))?")


class Setting(NamedTuple):
    name: str
    value: Any
    change: float | None
    """As a share of the base value, where that is a number other than zero."""


@dataclass(frozen=True)
class Plan:
    """The points of a sweep, however they were chosen."""

    design: Design
    names: tuple[str, ...]
    points: Sequence[tuple[Setting, ...]]
    labels: Sequence[str] = ()
    """The user's name for each point, if they have any."""
    positions: Floats | None = None
    """Of a sampled design: each point's place in the unit cube."""
    levels: tuple[float, ...] = ()
    """And the number of values that each name may take."""


def read_vary(case: Case, vary: Vary) -> dict[str, list[Any]]:
    """Each name with its values or percentages. By default, every number that is not zero."""
    if vary is None:
        vary = [name for name, x in case.parameters.items() if type(x) in (int, float) and x]
    named: dict[str, list[Any]] = {}
    for name, spec in named_specs(vary).items():
        items = items_of(case, name, spec)
        if (key := for_all_items(case, name, items)) in named:
            raise InputError(f"vary names {key} twice: a percentage of a column moves its scale.")
        check_items(case, key, items)
        named[key] = items
    return named


def named_specs(vary: Vary) -> dict[str, Any]:
    """What was given for each name; None for a bare one. It can be read more than once."""
    specs = vary if isinstance(vary, Mapping) else dict.fromkeys(_bare_names(vary))
    if not specs:
        raise InputError("There is nothing to vary. Name a parameter, as in --vary P=20,25,30.")
    return {name: list(x) if isinstance(x, Iterator) else x for name, x in specs.items()}


def listed_plan(vary: Mapping[str, list[Any]], grid: bool, case: Case) -> Plan:
    """The values of one name at a time, or every combination of them."""
    check_size((math.prod if grid else sum)(len(items) for items in vary.values()))
    axes = [list(map(setting_reader(case, name), items)) for name, items in vary.items()]
    points = list(product(*axes)) if grid else [(setting,) for axis in axes for setting in axis]
    return Plan(Design("grid" if grid else "one at a time"), tuple(vary), points)


def check_size(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(f"The sweep has {count:,} points, and the limit is {MAX_POINTS:,}.")


def check_name(case: Case, name: str) -> None:
    if name != "horizon" and name not in case.model.named:
        check_setting_name(case.model, name)


def entry_of(case: Case, name: str) -> Parameter | Decision | None:
    return item_entry(case.model, name) or case.model.named.get(name)


def _bare_names(vary: Any) -> list[str]:
    """Looping over a table gives its headers or its rows, so one must not pass for names."""
    if isinstance(vary, str):
        return [vary]
    is_a_table = hasattr(vary, "columns") or getattr(getattr(vary, "dtype", None), "names", None)
    has_labels = hasattr(vary, "keys") and any(isinstance(key, str) for key in vary.keys())  # noqa: SIM118
    if isinstance(vary, Iterable) and not (is_a_table or has_labels):
        names = list(vary)
        if all(isinstance(name, str) for name in names):
            return names
    raise InputError(
        f"vary must be a list of names, or a dictionary of each name's values such as "
        f'{{"P": [80, 95]}}, not this {type(vary).__name__}. To try the values of each column of a '
        'table, one name at a time, pass table.to_dict("list"). For a point from each row, pass '
        "design=table."
    )


def for_all_items(case: Case, name: str, items: list[Any]) -> str:
    """A whole column, or a fuzzy number, moves by a percentage through its scale."""
    is_relative = any(map(is_percentage, items))
    if is_relative and name in (*case.model.item_parameters, *case.fuzzy):
        if not all(map(is_percentage, items)):
            raise InputError(
                f"{name} has no one value, so give it percentages or values, not both."
            )
        return SCALE + name
    if is_relative and case.model.items and name in case.model.per_item:
        example = f"{name}.{case.model.items.names[0]}"
        raise InputError(f"Each item has its own {name}. Vary one, as {example}, or give values.")
    return name


def items_of(case: Case, name: str, spec: Any) -> list[Any]:
    check_name(case, name)
    if isinstance(spec, Mapping) or hasattr(spec, "columns"):
        raise InputError(
            f"The values to try for {name} must be a list, not this {type(spec).__name__}. From a "
            'table, take one column, or pass table.to_dict("list").'
        )
    entry = case.model.named.get(name)
    if spec is None and isinstance(entry, Parameter) and not entry.is_number:
        spec = entry.choices or (False, True)
    if isinstance(spec, str):
        # A distribution has commas of its own, so a list of them is parted by semicolons.
        parts = spec.split(";") if re.search(r";|[a-z]:", spec) else _at_outer_commas(spec)
        spec = [item for part in parts for item in _spelt_out(name, part.strip())]
    items = list(_USUAL_CHANGES if spec is None else spec if isinstance(spec, Iterable) else [spec])
    if not items or "" in items:
        raise InputError(f"A value to try for {name} is missing: write {name}=1,2,3.")
    return items


def check_items(case: Case, name: str, items: list[Any]) -> None:
    for item in items:
        if not is_percentage(item):
            changed(case, {name: item})
        elif as_number(item[:-1]) is None or not as_number(value_of(case, name)):
            raise InputError(
                f"{name} cannot change by {item}: it is {value_of(case, name)}. A percentage needs "
                f"a number other than zero. Give values, as in {name}=1,2,3."
            )


def _at_outer_commas(text: str) -> list[str]:
    """Those between a formula's brackets are its own."""
    parts: list[str] = []
    for piece in text.split(","):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
    return parts


def _spelt_out(name: str, text: str) -> Iterator[str]:
    """`1:3:5` is five values from 1 to 3, and `-20%:20%:5` five changes."""
    if not (found := RANGE.fullmatch(text)):
        yield text
        return
    low, high, count = as_number(found[1]), as_number(found[3]), int(found[5] or 0)
    if low is None or high is None or found[2] != found[4] or not 2 <= count <= MAX_POINTS:
        raise InputError(
            f"Cannot read {name}={text}. A range is LO:HI:COUNT, of 2 to {MAX_POINTS:,} values; "
            "or LO:HI, with --design lhs:N or sobol:N."
        )
    for step in range(count):
        yield f"{low + (high - low) * step / (count - 1):.12g}{found[2]}"


def is_percentage(item: object) -> bool:
    return isinstance(item, str) and item.endswith("%")


def setting_reader(case: Case, name: str) -> Callable[[Any], Setting]:
    """Turns a value or a percentage for this name into its setting."""
    return partial(_setting, name, as_number(value_of(case, name)), entry_of(case, name))


def _setting(
    name: str, base: float | None, entry: Parameter | Decision | None, item: Any
) -> Setting:
    if is_percentage(item):
        assert base is not None
        share = (as_number(item[:-1]) or 0) / 100
        value = float(f"{base * (1 + share):.12g}")
        if not (isinstance(entry, Decision) and entry.integer):
            return Setting(name, value, share)
        item = round(value)
    if name == "horizon":
        fit = horizon_fragment(item) if isinstance(item, HasFragment) else None
        return Setting(name, str(parse_horizon(fit["horizon"]) if fit else item), None)
    is_formula = isinstance(entry, Parameter) and entry.is_number and as_number(item) is None
    given = json_value(item)
    if entry and not is_formula:
        with suppress(InputError):  # The point keeps its row, which gives the reason.
            given = entry.read(item)
    number = as_number(given)
    return Setting(name, given, number / base - 1 if base and number is not None else None)
