"""Ruin and drawdown as figures, constraints and objectives."""

import numpy as np
import pytest

import lotsim
from lotsim.errors import InputError

# Cash gains 1 at each sale and pays a steady rent, so scale functions give its ruin and drawdown.
STALL = """format = 2
horizon = "exponential:mean=50"
demand = { rate = 2, arrivals = "poisson" }
economics = { price = 1, opening_cash = 7 }
lines.rent.per_time = 1.5
policy = { kind = "reorder_point", reorder_at = 0, quantity = 1 }
"""
# A dearer site is worth more at the end, which is no cash until then.
SITE = STALL.replace("1.5", '"x"').replace(
    "price = 1", 'price = 1, unit_cost = 1e-6, salvage_share = "2e8*x"'
)
SITE += "decisions.x = { start = 1, low = 0.5, high = 2 }\n"
QUICK = {"reps": 256, "search_reps": 32, "population": 6, "generations": 2}


@pytest.fixture
def file(tmp_path):
    def write(text):
        (path := tmp_path / f"m{abs(hash(text))}.toml").write_text(text)
        return path

    return write


def test_the_stall_matches_its_closed_forms(file):
    result = lotsim.simulate(file(STALL), reps=50_000)
    exact = {"p_ruin": 0.010421163477, "drawdown_quantile": 8.6883827042, "drawdown": 4.6614798429}
    for name, value in exact.items():
        found = result.operations.figures[name]
        assert abs(found.value - value) < 4 * found.stderr, name
    assert result.rows["ruin"].mean() == pytest.approx(result.operations.p_ruin.value)
    assert (result.rows["ruin"] == (result.rows["peak_cash_need"] > 7)).all()


@pytest.mark.slow
def test_a_limit_on_ruin_sets_the_rent(file):
    best = lotsim.optimize(file(SITE), constraints="p_ruin<=0.05")
    assert best.policy["x"] == pytest.approx(1.6538115138, abs=0.025)


def test_no_ruin_in_the_sample_still_has_an_interval(file):
    rich = file(STALL.replace("cash = 7", "cash = 500"))
    chance = lotsim.simulate(rich, reps=1000).operations.p_ruin
    assert (chance.value, chance.high) == (0, pytest.approx(1 - 0.025 ** (1 / 1000)))


def test_the_opening_cash_may_be_uncertain(file):
    text = STALL.replace("= 7", '= "c"') + "parameters.c = 7\n"
    drawn = {"uncertain.c": "empirical:0/500"}
    chance = lotsim.simulate(file(text), set=drawn, reps=1000).operations.p_ruin
    assert abs(chance.value - 0.5) < 4 * chance.stderr


def test_the_table_of_the_path_finds_ruin(file):
    text = "lines.rent.per_time = 1.5\npolicy = { kind = 'cycle', length = 9 }\n"
    text += "format = 2\nhorizon = 'exponential:50'\ndemand.rate = 2\neconomics.opening_cash = 145"
    rows = lotsim.simulate(file(text), reps=60_000).rows
    assert 0 < rows["ruin"].mean() < 1
    assert (rows["ruin"] == (1.5 * rows["horizon"] > 145)).all()


@pytest.mark.parametrize("asked", [{"objective": "p_ruin"}, {"constraints": "p_ruin<=0.05"}])
def test_ruin_needs_the_opening_cash(asked):
    with pytest.raises(InputError, match=r"^p_ruin needs the cash"):
        lotsim.optimize("learning-epq", **asked)


def test_a_limit_on_ruin_is_a_share(file):
    with pytest.raises(InputError, match="share from 0 to 1"):
        lotsim.optimize(file(SITE), constraints="p_ruin<=5")


@pytest.mark.parametrize("objective", ["drawdown", "drawdown_quantile:0.1"])
@pytest.mark.parametrize("price", ["price = 1, ", ""])
def test_drawdown_is_minimised_and_shown_as_it_is(file, objective, price):
    best = lotsim.optimize(file(SITE.replace("price = 1, ", price)), objective=objective, **QUICK)
    assert best.policy["x"] == pytest.approx(0.5, abs=0.01)
    assert best.search.objective == objective
    assert best.search.value == best.operations.figures[objective.partition(":")[0]]
    assert min(each.best for each in (*best.search.stages, *best.search.history)) > 0
    assert "minimised drawdown" in str(best)


def test_differences_are_those_of_the_figures(file):
    both = lotsim.compare(file(SITE), {"x": 1.8}, policy={"x": 1.2}, reps=512)
    first, second = (result.operations.figures for result in both.results)
    for name in ("drawdown", "drawdown_quantile", "p_ruin"):
        gap = both.differences[0].operations[name]
        assert gap.value == pytest.approx(second[name].value - first[name].value)
        assert gap.low > 0


@pytest.mark.parametrize("name", ["drawdown", "ruin", "p_ruin"])
def test_a_users_line_keeps_its_name(file, name):
    text = SITE.replace(", opening_cash = 7", "").replace("lines.rent", f"lines.{name}")
    best = lotsim.optimize(file(text), constraints=f"{name}<=60", **QUICK)
    assert best.policy["x"] == pytest.approx(1.2, rel=0.1)
    assert best.all_figures()[name] == best.ledger[name]
    assert np.allclose(best.rows[name], best.policy["x"] * best.rows["horizon"])


@pytest.mark.parametrize("call", [lotsim.objective, lotsim.compare_methods, lotsim.surface])
def test_every_call_refuses_a_ruin_that_it_cannot_use(file, call):
    with pytest.raises(InputError, match="share from 0 to 1"):
        call(file(SITE), constraints=["p_ruin<=5"])
    with pytest.raises(InputError, match="cannot be used with several items"):
        call("shared-store", set={"economics.opening_cash": 9}, objective="p_ruin")


def test_a_sweep_shows_the_drawdown_that_it_minimised(file):
    asked = {"objective": "drawdown", "reoptimize": True, "budget": 12, **QUICK}
    found = lotsim.sweep(file(SITE), {"economics.price": [2]}, **asked)
    assert f"{found.points[0].figures['drawdown'].value:.4f}" in str(found)


def test_opening_cash_leaves_the_exact_ledger():
    with_cash = lotsim.exact("learning-epq", set={"economics.opening_cash": 150})
    assert with_cash.ledger == lotsim.exact("learning-epq").ledger
