"""Where each uncertain quantity lives in the record, and its value in each replication."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from lotsim.sim.errors import InputError, unknown_name
from lotsim.sim.kernel.packing import pack, words_of
from lotsim.sim.kernel.state import WORLD, Floats
from lotsim.sim.scenario import Scenario
from lotsim.sim.streams import Source, Streams

_SYSTEM_TYPE, _OFFSET = WORLD.fields["actual"][:2] if WORLD.fields else (WORLD, 0)
_ACTUAL = slice(_OFFSET // 8, (_OFFSET + _SYSTEM_TYPE.itemsize) // 8)
_SIGNED = ("demand.growth", "demand.slope", "demand.curvature", "inflation", "discount_rate")


class Uncertainty:
    """Each slot of the record takes one quantity's draw times a factor."""

    def __init__(self, scenario: Scenario) -> None:
        self._laws = [quantity.distribution for quantity in scenario.uncertain]
        self._links = [
            (slot, index, factor * ratio)
            for index, quantity in enumerate(scenario.uncertain)
            for path, factor in quantity.fields.items()
            for slot, ratio in _slots_of(scenario, path, factor).items()
        ]
        self.slots = np.array([slot for slot, _, _ in self._links], dtype=np.int64)
        if len(set(self.slots)) < len(self.slots):
            raise InputError("uncertain: two quantities set the same field.")

    def values(self, streams: Streams, first: int, count: int) -> Floats:
        """By replication and slot."""
        draws = [
            law.quantile(streams.uniforms(Source.PARAMETERS, first, count, part))
            for part, law in enumerate(self._laws)
        ]
        values = np.empty((count, len(self._links)))
        for place, (_, index, factor) in enumerate(self._links):
            values[:, place] = draws[index] * factor
        return values


def _slots_of(scenario: Scenario, path: str, factor: float) -> dict[int, float]:
    """Find a field's slots by packing the scenario with the field nudged."""
    refusal = InputError(
        f"{path} cannot be uncertain. Rates, costs, prices and capacities can; "
        "the policy, the horizon and distributions cannot."
    )
    nominal = reduce(_child, path.split("."), scenario.model_dump())
    if not isinstance(nominal, float | int) or isinstance(nominal, bool):
        raise refusal
    if path.startswith(("policy", "horizon")) or path.endswith("start_share"):
        raise refusal
    if factor < 0 and not path.endswith(_SIGNED):
        raise InputError(f"uncertain: {path} cannot be negative, and its factor is {factor:g}.")
    # Towards more room, since a value may lie on a limit.
    step = 1e-9 if path.endswith(("capacity", "supply.rate", "opening_rate")) else -1e-9
    nudged = nominal * (1 + step) if nominal else 1e-9
    before, after = (
        words_of(pack(scenario.with_fields({path: value})))[_ACTUAL] for value in (nominal, nudged)
    )
    slots = np.flatnonzero(before != after)
    ratios = after[slots] / nudged
    if not len(slots) or not np.allclose(ratios * nominal, before[slots], rtol=1e-12, atol=0):
        raise refusal
    return dict(zip((slots + _ACTUAL.start).tolist(), ratios.tolist(), strict=True))


def _child(parent: Any, name: str) -> Any:
    names = parent if isinstance(parent, Mapping) else {}
    if isinstance(parent, tuple):
        names = {str(index): item for index, item in enumerate(parent)}
    if name not in names:
        raise unknown_name("part of an uncertain field", name, names)
    return names[name]
