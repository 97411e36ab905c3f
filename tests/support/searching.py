"""Searches of the built-in models, judged by exact values that the search never sees."""

from lotsim.models.case import resolve
from lotsim.sim.search.run import search

# The Poisson (r,Q) example of stockpyl. Its best policy, (3, 5), costs 107.9235806331.
POISSON_COSTS = {"D": 1.5, "L": 2, "h": 20, "p": 150, "K": 100}


def problem(case, bounds=None):
    return (lambda policy: case.with_values(policy).scenario), case.space(bounds)


def search_case(case, bounds=None, **options):
    return search(*problem(case, bounds), start=case.policy, **options)


def worth(case, policy):
    return case.with_values(policy).exact()["profit"]


def poisson_case(length=1000):
    costs_only = {"theta": 0, "R": 0, "c": 0, "price": 0, "start": 8}
    horizon = f"longrun:length={length},warmup=50"
    return resolve("reorder-point", set=POISSON_COSTS | costs_only, horizon=horizon)
