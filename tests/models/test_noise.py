from dataclasses import replace

import pytest

from lotsim.models.case import resolve
from lotsim.models.catalog import BUILT_IN
from lotsim.sim.errors import InputError
from lotsim.sim.scenario import Beta, Exponential, Fixed, Normal


def test_each_source_sets_its_field():
    settings = {"arrivals": "poisson", "order_size": "2", "lifetimes": "random", "lead_time": 0.1}
    settings |= {"yield": "beta:a=9,b=1", "time_to_failure": "exponential:5", "repair_time": 0.2}
    scenario = resolve("credit-epq", set=settings).scenario
    demand, supply = scenario.demand, scenario.supply
    assert (demand.arrivals, demand.order_size) == ("poisson", Fixed(value=2))
    assert scenario.lifetimes == "random"
    assert (supply.lead_time, supply.good_share) == (Fixed(value=0.1), Beta(a=9, b=1))
    assert (supply.time_to_failure, supply.repair_time) == (Exponential(mean=5), Fixed(value=0.2))


@pytest.mark.parametrize(
    ("name", "parameter", "fields"),
    [
        ("learning-epq", "D", {"demand.rate": 1}),
        ("periodic-review", "D", {"demand.rate": 2.5}),
        ("part-payment-epq", "alpha", {"demand.growth": 0.7, "economics.inflation": 1}),
        ("staged-decay-eoq", "c", {"economics.unit_cost": 1, "economics.spoilage_cost": 1}),
        (
            "staged-decay-eoq",
            "theta",
            {"owned.decay_stages.0.rate": 1, "owned.decay_stages.1.rate": 1},
        ),
        ("two-warehouse", "R", {"economics.discount_rate": 1}),
        ("two-warehouse", "owned.holding_cost", {"owned.holding_cost": 1}),
    ],
)
def test_an_uncertain_parameter_finds_its_fields(name, parameter, fields):
    case = resolve(name, set={f"uncertain.{parameter}": "uniform:low=0,high=0.1"})
    [draw] = case.scenario.uncertain
    assert draw.fields == fields


@pytest.mark.parametrize(
    "spec", ["lognormal:sd=2", "exponential", "gamma:shape=9", "weibull:shape=3"]
)
def test_a_distribution_without_a_mean_follows_the_nominal_value(spec):
    case = resolve("learning-epq", set={"uncertain.D": spec}).with_values({"D": 15})
    assert case.scenario.uncertain[0].distribution.expectation == pytest.approx(15)


def test_draws_outlive_a_change_of_policy():
    case = resolve("learning-epq", set={"uncertain.D": "normal:sd=2"}).with_values({"T": 3})
    assert case.scenario.uncertain[0].distribution == Normal(mean=20, sd=2)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("learning-epq", {"uncertain.lam": "normal:sd=1"}, "sets the horizon"),
        ("part-payment-epq", {"uncertain.r1": "normal:sd=1"}, "sets the policy"),
        ("two-warehouse", {"uncertain.W2": "normal:sd=1"}, "no effect"),
        ("two-warehouse", {"uncertain.R": "normal:sd=1"}, "0 cannot be their mean"),
        ("two-warehouse", {"uncertain.partial_payment": "normal:sd=1"}, "not a number"),
        ("learning-epq", {"uncertain.T": "normal:sd=1"}, "it is a decision"),
        ("learning-epq", {"uncertain.d": "normal:sd=1"}, "Did you mean 'D'"),
        ("learning-epq", {"uncertain.D": "normal:sd=-1"}, r"uncertain\.D\.sd = '-1'"),
        ("learning-epq", {"lead_time": "normal:mean=1"}, r"^lead_time\.sd is missing"),
        (
            "part-payment-epq",
            {"uncertain.alpha": "normal:sd=1", "uncertain.k2": "normal:sd=1"},
            r"both set demand\.growth",
        ),
    ],
)
def test_meaningless_noise_is_refused(name, settings, message):
    with pytest.raises(InputError, match=message):
        resolve(name, set=settings)


def test_an_effect_that_is_not_proportional_is_refused():
    model = BUILT_IN["learning-epq"]

    def build(v, horizon):
        v.C1 += 1
        return model.build(v, horizon)

    with pytest.raises(InputError, match=r"owned\.holding_cost is not proportional"):
        resolve(replace(model, build=build), set={"uncertain.C1": "normal:sd=1"})
