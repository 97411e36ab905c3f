"""Drawdown and ruin, against hand calculations and against densely sampled cash."""

from math import exp, log
from random import Random

import numpy as np
import pytest
from mixtures import mixture

from lotsim.columns import Column
from lotsim.engine import Simulator
from lotsim.errors import InputError
from lotsim.processes.log import Log
from lotsim.scenario import Scenario
from lotsim.streams import Streams

STREAMS = Streams(3)


def row(fields, engine="compiled"):
    simulator = Simulator(Scenario.from_data(fields), engine)
    return dict(
        zip(simulator.layout.names, simulator.rows(STREAMS, 0, np.array([0.5]))[0], strict=False)
    )


def steady(horizon, **economics):
    return {
        "horizon": horizon,
        "demand": {"rate": 10},
        "economics": {"price": 3, "unit_cost": 1, "setup_cost": 5} | economics,
        "policy": {"kind": "cycle", "length": 2},
    }


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_a_high_inside_a_segment_and_a_low_at_the_horizon(engine):
    """Cash gains 30 t - 20 t^2, which is highest at t = 0.75. Salvage is no cash."""
    found = row(steady(1.9, salvage_share=9) | {"lines": {"rent": {"per_time": "40*t"}}}, engine)
    assert found["drawdown"] == pytest.approx(25 - 30 * 1.9 + 20 * 1.9**2)
    found = row(
        steady(1.9, unit_cost=0, setup_cost=0) | {"lines": {"rent": {"per_time": "40*t"}}}, engine
    )
    assert found["drawdown"] == pytest.approx(20 * (1.9 - 0.75) ** 2)


@pytest.mark.parametrize(("cash", "ruin"), [(0, 1), (24.99, 1), (25, 0), (26, 0)])
@pytest.mark.parametrize("horizon", [5, "cycle"])
def test_cash_that_only_reaches_zero_is_no_ruin(cash, ruin, horizon):
    found, without = row(steady(horizon, opening_cash=cash)), row(steady(horizon))
    assert found.pop("ruin") == ruin
    assert found == without
    assert found["drawdown"] == pytest.approx(25)


def test_a_sale_counts_before_the_order_that_it_triggers():
    fields = steady(3.5) | {"demand": {"per_period": 1, "arrivals": "periodic", "period": 1}}
    fields |= {"policy": {"kind": "reorder_point", "reorder_at": 0, "quantity": 1}}
    found = row(fields | {"opening_stock": 1, "economics": {"price": 9, "setup_cost": 5}})
    assert (found["drawdown"], found["peak_cash_need"]) == (5, 0)


def test_a_dip_between_two_customers_is_found():
    """Holding 1000 exp(-t) units costs more than the income at first, and less from t = `turn`."""
    turn = log(1000 / 999)
    fields = {
        "horizon": 3 * turn,
        "demand": {"rate": 1e-12, "arrivals": "poisson", "order_size": 1e-12},
        "owned": {"holding_cost": 1, "decay_rate": 1},
        "lines": {"grant": {"kind": "income", "per_time": 999}},
        "policy": {"kind": "reorder_point", "reorder_at": 0, "quantity": 1},
        "opening_stock": 1000,
    }
    dip = 1000 * (1 - exp(-turn)) - 999 * turn
    found = row(fields)
    assert (found["peak_cash_need"], found["drawdown"]) == pytest.approx((dip, dip), rel=1e-5)


def sampled_extremes(seed):
    """The kernel's peak need and drawdown, those of the sampled cash, and its largest flow."""
    scenario = Scenario.from_data(mixture(Random(seed)) | {"horizon": 2.7})
    found = Simulator(scenario).rows(STREAMS, 0, np.array([0.5]))[0]
    log = Log()
    Simulator(scenario, "simpy").site(STREAMS, 0).run(2.7, log)
    cash = np.array([0, *(sample.cash for sample in log.samples)])
    sampled = -cash.min(), (np.maximum.accumulate(cash) - cash).max()
    return found[[Column.PEAK_CASH_NEED, Column.DRAWDOWN]], np.array(sampled), np.ptp(cash)


def test_mixtures_agree_with_their_sampled_cash():
    compared = 0
    for seed in range(40):
        try:
            found, sampled, swing = sampled_extremes(seed)
        except InputError:
            continue
        compared += 1
        np.testing.assert_allclose(found, sampled, atol=1e-4 * swing, err_msg=str(seed))
    assert compared > 20
