"""Facts about a scenario that are asked for many times in a row."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

_Subject = TypeVar("_Subject")
_Answer = TypeVar("_Answer")


def remember_last(function: Callable[[_Subject], _Answer]) -> Callable[[_Subject], _Answer]:
    """Keep the answer for the last object given. Hashing a scenario would cost as much again."""
    last: Any = (None, None)

    @wraps(function)
    def remembering(subject: _Subject) -> _Answer:
        nonlocal last
        known = last  # Another thread may replace it meanwhile.
        if known[0] is not subject:
            known = last = (subject, function(subject))
        answer: _Answer = known[1]
        return answer

    return remembering
