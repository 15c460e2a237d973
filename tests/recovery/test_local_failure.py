"""What cannot be read stops nothing else."""

import asyncio
import time

import pytest

from asyncsdk import Disconnected, Fill, Gap, Order, OrderStatus, Reconnected
from asyncsdk.adapter.paging import Page, Pager
from asyncsdk.errors import Unavailable
from asyncsdk.ws import stream
from tests.recovery.support import buffered, fill_row, reads, trade
from tests.support import next_of, only, read_until, until
from tests.venues.bitrue import stage


async def test_a_market_that_is_halted_on_opening_is_a_gap_and_stops_no_other(mock, follow_mock):
    def listing(rows):
        refusal = {"code": -1121, "msg": "no such symbol"}
        return lambda request: refusal if "ETH" in request.query["symbol"] else rows

    halted = stage.symbol("eth", "usdt") | {"status": "HALT"}
    info = stage.exchange_info(stage.symbol("btc", "usdt"), halted)
    mock.on("GET", "/api/v1/exchangeInfo", info)
    for path in ("/api/v1/openOrders", "/api/v1/allOrders", "/api/v2/myTrades"):
        mock.on("GET", path, listing([]))
    events = await follow_mock(["BTC/USDT", "ETH/USDT"])
    mock.on("GET", "/api/v2/myTrades", listing([fill_row()]))
    await events.catch_up()
    seen = await buffered(events)
    assert [gap.symbols for gap in only(Gap, seen)] == [("ETH/USDT",)]
    assert [fill.symbol for fill in only(Fill, seen)] == ["BTC/USDT"]


async def test_a_row_that_stays_unreadable_is_one_gap_and_stops_no_other(mock, follow_mock):
    events = await follow_mock(patience=0.05)
    mock.on("GET", "/api/v1/openOrders", [stage.order_row(1, origQty="3", executedQty="1")])
    mock.on("GET", "/api/v2/myTrades", [fill_row(7), fill_row(8, "lots")])
    await events.catch_up()
    seen = await read_until(events, Gap)
    assert [fill.id for fill in only(Fill, seen)] == ["7"]
    assert (seen[-1].symbols, "cannot be read" in seen[-1].reason) == (("BTC/USDT",), True)
    await events.catch_up()
    assert events.stats().gaps == 1


async def test_fills_are_read_while_the_balances_are_down(sim, follow):
    _, events = await follow()
    sim.faults.fail("balances", 403, count=None)
    sim.faults.drop_sockets()
    booked = trade(sim)
    assert (await next_of(events, Fill)).id == booked.id


async def test_a_good_key_that_is_refused_for_a_while_does_not_end_the_stream(sim, follow):
    _, events = await follow()
    before = reads(sim, "balances")
    sim.faults.revoke_api_key()
    sim.faults.drop_sockets()
    booked = trade(sim)
    await until(lambda: reads(sim, "balances") > before + 4)
    sim.faults.clear()
    assert [fill.id for fill in only(Fill, await read_until(events, Reconnected))] == [booked.id]


@pytest.mark.parametrize(("word", "end"), [("GONE", "CANCELED"), ("NEW", "UNKNOWN")])
async def test_an_order_that_has_left_the_open_list_comes_to_an_end(mock, follow_mock, word, end):
    events = await follow_mock(patience=0.05)
    mock.on("GET", "/api/v1/order", stage.order_row(1, word))
    await mock.push(stage.order_frame())
    await next_of(events, Order)
    await mock.sockets[-1].close()
    seen = await read_until(events, Reconnected)
    assert (only(Order, seen)[-1].status, dict(events.open_orders)) == (OrderStatus(end), {})
    assert len(only(Gap, seen)) == (end == "UNKNOWN")


async def test_pages_that_were_read_are_kept_after_a_failure():
    async def fetch(cursor):
        asked.append(cursor)
        if len(asked) == 2:
            raise Unavailable("not now")
        row = Fill(str(cursor), "1", "A/B", "BUY", 1, 1, None, None, 1)
        return Page([row], None if cursor else 1)

    asked = []
    pager = Pager(fetch)
    with pytest.raises(Unavailable):
        await pager.read()
    assert (len((await pager.read()).rows), asked) == (2, [None, 1, 1])


async def test_reading_a_long_backlog_gives_the_event_loop_a_turn(mock, follow_mock):
    events = await follow_mock()
    await mock.push(*(stage.balance_frame(F=str(number)) for number in range(1, 101)))
    await until(lambda: events.stats().buffered == 100)
    turn = asyncio.create_task(asyncio.sleep(0))
    while not turn.done():
        assert not isinstance(await anext(events), Disconnected)
        time.sleep(0.005)
    assert events.stats().buffered


async def test_a_bot_that_polls_with_no_wait_gets_what_is_buffered(mock, follow_mock, monkeypatch):
    monkeypatch.setattr(stream, "_LONGEST_TURN", -1)  # as if each poll came long after the last
    events = await follow_mock()
    await mock.push(*(stage.balance_frame(F=str(number)) for number in range(1, 7)))
    await until(lambda: events.stats().buffered == 6)
    for number in range(1, 7):
        async with asyncio.timeout(0):
            assert (await anext(events)).free == number
        await asyncio.sleep(0)
