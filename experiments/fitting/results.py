"""What both kinds of fit share: estimates, and fragments of a scenario file."""

import json
import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import Any

from lotsim.sim.estimation.estimate import Estimate
from lotsim.sim.text import printable

FORMAT = 1


def as_json(estimate: Estimate) -> dict[str, float | None]:
    """A spread that the data cannot give is NaN, which JSON lacks."""
    return {name: x if math.isfinite(x) else None for name, x in asdict(estimate).items()}


def in_words(estimate: Estimate) -> str:
    value, low, high = (
        f"{float(f'{x:.4g}'):,.10g}" for x in (estimate.value, estimate.low, estimate.high)
    )
    return f"{value} (95%: {low} to {high})" if math.isfinite(estimate.high) else value


def rounded(figure: float) -> float:
    """Six digits: more than any fit supports, and still readable in a scenario file."""
    return float(f"{figure:.6g}")


def fragment(comments: Iterable[str], time_unit: str, table: str, fields: Mapping[str, Any]) -> str:
    """A scenario file that holds one table."""
    lines = [f"# {line}" for text in comments for line in textwrap.wrap(printable(text), 96)]
    lines += [f"format = {FORMAT}", f'time_unit = "{time_unit}"', "", f"[{table}]"]
    return "\n".join([*lines, *_settings(fields), ""])


def _settings(fields: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Dotted keys, so that lines added below still belong to the table. Long lists are wrapped."""
    for name, value in fields.items():
        if isinstance(value, Mapping):
            yield from _settings(value, f"{prefix}{name}.")
        else:
            line = f"{prefix}{name} = {json.dumps(value)}"
            yield from textwrap.wrap(re.sub(r"\.0\b", "", line), 98, subsequent_indent="    ")
