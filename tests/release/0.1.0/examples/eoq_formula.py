"""The closed form of eoq.toml, per year."""

from math import expm1


def ledger(v):
    demand, decay, cycle = v["demand.rate"], v["owned.decay_rate"], v["T"]
    spoiled = demand * (expm1(decay * cycle) / decay - cycle)
    stock_time = spoiled / decay
    holding = v["owned.holding_cost"] * stock_time
    return {
        "setup": v["economics.setup_cost"] / cycle,
        "holding": holding / cycle,
        "deterioration": v["economics.spoilage_cost"] * spoiled / cycle,
    }
