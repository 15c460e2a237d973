from decimal import Decimal

import pytest

from asyncsdk import (
    AuthError,
    Balance,
    Disconnected,
    Fill,
    Gap,
    NoLimit,
    Order,
    OrderStatus,
    Reconnected,
    Source,
    Unit,
)
from tests.support import books_agree, buy, cut_off, next_of, only, quick, read_until, until


@pytest.fixture
async def impatient(sim, connect, stack):
    client = await connect(sim, rate_limiter=NoLimit(), timing=quick(patience=0.1))
    return await stack.enter_async_context(client.user_stream(["BTC/USDT"]))


def is_final(event):
    return isinstance(event, Order) and event.status.is_final


async def test_it_opens_with_balances_and_open_orders_and_replays_nothing(sim, client):
    resting = sim.place("BTC/USDT", "BUY", "0.01", "60000")
    sim.fill(resting.id, "0.004")
    async with client.user_stream(["btcusdt"]) as events:
        assert events.symbols == {"BTC/USDT"}
        assert events.open_orders[resting.id].filled == Decimal("0.004")
        assert books_agree(events, sim)
        last = sim.fill(resting.id)
        seen = await read_until(events, is_final)
    assert [fill.id for fill in only(Fill, seen)] == [last.id]


async def test_each_fill_comes_once_before_the_update_that_reports_it(sim, client, events):
    order = await buy(client)
    booked = [sim.fill(order.id, size) for size in ("0.002", "0.002", "0.006")]
    filled = 0
    seen = await read_until(events, is_final)
    for event in seen:
        if isinstance(event, Fill):
            filled += event.quantity
        elif isinstance(event, Order):
            assert (event.filled or 0) <= filled
            assert event.client_order_id == order.client_order_id
    assert [(f.id, f.fee, f.fee_asset) for f in only(Fill, seen)] == [
        (f.id, f.fee, f.fee_asset) for f in booked
    ]
    assert seen[-1].status is OrderStatus.FILLED
    await until(lambda: books_agree(events, sim))


async def test_a_market_order_on_a_symbol_that_was_not_named_is_covered(sim, client, events):
    market = await client.market("ETH/USDT")
    size = {"quantity": "0.1"} if Unit.BASE in market.market_buy_units else {"quote_quantity": 300}
    await client.place_market_order("ETH/USDT", "BUY", **size)
    seen = await read_until(events, is_final)
    assert [fill.id for fill in only(Fill, seen)] == [fill.id for fill in sim.account.fills]
    assert "ETH/USDT" in events.symbols


async def test_both_sides_of_a_self_trade_are_delivered(sim, client, events):
    await buy(client)
    await client.place_limit_order("BTC/USDT", "SELL", quantity="0.01", price="60000")
    first, second = await next_of(events, Fill), await next_of(events, Fill)
    assert {first.side, second.side} == {"BUY", "SELL"}
    assert {first.order_id, second.order_id} == sim.account.orders.keys()


async def test_what_happens_during_a_break_is_delivered_before_reconnected(sim, client, events):
    filled, cancelled = await buy(client), await buy(client, price="59999")
    cut_off(sim)
    await next_of(events, Disconnected)
    booked = sim.fill(filled.id)
    sim.cancel(cancelled.id)
    await until(lambda: not sim.account.open_orders)
    sim.faults.clear()

    seen = await read_until(events, Reconnected)
    assert [(fill.id, fill.source) for fill in only(Fill, seen)] == [(booked.id, Source.REST)]
    assert {order.id: order.status for order in only(Order, seen)} == {
        filled.id: OrderStatus.FILLED,
        cancelled.id: OrderStatus.CANCELED,
    }
    assert not only(Gap, seen)
    assert books_agree(events, sim)
    stats = events.stats()
    assert (stats.state, stats.reconnects, stats.recovered_fills) == ("live", 1, 1)


async def test_a_trade_made_elsewhere_during_a_break_is_found_by_its_balances(sim, events):
    cut_off(sim)
    await next_of(events, Disconnected)
    booked = sim.fill(sim.place("XRP/USDT", "SELL", "100", "0.5").id)
    sim.faults.clear()
    seen = await read_until(events, Reconnected)
    assert [(fill.symbol, fill.id) for fill in only(Fill, seen)] == [("XRP/USDT", booked.id)]
    assert not only(Gap, seen)


async def test_a_balance_that_moved_in_a_break_without_a_fill_is_a_gap(sim, impatient):
    events = impatient
    cut_off(sim)
    await next_of(events, Disconnected)
    sim.deposit("ETH", "1.5")
    sim.faults.clear()
    seen = await read_until(events, Reconnected)
    assert [balance.free for balance in only(Balance, seen)] == [Decimal("101.5")]
    (gap,) = only(Gap, seen)
    assert "ETH" in gap.reason
    assert gap.start <= gap.end


@pytest.mark.usefixtures("short_retries")
async def test_a_list_of_fills_that_stays_down_is_a_gap_and_is_read_later(sim, connect):
    client = await connect(sim, rate_limiter=NoLimit(), timing=quick(patience=0.1))
    async with client.user_stream(["BTC/USDT"]) as events:
        order = await buy(client)
        cut_off(sim)
        await next_of(events, Disconnected)
        booked = sim.fill(order.id)
        sim.faults.clear()
        sim.faults.fail("fills", 503, count=None)
        (gap,) = only(Gap, await read_until(events, Reconnected))
        assert gap.symbols == ("BTC/USDT",)
        assert gap.start <= booked.time <= gap.end + 1000
        sim.faults.clear()
        assert (await next_of(events, Fill)).id == booked.id


async def test_since_resumes_after_a_restart(sim, client):
    order = sim.place("BTC/USDT", "BUY", "0.01", "60000")
    missed = [sim.fill(order.id, "0.001") for _ in range(3)]
    async with client.user_stream(["BTC/USDT"], since=missed[0].time) as events:
        missed.append(sim.fill(order.id))
        seen = await read_until(events, is_final)
    assert sorted(fill.id for fill in only(Fill, seen)) == [fill.id for fill in missed]
    assert not only(Gap, seen)


async def test_a_revoked_key_ends_the_stream_with_an_error(sim, impatient):
    events = impatient
    sim.faults.revoke_api_key()
    sim.faults.drop_sockets()
    with pytest.raises(AuthError):
        await read_until(events, Reconnected)
    assert events.stats().state == "closed"


async def test_two_streams_share_a_socket_and_each_gets_everything(sim, client, events):
    async with client.user_stream(["BTC/USDT"]) as second:
        assert sim.sockets <= 1
        booked = sim.fill((await buy(client)).id)
        assert (await next_of(second, Fill)).id == booked.id
    assert (await next_of(events, Fill)).id == booked.id
