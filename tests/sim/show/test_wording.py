"""Names and settings in words, and the sentences of a study's advice."""

from dataclasses import replace

import pytest

import lotsim
from lotsim.api.advice import advise
from lotsim.results.search import Limit, Search
from lotsim.results.sense import Sense
from lotsim.results.study import Study
from lotsim.results.wording import settings_text


def test_settings_are_written_as_the_command_line_takes_them():
    assert settings_text({"times": (0.0, 1 / 3), "on": True}, 3) == "times=0/0.333, on=true"
    assert settings_text({f"T.{n}": n for n in range(9)}) == "T.0=0, T.1=1, 7 more of T"


def test_a_penalty_on_risk_is_added_to_a_cost():
    assert Sense().label("mean-sd:2") == "mean less 2 sd"
    assert Sense(is_cost=True).label("mean-sd:2") == "mean cost plus 2 sd"


@pytest.fixture(scope="module")
def advice():
    result = lotsim.simulate("cap-and-trade")

    def advice(comparison=None, **found):
        search = Search("ga", "mean", result.profit, True, (), {}, {}, 1, 1, ())
        best = replace(result, kind="optimize", search=replace(search, **found))
        return " ".join(advise(Study("", best, comparison, None, None, None, None, None)))

    return advice


def test_the_advice_names_bounds_doubts_and_measures(advice):
    assert "bound" not in advice()
    assert "Expect emissions of " in advice()
    assert "T is at its upper bound. If a bound is not" in advice(on_bounds={"T": "upper"})
    assert "lower bound and 3 more are at theirs." in advice(
        on_bounds=dict.fromkeys("abcdefg", "lower")
    )
    close = Limit("sd<=1", lotsim.Estimate.exact(1), met=False, in_doubt=True)
    assert "It may narrowly miss sd<=1" in advice(constraints=(close,))


def test_the_advice_claims_no_gain_that_was_not_shown(advice):
    assert "does about as well" in advice(lotsim.compare("cap-and-trade", "cap-and-trade"))
