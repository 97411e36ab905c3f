"""A running name in a field that cannot use it."""

import pytest

from lotsim.errors import InputError
from lotsim.formulas import parse
from lotsim.loading.case import resolve
from lotsim.loading.reader import model_from_document
from lotsim.scenario import Economics, Scenario, Supply
from lotsim.scenario.rates import running_names
from lotsim.scenario.running import RUNNING_NAMES
from lotsim.scenario.schema import dotted_fields

FIXED = "This field is fixed, so it cannot use lot"
LIMITED = "cannot use lot. It may change only with: t, age, cycle, stock"


def case(**parts):
    plain = {"format": 2, "horizon": 5, "demand": {"rate": 10}, "decisions": {"T": 1}}
    return resolve(
        model_from_document(plain | {"policy": {"kind": "cycle", "length": "T"}} | parts)
    )


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: case(economics={"spoilage_cost": "2*lot"}), f"spoilage_cost.*{FIXED}"),
        (lambda: case(owned={"decay_rate": "0.1*lot"}), f"decay_rate.*{LIMITED}"),
        (lambda: case(supply={"lead_time": "lot"}), f"lead_time.*{FIXED}"),
        (lambda: case(horizon="normal:mean=lot,sd=1"), f"horizon.mean.*{FIXED}"),
        (lambda: case(parameters={"w": "lot"}, owned={"capacity": "w"}), f"capacity.*{FIXED}"),
        (lambda: case(decisions={"T": {"start": 1, "high": "2*t"}}), "fixed.*Did you mean 'T'"),
        (lambda: case(requires=[{"test": "lot > 1"}]), FIXED),
        (lambda: resolve("credit-epq", set={"yield": "1 - 1/lot"}), "only with: t, age, cycle"),
        (lambda: resolve("credit-epq", set={"R": "1/lot"}).scenario, FIXED),
        (lambda: Economics(spoilage_cost="2*lot"), FIXED),
        (lambda: Economics(price="lot"), LIMITED),
        (lambda: Economics(price=parse("lot")), LIMITED),
        (lambda: Supply(lead_time="lot/10"), FIXED),
        (lambda: case(economics={"spoilage_cost": "2*lots"}), "Unknown name 'lots'"),
        (lambda: case(shortage={"kind": "wait"}), "Unknown (kind|value) 'wait'"),
    ],
)
def test_the_error_says_what_the_field_may_use(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_the_list_of_running_names_is_that_of_the_fields():
    used = {name for path in dotted_fields(Scenario) for name in running_names(path)}
    assert used == set(RUNNING_NAMES)
