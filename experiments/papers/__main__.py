"""Run as `python -m lotsim.experiments.papers`."""

from lotsim.experiments.papers.study import study
from lotsim.scripting import run_script

if __name__ == "__main__":
    run_script(study)
