"""A search of a schedule's starts and stock-outs."""

import numpy as np
import pytest

import lotsim
from lotsim.errors import InputError
from lotsim.scenario import Scenario

D, A, H, B = 900, 150, 3, 8
STEADY = Scenario(
    horizon=2,
    demand={"rate": D},
    owned={"holding_cost": H},
    shortage={"kind": "backlog", "backlog_cost": B, "at_horizon": "avoid"},
    economics={"setup_cost": A},
    policy={"kind": "schedule", "times": [0, 0.8, 1.5], "stockouts": [0.6, 1.4, 2]},
)


@pytest.mark.slow
def test_rising_demand_with_decay():
    fields = {"demand.rate": "900*(0.2 + t/2)", "owned.decay_rate": 0.5, "economics.unit_cost": 20}
    best = lotsim.optimize(STEADY.with_fields(fields))
    assert best.cost.value == pytest.approx(27181.602326, abs=0.01)
    assert best.policy["stockouts"][-1] == 2


def test_cycles_that_open_in_shortage_come_out_equal():
    best = lotsim.optimize(STEADY.with_fields({"policy.times": [0.1, 0.8, 1.5]}))
    cost, count = min((n * A + D * H * B / (H + B) * 2 / n, n) for n in range(1, 20))
    ends = 2 * np.arange(1, count + 1) / count
    assert best.cost.value == pytest.approx(cost, rel=1e-7)
    assert best.policy["stockouts"] == pytest.approx(ends, abs=1e-3)
    assert best.policy["times"] == pytest.approx(ends - 2 / count * B / (H + B), abs=1e-3)


@pytest.mark.slow
def test_no_stockout_is_planned_where_a_lost_sale_is_dear():
    best = lotsim.optimize(STEADY.with_fields({"shortage": {"lost_sale_cost": 50}}))
    assert best.cost.value == pytest.approx(6 * A + D * H * 2 / 6, rel=1e-7)
    assert best.policy["stockouts"] == (*best.policy["times"][1:], 2)


def test_the_starts_cannot_be_searched_without_their_stockouts(tmp_path):
    (path := tmp_path / "model.toml").write_text("""format = 2
horizon = 2
demand.rate = 900
decisions.starts.field = "policy.times"
policy = { kind = "schedule", times = [0, 1], stockouts = [0.5, 2] }""")
    with pytest.raises(InputError, match=r"policy\.stockouts must be a decision too"):
        lotsim.optimize(path)


@pytest.mark.slow
def test_a_study_does_not_say_that_unequal_lots_are_equal():
    found = lotsim.study(STEADY.with_fields({"economics.setup_cost": 900}))
    assert "The largest lot is then" in " ".join(str(found).split())
