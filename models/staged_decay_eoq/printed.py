"""The profit and order of `staged-decay-eoq` as its paper's tables computed them."""

from typing import Any

from lotsim.models.analytic.calculus import Curve, integral
from lotsim.models.analytic.symbols import Values, symbols

TOLERANCES = {"profit": 0.001, "Q": 0.001}


def printed_figures(values: Values, case: str) -> dict[str, float]:
    """The truncated series (5)-(14), integrated exactly, with the slips that the tables show."""
    v = symbols(values)
    a, b, theta, t0, T, M = v.a, v.b, v.theta, v.t0, v.T, v.M
    mu1, mu2 = v.v1 * t0, v.v2 * t0

    def demanded(low: Any, high: Any) -> Any:
        return a * (high - low + b * (high**2 - low**2) / 2)

    def late(t: Any) -> Any:  # (7)
        return demanded(t, t0) * (1 - theta * t**2 / 2) + a * theta * (t0**3 - t**3) / 6

    S1 = (late(mu2) + a * (mu2 - mu1)) / (1 + theta * (mu1 - mu2))  # (12)

    def middle(t: Any) -> Any:  # (6)
        return a * (mu1 - t) + S1 * (1 + theta * (mu1 - t))

    def early(t: Any) -> Any:  # (5), (9)
        return S1 + demanded(t, mu1)

    def value(curve: Curve, low: float, high: float) -> Any:
        return integral(lambda t: curve(t) * (1 - v.R * t), low, high)

    def on_stock(weight: Curve, first_stage: int, since: float) -> Any:
        ends, stocks = [mu1, mu2, t0][first_stage:], [early, middle, late][first_stage:]
        return sum(
            integral(lambda t: weight(t) * stock(t) * (1 - v.R * t), low, high)  # noqa: B023
            for stock, low, high in zip(stocks, [since, *ends], ends, strict=False)
        )

    revenue = v.p * value(lambda t: a * (1 + b * t), 0, T)
    holding = on_stock(lambda t: v.x + v.y * t, 0, 0)
    decay = v.c * theta * (value(middle, mu1, mu2) + on_stock(lambda t: t, 2, mu2))
    decay += (v.c - 1) * theta * value(middle, 0, mu1)  # the lower limit of (19) lacks c
    shortage = v.c2 * integral(lambda t: demanded(t0, t), t0, T)  # not discounted
    charged = v.c * v.Ip * on_stock(lambda t: 1, ["I", "II", "III", "IV"].index(case), M)
    earned = v.p * v.Ie * value(lambda t: a * (1 + b * t) * t, 0, t0 if case == "IV" else M)
    if case == "IV":
        earned += a * (1 + b * t0) * t0 * (M - t0)  # (23) without p Ie on this term
    return {
        "profit": float(revenue + earned - v.A - holding - decay - shortage - charged) / T,
        "Q": early(0) + demanded(t0, T),
    }


def violation(values: Values, case: str) -> str | None:
    """How the policy fails the condition of its own case, if it does."""
    v = symbols(values)
    ages = {"0": 0, "mu1": v.v1 * v.t0, "mu2": v.v2 * v.t0, "t0": v.t0, "T": v.T}
    low, high = {"I": ("0", "mu1"), "II": ("mu1", "mu2"), "III": ("mu2", "t0")}.get(
        case, ("t0", "T")
    )
    if ages[low] <= v.M <= ages[high]:
        return None
    broken = low if ages[low] > v.M else high
    return (
        f"Case {case} needs {low} <= M <= {high}, but M = {v.M:g} and {broken} = {ages[broken]:.4g}"
    )
