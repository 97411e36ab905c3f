"""What can flow between events, and which of those flows each fast path can book.

A fast path is taken only where it lists every flow that is on. A scenario field that is in use and
not listed here counts as `Flow.UNLISTED`, which turns off all the switches below, so new features
start on the general path. A test fails until a new field or flow has its place in these tables.
"""

from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from typing import Any, Literal, get_origin

from lotsim.kernel.rates.program import DependsOn, RateId
from lotsim.scenario import Scenario
from lotsim.scenario.base import Component

FAST_PATH_SWITCHES = (
    "is_static",
    "tries_closed_form",
    "tries_mean_rates",
    "tabulates_plans",
    "plans_repeat",
)
"""The fields of the record that turn the fast paths on."""


class Flow(IntEnum):
    """Something that changes goods or money between events. Sets of them are bit masks."""

    HOLDING_COST = 1 << 0
    BACKLOG_COST = 1 << 1
    BATCH_DECAY = 1 << 2  # under a shelf life, any decay is also followed batch by batch
    RENTED_STORE = 1 << 3
    OUTPUT = 1 << 4
    DECAY = 1 << 5
    DEFECTS_HELD = 1 << 6
    INTEREST = 1 << 7
    PAYMENT_DELAY = 1 << 8  # `advance` takes the general path while delayed receipts flow in
    OWN_LINES = 1 << 9
    VARYING_RATES = 1 << 10  # the closed form needs them constant for now, or takes their means
    FLUID_DEMAND = 1 << 11
    UNLISTED = 1 << 12
    # These come and go, and `advance.segment_flows` finds them. Each needs a flow from above.
    GROWTH = 1 << 13  # needs DECAY
    BACKLOG_SERVED = 1 << 14  # needs OUTPUT
    REWORK = 1 << 15  # needs DEFECTS_HELD
    AGED_DEPOSIT = 1 << 16  # needs INTEREST


# No level moves on the static path, so batches have no decay to follow.
STATIC_FLOWS = Flow.HOLDING_COST | Flow.BACKLOG_COST | Flow.BATCH_DECAY
CLOSED_FORM_FLOWS = (
    Flow.HOLDING_COST
    | Flow.BACKLOG_COST
    | Flow.RENTED_STORE
    | Flow.OUTPUT
    | Flow.DECAY
    | Flow.DEFECTS_HELD
    | Flow.INTEREST
    | Flow.PAYMENT_DELAY
    | Flow.OWN_LINES
    | Flow.VARYING_RATES
)

_NO_FLOW = 0
# The flow that a field starts when it is in use. A field of choices is listed by its value.
_FIELDS: dict[int, dict[str, str]] = {
    Flow.HOLDING_COST: {"store": "holding_cost holding_growth"},
    Flow.BACKLOG_COST: {"shortage": "backlog_cost"},
    Flow.BATCH_DECAY: {"store": "shelf_life"},
    Flow.RENTED_STORE: {"": "rented"},
    Flow.OUTPUT: {"supply": "rate opening_rate"},
    Flow.DECAY: {"store": "decay_rate decay_stages weibull"},
    Flow.DEFECTS_HELD: {"": "defects", "defects": "screening_rate rework_rate rework_cost"},
    Flow.INTEREST: {
        "payments": "kind=credit kind=credit_until_covered kind=part_payment period earn_rate "
        "charge_rate interest_timing=accrual interest_timing=sale deposit=receipts "
        "deposit=rate_times_age prepaid_share prepaid_lead instalments delivery_share "
        "partial_payment amount period_per_amount discount_elasticity backlog_earns "
        "charged_on=stock charged_on=sales early_charged_until=sale early_charged_until=delivery"
    },
    Flow.PAYMENT_DELAY: {"payments": "customer_delay"},
    Flow.OWN_LINES: {
        "lines": "kind=cost kind=income kind=measure shared per_time per_order per_unit_supplied "
        "per_unit_sold per_unit_held per_unit_spoiled per_unit_lost per_unit_waiting"
    },
    Flow.FLUID_DEMAND: {"demand": "arrivals=fluid"},
    # These act only at events, or shape a rate whose flow is listed above.
    _NO_FLOW: {
        "": "horizon policy uncertain demand advertising supply owned shortage economics payments "
        "lines opening_stock opening_backlog opening_orders lifetimes=fluid lifetimes=random "
        "dispatch=rented_first dispatch=owned_first",
        "demand": "rate stock_effect price_slope price_elasticity growth slope curvature "
        "ramp_until clock=cycle clock=calendar arrivals=poisson arrivals=periodic order_size "
        "per_period period pattern fitted",
        "advertising": "count exponent cost",
        "supply": "opening_share lead_time good_share time_to_failure repair_time",
        "defects": "price",
        "store": "capacity issue=fifo issue=lifo",
        "shortage": "kind=lost kind=backlog lost_sale_cost waiting_share impatience "
        "impatience_shape=hyperbolic impatience_shape=exponential cycle_revenue_at=delivery "
        "cycle_revenue_at=demand cycle_settles=start cycle_settles=end at_horizon=drop "
        "at_horizon=serve at_horizon=avoid",
        "economics": "unit_cost price markup setup_cost learnable_setup_cost setup_learning "
        "unit_learning inflation discount_rate salvage_share spoilage_cost count_purchases "
        "count_revenue opening_cash",
        "payments": "kind=cash customer_credit customer_share_at_once default_share",
    },
}
FLOW_OF_FIELD = {
    (table, field): flow
    for flow, tables in _FIELDS.items()
    for table, fields in tables.items()
    for field in fields.split()
}
TABLES = {table: table for table, _ in FLOW_OF_FIELD if table not in ("", "store")}
TABLES |= {"owned": "store", "rented": "store"}
"""The tables of a scenario whose fields are listed one by one. Other fields count as a whole."""


def pack_fast_paths(r: Any, scenario: Scenario) -> None:
    """Call this last: it reads the packed rates, in which constants have been folded."""
    s, flows = r["actual"], 0
    for field in _fields_in_use(scenario):
        flows |= FLOW_OF_FIELD.get(field, Flow.UNLISTED)
    if not s["fluid_demand"]:  # Recorded customers have replaced it.
        flows &= ~Flow.FLUID_DEMAND
    decays = [
        s[name][RateId.OWNED_DECAY : RateId.RENTED_DECAY + 1] for name in ("cells", "depends_on")
    ]
    if not (s["fluid_decay"] and any(each.any() for each in decays)):
        flows &= ~Flow.DECAY
    if r["rate_varies"] or s["depends_on"].max() >= DependsOn.TIME:
        flows |= Flow.VARYING_RATES
    r["scenario_flows"], r["tries_closed_form"] = flows, True
    r["is_static"] = not flows & ~STATIC_FLOWS


def _fields_in_use(scenario: Scenario) -> Iterator[tuple[str, str]]:
    yield from _changed_fields("", scenario)
    for name, table in TABLES.items():
        value = getattr(scenario, name)
        for part in value.values() if isinstance(value, dict) else filter(None, [value]):
            yield from _changed_fields(table, part)
    for draw in scenario.uncertain:  # A draw may switch on a field that is nominally zero.
        for path in draw.fields:
            first, *rest = path.split(".")
            rest = rest[1:] if first == "lines" else rest
            yield (TABLES[first], rest[0]) if first in TABLES and rest else ("", first)


def _changed_fields(table: str, part: Component) -> Iterator[tuple[str, str]]:
    for name, is_choice, default in _declared_fields(type(part)):
        value = getattr(part, name)
        if is_choice:
            yield table, f"{name}={value}"
        elif value != default:
            yield table, name


@cache
def _declared_fields(kind: type[Component]) -> list[tuple[str, bool, object]]:
    fields = kind.model_fields.items()
    return [(name, get_origin(x.annotation) is Literal, x.default) for name, x in fields]
