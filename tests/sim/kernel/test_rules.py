"""The rules of docs/reference/rules.md, on cases small enough to work by hand."""

import pytest
from running import assert_lines, both_engines, once, shop

pytestmark = both_engines

BACKLOG = {"kind": "backlog", "backlog_cost": 1}


def reorder(level, lot):
    return {"kind": "reorder_point", "reorder_at": level, "quantity": lot}


@pytest.mark.parametrize(("horizon", "orders"), [(0, 0), (0.3, 3), (0.1 * 3, 3), (0.3 + 1e-9, 4)])
def test_nothing_happens_at_the_horizon(horizon, orders, engine):
    scenario = shop(horizon=horizon, policy__length=0.1, economics__setup_cost=1)
    assert once(scenario, engine)["setup"] == orders


def test_a_late_order_loses_sales_and_the_next_plan_starts_from_what_is_left(engine):
    # 20 arrive at 0.5, and 5 are left at 2. They bridge the wait for the next 15.
    found = once(shop(supply__lead_time=0.5, shortage__lost_sale_cost=2), engine)
    assert_lines(found, {"supplied": 35, "sold": 35, "lost": 5, "lost_sales": 10, "left": 0})


def test_a_plan_counts_goods_on_order(engine):
    found = once(shop(supply__lead_time=3, shortage=BACKLOG, economics__unit_cost=1), engine)
    assert_lines(found, {"production": 40, "supplied": 20, "waiting": 20, "shortage": 45 + 15})


@pytest.mark.parametrize("rate", [None, 40])
def test_a_plan_allows_for_mean_yield(rate, engine):
    found = once(shop(supply={"rate": rate, "good_share": 0.8}, economics__unit_cost=1), engine)
    assert_lines(found, {"production": 50, "supplied": 40, "lost": 0, "left": 0})


def test_the_opening_run_resumes_after_a_repair(engine):
    # A run of 1 at rate 20, stopped from 0.75 to 1.25: stock is 7.5, 2.5, then 5 at 1.5.
    supply = {"rate": 20, "time_to_failure": 0.75, "repair_time": 0.5}
    found = once(shop(horizon=2, supply=supply, owned__holding_cost=1), engine)
    held = 7.5 * 0.75 / 2 + 5 * 0.5 + 3.75 * 0.25 + 5 * 0.5 / 2
    assert_lines(found, {"supplied": 20, "lost": 0, "holding": held})


def test_only_running_time_wears_the_machine(engine):
    # The first run uses 1 of the 1.25, so the second breaks at 2.25.
    supply = {"rate": 20, "time_to_failure": 1.25, "repair_time": 9}
    assert_lines(once(shop(supply=supply), engine), {"supplied": 25, "lost": 15})


def test_the_closing_run_never_waits(engine):
    # Runs are planned for 0..0.5 and 1.5..2. A delay of 1.25 leaves the first only 0.25.
    supply = {"rate": 20, "lead_time": 1.25}
    scenario = shop(horizon=2, supply=supply, shortage=BACKLOG, policy__stockout_at=1)
    assert_lines(once(scenario, engine), {"supplied": 15, "waiting": 5})


def test_plans_use_nominal_values(engine):
    truth = [{"distribution": 15, "fields": {"demand.rate": 1}}]
    assert_lines(once(shop(uncertain=truth), engine), {"supplied": 40, "demanded": 60, "lost": 20})


@pytest.mark.parametrize("real_rate", [0, 6])
def test_a_machine_slower_than_demand_sells_what_it_makes(real_rate, engine):
    scenario = shop(
        horizon="cycle",
        supply__rate=20,
        economics__price=1,
        shortage__cycle_revenue_at="demand",
        uncertain=[{"distribution": real_rate, "fields": {"supply.rate": 1}}],
    )
    made = real_rate / 2
    assert_lines(once(scenario, engine), {"sold": made, "revenue": made, "lost": 10 - made})


def test_a_very_fast_machine_is_like_whole_orders(engine):
    scenario = shop(supply__rate=9e8, demand__arrivals="poisson", demand__order_size=0.001)
    found = once(scenario.with_fields({"horizon": 1e-3, "policy.stockout_at": 5e-4}), engine)
    assert found["supplied"] == pytest.approx(found["sold"] + found["left"], rel=1e-9)
    assert_lines(found, {"supplied": 0.005})


def test_a_cycle_far_longer_than_the_horizon(engine):
    scenario = shop(policy={"kind": "cycle", "length": 1e14, "stockout_at": 1})
    assert_lines(once(scenario, engine), {"supplied": 10, "sold": 10, "lost": 30})


def test_the_rented_store_is_active_from_when_the_owned_one_fills_until_it_is_empty(engine):
    # Stock rises to 10 at time 1. The 6 above capacity are held from 0.4 to 1.6.
    scenario = shop(horizon=2, supply__rate=20, owned__capacity=4, rented={"holding_cost": 1})
    assert_lines(once(scenario, engine), {"holding": 6 * 1.2 / 2})


def test_an_order_is_as_many_lots_as_lift_the_position(engine):
    scenario = shop(horizon=0.1, policy=reorder(10, 4), economics__setup_cost=1)
    assert_lines(once(scenario, engine), {"supplied": 12, "setup": 1})


@pytest.mark.parametrize(("opening_stock", "supplied"), [(5, 5), (4.99, 20)])
def test_a_review_orders_only_strictly_below_the_level(opening_stock, supplied, engine):
    policy = {"kind": "order_up_to", "reorder_below": 5, "up_to": 20, "review_period": 9}
    found = once(shop(policy=policy, opening_stock=opening_stock), engine)
    assert_lines(found, {"supplied": supplied})


@pytest.mark.parametrize("level", [0, 5])
def test_no_order_is_placed_at_the_level_while_there_is_no_demand(level, engine):
    policy = {"kind": "order_up_to", "reorder_below": level, "up_to": 20, "review_period": 1}
    scenario = shop(demand__rate=0, policy=policy, opening_stock=level)
    assert_lines(once(scenario, engine), {"supplied": level})


@pytest.mark.parametrize("horizon", ["cycle", "longrun:length=0.7,warmup=2.1"])
@pytest.mark.parametrize("lead_time", [0.7, 1.4])
def test_a_measured_stretch_counts_events_at_one_end_only(horizon, lead_time, engine):
    scenario = shop(
        horizon=horizon,
        policy__length=0.7,
        supply__lead_time=lead_time,
        shortage=BACKLOG,
        economics={"price": 1, "setup_cost": 7},
        payments__customer_credit=0.7,
    )
    expected = {"supplied": 10, "revenue": 10, "setup": 10, "left": 0, "waiting": 0}
    assert_lines(once(scenario, engine), expected)


def test_peak_cash_need_follows_the_terms(engine):
    money = {"horizon": 2, "economics": {"unit_cost": 4, "price": 5, "setup_cost": 3}}
    assert_lines(once(shop(**money), engine), {"peak_cash_need": 83})
    on_credit = shop(**money, payments={"kind": "credit", "period": 1})
    assert_lines(once(on_credit, engine), {"peak_cash_need": 83 - 50})


def test_a_bill_is_for_the_planned_lot_and_is_trued_up_at_the_end_of_the_cycle(engine):
    # Each bill is 80, but the machine makes only 10 units in all. The 40 overpaid comes back.
    scenario = shop(
        horizon=3,
        supply={"rate": 20, "time_to_failure": 0.5, "repair_time": 9},
        economics__unit_cost=4,
        payments={"kind": "credit", "period": 0.25},
    )
    assert_lines(once(scenario, engine), {"production": 40, "peak_cash_need": 40 + 80})


def test_a_lump_receipt_covers_a_debt_at_once(engine):
    # Demand ends at 1. Customers pay 25 at 1.2, when the bill of 20 has grown to 24.
    terms = {"kind": "credit_until_covered", "period": 1, "charge_rate": 1, "customer_credit": 1.2}
    scenario = shop(
        horizon=2, demand__slope=-10, economics={"unit_cost": 4, "price": 5}, payments=terms
    )
    assert_lines(once(scenario, engine), {"interest_paid": 4})


def test_a_schedule_plans_each_cycle_to_the_next(engine):
    policy = {"kind": "schedule", "times": [0, 0.4, 0.75]}
    money = {"owned__holding_cost": 2, "economics__setup_cost": 9}
    scenario = shop(horizon=1, demand__rate="900*t", policy=policy, **money)
    assert_lines(once(scenario, engine), {"profit": -186.7875})


def test_a_schedule_may_open_with_a_shortage(engine):
    policy = {"kind": "schedule", "times": [1, 3], "stockout_share": 0.5}
    found = once(shop(policy=policy, shortage=BACKLOG, owned__holding_cost=1), engine)
    assert_lines(found, {"shortage": 5 + 5 + 1.25, "holding": 5 + 1.25, "waiting": 5})


@pytest.mark.parametrize("ahead", [0.5, 2, 5])
def test_ordering_ahead_makes_up_for_a_lead_time(ahead, engine):
    fields = {"horizon": 12, "owned": {"decay_rate": 0.3, "holding_cost": 1}, "shortage": BACKLOG}
    fields |= {"policy__stockout_at": 1.5}
    on_time = once(shop(**fields), engine)
    early = once(shop(**fields, supply__lead_time=ahead, policy__order_ahead=ahead), engine)
    assert_lines(early, {line: on_time[line] for line in ("holding", "shortage", "supplied")}, 1e-9)


def test_an_order_placed_in_an_outage_waits_for_its_end(engine):
    # The supplier is down from 1.5 to 2.5, so the second order comes at 2.5.
    found = once(shop(supply={"time_to_failure": 1.5, "repair_time": 1}), engine)
    assert_lines(found, {"lost": 5, "left": 5, "periods": 2, "short_periods": 1})


def test_cash_is_lowest_between_two_events(engine):
    # It is 45 t^2 - 220 t while the machine runs.
    demand, economics = {"rate": 0, "slope": 10}, {"unit_cost": 2, "price": 9}
    scenario = shop(
        horizon=10, demand=demand, supply__rate=110, economics=economics, policy__length=10
    )
    assert_lines(once(scenario, engine), {"peak_cash_need": 220**2 / 180})
