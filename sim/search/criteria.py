"""What a search maximises, what it must respect, and how both are written as text."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from lotsim.sim.columns import Column
from lotsim.sim.errors import InputError, unknown_name
from lotsim.sim.estimation.point import point_figures
from lotsim.sim.scenario import CyclePlan, Law, Scenario
from lotsim.sim.scenario.distributions import Floats

OBJECTIVES = ("mean", "cvar", "quantile", "mean-sd")
_TAILS = ("cvar", "quantile", "peak_cash_need_quantile")
_SHARES = ("p_loss", "fill_rate", "share_spoiled", "horizon_fit")
MEASURES = tuple(
    dict.fromkeys((*OBJECTIVES, "sd", "downside_deviation", "peak_cash_need", *_TAILS, *_SHARES))
)
_DEFAULT_LEVEL = 0.05
_HORIZON_POINTS = 2**17


@dataclass(frozen=True)
class Measure:
    """A figure of a policy, named as in a result."""

    name: str = "mean"
    setting: float | None = None
    """A tail's level, the k of `mean-sd`, or the tolerance of `horizon_fit`."""

    def __post_init__(self) -> None:
        name, setting = self.name, self.setting
        if name not in MEASURES:
            raise unknown_name("figure", name, MEASURES)
        if name in _TAILS:
            if not 0 < self.level < 1:
                raise InputError(f"The level of {name} must be between 0 and 1, not {setting:g}.")
        elif name in ("mean-sd", "horizon_fit"):
            if setting is None or not 0 <= setting < math.inf:
                what = "a multiple of sd" if name == "mean-sd" else "a tolerance in time"
                raise InputError(f"{name} needs {what}, 0 or more, as in {name}:0.5; got {self}.")
        elif setting is not None:
            raise InputError(f"{name} takes no setting: write {name}, not {self}.")

    def __str__(self) -> str:
        return self.name if self.setting is None else f"{self.name}:{self.setting:.12g}"

    @property
    def level(self) -> float:
        """The level at which `estimate` reports this figure."""
        return self.setting if self.name in _TAILS and self.setting is not None else _DEFAULT_LEVEL

    @property
    def rarity(self) -> float:
        """The share of replications that decide the figure."""
        return min(self.level, 1 - self.level) if self.name in _TAILS else 1.0


@dataclass(frozen=True)
class Constraint:
    """A limit on a figure: from above if `at_most`, otherwise from below."""

    measure: Measure
    at_most: bool
    limit: float

    def __post_init__(self) -> None:
        if not math.isfinite(self.limit):
            raise InputError(f"The limit in {self} must be a finite number.")
        if self.measure.name in _SHARES and not 0 <= self.limit <= 1:
            raise InputError(f"The limit in {self} must be a share from 0 to 1, such as 0.95.")

    def __str__(self) -> str:
        return f"{self.measure}{'<=' if self.at_most else '>='}{self.limit:.12g}"

    @property
    def rarity(self) -> float:
        if self.measure.name == "p_loss":
            return min(self.limit, 1 - self.limit)
        return self.measure.rarity

    def slack(self, figure: float) -> float:
        """The room left, as a share of the limit; negative if the constraint is broken."""
        room = self.limit - figure if self.at_most else figure - self.limit
        return room / (abs(self.limit) or 1)


def parse_measure(text: str, what: str = "figure", known: Sequence[str] = MEASURES) -> Measure:
    name, colon, setting = (part.strip() for part in text.partition(":"))
    if name.lower() not in known:
        raise unknown_name(what, name, known)
    return Measure(name.lower(), _number(setting, text) if colon else None)


def parse_objective(spec: str | Measure) -> Measure:
    """Read `mean`, `cvar`, `cvar:0.1`, `quantile:0.05` or `mean-sd:1.5`."""
    if isinstance(spec, Measure) and spec.name in OBJECTIVES:
        return spec
    return parse_measure(str(spec), "objective", OBJECTIVES)


def parse_constraint(spec: str | Constraint) -> Constraint:
    """Read `p_loss<=0.01`, `fill_rate>=0.95`, `horizon_fit:0.5>=0.55` and the like."""
    if isinstance(spec, Constraint):
        return spec
    if not (parts := re.fullmatch(r"([^<>=]+)(<=|>=)([^<>=]+)", spec)):
        raise InputError(
            f"Cannot read the constraint {spec!r}. Write a figure, <= or >=, and a number, as in "
            "'p_loss<=0.01'. In a shell, put it in quotes."
        )
    measure = parse_measure(parts[1], "constraint")
    return Constraint(measure, parts[2] == "<=", _number(parts[3], spec))


def parse_constraints(specs: Iterable[str | Constraint]) -> tuple[Constraint, ...]:
    return tuple(map(parse_constraint, [specs] if isinstance(specs, str) else specs))


def figures_of(measures: Sequence[Measure], scenario: Scenario, rows: Floats) -> tuple[float, ...]:
    """Each measure's value on a sample of the scenario's replications."""

    @cache
    def at_level(level: float) -> dict[str, float]:
        return point_figures(rows, level)

    def figure(measure: Measure) -> float:
        if measure.name == "mean":
            return float(rows[:, Column.PROFIT].sum()) / len(rows)
        if measure.name == "horizon_fit":
            return horizon_fit(scenario, measure.setting or 0)[0]
        known = at_level(measure.level)
        if measure.name == "mean-sd":
            return known["mean"] - (measure.setting or 0) * known["sd"]
        return known[measure.name]

    return tuple(map(figure, measures))


def horizon_fit(scenario: Scenario, tolerance: float) -> tuple[float, int]:
    """The greatest chance that the horizon ends within `tolerance` of n whole cycles, and that n.

    It comes from the horizon's distribution, not from replications, and is right to 1e-5.
    """
    if not isinstance(scenario.policy, CyclePlan) or not isinstance(scenario.horizon, Law):
        raise InputError(
            "horizon_fit needs a cycle plan and a horizon that ends, such as "
            f"normal:mean=11,sd=0.6; this scenario has the policy {scenario.policy.kind} and the "
            f"horizon {scenario.horizon}."
        )
    horizons, length = _evenly_spread(scenario.horizon), scenario.policy.length
    sample = horizons[64::128]
    nearby = np.concatenate(((sample + tolerance) // length, np.round(sample / length)))
    counts = np.unique(nearby.clip(1))
    slack = tolerance + 1e-12 * counts * length
    inside = horizons.searchsorted(counts * length + slack, "right") - horizons.searchsorted(
        counts * length - slack
    )
    return int(inside.max()) / len(horizons), int(counts[inside.argmax()])


@lru_cache(maxsize=4)
def _evenly_spread(horizon: Law) -> Floats:
    return horizon.quantile((np.arange(_HORIZON_POINTS) + 0.5) / _HORIZON_POINTS)


def _number(text: str, whole: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(
            f"Cannot read {text.strip()!r} in {whole!r}: it must be a number, such as 0.05."
        ) from None
