"""The processes that move goods: production, demand, deterioration and the warehouses."""

from math import expm1
from typing import NamedTuple

from lotsim.models.reference.accounts import Account
from lotsim.models.reference.clock import PoissonProcess, Process, Span, Tie
from lotsim.models.reference.payments import Payments
from lotsim.models.reference.rates import Rates
from lotsim.models.reference.shop import Batch, Shop, Store

_SAME_DATE = 50  # instants; each event that is set just before its time shifts those that follow


class Order(NamedTuple):
    rates: Rates  # of the cycle that it is for
    units: float
    placed: float  # for the first cycle, this may lie before time zero
    run_time: float = 0.0
    closing_time: float = 0.0


def supplier(shop: Shop, payments: Payments) -> Process:
    """Sends each order whole. Each has its own lead time, so one may overtake another."""
    env, supply = shop.env, shop.scenario.supply
    lead_times = shop.draws("lead times", supply.lead_time, 0)
    good_shares = shop.draws("yield", supply.yield_law, 1)
    while True:
        order = yield shop.orders.get()
        arrival = max(order.placed + next(lead_times), env.now)
        late = 0.0
        if shop.left_waiting and order.placed >= order.rates.cycle.start:
            mean_yield = supply.yield_law.expectation if supply.yield_law else 1
            wanted = shop.left_waiting / mean_yield - (shop.on_order - order.units)
            late = min(max(wanted, 0), order.units)
            payments.purchase(late * order.rates.unit_cost, env.now, env.now - shop.cycle_length)
        payments.purchase((order.units - late) * order.rates.unit_cost, env.now)
        account = payments.enter_bill(order.rates, order.units, arrival)
        env.process(delivery(shop, payments, account, order.units, next(good_shares), arrival))


def delivery(
    shop: Shop, payments: Payments, account: Account, units: float, good_share: float, time: float
) -> Process:
    yield from shop.env.until(shop.env.just_before(time, Tie.DELIVERY))
    shop.on_order -= units
    receive(shop, payments, account, units * good_share)


def receive(shop: Shop, payments: Payments, account: Account, units: float) -> None:
    """Waiting customers are served first. The rest fills the owned store, and then the rented."""
    account.hold(units, shop.env.now)
    payments.add_lot(account)
    served = min(units, shop.backlog)
    shop.backlog -= served
    if earlier := min(served, shop.left_waiting):
        shop.left_waiting -= earlier
        payments.sell(earlier, shop.env.now, False, shop.cycle_length)
    payments.sell(served - earlier, shop.env.now, from_stock=False)
    owned = min(units - served, shop.room - shop.owned.units)
    for store, share in ((shop.owned, owned), (shop.rented, units - served - owned)):
        store.units += share
        if share and store.terms.shelf_life:
            store.batches.append(Batch(share, date := shop.env.now + store.terms.shelf_life))
            shop.env.process(expiry(shop, payments, date))


class Machine:
    def __init__(self, shop: Shop, payments: Payments) -> None:
        self._shop, self._payments = shop, payments
        self._rate = self._made = self._drawn_share = 0.0

    def follow_plans(self) -> Process:
        """An opening run, at two rates if so stated, and a closing run that is never moved."""
        shop, env, supply = self._shop, self._shop.env, self._shop.scenario.supply
        lead_times = shop.draws("lead times", supply.lead_time, 0)
        rate = shop.rates.at(supply.rate, 0)
        first_rate = rate if supply.opening_rate is None else supply.opening_rate
        for self._drawn_share in shop.draws("yield", supply.yield_law, 1):
            order = yield shop.orders.get()
            self._payments.add_lot(self._payments.enter_bill(order.rates, order.units, env.now))
            start, end = max(order.placed + next(lead_times), env.now), shop.rates.cycle.end
            closing, self._made = end - order.closing_time, 0.0
            switch = start + supply.opening_share * order.run_time
            opening = ((0, start), (first_rate, switch), (rate, start + order.run_time), (0, end))
            runs = [*((speed, min(stop, closing)) for speed, stop in opening), (rate, end)]
            for self._rate, stop in runs:
                if stop > env.now:
                    self._set_output(env.now)
                    yield from env.until(stop)
            self._payments.pay_difference((self._made - order.units) * order.rates.unit_cost)

    def _set_output(self, time: float) -> None:
        shop = self._shop
        shop.output = self._rate and self._rate * self._drawn_share * shop.rates.good_share(time)

    def produce(self) -> Process:
        """The rented store takes all output from when the owned one fills until it is empty."""
        shop = self._shop
        while True:
            span = yield shop.env.tick
            if made := self._rate * span.length:
                self._made += made
                self._payments.purchase(made * shop.rates.unit_cost, span.middle)
                self._set_output(span.middle)
                good = shop.output * span.length
                self._payments.lots[-1].hold(good, span.middle)
                is_renting = shop.rented.units > shop.tolerance
                if shop.scenario.dispatch == "owned_first":  # Each run first tops up the owned.
                    is_renting &= shop.run_has_filled_owned
                room = 0 if is_renting else shop.room - shop.owned.units
                shop.run_has_filled_owned = is_renting or good > room
                shop.owned.units += min(good, room)
                shop.rented.units += good - min(good, room)
            elif span.length:
                shop.run_has_filled_owned = False


def _serve(shop: Shop, payments: Payments, wanted: float, time: float) -> float:
    """Returns how many units there were."""
    first, second = shop.in_order_of_sale
    sold = first.take(wanted)
    sold += second.take(wanted - sold)
    payments.sell(sold, time, from_stock=shop.backlog <= shop.tolerance)
    return sold


def _run_short(shop: Shop, waiting: float, lost: float, time: float) -> None:
    shop.backlog += waiting
    cost = shop.rates.at(shop.scenario.shortage.lost_sale_cost, time)
    shop.ledger.book("lost_sales", lost * cost, time)
    if shop.books_backlog_on_demand:
        shop.book_revenue(waiting * shop.rates.price(time), time)


def steady_demand(shop: Shop, payments: Payments) -> Process:
    while True:
        span = yield shop.env.tick
        base = shop.base_demand(span) * span.length
        pull = shop.rates.stock_effect * span.length
        # What is taken in this span is on display for about half of it.
        wanted = base + pull * max(shop.on_display(span) - base / 2, 0) / (1 + pull / 2)
        if shop.backlog > shop.tolerance:
            # Output serves new customers first, so only demand above it can be lost.
            _run_short(shop, min(wanted, shop.stock), 0.0, span.middle)
            short = wanted - shop.stock
        else:
            short = wanted - _serve(shop, payments, wanted, span.middle)
        if short > 0:
            waiting = short * shop.rates.waiting_share(span.middle)
            _run_short(shop, waiting, short - waiting, span.middle)


def customers(shop: Shop, payments: Payments) -> Process:
    """Each takes what stock there is. The rest of the order waits or is lost as a whole."""
    env, sizes, patience = shop.env, shop.scenario.demand.order_size, shop.random("patience")
    arrivals = PoissonProcess(
        env, shop.random("arrivals"), lambda x: shop.demand_rate(x) * x.length / sizes.expectation
    )
    for wanted in shop.draws("order sizes", sizes, 1):
        yield from arrivals.next_event()
        short = wanted - _serve(shop, payments, wanted, env.now)
        if short > shop.tolerance:
            leaves = 1 - shop.rates.waiting_share(env.now)
            if shop.scenario.shortage.kind == "backlog" and shop.output:
                # Output serves new customers first, so only demand above it can be lost.
                leaves *= 1 - shop.output / max(shop.rates.demand(env.now), shop.output)
            lost = short if patience.random() < leaves else 0.0
            _run_short(shop, short - lost, lost, env.now)


def waiting_customers(shop: Shop, payments: Payments) -> Process:
    """They get the output that new customers have left, and cost money while they wait."""
    while True:
        span = yield shop.env.tick
        if shop.backlog and shop.stock:
            shop.backlog -= _serve(shop, payments, shop.backlog, span.middle)
        if waiting := (shop.backlog_before_tick + shop.backlog) / 2:
            cost = shop.rates.at(shop.scenario.shortage.backlog_cost, span.middle)
            shop.ledger.accrue("shortage", cost * waiting, span)


def steady_decay(shop: Shop, payments: Payments, store: Store) -> Process:
    while True:
        span = yield shop.env.tick
        if store.units:
            share = -expm1(-shop.rates.decay(store.terms, span))
            units = min(share * store.mean_over(span), store.units)
            for batch in store.batches:
                batch.units *= 1 - units / store.units
            store.units -= units
            payments.write_off(units, span.middle)


def random_decay(shop: Shop, payments: Payments, store: Store) -> Process:
    """Units spoil one at a time. A last fraction of a unit lives as long as a whole one."""

    def expected(span: Span) -> float:
        units = store.mean_over(span)
        return (
            shop.rates.decay(store.terms, span) * max(units, 1) if units > shop.tolerance else 0.0
        )

    random = shop.random(f"decay {shop.stores.index(store)}")
    deaths = PoissonProcess(shop.env, random, expected)
    while True:
        yield from deaths.next_event()
        batches = [each for each in store.batches if each.units]
        if batches:
            (first,) = random.choices(range(len(batches)), [each.units for each in batches])
            batches = batches[first:] + batches[:first]
        payments.write_off(store.take(1, batches), shop.env.now)


def expiry(shop: Shop, payments: Payments, date: float) -> Process:
    """All batches of one date go together, before a rule can order between them."""
    env = shop.env
    yield from env.until(env.just_before(date, Tie.EXPIRY))
    for store in shop.stores:
        for batch in [x for x in store.batches if x.expires <= date + _SAME_DATE * env.instant]:
            payments.write_off(store.take(batch.units, [batch]), env.now)
            store.batches.remove(batch)


def warehouse(shop: Shop, store: Store) -> Process:
    while True:
        span = yield shop.env.tick
        if held := store.mean_over(span):
            cost = shop.rates.holding_cost(store.terms, span.middle)
            shop.ledger.accrue("holding", cost * held, span)


def keep_time(shop: Shop, payments: Payments) -> Process:
    """Ticks after a step, or sooner as a store or a lot is about to end, or an order is due."""
    env, scenario = shop.env, shop.scenario
    while True:
        ahead, fall = env.next_step, -shop.output * env.time_step
        if scenario.demand.arrivals == "fluid":
            fall += shop.demand_rate(ahead) * env.time_step
        if scenario.lifetimes == "fluid":
            fall += sum(shop.rates.decay(each.terms, ahead) * each.units for each in shop.stores)
        gaps = [shop.room - shop.owned.units, shop.backlog]
        if fall > 0:
            gaps = [shop.in_order_of_sale[0].units, shop.stock, shop.position - shop.reorder_level]
            gaps += [payments.lots[0].held] if payments.lots else []
        gap = min((each for each in gaps if shop.tolerance < each < abs(fall)), default=None)
        yield from env.alarm(env.time_step * (max(gap / abs(fall), 1 / 64) if gap else 1))
