"""Warehouses: the moments at which a level reaches a boundary."""

from lotsim.sim.kernel.codes import OWNED, RENTED, Event
from lotsim.sim.processes.plant import Plant, Steps


def levels(plant: Plant) -> Steps:
    world = plant.world
    while True:
        yield plant.due(Event.LEVEL)
        had_backlog, active, stocked = world["backlog"] > 0, world["active"], world["stocked"]
        plant.fire(Event.LEVEL.value)
        if active != world["active"]:
            text = "rented store empties" if active == RENTED else "owned store fills"
        elif stocked and not world["stock"][OWNED]:
            text = "stock runs out"
        elif had_backlog and not world["backlog"]:
            text = "backlog cleared"
        else:
            text = "reorder level reached"
        plant.note("warehouses", text)


def checkpoints(plant: Plant) -> Steps:
    """Book the flows of a long stretch in pieces that quadrature takes exactly."""
    while True:
        yield plant.due(Event.CHECKPOINT)
        plant.fire(Event.CHECKPOINT.value)
