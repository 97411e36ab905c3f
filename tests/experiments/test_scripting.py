"""The flags that `run_script` gives a script, and the files that it writes."""

import sys

import pandas as pd
import pytest

import lotsim
from lotsim.experiments import convergence, interval_coverage
from lotsim.scripting import Document, run_script

TABLE = pd.DataFrame({"t1": [0.5]})


@pytest.fixture
def run(tmp_path, monkeypatch):
    def with_flags(study, flags):
        monkeypatch.setattr(sys, "argv", ["script", "--out", str(tmp_path), *flags.split()])
        run_script(study)

    return with_flags


def test_the_flags_reach_the_study(run):
    seen = []

    def study(quick, models=("own",), seed=7, **run):
        seen.append((quick, list(models), seed, run))
        return {}

    run(study, "")
    run(study, "--quick --model a --model b --seed 0 --workers 2")
    assert seen == [(False, ["own"], 7, {}), (True, ["a", "b"], 0, {"workers": 2})]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--seed 1", "unrecognized"),
        ("--model a --model b", "one --model"),
        ("--width wide", "85mm"),
        ("--plot-format pdf", "applies to nothing"),
    ],
)
def test_a_flag_that_cannot_be_used_is_refused(run, capsys, flags, cause):
    with pytest.raises(SystemExit, match="2"):
        run(lambda quick, model="own": {"table": TABLE}, flags)
    assert cause in capsys.readouterr().err


def test_each_kind_of_finding_is_saved(run, tmp_path):
    findings = {"a": TABLE, "b": lotsim.exact("credit-epq"), "c": Document("Title", [TABLE])}
    run(lambda quick: findings, "--table-format tex --table-format xlsx")
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"a.tex", "a.xlsx", "b", "b.tex", "b.xlsx", "c.html", "c.tex"}
    assert "$t_1$" in (tmp_path / "a.tex").read_text()


def test_a_script_follows_its_model_and_seed_and_not_its_workers():
    def errors(**flags):
        return convergence.study(True, ["credit-epq"], **flags)["errors"]

    first = errors(workers=1)
    assert set(first["model"]) == {"credit-epq"}
    assert first.equals(errors(workers=2))
    assert not first.equals(errors(seed=9))


def test_coverage_refuses_a_model_without_intervals(capsys):
    with pytest.raises(SystemExit, match="2"):
        interval_coverage.main(["--model", "two-warehouse"])
    assert "Nothing in two-warehouse is random" in capsys.readouterr().err
