"""Every `sh` and `python` block of the docs runs, and every link leads somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from command import ROOT, lotsim_command

import lotsim
from lotsim.experiments.cli.commands import app

PAGES = sorted((ROOT / "docs").rglob("*.md"))


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def run_shell(script):
    lines = script.replace("\\\n", " ").splitlines()
    if all(line.startswith("lotsim ") and not re.search(r" [>|] ", line) for line in lines):
        for line in lines:  # In this process, which spares a start-up for each.
            ran = lotsim_command(*shlex.split(line, comments=True)[1:])
            assert ran.status == 0, f"{line}\n{ran.out}{ran.err}"
        return
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sh", "-ec", script], check=True, env=os.environ | {"PATH": path})


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=page_name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, source in blocks(page):
        if language == "sh":
            run_shell(source)
        else:
            exec(compile(source, page_name(page), "exec"), names)


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=page_name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page for page in PAGES if f"({page_name(page)})" not in readme] == []


def test_the_reference_names_every_command_and_public_name():
    text = (ROOT / "docs/reference/commands.md").read_text("utf-8")
    names = [name for name in app if not name.startswith("-")] + lotsim.__all__
    assert [name for name in names if not re.search(rf"`(lotsim\.)?{name}\b", text)] == []


@pytest.mark.parametrize("source", [lotsim, lotsim.simulate, lotsim.optimize, lotsim.compare])
def test_docstring_examples(source):
    import doctest

    example = doctest.DocTestParser().get_doctest(source.__doc__, {}, "example", None, None)
    example.globs = {name: getattr(lotsim, name) for name in lotsim.__all__}
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed
