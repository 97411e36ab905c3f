"""Deterioration: its stages, and units that decay one at a time."""

from lotsim.sim.kernel.codes import Event
from lotsim.sim.processes.plant import Plant, Steps


def stages(plant: Plant) -> Steps:
    while True:
        yield plant.due(Event.DECAY_STAGE)
        plant.fire(Event.DECAY_STAGE.value)
        plant.note("deterioration", "next stage of decay")


def lifetimes(plant: Plant, store: int) -> Steps:
    """A ring may be a false alarm, where stock has fallen since the clock was set."""
    world, event = plant.world, Event.SPOIL_OWNED + store
    while True:
        yield plant.due(event)
        before = world["spoilings"]
        plant.fire(event)
        if world["spoilings"] > before:
            plant.note("deterioration", "a unit decays")
