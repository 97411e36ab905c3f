"""What can happen in a system, judged from its fields alone.

Each answer errs towards "it can". `effects.py` calls a field idle only on a "cannot".
"""

from collections.abc import Collection
from functools import cached_property

from lotsim.formulas import Formula
from lotsim.scenario.distributions import Fixed, Law
from lotsim.scenario.fields import get_field
from lotsim.scenario.policies import OrderUpTo, Planned, ReorderPoint, Schedule
from lotsim.scenario.system import Scenario

# No lot, delivery or sale depends on these, so a draw of one cannot upset a plan.
_ONLY_MONEY = (
    *("lines.", "payments.earn_rate", "payments.charge_rate", "payments.period"),
    *("owned.holding_", "rented.holding_", "shortage.backlog_cost", "shortage.lost_sale_cost"),
    *("economics.setup_", "economics.spoilage_cost", "economics.salvage_share"),
    "economics.discount_rate",
)


def overlap(path: str, other: str) -> bool:
    """Whether two dotted fields are the same, or one lies within the other."""
    return f"{path}.".startswith(f"{other}.") or other.startswith(f"{path}.")


class Possibilities:
    """`unsettled` are dotted fields that may take other values, as under a search.

    Those that are drawn count as such too. A user's process can sell, buy and discard goods, and
    change demand and supply, so with one all that may happen.
    """

    def __init__(
        self, scenario: Scenario, unsettled: Collection[str] = (), has_items: bool = False
    ) -> None:
        self.scenario, self.has_items = scenario, has_items
        self.drawn = {path for draw in scenario.uncertain for path in draw.fields}
        self._unsettled = {*unsettled, *self.drawn}

    def number(self, path: str) -> float | None:
        """The one number that a field holds for certain, or None. A missing field holds 0."""
        if any(overlap(path, other) for other in self._unsettled):
            return None
        value = get_field(self.scenario, path) or 0
        value = value.value if isinstance(value, Fixed) else value
        return value if isinstance(value, int | float) else None

    def has(self, *paths: str) -> bool:
        """Whether any of these fields can be other than zero or missing."""
        return any(self.number(path) != 0 for path in paths)

    @cached_property
    def pays_for_goods(self) -> bool:
        return self.has("economics.unit_cost") or bool(self.scenario.own)

    @cached_property
    def has_price(self) -> bool:
        by_markup = self.has("economics.markup") and self.has("economics.unit_cost")
        return by_markup or self.has("economics.price")

    @cached_property
    def has_receipts(self) -> bool:
        return self.has_price or self.has("defects.price") or bool(self.scenario.own)

    @cached_property
    def has_deposits(self) -> bool:
        """Whether a sale can add to a balance that bears interest."""
        return self.has_receipts or (self.scenario.deposits_unit_cost and self.pays_for_goods)

    @cached_property
    def buys_on_credit(self) -> bool:
        shares = self.number("payments.prepaid_share"), self.number("payments.delivery_share")
        return None in shares or sum(filter(None, shares)) < 1

    @cached_property
    def decays(self) -> bool:
        return any(map(self._decays_in, self._stores_in_use))

    @cached_property
    def spoils(self) -> bool:
        expires = self.has(*(f"{store}.shelf_life" for store in self._stores_in_use))
        return self.decays or expires or bool(self.scenario.own)

    @cached_property
    def overflows(self) -> bool:
        """Whether the owned store can fill. Only a rule on position sets a ceiling on stock."""
        scenario, policy = self.scenario, self.scenario.policy
        if isinstance(policy, ReorderPoint):
            ceiling = policy.reorder_at + policy.quantity
        elif isinstance(policy, OrderUpTo):
            ceiling = policy.up_to
        else:
            return True
        opening = scenario.opening_stock + sum(order.units for order in scenario.opening_orders)
        capacity, decay = self.number("owned.capacity"), self.number("owned.decay_rate")
        grows = decay is None or decay < 0
        can_move = any(path.startswith(("policy.", "opening_")) for path in self._unsettled)
        return bool(scenario.own) or grows or can_move or max(ceiling, opening) >= (capacity or 0)

    @cached_property
    def runs_short(self) -> bool:
        policy = self.scenario.policy
        if not isinstance(policy, Planned) or not self._goes_to_plan:
            return True
        starts_late = isinstance(policy, Schedule) and (
            policy.times[0] > 0 or "policy.times.0" in self._unsettled
        )
        age, length = self.number("policy.stockout_at"), self.number("policy.length")
        return (
            starts_late
            or self.has("policy.first_start")
            or (isinstance(policy, Schedule) and bool(policy.stockouts))
            or self.has("opening_backlog")
            or policy.rented_until is not None
            or (policy.stockout_at is not None and not (age and length and age >= length))
            or (policy.stockout_share is not None and self.number("policy.stockout_share") != 1)
        )

    @cached_property
    def has_backlog(self) -> bool:
        return self.has("shortage.waiting_share", "opening_backlog")

    @cached_property
    def loses_sales(self) -> bool:
        """Whether a customer who finds no stock can leave."""
        all_wait = self.number("shortage.waiting_share") == 1
        return (
            self.scenario.shortage.kind == "lost" or not all_wait or self.has("shortage.impatience")
        )

    @cached_property
    def ends_with_stock(self) -> bool:
        policy = self.scenario.policy
        if not isinstance(policy, Schedule) or not self._goes_to_plan:
            return True
        return policy.rented_until is not None or self.has("policy.safety_stock", "opening_stock")

    @cached_property
    def samples_by_dates(self) -> bool:
        """Whether figures depend on the warm-up, or random events on where segments end."""
        scenario = self.scenario
        if scenario.demand.arrivals == "poisson" or (
            scenario.lifetimes == "random" and self.decays
        ):
            return True
        return scenario.is_lasting and not (scenario.horizon.kind == "cycle" and self._goes_to_plan)

    @cached_property
    def _goes_to_plan(self) -> bool:
        """Whether stock follows exactly the path for which each lot was sized."""
        scenario, supply = self.scenario, self.scenario.supply
        is_random = (
            scenario.demand.arrivals != "fluid"
            or (scenario.lifetimes == "random" and self.decays)
            or (isinstance(supply.good_share, Law) and not isinstance(supply.good_share, Fixed))
            or any(not path.startswith(_ONLY_MONEY) for path in self.drawn)
        )
        is_off_time = self.has(
            *("supply.lead_time", "supply.time_to_failure", "policy.order_ahead", "opening_orders"),
            *("owned.shelf_life", "rented.shelf_life"),
        )
        return not (scenario.own or is_random or is_off_time or self._machine_falls_behind)

    @property
    def _machine_falls_behind(self) -> bool:
        """Steady rates are checked against each other when a scenario is made. No others are."""
        scenario = self.scenario
        if scenario.supply.rate is None:
            return False
        supply = scenario.supply
        rates = supply.rate, supply.good_share, scenario.demand.rate, scenario.economics.price
        price_moves = self.has("economics.inflation", "economics.unit_learning") or isinstance(
            scenario.economics.unit_cost, Formula
        )
        return (
            any(isinstance(rate, Formula) for rate in rates)
            or self.has("demand.growth", "demand.slope", "demand.curvature", "demand.pattern")
            or (price_moves and self.has("demand.price_slope", "demand.price_elasticity"))
            or self.has("defects")
        )

    @property
    def _stores_in_use(self) -> tuple[str, ...]:
        return ("owned", "rented") if self.scenario.rented and self.overflows else ("owned",)

    def _decays_in(self, store: str) -> bool:
        stages = range(len(getattr(self.scenario, store).decay_stages))
        scales = (f"{store}.decay_stages.{stage}.rate" for stage in stages)
        rate = self.number(f"{store}.decay_rate")
        return rate is None or rate > 0 or self.has(f"{store}.weibull.scale", *scales)
