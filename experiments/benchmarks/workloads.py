"""The cases that the benchmarks time. The first three have a twin in `baseline`."""

import lotsim

SINGLE_CUSTOMERS = {"arrivals": "poisson", "order_size": 1}

FLUID = lotsim.resolve("learning-epq", set={"p0": 4}, policy={"T": 5})
DISCRETE = lotsim.resolve("reorder-point")
NOISY = lotsim.resolve("credit-epq", set=SINGLE_CUSTOMERS, policy={"T": 3})
# Nearly the same demand, in a form that has no closed solution.
NOISY_FORMULA = lotsim.resolve(
    NOISY, set={"demand.stock_effect": 0, "demand.rate": "55 + 0.2*stock^1.001"}
)
