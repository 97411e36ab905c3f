"""Integer codes. Compiled code branches on these, since passing functions defeats the cache."""

from enum import IntEnum

OWNED, RENTED = 0, 1


class Event(IntEnum):
    """The clocks of a replication. The tie rule: of those due now, the first listed goes first."""

    LEVEL = 0  # a store empties or fills, a backlog clears, or the reorder level is reached
    CHECKPOINT = 1  # the end of a stretch that quadrature takes in one piece
    DECAY_STAGE = 2
    DEMAND_TURN = 3
    CUSTOMERS_PAY = 4
    BILL_DUE = 5
    CASH_COVERS = 6  # an overdue bill or an overdraft
    MACHINE = 7
    BREAKDOWN = 8
    REPAIR = 9
    DELIVERY = 10
    WARMUP_ENDS = 11
    CYCLE = 12  # or a periodic review
    SPOIL_OWNED = 13
    SPOIL_RENTED = 14
    CUSTOMER = 15


class Action(IntEnum):
    """What the SimPy engine asks of the kernel, besides events."""

    BEGIN = 16
    SETTLE = 17
    ADVANCE = 18
    # For a user's own process.
    BUY = 19
    SELL = 20
    DISCARD = 21
    BOOK = 22
    BLOCK_SUPPLY = 23
    SCALE_DEMAND = 24
    SCALE_PRICE = 25


class Terms(IntEnum):
    CASH = 0
    CREDIT = 1
    CREDIT_UNTIL_COVERED = 2
    PART_PAYMENT = 3


class Rule(IntEnum):
    CYCLE = 0
    REORDER_POINT = 1
    ORDER_UP_TO = 2


class Law(IntEnum):
    FIXED = 0
    EXPONENTIAL = 1
    UNIFORM = 2
    NORMAL = 3
    LOGNORMAL = 4
    WEIBULL = 5
    GAMMA = 6
    BETA = 7
    EMPIRICAL = 8


class Stream(IntEnum):
    """Choices have streams of their own, so they do not shift the gaps that policies share."""

    ARRIVAL_GAPS = 0
    ARRIVAL_CHOICES = 1
    ORDER_SIZES = 2
    SPOIL_GAPS = 3
    SPOIL_CHOICES = 4
    LEAD_TIMES = 5
    BREAKDOWNS = 6
    YIELD = 7


class Fault(IntEnum):
    """Why a replication was abandoned."""

    NONE = 0
    TOO_MANY_EVENTS = 1
    TOO_MANY_ORDERS = 2
    TOO_MANY_ACCOUNTS = 3
    DEMAND_OUTRUNS_MACHINE = 4
    OVER_CAPACITY = 5
    NO_FINITE_LOT = 6
    OVERFLOW = 7
