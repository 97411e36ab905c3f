"""`staged-decay-eoq`: the paper's symbols as a scenario."""

from lotsim.models.model import ANY, POSITIVE, SHARE, Decision, Model, Parameter, Symbols
from lotsim.sim.errors import InfeasibleError, InputError
from lotsim.sim.scenario import (
    AnyHorizon,
    Credit,
    Cycle,
    CyclePlan,
    DecayStage,
    Demand,
    Economics,
    Scenario,
    Shortage,
    Warehouse,
)


def build(v: Symbols, horizon: AnyHorizon) -> Scenario:
    if v.t0 > v.T:
        raise InfeasibleError(f"t0 = {v.t0:g}: must be at most the cycle length T = {v.T:g}.")
    stages = (
        DecayStage(start_share=v.v1, rate=v.theta),
        DecayStage(start_share=v.v2, rate=v.theta, power=1),
    )
    return Scenario(
        horizon=horizon,
        demand=Demand(rate=v.a, growth=v.b),
        owned=Warehouse(holding_cost=v.x, holding_growth=v.y, decay_stages=stages),
        shortage=Shortage(kind="backlog", backlog_cost=v.c2, cycle_revenue_at=v.backlog_paid),
        economics=Economics(
            unit_cost=v.c,
            price=v.p,
            setup_cost=v.A,
            discount_rate=v.R,
            salvage_share=v.salvage_fraction,
            spoilage_cost=v.c if v.deterioration_cost else 0,
            count_purchases=v.purchase_cost,
        ),
        payments=Credit(
            period=v.M,
            earn_rate=v.Ie,
            charge_rate=v.Ip,
            interest_timing="accrual",
            deposit="rate_times_age" if v.interest_weight == "t" else "receipts",
        ),
        policy=CyclePlan(length=v.T, stockout_at=v.t0),
    )


def check(v: Symbols) -> None:
    if v.v1 > v.v2:
        raise InputError(f"v1 = {v.v1:g}: must be at most v2 = {v.v2:g}.")


MODEL = Model(
    name="staged-decay-eoq",
    title="Orders with decay in stages, growing demand, backlog and supplier credit",
    citation='Raman Patel and D. M. Patel, "Inventory Model with Different Deterioration Rates '
    'under Exponential Demand, Shortages, Inflation and Permissible Delay in Payments"',
    time_unit="year",
    parameters=(
        Parameter("a", 500, "demand rate when an order arrives", POSITIVE),
        Parameter("b", 0.05, "growth of demand within a cycle", ANY),
        Parameter("A", 100, "cost per order"),
        Parameter("c", 25, "unit cost"),
        Parameter("p", 40, "selling price"),
        Parameter("x", 5, "holding cost per unit per year"),
        Parameter("y", 0.05, "rise in holding cost per year of age"),
        Parameter("c2", 8, "backlog cost per unit per year"),
        Parameter("theta", 0.05, "decay scale"),
        Parameter("v1", 0.3, "decay at rate theta starts at v1 t0", SHARE),
        Parameter("v2", 0.5, "decay at rate theta t starts at v2 t0", SHARE),
        Parameter("R", 0.06, "discount rate (the paper's inflation)", ANY),
        Parameter("M", 0.01, "credit period"),
        Parameter("Ie", 0.12, "simple interest earned"),
        Parameter("Ip", 0.15, "simple interest charged"),
        Parameter("purchase_cost", False, "charge c for every unit ordered"),
        Parameter("deterioration_cost", True, "charge c for every decayed unit"),
        Parameter(
            "interest_weight",
            "t",
            "a sale's interest is weighted by t, or by the time remaining",
            choices=("t", "remaining"),
        ),
        Parameter(
            "backlog_paid",
            "demand",
            "when the cycle horizon books a backlogged sale",
            choices=("demand", "delivery"),
        ),
        Parameter("salvage_fraction", 0.5, "share of c recovered on stock left at the horizon"),
    ),
    decisions=(
        Decision("T", 0.286, "cycle length", 0.02, 2, field="policy.length"),
        Decision(
            "t0", 0.1316, "stock-out time", 1e-6, "T", at_most="T", field="policy.stockout_at"
        ),
    ),
    horizon=Cycle(),
    build=build,
    check=check,
    package=__package__,
)
