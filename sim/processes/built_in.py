"""The built-in SimPy processes. Each waits for one of the kernel's events, fires it and logs it."""

from lotsim.kernel.codes import OWNED, RENTED, Event
from lotsim.kernel.money.bills import PaymentKind
from lotsim.kernel.rates.program import RateId
from lotsim.processes.driver import Driver, ProcessSteps


def built_in_processes(driver: Driver) -> list[ProcessSteps]:
    return [
        cycles(driver),
        recurring(driver, Event.DELIVERY, "production", "order arrives"),
        orders_ahead(driver),
        machine(driver),
        defects(driver),
        breakdowns(driver),
        customers(driver),
        recurring(driver, Event.NEW_PERIOD, "demand", "next period of the pattern"),
        expiry(driver),
        lifetimes(driver, OWNED),
        lifetimes(driver, RENTED),
        levels(driver),
        checkpoints(driver),
        recurring(driver, Event.SWITCH, "warehouses", "a rate changes its form"),
        bills(driver),
        recurring(driver, Event.CUSTOMERS_PAY, "payments", "customers pay"),
        debts(driver),
        warm_up(driver),
    ]


def recurring(driver: Driver, event: Event, process: str, text: str) -> ProcessSteps:
    """For an event that is always logged in the same words."""
    while True:
        yield driver.due(event)
        driver.fire(event.value)
        driver.note(process, text)


def cycles(driver: Driver) -> ProcessSteps:
    """Plan each cycle from the stock really there, or order when the position calls for it."""
    state = driver.state
    while True:
        yield driver.due(Event.CYCLE)
        before = state["cycles"]
        driver.fire(Event.CYCLE.value)
        if driver.log is None:
            continue
        if state["cycles"] == before:
            driver.note("production", "review, no order")
        elif state["has_machine"]:
            driver.note("production", f"cycle {state['cycles']} starts, {_machine_state(driver)}")
        elif state["order_ahead"]:
            driver.note("production", f"cycle {state['cycles']} starts")
        else:
            driver.note("production", f"order {state['cycles']} placed")


def orders_ahead(driver: Driver) -> ProcessSteps:
    while True:
        yield driver.due(Event.ORDER_AHEAD)
        driver.fire(Event.ORDER_AHEAD.value)
        driver.note("production", f"order {driver.state['planned']} placed ahead")


def machine(driver: Driver) -> ProcessSteps:
    """Change rate, pause and restart as the cycle's plan says."""
    while True:
        yield driver.due(Event.MACHINE)
        driver.fire(Event.MACHINE.value)
        driver.note("production", _machine_state(driver))


def defects(driver: Driver) -> ProcessSteps:
    while True:
        yield driver.due(Event.DEFECTS)
        driver.fire(Event.DEFECTS.value)
        driver.note(
            "production", "rework ends" if driver.state["has_machine"] else "bad units sold"
        )


def breakdowns(driver: Driver) -> ProcessSteps:
    has_machine = driver.state["has_machine"]
    while True:
        yield driver.due(Event.BREAKDOWN)
        driver.fire(Event.BREAKDOWN.value)
        driver.note("production", "machine breaks down" if has_machine else "supplier stops")
        yield driver.due(Event.REPAIR)
        driver.fire(Event.REPAIR.value)
        driver.note("production", "machine repaired" if has_machine else "supplier resumes")


def _machine_state(driver: Driver) -> str:
    system = driver.state["actual"]
    if system["output_rate"] != RateId.NOTHING:
        return f"machine runs at {system['cells'][system['output_rate']]:g}"
    return "rework begins" if system["reworking"] else "machine idle"


def customers(driver: Driver) -> ProcessSteps:
    """Under thinning, an event may be a rejected candidate, which is not logged."""
    state, customer = driver.state, Event.CUSTOMER.value
    while True:
        yield driver.due(customer)
        if driver.log is None:
            driver.fire(customer)
            continue
        before = state["customers"]
        driver.fire(customer)
        if state["customers"] > before:
            driver.note("demand", "customer")


def expiry(driver: Driver) -> ProcessSteps:
    while True:
        yield driver.due(Event.EXPIRY)
        before = driver.read_state()["stock"].sum()
        driver.fire(Event.EXPIRY.value)
        if (expired := before - driver.state["stock"].sum()) > 0:
            driver.note("deterioration", f"{expired:g} units expire")


def lifetimes(driver: Driver, store: int) -> ProcessSteps:
    """Under thinning, an event may be a rejected candidate, which is not logged."""
    state, event = driver.state, Event.SPOIL_OWNED + store
    while True:
        yield driver.due(event)
        before = state["spoilings"]
        driver.fire(event)
        if state["spoilings"] > before:
            driver.note("deterioration", "a unit decays")


def levels(driver: Driver) -> ProcessSteps:
    state, system = driver.state, driver.state["actual"]
    while True:
        yield driver.due(Event.LEVEL)
        had_backlog, active, stocked = state["backlog"] > 0, system["active"], system["stocked"]
        driver.fire(Event.LEVEL.value)
        if active != system["active"]:
            text = "rented store empties" if active == RENTED else "owned store fills"
            text = text if active == RENTED or state["stock"][OWNED] else "owned store empties"
        elif stocked and not state["stock"][OWNED]:
            text = "stock runs out"
        elif had_backlog and not state["backlog"]:
            text = "backlog cleared"
        elif state["due"][Event.CYCLE] == state["now"]:
            text = "reorder level reached"
        else:
            text = "a watched level is reached" if state["watched_thresholds"] else "cash turns"
        driver.note("warehouses", text)


def checkpoints(driver: Driver) -> ProcessSteps:
    """End each segment that was cut short for the accuracy of the quadrature."""
    while True:
        yield driver.due(Event.CHECKPOINT)
        driver.fire(Event.CHECKPOINT.value)


def bills(driver: Driver) -> ProcessSteps:
    """Bills fall due in the order of their cycles, however many are open."""
    while True:
        yield driver.due(Event.BILL_DUE)
        driver.fire(Event.BILL_DUE.value)
        debt = driver.state["account"]["debt"]
        driver.note("payments", f"bill due, {debt:.2f} left owing" if debt else "bill paid")


def debts(driver: Driver) -> ProcessSteps:
    """Wait until receipts cover an overdue bill or an overdraft."""
    has_overdraft = driver.state["terms"] == PaymentKind.PART_PAYMENT
    while True:
        yield driver.due(Event.CASH_COVERS)
        driver.fire(Event.CASH_COVERS.value)
        driver.note("interest", "overdraft cleared" if has_overdraft else "cash covers the debt")


def warm_up(driver: Driver) -> ProcessSteps:
    yield driver.due(Event.WARMUP_ENDS)
    driver.fire(Event.WARMUP_ENDS.value)
    driver.note("horizon", "warm-up ends, the ledger restarts")
    while True:
        yield driver.due(Event.WARMUP_ENDS)
        driver.fire(Event.WARMUP_ENDS.value)
