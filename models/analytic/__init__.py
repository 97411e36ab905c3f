"""What the models' exact values share. None of it is used by the simulator."""

from lotsim.sim.errors import InputError

__all__ = ["NoExactValue"]


class NoExactValue(InputError):
    """The system may be simulated, but no formula covers it. The message says why."""
