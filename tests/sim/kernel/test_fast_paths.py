"""Every fast path of the kernel against its general path, on the same random numbers."""

from random import Random
from typing import Literal, get_args, get_origin

import numpy as np
import pytest
from mixtures import mixture
from running import shop

from lotsim.columns import LEDGER_LINES
from lotsim.engine import Simulator
from lotsim.errors import InputError
from lotsim.kernel import fast_paths
from lotsim.kernel.compile.records import FieldKind, record_fields
from lotsim.kernel.cycle_length import with_cycle_length
from lotsim.kernel.fast_paths import (
    CLOSED_FORM_FLOWS,
    FAST_PATH_SWITCHES,
    FLOW_OF_FIELD,
    STATIC_FLOWS,
    TABLES,
    Flow,
)
from lotsim.kernel.packing import PackedScenario
from lotsim.kernel.rates.program import RowId
from lotsim.kernel.state import State
from lotsim.scenario import Law, Scenario
from lotsim.scenario.base import Component
from lotsim.scenario.workload import duration
from lotsim.streams import Source, Streams

STREAMS = Streams(1)


def gap(scenario, reps=3, **options):
    """The largest relative difference that turning the fast paths off makes to any figure."""
    shares = STREAMS.uniforms(Source.HORIZON, 0, reps)
    fast = Simulator(scenario, **options).rows(STREAMS, 0, shares)
    general = Simulator(scenario, fast_paths=False, **options).rows(STREAMS, 0, shares)
    floor = 1e-3 + 1e-2 * np.abs(fast[:, : len(LEDGER_LINES)]).max()
    return (np.abs(fast - general) / (np.abs(fast) + floor)).max()


def static_mixture(random):
    """Few mixtures are static by chance: whole orders, cash, and nothing that flows."""
    fields = mixture(random)
    if fields["demand"].get("arrivals") != "periodic":
        fields["demand"]["arrivals"] = "poisson"
    for name in ("rate", "opening_rate"):
        fields["supply"].pop(name, None)
    fields["owned"] = {"holding_cost": 2, "shelf_life": fields["owned"].get("shelf_life")}
    payments = {"kind": "cash", "customer_credit": fields["payments"].get("customer_credit", 0)}
    return fields | {"payments": payments, "rented": None, "defects": None, "lines": {}}


def rejects_random_events(scenario, state):
    """Such a run can take another path of the same law, if rounding moves one bound or test."""
    may_leave = scenario.shortage.impatience or scenario.shortage.waiting_share != 1
    is_thinned = scenario.demand.arrivals == "poisson" and (state["rate_varies"] or may_leave)
    return is_thinned or state["unit_lifetimes"]


@pytest.mark.parametrize(
    "seeds", [range(300), pytest.param(range(300, 1500), marks=pytest.mark.slow)]
)
def test_mixtures_give_the_same_rows_without_fast_paths(seeds):
    taken, diverged = dict.fromkeys(FAST_PATH_SWITCHES, 0), []
    for seed in seeds:
        try:
            scenario = Scenario.from_data((mixture if seed % 5 else static_mixture)(Random(seed)))
            if duration(scenario) > 60:
                continue
            scenario = with_cycle_length(scenario)
            found, state = gap(scenario), PackedScenario(scenario).states[0]
        except InputError:
            continue
        taken = {path: count + int(state[path]) for path, count in taken.items()}
        if rejects_random_events(scenario, state):
            diverged.append(found > 1e-5)
        else:
            assert found <= 1e-5, seed
    assert np.mean(diverged) < 0.1
    assert min(taken.values()) >= 10, taken


def test_the_switch_turns_every_fast_path_off():
    state = PackedScenario(shop(demand__arrivals="poisson"), fast_paths=False).states[0]
    assert not any(state[path] for path in FAST_PATH_SWITCHES)


def test_a_table_of_the_path_gives_the_same_rows():
    scenario = shop(horizon="exponential:9", owned={"holding_cost": 1, "decay_rate": 0.2})
    assert Simulator(scenario, planned_reps=10**6)._table_end
    assert gap(scenario, 500, planned_reps=10**6) < 1e-9


def test_a_table_of_the_path_gives_the_same_extremes_of_cash():
    tabulated = 0
    for seed in range(120):
        fields = mixture(Random(seed)) | {"horizon": "uniform:low=0,high=5", "uncertain": []}
        fields |= {"lifetimes": "fluid", "defects": None, "demand": {"rate": "10 + 8*sin(3*t)"}}
        fields["supply"] = {"rate": 40} if "rate" in fields["supply"] else {}
        try:
            scenario = Scenario.from_data(fields)
            assert gap(scenario, 200, planned_reps=10**6) < 1e-7, seed
        except InputError:
            continue
        tabulated += bool(Simulator(scenario, planned_reps=10**6)._table_end)
    assert tabulated > 40


def test_a_table_of_plans_is_not_used_across_the_stock_at_which_no_run_is_needed():
    scenario = shop(
        horizon=30,
        demand={"rate": 8, "arrivals": "poisson", "order_size": 3},
        supply__rate=40,
        owned={"weibull": {"scale": 0.25, "shape": 2.5, "delay": 1}},
        shortage__kind="backlog",
        policy={"kind": "cycle", "length": 0.7, "stockout_share": 0.5},
        opening_stock=25,
    )
    assert PackedScenario(scenario).states[0]["tabulates_plans"]
    assert gap(scenario, 20) < 1e-5


def test_a_lot_that_is_only_a_rounding_error_is_no_lot():
    """A cycle that needs nothing keeps the last `lot`, to whichever side its plan rounds."""
    scenario = shop(
        horizon=60,
        demand={"arrivals": "periodic", "period": 0.25, "per_period": "empirical:0/5"},
        supply={"rate": 40},
        economics={"setup_cost": "1 + sqrt(lot)"},
        policy__length=0.7,
    )
    assert gap(scenario, 20) < 1e-9


def components_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Component):
        yield annotation
    for argument in get_args(annotation):
        yield from components_in(argument)


def test_every_scenario_field_says_which_flow_it_starts():
    """A new field, or a new choice in one, needs a place in the table of `fast_paths.py`."""
    tables = [("", Scenario)]
    for name, table in TABLES.items():
        tables += [(table, kind) for kind in components_in(Scenario.model_fields[name].annotation)]
    declared = set()
    for table, kind in tables:
        for name, field in kind.model_fields.items():
            choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
            declared |= {(table, f"{name}={choice}") for choice in choices} or {(table, name)}
    assert declared == set(FLOW_OF_FIELD)


def test_the_policy_and_the_horizon_have_no_new_fields():
    """They count as acting only at events. Add a new field here if it does, or else list it."""

    def fields(name):
        kinds = components_in(Scenario.model_fields[name].annotation)
        return {field for kind in kinds if not issubclass(kind, Law) for field in kind.model_fields}

    assert fields("horizon") == {"kind", "warmup_cycles", "length", "warmup"}
    assert fields("policy") == {
        *("lot", "run_time", "first_start", "stockouts"),
        *("kind", "length", "times", "stockout_at", "stockout_share", "rented_until"),
        *("safety_stock", "order_ahead", "reorder_at", "quantity", "reorder_below", "up_to"),
        "review_period",
    }


def test_every_flow_is_booked_by_a_fast_path_or_left_to_the_general_one():
    general = {flow.name for flow in Flow if not flow & (STATIC_FLOWS | CLOSED_FORM_FLOWS)}
    assert general == {
        *("FLUID_DEMAND", "UNLISTED", "GROWTH", "BACKLOG_SERVED", "REWORK", "AGED_DEPOSIT")
    }


def test_nothing_new_moves_or_is_charged_between_events():
    """If this fails, give the new flow a member of `Flow`, and then add it to these lists."""
    moving = {
        name for field_kind, name, _ in record_fields(State) if field_kind == FieldKind.CONTINUOUS
    }
    assert moving == {
        *("now", "discount", "totals", "stock", "defective", "backlog", "cash", "is_short"),
        *("account", "cash_account", "unbilled", "overdue_cost", "other_deposits", "decayed"),
        *("other_deposits_value", "receivable", "receivable_cost", "pending", "pending_cost"),
        *("unlisted_output", "lowest_cash", "highest_cash", "drawdown"),
    }
    assert {row.name for row in RowId if row < RowId.ORDERS} == {
        *("TIME", "MADE", "SOLD", "HELD", "SPOILED", "LOST", "REWORKED", "OWNED_HELD"),
        *("OWNED", "RENTED", "BACKLOG"),
    }


@pytest.mark.parametrize("is_drawn", [False, True])
def test_a_field_that_is_not_listed_takes_the_general_path(is_drawn, monkeypatch):
    def flags(cost):
        fields = {"economics__spoilage_cost": cost}
        if is_drawn:
            draw = {"distribution": "exponential:1", "fields": {"economics.spoilage_cost": cost}}
            fields = {"uncertain": [draw]}
        state = PackedScenario(shop(demand__arrivals="poisson", **fields)).states[0]
        return {path for path in FAST_PATH_SWITCHES if state[path]}

    assert flags(1.25) == set(FAST_PATH_SWITCHES) - {"tabulates_plans"}
    monkeypatch.delitem(fast_paths.FLOW_OF_FIELD, ("economics", "spoilage_cost"))
    assert not flags(1.75)
