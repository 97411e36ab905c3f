"""One replication on SimPy."""

from collections.abc import Mapping, Sequence

from lotsim.sim.kernel.records import Worlds
from lotsim.sim.layout import layout_of
from lotsim.sim.processes.site import Process, Site
from lotsim.sim.scenario import Scenario
from lotsim.sim.streams import Streams


class Replication(Site):
    def __init__(
        self,
        scenario: Scenario,
        worlds: Worlds,
        fields: Mapping[int, str],
        streams: Streams,
        number: int,
        processes: Sequence[Process],
    ) -> None:
        values, layout = scenario.own.values, layout_of(scenario)
        super().__init__(worlds, streams, number, processes, values, fields, layout)
