"""Each source of randomness against its own theory."""

import math

import numpy as np
import pytest
from running import assert_mean, sample, shop
from scipy import stats
from scipy.integrate import quad

POISSON = {"demand__arrivals": "poisson"}
NEVER = {"kind": "reorder_point", "reorder_at": -1e9, "quantity": 10}
REPS = 20_000


def assert_counts(values, law):
    """A chi-squared test, with the rare counts at either end pooled."""
    low, high = law.ppf([0.001, 0.999]).astype(int)
    seen = np.bincount(np.clip(np.rint(values), low, high).astype(int) - low, None, high - low + 1)
    chances = np.diff([0, *law.cdf(np.arange(low, high)), 1])
    assert stats.chisquare(seen, chances * len(values)).pvalue > 1e-4


@pytest.mark.parametrize(
    ("spec", "law"),
    [
        ("exponential:2", stats.expon(scale=2)),
        ("uniform:low=1,high=3", stats.uniform(1, 2)),
        ("normal:mean=1,sd=2", stats.truncnorm(-0.5, np.inf, 1, 2)),
        ("lognormal:mean=2,sd=2", stats.lognorm(math.sqrt(math.log(2)), scale=math.sqrt(2))),
        ("weibull:shape=0.7,scale=2", stats.weibull_min(0.7, scale=2)),
        ("gamma:shape=0.4,scale=2", stats.gamma(0.4, scale=2)),
        ("gamma:shape=5,scale=2", stats.gamma(5, scale=2)),
        ("beta:a=0.5,b=3", stats.beta(0.5, 3)),
    ],
)
def test_lead_times_follow_their_distribution(spec, law):
    scenario = shop(horizon=500, policy__length=500, supply__lead_time=spec)
    assert stats.kstest(sample(scenario, REPS)["lost"] / 10, law.cdf).pvalue > 1e-4


def test_an_empirical_yield():
    spec = "empirical:values=0/0.5/1/0.1,weights=1/2/5/0"
    found = sample(shop(horizon=1, supply__good_share=spec, economics__unit_cost=1), REPS)
    assert found["production"] == pytest.approx(20 / 0.75)
    halves = 2 * found["supplied"] / found["production"]
    assert_counts(halves, stats.rv_discrete(values=([0, 1, 2], [1 / 8, 2 / 8, 5 / 8])))


def test_a_machine_draws_one_yield_a_cycle():
    supply = {"rate": 40, "good_share": "beta:a=6,b=2"}
    supplied = sample(shop(horizon=2, supply=supply), REPS)["supplied"]
    assert stats.kstest(supplied * 0.75 / 20, stats.beta(6, 2).cdf).pvalue > 1e-4


def test_orders_may_overtake_each_other():
    """With exponential lead times, each order is still on its way independently."""
    scenario = shop(supply__lead_time="exponential:3", shortage__kind="backlog", horizon=5)
    supplied = sample(scenario, REPS)["supplied"]
    assert_mean(supplied, 20 * sum(1 - math.exp(-(5 - placed) / 3) for placed in (0, 2, 4)))


@pytest.mark.parametrize(
    ("trend", "mean"),
    [
        ({}, 40),
        ({"slope": 6}, 2 * (20 + 12)),
        ({"slope": -8}, 2 * 6.25),
        ({"slope": 8, "curvature": -3}, 2 * (20 + 16 - 8)),
        ({"growth": 0.3, "clock": "calendar"}, 10 * math.expm1(1.2) / 0.3),
        ({"rate": 0, "slope": 10, "ramp_until": 1, "clock": "calendar"}, 35),
    ],
)
def test_customers_are_poisson_at_the_rate_of_the_model(trend, mean):
    scenario = shop(demand={"rate": 10, "arrivals": "poisson"} | trend)
    assert_counts(sample(scenario, 5000)["demanded"], stats.poisson(mean))


def test_the_gaps_between_customers_are_exponential():
    """One unit in stock is held until the first customer comes."""
    scenario = shop(**POISSON, horizon=2, opening_stock=1, policy=NEVER, owned__holding_cost=10)
    gaps = sample(scenario, 200_000)["holding"]
    assert stats.kstest(gaps, stats.expon.cdf).pvalue > 1e-4
    assert_mean(gaps > 7, math.exp(-7))


def test_order_sizes_keep_the_mean_and_raise_the_variance():
    demanded = sample(shop(**POISSON, demand__order_size="empirical:1/2/6"), REPS)["demanded"]
    assert_mean(demanded, 40)
    assert_mean((demanded - 40) ** 2, 40 / 3 * (1 + 4 + 36) / 3)


def test_display_alone_sells_each_unit_independently():
    demand = {"rate": 0, "stock_effect": 0.2, "arrivals": "poisson"}
    left = sample(shop(demand=demand, opening_stock=30, policy=NEVER), 5000)["left"]
    assert_counts(left, stats.binom(30, math.exp(-0.8)))


def test_impatient_customers_leave_independently():
    shortage = {"kind": "backlog", "impatience": 2, "impatience_shape": "exponential"}
    found = sample(shop(**POISSON, horizon=2, shortage=shortage, policy__stockout_at=0), REPS)
    staying = 10 * (1 - math.exp(-4)) / 2
    assert_counts(found["waiting"], stats.poisson(staying))
    assert_counts(found["lost"], stats.poisson(20 - staying))


@pytest.mark.parametrize(
    ("store", "decayed"),
    [
        ({"decay_rate": 0.3}, 2 * 0.6),
        ({"weibull": {"scale": 0.3, "shape": 0.5, "delay": 0.5}}, 2 * 0.3 * 1.5**0.5),
        ({"weibull": {"scale": 0.1, "shape": 2.5}}, 2 * 0.1 * 2**2.5),
        (
            {"decay_stages": [{"start": 0.5, "rate": 0.2}, {"start": 1, "rate": 0.2, "power": 1}]},
            0.8,
        ),
    ],
)
@pytest.mark.parametrize("owned_units", [30, 12])
def test_units_survive_independently(store, decayed, owned_units):
    stores = {"owned": store | {"capacity": owned_units}, "rented": store}
    scenario = shop(demand__rate=0, opening_stock=30, lifetimes="random", **stores)
    assert_counts(sample(scenario, 1500)["left"], stats.binom(30, math.exp(-decayed)))


def test_a_fraction_of_a_unit_lives_as_long_as_a_whole_one():
    scenario = shop(demand__rate=0, opening_stock=0.25, lifetimes="random", owned__decay_rate=0.3)
    assert_mean(sample(scenario, REPS)["left"], 0.25 * math.exp(-1.2))


def test_breakdowns_alternate_with_repairs():
    """Through a long run, the machine is a two-state Markov chain that starts up."""
    supply = {"rate": 20, "time_to_failure": "exponential:1", "repair_time": "exponential:0.5"}
    supplied = sample(shop(supply=supply, policy__length=100), REPS)["supplied"]
    assert_mean(supplied, 20 * quad(lambda t: (2 + math.exp(-3 * t)) / 3, 0, 4)[0])


def test_uncertain_quantities_are_drawn_once_and_independently():
    uncertain = [
        {"distribution": "uniform:low=5,high=15", "fields": {"demand.rate": 1}},
        {
            "distribution": "exponential:2",
            "fields": {"economics.unit_cost": 1, "economics.price": 3},
        },
    ]
    scenario = shop(horizon=2, economics={"unit_cost": 2, "price": 6}, uncertain=uncertain)
    found = sample(scenario, 5000)
    rate, cost = found["demanded"] / 2, found["production"] / 20
    assert found["supplied"] == pytest.approx(20)
    assert found["revenue"] == pytest.approx(3 * cost * np.minimum(2 * rate, 20))
    assert stats.kstest(rate, stats.uniform(5, 10).cdf).pvalue > 1e-4
    assert stats.kstest(cost, stats.expon(scale=2).cdf).pvalue > 1e-4
    assert stats.spearmanr(rate, cost).pvalue > 1e-4


def test_units_spoil_one_by_one_where_only_a_draw_makes_them_decay():
    """Of 20 units that are never sold, each is gone by time 5 with chance 1 - exp(-1)."""
    draw = {"distribution": "uniform:low=0.2,high=0.2001", "fields": {"owned.decay_rate": 1}}
    scenario = shop(
        horizon=5, demand__rate=1e-9, demand__arrivals="poisson", lifetimes="random",
        opening_stock=20, policy=NEVER, uncertain=[draw],
    )  # fmt: skip
    assert_counts(sample(scenario, 2000)["spoiled"], stats.binom(20, 1 - math.exp(-1)))
