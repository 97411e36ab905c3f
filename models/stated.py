"""Models that are stated outright, by a `Scenario` or a file. Parameters are dotted fields."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from lotsim.models.model import Decision, Model, Parameter, Range
from lotsim.sim.errors import InputError
from lotsim.sim.scenario import CyclePlan, ReorderPoint, Scenario
from lotsim.sim.scenario.document import DecisionRange
from lotsim.sim.scenario.fields import get_field, numbers_in
from lotsim.sim.scenario.schema import limits_of
from lotsim.sim.scenario.toml_reader import read_scenario_file

# Without stated decisions, a search looks this many times beyond the policy's own scale.
_REACH = 5


def model_from_file(path: str | Path) -> Model:
    file = read_scenario_file(path)
    try:
        model = model_from_scenario(file.scenario, file.decisions)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    name = file.name or Path(path).stem
    return replace(
        model, name=name, title=file.description, time_unit=file.time_unit, path=str(path)
    )


def model_from_scenario(
    scenario: Scenario, decisions: Mapping[str, DecisionRange] | None = None
) -> Model:
    """Its parameters are the numbers that differ from their defaults, unless decided or drawn."""
    decisions = decisions or _policy_decisions(scenario)
    taken = {decision.field for decision in decisions.values()}
    taken |= {path for draw in scenario.uncertain for path in draw.fields}
    return Model(
        name="scenario",
        parameters=tuple(
            Parameter(path, value, *_describe(scenario, path))
            for path, value in numbers_in(scenario, stated_only=True)
            if path not in taken and not path.startswith(("horizon.", "uncertain."))
        ),
        decisions=tuple(_decision(name, stated, scenario) for name, stated in decisions.items()),
        horizon=scenario.horizon,
        build=scenario,
    )


def _decision(name: str, stated: DecisionRange, scenario: Scenario) -> Decision:
    meaning, allowed = _describe(scenario, stated.field)
    for side, bound in (("low", stated.low), ("high", stated.high)):
        if not isinstance(bound, str):
            allowed.read(f"decisions.{name}.{side}", bound, integer=False)
    value = get_field(scenario, stated.field)
    return Decision(
        name,
        int(value) if stated.integer else value,
        meaning,
        stated.low,
        stated.high,
        range=allowed,
        integer=stated.integer,
        at_least=stated.low if isinstance(stated.low, str) else -math.inf,
        at_most=stated.high if isinstance(stated.high, str) else math.inf,
        field=stated.field,
    )


def _describe(scenario: Scenario, path: str) -> tuple[str, Range]:
    table, _, name = path.rpartition(".")
    info = type(get_field(scenario, table) if table else scenario).model_fields[name]
    limits = limits_of(info)
    above, least = limits.get("gt", -math.inf), limits.get("ge", -math.inf)
    allowed = Range(max(above, least), limits.get("le", math.inf), excludes_low=above > least)
    return info.description or "", allowed


def _policy_decisions(scenario: Scenario) -> dict[str, DecisionRange]:
    """The policy's own numbers, each with a wide range around its value."""
    policy = scenario.policy
    ranges: dict[str, tuple[float | str, float | str]]
    if isinstance(policy, CyclePlan):
        ranges = {"length": (policy.length / _REACH, policy.length * _REACH)}
        ranges |= {"stockout_at": (0, "length"), "rented_until": (0, "length")}
        ranges |= {"stockout_share": (0, 1)}
    elif isinstance(policy, ReorderPoint):
        ranges = {"reorder_at": _around(policy.reorder_at, policy.quantity, scenario)}
        ranges |= {"quantity": (policy.quantity / _REACH, policy.quantity * _REACH)}
    else:
        lot = max(policy.up_to - policy.reorder_below, 1)
        low, high = _around(policy.reorder_below, lot, scenario)
        ranges = {"reorder_below": (low, high), "up_to": ("reorder_below", high + _REACH * lot)}
    in_units = scenario.demand.arrivals == "poisson" and not isinstance(policy, CyclePlan)
    return {
        name: DecisionRange(
            field=f"policy.{name}",
            low=low,
            high=high,
            integer=in_units and float(value).is_integer(),
        )
        for name, (low, high) in ranges.items()
        if (value := getattr(policy, name)) is not None
    }


def _around(level: float, lot: float, scenario: Scenario) -> tuple[float, float]:
    """Without a backlog the position never falls below zero."""
    lowest = -lot if scenario.shortage.kind == "backlog" else 0
    return min(level, lowest), 2 * max(level, 0) + lot
