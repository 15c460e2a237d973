"""The futures user stream, and its check of positions."""

import time
from decimal import Decimal

import pytest

from asyncsdk import Balance, Disconnected, Fill, FuturesOrder, Gap, Position, Reconnected
from asyncsdk.sim import VENUES
from tests.futures.support import BTC
from tests.recovery.support import brisk, buffered, cut_off, outlast_patience, unheard
from tests.support import calls, next_of, only, read_until, until

ETH = "ETH/USDT:USDT"
SIZE = Decimal("0.01")
PATIENCE = 0.08


@pytest.fixture(params=VENUES)
def venue(request):
    return request.param


@pytest.fixture
def follow(venue, start, stack):
    """A simulator and its stream. With `held`, the account is long before the stream opens."""

    async def follow(*, held=False, **intervals):
        sim, client = await start(venue, timing=brisk(**intervals))
        if held:
            trade(sim, "BUY")
        return sim, await stack.enter_async_context(client.user_stream([BTC]))

    return follow


def trade(sim, side, symbol=BTC, quantity=SIZE, **terms):
    sim.place(symbol, side, quantity, **terms)
    return sim.futures_account().fills[-1]


def sizes(positions):
    return {key: each.quantity for key, each in positions.items()}


async def test_a_fill_comes_once_and_before_its_order_and_its_position(follow):
    sim, events = await follow()
    order = sim.place(BTC, "BUY", SIZE, "59000")
    await next_of(events, FuturesOrder)
    booked = sim.fill(order.id)
    seen = await read_until(events, Position)
    await events.catch_up()
    seen = [each for each in seen + await buffered(events) if not isinstance(each, Balance)]
    assert (type(seen[0]), seen[0].id, seen[0].quantity) == (Fill, booked.id, SIZE)
    assert sorted(type(each).__name__ for each in seen[1:]) == ["FuturesOrder", "Position"]
    assert sizes(events.positions) == {(BTC, "LONG"): SIZE}


async def test_a_position_held_at_opening_is_no_event_and_closes_once(follow):
    sim, events = await follow(held=True, patience=PATIENCE)
    assert sizes(events.positions) == {(BTC, "LONG"): SIZE}
    sim.set_mark(BTC, "61000")
    await events.catch_up()
    assert not only(Position | Fill, await buffered(events))
    trade(sim, "SELL", reduce_only=True)
    seen = await outlast_patience(events, PATIENCE)
    assert [each.quantity for each in only(Position, seen)] == [0]
    assert (len(only(Fill, seen)), only(Gap, seen), dict(events.positions)) == (1, [], {})


async def test_a_long_and_a_short_made_unheard_in_another_contract_are_both_found(follow):
    sim, events = await follow()
    with unheard(sim):
        booked = [trade(sim, side, ETH, 1).id for side in ("BUY", "SELL")]
    await events.catch_up()
    assert [fill.id for fill in only(Fill, await buffered(events))] == booked
    assert sizes(events.positions) == {(ETH, "LONG"): 1, (ETH, "SHORT"): 1}
    assert ETH in events.symbols


async def test_funding_during_a_break_moves_only_the_balance(venue, follow):
    sim, events = await follow(held=True, patience=PATIENCE)
    cut_off(sim)
    await next_of(events, Disconnected)
    sim.pay_funding(BTC, "0.01")
    sim.faults.clear()
    seen = await read_until(events, Reconnected) + await outlast_patience(events, PATIENCE)
    assert not only(Gap | Position | Fill, seen)
    assert bool(only(Balance, seen)) == (venue != "echobit")


async def test_a_forced_close_is_its_fill_its_order_and_its_position(venue, follow):
    sim, events = await follow(held=True)
    sim.liquidate(BTC)
    seen = await read_until(events, Position)
    await events.catch_up()
    assert ([fill.quantity for fill in only(Fill, seen)], seen[-1].quantity) == ([SIZE], 0)
    seen += await buffered(events)
    assert only(FuturesOrder, seen)[-1].forced is (None if venue == "chainup" else True)
    assert not only(Gap, seen)


@pytest.mark.parametrize("held", [True, False])
async def test_a_forced_close_that_is_not_listed_is_its_position_and_a_gap(follow, held):
    sim, events = await follow(held=held, patience=PATIENCE)
    if not held:
        trade(sim, "BUY")
        await next_of(events, Position)
    sim.liquidate(BTC, listed=False)
    seen = await read_until(events, Position)
    assert (seen[-1].quantity, only(Fill, seen)) == (0, [])
    assert (await next_of(events, Gap)).symbols == (BTC,)


async def test_one_reply_that_lacks_a_position_does_not_close_it(follow, monkeypatch):
    async def flat_once():
        monkeypatch.undo()
        holdings = await adapter.holdings()
        holdings.positions.clear()
        return holdings

    _, events = await follow(held=True, patience=PATIENCE)
    adapter = events._adapter
    monkeypatch.setattr(adapter, "holdings", flat_once)
    assert not only(Position | Gap, await outlast_patience(events, PATIENCE))


@pytest.mark.parametrize("venue", ["bitrue", "chainup", "echobit"])
async def test_a_cued_fill_waits_for_no_reading(follow):
    sim, events = await follow(poll=600)
    route = "positions" if sim.venue == "echobit" else "balances"
    before = len(calls(sim, route))
    sim.faults.fail(route, "stall", count=None)
    order = sim.place(BTC, "BUY", SIZE, "59000")
    await until(lambda: len(calls(sim, route)) > before)
    booked = sim.fill(order.id)
    assert (await read_until(events, Fill, seconds=5))[-1].id == booked.id


async def test_a_change_of_leverage_is_a_position(start, stack):
    sim, client = await start("bitrue", timing=brisk())
    trade(sim, "BUY")
    events = await stack.enter_async_context(client.user_stream([BTC]))
    await client.set_leverage(BTC, 7, margin_mode="CROSS")
    await events.catch_up()
    assert [each.leverage for each in only(Position, await buffered(events))] == [7]


@pytest.mark.parametrize("venue", ["bitrue"])  # which lists no past orders but the forced ones
async def test_unlisted_closes_that_leave_the_difference_as_it_was_are_a_gap(follow):
    sim, events = await follow(held=True, patience=PATIENCE)
    trade(sim, "SELL")
    await next_of(events, Position)
    # An order's time is cut to the second, and one from before the opening is no news.
    opened = sim.account.fills[-1].time // 1000
    await until(lambda: time.time() // 1 > opened)
    for side in ("LONG", "SHORT"):
        sim.liquidate(BTC, side, listed=False)
    await events.catch_up()
    assert (await next_of(events, Gap)).symbols == (BTC,)
