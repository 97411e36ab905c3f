"""Profit over one or two decisions, and its shape at the best policy."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, Unpack

import numpy as np

from lotsim.api.exhibits import crisp_objective
from lotsim.api.optimize import best_policy, read_search_options
from lotsim.api.options import AnyModel
from lotsim.errors import InputError, unknown_name
from lotsim.estimation.checks import whole_number
from lotsim.loading.bounds import schedule_decision
from lotsim.loading.case import Case
from lotsim.loading.model import as_number
from lotsim.loading.names import by_name
from lotsim.notes import Note, Weight, ranked
from lotsim.options import Bounds, OptimizeOptions
from lotsim.results.surface import Cell, Surface
from lotsim.results.wording import policy_text
from lotsim.search.curvature import BATCHES, LocalShape, local_shape
from lotsim.search.effort import MAX_SEARCH_REPS, plan_effort
from lotsim.search.landscape import Landscape
from lotsim.search.run import start_position
from lotsim.search.settings import Settings
from lotsim.search.space import Space
from lotsim.signatures import names_its_options

_DEFAULT_POINTS = {1: 81, 2: 25}  # by the number of axes: enough for a smooth line in print
_MOST_POINTS = {1: 10_001, 2: 301}
_SAMPLE_GROWTH = (1, 4)  # A default sample that leaves the shape unclear is given half the noise.
_GRID_DIGITS = 12  # drops what the arithmetic of a grid adds to 0.3


@names_its_options
def surface(
    model: AnyModel,
    over: str | Sequence[str] = (),
    *,
    window: Bounds | None = None,
    points: int | None = None,
    **options: Unpack[OptimizeOptions],
) -> Surface:
    """Profit over one or two decisions, with its Hessian at the best policy if it has one.

    `over` names the decisions; by default, the model's own. Any others stay at the best policy,
    which is found as by `optimize`. `window` gives the range to draw for each, and `points` the
    values on each axis. `reps`, if given, is also the sample at each point.

    Returns a `Surface`, whose `shape` says whether the best is a smooth peak, a kink or an edge.

    >>> surface("staged-decay-eoq", ["T", "t0"], points=5).shape
    'peak'
    """
    case, run, asked = read_search_options(model, options)
    over = (over,) if isinstance(over, str) else tuple(over or ())
    if (schedule := schedule_decision(case)) and (not over or schedule in over):
        raise InputError(
            "A schedule's times have no surface. Name another decision with --over, or a "
            "parameter that has --bounds."
        )
    _, objective = crisp_objective(case, run, asked, "surface")
    names = _axis_names(case, objective.space, over)
    windows = _read_windows(window, names)
    count = _DEFAULT_POINTS[len(names)] if points is None else points
    count = whole_number("points", count, 3, _MOST_POINTS[len(names)])
    reps = None if options.get("reps") is None else min(run.reps, MAX_SEARCH_REPS)
    with run.executor() as executor:
        best = best_policy(case, run, asked, executor)
        assert best.search
        chosen = [*objective.space.names, *([schedule] if schedule else [])]
        policy = {name: best.policy[name] for name in chosen}
        settings = Settings.checked(len(chosen), search_reps=asked.get("search_reps"))
        effort = plan_effort(objective, settings, start_position(objective, policy))
        sizes = (reps or effort.batch, reps or effort.fine) if effort.is_random else (1, 1)
        objective = replace(objective, executor=executor, task_reps=effort.task_reps)
        land = Landscape(objective.redrawn("surface", sizes[0]), policy, names)
        scales = land.scales()
        axes = {
            name: _axis(land, axis, windows.get(name), scales[axis], count)
            for axis, name in enumerate(names)
        }
        cells: list[Cell] = []
        first, *others = axes.values()
        for rows in np.array_split(first, -(-len(first) // (1 if others else count))):
            spots = list(product(rows.tolist(), *others))
            for spot, height in zip(spots, land.at(spots), strict=True):
                cells.append(Cell(spot, float(height.values[0]), height.barrier))
            run.report(len(cells), math.prod(map(len, axes.values())))
        if all(math.isnan(cell.value) for cell in cells):
            raise InputError(
                f"No policy in the window can be run. In the way: {land.at(spots)[0].reason}"
            )
        batches = BATCHES if effort.is_random else 1
        local, size = LocalShape("unclear"), 0
        for growth in (1,) if reps or not effort.is_random else _SAMPLE_GROWTH:
            if local.shape == "unclear" and not best.search.has_failed:
                size = growth * sizes[1]
                near = Landscape(objective.redrawn("curvature", size), policy, names, batches)
                local = local_shape(near, scales)
    if objective.objective.is_negated:
        local, cells = local.negated(), [each._replace(value=0 - each.value) for each in cells]
    held = {name: value for name, value in best.policy.items() if name not in names}
    return Surface(
        case=case,
        run=run,
        best=best,
        objective=best.search.objective,
        axes=axes,
        cells=tuple(cells),
        grid_reps=sizes[0],
        derivative_reps=batches * size,
        notes=ranked((*_notes(local, land, axes, held, size), *best.notes)),
        **vars(local),
    )


def _axis_names(case: Case, space: Space, over: tuple[str, ...]) -> tuple[str, ...]:
    names = over or space.names
    if len(names) > 2:
        raise InputError(
            f"A surface is drawn over one or two decisions. Choose from {', '.join(names[:12])}"
            f"{', ...' * (len(names) > 12)}, as with --over {names[0]} --over {names[1]}."
        )
    if len(set(names)) < len(names):
        raise InputError(f"--over names {names[0]} twice.")
    for name in (each for each in names if each not in space.names):
        if name in case.parameters or (isinstance(name, str) and "." in name and case.is_plain):
            raise InputError(
                f"{name} is not a decision. Make it one with --bounds {name}=LO:HI; or, to see the "
                "best policy at each of its values, use sweep."
            )
        raise unknown_name("decision", str(name), space.names)
    return names


def _read_windows(window: Bounds | None, names: Sequence[str]) -> dict[str, tuple[float, float]]:
    windows = {}
    for name, pair in by_name("window", window).items():
        if name not in names:
            raise unknown_name("axis in the window", name, names)
        parts = pair.split(":") if isinstance(pair, str) else pair
        ends = [as_number(end) for end in parts] if isinstance(parts, tuple | list) else []
        low, high = ends if len(ends) == 2 else (None, None)
        if low is None or high is None or not 0 < high - low < math.inf:
            raise InputError(
                f"Window of {name} = {pair!r}: give two finite numbers, the lower first."
            )
        windows[name] = low, high
    return windows


def _axis(
    land: Landscape, axis: int, window: tuple[float, float] | None, scale: float, count: int
) -> tuple[float, ...]:
    """Evenly spaced values. In a default window, the nearest gives way to the best policy's own."""
    name, best = land.names[axis], land.centre[axis]
    low, high = window or land.default_window(axis, scale)
    if is_whole := land.variables[axis].integer:
        low, high = math.ceil(low), math.floor(high)
    if low >= high:
        raise InputError(
            f"{name} has no room to vary. Widen its {'window' if window else 'bounds'}."
        )
    inner = np.linspace(low, high, count)[1:-1]
    values = [low, *(round(x) if is_whole else float(f"{x:.{_GRID_DIGITS}g}") for x in inner), high]
    if not window and best not in values:
        values[1 + abs(inner - best).argmin()] = best
    return tuple(sorted({int(x) if is_whole else float(x) for x in values}))


def _notes(
    local: LocalShape,
    land: Landscape,
    axes: Mapping[str, Sequence[float]],
    held: Mapping[str, Any],
    size: int,
) -> Iterator[Note]:
    """`size` is that of a batch for the derivatives: 0 if no feasible policy was there to study."""
    if held:
        text = f"The other decisions stay at the best policy: {policy_text(held)}."
        yield Note(text, "decisions_held", Weight.REMARK)
    if any(not values[0] <= land.policy[name] <= values[-1] for name, values in axes.items()):
        yield Note("The best policy lies outside the window.", "outside_window", Weight.REMARK)
    if local.shape == "unclear" and size:
        text = (
            "Noise hides whether the best policy is a smooth peak. More may show it: try "
            f"--reps {4 * size}, with fewer --points to save time."
        )
        yield Note(text, "shape_unclear")
    if local.shape in ("slope", "saddle"):
        text = "A better policy lies nearby. Search again with more effort, or with another seed."
        yield Note(text, "not_a_peak")
    if local.shape == "ridge":
        text = "One direction is flat, so other policies along it do about as well."
        yield Note(text, "flat_ridge")
