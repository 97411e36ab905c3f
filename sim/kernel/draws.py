"""Random draws inside a replication, from one xoshiro256++ generator a stream."""

from enum import IntEnum
from math import cos, exp, floor, lgamma, log, pi, sqrt
from typing import Annotated, Any

import numpy as np
from numpy import uint64

from lotsim.array_types import Floats, Integers
from lotsim.errors import InputError
from lotsim.kernel.codes import Stream
from lotsim.kernel.compile.jit import compiled, inlined
from lotsim.kernel.compile.records import Words
from lotsim.scenario import distributions as laws
from lotsim.streams import Source, Streams

MAX_OUTCOMES = 256
MAX_COMPONENTS = 8  # of a mixture, beside its fixed and empirical ones

_SOURCE_OF = {
    Stream.ARRIVAL_GAPS: Source.ARRIVALS,
    Stream.ARRIVAL_CHOICES: Source.ARRIVALS,
    Stream.ORDER_SIZES: Source.ORDER_SIZES,
    Stream.SPOIL_GAPS: Source.LIFETIMES,
    Stream.SPOIL_CHOICES: Source.LIFETIMES,
    Stream.LEAD_TIMES: Source.LEAD_TIMES,
    Stream.BREAKDOWNS: Source.BREAKDOWNS,
    Stream.YIELD: Source.YIELD,
}
_GOLDEN = uint64(0x9E3779B97F4A7C15)  # SplitMix64's increment
_INVERSION_LIMIT = 30  # a Poisson mean from which rejection is used: inversion takes `mean` steps
_LARGEST_COUNT = 1e15  # from here on a count is its mean, as doubles cease to be exact at 9e15


class LawId(IntEnum):
    FIXED = 0
    EXPONENTIAL = 1
    UNIFORM = 2
    NORMAL = 3
    LOGNORMAL = 4
    WEIBULL = 5
    GAMMA = 6
    BETA = 7
    EMPIRICAL = 8
    POISSON = 9
    NEGATIVE_BINOMIAL = 10
    MIXTURE = 11


class Sampler:
    law: int
    first: float
    second: float
    mean: float
    outcomes: int
    values: Annotated[Floats, MAX_OUTCOMES]
    cumulative: Annotated[Floats, MAX_OUTCOMES]
    # A mixture's first outcomes are laws, with their means in `values`.
    components: int
    laws: Annotated[Integers, MAX_COMPONENTS]
    firsts: Annotated[Floats, MAX_COMPONENTS]
    seconds: Annotated[Floats, MAX_COMPONENTS]


class Draws:
    keys: Annotated[Words, len(Stream)]
    generators: Annotated[Words, 4 * len(Stream)]


def stream_keys(streams: Streams) -> list[int]:
    return [streams.key(_SOURCE_OF[stream], stream.value) for stream in Stream]


def pack_sampler(record: Any, law: laws.Law | None, otherwise: float) -> None:
    if law is None:
        record["mean"] = otherwise
        return
    record["law"], record["mean"] = _id_of(law), law.expectation
    record["first"], record["second"] = _parameters(law)
    if not isinstance(law, laws.Empirical | laws.Mixture):
        return
    parts = [(part, chance) for part, chance in law.parts() if not part.is_discrete]
    values, chances = law.atoms()
    if len(parts) > MAX_COMPONENTS:
        raise InputError(
            f"A mixture has {len(parts)} components that are not fixed or empirical. Except for "
            f"the horizon and uncertain parameters, the limit is {MAX_COMPONENTS}."
        )
    if (count := len(parts) + len(values)) > MAX_OUTCOMES:
        raise InputError(
            f"An empirical distribution has {count} distinct values. Except for the "
            f"horizon and uncertain parameters, the limit is {MAX_OUTCOMES}: round them."
        )
    record["outcomes"], record["components"] = count, len(parts)
    record["values"][:count] = [*(part.expectation for part, _ in parts), *values]
    record["cumulative"][:count] = np.cumsum([*(chance for _, chance in parts), *chances])
    for place, (part, _) in enumerate(parts):
        record["laws"][place] = _id_of(part)
        record["firsts"][place], record["seconds"][place] = _parameters(part)


def _id_of(law: laws.Law) -> LawId:
    return LawId[vars(law)["kind"].upper()]


def _parameters(law: laws.Law) -> tuple[float, float]:
    match law:
        case (
            laws.Uniform(low=first, high=second)
            | laws.Normal(mean=first, sd=second)
            | laws.Lognormal(log_mean=first, log_sd=second)
            | laws.Weibull(shape=first, scale=second)
            | laws.Gamma(shape=first, scale=second)
            | laws.Beta(a=first, b=second)
            | laws.NegativeBinomial(mean=first, scale=second)
        ):
            return first, second
    return 0.0, 0.0


def _ziggurat() -> tuple[Floats, Floats]:
    """Widths and heights of Marsaglia and Tsang's 256 equal layers under exp(-x)."""
    tail = 7.697117470131050
    area = (tail + 1) * exp(-tail)
    widths = [tail + 1, tail]
    for _ in range(254):
        widths.append(-log(exp(-widths[-1]) + area / widths[-1]))
    edges = np.array([*widths, 0.0])
    return edges, np.exp(-edges)


_WIDTHS, _HEIGHTS = _ziggurat()


@compiled
def seed_generators(r: Draws, replication: int) -> None:
    """Fill each generator from its stream's SplitMix64 sequence, four words a replication."""
    for index in range(len(r.generators)):
        word = r.keys[index // 4] + uint64(4 * replication + index % 4) * _GOLDEN
        word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
        word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
        r.generators[index] = word ^ (word >> uint64(31))


@inlined
def _next_word(r: Draws, stream: int) -> uint64:
    words, at = r.generators, 4 * stream
    a, b, c, d = words[at], words[at + 1], words[at + 2], words[at + 3]
    total = a + d
    result: uint64 = ((total << uint64(23)) | (total >> uint64(41))) + a
    c ^= a
    d ^= b
    words[at], words[at + 1] = a ^ d, b ^ c
    words[at + 2], words[at + 3] = c ^ (b << uint64(17)), (d << uint64(45)) | (d >> uint64(19))
    return result


@inlined
def _share(word: uint64) -> float:
    """The top 52 bits as a number strictly between 0 and 1."""
    return (float(np.int64(word >> uint64(12))) + 0.5) * 2.0**-52


@inlined
def uniform(r: Draws, stream: int) -> float:
    """Strictly between 0 and 1."""
    return _share(_next_word(r, stream))


@inlined
def exponential(r: Draws, stream: int) -> float:
    """Of mean 1. The ziggurat needs no logarithm in 98 draws of 100."""
    word = _next_word(r, stream)
    layer = np.int64(word & uint64(255))
    value: float = _share(word) * _WIDTHS[layer]
    if value < _WIDTHS[layer + 1]:
        return value
    return _exponential_at_an_edge(r, stream, int(layer), value)


@compiled
def _exponential_at_an_edge(r: Draws, stream: int, layer: int, value: float) -> float:
    if layer == 0:
        return float(_WIDTHS[1] - log(uniform(r, stream)))
    height = _HEIGHTS[layer] + uniform(r, stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
    return value if height < exp(-value) else -log(uniform(r, stream))


@compiled
def _normal(r: Draws, stream: int) -> float:
    return sqrt(-2 * log(uniform(r, stream))) * cos(2 * pi * uniform(r, stream))


@compiled
def _log_gamma_draw(r: Draws, stream: int, shape: float) -> float:
    """The logarithm of a gamma draw, by Marsaglia and Tsang. Small shapes would underflow."""
    boost = log(uniform(r, stream)) / shape if shape < 1 else 0.0
    centre = shape + (2 / 3 if shape < 1 else -1 / 3)
    while True:
        normal = _normal(r, stream)
        cube = (1 + normal / sqrt(9 * centre)) ** 3
        if cube > 0 and log(uniform(r, stream)) < normal**2 / 2 + centre * (1 - cube + log(cube)):
            return log(centre * cube) + boost


@inlined
def draw(r: Draws, sampler: Sampler, stream: int) -> float:
    return sampler.mean if sampler.law == LawId.FIXED else _draw_varying(r, sampler, stream)


@compiled
def _draw_varying(r: Draws, sampler: Sampler, stream: int) -> float:
    if not sampler.outcomes:
        return _draw_from(r, stream, sampler.law, sampler.first, sampler.second, sampler.mean)
    at = _outcome(r, sampler, stream)
    value = float(sampler.values[at])
    if at >= sampler.components:
        return value
    return _draw_from(r, stream, sampler.laws[at], sampler.firsts[at], sampler.seconds[at], value)


@inlined
def _outcome(r: Draws, sampler: Sampler, stream: int) -> int:
    share, outcome = uniform(r, stream), 0
    while outcome < sampler.outcomes - 1 and sampler.cumulative[outcome] < share:
        outcome += 1
    return outcome


@compiled
def _draw_from(r: Draws, stream: int, law: int, first: float, second: float, mean: float) -> float:
    if law == LawId.EXPONENTIAL:
        return -mean * log(uniform(r, stream))
    if law == LawId.UNIFORM:
        return first + (second - first) * uniform(r, stream)
    if law == LawId.LOGNORMAL:
        return exp(first + second * _normal(r, stream))
    if law == LawId.WEIBULL:
        return second * exp(log(-log(uniform(r, stream))) / first)
    if law == LawId.GAMMA:
        return second * exp(_log_gamma_draw(r, stream, first))
    if law == LawId.BETA:
        return 1 / (1 + exp(_log_gamma_draw(r, stream, second) - _log_gamma_draw(r, stream, first)))
    value = 0.0
    while value <= 0:
        value = first + second * _normal(r, stream)
    return value


@compiled
def draw_with_mean(r: Draws, sampler: Sampler, stream: int, mean: float) -> float:
    """Draw with another mean. Counts keep their ratio of variance to mean, and other laws scale."""
    if sampler.law < LawId.POISSON:
        return draw(r, sampler, stream) * (mean / sampler.mean)
    law, second = sampler.law, sampler.second
    if law == LawId.MIXTURE:
        at, factor = _outcome(r, sampler, stream), mean / sampler.mean
        own = float(sampler.values[at])
        if at >= sampler.components:
            return own * factor
        law, second, mean = sampler.laws[at], sampler.seconds[at], own * factor
        if law < LawId.POISSON:
            return _draw_from(r, stream, law, sampler.firsts[at], second, own) * factor
    if law == LawId.NEGATIVE_BINOMIAL and mean > 0:
        mean = second * exp(_log_gamma_draw(r, stream, mean / second))
    return _poisson(r, stream, mean)


@inlined
def _poisson(r: Draws, stream: int, mean: float) -> float:
    """By inversion, or for a large mean by Hormann's transformed rejection."""
    if not mean >= _INVERSION_LIMIT:
        count, chance, share = 0.0, exp(-mean), uniform(r, stream)
        while share > chance > 0:
            share -= chance
            count += 1
            chance *= mean / count
        return count
    b = 0.931 + 2.53 * sqrt(mean)
    a = -0.059 + 0.02483 * b
    while mean < _LARGEST_COUNT:
        u, v = uniform(r, stream) - 0.5, uniform(r, stream)
        edge = 0.5 - abs(u)
        count = float(floor((2 * a / edge + b) * u + mean + 0.43))
        height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
        if count >= 0 and log(height) <= count * log(mean) - mean - lgamma(count + 1):
            return count
    return mean
