"""Components that move goods: demand, supply, warehouses and shortage."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lotsim.sim.scenario.base import Component, NonNegative, Number, Positive, Share
from lotsim.sim.scenario.distributions import Distribution, Fixed

MAX_DECAY_STAGES = 6


class Demand(Component):
    """Units wanted per unit time.

    With x = min(clock, ramp_until), price p and stock q in the store being sold from, the rate is
    (rate + slope x + curvature x^2 - price_slope p) p^-price_elasticity exp(growth x), or zero if
    that is negative, plus stock_effect q. Advertising multiplies the sum.
    """

    rate: NonNegative
    """The base rate."""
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
    """Growth, slope and curvature stop acting at this time, and demand stays level."""
    clock: Literal["cycle", "calendar"] = "cycle"
    """Whether the trend restarts with each cycle."""
    arrivals: Literal["fluid", "poisson"] = "fluid"
    """A steady flow, or customers who come at random with the same mean demand."""
    order_size: Distribution = Fixed(value=1)
    """Units that one customer takes, when arrivals are Poisson."""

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
    """Whole orders, or a machine if `rate` is given."""

    rate: Positive | None = None
    """Production rate. Leave it out for orders that arrive whole."""
    opening_rate: Positive | None = None
    """A different rate for the first part of each cycle's opening run."""
    opening_share: Share = 0.5
    """The share of that run spent at opening_rate."""
    lead_time: Distribution | None = None
    """Time from an order to its arrival, or to the start of its run."""
    good_share: Distribution | None = None
    """Yield: the usable share of each order or cycle's output. Every unit is paid for."""
    time_to_failure: Distribution | None = None
    """Running time between the machine's breakdowns."""
    repair_time: Distribution | None = None
    """Length of a breakdown."""

    @property
    def is_disturbed(self) -> bool:
        """Whether goods can come later or fewer than planned."""
        return bool(self.lead_time or self.good_share or self.time_to_failure)


class DecayStage(Component):
    """From its start until the next stage, the share rate * age^power decays per unit time."""

    start: NonNegative | None = None
    """Cycle age at which the stage begins."""
    start_share: Share | None = None
    """Or its beginning as a share of the planned time to stock-out."""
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
    """A store. Give at most one of decay_rate, decay_stages and weibull."""

    capacity: Positive | None = None
    """Units it holds; unlimited if left out."""
    holding_cost: NonNegative = 0
    """Cost per unit per unit time."""
    holding_growth: NonNegative = 0
    """Rise in that cost per unit of cycle age."""
    decay_rate: NonNegative = 0
    """Share of stock that decays per unit time."""
    decay_stages: Annotated[tuple[DecayStage, ...], Field(max_length=MAX_DECAY_STAGES)] = ()
    """Decay that changes with cycle age. Nothing decays before the first stage."""
    weibull: WeibullDecay | None = None
    """Weibull decay after a delay."""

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
        return bool(self.holding_growth or self.decay_stages or self.weibull)


class Shortage(Component):
    """What becomes of demand when there is no stock."""

    kind: Literal["lost", "backlog"] = "lost"
    """Customers leave, or wait for the next supply."""
    backlog_cost: NonNegative = 0
    """Cost per waiting unit per unit time."""
    lost_sale_cost: NonNegative = 0
    """Cost per unit lost, beyond the missed revenue."""
    impatience: NonNegative = 0
    """How fast willingness to wait falls with the time to the next cycle. At 0 everyone waits."""
    impatience_shape: Literal["hyperbolic", "exponential"] = "hyperbolic"
    """The share who wait a time w: 1 / (1 + impatience w), or exp(-impatience w)."""
    cycle_revenue_at: Literal["delivery", "demand"] = "delivery"
    """When the cycle horizon books a backlogged sale. Other horizons book it on delivery."""
