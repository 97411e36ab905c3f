"""The shortcuts by which papers defuzzify: weights on the corners of the fuzzy numbers."""

from collections import defaultdict
from collections.abc import Mapping

from lotsim.fuzzy.numbers import FuzzyNumber
from lotsim.search.space import Point

CORNER_WEIGHTS = {
    "signed-distance": (3, 3, 3, 3),
    "graded-mean": (2, 4, 4, 2),
    "centroid": (4, 2, 2, 4),
}
"""In twelfths, on a trapezoid's corners. A triangle's peak is both of the middle ones."""


def weightings(numbers: Mapping[str, FuzzyNumber]) -> list[str]:
    """The centroid has fixed weights only for triangles."""
    are_triangles = all(low == high for low, high in (x.cut(1) for x in numbers.values()))
    return [name for name in CORNER_WEIGHTS if name != "centroid" or are_triangles]


def matching_corners(numbers: Mapping[str, FuzzyNumber], name: str) -> list[tuple[float, Point]]:
    """All the numbers at their first corners, then at their second, and so on, with weights."""
    corners = ((x.points[0], *x.cut(1), x.points[-1]) for x in numbers.values())
    weights = defaultdict[tuple[float, ...], float](float)
    for weight, values in zip(CORNER_WEIGHTS[name], zip(*corners, strict=True), strict=True):
        weights[values] += weight / sum(CORNER_WEIGHTS[name])
    return [(x, dict(zip(numbers, values, strict=True))) for values, x in weights.items()]


def crisp_inputs(numbers: Mapping[str, FuzzyNumber], name: str) -> Point:
    """Each number defuzzified by itself."""
    corners = matching_corners(numbers, name)
    return {key: sum(weight * point[key] for weight, point in corners) for key in numbers}
