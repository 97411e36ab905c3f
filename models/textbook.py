"""What the textbook models share: the scale of a sensible order, and cases with exact values."""

import math
from typing import Any

# What `validate` runs, where the defaults have no exact value.
EXACT_CASES: dict[str, dict[str, Any]] = {
    "reorder-point": {"set": {"theta": 0, "R": 0}, "horizon": "longrun:length=200,warmup=20"},
}

# With free holding or waiting no lot is too large: stop at this much time's demand.
_LONGEST_SUPPLY = 100


def economic_lot(demand: float, order_cost: float, holding_cost: float, backlog_cost: float) -> int:
    """The economic order quantity with backlog, rounded up."""
    lot = _LONGEST_SUPPLY * demand
    if holding_cost and backlog_cost:
        lot = min(lot, math.sqrt(2 * order_cost * demand * (1 / holding_cost + 1 / backlog_cost)))
    return max(math.ceil(lot), 1)
