"""Where the variance comes from: Sobol indices of the sources of randomness."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lotsim.array_types import Floats, Integers
from lotsim.errors import check_choice
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.heavy_tails import tail_warnings
from lotsim.estimation.intervals import Sample, clipped_interval
from lotsim.estimation.replicate import Job, Progress, run_replications
from lotsim.estimation.run import DEFAULT_REPS
from lotsim.estimation.sampling import shares_in_batches
from lotsim.estimation.tally import BandLimits, Tally
from lotsim.execution import Executor
from lotsim.notes import Note, Weight
from lotsim.options import Engine
from lotsim.scenario import Scenario
from lotsim.streams import Source, stated_sources

_MIN_REPS = 1000  # the indices rest on fourth moments, so need more than a mean does
_ROUNDING = 1e-12  # an sd under this share of the mean is rounding error


@dataclass(frozen=True)
class SourceShare:
    first_order: Estimate
    """The share of the variance that knowing this source alone would remove."""
    total: Estimate
    """The share that would remain if every other source were known."""


@dataclass(frozen=True)
class VarianceShares:
    reps: int
    line: str
    sd: Estimate
    shares: dict[str, SourceShare]
    """By source, as in "horizon" or "lead_times". Empty if the line does not vary."""
    warnings: tuple[Note, ...]


class _PickFreezeJob(Job):
    """The pick-freeze design: A is the usual run, B redraws every source, and C redraws one.

    The table's columns are A and B, then for each source C - A and B + (C - A).
    """

    column: int

    @property
    def sources(self) -> tuple[Source, ...]:
        own = (Source.OWN_PROCESSES,) if self.processes else ()
        return tuple(dict.fromkeys(stated_sources(self.scenarios[0]) + own))

    @property
    def width(self) -> int:
        return 2 + 2 * len(self.sources)

    @property
    def runs_each(self) -> int:
        return len(self.sources) + 2

    def tallies(self, edges: Integers, limits: Sequence[BandLimits]) -> list[Tally]:
        return [Tally(edges, self.width, {})]

    def tables(self, first: int, edges: Integers, buffers: list[Floats]) -> Iterator[Floats]:
        def run(*redrawn: Source) -> Floats:
            streams = replace(self.streams, redrawn=frozenset(redrawn))
            shares = shares_in_batches(streams, "plain", edges, first, len(buffers[0]))
            rows = self.simulators[0].rows(streams, first, shares, buffers[0], draws_apart=True)
            return rows[:, self.column].copy()

        usual, fresh = run(), run(*Source)
        columns = [usual, fresh]
        for source in self.sources:
            changed = run(source)
            with np.errstate(invalid="ignore", over="ignore"):
                columns += [changed - usual, fresh + (changed - usual)]
        yield np.column_stack(columns)


def sobol_indices(
    scenario: Scenario,
    *,
    line: str = "profit",
    reps: int = DEFAULT_REPS,
    seed: int = 0,
    engine: Engine = "compiled",
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> VarianceShares:
    """First-order indices (Saltelli et al., 2010) and total indices (Jansen, 1999).

    With A, B and C as in `_PickFreezeJob` they are Cov(B, C - A) / V and Var(C - A) / 2V, where V
    is the line's variance. Sampling is plain. In the long run, V is that of the stated window.
    """
    job = _PickFreezeJob(
        [scenario], reps=reps, seed=seed, purpose="variance", sampling="plain", engine=engine
    )
    check_choice("line", line, job.layouts[0].names)
    job.column = job.layouts[0].names.index(line)
    (tally,), _ = run_replications(job, [()], executor, progress)
    sd = Sample(tally, "plain", job.is_random[0]).sd(0).estimate
    if sd.value <= _ROUNDING * abs(tally.mean(0)):
        nothing = Note(
            f"There is no variance to share out: {line} is the same in every replication.",
            "no_variance",
            Weight.REMARK,
        )
        return VarianceShares(job.reps, line, sd, {}, (nothing,))

    usual, fresh, *rest = map(tally.squares_about_mean, range(job.width))
    variance = (usual + fresh) / 2

    def share(part: Floats) -> Estimate:
        if len(job.sources) == 1:
            return Estimate.exact(1)
        value = float(part.sum() / variance.sum())
        return clipped_interval(value, (part - value * variance) / variance.sum())

    shares = {
        # The covariance of B and C - A, from the variances of each and of their sum.
        source.name.lower(): SourceShare(share((both - fresh - change) / 2), share(change / 2))
        for source, change, both in zip(job.sources, rest[::2], rest[1::2], strict=True)
    }
    few = Note(
        f"Too few replications for sound shares of variance: use at least {_MIN_REPS:,}.",
        "few_replications",
    )
    is_rough = job.reps < _MIN_REPS and len(job.sources) > 1
    warnings = (*tail_warnings(scenario), *([few] if is_rough else []))
    return VarianceShares(job.reps, line, sd, shares, warnings)
