"""Whole searches, on profits given by formulas."""

import math

import numpy as np
import pytest

from lotsim.errors import InfeasibleError, InputError
from lotsim.search.run import search

SD = math.sqrt(1 / 12)  # of a uniform number
QUICK = {"population": 20, "generations": 10}


def gamble(u, x):
    """The mean is x - x^2 / 2, best at 1, and the spread grows with x."""
    return x - x**2 / 2 + x * (u - 0.5)


@pytest.mark.parametrize(
    ("objective", "best"),
    [("mean", 1), ("mean-sd:2", 1 - 2 * SD), ("quantile:0.25", 0.75), ("cvar:0.2", 0.6)],
)
def test_objectives(landscape, objective, best):
    outcome = search(*landscape(gamble, True, x=(0.0, 2.0)), objective=objective, **QUICK)
    # The last polish has 512 replications. The quantile's standard error is the largest.
    assert outcome.policy["x"] == pytest.approx(best, abs=3 * math.sqrt(0.25 * 0.75 / 512))
    assert str(outcome.objective) == objective


@pytest.mark.parametrize("seed", range(12))
def test_a_constraint_binds_from_the_safe_side(landscape, seed):
    problem = landscape(gamble, True, x=(0.0, 2.0))
    outcome = search(*problem, constraints=["sd<=0.1"], seed=seed, **QUICK)
    assert 0.09 < outcome.policy["x"] * SD <= 0.1
    assert outcome.feasible
    assert [check.met for check in outcome.checks] == [True]


def test_when_none_is_feasible_the_nearest_is_shown(landscape):
    outcome = search(*landscape(gamble, True, x=(0.5, 2.0)), constraints="sd<=0.1", **QUICK)
    assert (outcome.feasible, outcome.policy) == (False, {"x": 0.5})
    assert outcome.checks[0].value == pytest.approx(0.5 * SD, rel=0.03)
    assert outcome.notes[0].startswith("No policy was found that meets the constraints")


def test_an_optimum_on_a_bound_is_reached_and_named(landscape):
    problem = landscape(
        lambda x, y, n: x - (y - 0.3) ** 2 - n, x=(0.0, 2.0), y=(0.0, 1.0), n=(1, 9)
    )
    outcome = search(*problem, **QUICK)
    assert outcome.policy == {"x": 2, "y": pytest.approx(0.3, abs=1e-6), "n": 1}
    assert outcome.on_bounds == {"x": "upper", "n": "lower"}
    assert "x lies on its upper bound" in outcome.notes[0]


def test_a_narrow_second_hill_beats_the_one_at_the_start(landscape):
    def hills(x):
        return max(1 - (x - 2) ** 2, 1.01 - 20 * (x - 8) ** 2)

    outcome = search(*landscape(hills, x=(0.0, 10.0)), start={"x": 2}, **QUICK)
    assert outcome.policy["x"] == pytest.approx(8, abs=1e-4)


def test_a_real_variable_is_refitted_for_each_integer(landscape):
    def ridge(n, x):
        return -50 * (n * x - 12) ** 2 - (n - 17) ** 2 / 100

    outcome = search(*landscape(ridge, n=(5, 40), x=(0.2, 3.0)), **QUICK)
    assert outcome.policy == {"n": 17, "x": pytest.approx(12 / 17, abs=1e-5)}


def test_the_final_selection_spends_most_on_the_closest(landscape):
    def noisy(u, n):
        return -abs(n - 10.4) / 20 + np.sin(2 * np.pi * u * n)  # no two policies share their luck

    outcome = search(*landscape(noisy, True, n=(1, 30)), **QUICK)
    winner, second, *_, last = outcome.contenders
    assert {winner.policy["n"], second.policy["n"]} == {10, 11}
    assert outcome.policy == winner.policy
    assert winner.replications == second.replications > last.replications > outcome.search_reps
    true_gap = (abs(last.policy["n"] - 10.4) - abs(winner.policy["n"] - 10.4)) / 20
    assert last.gap == pytest.approx(true_gap, abs=5 * last.gap_stderr)


def test_policies_that_cannot_be_run_are_skipped(landscape):
    def partly(x):
        if x > 0.7:
            raise InfeasibleError("x is too high.")
        return x if x > 0.2 else math.nan

    assert search(*landscape(partly, x=(0.0, 1.0))).policy["x"] == pytest.approx(0.7, abs=1e-4)
    with pytest.raises(InfeasibleError, match=r"No policy tried .* x is too high"):
        search(*landscape(partly, x=(0.8, 1.0)))


@pytest.mark.parametrize("random", [False, True])
@pytest.mark.parametrize("method", ["ga", "cmga", "pso"])
@pytest.mark.parametrize("budget", [20, 33, 150])
def test_the_budget_caps_all_stages(landscape, random, method, budget):
    runs = []

    def counted(*luck, x, y):
        runs.append(len(luck[0]) if luck else 1)
        return -((x - 0.4) ** 2) - y**2 + x * sum(luck)

    problem = landscape(counted, random, x=(0.0, 1.0), y=(-1.0, 1.0))
    outcome = search(*problem, method=method, budget=budget, population=20)
    assert budget / 2 <= outcome.evaluations <= budget
    assert outcome.replications == sum(runs)
    assert random or outcome.evaluations == len(runs)
    skipped = random and not outcome.contenders
    assert any("no final selection" in note for note in outcome.notes) == skipped


def noisiest_at_the_left(luck, x):
    """The mean is -4 |x - 0.2|: each wave averages to zero, and no two are correlated."""
    wave = np.sin(2 * np.pi * luck * (1 + round(200 * x)))
    return -4 * abs(x - 0.2) + 12 * (x < 0.1) * wave


def test_a_peak_of_noise_does_not_win(landscape):
    problem = landscape(noisiest_at_the_left, True, x=(0.0, 1.0))
    outcomes = [search(*problem, seed=seed) for seed in range(5)]
    assert sum(outcome.history[-1].policy["x"] < 0.1 for outcome in outcomes) >= 2
    assert [outcome.policy["x"] for outcome in outcomes] == pytest.approx([0.2] * 5, abs=0.05)


def test_the_start_runs_in_the_final_race(landscape):
    problem = landscape(lambda luck, x: luck - (x - 0.6) ** 2, True, x=(0.0, 1.0))
    outcome = search(*problem, start={"x": 0.0123}, **QUICK)
    assert {"x": 0.0123} in [each.policy for each in outcome.contenders]


def test_the_start_is_tried_exactly(landscape):
    problem = landscape(lambda x: abs(x - 0.123456) < 1e-9, x=(0.0, 1.0))
    assert search(*problem, start={"x": 0.123456}, **QUICK).value == 1


def test_progress_rises_to_its_total(landscape):
    calls = []
    search(*landscape(gamble, True, x=(0.0, 2.0)), progress=lambda *c: calls.append(c), **QUICK)
    assert calls == sorted(set(calls))
    assert (calls[0], calls[-1]) == ((0, 13), (13, 13))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("method", "annealing"),
        ("operators", "none"),
        ("population", 3),
        ("generations", -1),
        ("crossover", 1.5),
        ("mutation", math.nan),
        ("budget", 3),
        ("budget", "many"),
        ("budget", "500 runs"),
        ("budget", "2.5 reps"),
        ("polish", "no"),
        ("search_reps", 0),
        ("sampling", "sobol"),
        ("start", {"x": math.inf}),
    ],
)
def test_bad_settings_are_named(landscape, name, value):
    with pytest.raises(InputError, match=name):
        search(*landscape(lambda x: x, x=(0.0, 1.0)), **{name: value})
