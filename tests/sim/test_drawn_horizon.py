"""An uncertain horizon parameter, against quadrature over exact values."""

import numpy as np
import pytest
from scipy import stats

import lotsim
from lotsim.engine import Simulator
from lotsim.errors import InputError, NoExactValue
from lotsim.estimation.sobol import sobol_indices
from lotsim.loading.case import resolve
from lotsim.search.figures import horizon_fit
from lotsim.streams import Streams

TWO_RATES = {"uncertain.lam": "empirical:values=0.01/0.1"}
MIXED = "mixture:weights=1/2,components=7/(gamma:mean=30,sd=9)"
NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)


def case(horizon=None, **settings):
    return resolve("learning-epq", policy={"T": 9}, horizon=horizon, set=settings)


def test_two_rates_are_stratified_as_one_law():
    profit = lotsim.simulate(case(**TWO_RATES), reps=100_000).ledger["profit"]
    assert profit.value == pytest.approx(1131.7366998, abs=0.11)
    assert profit.stderr < 0.05


@pytest.mark.parametrize(
    ("horizon", "name", "low", "high", "others"),
    [
        (None, "lam", 0.03, 0.1, {}),
        (None, "lam", 0.03, 0.1, {"C3": "2000*lam"}),
        ("weibull:mean=20,sd=8", "horizon.mean", 10, 40, {}),
        ("gamma:shape=4,scale=5", "horizon.sd", 4, 20, {}),
        ("normal:mean=20,sd=8", "horizon.mean", 10, 40, {}),
        ("lognormal:mean=20,sd=8", "horizon.sd", 4, 20, {}),
        ("fixed:1/lam", "lam", 0.12, 0.135, {}),
        ("fixed:8", "horizon.value", 7.3, 8.9, {}),
        (MIXED, "horizon.weights.0", 1, 6, {}),
        (MIXED, "horizon.components.1.mean", 15, 40, {}),
        ("empirical:values=8/30", "horizon.values.0", 7.3, 8.9, {}),
    ],
)
def test_mean_profit_is_the_mean_over_the_draw(horizon, name, low, high, others):
    base = case(horizon, **others)
    values = low + (high - low) * (NODES + 1) / 2
    exact = [base.with_values({name: x}).exact()["profit"] for x in values] @ WEIGHTS / 2
    drawn = base.with_values({f"uncertain.{name}": f"uniform:low={low},high={high}"})
    profit = lotsim.simulate(drawn, reps=8192).ledger["profit"]
    assert profit.value == pytest.approx(exact, abs=4 * profit.stderr)


def test_the_nominal_value_is_never_passed_off_as_exact():
    with pytest.raises(NoExactValue):
        case(**{"uncertain.lam": "gamma:sd=0.002"}).exact()


@pytest.mark.parametrize("others", [{}, {"C3": "2000*lam"}])
def test_a_saved_replication_is_traced_on_the_other_engine(others, tmp_path):
    drawn = case(MIXED.replace("30", "1/lam"), **others, **{"uncertain.lam": "weibull:sd=0.001"})
    lotsim.simulate(drawn, reps=64).save(tmp_path / "result.json")
    result = lotsim.load(tmp_path / "result.json")
    assert result.scenario == drawn.scenario
    traced = lotsim.trace(result, replication=41)
    assert traced.row["profit"] == pytest.approx(result.rows["profit"][41])


def test_variance_tells_the_parameter_from_the_luck():
    # With a mean of 10 or 100, the means vary by 2025 and the lives about them by 5050.
    shares = sobol_indices(case(**TWO_RATES).scenario, line="demanded", reps=20_000).shares
    first = shares["parameters"].first_order
    assert first.value == pytest.approx(2025 / 7075, abs=4 * first.stderr)
    assert set(shares) == {"horizon", "parameters"}


def test_items_share_the_draw():
    simulator = Simulator(case(**{"uncertain.horizon.mean": "gamma:sd=30"}).scenario)
    first, second = (simulator.horizons(np.full(9, 0.5), Streams(0, item=k)) for k in (0, 1))
    assert (first == second).all()
    assert len(set(first)) == 9


def test_horizon_fit_is_over_all_draws():
    drawn = case("normal:mean=18,sd=0.6", **{"uncertain.horizon.mean": "normal:sd=0.8"})
    assert horizon_fit(drawn.scenario, 1) == pytest.approx((2 * stats.norm.cdf(1) - 1, 2), abs=1e-3)


def test_a_gamma_rate_gives_a_power_tail():
    def undiscounted(shape):
        return case(R=0, lam=1, **{"uncertain.lam": f"gamma:shape={shape}"})

    with pytest.raises(InputError, match="diverges"):
        undiscounted(1)
    for shape, is_infinite in ((2, True), (3, False)):
        kinds = [note.kind for note in lotsim.simulate(undiscounted(shape), reps=64).notes]
        assert ("infinite_variance" in kinds) == is_infinite


def test_discounting_leaves_only_the_counts_without_a_variance():
    notes = lotsim.simulate(case(lam=1, **{"uncertain.lam": "gamma:shape=2"}), reps=64).notes
    assert {note.kind for note in notes} & {"infinite_variance", "power_tail"} == {"power_tail"}


@pytest.mark.parametrize(
    ("horizon", "settings", "message"),
    [
        (None, {"R": -0.02, "lam": 0.1} | TWO_RATES, "diverges"),
        ("mixture:weights=99/1,components=5/exponential:100", {"R": -0.02}, "diverges"),
        ("uniform:low=5,high=9", {"uncertain.horizon.high": "normal:sd=2"}, "out of its range"),
        (None, {"uncertain.lam": "empirical:values=0/1"}, "out of its range"),
        ("cycle", {"beta": 0, "gamma": 0, "uncertain.horizon.mean": "gamma:sd=1"}, "no effect"),
    ],
)
def test_refusals(horizon, settings, message):
    with pytest.raises(InputError, match=message):
        case(horizon, **settings)


def test_a_draw_of_a_replaced_horizon_is_said_to_be_idle():
    notes = case("cycle", beta=0, gamma=0, **TWO_RATES).notes()
    assert any("uncertain.lam has no effect" in note for note in notes)


def test_a_few_rates_have_an_exact_value():
    assert case(**TWO_RATES).exact()["profit"] == pytest.approx(1131.7366998)
