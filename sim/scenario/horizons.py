"""Horizons: a lifetime after which the business ends, or a period of its steady state."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from lotsim.scenario.base import Component, NonNegative, Positive
from lotsim.scenario.distributions import AnyLaw, without_counts
from lotsim.scenario.short_forms import read_short_form, short_form


class Cycle(Component):
    """A horizon of one steady-state cycle, with results per unit time.

    This is the objective of most EOQ papers. Interest on the cycle's bill is counted until it is
    due, even after the cycle ends.
    """

    kind: Literal["cycle"] = "cycle"
    warmup_cycles: Annotated[int, Field(ge=1)] | None = None
    """Cycles that are run and discarded first; derived from the scenario if left out."""

    def __str__(self) -> str:
        return short_form(self)


class LongRun(Component):
    """A business without an end, with results as long-run averages per unit time."""

    kind: Literal["longrun"] = "longrun"
    length: Positive
    """The length of the window, after the warm-up, over which risk is measured."""
    warmup: NonNegative | None = None
    """Time that is run and discarded first; derived from the scenario if left out."""

    def __str__(self) -> str:
        return short_form(self)


AnyHorizon = AnyLaw | Cycle | LongRun
Horizon = Annotated[
    AnyHorizon,
    Field(discriminator="kind"),
    BeforeValidator(read_short_form),
    AfterValidator(without_counts),
]


class _HorizonOnly(Component):
    horizon: Horizon


def parse_horizon(spec: object) -> AnyHorizon:
    """Read `fixed:30`, `exponential:mean=100`, `cycle` and the like."""
    return _HorizonOnly.from_data({"horizon": spec}).horizon
