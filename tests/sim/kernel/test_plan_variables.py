"""A paper's own variables, against formulas worked by hand and against ODE solutions."""

from math import exp, log

import pytest
from running import assert_lines, assert_mean, both_engines, once, rows, sample
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import lotsim
from lotsim.errors import InfeasibleError, InputError
from lotsim.figures import plan_figures
from lotsim.scenario import Scenario

D, P, T, T1, C, A, H, B = 900, 1500, 0.5, 0.3, 20, 150, 3, 8
EOQ = Scenario(
    horizon="cycle",
    demand={"rate": D},
    owned={"holding_cost": H},
    economics={"unit_cost": C, "setup_cost": A},
    policy={"kind": "cycle", "length": T},
)
WAIT = {"shortage.kind": "backlog", "shortage.backlog_cost": B}
SHORT = WAIT | {"policy.stockout_at": T1}
MACHINE = {"supply.rate": P}
STORES = {"owned": {"capacity": 200, "holding_cost": 1}, "rented": {"holding_cost": 2}}
CREDIT = {"payments": {"kind": "credit", "period": 0.1, "earn_rate": 0.12, "charge_rate": 0.16}}
WEAR = MACHINE | {"supply.good_share": "1 - 0.2*(1 - exp(-3*age))"}
POISSON = {"demand.arrivals": "poisson", "demand.order_size": 10}
FIGURES = ("lot", "peak_stock", "peak_backlog", "run_time")
MEASURES = {"lines": {f"my_{x}": {"kind": "measure", "per_order": x} for x in FIGURES}}
FILE = """format = 2
horizon = "cycle"
demand.rate = 900
economics = { unit_cost = 20, setup_cost = 150 }
"""


def eoq(*tables):
    return EOQ.with_fields({name: value for table in tables for name, value in table.items()})


def sized(**size):
    return {"policy.length": None} | {f"policy.{name}": value for name, value in size.items()}


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "model.toml").write_text(FILE + text)
        return tmp_path / "model.toml"

    return write


@pytest.mark.parametrize(
    ("fields", "length"),
    [
        (sized(lot=400), 400 / D),
        (sized(lot=400) | SHORT, 400 / D),
        (sized(lot=400) | {"policy.stockout_share": 0.5}, 800 / D),
        (sized(lot=400) | {"supply.good_share": "beta:a=8,b=2"}, 320 / D),
        (sized(lot=400) | {"owned.decay_rate": 2}, log(1 + 2 * 400 / D) / 2),
        (sized(lot=400) | {"demand.stock_effect": 3}, log(1 + 3 * 400 / D) / 3),
        (sized(lot=400) | {"demand.rate": "1800*age"}, 2 / 3),
        (sized(lot=400) | {"demand.rate": "90*sqrt(stock)"}, 2 * 20 / 90),
        (sized(run_time=0.3) | MACHINE | SHORT, 0.3 * P / D),
        (sized(run_time=0.3) | MACHINE | {"owned.decay_rate": 1}, log(1 + P / D * (exp(0.3) - 1))),
    ],
)
def test_the_length_that_follows(fields, length):
    assert plan_figures(eoq(fields))["length"] == pytest.approx(length, rel=1e-7)


@both_engines
@pytest.mark.parametrize("horizon", ["cycle", 2, "exponential:1", "longrun:length=2"])
@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("lot", STORES | SHORT | CREDIT | {"owned.decay_rate": 0.4, "shortage.impatience": 2}),
        ("lot", POISSON | {"supply.good_share": 0.9, "defects.screening_rate": 5000}),
        ("run_time", WEAR | SHORT | {"defects.rework_rate": 2000}),
    ],
)
def test_a_plan_by_lot_or_run_time_equals_that_by_its_length(engine, horizon, name, fields):
    by_length = eoq(fields, {"horizon": horizon})
    by_size = by_length.with_fields(sized(**{name: plan_figures(by_length)[name]}))
    assert rows(by_size, 1, engine) == pytest.approx(rows(by_length, 1, engine), rel=1e-7, abs=1e-6)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (sized(lot=100) | SHORT, "until age 0.3 needs 270"),
        (sized(lot=400) | {"owned.shelf_life": 0.1}, "However long the cycle"),
        (sized(lot=400) | {"owned.capacity": 300}, "warehouses' capacity"),
        (sized(lot=90) | MACHINE | {"supply.lead_time": 0.2}, "within its cycle|No cycle length"),
    ],
)
def test_a_lot_that_no_cycle_has(fields, message):
    with pytest.raises(InfeasibleError, match=message):
        once(eoq(fields))


@pytest.mark.slow
def test_the_lot_as_the_decision(file):
    path = file("""decisions.Q = { start = 400, low = 50, high = 1500 }
owned = { holding_cost = 3, decay_rate = "0.5*age" }
policy = { kind = "cycle", lot = "Q" }""")
    assert lotsim.simulate(path).cost.value == pytest.approx(19234.047128, abs=1e-5)
    assert lotsim.optimize(path).cost.value == pytest.approx(19031.74206, abs=1e-3)


def test_the_run_time_is_a_decision_and_the_length_can_be_limited(file):
    path = file('owned.holding_cost = 3\nsupply.rate = 1500\npolicy = {kind="cycle", run_time=0.1}')
    economic_lot = (2 * A * D / (H * (1 - D / P))) ** 0.5
    assert lotsim.optimize(path).policy["run_time"] == pytest.approx(economic_lot / P, rel=1e-4)
    limited = lotsim.optimize(path, constraints=["length<=0.4"])
    assert limited.figures["length"] == pytest.approx(0.4, rel=1e-4)


def test_a_rate_sees_its_own_cycles_lot_and_not_the_decision():
    """The first order has no backlog to clear, and misses the price break."""
    fields = {"horizon": 1, "economics.unit_cost": "19 if lot >= 450 else 20"}
    found = lotsim.simulate(eoq(SHORT, sized(lot=450), fields))
    assert found.ledger["production"].value == pytest.approx(20 * D * T1 + 19 * 450)


def test_a_plan_has_its_figures_if_the_horizon_is_one_cycle():
    found = plan_figures(eoq({"horizon": T, "demand.rate": "1800*age"}))
    assert found["lot"] == pytest.approx(900 * T**2)


@both_engines
def test_a_stockout_for_each_cycle(engine):
    times, stockouts = (0, 0.8, 1.5), (0.6, 1.4, 2)
    policy = {"kind": "schedule", "times": times, "stockouts": stockouts}
    fields = {"horizon": 2, "demand.rate": "900*(0.2 + t/2)", "owned.decay_rate": 0.5}
    found = once(eoq(WAIT, fields, {"policy": policy}), engine)

    def total(weight, start, end):
        return quad(lambda t: 900 * (0.2 + t / 2) * weight(t), start, end)[0]

    held = waited = 0
    for start, stockout, end in zip(times, stockouts, (0.8, 1.5, 2), strict=True):
        held += total(lambda t, s=start: (exp(0.5 * (t - s)) - 1) / 0.5, start, stockout)
        waited += total(lambda t, e=end: e - t, stockout, end)
    assert_lines(found, {"holding": H * held, "shortage": B * waited, "spoiled": 0.5 * held})
    assert found["profit"] == pytest.approx(-30352.742583, abs=1e-5)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"stockouts": [0.5]}, "one time for each cycle"),
        ({"stockouts": [1.2, 2]}, "within their cycles"),
        ({"stockouts": [0.5, 0.5]}, "within their cycles"),
        ({"stockouts": [0.5, 2], "stockout_share": 0.5}, "leave out"),
    ],
)
def test_stockouts_must_fit_the_starts(fields, message):
    with pytest.raises(InputError, match=message):
        eoq({"horizon": 2, "policy": {"kind": "schedule", "times": [0, 1]} | fields})


@both_engines
@pytest.mark.parametrize(
    "policy",
    [
        {"kind": "cycle", "length": T, "stockout_at": T1, "first_start": T - T1},
        {"kind": "schedule", "times": [0.2, 0.7, 1.2], "stockouts": [0.5, 1, 1.5]},
    ],
)
def test_cycles_that_open_in_shortage(engine, policy):
    found = once(eoq(WAIT, {"horizon": 3 * T, "policy": policy}), engine)
    each = {"setup": A, "production": C * D * T, "holding": H * D * T1**2 / 2}
    each |= {"shortage": B * D * (T - T1) ** 2 / 2, "waiting": 0, "left": 0}
    assert_lines(found, {line: 3 * amount for line, amount in each.items()})


@both_engines
def test_only_the_owned_store_is_on_display(engine):
    fields = {"demand.rate": "900 + 0.8*owned_stock", "economics.price": 35}
    found = once(eoq(STORES, fields), engine)
    last = log(1 + 0.8 * 200 / D) / 0.8
    assert_lines(found, {"sold": (200 + (D + 0.8 * 200) * (T - last)) / T})
    assert found["profit"] == pytest.approx(14752.68002, abs=1e-5)


def test_each_store_by_name_when_the_owned_is_emptied_first():
    fields = {"demand.rate": "900 + 2*rented_stock", "dispatch": "owned_first"}
    lines = {"lines": {"held": {"kind": "measure", "per_time": "owned_stock"}}}
    found = once(eoq(STORES, fields, lines))
    rented = brentq(lambda q: 200 / (D + 2 * q) + log(1 + 2 * q / D) / 2 - T, 0, 1e4)
    assert_lines(found, {"sold": (200 + rented) / T, "held": 200**2 / 2 / (D + 2 * rented) / T})


def test_customers_follow_a_store_that_grows_while_the_other_serves():
    fields = {"horizon": 0.3, "demand.rate": "rented_stock/100", "demand.arrivals": "poisson"}
    fields |= {"dispatch": "owned_first", "rented.decay_rate": -5, "opening_stock": 1200}
    found = sample(eoq(STORES, fields), 2000)
    assert_mean(found["demanded"], 10 * (exp(5 * 0.3) - 1) / 5)


@both_engines
@pytest.mark.parametrize(
    "fields",
    [
        SHORT | CREDIT,
        SHORT | STORES | {"owned.decay_rate": 0.4, "shortage.impatience": 2},
        SHORT | {"supply.good_share": 0.9, "defects.screening_rate": 5000},
        SHORT | MACHINE | {"supply.opening_rate": 2000, "owned.decay_rate": "age"},
        WEAR | {"defects.rework_rate": 2000},
    ],
)
def test_a_line_has_the_figures_of_the_plan(engine, fields):
    found, figures = once(eoq(fields, MEASURES), engine), plan_figures(eoq(fields))
    assert_lines(found, {f"my_{x}": figures[x] / T for x in FIGURES}, rel=1e-8)


@pytest.mark.parametrize("ahead", [0, 0.9])
def test_each_cycle_of_a_schedule_has_its_own_figures_and_a_closing_order_none(ahead):
    policy = {
        "kind": "schedule",
        "times": [0.1, 0.8],
        "stockouts": [0.6, 1.7],
        "order_ahead": ahead,
    }
    fields = {"horizon": 2, "policy": policy, "shortage.at_horizon": "serve"}
    found = once(eoq(WAIT, MEASURES, fields, {"supply.lead_time": ahead}))
    assert_lines(found, {"my_peak_stock": D * 1.4, "my_peak_backlog": D * 0.5, "my_lot": D * 2})


LATE = WAIT | {"horizon": 1, "policy.first_start": 0.2, "policy.stockout_at": 0.2}


@both_engines
def test_the_figures_are_exactly_zero_where_there_is_no_plan(engine):
    lines = {
        "apology": {"per_order": "50 if peak_backlog > 0 else 0"},
        "room": {"per_time": "9000/peak_stock if peak_stock > 0 else 0"},
    }
    found = once(eoq(LATE, {"lines": lines, "shortage.at_horizon": "serve"}), engine)
    assert_lines(found, {"setup": 3 * A, "apology": 2 * 50, "room": 0.8 * 9000 / (D * 0.2)})


def test_a_line_may_divide_by_a_figure_only_if_there_always_is_a_plan():
    lines = {"lines": {"room": {"per_time": "9000/peak_stock"}}}
    assert_lines(once(eoq(lines)), {"room": 9000 / (D * T)})
    with pytest.raises(InfeasibleError):
        once(eoq(LATE, lines))


def test_a_steady_cycle_orders_ahead_however_short_the_horizon():
    fields = {"horizon": 1, "policy.order_ahead": 0.1, "shortage.at_horizon": "serve"}
    assert plan_figures(eoq(WAIT, fields))["peak_stock"] == pytest.approx(D * (T + 0.1))


def test_orders_go_ahead_past_the_nominal_value_of_an_uncertain_horizon(tmp_path):
    (path := tmp_path / "model.toml").write_text("""format = 2
horizon = "H"
parameters.H = { value = 1, uncertain = "fixed:1.8" }
demand.rate = 900
owned.holding_cost = 3
shortage = { kind = "backlog", at_horizon = "serve" }
policy = { kind = "cycle", length = 0.5, order_ahead = 0.1 }""")
    held = D * (4 * T**2 / 2 - 0.2**2 / 2 + 3 * T * 0.1)  # Three lots come 0.1 early.
    assert lotsim.simulate(path, reps=4).cost.value == pytest.approx(H * held)


def test_a_symbol_of_the_file_wins_over_a_new_name(file):
    path = file("""parameters = { run_time = 3, owned_stock = 5 }
policy = { kind = "cycle", length = 0.5 }
lines.apology.per_order = "run_time*owned_stock + 0.7*peak_stock" """)
    assert lotsim.simulate(path).ledger["apology"].value == pytest.approx((15 + 0.7 * 450) / T)


def good_output(age):
    return P * (1 - 0.2 * (1 - exp(-3 * age)))


@both_engines
@pytest.mark.parametrize("decay", [0, 0.6])
def test_a_yield_that_falls_with_the_run(engine, decay):
    def path(run):
        state = (0, 0, 0)  # stock, its integral, and that from the due date
        for start, end, is_on in ((0, 0.1, 1), (0.1, run, 1), (run, T, 0)):

            def slopes(t, y, is_on=is_on, is_due=start > 0):
                return is_on * good_output(t) - D - decay * y[0], y[0], is_due * y[0]

            state = solve_ivp(slopes, (start, end), state, "DOP853", rtol=1e-12, atol=1e-12).y[
                :, -1
            ]
        return state

    run = brentq(lambda x: path(x)[0], 0.2, 0.49, xtol=1e-13)
    found = once(eoq(WEAR, CREDIT, {"owned.decay_rate": decay}), engine)
    expected = {"production": C * P * run, "holding": H * path(run)[1]}
    expected |= {"interest_paid": 0.16 * C * path(run)[2], "supplied": quad(good_output, 0, run)[0]}
    assert_lines(found, {line: amount / T for line, amount in expected.items()}, rel=1e-8)
    if not decay:
        assert once(eoq(WEAR))["profit"] == pytest.approx(-19943.988709, abs=1e-5)


@both_engines
def test_all_that_a_falling_yield_spoils_is_reworked(engine):
    found = once(eoq(WEAR, {"defects": {"rework_rate": 2000, "rework_cost": 4}}), engine)
    run = D * T / P
    bad = P * run - quad(good_output, 0, run)[0]
    assert_lines(found, {"production": C * D + 4 * bad / T, "holding": H * (P - D) * run / 2})


def test_a_yield_that_is_level_equals_its_number_under_noise():
    fields = MACHINE | POISSON | SHORT | CREDIT | {"horizon": 2}
    level, number = (eoq(fields, {"supply.good_share": x}) for x in ("0.8 if t < 9 else 0", 0.8))
    assert rows(level, 5) == pytest.approx(rows(number, 5), rel=1e-5, abs=1e-3)


def test_a_closing_order_has_the_yield_of_a_new_run():
    fields = {"horizon": 0.35, "supply.good_share": "0.9 - 0.1*age"}
    drops, serves = (
        once(eoq(MACHINE, SHORT, fields, {"shortage.at_horizon": x})) for x in ("drop", "serve")
    )
    assert serves["production"] - drops["production"] == pytest.approx(C * D * 0.05 / 0.9)


def test_the_wear_may_be_uncertain(file):
    path = file("""parameters.k = { value = 0.2, uncertain = "fixed:0.4" }
supply = { rate = 1500, good_share = "1 - k*age" }
policy = { kind = "cycle", length = 0.5 }""")
    run = brentq(lambda x: P * (x - 0.1 * x * x) - D * T, 0, T)
    found = once(lotsim.simulate(path, horizon=T, reps=4).scenario)
    assert found["supplied"] == pytest.approx(P * (run - 0.2 * run * run))
