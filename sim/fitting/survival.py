"""Maximum likelihood for right-censored lifetimes, and the Kaplan-Meier curve."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from lotsim.array_types import Floats, Mask
from lotsim.estimation.estimate import Estimate
from lotsim.results.fits import to_significant_digits
from lotsim.scenario import AnyLaw, Exponential, Gamma, Lognormal, Normal, Weibull

_Z = float(stats.norm.ppf(0.975))
_SIZES = (1e-4, 1e4)  # the range searched, in multiples of the mean time observed
_NARROWEST = 1e-7  # the least relative spread searched
_START_SPREADS = (1e-6, 2)  # inside every family's range
_SIMPLEX_SIZES = (0.5, 0.05)  # on a log scale; a simplex can collapse early, so it restarts once
_STOPPING = {"xatol": 1e-7, "fatol": 1e-7, "maxfev": 1000}  # a fit is written to six digits
_LOG_STEP = 1e-3  # of central differences; an optimum this near a bound is on the boundary
_MAX_LOG_ERROR = 100  # keeps an interval's ends finite


@dataclass(frozen=True)
class Family:
    """A family searched by a size and a relative spread, whose estimates are little correlated."""

    law: type[AnyLaw]
    fields: Callable[[float, float], dict[str, float]]
    """The law's fields at a size and a spread."""
    log_density: Callable[[Any, Any], Any]
    """At times in multiples of the size, and a spread. These three take arrays."""
    log_survival: Callable[[Any, Any], Any]
    mean: Callable[[Any, Any], Any]
    """At a size and a spread."""
    parameters: int = 2
    widest: float = 19
    """The largest spread searched. It keeps the law's fields valid and finite."""
    size_is_location: bool = False
    """Whether an uninformative prior is flat in the size itself, and not in its logarithm."""


def _lognormal_fields(median: float, log_sd: float) -> dict[str, float]:
    mean = median * math.exp(log_sd**2 / 2)
    return {"mean": mean, "sd": mean * math.sqrt(math.expm1(log_sd**2))}


def _log_normal_density(z: Any) -> Any:
    return -(z**2 + math.log(2 * math.pi)) / 2


def _log_gamma_density(x: Any, spread: Any) -> Any:
    shape = spread**-2
    return special.xlogy(shape - 1, x * shape) - x * shape - special.gammaln(shape) + np.log(shape)


FAMILIES = {
    "exponential": Family(
        Exponential,
        lambda size, _: {"mean": size},
        log_density=lambda x, _: -x,
        log_survival=lambda x, _: -x,
        mean=lambda size, _: size,
        parameters=1,
    ),
    "normal": Family(  # It is taken given h > 0.
        Normal,
        lambda size, spread: {"mean": size, "sd": size * spread},
        log_density=lambda x, s: _log_normal_density((x - 1) / s) - np.log(s * special.ndtr(1 / s)),
        log_survival=lambda x, s: special.log_ndtr((1 - x) / s) - special.log_ndtr(1 / s),
        mean=lambda size, s: (
            size * (1 + s * np.exp(_log_normal_density(1 / s)) / special.ndtr(1 / s))
        ),
        widest=1000,
        size_is_location=True,
    ),
    "gamma": Family(
        Gamma,
        lambda size, spread: {"shape": spread**-2, "scale": size * spread**2},
        log_density=_log_gamma_density,
        log_survival=lambda x, s: np.log(special.gammaincc(s**-2, x / s**2)),
        mean=lambda size, _: size,
    ),
    "weibull": Family(
        Weibull,
        lambda size, spread: {"shape": 1 / spread, "scale": size},
        log_density=lambda x, s: special.xlogy(1 / s - 1, x) - x ** (1 / s) - np.log(s),
        log_survival=lambda x, s: -(x ** (1 / s)),
        mean=lambda size, s: size * special.gamma(1 + s),
    ),
    "lognormal": Family(
        Lognormal,
        _lognormal_fields,
        log_density=lambda x, s: _log_normal_density(np.log(x) / s) - np.log(x * s),
        log_survival=lambda x, s: special.log_ndtr(-np.log(x) / s),
        mean=lambda size, s: size * np.exp(s**2 / 2),
        widest=10,
    ),
}


class Lifetimes(NamedTuple):
    """The distinct times, and how many lifetimes ended or were censored at each."""

    ends: Floats
    end_counts: Floats
    censored: Floats
    censored_counts: Floats

    def log_likelihood(self, family: Family, size: Any, spread: Any) -> Any:
        """At one size and spread, or at each row of two columns of them."""
        with np.errstate(all="ignore"):
            total = (family.log_density(self.ends / size, spread) - np.log(size)) @ self.end_counts
            return total + family.log_survival(self.censored / size, spread) @ self.censored_counts


@dataclass(frozen=True)
class FamilyFit:
    """One family at its maximum likelihood."""

    law: AnyLaw
    parameters: dict[str, Estimate]
    mean: Estimate
    log_likelihood: float
    aicc: float
    at_edge: bool
    """The likelihood still rises at the edge of what the family allows."""
    size: float
    spread: float
    log_bounds: Floats
    """The range that was searched: a row for the size, and one for any spread."""


def fit_family(name: str, times: Floats, ended: Mask) -> FamilyFit:
    """Maximise sum(log f(t)) over ended lifetimes plus sum(log S(t)) over censored ones."""
    family = FAMILIES[name]
    count, unit = family.parameters, float(times.mean())
    ends, censored = (np.unique(times[each], return_counts=True) for each in (ended, ~ended))
    data = Lifetimes(ends[0], ends[1].astype(float), censored[0], censored[1].astype(float))

    def size_and_spread(point: Floats) -> tuple[float, float]:
        return unit * math.exp(point[0]), math.exp(point[-1])

    def cost(point: Floats) -> float:
        """The negative log-likelihood."""
        total = data.log_likelihood(family, *size_and_spread(point))
        return -float(total) if np.isfinite(total) else 1e300

    def log_figures(point: Floats) -> Floats:
        fields = family.fields(*size_and_spread(point))
        mean = family.law.from_data(fields).expectation
        return np.log([*fields.values(), mean])

    bounds = np.log([_SIZES, (_NARROWEST, family.widest)][:count])
    start = np.log([1, np.clip(times.std() / unit, *_START_SPREADS)][:count])
    best = _minimise(cost, start, bounds)
    at_edge = bool(np.abs(bounds - best[:, None]).min() < _LOG_STEP)
    # The size is known about as closely as the spread is small, so its step shrinks with it.
    steps = _LOG_STEP * np.diag([min(1.0, math.exp(best[-1])), 1.0] if count == 2 else [1.0])
    errors = _standard_errors(cost, log_figures, best, steps) if not at_edge else math.nan
    *estimates, mean = (
        Estimate(*map(float, (value, value * error, *value * np.exp([-_Z * error, _Z * error]))))
        for value, error in np.broadcast(
            np.exp(log_figures(best)), np.minimum(errors, _MAX_LOG_ERROR)
        )
    )
    parameters = dict(zip(family.fields(1, 1), estimates, strict=True))
    law = family.law.from_data(
        {key: to_significant_digits(each.value) for key, each in parameters.items()}
    )
    aicc = 2 * cost(best) + 2 * count * len(times) / (len(times) - count - 1)
    bounds[0] += math.log(unit)
    size, spread = size_and_spread(best)
    return FamilyFit(law, parameters, mean, -cost(best), aicc, at_edge, size, spread, bounds)


def _minimise(cost: Callable[[Floats], float], point: Floats, bounds: Floats) -> Floats:
    for size in _SIMPLEX_SIZES:
        corners = np.vstack([point, point + size * np.eye(len(point))])
        options = {"initial_simplex": corners, **_STOPPING}
        point = optimize.minimize(
            cost, point, method="Nelder-Mead", bounds=bounds, options=options
        ).x
    return point


def _standard_errors(
    cost: Callable[[Floats], float], figures: Callable[[Floats], Floats], at: Floats, steps: Floats
) -> Floats | float:
    """The delta method on the observed information, both by central differences."""

    def curvature(a: Floats, b: Floats) -> float:
        return (cost(at + a + b) - cost(at + a - b) - cost(at - a + b) + cost(at - a - b)) / 4

    information = np.array([[curvature(a, b) for a in steps] for b in steps])
    if np.linalg.eigvalsh(information).min() <= 0:
        return math.nan
    slopes = np.array([(figures(at + step) - figures(at - step)) / 2 for step in steps])
    return np.asarray(np.sqrt((slopes * np.linalg.solve(information, slopes)).sum(axis=0)))


def survival(law: AnyLaw, times: Floats) -> Floats:
    """The share of lifetimes that outlast each time, for a law of one of the `FAMILIES`."""
    match law:
        case Exponential():
            shares = stats.expon.sf(times, scale=law.mean)
        case Normal():
            shares = stats.norm.sf(times, law.mean, law.sd) / law.positive_share
        case Gamma():
            shares = stats.gamma.sf(times, law.shape, scale=law.scale)
        case Weibull():
            shares = stats.weibull_min.sf(times, law.shape, scale=law.scale)
        case Lognormal():
            shares = stats.lognorm.sf(times, law.log_sd, scale=math.exp(law.log_mean))
        case _:
            raise TypeError(f"{law} is not of a fitted family")
    return np.asarray(shares)


def kaplan_meier(times: Floats, ended: Mask) -> tuple[Floats, Floats]:
    """The product-limit estimate (Kaplan and Meier, 1958), just after each distinct time."""
    curve = stats.ecdf(stats.CensoredData.right_censored(times, ~ended)).sf
    return curve.quantiles, curve.probabilities
