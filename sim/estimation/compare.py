"""Scenarios on common random numbers, with paired intervals for their differences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lotsim.sim.columns import Column
from lotsim.sim.engine import Engine
from lotsim.sim.errors import InputError
from lotsim.sim.estimation.checks import check_level
from lotsim.sim.estimation.estimate import Estimate
from lotsim.sim.estimation.intervals import Figure, Sample, from_batches
from lotsim.sim.estimation.replicate import Job, Processes, Progress, replicate
from lotsim.sim.estimation.results import LOSS, Estimates, ledger, marks, risk_figures, summarise
from lotsim.sim.estimation.run import DEFAULT_REPS
from lotsim.sim.estimation.sampling import Integers, Sampling
from lotsim.sim.estimation.tally import Mark
from lotsim.sim.execution import Executor
from lotsim.sim.scenario import Scenario
from lotsim.sim.scenario.distributions import Floats

_NO_GAIN = Mark(Column.PROFIT, "value", 0.0)
_ROUNDING = 1e-11  # results that agree to this share of their size are a tie


@dataclass(frozen=True)
class Difference:
    """One scenario's figures less the first scenario's."""

    ledger: dict[str, Estimate]
    sd: Estimate
    quantile: Estimate
    cvar: Estimate
    downside_deviation: Estimate
    p_better: Estimate
    """The chance that it makes more profit than the first, given the same luck."""
    p_worse: Estimate
    """The chance that it makes less. What remains is the chance of a tie."""


@dataclass(frozen=True)
class Comparison:
    reps: int
    estimates: tuple[Estimates, ...]
    """One for each scenario."""
    differences: tuple[Difference, ...]
    """One for each scenario after the first."""
    warnings: tuple[str, ...]


class _PairedJob(Job):
    """After the scenarios' own tables come their differences from the first."""

    def tables(self, first: int, edges: Integers, buffers: Floats) -> Iterator[Floats]:
        base, *others = tables = list(super().tables(first, edges, buffers))
        yield from tables
        for rows in others:
            with np.errstate(invalid="ignore", over="ignore"):
                gaps = rows - base
            gaps[np.abs(gaps) < _ROUNDING * np.abs(base)] = 0
            yield gaps


def compare(
    scenarios: Sequence[Scenario],
    *,
    reps: int = DEFAULT_REPS,
    seed: int = 0,
    sampling: Sampling = "stratified",
    level: float = 0.05,
    engine: Engine = "compiled",
    processes: Processes = (),
    purpose: str = "estimate",
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Hold each scenario against the first. Each interval is 95% on its own, not jointly."""
    level = check_level(level)
    scenarios = [scenarios] if isinstance(scenarios, Scenario) else list(scenarios)
    if (count := len(scenarios)) < 2:
        raise InputError(f"A comparison needs at least 2 scenarios, not {count}.")
    job = _PairedJob(
        scenarios,
        reps=reps,
        seed=seed,
        purpose=purpose,
        sampling=sampling,
        engine=engine,
        processes=processes,
    )
    followed = [marks(level)] * count + [(LOSS, _NO_GAIN)] * (count - 1)
    tallies, _ = replicate(job, followed, executor, progress)
    is_random = job.is_random + [job.is_random[0] or each for each in job.is_random[1:]]
    samples = [
        Sample(tally, job.sampling, random)
        for tally, random in zip(tallies, is_random, strict=True)
    ]
    estimates = tuple(
        summarise(scenario, sample, level)
        for scenario, sample in zip(scenarios, samples[:count], strict=True)
    )
    base, *others = (risk_figures(sample, level) for sample in samples[:count])
    differences = tuple(
        Difference(
            ledger=ledger(gaps),
            p_better=gaps.chance(_NO_GAIN, above=True),
            p_worse=gaps.chance(LOSS),
            sd=_less(figures["sd"], base["sd"]),
            quantile=_quantile_less(figures["quantile"], base["quantile"]),
            cvar=_less(figures["cvar"], base["cvar"]),
            downside_deviation=_less(figures["downside_deviation"], base["downside_deviation"]),
        )
        for figures, gaps in zip(others, samples[count:], strict=True)
    )
    warnings = dict.fromkeys(warning for each in estimates for warning in each.warnings)
    return Comparison(job.reps, estimates, differences, tuple(warnings))


def _less(figure: Figure, base: Figure) -> Estimate:
    gap = figure.estimate.value - base.estimate.value
    is_tie = abs(gap) < _ROUNDING * abs(base.estimate.value)
    return from_batches(0.0 if is_tie else gap, figure.errors - base.errors)


def _quantile_less(figure: Figure, base: Figure) -> Estimate:
    """Where both rank the replications alike, the first-order errors all but cancel.

    What is left is how the difference bends from rank to rank, which the intervals' ends show.
    """
    linear, own, other = _less(figure, base), figure.estimate, base.estimate
    ends = own.low - other.low, own.high - other.high
    return replace(linear, low=min(linear.low, *ends), high=max(linear.high, *ends))
