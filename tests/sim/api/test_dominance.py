"""Stochastic dominance in a comparison."""

import numpy as np
import pytest

import lotsim
from lotsim.estimation.dominance import dominance
from tests.support.unknowns import unknown_cost


def compared(first, second, **options):
    return lotsim.compare("learning-epq", {"T": second}, policy={"T": first}, **options)


@pytest.mark.parametrize(
    ("first", "second", "order"), [(24.11, 9.403, 1), (9.403, 24.11, -1), (9.403, 9.403, 0)]
)
def test_distributions_that_coincide_in_part(first, second, order):
    found = compared(first, second)
    assert found.to_dict()["differences"][0]["dominance"] == order
    assert ("T=9.403 dominates T=24.11" in str(found)) == bool(order)
    assert ("dominance" in {note.kind for note in found.notes}) == bool(order)


def test_a_cost_with_less_spread_and_the_same_mean_dominates_in_second_order(tmp_path):
    found = lotsim.compare(unknown_cost(tmp_path), {"uncertain.h": "none"})
    assert found.dominance_text(1).startswith("In second order, uncertain.h=none dominates")


def test_distributions_that_cross():
    found = compared(5, 9.403)
    assert abs(found.differences[0].dominance) != 1
    assert "first order" not in str(found)
    assert len(found.plot("distributions").axes) == 2


def test_nothing_random_too_few_runs_and_fuzzy():
    assert compared(24.11, 10, horizon=30).differences[0].dominance == 1
    assert "at least 1,000 replications" in str(compared(24.11, 9.403, reps=100))
    fuzzy = compared(24.11, 9.403, reps=1024, set={"fuzzy.R": "0.04/0.06"})
    assert "centres" in fuzzy.dominance_text(1)


def test_a_sure_mean_dominates_in_second_order_only():
    gamble = np.random.default_rng(0).choice([-1.0, 1.0], 4096)
    assert dominance(np.array([0.1]), gamble, "stratified") == 2
    assert dominance(gamble, np.array([0.1]), "stratified") == -2


@pytest.mark.parametrize("reps", [1000])
@pytest.mark.parametrize("other", [lambda z: 0.5 + 1.3 * z, lambda z: z + 1 - 3 * (z < -2)])
def test_crossings_in_a_tail_are_seldom_called_dominance(reps, other):
    samples = np.random.default_rng(1).normal(size=(40, 2, reps))
    assert np.mean([dominance(other(a), b, "stratified") != 0 for a, b in samples]) <= 0.05
