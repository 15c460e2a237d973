"""Slow replies, and what happens to a connection between requests."""

import asyncio
import time

import pytest

from asyncsdk.sim import Simulator

PING = b"GET /api/v1/ping HTTP/1.1\r\nHost: sim\r\n\r\n"


@pytest.fixture
async def line(simulate):
    sim = await simulate()
    reader, writer = await asyncio.open_connection(*sim.url.removeprefix("http://").split(":"))
    yield sim, reader, writer
    writer.close()


def reply(reader):
    return asyncio.wait_for(reader.readuntil(b"{}"), 5)


async def test_latency_delays_the_reply(line):
    sim, reader, writer = line
    sim.faults.latency(0.05)
    began = time.monotonic()
    writer.write(PING)
    await reply(reader)
    assert time.monotonic() - began >= 0.049


async def test_a_request_on_its_way_arrives_though_its_sender_hangs_up(start):
    sim, raw = await start()
    sim.faults.latency(0.2)
    placing = asyncio.create_task(raw.buy())
    await sim.until(lambda: sim.requests)
    placing.cancel()
    await sim.until(lambda: sim.account.open_orders)


async def test_only_idle_connections_are_closed(line):
    sim, reader, writer = line
    sim.faults.delay_reply("any", 0.05)
    writer.write(PING)
    await sim.until(lambda: sim.requests)
    sim.faults.close_idle_connections()
    await reply(reader)
    sim.faults.close_idle_connections()
    assert await asyncio.wait_for(reader.read(), 5) == b""


async def test_a_short_keep_alive_closes_a_connection_after_its_reply(line):
    sim, reader, writer = line
    sim.faults.limit_keep_alive(0.01)
    writer.write(PING)
    await reply(reader)
    assert await asyncio.wait_for(reader.read(), 5) == b""


@pytest.mark.parametrize("delay", [0, 0.01])
async def test_a_reply_is_repeated_byte_for_byte(line, delay):
    sim, reader, writer = line
    sim.faults.repeat_reply("any", delay=delay)
    writer.write(PING)
    assert await reply(reader) == await reply(reader)


@pytest.mark.parametrize("seconds", [-1, float("nan"), 301])
def test_a_lag_that_cannot_be_shown_is_refused(seconds):
    with pytest.raises(ValueError, match=str(seconds)):
        Simulator().faults.lag(seconds)
