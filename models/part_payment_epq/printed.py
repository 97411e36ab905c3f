"""The figures of `part-payment-epq` from its paper's formulas.

The three cost columns are computed as Table 1 did. The profit adds equations (16) and (20)-(24)
as typeset, and matches no table: we could not recover the interest that the tables used.
"""

from math import exp, expm1

from lotsim.models.analytic.symbols import Values, symbols
from lotsim.models.part_payment_epq.exact import plan_figures

TOLERANCES = {
    "profit": 0.005,
    "holding": 0.005,
    "shortage": 0.0005,
    "production": 0.0005,
    "M": 1e-6,
    "T": 1e-6,
    "nT": 0.005,
}


def printed_figures(values: Values, case: str) -> dict[str, float]:
    """All four switching times are fixed shares of the cycle, and the horizon is nT."""
    v = symbols(values)
    n, theta, a = int(v.n), v.theta, v.k2 * v.alpha
    H = v.mH + v.beta - v.eps * v.sigmaH if v.horizon == "normal" else v.H  # the top of (27)
    T, M = H / n, v.M0 + v.t1 * v.A
    tp, tq, ts, tr = v.r1 * T / 4, v.r1 * T / 2, v.r1 * T, v.r2 * T
    d, price = v.D0 / (v.m * v.r) ** v.gamma, v.m * v.r
    demand_step = (a - v.alpha * v.gamma) * T
    sales_step = demand_step + v.alpha * T

    def series(step: float) -> float:
        return expm1(n * step) / expm1(step)

    def remaining(step: float) -> float:
        return sum((n - 1 - j) * exp(j * step) for j in range(n))

    # The shares of stock that outlast 0..tp, tp..tq and tq..ts.
    kept1, kept2, kept3 = exp(-theta * tp), exp(theta * (tp - tq)), exp(theta * (tq - ts))
    made = (v.P2 * (1 - kept2) + v.P1 * (kept2 - kept1 * kept2)) / theta
    used = d / (a + theta) * ((kept2 - 1) * exp(a * tp) + kept1 - exp(a * tp))
    backlog = d / a * (exp(a * tr) - exp(a * ts))
    production = v.r * (n * made + (used + backlog) * series(demand_step))  # (15), (19)

    by_rates = (
        v.P1 * (theta * tp - kept1 + 1)
        + v.P2 * (theta * (tp - tq) + kept2 - 1)
        + v.P1 * (1 - kept2) * (1 - kept1) / theta
        + (1 - kept3) * (v.P2 * (1 - kept2) + v.P1 * (kept2 + kept1 * kept2)) / theta
    )
    by_demand = (1 - kept3) * used + d / (a + theta) * (
        (1 + theta / a - kept1 - theta / a * exp(a * tp))
        + (1 - kept2) * (exp(a * tp) - kept1 + exp(a * tq))
        + (1 - kept3) * exp(a * tq)
    )
    holding = v.c1 / theta * (n * by_rates + by_demand * series(demand_step))  # (17)

    waiting = (a * (tr - ts) + 1) * exp(a * ts) + (a * T - v.alpha * tr - 1) * exp(demand_step)
    closing_runs = n * v.P2 * (T - tr) ** 2 / 2
    shortage = -v.c2 * (d / a**2 * waiting * series(demand_step) + closing_runs)  # (18)

    scale, cost = price * d / a, v.r / v.A**v.gamma1
    sales = scale * series(sales_step) * (exp(a * T) + 1)  # (16)
    on_sales = (M - ts) * exp(a * M) - M + expm1(a * ts) / v.alpha * series(sales_step)  # (20)
    drawn = d / (a + theta) * (kept1 * kept2 - exp(a * tp))
    bills = cost * (made * series(v.alpha * T) + (drawn + backlog) * series(sales_step))
    after_M = scale * expm1(a * M) * series(sales_step) - bills + n * v.A
    carried = (price - cost) * (made * remaining(v.alpha * T) + drawn * remaining(sales_step))
    earned = v.Ie * (scale * on_sales + (T - M) * after_M + T * carried)  # (20), (21)
    profit = sales + earned - production - holding - shortage - n * v.c3 - v.Ib * v.A * H
    costs = {"holding": holding, "shortage": shortage, "production": production}
    return {"profit": profit, **costs, "M": M, "T": T, "nT": H}


def violation(values: Values, case: str) -> str | None:
    """Whether A exceeds what assumptions (iii) and (iv) allow."""
    most = plan_figures(values)["A_max"]
    if values["A"] <= most:
        return None
    return (
        f"A = {values['A']:.7g} is above {most:.4g}, the most that the first cycle's revenue, "
        "bill and length allow"
    )
