"""Closing a client with calls under way, and using it from another event loop."""

import asyncio

import pytest

from asyncsdk import InvalidRequest, LocalLimiter, OutcomeUnknown, Unavailable
from asyncsdk.http import rest
from tests.mock import hang
from tests.support import buy, until
from tests.venues.bitrue import stage


async def under_way(mock, client, method):
    call = asyncio.create_task(client.request(method, "/slow", safe=method == "GET"))
    await until(lambda: mock.seen(method, "/slow"))
    return call


async def test_a_write_in_flight_hears_its_reply_and_a_read_is_not_waited_for(mock, dial):
    async def after_the_read(request):
        await asyncio.wait([read])
        return '"booked"'

    mock.on("GET", "/slow", hang)
    mock.on("POST", "/slow", after_the_read)
    client = await dial(timeout=60)
    read = await under_way(mock, client, "GET")
    write = await under_way(mock, client, "POST")
    await client.close()
    assert await write == "booked"
    with pytest.raises(Unavailable, match="closed"):
        await read


async def test_a_write_that_gets_no_reply_fails_when_the_grace_ends(mock, dial, monkeypatch):
    monkeypatch.setattr(rest, "_CLOSING_GRACE", 0.05)
    mock.on("POST", "/slow", hang)
    client = await dial(timeout=600)
    write = await under_way(mock, client, "POST")
    await client.close()
    with pytest.raises(OutcomeUnknown, match="closed"):
        await write


async def test_a_write_that_is_still_queued_is_never_sent(mock, dial):
    limiter = LocalLimiter()
    client = await dial(rate_limiter=limiter, timeout=600)
    limiter.pause(mock.url, 300)
    write = asyncio.create_task(client.request("POST", "/slow"))
    await until(lambda: client.stats().rate_limit_wait)
    await client.close()
    with pytest.raises(Unavailable, match=r"closed.*Nothing was sent"):
        await write
    assert not mock.requests


async def test_a_second_event_loop_is_refused_before_anything_is_sent(mock, dial):
    async def enter(stream):
        async with stream:
            pass

    client = await dial()
    order = await buy(client)
    sent = len(mock.requests)
    streams = (client.wire_stream(), client.user_stream(), client.watch_book("BTC/USDT"))
    calls = [buy(client), client.cancel_all(), client.wait_until_final(order), client.balances()]
    for call in (*calls, *map(enter, streams), client.close()):
        with pytest.raises(InvalidRequest, match="event loop"):
            await asyncio.to_thread(asyncio.run, call)
    assert len(mock.requests) == sent
    await client.balances()


async def test_a_client_can_be_made_on_one_loop_and_used_on_another(mock):
    async def use():
        async with client:
            return await client.balances()

    client = stage.mock_client(mock)
    assert await asyncio.to_thread(asyncio.run, use()) == {}
