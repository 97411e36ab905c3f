"""Random scenarios that mix every component, and what must hold for any of them."""

import numpy as np

from lotsim.sim.columns import COST_LINES, INCOME_LINES, Column
from lotsim.sim.scenario import Cycle, LongRun


def mixture(random):
    """Scenario fields from a `random.Random`. The numbers are round, so events often tie."""

    def pick(*values):
        return random.choice(values)

    def some(chance, **options):
        return {name: pick(*v) for name, v in options.items() if random.random() > 1 - chance}

    def delay(mean):
        return pick(
            mean,
            f"exponential:{mean}",
            f"uniform:low=0,high={2 * mean}",
            f"empirical:0/{mean}/{2 * mean}",
            f"gamma:shape=0.5,scale={2 * mean}",
            f"lognormal:mean={mean},sd={mean}",
        )

    def store():
        fields = some(0.8, holding_cost=(0.5, 2))
        laws = [{}, {"decay_rate": pick(0.05, 0.5, 2)}]
        if planned:
            fields |= some(0.3, holding_growth=(0.25,))
            start = pick("start", "start_share")
            stages = [{start: at, "rate": 0.25, "power": pick(0, 1, -0.5)} for at in (0.25, 0.5)]
            weibull = {"scale": 0.25, "shape": pick(0.5, 1, 2, 2.5), "delay": pick(0, 0.25, 1)}
            laws += [{"decay_stages": stages}, {"weibull": weibull}]
        return fields | pick(*laws)

    # Now and then a component is offered where it has no meaning, and must be refused.
    rule = pick("cycle", "cycle", "cycle", "reorder_point", "order_up_to")
    planned = rule == "cycle" or random.random() > 0.95
    horizon = pick(
        *(4, 5.3, "exponential:3", "normal:mean=4,sd=1", "weibull:shape=2,scale=4"),
        *("longrun:length=3,warmup=1", "cycle" if planned else "empirical:0/1/2.5"),
    )
    drifts = 0.02 if str(horizon).startswith(("cycle", "longrun")) else 0.25
    rented = {"rented": store()} if random.random() > 0.65 else {}

    demand = {"rate": pick(20, 8)} | some(0.25, stock_effect=(0.1, 1), price_slope=(0.5,))
    demand |= some(0.2, price_elasticity=(0.5,)) | some(0.5, arrivals=("poisson",))
    demand |= some(0.5, order_size=(0.5, 3, "empirical:1/2/4", "exponential:1"))
    if random.random() > 0.6 and (planned or drifts > 0.1):
        demand |= pick(some(1, growth=(0.1, -0.5)), some(0.7, slope=(2, -8), curvature=(1, -2)))
        demand |= some(0.3, ramp_until=(0.5, 2))
        demand |= some(2 * drifts if planned else 1, clock=("calendar",))

    supply = some(0.3, lead_time=(delay(pick(0.25, 0.5, 1)),))
    supply |= some(0.3, good_share=(0.75, "beta:a=8,b=2", "empirical:0/1/1/1"))
    if planned and random.random() > 0.5:
        supply |= {"rate": pick(40, 64)} | some(0.3, opening_rate=(32, 80), opening_share=(0, 1))
        if random.random() > 0.6:
            supply |= {"time_to_failure": delay(0.5), "repair_time": delay(pick(0.125, 1))}

    shortage = {"kind": pick("lost", "backlog"), "backlog_cost": 3, "lost_sale_cost": 2}
    shortage |= some(0.3, cycle_revenue_at=("demand",))
    if planned and shortage["kind"] == "backlog":
        shortage |= some(0.5, impatience=(0.5, 4), impatience_shape=("exponential",))

    economics = {"unit_cost": 4, "setup_cost": 10, "spoilage_cost": 1}
    economics |= pick({"price": 7}, {"markup": 1.5}, {"markup": 1})
    economics |= some(0.5, discount_rate=(0.1, 1, -0.05, 1e-12), salvage_share=(0.5,))
    economics |= some(drifts, inflation=(0.05, -0.1), unit_learning=(0.05,))
    economics |= some(drifts, learnable_setup_cost=(5,), setup_learning=(0.5,))

    terms = {"period": pick(0, 0.25, 1, 2.5), "earn_rate": 0.1, "charge_rate": pick(0.15, 1)}
    credit = some(0.2, interest_timing=("sale",), deposit=("rate_times_age",)) if planned else {}
    part = some(0.5, period_per_amount=(0.01,), discount_elasticity=(0.05,)) | {"amount": 25}
    payments = pick(
        {"kind": "cash"},
        {"kind": "credit"} | terms | credit,
        {"kind": "credit_until_covered", "partial_payment": pick(True, False)} | terms,
        {"kind": "part_payment"} | terms | part if drifts > 0.1 else {"kind": "cash"},
    ) | some(0.25 * planned, customer_credit=(0.25, 1))

    if rule == "cycle":
        targets = [{}, {"stockout_share": pick(0.75, 0.5, 0)}, {"stockout_at": 0.5}]
        if rented and "rate" not in supply:
            targets.append({"rented_until": pick(0.25, 0)})
        policy = {"length": pick(1, 2, 0.7)} | pick(*targets)
    elif rule == "reorder_point":
        policy = {"reorder_at": pick(5, 0, -4), "quantity": pick(20, 2)}
    else:
        policy = {"reorder_below": pick(5, 0, 16), "up_to": 16} | some(0.5, review_period=(0.5, 1))

    unsure = some(0.1, **{path: (law,) for path, law in _UNCERTAIN.items()})
    return {
        "horizon": horizon,
        "demand": demand,
        "supply": supply,
        "owned": store() | some(1 if rented else 0.1, capacity=(4, 10) if rented else (30,)),
        "shortage": shortage,
        "economics": economics,
        "payments": payments,
        "policy": {"kind": rule} | policy,
        "uncertain": [
            {"distribution": law, "fields": {path: 1}}
            for path, law in unsure.items()
            if path != "supply.rate" or "rate" in supply
        ],
        **rented,
        **some(0.3, opening_stock=(4, 25), lifetimes=("random",)),
        **some(0.2, advertising=({"count": 2, "exponent": 0.25, "cost": 1},)),
    }


_UNCERTAIN = {
    "demand.rate": "gamma:shape=4,scale=5",
    "supply.rate": "empirical:0/10/20/50",
    "owned.holding_cost": "exponential:1",
}


def check_balances(scenario, rows, tolerance=1e-8):
    """Units and money add up, and nothing is negative that cannot be."""
    assert np.isfinite(rows).all()
    got = {column.name.lower(): rows[:, column] for column in Column}
    units = tolerance * (np.abs(rows[:, Column.SUPPLIED : Column.PEAK_CASH_NEED]).max() + 1e-3)
    money = tolerance * (np.abs(rows[:, : Column.SUPPLIED]).max() + 1e-300)

    def same(name, expected, margin):
        np.testing.assert_allclose(got[name], expected, rtol=0, atol=margin, err_msg=name)

    same("supplied", got["sold"] + got["spoiled"] + got["left"], units)
    same("demanded", got["sold"] + got["lost"] + got["waiting"], units)
    same("profit", sum(map(got.get, INCOME_LINES)) - sum(map(got.get, COST_LINES)), money)
    assert (got["filled"] <= got["sold"] + units).all()

    is_rate = isinstance(scenario.horizon, Cycle | LongRun)
    for name in got.keys() - {"profit"} - ({"left", "waiting"} if is_rate else set()):
        assert got[name].min() >= -(money if name in INCOME_LINES + COST_LINES else units), name
    if not is_rate:
        assert np.minimum(got["left"], got["waiting"]).max() <= units, "stock beside a backlog"

    # Without discounting or drift, a line is its units times their price.
    economics = scenario.economics
    if economics.discount_rate or economics.inflation or economics.unit_learning:
        return
    same("lost_sales", scenario.shortage.lost_sale_cost * got["lost"], money)
    same("deterioration", economics.spoilage_cost * got["spoiled"], money)
    price = economics.price or (economics.markup or 0) * economics.unit_cost
    on_demand = (
        isinstance(scenario.horizon, Cycle) and scenario.shortage.cycle_revenue_at == "demand"
    )
    if on_demand and not scenario.payments.customer_credit:
        same("revenue", price * (got["sold"] + got["waiting"]), money)
    elif not (is_rate and scenario.payments.customer_credit):
        same("revenue", price * got["sold"], money)
