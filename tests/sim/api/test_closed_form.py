"""`[closed_form]` and `check`, on stock that decays, whose ledger is known in closed form."""

import math
import random

import pytest
from command import lotsim_command
from scipy.optimize import brentq, minimize_scalar

import lotsim
from lotsim.formulas import parse
from lotsim.formulas.precise import PreciseValues

SYSTEM = """format = 2
horizon = "cycle"
decisions.T = {{ start = 0.5, low = 0.05, high = 2 }}
demand.rate = "D"
parameters = {{ D = 900, theta = 0.5{terms} }}
owned = {{ holding_cost = 3, decay_rate = "theta" }}
economics = {{ unit_cost = 20, setup_cost = 150 }}
policy = {{ kind = "cycle", length = "T" }}
"""
TRUE, CUT = "3*D*(exp(theta*T) - theta*T - 1)/(theta^2*T)", "3*D*T/2"


def holding(T, theta=0.5):
    return 2700 * (math.expm1(theta * T) - theta * T) / (theta**2 * T)


def cost(T):
    return 150 / T + 18000 * math.expm1(T / 2) / (T / 2) + holding(T)


@pytest.fixture
def paper(tmp_path):
    def paper(terms="", top="", **form):
        lines = "".join(f'closed_form.{line} = "{text}"\n' for line, text in form.items())
        (tmp_path / "paper.toml").write_text(SYSTEM.format(terms=terms) + top + lines)
        return tmp_path / "paper.toml"

    return paper


def along(found, name):
    return [each for each in found.failures if each.name == name]


def test_the_true_form_passes_and_the_cut_series_fails(paper):
    ran = lotsim_command("check", paper(holding=TRUE), "--json")
    assert (ran.status, ran.json["passed"], ran.json["failures"]) == (0, True, [])
    assert ran.json["optimum"]["forgone"]["value"] == pytest.approx(0, abs=1e-4)
    ran = lotsim_command("check", paper(holding=CUT), "--json")
    assert (ran.status, ran.json["passed"]) == (1, False)
    assert {each["name"] for each in ran.json["failures"]} == {"T", "D", "theta"}


def test_the_edge_and_the_greatest_error_are_those_of_the_algebra(paper):
    found = lotsim.check(paper(holding=CUT), tolerance=0.05, spread=0)
    [failure] = found.failures
    # The tolerance has a floor of a thousandth of the largest line.
    edge = brentq(lambda T: holding(T) - 1350 * T - 0.05 * (holding(T) + cost(T) / 1000), 0.1, 2)
    assert (failure.low, failure.high) == (pytest.approx(edge, abs=1e-5), 2)
    assert failure.worst.difference == pytest.approx(2700 - holding(2))
    assert f"from T = {edge:.4g} up" in str(found)


@pytest.mark.parametrize("form", [{"cost": f"150/T + 18000 + {CUT}"}, {"production": "18000"}])
def test_the_forms_optimum_is_held_against_the_true_one(paper, form):
    def by_form(T):
        return 150 / T + 18000 + (1350 * T if "cost" in form else holding(T))

    found = lotsim.check(paper(**form), spread=0, points=2).optimum
    advised, best = (minimize_scalar(f, bounds=(0.05, 2)).x for f in (by_form, cost))
    assert found.policy["T"] == pytest.approx(advised, rel=1e-3)
    assert found.best_policy["T"] == pytest.approx(best, rel=1e-3)
    assert found.claimed_profit == pytest.approx(-by_form(advised))
    assert found.forgone.value == pytest.approx(cost(advised) - cost(best), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("test", ["0.701 < T < 0.703", "abs(T - 0.702) < 0.001"])
def test_a_narrow_wrong_piece_is_found(paper, test):
    found = lotsim.check(paper(holding=f"0 if {test} else {TRUE}"), spread=0)
    assert all(each.agrees for each in found.findings)
    assert found.differing_lines == ("holding",)
    assert "from T = 0.701 to 0.703" in str(found)


def test_a_function_gets_its_edge_and_its_optimum_too(paper):
    found = lotsim.check(paper(), lambda T: {"holding": holding(T) if T < 1.25 else math.nan})
    [failure] = found.failures
    assert (failure.low, failure.has_value) == (pytest.approx(1.25, abs=1e-4), False)
    assert found.optimum.forgone.value == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("gap", [0, 1e-17])
def test_a_right_function_passes_though_the_scan_meets_its_singular_point(paper, gap):
    def function(T, theta):
        x = theta - 0.55 + gap
        return {"holding": holding(T, theta) * (math.exp(x) - 1) / math.expm1(x)}

    found = lotsim.check(paper(), function)
    assert found.passed
    assert [note.kind for note in found.notes] == ["formula_singular"]


def test_a_function_that_raises_at_one_of_the_points_is_an_error(paper):
    with pytest.raises(lotsim.InputError, match="ZeroDivisionError"):
        lotsim.check(paper(), lambda T: {"holding": holding(T) + 0 / (T < 1)})


def test_noise_in_a_function_does_not_pass_for_rounding(paper):
    def noisy(bias, noise):
        return lambda T: {"holding": holding(T) * random.Random(T).gauss(1 + bias, noise)}

    assert not lotsim.check(paper(), noisy(0.2, 0.05), points=1).passed
    found = lotsim.check(paper(), noisy(0, 1e-4), points=1)
    assert (found.passed, found.notes[0].kind) == (True, "formula_rounding")


def test_a_total_that_lacks_one_line_is_told_which(paper):
    found = lotsim.check(paper(cost=f"150/T + {TRUE}"), points=1)
    [note] = found.notes
    assert "production line" in note
    assert "economics.count_purchases" in note
    assert not lotsim.check(paper(cost=f"151/T + {TRUE}"), points=1).notes


def test_a_parameter_that_does_not_bear_on_a_line_is_not_listed(paper):
    found = lotsim.check(paper(peak_backlog="1"), points=2)
    assert [each.name for each in found.failures] == ["T"]


@pytest.mark.slow
def test_points_without_a_value_are_reported(paper):
    found = lotsim.check(paper(holding=TRUE), bounds={"theta": (0, 1)}, spread=0, points=2)
    assert (found.passed, found.failures) == (True, ())
    assert "has no value at theta = 0." in found.notes[0]
    assert not lotsim.check(paper(holding=TRUE), set={"theta": 0}, points=1).passed
    found = lotsim.check(paper(holding=f"{TRUE} + 0*exp(500*T)"), spread=0, points=2)
    assert found.failures[0].low == pytest.approx(1.42, abs=0.005)
    assert "has no value" in str(found)


@pytest.mark.slow
def test_cancellation_is_no_failure_and_hides_no_error(paper):
    terms = ', x = "theta*T", g = "(exp(x) - x - 1)/x^2"'
    found = lotsim.check(paper(terms, holding="3*D*T*g"), set={"theta": 1e-9}, points=3)
    assert (found.passed, found.notes, set(found.varied)) == (True, (), {"D", "theta", "T"})

    def function(T, theta):
        return {"holding": 2700 * (math.exp(theta * T) - theta * T - 1) / (theta**2 * T)}

    assert lotsim.check(paper(), function, set={"theta": 1e-5}).passed
    wrong = lambda T, theta: {"holding": 1.01 * function(T, theta)["holding"]}  # noqa: E731
    assert not lotsim.check(paper(), wrong, set={"theta": 1e-5}, points=1).passed


@pytest.mark.parametrize(
    "text",
    [
        "sin(x) + cos(x) - sin(9*x)*abs(-x)^x + sqrt(x)*log(x) + 0^0",
        "min(x, 1) + max(x, 1) + floor(10*x) + ceil(x) + (x >= 0.3) + (x and 0) + (0 or x)",
        "1/0 if x > 1 else (-x)^2",
        *("log(x - x)", "(-x)^x", "sqrt(-x)", "(x - x)/(x - x)", "1/exp(1e4*x)"),
    ],
)
def test_long_arithmetic_agrees_with_floats(text):
    expected = parse(text).evaluate({"x": 0.3})
    assert PreciseValues({"x": 0.3}).of(parse(text)) == pytest.approx(expected, nan_ok=True)


def test_it_survives_includes_exports_and_saved_results(paper, tmp_path):
    form = 'format = 2\nparameters.half = "D/2"\n[closed_form]\nlot = "2*half*T"\nsetup = 300\n'
    (tmp_path / "form.toml").write_text(form)
    path = paper(top='include = ["form.toml"]\n', holding=CUT)
    lotsim_command("show", path, "--toml", "--out", tmp_path / "again.toml")
    result = lotsim.simulate(tmp_path / "again.toml")
    assert "unused_symbols" not in [note.kind for note in result.notes]
    [saved] = result.save(tmp_path / "saved.json")
    stated = {each.line: each.formula for each in lotsim.check(saved, points=1).findings}
    assert stated == {"holding": 675, "lot": 450, "setup": 300}


@pytest.mark.parametrize(
    ("terms", "form", "cause"),
    [
        ("", {"holdng": "1"}, "Did you mean 'holding'"),
        ("", {"holding": "thet*T"}, "closed_form.holding: .*Did you mean 'theta'"),
        ("", {"holding": "cost", "cost": "holding"}, "form a circle"),
        (', a = "2*age"', {"holding": "a"}, "age, which changes as the system runs"),
        ("", {}, r"a \[closed_form\] in the file"),
    ],
)
def test_a_slip_is_named(paper, terms, form, cause):
    with pytest.raises(lotsim.InputError, match=cause):
        lotsim.check(paper(terms, **form))
