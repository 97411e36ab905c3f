"""Every rate as one formula. Fields such as `slope` or `weibull` are expanded here, and only here.

The resulting formulas name only what the kernel holds: the clocks, the levels (`shelf` is the stock
in the active store), and the members of `Symbol`, such as the cycle's `start`.
"""

from functools import cached_property, lru_cache

from lotsim.formulas import Formula, Node, parse
from lotsim.kernel.rates.uncertainty import FieldReader

RateValue = float | Formula

_FAR_STOCK = 2.0**30  # large, so that a slope read off it keeps its digits; dividing by it is exact
_read = lru_cache(maxsize=None)(parse)


def substitute(text: str, **values: RateValue) -> RateValue:
    return _bound(text, tuple(values.items()))


@lru_cache(maxsize=512)
def _bound(text: str, values: tuple[tuple[str, RateValue], ...]) -> RateValue:
    """Cached, since a search packs the same system for each policy that it tries."""
    return _read(text).bind(dict(values))


def _with(value: RateValue, **values: RateValue | str) -> RateValue:
    if not isinstance(value, Formula):
        return value
    return value.bind({k: _read(x) if isinstance(x, str) else x for k, x in values.items()})


class Rates:
    """`adjustable` leaves room for a user's process to scale the price."""

    def __init__(self, reader: FieldReader, adjustable: bool = False) -> None:
        self.reader, self._scenario, self._adjustable = reader, reader.scenario, adjustable

    def _of(self, table: str, *names: str) -> dict[str, RateValue]:
        return {name: self.reader(f"{table}.{name}") for name in names}

    def at_order(self, path: str) -> RateValue:
        """A field that is fixed as a cycle starts."""
        return _with(self.reader(path), t="start", age=0.0)

    def running(self, path: str, stock: str) -> RateValue:
        """A field that may use prices and costs, with `stock` standing for the level named."""
        value = _with(self.reader(path), stock=stock, owned_stock="owned", rented_stock="rented")
        if isinstance(value, Formula) and "unit_cost" in value.names:
            value = _with(value, unit_cost=self.unit_cost)
        if isinstance(value, Formula) and "price" in value.names:
            value = _with(value, price=self.price)
        return value

    @cached_property
    def _list_cost(self) -> RateValue:
        return substitute(
            "cost*exp(inflation*start - unit_learning*cycle)",
            cost=self.at_order("economics.unit_cost"),
            **self._of("economics", "inflation", "unit_learning"),
        )

    @cached_property
    def unit_cost(self) -> RateValue:
        discount = self._of("payments", "amount", "discount_elasticity")
        return substitute("cost/amount^discount_elasticity", cost=self._list_cost, **discount)

    @cached_property
    def price(self) -> RateValue:
        price = substitute(
            "markup*cost + price*exp(inflation*start)",
            cost=self._list_cost,
            price=self.running("economics.price", "shelf"),
            **self._of("economics", "markup", "inflation"),
        )
        return substitute("price*price_factor", price=price) if self._adjustable else price

    @property
    def setup_cost(self) -> RateValue:
        return substitute(
            "cost + learnable_setup_cost*exp(-setup_learning*cycle)",
            cost=self.at_order("economics.setup_cost"),
            **self._of("economics", "learnable_setup_cost", "setup_learning"),
        )

    @property
    def advertising_cost(self) -> RateValue:
        return substitute("count*cost", **self._of("advertising", "count", "cost"))

    @property
    def credit_period(self) -> RateValue:
        terms = self._of("payments", "period_per_amount", "amount")
        period = self.at_order("payments.period")
        return substitute("period + period_per_amount*amount", period=period, **terms)

    @cached_property
    def demand_and_stock_effect(self) -> tuple[RateValue, RateValue]:
        """Demand is the first plus the second times the stock on display, before the pattern."""
        demand, reader = self._scenario.demand, self.reader
        rate = demand.base_rate if demand.per_period else self.running("demand.rate", "shelf")
        if demand.per_period and (drawn := reader("demand.per_period.mean")):
            rate = substitute("mean/period", mean=drawn, period=demand.period)
        rate, slope_in_stock = _linear_in_stock(rate, demand.has_trend or demand.price_slope > 0)
        clock: RateValue = _read("t" if demand.clock == "calendar" else "age")
        if demand.ramp_until:
            clock = substitute("min(x, until)", x=clock, until=reader("demand.ramp_until"))
        shape = self._of("demand", "slope", "curvature", "price_slope", "price_elasticity")
        shape |= {"x": clock, "price": self.price, "growth": reader("demand.growth")}
        base = substitute("rate + slope*x + curvature*x^2 - price_slope*price", rate=rate, **shape)
        if not isinstance(base, Formula) or not _is_never_negative(base.tree):
            base = substitute("max(base, 0)", base=base)
        scale = substitute("price^-price_elasticity*exp(growth*x)", **shape)
        boost = substitute("count^exponent", **self._of("advertising", "count", "exponent"))
        if isinstance(scale, Formula) and slope_in_stock:
            base, slope_in_stock = substitute("a + b*shelf", a=base, b=slope_in_stock), 0.0
        stock_effect = substitute(
            "a + b*c", a=reader("demand.stock_effect"), b=slope_in_stock, c=scale
        )
        return substitute("a*b*c", a=boost, b=base, c=scale), substitute(
            "a*b", a=boost, b=stock_effect
        )

    @property
    def output(self) -> RateValue:
        output = self.running("supply.rate", "shelf") if self._scenario.supply.rate else 0.0
        if not isinstance(output, Formula):
            return output
        base, stock_effect = self.demand_and_stock_effect
        output = _with(
            output, demand=substitute("demand_factor*(a + b*shelf)", a=base, b=stock_effect)
        )
        return substitute("max(output, 0)", output=output)

    @property
    def good_share(self) -> RateValue:
        """Below zero it counts as zero, since a plan tries runs far longer than it chooses."""
        if not isinstance(self._scenario.supply.good_share, Formula):
            return 1.0
        return substitute("max(share, 0)", share=self.reader("supply.good_share"))

    def decay(self, name: str) -> RateValue:
        store = getattr(self._scenario, name)
        if store.weibull:
            law = self._of(f"{name}.weibull", "scale", "shape", "delay")
            return substitute("scale*shape*(age - delay)^(shape - 1) if age > delay else 0", **law)
        decay = self.running(f"{name}.decay_rate", name)
        for index in range(len(store.decay_stages)):
            stage = self._of(
                f"{name}.decay_stages.{index}", "rate", "power", "start", "start_share"
            )
            text = "rate*age^power if age >= start + start_share*stockout else before"
            decay = substitute(text, before=decay, **stage)
        return decay

    def holding_cost(self, name: str) -> RateValue:
        cost, growth = self.running(f"{name}.holding_cost", name), f"{name}.holding_growth"
        return substitute("cost + growth*age", cost=cost, growth=self.reader(growth))

    @property
    def waiting_share(self) -> RateValue:
        shortage, impatience = self._scenario.shortage, self.reader("shortage.impatience")
        if shortage.kind != "backlog":
            return 0.0
        is_exponential = shortage.impatience_shape == "exponential"
        text = "share*exp(-impatience*wait)" if is_exponential else "share/(1 + impatience*wait)"
        return substitute(text, share=self.reader("shortage.waiting_share"), impatience=impatience)


def _linear_in_stock(rate: RateValue, has_other_terms: bool) -> tuple[RateValue, float]:
    """Split `a + b*stock` into a and b, since stock then moves in closed form."""
    if has_other_terms or not isinstance(rate, Formula) or rate.names != {"shelf"}:
        return rate, 0.0
    if not _is_linear(rate.tree):
        return rate, 0.0
    empty, one = (float(rate.evaluate({"shelf": stock})) for stock in (0.0, _FAR_STOCK))
    return (empty, (one - empty) / _FAR_STOCK) if 0 <= empty <= one else (rate, 0.0)


def _is_linear(node: Node) -> bool:
    if node.op in ("*", "/"):
        first, second = node.args
        is_scaled = second.op == "number" or (node.op == "*" and first.op == "number")
        return is_scaled and _is_linear(first) and _is_linear(second)
    return node.op in ("number", "name", "+", "-", "neg") and all(map(_is_linear, node.args))


def _is_never_negative(node: Node) -> bool:
    """Such demand needs no max(..., 0) around it. Every name in a rate is at least zero."""
    if node.op in ("+", "*", "/"):
        return all(map(_is_never_negative, node.args))
    if node.op == "^":
        return _is_never_negative(node.args[0])
    return node.op in ("name", "exp", "sqrt", "abs") or (node.op == "number" and node.value >= 0)
