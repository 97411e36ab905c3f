"""What a scenario's fields come to in one cycle."""

from math import exp, inf
from typing import NamedTuple

from lotsim.errors import InputError
from lotsim.formulas import Formula
from lotsim.models.reference.clock import Span
from lotsim.scenario import PartPayment, Planned, Scenario, Schedule, Warehouse

_JUST_BEFORE = 1 - 1e-12  # a formula may have no value at the end of its cycle, or later


class Cycle(NamedTuple):
    number: int
    start: float
    end: float  # infinite under a rule on position, where each order starts a cycle
    lot: float


class Rates:
    def __init__(self, scenario: Scenario, cycle: Cycle) -> None:
        self.scenario, self.cycle, self.unit_cost = scenario, cycle, 0.0
        economics, terms, ads = scenario.economics, scenario.payments, scenario.advertising
        self._inflation = exp(economics.inflation * cycle.start)
        self._list_cost = self.at(economics.unit_cost, cycle.start) * self._inflation
        self._list_cost *= exp(-economics.unit_learning * cycle.number)
        self.unit_cost = self._list_cost
        self.setup_cost = self.at(economics.setup_cost, cycle.start)
        self.setup_cost += economics.learnable_setup_cost * exp(
            -economics.setup_learning * cycle.number
        )
        self.credit_period = self.at(getattr(terms, "period", 0), cycle.start)
        if isinstance(terms, PartPayment):
            self.unit_cost /= terms.amount**terms.discount_elasticity
            self.credit_period += terms.period_per_amount * terms.amount
        self.advertising_cost = ads.count * ads.cost if ads else 0.0
        self._reach = ads.count**ads.exponent if ads else 1.0
        self.stock_effect = self._reach * scenario.demand.stock_effect
        policy, length = scenario.policy, cycle.end - cycle.start
        self.stockout_age = policy.stockout_in(length) if isinstance(policy, Planned) else inf
        if isinstance(policy, Schedule) and policy.stockouts and cycle.start >= policy.times[0]:
            self.stockout_age = policy.stockouts[cycle.number - 1] - cycle.start
        if scenario.shortage.at_horizon == "avoid":
            horizon = getattr(scenario.horizon, "value", inf)
            if cycle.end >= horizon * _JUST_BEFORE:
                self.stockout_age = max(self.stockout_age, min(horizon - cycle.start, length))

    def at(self, field: float | Formula | None, time: float, **stocks: float) -> float:
        """A field's number, or the value of its formula at this time."""
        if not isinstance(field, Formula):
            return field or 0.0
        number, start, end, lot = self.cycle
        time = min(time, start + (end - start) * _JUST_BEFORE)
        names = {"t": time, "age": time - start, "wait": end - time, "cycle": number, "lot": lot}
        price = self.price(time) if "price" in field.names else 0.0
        value = field.bind(names | stocks | {"unit_cost": self.unit_cost, "price": price})
        assert not isinstance(value, Formula)
        return value

    def price(self, time: float) -> float:
        economics = self.scenario.economics
        if economics.markup is not None:
            return economics.markup * self._list_cost
        return self.at(economics.price, time) * self._inflation

    def good_share(self, time: float) -> float:
        """A yield that is a rate. One that is drawn counts as 1 here."""
        share = self.scenario.supply.good_share
        return max(self.at(share, time), 0.0) if isinstance(share, Formula) else 1.0

    def demand(self, time: float, owned: float = 0, rented: float = 0) -> float:
        """The rate with so much in each store, but without `stock_effect`."""
        demand, price = self.scenario.demand, self.price(time)
        x = time if demand.clock == "calendar" else time - self.cycle.start
        x = min(x, demand.ramp_until or inf)
        rate = self.at(demand.rate, time, owned_stock=max(owned, 0), rented_stock=rented)
        rate += demand.slope * x + demand.curvature * x * x
        rate = max(rate - demand.price_slope * price, 0.0) * exp(demand.growth * x)
        return float(self._reach * rate * price**-demand.price_elasticity)

    def waiting_share(self, time: float) -> float:
        shortage = self.scenario.shortage
        share = self.at(shortage.waiting_share, time) if shortage.kind == "backlog" else 0.0
        if not shortage.impatience:
            return share
        loss = shortage.impatience * max(self.cycle.end - time, 0)
        return (
            share * exp(-loss) if shortage.impatience_shape == "exponential" else share / (1 + loss)
        )

    def holding_cost(self, store: Warehouse, time: float) -> float:
        return self.at(store.holding_cost, time) + store.holding_growth * (time - self.cycle.start)

    def decay(self, store: Warehouse, span: Span) -> float:
        """The integral of the decay rate over a span."""
        young, old = max(span.start - self.cycle.start, 0), max(span.end - self.cycle.start, 0)
        if law := store.weibull:
            young, old = max(young - law.delay, 0), max(old - law.delay, 0)
            return float(law.scale * (old**law.shape - young**law.shape))
        total = self.at(store.decay_rate, span.middle) * span.length
        if total < 0:
            raise InputError("The reference model does not cover stock that grows (decay_rate).")
        for stage in reversed(store.decay_stages):
            start = max(stage.start or (stage.start_share or 0) * self.stockout_age, young)
            if start < old:
                power = stage.power + 1
                total += stage.rate * (old**power - start**power) / power
                old = start
        return total
