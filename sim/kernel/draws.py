"""Random draws inside a replication, from one xoshiro256++ generator a stream."""

from math import cos, exp, log, pi, sqrt

import numpy as np
from numpy import uint64

from lotsim.sim.kernel.codes import Law
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.state import Floats, Sampler, World

_GOLDEN = uint64(0x9E3779B97F4A7C15)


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
def seed_generators(w: World, replication: int) -> None:
    """Fill each generator from its stream's SplitMix64 sequence, four words a replication."""
    for index in range(len(w.generators)):
        word = w.keys[index // 4] + uint64(4 * replication + index % 4) * _GOLDEN
        word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
        word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
        w.generators[index] = word ^ (word >> uint64(31))


@inlined
def _next_word(w: World, stream: int) -> uint64:
    words, at = w.generators, 4 * stream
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
    return (float(np.int64(word >> uint64(12))) + 0.5) * 2.0**-52


@inlined
def uniform(w: World, stream: int) -> float:
    """Strictly between 0 and 1."""
    return _share(_next_word(w, stream))


@inlined
def exponential(w: World, stream: int) -> float:
    """Of mean 1. The ziggurat needs no logarithm in 98 draws of 100."""
    word = _next_word(w, stream)
    layer = np.int64(word & uint64(255))
    value: float = _share(word) * _WIDTHS[layer]
    if value < _WIDTHS[layer + 1]:
        return value
    return _exponential_at_an_edge(w, stream, int(layer), value)


@compiled
def _exponential_at_an_edge(w: World, stream: int, layer: int, value: float) -> float:
    if layer == 0:
        return float(_WIDTHS[1] - log(uniform(w, stream)))
    height = _HEIGHTS[layer] + uniform(w, stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
    return value if height < exp(-value) else -log(uniform(w, stream))


@compiled
def _normal(w: World, stream: int) -> float:
    return sqrt(-2 * log(uniform(w, stream))) * cos(2 * pi * uniform(w, stream))


@compiled
def _log_gamma_draw(w: World, stream: int, shape: float) -> float:
    """The logarithm of a gamma draw, by Marsaglia and Tsang. Small shapes would underflow."""
    boost = log(uniform(w, stream)) / shape if shape < 1 else 0.0
    centre = shape + (2 / 3 if shape < 1 else -1 / 3)
    while True:
        normal = _normal(w, stream)
        cube = (1 + normal / sqrt(9 * centre)) ** 3
        if cube > 0 and log(uniform(w, stream)) < normal**2 / 2 + centre * (1 - cube + log(cube)):
            return log(centre * cube) + boost


@inlined
def draw(w: World, sampler: Sampler, stream: int) -> float:
    return sampler.mean if sampler.law == Law.FIXED else _draw_varying(w, sampler, stream)


@compiled
def _draw_varying(w: World, sampler: Sampler, stream: int) -> float:
    first, second = sampler.first, sampler.second
    if sampler.law == Law.EMPIRICAL:
        share, outcome = uniform(w, stream), 0
        while outcome < sampler.outcomes - 1 and sampler.cumulative[outcome] < share:
            outcome += 1
        return float(sampler.values[outcome])
    if sampler.law == Law.EXPONENTIAL:
        return -sampler.mean * log(uniform(w, stream))
    if sampler.law == Law.UNIFORM:
        return first + (second - first) * uniform(w, stream)
    if sampler.law == Law.LOGNORMAL:
        return exp(first + second * _normal(w, stream))
    if sampler.law == Law.WEIBULL:
        return second * exp(log(-log(uniform(w, stream))) / first)
    if sampler.law == Law.GAMMA:
        return second * exp(_log_gamma_draw(w, stream, first))
    if sampler.law == Law.BETA:
        return 1 / (1 + exp(_log_gamma_draw(w, stream, second) - _log_gamma_draw(w, stream, first)))
    value = 0.0
    while value <= 0:
        value = first + second * _normal(w, stream)
    return value
