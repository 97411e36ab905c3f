"""An audit of a paper's table, with its explanations, against the searches for its rows alone."""

from functools import partial
from typing import Any

import pandas as pd

import lotsim
from lotsim.experiments.benchmarks.timing import at_most, best_times, table
from lotsim.loading.case import Case
from lotsim.loading.reader import model_from_document
from lotsim.results.audit import Audit

_SYSTEM = {
    "format": 2,
    "horizon": "cycle",
    "parameters": {"D": 900},
    "decisions": {
        "T": {"start": 0.5, "low": 0.05, "high": 2},
        "t1": {"start": 0.3, "low": 0, "high": "T"},
    },
    "demand": {"rate": "D"},
    "owned": {"holding_cost": 3, "decay_rate": 0.05},
    "shortage": {"kind": "backlog", "backlog_cost": 8},
    "economics": {"unit_cost": 20, "price": 35, "setup_cost": 150, "discount_rate": 0.1},
    "payments": {"kind": "credit", "period": 0.15, "earn_rate": 0.12, "charge_rate": 0.16},
    "policy": {"kind": "cycle", "length": "T", "stockout_at": "t1"},
}
_POLICY = {"T": "0.3021", "t1": "0.2047"}
_CONVENTIONS = {"payments.backlog_earns": True, "shortage.cycle_settles": "end"}


def paper(demands: range, conventions: dict[str, Any], factor: float) -> Case:
    """A row for each demand, whose profit is counted under `conventions`, and then multiplied."""
    system, rows = lotsim.resolve(model_from_document(_SYSTEM)), []
    for demand in demands:
        found = lotsim.simulate(system, set={"D": demand, **conventions}, policy=_POLICY)
        figures = {"profit": f"{factor * found.profit.value:.2f}"}
        rows.append({"set": {"D": demand}, "policy": _POLICY, "figures": figures})
    return lotsim.resolve(model_from_document(_SYSTEM | {"published": rows}))


def measure(quick: bool) -> pd.DataFrame:
    demands = range(700, 720 if quick else 1100, 20)
    papers = {"explained": paper(demands, _CONVENTIONS, 1), "unexplained": paper(demands, {}, 1.07)}

    def search() -> None:
        for demand in demands:
            lotsim.optimize(papers["explained"], set={"D": demand}, workers=1)

    def audit(name: str) -> None:
        found = lotsim.validate(papers[name], workers=1)
        assert isinstance(found, Audit)
        assert all(bool(x.explanations) == (name == "explained") for x in found.claims)

    lotsim.optimize(papers["explained"], budget=50, workers=1)  # This loads the search's code.
    alone, *audits = best_times(1, search, *(partial(audit, name) for name in papers))
    return table(
        [
            at_most(f"audit of {len(demands)} {name} rows, {taken:.2g} s", taken / alone, 2)
            for name, taken in zip(papers, audits, strict=True)
        ]
    )
