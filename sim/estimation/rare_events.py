"""Events that a run has seen only a few times or never, and what they could do to mean profit.

A sample variance misses such events, so their probability and cost are roughly estimated from the
scenario. That gives a warning and a longer interval, but never moves a mean.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.intervals import FEW_REPS, Sample, is_concentrated, stderr_of
from lotsim.estimation.shares import effective_count
from lotsim.layout import Layout
from lotsim.notes import Note
from lotsim.scenario import Law, OrderUpTo, ReorderPoint, Scenario
from lotsim.scenario.drawn_horizon import overall_horizon
from lotsim.scenario.scales import opening_price, typical, typical_cycle
from lotsim.streams import Source, active_sources

_FEW_EVENTS = 10  # a count below this is too skewed for a normal interval
_UPPER_BOUND_IF_NONE = 3.7  # -ln(0.025): the 97.5% limit on a Poisson mean when no event is seen
_NEGLIGIBLE_EFFECT = 1e-4  # as a share of profit; without it, very precise runs would always warn
_TAIL_PROBABILITIES = np.geomspace(1e-15, 0.999, 300)  # the grid on which bounds are minimised
_SHORTAGE_SHARE = 0.25  # a guess at a shortage's length, as a share of the lead time or cycle
_LARGEST_ORDER = 5  # in means, where order sizes are unbounded; an exponential passes it in 0.7%
_FLUID_JUMP = 1e-6  # Bennett's bound needs a jump size: for a flow, this share of its total
_STOCK_ROUNDING, _MIN_VARIANCE = 1e-9, 1e-12  # relative; the second keeps the bound from 0/0


class RareEvent(NamedTuple):
    seen: str
    """How often, as the start of a sentence."""
    effect: float
    """How far it could move mean profit."""
    is_gain: bool = False

    def matters(self, profit: Estimate) -> bool:
        return self.effect > max(profit.half_width / 2, _NEGLIGIBLE_EFFECT * abs(profit.value))

    def widened(self, profit: Estimate) -> Estimate:
        """The interval, lengthened on the side to which more such events would move profit."""
        if self.is_gain:
            return replace(
                profit, high=profit.value + math.hypot(profit.high - profit.value, self.effect)
            )
        return replace(
            profit, low=profit.value - math.hypot(profit.value - profit.low, self.effect)
        )

    def note(self) -> Note:
        return Note(
            f"{self.seen}, yet so rare an event could move mean profit by about "
            f"{self.effect:,.3g}. Its interval allows for that only roughly, and those of its "
            "lines and its risk do not. Use more replications.",
            "rare_event",
        )


class _Outflow(NamedTuple):
    """The outflow's mean and variance per unit time, and a replication's measured time."""

    rate: float
    variance: float
    time: float


def can_run_short(scenario: Scenario) -> bool:
    """Whether a shortage is possible even if no replication had one."""
    sources = set(active_sources(scenario))
    changes = scenario.demand_drifts or scenario.field_using("t", "cycle")
    return bool(sources - {Source.HORIZON} or (sources and changes))


def rare_event(scenario: Scenario, sample: Sample, layout: Layout) -> RareEvent:
    """The rare event with the largest possible effect on mean profit."""
    found = [RareEvent("", 0.0)]
    if sample.is_random and sample.tally.reps >= FEW_REPS:
        found += _shortages(scenario, sample, layout)
        found += _rare_lines(sample, layout)
    event = max(found, key=lambda each: each.effect)
    return event._replace(
        effect=event.effect / (sample.mean_and_errors(layout.span)[0] if layout.span else 1)
    )


def _shortages(scenario: Scenario, sample: Sample, layout: Layout) -> Iterator[RareEvent]:
    if not can_run_short(scenario):
        return
    supply, reps, flow = scenario.supply, sample.tally.reps, _outflow(sample, layout)
    if supply.time_to_failure and supply.repair_time:
        expected = reps * _chance_of_failure(scenario, supply.time_to_failure, flow)
        if expected < _FEW_EVENTS:
            repair = min(supply.repair_time.expectation, flow.time)
            cost = flow.rate * repair * _cost_of_a_unit_short(scenario, repair)
            event = "A breakdown" if supply.rate else "An outage"
            seen = f"{event} is expected in only {expected:.1g} of {reps:,} replications"
            yield RareEvent(seen, min(expected, _UPPER_BOUND_IF_NONE) * cost / reps)

    demanded, demanded_errors = sample.mean_and_errors(layout.mean_column("demanded"))
    filled, filled_errors = sample.mean_and_errors(layout.mean_column("filled"))
    if not demanded:
        return
    unmet = max(demanded - filled, 0.0)
    count = effective_count(unmet / demanded, stderr_of(demanded_errors - filled_errors) / demanded)
    if count < _FEW_EVENTS:
        lateness = supply.lead_time.expectation * _SHORTAGE_SHARE if supply.lead_time else 0.0
        wait = min(lateness or typical_cycle(scenario) * _SHORTAGE_SHARE, flow.time)
        spread = math.sqrt(flow.variance * wait)
        size = max(
            unmet * reps / count if count else 0.0, spread, flow.rate * lateness * _SHORTAGE_SHARE
        )
        if scenario.demand.arrivals == "poisson":
            size = max(size, scenario.demand.order_size.expectation)
        chance = _UPPER_BOUND_IF_NONE / reps
        if not count:
            chance = min(chance, _chance_of_shortage(scenario, flow))
        seen = "Shortages were seen only a few times" if count else "No shortage was seen"
        cost = size * _cost_of_a_unit_short(scenario, wait)
        yield RareEvent(f"{seen} in {reps:,} replications", chance * cost)


def _rare_lines(sample: Sample, layout: Layout) -> Iterator[RareEvent]:
    """Lines whose mean and variance both come from a handful of replications."""
    tally = sample.tally
    for line in layout.ledger_lines[1:]:
        column = layout.mean_column(line)
        mean, errors = sample.mean_and_errors(column)
        if (
            not mean
            or not 0 < (count := effective_count(abs(mean), stderr_of(errors))) < _FEW_EVENTS
        ):
            continue
        if is_concentrated(tally.squares_about_mean(column)):
            seen = f"The line {line} comes from only a few of {tally.reps:,} replications"
            is_gain = (line in layout.income_lines) == (mean > 0)
            yield RareEvent(seen, min(_UPPER_BOUND_IF_NONE / count, 1) * abs(mean), is_gain)


def _outflow(sample: Sample, layout: Layout) -> _Outflow:
    demanded, spoiled, (time, time_errors) = (
        sample.mean_and_errors(layout.means + column)
        for column in (Column.DEMANDED, Column.SPOILED, Column.HORIZON)
    )
    if not time:
        return _Outflow(0.0, 0.0, 0.0)
    rate = (demanded[0] + spoiled[0]) / time
    stderr = stderr_of(demanded[1] + spoiled[1] - rate * time_errors)
    return _Outflow(rate, stderr**2 * sample.tally.reps / time, time)


def _cost_of_a_unit_short(scenario: Scenario, wait: float) -> float:
    shortage, economics, lines = scenario.shortage, scenario.economics, scenario.lines.values()
    own = [line for line in lines if line.kind == "cost"]
    waiting = typical(scenario, shortage.backlog_cost)
    waiting += sum(typical(scenario, line.per_unit_waiting) for line in own)
    lost = typical(scenario, shortage.lost_sale_cost)
    lost += sum(typical(scenario, line.per_unit_lost) for line in own)
    lost += abs(opening_price(scenario) - typical(scenario, economics.unit_cost))
    if shortage.kind == "lost":
        return lost
    all_wait = shortage.waiting_share == 1 and not shortage.impatience
    return waiting * wait + (0.0 if all_wait else lost)


def _chance_of_failure(scenario: Scenario, life: Law, flow: _Outflow) -> float:
    machine = typical(scenario, scenario.supply.rate)
    time = flow.time * (min(flow.rate / machine, 1) if machine else 1)
    if scenario.is_lasting:
        return min(time / life.expectation, 1.0)
    return float(_TAIL_PROBABILITIES[life.quantile(_TAIL_PROBABILITIES) < time].max(initial=0.0))


def _chance_of_shortage(scenario: Scenario, flow: _Outflow) -> float:
    """A rough upper bound for one replication, given the safety stock."""
    supply, policy, horizon = scenario.supply, scenario.policy, overall_horizon(scenario)
    if scenario.own or any(store.shelf_life for store in scenario.stores):
        return 1.0
    opening, chance = scenario.opening_stock - scenario.opening_backlog, 1.0
    if isinstance(horizon, Law):
        chance = _chance_to_exceed(
            scenario, flow, opening, horizon.quantile(1 - _TAIL_PROBABILITIES)
        )
    if supply.good_share:
        return chance

    exposure = (
        supply.lead_time.quantile(1 - _TAIL_PROBABILITIES)
        if supply.lead_time
        else 0 * _TAIL_PROBABILITIES
    )
    if supply.time_to_failure and supply.repair_time:
        failure = _chance_of_failure(scenario, supply.time_to_failure, flow)
        exposure = exposure + supply.repair_time.quantile(1 - _TAIL_PROBABILITIES) * (
            failure > _TAIL_PROBABILITIES
        )
    cycle = typical_cycle(scenario)
    if isinstance(policy, ReorderPoint | OrderUpTo):
        level = policy.reorder_at if isinstance(policy, ReorderPoint) else policy.reorder_below
        exposure = exposure + (getattr(policy, "review_period", None) or 0)
        if not scenario.is_lasting and supply.lead_time:
            level = min(level, opening)
    else:
        level = policy.safety_stock + flow.rate * cycle
        exposure = cycle + np.maximum(exposure - policy.order_ahead, 0)
    cycles = max(flow.time / cycle, 1)
    return min(chance, cycles * _chance_to_exceed(scenario, flow, level, exposure))


def _chance_to_exceed(scenario: Scenario, flow: _Outflow, stock: float, times: Floats) -> float:
    """Bennett's (1962) bound on the probability that outflow passes `stock` in a random time.

    `times` are that time's upper quantiles at `_TAIL_PROBABILITIES`.
    """
    demand, jump = scenario.demand, 1.0 if scenario.lifetimes == "random" else 0.0
    if sizes := {"poisson": demand.order_size, "periodic": demand.per_period}.get(demand.arrivals):
        jump = max(
            jump, sizes.largest if sizes.largest < math.inf else _LARGEST_ORDER * sizes.expectation
        )
    jump = jump or _FLUID_JUMP * flow.rate * flow.time
    room = stock * (1 + _STOCK_ROUNDING) - flow.rate * times
    variance = np.maximum(flow.variance * times, _MIN_VARIANCE * jump**2)
    scaled = np.maximum(room, 0) * jump / variance
    exponent = variance / jump**2 * ((1 + scaled) * np.log1p(scaled) - scaled)
    # With no lead time, a shortage needs one customer who wants more than the stock.
    beyond = np.where((times == 0) & (stock + 1 >= jump), 0.0, np.exp(-exponent))
    return float((_TAIL_PROBABILITIES + beyond).min())
