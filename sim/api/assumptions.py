"""The rival assumptions of `optimize --across`, from what the user lists."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from lotsim.api.options import changed
from lotsim.api.variations import check_items, entry_of, for_all_items, items_of, setting_reader
from lotsim.errors import InputError
from lotsim.loading.case import Case
from lotsim.loading.model import Decision
from lotsim.loading.names import by_name
from lotsim.loading.settings import UNCERTAIN, json_value
from lotsim.results.cases import value_of
from lotsim.results.wording import settings_text
from lotsim.scenario import Scenario, Uncertain
from lotsim.scenario.drawn_horizon import sets_horizon

Across = Mapping[str, Any] | Iterable[Mapping[str, Any]]
"""Each name with its rival values, for all their combinations; or each assumption's changes."""

_MOST_ASSUMPTIONS = 64  # A judgement: each takes a search, and slows the last search as well.


@dataclass(frozen=True)
class Rival:
    changes: dict[str, Any]
    case: Case

    @property
    def label(self) -> str:
        return settings_text(self.changes) or "the model as stated"


def read_across(case: Case, across: Across, bounds: Mapping[str, Any]) -> list[Rival]:
    rivals: list[Rival] = []
    for changes in _without_fixed_draws(case, _listed(case, across)):
        for name in changes:
            if isinstance(entry_of(case, name), Decision) or name in bounds:
                raise InputError(f"{name} is decided by the search, so it cannot be assumed too.")
        rival = Rival(changes, changed(case, changes))
        if twin := next((each for each in rivals if each.case == rival.case), None):
            raise InputError(f"across lists one assumption twice: {twin.label} and {rival.label}.")
        rivals.append(rival)
    if len(rivals) < 2:
        raise InputError(
            "across needs at least two assumptions, as in --across 'horizon=fixed:10;fixed:30'."
        )
    if fuzzy := [name for each in rivals for name in each.case.fuzzy]:
        raise InputError(
            f"across compares mean profits, and {fuzzy[0]} is fuzzy. Fix it with --set, or list "
            f"its values as assumptions, as in --across '{fuzzy[0]}=A;B'."
        )
    if len({each.case.example_scenario().is_lasting for each in rivals}) > 1:
        raise InputError(
            "Some assumptions give a value per unit time, and others a total over a horizon. "
            "Those cannot be compared: give the same kind of horizon to all."
        )
    return rivals


def repeatable(rivals: Sequence[Rival]) -> list[dict[str, Any]]:
    """Changes that give the same assumptions from the first one's case, which a result holds."""

    def now(case: Case, name: str) -> Any:
        if name.startswith(UNCERTAIN):
            return case.builder.draws.get(name.removeprefix(UNCERTAIN), "none")
        return str(case.horizon) if name == "horizon" else value_of(case, name)

    return [
        {k: now(each.case, k) for k in rivals[0].changes if k not in each.changes} | each.changes
        for each in rivals
    ]


def draw_of(scenario: Scenario, name: str) -> Uncertain | None:
    """The draw of an uncertain parameter or dotted field."""
    return next(
        (x for x in scenario.uncertain if x.name == name or (not x.name and [*x.fields] == [name])),
        None,
    )


def _without_fixed_draws(case: Case, listed: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """An assumed value replaces a draw whose law would not follow it, and so would overrule it.

    An assumed horizon replaces the draws of the horizon's fields.
    """
    for name in case.builder.draws:
        for each in listed:
            if "horizon" in each and sets_horizon(name):
                each.setdefault(UNCERTAIN + name, "none")
        own = [each for each in listed if name in each and UNCERTAIN + name not in each]
        cases = [case, *(changed(case, {name: each[name]}) for each in own)]
        draws = [draw_of(each.example_scenario(), name) for each in cases]
        if len({str(draw and draw.distribution) for draw in draws}) == 1:
            for each in own:
                each[UNCERTAIN + name] = "none"
    return listed


def _listed(case: Case, across: Across) -> list[dict[str, Any]]:
    if isinstance(across, Mapping):
        axes = [_values(case, name, spec) for name, spec in across.items()]
        _check_count(math.prod(map(len, axes)))
        return [dict(each) for each in product(*axes)]
    if isinstance(across, str) or hasattr(across, "columns") or not isinstance(across, Iterable):
        raise InputError(
            'across must be a dictionary of rival values, as {"h": [1, 9]}, or a list of changes, '
            f'as [{{"h": 1}}, {{"h": 9}}]; not this {type(across).__name__}.'
        )
    rows = [by_name("set", each) for each in across]
    _check_count(len(rows))
    return [dict(_values(case, name, [x])[0] for name, x in row.items()) for row in rows]


def _values(case: Case, name: str, spec: Any) -> list[tuple[str, Any]]:
    """Read as a sweep reads them, so ranges and percentages will do."""
    items = items_of(case, name, spec)
    name = for_all_items(case, name, items)
    check_items(case, name, items)
    if name.startswith(UNCERTAIN):
        return [(name, json_value(each)) for each in items]
    return [(name, each.value) for each in map(setting_reader(case, name), items)]


def _check_count(count: int) -> None:
    if count > _MOST_ASSUMPTIONS:
        raise InputError(f"across has {count:,} assumptions, and the limit is {_MOST_ASSUMPTIONS}.")
