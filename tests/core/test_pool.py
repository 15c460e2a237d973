"""Which connection carries a request, and which reply is believed."""

import asyncio
import gzip
import json
import select
import socket
import time

import pytest

from asyncsdk import Bitrue, NoLimit, OutcomeUnknown, Rejected, Unavailable
from tests.core.servers import BareServer, reply
from tests.support import buy, quick, until
from tests.venues.bitrue import stage

REFUSAL = reply(b'{"code":-2010,"msg":"no"}', 400)


@pytest.fixture
async def server(stack):
    return await stack.enter_async_context(BareServer())


@pytest.fixture
def open_client(stack):
    def open_client(server, **options):
        client = Bitrue("key", "secret", base_url=server.url, rate_limiter=NoLimit(), **options)
        return stack.enter_async_context(client)

    return open_client


async def fill_pool(server, client, count):
    usual, barrier = server.answer, asyncio.Barrier(count)

    async def together(path, writer):
        await barrier.wait()
        writer.write(reply())

    server.answer = together
    await asyncio.gather(*(client.request("GET", "/fill") for _ in range(count)))
    server.answer = usual


def block_until_heard(client):
    """Wait for the kernel, and give the event loop no turn."""
    [connection] = client._rest._transport._hosts["rest"].idle
    assert select.select([connection.transport.get_extra_info("socket")], [], [], 10)[0]


async def test_the_newest_connection_is_used_again(server, open_client):
    client = await open_client(server)
    await fill_pool(server, client, 3)
    for _ in range(3):
        await client.request("POST", "/order")
    assert len(server.writers) == 3
    assert len(set(server.carriers("/order"))) == 1


@pytest.mark.parametrize("secure", [False, True])
@pytest.mark.parametrize("blocked", [False, True])
@pytest.mark.parametrize("event", ["close", "stray reply"])
async def test_whatever_reaches_an_idle_connection_retires_it(
    stack, open_client, tls, secure, blocked, event
):
    server = await stack.enter_async_context(BareServer(tls[0] if secure else None))
    client = await open_client(server, ssl=tls[1])
    await client.request("POST", "/first")
    if event == "close":
        server.writers[0].get_extra_info("socket").shutdown(socket.SHUT_WR)
    else:
        server.writers[0].write(REFUSAL)
    if blocked:
        block_until_heard(client)
    else:
        await until(server.writers[0].is_closing)
    assert await client.request("POST", "/order") == {}
    assert server.carriers("/order") == [1]


def test_uvloop_is_looked_at_in_the_same_way(tls):
    async def trade():
        async with (
            BareServer(tls[0]) as server,
            Bitrue(base_url=server.url, ssl=tls[1]) as client,
        ):
            for _ in range(2):
                await client.request("POST", "/order")
            with server.writers[0].get_extra_info("socket").dup() as wire:
                wire.shutdown(socket.SHUT_WR)
            block_until_heard(client)
            await client.request("POST", "/order")
            return server.carriers("/order")

    assert pytest.importorskip("uvloop").run(trade()) == [0, 0, 1]


async def test_a_connection_that_idled_past_keep_warm_is_not_used(server, open_client, monkeypatch):
    client = await open_client(server)
    await client.request("POST", "/order")
    wall = time.time
    monkeypatch.setattr(time, "time", lambda: wall() + 31)  # as when the machine has slept
    await client.request("POST", "/order")
    assert server.carriers("/order") == [0, 1]


async def test_the_connection_that_is_kept_warm_is_the_one_for_orders(server, open_client):
    async def answer(path, writer):
        writer.write(reply(b'{"serverTime":%d}' % stage.now()))

    server.answer = answer
    client = await open_client(server, timing=quick(keep_warm=0.4))
    await client.request("GET", "/signed", signed=True)
    await fill_pool(server, client, 3)
    before = len(server.carriers("/api/v1/time"))
    await until(lambda: len(server.carriers("/api/v1/time")) >= before + 2)
    await until(lambda: not client._rest._under_way.calls)
    await client.request("POST", "/order")
    assert server.carriers("/order") == server.carriers("/api/v1/time")[-1:]


@pytest.mark.parametrize("death", ["silence", "reset"])
async def test_when_one_connection_dies_its_siblings_are_distrusted(server, open_client, death):
    client = await open_client(server)
    await fill_pool(server, client, 4)

    async def only_new_ones_work(path, writer):
        if server.writers.index(writer) >= 4:
            writer.write(reply())
        elif death == "reset":
            writer.transport.abort()

    server.answer = only_new_ones_work
    cancelling = asyncio.create_task(client.request("POST", "/cancel"))
    await until(lambda: server.carriers("/cancel"))
    if death == "silence":
        cancelling.cancel()
    with pytest.raises(asyncio.CancelledError if death == "silence" else OutcomeUnknown):
        await cancelling
    assert await client.request("POST", "/cancel") == {}


async def test_a_socket_that_dies_silently_takes_the_idle_connections_along(mock, dial, backend):
    ports = []
    mock.on("POST", "/x", lambda request: ports.append(request.transport) or {})
    client = await dial(ws_backend=backend, timing=quick(heartbeat=0.05))
    async with client.wire_stream([]) as wire:
        await client.request("POST", "/x")
        deaf = mock.sockets[0]._writer.transport
        deaf.pause_reading()
        assert "no heartbeat" in (await anext(wire)).reason
        deaf.abort()
        await client.request("POST", "/x")
    assert ports[0] is not ports[1]


@pytest.mark.parametrize("ending", [b"HTTP/1.1 502 Bad Gateway\r\n\r\n", b""])
async def test_a_reply_that_breaks_off_fails_at_once(server, open_client, ending):
    client = await open_client(server, timeout=60)

    async def break_off(path, writer):
        writer.write(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n{\r\n")
        await asyncio.sleep(0.02)  # so that the rest comes in a read of its own
        writer.write(ending) if ending else writer.close()

    server.answer = break_off
    with pytest.raises(OutcomeUnknown):
        await asyncio.wait_for(client.request("POST", "/order"), 10)


async def test_a_copy_of_a_refusal_that_crosses_the_next_order_is_not_believed(server, open_client):
    async def answer(path, writer):
        if path == "/first":
            await asyncio.sleep(0.1)  # the doubt lasts three round trips
        writer.write(REFUSAL)
        if path == "/order":
            await asyncio.sleep(0.01)
            writer.write(reply(b'"booked"'))

    server.answer = answer
    client = await open_client(server)
    with pytest.raises(Rejected):
        await client.request("POST", "/first")
    assert await client.request("POST", "/order") == "booked"
    for _ in range(2):  # the same refusal twice is still a refusal
        with pytest.raises(Rejected):
            await client.request("POST", "/again")
    assert server.carriers("/again") == [1, 1]


async def test_a_copy_of_an_acknowledgement_does_not_stand_for_the_next_order(server, open_client):
    async def answer(path, writer):
        if not path.endswith("/order"):
            writer.write(reply(json.dumps(listing | {"serverTime": stage.now()}).encode()))
            return
        is_first = len(server.carriers(path)) == 1
        await asyncio.sleep(0.1 * is_first)
        writer.write(reply(b'{"orderId":1}'))
        if not is_first:
            await asyncio.sleep(0.01)
            writer.write(reply(b'{"orderId":2}'))

    listing = stage.exchange_info(stage.symbol("btc", "usdt"))
    server.answer = answer
    client = await open_client(server)
    assert [(await buy(client)).id for _ in range(2)] == ["1", "2"]


@pytest.mark.parametrize(
    ("headers", "body", "is_kept"),
    [
        (b"Date: now\r\nCONTENT-LENGTH: 3\r\nConnection: Keep-Alive", b"[1]", True),
        (b"Content-Length: 3\r\nConnection: close", b"[1]", False),
        (b"Content-Length: 3\r\nProxy-Connection: close", b"[1]", False),
        (b"Content-Encoding: gzip\r\nContent-Length: 23", gzip.compress(b"[1]"), True),
        (b"Content-Length: 3", b"[1]" + REFUSAL, False),
    ],
    ids=["plain", "last", "proxy's last", "gzip", "followed"],
)
async def test_a_reply_that_comes_whole_is_read_by_its_headers(
    server, open_client, headers, body, is_kept
):
    async def answer(path, writer):
        writer.write(b"HTTP/1.1 200 OK\r\n%s\r\n\r\n%s" % (headers, body))

    server.answer = answer
    client = await open_client(server)
    assert [await client.request("POST", "/order") for _ in range(2)] == [[1], [1]]
    assert server.carriers("/order") == [0, 0 if is_kept else 1]


async def test_a_server_that_hangs_up_on_every_connection_is_sent_nothing(stack, tls):
    def hang_up(reader, writer):
        writer.transport.abort()

    async with await asyncio.start_server(hang_up, "127.0.0.1", 0) as server:
        url = f"https://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        client = await stack.enter_async_context(Bitrue(base_url=url, ssl=tls[1]))
        with pytest.raises(Unavailable, match="Nothing was sent"):
            await client.request("POST", "/order")


async def test_each_call_has_its_own_deadline(server, open_client):
    async def never(path, writer):
        pass

    async def time_out(after):
        await asyncio.sleep(after)
        began = time.monotonic()
        with pytest.raises(OutcomeUnknown, match="timed out"):
            await client.request("POST", "/order")
        return time.monotonic() - began

    server.answer = never
    client = await open_client(server, timeout=0.3)
    assert min(await asyncio.gather(time_out(0), time_out(0.1))) >= 0.29
