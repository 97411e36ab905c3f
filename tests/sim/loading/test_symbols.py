"""Files with parameters, decisions and formulas, before anything is simulated."""

import json
import math
import pickle

import pytest
from command import SAMPLES

from lotsim.errors import InfeasibleError, InputError
from lotsim.formulas import parse
from lotsim.loading.case import case_from_record, resolve
from lotsim.loading.catalog import BUILT_IN, GALLERY
from lotsim.loading.export import case_to_toml
from lotsim.scenario import Empirical, Exponential, Fixed, Normal, Uniform

SAMPLE = SAMPLES / "scenario-format-2.toml"
TEXT = SAMPLE.read_text(encoding="utf-8")
BARE = """format = 2
horizon = "fixed:1"
[parameters]
T = 0.4
[demand]
rate = 100
[policy]
kind = "cycle"
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "main.toml").write_text(text, encoding="utf-8")
        return resolve(tmp_path / "main.toml", **options)

    return read


def test_the_sample_reads():
    case = resolve(SAMPLE)
    scenario = case.scenario
    assert case.policy == {"xi": 40, "T": 0.7, "t1": 0.5, "p": 25}
    assert case.figures() == {"Q": pytest.approx(294)}
    assert case.constraints == ("emissions <= 7000", "lot >= 50")
    assert case.notes() == ["Costs are in euros."]
    assert case.parameters["h"] == scenario.owned.holding_cost == pytest.approx(2.8)
    assert scenario.demand.rate == parse("420 - 4*price")
    decay = [scenario.owned.decay_rate.evaluate({"age": age}) for age in (0.07, 0.09)]
    assert decay == pytest.approx([0, 0.35 * math.exp(-0.4)])
    assert case.model.published[0].policy["T"] == "0.70"


def test_a_greek_key_needs_no_quotes(read):
    assert read(TEXT.replace('"θ" =', "θ =")) == resolve(SAMPLE)


def test_every_field_follows_its_symbols_however_often_they_change():
    case = resolve(SAMPLE)
    for changes in [{"xi": 90}, {"c": 10}, {"T": 1}, {"xi": 40}, {"c": 14}, {"p": 30}]:
        case = case.with_values(changes)
        scenario, values = case.scenario, case.values
        assert scenario.lines["preservation"].per_time == values["xi"]
        assert scenario.owned.holding_cost == 0.2 * values["c"]
        assert (scenario.policy.length, scenario.economics.price) == (values["T"], values["p"])
        assert values["Q"] == 420 * values["T"]


def test_a_parameter_may_be_given_a_number_or_a_formula():
    assert resolve(SAMPLE, set={"h": 1, "c": 20}).scenario.owned.holding_cost == 1
    moving = resolve(SAMPLE, set={"h": "c/7 + age"})
    assert moving.scenario.owned.holding_cost == parse("2 + age")
    assert moving.parameters["h"] == "c/7 + age"
    assert resolve(SAMPLE, preset="dear").scenario.owned.holding_cost == 4


def test_a_built_in_model_takes_formulas_too():
    case = resolve("credit-epq", set={"owned.decay_rate": "theta*age", "lines.tax.per_order": "T"})
    assert case.scenario.owned.decay_rate == parse("0.1*age")
    assert case.with_values({"T": 2}).scenario.lines["tax"].per_order == 2
    follows = resolve("learning-epq", set={"C1": "0.2*p0"})
    assert follows.exact() == resolve("learning-epq", set={"C1": 2}).exact()
    with pytest.raises(InputError, match="no exact value with C1 set"):
        resolve("learning-epq", set={"C1": "1 + age"}).exact()


def test_a_symbol_hides_a_running_name():
    case = resolve("reorder-point", set={"demand.rate": "D - price + t"})
    assert case.scenario.demand.rate == parse("12.8 + t")


@pytest.mark.parametrize(
    ("spec", "law"),
    [
        ("c/100", Fixed(value=0.14)),
        ("fixed:T/7", Fixed(value=0.7 / 7)),
        ("exponential:mean=1/a", Exponential(mean=1 / 420)),
        ("uniform:low=min(L, 1),high=0.1 if c>=14 else 1", Uniform(low=0, high=0.1)),
        ("empirical:values=L/(c/100)", Empirical(values=(0, 0.14))),
        ({"kind": "normal", "mean": "c/100", "sd": 0.01}, Normal(mean=0.14, sd=0.01)),
    ],
)
def test_a_distributions_settings_are_formulas(spec, law):
    assert resolve(SAMPLE, set={"lead_time": spec}).scenario.supply.lead_time == law


def test_a_horizon_given_as_a_formula_follows_its_symbols():
    case = resolve(SAMPLE, horizon="fixed:4*T")
    assert case.with_values({"T": 2}).scenario.horizon == Fixed(value=8)


def test_bounds_follow_parameters_and_earlier_decisions():
    _, _, t1, p = resolve(SAMPLE, set={"c": 20}).space().variables
    assert t1.limits({"xi": 0, "T": 2}) == (0.2, 2)
    assert p.limits({"xi": 0, "T": 2, "t1": 1}) == (20, 40)


def test_a_start_follows_until_it_is_chosen(read):
    case = read(TEXT.replace("start = 0.5", 'start = "T/2"'), policy={"T": 3})
    assert case.policy["t1"] == 1.5
    assert case.with_values({"t1": 1}).with_values({"T": 2}).policy["t1"] == 1


def test_a_range_from_zero_is_searched_from_just_above(read):
    low, _ = read(TEXT.replace("low = 0.05", "low = 0")).space().variables[1].limits({"xi": 0})
    assert 0 < low < 1e-5


def test_without_decisions_the_policys_numbers_are_decided(read):
    line = '\n[lines.rent]\nper_time = "10/{}"'
    named = read(BARE + 'length = "T"\nstockout_at = "T/2"' + line.format("T"), policy={"T": 0.5})
    assert (named.policy, named.scenario.policy.stockout_at) == ({"T": 0.5}, 0.25)
    plain = read(BARE + "length = 0.1" + line.format("length"), policy={"length": 0.5})
    assert named.scenario.lines["rent"].per_time == plain.scenario.lines["rent"].per_time == 20
    assert "No field uses T" in plain.notes()[-1]
    assert read(BARE + 'length = "T/2"', set={"T": 1}).policy == {"length": 0.5}


def test_a_schedule_is_one_decision(read):
    text = BARE.replace('"cycle"', '"schedule"') + "times = [0, 0.5]"
    case = read(text, policy={"times": "0/0.4/0.75"})
    assert case.policy["times"] == case.scenario.policy.times == (0, 0.4, 0.75)
    assert case_from_record(json.loads(json.dumps(case.record()))) == case
    assert read(case_to_toml(case)).scenario == case.scenario


def test_a_list_is_not_read_as_a_fraction():
    assert resolve(SAMPLE, set={"demand.pattern": "1/2"}, horizon=9).scenario.demand.pattern == (
        1,
        2,
    )


def test_a_draw_reaches_rates_through_formulas_and_spares_the_policy(read):
    text = TEXT.replace("a = 420", 'a = { value = 420, uncertain = "normal:sd=a/10" }')
    [draw] = read(text.replace('length = "T"', 'length = "T*a/420"')).scenario.uncertain
    assert (draw.name, draw.distribution) == ("a", Normal(mean=420, sd=42))
    assert draw.fields == {"demand.rate": parse("a - 4*price")}
    assert read(text, set={"uncertain.a": "none"}).scenario.uncertain == ()


def test_notes_and_constraints_add_up_over_includes_and_pasted_fragments(read, tmp_path):
    fragment = 'format = 2\nnotes = ["Fitted."]\n[advertising]\ncount = 1\nexponent = 0\ncost = 1\n'
    (tmp_path / "part.toml").write_text(fragment)
    for case in (read('include = ["part.toml"]\n' + TEXT), read(TEXT + fragment)):
        assert case.notes() == ["Costs are in euros.", "Fitted."]


CHANGES = {"c": 15, "h": "0.1*c", "uncertain.c": "normal:sd=1", "shortage.backlog_cost": "c + wait"}


@pytest.mark.parametrize("options", [{}, {"set": CHANGES, "policy": {"p": 30}, "horizon": "9*T"}])
def test_a_case_survives_json_pickle_and_toml(read, options):
    case = resolve(SAMPLE, **options)
    copies = [
        case_from_record(json.loads(json.dumps(case.record()))),
        pickle.loads(pickle.dumps(case)),
        read(case_to_toml(case)),
    ]
    changes = {"c": 11, "T": 0.9}
    for copy in copies:
        assert copy.with_values(changes).scenario == case.with_values(changes).scenario
        assert (copy.constraints, copy.model.published) == (case.constraints, case.model.published)


@pytest.mark.parametrize("name", [*BUILT_IN, *GALLERY])
def test_a_shipped_model_is_written_in_its_own_symbols(read, name):
    case = resolve(name)
    copy = read(case_to_toml(case))
    assert copy.nominal.scenario == case.nominal.scenario
    assert copy.model.title
    assert case.model.defaults.items() <= copy.model.defaults.items()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("c = 14", 'c = "5*h"', "circle: h needs c, which needs h"),
        ("c = 14", 'c = "c"', "circle: c needs c"),
        ("c = 14", "c = [14]", "parameters.c.value = [14]: must be a finite number"),
        ("c = 14", "c = 14\nT = 1", "T is both a parameter and a decision"),
        ("c = 14", 'c = 14\n"2x" = 1', "parameters.2x: a name has letters"),
        ("c = 14", 'c = { meaning = "cost" }', "parameters.c: value is missing"),
        ("c = 14", "c = { valeu = 14 }", "Did you mean 'value'?"),
        ("0.2*c", "0.2*cc", "parameters.h: In '0.2*cc', at character 5: Unknown name 'cc'"),
        ("0.2*c", "c - 15", "h = -1: must be at least 0"),
        ("0.2*c", "1/(c - 14)", "owned.holding_cost: 'h' has no value: it needs 1/0"),
        ("0.2*c", "wait", "owned.holding_cost = 'h': it comes to depend on wait"),
        ("value = 0.35", "value = -1", "θ = -1: must be a number, at least 0"),
        ("4*price", "4 price", "demand.rate: In 'a - 4 price', at character 7: An operator is"),
        ("backlog_cost = 6", 'backlog_cost = "6 - c"', "backlog_cost = 6 - c = -8: must be at"),
        ("setup_cost = 150", 'spoilage_cost = "age"', "economics.spoilage_cost: In 'age'"),
        ('lead_time = "L"', 'lead_time = "LL"', "Did you mean 'L'?"),
        ("start = 0.7, ", "", "decisions.T.start is missing"),
        ("high = 3", 'high = "2*t1"', "decisions.T: Unknown earlier decision 't1'"),
        ("high = 600", 'high = "Q"', "decisions.xi: Unknown earlier decision 'T'"),
        ("0.1*T", "0.1*TT", "decisions.t1.low: In '0.1*TT'"),
        ("a = 420", "a = 90", "requires a > 4*p, and here a = 90, p = 25"),
        ('kind = "backlog"', 'kind = { by = "c" }', "Unknown parameter with choices 'c'"),
        ("c = 20 }", "c = 2026-01-01 }", "presets may hold only"),
        ("[[published]]", "[[publish]]", "Did you mean 'published'?"),
    ],
    ids=lambda text: text[:24],
)
def test_a_fault_in_a_file_is_named(read, old, new, message):
    assert old in TEXT
    with pytest.raises(InputError) as caught:
        _ = read(TEXT.replace(old, new)).scenario
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"c": "5*h"}, "circle"),
        ({"c": "2 a"}, "c = '2 a': must be a finite number, or a formula"),
        ({"θ": "c - 20"}, "θ = -6: must be a number, at least 0"),
        ({"policy.length": "2*c"}, "give a formula that uses T"),
        ({"demand.rate": "open(1)"}, "demand.rate: In 'open"),
    ],
)
def test_a_fault_in_a_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        resolve(SAMPLE, set=settings)


def test_a_search_can_skip_a_policy_where_a_formula_has_no_value():
    case = resolve(SAMPLE, set={"h": "1/xi"})
    with pytest.raises(InfeasibleError, match="has no value"):
        _ = case.with_values({"xi": 0}).scenario


def test_symbols_cannot_blow_a_formula_up(read):
    doubling = "".join(f's{i + 1} = "s{i}*s{i}"\n' for i in range(200))
    with pytest.raises(InputError, match="at most 1000"):
        read(TEXT.replace("c = 14\n", f'c = 14\ns0 = "age"\n{doubling}'))
