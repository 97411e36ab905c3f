"""Discrete-event Monte Carlo simulation of lot-sizing inventory systems.

>>> import lotsim
>>> round(lotsim.exact("credit-epq", policy={"T": 5.02}).profit.value, 2)
3615.89

The components of a `Scenario` are in `lotsim.sim.scenario`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lotsim.sim.version import __version__ as __version__

if TYPE_CHECKING:
    from lotsim.experiments.api.backtest import backtest
    from lotsim.experiments.api.check import check
    from lotsim.experiments.api.compare import compare
    from lotsim.experiments.api.frontier import frontier
    from lotsim.experiments.api.optimize import optimize
    from lotsim.experiments.api.saved import load
    from lotsim.experiments.api.simulate import exact, simulate
    from lotsim.experiments.api.study import study
    from lotsim.experiments.api.sweep import sweep
    from lotsim.experiments.api.trace import trace
    from lotsim.experiments.api.validate import validate
    from lotsim.experiments.api.variance import variance_shares
    from lotsim.experiments.fitting import fit
    from lotsim.experiments.results.result import Result
    from lotsim.models.case import resolve
    from lotsim.sim.errors import InputError
    from lotsim.sim.estimation.estimate import Estimate
    from lotsim.sim.processes.site import Site
    from lotsim.sim.scenario import Scenario

__all__ = [
    "Estimate",
    "InputError",
    "Result",
    "Scenario",
    "Site",
    "backtest",
    "check",
    "compare",
    "exact",
    "fit",
    "frontier",
    "load",
    "optimize",
    "resolve",
    "simulate",
    "study",
    "sweep",
    "trace",
    "validate",
    "variance_shares",
]

# Each name loads on first use, so that `lotsim --help` waits for no heavy library.
_HOMES = {
    "Estimate": "sim.estimation.estimate",
    "InputError": "sim.errors",
    "Result": "experiments.results.result",
    "Scenario": "sim.scenario",
    "Site": "sim.processes.site",
    "exact": "experiments.api.simulate",
    "fit": "experiments.fitting",
    "load": "experiments.api.saved",
    "resolve": "models.case",
    "variance_shares": "experiments.api.variance",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'lotsim' has no attribute {name!r}")
        home = _HOMES.get(name, f"experiments.api.{name}")
        return getattr(import_module(f"lotsim.{home}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
