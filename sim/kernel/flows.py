"""What flows in a stretch between events. Nothing here changes the world."""

from typing import NamedTuple

from lotsim.sim.kernel.codes import OWNED, RENTED
from lotsim.sim.kernel.jit import compiled, inlined
from lotsim.sim.kernel.market import Curve, demand_at, demand_curve, losing_rate
from lotsim.sim.kernel.motion import (
    NO_DECAY,
    NO_DEMAND,
    Motion,
    decay_from,
    decay_rate,
    is_rough,
    level_at,
    store_of,
)
from lotsim.sim.kernel.numerics import NODES, WEIGHTS, grow, rule_for
from lotsim.sim.kernel.state import World


class Amount(NamedTuple):
    """An integral over a stretch: as it is, and discounted to time zero."""

    plain: float
    value: float


class Flow(NamedTuple):
    """A stretch's integrals, in units or units times time."""

    time: Amount
    owned: float  # the levels at the end
    rented: float
    sold: Amount
    sold_so_far: Amount  # the running total of sales, integrated again
    sales_value_so_far: float  # the same, each sale discounted from its own time
    held: Amount
    holding_cost: Amount
    spoiled: Amount
    staying: Amount  # demand in a shortage that is not lost
    lost: Amount
    waiting: Amount
    rate_times_age: Amount
    final_rate: float


NOTHING = Amount(0.0, 0.0)


@inlined
def plus(amount: Amount, units: float, discount: float) -> Amount:
    return Amount(amount.plain + units, amount.value + units * discount)


@inlined
def times(amount: Amount, factor: float) -> Amount:
    return Amount(amount.plain * factor, amount.value * factor)


@inlined
def motion_of(w: World, store: int, curve: Curve) -> Motion:
    """What moves this store continuously. Customers and unit lifetimes move it in jumps."""
    s = w.actual
    is_active = w.stocked and store == w.active
    is_still = w.unit_lifetimes or not (is_active or w.stock[store])
    decay = NO_DECAY if is_still else decay_from(s, store_of(s, store), w.now)
    if is_active and not w.poisson:
        return Motion(w.inflow, curve, s.display_pull, decay)
    return Motion(w.inflow if is_active else 0.0, NO_DEMAND, 0.0, decay)


@compiled
def integrate(w: World, span: float) -> Flow:
    """The next `span` of time, which lies within one panel, by Gauss-Legendre.

    A running total needs no nested integral: each unit counts for the time that remains.
    """
    s, rate, age = w.actual, w.actual.discount_rate, w.now - w.actual.cycle_start
    curve = demand_curve(s, w.now, span)
    end_discount, weight = grow(-rate, span)
    end_discount *= w.discount
    time = Amount(span, w.discount * weight)
    sold = sold_so_far = held = holding_cost = spoiled = staying = lost = rate_times_age = NOTHING
    waiting, sales_value_so_far = times(time, w.backlog), 0.0
    active, resting = w.active, 1 - w.active
    moving, aging = motion_of(w, active, curve), motion_of(w, resting, curve)
    shelf, reserve = store_of(s, active), store_of(s, resting)

    first, last = rule_for(span, w.widest_panel)
    for node in range(first, last):
        x, dx = span * NODES[node], span * WEIGHTS[node]
        growth, remaining_value = grow(rate, span - x)
        discount, remaining_value = end_discount * growth, end_discount * remaining_value
        demand = demand_at(curve, x)
        if w.stocked:
            level = level_at(moving, w.stock[active], x)
            demand += s.display_pull * level
            sales = 0.0 if w.poisson else demand * dx
            cost = level * (shelf.holding_cost + shelf.holding_growth * (age + x))
            decaying = level * decay_rate(moving.decay, x)
            if w.stock[resting]:
                other = level_at(aging, w.stock[resting], x)
                level += other
                cost += other * (reserve.holding_cost + reserve.holding_growth * (age + x))
                decaying += other * decay_rate(aging.decay, x)
            held = plus(held, level * dx, discount)
            holding_cost = plus(holding_cost, cost * dx, discount)
            spoiled = plus(spoiled, decaying * dx, discount)
            rate_times_age = plus(rate_times_age, demand * (age + x) * dx, discount)
        else:
            demand = 0.0 if w.poisson else demand
            losing = losing_rate(s, w.now + x, demand, w.inflow)
            sales = w.inflow * dx
            lost = plus(lost, losing * dx, discount)
            staying = plus(staying, (demand - losing) * dx, discount)
            if s.backlogs:
                joining = (demand - losing) * dx - sales
                waiting = Amount(
                    waiting.plain + joining * (span - x), waiting.value + joining * remaining_value
                )
        sold = plus(sold, sales, discount)
        sold_so_far = Amount(
            sold_so_far.plain + sales * (span - x), sold_so_far.value + sales * remaining_value
        )
        sales_value_so_far += sales * discount * (span - x)

    level = level_at(moving, w.stock[active], span) if w.stocked else 0.0
    other = level_at(aging, w.stock[resting], span) if w.stock[resting] else 0.0
    if w.stocked and (_starts_rough(moving) or _starts_rough(aging)):
        # The decay rate may be infinite at age zero, so take what decayed from the balance.
        gone = w.stock[OWNED] + w.stock[RENTED] + w.inflow * span - sold.plain - level - other
        spoiled = plus(NOTHING, gone, (w.discount + end_discount) / 2)
    owned, rented = (level, other) if active == OWNED else (other, level)
    final_rate = demand_at(curve, span) + s.display_pull * level
    return Flow(
        time, owned, rented, sold, sold_so_far, sales_value_so_far, held, holding_cost, spoiled,
        staying, lost, waiting, rate_times_age, final_rate,
    )  # fmt: skip


@inlined
def _starts_rough(m: Motion) -> bool:
    return m.decay.age == 0 and is_rough(m.decay)
