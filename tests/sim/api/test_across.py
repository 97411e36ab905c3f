"""One policy for rival assumptions."""

import math

import pytest
from command import ROOT

import lotsim
from lotsim.api.problems.rivals import _common_range
from lotsim.api.problems.single import SingleProblem
from lotsim.search.space import Variable
from tests.support.unknowns import UNKNOWN_COST, cost, least_cost, unknown_cost

RIVALS = {"h": [1, 9]}
EVEN = (least_cost(9) - least_cost(1)) / (500 * 8)  # the length at which both regrets are equal


@pytest.mark.parametrize(
    ("objective", "length", "value"),
    [
        ("regret", EVEN, cost(EVEN, 1) - least_cost(1)),
        ("worst", math.sqrt(0.2 / 9), -least_cost(9)),
        ("mean", 0.2, -least_cost(5)),
    ],
)
def test_each_objective_agrees_with_algebra(tmp_path, objective, length, value):
    found = lotsim.optimize(unknown_cost(tmp_path), across=RIVALS, objective=objective)
    assert found.policy["T"] == pytest.approx(length, rel=1e-4)
    assert found.search.value.value == pytest.approx(value, rel=1e-5)
    regrets = [cost(length, h) - least_cost(h) for h in (1, 9)]
    assert list(found.table["regret"]) == pytest.approx(regrets, abs=0.05)
    assert found.cost.value == pytest.approx(cost(length, 1), rel=1e-4)
    assert found.search.stages[-1].best == pytest.approx(value, rel=1e-5)


def test_a_constraint_holds_under_every_assumption_and_the_result_reopens(tmp_path):
    across = [{"h": 1}, {"h": 5, "demand.rate": 2000}]
    found = lotsim.optimize(unknown_cost(tmp_path), across=across, constraints=["holding<=400"])
    assert found.policy["T"] == pytest.approx(0.08)
    assert found.search.constraints[0].figure.value == pytest.approx(400)
    found.save(tmp_path / "robust.json")
    assert lotsim.load(tmp_path / "robust.json").to_dict() == found.to_dict()
    assert len(found.plot().axes) == 2


def test_an_assumed_horizon_is_not_overruled_by_a_draw_and_a_fit_is_noted(tmp_path):
    drawn = {"uncertain.horizon.value": "empirical:values=3/4", "uncertain.h": "none"}
    lives = lotsim.fit(ROOT / "docs/examples/lifetimes.csv", as_of="2024-12-31")
    options = {"horizon": 5, "set": drawn, "bounds": {"T": (1, 1)}, "budget": 60, "reps": 16}
    found = lotsim.optimize(unknown_cost(tmp_path), across={"horizon": [2, 7]}, **options)
    profits = [each.profit.value for each in found.search.assumptions]
    assert profits == pytest.approx([-2 * cost(1, 5), -7 * cost(1, 5)])
    lives.save(tmp_path / "fit.toml")
    across = {"horizon": [20, str(tmp_path / "fit.toml")]}
    found = lotsim.optimize("learning-epq", across=across, budget=60, reps=16, search_reps=16)
    assert "regrets_take_fits_as_true" in {note.kind for note in found.notes}


@pytest.mark.parametrize(("first", "warns"), [("exponential:mean=10", False), (10, True)])
def test_rival_horizons_warn_only_if_none_is_that_of_the_parameters(first, warns):
    few = {"budget": 60, "reps": 16, "search_reps": 16}
    found = lotsim.optimize(
        "learning-epq", set={"lam": 0.1}, across={"horizon": [first, 20]}, **few
    )
    assert ("horizon_replaced" in {note.kind for note in found.notes}) == warns


def test_a_budget_covers_every_search(tmp_path):
    found = lotsim.optimize(unknown_cost(tmp_path), across=RIVALS, budget=100)
    assert found.search.evaluations <= 100


def test_a_missed_own_best_gives_no_negative_regret(tmp_path, monkeypatch):
    solve = SingleProblem.solve
    monkeypatch.setattr(SingleProblem, "solve", lambda *given: ({"T": 2.0}, solve(*given)[1]))
    found = lotsim.optimize(unknown_cost(tmp_path), across=RIVALS, budget=100)
    assert [each.regret.value for each in found.search.assumptions] == [0, 0]
    assert "own_best_missed" in {note.kind for note in found.notes}


def test_ranges_keep_every_limit_and_span_every_default():
    one, other = Variable("T", 1, 4, ceiling=50), Variable("T", 2, 9, ceiling=20)
    assert _common_range([one, other]) == Variable("T", 2, 9, ceiling=20)
    assert _common_range([one, Variable("T", 0, 30)]) == Variable("T", 1, 30)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objective": "regret"}, "needs rival assumptions"),
        ({"across": RIVALS, "objective": "cvar"}, "regret, worst or mean"),
        ({"across": {"h": [1]}}, "at least two"),
        ({"across": {"h": [1, 1]}}, "twice"),
        ({"across": {"T": [1, 2]}}, "decided by the search"),
        ({"across": {"horizon": ["cycle", 5]}}, "per unit time"),
        ({"across": {"horizon": [4, 5]}, "set": {"fuzzy.h": "4/6"}}, "is fuzzy"),
    ],
)
def test_refusals(tmp_path, options, words):
    model = unknown_cost(tmp_path, UNKNOWN_COST.replace(', uncertain = "empirical:values=1/9"', ""))
    with pytest.raises(lotsim.InputError, match=words):
        lotsim.optimize(model, **options)


@pytest.mark.parametrize("call", ["study", "sweep", "surface", "compare_methods", "objective"])
def test_no_other_call_ignores_it(call):
    with pytest.raises(lotsim.InputError, match="across"):
        getattr(lotsim, call)("learning-epq", across={"P": [25, 30]})


@pytest.mark.slow
def test_rival_horizons_agree_with_the_exact_minimax():
    across = {"horizon": "exponential:mean=3;exponential:mean=100"}
    found = lotsim.optimize("learning-epq", across=across, objective="regret")
    assert found.policy["T"] == pytest.approx(8.99355, abs=0.06)
    assert found.search.value.value == pytest.approx(0.7093, abs=0.043)
