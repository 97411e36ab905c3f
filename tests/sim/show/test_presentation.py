"""Own lines, costs, plan figures and LaTeX, wherever a result is shown."""

import json
import math
import re

import pytest
from command import ROOT, lotsim_command
from matplotlib import pyplot as plt

import lotsim
from lotsim.show.views.latex import escaped

EOQ = ROOT / "docs" / "examples" / "eoq.toml"
CARBON = """
format = 2
horizon = "cycle"
[parameters]
D = 600
tax = 2
[decisions]
T = { start = 0.5, low = 0.05, high = 3 }
[demand]
rate = "D"
[owned]
holding_cost = 1
[economics]
setup_cost = 50
[lines.emissions]
kind = "measure"
per_order = 10
[lines.carbon]
per_order = "10*tax"
[lines.grant]
kind = "income"
per_time = 7
[policy]
kind = "cycle"
length = "T"
"""
NOISE = {"set": {"arrivals": "poisson", "order_size": 20}, "reps": 256}


@pytest.fixture
def model(tmp_path):
    """It costs 50/T + 10 tax/T + D T/2 - 7, which is 283 at the start."""
    (tmp_path / "carbon.toml").write_text(CARBON)
    yield tmp_path / "carbon.toml"
    plt.close("all")


def row(text, name):
    """The numbers on the table's line that begins with `name`."""
    (line,) = re.findall(rf"^{re.escape(name)}  .*", str(text), re.MULTILINE)
    return [float(x.replace(",", "")) for x in re.findall(r"-?\d[\d,.]*", line[len(name) :])]


def test_a_ledger_without_revenue_adds_up_to_a_cost(model):
    result = lotsim.simulate(model)
    lines = {"+ setup": 100, "+ holding": 150, "+ carbon": 40, "- grant": 7, "= cost": 283}
    assert {name: row(result, name) for name in lines} == {k: [x] for k, x in lines.items()}
    assert row(result, "emissions per unit time") == [20]
    assert "lot=300" in str(result)
    assert "profit" not in str(result)
    content = result.to_dict()
    assert content["ledger"]["profit"]["value"] == pytest.approx(-283)
    assert content["operations"]["emissions"]["value"] == pytest.approx(20)
    table = result.table.set_index("figure")["value"]
    assert table[["cost", "carbon", "emissions", "lot"]].tolist() == pytest.approx(
        [283, 40, 20, 300]
    )


def test_the_tail_of_a_cost_is_its_high_end(model):
    result = lotsim.simulate(model, **NOISE)
    costs = -result.rows["profit"]
    assert row(result, "95% quantile")[0] == pytest.approx(costs.nlargest(13).min(), abs=1e-3)
    assert row(result, "CVaR, the mean of the worst 5%")[0] > costs.quantile(0.94)
    (axes,) = result.plot("distribution").axes
    assert axes.get_xlim()[0] < costs.median() < axes.get_xlim()[1]


def test_a_comparison_holds_own_lines_measures_and_the_plan(model):
    found = lotsim.compare(model, {"T": 1})
    assert row(found, "cost") == [283, 363, 80]
    assert row(found, "carbon") == [40, 20, -20]
    assert row(found, "emissions") == [20, 10, -10]
    assert row(found, "lot") == [300, 600, 300]
    assert "T=1 costs 80 more than T=0.5" in str(found)


def test_a_comparison_and_a_sweep_take_formulas(model):
    """A holding cost of 2 at every age adds 150, and a tax of 3 adds 20."""
    against = "owned.holding_cost=max(2, age) if age <= 9 else 0, tax=3"
    found = lotsim_command("compare", model, "--against", against, "--json").json
    assert found["differences"][0]["ledger"]["profit"]["value"] == pytest.approx(-170)
    swept = lotsim.sweep(model, {"owned.holding_cost": "max(2, age),1", "tax": "D/200"})
    assert [each.figures["cost"].value for each in swept.points] == pytest.approx([433, 283, 303])


def test_a_line_that_one_case_lacks_counts_as_zero(model):
    assert row(lotsim.compare(EOQ, model), "carbon") == [0, 40, 40]


def test_a_sweep_is_laid_out_as_a_sensitivity_table(model, tmp_path):
    found = lotsim.sweep(model, {"tax": [0, 5], "D": ["+50%"]}, reoptimize=True, generations=3)
    found.save(tmp_path / "table.tex")
    cells = [{}, {}, {}, {}]
    for part in (tmp_path / "table.tex").read_text().split(r"\toprule")[1:]:  # It may be split.
        lines = part.splitlines()
        head, *rows = ([c.strip() for c in x[:-2].split("&")] for x in lines if x.endswith(r"\\"))
        for each, row_cells in zip(cells, rows, strict=True):
            each.update(zip(head, row_cells, strict=True))
        assert lines.count(r"\midrule") == 3
    assert [each["Parameter"] for each in cells] == ["base", "tax", "", "$D$"]
    assert [each["Change"] for each in cells] == ["", r"$-$100\%", r"+150\%", r"+50\%"]
    for each, (tax, demand) in zip(cells, [(2, 600), (0, 600), (5, 600), (2, 900)], strict=True):
        best = math.sqrt(2 * (50 + 10 * tax) / demand)
        truth = {"$T$": best, "lot": demand * best, "emissions": 10 / best}
        truth["Cost"] = demand * best - 7
        assert {name: float(each[name]) for name in truth} == pytest.approx(truth, rel=1e-3)
    assert "Mean emissions" in found.plot("emissions").get_suptitle()


def test_check_takes_a_cost_own_lines_and_the_lot(model):
    def ledger(T, D, tax):
        cost = (50 + 10 * tax) / T + D * T / 2 - 7
        return {"cost": cost, "carbon": 10 * tax / T, "emissions": 10 / T, "lot": D * T}

    assert lotsim.check(model, ledger, points=3).passed
    slip = lotsim.check(model, lambda T, D, tax: ledger(T, D, tax) | {"emissions": 10}, points=3)
    assert slip.differing_lines == ("emissions",)
    assert "this one is the cost" in str(lotsim.check(model, lambda v: 283, points=1))


@pytest.mark.parametrize(
    "command",
    [
        "trace",
        "optimize --generations 2",
        "sweep --vary tax",
        "variance --set arrivals=poisson --set order_size=20 --reps 64",
        "frontier --population 8 --generations 1",
    ],
)
def test_no_command_speaks_of_the_profit_of_a_cost(model, command):
    name, *flags = command.split()
    ran = lotsim_command(name, model, *flags)
    assert ran.status == 0
    tables = ran.out.partition("Note:")[0]
    assert "cost" in tables
    assert "profit" not in tables


def test_a_saved_result_of_a_formula_model_runs_again_without_its_file(model, tmp_path):
    result = lotsim.simulate(model, set={"tax": 3}, policy={"T": 1})
    result.save(tmp_path / "result.json")
    model.unlink()
    assert lotsim.load(tmp_path / "result.json") == result
    assert lotsim.simulate(tmp_path / "result.json").ledger == result.ledger
    changed = lotsim.simulate(tmp_path / "result.json", set={"tax": 4})
    assert changed.ledger["carbon"].value == pytest.approx(40)


def test_a_printed_policy_typed_back_in_gives_the_printed_profit():
    """Just short of 1/7, an eighth order falls inside the horizon."""
    case = ["--horizon", "fixed:1"]
    first = lotsim_command("simulate", EOQ, *case, "--policy", f"T={1 / 7}")
    typed = first.out.splitlines()[0].rpartition(" ")[2]
    assert lotsim_command("simulate", EOQ, *case, "--policy", typed).out == first.out


def test_precision_can_name_any_figure():
    flags = ["--precision", "cvar=2%", "--reps", 256, "--json"]
    cvar = json.loads(lotsim_command("simulate", "credit-epq", *flags).out)["risk"]["cvar"]
    assert cvar["high"] - cvar["low"] <= 0.04 * cvar["value"]


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        (r"\input{x} 5% & $_#", r"\textbackslash{}input\{x\} 5\% \& \$\_\#"),
        ("[a]\n^^5c", r"{[}a]\textbackslash{}n\textasciicircum{}\textasciicircum{}5c"),
        ("θ=-1 in credit-epq, 1e-5", r"$\theta$=$-$1 in credit-epq, 1e-5"),
    ],
)
def test_text_stays_text_in_latex(text, latex):
    assert escaped(text) == latex
