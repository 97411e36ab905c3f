"""Each convention against a formula worked by hand, on both engines."""

from math import exp

import pytest
from running import assert_lines, assert_mean, both_engines, once, sample, shop
from scipy.integrate import quad

import lotsim
from lotsim.errors import InputError, NoExactValue
from lotsim.notes import Weight
from lotsim.scenario import Scenario

D, T, T1, M, C, P, A, H, B, IE, IC = 900, 0.5, 0.3, 0.25, 20, 35, 150, 3, 8, 0.12, 0.16
WAITING = D * (T - T1)
EOQ = Scenario(
    horizon="cycle",
    demand={"rate": D},
    owned={"holding_cost": H},
    economics={"unit_cost": C, "setup_cost": A},
    policy={"kind": "cycle", "length": T},
)
CREDIT = {"kind": "credit", "period": M, "earn_rate": IE, "charge_rate": IC}
PRICE = {"economics.price": P}
SHORT = {"shortage.kind": "backlog", "shortage.backlog_cost": B, "policy.stockout_at": T1}
FINITE = SHORT | {"horizon": 2}
STORES = {"owned": {"capacity": 200, "holding_cost": 1}, "rented": {"holding_cost": 2}}


def eoq(*tables, **terms):
    fields = {name: value for table in tables for name, value in table.items()}
    return EOQ.with_fields(fields | ({"payments": CREDIT | terms} if terms else {}))


def ledger(*tables, engine="compiled", **terms):
    return once(eoq(*tables, **terms), engine)


def notes(result, kind):
    return [note for note in result.notes if note.kind == kind]


@both_engines
@pytest.mark.parametrize("price", [None, P])
def test_goyals_cost(engine, price):
    relevant = {"economics.count_purchases": False, "economics.count_revenue": False}
    found = ledger(relevant, {"economics.price": price}, engine=engine, period=M)
    interest = D * (IC * C * (T - M) ** 2 - IE * (price or C) * M**2) / 2
    assert_lines(found, {"revenue": 0, "profit": -(A + interest) / T - H * D * T / 2})
    assert found["profit"] == pytest.approx(-918.75 if price else -1020)


def test_goyals_optimum():
    best = lotsim.optimize("goyal", set={"M": M})
    assert best.policy["T"] == pytest.approx((2 * A / (D * (H + C * IE))) ** 0.5, rel=1e-4)
    assert best.cost.value == pytest.approx(667.47670785, abs=1e-3)
    assert not notes(best, "unused_field")


@pytest.mark.parametrize("arrivals", ["fluid", "poisson"])
@pytest.mark.parametrize(
    "terms",
    [
        {"customer_delay": 0.1, "default_share": 0.2, "interest_timing": "sale"},
        {"customer_credit": 0.1, "customer_share_at_once": 0.3},
        {"deposit": "rate_times_age", "backlog_earns": True},
        {"kind": "credit_until_covered"},
        {"kind": "part_payment", "amount": 500},
    ],
)
def test_no_price_earns_as_a_price_at_cost_and_brings_no_cash(terms, arrivals):
    system = FINITE | {"demand.arrivals": arrivals, "economics.discount_rate": 0.2}
    bare, priced = ledger(system, **terms), ledger(system, {"economics.price": C}, **terms)
    assert_lines(bare, {name: priced[name] for name in ("interest_earned", "interest_paid")})
    assert bare["interest_earned"] > 0 == bare["revenue"]
    assert bare["peak_cash_need"] > 2 * priced["peak_cash_need"]


def test_defective_units_keep_their_own_price_when_sales_have_none():
    defects = {"supply.good_share": 0.9, "defects": {"screening_rate": 10_000, "price": 5}}
    found = ledger(defects, customer_credit=0.1)
    deposits = 50 * 5 * (M - 0.1) + C * D * (M**2 - 0.1**2) / 2
    assert_lines(found, {"revenue": 50 * 5 / T, "interest_earned": IE * deposits / T})


def test_uncounted_revenue_shows_a_cost_and_still_brings_cash():
    system = PRICE | {"horizon": 1.8, "economics.salvage_share": 0.5, "economics.opening_cash": 1e4}
    counted, hidden = ledger(system), ledger(system, {"economics.count_revenue": False})
    assert_lines(hidden, counted | {"revenue": 0, "profit": counted["profit"] - P * D * 1.8})
    result = lotsim.simulate(eoq(system, {"economics.count_revenue": False}))
    assert result.sense.is_cost
    assert not notes(result, "revenue_left_out")
    loses = eoq(PRICE, {"economics.count_revenue": False, "policy.stockout_at": T1})
    assert notes(lotsim.simulate(loses), "revenue_left_out")


@both_engines
@pytest.mark.parametrize("deposit", ["receipts", "rate_times_age"])
def test_the_backlog_earns_until_the_bill_is_due(engine, deposit):
    found = ledger(PRICE, SHORT, engine=engine, backlog_earns=True, deposit=deposit)
    earned = IE * P * (D * M**2 / 2 + WAITING * M) / T
    assert_lines(found, {"interest_earned": earned, "profit": 13276.05})


@both_engines
@pytest.mark.parametrize(("rate", "delay"), [(0, 0), (0.3, 0), (0.3, 0.2)])
def test_each_sale_is_charged_though_it_is_made_later(engine, rate, delay):
    system = {"supply.rate": 1500, "economics.discount_rate": rate, "owned.decay_rate": 0.4}
    terms = {"period": 0.1, "charged_on": "sales", "customer_delay": delay}

    def charge(sold_at):
        return quad(lambda t: exp(-rate * t), 0.1, max(sold_at + delay, 0.1))[0]

    paid = IC * C * D * quad(charge, 0, T, points=[0.1])[0] / T
    assert_lines(ledger(PRICE, system, engine=engine, **terms), {"interest_paid": paid}, 1e-8)
    assert rate or paid == pytest.approx(460.8)


@pytest.mark.parametrize("arrivals", ["fluid", "poisson"])
def test_sales_and_stock_are_charged_alike_if_nothing_spoils_or_comes_late(arrivals):
    system = {"horizon": "exponential:2", "demand.arrivals": arrivals, "opening_stock": 50}
    system |= {"policy.safety_stock": 600, "economics.discount_rate": 0.3}
    paid = [
        sample(eoq(system, charged_on=basis, delivery_share=0.2), 8)["interest_paid"]
        for basis in ("stock", "sales")
    ]
    assert paid[0] == pytest.approx(paid[1], rel=1e-9)


@both_engines
@pytest.mark.parametrize(("share", "period"), [(0.6, 0), (0.1, M)])
def test_money_paid_early_is_charged_until_delivery(engine, share, period):
    terms = {"prepaid_share": 0.4, "prepaid_lead": 0.2, "instalments": 4, "period": period}
    found = ledger(engine=engine, delivery_share=share, early_charged_until="delivery", **terms)
    on_credit = (0.6 - share) * IC * C * D * (T - period) ** 2 / 2 / T
    assert_lines(found, {"interest_paid": 144 + on_credit})


@both_engines
@pytest.mark.parametrize("ahead", [0, 0.1])
def test_the_backlog_is_settled_as_the_cycle_ends(engine, ahead):
    system = PRICE | SHORT | {"economics.discount_rate": 0.2, "shortage.cycle_settles": "end"}
    found = ledger(system, {"policy.order_ahead": ahead, "supply.lead_time": ahead}, engine=engine)
    late = WAITING * exp(-0.2 * T)
    bought = D * T * exp(-0.2 * (T - ahead)) if ahead else D * T1 + late
    sold = D * (1 - exp(-0.2 * T1)) / 0.2 + late
    assert_lines(found, {"revenue": P * sold / T, "production": C * bought / T})
    assert ahead or found["profit"] == pytest.approx(11627.979167)


def test_a_backlog_that_is_settled_early_gets_a_note_only_with_discounting():
    def found(**changes):
        return notes(lotsim.simulate(eoq(PRICE, SHORT, changes)), "backlog_settled_early")

    discounted = {"economics.discount_rate": 0.2}
    assert "shortage.cycle_settles" in found(**discounted)[0]
    assert not found()
    assert not found(**discounted, **{"shortage.cycle_settles": "end"})


def test_the_note_on_early_settling_names_only_what_is_booked_then():
    def found(**changes):
        scenario = eoq(PRICE, SHORT, {"economics.discount_rate": 0.2}, changes)
        return "".join(notes(lotsim.simulate(scenario), "backlog_settled_early"))

    unbought, on_demand = (
        {"economics.count_purchases": False},
        {"shortage.cycle_revenue_at": "demand"},
    )
    assert "is sold as" in found(**unbought)
    assert "is bought as" in found(**on_demand)
    assert not found(**unbought, **on_demand)
    assert not notes(lotsim.exact("staged-decay-eoq"), "backlog_settled_early")


@both_engines
@pytest.mark.parametrize("policy", [{}, {"kind": "schedule", "times": (0, 0.5, 1, 1.5)}])
def test_the_three_ends_of_a_fixed_horizon(engine, policy):
    plan = {"policy": policy | {"stockout_at": T1}} if policy else {}
    cycle = A + C * D * T + D * (H * T1**2 + B * (T - T1) ** 2) / 2
    costs = {
        "drop": 4 * cycle - C * WAITING,
        "serve": 4 * cycle + A,
        "avoid": 3 * cycle + A + C * D * T + H * D * T**2 / 2,
    }
    for end, cost in costs.items():
        found = ledger(FINITE, plan, {"shortage.at_horizon": end}, engine=engine)
        assert_lines(found, {"profit": -cost, "waiting": WAITING * (end == "drop")})


@pytest.mark.parametrize(("end", "cost"), [("serve", 37685.454545), ("avoid", 37594.363636)])
def test_the_best_plan_for_a_fixed_horizon(end, cost):
    plan = lotsim.optimize(
        "finite-horizon", set={"shortage.at_horizon": end}, bounds={"k": (0, 0.99)}
    )
    assert plan.cost.value == pytest.approx(cost, abs=4e-3)


def test_a_closing_order_has_its_own_lot_and_date():
    costs = {"economics.unit_cost": "20 if lot > 200 else 30", "economics.inflation": 0.1}
    system = FINITE | PRICE | costs | {"supply.good_share": 0.95}
    system |= {"advertising": {"count": 1, "exponent": 0, "cost": 9}}
    dropped, served = ledger(system), ledger(system, {"shortage.at_horizon": "serve"})
    more = {"production": 30 * exp(0.2) * WAITING / 0.95, "revenue": P * exp(0.2) * WAITING}
    more |= {"setup": A, "advertising": 0, "peak_cash_need": 0}
    assert_lines({name: served[name] - dropped[name] for name in more}, more)


def test_a_closing_order_at_a_random_horizon():
    system = SHORT | {"horizon": "exponential:1", "shortage.at_horizon": "serve"}
    found = sample(eoq(system), 4000)
    assert_mean(found["setup"], A * (1 + exp(-T1) - exp(-T)) / (1 - exp(-T)))
    assert not found["waiting"].any()


def test_a_machine_that_clears_its_backlog_needs_no_closing_order():
    system = {"supply.rate": 1500, "owned.decay_rate": "age", "shortage.at_horizon": "serve"}
    assert ledger(FINITE, system)["setup"] == 4 * A


def test_a_last_cycle_must_be_known_and_must_fit():
    avoid = FINITE | {"shortage.at_horizon": "avoid"}
    rule = {"kind": "reorder_point", "reorder_at": 0, "quantity": 9}
    for change in ({"horizon": "exponential:2"}, {"horizon": "cycle"}, {"policy": rule}):
        with pytest.raises(InputError, match="No last cycle is known"):
            eoq(avoid).with_fields(change)
    with pytest.raises(InputError, match="capacity"):
        ledger(avoid, {"owned.capacity": 300})


def test_a_gain_from_dropping_customers_is_an_alarm_only_if_it_is_material():
    def found(*tables):
        return notes(lotsim.simulate(eoq(*tables), reps=64), "dropped_backlog")

    best = lotsim.optimize("finite-horizon", set={"shortage.at_horizon": "drop"})
    assert best.notes[0].weight == Weight.ALARM
    assert "shortage.at_horizon" in best.notes[0]
    assert "gains about 3,750 " in found(FINITE)[0]
    assert not found(FINITE, PRICE)  # The margin that is given up exceeds the setup.
    assert not found(FINITE, {"horizon": 400})
    assert not found(FINITE, {"shortage.at_horizon": "serve"})
    for life, warns in ((0.4, True), (0.5, False)):
        avoid = {"shortage.at_horizon": "avoid", "owned.shelf_life": life}
        assert bool(found(FINITE, avoid)) == warns
    for level, warns in ((-400, True), (0, False)):
        rule = {"policy": {"kind": "reorder_point", "reorder_at": level, "quantity": 500}}
        system = {"horizon": 0.9, "shortage.kind": "backlog", "supply.lead_time": 0.5}
        assert bool(found(system, rule)) == warns


def test_a_periodic_rule_that_buys_almost_nothing_is_an_alarm():
    rule = {"kind": "order_up_to", "reorder_below": 1, "up_to": 100, "review_period": 2}
    result = lotsim.simulate(eoq({"horizon": 2, "shortage.kind": "backlog", "policy": rule}))
    [note] = notes(result, "dropped_backlog")
    assert note.weight == Weight.ALARM
    assert "gains about 34,200 " in note  # A + C (2 D - 100), to three digits


def test_a_closing_order_for_lost_sales_gets_a_note():
    system = {"horizon": 2, "policy.stockout_at": T1, "shortage.at_horizon": "serve"}
    assert "at_horizon" in notes(lotsim.simulate(eoq(system)), "unused_field")[0]


@both_engines
def test_the_owned_store_is_emptied_first(engine):
    decay = {"owned.decay_rate": 0.5, "rented.decay_rate": 0.05, "dispatch": "owned_first"}
    found = ledger(STORES, decay, engine=engine)
    assert found["profit"] == pytest.approx(-19315.796276, abs=1e-5)
    found = ledger(STORES, {"dispatch": "owned_first"}, engine=engine)
    rented = 250 * 200 / D + 250**2 / (2 * D)
    assert_lines(found, {"holding": (200**2 / (2 * D) + 2 * rented) / T})


def test_each_run_of_a_machine_fills_the_owned_store_first():
    """From 2 in the rented store, a run adds 4 and 6 at 10 a day, and the same leave in turn."""
    scenario = shop(
        horizon="cycle",
        supply__rate=20,
        owned={"capacity": 4},
        rented={"holding_cost": 1},
        dispatch="owned_first",
        policy__safety_stock=2,
    )
    rented = 2 * 2 + 6 * (0.6 / 2 + 0.4 + 0.6 / 2)
    assert lotsim.simulate(scenario).ledger["holding"].value == pytest.approx(rented / 2)


@pytest.mark.parametrize(
    ("model", "field", "value"),
    [
        ("credit-epq", "payments.charged_on", "sales"),
        ("credit-epq", "economics.count_revenue", False),
        ("learning-epq", "shortage.at_horizon", "serve"),
        ("staged-decay-eoq", "shortage.cycle_settles", "end"),
    ],
)
def test_an_exact_value_refuses_a_switch_that_it_does_not_model(model, field, value):
    with pytest.raises(NoExactValue):
        lotsim.exact(model, set={field: value})


@pytest.mark.parametrize(("end", "cost"), [("serve", 37735.5), ("avoid", 37676.625)])
def test_nothing_is_ordered_ahead_for_a_cycle_after_the_last(end, cost):
    ahead = {"policy.order_ahead": 0.1, "supply.lead_time": 0.1, "shortage.at_horizon": end}
    assert lotsim.simulate("finite-horizon", set=ahead).cost.value == pytest.approx(cost)


def test_settling_late_gets_a_note_where_it_moves_no_money():
    result = lotsim.simulate("staged-decay-eoq", set={"shortage.cycle_settles": "end"})
    assert any(x.kind == "unused_field" and "cycle_settles" in x for x in result.notes)
