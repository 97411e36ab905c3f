"""The kernel against the reference model, on seeded random mixtures of components."""

from random import Random

import numpy as np
import pytest
from mixtures import ordinary_mixture, steady_mixture, uncertain_long_run

import lotsim
from lotsim.api.reference import run_reference
from lotsim.columns import LEDGER_LINES
from lotsim.engine import Simulator
from lotsim.errors import InputError
from lotsim.estimation.run import estimate
from lotsim.loading.case import resolve
from lotsim.models import reference
from lotsim.models.reference.clock import PoissonProcess
from lotsim.scenario import Scenario
from lotsim.scenario.workload import duration, events_per_time
from lotsim.streams import Streams, active_sources

PAPERS = ("learning-epq", "credit-epq", "part-payment-epq", "staged-decay-eoq", "two-warehouse")
# For each kind of mixture: how many are among the quick tests, and how many in all.
COUNTS = {steady_mixture: (24, 200), ordinary_mixture: (10, 60), uncertain_long_run: (2, 4)}
MOST_EVENTS = 1500  # in a replication
COMPARISONS = len(LEDGER_LINES) * sum(total for _, total in COUNTS.values())


def runnable(kind, seed, reps=512):
    """The first mixture from this seed that has a meaning, settles, and is quick to run."""
    random = Random(f"{kind.__name__}/{seed}")
    for _ in range(12):
        try:
            scenario = Scenario.from_data(kind(random))
            longest = max(reference.duration(scenario, 16), duration(scenario))
            # A noisy machine with two stores solves each cycle's plan anew.
            is_costly = scenario.supply.rate and scenario.rented and active_sources(scenario)
            if longest * events_per_time(scenario) * (5 if is_costly else 1) > MOST_EVENTS:
                continue
            found = estimate(scenario, reps=reps)
        except InputError:
            continue
        others = (x for x in found.warnings if x.kind != "backlog_settled_early")
        if not any("settle" in warning for warning in others):
            return scenario, found
    raise AssertionError("Nearly every mixture is refused, or does not settle.")


def differences(found, second, comparisons=COMPARISONS):
    verdicts = second.verdicts(found, comparisons)
    return {x.figure: (x.simulated.value, x.claimed) for x in verdicts if not x.holds}


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        pytest.param(kind, seed, marks=[pytest.mark.slow] * (seed >= quick))
        for kind, (quick, total) in COUNTS.items()
        for seed in range(total)
    ],
)
def test_every_line_of_a_mixture_agrees(kind, seed):
    # An unequal weight of the draws shifts each line by a fifth, which takes a finer run to see.
    reps, own_reps, steps = (4096, 96, 32) if kind is uncertain_long_run else (512, 32, 16)
    scenario, found = runnable(kind, seed, reps)
    steps = 128 if found.reps == 1 else steps
    second = run_reference(scenario, reps=own_reps, seed=seed, steps=steps)
    assert not differences(found, second), scenario


def with_the_same_customers(random):
    """All is steady but the customers, who all wait or all leave."""
    fields = steady_mixture(random) | {"horizon": 5.3}
    fields["demand"] |= {"arrivals": "poisson", "order_size": 1.5}
    fields["shortage"] |= {"impatience": 0, "waiting_share": 1}
    return fields


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[pytest.mark.slow] * (n >= 12)) for n in range(60)]
)
def test_the_same_customers_give_the_same_ledger(seed, monkeypatch):
    """The kernel replays the reference model's customers, so no noise can hide a fault."""
    scenario, _ = runnable(with_the_same_customers, seed)
    times, wait = [], PoissonProcess.next_event

    def recorded(process):
        yield from wait(process)
        times.append(process._env.now)

    monkeypatch.setattr(PoissonProcess, "next_event", recorded)
    second = reference.replicate(scenario, str(seed), [0.5], 256)
    history = np.array(times), np.full(len(times), 1.5)
    (row,) = Simulator(scenario, history=history).rows(Streams(0), 0, np.array([0.5]))
    largest = np.abs(row[: len(LEDGER_LINES)]).max()
    for line, value in zip(LEDGER_LINES, row, strict=False):
        assert second[line] == pytest.approx(value, rel=4e-3, abs=2e-4 * largest), (line, scenario)


@pytest.mark.parametrize("paper", PAPERS)
def test_a_paper_agrees_under_steady_demand(paper):
    horizon = "fixed:23" if paper in PAPERS[:2] else None
    scenario = resolve(paper, horizon=horizon).scenario
    assert not differences(estimate(scenario), run_reference(scenario, steps=128))


@pytest.mark.parametrize(
    ("paper", "horizon"),
    [
        *zip(PAPERS, ("fixed:26", "fixed:7", "fixed:6", "fixed:0.4", "fixed:1"), strict=True),
        *(pytest.param(paper, None, marks=pytest.mark.slow) for paper in PAPERS),
    ],
)
def test_a_paper_agrees_under_poisson_demand(paper, horizon):
    size = 4 if horizon else 1
    settings = {"arrivals": "poisson", "order_size": size}
    scenario = resolve(paper, set=settings, horizon=horizon).scenario
    second = run_reference(scenario, reps=32, steps=32)
    assert not differences(estimate(scenario), second, 10 * len(LEDGER_LINES))


def test_the_gap_to_a_steady_flow_vanishes_with_the_time_step():
    scenario = resolve("credit-epq", horizon="fixed:12").scenario
    exact = lotsim.simulate(scenario).ledger
    gaps = [
        max(abs(ledger[line] / exact[line].value - 1) for line in exact if exact[line].value)
        for ledger in (reference.replicate(scenario, "", [0.5], n) for n in (16, 128, 1024))
    ]
    assert gaps[0] > 6 * gaps[1] > 36 * gaps[2]
    assert gaps[2] < 1e-3


def test_the_gap_between_whole_customers_and_a_flow_vanishes_as_they_shrink():
    """Shortage by chance costs about the square root of a customer's size."""
    fields = {"horizon": 2, "owned": {"holding_cost": 1}, "policy": {"kind": "cycle", "length": 1}}
    fields |= {"shortage": {"lost_sale_cost": 5}, "economics": {"unit_cost": 4, "price": 7}}
    flow = estimate(Scenario.from_data(fields | {"demand": {"rate": 8}})).ledger["profit"].value
    gaps = []
    for size in (4, 0.5, 1 / 16):
        demand = {"rate": 8, "arrivals": "poisson", "order_size": size}
        second = run_reference(Scenario.from_data(fields | {"demand": demand}), reps=64, steps=4)
        gaps.append(flow - second.figures["profit"])
        assert gaps[-1] > 2 * second.stderr["profit"]
    assert gaps[0] > 2 * gaps[1] > 4 * gaps[2]
