"""Search methods side by side: their final values, and their progress by generation."""

from statistics import fmean

import numpy as np

from lotsim.results.methods import MethodComparison
from lotsim.results.records import Tables, beside, estimate_columns, frame
from lotsim.results.wording import decimals, fixed, number, settings_text
from lotsim.show.views.blocks import Block, Table, Text, notes

_NAMES = {"ga": "GA", "cmga": "contractive GA", "pso": "PSO"}
_MOST_ROWS = 11  # every fifth of 50 generations
_DIGITS = 8  # Good methods differ only in the later digits.


def method_label(method: str) -> str:
    name, _, operators = method.partition(":")
    return f"{_NAMES[name]}, {operators}" if operators else _NAMES[name]


def view(found: MethodComparison) -> list[Block]:
    sign, goal = found.sense.sign_of(found.objective), found.sense.label(found.objective)
    options = found.options
    places = decimals((each.value.value for each in found.runs), _DIGITS)
    rows = [
        [
            method_label(name),
            *(fixed(x, places) for x in (sign * each.best, sign * each.mean, each.sd)),
            fixed(sign * each.worst, places),
            f"{each.evaluations:,.0f}",
            settings_text(each.policy),
        ]
        for name, each in found.methods.items()
    ]
    ranges = ", ".join(f"{k} from {number(a)} to {number(b)}" for k, (a, b) in found.ranges.items())
    seeds = f"{options['seeds']:,} seed{'s' * (options['seeds'] > 1)}"
    samples = where = ""
    if any(each.value.stderr for each in found.runs):
        error = number(fmean(each.value.stderr for each in found.runs), 2)
        where = ", on the shared sample"
        samples = (
            f" All searches share {found.search_reps:,} replications. Their final policies share "
            f"{found.run.reps:,} fresh ones, with a standard error of about {error}."
        )
    return [
        Text(f"{found.case.name}: {goal} by search method, over {seeds}", "heading"),
        Text(
            f"Horizon {found.case.horizon}. Each seed draws a population of "
            f"{options['population']:,} for all methods, with {ranges}.{samples}"
        ),
        Table(
            ["Method", "best", "mean", "sd", "worst", "evaluations", "best policy"], rows, (0, 6)
        ),
        Text(f"The best {goal} so far, as a mean over seeds{where}:"),
        _by_generation(found, places),
        *notes(found.notes),
    ]


def _by_generation(found: MethodComparison, places: int) -> Table:
    """A cell is empty until all its seeds have met the constraints."""
    curves = [
        [found.padded_history(run) for run in found.runs if run.method == name]
        for name in found.methods
    ]
    sign = found.sense.sign_of(found.objective)
    numbers = np.unique(np.linspace(0, len(curves[0][0]) - 1, _MOST_ROWS).round().astype(int))
    rows = [
        [
            str(number),
            *(
                fixed(sign * fmean(run[number].best for run in runs), places)
                if all(run[number].feasible for run in runs)
                else ""
                for runs in curves
            ),
        ]
        for number in numbers
    ]
    return Table(["Generation", *map(method_label, found.methods)], rows, words=())


def tables(found: MethodComparison) -> Tables:
    return {
        "methods": lambda: frame(
            beside(each.policy, {k: x for k, x in vars(each).items() if k != "policy"})
            for each in found.methods.values()
        ),
        "runs": lambda: frame(
            beside(
                run.policy,
                {"method": run.method, "seed": run.seed}
                | estimate_columns("value", run.value, bare=True)
                | {"feasible": run.feasible, "evaluations": run.evaluations},
            )
            for run in found.runs
        ),
        "curves": lambda: found.curves,
    }
