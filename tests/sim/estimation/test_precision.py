import pytest
from scipy.special import ndtri
from synthetic import assert_covers, install

from lotsim.sim.estimation.run import estimate


def normal(mean):
    return lambda u, x, y: mean + ndtri(x)


@pytest.mark.parametrize("sampling", ["stratified", "plain"])
def test_the_precision_is_reached_with_honest_coverage(monkeypatch, sampling):
    scenario = install(monkeypatch, normal(-3))
    runs = [
        estimate(scenario, reps=128, seed=seed, sampling=sampling, precision=0.08)
        for seed in range(400)
    ]
    assert all(run.ledger["profit"].half_width <= 0.08 for run in runs)
    assert_covers([run.ledger["profit"] for run in runs], -3)
    assert sum(run.reps for run in runs) / 400 < 2.2 * (1.96 / 0.08) ** 2


def test_the_result_is_the_ordinary_run_of_that_size(monkeypatch):
    scenario, calls = install(monkeypatch, normal(-3)), []
    result = estimate(scenario, relative_precision=0.003, progress=lambda *call: calls.append(call))
    assert result.ledger["profit"].half_width <= 0.003 * abs(result.ledger["profit"].high)
    assert result == estimate(scenario, relative_precision=0.003)
    assert result == estimate(scenario, reps=result.reps)
    assert calls == sorted(calls)
    assert calls[-1][0] == calls[-1][1] > result.reps


def test_an_easy_precision_runs_the_least_size(monkeypatch):
    assert estimate(install(monkeypatch, normal(0)), precision=10).reps == 4096


def test_a_mean_of_zero_stops_at_the_cap_and_says_why(monkeypatch):
    scenario = install(monkeypatch, normal(0))
    result = estimate(scenario, relative_precision=0.1, max_reps=20_001)
    assert result.reps == 20_001
    assert "Precision not reached" in result.warnings[0]
    assert "absolute precision" in result.warnings[0]
    assert not estimate(scenario, relative_precision=0.1, precision=0.05).warnings


def test_the_cap_holds_below_the_least_size(monkeypatch):
    assert estimate(install(monkeypatch, normal(0)), precision=1e-300, max_reps=100).reps == 100


def test_the_cap_falls_to_what_the_simulator_accepts(monkeypatch):
    result = estimate(install(monkeypatch, normal(0), most=30_000), precision=1e-6)
    assert 15_000 <= result.reps <= 30_000
    assert "Precision not reached" in result.warnings[0]
