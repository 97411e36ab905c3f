"""From an uncertain parameter to the scenario fields that its draw must set."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from lotsim.sim.errors import InputError
from lotsim.sim.scenario import Scenario, Uncertain
from lotsim.sim.scenario.base import Component
from lotsim.sim.scenario.distributions import Distribution, read_short_form
from lotsim.sim.scenario.fields import numbers_in


class _Draw(Component):
    distribution: Distribution


def field_factors(
    name: str, nominal: float, rebuild: Callable[[float], Scenario]
) -> dict[str, float]:
    """The fields that a parameter sets, each with the factor that multiplies it there.

    They are found by rebuilding at two nearby values, so a model need not declare them.
    """
    step = abs(nominal) / 1024 or 1 / 1024
    try:
        trials = {x: rebuild(x) for x in (nominal + step, nominal + 2 * step)}
    except InputError:  # The nominal value lies at the top of what is allowed.
        trials = {x: rebuild(x) for x in (nominal - step, nominal - 2 * step)}
    (x, first), (y, second) = ((at, dict(numbers_in(s))) for at, s in trials.items())
    factors = {path: value / x for path, value in first.items() if value != second.get(path)}
    refusal = f"{name} cannot be uncertain"
    if not factors:
        raise InputError(f"{refusal}: it has no effect on the simulated system.")
    for path, factor in factors.items():
        if path.startswith("horizon."):
            raise InputError(f"{refusal}: it sets the horizon. Give --horizon a distribution.")
        if path.startswith("policy."):
            raise InputError(f"{refusal}: it sets the policy ({path}), which is planned.")
        if not math.isclose(factor * y, second.get(path, math.nan), rel_tol=1e-11):
            raise InputError(f"{refusal}: its effect on {path} is not proportional to it.")
    return {path: float(f"{factor:.14g}") for path, factor in factors.items()}


def uncertain(name: str, spec: object, nominal: float, factors: Mapping[str, float]) -> Uncertain:
    """The draw for `uncertain.NAME=SPEC`. With no mean or scale, it centres on `nominal`."""
    fields = read_short_form(spec)
    try:
        if isinstance(fields, Mapping) and not fields.keys() & {"mean", "scale"}:
            fields = _centred(dict(fields), nominal)
        law = _Draw.from_data({"distribution": fields}).distribution
    except InputError as error:
        raise InputError(str(error).replace("distribution", f"uncertain.{name}")) from None
    return Uncertain(distribution=law, fields=dict(factors))


def _centred(fields: dict[str, Any], nominal: float) -> dict[str, Any]:
    kind = fields.get("kind")
    if kind not in ("normal", "lognormal", "exponential", "gamma", "weibull"):
        return fields
    if nominal <= 0:
        raise InputError(f"distribution: draws are positive, so {nominal:g} cannot be their mean.")
    if kind in ("gamma", "weibull"):
        unit = _Draw.from_data({"distribution": fields | {"scale": 1}}).distribution
        return fields | {"scale": nominal / unit.expectation}
    return fields | {"mean": nominal}
