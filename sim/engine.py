"""Running replications of one scenario, on either engine."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

from lotsim.sim.scenario import Scenario
from lotsim.sim.scenario.distributions import Floats
from lotsim.sim.streams import Streams

Engine = Literal["compiled", "simpy"]


class Simulator:
    """A scenario made ready to run. One instance may be used from several threads at once.

    Raises `InfeasibleError` if the policy cannot be run, or needs too many events.
    `planned_reps` is the size of the whole job: it decides whether tabulating the path pays.
    """

    chunk_size: int
    """About how many replications take 20 ms."""

    def __init__(
        self,
        scenario: Scenario,
        engine: Engine = "compiled",
        processes: Sequence[Callable[[Any], Any]] = (),
        planned_reps: int = 1,
    ) -> None:
        raise NotImplementedError

    def check_size(self, reps: int) -> None:
        """Refuse a job whose total number of events is absurd."""

    def rows(
        self, streams: Streams, first: int, horizon_shares: Floats, out: Floats | None = None
    ) -> Floats:
        """A row of `Column`s for each replication from number `first` on. Releases the GIL.

        Replication `first + i` ends at the horizon's quantile `horizon_shares[i]`.
        """
        raise NotImplementedError
