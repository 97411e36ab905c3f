from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from command import lotsim_command

import lotsim

POINTS = "D,C1,lam\n18,0.7,0.02\n22,1.4,0.05\n12,1,0.01\n"
EOQ = """format = 2
horizon = "cycle"
parameters = { D = 1000, K = 50, h = 4 }
decisions.T = { start = 0.2, low = 0.02, high = 1 }
demand.rate = "D"
owned.holding_cost = "h"
economics.setup_cost = "K"
policy = { kind = "cycle", length = "T" }
"""


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("eoq.toml").write_text(EOQ)


def from_text(text, model="learning-epq", **options):
    Path("design.csv").write_text(text)
    return lotsim.sweep(model, design="design.csv", reps=16, **options)


def values(sweep):
    return [point.values for point in sweep.points]


def kinds(sweep):
    return {note.kind for note in sweep.notes}


@pytest.mark.slow
def test_each_row_of_a_file_is_reoptimised():
    Path("points.csv").write_text(POINTS)
    ran = lotsim_command(
        "sweep", "learning-epq", "--design", "points.csv", "--reoptimize", "--json"
    )
    found = [point["figures"]["profit"]["value"] for point in ran.json["points"]]
    assert found == pytest.approx([1189.9858904, 1178.7112624, 469.99577475], abs=0.3)


def test_every_form_of_a_table_gives_the_same_points():
    rows = values(from_text(POINTS))
    assert rows[1] == {"D": 22, "C1": 1.4, "lam": 0.05}
    table = pd.read_csv("design.csv")
    table.to_excel("design.xlsx", index=False)
    for design in (table, table.set_index("D"), table.to_dict("records"), Path("design.xlsx")):
        assert values(lotsim.sweep("learning-epq", design=design, reps=16)) == rows
    assert values(from_text("My runs\n\n" + POINTS.replace(",", ";").replace(".", ","))) == rows


def test_a_row_is_the_case_that_simulate_runs():
    text = (
        "run,P,T,interest_timing,owned.holding_cost,horizon\nlow,80,3,accrual,1+age/9,30\nb,,4,,,\n"
    )
    found = from_text(text, "credit-epq")
    changes = {"P": 80, "interest_timing": "accrual", "owned.holding_cost": "1+age/9"}
    first = lotsim.simulate("credit-epq", set=changes, policy={"T": 3}, horizon=30, reps=16)
    second = lotsim.simulate("credit-epq", policy={"T": 4}, reps=16)
    table = found.table.query("figure == 'profit' and point > 0")
    assert table["value"].tolist() == pytest.approx([first.profit.value, second.profit.value])
    assert table[["label", "P"]].to_numpy().tolist() == [["low", 80], ["b", 95]]
    assert {"blank_cells", "label_column"} <= kinds(found)


def test_a_lone_column_of_words_is_read_under_a_header_in_words():
    found = from_text("Interest Timing\naccrual\nsale\n", "credit-epq")
    assert values(found) == [{"interest_timing": "accrual"}, {"interest_timing": "sale"}]
    laws = ["normal:mean=30,sd=4", "fixed:30"]
    found = from_text('Horizon\n"{}"\n{}\n'.format(*laws))
    assert values(found) == [{"horizon": law} for law in laws]


def test_a_row_that_the_model_refuses_keeps_its_place():
    found = from_text("D\n18\n-1\n30\n19\n")
    assert [bool(point.figures) for point in found.points] == [True, False, False, True]
    assert "above 0" in found.points[1].note
    assert "no_point_ran" in kinds(from_text("D\n30\n"))


def test_a_decision_in_the_table_is_held_and_a_blank_one_searched():
    found = from_text("K,T\n20,0.3\n20,\n", "eoq.toml", reoptimize=True, generations=2)
    assert [point.policy["T"] for point in found.points] == pytest.approx([0.3, 0.1], rel=1e-3)
    assert "decisions_held" in kinds(found)


def test_signs_tell_a_change_from_a_rate():
    assert values(from_text("D,lam\n-10%,2%\n+10%,5%\n")) == [
        {"D": 18, "lam": 0.02},
        {"D": 22, "lam": 0.05},
    ]
    book = openpyxl.Workbook()
    for row in (["D", "lam"], [-0.1, 0.02], [0.1, 0.05]):
        book.active.append(row)
    for cell in ("A2", "A3", "B2", "B3"):
        book.active[cell].number_format = "0%"
    book.save("design.xlsx")
    assert values(lotsim.sweep("learning-epq", design="design.xlsx", reps=16))[1] == {
        "D": 22,
        "lam": 0.05,
    }


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("D,C11\n18,1\n", {}, "column 2: Unknown parameter 'C11'"),
        ("D,D\n18,19\n", {}, "two columns for D"),
        ("D,,C1\n18,19,1\n", {}, "no header"),
        ("D,C1\n18,1\n19,abc\n", {}, "line 3, column 'C1'"),
        ("D,C1\n90%,1\n", {}, "may be a value of D or a change"),
        ("D,C1\n", {}, "no rows"),
        ("run\n1\n", {}, "no column that names"),
        (POINTS, {"grid": True}, "not both"),
        (POINTS, {"vary": ["P"]}, "--vary does not go with it"),
    ],
)
def test_a_bad_table_is_refused(text, options, cause):
    with pytest.raises(lotsim.InputError, match=cause):
        from_text(text, **options)


@pytest.mark.parametrize(
    ("design", "vary", "cause"),
    [
        ("lhs:8", None, "needs the range"),
        ("lhs:0", ["D"], "number of points"),
        ("sobol:8", {"D": "22:16"}, "the lower first"),
        ("sobol:8", {"D": (-5, 5)}, "cannot range"),
        ("sobol:8", {"D": 5}, "fewer than two"),
        (None, {"D": "16:22"}, "with --design lhs:N"),
        ({"D": [18]}, None, "list of dictionaries"),
        ([], None, "empty"),
    ],
)
def test_a_bad_design_is_refused(design, vary, cause):
    with pytest.raises(lotsim.InputError, match=cause):
        lotsim.sweep("learning-epq", vary, design=design)


def test_the_design_file_is_never_written_over():
    with pytest.raises(lotsim.InputError, match="is an input"):
        from_text(POINTS).save("design.csv")
    ran = lotsim_command("sweep", "learning-epq", "--design", "design.csv", "--out", "design.csv")
    assert "is an input" in ran.err
    assert Path("design.csv").read_text() == POINTS


def test_a_latin_hypercube_fills_each_stratum_and_follows_the_seed():
    def sample(seed):
        vary = {"n": (1, 4), "A": "-50%:-10%"}
        found = lotsim.sweep("part-payment-epq", vary, design="lhs:8", seed=seed, reps=2)
        assert "design_too_small" in kinds(found)
        return pd.DataFrame(values(found))

    table = sample(1)
    assert sorted(table["n"]) == [1, 1, 2, 2, 3, 3, 4, 4]
    assert sorted((table["A"] - 50) // 5) == list(range(8))
    assert table.equals(sample(1))
    assert not table.equals(sample(2))


def test_a_larger_sobol_design_resumes_from_a_smaller_one():
    options = {"vary": {"D": (900, 1100), "K": None}, "checkpoints": "points"}
    lotsim.sweep("eoq.toml", design="sobol:4", **options)
    assert lotsim.sweep("eoq.toml", design="sobol:8", **options).resumed == 4


def indices_of_a_product(factors):
    """First-order and total, for independent factors that are each given at many even points."""
    means, squares = np.mean(factors, axis=1) ** 2, np.mean(np.square(factors), axis=1)
    spread = (squares - means) / (squares.prod() - means.prod())
    return {
        "first_order": spread * means.prod() / means,
        "total": spread * squares.prod() / squares,
    }


@pytest.mark.slow
def test_the_command_finds_what_drives_the_economic_order_quantity():
    ranges = {"D": (500, 1500), "K": (20, 80), "h": (3, 5)}
    flags = [f"--vary={name}={low}:{high}" for name, (low, high) in ranges.items()]
    search = ["--reoptimize", "--population", 6, "--generations", 1, "--reps", 2]
    ran = lotsim_command("sweep", "eoq.toml", "--design", "sobol:32", *flags, *search, "--json")
    shares = (np.arange(2000) + 0.5) / 2000
    demand, setup, holding = (np.sqrt(low + (high - low) * shares) for low, high in ranges.values())
    truths = {"profit": [demand, setup, holding], "T": [1 / demand, setup, 1 / holding]}
    for output, factors in truths.items():
        found = ran.json["drivers"][output]
        assert found["explained"] > 0.97
        for kind, truth in indices_of_a_product(factors).items():
            for name, share in zip(ranges, truth, strict=True):
                index = found["shares"][name][kind]
                assert index["low"] <= share <= index["high"]
                assert index["value"] == pytest.approx(share, abs=0.05)


def test_shares_are_tabulated_and_plotted():
    # At T = 0.2 the cost is 5 K + 100 h, so the variances are as 300 squared to 200 squared.
    found = lotsim.sweep("eoq.toml", {"K": (20, 80), "h": (3, 5)}, design="lhs:20", reps=2)
    assert found.drivers["profit"].shares["K"].total.value == pytest.approx(9 / 13)
    assert "69.2%" in str(found)
    assert "first 16 of 20 points" in str(found)
    found.save("table.tex")
    assert "$K$ & 69.2 (69.2, 69.2)" in Path("table.tex").read_text()
    assert found.plot().axes[0].patches[1].get_width() == pytest.approx(900 / 13)
    assert [len(axes.lines[0].get_xdata()) for axes in found.plot("scatter").axes] == [20, 20]


def test_refused_points_break_a_sampled_design_and_say_so():
    found = lotsim.sweep("learning-epq", {"D": (15, 30)}, design="lhs:24", reps=16)
    assert not found.drivers
    assert "design_broken" in kinds(found)
    found = lotsim.sweep("learning-epq", {"D": (15.5, 25.5)}, design="lhs:20", reps=16)
    assert found.drivers["profit"].shares
    assert "design_has_gaps" in kinds(found)


def test_a_papers_table_puts_profit_before_other_figures():
    lotsim.sweep("credit-epq", {"P": None, "M": [1]}, reps=16).save("table.tex")
    head = next(x for x in Path("table.tex").read_text().splitlines() if "Parameter" in x)
    assert head.split(" & ")[3] == "Profit"
    assert head.count("&") <= 6
