"""A robust policy under each rival assumption."""

from matplotlib.figure import Figure

from lotsim.results.result import Result
from lotsim.results.wording import settings_text
from lotsim.show.plots import style
from lotsim.show.views.result import headline


def plot_assumptions(result: Result) -> Figure:
    found, sense = result.search.assumptions[::-1], result.sense
    rows = range(len(found))
    figure, (profits, regrets) = style.new_figure(
        1,
        2,
        title=f"{result.model} at {headline(result)}, under each assumption",
        size=(8.6, 2 + 0.55 * len(found)),
        share_y=True,
    )
    own = [sense.shown(each.best_profit).value for each in found]
    profits.plot(own, rows, "o", ms=10, mfc="none", color=style.ORANGE, label="its own best")
    chosen = [sense.shown(each.profit) for each in found]
    values, reaches = [each.value for each in chosen], style.reaches(chosen)
    profits.errorbar(values, rows, xerr=reaches, fmt="none", color=style.BLUE)
    profits.plot(values, rows, "o", color=style.BLUE, label="this policy")
    losses = [each.regret for each in found]
    regrets.barh(rows, [each.value for each in losses], 0.5, xerr=style.reaches(losses))
    style.label(profits, x=f"Mean {sense.word}{result.per_time}")
    style.label(regrets, x="Regret, with its 95% interval")
    profits.margins(x=0.1)
    style.legend_above(profits)
    names = [f"{each.label} (best at {settings_text(each.best_policy, 4)})" for each in found]
    for axes in (profits, regrets):
        style.plain_numbers(axes)
        axes.locator_params(axis="x", nbins=4)
        axes.set_ylim(-0.6, len(found) - 0.4)
    for axes in (profits, regrets):
        style.name_rows(axes, names)
    return figure
