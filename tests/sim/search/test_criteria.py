import pytest
from scipy.stats import norm

from lotsim.models.case import resolve
from lotsim.sim.errors import InputError
from lotsim.sim.search.criteria import (
    Constraint,
    Measure,
    horizon_fit,
    parse_constraint,
    parse_constraints,
    parse_objective,
)


@pytest.mark.parametrize("text", ["mean", "cvar", "cvar:0.1", "quantile:0.25", "mean-sd:1.5"])
def test_objectives_read_back(text):
    assert str(parse_objective(text)) == text


def test_constraints_as_people_type_them():
    wanted = Constraint(Measure("horizon_fit", 0.5), at_most=False, limit=0.55)
    assert parse_constraint(" Horizon_Fit : 0.5 >= .55 ") == wanted
    assert parse_constraints(str(wanted)) == (wanted,)


def test_slack_is_negative_only_when_broken():
    assert parse_constraint("sd<=10").slack(12) == pytest.approx(-0.2)
    assert parse_constraint("cvar>=-10").slack(-5) == pytest.approx(0.5)
    assert parse_constraint("p_loss<=0").slack(0) == 0


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (parse_objective, "cvr", "Did you mean 'cvar'"),
        (parse_objective, "fill_rate", "Unknown objective"),
        (parse_objective, "cvar:5", "between 0 and 1"),
        (parse_objective, "mean-sd", "needs a multiple of sd"),
        (parse_objective, "mean:2", "takes no setting"),
        (parse_constraint, "p_loss", "put it in quotes"),
        (parse_constraint, "p_loss<=1%", "must be a number"),
        (parse_constraint, "fill_rate>=95", "share from 0 to 1"),
        (parse_constraint, "sd<=nan", "finite"),
    ],
)
def test_bad_text_names_the_cause(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_horizon_fit_is_the_two_sided_chance():
    case = resolve("learning-epq", policy={"T": 3.8}, horizon="normal:mean=11.1,sd=0.6")
    chance = norm.cdf(11.9, 11.1, 0.6) - norm.cdf(10.9, 11.1, 0.6)
    assert horizon_fit(case.scenario, 0.5) == (pytest.approx(chance, abs=1e-5), 3)


def test_horizon_fit_needs_a_horizon_that_ends():
    with pytest.raises(InputError, match="horizon that ends"):
        horizon_fit(resolve("two-warehouse").scenario, 0.5)
