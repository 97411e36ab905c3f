"""LaTeX that compiles and fits, chosen columns, workbooks, and figures at a width in print."""

import itertools
import math
import re
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from command import ROOT, lotsim_command
from matplotlib.image import imread
from matplotlib.text import Text as Label

import lotsim
from lotsim.cli import running
from lotsim.results.catalog import Catalog
from lotsim.results.description import Description
from lotsim.scripting import Document, Plot, Table, Text, as_table, save_table, style
from lotsim.show import workbook
from lotsim.show.plots.journal import for_print
from lotsim.show.views.latex import as_latex
from lotsim.show.views.tex_text import typeset

EXAMPLES = ROOT / "docs" / "examples"
ODD_TEXT = '\\input{x} ^^5c %$&#_~ [a] * "q" !` -- Müller Łódź ą 中文 😀 \u202e \x07 x̄ 𝛼 ½ €'  # noqa: RUF001


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def sweep():
    return lotsim.sweep("credit-epq", {"P": [80, 100], "T": [2, 3]}, reps=64)


def rows_of(latex):
    return [line[:-3].split(" & ") for line in latex.splitlines() if line.endswith(r" \\")]


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("T t1 C1 I_e Q_max", r"$T$ $t_1$ $C_1$ $I_e$ $Q_{\mathrm{max}}$"),
        ("alpha, theta2", r"$\alpha$, $\theta_2$"),
        ("ϕ φ ϵ ε ϑ µ", r"$\phi$ $\varphi$ $\epsilon$ $\varepsilon$ $\vartheta$ $\mu$"),
        ("h₁ x² T' T*", r"$h_1$ $x^2$ $T'$ $T^*$"),
        ("T<=3", r"$T$$\le$3"),
        ("chance of a loss, e.g. T-shirt's", "chance of a loss, e.g. T-shirt's"),
        ("gamma:shape=2 alphabet A1001", "gamma:shape=2 alphabet A1001"),
        ("é 中", r"\'{e} {[}U+4E2D]"),
    ],
)
def test_symbols_are_mathematics_and_words_are_words(text, latex):
    assert typeset(text) == latex


def test_a_character_that_pdflatex_lacks_is_named_at_the_top():
    assert "[U+4E2D] for 中" in as_latex([Table(["name"], [["中"]])]).split(r"\begin")[0]


def test_a_family_is_not_a_greek_letter():
    lotsim.fit(EXAMPLES / "lifetimes.csv", as_of="2024-12-31").save("fit.tex")
    assert r"\gamma" not in Path("fit.tex").read_text()


def test_a_split_table_repeats_its_keys_and_loses_no_cell():
    names = [f"column{place}" for place in range(14)]
    rows = [[f"row{row}", *(f"{row}.{place:04}" for place in range(14))] for row in range(80)]
    found = {}
    for part in as_latex([Table(["key", *names], rows)]).split(r"\toprule")[1:]:
        head, *body = rows_of(part)
        assert head[0] == "key"
        assert len(body) < 37
        found |= {(row[0], k): x for row in body for k, x in zip(head[1:], row[1:], strict=True)}
    assert found == {(row[0], k): x for row in rows for k, x in zip(names, row[1:], strict=True)}


def test_columns_come_in_the_order_chosen(sweep):
    sweep.save("printed.tex", columns=["profit", "parameter"])
    assert rows_of(Path("printed.tex").read_text())[0] == ["Profit", "Parameter"]
    points = (sweep.base, *sweep.points)
    for name, read in {
        "a.csv": pd.read_csv,
        "a.parquet": pd.read_parquet,
        "a.xlsx": pd.read_excel,
    }.items():
        sweep.save(name, columns="cvar_low,T,profit")
        table = read(name)
        assert list(table) == ["cvar_low", "T", "profit"]
        assert list(table["cvar_low"]) == pytest.approx([p.figures["cvar"].low for p in points])
        assert list(table["T"]) == [5.02, 5.02, 5.02, 2, 3]
    sweep.save("full.tex", columns=["T", "sd"])
    spreads = [float(row[1].replace(",", "")) for row in rows_of(Path("full.tex").read_text())[1:]]
    assert spreads == pytest.approx([p.figures["sd"].value for p in points], abs=0.01)
    with pytest.raises(lotsim.InputError, match=r"Unknown column 'proft'.*Choose from.*fill_rate"):
        sweep.save("no.tex", columns=["T", "proft"])
    with pytest.raises(lotsim.InputError, match="No one table"):
        sweep.save("no.csv", columns=["figure", "profit"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--columns profit", "--columns has no effect without --out"),
        ("--columns profit --out a.pdf", "--columns has no effect on a .pdf file"),
        ("--width column --out a.tex", "--width has no effect"),
        ("--plot fan --out all/", "--plot has no effect on a folder"),
        ("--plot-format pdf --out a.png", "--plot-format has no effect"),
        ("--plot-format eps --out all/", "png, svg, pdf"),
        ("--width 85 --out a.pdf", "85mm"),
        ("--width 85in --out a.pdf", "from 50mm"),
        ("--columns a,,b --out a.csv", "must be names"),
    ],
)
def test_a_bad_choice_is_refused_before_the_run(flags, cause):
    ran = lotsim_command("simulate", "credit-epq", *flags.split())
    assert (ran.status, ran.out) == (2, "")
    assert cause in ran.err


def test_a_long_run_outlives_a_misspelt_column(monkeypatch):
    command = ("exact", "credit-epq", "--out", "a.csv", "--columns", "proft")
    assert "Unknown column" in lotsim_command(*command).err
    assert not list(Path().iterdir())
    monkeypatch.setattr(running, "_LONG_RUN", 0)
    ran = lotsim_command(*command)
    assert ran.status == 2
    assert "Unknown column" in ran.err
    assert "a.all/" in ran.err
    assert lotsim.load("a.all/result.json").profit == lotsim.exact("credit-epq").profit


def test_a_workbook_has_each_table_and_the_notes():
    result = lotsim.simulate("credit-epq", reps=16)
    result.save("a.xlsx")
    sheets = pd.read_excel("a.xlsx", sheet_name=None)
    assert list(sheets) == ["ledger", "replications", "notes"]
    assert list(sheets["replications"]["profit"]) == pytest.approx(list(result.rows["profit"]))
    assert set(result.notes) <= set(sheets["notes"]["text"])


def test_a_workbook_keeps_text_as_text_and_goes_on_past_the_last_row(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    texts, numbers = ["=1+1", "#N/A", "a\x07b", "x" * 40000], [1.5, math.nan, math.inf, 2]
    save_table(pd.DataFrame({"=name": texts, "number": numbers}), "a[1].xlsx")
    first, second = openpyxl.load_workbook("a[1].xlsx")
    assert list(first.values) == [
        ("=name", "number"),
        ("=1+1", 1.5),
        ("#N/A", None),
        (r"a\x07b", "inf"),
    ]
    assert {cell.data_type for cell in first["A"]} == {"s"}
    assert second.title == "a_1_ 2"
    assert second["A2"].value.endswith("[cut short, from 40,000 characters]")


def test_a_figure_has_the_width_asked_for_and_truetype_fonts():
    result = lotsim.simulate("credit-epq", reps=64)
    result.save("a.pdf", plot="convergence", width="column")
    pdf = Path("a.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(85 / 25.4 * 72)
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    figure, _ = style.new_figure(title="Gone")
    style.save_figure(figure, "a.png", width="3.3in")
    assert imread("a.png").shape[1] == 1980
    assert figure.get_suptitle() == "Gone"  # The caller's own figure is left as it was.


def test_a_folder_takes_a_format_for_its_plots():
    flags = ("--out", "all", "--plot-format", "svg", "--width", "4in")
    ran = lotsim_command("trace", "credit-epq", "--horizon", "9", *flags)
    assert ran.status == 0
    assert 'width="288pt"' in Path("all/trace.svg").read_text()
    assert not list(Path("all").glob("*.png"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lines", "tornado"])
def test_in_a_column_no_text_is_small_or_clipped_or_covered(sweep, name, monkeypatch):
    figure, drawn = for_print(sweep.plot(name), 85 / 25.4), {}
    draw = Label.draw

    def record(label, renderer):
        draw(label, renderer)
        if label.get_visible() and label.get_text():
            drawn[label] = label.get_window_extent(renderer).padded(-1)

    monkeypatch.setattr(Label, "draw", record)
    figure.draw_without_rendering()
    assert {label.get_fontsize() for label in drawn} == {7, 8}
    assert not any("credit-epq" in label.get_text() for label in drawn)
    assert all(
        figure.bbox.contains(*x.min) and figure.bbox.contains(*x.max) for x in drawn.values()
    )
    assert not any(a.overlaps(b) for a, b in itertools.combinations(drawn.values(), 2))


def side_by_side():
    columns = [("case", ""), ("T", "published"), ("T", "simulated"), ("profit", "published")]
    rows = [["M <= T", 5.02, 5.1, 3615.9], ["M <= T", 3, 2.95, None], ["<b>", 1, 1, 2.5]]
    frame = pd.DataFrame(rows, columns=pd.MultiIndex.from_tuples(columns))
    return as_table(frame, "Table 2", group_by="case", formats={("T", "simulated"): ".3f"})


def test_a_document_is_one_page_or_latex():
    document = Document("Paper", [Text("Example", "heading"), "5% more", side_by_side()])
    document.save("a.html")
    document.save("a.tex")
    page, latex = Path("a.html").read_text(), Path("a.tex").read_text()
    for piece in (
        "<h2>Example</h2>",
        "<caption>Table 2",
        'colspan="2" class="span">T',
        "&lt;b&gt;",
    ):
        assert piece in page
    for piece in (r"5\% more", r"\cmidrule(r){1-2}", r"$M$ $\le$ $T$", "5.02 & 5.100 & 3,615.9"):
        assert piece in latex


def test_a_frontier_shows_a_chance_in_percent():
    search = {"generations": 0, "population": 4, "search_reps": 16}
    found = lotsim.frontier("learning-epq", risk="p_loss", **search)
    assert f" {found.points[0].risk.value:.2%} " in str(found)
    assert found.plot().axes[0].xaxis.get_major_formatter()(0.01).endswith("%")


def test_a_ragged_table_is_refused():
    with pytest.raises(lotsim.InputError, match="each row must be 1 strings"):
        Document("", [Table(["a"], [["1", "2"]])]).save("a.html")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_kind_of_table_compiles_and_fits_the_page(sweep):
    few, sales = {"reps": 64}, EXAMPLES / "sales.csv"
    search = {"generations": 2, "population": 8, "search_reps": 16, **few}
    Path("paper.toml").write_text(
        (EXAMPLES / "eoq.toml").read_text() + "\n[[published]]\nfigures = { cost = 700 }\n"
    )
    study = lotsim.study(EXAMPLES / "eoq.toml", generations=2)
    lives = lotsim.fit(EXAMPLES / "lifetimes.csv", as_of="2024-12-31")
    mixed = "mixture:weights=1/1,components=(exponential:mean=5)/(gamma:mean=60,sd=15)"
    results = [
        Catalog(),
        Description(lotsim.resolve("two-warehouse")),
        study,
        study.best,
        sweep,
        lotsim.sweep("staged-decay-eoq", {"M": ["-20%"]}, reoptimize=True, generations=2),
        lotsim.simulate("learning-epq", set={"fuzzy.R": "0.04/0.05/0.07"}, **few),
        lotsim.compare("credit-epq", {"T": 4, "horizon": "normal:mean=30,sd=2"}, **few),
        lotsim.trace("credit-epq", horizon=40),
        lotsim.variance_shares("credit-epq", **few),
        lotsim.frontier("learning-epq", **search),
        lotsim.fit(sales),
        lives,
        lotsim.backtest("reorder-point", sales, time_unit="day", **few),
        lotsim.validate("two-warehouse"),
        lotsim.validate("paper.toml", **few),
        lotsim.check("two-warehouse", lambda **_: 1.0, points=2),
        lotsim.surface("staged-decay-eoq", points=7, budget=200),
        lotsim.surface("quantity-discounts", points=3),
        lotsim.compare_methods("shared-store", seeds=2, generations=2, population=6),
        lotsim.sweep("credit-epq", ["P", "M", "Ie"], design="lhs:16", **few),
        lotsim.sweep("credit-epq", design=[{"run": ODD_TEXT, "P": 80, "horizon": 30}], **few),
        lotsim.simulate("learning-epq", horizon=lives, set={"economics.opening_cash": 99}, **few),
        lotsim.evpi("learning-epq", "horizon", horizon="empirical:values=10/25", budget=20, **few),
        lotsim.optimize("learning-epq", across={"horizon": [10, mixed]}, budget=60, **few),
    ]
    files = [result.save(f"{place}.tex")[0] for place, result in enumerate(results)]
    letters = [
        "".join(map(chr, range(at, at + 32))) for at in (*range(0, 0x400, 32), 0x2070, 0x2090)
    ]
    odd = [[text, "W" * 90] for text in (ODD_TEXT, "(a) " + "word " * 900, *letters)]
    Path("odd.tex").write_text(as_latex([Table([ODD_TEXT, "M" * 60], odd)]), encoding="utf-8")
    figure = Plot(style.new_figure()[0], ODD_TEXT)
    Document("ϕ and h₁", [ODD_TEXT, side_by_side(), figure]).save("own_1.tex")
    inputs = "\n\n".join(rf"\input{{{name}}}" for name in (*files, "odd.tex"))
    # Between them, these two sizes leave the least room at each size of type, and the least height.
    for size, more, own in (11, ",graphicx", r"\input{own_1}"), (12, "", ""):
        Path("all.tex").write_text(
            rf"\documentclass[{size}pt]{{article}}\usepackage{{booktabs{more}}}"
            f"\\begin{{document}}\n{inputs}\n\n{own}\\end{{document}}"
        )
        command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "all.tex"]
        status = subprocess.run(command, capture_output=True, timeout=120).returncode
        log = Path("all.log").read_text(errors="replace")
        assert re.findall(r"^(?:!|Overfull|Missing character).*", log, re.MULTILINE) == []
        assert status == 0
