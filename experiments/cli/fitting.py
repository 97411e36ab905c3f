"""The call behind `lotsim fit`."""

from lotsim.experiments.fitting import fit as fit_file

__all__ = ["fit_file"]
