"""What is refused before a run, and what stops one."""

import ast
import inspect
import re
from pathlib import Path

import pytest
from running import both_engines, once, rows, shop

from lotsim.engine import Simulator
from lotsim.errors import InfeasibleError, InputError
from lotsim.figures import plan_figures
from lotsim.kernel import faults, packing
from lotsim.kernel.codes import Fault
from lotsim.scenario import refusals
from lotsim.scenario.workload import EVENT_LIMIT

RULES = (Path(__file__).parents[3] / "docs/reference/rules.md").read_text(encoding="utf-8")
POISSON = {"demand__arrivals": "poisson"}
REORDER = {"kind": "reorder_point", "reorder_at": 5, "quantity": 10}
BASE_STOCK = {"kind": "order_up_to", "reorder_below": 5, "up_to": 5}
BY_SHARE = {"capacity": 5, "decay_stages": [{"start_share": 0.5, "rate": 1}]}
BY_RATE = {"kind": "credit", "period": 1, "deposit": "rate_times_age"}
UNTIL_COVERED = {"kind": "credit_until_covered", "period": 1, "customer_credit": 3}
SCHEDULE = {"kind": "schedule", "times": [0, 3]}
BY_LOT = {"unit_cost": "5 if lot > 10 else 6", "markup": 2}
LOT = {"policy__length": None, "policy__lot": 20}

REFUSED = [
    ("A late first cycle needs a later horizon", {"policy__first_start": 4}),
    ("A late first cycle needs a later horizon", {"policy__first_start": 1, "horizon": "cycle"}),
    (
        "A schedule's stock must run out by the horizon",
        {"policy": SCHEDULE | {"stockouts": [1, 5]}},
    ),
    ("A yield that is a rate needs a machine", {"supply__good_share": "1 - age/9"}),
    (
        "A closing order needs a yield above zero at age 0",
        {"supply": {"rate": 40, "good_share": "min(9*age, 1)"}, "shortage__at_horizon": "serve"},
    ),
    ("rented_stock needs a rented store", {"demand__rate": "10 + rented_stock"}),
    ("A run time needs a machine", {"policy__length": None, "policy__run_time": 1}),
    ("The lot does not settle the cycle's length", {**LOT, "policy__stockout_at": 1}),
    ("No one length follows from a lot or a run time", {**LOT, "demand__rate": "10 + t"}),
    ("No one length follows from a lot or a run time", {**LOT, "demand__pattern": [1, 2]}),
    (
        "A rule on inventory position has no planned cycles",
        {"policy": REORDER, "lines": {"room": {"per_time": "peak_stock"}}},
    ),
    ("A cycle must have a length above zero", {"policy__length": "cycle - 1"}),
    ("A schedule needs a fixed horizon", {"policy": SCHEDULE, "horizon": "exponential:4"}),
    ("A schedule's cycles must start before the horizon", {"policy": SCHEDULE, "horizon": 3}),
    ("The mean demand in a period must be above zero", {"demand": {"per_period": 0}}),
    (
        "Willingness to wait is stated twice",
        {"shortage": {"kind": "backlog", "impatience": 1, "waiting_share": 0.5}},
    ),
    ("An opening backlog needs customers who wait and an empty store", {"opening_backlog": 1}),
    ("Defects need a yield", {"defects__screening_rate": 50}),
    (
        "Screening is for whole orders and rework for a machine",
        {"defects__rework_rate": 50, "supply__good_share": 0.9},
    ),
    (
        "Screening must keep up with demand",
        {"defects__screening_rate": 11, "supply__good_share": 0.9},
    ),
    ("A shelf life needs whole orders", {"owned__shelf_life": 1, "supply__rate": 20}),
    ("Stock that grows has no random lifetimes", {"owned__decay_rate": -1, "lifetimes": "random"}),
    ("A line needs a name of its own", {"lines": {"holding": {"per_time": 1}}}),
    ("The plan runs in a circle", {"economics": BY_LOT, "demand__rate": "30 - price"}),
    ("A demand trend is exponential or polynomial", {"demand__growth": 1, "demand__slope": 1}),
    ("Price-elastic demand needs a price above zero", {"demand__price_elasticity": 1}),
    ("The mean order size must be above zero", {"demand__order_size": 0}),
    ("Impatience needs a backlog", {"shortage__impatience": 1}),
    ("A yield must lie between 0 and 1", {"supply__good_share": "exponential:0.5"}),
    ("Breakdowns need both time_to_failure and repair_time", {"supply__repair_time": 1}),
    (
        "The machine must run between breakdowns",
        {"supply": {"rate": 20, "time_to_failure": 0, "repair_time": 1}},
    ),
    ("An opening rate needs a machine", {"supply__opening_rate": 20}),
    ("The production rate must exceed demand", {"supply": {"rate": 20, "good_share": 0.5}}),
    ("Runs are too short to time", {"supply__rate": 1e12}),
    ("A rented store needs an owned one that can fill", {"rented": {}}),
    ("Stock must fit the warehouses", {"owned__capacity": 14, "policy": REORDER}),
    (
        "A rate_times_age deposit holds no dated receipts",
        {"payments": BY_RATE | {"customer_credit": 1}},
    ),
    ("Customers' credit must end within the cycle", {"payments": UNTIL_COVERED}),
    ("A run must start within its cycle", {"supply": {"rate": 20, "lead_time": 2}}),
    (
        "No last cycle is known in advance",
        {"horizon": "exponential:5", "shortage": {"kind": "backlog", "at_horizon": "avoid"}},
    ),
    (
        "rented_until plans no stock-out",
        {"owned__capacity": 5, "rented": {}, "policy__rented_until": 1, "dispatch": "owned_first"},
    ),
    ("rented_until needs a rented store and whole orders", {"policy__rented_until": 1}),
    (
        "Decay stages by share need a planned stock-out",
        {"owned": BY_SHARE, "rented": {}, "policy__rented_until": 1},
    ),
    ("A rule on inventory position has no planned cycles", {"policy": REORDER, "supply__rate": 20}),
    ("Orders would never stop", {"policy": BASE_STOCK}),
    ("Orders would never stop", {"policy": BASE_STOCK, **POISSON, "supply__good_share": 0.9}),
    (
        "There is no steady state to value per unit time",
        {"horizon": "cycle", "economics__inflation": 0.1},
    ),
    ("The expectation diverges", {"horizon": "exponential:10", "demand__rate": "exp(t/8)"}),
    (
        "The expectation diverges",
        {"horizon": "exponential:10", "economics__setup_cost": "1.3^cycle"},
    ),
    ("The expectation diverges", {"horizon": "exponential:10", "economics__discount_rate": -0.1}),
    (
        "The expectation diverges",
        {"horizon": "lognormal:mean=5,sd=1", "economics__inflation": 0.01},
    ),
    (
        "The expectation diverges",
        {"horizon": "exponential:10", "demand__growth": 0.2, "demand__clock": "calendar"},
    ),
]
STOPPED = {
    Fault.TOO_MANY_ORDERS: {"policy__length": 0.001, "supply__lead_time": 3},
    Fault.TOO_MANY_ACCOUNTS: {"policy__length": 0.001, "payments": {"kind": "credit", "period": 3}},
    Fault.DEMAND_OUTRUNS_MACHINE: {"demand__slope": 6, "supply__rate": 20},
    Fault.OVER_CAPACITY: {"owned__capacity": 19},
    Fault.NO_FINITE_LOT: {"owned__decay_rate": 500},
    Fault.NO_VALUE: {"demand__rate": "10*sqrt(1 - age)"},
    Fault.CHATTER: {"supply__rate": "100 if stock < 2 else 1"},
    Fault.TOO_MANY_RECEIVABLES: {
        "demand": {"rate": 1e5, "arrivals": "poisson"},
        "economics__price": 1,
        "payments__customer_delay": 1,
    },
    Fault.TOO_MANY_BATCHES: {
        "policy": {"kind": "reorder_point", "reorder_at": 20, "quantity": 0.01},
        "owned__shelf_life": 9,
    },
    Fault.TOO_MANY_LOTS: {
        "policy": {"kind": "reorder_point", "reorder_at": 20, "quantity": 0.001},
        "payments": {"kind": "credit", "period": 0},
    },
    Fault.UNITS_LOST: {"opening_stock": 1e15, "demand__rate": 10.1},
    Fault.OVERFLOW: {"economics": {"unit_cost": 1, "inflation": 400}},
}


def reason(message):
    return re.split(r"[:.,]", message)[0]


@pytest.mark.parametrize(("expected", "fields"), REFUSED)
def test_a_combination_without_meaning_is_refused(expected, fields):
    with pytest.raises(InputError, match=expected):
        shop(**fields)


@pytest.mark.parametrize("rate", ["10 + t^3", "10 + 9*sin(t)", "10*exp(-t)", "exp(min(t, 9))"])
def test_growth_that_is_not_exponential_does_not_diverge(rate):
    assert refusals.growth_over_tail(shop(horizon="lognormal:mean=5,sd=1", demand__rate=rate)) == 0


def test_every_refusal_is_tested_and_every_reason_documented():
    yields = [n for n in ast.walk(ast.parse(inspect.getsource(refusals))) if type(n) is ast.Yield]
    texts = [getattr(node.value, "values", [node.value])[0].value for node in yields]
    assert set(map(reason, texts)) == {expected for expected, _ in REFUSED}
    assert set(faults._MESSAGES) == set(Fault) - {Fault.NONE}
    for text in [*texts, *faults._MESSAGES.values()]:
        assert f"| {reason(text)} |" in RULES


@both_engines
@pytest.mark.parametrize("fault", STOPPED, ids=lambda fault: fault.name)
def test_a_fault_stops_the_run(fault, engine):
    with pytest.raises(InfeasibleError, match=reason(faults._MESSAGES[fault])):
        once(shop(**STOPPED[fault]), engine)


@pytest.mark.parametrize("horizon", [1e-5, 1e-9, "exponential:1e-9"])
@pytest.mark.parametrize(
    "fields",
    [
        {"supply__rate": 30, "payments": {"kind": "credit", "period": 1, "earn_rate": 0.1}},
        {"owned__decay_rate": "0.1*age"},
        {"supply__rate": 30, "demand__slope": 2, "shortage__kind": "backlog"}
        | {"policy__stockout_at": 1.5},
    ],
)
def test_a_horizon_far_shorter_than_a_cycle_has_the_same_plan(fields, horizon):
    scenario = shop(**fields, horizon=horizon)
    assert plan_figures(scenario) == pytest.approx(plan_figures(shop(**fields)), rel=1e-8)
    found = once(scenario)
    assert found["sold"] == pytest.approx(10 * found["horizon"], rel=1e-4)


def test_planning_a_closing_run_cannot_go_on_for_ever():
    shortage = {"kind": "backlog", "impatience": 1, "impatience_shape": "exponential"}
    scenario = shop(supply__rate=20, shortage=shortage, policy__length=1e15, policy__stockout_at=1)
    with pytest.raises(InfeasibleError, match="customers give up"):
        once(scenario)


@pytest.mark.parametrize(
    "fields",
    [
        {"policy__length": 1e-9},
        {**POISSON, "demand__order_size": 1e-9},
        {**POISSON, "demand__growth": 8, "demand__clock": "calendar"},
        {**POISSON, "demand__stock_effect": 12},
        {"policy": REORDER, "demand__slope": 1e12, "demand__clock": "calendar"},
        {"lifetimes": "random", "owned__weibull": {"scale": 6, "shape": 2}},
    ],
)
def test_an_absurd_number_of_events_is_refused_before_any_is_run(fields):
    with pytest.raises(InfeasibleError, match=f"the limit is {EVENT_LIMIT:,}"):
        Simulator(shop(**fields))
    assert f"{EVENT_LIMIT:,}" in RULES


def test_an_absurd_job_is_refused():
    with pytest.raises(InputError, match="Ask for fewer"):
        Simulator(shop(**POISSON)).check_size(10**12)


@pytest.mark.parametrize(("real_rate", "limit"), [(1e15, EVENT_LIMIT), (1e6, 300_000)])
def test_events_that_nobody_foresaw_stop_the_run(real_rate, limit, monkeypatch):
    monkeypatch.setattr(packing, "EVENT_LIMIT", limit)
    uncertain = [{"distribution": real_rate, "fields": {"demand.rate": 1}}]
    with pytest.raises(InfeasibleError, match="too many events to finish"):
        once(shop(**POISSON, uncertain=uncertain))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ([{"policy.length": 1}], "policy.length cannot be uncertain"),
        ([{"demand.arrivals": 1}], "demand.arrivals cannot be uncertain"),
        ([{"demand.rat": 1}], "Did you mean 'rate'"),
        ([{"owned.holding_cost": -1}], "cannot be negative"),
        ([{"demand.rate": 1}, {"demand.rate": 2}], "two quantities set the same field"),
    ],
)
def test_what_cannot_be_uncertain(fields, message):
    uncertain = [{"distribution": "exponential:1", "fields": each} for each in fields]
    with pytest.raises(InputError, match=message):
        Simulator(shop(uncertain=uncertain))


def test_an_empirical_distribution_inside_a_run_has_a_limit():
    with pytest.raises(InputError, match="the limit is 256"):
        Simulator(shop(supply__lead_time={"kind": "empirical", "values": list(range(257))}))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"demand.rate": " + ".join(f"(t > {n})" for n in range(49))}, "more than 48 tests"),
        ({"lines": {f"fee{n}": {"per_time": 1} for n in range(17)}}, "may have 16 lines"),
    ],
)
def test_what_does_not_fit_in_the_kernel_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Simulator(shop(**fields))


def test_a_draw_that_makes_a_cost_negative_is_refused():
    draw = {"name": "x", "distribution": "uniform:low=1,high=2"}
    with pytest.raises(InfeasibleError, match=r"out of its range: economics\.setup_cost is -"):
        rows(shop(uncertain=[draw | {"fields": {"economics.setup_cost": "1 - x"}}]))
