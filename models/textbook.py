"""Cases of the textbook models that have exact values."""

from typing import Any

# What `validate` runs, where the defaults have no exact value.
EXACT_CASES: dict[str, dict[str, Any]] = {
    "reorder-point": {"set": {"theta": 0, "R": 0}, "horizon": "longrun:length=200,warmup=20"},
}
