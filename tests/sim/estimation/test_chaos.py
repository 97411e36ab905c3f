import math

import numpy as np
import pytest
from scipy.stats import qmc

from lotsim.estimation.chaos import PolynomialChaos


def fitted(function, inputs, size, seed=0):
    sample = qmc.LatinHypercube(inputs, rng=seed).random(size)
    return PolynomialChaos(sample, [math.inf] * inputs).indices(function(*sample.T))


def test_ishigamis_indices_are_found():
    def ishigami(*shares):
        x, y, z = math.pi * (2 * np.array(shares) - 1)
        return np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2

    first, second, both = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * math.pi**8 / 225
    whole = first + second + both
    explained, indices = fitted(ishigami, 3, 128)
    assert explained > 0.9999
    found = [[whole * x.first_order.value, whole * x.total.value] for x in indices]
    truth = [[first, first + both], [second, second], [0, both]]
    assert np.array(found) == pytest.approx(np.array(truth), abs=0.005)


def test_intervals_hold_the_truth_where_polynomials_fit_badly():
    truth, held = np.array([0.24, 1 / 12, 0]) / (0.24 + 1 / 12), []
    for seed in range(8):
        explained, indices = fitted(lambda x, y, _: (x > 0.6) + y, 3, 64, seed)
        assert 0.6 < explained < 0.97
        held += [x.total.low <= t <= x.total.high for x, t in zip(indices, truth, strict=True)]
    assert np.mean(held) >= 0.95


def test_noise_is_not_explained():
    rng = np.random.default_rng(1)
    for seed in range(4):
        assert fitted(lambda x, *_: rng.normal(size=len(x)), 4, 48, seed)[0] < 0.2


def test_levels_give_the_indices_of_a_full_factorial():
    table = np.random.default_rng(2).normal(size=(2, 3))
    cells = np.tile(np.indices(table.shape).reshape(2, -1).T, (10, 1))
    chaos = PolynomialChaos((cells + 0.5) / table.shape, table.shape)
    _, indices = chaos.indices(table[tuple(cells.T)])
    truth = [table.mean(axis=other).var() / table.var() for other in (1, 0)]
    assert [x.first_order.value for x in indices] == pytest.approx(truth)
