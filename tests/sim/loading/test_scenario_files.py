import json
import pickle
from dataclasses import replace
from pathlib import Path

import pytest
from references import OPTIMA

from lotsim.errors import InfeasibleError, InputError, NoExactValue
from lotsim.estimation.run import estimate
from lotsim.loading.case import resolve
from lotsim.loading.catalog import BUILT_IN
from lotsim.loading.export import case_to_toml
from lotsim.scenario import Normal

ROOT = Path(__file__).parents[3]
SAMPLE = ROOT / "tests" / "samples" / "scenario-format-1.toml"
EXAMPLES = sorted((ROOT / "docs" / "examples").glob("*.toml"))
STARTS = [(name, preset) for name, model in BUILT_IN.items() for preset in (None, *model.presets)]
NOISE = {
    "arrivals": "poisson",
    "order_size": "empirical:values=1/2,weights=3/1",
    "lifetimes": "random",
    "lead_time": "uniform:low=0,high=0.01",
    "yield": "beta:a=90,b=1",
    "uncertain.demand.rate": "lognormal:sd=1",
}


@pytest.fixture
def through_a_file(tmp_path):
    def through_a_file(case):
        path = tmp_path / "case.toml"
        path.write_text(case_to_toml(case), encoding="utf-8")
        return resolve(str(path))

    return through_a_file


@pytest.mark.parametrize(("name", "preset"), [*STARTS, *((path, None) for path in EXAMPLES)])
@pytest.mark.parametrize("options", [{}, {"set": NOISE, "horizon": "normal:mean=5,sd=0.4"}])
def test_a_case_written_and_read_back_is_the_same_scenario(through_a_file, name, preset, options):
    case = resolve(name, preset=preset, **options)
    again = through_a_file(case)
    assert again.scenario == case.scenario
    assert (again.name, again.model.time_unit) == (case.name, case.model.time_unit)
    space = again.space()
    assert again.with_values(space.point_at([0.5] * len(space.names))).scenario != case.scenario


@pytest.mark.parametrize(("name", "preset"), [*STARTS, *((path, None) for path in EXAMPLES)])
def test_a_case_written_and_read_back_gives_the_same_results(through_a_file, name, preset):
    case = resolve(name, preset=preset)
    assert estimate(through_a_file(case).scenario, reps=64) == estimate(case.scenario, reps=64)


@pytest.mark.parametrize("optimum", OPTIMA, ids=lambda optimum: optimum.name)
def test_a_written_space_holds_the_optimum(through_a_file, optimum):
    case = resolve(
        optimum.model, set=optimum.overrides, policy=optimum.policy, horizon=optimum.horizon
    )
    again = through_a_file(case)
    best = again.policy
    for variable in again.space().variables:
        low, high = variable.limits(best)
        assert low * (1 - 1e-5) <= best[variable.name] <= high * (1 + 1e-5)


def test_a_written_file_says_what_it_cannot_express():
    assert "no formula can state" in case_to_toml(resolve("part-payment-epq"))
    assert "no formula can state" not in case_to_toml(resolve("two-warehouse", set={"a": 150}))


def test_any_name_survives_writing(through_a_file):
    name = '<script>"\\ =SUM(A1)\n[bold] \x7f \u00e9 \U0001f35e'
    assert through_a_file(resolve(replace(BUILT_IN["credit-epq"], name=name))).name == name


def test_a_file_takes_fields_and_its_own_decisions():
    case = resolve(SAMPLE, set={"owned.holding_cost": "2", "yield": 0.9}, policy={"price": "9"})
    assert case.policy == {"price": 9, "T": 4, "t0": 3}
    assert (case.scenario.economics.price, case.scenario.owned.holding_cost) == (9, 2)
    parameters = json.loads(json.dumps(case.parameters))
    assert (parameters["owned.holding_cost"], parameters["economics.unit_cost"]) == (2, 3)
    assert resolve(SAMPLE, set=parameters, policy=case.policy, horizon=str(case.horizon)) == case
    assert pickle.loads(pickle.dumps(case)) == case
    with pytest.raises(InputError, match="Use --policy price=VALUE"):
        resolve(SAMPLE, set={"economics.price": 9})
    with pytest.raises(InfeasibleError, match="stockout_at"):
        resolve(SAMPLE, policy={"t0": 5})
    with pytest.raises(NoExactValue):
        case.exact()


def test_a_named_bound_holds_in_every_search():
    price, _, stockout = resolve(SAMPLE).space({"t0": (1, 99)}).variables
    assert price.integer
    assert stockout.limits({"price": 8, "T": 5}) == (1, 5)


def test_a_bound_must_be_a_value_that_the_field_can_take(tmp_path):
    path = tmp_path / "zero.toml"
    path.write_text(SAMPLE.read_text().replace("low = 1, high = 10", "low = 0, high = 10"))
    with pytest.raises(InputError, match=r"decisions\.T\.low = 0: must be a number, above 0"):
        resolve(path)


def test_setting_a_drawn_field_changes_the_plan_and_says_so():
    assert "changes only the plan" in resolve(SAMPLE, set={"demand.rate": 50}).notes()[0]
    case = resolve(SAMPLE, set={"demand.rate": 50, "uncertain.demand.rate": "normal:sd=4"})
    assert [draw.distribution for draw in case.scenario.uncertain] == [Normal(mean=50, sd=4)]
    assert case.notes() == []


@pytest.mark.parametrize(
    ("name", "decisions"),
    [
        ("staged-decay-eoq", ("length", "stockout_at")),
        ("reorder-point", ("reorder_at", "quantity")),
        ("periodic-review", ("reorder_below", "up_to")),
    ],
)
def test_a_bare_scenario_decides_its_policys_numbers(name, decisions):
    scenario = resolve(name).scenario.with_fields({"economics.salvage_share": 0})
    case = resolve(scenario)
    assert (case.scenario, case.space().names, case.notes()) == (scenario, decisions, [])
