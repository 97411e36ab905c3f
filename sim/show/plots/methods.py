"""Progress curves: the median over seeds of the best so far, in a band of their middle half."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lotsim.array_types import Floats
from lotsim.results.methods import MethodComparison, MethodRun
from lotsim.results.sense import direction
from lotsim.show.plots import style
from lotsim.show.views.methods import method_label

_DASHES = ("-", "--", "-.", ":")  # for print without colour
_LEAST_GAP = 1e-10  # as a share of the best: smaller gaps, and none, are drawn at this one


def plots(found: MethodComparison) -> style.Plots:
    return {
        "generations": lambda: plot_progress(found, by_evaluations=False),
        "evaluations": lambda: plot_progress(found, by_evaluations=True),
        "gap": lambda: plot_progress(found, by_evaluations=True, as_gap=True),
    }


def plot_progress(found: MethodComparison, by_evaluations: bool, as_gap: bool = False) -> Figure:
    """`as_gap` shows the distance to the best of all runs, which parts curves that overlap."""
    goal, is_minimised = (
        found.sense.label(found.objective),
        found.sense.is_minimised(found.objective),
    )
    better = direction(found.objective)
    figure, (axes,) = style.new_figure(title=f"Progress of the search methods: {found.case.name}")
    finals = (run.history[-1] for run in found.runs)
    top = max((better * each.best for each in finals if each.feasible), default=0)
    looks = zip(found.methods, style.shades(len(found.methods)), cycle(_DASHES))
    for method, colour, dashes in looks:
        runs = [run for run in found.runs if run.method == method]
        if by_evaluations:
            marks = [[each.evaluations for each in run.history] for run in runs]
            places = np.unique(np.concatenate(marks))
        else:
            marks = [[each.number for each in run.history] for run in runs]
            places = np.arange(len(found.padded_history(runs[0])))
        bests = [
            _best_so_far(run, own, places, better) for run, own in zip(runs, marks, strict=True)
        ]
        quartiles = _quartiles(np.array(bests))
        gaps = np.maximum(top - quartiles, _LEAST_GAP * (abs(top) or 1))
        low, middle, high = gaps if as_gap else -quartiles if is_minimised else quartiles
        axes.fill_between(places, low, high, step="post", color=colour, alpha=0.18, linewidth=0)
        look = dashes if len(places) > 1 else "o"
        name = method_label(method)
        axes.plot(places, middle, look, drawstyle="steps-post", color=colour, label=name)
    style.plain_numbers(axes)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    if as_gap:
        axes.set_yscale("log")
    height = "Gap to the best of all runs" if as_gap else f"Best {goal} so far"
    style.label(axes, x="Evaluations" if by_evaluations else "Generation", y=height)
    style.legend(
        axes,
        loc="lower left" if as_gap else "upper right" if is_minimised else "lower right",
        title=f"Median and quartiles of {found.options['seeds']:,} seeds",
        title_fontsize=9,
        alignment="left",
    )
    return figure


def _best_so_far(run: MethodRun, marks: Sequence[int], places: Floats, better: int) -> Floats:
    """At each place, signed so that more is better; minus infinity until a policy is feasible."""
    values = [-np.inf, *(better * each.best if each.feasible else -np.inf for each in run.history)]
    return np.array(values)[np.searchsorted(marks, places, side="right")]


def _quartiles(bests: Floats) -> Floats:
    """Over the runs. NaN for one that rests on a run without a feasible policy."""
    with np.errstate(invalid="ignore"):
        found = np.quantile(bests, [0.25, 0.5, 0.75], axis=0)
    return np.where(np.isfinite(found), found, np.nan)
