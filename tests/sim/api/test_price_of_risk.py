"""What a risk objective gives up."""

import pytest

import lotsim
from tests.support.unknowns import cost, unknown_cost


def test_the_cvar_optimum_says_what_it_gives_up(tmp_path):
    found = lotsim.optimize("learning-epq", objective="cvar:0.05")
    price = found.search.price_of_risk
    best = lotsim.exact("learning-epq", policy=price.policy).profit.value
    error = 4 * price.gives_up.stderr
    assert price.gives_up.value == pytest.approx(best - found.exact["profit"], abs=error)
    assert "of mean profit" in str(found)
    found.save(tmp_path / "best.json")
    assert lotsim.load(tmp_path / "best.json").search.price_of_risk == price


def test_a_cost_agrees_with_algebra(tmp_path):
    found = lotsim.optimize(unknown_cost(tmp_path), objective="cvar:0.1", search_reps=64)
    price = found.search.price_of_risk
    safe, usual = found.policy["T"], price.policy["T"]
    assert price.gains.value == pytest.approx(cost(usual, 9) - cost(safe, 9))
    error = 4 * price.gives_up.stderr
    assert price.gives_up.value == pytest.approx(cost(safe, 5) - cost(usual, 5), abs=error)
    assert any("to mean cost" in note for note in found.notes)


def test_a_study_sets_the_mean_beside_the_start_before_it_speaks_of_the_risk(tmp_path):
    found = lotsim.study(
        unknown_cost(tmp_path), objective="cvar:0.1", search_reps=4, reps=64, budget=60
    )
    text = " ".join(str(found).split())
    assert text.index("the starting policy") < text.index("The aim was")


def test_a_budget_is_kept():
    found = lotsim.optimize("learning-epq", objective="mean-sd:1", budget=60)
    assert found.search.price_of_risk is None
    assert "price_of_risk_unknown" in {note.kind for note in found.notes}
