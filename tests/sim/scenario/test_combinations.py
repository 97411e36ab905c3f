"""Fields that exclude each other, and fields that run but may mislead."""

import re

import pytest
from running import shop

from lotsim.errors import InputError
from lotsim.loading.case import resolve
from lotsim.scenario import Fixed, parse_horizon

DRAWS = {"arrivals": "periodic", "per_period": "poisson:mean=5"}


def stages(*starts):
    return {"owned.decay_stages": [{"rate": 0.1, **start} for start in starts]}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"horizon": {"kind": "empirical", "values": [1, 2], "weights": [1]}},
            "one chance for each",
        ),
        ({"horizon": "normal:mean=1,5"}, "give each setting once"),
        ({"demand": DRAWS | {"per_period": "negative_binomial:mean=9,sd=3"}}, "of the mean (3)"),
        ({"demand.arrivals": "periodic"}, "per_period is missing"),
        ({"demand.rate": "2*wait"}, "wait"),
        ({"economics": {"price": 5, "markup": 2}}, "either price or markup"),
        ({"defects": {}}, "either screening_rate or rework_rate"),
        ({"defects": {"screening_rate": 99, "rework_cost": 1}}, "rework_cost with rework_rate"),
        (stages({}), "either start or start_share"),
        (stages({"start": 0}, {"start_share": 0.5}), "must all use start"),
        (stages({"start": 1}, {"start": 0}), "in order of their starts"),
        (stages({"start": 0}) | {"owned.decay_rate": 0.1}, "only one of decay_rate"),
        (
            {"payments": {"kind": "cash", "customer_credit": 1, "customer_delay": 1}},
            "either customer_credit or customer_delay",
        ),
        ({"policy": {"kind": "schedule", "times": [0, 2, 1]}}, "1 follows 2"),
        ({"policy": {"kind": "order_up_to", "reorder_below": 5, "up_to": 4}}, "up_to"),
    ],
)
def test_a_contradiction_is_refused_by_name(fields, message):
    with pytest.raises(InputError, match=re.escape(message)):
        shop(**fields)


@pytest.mark.parametrize(
    ("fields", "kind"),
    [
        ({"owned.shelf_life": 1, "shortage.kind": "lost"}, "plan_cut_by_expiry"),
        ({"policy.stockout_at": 0, "shortage.kind": "lost"}, "never_orders"),
        ({"horizon": "longrun:length=9", "economics.discount_rate": 0.1}, "long_run_undiscounted"),
        ({"demand": DRAWS | {"rate": 7}}, "unused_field"),
    ],
)
def test_a_scenario_that_may_mislead_has_a_note(fields, kind):
    assert [note.kind for note in resolve(shop(**fields)).notes()] == [kind]
    assert not resolve(shop()).notes()


def test_a_bare_number_in_quotes_is_a_fixed_horizon():
    assert parse_horizon("2.5") == Fixed(value=2.5)
