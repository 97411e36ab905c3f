"""Numbers as people write them. A whole column uses one decimal mark."""

import math
import re

import numpy as np

from lotsim.experiments.fitting.grids import Cell
from lotsim.experiments.fitting.tables import Column
from lotsim.sim.errors import unknown_name
from lotsim.sim.scenario.distributions import Floats

LARGEST = 1e15
_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}
_PLAIN = str.maketrans(
    dict.fromkeys("\xa0\u202f\u2009'\u2019", " ")
    | {"\u2212": "-", "\uff0d": "-", "\uff0e": ".", "\uff0c": ","}
    | {chr(0xFF10 + digit): str(digit) for digit in range(10)}
)
_ACCOUNTANTS_MINUS = re.compile(r"\((\d.*)\)|(\d.*)-")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}([ {group}]\d{{3}})+|[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"[+-]?(?=[{mark}]?\d)({whole})([{mark}]\d*)?([eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", " ,"), ",": str.maketrans(",", ".", " .")}


def read_numbers(column: Column, decimal: str | None) -> Floats:
    """A finite number for each row."""
    if decimal is not None and decimal not in _MARKS:
        raise unknown_name("--decimal", decimal, ["point", "comma"])
    marks = [_MARKS[decimal]] if decimal else [".", ","]
    readings = np.array([[_number(cell, mark) for cell in column.cells] for mark in marks])
    failed = ~(np.abs(readings) <= LARGEST)

    def first(cells: object) -> Cell:
        return column.cells[int(np.argmax(np.asarray(cells)))]

    if failed.all(axis=0).any():
        stated = f" with --decimal {decimal}" if decimal else ""
        raise column.fault(
            first(failed.all(axis=0)),
            f"is not a number{stated} (up to {LARGEST:g}). Correct it or remove the row.",
        )
    possible = readings[~failed.any(axis=1)]
    if not len(possible):
        raise column.fault(
            first(failed[0]),
            f"has a decimal comma, but {first(failed[1])!r} has a decimal point. Use one of them.",
        )
    if (differ := possible[0] != possible[-1]).any():
        point, comma = possible[:, np.argmax(differ)]
        raise column.fault(
            first(differ),
            f"is ambiguous: {point:.15g} with a decimal point, {comma:.15g} with a decimal comma. "
            "Give --decimal point or --decimal comma.",
        )
    return np.asarray(possible[0][column.codes])


def _number(cell: Cell, mark: str) -> float:
    if not isinstance(cell, str):
        return cell if isinstance(cell, float) else math.nan
    text = cell.strip().translate(_PLAIN)
    if negative := _ACCOUNTANTS_MINUS.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    if not _PATTERNS[mark].fullmatch(text):
        return math.nan
    return float(text.translate(_TO_PYTHON[mark]))
