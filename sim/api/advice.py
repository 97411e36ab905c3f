"""A study's findings in plain words."""

import math
from collections.abc import Iterator

from lotsim.loading.case import Case
from lotsim.loading.parts import SCALE, item_entry
from lotsim.results.cases import value_of
from lotsim.results.input_uncertainty import range_text
from lotsim.results.sense import direction
from lotsim.results.study import Study
from lotsim.results.wording import exact_text, in_words, number, percent, settings_text

_MOST_BOUNDS_NAMED = 4


def advise(study: Study) -> list[str]:
    """A paragraph on each topic, the policy first. A failed backtest goes before even that."""
    parts = (_policy, _worth, _records, _aim, _measures, _risk, _sensitivity, _bounds)
    advice = [sentence for part in parts if (sentence := " ".join(part(study)))]
    if (test := study.backtest) is None:
        return advice
    if test.promise_failed:
        return [f"{test.verdict} Do not rely on the figures below.", *advice]
    return [*advice, test.verdict]


def _money(amount: float) -> str:
    return number(amount, 4)


def _named(case: Case, name: str) -> str:
    """As `T (cycle length)`, with the first clause of the name's meaning."""
    name = name.removeprefix(SCALE)
    meaning = getattr(case.model.named.get(name), "meaning", "")
    meaning = meaning.split(". ")[0].split(";")[0].rstrip(".")
    return (
        f"{name} ({meaning[:1].lower()}{meaning[1:]})"
        if meaning and not meaning.startswith("sets ")
        else name
    )


def _policy(study: Study) -> Iterator[str]:
    best, search = study.best, study.best.search
    assert search is not None
    model = best.case.model
    shared = {k: x for k, x in best.policy.items() if not item_entry(model, k)}
    own = ", ".join(name for name in model.per_item if name in best.case.nominal.policy)
    *most, last = (
        *(f"{_named(best.case, k)} to {exact_text(x)}" for k, x in shared.items()),
        *([f"each item's {own} as in the table of items"] if own else []),
    )
    choices = f"{', '.join(most)} and {last}" if most else last
    if search.has_failed:
        broken = " and ".join(each.constraint for each in search.constraints if not each.met)
        yield f"No policy was found that meets {broken}. The nearest sets {choices}."
        return
    yield f"Set {choices}."
    if "lot" in best.figures:
        scenario = best.case.nominal.scenario
        is_uneven = scenario.policy.kind == "schedule" or scenario.shortage.at_horizon == "avoid"
        which = "The largest" if is_uneven else "Each"
        yield f"{which} lot is then {number(best.figures['lot'], 4)} units."
    yield from search.as_good_text(best.sense)
    if close := " and ".join(each.constraint for each in search.constraints if each.in_doubt):
        yield f"It may narrowly miss {close}: the final estimate is too close to tell."


def _worth(study: Study) -> Iterator[str]:
    best = study.best
    profit, discounted = best.profit.value, best.scenario.economics.discount_rate
    span = best.per_time or " over the whole horizon"
    kind = "profit" if profit >= 0 else "cost" if best.sense.is_cost else "loss"
    worth = f"a {kind} of {_money(abs(profit))}{span}"
    yield f"Expect {worth}{', in present value' if discounted else ''}."
    if best.case.fuzzy:
        yield "That is its signed distance: the parameters are fuzzy, and so is the outcome."
    if study.comparison is None:
        return
    gain, before = study.comparison.differences[0].ledger["profit"], study.comparison.results[0]
    start = settings_text({name: value_of(before.case, name) for name in best.policy}, 4)
    if gain.covers(0):
        yield f"On average the starting policy, {start}, does about as well."
    else:
        side = "better" if gain.value > 0 else "worse"
        yield f"That is {_money(abs(gain.value))} {side} than the starting policy, {start}."


def _aim(study: Study) -> Iterator[str]:
    best, search = study.best, study.best.search
    if search.objective != "mean" or search.constraints:
        limits = " and ".join(each.constraint for each in search.constraints)
        goal = best.sense.label(search.objective)
        aim = "least" if direction(search.objective) < 0 else "best"
        yield f"The aim was the {aim} {goal}{limits and f' with {limits}'}."
        if aim == "least":
            yield f"It is {number(search.value.value, 4)}."
    yield from (note for note in best.notes if note.kind == "price_of_risk")


def _records(study: Study) -> Iterator[str]:
    best = study.best
    if (found := best.input_uncertainty) is None:
        return
    allowed, word = best.sense.shown(found.profit), best.sense.word
    if math.isfinite(allowed.half_width):
        yield f"That rests on {found.source}, which allow a mean {word} from {range_text(allowed)}."
    else:
        yield f"That rests on {found.source}, which set no bounds on the mean {word}."
    if study.comparison:
        yield from study.comparison.input_notes


def _measures(study: Study) -> Iterator[str]:
    best = study.best
    for name, figure in best.operations.measures.items() if best.operations else ():
        yield f"Expect {in_words(name)} of {number(figure.value, 4)}{best.per_time}."


def _risk(study: Study) -> Iterator[str]:
    if (operations := study.best.operations) and operations.p_ruin:
        yield f"The chance that cash runs out is {percent(operations.p_ruin.value, 2)}."
    risk = study.best.risk
    if risk is None or not study.best.is_random:
        yield "Nothing in this model is random, so it shows no risk."
        return
    edge, mean = risk.quantile.value, risk.cvar.value
    sense = study.best.sense
    if sense.is_cost:
        tail = f"the cost is {_money(-edge)} or more, and {_money(-mean)}"
    else:
        tail = f"profit is {_money(edge)} or less, and {_money(mean)}"
    yield f"In the worst {percent(risk.level)} of runs, {tail} on average."
    if not (risk.p_loss.value or sense.is_cost):
        yield f"None of the {study.best.reps:,} runs made a loss."
    elif not sense.is_cost:
        yield f"The chance of a loss is {percent(risk.p_loss.value, 2)}."
    if study.variance and len(shares := study.variance.shares) > 1:
        source = max(shares, key=lambda name: shares[name].total.value)
        words = "uncertain parameters" if source == "parameters" else in_words(source)
        yield f"The largest share of the risk comes from the {words}."


def _sensitivity(study: Study) -> Iterator[str]:
    points = [p for p in study.sensitivity.points if p.figures] if study.sensitivity else []
    worst = min(points, key=lambda point: point.figures["profit_change"].value, default=None)
    if worst and worst.change and (change := worst.figures["profit_change"].value) < 0:
        name, side = next(iter(worst.values)), "higher" if worst.change > 0 else "lower"
        word, verb = ("Cost", "rises") if study.best.sense.is_cost else ("Profit", "falls")
        yield (
            f"{word} depends most on {_named(study.best.case, name)}: if that is "
            f"{percent(abs(worst.change))} {side}, {word.lower()} {verb} by {_money(-change)}."
        )


def _bounds(study: Study) -> Iterator[str]:
    assert study.best.search is not None
    places = [f"{k} is at its {side} bound" for k, side in study.best.search.on_bounds.items()]
    if (more := len(places) - _MOST_BOUNDS_NAMED) > 1:
        places[_MOST_BOUNDS_NAMED:] = [f"{more} more are at theirs"]
    if places:
        yield f"{' and '.join(places)}. If a bound is not a real limit, widen it and try again."
