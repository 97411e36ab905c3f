"""What a risk objective costs in mean profit, and what it buys."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from lotsim.api.estimates import compare_cases
from lotsim.errors import InputError
from lotsim.estimation.differences import Difference
from lotsim.estimation.estimate import Estimate
from lotsim.execution import ClusterError, Executor
from lotsim.fuzzy.numbers import is_convention
from lotsim.notes import Note, Weight, ranked
from lotsim.results.result import Result
from lotsim.results.run import Run
from lotsim.results.search import PriceOfRisk
from lotsim.results.wording import number, settings_text
from lotsim.search.figures import Measure, parse_objective
from lotsim.search.holdout import combined
from lotsim.search.settings import MIN_POPULATION, Budget

_DIGITS = 3
_LEAST_FOR_THE_MEAN = 0.5  # of the first search's work; with less, a second would be too rough
_NO_ROOM = "The budget left no room for a second search."


def with_price_of_risk(
    search_for: Callable[[Run, Mapping[str, Any]], Result],
    run: Run,
    asked: Mapping[str, Any],
    executor: Executor,
) -> Result:
    """Search as asked. After a risk objective, seek the best mean with what budget is left."""
    best = search_for(run, asked)
    search, run = best.search, run.unwatched()
    if search.objective == "mean" or is_convention(search.objective) or search.has_failed:
        return best
    for_mean, budget = {**asked, "objective": "mean"}, Budget.read(asked.get("budget"))
    if is_limited := budget.amount < math.inf:
        used = search.replications if budget.in_replications else search.evaluations
        for_mean["budget"] = replace(budget, amount=budget.amount - used)
        if budget.amount - used < max(_LEAST_FOR_THE_MEAN * used, MIN_POPULATION):
            return _unpriced(best, _NO_ROOM)
    try:
        other = search_for(run, for_mean)
    except ClusterError:
        raise
    except InputError as error:
        return _unpriced(best, _NO_ROOM if is_limited else str(error))
    if other.search.has_failed:
        return _unpriced(best, "Its search found no policy that meets the constraints.")
    price = _price(best, other, parse_objective(search.objective), run, executor)
    doubts = [
        note.reworded(f"In the search for the best mean: {note}")
        for note in other.notes
        if note.kind in ("cut_short", "unbounded")
    ]
    notes = [
        *best.notes,
        _price_note(price, best),
        *(Note(x, "best_mean_in_doubt") for x in doubts),
    ]
    return replace(best, search=replace(search, price_of_risk=price), notes=ranked(notes))


def _unpriced(best: Result, reason: str) -> Result:
    text = f"The best mean was not found, so what this objective gives up is not known. {reason}"
    note = Note(text, "price_of_risk_unknown", Weight.REMARK)
    return replace(best, notes=ranked((*best.notes, note)))


def _price(
    chosen: Result, for_mean: Result, objective: Measure, run: Run, executor: Executor
) -> PriceOfRisk:
    """Both results are those of searches, with the same run and constraints."""
    if objective.rarity < 1:
        run = replace(run, level=objective.level)
    known = {i: (x.origin.rows, x.sampling) for i, x in enumerate((for_mean, chosen))}
    _, (gap,) = compare_cases([for_mean.case, chosen.case], run, executor, known)
    return PriceOfRisk(
        policy=for_mean.policy,
        profit=for_mean.profit,
        gives_up=-gap.ledger["profit"],
        gains=_gain(gap, objective),
        evaluations=for_mean.search.evaluations,
        replications=for_mean.search.replications,
    )


def _price_note(price: PriceOfRisk, chosen: Result) -> Note:
    sense, other = chosen.sense, settings_text(price.policy)
    amount, doubt = number(max(price.gives_up.value, 0), _DIGITS), _doubt(price.gives_up)
    loss = f"adds {amount} to mean cost" if sense.is_cost else f"gives up {amount} of mean profit"
    mean = number(sense.shown(price.profit).value) + chosen.per_time
    gain = "no better"
    if price.gains.value > 0:
        gain = f"better by {number(price.gains.value, _DIGITS)}{_doubt(price.gains)}"
    is_in_vain = price.gives_up.low > 0 and price.gains.low <= 0
    return Note(
        f"This policy {loss}{doubt} against {other}, where a search for the best mean ends, with "
        f"{mean}. Its {chosen.search.goal(sense)} is {gain}.",
        "price_of_risk",
        Weight.CAUTION if is_in_vain else Weight.REMARK,
    )


def _doubt(figure: Estimate) -> str:
    return " (within sampling error)" * (figure.value > 0 and figure.covers(0))


def _gain(gap: Difference, objective: Measure) -> Estimate:
    if objective.name == "mean-sd":
        weight, both = objective.setting or 0, {"profit": gap.ledger["profit"], "sd": gap.sd}
        return combined(lambda x: x["profit"] - weight * x["sd"], both)
    figures = gap.operations | gap.ledger | {"cvar": gap.cvar, "quantile": gap.quantile}
    return -figures[objective.name] if objective.is_negated else figures[objective.name]
