"""Running replications: the two engines, the streams, and the fast paths of the compiled one."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from mixtures import check_balances
from running import both_engines, rows, sample, shop

from lotsim.columns import Column
from lotsim.engine import Simulator
from lotsim.errors import InputError
from lotsim.loading.case import resolve
from lotsim.streams import Source, Streams, active_sources

BUILT_IN_SOURCES = [source for source in Source if source != Source.OWN_PROCESSES]
# Delays are multiples of a quarter, so that repairs, bills, runs and cycles often tie.
EVERYTHING = shop(
    horizon="empirical:2/4/5.25/8",
    demand={"rate": 10, "arrivals": "poisson", "order_size": "empirical:1/2", "stock_effect": 0.1},
    supply={
        "rate": 30,
        "lead_time": "empirical:0/0.25/0.5",
        "good_share": "beta:a=9,b=1",
        "time_to_failure": "empirical:0.25/0.5",
        "repair_time": "empirical:0/0.25/1",
    },
    owned={"capacity": 4, "holding_cost": 1, "weibull": {"scale": 0.3, "shape": 2, "delay": 0.5}},
    rented={"decay_rate": 0.2},
    lifetimes="random",
    shortage={"kind": "backlog", "impatience": 1},
    economics={"unit_cost": 4, "price": 7, "discount_rate": 0.1},
    payments={
        "kind": "credit_until_covered",
        "period": 0.5,
        "customer_credit": 0.5,
        "charge_rate": 0.2,
    },
    policy__stockout_at=1.5,
    uncertain=[{"distribution": "exponential:1", "fields": {"owned.holding_cost": 1}}],
)
TIED_DELIVERIES = resolve("periodic-review", set={"lead_time": "empirical:0/1/2"}, horizon=12)


@pytest.mark.parametrize(
    "scenario", [EVERYTHING, TIED_DELIVERIES.scenario, resolve("reorder-point", horizon=9).scenario]
)
def test_engines_agree_to_the_last_bit(scenario):
    found = rows(scenario, 100)
    np.testing.assert_array_equal(rows(scenario, 100, "simpy"), found)
    check_balances(scenario, found)


@pytest.mark.parametrize("source", BUILT_IN_SOURCES, ids=lambda source: source.name)
def test_redrawing_a_source_changes_the_result(source):
    assert source in active_sources(EVERYTHING)
    redrawn = rows(EVERYTHING, 20, streams=Streams(1, redrawn=frozenset([source])))
    assert (redrawn != rows(EVERYTHING, 20)).any(axis=1).mean() > 0.4


def test_no_source_disturbs_the_customers_of_another():
    scenario = EVERYTHING.with_fields({"demand.stock_effect": 0})
    own = {Source.ARRIVALS, Source.ORDER_SIZES, Source.HORIZON}
    others = Streams(1, redrawn=frozenset(Source) - own)
    first, second = sample(scenario, 50), sample(scenario, 50, streams=others)
    plain = shop(horizon=str(scenario.horizon), demand=scenario.demand.model_dump())
    assert (first["supplied"] != second["supplied"]).any()
    assert (
        list(first["demanded"]) == list(second["demanded"]) == list(sample(plain, 50)["demanded"])
    )


@pytest.mark.parametrize("other", [Streams(2), Streams(1, "search")])
def test_seeds_and_purposes_have_their_own_numbers(other):
    assert (rows(EVERYTHING, 20, streams=other) != rows(EVERYTHING, 20)).any(axis=1).all()


def test_a_replication_does_not_depend_on_its_chunk_or_thread():
    simulator, streams = Simulator(EVERYTHING), Streams(1)
    shares = streams.uniforms(Source.HORIZON, 0, 60)
    with ThreadPoolExecutor(3) as pool:
        parts = pool.map(
            lambda at: simulator.rows(streams, at, shares[at : at + 7]), range(0, 60, 7)
        )
    np.testing.assert_array_equal(np.vstack(list(parts)), simulator.rows(streams, 0, shares))


@pytest.mark.parametrize(
    "scenario",
    [
        resolve("learning-epq").scenario,
        resolve("credit-epq").scenario,
        resolve("part-payment-epq", horizon="normal:mean=11,sd=3").scenario,
        resolve("staged-decay-eoq", horizon="exponential:1").scenario,
        resolve("two-warehouse", horizon="gamma:shape=2,scale=1").scenario,
        shop(horizon="exponential:3", owned__weibull={"scale": 0.5, "shape": 0.5, "delay": 1}),
        shop(horizon="empirical:0/1/2/4/4.5/6", economics__setup_cost=1),
    ],
)
def test_the_path_table_equals_the_plain_walk(scenario):
    tabulating, streams = Simulator(scenario, planned_reps=10**6), Streams(1)
    shares = np.append(streams.uniforms(Source.HORIZON, 0, 50_000), [1e-12, 1 - 1e-9])
    found, walked = (each.rows(streams, 0, shares) for each in (tabulating, Simulator(scenario)))
    assert np.isfinite(tabulating._table.turns).mean() > 0.9
    np.testing.assert_allclose(found, walked, rtol=1e-9, atol=1e-10 * np.abs(walked).max())


@both_engines
@pytest.mark.parametrize("scenario", [EVERYTHING, resolve("credit-epq").scenario])
def test_a_path_is_the_same_replication_ended_at_each_time(scenario, engine):
    times = np.array([[0, 1.3, 2, 2, 7], [0.5, 1, 3, 4, 4.1]])
    paths = Simulator(scenario, engine).paths(Streams(1), 3, times)
    for (replication, place), time in np.ndenumerate(times):
        ended = rows(scenario.with_fields({"horizon": time}), 5)[3 + replication]
        assert paths[replication, place, Column.HORIZON] == time
        np.testing.assert_allclose(
            paths[replication, place], ended[: len(Column)], rtol=1e-9, atol=1e-9
        )


def test_times_that_fall_are_refused():
    with pytest.raises(InputError, match="must rise"):
        Simulator(shop()).paths(Streams(1), 0, np.array([[2.0, 1.0]]))


def test_an_unknown_engine():
    with pytest.raises(InputError, match="Did you mean 'simpy'"):
        Simulator(shop(), "simply")
