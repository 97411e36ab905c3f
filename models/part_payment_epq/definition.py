"""`part-payment-epq`: the paper's symbols as a scenario."""

import math

from lotsim.models.model import (
    ANY,
    POSITIVE,
    SHARE,
    Decision,
    Model,
    Parameter,
    Preset,
    Range,
    Symbols,
)
from lotsim.models.part_payment_epq import limits
from lotsim.sim.errors import InputError
from lotsim.sim.scenario import (
    AnyHorizon,
    CyclePlan,
    Demand,
    Economics,
    Fixed,
    Normal,
    PartPayment,
    Scenario,
    Shortage,
    Supply,
    Warehouse,
)


def build(v: Symbols, horizon: AnyHorizon) -> Scenario:
    return Scenario(
        horizon=horizon,
        demand=Demand(rate=v.D0, price_elasticity=v.gamma, growth=v.k2 * v.alpha, clock="calendar"),
        supply=Supply(rate=v.P2, opening_rate=v.P1, opening_share=v.switch),
        owned=Warehouse(holding_cost=v.c1, decay_rate=v.theta),
        shortage=Shortage(kind="backlog", backlog_cost=v.c2),
        economics=Economics(
            unit_cost=v.r,
            markup=v.m,
            setup_cost=v.c3,
            inflation=v.alpha,
            salvage_share=v.salvage_frac,
        ),
        payments=PartPayment(
            amount=v.A,
            period=v.M0,
            period_per_amount=v.t1,
            discount_elasticity=v.gamma1,
            earn_rate=v.Ie,
            charge_rate=v.Ib,
        ),
        policy=CyclePlan(length=v.T, stockout_share=v.r1),
    )


def check(v: Symbols) -> None:
    demand = limits.first_demand(v)
    for name, rate in (("P1", v.P1), ("P2", v.P2)):
        if rate <= demand:
            raise InputError(
                f"{name} = {rate:g}: must be above the opening demand rate "
                f"D0 / (m r)^gamma = {demand:g}."
            )


MODEL = Model(
    name="part-payment-epq",
    title="Production at two rates, with inflation, backlog and an immediate part payment",
    citation='P. Majumder, U. K. Bera and M. Maiti, "An EPQ model for a deteriorating item with '
    'inflation reduced selling price and demand with immediate part payment" (2013)',
    time_unit="year",
    parameters=(
        Parameter("D0", 15, "demand scale", POSITIVE),
        Parameter("gamma", 0.08, "price elasticity of demand"),
        Parameter("alpha", 0.1, "inflation rate", ANY),
        Parameter("k2", 0.7, "demand grows at k2 times alpha", ANY),
        Parameter("r", 2.5, "base unit cost", POSITIVE),
        Parameter("m", 1.3, "selling price as a multiple of base unit cost", POSITIVE),
        Parameter("gamma1", 0.05, "elasticity of unit cost to A"),
        Parameter("M0", 0.2, "base credit period"),
        Parameter("t1", 0.001, "extra credit period per dollar of A"),
        Parameter("P1", 530, "first production rate", POSITIVE),
        Parameter("P2", 550, "second production rate", POSITIVE),
        Parameter("switch", 0.5, "share of the opening run spent at P1", SHARE),
        Parameter("theta", 0.3, "decay rate"),
        Parameter("r1", 0.8, "stock-out time as a share of the cycle", SHARE),
        Parameter("r2", 0.9, "restart time as a share of the cycle; printed formulas only", SHARE),
        Parameter("c1", 3, "holding cost per unit per year"),
        Parameter("c2", 4, "backlog cost per unit per year"),
        Parameter("c3", 6, "setup cost"),
        Parameter("Ie", 1.7, "simple interest earned"),
        Parameter("Ib", 0.8, "simple interest paid on the loan and on an overdraft"),
        Parameter("salvage_frac", 0.5, "share of unit cost recovered at the horizon"),
        Parameter("horizon", "fixed", "the default horizon", choices=("fixed", "normal")),
        Parameter("H", 12, "the fixed horizon", POSITIVE),
        Parameter("mH", 11.1, "mean of the normal horizon", POSITIVE),
        Parameter("sigmaH", 0.6, "standard deviation of the normal horizon", POSITIVE),
        Parameter("beta", 0.5, "tolerance between nT and a random horizon"),
        Parameter("eps", 0.4, "normal quantile of the chance asked for that tolerance", ANY),
    ),
    decisions=(
        Decision("n", 3, "number of cycles planned", 1, 60, range=Range(1), integer=True),
        Decision(
            "T",
            limits.even_cycle,
            "cycle length; H/n under a fixed horizon",
            0,
            math.inf,
            at_least=limits.shortest_cycle,
            at_most=limits.longest_cycle,
            field="policy.length",
            follows="n",
            is_free=limits.is_random,
        ),
        Decision(
            "A",
            100,
            "part payment at the start of each cycle",
            1,
            math.inf,
            at_most=limits.largest_payment,
            field="payments.amount",
        ),
    ),
    presets={
        "realistic": Preset(
            "ordinary interest rates and production close to demand; not from the paper",
            {"D0": 1000, "alpha": 0.04, "r": 10, "m": 1.6, "gamma1": 0.01, "M0": 0.08, "t1": 2e-5}
            | {"P1": 1200, "P2": 1600, "theta": 0.05, "c1": 2, "c2": 8, "c3": 250}
            | {"Ie": 0.05, "Ib": 0.12, "H": 5, "mH": 5, "sigmaH": 0.4},
            {"n": 8, "A": 1400},
        )
    },
    horizon=lambda v: Fixed(value=v.H) if v.horizon == "fixed" else Normal(mean=v.mH, sd=v.sigmaH),
    build=build,
    check=check,
    figures=limits.figures,
    notes=limits.notes,
    package=__package__,
)
