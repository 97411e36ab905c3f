"""Search methods against each other, from random populations."""

import json

import pytest

import lotsim
from lotsim.cli import run

SMALL = {"seeds": 2, "population": 6, "generations": 3}


@pytest.fixture(scope="module")
def race():
    return lotsim.compare_methods("learning-epq", search_reps=16, reps=64, workers=2, **SMALL)


def test_methods_share_a_first_population_and_seeds_do_not(race):
    first = race.curves.query("generation == 0")
    assert list(first.groupby("seed")["population_mean"].nunique()) == [1, 1]
    assert first["population_mean"].nunique() == 2
    assert set(first["evaluations"]) == {6}
    assert len(race.curves) == 3 * 2 * 4
    assert (race.curves.groupby(["method", "seed"])["best"].diff().dropna() >= 0).all()


def test_final_values_are_those_of_a_fresh_simulation(race):
    values = [
        lotsim.simulate("learning-epq", policy=run.policy, reps=64).profit.value
        for run in race.runs
        if run.method == "pso"
    ]
    pso = race.methods["pso"]
    assert (pso.best, pso.worst, pso.mean) == pytest.approx(
        (max(values), min(values), sum(values) / 2)
    )
    assert pso.sd == pytest.approx(abs(values[0] - values[1]) / 2**0.5)


def test_neither_workers_nor_other_methods_change_a_run(race):
    alone = lotsim.compare_methods(
        "learning-epq", "pso", search_reps=16, reps=64, workers=1, **SMALL
    )
    assert alone.runs == race.runs[-2:]


def test_no_run_is_handed_the_starting_policy():
    best = {"T": 0.29332, "t0": 0.138737}
    settings = {"policy": best, "population": 4, "generations": 0}
    found = lotsim.compare_methods("staged-decay-eoq", "ga", seeds=1, **settings)
    assert found.runs[0].policy != best
    for random_start in (True, False):
        one = lotsim.optimize(
            "staged-decay-eoq", random_start=random_start, polish=False, **settings
        )
        assert (one.search.history[0].policy == best) != random_start


def test_the_command_keeps_to_a_budget(capsys):
    flags = "--method ga:blend,cmga --seeds 1 --budget 50 --bounds T=0.2:0.4 --json"
    assert not run(["methods", "staged-decay-eoq", *flags.split()])
    found = json.loads(capsys.readouterr().out)
    assert list(found["methods"]) == ["ga:blend", "cmga"]
    assert all(x["evaluations"] == 50 and 0.2 <= x["policy"]["T"] <= 0.4 for x in found["runs"])


def test_infeasible_runs_are_left_out():
    found = lotsim.compare_methods("staged-decay-eoq", "pso", constraints=["T>=50"], **SMALL)
    assert found.methods["pso"].feasible_runs == 0
    assert str(found).startswith("Read this first")


@pytest.mark.parametrize(
    ("model", "keywords", "words"),
    [
        ("fuzzy-costs", {}, "fuzzy"),
        ("unequal-cycles", {}, "schedule"),
        ("credit-epq", {"methods": ["ga", "ga"]}, "once"),
        ("credit-epq", {"methods": "pso:blend"}, "no operators"),
        ("credit-epq", {"methods": "sa"}, "Unknown method"),
        ("credit-epq", {"seeds": 0}, "seeds"),
        ("credit-epq", {"polish": True}, "polish"),
    ],
)
def test_refusals(model, keywords, words):
    with pytest.raises(lotsim.InputError, match=words):
        lotsim.compare_methods(model, **keywords)


@pytest.mark.slow
def test_files(race, tmp_path):
    names = {path.name for path in race.save(tmp_path)}
    assert {"curves.csv", "runs.csv", "generations.png", "evaluations.png", "gap.png"} <= names


@pytest.mark.parametrize("model", ["staged-decay-eoq", "shared-store"])
def test_the_least_drawdown_is_best_for_a_profit_and_for_a_cost(model):
    found = lotsim.compare_methods(model, "pso", objective="drawdown", reps=2, **SMALL)
    values = [
        lotsim.simulate(model, policy=run.policy, reps=2).operations.drawdown.value
        for run in found.runs
    ]
    pso = found.methods["pso"]
    assert found.objective == "drawdown"
    assert (pso.best, pso.worst) == pytest.approx((min(values), max(values)))
    assert [run.history[-1].best for run in found.runs] == pytest.approx(values)
    assert f" {pso.best:,.1f}"[:-2] in str(found)
    assert found.plot().axes[0].lines[0].get_ydata()[-1] == pytest.approx(sum(values) / 2)
