"""The benchmarks time nothing here. These tests show that they compare like with like."""

from statistics import fmean, stdev

import pytest

import lotsim
from lotsim.experiments.benchmarks import baseline, speed


@pytest.mark.parametrize(
    ("workload", "case", "reps"),
    [(baseline.production, speed.FLUID, 5000), (baseline.reorder_point, speed.DISCRETE, 300)],
)
def test_the_baseline_simulates_the_same_system(workload, case, reps):
    profits, ours = baseline.profits(workload, reps), lotsim.simulate(case).profit
    assert abs(fmean(profits) - ours.value) < 4 * (stdev(profits) / reps**0.5 + ours.stderr)


def test_a_quick_run_reports_every_speed_target():
    found = speed.measure(quick=True).dropna(subset="target")
    assert sorted(found["target"]) == [0.5, 1, 1, 1, 1, 1, 1.8, 1.8, 70, 1000]
