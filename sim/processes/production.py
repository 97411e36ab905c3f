"""Supply: cycles and reviews, deliveries, and the machine with its breakdowns."""

from lotsim.sim.kernel.codes import Event
from lotsim.sim.processes.plant import Plant, Steps


def cycles(plant: Plant) -> Steps:
    """Plan each cycle from the stock really there, or order when the position calls for it."""
    world = plant.world
    while True:
        yield plant.due(Event.CYCLE)
        before = world["cycles"]
        plant.fire(Event.CYCLE.value)
        if plant.log is None:
            continue
        if world["cycles"] == before:
            plant.note("production", "review, no order")
        elif world["nominal"]["production_rate"]:
            plant.note("production", f"cycle {world['cycles']} starts, {_machine_state(plant)}")
        else:
            plant.note("production", f"order {world['cycles']} placed")


def deliveries(plant: Plant) -> Steps:
    while True:
        yield plant.due(Event.DELIVERY)
        plant.fire(Event.DELIVERY.value)
        plant.note("production", "order arrives")


def machine(plant: Plant) -> Steps:
    """Change rate, pause and restart as the cycle's plan says."""
    while True:
        yield plant.due(Event.MACHINE)
        plant.fire(Event.MACHINE.value)
        plant.note("production", _machine_state(plant))


def breakdowns(plant: Plant) -> Steps:
    while True:
        yield plant.due(Event.BREAKDOWN)
        plant.fire(Event.BREAKDOWN.value)
        plant.note("production", "machine breaks down")
        yield plant.due(Event.REPAIR)
        plant.fire(Event.REPAIR.value)
        plant.note("production", "machine repaired")


def _machine_state(plant: Plant) -> str:
    output = plant.world["output"]
    return f"machine runs at {output:g}" if output else "machine idle"
