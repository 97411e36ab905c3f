"""Distributions of positive quantities: horizons, lead times, order sizes, yields, parameters."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_serializer, model_validator

from lotsim.array_types import Floats
from lotsim.errors import InputError
from lotsim.scenario.base import Component, NonNegative, Positive
from lotsim.scenario.inversion import InverseSurvival, weibull_shape
from lotsim.scenario.short_forms import kind_in, read_short_form, short_form

SHAPE_FIELDS = {"shape": "mean", "scale": "shape", "mean": "shape", "sd": "mean"}
"""The fields of a gamma or Weibull, each with the one that holds still when it is newly set."""
_DERIVED: Any = None  # the default of a field that follows from the others
_LEAST_WEIBULL_SHAPE = 0.05
_WEIBULL_VARIATIONS = 1e-5, 3e5  # sd over mean: from where digits are lost, to the least shape
# A mixture's quantile is tabulated at each component's own, at these log-odds. Doubles resolve
# shares to 1e-16, whose log-odds are 36.7.
_KNOT_SHARES = 1 / (1 + np.exp(-36.5 * np.sinh(np.linspace(-2, 2, 1025)) / math.sinh(2)))
_MAX_Z = 40  # the normal density has underflowed by here, and a larger square could overflow


class Law(Component):
    """A probability distribution on values of zero or more.

    Wherever one is expected, a number gives `Fixed`, and text such as `"gamma:shape=4,scale=1"`
    gives the class of that `kind`. `str()` returns this short form.
    """

    @property
    def expectation(self) -> float:
        """The mean."""
        raise NotImplementedError

    @property
    def largest(self) -> float:
        """The upper end of the support."""
        return math.inf

    def quantile(self, share: Floats) -> Floats:
        """The inverse distribution function, for shares strictly between 0 and 1."""
        raise NotImplementedError

    def survival(self, value: Any) -> Any:
        """The chance of more than `value`."""
        raise NotImplementedError

    def atoms(self) -> tuple[Floats, Floats]:
        """The values that have a chance of their own, in rising order, and those chances."""
        return np.empty(0), np.empty(0)

    @property
    def is_discrete(self) -> bool:
        """Whether it takes no values but its `atoms`."""
        return all(len(part.atoms()[0]) for part, _ in self.parts())

    def parts(self) -> list[tuple[Any, float]]:
        """The laws that it mixes and their chances; itself alone, if it is no mixture."""
        return [(self, 1.0)]

    def __str__(self) -> str:
        return short_form(self)


class Fixed(Law):
    """A constant."""

    kind: Literal["fixed"] = "fixed"
    value: NonNegative
    """The value."""

    @property
    def expectation(self) -> float:
        return self.value

    @property
    def largest(self) -> float:
        return self.value

    def quantile(self, share: Floats) -> Floats:
        return np.full_like(share, self.value)

    def survival(self, value: Any) -> Any:
        return np.less(value, self.value).astype(float)

    def atoms(self) -> tuple[Floats, Floats]:
        return np.array([self.value]), np.ones(1)


class Exponential(Law):
    """The exponential distribution: P(X > x) = exp(-x / mean)."""

    kind: Literal["exponential"] = "exponential"
    mean: Positive
    """The mean."""

    @property
    def expectation(self) -> float:
        return self.mean

    def quantile(self, share: Floats) -> Floats:
        return -self.mean * np.log(1 - share)

    def survival(self, value: Any) -> Any:
        return np.exp(-value / self.mean)


class Normal(Law):
    """The normal distribution, truncated at zero. Its `expectation` is above `mean`."""

    kind: Literal["normal"] = "normal"
    mean: Positive
    """The mean, before truncation."""
    sd: Positive
    """The standard deviation, before truncation."""

    @property
    def positive_share(self) -> Any:
        """The probability above zero, before truncation."""
        return _each(math.erfc, -self.mean / self.sd / math.sqrt(2)) / 2

    @property
    def expectation(self) -> float:
        density = math.exp(-(min(self.mean / self.sd, _MAX_Z) ** 2) / 2) / math.sqrt(2 * math.pi)
        return float(self.mean + self.sd * density / self.positive_share)

    def quantile(self, share: Floats) -> Floats:
        from scipy.special import ndtri

        return np.asarray(
            np.maximum(self.mean - self.sd * ndtri((1 - share) * self.positive_share), 0)
        )

    def survival(self, value: Any) -> Any:
        from scipy.special import ndtr

        return ndtr((self.mean - value) / self.sd) / self.positive_share


class ShapeAndScale(Law):
    """A law that is stated by `shape` and `scale`, by `mean` and `sd`, or by `mean` and `shape`.

    It has all four, and is written as it was stated.
    """

    shape: Positive = _DERIVED
    """The shape; 1 is the exponential."""
    scale: Positive = _DERIVED
    """The scale."""
    mean: Positive = _DERIVED
    """The mean, with sd or shape."""
    sd: Positive = _DERIVED
    """The standard deviation, with mean."""

    @classmethod
    def completed(cls, stated: Mapping[str, Any]) -> dict[str, Any]:
        """The shape and scale that go with a pair of numbers, or of arrays."""
        shape = cls._shape_at(stated["sd"] / stated["mean"]) if "sd" in stated else None
        shape = stated.get("shape", shape)
        scale = stated["scale"] if "scale" in stated else stated["mean"] / cls._unit_mean(shape)
        return {"shape": shape, "scale": scale}

    @staticmethod
    def _shape_at(variation: Any) -> Any:
        raise NotImplementedError

    @staticmethod
    def _unit_mean(shape: Any) -> Any:
        raise NotImplementedError

    def _variation(self) -> float:
        raise NotImplementedError

    def model_post_init(self, _: Any) -> None:
        stated = {name: vars(self)[name] for name in SHAPE_FIELDS if name in self.model_fields_set}
        if set(stated) not in ({"shape", "scale"}, {"mean", "sd"}, {"mean", "shape"}):
            raise ValueError(
                "give shape and scale, mean and sd, or mean and shape; this has "
                + (" and ".join(stated) or "none of them")
            )
        found = {name: float(value) for name, value in self.completed(stated).items()}
        if not all(0 < value < math.inf for value in found.values()):
            raise ValueError("these values give no finite shape and scale")
        vars(self).update(found)
        vars(self).update({"mean": self.expectation, "sd": self.expectation * self._variation()})
        vars(self).update(stated)

    @model_serializer(mode="wrap")
    def _as_stated(self, dump: Any) -> Any:
        fields = dump(self)
        names = ("kind", *(name for name in SHAPE_FIELDS if name in self.model_fields_set))
        return {name: fields[name] for name in names if name in fields}


def kept_fields(stated: Collection[str], changed: Collection[str]) -> set[str]:
    """Those of a gamma or Weibull that keep their values when these others are set."""
    if not set(changed).difference(stated):
        return set(stated).difference(changed)
    return {SHAPE_FIELDS[name] for name in changed} if len(changed) == 1 else set()


class Gamma(ShapeAndScale):
    """The gamma distribution, with density proportional to x^(shape - 1) exp(-x / scale)."""

    kind: Literal["gamma"] = "gamma"
    scale: Positive = _DERIVED
    """The scale. The mean is shape times scale."""

    @staticmethod
    def _shape_at(variation: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.divide(1, variation) ** 2

    @staticmethod
    def _unit_mean(shape: Any) -> Any:
        return shape

    def _variation(self) -> float:
        return 1 / math.sqrt(self.shape)

    @property
    def expectation(self) -> float:
        return self.shape * self.scale

    def quantile(self, share: Floats) -> Floats:
        from scipy.special import gammaincinv

        return np.asarray(self.scale * gammaincinv(self.shape, share))

    def survival(self, value: Any) -> Any:
        from scipy.special import gammaincc

        return gammaincc(self.shape, value / self.scale)


class Weibull(ShapeAndScale):
    """The Weibull distribution: P(X > x) = exp(-(x / scale)^shape)."""

    kind: Literal["weibull"] = "weibull"
    shape: Annotated[Positive, Field(ge=_LEAST_WEIBULL_SHAPE)] = _DERIVED
    """The shape; 1 is the exponential."""
    scale: Positive = _DERIVED
    """The scale: 63% of values lie below it."""

    @staticmethod
    def _shape_at(variation: Any) -> Any:
        least, most = _WEIBULL_VARIATIONS
        if not np.all((least <= variation) & (variation <= most)):
            raise InputError(f"a Weibull's sd must be from {least:g} to {most:g} times its mean")
        return weibull_shape(variation)

    @staticmethod
    def _unit_mean(shape: Any) -> Any:
        return _each(math.gamma, 1 + 1 / shape)

    def _variation(self) -> float:
        logarithm = math.lgamma(1 + 2 / self.shape) - 2 * math.lgamma(1 + 1 / self.shape)
        return math.sqrt(max(math.expm1(logarithm), 0))

    @property
    def expectation(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def quantile(self, share: Floats) -> Floats:
        return np.asarray(self.scale * (-np.log1p(-share)) ** (1 / self.shape))

    def survival(self, value: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(-np.power(value / self.scale, self.shape))


class Lognormal(Law):
    """The lognormal distribution, given by the mean and sd of the value itself."""

    kind: Literal["lognormal"] = "lognormal"
    mean: Positive
    """The mean of the value, not of its logarithm."""
    sd: Positive
    """The standard deviation of the value, not of its logarithm."""

    @property
    def log_sd(self) -> Any:
        return _each(lambda x: math.sqrt(2 * math.log(math.hypot(1, x))), self.sd / self.mean)

    @property
    def log_mean(self) -> Any:
        return _each(math.log, self.mean) - self.log_sd**2 / 2

    @property
    def expectation(self) -> float:
        return self.mean

    def quantile(self, share: Floats) -> Floats:
        from scipy.special import ndtri

        return np.asarray(np.exp(self.log_mean + self.log_sd * ndtri(share)))

    def survival(self, value: Any) -> Any:
        from scipy.special import ndtr

        with np.errstate(divide="ignore"):
            return ndtr((self.log_mean - np.log(value)) / self.log_sd)


class Uniform(Law):
    """The continuous uniform distribution."""

    kind: Literal["uniform"] = "uniform"
    low: NonNegative
    """The least value."""
    high: Positive
    """The greatest value."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError(f"low ({self.low:g}) must be below high ({self.high:g})")
        return self

    @property
    def expectation(self) -> float:
        return (self.low + self.high) / 2

    @property
    def largest(self) -> float:
        return self.high

    def quantile(self, share: Floats) -> Floats:
        return self.low + (self.high - self.low) * share

    def survival(self, value: Any) -> Any:
        return np.clip((self.high - value) / (self.high - self.low), 0, 1)


class Beta(Law):
    """The beta distribution on 0 to 1, the usual model of a yield."""

    kind: Literal["beta"] = "beta"
    a: Positive
    """The first shape. The mean is a / (a + b)."""
    b: Positive
    """The second shape."""

    @property
    def expectation(self) -> float:
        return self.a / (self.a + self.b)

    @property
    def largest(self) -> float:
        return 1.0

    def quantile(self, share: Floats) -> Floats:
        from scipy.special import betaincinv

        return np.asarray(betaincinv(self.a, self.b, share))

    def survival(self, value: Any) -> Any:
        from scipy.special import betaincc

        return betaincc(self.a, self.b, np.minimum(value, 1))


class Empirical(Law):
    """A discrete distribution on a list of values."""

    kind: Literal["empirical"] = "empirical"
    values: Annotated[tuple[NonNegative, ...], Field(min_length=1)]
    """The possible values."""
    weights: tuple[NonNegative, ...] | None = None
    """Their relative chances; equal if left out."""

    @model_validator(mode="after")
    def _one_weight_a_value(self) -> Self:
        if self.weights is not None and (
            len(self.weights) != len(self.values) or not sum(self.weights)
        ):
            raise ValueError("weights must give one chance for each value, not all of them zero")
        return self

    def outcomes(self) -> tuple[Floats, Floats]:
        """The distinct values that can occur, in rising order, and their chances."""
        values, place = np.unique(self.values, return_inverse=True)
        weights = np.bincount(place, self.weights)
        return values[weights > 0], weights[weights > 0] / weights.sum()

    @property
    def expectation(self) -> float:
        return float(np.dot(*self.outcomes()))

    @property
    def largest(self) -> float:
        return float(self.outcomes()[0][-1])

    def quantile(self, share: Floats) -> Floats:
        values, chances = self.outcomes()
        return values[np.searchsorted(np.cumsum(chances)[:-1], share)]

    def survival(self, value: Any) -> Any:
        values, chances = self.outcomes()
        beyond = np.append(np.cumsum(chances[::-1])[::-1], 0)
        return beyond[np.searchsorted(values, value, side="right")]

    def atoms(self) -> tuple[Floats, Floats]:
        return self.outcomes()


class CountLaw(Law):
    """A distribution of whole numbers, for the demand in a period."""

    mean: Positive
    """The mean."""

    @property
    def expectation(self) -> float:
        return self.mean


class Poisson(CountLaw):
    """The Poisson distribution, for the demand in a period."""

    kind: Literal["poisson"] = "poisson"

    def quantile(self, share: Floats) -> Floats:
        from scipy.stats import poisson

        return np.asarray(poisson.ppf(share, self.mean))

    def survival(self, value: Any) -> Any:
        from scipy.special import pdtrc

        return pdtrc(np.floor(value), self.mean)


class NegativeBinomial(CountLaw):
    """The negative binomial distribution, for a period's demand with variance above its mean."""

    kind: Literal["negative_binomial"] = "negative_binomial"
    sd: Positive
    """The standard deviation, above the square root of the mean."""

    @model_validator(mode="after")
    def _overdispersed(self) -> Self:
        if self.sd**2 <= self.mean:
            raise ValueError(
                f"sd ({self.sd:g}) must be above the square root of the mean "
                f"({math.sqrt(self.mean):g}). For steadier counts use poisson or empirical"
            )
        return self

    @property
    def scale(self) -> float:
        """The scale of the gamma, when this is read as a gamma mixture of Poissons."""
        return self.sd**2 / self.mean - 1

    def quantile(self, share: Floats) -> Floats:
        from scipy.stats import nbinom

        return np.asarray(nbinom.ppf(share, self.mean / self.scale, 1 / (1 + self.scale)))

    def survival(self, value: Any) -> Any:
        from scipy.special import betainc

        return betainc(np.floor(value) + 1, self.mean / self.scale, self.scale / (1 + self.scale))


_SingleLaw = Fixed | Exponential | Normal | Gamma | Weibull | Lognormal | Uniform | Beta | Empirical


def _read_component(spec: object) -> object:
    if kind_in(spec) == "mixture":
        raise ValueError("a mixture cannot hold another: list its components in this one")
    return read_short_form(spec)


_Part = Annotated[
    _SingleLaw | Poisson | NegativeBinomial,
    Field(discriminator="kind"),
    BeforeValidator(_read_component),
]


class Mixture(Law):
    """One of several distributions, chosen by chance at each draw."""

    kind: Literal["mixture"] = "mixture"
    weights: tuple[NonNegative, ...]
    """The relative chance of each component."""
    components: Annotated[tuple[_Part, ...], Field(min_length=1)]
    """The distributions, none of them a mixture."""

    @model_validator(mode="after")
    def _one_weight_a_component(self) -> Self:
        if len(self.weights) != len(self.components) or not 0 < sum(self.weights) < math.inf:
            raise ValueError("weights must give one chance for each component, not all zero")
        return self

    def parts(self) -> list[tuple[Any, float]]:
        pairs, total = zip(self.components, self.weights, strict=True), sum(self.weights)
        return [(part, weight / total) for part, weight in pairs if weight]

    @property
    def expectation(self) -> float:
        return float(sum(chance * part.expectation for part, chance in self.parts()))

    @property
    def largest(self) -> float:
        return float(max(part.largest for part, _ in self.parts()))

    def quantile(self, share: Floats) -> Floats:
        return _inverse_of(self)(share)

    def survival(self, value: Any) -> Any:
        return sum(chance * part.survival(value) for part, chance in self.parts())

    def atoms(self) -> tuple[Floats, Floats]:
        each = [(*part.atoms(), chance) for part, chance in self.parts()]
        values, place = np.unique(np.concatenate([x for x, _, _ in each]), return_inverse=True)
        chances = np.concatenate([own * chance for _, own, chance in each])
        return values, np.bincount(place, chances).astype(float)


@lru_cache(maxsize=32)
def _inverse_of(mixture: Mixture) -> InverseSurvival:
    jumps, smooth = [mixture.atoms()[0]], []
    for part, _ in mixture.parts():
        if isinstance(part, CountLaw):
            least, most = part.quantile(np.array([_KNOT_SHARES[0], _KNOT_SHARES[-1]]))
            jumps.append(np.arange(least, most + 1))
        elif not part.is_discrete:
            smooth.append(part.quantile(_KNOT_SHARES))
    atoms = np.concatenate(jumps)
    knots = np.concatenate([atoms, np.nextafter(atoms, 0), *smooth])
    return InverseSurvival(mixture.survival, knots)


AnyLaw = _SingleLaw | Mixture


def mixed(laws: Sequence[tuple[AnyLaw, float]]) -> AnyLaw:
    """The plainest law that is each of these with its chance."""
    if len(laws) == 1:
        return laws[0][0]
    parts = [(part, float(chance * own)) for law, chance in laws for part, own in law.parts()]
    components, weights = zip(*parts, strict=True)
    mixture = Mixture(weights=weights, components=components)
    if not mixture.is_discrete:
        return mixture
    values, chances = mixture.atoms()
    return Empirical(values=tuple(values.tolist()), weights=tuple(chances.tolist()))


def without_counts(law: Any) -> Any:
    if isinstance(law, Mixture) and any(isinstance(part, CountLaw) for part in law.components):
        raise ValueError("poisson and negative_binomial are for demand.per_period only")
    return law


def _each(function: Callable[[float], float], value: Any) -> Any:
    """A law's field holds an array where each replication draws its own."""
    return np.vectorize(function, [float])(value) if np.ndim(value) else function(value)


Distribution = Annotated[
    AnyLaw,
    Field(discriminator="kind"),
    BeforeValidator(read_short_form),
    AfterValidator(without_counts),
]
CountDistribution = Annotated[
    AnyLaw | Poisson | NegativeBinomial,
    Field(discriminator="kind"),
    BeforeValidator(read_short_form),
]
