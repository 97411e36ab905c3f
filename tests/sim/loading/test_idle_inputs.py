"""Notes on idle inputs speak of what the user stated, under the user's names."""

import pytest

import lotsim
from lotsim.loading.case import resolve
from lotsim.loading.catalog import BUILT_IN, GALLERY
from lotsim.loading.idle_inputs import idle_notes
from lotsim.loading.reader import model_from_document
from lotsim.notes import Weight
from tests.support.running import shop

NO_SPOILAGE = "no effect: nothing decays or expires."


def notes(model, **options):
    return idle_notes(resolve(model, **options))


def file(**tables):
    plain = {"format": 2, "horizon": "cycle", "demand": {"rate": 10}}
    return model_from_document(plain | {"policy": {"kind": "cycle", "length": 2}} | tables)


@pytest.mark.parametrize("name", [*BUILT_IN, *GALLERY])
def test_a_shipped_model_has_none_in_any_of_its_modes(name):
    case = resolve(name)
    modes = [{}, {"horizon": 3}, *({"preset": preset} for preset in case.model.presets)]
    modes += [{"set": {"arrivals": word}} for word in ("fluid", "poisson")]
    assert [note for mode in modes for note in notes(name, **mode)] == []


def test_a_parameter_of_a_shipped_model_is_named_only_if_the_user_set_it():
    assert notes("staged-decay-eoq", set={"R": 0, "theta": 0, "Ie": 0, "M": 0}) == []
    assert notes("staged-decay-eoq", set={"salvage_fraction": 0.2}, horizon=3) == []
    (note,) = notes("staged-decay-eoq", set={"salvage_fraction": 0.2})
    assert note == (
        "salvage_fraction (economics.salvage_share) has no effect: under this horizon business "
        "never ends."
    )
    assert (note.kind, note.weight) == ("unused_field", Weight.CAUTION)


@pytest.mark.parametrize(
    ("model", "settings", "name"),
    [
        ("learning-epq", {"order_size": 3}, "order_size (demand.order_size)"),
        ("learning-epq", {"lifetimes": "random"}, "lifetimes"),
        ("learning-epq", {"shortage.backlog_cost": 3}, "shortage.backlog_cost"),
        ("learning-epq", {"C3p": 0, "beta": 0.2}, "beta (economics.setup_learning)"),
        ("learning-epq", {"C3p": 0, "uncertain.beta": "exponential"}, "beta"),
        ("credit-epq", {"R": 0, "interest_timing": "sale", "M": 0, "Ie": 0.2}, "Ie"),
        ("staged-decay-eoq", {"Ie": 0, "interest_weight": "remaining"}, "interest_weight"),
        ("joint-orders", {"economics.spoilage_cost": 1}, "economics.spoilage_cost"),
        ("fuzzy-costs", {"economics.spoilage_cost": 1}, "economics.spoilage_cost"),
    ],
)
def test_a_setting_is_named_as_it_was_given(model, settings, name):
    (note,) = notes(model, set=settings)
    assert note.startswith(f"{name} ")


def test_fields_with_one_cause_share_a_sentence():
    scenario = shop(economics__spoilage_cost=1, lines={"waste": {"per_unit_spoiled": 2}})
    assert notes(scenario) == [
        f"economics.spoilage_cost and lines.waste.per_unit_spoiled have {NO_SPOILAGE}"
    ]


def test_a_parameter_that_acts_elsewhere_is_not_blamed():
    tables = {"parameters": {"c": 4, "s": "c/2"}, "economics": {"spoilage_cost": "s"}}
    assert notes(file(**tables)) == [
        f"c (economics.spoilage_cost) and s (economics.spoilage_cost) have {NO_SPOILAGE}"
    ]
    assert notes(file(**tables, owned={"holding_cost": "c"})) == [
        f"s (economics.spoilage_cost) has {NO_SPOILAGE}"
    ]
    assert notes(file(**tables, constraints=["s <= 3"])) == [
        f"economics.spoilage_cost has {NO_SPOILAGE}"
    ]


def test_a_decision_whose_field_is_idle_is_not_worth_a_search():
    decisions = {"x": {"field": "economics.spoilage_cost", "low": 0, "high": 1}}
    assert notes(file(decisions=decisions)) == [
        f"x (economics.spoilage_cost) has {NO_SPOILAGE} A search over x is meaningless."
    ]


def test_a_field_that_other_policies_use_gets_only_a_remark():
    rule = {"kind": "reorder_point", "reorder_at": 4, "quantity": 10}
    scenario = shop(policy=rule, owned__capacity=20, rented__holding_cost=2)
    (note,) = notes(scenario)
    assert note == "At this policy, rented has no effect: stock never fills the owned store."
    assert (note.kind, note.weight) == ("unused_at_policy", Weight.REMARK)
    assert notes(scenario, policy={"quantity": 30}) == []


def test_a_field_may_act_through_another_item_a_fuzzy_number_a_draw_or_a_process():
    def discards(env, site):
        yield env.timeout(1)
        site.discard(1)

    tables = {"owned": {"decay_rate": "theta"}, "economics": {"spoilage_cost": 1}}
    plain = file(**tables, parameters={"theta": 0})
    assert len(notes(plain)) == 1
    assert notes(plain, set={"fuzzy.theta": "0/0/0.2"}) == []
    assert notes(plain, set={"uncertain.theta": "uniform:low=0,high=1"}) == []
    assert notes(plain, processes=discards) == []
    items = [{"item": "salt", "theta": 0}, {"item": "milk", "theta": 0.3}]
    assert notes(file(**tables, items=items)) == []


@pytest.mark.parametrize("model", ["learning-epq", "joint-orders", "fuzzy-costs"])
def test_a_result_has_the_note_once(model):
    result = lotsim.simulate(model, set={"economics.spoilage_cost": 1}, reps=64)
    found = [note for note in result.notes if "no effect" in note]
    assert found == [f"economics.spoilage_cost has {NO_SPOILAGE}"]
