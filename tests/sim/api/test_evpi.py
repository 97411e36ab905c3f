"""The value of perfect information."""

import numpy as np
import pytest

import lotsim
from lotsim.api.law_points import law_points
from lotsim.estimation.estimate import Estimate
from lotsim.scenario import Exponential, Mixture, Uniform
from tests.support.unknowns import UNKNOWN_COST, least_cost, unknown_cost

RATES = {"uncertain.lam": "empirical:values=0.01/0.1"}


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


def test_a_mixture_is_enumerated_only_if_it_is_discrete():
    design = law_points([Mixture(weights=(1, 1), components=(3, "empirical:values=3/5"))], 32, 0)
    assert (design.rule, list(design.weights)) == ("enumerated", [0.75, 0.25])
    design = law_points([Mixture(weights=(9999, 1), components=(3, "exponential:1e5"))], 32, 0)
    assert design.rule == "stratified"
    assert design.weights[design.values[:, 0] != 3].sum() == pytest.approx(1e-4)


@pytest.mark.parametrize("low", [3, "gamma:mean=3,sd=0.1"])
def test_the_interval_allows_for_the_gap_in_a_mixture(low):
    law, seeds, covered = Mixture(weights=(1, 2), components=(low, "gamma:mean=30,sd=1")), 100, 0
    for seed in range(seeds):
        design = law_points([law], 32, seed)
        covered += design.mean([Estimate.exact(each) for each in design.values[:, 0]]).covers(21)
    assert covered / seeds > 0.95 - 3 * (0.95 * 0.05 / seeds) ** 0.5


def test_a_horizon_whose_parameter_is_uncertain_can_be_learned(tmp_path):
    """Unknowing, T = 1.75 is best. Knowing, 7 is cut into 4 cycles, and 10 into 6."""
    changes = {"demand.rate": 100, "economics.setup_cost": 300, "h": 2}
    drawn = {"uncertain.h": "none", "uncertain.horizon.value": "empirical:values=7/10"}
    found = lotsim.evpi(unknown_cost(tmp_path), "horizon", horizon=10, set=changes | drawn)
    unknowing = 6 * 300 + 100 * (6 * 1.75**2 - 0.5**2)
    assert found.evpi.value == pytest.approx((unknowing - (6 * 300 + 100**2 / 6)) / 2, rel=1e-3)


def test_a_plan_that_is_cut_to_the_horizon_is_not_left_at_the_nominal_one(tmp_path):
    text = UNKNOWN_COST.replace('"cycle"\n', '"fixed:h"\n').replace('cost = "h"', "cost = 2")
    model = unknown_cost(tmp_path, text.replace('length = "T"', 'length = "h*T"'))
    with pytest.raises(lotsim.InputError, match="Ask about h instead"):
        lotsim.evpi(model, "horizon")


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
        (["horizon", "lam"], {"set": RATES}, "lam tells nothing more"),
        ("horizon", {"set": RATES | {"C3": "2000*lam"}}, "Ask about lam instead"),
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
