"""A horizon whose parameters are uncertain: its law given the draws, and its law over all of them.

`scenario.horizon` stays the nominal law, with which a policy is planned. Whatever asks how long
replications really last uses `overall_horizon`.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np

from lotsim.array_types import Floats
from lotsim.errors import InfeasibleError, InputError
from lotsim.formulas import Formula
from lotsim.scenario.distributions import (
    AnyLaw,
    Empirical,
    Fixed,
    Law,
    Mixture,
    ShapeAndScale,
    kept_fields,
    mixed,
)
from lotsim.scenario.fields import get_field, with_changes
from lotsim.scenario.horizons import Cycle, LongRun, parse_horizon
from lotsim.scenario.memo import remember_last
from lotsim.scenario.parts import Parts, Uncertain

LIKELIER = 1000
"""How many times as likely `near_extremes` are to be passed as `extremes`."""
_EXTREME_SHARE = 1e-12  # draws that are rarer than this, at either end, are left out of account
_PREFIX = "horizon."
_MOST_OUTCOMES = 32  # of the draws, for an exact mixture: its quantile costs time for each
# Otherwise the overall law is tabulated on so many points. They are normal scores, spread wider
# than the normal by this factor and weighted back, so that they reach far into the tails.
_POINTS, _SPREAD = 2**16, 1.5
_PRIMES = (5, 2, 3, 7, 11, 13, 17, 19, 23, 29, 31, 37)  # their roots give evenly spread sequences

Draws = Mapping[int, Any]
"""A number or an array for each draw, by its place in `scenario.uncertain`."""


def sets_horizon(path: str) -> bool:
    return f"{path}.".startswith(_PREFIX)


class DrawnHorizon:
    """A nominal horizon, and the draws that set its parameters."""

    def __init__(self, nominal: Law, uncertain: Sequence[Uncertain]) -> None:
        self.nominal = nominal
        self._effects: dict[str, tuple[int, float | Formula]] = {}
        self._named = {each.name: place for place, each in enumerate(uncertain) if each.name}
        inputs, elsewhere = set[int](), set[int]()
        for place, each in enumerate(uncertain):
            for path, effect in each.fields.items():
                if sets_horizon(path):
                    self._add(path, place, effect)
                used = [place]
                if isinstance(effect, Formula):
                    used = [self._named[name] for name in effect.names if name in self._named]
                (inputs if sets_horizon(path) else elsewhere).update(used)
        self.laws = {place: uncertain[place].distribution for place in sorted(inputs)}
        """The distribution of each draw that reaches the horizon."""
        self.is_alone = inputs.isdisjoint(elsewhere)
        """Whether those draws set nothing else."""
        self.is_all_that_is_drawn = not elsewhere
        self._key = repr([str(nominal), self._effects, self.laws, self._named, sorted(elsewhere)])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DrawnHorizon) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def folded(self) -> AnyLaw | None:
        """The overall law, if it is exact and the draws set nothing else, so need not be made."""
        return self._exact_law if self.is_alone else None

    @cached_property
    def overall(self) -> Law:
        """The law of the horizon before the draws are known."""
        return self._exact_law or self._tabulated()

    @cached_property
    def extremes(self) -> list[AnyLaw]:
        """The laws at the corners of the draws' range, or at each of a few outcomes."""
        return self._laws_at(_EXTREME_SHARE)

    @cached_property
    def near_extremes(self) -> list[AnyLaw]:
        """With `extremes`, these show how fast the horizon grows in the draws' tails."""
        return self._laws_at(LIKELIER * _EXTREME_SHARE)

    def _laws_at(self, share: float) -> list[AnyLaw]:
        if self._outcomes:
            return [law for law, _ in self._outcomes]
        ends = (law.quantile(np.array([share, 1 - share])) for law in self.laws.values())
        return [self.given(dict(zip(self.laws, x, strict=True))) for x in product(*ends)]

    def given(self, draws: Draws) -> AnyLaw:
        """The law of the horizon at one value of each draw."""
        changes = {path: float(value) for path, value in self._values(draws).items()}
        try:
            law = parse_horizon(with_changes({"horizon": self.nominal}, changes)["horizon"])
        except InputError as error:
            raise _out_of_range(str(error).rstrip(".")) from None
        assert not isinstance(law, Cycle | LongRun)
        return law

    def quantile(self, draws: Draws, shares: Floats) -> Floats:
        """Each replication's horizon, from its own draws."""
        values = self._values(draws)
        for path, each in values.items():
            if not np.all(np.isfinite(each) & (each >= 0)):
                raise _out_of_range(f"{path} is negative, or has no value")
        within = {
            k.removeprefix(_PREFIX): np.broadcast_to(x, shares.shape) for k, x in values.items()
        }
        return _quantile(self.nominal, within, shares)

    def _add(self, path: str, place: int, effect: float | Formula) -> None:
        if not isinstance(get_field({"horizon": self.nominal}, path), float):
            raise InputError(f"{path} cannot be uncertain: it is no number of {self.nominal}.")
        if isinstance(effect, Formula) and (unknown := effect.names.difference(self._named)):
            raise InputError(f"uncertain: {path} uses {min(unknown)}, which names no draw.")
        if self._effects.setdefault(path, (place, effect)) != (place, effect):
            raise InputError("uncertain: two quantities set the same field.")

    def _values(self, draws: Draws) -> dict[str, Any]:
        named = {name: draws[place] for name, place in self._named.items() if place in draws}
        return {
            path: effect.evaluate(named) if isinstance(effect, Formula) else effect * draws[place]
            for path, (place, effect) in self._effects.items()
        }

    @cached_property
    def _outcomes(self) -> list[tuple[AnyLaw, float]]:
        """Each law that the draws can give, and its chance, if they are few."""
        listed = [law.atoms() for law in self.laws.values() if law.is_discrete]
        if len(listed) < len(self.laws) or math.prod(len(x) for x, _ in listed) > _MOST_OUTCOMES:
            return []
        values, chances = (product(*(each[side] for each in listed)) for side in (0, 1))
        return [
            (self.given(dict(zip(self.laws, draws, strict=True))), math.prod(own))
            for draws, own in zip(values, chances, strict=True)
        ]

    @cached_property
    def _exact_law(self) -> AnyLaw | None:
        if isinstance(self.nominal, Fixed):
            ((place, effect),) = self._effects.values()
            if effect == 1:
                return self.laws[place]
        return mixed(self._outcomes) if self._outcomes else None

    def _tabulated(self) -> Law:
        from scipy.special import ndtr, ndtri

        steps = np.sqrt(np.resize(_PRIMES, len(self.laws)))
        points = np.outer([*steps, 1 / _POINTS], np.arange(_POINTS) + 0.5) % 1
        scores = _SPREAD * ndtri(points)
        weights = np.exp((scores**2).sum(axis=0) * (_SPREAD**-2 - 1) / 2)
        *shares, own = np.clip(ndtr(scores), _EXTREME_SHARE, 1 - _EXTREME_SHARE)
        draws = {k: law.quantile(x) for (k, law), x in zip(self.laws.items(), shares, strict=True)}
        values = self.quantile(draws, own)
        order, weights = np.argsort(values), weights / weights.sum()
        is_bounded = all(law.largest < math.inf for law in (self.nominal, *self.laws.values()))
        return _Tabulated.model_construct(
            values=values[order],
            shares=np.cumsum(weights[order]) - weights[order] / 2,
            mean=float(values @ weights),
            end=max(values.max(), *(x.largest for x in self.extremes)) if is_bounded else math.inf,
        )


class _Tabulated(Law):
    """Its chances are right to about 1e-3. No replication is drawn from it."""

    kind: str = "tabulated"
    values: Any
    shares: Any
    mean: float
    end: float

    @property
    def expectation(self) -> float:
        return self.mean

    @property
    def largest(self) -> float:
        return self.end

    def quantile(self, share: Floats) -> Floats:
        return np.asarray(np.interp(share, self.shares, self.values))

    def __str__(self) -> str:
        return f"a law with mean {self.mean:.4g}, over the draws of its parameters"

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)


@remember_last
def drawn_horizon(scenario: Parts) -> DrawnHorizon | None:
    """None if no draw sets the horizon."""
    for path in filter(sets_horizon, (path for x in scenario.uncertain for path in x.fields)):
        if not isinstance(scenario.horizon, Law):
            raise InputError(no_lifetime(path, scenario))
        return _known(DrawnHorizon(scenario.horizon, scenario.uncertain))
    return None


def no_lifetime(path: str, scenario: Parts) -> str:
    return (
        f"An uncertain {path} has no effect under the horizon '{scenario.horizon}', which never "
        "ends. Use a fixed or random horizon."
    )


def overall_horizon(scenario: Parts) -> Law | Cycle | LongRun:
    """The horizon that replications really have, over all draws of its parameters."""
    return drawn.overall if (drawn := drawn_horizon(scenario)) else scenario.horizon


def other_draws(scenario: Parts) -> tuple[Uncertain, ...]:
    """The draws without their effects on the horizon. Each keeps its place, and so its stream."""
    if (drawn := drawn_horizon(scenario)) and drawn.is_all_that_is_drawn:
        return ()
    return tuple(
        each.model_copy(
            update={
                "fields": {k: x for k, x in each.fields.items() if not sets_horizon(k)},
                "shared": is_shared(scenario, place),
            }
        )
        for place, each in enumerate(scenario.uncertain)
    )


def is_shared(scenario: Parts, place: int) -> bool:
    """Whether all items have the same value of this draw, as they have the same horizon."""
    drawn = drawn_horizon(scenario)
    return scenario.uncertain[place].shared or bool(drawn and place in drawn.laws)


@lru_cache(maxsize=16)
def _known(drawn: DrawnHorizon) -> DrawnHorizon:
    """An equal one that was met before, with its tables. A search tries many policies on one."""
    return drawn


def _out_of_range(fault: str) -> InfeasibleError:
    return InfeasibleError(
        f"A draw puts the horizon out of its range: {fault}. Use a narrower distribution."
    )


def _quantile(law: Law, values: Mapping[str, Floats], shares: Floats) -> Floats:
    """The law's quantiles, where each share has its own value of some fields."""
    if isinstance(law, Mixture | Empirical):
        horizons = np.empty(len(shares))
        for part, own, chosen, inner in _chosen_parts(law, values, shares):
            horizons[chosen] = _quantile(part, own, inner)
        return horizons
    if isinstance(law, ShapeAndScale) and values:
        kept = kept_fields(law.model_fields_set - {"kind"}, values)
        values = law.completed({name: getattr(law, name) for name in kept} | {**values})
    return law.model_copy(update=values).quantile(shares)


def _chosen_parts(
    law: Mixture | Empirical, values: Mapping[str, Floats], shares: Floats
) -> Iterator[tuple[Law, dict[str, Floats], Any, Floats]]:
    """Each part, its drawn fields, the replications that fall to it, and their shares within it."""
    parts = law.components if isinstance(law, Mixture) else [Fixed(value=x) for x in law.values]
    stated = law.weights or [1.0] * len(parts)
    weights = [values.get(f"weights.{k}", weight) for k, weight in enumerate(stated)]
    rest = shares * sum(weights)
    for number, (part, weight) in enumerate(zip(parts, weights, strict=True)):
        # A later part overwrites this one where the share lies beyond it.
        chosen = (rest > 0) & (weight > 0)
        prefix = f"components.{number}."
        own = {k.removeprefix(prefix): x[chosen] for k, x in values.items() if k.startswith(prefix)}
        if (value := values.get(f"values.{number}")) is not None:
            own["value"] = value[chosen]
        inner = rest[chosen] / np.broadcast_to(weight, rest.shape)[chosen]
        yield part, own, chosen, np.minimum(inner, np.nextafter(1, 0))
        rest = rest - weight
