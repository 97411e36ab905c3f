"""Mixtures, and gamma and Weibull by mean and sd, against scipy."""

import numpy as np
import pytest
from scipy import stats

import lotsim
from lotsim.errors import InputError
from lotsim.loading.case import resolve
from lotsim.scenario import Demand, Mixture, parse_horizon

MIXED = "mixture:weights=2/5/3,components=(fixed:4)/(exponential:mean=10)/(gamma:mean=50,sd=10)"


def test_a_mixture_prints_back_and_has_a_table_form():
    law = parse_horizon(MIXED)
    parts = [4, "exponential:10", {"kind": "gamma", "mean": 50, "sd": 10}]
    assert str(law) == MIXED
    assert law == Mixture(weights=(2, 5, 3), components=parts) == parse_horizon(law.model_dump())


def test_the_quantile_is_monotone_and_inverts_the_distribution():
    shares = (np.arange(20_000) + 0.5) / 20_000
    values = parse_horizon(MIXED).quantile(shares)
    below = 0.5 * stats.expon(scale=10).cdf(values) + 0.3 * stats.gamma(25, scale=2).cdf(values)
    assert (np.diff(values) >= 0).all()
    assert (values == 4).mean() == pytest.approx(0.2, abs=1e-4)
    assert (below + 0.2 * (values > 4))[values != 4] == pytest.approx(shares[values != 4], abs=1e-9)


def test_counts_mix_too():
    spec = "mixture:weights=1/1/2,components=0/poisson:3/(negative_binomial:mean=9,sd=6)"
    law, counts = Demand(arrivals="periodic", per_period=spec).per_period, np.arange(200)
    below = (1 + stats.poisson(3).cdf(counts) + 2 * stats.nbinom(3, 0.25).cdf(counts)) / 4
    shares = np.linspace(0.001, 0.999, 500)
    assert (law.quantile(shares) == np.searchsorted(below, shares)).all()


@pytest.mark.parametrize("sd", [0.01, 5, 20, 900])
@pytest.mark.parametrize(
    ("kind", "family"), [("gamma", stats.gamma), ("weibull", stats.weibull_min)]
)
def test_mean_and_sd_are_those_of_the_law(kind, family, sd):
    law = parse_horizon(f"{kind}:mean=20,sd={sd}")
    real = family(law.shape, scale=law.scale)
    assert (real.mean(), real.std()) == pytest.approx((20, sd))
    assert law.model_dump() == {"kind": kind, "mean": 20, "sd": sd}


@pytest.mark.parametrize(
    ("stated", "changes", "result"),
    [
        ("gamma:shape=4,scale=5", {}, "gamma:shape=4,scale=5"),
        ("gamma:shape=4,scale=5", {"horizon.mean": 30}, "gamma:shape=4,mean=30"),
        ("gamma:shape=4,scale=5", {"horizon.sd": 3}, "gamma:mean=20,sd=3"),
        ("weibull:mean=1/lam,sd=5", {"horizon.sd": 9}, "weibull:mean=100,sd=9"),
        ("weibull:mean=20,sd=5", {"horizon.mean": 30}, "weibull:mean=30,sd=5"),
        ("gamma:mean=20,sd=5", {"horizon.shape": 2, "horizon.scale": 3}, "gamma:shape=2,scale=3"),
    ],
)
def test_one_field_can_be_set(stated, changes, result):
    assert str(resolve("learning-epq", horizon=stated, set=changes).horizon) == result


@pytest.mark.parametrize("kind", ["gamma", "weibull"])
def test_an_sd_alone_centres_on_the_nominal_value(kind):
    (draw,) = resolve("learning-epq", set={"uncertain.D": f"{kind}:sd=1"}).scenario.uncertain
    assert str(draw.distribution) == f"{kind}:mean=20,sd=1"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("gamma:mean=3", "mean and sd, or mean and shape; this has mean"),
        ("weibull:mean=3,sd=1,shape=2", "this has shape and mean and sd"),
        ("weibull:mean=3,sd=1e-9", "times its mean"),
        ("mixture:weights=1,components=3/4", "one chance for each component"),
        ("mixture:weights=1,components=poisson:3", "per_period only"),
        (f"mixture:weights=1,components=({MIXED})", "cannot hold another"),
        ("mixture:weights=1/1,components=3/(normal:mean=3)", r"components\.1\.sd is missing"),
    ],
)
def test_bad_laws_are_refused(spec, message):
    with pytest.raises(InputError, match=message):
        parse_horizon(spec)


@pytest.mark.parametrize("model", ["learning-epq", "credit-epq"])
def test_the_exact_value_under_a_mixture_is_simulated(model):
    result = lotsim.simulate(model, horizon=MIXED, reps=8192)
    profit = result.ledger["profit"]
    assert profit.value == pytest.approx(result.case.exact()["profit"], abs=4 * profit.stderr)


def test_the_kernel_draws_from_each_component():
    spec = "mixture:weights=2/1/1,components=0/(uniform:low=1,high=2)/poisson:9"
    scenario = lotsim.scenario.Scenario(
        horizon=0.5,
        demand=Demand(arrivals="periodic", per_period=spec),
        policy={"kind": "cycle", "length": 1},
    )
    wanted = lotsim.simulate(scenario, reps=4000).rows["demanded"].to_numpy()
    error = 4 * 0.5 / np.sqrt(4000)
    assert np.isclose(wanted, 0).mean() == pytest.approx(0.5, abs=error)
    assert ((wanted > 1.001) & (wanted < 1.999)).mean() == pytest.approx(0.25, abs=error)
    assert (wanted > 8.5).mean() == pytest.approx(stats.poisson(9).sf(8) / 4, abs=error)
