"""Properties of any mix of components."""

from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from mixtures import check_balances, mixture
from running import rows

from lotsim.sim.columns import Column
from lotsim.sim.errors import InputError
from lotsim.sim.scenario import Scenario
from lotsim.sim.streams import Source, active_sources

RULES = (Path(__file__).parents[3] / "docs/reference/rules.md").read_text(encoding="utf-8")
REASONS = [line.split("|")[1].strip() for line in RULES.splitlines() if line.startswith("| ")]


def meddle(site):
    """Cuts the flows into other stretches, and changes nothing."""
    while True:
        yield site.env.timeout(site.random.choice([0.25, site.random.random()]))
        site.book("setup", 0)


@settings(max_examples=600, derandomize=True, database=None, deadline=None)
@given(st.randoms(use_true_random=True).map(mixture))
def test_a_mixture_balances_on_both_engines_or_is_refused_for_a_listed_reason(fields):
    try:
        scenario = Scenario.from_data(fields)
        found = rows(scenario, 6)
    except InputError as error:
        message = str(error)
    else:
        check_balances(scenario, found)
        np.testing.assert_array_equal(rows(scenario, 2, "simpy"), found[:2])
        # Random clocks run at a bound that depends on the stretch, so only their law would stay.
        if not {Source.ARRIVALS, Source.LIFETIMES} & set(active_sources(scenario)):
            cut, smooth = rows(scenario, 1, "simpy", [meddle]), slice(Column.HORIZON)
            np.testing.assert_allclose(cut[:, smooth], found[:1, smooth], rtol=1e-8, atol=1e-7)
        return
    assert any(message.startswith(reason) for reason in REASONS if " " in reason), message
