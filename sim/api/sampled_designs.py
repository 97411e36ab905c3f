"""Latin hypercubes and Sobol points over the ranges that the user gives."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np

from lotsim.api.options import changed
from lotsim.api.variations import (
    RANGE,
    Plan,
    check_items,
    entry_of,
    for_all_items,
    is_percentage,
    items_of,
    setting_reader,
)
from lotsim.array_types import Floats
from lotsim.errors import InputError
from lotsim.loading.case import Case
from lotsim.loading.model import OPEN_END_MARGIN, Parameter, as_number
from lotsim.loading.parts import is_part_setting
from lotsim.loading.settings import UNCERTAIN
from lotsim.notes import NoteList
from lotsim.results.cases import value_of
from lotsim.results.design import Design, InputRange
from lotsim.scenario.fields import describe_field
from lotsim.streams import Source, Streams

Sampler = Literal["lhs", "sobol"]

_USUAL_RANGE = ("-20%", "+20%")
_DIGITS = 6  # of a range's width: few enough to print, and far finer than any sample


def sampled_plan(kind: Sampler, size: int, specs: Mapping[str, Any], seed: int, case: Case) -> Plan:
    """Each input is uniform on its range, and independent of the others."""
    ranges: dict[str, InputRange] = {}
    for name, spec in specs.items():
        key, span = _read_range(case, name, spec)
        if key in ranges:
            raise InputError(f"vary names {key} twice: a percentage of a column moves its scale.")
        ranges[key] = span
    notes, levels = NoteList(), tuple(map(_levels, ranges.values()))
    if kind == "sobol" and size.bit_count() > 1:
        below = 1 << size.bit_length() - 1
        text = f"Sobol points are most even in powers of two, such as {below} or {2 * below}."
        notes.remark("sobol_unbalanced", text)
    positions, columns = _unit_sample(kind, size, len(ranges), seed), []
    for axis, (name, span) in enumerate(ranges.items()):
        if (count := levels[axis]) < math.inf:
            positions[:, axis] = (np.floor(positions[:, axis] * count) + 0.5) / count
        read = setting_reader(case, name)
        columns.append([read(_value_at(span, share)) for share in positions[:, axis].tolist()])
    design = Design(kind, ranges, notes=tuple(notes))
    points = list(zip(*columns, strict=True))
    return Plan(design, tuple(ranges), points, positions=positions, levels=levels)


def _unit_sample(kind: Sampler, size: int, inputs: int, seed: int) -> Floats:
    from scipy.stats import qmc

    rng = np.random.default_rng(Streams(seed, "design").key(Source.PARAMETERS))
    sampler = (qmc.Sobol if kind == "sobol" else qmc.LatinHypercube)(inputs, rng=rng)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # A note says it.
        return np.asarray(sampler.random(size))


def _levels(span: InputRange) -> float:
    if span.low is None or span.high is None:
        return len(span.choices)
    return span.high - span.low + 1 if span.integer else math.inf


def _value_at(span: InputRange, share: float) -> Any:
    if span.low is None or span.high is None:
        return span.choices[int(share * len(span.choices))]
    if span.integer:
        return span.low + int(share * _levels(span))
    width = span.high - span.low
    value = round(span.low + share * width, _DIGITS - 1 - math.floor(math.log10(width)))
    return min(max(value, span.low), span.high)


def _read_range(case: Case, name: str, spec: Any) -> tuple[str, InputRange]:
    """The name that is really varied, and its range."""
    entry = entry_of(case, name)
    is_a_switch = isinstance(entry, Parameter) and not entry.is_number
    if spec is None and not is_a_switch:
        spec = _USUAL_RANGE
    found = RANGE.fullmatch(spec.replace(" ", "")) if isinstance(spec, str) else None
    if found and not found[5]:
        spec = found[1] + found[2], found[3] + found[4]
    items = items_of(case, name, spec)
    name = for_all_items(case, name, items)
    are_numbers = all(is_percentage(x) or as_number(x) is not None for x in items)
    if len(items) == 2 and are_numbers and not (isinstance(spec, str) or is_a_switch):
        span = _between(case, name, items)
    else:
        check_items(case, name, items)
        values = (setting.value for setting in map(setting_reader(case, name), items))
        span = InputRange(choices=tuple({repr(value): value for value in values}.values()))
    if _levels(span) < 2:
        raise InputError(
            f"{name} has fewer than two values to draw from. Give a range, as in {name}=LO:HI, or "
            "fix its value with --set or --policy."
        )
    return name, span


def _between(case: Case, name: str, ends: list[Any]) -> InputRange:
    check_items(case, name, list(filter(is_percentage, ends)))
    base = as_number(value_of(case, name)) or 0
    low, high = (
        float(f"{base * (1 + (as_number(x[:-1]) or 0) / 100):.12g}")
        if is_percentage(x)
        else as_number(x) or 0
        for x in ends
    )
    if base < 0 and all(map(is_percentage, ends)):
        low, high = high, low
    if not 0 < high - low < math.inf:
        raise InputError(
            f"The range of {name} is {low:g} to {high:g}: give two finite numbers, the lower first."
        )
    if integer := _is_whole(case, name):
        low, high = math.ceil(low), math.floor(high)
    # An end that is excluded, as in 0 < T, is all but never drawn.
    margin = 0 if integer else OPEN_END_MARGIN * (high - low)
    try:
        for end in (low + margin, high - margin):
            changed(case, {name: end})
    except InputError as error:
        raise InputError(f"{name} cannot range from {low:g} to {high:g}. {error}") from None
    return InputRange(low, high, integer)


def _is_whole(case: Case, name: str) -> bool:
    entry = entry_of(case, name)
    if entry and entry.integer:
        return True
    is_field = "." in name and not (name.startswith(UNCERTAIN) or is_part_setting(case.model, name))
    return is_field and not name[-1].isdecimal() and _holds_int(describe_field(name).annotation)


def _holds_int(annotation: object) -> bool:
    return annotation is int or any(map(_holds_int, get_args(annotation)))
