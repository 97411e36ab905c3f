"""The interval that a fit's records allow, held against closed forms and pivots."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lotsim
from lotsim.errors import InputError
from lotsim.estimation.plausible import plausible_interval
from lotsim.experiments import input_coverage
from lotsim.fitting.survival import FAMILIES
from lotsim.loading.export import case_to_toml
from lotsim.loading.fits import DRAWS, FittedFields
from lotsim.notes import Weight
from lotsim.show.report.study import page

LIVES = [21.6, 6.3, 107.6, 7.4, 2.4, 36.1, 10.1, 11.1, 0.7, 15.4]
LIVES += [20.9, 4.7, 33.6, 4.3, 15.8, 2.7, 18.6, 9.3, 13.9, 53.1]
MEANS = 2 * sum(LIVES) / stats.chi2.ppf([0.975, 0.025], 40)  # the exact interval of the mean
SHOP = """format = 2
include = ["horizon.toml"]
demand.rate = 10
economics = { price = 1, discount_rate = 0.05 }
policy = { kind = "cycle", length = 5 }
"""
STALL = """format = 2
economics = { price = 1 }
policy = { kind = "order_up_to", reorder_below = 200, up_to = 400 }
"""


def lifetimes(times=LIVES, ended=True, family="exponential"):
    table = pd.DataFrame({"duration": times, "ended": ended})
    return lotsim.fit(table, time_unit="day", family=family)


def sales(units, **options):
    dates = pd.date_range("2024-01-01", periods=len(units))
    return lotsim.fit(pd.DataFrame({"date": dates, "quantity": units}), **options)


def written(text, name="shop.toml"):
    Path(name).write_text(text)
    return name


def ends(result):
    return np.array([result.input_uncertainty.profit.low, result.input_uncertainty.profit.high])


def kinds(result):
    return {note.kind: note for note in result.notes}


def plausible(fit):
    return FittedFields.read(fit.plausible).plausible["horizon"]


@pytest.fixture(scope="module")
def fit():
    return lifetimes()


@pytest.fixture(autouse=True)
def shop(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit.save("horizon.toml")
    written(SHOP)


def test_the_shop_has_the_exact_interval_and_keeps_its_ledger(fit):
    result = lotsim.simulate("shop.toml")
    assert ends(result) == pytest.approx(10 / (0.05 + 1 / MEANS), rel=0.005)
    assert result.to_dict()["inputs"]["profit"]["value"] == result.profit.value
    assert "outweighs simulation error" in kinds(result)["inputs_dominate"]
    assert "What the records allow" in str(result)
    bare = written(SHOP.replace('include = ["horizon.toml"]', f'horizon = "{fit.horizon}"'))
    assert lotsim.simulate(bare).ledger == result.ledger
    assert "inputs" not in lotsim.simulate(bare).to_dict()


def test_censored_lifetimes_count_only_their_time():
    means = [law.mean for law in plausible(lifetimes(ended=np.arange(20) < 8))]
    exact = 2 * sum(LIVES) / stats.chi2.ppf([0.975, 0.025], 16)
    assert np.quantile(means, [0.025, 0.975], method="hazen") == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("count", [5, 20, 1000])
def test_a_lognormals_draws_follow_its_pivots(count):
    logs = np.random.default_rng(count).normal(3, 0.4, count)
    laws = plausible(lifetimes(np.exp(logs), family="lognormal"))
    t = [(law.log_mean - logs.mean()) / stats.sem(logs) for law in laws]
    squares = [count * logs.var() / law.log_sd**2 for law in laws]
    assert stats.kstest(t, stats.t(count - 1).cdf).pvalue > 0.01
    assert stats.kstest(squares, stats.chi2(count - 1).cdf).pvalue > 0.01


@pytest.mark.parametrize("name", FAMILIES)
def test_a_familys_formulas_are_scipys(name):
    family, x, s = FAMILIES[name], np.array([0.1, 1, 2.5]), 0.7
    law = {
        "exponential": stats.expon(),
        "normal": stats.truncnorm(-1 / s, np.inf, 1, s),
        "gamma": stats.gamma(s**-2, scale=s**2),
        "weibull": stats.weibull_min(1 / s),
        "lognormal": stats.lognorm(s),
    }[name]
    assert family.log_density(x, s) == pytest.approx(law.logpdf(x))
    assert family.log_survival(x, s) == pytest.approx(law.logsf(x))
    assert family.mean(3, s) == pytest.approx(3 * law.mean())


def test_a_chosen_family_shares_the_draws_with_its_rivals():
    fit = lifetimes(family=None)
    drawn = [law.kind for law in plausible(fit)]
    for row in fit.candidates.itertuples():
        error = math.sqrt(DRAWS * row.weight * (1 - row.weight))
        assert abs(drawn.count(row.family) - DRAWS * row.weight) < 3 * error + 1


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "empirical"])
def test_demand_per_period_has_the_interval_of_its_mean(family):
    units = np.random.default_rng(1).negative_binomial(10, 0.5, 50)
    shop = written(STALL + "horizon = 10\n" + sales(units, family=family).fragment())
    margin = 10 * stats.t.ppf(0.975, 49) * stats.sem(units)
    found = lotsim.simulate(shop, reps=2048).input_uncertainty.profit
    assert found.half_width == pytest.approx(margin, rel=0.15)


def test_two_fits_are_both_covered(fit):
    random = np.random.default_rng(2)
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.sort(random.uniform(0, 30, 25)), "D")
    sizes = random.integers(1, 4, 25)
    demand = lotsim.fit(pd.DataFrame({"date": times, "quantity": sizes}), arrivals="poisson")
    result = lotsim.simulate(written(STALL + demand.fragment() + fit.fragment()), reps=2048)
    found = result.input_uncertainty
    assert len(found.records) == 2
    # Profit is the rate times the mean lifetime, so their relative errors add as squares.
    error = math.sqrt(1 / 20 + sizes @ sizes / sizes.sum() ** 2)
    assert math.log(found.profit.high / found.profit.low) == pytest.approx(3.92 * error, rel=0.2)
    changed = lotsim.simulate("shop.toml", set={"demand.rate": 3}, reps=64)
    assert kinds(changed)["inputs_stale"].startswith("demand.rate is no longer")


def test_simulation_noise_is_taken_out():
    random = np.random.default_rng(3)
    shifts = random.normal(size=(20_000, 1)) + random.normal(0, 2, (20_000, 2))
    assert plausible_interval(0, shifts).half_width == pytest.approx(1.96, rel=0.05)


def test_a_changed_value_is_said_and_not_applied():
    results = [
        lotsim.simulate("shop.toml", horizon=30),
        lotsim.simulate("shop.toml", set={"horizon.mean": 30}),
    ]
    written(Path("horizon.toml").read_text().replace("mean = 19.78", "mean = 30"), "horizon.toml")
    for result in (*results, lotsim.simulate("shop.toml")):
        assert result.input_uncertainty is None
        assert kinds(result)["inputs_stale"].weight is Weight.CAUTION


def test_divergent_draws_widen_the_interval_or_take_its_ends():
    def at(inflation):
        return lotsim.simulate("shop.toml", set={"economics.inflation": inflation}, reps=256)

    few, many = at(0.05 + 1 / 36), at(0.05 + 1 / 25)
    assert few.input_uncertainty.refused == 1
    assert np.isfinite(ends(few)).all()
    assert list(ends(many)) == [-math.inf, math.inf]
    assert "diverges" in kinds(many)["inputs_refused"]
    assert "unbounded" in str(many)
    many.save("many.json")
    assert lotsim.load("many.json").input_uncertainty == many.input_uncertainty


def test_files_and_results_keep_the_fit(fit):
    for first in (lotsim.simulate("shop.toml"), lotsim.simulate("learning-epq", horizon=fit)):
        first.save("result.json")
        for again in ("result.json", written(case_to_toml(first.case), "again.toml")):
            assert lotsim.simulate(again).input_uncertainty == first.input_uncertainty


def test_an_exact_value_has_the_interval_too():
    found = lotsim.exact("learning-epq", horizon="horizon.toml")
    at = [lotsim.exact("learning-epq", horizon=f"exponential:mean={x}").profit.value for x in MEANS]
    assert ends(found) == pytest.approx(at, rel=0.005)


def test_a_difference_is_paired():
    found = lotsim.compare("shop.toml", {"economics.price": 1.01}, {"length": 4})
    gap = found.to_dict()["differences"][0]["inputs"]["profit"]
    assert [gap["low"], gap["high"]] == pytest.approx(0.01 * ends(found.results[0]))
    assert [note.weight for note in found.input_notes] == [Weight.REMARK, Weight.CAUTION]
    longer = lotsim.compare("shop.toml", {"horizon": 18})
    assert "cannot tell" in longer.input_notes[0]


def test_items_fuzzy_values_and_costs():
    one = ends(lotsim.simulate("shop.toml"))
    text = SHOP.replace("rate = 10", 'rate = "D"')
    items = written(text + 'items = [{ item = "a", D = 10 }, { item = "b", D = 20 }]', "a.toml")
    assert ends(lotsim.simulate(items)) == pytest.approx(3 * one)
    fuzzy = lotsim.simulate(written(text + "parameters.D.fuzzy = [9, 10, 11]", "b.toml"))
    assert ends(fuzzy) == pytest.approx(one, rel=1e-3)
    assert "inputs_at_centres" in kinds(fuzzy)
    cost = lotsim.simulate(written(SHOP.replace("price = 1", "unit_cost = 1")))
    assert "mean cost from 1" in kinds(cost)["inputs_dominate"]


@pytest.mark.parametrize(
    ("call", "options"),
    [
        (lotsim.sweep, {"vary": {"length": [4]}}),
        (lotsim.variance_shares, {}),
        (lotsim.objective, {}),
        (lotsim.surface, {"points": 3, "budget": 20}),
        (lotsim.compare_methods, {"seeds": 1, "generations": 0, "population": 4}),
        (lotsim.frontier, {"generations": 1, "population": 4, "search_reps": 16}),
    ],
)
def test_a_call_without_the_interval_says_that_it_leaves_the_fit_out(call, options):
    assert "inputs_left_out" in kinds(call("shop.toml", reps=64, **options))


def test_a_sweep_over_fits_runs_each_one_even_under_an_old_name(fit):
    for each in (fit, lifetimes(3 * np.array(LIVES))):
        each.save("other.toml")
        vary = {"horizon": ["other.toml", each]}
        found = lotsim.sweep("shop.toml", vary, checkpoints="points", reps=256)
        for point in found.points:
            profit = point.figures["profit"]
            assert abs(profit.value - 10 / (0.05 + 1 / each.mean.value)) < 4 * profit.stderr


def test_a_backtests_promise_has_the_interval(fit):
    demand = sales(np.random.default_rng(4).poisson(10, 40))
    table = demand.data[["date", "units"]]
    found = lotsim.backtest(written(STALL + demand.fragment() + fit.fragment()), table, reps=512)
    assert found.to_dict()["inputs"]["records"] == ["40 days of sales in DataFrame"]
    margin = found.input_uncertainty.profit.half_width
    assert margin == pytest.approx(40 * demand.rate.half_width, rel=0.15)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mean = [11.68", "mean = [-1", "inputs.horizon: horizon.mean"),
        ("plausible.horizon", "plausible.horizn", "either plausible or resampled"),
        ("mean = [11.68", "mean = 3, other = [11.68", "inputs.horizon"),
        ("records =", "record =", "records"),
    ],
)
def test_a_damaged_table_is_named(old, new, message):
    written(Path("horizon.toml").read_text().replace(old, new), "horizon.toml")
    with pytest.raises(InputError, match=message):
        lotsim.resolve("shop.toml")


def test_only_a_fit_of_lifetimes_in_the_models_unit_is_a_horizon(fit):
    with pytest.raises(InputError, match="give a fit of lifetimes"):
        lotsim.resolve("learning-epq", horizon=sales([3, 5, 4, 9, 1]))
    with pytest.raises(InputError, match="time_unit is both"):
        lotsim.resolve(
            written(STALL + 'time_unit = "year"\nhorizon = 1\ndemand.rate = 1'), horizon=fit
        )


@pytest.mark.slow
def test_a_study_reports_it(fit):
    found = lotsim.study("learning-epq", horizon=fit, reps=128, budget=60, generations=1)
    assert "That rests on 20 lifetimes" in " ".join(found.recommendation)
    assert "What the records allow" in page(found, {})
    assert found.to_dict()["best"]["inputs"]["refused"] == 0


@pytest.mark.slow
def test_the_interval_covers_with_censoring_and_a_chosen_family():
    count, truth = 40, input_coverage.shop_profit(input_coverage.TRUTHS["weibull"][1])
    shop = lotsim.resolve(written(input_coverage.SHOP))
    found = input_coverage.coverage(shop, truth, "weibull", False, 0.3, count)
    assert found["covered"] > 0.95 - 3 * math.sqrt(0.95 * 0.05 / count)
    assert found["median_width"] < 0.5


def test_the_best_policy_has_the_interval(fit):
    best = lotsim.optimize("learning-epq", horizon=fit, reps=128, budget=60, generations=1)
    assert best.input_uncertainty == lotsim.simulate(best).input_uncertainty is not None
