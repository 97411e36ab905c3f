"""The components of an inventory system, as immutable and validated classes.

Each class is a table of a scenario file, with the same fields. A `Scenario` puts them together.
"""

from lotsim.scenario.distributions import (
    AnyLaw,
    Beta,
    Empirical,
    Exponential,
    Fixed,
    Gamma,
    Law,
    Lognormal,
    Mixture,
    NegativeBinomial,
    Normal,
    Poisson,
    Uniform,
    Weibull,
)
from lotsim.scenario.goods import (
    Advertising,
    DecayStage,
    Defects,
    Demand,
    Fitted,
    OpeningOrder,
    Shortage,
    Supply,
    Warehouse,
    WeibullDecay,
)
from lotsim.scenario.horizons import AnyHorizon, Cycle, LongRun, parse_horizon
from lotsim.scenario.lines import Line
from lotsim.scenario.money import Cash, Credit, CreditUntilCovered, Economics, PartPayment
from lotsim.scenario.policies import CyclePlan, OrderUpTo, Planned, ReorderPoint, Schedule
from lotsim.scenario.system import Scenario, Uncertain

__all__ = [
    "Advertising",
    "AnyHorizon",
    "AnyLaw",
    "Beta",
    "Cash",
    "Credit",
    "CreditUntilCovered",
    "Cycle",
    "CyclePlan",
    "DecayStage",
    "Defects",
    "Demand",
    "Economics",
    "Empirical",
    "Exponential",
    "Fitted",
    "Fixed",
    "Gamma",
    "Law",
    "Line",
    "Lognormal",
    "LongRun",
    "Mixture",
    "NegativeBinomial",
    "Normal",
    "OpeningOrder",
    "OrderUpTo",
    "PartPayment",
    "Planned",
    "Poisson",
    "ReorderPoint",
    "Scenario",
    "Schedule",
    "Shortage",
    "Supply",
    "Uncertain",
    "Uniform",
    "Warehouse",
    "Weibull",
    "WeibullDecay",
    "parse_horizon",
]
