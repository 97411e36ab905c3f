import errno
import json
import subprocess
import sys
from unittest.mock import Mock

import pandas as pd
import pytest
from command import ROOT, SAMPLES, lotsim_command

import lotsim

EOQ = ROOT / "docs" / "examples" / "eoq.toml"
SMALL = "--population 8 --generations 2"
COMMANDS = {
    "list": "list",
    "show": "show part-payment-epq --preset realistic",
    "simulate": "simulate credit-epq --reps 1e3 --level 0.1",
    "exact": "exact two-warehouse",
    "optimize": f"optimize learning-epq {SMALL} --method cmga --no-polish",
    "trace": "trace two-warehouse",
    "compare": "compare credit-epq --policy T=5 --policy T=3 --against M=1,P=80",
    "variance": "variance learning-epq --set yield=uniform:low=0.9,high=1 --reps 256",
    "sweep": "sweep credit-epq --vary P=80,90 --vary horizon=fixed:30;40 --reps 256",
    "frontier": f"frontier credit-epq {SMALL} --risk sd --points 3",
    "validate": "validate periodic-review --reps 256",
}


def keys_in(content, prefix=""):
    if isinstance(content, list):
        return set().union(*(keys_in(item, prefix) for item in content))
    if isinstance(content, dict):
        return {prefix}.union(*(keys_in(item, f"{prefix}.{k}") for k, item in content.items()))
    return {prefix}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_prints_what_it_saves_and_keeps_the_keys_of_format_1(name, tmp_path):
    ran = lotsim_command(*COMMANDS[name].split(), "--json", "--out", tmp_path)
    assert ran.status == 0
    assert ran.json == json.loads((tmp_path / "result.json").read_text())
    assert keys_in(ran.json) >= set(json.loads((SAMPLES / "json-keys-1.json").read_text())[name])
    assert all(len(pd.read_csv(path)) for path in tmp_path.glob("*.csv"))
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in tmp_path.glob("*.png"))
    assert "─" in lotsim_command(*COMMANDS[name].split()).out


@pytest.mark.parametrize(
    "command",
    [
        *("show", "simulate", "trace", f"optimize {SMALL}", f"frontier {SMALL}", "validate"),
        *("sweep", "variance", "compare --against T=0.3"),
    ],
)
def test_every_command_takes_a_scenario_file(command):
    name, *flags = command.split()
    ran = lotsim_command(name, EOQ, *flags)
    assert (ran.status, ran.err) == (0, "")
    assert "eoq" in ran.out


def test_a_model_written_as_toml_gives_the_same_ledger(tmp_path):
    (tmp_path / "mine.toml").write_text(lotsim_command("show", "credit-epq", "--toml").out)
    ran = lotsim_command("simulate", tmp_path / "mine.toml", "--json")
    assert ran.json["ledger"] == lotsim.simulate("credit-epq").to_dict()["ledger"]


@pytest.mark.parametrize(("name", "read"), [("a.csv", pd.read_csv), ("a.parquet", pd.read_parquet)])
def test_rows_go_to_csv_or_parquet(name, read, tmp_path):
    ran = lotsim_command("simulate", "credit-epq", "--json", "--out", tmp_path / name)
    rows = read(tmp_path / name)
    assert len(rows) == 4096
    assert rows["profit"].mean() == pytest.approx(ran.json["ledger"]["profit"]["value"])


def test_precision_is_an_amount_or_a_share():
    for flag, most in (("0.1", 0.1), ("0.002%", 0.0724)):
        ran = lotsim_command("simulate", "credit-epq", "--precision", flag, "--json")
        profit = ran.json["ledger"]["profit"]
        assert profit["high"] - profit["value"] <= most


def test_fit_writes_a_fragment_that_a_scenario_can_use(tmp_path):
    ran = lotsim_command("fit", ROOT / "docs/examples/sales.csv", "--out", tmp_path)
    assert "[demand]" in ran.out
    (tmp_path / "shop.toml").write_text(
        'format = 1\ninclude = ["demand.toml"]\nhorizon = "fixed:10"\n'
        '[policy]\nkind = "cycle"\nlength = 2\n'
    )
    assert lotsim.resolve(tmp_path / "shop.toml").scenario.demand.arrivals == "poisson"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("simulate credit-epk", "Did you mean 'credit-epq'"),
        ("simulat credit-epq", "simulate"),
        ("simulate credit-epq --rep 5", "--rep"),
        ("simulate credit-epq --set P=50", "P = 50"),
        ("simulate credit-epq --set C1=-1", "C1 = -1"),
        ("simulate credit-epq --set C1=nan", "C1 = nan"),
        ("simulate credit-epq --set thta=1", "Did you mean 'theta'"),
        ("simulate credit-epq --set P", "NAME=VALUE"),
        ("simulate credit-epq --set R=-0.5", "diverges"),
        ("simulate credit-epq --policy T=1e-9", "the limit is"),
        ("simulate credit-epq --reps 0", "reps must be"),
        ("simulate credit-epq --reps many", "many"),
        ("simulate credit-epq --seed -1", "seed must be"),
        ("simulate credit-epq --workers 0", "workers must be"),
        ("simulate credit-epq --engine fast", "fast"),
        ("simulate credit-epq --horizon normal:mean=3", "sd"),
        ("simulate credit-epq --precision high", "--precision"),
        ("simulate credit-epq --out result.docx", ".csv"),
        ("simulate missing.toml", "missing.toml"),
        ("exact reorder-point", "exact value only"),
        ("optimize credit-epq --bounds T=5:1", "the lower first"),
        ("optimize credit-epq --constraint p_loss", "<="),
        ("trace credit-epq --replication 4096", "from 0 to 4,095"),
        ("sweep credit-epq --vary P=1 --vary P=2", "twice"),
        ("validate --set P=3", "name the model"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(command, cause):
    ran = lotsim_command(*command.split())
    assert (ran.status, ran.out) == (2, "")
    assert cause in ran.err


def test_an_unwritable_place_is_refused_before_the_run(tmp_path):
    (tmp_path / "file").write_text("mine")
    ran = lotsim_command("simulate", "credit-epq", "--out", tmp_path / "file" / "result.json")
    assert (ran.status, ran.out) == (2, "")
    assert (tmp_path / "file").read_text() == "mine"


@pytest.mark.parametrize("arguments", [["--help"], ["optimize", "--help"], ["list"]])
def test_help_loads_no_heavy_library(arguments):
    script = f"import sys, lotsim.cli as c; c.run({arguments}); print(*sys.modules)"
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    loaded = set(out.splitlines()[-1].split())
    assert "cyclopts" in loaded
    assert not loaded & {"numba", "pandas", "scipy", "matplotlib"}


@pytest.mark.parametrize(
    ("error", "status"),
    [(OSError(errno.ENOSPC, "No space left"), 3), (RuntimeError("can't start new thread"), 4)],
)
def test_a_full_disk_and_too_little_memory_have_their_own_status(error, status, monkeypatch):
    monkeypatch.setattr("lotsim.cli.running.perform", Mock(side_effect=error))
    assert lotsim_command("list").status == status


def test_any_other_fault_keeps_its_traceback(monkeypatch):
    monkeypatch.setattr("lotsim.cli.running.perform", Mock(side_effect=KeyError("ours")))
    with pytest.raises(KeyError, match="ours"):
        lotsim_command("list")
