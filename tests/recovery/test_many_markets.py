"""The cost follows activity, and yet nothing is missed."""

import time
from decimal import Decimal

import pytest

from asyncsdk import Disconnected, Fill, Gap, Order, OrderStatus, Reconnected
from tests.recovery.support import buffered, cut_off, quote_markets, reads, unheard
from tests.support import books_agree, next_of, only, read_until, until

MARKETS = 30


@pytest.fixture
def quotes(sim):
    # Opening waits for the venue's next whole second, so let that be soon.
    sim.faults.skew_clock(0.9 - time.time() % 1)
    return quote_markets(sim, MARKETS)


async def test_a_break_costs_reads_only_where_something_happened(sim, quotes, follow):
    _, events = await follow(quotes)
    assert reads(sim) <= MARKETS + 4
    assert books_agree(events, sim)
    cut_off(sim)
    await next_of(events, Disconnected)
    booked = [sim.fill(quotes["C7/USDT"][0].id), *(sim.fill(q.id) for q in quotes["C9/USDT"])]
    sim.cancel(quotes["C20/USDT"][1].id)
    sim.faults.clear()
    before = reads(sim, "fills", "open_orders", "orders")
    seen = await read_until(events, Reconnected)
    assert reads(sim, "fills", "open_orders", "orders") - before < MARKETS
    assert {fill.id for fill in only(Fill, seen)} == {fill.id for fill in booked}
    assert books_agree(events, sim)
    assert not only(Gap, seen)


async def test_a_bid_cancelled_unseen_is_found_though_any_market_could_explain_it(
    sim, quotes, follow
):
    _, events = await follow(quotes)
    with unheard(sim):
        sim.cancel(quotes["C25/USDT"][0].id)
    await events.catch_up()
    assert [each.status for each in only(Order, await buffered(events))] == [OrderStatus.CANCELED]
    assert books_agree(events, sim)


async def test_interest_on_every_asset_sets_off_no_search(sim, quotes, follow):
    _, events = await follow(quotes)
    before = reads(sim)
    with unheard(sim):
        for number in range(MARKETS):
            sim.set_balance(f"C{number}", Decimal("999.01"))
    await events.catch_up()
    assert books_agree(events, sim)
    assert reads(sim) - before < MARKETS / 2
    assert not only(Gap, await buffered(events))


@pytest.mark.parametrize("venue", ["bitrue"])
async def test_an_audit_visits_a_few_markets_and_in_time_all_of_them(sim, quotes, follow):
    await follow(quotes, audit=0.05)
    audits = reads(sim, "balances")

    def visited():
        return {each.params["symbol"] for each in sim.requests if each.call == "fills"}

    await until(lambda: len(visited()) == MARKETS)
    assert reads(sim, "fills") <= 8 * (reads(sim, "balances") - audits)


async def test_markets_in_which_nothing_can_rest_are_not_read_on_opening(sim, quotes, follow):
    for bid, ask in quotes.values():
        sim.cancel(bid.id)
        if ask.symbol != "C29/USDT":
            sim.cancel(ask.id)
    _, events = await follow(quotes)
    assert len(events.open_orders) == 1
    assert reads(sim) <= 4


async def test_a_resume_reads_every_market(sim, quotes, follow):
    booked = [sim.fill(bid.id) for bid, _ in quotes.values()]
    _, events = await follow(quotes, since=booked[0].time)
    await until(lambda: events.has_read_history)
    await events.catch_up()
    seen = await buffered(events)
    assert sorted(fill.id for fill in only(Fill, seen)) == sorted(fill.id for fill in booked)
    assert {order.status for order in only(Order, seen)} == {OrderStatus.FILLED}
    assert not only(Gap, seen)


@pytest.mark.parametrize("venue", ["chainup", "ubitex"])
async def test_fills_are_polled_while_the_balances_are_down(sim, quotes, follow):
    _, events = await follow(quotes)
    sim.faults.fail("balances", 403, count=None)
    sim.faults.lose_frames(None)
    booked = sim.fill(quotes["C28/USDT"][0].id)
    seen = await read_until(events, Fill)
    assert (seen[-1].id, only(Disconnected, seen)) == (booked.id, [])
    assert "403" in events.stats().last_error


@pytest.mark.parametrize("venue", ["bitrue"])
async def test_without_a_history_every_one_of_many_ended_orders_is_looked_up(sim, follow):
    orders = [sim.place("BTC/USDT", "BUY", "0.001", "59000") for _ in range(40)]
    _, events = await follow()
    with unheard(sim):
        for order in orders:
            sim.cancel(order.id)
    sim.faults.fail("orders", 404, count=None)
    sim.faults.drop_sockets()
    await until(lambda: books_agree(events, sim))
    seen = await buffered(events)
    assert [order.status for order in only(Order, seen)] == [OrderStatus.CANCELED] * 40
    assert not only(Gap, seen)
