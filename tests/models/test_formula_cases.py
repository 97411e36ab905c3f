"""Papers' models as files, against values that were worked out apart from lotsim."""

import re
import shlex
import tomllib
from functools import reduce
from pathlib import Path

import pytest
from command import lotsim_command

import lotsim
from lotsim.models.catalog import GALLERY

FOLDER = Path(__file__).with_name("formulas")
CASES = tomllib.loads((FOLDER / "cases.toml").read_text(encoding="utf-8"))["case"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["run"])
def test_a_known_answer(case, monkeypatch):
    monkeypatch.chdir(FOLDER)
    ran = lotsim_command(*shlex.split(case["run"]), "--json")
    assert ran.status == case.get("status", 0), ran.err
    assert re.search(case.get("says", ""), ran.err)
    for path, (right, tolerance) in case.get("expect", {}).items():
        found = reduce(dict.get, path.split("."), ran.json)
        value, stderr = (found["value"], found["stderr"]) if isinstance(found, dict) else (found, 0)
        assert 4.5 * stderr <= 0.03 * abs(right)
        assert value == pytest.approx(right, abs=tolerance + 4.5 * stderr), path


@pytest.mark.parametrize("name", GALLERY)
def test_a_file_of_the_gallery_runs_and_uses_all_its_symbols(name):
    assert lotsim.simulate(name, reps=32).profit.value
    assert not [note for note in lotsim.resolve(name).notes() if "No field uses" in note]
