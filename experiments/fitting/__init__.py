"""Fitting a horizon to past lifetimes, and demand to past sales. Loads pandas and scipy."""

from lotsim.experiments.fitting.kinds import fit
from lotsim.experiments.fitting.lifetimes import LifetimeFit, fit_lifetimes
from lotsim.experiments.fitting.sales import SalesFit, fit_sales

__all__ = ["LifetimeFit", "SalesFit", "fit", "fit_lifetimes", "fit_sales"]
