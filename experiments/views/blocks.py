"""The blocks that a view is made of, and how numbers are written in them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from lotsim.sim.estimation.estimate import Estimate


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["plain", "heading", "note", "code"] = "plain"


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = (0,)
    """The columns that hold words. The others hold numbers, and are aligned to the right."""
    has_total: bool = False
    """Whether the last row sums up the others."""


Block = Text | Table

_LABELS = {
    "sd": "standard deviation",
    "p_loss": "chance of a loss",
    "cvar": "CVaR",
    "mean": "mean profit",
    "share_spoiled": "share spoiled",
}


def notes(sentences: Iterable[str]) -> list[Block]:
    return [Text(sentence, "note") for sentence in dict.fromkeys(sentences)]


def label(name: str) -> str:
    """One of our own names, such as `interest_paid` or `cvar:0.05`, in words."""
    name, _, setting = name.partition(":")
    if name == "mean-sd":
        return f"mean less {setting} sd"
    words = _LABELS.get(name, name.replace("_", " "))
    return (
        f"{percent(float(setting))} {words}" if name in ("cvar", "quantile") and setting else words
    )


def number(value: float | None, digits: int = 6) -> str:
    """To so many significant digits, with no power of ten unless it is extreme."""
    if value is None or math.isnan(value):
        return ""
    if value and not 1e-4 <= abs(value) < 1e13:
        return f"{value:.{digits}g}"
    text = f"{value + 0:,.{decimals([value], digits)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def decimals(values: Iterable[float | None], digits: int = 6) -> int:
    """The decimals that give the largest of these values so many significant digits."""
    largest = max((abs(x) for x in values if x and math.isfinite(x)), default=1)
    return min(max(digits - 1 - math.floor(math.log10(largest)), 0), 12)


def fixed(value: float | None, places: int, sign: str = "") -> str:
    if value is None or math.isnan(value):
        return ""
    return f"{value:{sign}.5g}" if abs(value) >= 1e13 else f"{value:{sign}z,.{places}f}"


def percent(share: float, digits: int = 3) -> str:
    return f"{number(100 * share, digits)}%"


def interval(figure: Estimate, places: int, sign: str = "") -> str:
    if figure.low == figure.high:
        return ""
    return f"{fixed(figure.low, places, sign)} to {fixed(figure.high, places, sign)}"


def cells(figure: Estimate, places: int, sign: str = "") -> list[str]:
    """A value and its interval."""
    return [fixed(figure.value, places, sign), interval(figure, places, sign)]


def share_cells(figure: Estimate) -> list[str]:
    ends = f"{figure.low:z.2%} to {figure.high:z.2%}"
    return [f"{figure.value:z.2%}", ends if figure.low < figure.high else ""]


def settings_text(settings: Mapping[str, Any], digits: int = 6) -> str:
    """`T=5.02, A=3`, as the command line would take it."""
    return ", ".join(f"{name}={value_text(value, digits)}" for name, value in settings.items())


def value_text(value: object, digits: int = 6) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return number(value, digits).replace(",", "") if isinstance(value, float) else str(value)


def without_empty_columns(table: Table) -> Table:
    kept = [i for i in range(len(table.columns)) if any(row[i] for row in table.rows)]
    return Table(
        [table.columns[i] for i in kept],
        [[row[i] for i in kept] for row in table.rows],
        [place for place, i in enumerate(kept) if i in table.words],
        table.has_total,
    )
