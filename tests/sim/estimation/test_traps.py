"""Small systems that invite a confident wrong answer."""

import pytest

import lotsim

RULE = {"kind": "reorder_point", "reorder_at": 0, "quantity": 1}


def simulate(fields, **options):
    return lotsim.simulate(lotsim.Scenario.from_data(fields), **options)


def test_cash_need_includes_a_dip_between_events():
    # Cash is 45 t^2 - 220 t.
    result = simulate(
        {
            "horizon": "fixed:10",
            "demand": {"rate": 0, "slope": 10},
            "supply": {"rate": 110},
            "economics": {"unit_cost": 2, "price": 9},
            "policy": {"kind": "cycle", "length": 10},
        }
    )
    assert result.operations.peak_cash_need.value == pytest.approx(220**2 / 180)


def test_small_customers_give_the_fluid_deposit():
    system = {
        "horizon": "cycle",
        "demand": {"rate": 30},
        "supply": {"rate": 45},
        "shortage": {"kind": "backlog", "backlog_cost": 1},
        "economics": {"unit_cost": 4, "price": 7},
        "payments": {"kind": "credit", "period": 3, "earn_rate": 0.1, "deposit": "rate_times_age"},
        "policy": {"kind": "cycle", "length": 2, "stockout_share": 0.3},
    }
    # The deposit grows by 210 a unit of time until the stock-out at 0.6, and earns until 3.
    earned = 0.1 * 210 * (0.6**2 / 2 + 0.6 * 2.4) / 2
    assert simulate(system).ledger["interest_earned"].value == pytest.approx(earned)
    small = simulate(system, set={"arrivals": "poisson", "order_size": 0.01}, reps=16)
    found = small.ledger["interest_earned"]
    assert abs(found.value - earned) < 0.01 * earned + 4 * found.stderr < 1
    assert "rate_times_age" in " ".join(small.notes)


def test_a_normal_whose_cut_moves_its_mean_is_reported():
    system = {"horizon": "fixed:1", "demand": {"rate": 20}, "economics": {"price": 1}}
    system |= {"opening_stock": 1000, "policy": RULE}
    result = simulate(system, set={"uncertain.demand.rate": "normal:sd=15"})
    revenue = result.ledger["revenue"]
    assert abs(revenue.value - 22.70708) < 4 * revenue.stderr
    assert "raises its mean from 20 to 22.71" in " ".join(result.notes)


def test_a_policy_that_never_orders_is_reported():
    result = simulate(
        {
            "horizon": "fixed:50",
            "opening_stock": 10,
            "demand": {"rate": 4, "arrivals": "poisson"},
            "economics": {"price": 5, "unit_cost": 2},
            "policy": {"kind": "order_up_to", "reorder_below": 0, "up_to": 10},
        },
        reps=64,
    )
    assert result.profit == lotsim.Estimate.exact(50)
    assert "never orders" in " ".join(result.notes)
