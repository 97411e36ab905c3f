"""Random scenarios that mix every component, and what must hold for any of them."""

from itertools import product
from random import Random

import numpy as np

from lotsim.columns import COST_LINES, INCOME_LINES, Column
from lotsim.layout import layout_of
from lotsim.scenario import Cycle, LongRun


def mixture(random):
    """Scenario fields from a `random.Random`. The numbers are round, so events often tie."""
    fields = _components(random)
    fields = with_conventions(fields, Random(repr(fields)))
    return with_variables(fields, Random(repr(fields)))


def with_variables(fields, random, chance=0.2):
    """A paper's own variables. A lot is not round, as only rounding would settle a tie with it."""
    demand, supply, policy = (fields[x] for x in ("demand", "supply", "policy"))

    def happens():
        return random.random() < chance

    if happens() and "rate" in demand and fields.get("rented"):
        demand["rate"] = random.choice(("8 + owned_stock/2", "9 + sqrt(1 + rented_stock)"))
    if policy["kind"] not in ("cycle", "schedule"):
        return fields
    if happens() and "rate" in supply:
        supply["good_share"] = random.choice(("0.75 + 0.25*exp(-2*age)", "1 if age < 0.2 else 0.8"))
    if "lines" in fields and random.random() < 2 * chance:
        rates = {"per_order": "peak_backlog + run_time", "per_time": "sqrt(peak_stock)"}
        fields["lines"] = fields["lines"] | {"room": rates}
    if policy["kind"] == "schedule":
        if random.random() < 2 * chance and "rented_until" not in policy:
            for name in ("stockout_at", "stockout_share", "safety_stock"):
                policy.pop(name, None)
            policy["stockouts"] = (0.75, 1.5, 2.5, 3.75) if len(policy["times"]) > 2 else (1.75, 3)
    elif happens() and not _is_lasting(fields):
        policy["first_start"] = 0.25
    elif happens() and "pattern" not in demand and demand.get("clock") != "calendar":
        del policy["length"]
        policy |= {"run_time": 0.37} if "rate" in supply and happens() else {"lot": 13.7}
    return fields


def with_conventions(fields, random, chance=0.3):
    """They have their own generator, so that a seed gives the components that it always did."""
    economics, payments, shortage = (fields[x] for x in ("economics", "payments", "shortage"))
    policy = fields["policy"]
    has_stockout = "rented_until" not in policy
    can_avoid = fields["horizon"] in (4, 5.3) and policy["kind"] in ("cycle", "schedule")
    switches = [
        (economics, "count_revenue", False),
        (shortage, "cycle_settles", "end"),
        (shortage, "at_horizon", "serve"),
        *[(shortage, "at_horizon", "avoid")] * (can_avoid and has_stockout),
        *[(fields, "dispatch", "owned_first")] * has_stockout,
    ]
    if payments["kind"] == "credit":
        switches += [(payments, "backlog_earns", True), (payments, "charged_on", "sales")]
        switches += [(payments, "early_charged_until", "delivery")]
    for table, name, value in switches:
        if random.random() < chance:
            table[name] = value
    if random.random() < chance / 2 and "price" not in str(fields["demand"]):
        economics.pop("price", None)
        economics.pop("markup", None)
    return fields


def _components(random):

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
            fields |= some(0.1, holding_cost=("1 + age^2", "2 if age < 0.5 else 0.1*unit_cost"))
        laws += [some(0.5, decay_rate=("0.1*stock^0.3", "0.2 if stock > 5 else 0", "0.3*sin(t)^2"))]
        laws += [some(0.2, decay_rate=(-0.1,))]
        if not has_machine:
            fields |= some(0.25, shelf_life=(0.5, 1, 1.3)) | some(0.5, issue=("lifo",))
        return fields | some(0.1, holding_cost=("0.5*stock^0.2",)) | pick(*laws)

    # Now and then a component is offered where it has no meaning, and must be refused.
    rule = pick("cycle", "cycle", "cycle", "reorder_point", "order_up_to")
    planned = rule == "cycle" or random.random() > 0.95
    has_machine = planned and random.random() > 0.5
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
    elif random.random() > 0.6:
        by_age = ("12*exp(-age)", "6/sqrt(age)", "20 if age < 0.5 else 8 - backlog/9")
        formulas = ("8 + 3*stock^0.6", "10 + 8*sin(3*t)", "90/price", "5 + stock/2")
        demand["rate"] = pick(*formulas, *by_age * planned)
    elif random.random() > 0.6:
        del demand["rate"]
        demand |= {"arrivals": "periodic", "period": 0.25}
        demand["per_period"] = pick(
            3, "poisson:4", "negative_binomial:mean=4,sd=4", "empirical:0/5"
        )
    demand |= some(0.15, pattern=((1, 0, 1.25),))

    supply = some(0.3, lead_time=(delay(pick(0.25, 0.5, 1)),))
    supply |= some(0.3, good_share=(0.75, "beta:a=8,b=2", "empirical:0/1/1/1"))
    if has_machine:
        supply |= {"rate": pick(40, 64, 40, "25 + demand - stock/2")}
        supply |= some(0.3, opening_rate=(32, 80), opening_share=(0, 1))
    if random.random() > (0.6 if has_machine else 0.85):
        supply |= {"time_to_failure": delay(0.5), "repair_time": delay(pick(0.125, 1))}
    fate = {"rework_rate": pick(5, 50), "rework_cost": 1} if has_machine else {"screening_rate": 90}
    defects = some(0.5 * ("good_share" in supply), defects=(fate,))

    shortage = {"kind": pick("lost", "backlog"), "backlog_cost": 3, "lost_sale_cost": 2}
    shortage |= some(0.3, cycle_revenue_at=("demand",))
    if planned and shortage["kind"] == "backlog":
        shortage |= some(0.5, impatience=(0.5, 4), impatience_shape=("exponential",))
        if "impatience" not in shortage:
            shortage |= some(0.4, waiting_share=(0.5, "max(1 - wait, 0.2)", "1/(1 + backlog)"))
        shortage |= some(0.2, backlog_cost=("1 + wait",))

    economics = {"unit_cost": 4, "setup_cost": 10, "spoilage_cost": 1}
    economics |= pick({"price": 7}, {"markup": 1.5}, {"markup": 1}, {"price": 7})
    if "price" in economics:
        economics |= some(
            0.15, price=("7 if stock < 6 else 6",), unit_cost=("3 if lot > 15 else 4",)
        )
    economics |= some(0.5, discount_rate=(0.1, 1, -0.05, 1e-12), salvage_share=(0.5,))
    economics |= some(drifts, inflation=(0.05, -0.1), unit_learning=(0.05,))
    economics |= some(drifts, learnable_setup_cost=(5,), setup_learning=(0.5,))

    terms = {"period": pick(0, 0.25, 1, 2.5), "earn_rate": 0.1, "charge_rate": pick(0.15, 1)}
    credit = some(0.2, interest_timing=("sale",), deposit=("rate_times_age",)) if planned else {}
    credit |= some(0.25, prepaid_share=(0.25,), delivery_share=(0.5,), instalments=(3,))
    credit |= some(0.5, prepaid_lead=(0.5,)) | some(0.15, period=("2 if lot > 15 else 0.25",))
    part = some(0.5, period_per_amount=(0.01,), discount_elasticity=(0.05,)) | {"amount": 25}
    payments = pick(
        {"kind": "cash"},
        {"kind": "credit"} | terms | credit,
        {"kind": "credit_until_covered", "partial_payment": pick(True, False)} | terms,
        {"kind": "part_payment"} | terms | part if drifts > 0.1 else {"kind": "cash"},
    ) | some(0.25 * planned, customer_credit=(0.25, 1))
    if "customer_credit" not in payments and payments["kind"] in ("cash", "credit"):
        payments |= some(0.25, customer_delay=(0.25, 1.3))
    payments |= some(0.3, customer_share_at_once=(0.25,), default_share=(0.125,))

    if rule == "cycle":
        targets = [
            {},
            {"stockout_share": pick(0.75, 0.5, 0)},
            {"stockout_at": 0.5},
            {"safety_stock": 3},
        ]
        if rented and "rate" not in supply:
            targets.append({"rented_until": pick(0.25, 0)})
        policy = {"length": pick(1, 2, 0.7)} | pick(*targets) | some(0.2, order_ahead=(0.25, 1.5))
        if drifts > 0.1:
            policy |= some(0.1, length=("1 + 1/cycle",))
        if horizon in (4, 5.3) and random.random() > 0.6:
            rule, policy["times"] = "schedule", pick((0, 1, 1.5, 3.25), (0.5, 2))
            del policy["length"]
    elif rule == "reorder_point":
        policy = {"reorder_at": pick(5, 0, -4), "quantity": pick(20, 2)}
    else:
        policy = {"reorder_below": pick(5, 0, 16), "up_to": 16} | some(0.5, review_period=(0.5, 1))

    # Not drawn, so that a seed gives the mixture that it always did.
    economics |= {"opening_cash": 60} if "discount_rate" in economics else {}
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
            if (path != "supply.rate" or has_machine)
            and (path != "demand.rate" or "rate" in demand)
        ],
        **rented,
        **defects,
        **some(0.2, lines=(_LINES,), opening_orders=([{"units": 6, "due": 0.5}],)),
        **some(0.1 * (shortage["kind"] == "backlog"), opening_backlog=(4,)),
        **some(0.3, opening_stock=(4, 25), lifetimes=("random",)),
        **some(0.2, advertising=({"count": 2, "exponent": 0.25, "cost": 1},)),
    }


_LINES = {
    "freight": {"per_order": "1 + sqrt(lot)", "per_unit_supplied": 0.5, "per_time": 1},
    "rebate": {"kind": "income", "per_unit_sold": "price/50", "per_unit_held": "0.1/(1 + stock)"},
    "waste": {"kind": "measure", "per_unit_spoiled": 2, "per_unit_lost": 3, "per_unit_sold": 1},
}
_UNCERTAIN = {
    "demand.rate": "gamma:shape=4,scale=5",
    "supply.rate": "empirical:0/10/20/50",
    "owned.holding_cost": "exponential:1",
}


def check_balances(scenario, rows, tolerance=1e-8):
    """Units and money add up, and nothing is negative that cannot be."""
    assert np.isfinite(rows).all()
    layout = layout_of(scenario)
    got = dict(zip(layout.names, rows.T, strict=False))
    units = tolerance * (np.abs(rows[:, Column.SUPPLIED : Column.PEAK_CASH_NEED]).max() + 1e-3)
    money = tolerance * (np.abs(rows[:, : Column.SUPPLIED]).max() + 1e-3)

    def same(name, expected, margin):
        np.testing.assert_allclose(got[name], expected, rtol=0, atol=margin, err_msg=name)

    same("supplied", got["sold"] + got["spoiled"] + got["left"], units)
    same("demanded", got["sold"] + got["lost"] + got["waiting"], units)
    income, costs = (sum(map(got.get, x)) for x in (layout.income_lines, layout.cost_lines))
    same("profit", income - costs, money)
    if "waste" in got:
        same("waste", 2 * got["spoiled"] + 3 * got["lost"] + got["sold"], units)
    assert (got["peak_cash_need"] <= got["drawdown"] + money).all()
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
    payments = scenario.payments
    has_credit = payments.customer_credit or payments.customer_delay
    if scenario.field_using("stock", "lot") or (has_credit and payments.default_share):
        return
    price = economics.price or (economics.markup or 0) * economics.unit_cost
    price *= economics.count_revenue
    on_demand = (
        isinstance(scenario.horizon, Cycle) and scenario.shortage.cycle_revenue_at == "demand"
    )
    if on_demand and not has_credit:
        same("revenue", price * (got["sold"] + got["waiting"]), money)
    elif not (is_rate and has_credit):
        same("revenue", price * got["sold"], money)


def ordinary_mixture(random):
    """A mixture without the components that the reference model leaves out."""
    fields = mixture(random)
    demand, supply, policy = fields["demand"], fields["supply"], fields["policy"]
    unknown = ("stock", "backlog", "/sqrt", *["sin"] * _is_lasting(fields))
    for name in ("demand", "supply", "owned", "rented", "shortage", "economics"):
        for key, value in fields.get(name, {}).items():
            text = str(value).replace("_stock", "")
            is_unknown = key != "kind" and any(word in text for word in unknown)
            if is_unknown or (key, value) == ("decay_rate", -0.1):
                fields[name][key] = _PLAIN.get(f"{name}.{key}", 0.5)
    if demand.pop("per_period", None):
        demand |= {"rate": 12, "arrivals": "poisson"}
    left_out = ["lines", "defects", "pattern", "time_to_failure", "repair_time"]
    if "rate" in supply:
        left_out += ["opening_orders", "prepaid_share", "delivery_share", "deposit"]
    for table, name in product((fields, demand, supply, fields["payments"]), left_out):
        table.pop(name, None)
    if isinstance(policy.get("length"), str):
        policy["length"] = 1.5
    if "order_ahead" in policy:
        policy["order_ahead"] = 0.25
    if policy.keys() & {"lot", "run_time"}:
        for table in (policy, supply, fields["owned"], fields.get("rented", {})):
            for name in ("order_ahead", "lead_time", "shelf_life"):
                table.pop(name, None)
    return fields


_PLAIN = {"demand.rate": 12, "supply.rate": 30, "economics.price": "7 - age/2"}


def _is_lasting(fields):
    return str(fields["horizon"]).startswith(("cycle", "longrun"))


def steady_mixture(random):
    """An ordinary mixture without noise. One run then shows a fault of one percent."""
    fields = ordinary_mixture(random) | {"uncertain": [], "lifetimes": "fluid"}
    fields["demand"]["arrivals"] = "fluid"
    for name, value in (("lead_time", random.choice((0.25, 0.5, 1))), ("good_share", 0.75)):
        if name in fields["supply"] and "age" not in str(fields["supply"][name]):
            fields["supply"][name] = value
    if not _is_lasting(fields):
        fields["horizon"] = random.choice((4, 5.3))
    return fields


def uncertain_long_run(random):
    """A draw of demand decides how often orders come, and a slow one sees few in the window."""
    while (fields := ordinary_mixture(random))["policy"]["kind"] != "reorder_point":
        pass
    draw = {"distribution": "uniform:low=1,high=19", "fields": {"demand.rate": 1}}
    return fields | {
        "horizon": "longrun:length=0.5",
        "demand": {"rate": 19, "arrivals": "poisson"},
        "policy": {"kind": "reorder_point", "reorder_at": 0, "quantity": 20},
        "uncertain": [draw],
        **{"supply": {}, "owned": {"holding_cost": 1}, "rented": None, "opening_stock": 0},
    }
