"""The gain and the best policy, against what is learned."""

from matplotlib.figure import Figure

from lotsim.results.evpi import InformationValue
from lotsim.show.plots import style
from lotsim.show.views.evpi import title

_MOST_DECISIONS = 3


def plots(found: InformationValue) -> style.Plots:
    return {"information": lambda: plot_information(found)}


def plot_information(found: InformationValue) -> Figure:
    """A column for each name that is learned. The gain is on top, and a decision in each row."""
    points, before = found.points, found.uninformed.policy
    decisions = [
        name
        for name in before
        if all(isinstance(each.policy.get(name), int | float) for each in points)
    ][:_MOST_DECISIONS]
    rows, columns = 1 + len(decisions), len(found.about)
    figure, panels = style.new_figure(
        rows, columns, title=title(found), size=(8.6, 1.2 + 2.2 * rows)
    )
    for column, name in enumerate(found.about):
        values = [each.values[name] for each in points]
        top, *others = own = panels[column::columns]
        gains = [each.gain for each in points]
        heights, reaches = [each.value for each in gains], style.reaches(gains)
        top.errorbar(values, heights, reaches, fmt="none", color=style.BLUE)
        top.plot(values, heights, "o", ms=4, color=style.BLUE, label="at this value")
        top.axhline(found.evpi.value, color=style.INK, ls="--", lw=1, label="on average")
        style.label(top, y="Saving" if found.sense.is_cost else "Gain in profit")
        for axes, decision in zip(others, decisions, strict=True):
            best = [each.policy[decision] for each in points]
            axes.plot(values, best, "o", ms=4, color=style.GREEN, label="informed")
            axes.axhline(before[decision], color=style.INK, ls="--", lw=1, label="uninformed")
            style.label(axes, y=f"Best {decision}")
        for axes in own:
            style.plain_numbers(axes)
        for axes in own[:2] if column == 0 else ():
            style.legend_above(axes)
        style.label(own[-1], x=name, y=own[-1].get_ylabel())
    return figure
