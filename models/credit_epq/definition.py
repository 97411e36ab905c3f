"""`credit-epq`: the paper's symbols as a scenario."""

from lotsim.models.model import ANY, POSITIVE, Decision, Model, Parameter, Symbols
from lotsim.sim.errors import InputError
from lotsim.sim.scenario import (
    AnyHorizon,
    Credit,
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
        demand=Demand(rate=v.alpha, stock_effect=v.beta),
        supply=Supply(rate=v.P),
        owned=Warehouse(holding_cost=v.C1, decay_rate=v.theta),
        economics=Economics(
            unit_cost=v.p0,
            markup=v.m0,
            setup_cost=v.C3,
            learnable_setup_cost=v.C3p,
            setup_learning=v.delta,
            unit_learning=v.gamma,
            discount_rate=v.R,
            salvage_share=v.m1,
        ),
        payments=Credit(
            period=v.M, earn_rate=v.Ie, charge_rate=v.Ic, interest_timing=v.interest_timing
        ),
        policy=CyclePlan(length=v.T),
    )


def check(v: Symbols) -> None:
    if v.alpha >= v.P:
        raise InputError(f"P = {v.P:g}: must be above the base demand rate alpha = {v.alpha:g}.")


MODEL = Model(
    name="credit-epq",
    title="Production with decay, stock-driven demand, learning and supplier credit",
    citation="Journal of Industrial Engineering International (2015) 11:555-574",
    parameters=(
        Parameter("P", 95, "production rate, above alpha", POSITIVE),
        Parameter("alpha", 55, "base demand rate", POSITIVE),
        Parameter("beta", 0.2, "extra demand per unit of stock"),
        Parameter("theta", 0.1, "share of stock that decays per time"),
        Parameter("C1", 0.75, "holding cost per unit per time"),
        Parameter("C3", 50, "fixed part of the setup cost"),
        Parameter("C3p", 40, "learnable part of the setup cost"),
        Parameter("delta", 0.5, "learning per cycle in the setup cost"),
        Parameter("gamma", 0.05, "learning per cycle in unit cost and prices"),
        Parameter("p0", 4, "unit cost before learning"),
        Parameter("m0", 1.8, "selling price as a multiple of unit cost"),
        Parameter("m1", 0.8, "clearance price as a multiple of unit cost"),
        Parameter("M", 4.5, "credit period from the start of each cycle"),
        Parameter("Ie", 0.15, "simple interest earned"),
        Parameter("Ic", 0.2, "simple interest charged"),
        Parameter("R", 0.05, "discount rate net of inflation", ANY),
        Parameter("lam", 0.01, "rate of the exponential horizon", POSITIVE),
        Parameter(
            "interest_timing",
            "sale",
            "when earned interest is discounted from",
            choices=("sale", "accrual"),
        ),
    ),
    decisions=(Decision("T", 5.02, "cycle length", 0.2, 30, field="policy.length"),),
    horizon=lambda v: Exponential(mean=1 / v.lam),
    build=build,
    check=check,
    package=__package__,
)
