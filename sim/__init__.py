"""Discrete-event Monte Carlo simulation of lot-sizing inventory systems.

>>> import lotsim
>>> round(lotsim.exact("credit-epq", policy={"T": 5.02}).profit.value, 2)
3615.89

The components of a `Scenario` are in `lotsim.scenario`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lotsim import aliases
from lotsim.version import __version__ as __version__

if TYPE_CHECKING:
    from lotsim.api.backtest import backtest
    from lotsim.api.check import check
    from lotsim.api.compare import compare
    from lotsim.api.evpi import evpi
    from lotsim.api.frontier import frontier
    from lotsim.api.methods import compare_methods
    from lotsim.api.objective import Objective, objective
    from lotsim.api.optimize import optimize
    from lotsim.api.saved import load
    from lotsim.api.simulate import exact, simulate
    from lotsim.api.study import study
    from lotsim.api.surface import surface
    from lotsim.api.sweep import sweep
    from lotsim.api.trace import trace
    from lotsim.api.validate import validate
    from lotsim.api.variance import variance_shares
    from lotsim.errors import InputError
    from lotsim.estimation.estimate import Estimate
    from lotsim.fitting import fit
    from lotsim.loading.case import resolve
    from lotsim.processes.site import Site
    from lotsim.results.result import Result
    from lotsim.scenario import Scenario

__all__ = [
    "Estimate",
    "InputError",
    "Objective",
    "Result",
    "Scenario",
    "Site",
    "backtest",
    "check",
    "compare",
    "compare_methods",
    "evpi",
    "exact",
    "fit",
    "frontier",
    "load",
    "objective",
    "optimize",
    "resolve",
    "simulate",
    "study",
    "surface",
    "sweep",
    "trace",
    "validate",
    "variance_shares",
]

# Each name loads on first use, so that `lotsim --help` waits for no heavy library.
_HOMES = {
    "Estimate": "estimation.estimate",
    "InputError": "errors",
    "Objective": "api.objective",
    "Result": "results.result",
    "Scenario": "scenario",
    "Site": "processes.site",
    "compare_methods": "api.methods",
    "exact": "api.simulate",
    "fit": "fitting",
    "load": "api.saved",
    "resolve": "loading.case",
    "variance_shares": "api.variance",
}

aliases.install()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if f"lotsim.{name}" in aliases.MOVED:
            return import_module(f"lotsim.{name}")
        if name not in __all__:
            raise AttributeError(f"module 'lotsim' has no attribute {name!r}")
        home = _HOMES.get(name, f"api.{name}")
        return getattr(import_module(f"lotsim.{home}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
