"""A stand-in for the simulator whose profit is a formula, so that every statistic is known."""

import math

import numpy as np

from lotsim.columns import Column
from lotsim.errors import InputError
from lotsim.layout import layout_of
from lotsim.scenario import Scenario
from lotsim.streams import Source


def install(
    monkeypatch, *formulas, horizon="uniform:low=0,high=1", chunk=50_000, most=math.inf, controls=()
):
    """A scenario for each formula(u, x, y) of three uniforms: horizon, arrivals and order sizes.

    `controls` are formulas too, of mean zero.
    """

    class FormulaSimulator:
        chunk_size = chunk

        def __init__(self, scenario, engine, processes, planned_reps):
            self.formula = formulas[int(scenario.opening_stock)]
            self.layout = layout_of(scenario)

        def check_size(self, reps):
            if reps > most:
                raise InputError("too many events")

        def rows(self, streams, first, shares, out, draws_apart=False):
            x, y = (
                streams.uniforms(source, first, len(shares))
                for source in (Source.ARRIVALS, Source.ORDER_SIZES)
            )
            out[:] = 0
            out[:, Column.PROFIT] = self.formula(shares, x, y)
            out[:, Column.REVENUE] = out[:, Column.PROFIT] + 0.1
            out[:, Column.SETUP] = 0.1
            out[:, Column.DEMANDED] = out[:, Column.SUPPLIED] = 1 + shares
            out[:, Column.FILLED] = (1 + shares) * shares  # a fill rate of 5/9
            out[:, Column.SPOILED] = 0.3 * x  # a share of 1/10
            out[:, Column.PEAK_CASH_NEED] = -np.log(x)
            out[:, Column.DRAWDOWN] = out[:, Column.PEAK_CASH_NEED] + x
            out[:, Column.HORIZON] = shares
            out[:, Column.PERIODS], out[:, Column.SHORT_PERIODS] = 2, y < 0.2  # service 9/10
            for column, control in zip(self.layout.controls, controls, strict=False):
                out[:, column] = control(shares, x, y)
            return out

    monkeypatch.setattr("lotsim.estimation.replicate.Simulator", FormulaSimulator)
    scenarios = [
        Scenario.from_data(
            {
                "horizon": horizon,
                "demand": {"rate": 1, "arrivals": "poisson", "order_size": "exponential:mean=1"},
                "policy": {"kind": "cycle", "length": 1},
                "opening_stock": number,
            }
        )
        for number in range(len(formulas))
    ]
    return scenarios[0] if len(scenarios) == 1 else scenarios


def assert_covers(estimates, truth, may_exceed=False):
    """The intervals cover the truth 95% of the time, to 3.5 standard errors."""
    rate = np.mean([estimate.covers(truth) for estimate in estimates])
    slack = 3.5 * math.sqrt(0.95 * 0.05 / len(estimates))
    assert 0.95 - slack <= rate <= (1 if may_exceed else 0.95 + slack), f"covered {rate:.1%}"
