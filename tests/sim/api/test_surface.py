"""Surfaces, against Hessians and slopes that are known by other means."""

import json
import pickle

import numpy as np
import pytest

import lotsim
from lotsim.cli import run
from lotsim.search.curvature import BATCHES, local_shape
from lotsim.search.landscape import Landscape
from lotsim.search.objective import SimulatedObjective
from lotsim.search.space import Space, Variable

BOWL = """
format = 2
horizon = "cycle"
decisions.T = { start = 0.5, low = 0.05, high = 2 }
decisions.t1 = { start = 0.3, low = 0, high = "T" }
demand.rate = 900
owned.holding_cost = 3
shortage = { kind = "backlog", backlog_cost = 8 }
economics.setup_cost = 150
policy = { kind = "cycle", length = "T", stockout_at = "t1" }
"""
# Goyal's model. Its best cycle is 0.2 for any M from 0.2 up.
CREDIT = """
format = 2
horizon = "cycle"
parameters.M = 0.2
decisions.T = { start = 0.5, low = 0.05, high = 2 }
demand.rate = 1000
owned.holding_cost = 3
economics = { setup_cost = 100, unit_cost = 20, price = 20 }
payments = { kind = "credit", period = "M", earn_rate = 0.1, charge_rate = 0.2 }
policy = { kind = "cycle", length = "T" }
"""


@pytest.fixture
def bowl(tmp_path):
    (path := tmp_path / "bowl.toml").write_text(BOWL)
    return path


def test_the_hessian_of_the_lot_with_backorders(bowl, capsys):
    assert not run(["surface", str(bowl), "--over", "T", "--over", "t1", "--points=5", "--json"])
    found = json.loads(capsys.readouterr().out)
    length = (2 * 150 * 11 / (900 * 3 * 8)) ** 0.5
    assert (found["shape"], found["policy"]["T"]) == ("peak", pytest.approx(length, rel=1e-5))
    hessian = np.array([[-8, 8], [8, -11]]) * 900 / length
    assert [list(row.values()) for row in found["hessian"].values()] == pytest.approx(
        hessian, rel=1e-4
    )
    assert found["eigenvalues"] == pytest.approx(np.linalg.eigvalsh(hessian), rel=1e-4)
    for cell in found["grid"]:
        length, stocked = cell["spot"]
        cost = (150 + 450 * (3 * stocked**2 + 8 * (length - stocked) ** 2)) / length
        assert cell["value"] == (None if stocked > length else pytest.approx(-cost))


def test_a_constraint_is_an_edge(bowl):
    found = lotsim.surface(bowl, "T", constraints=["T<=0.35"], window={"T": (0.3, 0.4)}, points=3)
    assert (found.shape, found.barriers) == ("edge", ("the constraint T<=0.35",))
    assert found.hessian is found.sides["T"]["right"] is None
    assert found.sides["T"]["left"].slope.value == pytest.approx(
        150 / 0.35**2 - 450 * 24 / 11, rel=1e-3
    )
    assert list(found.table["feasible"]) == [True, True, False]
    assert "decisions_held" in [note.kind for note in found.notes]


def test_a_credit_period_breaks_the_curvature_alone(tmp_path):
    (path := tmp_path / "credit.toml").write_text(CREDIT)
    found = lotsim.surface(path, points=3)
    assert (found.shape, found.breaks, found.hessian) == ("kink", "curvature", None)
    curvatures = [side.curvature for side in found.sides["T"].values()]
    assert curvatures == pytest.approx([-25_000, -35_000], rel=0.01)
    beside = lotsim.surface(path, set={"M": 0.2005}, points=3)
    assert (beside.shape, beside.hessian["T"]["T"]) == ("peak", pytest.approx(-25_000, rel=1e-4))


@pytest.mark.parametrize(("model", "horizon"), [("quantity-discounts", None), ("learning-epq", 20)])
def test_a_price_break_and_a_tooth_are_jumps(model, horizon):
    found = lotsim.surface(model, horizon=horizon, points=3)
    assert (found.shape, found.breaks, found.hessian) == ("kink", "value", None)
    at, before = (
        lotsim.simulate(model, horizon=horizon, policy={"T": found.policy["T"] - x}).profit.value
        for x in (0, 1e-5)
    )
    assert found.sides["T"]["left"].jump == pytest.approx(before - at, rel=0.01)
    assert "jumps there" in " ".join(str(found).split())


def test_a_random_horizon_against_the_exact_profit():
    found = lotsim.surface("learning-epq", points=3)
    exact = [
        lotsim.exact("learning-epq", policy={"T": found.policy["T"] + x}).profit.value
        for x in (-0.05, 0, 0.05)
    ]
    error = found.hessian_stderr["T"]["T"]
    assert found.shape == "peak"
    assert 0 < error < 0.2
    assert found.hessian["T"]["T"] == pytest.approx(np.diff(exact, 2)[0] / 0.05**2, abs=4 * error)


def shape_of(function, noise=0.0, integer=False, seed=0):
    """Of a formula in x and y, at (1, 1)."""
    rng = np.random.default_rng(seed)

    class Trial:
        scenarios = ()

        def __init__(self, policy):
            self.policy = policy

        def figures(self, formulas, sample):
            return [function(**self.policy) + noise * rng.normal()]

    space = Space((Variable("x", -5, 5), Variable("y", -5, 5, integer)))
    objective = SimulatedObjective(Trial, space, reps=1)
    land = Landscape(objective, {"x": 1.0, "y": 1}, ("x", "y"), BATCHES if noise else 1)
    return local_shape(land, [1.0, 1.0])


@pytest.mark.parametrize(
    ("function", "noise", "shape"),
    [
        (lambda x, y: 9 - (x * y - 1) ** 2, 0, "ridge"),
        (lambda x, y: 9 - (x - 1) ** 2, 0, "ridge"),
        (lambda x, y: 9 - (x - 1) ** 2 + (y - 1) ** 2, 0, "saddle"),
        (lambda x, y: 9 - (x - 2) ** 2 - (y - 1) ** 2, 0, "slope"),
        (lambda x, y: 9 - abs(x - y) - (x + y - 2) ** 2, 0, "kink"),
        (lambda x, y: 9 - abs(x - 1) - (y - 1) ** 2, 1e-3, "kink"),
        (lambda x, y: 9 - (x - 1) ** 2 - (y - 1) ** 2, 1e-3, "peak"),
        (lambda x, y: 9 - (x - 1) ** 2 - (y - 1) ** 2, 1, "unclear"),
    ],
)
def test_shapes_of_formulas(function, noise, shape):
    found = shape_of(function, noise)
    assert found.shape == shape
    assert (found.hessian is None) == (shape in ("kink", "unclear"))


@pytest.mark.parametrize("hill", [lambda x: -x - 1 / x, lambda x: 0.02 * np.cos(10 * (x - 1))])
def test_noise_makes_no_kink_of_a_smooth_hill(hill):
    shapes = {shape_of(lambda x, y: hill(x) - (y - 1) ** 2, 1e-3, seed=x).shape for x in range(4)}
    assert shapes <= {"peak", "unclear"}


def test_slopes_are_right_where_the_search_stopped_beside_the_kink():
    found = shape_of(lambda x, y: 9 + min(2 * (x - 1.0004), 3 * (1.0004 - x)) - (y - 1) ** 2)
    assert (found.shape, found.breaks) == ("kink", "slope")
    assert [side.slope.value for side in found.sides["x"].values()] == pytest.approx([2, -3])


def test_a_whole_number_has_differences_and_no_derivative():
    found = shape_of(lambda x, y: 9 - (x - 1) ** 2 - (y - 1.25) ** 2, integer=True)
    assert found.hessian == {"x": {"x": pytest.approx(-2)}}
    assert [side.slope.value for side in found.sides["y"].values()] == pytest.approx([1.5, -0.5])


@pytest.mark.parametrize(
    ("model", "keywords", "words"),
    [
        ("fuzzy-costs", {}, "--set D=1000"),
        ("unequal-cycles", {}, "schedule"),
        ("shared-store", {}, "--over T.paint"),
        ("credit-epq", {"over": "M"}, "--bounds M="),
        ("credit-epq", {"over": ["T", "T"]}, "twice"),
        ("credit-epq", {"window": {"T": (3, 1)}}, "lower first"),
        ("credit-epq", {"window": {"M": (1, 3)}}, "axis"),
        ("credit-epq", {"points": 2}, "points"),
    ],
)
def test_refusals(model, keywords, words):
    with pytest.raises(lotsim.InputError, match=words):
        lotsim.surface(model, **keywords)


@pytest.mark.slow
def test_files(bowl, tmp_path):
    found = pickle.loads(pickle.dumps(lotsim.surface(bowl, points=5, constraints=["t1<=0.3"])))
    names = {path.name for path in found.save(tmp_path / "out")}
    assert names == {"result.json", "surface.csv", "hessian.csv", "contour.png", "surface.png"}


@pytest.mark.parametrize("changes", [{}, {"economics.price": 1e-9}])
def test_a_drawdown_keeps_its_sign_with_or_without_revenue(bowl, changes):
    """Over one cycle it is all that is paid: 150 + 450 (3 t1^2 + 8 (T - t1)^2)."""
    asked = {"objective": "drawdown", "horizon": 0.5, "set": changes, "points": 3}
    found = lotsim.surface(bowl, "t1", bounds={"T": (0.5, 0.5)}, **asked)
    assert (found.objective, found.shape) == ("drawdown", "peak")
    assert found.policy["t1"] == pytest.approx(0.5 * 8 / 11, rel=1e-4)
    assert found.hessian["t1"]["t1"] == pytest.approx(900 * 11, rel=1e-4)
    assert found.eigenvalues == pytest.approx((900 * 11,), rel=1e-4)
    assert found.values.min() == pytest.approx(150 + 450 * 0.25 * 24 / 11)
    assert "a smooth minimum: the Hessian is positive definite" in " ".join(str(found).split())
    assert found.plot().axes[0].lines[0].get_ydata() == pytest.approx(found.values)
    edge = lotsim.surface(bowl, "t1", bounds={"T": (0.5, 0.5), "t1": (0.1, 0.3)}, **asked)
    assert edge.sides["t1"]["left"].slope.value == pytest.approx(900 * (0.9 - 1.6), rel=1e-3)
    assert "-630" in str(edge)
