"""One replication on SimPy, as a user's own process sees it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import simpy

from lotsim.sim.errors import InputError, unknown_name
from lotsim.sim.kernel.codes import OWNED, RENTED, Action, Event
from lotsim.sim.kernel.customers import Arrivals
from lotsim.sim.kernel.lasting import BEFORE_HORIZON, MEASURED
from lotsim.sim.kernel.program import Rate
from lotsim.sim.kernel.records import Floats, Worlds
from lotsim.sim.layout import Layout
from lotsim.sim.processes import demand, deterioration, interest, payments, production, warehouses
from lotsim.sim.processes.log import Log
from lotsim.sim.processes.plant import Plant, Steps
from lotsim.sim.processes.waits import Levels
from lotsim.sim.streams import Source, Streams

Process = Callable[["Site"], Steps]
"""A generator function that takes the `Site`, and yields SimPy events."""

_SAMPLES = 1500


class _Values(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        raise unknown_name("parameter or decision", str(name), self)


class Site:
    """Read the system, wait for it and act on it. Amounts of money are discounted for you."""

    env: simpy.Environment
    values: Mapping[str, Any]
    """The case's parameters and decisions, by name."""

    def __init__(
        self,
        worlds: Worlds,
        streams: Streams,
        replication: int,
        processes: Sequence[Process],
        values: Mapping[str, Any],
        fields: Mapping[int, str],
        layout: Layout,
    ) -> None:
        self.values = _Values(values)
        self._layout = layout
        self._plant = Plant(worlds, replication, fields)
        self._streams, self._replication, self._processes = streams, replication, processes
        self.env = self._plant.env
        self._is_running = False

    @cached_property
    def random(self) -> np.random.Generator:
        """This replication's own random numbers, apart from those of the built-in sources."""
        return np.random.default_rng([self._streams.key(Source.OWN_PROCESSES), self._replication])

    @property
    def stock(self) -> float:
        return float(self._plant.look()["stock"].sum())

    @property
    def backlog(self) -> float:
        return float(self._plant.look()["backlog"])

    @property
    def on_order(self) -> float:
        return float(self._plant.world["on_order"])

    @property
    def position(self) -> float:
        """Stock and orders on their way, less the backlog."""
        return Levels.of(self._plant.look()).position

    @property
    def price(self) -> float:
        return float(self._plant.look(self.env.now)["arguments"][0])

    @property
    def unit_cost(self) -> float:
        return float(self._plant.world["actual"]["cells"][Rate.UNIT_COST])

    def customer(self) -> simpy.Event:
        """The next customer, once served. Its value is the units asked for."""
        if self._plant.world["arrivals"] == Arrivals.FLUID:
            raise InputError(
                "A process waits for a customer, but demand is a steady flow. "
                "Set arrivals=poisson, or wait for a level of stock."
            )
        return self._plant.waits.for_next("customer")

    def order_placed(self) -> simpy.Event:
        """The next order of the policy, or the start of its next cycle."""
        return self._plant.waits.for_next("order")

    def delivery(self) -> simpy.Event:
        """The next goods to arrive in one piece. Its value is the units received."""
        return self._plant.waits.for_next("delivery")

    def stock_out(self) -> simpy.Event:
        """The next moment at which the last of the stock goes."""
        return self._plant.waits.for_next("stock-out")

    def bill_due(self) -> simpy.Event:
        """The next date on which a bill on credit falls due."""
        return self._plant.waits.for_next("bill due")

    def buy(self, units: float, unit_cost: float) -> None:
        """Take in goods now and pay cash for them. Waiting customers are served first."""
        self._act(Action.BUY, f"buys {units:g}", units=units, unit_cost=unit_cost)

    def sell(self, units: float, price: float) -> float:
        """Sell up to `units` from stock. Returns how many were sold."""
        return self._act(Action.SELL, f"sells up to {units:g}", units=units, price=price)

    def discard(self, units: float) -> float:
        """Write off up to `units` as spoiled. Returns how many there were."""
        return self._act(Action.DISCARD, f"discards up to {units:g}", units=units)

    def book(self, line: str, amount: float) -> None:
        """Add to a ledger line. Costs are positive, like income."""
        lines = self._layout.ledger_lines[1:] + self._layout.measures
        if line not in lines:
            raise unknown_name("ledger line", line, lines)
        if not math.isfinite(amount):
            raise InputError(f"amount is {amount}, and must be a finite number.")
        self._plant.act(Action.BOOK, amount, self._layout.names.index(line))
        self._plant.note("own", f"books {amount:g} to {line}")

    def scale_demand(self, factor: float) -> None:
        """From now on demand is `factor` times the model's. Plans do not expect it."""
        self._act(Action.SCALE_DEMAND, f"demand times {factor:g}", factor=factor)

    def scale_price(self, factor: float) -> None:
        """From now on the price is `factor` times the model's, and demand responds to it."""
        self._act(Action.SCALE_PRICE, f"price times {factor:g}", factor=factor)

    @contextmanager
    def supply_stopped(self) -> Iterator[None]:
        """Within this block deliveries wait, and the machine stands still and loses that output."""
        self._plant.act(Action.BLOCK_SUPPLY, 1)
        self._plant.note("own", "supply stops")
        # No `finally`: a block still open at the horizon must not act on a settled ledger.
        try:
            yield
        except Exception:
            self._resume_supply()
            raise
        self._resume_supply()

    def _resume_supply(self) -> None:
        self._plant.act(Action.BLOCK_SUPPLY, -1)
        self._plant.note("own", "supply resumes")

    def _act(self, action: Action, text: str, **amounts: float) -> float:
        for name, amount in amounts.items():
            if not 0 <= amount < math.inf:
                raise InputError(f"{name} is {amount}, and must be finite and not negative.")
        moved = self._plant.act(action, *amounts.values())
        self._plant.note("own", text)
        return moved

    def run(self, horizon: float, log: Log | None = None) -> Floats:
        """Run on to the horizon and value the run there. For the engine, not for a process."""
        self._plant.world["lasting_length"] = 0
        self._run_until(horizon, log)
        return self._plant.row(Action.SETTLE, horizon, len(self._layout.names))

    def run_in_full(self, horizon: float, width: int) -> Floats:
        """The whole row. A lasting business runs on until its long-run rates are measured."""
        plant = self._plant
        self._run_until(horizon, None)
        row = plant.row(Action.SETTLE, horizon, width)
        if not self._layout.is_lasting:
            return row
        while plant.world["stage"] != MEASURED:
            self.env.step()
        return plant.row(Action.FINISH, self.env.now, width)

    def _run_until(self, horizon: float, log: Log | None) -> None:
        plant = self._plant
        plant.log = log
        if not self._is_running:
            self._is_running = True
            for steps in _built_in(plant):
                self.env.process(steps)
            for process in self._processes:
                self.env.process(_started(process, self))
        if log is not None:
            self.env.process(_observe(plant, log, horizon / _SAMPLES))
        if horizon * BEFORE_HORIZON > self.env.now:
            self.env.run(until=horizon * BEFORE_HORIZON)
        if log is not None:
            log.add(plant.look(horizon), "horizon", "the horizon ends the run")


def _started(process: Process, site: Site) -> Steps:
    steps = process(site) if callable(process) else None
    if steps is None or not hasattr(steps, "throw"):
        raise InputError(
            f"A process must be a generator function that takes the site, and {process!r} is not."
        )
    return steps


def _built_in(plant: Plant) -> list[Steps]:
    return [
        production.cycles(plant),
        production.deliveries(plant),
        production.orders_ahead(plant),
        production.machine(plant),
        production.defects(plant),
        production.breakdowns(plant),
        demand.customers(plant),
        demand.periods(plant),
        deterioration.expiry(plant),
        deterioration.lifetimes(plant, OWNED),
        deterioration.lifetimes(plant, RENTED),
        warehouses.levels(plant),
        warehouses.checkpoints(plant),
        warehouses.switches(plant),
        payments.bills(plant),
        payments.receivables(plant),
        interest.debts(plant),
        _warm_up(plant),
    ]


def _warm_up(plant: Plant) -> Steps:
    yield plant.due(Event.WARMUP_ENDS)
    plant.fire(Event.WARMUP_ENDS.value)
    plant.note("horizon", "warm-up ends, the ledger restarts")
    while True:
        yield plant.due(Event.WARMUP_ENDS)
        plant.fire(Event.WARMUP_ENDS.value)


def _observe(plant: Plant, log: Log, interval: float) -> Steps:
    while True:
        log.sample(plant.look())
        yield plant.env.timeout(interval)
