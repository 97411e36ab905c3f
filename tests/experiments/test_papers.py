"""The regenerated papers: that no published value is lost, and that a quick run is whole."""

import runpy
import shutil
import subprocess
import sys
from collections import Counter, defaultdict

import pandas as pd
import pytest

import lotsim
from lotsim.experiments.papers import credit_epq, staged_decay_eoq
from lotsim.experiments.papers.laboratory import Laboratory, Outcome, Question
from lotsim.experiments.papers.study import MODULES, study
from lotsim.experiments.papers.tables import Paper, agreement
from lotsim.scripting import PAPERS, Document, Table, published_rows, settings_text


class WithoutSearches(Laboratory):
    """A quick one simulates its few rows. A full one finds zero for everything."""

    def __init__(self, quick=False):
        super().__init__(quick, workers=1)

    def value(self, questions):
        return super().value(questions) if self.quick else self.best(questions)

    def best(self, questions):
        return [Outcome(defaultdict(float), {}) for _ in questions]

    def race(self, questions):
        curves = pd.DataFrame({"seed": [0, 1], "generation": 0, "T": 3.0, "best": 0.0})
        return [curves for _ in questions]


@pytest.mark.parametrize("model", PAPERS)
def test_every_published_value_lands_once_in_the_table_that_has_its_number(model):
    paper = Paper(model, WithoutSearches())
    shown = Counter()
    for table in (each for each in MODULES[model].tables(paper) if isinstance(each, Table)):
        number = table.caption.split(".")[0] if table.caption.startswith("Table") else "Example"
        places = [at for at, name in enumerate(table.columns) if name == "published"]
        cells = [row[at] for row in table.rows for at in places]
        shown.update((number, float(cell)) for cell in cells if cell[0].isdigit())
    rows = published_rows(model)
    assert shown == Counter(
        (row.table if row.table.startswith("Table") else "Example", row.published)
        for row in rows
        if row.published is not None
    )
    assert Counter(
        (x["parameters"], x["policy"], x["quantity"]) for x in paper.compared
    ) == Counter((settings_text(x.overrides), settings_text(x.policy), x.quantity) for x in rows)


@pytest.mark.parametrize("model", ["part-payment-epq", "staged-decay-eoq", "two-warehouse"])
def test_a_simulated_figure_of_the_plan_is_that_of_its_closed_form(model):
    paper = Paper(model, WithoutSearches(quick=True))
    entries = [each for each in paper.entries("Table 1") if each.question.policy]
    for quantity, first in entries[0].rows.items():
        if first.exact_quantity is not None:
            _, simulated = paper.compare(entries, quantity, "", places=6)
            exact = [each.rows[quantity].exact_quantity for each in entries]
            assert [float(cell[2:]) for cell in simulated.cells] == pytest.approx(exact, abs=1e-5)
    assert paper.compared


@pytest.mark.parametrize(
    ("published", "shade"), [(1000.04, "good"), (999.1, "fair"), (1002, "poor")]
)
def test_agreement_has_three_grades(published, shade):
    assert agreement(published, 1000, doubt=0.05) == shade


def test_the_two_credit_cases_meet_where_the_run_ends_at_the_due_date():
    settings = {"alpha": 60, "theta": 0.125, "M": 4.2}
    first, second = (credit_epq.region(case, settings).bounds["T"] for case in "12")
    plan = lotsim.simulate("credit-epq", set=settings, policy={"T": first[0]}, reps=2).figures
    assert plan["run_time"] == pytest.approx(4.2)
    assert second == (4.2, first[0])


def test_a_staged_policy_lies_in_its_region_just_when_it_meets_its_cases_condition():
    for entry in Paper("staged-decay-eoq", WithoutSearches()).entries(
        "Examples", "Table 2", "Table 4"
    ):
        bounds, policy = staged_decay_eoq.region(entry).bounds, entry.question.policy
        is_inside = all(low <= policy[name] <= high for name, (low, high) in bounds.items())
        assert is_inside == (entry.rows["profit"].infeasible is None)


def test_a_region_is_searched_only_if_the_optimum_lies_outside_it(monkeypatch):
    searched = []

    def search(asked, quick, run):
        searched.append(asked.bounds)
        return Outcome({"T": 3.0}, {})

    monkeypatch.setattr("lotsim.experiments.papers.laboratory._search", search)
    asked = [({"M": 4.5}, {"T": (1, 4)}), ({}, {"T": (5, 6)}), ({"P": 95}, {"T": (5, 6)})]
    Laboratory(quick=True).best(Question("credit-epq", *each) for each in asked)
    assert searched == [{}, {"T": (5, 6)}]


def test_a_model_that_is_no_paper_is_refused():
    with pytest.raises(lotsim.InputError, match="reorder-point is not one of the papers"):
        study(True, ["reorder-point"])


def test_a_shade_follows_its_cell_past_an_empty_column(tmp_path):
    table = Table(["a", "b", "c"], [["x", "", "1"]], shades={(0, 2): "poor"})
    Document("", [table]).save(tmp_path / "page.html")
    assert 'data-shade="poor">1<' in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("shades", [{(1, 0): "good"}, {(0, 0): "red"}])
def test_a_shade_that_cannot_be_shown_is_refused(tmp_path, shades):
    with pytest.raises(lotsim.InputError, match="shade"):
        Document("", [Table(["a"], [["x"]], shades=shades)]).save(tmp_path / "page.html")


@pytest.mark.slow
def test_a_quick_run_gives_a_page_and_an_article_that_compiles(tmp_path, monkeypatch):
    flags = "--quick --model learning-epq --out"
    monkeypatch.setattr(sys, "argv", ["papers", *flags.split(), str(tmp_path)])
    runpy.run_module("lotsim.experiments.papers", run_name="__main__")
    first = pd.read_csv(tmp_path / "papers_cells.csv").query("published == 468.32").iloc[0]
    assert first["simulated"] == pytest.approx(lotsim.exact("learning-epq").profit.value, abs=0.5)
    assert first["at_optimum"] > first["simulated"]
    assert (tmp_path / "papers.html").read_text().count("<figure>") == 1
    if shutil.which("pdflatex"):
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "papers.tex"]
        assert b"Overfull" not in subprocess.check_output(command, cwd=tmp_path)
