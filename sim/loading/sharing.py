"""Checks that the horizon, and the decisions and lines that items share, depend on no one item."""

from collections.abc import Collection

from lotsim.errors import InputError
from lotsim.loading.builder import ScenarioBuilder
from lotsim.loading.model import Model
from lotsim.scenario import Scenario
from lotsim.scenario.lines import LINE_RATES

SHARED_RATES = ("per_time", "per_order")
"""The only rates of a line that can be booked once for all items."""


def check_sharing(
    model: Model, builder: ScenarioBuilder, scenario: Scenario, constants: Collection[str]
) -> None:
    """`scenario` is any item's, and `constants` are the symbols that have a value before a run."""
    varying = builder.item_symbols

    def names_under(path: str) -> frozenset[str]:
        fields = (f for f in builder.template.formula_fields if f"{f.path}.".startswith(f"{path}."))
        return frozenset().union(*(field.formula.names for field in fields))

    if names := varying & names_under("horizon"):
        raise InputError(f"All items share the horizon, so it cannot use {min(names)}.")
    for decision in model.decisions:
        ends = {end for end in (decision.low, decision.high) if isinstance(end, str)}
        if not decision.per_item and (names := varying & (decision.bound_by | ends)):
            raise InputError(
                f"All items share {decision.name}, so its bounds cannot use {min(names)}. Write "
                "that limit as a constraint, or give the decision per_item = true."
            )
    timing = names_under("policy.length") | names_under("policy.times")
    timing |= names_under("policy.first_start")
    order_together = scenario.policy.kind in ("cycle", "schedule") and not varying & timing
    order_together &= not getattr(scenario.policy, "sized_by", None)
    for name, line in scenario.lines.items():
        if not line.shared:
            continue
        start, used = f"lines.{name} is booked once for all items, so", names_under(f"lines.{name}")
        for rate in LINE_RATES:
            if getattr(line, rate) and rate not in SHARED_RATES:
                raise InputError(f"{start} it cannot count one item's units by {rate}.")
        if names := (used & varying) | used.difference(constants, ["t"]):
            raise InputError(f"{start} it cannot use {min(names)}, which each item has its own of.")
        if line.per_order and not order_together:
            raise InputError(
                f"{start} per_order needs them all to order together. If they join every so many "
                'orders of a basic cycle T, write per_time = "COST/T".'
            )
