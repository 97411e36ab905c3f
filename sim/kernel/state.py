"""One record holds a replication: its settings, its state and its generators.

Transitions take the record itself, so compiled code passes one pointer and counts no references.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from lotsim.sim.columns import Column
from lotsim.sim.kernel.codes import Event, Stream
from lotsim.sim.kernel.records import dtype_of

Floats = NDArray[np.float64]
Words = NDArray[np.uint64]
Worlds = NDArray[Any]  # one World, in the array that Python passes to compiled code

MAX_STAGES = 7  # a scenario's six, after one without decay
MAX_OUTCOMES = 256
MAX_OPEN = 1024  # orders on their way, and bills not yet due
EVENTS_A_LAP = 2**20  # between checks that a replication will finish


class Store:
    """In stage i, the decay accumulated by cycle age a is scale (a - origin)^exponent."""

    capacity: float
    holding_cost: float
    holding_growth: float
    stages: int
    start: Annotated[Floats, float, MAX_STAGES]
    origin: Annotated[Floats, float, MAX_STAGES]
    scale: Annotated[Floats, float, MAX_STAGES]
    exponent: Annotated[Floats, float, MAX_STAGES]


class System:
    """The quantities that may be uncertain, named as in the scenario, and this cycle's terms."""

    demand_rate: float
    stock_effect: float
    price_slope: float
    price_elasticity: float
    growth: float
    slope: float
    curvature: float
    ramp_until: float
    trend_follows_calendar: bool
    advertisements: float
    advertising_exponent: float
    advertisement_cost: float
    production_rate: float
    opening_rate: float
    has_rented: bool
    owned: Store
    rented: Store
    backlogs: bool
    backlog_cost: float
    lost_sale_cost: float
    impatience: float
    impatience_is_exponential: bool
    base_cost: float
    base_price: float
    markup: float
    setup_cost: float
    learnable_setup_cost: float
    setup_learning: float
    unit_learning: float
    inflation: float
    discount_rate: float
    salvage_share: float
    spoilage_cost: float
    customer_credit: float
    credit_period: float
    earn_rate: float
    charge_rate: float
    part_payment: float
    period_per_amount: float
    discount_elasticity: float
    opening_stock: float
    # Set by a user's own process.
    demand_factor: float
    price_factor: float
    # Set at each cycle start.
    cycle_start: float
    cycle_end: float
    unit_cost: float
    price: float
    demand_base: float
    demand_scale: float
    display_pull: float


class Sampler:
    law: int
    first: float
    second: float
    mean: float
    outcomes: int
    values: Annotated[Floats, float, MAX_OUTCOMES]
    cumulative: Annotated[Floats, float, MAX_OUTCOMES]


class Policy:
    rule: int
    period: float  # between cycles or reviews; infinite under continuous review
    target_age: float  # when stock, or the rented store, should run out
    targets_rented: bool
    opening_share: float
    trigger: float
    trigger_is_strict: bool
    amount: float  # the lot, or the level to order up to


class Plan:
    """The last plan made, and the stock that it started from."""

    owned: float
    rented: float
    lot: float
    run_time: float
    closing_time: float


class RandomClock:
    """Rings when intensity (t - origin)^exponent has grown by `exposure` from time `since`."""

    intensity: float
    exponent: float
    origin: float
    since: float
    exposure: float


class Account:
    """The newest order's account. Only this one takes receipts."""

    due: float  # infinite once that date has come
    bill: float
    unbilled: float  # purchases booked, less the bill as planned
    debt: float
    overdue_since: float
    lump: float
    till: float
    till_value: float  # the till, each receipt discounted from its sale
    lump_interest: float
    till_interest: float
    till_is_capitalised: bool
    owed_for_stock: float  # by customers who have credit
    owed_for_backlog: float


class Moving:
    """All that changes between events. It is saved and restored to try out a horizon."""

    now: float
    discount: float
    totals: Annotated[Floats, float, len(Column)]
    stock: Annotated[Floats, float, 2]
    backlog: float
    cash: float
    cash_account: float
    account: Account


MOVING_WORDS = dtype_of(Moving).itemsize // 8


class State(Moving):
    """All that starts afresh, at zero, in each replication."""

    due: Annotated[Floats, float, len(Event)]
    next_due: float  # of all clocks but the customer's, which changes too often to sort
    next_event: int
    events: int
    lap_start: float
    fault: int
    reviews: int
    cycles: int
    customers: int
    spoilings: int
    lowest_cash: float
    opening_stock: float
    opening_backlog: float
    # The regime, which holds until the next event.
    quiet: bool  # nothing moves between events, and no rate depends on time or stock
    stocked: bool
    had_stock: bool
    active: int  # the store that takes output and serves customers
    dust: float  # quantities below this are rounding error
    widest_panel: float
    inflow: float
    # Supply.
    output: float
    good_share: float
    planned_output: float
    step: int
    step_at: Annotated[Floats, float, 4]
    uptime_left: float
    supply_blocks: int
    on_order: float
    open_orders: int
    # Accounts of earlier cycles.
    oldest_account: int
    older_accounts: int
    older_deposits: float
    older_deposits_value: float
    customer_clock: RandomClock
    owned_clock: RandomClock
    rented_clock: RandomClock
    units_at_risk: Annotated[Floats, float, 2]


class World(State):
    actual: System
    nominal: System  # what the planner believes
    policy: Policy
    plan: Plan
    terms: int
    poisson: bool
    unit_lifetimes: bool
    noisy: bool
    has_breakdowns: bool
    plans_repeat: bool
    counts_purchases: bool
    backlog_booked_on_demand: bool
    interest_from_sale: bool
    deposit_is_rate_times_age: bool
    partial_payment: bool
    values_one_cycle: bool
    warmup: float  # infinite if the ledger is a total, not a rate
    pace: float  # about a cycle's length, or ten horizons if that is less
    event_limit: int
    shortest_lap: float
    saved: Annotated[Floats, float, MOVING_WORDS]
    # How the SimPy engine and the kernel talk.
    arguments: Annotated[Floats, float, 2]
    row: Annotated[Floats, float, len(Column)]
    announced: Annotated[Floats, float, len(Event)]
    keys: Annotated[Words, np.uint64, len(Stream)]
    generators: Annotated[Words, np.uint64, 4 * len(Stream)]
    order_size: Sampler
    lead_time: Sampler
    yield_share: Sampler
    time_to_failure: Sampler
    repair_time: Sampler
    # Orders on their way, the next to arrive last.
    order_due: Annotated[Floats, float, MAX_OPEN]
    order_units: Annotated[Floats, float, MAX_OPEN]
    order_good_units: Annotated[Floats, float, MAX_OPEN]
    # A ring of earlier accounts, the oldest first.
    older_due: Annotated[Floats, float, MAX_OPEN]
    older_bill: Annotated[Floats, float, MAX_OPEN]
    older_deposit: Annotated[Floats, float, MAX_OPEN]
    older_deposit_value: Annotated[Floats, float, MAX_OPEN]


WORLD = dtype_of(World)
STATE_WORDS = dtype_of(State).itemsize // 8
