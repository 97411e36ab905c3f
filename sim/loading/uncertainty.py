"""From uncertain symbols and fields to the draws of a scenario."""

from collections.abc import Collection, Mapping
from typing import Any

from lotsim.errors import InputError
from lotsim.formulas import Formula, Node
from lotsim.loading.derived import with_derived
from lotsim.loading.settings import UNCERTAIN
from lotsim.loading.template import ScenarioTemplate, SymbolValues, read_field, substituted
from lotsim.scenario import AnyLaw, Law, Scenario, Uncertain
from lotsim.scenario.base import Component
from lotsim.scenario.distributions import Distribution
from lotsim.scenario.drawn_horizon import no_lifetime, sets_horizon
from lotsim.scenario.fields import get_field
from lotsim.scenario.short_forms import read_short_form

_FIXED_YIELD = "supply.good_share.value"  # where a template holds a formula for the yield


class _Draw(Component):
    distribution: Distribution


def with_draws(
    scenario: Scenario,
    specs: Mapping[str, Any],
    template: ScenarioTemplate,
    values: SymbolValues,
    formulas: Mapping[str, Formula],
    shared: Collection[str] = (),
) -> Scenario:
    """The scenario with a draw for each symbol or dotted field in `specs`.

    `formulas` are the derived symbols, which follow the draws. All items have the same draw of a
    name in `shared`.
    """
    laws = {}
    for name, spec in specs.items():
        if name not in values and sets_horizon(name) and scenario.is_lasting:
            raise InputError(no_lifetime(name, scenario))
        nominal = values[name] if name in values else get_field(scenario, name)
        if isinstance(nominal, bool) or not isinstance(nominal, int | float):
            raise InputError(f"{name} cannot be uncertain: it is not a number in this case.")
        laws[name] = _law(name, spec, nominal, values)
    symbols = [name for name in specs if name in values]
    real = _drawn_fields(symbols, template, values, formulas) if symbols else {}
    if _FIXED_YIELD in real and isinstance(scenario.supply.good_share, Formula):
        real["supply.good_share"] = real.pop(_FIXED_YIELD)
    draws = []
    for name, law in laws.items():
        fields: dict[str, float | Formula] = {} if name in symbols else {name: 1.0}
        if name in real:
            raise InputError(f"{UNCERTAIN}{name} and another uncertain parameter both set {name}.")
        for path, formula in real.items():
            if name == next(symbol for symbol in symbols if symbol in formula.names):
                fields[path] = _factor(formula.tree, name) or formula
        called = name if name in symbols else None
        draws.append(Uncertain(distribution=law, fields=fields, name=called, shared=name in shared))
    replaced = [draw.fields.keys() for draw in draws]
    kept = [old for old in scenario.uncertain if old.fields.keys() not in replaced]
    return scenario.with_fields({"uncertain": (*kept, *draws)})


def _drawn_fields(
    drawn: list[str],
    template: ScenarioTemplate,
    values: SymbolValues,
    formulas: Mapping[str, Formula],
) -> dict[str, Formula]:
    """Each field that the draws reach, as a formula of them. The policy is planned, not drawn."""
    fixed = {name: value for name, value in values.items() if name not in formulas}
    unbound = with_derived(fixed | {name: Formula.of_name(name) for name in drawn}, formulas)
    reached = {
        field.path: real
        for field in template.formula_fields
        if isinstance(real := field.formula.simplified(field.visible(unbound)), Formula)
        and not real.names.isdisjoint(drawn)
    }
    for name in drawn:
        refusal = f"{name} cannot be uncertain"
        paths = [path for path, real in reached.items() if name in real.names]
        if not paths:
            raise InputError(f"{refusal}: it has no effect on the simulated system.")
        if all(path.startswith("policy.") for path in paths):
            raise InputError(f"{refusal}: it sets the policy ({paths[0]}), which is planned.")
    return {path: real for path, real in reached.items() if not path.startswith("policy.")}


def _factor(node: Node, name: str) -> float | None:
    """What multiplies the name, if the formula is just such a product."""
    if node.op == "name":
        return 1.0 if node.name == name else None
    if node.op == "*":
        for constant, rest in (node.args, node.args[::-1]):
            if constant.op == "number" and (inner := _factor(rest, name)):
                return constant.value * inner
    return None


def _law(name: str, spec: object, nominal: float, values: SymbolValues) -> Law:
    """With no mean or scale, a distribution centres on `nominal`."""
    symbols = [symbol for symbol, value in values.items() if not isinstance(value, str)]
    fields = read_short_form(
        substituted(read_field(spec, AnyLaw, UNCERTAIN + name, symbols), values)
    )
    try:
        if isinstance(fields, Mapping) and not fields.keys() & {"mean", "scale"}:
            fields = _centred(dict(fields), nominal)
        return _Draw.from_data({"distribution": fields}).distribution
    except InputError as error:
        raise InputError(str(error).replace("distribution", UNCERTAIN + name)) from None


def _centred(fields: dict[str, Any], nominal: float) -> dict[str, Any]:
    kind = fields.get("kind")
    if kind not in ("normal", "lognormal", "exponential", "gamma", "weibull"):
        return fields
    if nominal <= 0:
        raise InputError(f"distribution: draws are positive, so {nominal:g} cannot be their mean.")
    if kind in ("gamma", "weibull") and fields.keys() == {"kind", "shape"}:
        unit = _Draw.from_data({"distribution": fields | {"scale": 1}}).distribution
        return fields | {"scale": nominal / unit.expectation}
    return fields | {"mean": nominal}
