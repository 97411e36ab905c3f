"""When each field of a scenario can have an effect, and why it has none otherwise.

`NEEDS` lists every field of every component, and a test fails until a new one has its place there.
A field is idle if one of its needs is not met, and the first such need gives the reason. Other
tests change each idle field of random scenarios, and require that no figure moves.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from lotsim.formulas import Formula
from lotsim.scenario import goods, horizons, money, policies
from lotsim.scenario.base import Component
from lotsim.scenario.distributions import Law
from lotsim.scenario.lines import LINE_RATES, Line
from lotsim.scenario.parts import Parts, Uncertain
from lotsim.scenario.possibilities import Possibilities


class Need(NamedTuple):
    """Something without which a field cannot act."""

    is_met: Callable[[Possibilities, str], bool]
    """It is also given the place of the field's table, such as `owned.`."""
    otherwise: str
    """The reason, to follow "has no effect: ". `{table}` in it is that place."""


def _when(test: Callable[[Possibilities], object], otherwise: str) -> Need:
    return Need(lambda can, _: bool(test(can)), otherwise)


def _beside(names: str, otherwise: str) -> Need:
    """One of these fields of the same table must be in use."""
    return Need(lambda can, table: can.has(*(table + name for name in names.split())), otherwise)


def _has_loan(can: Possibilities) -> bool:
    """The account of a part payment has a balance even if no goods are paid for."""
    return can.scenario.payments.kind == "part_payment"


def _earns(can: Possibilities) -> bool:
    return can.has_deposits and can.has("payments.earn_rate")


def _sales_move_money(can: Possibilities) -> bool:
    """Even without a price, interest on a unit's cost depends on when its customer pays."""
    is_charged = can.pays_for_goods and can.has("payments.charge_rate")
    return can.has_receipts or is_charged or _earns(can)


def _backlog_moves_money(can: Possibilities) -> bool:
    scenario, economics, terms = can.scenario, can.scenario.economics, can.scenario.payments
    is_sold = economics.count_revenue and scenario.shortage.cycle_revenue_at == "delivery"
    if isinstance(terms, money.Credit):
        is_late = can.has("payments.customer_credit", "payments.customer_delay")
        bears_interest = terms.backlog_earns or terms.charged_on == "sales" or is_late
    else:
        bears_interest = terms.kind != "cash"
    is_bought = can.pays_for_goods and economics.count_purchases
    has_others = bool(scenario.lines or scenario.own)
    return is_bought or (can.has_price and is_sold) or bears_interest or has_others


def _rate_is_used(can: Possibilities) -> bool:
    """A rate that repeats the mean of `per_period` misleads nobody."""
    demand = can.scenario.demand
    return demand.per_period is None or can.number("demand.rate") == demand.base_rate


_NO_PRICE = "there is no selling price, so sales bring no money"
_NO_COST = "goods have no unit cost"

_PRICE = _when(lambda can: can.has_price, _NO_PRICE)
_RECEIPTS = _when(lambda can: can.has_receipts, _NO_PRICE)
_SALES_DEPOSITED = _when(lambda can: can.has_deposits, _NO_PRICE)
_ENDS = _when(lambda can: not can.scenario.is_lasting, "under this horizon business never ends")
_ONE_CYCLE = _when(lambda can: can.scenario.horizon.kind == "cycle", "the horizon is not 'cycle'")
_DISCOUNTING = _when(lambda can: can.has("economics.discount_rate"), "nothing is discounted")
_OVERFLOW = _when(lambda can: can.overflows, "stock never fills the owned store")
_UNIT_COST = _when(lambda can: can.has("economics.unit_cost"), _NO_COST)
_PURCHASES = _when(lambda can: can.pays_for_goods, _NO_COST)
_ITEMS = _when(lambda can: can.has_items, "there is no table of items")
_TREND = _beside("growth slope curvature", "demand has no growth, slope or curvature")
_BAD_UNITS = _when(lambda can: can.number("supply.good_share") != 1, "every unit is good")
_SPOILAGE = _when(lambda can: can.spoils, "nothing decays or expires")
_WEIBULL_DECAY = _beside("scale", "{table}scale is 0, so nothing decays")

_SHORTAGE = _when(
    lambda can: can.runs_short, "stock never runs short, as each lot lasts exactly as planned"
)
_BACKLOG = (
    _when(
        lambda can: can.scenario.shortage.kind == "backlog", "unmet demand is lost, so none waits"
    ),
    _when(lambda can: can.has_backlog, "shortage.waiting_share is 0, so no customer waits"),
    _SHORTAGE,
)
_LOST_SALES = (
    _when(lambda can: can.loses_sales, "every customer waits, so no sale is lost"),
    _SHORTAGE,
)

_CUSTOMER_CREDIT = _beside(
    "customer_credit customer_delay", "customers have no credit, so they owe nothing"
)
_PAID_LATER = _when(
    lambda can: can.number("payments.customer_share_at_once") != 1,
    "customers pay the whole price at the sale",
)
_SALES_MOVE_MONEY = _when(_sales_move_money, _NO_PRICE)
_ON_CREDIT = _when(lambda can: can.buys_on_credit, "each bill is paid in full by delivery")
_BILL_MOVES_MONEY = _when(
    lambda can: can.pays_for_goods or _earns(can) or _has_loan(can),
    f"{_NO_COST}, and no receipts earn interest",
)
_DEPOSITS = (
    _when(lambda can: can.has_deposits or _has_loan(can), _NO_PRICE),
    _ON_CREDIT,
    _when(
        lambda can: can.scenario.payments.kind != "credit" or can.has("payments.period"),
        "the credit period is 0, so receipts have no time to earn",
    ),
)
_INTEREST_EARNED = (*_DEPOSITS, _beside("earn_rate", "payments.earn_rate is 0"))
_INTEREST_CHARGED = (_PURCHASES, _beside("charge_rate", "payments.charge_rate is 0"))
_PREPAYMENT = (_beside("prepaid_share", "no share of the bill is prepaid"), _PURCHASES)

ALWAYS: tuple[Need, ...] = ()

NEEDS: dict[type[Component], dict[str, tuple[Need, ...]]] = {
    Parts: {
        "horizon demand advertising supply owned shortage economics payments lines policy": ALWAYS,
        "opening_stock opening_backlog opening_orders uncertain": ALWAYS,
        "defects": (_BAD_UNITS,),
        "rented": (_OVERFLOW,),
        "dispatch": (_when(lambda can: can.scenario.rented, "there is no rented store"), _OVERFLOW),
        "lifetimes": (_when(lambda can: can.decays, "nothing decays"),),
    },
    goods.OpeningOrder: {"units due": ALWAYS},
    Uncertain: {"distribution fields name": ALWAYS, "shared": (_ITEMS,)},
    goods.Demand: {
        "stock_effect price_elasticity growth slope curvature arrivals per_period pattern": ALWAYS,
        "fitted": ALWAYS,  # A backtest reads it.
        "rate": (_when(_rate_is_used, "demand.per_period replaces it"),),
        "price_slope": (_PRICE,),
        "ramp_until clock": (_TREND,),
        "order_size": (
            _when(
                lambda can: can.scenario.demand.arrivals == "poisson",
                "customers come one by one only if demand.arrivals is 'poisson'",
            ),
        ),
        "period": (_beside("per_period pattern", "demand has neither per_period nor a pattern"),),
    },
    goods.Fitted: {"first_day last_day units": ALWAYS},
    goods.Advertising: {
        "cost": ALWAYS,
        "count": (_beside("exponent cost", "advertisements cost nothing and raise no demand"),),
        "exponent": (
            _when(
                lambda can: can.number("advertising.count") != 1,
                "advertising.count is 1, and so is any power of it",
            ),
        ),
    },
    goods.Supply: {
        "rate lead_time good_share repair_time": ALWAYS,
        "opening_rate": (_beside("opening_share", "supply.opening_share is 0"),),
        "opening_share": (_beside("opening_rate", "there is no supply.opening_rate"),),
        "time_to_failure": (_beside("repair_time", "repairs take no time"),),
    },
    goods.Defects: {"screening_rate price rework_rate rework_cost": ALWAYS},
    goods.Warehouse: {
        "capacity holding_cost holding_growth decay_rate decay_stages weibull shelf_life": ALWAYS,
        "issue": (_beside("shelf_life", "without {table}shelf_life, all units there are alike"),),
    },
    goods.DecayStage: {
        "start start_share rate": ALWAYS,
        "power": (_beside("rate", "{table}rate is 0"),),
    },
    goods.WeibullDecay: {"scale": ALWAYS, "shape delay": (_WEIBULL_DECAY,)},
    goods.Shortage: {
        "kind waiting_share impatience": (_SHORTAGE,),
        "backlog_cost": _BACKLOG,
        "lost_sale_cost": _LOST_SALES,
        "impatience_shape": (_beside("impatience", "shortage.impatience is 0"), _SHORTAGE),
        "cycle_revenue_at": (_ONE_CYCLE, *_BACKLOG, _PRICE),
        "cycle_settles": (
            _ONE_CYCLE,
            *_BACKLOG,
            _when(
                lambda can: not can.scenario.supply.rate,
                "a machine's output is booked as it is made and sold",
            ),
            _DISCOUNTING,
            _when(_backlog_moves_money, "no money is booked as the backlog is bought and served"),
        ),
        "at_horizon": (_ENDS, _SHORTAGE),  # 'avoid' needs no backlog
    },
    money.Economics: {
        "unit_cost price setup_cost learnable_setup_cost discount_rate opening_cash": ALWAYS,
        "markup unit_learning": (_UNIT_COST,),
        "count_purchases": (_PURCHASES,),
        "count_revenue": (_RECEIPTS,),
        "setup_learning": (
            _beside("learnable_setup_cost", "there is no economics.learnable_setup_cost"),
        ),
        "inflation": (_beside("unit_cost price", "goods have neither a unit cost nor a price"),),
        "salvage_share": (
            _ENDS,
            _UNIT_COST,
            _when(lambda can: can.ends_with_stock, "the schedule leaves no stock at the horizon"),
        ),
        "spoilage_cost": (_SPOILAGE,),
    },
    money.CustomerTerms: {
        "customer_credit customer_delay": (_PAID_LATER, _SALES_MOVE_MONEY),
        "customer_share_at_once": (_CUSTOMER_CREDIT, _SALES_MOVE_MONEY),
        "default_share": (_CUSTOMER_CREDIT, _PAID_LATER, _SALES_DEPOSITED),
    },
    money.Cash: {"kind": ALWAYS},
    money.InterestTerms: {
        "period": (_ON_CREDIT, _BILL_MOVES_MONEY),
        "earn_rate": _DEPOSITS,
        "charge_rate": (_when(lambda can: can.pays_for_goods or _has_loan(can), _NO_COST),),
    },
    money.Credit: {
        "kind": ALWAYS,
        "interest_timing": (*_INTEREST_EARNED, _DISCOUNTING),
        "backlog_earns": (*_INTEREST_EARNED, *_BACKLOG),
        "charged_on": (*_INTEREST_CHARGED, _ON_CREDIT),
        "early_charged_until": (
            _beside("prepaid_share delivery_share", "no share of the bill is paid by delivery"),
            *_INTEREST_CHARGED,
        ),
        "deposit": _INTEREST_EARNED,
        "prepaid_share delivery_share": (_BILL_MOVES_MONEY,),
        "prepaid_lead": _PREPAYMENT,
        "instalments": (
            *_PREPAYMENT,
            _beside("prepaid_lead", "payments.prepaid_lead is 0, so all are paid on delivery"),
        ),
    },
    money.CreditUntilCovered: {"kind": ALWAYS, "partial_payment": (_PURCHASES, _SALES_DEPOSITED)},
    money.PartPayment: {
        "kind amount period_per_amount": ALWAYS,
        "discount_elasticity": (_UNIT_COST,),
    },
    Line: {
        "per_time per_order per_unit_supplied per_unit_sold per_unit_held": ALWAYS,
        "per_unit_spoiled": (_SPOILAGE,),
        "per_unit_lost": _LOST_SALES,
        "per_unit_waiting": _BACKLOG,
        "shared": (_ITEMS,),
        "kind": (
            Need(
                lambda can, line: (
                    bool(can.scenario.own) or can.has(*(line + x for x in LINE_RATES))
                ),
                "the line has no rates",
            ),
        ),
    },
    policies.Planned: {
        "stockout_at stockout_share rented_until safety_stock": ALWAYS,
        "order_ahead": (
            _when(
                lambda can: not can.scenario.supply.rate or can.has("supply.lead_time"),
                "a machine without a lead time starts each run with its cycle",
            ),
        ),
    },
    policies.CyclePlan: {"kind length lot run_time first_start": ALWAYS},
    policies.Schedule: {"kind times stockouts": ALWAYS},
    policies.ReorderPoint: {"kind reorder_at quantity": ALWAYS},
    policies.OrderUpTo: {"kind reorder_below up_to review_period": ALWAYS},
    horizons.Cycle: {"kind warmup_cycles": ALWAYS},
    horizons.LongRun: {"kind length warmup": ALWAYS},
}
"""By the class that declares them. The fields within an idle table or distribution are idle too."""

# Even when idle, these and any formula can cut time into other segments, or lengthen the derived
# warm-up. A run then takes another sample of the same system, and its figures move by chance.
_SET_DATES = (
    *(
        "rented",
        "demand.price_slope",
        "supply.time_to_failure",
        "policy.order_ahead",
        "payments.period",
    ),
    *("payments.customer_credit", "payments.customer_delay"),
    *("payments.prepaid_share", "payments.delivery_share"),
)

_NEEDS_OF = {
    (table, name): needs
    for table, entries in NEEDS.items()
    for names, needs in entries.items()
    for name in names.split()
}


def needs_of(table: type[Component], name: str) -> tuple[Need, ...] | None:
    """None if the field is not listed."""
    return next((_NEEDS_OF[x, name] for x in table.__mro__ if (x, name) in _NEEDS_OF), None)


def can_act(can: Possibilities, path: str) -> bool:
    """Whether a field of a top-level table, such as `shortage.kind`, has all that it needs."""
    table, name = path.split(".")
    needs = needs_of(type(getattr(can.scenario, table)), name) or ALWAYS
    return all(need.is_met(can, f"{table}.") for need in needs)


class IdleField(NamedTuple):
    path: str
    reason: str
    is_stated: bool
    """Whether it is drawn, or has a value other than its default."""
    moves_sample: bool
    """Whether a change can still alter which stretch of time or random numbers a run uses."""


def idle_fields(can: Possibilities) -> list[IdleField]:
    """The fields that can have no effect. A table that is idle as a whole stands for its fields."""
    return list(_idle_in(can.scenario, "", can))


def _idle_in(table: Component, place: str, can: Possibilities) -> Iterator[IdleField]:
    for name, info in type(table).model_fields.items():
        path, value = place + name, getattr(table, name)
        needs = needs_of(type(table), name) or ALWAYS
        if unmet := next((need for need in needs if not need.is_met(can, place)), None):
            is_stated = path in can.drawn or value != (0 if info.is_required() else info.default)
            moves_sample = can.samples_by_dates and (path in _SET_DATES or type(value) is Formula)
            yield IdleField(path, unmet.otherwise.format(table=place), is_stated, moves_sample)
            continue
        for inner, part in _tables_at(path, value):
            if isinstance(part, Component) and not isinstance(part, Law):
                yield from _idle_in(part, f"{inner}.", can)


def _tables_at(path: str, value: object) -> list[tuple[str, object]]:
    if isinstance(value, dict | tuple):
        entries = value.items() if isinstance(value, dict) else enumerate(value)
        return [(f"{path}.{key}", entry) for key, entry in entries]
    return [(path, value)]
