"""A surface: the best policy, its shape there, and a digest of the grid."""

import numpy as np

from lotsim.results.records import Tables, beside, frame
from lotsim.results.surface import Surface
from lotsim.results.wording import decimals, fixed, number, policy_text
from lotsim.show.views.blocks import INTERVAL, Block, Table, Text, cells, interval, notes

_MOST_ROWS, _MOST_COLUMNS = 9, 7  # of the grid, to fit a terminal
_BREAKS = {
    "value": "the {goal} jumps there",
    "slope": "the slope differs between its sides",
    "curvature": "the slope is the same on both sides, but the curvature jumps",
}


def view(surface: Surface) -> list[Block]:
    sense, search = surface.sense, surface.best.search
    assert search
    goal, value = sense.label(surface.objective), sense.shown(search.value, surface.objective)
    places = decimals([value.value])
    spread = f" ({INTERVAL} {text})" if (text := interval(value, places)) else ""
    return [
        Text(f"{surface.case.name}: {goal} over {' and '.join(surface.axes)}", "heading"),
        Text(
            f"Horizon {surface.case.horizon}. The best policy is {policy_text(surface.policy)}, "
            f"with {goal} {fixed(value.value, places)}{spread}. {_verdict(surface, goal)}"
        ),
        *_hessian(surface),
        _sides(surface),
        *_digest(surface),
        *notes(surface.notes),
    ]


def shape_words(surface: Surface) -> str:
    return {
        "peak": "a smooth minimum" if surface.is_minimised else "a smooth peak",
        "ridge": "on a flat valley floor" if surface.is_minimised else "on a flat ridge",
        "saddle": "a saddle",
        "kink": "a kink",
        "edge": "on an edge",
        "slope": "on a slope",
        "discrete": "in whole numbers",
        "unclear": "of unclear shape",
    }[surface.shape]


def _verdict(surface: Surface, goal: str) -> str:
    why = ""
    if surface.breaks:
        why = f": {_BREAKS[surface.breaks].format(goal=goal)}"
    elif surface.barriers:
        why = f", against {' and '.join(surface.barriers)}"
    elif surface.shape == "peak":
        why = f": the Hessian is {'positive' if surface.is_minimised else 'negative'} definite"
    return f"It is {shape_words(surface)}{why}." + " No Hessian is given." * (not surface.hessian)


def _hessian(surface: Surface) -> list[Block]:
    if not (surface.hessian and surface.hessian_stderr):
        return []
    sign, names = surface.sign, list(surface.hessian)

    def entry(value: float, stderr: float) -> str:
        if not stderr:
            return number(sign * value, 5)
        places = min(decimals([stderr], 2), decimals([value], 5))
        return f"{fixed(sign * value, places)} ± {fixed(stderr, places)}"

    rows = [
        [a, *(entry(surface.hessian[a][b], surface.hessian_stderr[a][b]) for b in names)]
        for a in names
    ]
    pairs = list(zip(surface.eigenvalues, surface.eigenvalues_stderr, strict=True))[::sign]
    remarks = [f"Eigenvalues: {' and '.join(entry(*each) for each in pairs)}."] * (len(names) > 1)
    if surface.derivative_reps > 1:
        remarks.append(f"± is one standard error, from {surface.derivative_reps:,} replications.")
    goal = (
        surface.sense.word
        if surface.objective == "mean"
        else surface.sense.label(surface.objective)
    )
    table = Table([f"Hessian of {goal}", *names], rows)
    return [table, Text(" ".join(remarks))] if remarks else [table]


def _sides(surface: Surface) -> Table:
    sense, rows = surface.sense, []
    for name, sides in surface.sides.items():
        for word, side in sides.items():
            if side is None:
                rows.append([name, word, "closed", "", "", ""])
                continue
            places = min(decimals([side.slope.value], 5), 4)
            slope = cells(sense.shown(side.slope, surface.objective), places)
            more = (x and surface.sign * x for x in (side.jump, side.curvature))
            rows.append([name, word, *slope, *(number(x, 5) for x in more)])
    columns = ["Decision", "side", "slope", INTERVAL, "jump", "curvature"]
    return Table(columns, rows, words=(0, 1))


def _digest(surface: Surface) -> list[Block]:
    def some(values: tuple[float, ...], most: int) -> list[int]:
        return sorted(set(np.linspace(0, len(values) - 1, most).round().astype(int).tolist()))

    (name, down), *others = surface.axes.items()
    across = others[0][1] if others else (0,)
    columns = some(across, _MOST_COLUMNS)
    picked = {
        i: [surface.cells[i * len(across) + j] for j in columns] for i in some(down, _MOST_ROWS)
    }
    shown = [cell for row in picked.values() for cell in row]
    places = decimals(cell.value for cell in shown)
    rows = [
        [
            number(down[i], 4),
            *(
                fixed(surface.sign * x.value, places) + "*" * (x.barrier == "constraint") or "-"
                for x in row
            ),
        ]
        for i, row in picked.items()
    ]
    heads = [name, surface.sense.label(surface.objective)]
    if others:
        heads = [name, *(f"{others[0][0]}={number(across[j], 4)}" for j in columns)]
    barriers = {cell.barrier for cell in shown}
    remarks = [f"{len(shown):,} of the grid's {len(surface.cells):,} points."]
    if surface.grid_reps > 1:
        remarks.append(f"Each has the same {surface.grid_reps:,} replications.")
    remarks += ["A dash is out of bounds, or cannot be run."] * bool(
        barriers & {"bound", "refused"}
    )
    remarks += ["A star breaks a constraint."] * ("constraint" in barriers)
    return [Table(heads, rows, words=()), Text(" ".join(remarks))]


def tables(surface: Surface) -> Tables:
    column = "profit" if surface.objective == "mean" else surface.objective
    found: Tables = {
        "surface": lambda: frame(
            beside(
                dict(zip(surface.axes, cell.spot, strict=True)),
                {column: cell.value, "feasible": not cell.barrier, "barrier": cell.barrier or ""},
            )
            for cell in surface.cells
        )
    }
    if (hessian := surface.hessian) and (errors := surface.hessian_stderr):
        found["hessian"] = lambda: frame(
            {"row": a, "column": b, "value": hessian[a][b], "stderr": errors[a][b]}
            for a in hessian
            for b in hessian
        )
    return found
