"""How often an audit names the right conventions, and how often it explains a mere mistake.

Each figure comes from simulating a file that states its conventions, at a policy that is rounded
only afterwards. The conventions are listed here, and the fuzzy weights are applied here.
"""

from collections import Counter
from functools import cache
from itertools import cycle, islice
from random import Random

import pytest

import lotsim
from lotsim.api.audit import _RowAuditor
from lotsim.api.cached_runs import CachedRuns
from lotsim.api.explanations import explained
from lotsim.loading.reader import model_from_document
from lotsim.results.run import Run
from lotsim.scenario.document import PublishedEntry

PURCHASES, REVENUE = ("economics.count_purchases", False), ("economics.count_revenue", False)
EARNS, SALES = ("payments.backlog_earns", True), ("payments.charged_on", "sales")
CYCLE, RATE = ("basis", "per_cycle"), ("basis", "per_time")
REFUSED = {("payments.deposit", "rate_times_age"), ("payments.interest_timing", "sale")}  # together
WEIGHTS = {"signed-distance": (1, 2, 1), "graded-mean": (1, 4, 1), "centroid": (1, 1, 1)}
HORIZON = 2


def systems(u):
    """The fields of each, and the conventions under which a paper might count it."""
    credit = {"kind": "credit", "period": u(0.1, 0.2), "earn_rate": u(0.08, 0.13)}
    credit |= {"charge_rate": u(0.14, 0.2)}
    backlog = {"shortage": {"kind": "backlog", "backlog_cost": u(5, 12)}}
    backlog |= {"policy.stockout_share": u(0.55, 0.8)}
    price = {"economics.price": u(30, 45)}
    discounted = {"economics.discount_rate": u(0.08, 0.2)}
    return [
        (backlog | price | {"payments": credit}, [PURCHASES, REVENUE, EARNS, CYCLE]),
        (
            price | {"payments": credit, "supply.rate": u(1500, 1800), "owned.decay_rate": 0.1},
            [PURCHASES, REVENUE, SALES, CYCLE, ("economics.price", None)],
        ),
        (
            {"payments": credit | {"prepaid_share": u(0.3, 0.6), "prepaid_lead": 0.2}},
            [PURCHASES, CYCLE, ("payments.early_charged_until", "delivery")],
        ),
        (
            backlog | price | discounted,
            [
                *(PURCHASES, REVENUE, CYCLE),
                *(("shortage.cycle_settles", "end"), ("shortage.cycle_revenue_at", "demand")),
            ],
        ),
        (
            backlog | {"horizon": f"fixed:{HORIZON}", "policy.length": f"{HORIZON}/4"},
            [PURCHASES, RATE, ("shortage.at_horizon", "serve"), ("shortage.at_horizon", "avoid")],
        ),
        (
            {"owned.capacity": u(100, 200), "rented.holding_cost": u(5, 8)} | price,
            [PURCHASES, REVENUE, CYCLE, ("dispatch", "owned_first")],
        ),
        (
            {"payments": credit | {"period": u(0.25, 0.35)}, "demand.growth": u(0.5, 1.5)}
            | discounted,
            [PURCHASES, CYCLE, *sorted(REFUSED)],
        ),
        (
            {"economics.unit_cost": 0, "demand.rate": "D", "owned.holding_cost": "D/200"}
            | {"parameters.D": {"fuzzy": [u(600, 800), u(850, 950), u(1200, 1400)]}},
            [CYCLE, *(("fuzzy", f"{a}:{b}") for a in ("corners", "inputs") for b in WEIGHTS)],
        ),
    ]


def case_of(fields):
    document = {}
    for path, value in fields.items():
        table, _, name = path.rpartition(".")
        place = document.setdefault(table, {}) if table else document
        if value is None:
            del place[name]
        else:
            place[name] = dict(value) if isinstance(value, dict) else value
    return lotsim.resolve(model_from_document(document))


class NoSearches(CachedRuns):
    def best(self, system, held):
        raise lotsim.InputError("Not searched.")


class Paper:
    def __init__(self, random, kind):
        u = random.uniform
        own, self.conventions = systems(u)[kind]
        self.length = u(0.4, 0.7)
        self.printed_length = f"{self.length:.{random.choice([4, 4, 5, 6])}f}"
        self.fields = {
            "format": 2,
            "horizon": "cycle",
            "decisions.T": {"start": self.length, "low": 0.05, "high": 2},
            "demand.rate": u(600, 1000),
            "owned.holding_cost": u(2, 4),
            "economics.unit_cost": u(12, 24),
            "economics.setup_cost": u(100, 300),
            "policy.kind": "cycle",
            "policy.length": "T",
        } | own
        self.case, self.runs = case_of(self.fields), NoSearches(Run(), {})
        self.profit = cache(self._profit)

    def _profit(self, conventions):
        stated = dict(conventions)
        factor = {None: 1, "per_cycle": self.length, "per_time": 1 / HORIZON}
        factor, fuzzy = factor[stated.pop("basis", None)], stated.pop("fuzzy", None)

        def simulated(changes):
            fields = self.fields | stated | changes
            fields = {path: x for path, x in fields.items() if x is not None}
            return factor * lotsim.simulate(case_of(fields)).profit.value

        if not fuzzy:
            return simulated({})
        rule, _, name = fuzzy.partition(":")
        shares = [weight / sum(WEIGHTS[name]) for weight in WEIGHTS[name]]
        corners = list(zip(shares, self.fields["parameters.D"]["fuzzy"], strict=True))
        if rule == "inputs":
            return simulated({"parameters.D": sum(share * x for share, x in corners)})
        return sum(share * simulated({"parameters.D": x}) for share, x in corners)

    def audited(self, profit, digits):
        figure, value = ("profit", profit) if profit > 0 else ("cost", -profit)
        figures = {figure: f"{value:.{digits - 1}e}"}
        entry = PublishedEntry(policy={"T": self.printed_length}, figures=figures)
        [row] = explained([_RowAuditor(self.case, entry, 1, self.runs)])
        return row.claims[0]

    def draw(self, random, digits):
        """A figure, and those of its conventions that move it by over half of its last digit."""
        while True:
            drawn = frozenset(random.sample(self.conventions, random.choice([1, 2])))
            if len(dict(drawn)) == len(drawn) and drawn != REFUSED:
                profit = self.profit(drawn)
                half = 5 * 10.0 ** (int(f"{profit:e}".partition("e")[2]) - digits)
                moving = {x for x in drawn if abs(self.profit(drawn - {x}) - profit) > half}
                if moving:
                    return profit, moving


def named(explanation):
    others = {"basis": explanation.basis, "fuzzy": explanation.fuzzy}
    return {*explanation.fields.items(), *(pair for pair in others.items() if pair[1])}


def rates(seed, papers, each):
    random, counts = Random(seed), Counter()
    for kind in islice(cycle(range(len(systems(random.uniform)))), papers):
        paper = Paper(random, kind)
        for _ in range(each):
            digits = random.randint(5, 7)
            profit, conventions = paper.draw(random, digits)
            claim = paper.audited(profit, digits)
            counts["right"] += conventions in map(named, claim.explanations)
            error = random.choice([-1, 1]) * random.uniform(0.01, 0.2)
            claim = paper.audited(paper.profit(frozenset()) * (1 + error), random.randint(3, 7))
            counts["mistakes explained"] += bool(claim.explanations)
    return counts


@pytest.mark.slow
def test_conventions_are_named_and_mistakes_are_not_explained():
    counts = rates(seed=0, papers=20, each=10)
    assert counts["right"] >= 190
    assert counts["mistakes explained"] <= 4
