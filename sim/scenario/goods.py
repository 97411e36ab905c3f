"""Components that move goods: demand, supply, warehouses and shortage."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from lotsim.formulas import Formula
from lotsim.scenario import rates
from lotsim.scenario.base import Component, NonNegative, Number, Positive, Share
from lotsim.scenario.distributions import CountDistribution, Distribution, Fixed
from lotsim.scenario.rates import PositiveRate, Rate, ShareRate, SignedRate, uses

MAX_DECAY_STAGES = 24
MAX_PATTERN = 366

if TYPE_CHECKING:
    Yield = Distribution | Formula
else:  # `rates.YIELD` lets a formula past.
    Yield = Distribution


class Fitted(Component):
    """The sales from which `lotsim fit` took this demand."""

    first_day: str
    """The first day, as 2024-01-31. The pattern starts on it."""
    last_day: str
    """The last day."""
    units: NonNegative
    """Units sold in those days."""

    @model_validator(mode="after")
    def _real_days(self) -> Self:
        if date.fromisoformat(self.first_day) > date.fromisoformat(self.last_day):
            raise ValueError("first_day must not come after last_day")
        return self


class Demand(Component):
    """Units wanted per unit time.

    With x = min(clock, ramp_until), price p and stock q in the store being sold from, the rate is

        max(0, rate + slope x + curvature x^2 - price_slope p) p^-price_elasticity exp(growth x)
            + stock_effect q

    Advertising and the pattern multiply the sum. For any other form, give `rate` as a formula, such
    as `"100*stock^0.3"`.
    """

    rate: Annotated[Rate | None, rates.DEMAND] = None
    """The base rate. It is required, unless arrivals are periodic."""
    stock_effect: NonNegative = 0
    """Extra demand per unit on display."""
    price_slope: NonNegative = 0
    """Demand given up per unit of price."""
    price_elasticity: NonNegative = 0
    """Demand is divided by price to this power."""
    growth: Number = 0
    """Exponential growth per unit time; negative for decline."""
    slope: Number = 0
    """Linear change per unit time."""
    curvature: Number = 0
    """Quadratic change per unit time squared."""
    ramp_until: Positive | None = None
    """Growth, slope and curvature stop acting at this time, and demand stays level (ramp-type
    demand)."""
    clock: Literal["cycle", "calendar"] = "cycle"
    """Whether the trend follows the age of the cycle, and so restarts with each one, or calendar
    time."""
    arrivals: Literal["fluid", "poisson", "periodic"] = "fluid"
    """A steady flow, customers who come at random, or one draw at the start of each period."""
    order_size: Distribution = Fixed(value=1)
    """Units that one customer takes, when arrivals are Poisson."""
    per_period: CountDistribution | None = None
    """Demand in one period, for periodic arrivals. Give it in place of rate, which is then its mean
    divided by period."""
    period: Positive = 1
    """The length of a period, for per_period and pattern."""
    pattern: Annotated[tuple[NonNegative, ...], Field(max_length=MAX_PATTERN)] = ()
    """Seasonal factors on demand, one for each period, repeated from time zero. 0 is a closed
    day."""
    fitted: Fitted | None = None
    """The sales that were fitted, so that a backtest can recognise them."""

    @model_validator(mode="after")
    def _one_base_rate(self) -> Self:
        if self.per_period is None and self.arrivals == "periodic":
            raise ValueError("per_period is missing: periodic arrivals need it in place of rate")
        if self.per_period is None and self.rate is None:
            raise ValueError("rate is missing: give the units wanted per unit time")
        return self

    @property
    def base_rate(self) -> Rate:
        """`rate`, or the mean of `per_period` per unit time."""
        return self.per_period.expectation / self.period if self.per_period else self.rate or 0.0

    @property
    def has_trend(self) -> bool:
        return bool(self.growth or self.slope or self.curvature)


class Advertising(Component):
    """Advertisements bought at the start of each cycle."""

    count: Positive
    """Advertisements per cycle."""
    exponent: NonNegative
    """Demand is multiplied by count to this power."""
    cost: NonNegative
    """Cost of one advertisement."""


class Supply(Component):
    """How goods arrive: in whole orders (EOQ), or from a machine if `rate` is given (EPQ)."""

    rate: Annotated[PositiveRate | None, rates.OUTPUT] = None
    """Production rate. Leave it out if each order is delivered all at once."""
    opening_rate: Positive | None = None
    """A different rate for the first part of the production run that opens each cycle."""
    opening_share: Share = 0.5
    """The share of that run spent at opening_rate."""
    lead_time: Distribution | None = None
    """Time from an order to its arrival, or to the start of its run."""
    good_share: Annotated[Yield | None, rates.YIELD] = None
    """Yield: the usable share of each order or cycle's output. Every unit is paid for. With a
    machine it may be a rate, such as one that falls with age."""
    time_to_failure: Distribution | None = None
    """Running time between the machine's breakdowns, or time between a supplier's outages."""
    repair_time: Distribution | None = None
    """Length of a breakdown or an outage."""

    @property
    def yield_law(self) -> Distribution | None:
        """`good_share`, unless it is a rate."""
        return None if isinstance(self.good_share, Formula) else self.good_share

    @property
    def is_disturbed(self) -> bool:
        """Whether goods can come later or fewer than planned."""
        return bool(self.lead_time or self.good_share or self.time_to_failure)


class Defects(Component):
    """Screening or rework of the defective units that `Supply.good_share` leaves out.

    Give either `screening_rate` or `rework_rate`. The units are held until that is done.
    """

    screening_rate: Positive | None = None
    """Units of a delivered order screened per unit time. The bad ones are sold when that ends."""
    price: NonNegative = 0
    """What a screened bad unit fetches."""
    rework_rate: Positive | None = None
    """Bad units made good per unit time, once the machine's run has ended."""
    rework_cost: NonNegative = 0
    """Cost of reworking a unit."""

    @model_validator(mode="after")
    def _screening_or_rework(self) -> Self:
        if (self.screening_rate is None) == (self.rework_rate is None):
            raise ValueError("give either screening_rate or rework_rate")
        if self.rework_cost if self.screening_rate else self.price:
            raise ValueError("price goes with screening_rate, and rework_cost with rework_rate")
        return self


class OpeningOrder(Component):
    """An order already on its way, and already paid for."""

    units: Positive
    """Good units that it brings."""
    due: NonNegative
    """When it arrives."""


class DecayStage(Component):
    """One stage of decay. Until the next stage, rate * age^power of stock decays per unit time."""

    start: NonNegative | None = None
    """Cycle age at which the stage begins."""
    start_share: Share | None = None
    """Instead of start: its beginning as a share of the planned time to stock-out."""
    rate: NonNegative
    """The decay rate, or its scale if power is not 0."""
    power: Annotated[Number, Field(gt=-1, le=20)] = 0
    """The power of age."""

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if (self.start is None) == (self.start_share is None):
            raise ValueError("give either start or start_share")
        return self


class WeibullDecay(Component):
    """No decay until `delay`, then the rate scale * shape * (age - delay)^(shape - 1)."""

    scale: NonNegative
    """The scale, alpha in most papers."""
    shape: Annotated[Number, Field(gt=0, le=20)]
    """The shape, beta in most papers. Above 1, decay speeds up."""
    delay: NonNegative = 0
    """Cycle age at which decay begins."""


class Warehouse(Component):
    """A store, with its holding cost and its decay (deterioration).

    Give at most one of `decay_rate`, `decay_stages` and `weibull`. "Age" is the time since the
    cycle began.
    """

    capacity: Positive | None = None
    """Units it holds; unlimited if left out."""
    holding_cost: Annotated[Rate, rates.HOLDING] = 0
    """Cost per unit per unit time."""
    holding_growth: NonNegative = 0
    """Rise in that cost per unit of cycle age."""
    decay_rate: Annotated[SignedRate, rates.DECAY] = 0
    """Share of stock that decays per unit time. Below zero, stock grows."""
    decay_stages: Annotated[tuple[DecayStage, ...], Field(max_length=MAX_DECAY_STAGES)] = ()
    """Decay that changes with cycle age. Nothing decays before the first stage."""
    weibull: WeibullDecay | None = None
    """Weibull decay after a delay."""
    shelf_life: Positive | None = None
    """Units expire this long after they arrive, and count as spoiled."""
    issue: Literal["fifo", "lifo"] = "fifo"
    """Whether the oldest or the youngest units are sold first."""

    @model_validator(mode="after")
    def _one_law_of_decay(self) -> Self:
        if sum(map(bool, (self.decay_rate, self.decay_stages, self.weibull))) > 1:
            raise ValueError("give only one of decay_rate, decay_stages and weibull")
        if len({stage.start is None for stage in self.decay_stages}) > 1:
            raise ValueError("decay_stages must all use start, or all use start_share")
        starts = [stage.start or stage.start_share or 0 for stage in self.decay_stages]
        if starts != sorted(starts):
            raise ValueError(f"decay_stages must be in order of their starts, not {starts}")
        return self

    @property
    def decays(self) -> bool:
        return bool(self.decay_rate or self.decay_stages or self.weibull)

    @property
    def depends_on_age(self) -> bool:
        by_formula = uses(self.holding_cost, "age") or uses(self.decay_rate, "age")
        return bool(self.holding_growth or self.decay_stages or self.weibull or by_formula)


class Shortage(Component):
    """What becomes of demand when there is no stock: lost sales, or a full or partial backlog."""

    kind: Literal["lost", "backlog"] = "lost"
    """Customers leave, or wait for the next supply."""
    backlog_cost: Annotated[Rate, rates.SHORTAGE] = 0
    """Cost per waiting unit per unit time."""
    lost_sale_cost: Annotated[Rate, rates.SHORTAGE] = 0
    """Cost per unit lost, beyond the missed revenue."""
    waiting_share: Annotated[ShareRate, rates.SHORTAGE] = 1
    """The share of unserved customers who join the backlog."""
    impatience: NonNegative = 0
    """Instead of waiting_share: how fast that share falls as the wait for the next cycle grows."""
    impatience_shape: Literal["hyperbolic", "exponential"] = "hyperbolic"
    """The share who wait a time w: 1 / (1 + impatience w), or exp(-impatience w)."""
    cycle_revenue_at: Literal["delivery", "demand"] = "delivery"
    """When the cycle horizon books a backlogged sale. Other horizons book it on delivery."""
    cycle_settles: Literal["start", "end"] = "start"
    """Whether the cycle horizon buys and sells the backlog as the cycle starts, or as it ends."""
    at_horizon: Literal["drop", "serve", "avoid"] = "drop"
    """Customers who wait at the horizon get nothing, or a closing order with its setup. Or the last
    cycle before a fixed horizon is planned without shortage."""
