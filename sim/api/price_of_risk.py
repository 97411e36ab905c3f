"""What a risk objective costs in mean profit, and what it buys."""

from dataclasses import replace

from lotsim.api.estimates import compare_cases
from lotsim.estimation.differences import Difference
from lotsim.estimation.estimate import Estimate
from lotsim.execution import Executor
from lotsim.notes import Note, Weight
from lotsim.results.result import Result
from lotsim.results.run import Run
from lotsim.results.search import PriceOfRisk
from lotsim.results.sense import Sense
from lotsim.results.wording import number, settings_text
from lotsim.search.figures import Measure
from lotsim.search.holdout import combined

_DIGITS = 3
_negative = Sense(is_cost=True).shown


def price_of_risk(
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
        gives_up=_negative(gap.ledger["profit"]),
        gains=_gain(gap, objective),
        evaluations=for_mean.search.evaluations,
        replications=for_mean.search.replications,
    )


def price_note(price: PriceOfRisk, chosen: Result) -> Note:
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
    return _negative(figures[objective.name]) if objective.is_negated else figures[objective.name]
