"""Confidence intervals from independent batches of replications.

Each estimator is linearised (the delta method), so that its error is a sum of one term for each
batch. The sample variance of those terms gives its standard error, as with batch means.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from lotsim.array_types import Floats
from lotsim.estimation.bands import COUNT, GAP, SQUARED_GAP
from lotsim.estimation.estimate import TAIL_PROBABILITY, Estimate
from lotsim.estimation.tally import Tally, TrackedPoint
from lotsim.options import Sampling

FEW_REPS = 64  # below this, sample variance and skewness are too rough to trust an interval
FEW_IN_TAIL = 50  # likewise for the replications beyond a quantile
_HANDFUL, _HANDFUL_ONE_IN = 10, 6  # at most 10 batches, and at most one in 6 of them
_RANK_ROUNDING = 1e-14  # 0.07 * 100 is just above 7 in floating point


class Figure(NamedTuple):
    estimate: Estimate
    errors: Floats
    """Each batch's term in the linearised error. They sum to zero."""


def stderr_of(errors: Floats) -> float:
    return math.sqrt(float((errors * errors).sum()) * len(errors) / max(len(errors) - 1, 1))


def is_concentrated(squares: Floats) -> bool:
    """Whether a handful of batches hold most of a sum of squares, by the Herfindahl index."""
    shares = squares / (squares.sum() or 1)
    return bool(shares @ shares > 1 / min(_HANDFUL, len(squares) / _HANDFUL_ONE_IN))


def quantile_rank(share: float, count: int) -> int:
    """The rank, from 1, of the least value with at least `share` of the sample at or below it."""
    return max(math.ceil(share * count * (1 - _RANK_ROUNDING)), 1)


@cache
def t_critical(observations: int) -> float:
    """The two-sided critical value of Student's t."""
    from scipy.special import stdtrit

    return float(stdtrit(observations - 1, 1 - TAIL_PROBABILITY))


def t_interval(value: float, stderr: float, observations: int) -> Estimate:
    margin = stderr and t_critical(observations) * stderr
    return Estimate(value, stderr, value - margin, value + margin)


def skewed_critical_values(errors: Floats) -> tuple[float, float]:
    """The standard errors from a mean to the lower and upper ends of its interval.

    Under stratified sampling a batch's longest horizon dominates its error, which stays skewed in
    any run. Willink's (2005) skewness correction lengthens one side. The other is not shortened,
    since a few batches estimate skewness poorly.
    """
    count, factor = len(errors), t_critical(len(errors))
    if count < 3 or not (stderr := stderr_of(errors)):
        return factor, factor
    scaled = errors / stderr
    skew = float((scaled * scaled * scaled).sum()) * count * count / ((count - 1) * (count - 2))
    a = abs(skew) / 6
    # (1 - cbrt(1 - 6 a (t + a))) / (2 a) for the critical value t, in a form that holds at a = 0.
    root = math.cbrt(1 - 6 * a * (factor + a))
    longer = max(3 * (factor + a) / (1 + root + root * root), factor)
    return (factor, longer) if skew > 0 else (longer, factor)


def batch_interval(value: float, errors: Floats, min_stderr: float = 0.0) -> Estimate:
    """The skewness-corrected t interval, from each batch's term in the error."""
    if not (stderr := max(stderr_of(errors), min_stderr)):
        return Estimate.exact(value)
    down, up = skewed_critical_values(errors)
    return Estimate(value, stderr, value - down * stderr, value + up * stderr)


def clipped_interval(value: float, errors: Floats) -> Estimate:
    """A t interval, clipped to the range from 0 to 1."""
    unclipped = t_interval(value, stderr_of(errors), len(errors))
    value, low, high = (min(max(each, 0.0), 1.0) for each in (value, unclipped.low, unclipped.high))
    return Estimate(value, unclipped.stderr, low, high)


def linearized_ratio(
    part: float, part_errors: Floats, whole: float, whole_errors: Floats
) -> tuple[float, Floats]:
    """The ratio estimator r = x / y, and its errors (dx - r dy) / y by the delta method."""
    value = part / whole
    return value, (part_errors - value * whole_errors) / whole


@dataclass(frozen=True)
class Sample:
    """The estimators that can be read from one run's tally."""

    tally: Tally
    sampling: Sampling
    is_random: bool = True

    @property
    def batches(self) -> int:
        return len(self.tally.counts)

    def mean(self, column: int) -> Estimate:
        value, errors = self.mean_and_errors(column)
        if not self.is_random or column not in self._varying:
            return Estimate.exact(value)
        if self.sampling == "plain":
            reps = self.tally.reps
            variance = self.tally.squares_about_mean(column).sum() / (reps - 1)
            return t_interval(value, math.sqrt(variance / reps), reps)
        return batch_interval(value, errors)

    def mean_and_errors(self, column: int) -> tuple[float, Floats]:
        """A column's mean, and each batch's term in its error."""
        means, errors = self._means_and_errors
        return means[column], errors[column]

    def sd(self, column: int) -> Figure:
        squares = self.tally.squares_about_mean(column)
        # Adding the mean's own variance removes the bias under either sampling. Under plain
        # sampling it is the same as dividing by reps - 1.
        variance = squares.sum() / self.tally.reps + self.mean(column).stderr ** 2
        return self._root_mean_square(variance, self._errors(squares))

    def downside_deviation(self, mean: TrackedPoint) -> Figure:
        tally, reps = self.tally, self.tally.reps
        below = tally.bands[mean].below(tally.mean(mean.column))
        moved_mean = 2 * below[:, GAP].sum() / reps * tally.deviations(mean.column) / reps
        errors = self._errors(below[:, SQUARED_GAP]) + moved_mean
        return self._root_mean_square(below[:, SQUARED_GAP].sum() / reps, errors)

    def quantile(self, point: TrackedPoint) -> Figure:
        """Woodruff's (1952) interval: invert that of the empirical distribution function."""
        band, reps, share = self.tally.bands[point], self.tally.reps, point.at
        (value,) = band.order_statistics(quantile_rank(share, reps))
        if not self.is_random:
            return self._exact(value)
        errors = self._errors(band.below(value)[:, COUNT])
        if self.sampling == "plain":
            factor, spread = t_critical(reps), math.sqrt(reps * share * (1 - share))
        else:
            # With ties at the quantile, use the larger error of the counts < and <= it.
            under = band.below(max(math.nextafter(value, -math.inf), band.low))[:, COUNT]
            factor = t_critical(self.batches)
            spread = reps * max(stderr_of(errors), stderr_of(self._errors(under)))
        margin = max(factor * spread, 1.0)
        ranks = [min(max(round(reps * share + 0.5 + side), 1), reps) for side in (-margin, margin)]
        low, high = band.order_statistics(*ranks)
        slope = (high - low) * reps / max(ranks[1] - ranks[0], 1)
        return Figure(Estimate(value, (high - low) / (2 * factor), low, high), -slope * errors)

    def cvar(self, point: TrackedPoint, quantile: Estimate) -> Figure:
        """CVaR = q - E[max(q - X, 0)] / level (Rockafellar and Uryasev, 2002), exact with ties."""
        if not self.is_random:
            return self._exact(quantile.value)
        gaps = self.tally.bands[point].below(quantile.value)[:, GAP] / point.at
        value, errors = quantile.value - float(gaps.sum()) / self.tally.reps, -self._errors(gaps)
        # Few values in the tail understate its variance, so the quantile's error is a floor.
        min_stderr = quantile.stderr if self.tally.reps * point.at < FEW_IN_TAIL else 0.0
        return Figure(batch_interval(value, errors, min_stderr), errors)

    def probability(self, point: TrackedPoint, above: bool = False) -> Estimate:
        """The probability of a value at or below the point, or with `above` beyond it."""
        return self.chance(self.tally.bands[point].sums[:, COUNT], above)

    def chance(self, counts: Floats, of_the_rest: bool = False) -> Estimate:
        """The probability of an event, or of its complement, from each batch's count of it.

        The exact binomial interval of Clopper and Pearson (1934). Under stratified sampling it uses
        the effective sample size of Korn and Graubard (1998).
        """
        from scipy.special import betaincinv

        reps = self.tally.reps
        seen = reps - float(counts.sum()) if of_the_rest else float(counts.sum())
        value = seen / reps
        if not self.is_random:
            return Estimate.exact(value)
        size, stderr = float(reps), math.sqrt(value * (1 - value) / reps)
        if self.sampling == "stratified" and 0 < seen < reps:
            # The error is at least half a count, however well the batches agree.
            stderr = max(stderr_of(self._errors(counts)), 0.5 / reps)
            size = value * (1 - value) * (t_critical(reps) / t_critical(self.batches) / stderr) ** 2
        hits, misses = value * size, (1 - value) * size
        low = float(betaincinv(hits, misses + 1, TAIL_PROBABILITY)) if hits else 0.0
        high = float(betaincinv(hits + 1, misses, 1 - TAIL_PROBABILITY)) if misses else 1.0
        return Estimate(value, stderr or (high - low) / (2 * t_critical(reps)), low, high)

    @cached_property
    def _means_and_errors(self) -> tuple[list[float], Floats]:
        tally = self.tally
        means = [tally.mean(column) for column in range(tally.means.shape[1])]
        return means, (tally.means - means).T * (tally.counts / tally.reps)

    @cached_property
    def _varying(self) -> set[int]:
        means, squares = self.tally.means, self.tally.squares
        return set(np.flatnonzero(((means != means[0]) | (squares > 0)).any(axis=0)).tolist())

    def _errors(self, totals: Floats) -> Floats:
        """The terms in the error of a mean, from each batch's total."""
        reps = self.tally.reps
        errors: Floats = (totals - self.tally.counts * (totals.sum() / reps)) / reps
        return errors

    def _exact(self, value: float) -> Figure:
        return Figure(Estimate.exact(value), np.zeros(self.batches))

    def _root_mean_square(self, square: float, errors: Floats) -> Figure:
        """The square root of a mean square, with an interval built on the log scale."""
        if square <= 0:
            return self._exact(0.0)
        value, reps = math.sqrt(square), self.tally.reps
        errors = errors / (2 * value)
        stderr = stderr_of(errors)
        if reps < FEW_REPS:
            # The sample's kurtosis is unreliable, so the normal-theory error is a floor.
            stderr = max(stderr, value / math.sqrt(2 * (reps - 1)))
        down, up = (math.exp(margin * stderr / value) for margin in skewed_critical_values(errors))
        return Figure(Estimate(value, stderr, value / down, value * up), errors)
