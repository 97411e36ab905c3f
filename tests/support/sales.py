"""Invented daily sales, and a shop that shares no code with the simulator."""

import numpy as np
import pandas as pd

MONDAY = np.datetime64("2021-01-04")
WEEK = np.array([0.6, 0.7, 0.8, 1.0, 1.4, 1.9, 0.6])


def daily_sales(seed, *, mean=20, weekly=False, bursts=False, closed=False, shape=8, days=1092):
    """Gamma-Poisson days. Bursts triple one day in 25; the shop closes on Sundays and holidays."""
    random, places = np.random.default_rng(seed), np.arange(days)
    means = mean * (WEEK[places % 7] if weekly else np.ones(days))
    if shape:
        means *= random.gamma(shape, 1 / shape, days)
    if bursts:
        means *= np.where(random.random(days) < 0.04, 3, 1)
    if closed:
        means *= (places % 7 != 6) & (random.random(days) > 0.025)
    return random.poisson(means)


def as_totals(units, first=MONDAY):
    return pd.DataFrame({"date": first + np.arange(len(units)), "units": units})


def shop(demand, up_to, *, review=1, lead=0):
    """Units sold each day, with lost sales and orders up to a level. Days are the last axis."""
    demand = np.asarray(demand, dtype=float)
    stock, sold = np.zeros(demand.shape[:-1]), np.zeros_like(demand)
    due = np.zeros((demand.shape[-1] + lead + 1, *stock.shape))
    for day in range(demand.shape[-1]):
        if day % review == 0:
            due[day + lead] += np.maximum(up_to - stock - due[day : day + lead + 1].sum(axis=0), 0)
        stock = stock + due[day]
        sold[..., day] = np.minimum(stock, demand[..., day])
        stock = stock - sold[..., day]
    return sold
