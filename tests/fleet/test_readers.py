import asyncio
import contextlib
import time
from decimal import Decimal

import pytest

from asyncsdk import Balance, Disconnected, Gap, InvalidRequest, Reconnected, Unavailable
from asyncsdk.fleet import GroupReader, Reader
from tests.fleet.feeds import KEYS, NAME, open_journal, publish
from tests.support import next_of, only, read_until, until

MAXLEN = 100


def numbered(start, stop):
    return [Balance("BTC", Decimal(number), Decimal(0)) for number in range(start, stop)]


async def take(reader, count):
    async with asyncio.timeout(20):
        return [await anext(reader) for _ in range(count)]


def member(server, consumer="a", **options):
    return GroupReader(server.url, NAME, group="books", consumer=consumer, **options)


@pytest.fixture
async def feed(server):
    async with open_journal(server, MAXLEN) as journal:
        await journal.claim()
        await publish(journal)
        yield journal


@pytest.fixture(params=["alone", "in a group"])
async def reader(request, server, feed):
    reader = Reader(server.url, NAME) if request.param == "alone" else member(server)
    async with reader:
        yield reader


async def test_a_reader_starts_at_the_end_the_beginning_or_a_saved_position(server, feed):
    await publish(feed, *numbered(0, 3))
    async with Reader(server.url, NAME, after="0") as first, Reader(server.url, NAME) as late:
        assert await take(first, 2) == numbered(0, 2)
        await publish(feed, *numbered(3, 4))
        assert await take(late, 1) == numbered(3, 4)
    async with Reader(server.url, NAME, after=first.position) as resumed:
        assert await take(resumed, 2) == numbered(2, 4)


async def test_cancelled_reads_lose_nothing(feed, reader):
    events = []
    for event in numbered(0, 30):
        writing = asyncio.create_task(publish(feed, event))
        while not writing.done() or event not in events:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(0):
                    events.append(await anext(reader))
    assert events == numbered(0, 30)


async def test_falling_behind_the_trim_is_a_gap(server, feed, reader):
    await publish(feed, *numbered(0, MAXLEN))
    assert await take(reader, MAXLEN) == numbered(0, MAXLEN)
    await publish(feed, *numbered(0, MAXLEN + 1))
    gap, *rest = await take(reader, MAXLEN + 1)
    assert isinstance(gap, Gap)
    assert rest == numbered(1, MAXLEN + 1)
    assert server.call("XLEN", KEYS.stream) == MAXLEN


async def test_a_restart_of_redis_is_reported_and_ridden_through(server, feed, reader):
    await publish(feed, *numbered(0, 1))
    await take(reader, 1)
    server.kill()
    assert isinstance(await anext(reader), Disconnected)
    server.start()
    await publish(feed, *numbered(1, 3))
    assert (await read_until(reader, Reconnected))[:-1] == numbered(1, 3)


async def test_silence_without_a_relay_is_reported(server, feed):
    async with Reader(server.url, NAME) as reader:
        await feed.resign()
        assert "no live relay" in (await next_of(reader, Disconnected)).reason
        await publish(feed)
        await next_of(reader, Reconnected)


async def test_an_emptied_server_is_a_gap(server, feed, reader):
    await publish(feed, *numbered(0, 3))
    await take(reader, 3)
    written = int(server.call("XREVRANGE", KEYS.stream, "+", "-")[0][0].split(b"-")[0])
    await until(lambda: time.time() * 1000 > written + 1)
    server.call("FLUSHALL")
    await feed.claim()
    await publish(feed, *numbered(3, 4))
    assert [type(event) for event in await take(reader, 2)] == [Gap, Balance]


async def test_closing_ends_a_waiting_read(server, reader):
    waiting = asyncio.create_task(anext(reader, "ended"))
    await until(lambda: b"blocked_clients:1" in server.call("INFO", "clients"))
    await reader.close()
    assert await waiting == "ended"


async def test_members_share_the_events(server, feed):
    await publish(feed, *numbered(0, 64))
    async with member(server, "a") as a, member(server, "b") as b:
        assert await take(a, 32) + await take(b, 32) == numbered(0, 64)
        await a.ack()
        await b.ack()
    assert server.call("XPENDING", KEYS.stream, "books")[0] == 0


@pytest.mark.parametrize("heir", [{}, {"consumer": "b", "claim_after": 0.05}])
async def test_what_was_not_acknowledged_comes_again(server, feed, heir):
    await publish(feed, *numbered(0, 4))
    async with member(server) as crashed:
        await take(crashed, 2)
        await crashed.ack()
        await take(crashed, 1)
    async with member(server, **heir) as reader:
        assert await take(reader, 2) == numbered(2, 4)
        await publish(feed, *numbered(4, 5))
        assert await take(reader, 1) == numbered(4, 5)


async def test_a_gap_comes_again_until_it_is_acknowledged(server, feed):
    await publish(feed, *numbered(0, MAXLEN + 1))
    for _ in range(2):
        async with member(server) as reader:
            assert [type(event) for event in await take(reader, 2)] == [Gap, Balance]
    async with member(server) as reader:
        await take(reader, 2)
        await reader.ack()
    assert not server.call("KEYS", "*:holes:*")


async def test_an_entry_trimmed_before_its_acknowledgement_is_a_gap(server, feed):
    await publish(feed, *numbered(0, 1))
    async with member(server) as crashed:
        await take(crashed, 1)
    await publish(feed, *numbered(1, MAXLEN + 1))
    async with member(server) as reader:
        assert len(only(Gap, await take(reader, MAXLEN + 1))) == 1
        await reader.ack()
    assert server.call("XPENDING", KEYS.stream, "books")[0] == 0


async def test_misuse_and_a_missing_server_raise_our_own_errors(server):
    with pytest.raises(InvalidRequest, match="after"):
        Reader(server.url, NAME, after="$")
    with pytest.raises(InvalidRequest, match="async with"):
        await anext(Reader(server.url, NAME))
    server.kill()
    with pytest.raises(Unavailable, match="Redis at"):
        await Reader(server.url, NAME).__aenter__()
