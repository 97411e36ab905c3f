"""What worked in a release still works. Its folder here is a frozen copy: never edit it.

`pages` holds the code blocks of its docs, `scripts` its study scripts, `saved` files that it
wrote, and `interface.json` its public names, flags and options.
"""

import json
import re
import runpy
import sys
from contextlib import nullcontext
from importlib import import_module
from inspect import signature
from pathlib import Path
from typing import get_args

import pytest
from command import lotsim_command
from pages import run_page

import lotsim
from lotsim.experiments.cli.commands import app

RELEASE = Path(__file__).with_name("0.1.0")
INTERFACE = json.loads((RELEASE / "interface.json").read_text())


def each(pattern):
    return pytest.mark.parametrize("path", sorted(RELEASE.glob(pattern)), ids=lambda p: p.stem)


def keys_in(data, above=""):
    """Every dotted key, but for those inside the scenario, whose format has tests of its own."""
    if not isinstance(data, dict) or above == "scenario.":
        return set()
    return {above + k for k in data}.union(*(keys_in(x, f"{above}{k}.") for k, x in data.items()))


@pytest.mark.slow
@each("pages/*.md")
def test_its_doc_examples_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(path, RELEASE / "examples")


@each("scripts/*.py")
def test_its_scripts_find_what_they_import(path):
    names = runpy.run_path(str(path))
    used = set(re.findall(r"(?<![\w.])(lotsim|style)\.(\w+)", path.read_text()))
    assert [f"{owner}.{name}" for owner, name in used if not _has(names, owner, name)] == []


def _has(names, owner, name):
    return name in ("sim", "models", "experiments") or hasattr(names[owner], name)


@pytest.mark.slow
@each("scripts/*.py")
def test_its_scripts_run(path, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [path.stem, "--quick", "--out", str(tmp_path)])
    with pytest.raises(SystemExit) if "sys.exit(" in path.read_text() else nullcontext() as end:
        runpy.run_path(str(path), run_name="__main__")
    assert end is None or not end.value.code
    assert path.stem == "script" or list(tmp_path.iterdir())


@pytest.mark.parametrize("name", [path.stem for path in sorted(RELEASE.glob("scripts/*.py"))])
def test_its_scripts_keep_their_module_names(name):
    folder = "" if name == "doc_figures" else "studies."
    assert import_module(f"lotsim.experiments.{folder}{name}")


@each("saved/*.json")
def test_its_results_open_whole(path):
    saved, opened = json.loads(path.read_text()), lotsim.load(path).to_dict()
    assert keys_in(opened) >= keys_in(saved)
    for key in ("ledger", "risk", "operations", "policy", "parameters"):
        assert {name: opened[key][name] for name in saved[key]} == saved[key]


@each("saved/*.json")
def test_its_results_and_scenario_files_run_to_the_same_profit(path):
    saved = json.loads(path.read_text())
    then = saved["ledger"]["profit"]
    for source in filter(Path.exists, (path, path.with_suffix(".toml"))):
        now = lotsim_command("simulate", source, "--reps", 512, "--json").json
        errors = then["stderr"] + now["ledger"]["profit"]["stderr"]
        assert now["ledger"]["profit"]["value"] == pytest.approx(then["value"], 1e-7, 3 * errors)
        assert now["policy"] == saved["policy"]


@pytest.mark.parametrize("module", INTERFACE["names"])
def test_its_public_names_remain(module):
    found = import_module(module)
    assert [name for name in INTERFACE["names"][module] if not hasattr(found, name)] == []


def test_a_result_keeps_its_members():
    assert set(INTERFACE["result"]) - set(dir(lotsim.simulate("credit-epq", reps=64))) == set()


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_its_flags_remain(command):
    flags = {name for each in app[command].assemble_argument_collection() for name in each.names}
    assert set(INTERFACE["flags"][command]) - flags == set()


@pytest.mark.parametrize("call", INTERFACE["options"])
def test_its_options_remain(call):
    function = getattr(lotsim, call)
    options = set()
    for name, parameter in signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            for table in get_args(parameter.annotation):
                options |= set(table.__annotations__)
        options.add(name)
    assert set(INTERFACE["options"][call]) - options == set()
