"""For a study script of your own: its flags and files, the plots' style, and the papers' tables."""

from lotsim.experiments.cli.script import Findings, run_script
from lotsim.experiments.plots import style
from lotsim.experiments.results.wording import settings_text
from lotsim.models.published import PAPERS, published_rows

__all__ = ["PAPERS", "Findings", "published_rows", "run_script", "settings_text", "style"]
