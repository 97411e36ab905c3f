import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from lotsim.errors import InputError
from lotsim.estimation.run import estimate
from lotsim.fitting import fit
from lotsim.loading.case import resolve
from lotsim.notes import Weight
from lotsim.scenario import Demand, parse_horizon
from lotsim.show.plots.style import figure_bytes

ROOT = Path(__file__).parents[3]
OPTIONS = {"lifetimes": {"as_of": "2024-12-31"}, "sales": {}}
NAME = "$5 to $9 $\\x{$\nrate = 1\r\x7f\x1b[0m\u2028.csv"


@pytest.fixture(scope="module", params=OPTIONS)
def result(request, tmp_path_factory):
    """An example's fit, under an awkward file name and with an awkward extra column."""
    path = tmp_path_factory.mktemp("fit") / NAME
    title, header, rest = (ROOT / f"docs/examples/{request.param}.csv").read_text().split("\n", 2)
    path.write_text(f'{title}\n{header},"a\n[policy]"\n{rest}')
    return fit(path, **OPTIONS[request.param])


def test_a_fragment_holds_one_valid_table_whatever_the_names(result):
    data = tomllib.loads(result.fragment())
    assert (data.pop("format"), data.pop("time_unit")) == (2, "day")
    assert len(data.pop("notes", [])) == sum(note.weight > Weight.REMARK for note in result.notes)
    inputs = data.pop("inputs")
    ((name, table),) = data.items()
    assert inputs == {name: result.plausible.model_dump(exclude_defaults=True)}
    assert getattr(result, name) == {"horizon": parse_horizon, "demand": Demand.from_data}[name](
        table
    )


@pytest.mark.parametrize("pasted", [False, True])
def test_fragments_drive_a_simulation(tmp_path, pasted):
    fits = {kind: fit(ROOT / f"docs/examples/{kind}.csv", **OPTIONS[kind]) for kind in OPTIONS}
    for kind, each in fits.items():
        (tmp_path / f"{kind}.toml").write_text(each.fragment())
    shop = """format = 1
        economics = { price = 1 }
        policy = { kind = "order_up_to", reorder_below = 50, up_to = 100 }
    """
    fragments = "".join(each.fragment() for each in fits.values())
    shop += fragments if pasted else 'include = ["lifetimes.toml", "sales.toml"]'
    (tmp_path / "shop.toml").write_text(shop)
    revenue = estimate(resolve(tmp_path / "shop.toml").scenario, reps=512).ledger["revenue"]
    demand = fits["sales"].rate.value * fits["lifetimes"].mean.value
    assert abs(revenue.value - demand) < 4 * revenue.stderr


def test_the_stored_formats_are_kept(result):
    now = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    sample = ROOT / f"tests/samples/fit-{now['kind']}-1"
    stored = json.loads(sample.with_suffix(".json").read_text())
    assert now.keys() >= stored.keys()
    figure = "mean" if now["kind"] == "lifetimes" else "rate"
    assert now[figure] == pytest.approx(stored[figure], rel=1e-3)
    table = "horizon" if now["kind"] == "lifetimes" else "demand"
    fragment = tomllib.loads(sample.with_suffix(".toml").read_text())
    assert tomllib.loads(result.fragment())[table].keys() >= fragment[table].keys()


def test_the_plot_keeps_the_name_as_text(result):
    figure = result.plot()
    assert figure_bytes(figure, "png").startswith(b"\x89PNG")
    assert "$5 to $9" in figure.get_suptitle()


def test_a_stored_fragment_of_format_2_opens_with_its_notes(tmp_path):
    fragment = (ROOT / "tests/samples/fit-sales-2.toml").read_text()
    shop = 'format = 2\nhorizon = 7\npolicy = { kind = "cycle", length = 1 }\n'
    (tmp_path / "shop.toml").write_text(shop + fragment)
    case = resolve(tmp_path / "shop.toml")
    assert case.scenario.demand.fitted.first_day == "2023-01-02"
    assert case.scenario.demand.pattern[6] == 0
    assert "rate is not level" in " ".join(case.notes())


def test_a_fit_is_headed_in_its_own_terms(result, tmp_path):
    (path,) = result.save(tmp_path / "fit.tex")
    heading = "mean lifetime (days)" if hasattr(result, "horizon") else "standard error"
    for text in (str(result), result._repr_html_(), path.read_text()):
        assert heading in text
        assert "profit" not in text
    assert "\n% format = 2\n" in path.read_text()


def test_a_scale_in_a_header_is_not_dropped():
    sales = {"date": pd.date_range("2024-01-01", periods=6), "units (000s)": [3, 4, 2, 5, 3, 4]}
    assert "says '000s'" in " ".join(fit(pd.DataFrame(sales)).notes)
    with pytest.raises(InputError, match="'thousand' scales"):
        fit(pd.DataFrame({"lifetime (thousand hours)": [3.1, 4.2, 2.5, 5.0, 3.3, 4.4]}))
