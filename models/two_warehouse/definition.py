"""`two-warehouse`: the paper's symbols as a scenario, and the bounds on its policy."""

import math

from lotsim.models.model import (
    ANY,
    NON_NEGATIVE,
    POSITIVE,
    Decision,
    Model,
    Parameter,
    Preset,
    Range,
    Symbols,
)
from lotsim.sim.errors import InfeasibleError, InputError
from lotsim.sim.scenario import (
    Advertising,
    AnyHorizon,
    CreditUntilCovered,
    Cycle,
    CyclePlan,
    Demand,
    Economics,
    Scenario,
    Shortage,
    Warehouse,
)

_ROUNDING = 1e-7
_LONGEST_SHORTAGE = 3


def build(v: Symbols, horizon: AnyHorizon) -> Scenario:
    if v.t1 > v.T:
        raise InfeasibleError(f"t1 = {v.t1:g}: must be below the cycle length T = {v.T:g}.")
    return Scenario(
        horizon=horizon,
        demand=Demand(rate=v.a, price_slope=v.b, stock_effect=v.c),
        advertising=Advertising(count=v.A, exponent=v.gamma, cost=v.CA),
        owned=Warehouse(capacity=v.W1, holding_cost=v.Cho, decay_rate=v.alpha),
        rented=Warehouse(holding_cost=v.Chr, decay_rate=v.beta),
        shortage=Shortage(
            kind="backlog", backlog_cost=v.Cb, lost_sale_cost=v.Cl, impatience=v.delta
        ),
        economics=Economics(
            unit_cost=v.Cp,
            markup=v.m,
            setup_cost=v.Co,
            discount_rate=v.R,
            salvage_share=v.salvage_fraction,
            spoilage_cost=v.Cd if v.deterioration_cost else 0,
        ),
        payments=CreditUntilCovered(
            period=v.M, earn_rate=v.Ie, charge_rate=v.Ip, partial_payment=v.partial_payment
        ),
        policy=CyclePlan(length=v.T, rented_until=v.t1),
    )


def _time_to_empty(v: Symbols, stock: float, decay: float) -> float:
    """How long a store lasts once sales are made from it."""
    boost = v.A**v.gamma
    demand, drain = boost * (v.a - v.b * v.m * v.Cp), decay + boost * v.c
    if demand <= 0:
        return math.inf
    return float(math.log1p(drain * stock / demand) / drain if drain else stock / demand)


def _t2(v: Symbols, _: object = None) -> float:
    return float(v.t1 + _time_to_empty(v, v.W1 * math.exp(-v.alpha * v.t1), v.alpha))


def check(v: Symbols) -> None:
    if v.a <= (given_up := v.b * v.m * v.Cp):
        raise InputError(f"a = {v.a:g}: must be above b m Cp = {given_up:g}, or nothing sells.")


def check_policy(v: Symbols) -> None:
    if (t2 := _t2(v)) > v.T + _ROUNDING:
        raise InfeasibleError(
            f"T = {v.T:.9g}: must be at least t2 = {t2:.9g}, when the owned store empties "
            f"for t1 = {v.t1:g}."
        )


MODEL = Model(
    name="two-warehouse",
    title="Two stores with decay, advertising, partial backlog and supplier credit",
    citation="Journal of Industrial Engineering International (2020) 16:147-170",
    time_unit="year",
    parameters=(
        Parameter("a", 140, "base demand rate", POSITIVE),
        Parameter("b", 0.1, "demand given up per unit of price"),
        Parameter("c", 5, "extra demand per unit on display"),
        Parameter("A", 5, "advertisements per cycle", Range(1), integer=True, decidable=True),
        Parameter("gamma", 0.03, "demand is multiplied by A to this power"),
        Parameter("CA", 50, "cost of an advertisement"),
        Parameter("Co", 350, "cost per order"),
        Parameter("Cp", 9, "unit cost"),
        Parameter("m", 1.5, "selling price as a multiple of unit cost"),
        Parameter("W1", 300, "capacity of the owned store", POSITIVE),
        Parameter("alpha", 0.24, "decay rate in the owned store"),
        Parameter("Cho", 0.2, "holding cost in the owned store"),
        Parameter("beta", 0.06, "decay rate in the rented store"),
        Parameter("Chr", 0.6, "holding cost in the rented store"),
        Parameter("delta", 0.7, "impatience of waiting customers"),
        Parameter("Cb", 7, "backlog cost per unit per year"),
        Parameter("Cl", 8, "cost per lost sale"),
        Parameter("Cd", 9, "cost per decayed unit"),
        Parameter("M", 0.25, "credit period"),
        Parameter("Ie", 0.09, "simple interest earned"),
        Parameter("Ip", 0.12, "simple interest charged"),
        Parameter("partial_payment", True, "the supplier accepts part of the bill at M"),
        Parameter("deterioration_cost", True, "charge Cd on top of the purchase"),
        Parameter("W2", 300, "capacity of the rented store; a search bound only"),
        Parameter("R", 0, "discount rate", ANY),
        Parameter("salvage_fraction", 0.5, "share of Cp recovered on stock left at the horizon"),
    ),
    decisions=(
        Decision(
            "t1",
            0.25,
            "time at which the rented store empties",
            0,
            lambda v, _: _time_to_empty(v, v.W2, v.beta),
            range=NON_NEGATIVE,
            field="policy.rented_until",
        ),
        Decision(
            "T",
            0.7809598,
            "cycle length",
            _t2,
            lambda v, _: _t2(v) + _LONGEST_SHORTAGE,
            at_least=_t2,
            field="policy.length",
        ),
    ),
    presets={
        "example2": Preset(
            "the paper's Example 2",
            {"a": 120, "b": 0.05, "A": 10, "Co": 200, "Cp": 8}
            | {"alpha": 0.25, "Cho": 0.3, "beta": 0.1, "Chr": 0.7}
            | {"delta": 0.5, "Cb": 5, "Cl": 4, "Cd": 8, "M": 90 / 365, "Ie": 0.12, "Ip": 0.15},
            {"t1": 0.0735842, "T": 0.6444467},
        )
    },
    horizon=Cycle(),
    build=build,
    check=check,
    check_policy=check_policy,
    figures=lambda v, _: {"t2": _t2(v)},
    package=__package__,
)
