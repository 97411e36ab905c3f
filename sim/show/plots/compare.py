"""Paired differences, and the cases' distributions."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from lotsim.estimation.dominance import lower_sums
from lotsim.estimation.estimate import Estimate
from lotsim.results.compare import Comparison
from lotsim.results.wording import in_words
from lotsim.show.plots import style

_MOST_OWN_LINES = 2
_CURVE_POINTS = 800
_CLIPPED_TAIL = 0.0005  # left out at each end, so that outliers do not flatten the curves


def plots(comparison: Comparison) -> style.Plots:
    found: style.Plots = {"comparison": lambda: plot_comparison(comparison)}
    if any(len(each) > 1 for each in comparison.profits):
        found["distributions"] = lambda: plot_distributions(comparison)
    return found


def plot_distributions(comparison: Comparison) -> Figure:
    """The distribution functions, and the gap between their integrals from the bad end."""
    sense, profits, labels = comparison.sense, comparison.profits, comparison.labels
    ends = np.array([np.quantile(each, [_CLIPPED_TAIL, 1 - _CLIPPED_TAIL]) for each in profits])
    room = 0.02 * (np.ptp(ends) or 1)
    places = np.linspace(ends.min() - room, ends.max() + room, _CURVE_POINTS)
    figure, (top, bottom) = style.new_figure(
        2, title=f"The distribution of {sense.word} in each case", size=(8.6, 6.4), share_x=True
    )
    base = lower_sums(profits[0], places)[1] / len(profits[0])
    for own, label, colour in zip(profits, labels, style.shades(len(labels)), strict=True):
        below, shortfall = lower_sums(own, places) / len(own)
        top.plot(sense.sign * places, 1 - below if sense.is_cost else below, c=colour, label=label)
        bottom.plot(sense.sign * places, base - shortfall, c=colour)
    miss = "excess over" if sense.is_cost else "shortfall from"
    style.label(
        top,
        title=f"First order: a curve that is nowhere {'below' if sense.is_cost else 'above'} "
        "another dominates it",
        y=f"Chance of this {sense.word} or less",
    )
    style.label(
        bottom,
        title=f"Second order: a curve that is nowhere below zero dominates {labels[0]}",
        x=style.capital(sense.word) + comparison.results[0].per_time,
        y=f"Fall in the mean {miss}\nthis {sense.word}",
    )
    style.plain_numbers(bottom)
    top.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend(top)
    return figure


def plot_comparison(comparison: Comparison) -> Figure:
    base, *names = comparison.labels
    gaps, sense = comparison.gaps[::-1], comparison.sense
    series = {
        f"Mean {sense.word}": [sense.shown(gap["profit"]) for gap in gaps],
    }
    if any(result.is_random for result in comparison.results):
        series["CVaR"] = [sense.shown(gap["cvar"]) for gap in gaps]
    own = dict.fromkeys(name for result in comparison.results for name in result.scenario.lines)
    for name in list(own)[:_MOST_OWN_LINES]:
        series[style.capital(in_words(name))] = [gap.get(name, Estimate.exact(0)) for gap in gaps]
    size = (8.6, 1.8 + 0.4 * len(names))
    figure, panels = style.new_figure(
        1,
        len(series),
        title=f"Differences from {base}, with 95% intervals",
        size=size,
        share_y=True,
    )
    for axes, (title, figures) in zip(panels, series.items(), strict=True):
        values = [each.value for each in figures]
        axes.errorbar(values, range(len(names)), xerr=style.reaches(figures), fmt="o", capsize=3)
        axes.axvline(0, color=style.INK, lw=0.8)
        axes.set_ylim(-0.6, len(names) - 0.4)
        style.plain_numbers(axes)
        style.label(axes, title=title, x="Difference")
        axes.locator_params(axis="x", nbins=12 // len(series))
    for axes in panels:
        style.name_rows(axes, names[::-1])
    return figure
