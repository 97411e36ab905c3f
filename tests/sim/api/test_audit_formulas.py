"""Published figures as formulas, their digits, and the closed form as their explanation."""

import math

import pytest

import lotsim

SYSTEM = """format = 2
horizon = "cycle"
decisions.T = { start = 0.5, low = 0.05, high = 2 }
demand.rate = 900
owned.holding_cost = 3
economics = { unit_cost = 20, setup_cost = 150 }
policy = { kind = "cycle", length = "T" }
"""
BACKLOG = """shortage = { kind = "backlog", backlog_cost = 8 }
decisions.t1 = { start = 0.3, low = 0, high = "T" }
"""


@pytest.fixture
def audit(tmp_path):
    def audit(text, system=SYSTEM, **options):
        (tmp_path / "paper.toml").write_text(system + text)
        return lotsim.validate(tmp_path / "paper.toml", **options)

    return audit


def rows(*stated):
    return "".join(f"[[published]]\npolicy = {{ {a} }}\nfigures = {{ {b} }}\n" for a, b in stated)


def test_a_figure_may_be_a_formula(audit):
    system = SYSTEM.replace('length = "T"', 'length = "T", stockout_at = "t1"') + BACKLOG
    figures = '"holding*T" = 121.50, "lot - peak_backlog" = 270.0, "Setup*T" = 151, "1/salvage" = 1'
    found = audit(rows(("T = 0.50000, t1 = 0.30000", figures)), system)
    assert [claim.holds for claim in found.claims] == [True, True, False, False]
    assert "has no value" in str(found)
    with pytest.raises(lotsim.InputError, match="Did you mean 'holding'"):
        audit(rows(("T = 0.5", '"holdin*T" = 1')))


def test_real_values_have_the_digits_of_a_csv_claim_in_every_form(audit, tmp_path):
    (tmp_path / "rows.csv").write_text(
        "T*,holding*T,cost,salvage\n0.500000,337.5000,1.000,0.000000\n"
    )
    found = audit('published = "rows.csv"')
    assert [claim.holds for claim in found.claims] == [True, False, True]
    for text in (str(found), found._repr_html_(), found.save(tmp_path / "a.tex")[0].read_text()):
        plain = text.replace("{,}", ",")
        assert (plain.count("337.5000"), plain.count("0.000000")) == (2, 2)
        assert plain.count("18,975.000") == 2


def test_the_interval_of_a_formula_allows_for_lines_that_move_together(audit):
    noisy = SYSTEM.replace("rate = 900", 'rate = 20\ndemand.arrivals = "poisson"')
    noisy = noisy.replace('"cycle"\n', '"fixed:2"\n', 1).replace(
        "0.05, high = 2", "0.5, high = 0.5"
    )
    figures = '"production + holding + setup" = 1, cost = 1, "2*holding" = 1, holding = 1'
    found = audit(rows(("T = 0.5", figures + ', "cost - production" = 1')), noisy, reps=512)
    total, cost, double, holding, rest = (claim.real for claim in found.claims)
    assert total.value == pytest.approx(cost.value)
    assert total.stderr == pytest.approx(cost.stderr, rel=0.05)
    assert (double.low, double.high) == pytest.approx((2 * holding.low, 2 * holding.high))
    assert rest.stderr == pytest.approx(holding.stderr, rel=0.05)


def test_the_closed_form_explains_only_the_figures_that_it_gives(audit):
    best = 18000 + 2 * math.sqrt(150 * 2700)  # by the form, whose holding cost is doubled
    stated = rows(
        ("T = 0.50000", 'cost = 19650.00, "holding*T" = 675.0, setup = 310, holding = 1360.0'),
        ("", f"cost = {best:.2f}"),
        ("T = 0.24", f"cost = {best:.4f}"),
        ("T = 1.6", "holding = 5"),
    )
    found = audit('requires = [{ test = "T < 1.5" }]\nclosed_form.holding = "2700*T"\n' + stated)
    assert [len(claim.explanations) for claim in found.claims] == [1, 1, 0, 0, 1, 1, 0]
    assert [claim.closed_form for claim in found.claims[1:4]] == [675, None, 1350]
    assert found.claims[-1].closed_form == 4320
    [saved] = found.to_dict()["findings"][0]["claims"][0]["explanations"]
    assert (saved["kind"], saved["fields"]) == ("closed_form", {})
    assert saved["value"]["value"] == pytest.approx(19650)
    assert [each["line"] for each in saved["departures"]] == ["holding"]
    assert "holding (1,350.00 against 675.00, 100% too high)" in " ".join(str(found).split())


def test_headers_may_be_in_capitals_or_full_width(audit, tmp_path):
    header = "RATE,t*,\uff08HOLDING + SETUP\uff09*T"
    (tmp_path / "rows.csv").write_text(f"{header}\n400,0.500,300.0\n", encoding="utf-8")
    system = SYSTEM.replace("= 900", '= "rate"') + "parameters.rate = 900\n"
    [row] = audit('published = "rows.csv"', system).findings
    assert (row.parameters, row.claims[0].holds) == ({"rate": 400}, True)


def test_a_fuzzy_symbol_has_no_single_value(audit):
    system = SYSTEM.replace("= 900", '= "D"') + "parameters.D.fuzzy = [800, 900, 1000]\n"
    with pytest.raises(lotsim.InputError, match="D has no single value"):
        audit(rows(("T = 0.5", '"holding/D" = 1')), system)
