"""The value of perfect information."""

import numpy as np
import pytest

import lotsim
from lotsim.api.law_points import law_points
from lotsim.estimation.estimate import Estimate
from lotsim.scenario import Exponential, Poisson, Uniform
from tests.support.unknowns import least_cost, unknown_cost


def test_a_discrete_law_agrees_with_algebra(tmp_path):
    found = lotsim.evpi(unknown_cost(tmp_path), "h", search_reps=256)
    expected = least_cost(5) - (least_cost(1) + least_cost(9)) / 2
    assert found.to_dict()["evpi"]["value"] == pytest.approx(expected, abs=2.1)
    assert list(found.table["profit"]) == pytest.approx([-least_cost(1), -least_cost(9)])
    assert "learning h is worth" in str(found)
    assert len(found.plot().axes) == 2


@pytest.mark.parametrize("laws", [1, 2])
def test_the_interval_covers_the_error_of_integration(laws):
    seeds, covered = 100, 0
    for seed in range(seeds):
        design = law_points([Exponential(mean=1), Uniform(low=0, high=2)][:laws], 32, seed)
        heights = np.exp(-design.values[:, 0] / 2) * design.values[:, 1:].prod(axis=1)
        covered += design.mean([Estimate.exact(each) for each in heights]).covers(2 / 3)
    assert covered / seeds > 0.95 - 3 * (0.95 * 0.05 / seeds) ** 0.5


def test_a_discrete_law_is_known_by_its_quantiles():
    design = law_points([Poisson(mean=1)], 32, 0)
    assert design.rule == "enumerated"
    assert design.weights[:3] == pytest.approx(np.exp(-1) * np.array([1, 1, 0.5]))


@pytest.mark.parametrize(
    ("about", "options", "words"),
    [
        ((), {}, "offers horizon"),
        ("P", {}, "not uncertain"),
        ("T", {}, "it is a decision"),
        ("horizon", {"horizon": 30}, "not random"),
        ("horizon", {"objective": "cvar"}, "gain in mean profit"),
        ("horizon", {"constraints": ["p_loss<=0.1"]}, "stricter problem"),
        ("horizon", {"set": {"fuzzy.R": "0.04/0.06"}}, "fuzzy"),
    ],
)
def test_refusals(about, options, words):
    with pytest.raises(lotsim.InputError, match=words):
        lotsim.evpi("learning-epq", about, **options)


@pytest.mark.slow
def test_learning_the_horizon_agrees_with_the_exact_value():
    options = {"horizon": "exponential:mean=20", "bounds": {"T": (3, 30)}, "points": 48}
    found = lotsim.evpi("learning-epq", "horizon", **options)
    assert found.evpi.value == pytest.approx(27.3984, abs=1.4)
    assert found.evpi.covers(27.3984)
    assert min(each.gain.value for each in found.points) >= 0
