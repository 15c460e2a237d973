"""Fills that are easy to miss: in other markets, while a stream opens, or around an audit."""

import asyncio
import socket
import threading

import pytest

from asyncsdk import (
    Disconnected,
    Fill,
    Gap,
    InvalidRequest,
    Order,
    OrderStatus,
    Reconnected,
    Unavailable,
)
from asyncsdk.adapter import catalog
from tests.support import buy, calls, cut_off, next_of, only, quick, read_until, until
from tests.venues.bitrue import stage


def trade(sim, symbol, side, quantity, price):
    return sim.fill(sim.place(symbol, side, quantity, price).id)


def fill_row():
    row = {"symbol": "", "id": 7, "orderId": 1, "price": "60000", "qty": "0.01", "isBuyer": True}
    return row | {"time": stage.now()}


def is_filled(event):
    return isinstance(event, Order) and event.status is OrderStatus.FILLED


async def audits(sim, count):
    wanted = len(calls(sim, "balances")) + count
    await until(lambda: len(calls(sim, "balances")) >= wanted)


async def test_larger_fills_do_not_hide_a_trade_in_another_market(sim, client):
    async with client.user_stream(["BTC/USDT", "ETH/USDT"]) as events:
        cut_off(sim)
        hidden = trade(sim, "ETH/BTC", "BUY", "0.1", "0.05")
        trade(sim, "BTC/USDT", "BUY", "0.01", "60000")
        trade(sim, "ETH/USDT", "SELL", "0.2", "3000")
        sim.faults.clear()
        seen = await read_until(events, Reconnected)
    assert hidden.id in [fill.id for fill in only(Fill, seen)]
    assert not only(Gap, seen)


async def test_a_suspended_market_is_a_gap_holds_up_no_other_and_is_caught_up_later(mock, dial):
    def listing(rows):
        def reply(request):
            if "ETH" not in request.query["symbol"]:
                return []
            return {"code": -1121, "msg": "no such symbol"} if is_suspended else rows

        return reply

    client = await dial(timing=quick(audit=0.05, overlap=0.001))
    async with client.user_stream(["BTC/USDT", "ETH/USDT"]) as events:
        is_suspended = True
        mock.on("GET", "/api/v1/exchangeInfo", stage.exchange_info(stage.symbol("btc", "usdt")))
        mock.on("GET", "/api/v1/openOrders", listing([]))
        mock.on("GET", "/api/v2/myTrades", listing([fill_row()]))
        await mock.sockets[-1].close()
        seen = await read_until(events, Reconnected)
        assert [gap.symbols for gap in only(Gap, seen)] == [("ETH/USDT",)]
        reads = len(mock.seen("GET", "/api/v1/account"))
        await until(lambda: len(mock.seen("GET", "/api/v1/account")) > reads + 2)
        is_suspended = False
        assert (await next_of(events, Fill)).key == "ETH/USDT:1:7"


async def test_a_market_that_trades_again_takes_orders_again(mock, dial, monkeypatch):
    monkeypatch.setattr(catalog, "_RELOAD_SECONDS", 0)
    rules = stage.symbol("btc", "usdt")
    mock.on("GET", "/api/v1/exchangeInfo", stage.exchange_info(rules | {"status": "HALT"}))
    client = await dial()
    with pytest.raises(InvalidRequest, match="not trading"):
        await buy(client)
    mock.on("GET", "/api/v1/exchangeInfo", stage.exchange_info(rules))
    assert (await buy(client)).id == "1"


async def test_a_list_of_fills_that_lags_behind_the_balances_is_no_gap(mock, dial):
    def held(btc, usdt):
        amounts = {"btc": btc, "usdt": usdt}.items()
        return {"balances": [{"asset": a, "free": free, "locked": "0"} for a, free in amounts]}

    mock.on("GET", "/api/v1/account", held("0", "600"))
    async with (await dial()).user_stream(["BTC/USDT"]) as events:
        listings = iter([[], [], []])
        mock.on("GET", "/api/v1/account", held("0.01", "0"))
        mock.on("GET", "/api/v1/order", stage.order_row(1, "FILLED", executedQty="0.01"))
        mock.on("GET", "/api/v1/allOrders", [stage.order_row(1, "FILLED", executedQty="0.01")])
        mock.on("GET", "/api/v2/myTrades", lambda _: next(listings, [fill_row()]))
        await mock.sockets[-1].close()
        seen = await read_until(events, Reconnected)
    assert ([fill.id for fill in only(Fill, seen)], only(Gap, seen)) == (["7"], [])


async def test_stats_name_a_failing_audit(sim, connect):
    async with (await connect(sim, timing=quick(audit=0.02))).user_stream() as events:
        sim.faults.fail("balances", 403, count=None)
        assert "403" in await until(lambda: events.stats().last_error)


async def test_a_failed_read_of_the_time_does_not_date_the_stream_in_the_future(sim, client):
    sim.faults.skew_clock(-8)
    sim.faults.fail("time", 503)
    async with client.user_stream(["BTC/USDT"]) as events:
        assert events.opened_at <= client._rest.clock.now()
        sim.faults.drop_sockets()
        booked = trade(sim, "BTC/USDT", "BUY", "0.01", "60000")
        seen = await read_until(events, Reconnected)
    assert ([fill.id for fill in only(Fill, seen)], only(Gap, seen)) == ([booked.id], [])


@pytest.mark.parametrize("while_opening", [True, False])
async def test_the_last_fill_of_an_adopted_order_comes_before_its_end(sim, client, while_opening):
    async def fill_half():
        await until(lambda: calls(sim, "fills") or not while_opening)
        sim.fill(order.id, "0.01")

    order = sim.place("BTC/USDT", "BUY", "0.02", "60000")
    sim.faults.delay_reply("fills", 0.1)
    filling = asyncio.create_task(fill_half())
    async with client.user_stream(["BTC/USDT"]) as events:
        await filling
        sim.faults.drop_sockets()
        last = sim.fill(order.id)
        seen = await read_until(events, is_filled)
    assert last.id in [fill.id for fill in only(Fill, seen)]
    assert not only(Gap, seen)


async def test_a_break_during_an_audit_does_not_condemn_the_next_socket(sim, connect):
    client = await connect(sim, timing=quick(audit=0.2))
    async with client.user_stream(["BTC/USDT"]) as events:
        order = await buy(client)
        sim.faults.delay_reply("balances", 0.1)
        await audits(sim, 1)
        sim.faults.drop_sockets()
        sim.fill(order.id)
        await next_of(events, Reconnected)
        await audits(sim, 2)
        assert len(calls(sim, "socket")) == 2


async def test_an_overflow_gap_reaches_back_to_the_fills_that_were_dropped(sim, client):
    async with client.user_stream(["BTC/USDT"], max_buffered=1) as events:
        cut_off(sim)
        await next_of(events, Disconnected)
        order = sim.place("BTC/USDT", "BUY", "0.03", "60000")
        booked = [sim.fill(order.id, "0.01") for _ in range(3)]
        await audits(sim, 2)
        sim.faults.clear()
        await until(lambda: events.stats().state == "live")
        assert (await next_of(events, Gap)).start <= booked[1].time


async def test_waking_from_sleep_does_not_cancel_a_call_that_is_looking_up_a_name(
    mock, dial, monkeypatch
):
    def slow_look_up(host, *arguments, **options):
        asked.set()
        answer.wait(10)
        return look_up("127.0.0.1", *arguments, **options)

    asked, answer, look_up = threading.Event(), threading.Event(), socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", slow_look_up)
    client = await dial(base_url=mock.url.replace("127.0.0.1", "localhost"))
    writing = asyncio.create_task(client.request("POST", "/write"))
    await until(asked.is_set)
    await client._rest.wake()
    answer.set()
    with pytest.raises(Unavailable, match="Nothing was sent"):  # it dates from before the sleep
        await writing
