"""The benchmarks time nothing here. These tests show that they compare like with like."""

from random import Random
from statistics import fmean, stdev

import pytest

import lotsim
from lotsim.experiments.benchmarks import baseline, heuristics, release, speed, workloads
from lotsim.experiments.benchmarks import regret as regret_benchmark
from lotsim.experiments.benchmarks.problems import problems


@pytest.mark.parametrize(
    ("workload", "case", "reps"),
    [
        (baseline.production, workloads.FLUID, 2),
        (baseline.reorder_point, workloads.DISCRETE, 400),
        (baseline.noisy_production, workloads.NOISY, 200),
    ],
)
def test_the_baseline_simulates_the_same_system(workload, case, reps):
    random, horizon = Random(1), 13.5
    profits = [workload(random, horizon) for _ in range(reps)]
    ours = lotsim.simulate(case, horizon=horizon, reps=1024).profit
    error = stdev(profits) / reps**0.5 + ours.stderr
    assert fmean(profits) == pytest.approx(ours.value, rel=1e-9, abs=3 * error)


def test_the_baselines_horizons_have_the_models_mean():
    assert fmean(baseline.profits(lambda _, horizon: horizon, 1000)) == pytest.approx(100, abs=1)


def test_the_formula_states_nearly_the_same_demand():
    usual, stated = (
        lotsim.simulate(case, horizon=6, reps=256).profit
        for case in (workloads.NOISY, workloads.NOISY_FORMULA)
    )
    assert stated.value == pytest.approx(usual.value, rel=0.002, abs=3 * usual.stderr)


def test_a_quick_run_reports_every_speed_target():
    found = speed.measure(quick=True).dropna(subset="target")
    assert sorted(found["target"]) == [0.5, 15, 25, 40, 70, 1000]


def test_without_the_release_its_rows_are_skipped_with_a_note(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LOTSIM_RELEASE", str(tmp_path))
    assert release.measure(quick=True).empty
    assert "Skipped the release" in capsys.readouterr().err


@pytest.mark.parametrize("name", problems())
def test_no_policy_beats_a_test_problems_known_best_and_a_search_comes_near_it(name):
    problem = problems()[name]
    regret = problem.regret(regret_benchmark.searched(problem, seed=0).policy)
    assert -1e-9 < regret < (0.011 if "noisy" in problem.kind else 1e-6)


@pytest.mark.slow
def test_quick_runs_of_the_test_bed_report_their_targets():
    assert len(regret_benchmark.measure(quick=True).dropna(subset="target")) == 3
    assert len(heuristics.measure(quick=True)) == len(heuristics.HEURISTICS)
