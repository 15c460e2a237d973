"""A gateway's copy of one reply must not answer the next request, nor cost a true one its sense."""

import asyncio
import json
import socket
import time
from types import SimpleNamespace

import pytest

from asyncsdk import (
    Bitrue,
    LocalLimiter,
    NoLimit,
    OutcomeUnknown,
    RateLimited,
    Rejected,
    Unavailable,
)
from asyncsdk.http import connection, copies
from asyncsdk.venues.bitrue.protocol import BitrueProtocol
from tests.core.servers import BareServer, reply
from tests.support import buy
from tests.venues.bitrue import stage

REFUSAL = reply(b'{"code":-2010,"msg":"no"}', 400)


@pytest.fixture
async def server(stack):
    return await stack.enter_async_context(BareServer())


@pytest.fixture
def scripted(stack, server):
    """A client whose every request is answered by the next step: bytes, a pause or a function."""

    async def scripted(*steps, **options):
        async def answer(path, writer):
            if path.endswith("/time") and server.time_reply is not None:
                writer.write(server.time_reply)
                return
            if path.endswith(("/time", "/exchangeInfo")):
                writer.write(reply(json.dumps(listing | {"serverTime": stage.now()}).encode()))
                return
            for part in next(script):
                if isinstance(part, float):
                    await asyncio.sleep(part)
                else:
                    part(writer) if callable(part) else writer.write(part)

        script, listing = iter(steps), stage.exchange_info(stage.symbol("btc", "usdt"))
        server.answer, server.time_reply = answer, None
        options = {"rate_limiter": NoLimit()} | options
        client = Bitrue("key", "secret", base_url=server.url, **options)
        return await stack.enter_async_context(client)

    return scripted


@pytest.fixture
def long_doubt(monkeypatch):
    monkeypatch.setattr(copies, "_WAIT_SECONDS", 600)


@pytest.fixture
def brief_doubt(monkeypatch):
    """No true reply comes within the wait, so only the order of the replies can tell."""
    monkeypatch.setattr(copies, "_WAIT_SECONDS", 0.001)
    monkeypatch.setattr(copies, "_WAIT_ROUND_TRIPS", 0)


def ack(number):
    return reply(b'{"orderId":%d}' % number)


def hang_up(writer):
    writer.get_extra_info("socket").shutdown(socket.SHUT_WR)


@pytest.mark.usefixtures("long_doubt")
@pytest.mark.parametrize(
    "parts",
    [
        [ack(1) + ack(2)],
        [ack(1)[:9], 0.01, ack(1)[9:], 0.01, ack(2)],
        [ack(1) + ack(2)[:9], 0.01, ack(2)[9:]],
    ],
    ids=["in one read", "split copy", "split answer"],
)
async def test_a_copy_is_known_however_its_bytes_arrive(scripted, parts):
    client = await scripted([ack(1)], parts)
    assert [(await buy(client)).id for _ in range(2)] == ["1", "2"]


@pytest.mark.usefixtures("long_doubt")
@pytest.mark.parametrize(
    "first", [reply(b"[]"), reply(b"down", 502), reply(b"[%s0]" % (b"0," * 5000))], ids=len
)
async def test_a_copy_of_any_other_reply_does_not_leave_an_order_unknown(scripted, first):
    client = await scripted([first], [first, 0.01, ack(2)])
    await client.markets()
    await client.request("GET", "/time", signed=True)
    await asyncio.gather(client.request("POST", "/first"), return_exceptions=True)
    assert (await asyncio.wait_for(buy(client), 5)).id == "2"


@pytest.mark.usefixtures("long_doubt")
async def test_a_copy_of_a_refusal_does_not_answer_a_read(scripted):
    client = await scripted([REFUSAL], [REFUSAL, 0.01, reply(b'"read"')])
    with pytest.raises(Rejected):
        await client.request("POST", "/order")
    assert await client.request("GET", "/read", safe=True) == "read"


@pytest.mark.usefixtures("long_doubt")
async def test_a_list_that_comes_sooner_than_the_server_can_answer_is_a_copy(scripted, monkeypatch):
    """Believed, it would leave the connection one reply behind for every later read."""
    ticks = iter([0, 0.1, 1, 1.001, 2, 2.1, 3, 3.1])  # the round trips: 100 ms, 1 ms, 100 ms twice
    monkeypatch.setattr(connection, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    past, resting = reply(b'["past"]'), reply(b'["resting"]')
    client = await scripted([past], [past, 0.01, resting], [resting], [resting])
    answers = [await client.request("GET", "/list", safe=True) for _ in range(4)]
    assert answers == [["past"], ["resting"], ["resting"], ["resting"]]


@pytest.mark.usefixtures("brief_doubt")
@pytest.mark.parametrize("first", [REFUSAL, ack(1)], ids=["refusal", "acknowledgement"])
async def test_a_copy_does_not_answer_an_order_however_slow_the_venue_is(scripted, first):
    client = await scripted([first], [first, 0.1, ack(2)])
    await asyncio.gather(buy(client), return_exceptions=True)
    assert (await buy(client)).id == "2"


@pytest.mark.usefixtures("brief_doubt")
async def test_one_markets_list_does_not_stand_for_anothers(scripted, monkeypatch):
    monkeypatch.setattr(connection, "_HASTY_SHARE", 0)
    first, second = reply(b"[70001]"), reply(b"[70002]")
    client = await scripted([first], [first, 0.1, second])
    lists = [await client.request("GET", f"/list/{each}", safe=True) for each in "AB"]
    assert lists == [[70001], [70002]]


@pytest.mark.usefixtures("long_doubt")
async def test_a_copy_of_a_refusal_does_not_hide_that_the_outcome_is_open(scripted):
    client = await scripted([REFUSAL], [REFUSAL, 0.01, reply(b"down", 502)])
    with pytest.raises(Rejected):
        await client.request("POST", "/order")
    with pytest.raises(OutcomeUnknown, match="502"):
        await client.request("POST", "/order")


@pytest.mark.usefixtures("long_doubt")
async def test_a_true_refusal_is_proved_without_a_wait_and_keeps_its_connection(scripted, server):
    client = await scripted(*[[REFUSAL]] * 4, timeout=600)
    for _ in range(4):
        with pytest.raises(Rejected, match="-2010"):
            await asyncio.wait_for(client.request("POST", "/order"), 5)
    assert server.carriers("/order") == [0] * 4
    assert client.stats().requests == len(server.seen)


@pytest.mark.parametrize("time_reply", [reply(b"", 404), reply(b"down", 502), reply(b"{}")])
async def test_a_refusal_stands_where_the_time_cannot_be_had(scripted, server, time_reply):
    client = await scripted([REFUSAL], [REFUSAL])
    server.time_reply = time_reply
    for _ in range(2):
        with pytest.raises(Rejected, match="-2010"):
            await client.request("POST", "/order")


@pytest.mark.usefixtures("long_doubt")
@pytest.mark.parametrize("path", ["/api/v1/time", "/api/v1/exchangeInfo"])
async def test_an_answer_that_tells_the_time_is_not_taken_for_the_proof(scripted, server, path):
    client = await scripted([REFUSAL], timeout=600)
    with pytest.raises(Rejected):
        await client.request("POST", "/order")
    answers = [reply(b'{"serverTime":%d,"n":%d}' % (stage.now(), n)) for n in (1, 2)]
    script = iter([REFUSAL, b"".join(answers)])

    async def copy_first(path, writer):
        writer.write(next(script))

    server.answer = copy_first
    assert (await client.request("GET", path, signed=False))["n"] == 1


@pytest.mark.usefixtures("brief_doubt")
async def test_a_true_refusal_of_a_public_read_is_not_answered_with_the_time(scripted):
    client = await scripted([REFUSAL], [REFUSAL])
    for path in ("/a", "/b"):
        with pytest.raises(Rejected, match="-2010"):
            await client.request("GET", path, signed=False)


@pytest.mark.parametrize("status", [418, 429])
async def test_a_limit_that_the_request_for_the_time_meets_pauses_every_call(
    scripted, server, status
):
    client = await scripted([REFUSAL], [REFUSAL], [REFUSAL], rate_limiter=LocalLimiter())
    server.time_reply = reply(b"", status).replace(b"X", b"X\r\nRetry-After: 600")
    for _ in range(2):
        with pytest.raises(Rejected, match="-2010"):
            await client.request("POST", "/order")
    with pytest.raises(RateLimited):
        await client.request("POST", "/order")
    assert len(server.carriers("/order")) == 2


@pytest.mark.usefixtures("brief_doubt")
async def test_an_id_is_not_taken_for_the_time(scripted):
    """On Echobit, both are a bare number."""
    client = await scripted([REFUSAL], [REFUSAL, 0.1, reply(b'{"serverTime":7}')])
    await client._rest.clock.sync()
    await asyncio.gather(client.request("POST", "/order"), return_exceptions=True)
    assert await client.request("POST", "/order") == {"serverTime": 7}


@pytest.mark.parametrize(
    ("body", "symbols"), [(b"[]", "ABC"), (b"[70001]", "AAA")], ids=["empty", "same request"]
)
async def test_lists_that_often_repeat_cost_no_request(scripted, server, body, symbols):
    client = await scripted(*[[reply(body)]] * 3)
    for symbol in symbols:
        await client.request("GET", f"/list/{symbol}", safe=True)
    assert len(server.seen) == 3


async def test_the_time_is_asked_for_within_the_budget_of_the_call(scripted, server):
    limits = dict.fromkeys(BitrueProtocol.limits, (3, 600))  # one is kept for cancels
    client = await scripted([REFUSAL], [REFUSAL], rate_limiter=LocalLimiter(), rate_limits=limits)
    for _ in range(2):
        with pytest.raises(Rejected, match="-2010"):
            await client.request("POST", "/order")
    assert len(server.seen) == 2


@pytest.mark.usefixtures("brief_doubt")
async def test_a_failure_that_may_be_a_copy_retires_its_connection(scripted, server):
    """Or else the true reply would answer the next order."""
    down = reply(b"down", 502)
    client = await scripted([down], [down], [ack(3)])
    for _ in range(3):
        await asyncio.gather(client.request("POST", "/order"), return_exceptions=True)
    assert server.carriers("/order") == [0, 0, 1]


async def test_a_reply_that_fits_no_request_retires_its_connection(scripted):
    """It may be the answer to the request before, and then the next would be off by one too."""
    writers = []
    client = await scripted([writers.append, reply(b"[]")], [writers.append, ack(1)])
    with pytest.raises(Unavailable, match="could not read"):
        await client.request("GET", "/read", safe=True, reply=int)
    await client.request("POST", "/order")
    assert writers[0] is not writers[1]


@pytest.mark.usefixtures("long_doubt")
async def test_a_refusal_with_other_headers_is_believed_at_once(scripted):
    steps = ([REFUSAL.replace(b"400 X", b"200 OK\r\nTrace: %d" % each)] for each in range(2))
    client = await scripted(*steps, timeout=600)
    for _ in range(2):
        with pytest.raises(Rejected):
            await asyncio.wait_for(client.request("POST", "/order"), 5)


@pytest.mark.parametrize(
    ("parts", "timeout"),
    [
        ([REFUSAL, hang_up], 10),
        ([REFUSAL, 0.01, hang_up, lambda _: time.sleep(0.1)], 10),
        ([0.3, REFUSAL], 1),
    ],
    ids=["the server hangs up", "and the loop is blocked", "three round trips outlast the call"],
)
async def test_the_same_refusal_twice_is_no_unknown_outcome(scripted, parts, timeout):
    client = await scripted([REFUSAL], parts, timeout=timeout)
    for _ in range(2):
        with pytest.raises(Rejected):
            await client.request("POST", "/order")


@pytest.mark.usefixtures("long_doubt")
async def test_a_copy_of_an_acknowledgement_is_not_believed_for_a_close(scripted):
    searched = asyncio.Event()
    search = [lambda _: searched.set(), reply(b"[]")]
    client = await scripted([ack(1)], [ack(1), hang_up], *[search] * 9)
    await buy(client)
    placing = asyncio.create_task(buy(client))
    await asyncio.wait_for(searched.wait(), 5)
    placing.cancel()
    await asyncio.gather(placing, return_exceptions=True)
