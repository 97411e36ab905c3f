import math
import pickle

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy.optimize import differential_evolution, minimize

import lotsim
from lotsim.api.objective import objective

BACKORDERS = """format = 2
horizon = "cycle"
parameters = { D = 1000, K = 50, h = 4, b = 12 }
decisions.T = { start = 0.2, low = 0.05, high = 1 }
decisions.t1 = { start = 0.1, low = 0.01, high = "T" }
demand.rate = "D"
owned.holding_cost = "h"
shortage = { kind = "backlog", backlog_cost = "b" }
economics.setup_cost = "K"
policy = { kind = "cycle", length = "T", stockout_at = "t1" }
"""


def cost(length, in_stock, setup=50):
    return (setup + 2000 * in_stock**2 + 6000 * (length - in_stock) ** 2) / length


@pytest.fixture
def model(tmp_path):
    (path := tmp_path / "backorders.toml").write_text(BACKORDERS)
    return path


def test_every_form_of_a_policy_gives_the_formula(model):
    profit, rows = objective(model), [[0.2, 0.1], [0.4, 0.3], [0.2, 0.1]]
    truth = [-cost(*row) for row in rows]
    assert (profit.names, profit.bounds) == (("T", "t1"), [(0.05, 1), (0.01, 1)])
    table = pd.DataFrame(rows, columns=["T", "t1"])[["t1", "T"]]
    for one in (profit.start, rows[0], {"t1": 0.1, "T": 0.2}, table.iloc[0]):
        assert type(profit(one)) is float
        assert profit(one) == pytest.approx(truth[0])
    for batch in (rows, table, table.to_dict("records")):
        assert profit(batch) == pytest.approx(truth)
    loss = objective(model, minimize=True, vectorized=True)
    assert -loss(np.transpose(rows)) == pytest.approx(truth)
    assert -loss(table) == pytest.approx(truth)


def test_scipy_finds_the_textbook_optimum(model):
    loss = objective(model, minimize=True, vectorized=True, bounds={"T": (0.1, 0.3)})
    settings = {"updating": "deferred", "polish": False, "popsize": 6, "tol": 1e-3, "rng": 0}
    best = differential_evolution(loss, loss.bounds, vectorized=True, **settings)
    assert best.fun == pytest.approx(math.sqrt(2 * 1000 * 50 * 3), rel=1e-3)


def test_random_numbers_are_common_and_the_mean_is_right():
    profit = objective("learning-epq", reps=1024, workers=3)
    exact = lotsim.resolve("learning-epq", policy={"T": 9}).exact()["profit"]
    error = lotsim.simulate("learning-epq", policy={"T": 9}, reps=1024).profit.stderr
    assert profit(9) == pytest.approx(exact, abs=4 * error)
    assert profit([[9], [5], [7]]).tolist() == [profit(9), profit(5), profit(7)]
    assert pickle.loads(pickle.dumps(profit))(9) == profit(9)
    assert objective("learning-epq", reps=1024, seed=1)(9) != profit(9)


def test_a_risk_objective_agrees_with_simulate():
    cvar = lotsim.simulate("learning-epq", policy={"T": 9}, level=0.1).risk.cvar
    assert objective("learning-epq", "cvar:0.1")(9) == pytest.approx(
        cvar.value, abs=4 * cvar.stderr
    )


def test_a_refused_policy_gets_the_stated_value_and_a_reason(model):
    batch = [[0.2, 0.3], [0.2, math.nan], [2, 0.1]]
    assert objective(model)(batch).tolist() == [-math.inf] * 3
    assert objective(model, minimize=True)(batch[0]) == math.inf
    assert objective(model, minimize=True, refused=1e9)(batch[0]) == 1e9
    assert "t1 = 0.3 is outside its bounds, 0.01 to 0.2" in objective(model).why_refused(batch[0])
    profit = objective("learning-epq", bounds={"D": (15, 30)}, reps=16)
    assert profit({"D": 29, "T": 9}) == -math.inf
    assert "above the demand rate" in profit.why_refused([29, 9])


def test_a_files_constraint_is_enforced_or_handed_over(model):
    model.write_text(BACKORDERS + 'constraints = ["T<=0.15"]\n')
    strict = objective(model)
    assert (strict.constraints, strict(strict.start)) == (("T<=0.15",), -math.inf)
    assert strict.why_refused(strict.start) == "It breaks T<=0.15."
    loss = objective(model, minimize=True, enforce_constraints=False, refused=1e6)
    assert loss.slacks([[0.3, 0.1], [0.1, 0.2]]).tolist() == [[pytest.approx(-1)], [-math.inf]]
    limit = {"type": "ineq", "fun": loss.slacks}
    best = minimize(lambda x: loss(x) / 1e4, [0.14, 0.1], constraints=limit, tol=1e-10)
    assert best.x == pytest.approx([0.15, 0.1125], rel=1e-3)


def test_bounds_make_a_parameter_an_input(model):
    profit = objective(model, bounds={"K": (20, 80)})
    assert profit.names == ("K", "T", "t1")
    assert profit([30, 0.2, 0.1]) == pytest.approx(-cost(0.2, 0.1, 30))


def test_whole_numbers_are_rounded():
    profit = objective("part-payment-epq")
    assert profit.integrality == [True, False]
    assert profit.policy([2.7, 80]) == {"n": 3, "A": 80}
    truth = lotsim.simulate("part-payment-epq", policy={"n": 3, "A": 80}).profit.value
    assert profit([2.7, 80]) == pytest.approx(truth)


def test_items_have_their_own_inputs_and_shared_limits():
    profit = pickle.loads(pickle.dumps(objective("shared-store")))
    policy = profit.policy([0.03, 0.04, 0.05, 0.06])
    truth = lotsim.simulate("shared-store", policy=policy, reps=2).profit.value
    assert profit(policy) == pytest.approx(truth)
    assert "sum(space*lot)<=room" in profit.why_refused([1, 1, 1, 1])


def test_a_fuzzy_profit_is_defuzzified(model):
    # Cost is linear in K, so its signed distance is the cost at (20 + 2*50 + 60)/4.
    profit = objective(model, set={"fuzzy.K": "20/50/60"})
    assert profit([0.2, 0.1]) == pytest.approx(-cost(0.2, 0.1, 45))


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        ([0.2], r"shape \(2,\)"),
        (np.ones((2, 5)), "vectorized=True"),
        (np.ones((2, 2, 2)), "shape"),
        ({"T": 0.2}, "has no t1"),
        ({"T": 0.2, "t1": 0.1, "K": 3}, "Unknown input 'K'"),
        (["a", 1], "must be numbers"),
    ],
)
def test_a_wrong_shape_is_an_error(model, policy, cause):
    with pytest.raises(lotsim.InputError, match=cause):
        objective(model)(policy)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("unequal-cycles", {}, "is a schedule"),
        ("learning-epq", {"constraints": "lott<3", "reps": 2}, "Did you mean 'lot'"),
        ("learning-epq", {"level": 0.1}, "cvar:0.1"),
        ("learning-epq", {"workers": 0}, "workers must be"),
    ],
)
def test_a_bad_request_is_refused_at_once(name, options, cause):
    with pytest.raises(lotsim.InputError, match=cause):
        objective(name, **options)


@pytest.mark.slow
def test_a_cluster_gives_the_same_batch():
    batch = [[2.0], [3.0], [4.0]]
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with LocalCluster(n_workers=1, **settings) as cluster, Client(cluster) as client:
        spread = objective("credit-epq", reps=32, scheduler=client)(batch)
    assert spread.tolist() == objective("credit-epq", reps=32)(batch).tolist()


def test_a_minimiser_gets_the_drawdown_itself(model):
    loss = objective(model, "drawdown", minimize=True, horizon=0.2)
    assert loss([0.2, 0.1]) == pytest.approx(0.2 * cost(0.2, 0.1))
    assert repr(loss).startswith("Objective(drawdown of")
    assert objective(model, "drawdown", horizon=0.2)([0.2, 0.1]) == -loss([0.2, 0.1])


def test_a_default_range_is_open_beyond_the_limit_of_its_widening():
    """A range is not widened past a fixed horizon, but this one starts out longer."""
    profit, policy = objective("staged-decay-eoq", horizon=1), {"T": 1.5, "t0": 0.2}
    assert profit.bounds[0][1] > 1.5
    truth = lotsim.simulate("staged-decay-eoq", horizon=1, policy=policy).profit.value
    assert profit(policy) == pytest.approx(truth)
