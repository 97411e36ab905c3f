"""Why the kernel gave up, in the user's terms."""

from lotsim.sim.errors import InfeasibleError
from lotsim.sim.kernel.codes import Fault
from lotsim.sim.kernel.state import MAX_OPEN, Worlds

_MESSAGES = {
    Fault.TOO_MANY_EVENTS: "A replication has too many events to finish: it was stopped at time "
    "{now:g}. Lengthen the cycle, shorten the horizon or lower the rates.",
    Fault.TOO_MANY_ORDERS: f"More than {MAX_OPEN} orders are on their way at once. Order less "
    "often, or shorten the lead time.",
    Fault.TOO_MANY_ACCOUNTS: f"More than {MAX_OPEN} bills are open at once. Lengthen the cycle, or "
    "shorten the credit period.",
    Fault.DEMAND_OUTRUNS_MACHINE: "Demand reaches the production rate within the first cycle. "
    "Each production rate, times the mean yield, must exceed demand.",
    Fault.OVER_CAPACITY: "The plan needs more stock than the warehouses' capacity. Shorten the "
    "cycle, or raise the capacity.",
    Fault.NO_FINITE_LOT: "No finite order lasts as long as the plan asks: stock decays or sells, "
    "or customers give up, too fast for so long a cycle. Shorten the cycle.",
    Fault.OVERFLOW: "An amount grew too large to compute with. Lower the growth, inflation or "
    "price elasticity, raise the discount rate, or shorten the horizon.",
}


def raise_any_fault(worlds: Worlds) -> None:
    if fault := worlds[0]["fault"]:
        raise InfeasibleError(_MESSAGES[Fault(fault)].format(now=worlds[0]["now"]))
