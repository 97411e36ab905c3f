"""What becomes of the backlog and the stock as a cycle ends, and at the horizon."""

from itertools import count
from math import inf

from lotsim.models.reference.clock import Process, Tie
from lotsim.models.reference.payments import Payments
from lotsim.models.reference.rates import Cycle, Rates
from lotsim.models.reference.shop import Shop


def watch_endings(shop: Shop, payments: Payments) -> None:
    scenario = shop.scenario
    if not scenario.is_lasting:
        shop.env.process(_wind_up(shop, payments))
    is_late = scenario.shortage.cycle_settles == "end" and not shop.has_machine
    if is_late and scenario.horizon.kind == "cycle":
        shop.env.process(_hand_over_backlog(shop))


def _hand_over_backlog(shop: Shop) -> Process:
    """Those who wait as a cycle ends still count in it, though the next one serves them."""
    for number in count(1):
        yield from shop.env.until(shop.env.just_before(number * shop.cycle_length, Tie.HAND_OVER))
        shop.left_waiting = shop.backlog


def _closing_order(shop: Shop, payments: Payments, number: int) -> None:
    """Buy for those who wait at the horizon, on the terms of a cycle that starts then."""
    scenario, now, waiting = shop.scenario, shop.ledger.horizon, shop.backlog
    lot = waiting / (law.expectation if (law := scenario.supply.yield_law) else 1)
    lot /= Rates(scenario, Cycle(number, now, inf, lot)).good_share(now)
    rates, terms = Rates(scenario, Cycle(number, now, inf, lot)), scenario.payments
    shop.ledger.book("setup", rates.setup_cost, now)
    payments.purchase(lot * rates.unit_cost, now)
    owed = 1 - terms.customer_share_at_once if terms.customer_delay or terms.customer_credit else 0
    shop.book_revenue(waiting * rates.price(now) * (1 - owed * terms.default_share), now)


def _wind_up(shop: Shop, payments: Payments) -> Process:
    """At the horizon, stock counts as sold for interest, and a closing order may be placed."""
    yield from shop.env.until(shop.ledger.horizon)
    for account in payments.lots:
        account.sell(account.held, shop.env.now, shop.env.now)
    # Under a steady flow, the time step can leave a step's demand waiting where none is planned.
    least = shop.tolerance
    if shop.scenario.demand.arrivals == "fluid":
        least += shop.rates.demand(shop.env.now) * shop.env.time_step
    if shop.scenario.shortage.at_horizon == "serve" and shop.backlog > least:
        _closing_order(shop, payments, shop.cycles + 1)
