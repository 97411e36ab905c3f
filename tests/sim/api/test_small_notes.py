"""Notes on a setting that a draw overrules, and on a decision at its bound."""

import pytest

import lotsim

RATES = {"uncertain.lam": "empirical:values=0.01/0.1"}


@pytest.mark.parametrize(
    ("changes", "is_overruled"),
    [
        (RATES | {"lam": 0.2}, True),
        (RATES, False),
        ({"uncertain.lam": "gamma:mean=lam,sd=lam/10", "lam": 0.2}, False),
    ],
)
def test_a_parameter_of_the_horizon_that_its_draw_overrules(changes, is_overruled):
    notes = lotsim.resolve("learning-epq", set=changes).notes()
    assert any("Setting lam changes only the plan" in note for note in notes) == is_overruled


def test_a_sweep_of_such_a_parameter_says_so():
    found = lotsim.sweep("learning-epq", {"lam": [0.1, 0.2]}, set=RATES, reps=16)
    assert any("Setting lam changes only the plan" in note for note in found.notes)


def test_a_bound_is_printed_to_the_digits_of_a_policy():
    found = lotsim.optimize("learning-epq", bounds={"T": (1, 7 / 3)}, budget=200, reps=16)
    assert any("upper bound, 2.33333." in note for note in found.notes)
