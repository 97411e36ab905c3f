"""Flows without a closed form, against scipy's integration of their differential equations."""

import math

import numpy as np
import pytest
from running import assert_lines, both_engines, once, shop
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

LENGTH, STOCKOUT, RATE, PRICE = 2.0, 1.5, 0.3, 7
MONEY = {
    "horizon": "cycle",
    "owned__holding_cost": 1,
    "owned__holding_growth": 0.5,
    "shortage": {"kind": "backlog", "backlog_cost": 3, "lost_sale_cost": 2},
    "economics": {"unit_cost": 4, "price": PRICE, "discount_rate": RATE, "spoilage_cost": 1.5},
}


def integral(function, start, end):
    kinks = [at for at in (0.4, 0.8, 1.25) if start < at < end]
    return quad(function, start, end, points=kinks or None, epsabs=1e-11, epsrel=1e-11)[0]


def present(function, start, end):
    return integral(lambda t: function(t) * math.exp(-RATE * t), start, end)


def order_cycle(demand=lambda t: 10, decayed=lambda t: 0, patience=lambda wait: 1, price=PRICE):
    """A steady cycle's ledger per unit time. `decayed` is the integral of the decay rate."""

    def stock(t):
        return integral(lambda u: demand(u) * math.exp(decayed(u) - decayed(t)), t, STOCKOUT)

    def backlog(t):
        return integral(lambda u: demand(u) * patience(LENGTH - u), STOCKOUT, t)

    # By parts, which avoids a decay rate that may be infinite.
    spoiled = stock(0) - present(lambda t: demand(t) + RATE * stock(t), 0, STOCKOUT)
    lost = present(lambda t: demand(t) * (1 - patience(LENGTH - t)), STOCKOUT, LENGTH)
    totals = {
        "revenue": price * (backlog(LENGTH) + present(demand, 0, STOCKOUT)),
        "production": 4 * (backlog(LENGTH) + stock(0)),
        "holding": present(lambda t: (1 + t / 2) * stock(t), 0, STOCKOUT),
        "shortage": 3 * present(backlog, STOCKOUT, LENGTH),
        "lost_sales": 2 * lost,
        "deterioration": 1.5 * spoiled,
    }
    return {line: total / LENGTH for line, total in totals.items()}


def weibull(shape, delay):
    fields = {"owned__weibull": {"scale": 0.6, "shape": shape, "delay": delay}}
    return fields, {"decayed": lambda t: 0.6 * max(t - delay, 0) ** shape}


def trend(demand, **fields):
    return {"demand": {"rate": 10, **fields}}, {"demand": demand}


def impatience(shape, patience):
    return {"shortage__impatience": 3, "shortage__impatience_shape": shape}, {"patience": patience}


def priced(price):
    fields, system = trend(lambda t: (10 - price / 2) / price**1.2, price_slope=0.5)
    fields |= {"demand__price_elasticity": 1.2, "economics__price": price}
    return fields, system | {"price": price}


RAMP = trend(lambda t: 10 + 6 * min(t, 0.8), slope=6, ramp_until=0.8)
QUADRATIC = trend(lambda t: 10 + 6 * t - 4 * t * t, slope=6, curvature=-4)
IMPATIENT = impatience("exponential", lambda wait: math.exp(-3 * wait))
CASES = {
    "weibull": [weibull(2, 0.4)],
    "weibull, falling rate": [weibull(0.5, 0.4)],
    "weibull, no delay": [weibull(3.7, 0)],
    "linear": [trend(lambda t: 10 + 6 * t, slope=6)],
    "linear to zero": [trend(lambda t: max(10 - 8 * t, 0), slope=-8)],
    "quadratic": [QUADRATIC],
    "ramp": [RAMP],
    "exponential ramp": [trend(lambda t: 10 * math.exp(min(t, 0.8)), growth=1, ramp_until=0.8)],
    "exponential impatience": [IMPATIENT],
    "hyperbolic impatience": [impatience("hyperbolic", lambda wait: 1 / (1 + 3 * wait))],
    "low price": [priced(5)],
    "high price": [priced(12)],
    "together": [weibull(1.5, 0.4), QUADRATIC, IMPATIENT],
}


@both_engines
@pytest.mark.parametrize("parts", CASES.values(), ids=CASES)
def test_a_cycle_of_whole_orders(parts, engine):
    fields = {name: value for part, _ in parts for name, value in part.items()}
    system = {name: value for _, part in parts for name, value in part.items()}
    scenario = shop(**MONEY, **fields, policy__stockout_at=STOCKOUT)
    assert_lines(once(scenario, engine), order_cycle(**system), rel=1e-8)


@both_engines
def test_a_machine_with_weibull_decay_ramp_demand_and_display(engine):
    def cycle(run_time):
        def slopes(t, state, output):
            stock, discount = state[0], math.exp(-RATE * t)
            sold, spoiled = 10 + 6 * min(t, 0.8) + 0.2 * stock, 1.2 * max(t - 0.4, 0) * stock
            money = np.array([PRICE * sold, 4 * output, (1 + t / 2) * stock, 1.5 * spoiled])
            return [output - sold - spoiled, *money * discount / LENGTH]

        state, start = np.zeros(5), 0
        for end in sorted([0.4, 0.8, run_time, LENGTH]):
            output = 40 if end <= run_time else 0
            solved = solve_ivp(
                slopes, (start, end), state, "DOP853", args=(output,), rtol=1e-12, atol=1e-12
            )
            state, start = solved.y[:, -1], end
        return state

    _, *totals = cycle(brentq(lambda run_time: cycle(run_time)[0], 0.1, 1.9, xtol=1e-13))
    expected = dict(zip(["revenue", "production", "holding", "deterioration"], totals, strict=True))
    scenario = shop(
        **MONEY, **RAMP[0], **weibull(2, 0.4)[0], demand__stock_effect=0.2, supply__rate=40
    )
    assert_lines(once(scenario, engine), expected, rel=1e-8)


@both_engines
@pytest.mark.parametrize(("given", "taken"), [(0.5, 1.2), (0.5, 3), (1.2, 0.5), (LENGTH, 3)])
def test_credit_given_to_customers(given, taken, engine):
    def sales(start, end):
        return integral(lambda t: 10 + 6 * t, start, end)

    terms = {"period": taken, "customer_credit": given, "earn_rate": 0.1, "charge_rate": 0.2}
    paid_late = sales(0, given) * math.exp(-RATE * given)
    deposits = present(lambda t: sales(0, min(t, LENGTH)), given, max(given, taken))
    unsold = present(lambda t: sales(t, LENGTH), min(taken, LENGTH), LENGTH)
    unsold += present(lambda t: sales(0, t), min(taken, given), given)  # sold, and not yet paid for
    expected = {
        "revenue": PRICE * (paid_late + present(lambda t: 10 + 6 * t, given, LENGTH)) / LENGTH,
        "interest_earned": 0.1 * PRICE * deposits / LENGTH,
        "interest_paid": 0.2 * 4 * unsold / LENGTH,
    }
    scenario = shop(**MONEY, demand__slope=6, payments={"kind": "credit", **terms})
    assert_lines(once(scenario, engine), expected, rel=1e-8)
