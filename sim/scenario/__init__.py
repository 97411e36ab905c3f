"""What a system is: typed, validated components."""

from lotsim.sim.scenario.distributions import (
    AnyLaw,
    Beta,
    Empirical,
    Exponential,
    Fixed,
    Gamma,
    Law,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
)
from lotsim.sim.scenario.goods import (
    Advertising,
    DecayStage,
    Demand,
    Shortage,
    Supply,
    Warehouse,
    WeibullDecay,
)
from lotsim.sim.scenario.horizons import AnyHorizon, Cycle, LongRun, parse_horizon
from lotsim.sim.scenario.money import Cash, Credit, CreditUntilCovered, Economics, PartPayment
from lotsim.sim.scenario.policies import CyclePlan, OrderUpTo, ReorderPoint
from lotsim.sim.scenario.system import Scenario, Uncertain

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
    "Demand",
    "Economics",
    "Empirical",
    "Exponential",
    "Fixed",
    "Gamma",
    "Law",
    "Lognormal",
    "LongRun",
    "Normal",
    "OrderUpTo",
    "PartPayment",
    "ReorderPoint",
    "Scenario",
    "Shortage",
    "Supply",
    "Uncertain",
    "Uniform",
    "Warehouse",
    "Weibull",
    "WeibullDecay",
    "parse_horizon",
]
