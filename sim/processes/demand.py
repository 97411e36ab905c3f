"""Demand. A steady flow needs events only where its trend turns."""

from lotsim.sim.kernel.codes import Event
from lotsim.sim.processes.plant import Plant, Steps


def customers(plant: Plant) -> Steps:
    """A ring of this clock may be a false alarm, where the rate has fallen below its bound."""
    world, customer = plant.world, Event.CUSTOMER.value
    while True:
        yield plant.due(customer)
        if plant.log is None:
            plant.fire(customer)
            continue
        before = world["customers"]
        plant.fire(customer)
        if world["customers"] > before:
            plant.note("demand", "customer")


def trend(plant: Plant) -> Steps:
    while True:
        yield plant.due(Event.DEMAND_TURN)
        plant.fire(Event.DEMAND_TURN.value)
        plant.note("demand", "trend turns")
