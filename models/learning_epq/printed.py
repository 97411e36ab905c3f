"""The profit of `learning-epq` as its paper's tables computed it, from equation (12)."""

from math import exp

from lotsim.models.analytic.symbols import Values, symbols

# The tables print two decimals, at a T that is itself rounded.
TOLERANCES = {"profit": 0.006}


def printed_figures(values: Values, case: str) -> dict[str, float]:
    """Whole cycles only, stock on the clock and not on cycle age, and setups undiscounted."""
    v = symbols(values)
    P, D, R, T = v.P, v.D, v.R, v.T
    t1 = D * T / P
    u, y, a = exp(-v.lam * T), exp(-R * T), exp(-R * t1)
    x = u * y
    G = (1 - u) / (1 - x)
    S = (1 - G) / (1 - y)
    S1 = (y - G) / (1 - y) ** 2 - (1 - u) / (1 - y) * (x / (1 - x) ** 2 - 1 / (1 - x))
    S2 = y * (1 - G) / (1 - y) ** 2 - y * (1 - u) * x / (1 - x) ** 2
    holding = v.C1 * (
        (P - D) * (T * S1 / R + S / R**2)
        - P * a * (T * S1 / R + (t1 / R + 1 / R**2) * S)
        + D * T * (a - y) * S / R
        + D * (T * S2 / R + y * S / R**2)
    )
    setup = v.C3 * u / (1 - u) + v.C3p * u / (exp(v.beta) - u)
    margin = v.p0 * u / (exp(v.gamma) - x) * (v.m0 * D * (1 - y) - P * (1 - a)) / R
    return {"profit": margin - holding - setup}


def violation(values: Values, case: str) -> str | None:
    """The paper puts no condition on T."""
    return None
