"""The former home of two names of `lotsim.experiments.scripting`."""

from lotsim.experiments.cli.script import Findings, run_script

__all__ = ["Findings", "run_script"]
