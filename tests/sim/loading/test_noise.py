import pytest

from lotsim.errors import InputError
from lotsim.formulas import parse
from lotsim.loading.case import resolve
from lotsim.scenario import Beta, Exponential, Fixed, Normal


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
        ("learning-epq", {"uncertain.horizon.sd": "normal:sd=1"}, "not a number"),
        ("part-payment-epq", {"uncertain.r1": "normal:sd=1"}, "sets the policy"),
        ("two-warehouse", {"uncertain.W2": "normal:sd=1"}, "no effect"),
        ("two-warehouse", {"uncertain.R": "normal:sd=1"}, "0 cannot be their mean"),
        ("two-warehouse", {"uncertain.partial_payment": "normal:sd=1"}, "not a number"),
        ("learning-epq", {"uncertain.T": "normal:sd=1"}, "it is a decision"),
        ("learning-epq", {"uncertain.d": "normal:sd=1"}, "Did you mean 'D'"),
        ("learning-epq", {"uncertain.D": "normal:sd=-1"}, r"uncertain\.D\.sd = '-1'"),
        ("learning-epq", {"lead_time": "normal:mean=1"}, r"^lead_time\.sd is missing"),
        (
            "learning-epq",
            {"uncertain.D": "normal:sd=1", "uncertain.demand.rate": "normal:sd=1"},
            "both set D",
        ),
    ],
)
def test_meaningless_noise_is_refused(name, settings, message):
    with pytest.raises(InputError, match=message):
        resolve(name, set=settings)


def test_two_draws_meet_in_one_field_as_a_formula():
    draws = {"uncertain.alpha": "normal:sd=0.01", "uncertain.k2": "normal:sd=0.1*k2"}
    alpha, k2 = resolve("part-payment-epq", set=draws).scenario.uncertain
    assert alpha.fields == {"demand.growth": parse("k2*alpha"), "economics.inflation": 1}
    assert (k2.name, k2.fields, k2.distribution.sd) == ("k2", {}, pytest.approx(0.07))


def test_a_draw_passes_through_the_symbols_that_follow_from_it():
    settings = {"C1": "0.25 + 0.075*p0", "uncertain.p0": "lognormal:sd=1"}
    [draw] = resolve("learning-epq", set=settings).scenario.uncertain
    assert draw.fields == {"owned.holding_cost": parse("0.25 + 0.075*p0"), "economics.unit_cost": 1}
