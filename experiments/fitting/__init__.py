"""Fitting a horizon to past lifetimes, and demand to past sales. Loads pandas and scipy."""

from lotsim.experiments.fitting.kinds import fit
from lotsim.experiments.fitting.lifetimes import fit_lifetimes
from lotsim.experiments.fitting.sales import fit_sales
from lotsim.experiments.results.fits import LifetimeFit, SalesFit

__all__ = ["LifetimeFit", "SalesFit", "fit", "fit_lifetimes", "fit_sales"]
