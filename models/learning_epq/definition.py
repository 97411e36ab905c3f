"""`learning-epq`: the paper's symbols as a scenario."""

from lotsim.models.model import ANY, POSITIVE, Decision, Model, Parameter, Symbols
from lotsim.sim.errors import InputError
from lotsim.sim.scenario import (
    AnyHorizon,
    CyclePlan,
    Demand,
    Economics,
    Exponential,
    Scenario,
    Supply,
    Warehouse,
)


def build(v: Symbols, horizon: AnyHorizon) -> Scenario:
    return Scenario(
        horizon=horizon,
        demand=Demand(rate=v.D),
        supply=Supply(rate=v.P),
        owned=Warehouse(holding_cost=v.C1),
        economics=Economics(
            unit_cost=v.p0,
            markup=v.m0,
            setup_cost=v.C3,
            learnable_setup_cost=v.C3p,
            setup_learning=v.beta,
            unit_learning=v.gamma,
            discount_rate=v.R,
            salvage_share=v.m1,
        ),
        policy=CyclePlan(length=v.T),
    )


def check(v: Symbols) -> None:
    if v.P <= v.D:
        raise InputError(f"P = {v.P:g}: must be above the demand rate D = {v.D:g}.")


MODEL = Model(
    name="learning-epq",
    title="Production with learning over a random horizon",
    citation='A. Roy and M. K. Maiti, "A Production Inventory Model in a Random Planning Horizon '
    "Incorporating Learning Effects on Inventory Costs Under Inflation and Time Value of Money "
    'via Genetic Algorithm"',
    parameters=(
        Parameter("P", 25, "production rate, above D", POSITIVE),
        Parameter("D", 20, "demand rate", POSITIVE),
        Parameter("C1", 1, "holding cost per unit per time"),
        Parameter("C3", 50, "fixed part of the setup cost"),
        Parameter("C3p", 100, "learnable part of the setup cost"),
        Parameter("beta", 0.05, "learning per cycle in the setup cost"),
        Parameter("gamma", 0.05, "learning per cycle in unit cost and prices"),
        Parameter("p0", 10, "unit cost before learning"),
        Parameter("m0", 1.8, "selling price as a multiple of unit cost"),
        Parameter("m1", 0.8, "clearance price as a multiple of unit cost"),
        Parameter("R", 0.05, "discount rate net of inflation", ANY),
        Parameter("lam", 0.01, "rate of the exponential horizon", POSITIVE),
    ),
    decisions=(Decision("T", 24.11, "cycle length", 0.5, 60, field="policy.length"),),
    horizon=lambda v: Exponential(mean=1 / v.lam),
    build=build,
    check=check,
    package=__package__,
)
