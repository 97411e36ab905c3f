"""Properties of any mix of components."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from mixtures import check_balances, mixture
from running import rows

from lotsim.columns import Column
from lotsim.engine import Simulator
from lotsim.errors import InputError
from lotsim.processes.pilot import TimeScale
from lotsim.scenario import Scenario
from lotsim.scenario.workload import duration
from lotsim.streams import Source, Streams, active_sources

RULES = (Path(__file__).parents[3] / "docs/reference/rules.md").read_text(encoding="utf-8")
REASONS = [line.split("|")[1].strip() for line in RULES.splitlines() if line.startswith("| ")]
MIXTURES = st.randoms(use_true_random=True).map(mixture)


def meddle(site):
    """Cuts the flows into other stretches, and changes nothing."""
    while True:
        yield site.env.timeout(site.random.choice([0.25, site.random.random()]))
        site.book("setup", 0)


@settings(max_examples=450, derandomize=True, database=None, deadline=None)
@given(MIXTURES)
def test_a_mixture_balances_on_both_engines_or_is_refused_for_a_listed_reason(fields):
    try:
        scenario = Scenario.from_data(fields)
        assume(duration(scenario) < 60)  # A slow system takes long to settle.
        found = rows(scenario, 1 if scenario.is_lasting else 6)
    except InputError as error:
        message = str(error)
    else:
        check_balances(scenario, found)
        np.testing.assert_array_equal(rows(scenario, 1, "simpy"), found[:1])
        # Random clocks run at a bound that depends on the stretch, so only their law would stay.
        if not {Source.ARRIVALS, Source.LIFETIMES} & set(active_sources(scenario)):
            # The slow pilot run sizes only the long-run measurement, which is not compared here.
            with patch.object(Simulator, "_own_time_scale", TimeScale()):
                cut, window = rows(scenario, 1, "simpy", [meddle]), slice(len(Column))
            np.testing.assert_allclose(cut[:, window], found[:1, window], rtol=1e-7, atol=1e-6)
        return
    assert any(message.startswith(reason) for reason in REASONS if " " in reason), message
    assert not message.startswith(("A formula has no value", "Stock is too large")), message


@settings(max_examples=120, derandomize=True, database=None, deadline=None)
@given(MIXTURES)
def test_peak_cash_need_is_never_passed_on_a_fine_grid_of_times(fields):
    """On cash terms and with no discount, cash is the profit so far. No event need be known."""
    apart_from_cash = ("discount_rate", "salvage_share", "count_revenue", "at_horizon")
    economics, shortage = (
        {k: v for k, v in fields[table].items() if k not in apart_from_cash}
        for table in ("economics", "shortage")
    )
    demand = fields["demand"] | ({} if "per_period" in fields["demand"] else {"arrivals": "fluid"})
    changes = {"horizon": 4, "economics": economics, "demand": demand, "payments": {"kind": "cash"}}
    changes["shortage"] = shortage
    times = np.linspace(0, 4, 2001)[None, 1:]
    try:
        (path,) = Simulator(Scenario.from_data(fields | changes)).paths(Streams(1), 0, times)
    except InputError:
        assume(False)
    need, peak = -path[:, Column.PROFIT], path[-1, Column.PEAK_CASH_NEED]
    assert need.max() <= peak + 1e-7 * (1 + peak)
    # The grid misses at most one step's income, unless some comes at the very moment of a cost.
    if demand.get("rate") not in (None, "6/sqrt(age)") and fields["shortage"]["kind"] == "lost":
        assert (
            peak
            <= max(need.max(), 0) + 2 * max(-np.diff(need).min(), np.median(np.diff(need))) + 1e-7
        )
