"""Reading a run's results from its sample."""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.estimation.bands import GAP
from lotsim.estimation.cash import cash_figures, cash_points
from lotsim.estimation.dropped_backlog import dropped_backlog_warnings
from lotsim.estimation.heavy_tails import tail_warnings
from lotsim.estimation.intervals import FEW_IN_TAIL, FEW_REPS, Figure, Sample
from lotsim.estimation.means import Means, means_of
from lotsim.estimation.rare_events import RareEvent, can_run_short, rare_event
from lotsim.estimation.results import Estimates, Operations, Risk
from lotsim.estimation.rework import rework_warnings
from lotsim.estimation.sampling import batch_edges
from lotsim.estimation.shares import SERVICE_RATIOS, service_figure
from lotsim.estimation.steady_state import drift_warnings, window_notes
from lotsim.estimation.tally import Tally, TrackedPoint
from lotsim.layout import Layout, layout_of
from lotsim.notes import Note, Weight
from lotsim.options import Sampling
from lotsim.scenario import Scenario

LOSS = TrackedPoint(Column.PROFIT, "value", -sys.float_info.min)
_MEAN_PROFIT = TrackedPoint(Column.PROFIT, "mean")
_CASH_ROUNDING = 1e-6  # relative; a mean this close to the quantile prints as the same number
_SIZE_ROUNDING = 1e-9  # so that 1,000 replications count as 50 in a tail of 0.05
_LARGEST_ADVICE = 1e18  # keeps the advised size finite at an extreme level


def tracked_points(level: float) -> tuple[TrackedPoint, ...]:
    """The points of the distributions that a tally must track for a `Summary`."""
    return _profit_quantile(level), *cash_points(level).values(), _MEAN_PROFIT, LOSS


def sample_of(rows: Floats, sampling: Sampling, level: float) -> Sample:
    """The sample of a whole run's rows, such as the sums over several items."""
    limits = {point: point.widest for point in tracked_points(level)}
    tally = Tally(batch_edges(sampling, len(rows)), rows.shape[1], limits)
    tally.add(rows, 0)
    return Sample(tally, sampling, is_random=len(rows) > 1)


def risk_figures(sample: Sample, level: float) -> dict[str, Figure]:
    """The figures of `Risk` that are amounts of money."""
    quantile = sample.quantile(_profit_quantile(level))
    return {
        "sd": sample.sd(Column.PROFIT),
        "quantile": quantile,
        "cvar": sample.cvar(_profit_quantile(level), quantile.estimate),
        "downside_deviation": sample.downside_deviation(_MEAN_PROFIT),
    }


def risk_of(sample: Sample, level: float) -> Risk:
    figures = {name: figure.estimate for name, figure in risk_figures(sample, level).items()}
    return Risk(level=level, p_loss=sample.probability(LOSS), **figures)


@dataclass(frozen=True)
class Summary:
    scenario: Scenario
    sample: Sample
    level: float

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.scenario)

    @cached_property
    def rare_event(self) -> RareEvent:
        return rare_event(self.scenario, self.sample, self.layout)

    @cached_property
    def means(self) -> Means:
        return means_of(self.sample, self.layout, self.rare_event.effect)

    def estimates(self, rows: Floats | None = None) -> Estimates:
        scenario, sample, layout, means = self.scenario, self.sample, self.layout, self.means.best
        operations = Operations(
            **{name: share.estimate for name, share in self.shares.items()},
            **{name: figure.estimate for name, figure in self.cash.items()},
            measures={name: means[name].estimate for name in layout.measures},
        )
        ledger = {line: means[line].estimate for line in layout.ledger_lines}
        # A smaller effect is already in the standard error that control variates give.
        if is_material := self.rare_event.matters(self.means.raw["profit"].estimate):
            ledger["profit"] = self.rare_event.widened(ledger["profit"])
        return Estimates(
            reps=sample.tally.reps,
            sampling=sample.sampling,
            ledger=ledger,
            risk=risk_of(sample, self.level),
            operations=operations,
            warnings=(
                *dropped_backlog_warnings(scenario, self.means.raw, sample.tally.reps),
                *rework_warnings(scenario),
                *drift_warnings(scenario, sample, layout, self.means),
                *tail_warnings(scenario),
                *([self.rare_event.note()] if is_material else []),
                *_size_warnings(sample, self.level),
                *window_notes(sample, layout, self.means),
                *_cash_notes(sample, operations, self.level),
            ),
            rows=rows,
            controls=self.means.controls,
            means=means,
            cash=self.cash,
        )

    @cached_property
    def cash(self) -> dict[str, Figure]:
        return cash_figures(self.sample, self.means.raw, self.layout, self.level)

    @cached_property
    def shares(self) -> dict[str, Figure]:
        can_vary = dict.fromkeys(SERVICE_RATIOS, can_run_short(self.scenario))
        if not (self.scenario.decays or any(store.shelf_life for store in self.scenario.stores)):
            can_vary["share_spoiled"] = False
        return {
            name: service_figure(self.sample, self.layout.means, share, can_vary[name])
            for name, share in SERVICE_RATIOS.items()
        }


def _profit_quantile(level: float) -> TrackedPoint:
    return TrackedPoint(Column.PROFIT, "quantile", level)


def _cash_notes(sample: Sample, operations: Operations, level: float) -> Iterator[Note]:
    mean, enough = operations.peak_cash_need.value, operations.peak_cash_need_quantile.value
    if level >= 0.5 or mean <= enough * (1 + _CASH_ROUNDING):
        return
    band = sample.tally.bands[cash_points(level)["peak_cash_need_quantile"]]
    spare = float(band.below(enough)[:, GAP].sum())
    worst = enough + (mean - enough + spare / sample.tally.reps) / level
    yield Note(
        f"Mean peak cash need is above the cash that is enough in {100 * (1 - level):g}% of runs "
        f"because the few runs that need more lift the mean: the worst {100 * level:g}% need "
        f"{worst:,.6g} on average.",
        "skewed_cash_need",
        Weight.REMARK,
    )


def _size_warnings(sample: Sample, level: float) -> Iterator[Note]:
    if not sample.is_random:
        return
    reps, tail = sample.tally.reps, min(level, 1 - level)
    squares = sample.tally.squares_about_mean(Column.PROFIT)
    if reps < FEW_REPS:
        yield Note(
            f"With only {reps} replications, every interval may be too narrow.",
            "few_replications",
        )
    elif squares.max() > squares.sum() / 2:
        yield Note(
            "A few extreme replications make up most of the variance of profit, so the intervals "
            "may be too narrow. Use more replications.",
            "extreme_replications",
        )
    if reps < (needed := FEW_IN_TAIL / tail * (1 - _SIZE_ROUNDING)):
        yield Note(
            f"Too few replications for the quantiles and CVaR at level {level:g}: about "
            f"{reps * tail:.3g} of the {reps:,} fall in the tail. "
            f"Use at least {math.ceil(min(needed, _LARGEST_ADVICE)):,}.",
            "few_in_tail",
        )
