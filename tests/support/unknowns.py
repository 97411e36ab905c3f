"""An EOQ model whose holding cost is 1 or 9, and its algebra."""

import math

UNKNOWN_COST = """
format = 2
horizon = "cycle"
parameters.h = { value = 5, uncertain = "empirical:values=1/9" }
decisions.T = { start = 0.3, low = 0.02, high = 3 }
demand.rate = 1000
owned.holding_cost = "h"
economics.setup_cost = 100
policy = { kind = "cycle", length = "T" }
"""


def unknown_cost(folder, text=UNKNOWN_COST):
    path = folder / "unknown-cost.toml"
    path.write_text(text)
    return path


def cost(length, holding):
    return 100 / length + 500 * holding * length


def least_cost(holding):
    return math.sqrt(2 * 100 * 1000 * holding)
