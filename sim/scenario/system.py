"""A whole system under one policy."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import PrivateAttr, model_validator

from lotsim.scenario.divergence import check_horizon
from lotsim.scenario.fields import with_changes
from lotsim.scenario.own import OwnProcesses
from lotsim.scenario.parts import Parts, Uncertain
from lotsim.scenario.refusals import check_combination

__all__ = ["Scenario", "Uncertain"]

_NO_PROCESSES = OwnProcesses()


class Scenario(Parts):
    """An inventory system, its policy and its horizon.

    Only `horizon`, `demand` and `policy` are required. A combination with no meaning raises an
    `InputError` that gives the reason. The classical EOQ model is:

        Scenario(
            horizon=Cycle(),
            demand=Demand(rate=1200),
            owned=Warehouse(holding_cost=2),
            economics=Economics(setup_cost=100),
            policy=CyclePlan(length=0.29),
        )
    """

    _own: OwnProcesses | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        check_combination(self)
        check_horizon(self)
        return self

    @property
    def own(self) -> OwnProcesses:
        """The user's SimPy processes. They are code, so no file holds them."""
        return self._own or _NO_PROCESSES

    def with_own(self, own: OwnProcesses) -> Self:
        """A copy that runs these SimPy processes."""
        copy = self.model_copy()
        copy._own = own or None
        return copy

    def with_fields(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with dotted fields set, as in `{"owned.decay_stages.1.rate": 0.2}`."""
        changed = self.from_data(with_changes(vars(self), changes))
        changed._own = self._own
        return changed
