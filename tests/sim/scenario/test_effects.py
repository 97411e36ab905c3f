"""The table of when each field acts, held against what the simulator does."""

from random import Random

import pytest

from lotsim.scenario import Law
from lotsim.scenario.effects import NEEDS, idle_fields, needs_of
from lotsim.scenario.parts import Parts
from lotsim.scenario.possibilities import Possibilities, overlap
from lotsim.scenario.schema import tables_in
from tests.support.effects import (
    ROUNDING,
    figures,
    largest_change,
    largest_shift,
    runnable,
    sparse_mixture,
    stated_fields,
)
from tests.support.running import shop


def idle(scenario, **options):
    found = idle_fields(Possibilities(scenario, **options))
    return {field.path: field for field in found if field.is_stated}


def components(table=Parts):
    yield table
    for info in table.model_fields.values():
        for inner in tables_in(info.annotation):
            if not issubclass(inner, Law):
                yield from components(inner)


def test_every_field_is_listed_and_nothing_else():
    fields = {(table, name) for table in components() for name in table.model_fields}
    assert [field for field in fields if needs_of(*field) is None] == []
    for table, entries in NEEDS.items():
        names = " ".join(entries).split()
        assert len(names) == len({*names})
        assert {*names} <= table.model_fields.keys()


@pytest.mark.parametrize("seeds", [range(25), pytest.param(range(25, 85), marks=pytest.mark.slow)])
def test_a_change_to_an_idle_field_moves_no_figure(seeds):
    tried = 0
    for seed in seeds:
        scenario, before = runnable(sparse_mixture, Random(seed), reps=2)
        exact = [path for path, field in idle(scenario).items() if not field.moves_sample]
        for path, others in stated_fields(scenario):
            if any(overlap(path, each) for each in exact):
                change = largest_change(scenario, before, path, others)
                assert (change or 0) <= ROUNDING, (seed, path)
                tried += change is not None
    assert tried > 2 * len(seeds)


def test_an_idle_field_that_sets_dates_moves_only_the_sample():
    scenario = shop(
        demand={"rate": "8 + 3*stock^0.6", "arrivals": "poisson"},
        owned__holding_cost=2,
        payments={"kind": "credit", "period": 0.7},
    )
    changed = scenario.with_fields({"payments.period": 0.3})
    assert idle(scenario)["payments.period"].moves_sample
    assert (figures(scenario, 8) != figures(changed, 8)).any()
    assert largest_shift(scenario, changed, reps=400) < 4


COST, PRICE = {"economics.unit_cost": 4}, {"economics.price": 7}
FREE = {"economics.price": 0}
SHORT, BACKLOG = {"policy.stockout_share": 0.5}, {"shortage.kind": "backlog"}
CREDIT = {"payments": {"kind": "credit", "period": 1, "earn_rate": 0.1}}
DELAY, DECAY = {"payments.customer_delay": 0.5}, {"owned.decay_rate": 0.3}
MACHINE, POISSON = {"supply.rate": 30}, {"demand.arrivals": "poisson"}
RULE = {"policy": {"kind": "reorder_point", "reorder_at": 4, "quantity": 10}}
PREPAID = COST | CREDIT | {"payments.charge_rate": 0.2, "payments.prepaid_share": 0.5}
SCHEDULE = {"policy": {"kind": "schedule", "times": (0, 1)}}


def draw(path):
    return {"uncertain": [{"distribution": "uniform:low=0.1,high=0.5", "fields": {path: 1}}]}


@pytest.mark.parametrize(
    ("path", "value", "system", "wakes"),
    [
        ("payments.earn_rate", 0.1, CREDIT, COST),
        ("payments.earn_rate", 0.1, CREDIT | COST | FREE, PRICE),
        ("payments.backlog_earns", True, CREDIT | PRICE | BACKLOG, SHORT),
        ("payments.charged_on", "sales", CREDIT | COST | DECAY, {"payments.charge_rate": 0.2}),
        ("payments.early_charged_until", "delivery", COST | CREDIT, PREPAID),
        ("economics.count_revenue", False, COST, PRICE),
        ("shortage.at_horizon", "serve", SHORT | BACKLOG | {"horizon": "cycle"}, {"horizon": 4}),
        ("shortage.at_horizon", "avoid", BACKLOG, SHORT),
        (
            "shortage.cycle_settles",
            "end",
            COST | BACKLOG | SHORT | {"horizon": "cycle"},
            {"economics.discount_rate": 0.5},
        ),
        ("dispatch", "owned_first", {"owned.holding_cost": 1}, {"owned.capacity": 5, "rented": {}}),
        (
            "payments.earn_rate",
            0.1,
            CREDIT | PRICE | {"payments.period": 0},
            {"payments.period": 1},
        ),
        ("payments.charge_rate", 0.1, CREDIT | PRICE, COST),
        ("payments.period", 1, CREDIT | {"payments.charge_rate": 0.2}, COST),
        ("payments.interest_timing", "sale", CREDIT | PRICE, {"economics.discount_rate": 0.5}),
        ("payments.instalments", 3, PREPAID, {"payments.prepaid_lead": 0.5}),
        ("payments.prepaid_lead", 0.5, COST | CREDIT | {"payments.charge_rate": 0.2}, PREPAID),
        ("payments.default_share", 0.1, PRICE, DELAY),
        ("payments.default_share", 0.1, PRICE, draw("payments.customer_delay")),
        ("payments.customer_delay", 0.5, COST | CREDIT | FREE, {"payments.charge_rate": 0.2}),
        ("shortage.backlog_cost", 3, SHORT, BACKLOG),
        ("shortage.backlog_cost", 3, BACKLOG, SHORT),
        ("shortage.backlog_cost", 3, BACKLOG, POISSON),
        ("shortage.backlog_cost", 3, BACKLOG, {"supply.lead_time": 0.5}),
        ("shortage.backlog_cost", 3, BACKLOG, draw("owned.decay_rate")),
        ("shortage.lost_sale_cost", 3, BACKLOG | SHORT, {"shortage.impatience": 1}),
        ("shortage.lost_sale_cost", 3, {}, {"owned.shelf_life": 1}),
        ("shortage.lost_sale_cost", 3, MACHINE, {"demand.slope": 9, "demand.clock": "calendar"}),
        ("economics.spoilage_cost", 1, {}, DECAY),
        ("economics.spoilage_cost", 1, {"owned.decay_rate": -0.1}, DECAY),
        ("economics.spoilage_cost", 1, {}, draw("owned.decay_rate")),
        ("economics.salvage_share", 0.5, COST | {"horizon": "cycle"}, {"horizon": 3}),
        ("economics.salvage_share", 0.5, COST | SCHEDULE, {"policy.safety_stock": 2}),
        ("economics.setup_learning", 0.5, {}, {"economics.learnable_setup_cost": 5}),
        ("economics.markup", 1.5, {}, COST),
        ("economics.inflation", 0.1, {"economics.setup_cost": 5}, PRICE),
        ("demand.order_size", 3, {}, POISSON),
        ("demand.ramp_until", 0.5, {}, {"demand.slope": 2}),
        ("demand.period", 0.5, {}, {"demand.pattern": (1, 2, 3)}),
        ("demand.price_slope", 0.5, COST, PRICE),
        ("lifetimes", "random", {}, DECAY),
        ("owned.issue", "lifo", RULE, {"owned.shelf_life": 1.2}),
        (
            "supply.opening_share",
            0.2,
            MACHINE | {"owned.holding_cost": 1},
            {"supply.opening_rate": 15},
        ),
        ("policy.order_ahead", 0.2, MACHINE, {"supply.lead_time": 0.5}),
        ("rented.holding_cost", 2, RULE | {"owned.capacity": 20}, {"opening_stock": 25}),
        ("lines.waste.per_unit_spoiled", 2, {}, DECAY),
        ("lines.delay.per_unit_waiting", 2, SHORT, BACKLOG),
    ],
)
def test_a_field_is_idle_until_it_has_what_it_needs(path, value, system, wakes):
    for fields, acts in ((system, False), (system | wakes, True)):
        scenario = shop(**fields | {path: value})
        change = largest_change(
            scenario, figures(scenario, 4), path, dict(stated_fields(scenario))[path]
        )
        assert (change > ROUNDING) == acts
        assert any(overlap(path, each) for each in idle(scenario)) != acts


def test_a_field_that_may_take_other_values_wakes_those_that_need_it():
    scenario = shop(economics__spoilage_cost=1)
    assert "economics.spoilage_cost" in idle(scenario)
    assert not idle(scenario, unsettled=["owned.decay_rate"])
