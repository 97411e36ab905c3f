"""Settings that every model takes: sources of randomness, and dotted scenario fields."""

from collections.abc import Mapping
from typing import Any

from lotsim.models.model import as_number
from lotsim.sim.scenario import Law
from lotsim.sim.scenario.base import Component

NOISE_FIELDS: Mapping[str, str] = {
    "arrivals": "demand.arrivals",
    "order_size": "demand.order_size",
    "lifetimes": "lifetimes",
    "lead_time": "supply.lead_time",
    "yield": "supply.good_share",
    "time_to_failure": "supply.time_to_failure",
    "repair_time": "supply.repair_time",
}
"""Each source of randomness, and the scenario field that it sets."""

UNCERTAIN = "uncertain."
"""Before a parameter's name, this makes a setting that gives its distribution."""

_WORDS = {"true": True, "false": False, "none": None}


def plain_setting(value: object) -> Any:
    """A setting as JSON can hold it. The scenario that it goes into checks it."""
    if (number := as_number(value)) is not None:
        return number
    if isinstance(value, str):
        return _WORDS.get(value.strip().lower(), value.strip())
    if isinstance(value, Law):
        return str(value)
    if isinstance(value, Component):
        return value.model_dump(mode="json")
    if isinstance(value, tuple | list):
        return [plain_setting(item) for item in value]
    return value
