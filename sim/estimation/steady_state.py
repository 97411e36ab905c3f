"""Tests for initialisation bias: whether a long run had reached steady state when measured."""

from collections.abc import Iterator

from lotsim.columns import Column
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.intervals import Sample
from lotsim.estimation.means import Means, figure, ratio_of_means
from lotsim.layout import Layout
from lotsim.notes import Note, Weight
from lotsim.scenario import Scenario
from lotsim.scenario.scales import mean_yield, time_between_orders, typical
from lotsim.scenario.settling import LONGEST_STAY, spans, stay_on_credit

_SIGNIFICANCE = 1e-4  # of each of three tests; strict, since every long run is tested
_NEGLIGIBLE_DRIFT = 1e-3  # relative; without a floor, a deterministic run would always fail
_ADVICE = (
    "Rates may be off by more than their intervals. Give the horizon a longer warm-up or length."
)
_CAPACITY_MARGIN = 1.001  # capacity within 0.1% of the estimated demand counts as none to spare
_LINE_TO_PROFIT = 10  # a profit near zero is judged against a tenth of the largest line
_WINDOW_SDS, _WINDOW_SHARE = 0.5, 0.01  # a window's mean that is nearer the rate misleads nobody


def drift_warnings(
    scenario: Scenario, sample: Sample, layout: Layout, means: Means
) -> Iterator[Note]:
    """At most one: the first test that fails."""
    if layout.early is None:
        return
    rates = {name: each.estimate for name, each in means.raw.items()}
    demand = rates["demanded"].value - rates["lost"].value
    flow = max(rates["demanded"].value, rates["supplied"].value)
    changes = {
        name: rates[column].value
        for name, column in (("backlog", "waiting"), ("stock", "left"))
        if _is_significant(rates[column], _NEGLIGIBLE_DRIFT * flow, sample)
    }
    capacity = _capacity(scenario) if changes.get("backlog", 0) > 0 else None
    if capacity is not None and capacity <= demand * _CAPACITY_MARGIN:
        yield Note(
            f"The system never settles: the machine makes at most {capacity:.4g} good units per "
            f"unit time against a demand of {demand:.4g}, so the backlog keeps growing. There is "
            "no long-run rate, and these figures depend on when they were measured.",
            "never_settles",
            Weight.ALARM,
        )
        return
    for name, change in changes.items():
        fate = "If that goes on it never will. " if change > 0 else ""
        yield Note(
            f"The system has not settled: its {name} is still "
            f"{'growing' if change > 0 else 'falling'}, by {abs(change):.3g} units per unit time. "
            f"{fate}{_ADVICE}",
            "not_settled",
        )
        return

    early, whole = ratio_of_means(sample, *layout.early), means.raw["profit"]
    gap = figure(early.estimate.value - whole.estimate.value, early.errors - whole.errors)
    largest_line = max(abs(rates[line].value) for line in layout.ledger_lines)
    size = max(abs(whole.estimate.value), largest_line / _LINE_TO_PROFIT)
    if _is_significant(gap.estimate, _NEGLIGIBLE_DRIFT * size, sample):
        yield Note(
            f"The system has not settled: profit per unit time is {early.estimate.value:.5g} in "
            f"the first half of the time measured, and {whole.estimate.value:.5g} in all of it. "
            f"{_ADVICE}",
            "not_settled",
        )
        return
    stay = stay_on_credit(scenario)
    if stay > max(LONGEST_STAY * time_between_orders(scenario), spans(scenario).start):
        yield Note(
            f"The system has not settled: stock stays for about {stay:.3g}, so its first lot is "
            f"still on sale, and interest may differ on later ones. {_ADVICE}",
            "not_settled",
        )


def window_notes(sample: Sample, layout: Layout, means: Means) -> Iterator[Note]:
    """Say if mean profit in the window, where risk is measured, is far from the long-run rate."""
    if not (layout.is_lasting and sample.is_random):
        return
    rate, (window, errors) = means.raw["profit"], sample.mean_and_errors(Column.PROFIT)
    gap = figure(window - rate.estimate.value, errors - rate.errors).estimate
    spread = sample.sd(Column.PROFIT).estimate.value
    negligible = max(_WINDOW_SDS * spread, _WINDOW_SHARE * abs(rate.estimate.value))
    if not _is_significant(gap, negligible, sample):
        return
    yield Note(
        f"Risk figures are those of the stated window, whose mean profit per unit time is "
        f"{window:.5g} and not the long-run rate. A window is unusual if it holds few orders, or "
        "comes soon after the start.",
        "unusual_window",
        Weight.REMARK,
    )


def _is_significant(change: Estimate, negligible: float, sample: Sample) -> bool:
    """A two-sided t-test on the batches, and a check that the change is not negligible."""
    from scipy.special import stdtrit

    critical = -float(stdtrit(sample.batches - 1, _SIGNIFICANCE / 2)) if change.stderr else 0.0
    return abs(change.value) > max(critical * change.stderr, negligible)


def _capacity(scenario: Scenario) -> float:
    supply = scenario.supply
    output = max(typical(scenario, supply.rate), supply.opening_rate or 0) or float("inf")
    if supply.good_share and not scenario.defects:
        output *= mean_yield(scenario)
    if supply.time_to_failure and supply.repair_time:
        up, down = supply.time_to_failure.expectation, supply.repair_time.expectation
        output *= up / (up + down)
    return output
