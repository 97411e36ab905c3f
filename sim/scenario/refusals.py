"""Combinations of components that have no meaning."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lotsim.sim.scenario.system import Scenario


def check_combination(scenario: "Scenario") -> None:
    """Raise ValueError, with the reason, for a combination that cannot be simulated."""
