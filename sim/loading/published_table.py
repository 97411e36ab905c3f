"""A paper's figures from a table, in the form of a file's `[[published]]` rows."""

import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from lotsim.errors import InputError
from lotsim.scenario.refusals import FIGURE_NAMES

MAX_PUBLISHED_ROWS = 2000  # an audit may search once for each row
_DOUBLE_DIGITS = 15  # the most significant digits that a float always keeps
_LABELS = ("source", "table", "example", "case", "row")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # to their ASCII twins
_LONGEST_CASED_NAME = 2  # Papers tell t from T, and Ic from IC, but not theta from Theta.
_BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}")


def rows_from_table(
    path: Path, symbols: Collection[str], decisions: Collection[str], lines: Collection[str] = ()
) -> list[dict[str, Any]]:
    """A column named after a decision is part of the policy, and one after a parameter sets it.

    Any other is a figure, or a formula of figures.
    `set.`, `policy.` or `figures.` before a name says so outright.
    """
    from lotsim.tables import read_table

    table = read_table(path, score=lambda header: sum(name in symbols for name in header))
    if len(table) > MAX_PUBLISHED_ROWS:
        raise InputError(
            f"{table.name} has {len(table):,} rows, and the limit is {MAX_PUBLISHED_ROWS:,}."
        )
    rows: list[dict[str, Any]] = [{"source": ""} for _ in range(len(table))]
    seen = set()
    for column in table.columns:
        header, texts = column.header, column.texts()
        if header not in symbols and header.casefold() in (*_LABELS, *_REMARKS):
            for row, text in zip(rows, texts, strict=True):
                if header.casefold() in _LABELS:
                    row["source"] = f"{row['source']} {text}".strip()
            continue
        part, name = _place(_respelt(header, symbols, decisions, lines), symbols, decisions)
        if (part, name) in seen:
            raise InputError(f"{table.name} has two columns for {name!r}. Remove one.")
        seen.add((part, name))
        is_text = part != "figures" and column.kind == "text"
        values = texts if is_text else map(_digits, texts, column.numbers(empty=math.nan).tolist())
        for row, value in zip(rows, values, strict=True):
            if value not in _BLANKS:
                row.setdefault(part, {})[name] = value
    for number, row in enumerate(rows):
        row["source"] = row["source"] or table.at(number).rpartition(", ")[2]
    return rows


def _respelt(
    header: str, symbols: Collection[str], decisions: Collection[str], lines: Collection[str]
) -> str:
    """A header in the file's own spelling, if it can mean only one symbol and no figure."""
    if header in symbols:
        return header
    header = header.translate(_FULL_WIDTH)
    name = header.removesuffix("*")
    alike = [each for each in symbols if each.lower() == name.lower()]
    is_figure = name in lines or name.lower() in (*FIGURE_NAMES, *lines)
    is_clear = len(name) > _LONGEST_CASED_NAME or (name != header and {*alike} <= {*decisions})
    if len(alike) == 1 and is_clear and not is_figure:
        return alike[0] + header[len(name) :]
    return header


def _place(header: str, symbols: Collection[str], decisions: Collection[str]) -> tuple[str, str]:
    part, _, name = header.partition(".")
    is_formula = re.search(r"[*/^+(].", name)  # as in policy.length*holding
    if name and (part == "figures" or (part in ("set", "policy") and not is_formula)):
        return part, name
    if header.removesuffix("*") in decisions:
        return "policy", header.removesuffix("*")
    return ("set", header) if header in symbols else ("figures", header.removesuffix("*"))


def _digits(text: str, number: float) -> str:
    """The number in plain spelling, to as many digits as its cell shows."""
    if math.isnan(number):
        return ""
    digits = re.sub(r"\D", "", re.split(r"(?<=\d)[eE](?=[-+\d])", text)[0])
    shown = len(digits.lstrip("0"))
    if not number:
        zeros = re.search(r"[.,](0+)", text)
        return f"0.{zeros[1]}{'00' * ('%' in text)}" if zeros else "0.0"
    if shown > _DOUBLE_DIGITS:
        return repr(number)
    decimals = shown - 1 - math.floor(math.log10(abs(number)))
    return f"{number:.{decimals}f}" if decimals >= 0 else f"{number:.{shown - 1}e}"
