"""The figures of a policy that an objective or a constraint may name, and their values."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from lotsim.array_types import Floats
from lotsim.columns import LEDGER_LINES
from lotsim.errors import InputError, unknown_name
from lotsim.estimation.point import point_figures, point_means
from lotsim.figures import PLAN_FIGURES, plan_figures
from lotsim.formulas import Formula
from lotsim.layout import CASH_RISKS, NEEDS_OPENING_CASH, Layout, layout_of
from lotsim.scenario import CyclePlan, Law, Planned, Scenario
from lotsim.scenario.drawn_horizon import overall_horizon
from lotsim.scenario.fields import get_field

OBJECTIVES = ("mean", "cvar", "quantile", "mean-sd", *CASH_RISKS)
TAILS = ("cvar", "quantile", "peak_cash_need_quantile", "drawdown_quantile")
CHANCES = ("p_loss", "p_ruin")
SHARES = ("p_loss", "fill_rate", "cycle_service", "share_spoiled", "horizon_fit")
MEASURES = tuple(
    dict.fromkeys((*OBJECTIVES, "sd", "downside_deviation", "peak_cash_need", *TAILS, *SHARES))
)
_SECTIONS = ("ledger", "operations", "risk", "figures")
_DEFAULT_LEVEL = 0.05
_HORIZON_POINTS = 2**17


@dataclass(frozen=True)
class Measure:
    """A figure of risk or service, named as in a result."""

    name: str = "mean"
    setting: float | None = None
    """A tail's level, the k of `mean-sd`, or the tolerance of `horizon_fit`."""
    is_negated: bool = False
    """A search maximises, so it is given minus a figure that is to be minimised."""

    def __post_init__(self) -> None:
        name, setting = self.name, self.setting
        if name not in MEASURES:
            raise unknown_name("figure", name, MEASURES)
        if name in TAILS:
            if not 0 < self.level < 1:
                raise InputError(f"The level of {name} must be between 0 and 1, not {setting:g}.")
        elif name in ("mean-sd", "horizon_fit"):
            if setting is None or not 0 <= setting < math.inf:
                what = "a multiple of sd" if name == "mean-sd" else "a tolerance in time"
                raise InputError(f"{name} needs {what}, 0 or more, as in {name}:0.5; got {self}.")
        elif setting is not None:
            raise InputError(f"{name} takes no setting: write {name}, not {self}.")

    def __str__(self) -> str:
        name = "-" * self.is_negated + self.name
        return name if self.setting is None else f"{name}:{self.setting:.12g}"

    @property
    def level(self) -> float:
        """The level at which `estimate` reports this figure."""
        return self.setting if self.name in TAILS and self.setting is not None else _DEFAULT_LEVEL

    @property
    def rarity(self) -> float:
        """The share of replications that decide the figure."""
        return min(self.level, 1 - self.level) if self.name in TAILS else 1.0


def parse_measure(text: str, what: str = "figure", known: Sequence[str] = MEASURES) -> Measure:
    name, colon, setting = (part.strip() for part in text.partition(":"))
    if name.lower() not in known:
        raise unknown_name(what, name, known)
    try:
        number = float(setting) if colon else None
    except ValueError:
        raise InputError(
            f"Cannot read {setting!r} in {text!r}: it must be a number, such as 0.05."
        ) from None
    return Measure(name.lower(), number)


def parse_objective(spec: str | Measure) -> Measure:
    """Read `mean`, `cvar`, `cvar:0.1`, `mean-sd:1.5`, `drawdown` and so on, as what to maximise."""
    if not (isinstance(spec, Measure) and spec.name in OBJECTIVES):
        spec = parse_measure(str(spec), "objective", OBJECTIVES)
    return replace(spec, is_negated=spec.name in CASH_RISKS)


def bare(name: str) -> str:
    """`ledger.holding` is `holding`. The longer name is one that no symbol can hide."""
    section, dot, rest = name.partition(".")
    return rest if dot and section in _SECTIONS else name


@lru_cache(maxsize=256)
def measure_named(name: str) -> Measure | None:
    """None for a line, a plan's figure, a symbol or a field."""
    name = bare(name)
    if name.startswith("-"):
        return parse_objective(name[1:])
    kind = name.partition(":")[0]
    # These are matched in lower case only, so a user's line `Drawdown` is not taken for one.
    kind = kind if kind.lower() in CASH_RISKS else kind.lower()
    return parse_measure(name) if kind in MEASURES else None


def check_names(names: Collection[str], scenario: Scenario, symbols: Collection[str] = ()) -> None:
    """Refuse a name that `figures_of` could not find."""
    known = [*symbols, *MEASURES, *PLAN_FIGURES, "cost", *LEDGER_LINES, *scenario.lines]
    for name in sorted(names):
        if name in symbols:
            continue
        if bare(name) == "p_ruin" and not (
            "p_ruin" in scenario.lines or layout_of(scenario).has_ruin
        ):
            raise InputError(NEEDS_OPENING_CASH)
        if bare(name) in PLAN_FIGURES and bare(name) not in scenario.lines:
            if not isinstance(scenario.policy, Planned) and bare(name) not in plan_figures(
                scenario
            ):
                raise InputError(
                    f"{name} is a figure of a cycle plan, and this policy is "
                    f"{scenario.policy.kind}. Limit its decisions or fields instead."
                )
        elif not (measure_named(name) or bare(name) in known or _field(scenario, name) is not None):
            raise unknown_name("name in a constraint", name, dict.fromkeys(known))


def is_simulated(name: str, scenario: Scenario) -> bool:
    """Whether the figure is read from replications, and not from the scenario itself."""
    if measure := measure_named(name):
        return measure.name != "horizon_fit"
    return bare(name) in ("cost", *LEDGER_LINES, *scenario.lines)


def stated_figure(name: str, scenario: Scenario) -> float:
    """A figure that takes no replications."""
    if measure := measure_named(name):
        return horizon_fit(scenario, measure.setting or 0)[0]
    if (value := _field(scenario, name)) is not None:
        return value
    check_names([name], scenario)
    return plan_figures(scenario)[bare(name)]


def figures_of(
    names: Collection[str],
    scenario: Scenario,
    rows: Floats,
    layout: Layout | None = None,
    control_variates: bool = True,
) -> dict[str, float]:
    """Each named figure's value on a sample of the scenario's replications."""
    columns = layout or layout_of(scenario)

    @cache
    def means() -> dict[str, float]:
        return point_means(rows, columns, control_variates)

    @cache
    def at_level(level: float) -> dict[str, float]:
        return point_figures(rows, level, columns, control_variates)

    def figure(name: str) -> float:
        if not is_simulated(name, scenario):
            return stated_figure(name, scenario)
        if not (measure := measure_named(name)):
            line = bare(name)
            return means()[line] if line in means() else -means()["profit"]
        if measure.name == "mean":
            return means()["profit"]
        known = means() if measure.name in ("drawdown", "p_ruin") else at_level(measure.level)
        if measure.name == "mean-sd":
            return known["mean"] - (measure.setting or 0) * known["sd"]
        if measure.name not in known:
            raise InputError(NEEDS_OPENING_CASH)
        return 0.0 - known[measure.name] if measure.is_negated else known[measure.name]

    return {name: figure(name) for name in names}


def _field(scenario: Scenario, name: str) -> float | None:
    if bare(name) in ("length", "policy.length") and getattr(scenario.policy, "sized_by", None):
        return plan_figures(scenario)["length"]
    value = get_field(scenario, name) if "." in name and bare(name) == name else None
    return float(value) if isinstance(value, int | float) else None


def horizon_fit(scenario: Scenario, tolerance: float) -> tuple[float, int]:
    """The greatest chance that the horizon ends within `tolerance` of n whole cycles, and that n.

    It comes from the horizon's distribution, not from replications, and is right to 1e-5, or
    to 1e-3 where that has to be tabulated over the draws of its parameters.
    """
    horizon = overall_horizon(scenario)
    if not isinstance(scenario.policy, CyclePlan) or not isinstance(horizon, Law):
        raise InputError(
            "horizon_fit needs a cycle plan and a horizon that ends, such as "
            f"normal:mean=11,sd=0.6; this scenario has the policy {scenario.policy.kind} and the "
            f"horizon {scenario.horizon}."
        )
    horizons, length = _evenly_spread(horizon), scenario.policy.length
    length = length or plan_figures(scenario)["length"]
    if isinstance(length, Formula):
        raise InputError(f"horizon_fit needs cycles of equal length, not of {length}.")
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
