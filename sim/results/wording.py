"""How numbers, names and settings are written, in messages and in tables alike."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

_MOST_OF_ONE_NAME = 6  # With more items than this, settings such as T.bolt are cut short.
_WORDS = {
    "sd": "standard deviation",
    "p_loss": "chance of a loss",
    "p_ruin": "chance of ruin",
    "cvar": "CVaR",
    "mean": "mean profit",
    "share_spoiled": "share spoiled",
}


def in_words(name: str) -> str:
    """One of our own names, such as `interest_paid` or `cvar:0.05`, in words."""
    name, _, setting = name.partition(":")
    if name == "mean-sd":
        return f"mean less {setting} sd"
    if name == "drawdown_quantile" and setting:
        return f"drawdown exceeded in {percent(float(setting))} of runs"
    words = _WORDS.get(name, name.replace("_", " "))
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


def settings_text(settings: Mapping[str, Any], digits: int = 6) -> str:
    """`T=5.02, A=3`, as the command line would take it."""
    return _listed({name: value_text(value, digits) for name, value in settings.items()})


def _listed(texts: Mapping[str, str]) -> str:
    """Of many settings that differ only by item, as T.bolt and T.nut, the first two and a count."""
    counts, seen, parts = Counter(name.partition(".")[0] for name in texts), Counter[str](), []
    for name, text in texts.items():
        seen[head := name.partition(".")[0]] += 1
        if counts[head] <= _MOST_OF_ONE_NAME or seen[head] <= 2:
            parts.append(f"{name}={text}")
        elif seen[head] == 3:
            parts.append(f"{counts[head] - 2:,} more of {head}")
    return ", ".join(parts)


def value_text(value: object, digits: int = 6) -> str:
    if isinstance(value, tuple | list):
        return "/".join(value_text(each, digits) for each in value)
    if isinstance(value, bool):
        return str(value).lower()
    return number(value, digits).replace(",", "") if isinstance(value, float) else str(value)


def policy_text(policy: Mapping[str, Any]) -> str:
    """A policy with every digit that it has, so that typed back in it gives the same result."""
    return _listed({name: exact_text(value) for name, value in policy.items()})


def exact_text(value: object) -> str:
    if isinstance(value, tuple | list):
        return "/".join(map(exact_text, value))
    if isinstance(value, float):
        return repr(float(value) + 0).removesuffix(".0")
    return value_text(value)
