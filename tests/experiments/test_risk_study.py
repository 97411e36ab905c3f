"""The risk study in its quick mode, with the findings that even a small run must show."""

import runpy
import sys
from types import SimpleNamespace

import pandas as pd
import pytest

import lotsim
from lotsim.experiments import risk_study

pytestmark = pytest.mark.slow


def test_a_paper_with_a_random_horizon(tmp_path, monkeypatch):
    flags = ["--quick", "--model", "learning-epq", "--workers", "1", "--out", str(tmp_path)]
    monkeypatch.setattr(sys, "argv", ["risk_study", *flags])
    runpy.run_path(risk_study.__file__, run_name="__main__")
    tables = {path.stem: pd.read_csv(path) for path in tmp_path.glob("*.csv")}
    assert "left out" not in set(tables["notes"]["kind"])

    exact = [lotsim.exact("learning-epq", policy={"T": T}).profit.value for T in (24.11, 9.4)]
    gap = tables["published_policy"].iloc[0]
    assert gap["dominant"] == "best, in first order"
    assert gap["cost"] == pytest.approx(exact[1] - exact[0], abs=2 * (gap["high"] - gap["low"]))

    # The first setup is the deepest point of cash: 50 + 100 exp(-0.05).
    safe = tables["ruin"].query("p_ruin == 0").groupby("policy")["opening_cash"].min()
    assert list(safe) == pytest.approx([145.1229] * 2, abs=1e-4)

    cautious = tables["cvar_objective"].iloc[0]
    assert cautious["low"] > cautious["cvar_gain"] + cautious["half_width"]
    shares = tables["drivers"].query("output == 'profit'").set_index("input")["share"]
    assert list(shares.nlargest(2).index) == ["D", "p0"]
    stakes = tables["stakes"].set_index("stake")["amount"]
    assert stakes["not knowing the law"] < stakes["not knowing the horizon"]
    assert stakes["not knowing the horizon"] < stakes["20 lifetimes (±)"]
    allowed = tables["few_lifetimes"].iloc[0]
    assert allowed["profit_low"] < exact[1] < allowed["profit_high"]
    assert 0 < allowed["gain_low"] < exact[1] - exact[0] < allowed["gain_high"]

    assert (tmp_path / "risk_study.html").read_text(encoding="utf-8").count("<img") == 3
    assert len(list(tmp_path.glob("*.pdf"))) == 3


def test_a_deterministic_file_gets_a_risk_and_no_questions_on_its_horizon(tmp_path):
    (path := tmp_path / "eoq.toml").write_text(
        'format = 2\nhorizon = "cycle"\ndemand.rate = 100\nowned.holding_cost = 2\n'
        'economics.setup_cost = 25\npolicy = { kind = "cycle", length = 1 }\n'
    )
    found = risk_study.study(True, [str(path)], workers=1)
    notes = found["notes"].set_index("kind")
    assert "gamma:mean=100,sd=10" in notes.loc["assumed", "note"]
    left_out = notes.loc["left out"].set_index("question")["note"]
    assert list(left_out.index) == ["unknown_law", "unknown_horizon", "few_lifetimes"]
    assert left_out.str.contains("not random").all()
    assert (found["risks"]["sd"] > 0).all()
    # The least cost is the root of 2 D h K, so the three inputs matter alike.
    shares = found["drivers"].query("output == 'profit'")
    assert len(shares) == 3
    assert ((shares["low"] < 1 / 3) & (shares["high"] > 1 / 3)).all()


def test_several_items_get_no_curve_of_ruin():
    subject = SimpleNamespace(results={"best": lotsim.simulate("joint-orders")})
    with pytest.raises(lotsim.InputError, match="upper bound"):
        next(risk_study.ruin(subject))
