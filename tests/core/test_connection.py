"""The connection manager, on both backends."""

import asyncio
import gzip
import json
import time

import pytest
from aiohttp import web

from asyncsdk import (
    AuthError,
    Disconnected,
    Fill,
    Gap,
    Order,
    Reconnected,
    Rejected,
    Unavailable,
    Unrecognized,
)
from asyncsdk.decoding import MAX_FRAME_BYTES, MAX_INFLATED_BYTES
from asyncsdk.tasks import stop
from tests.support import buy, calls, next_of, only, quick, read_until, set_timeout, until
from tests.venues.bitrue import stage
from tests.venues.bitrue.stage import order_frame


async def fails_to_open(client, caplog, words):
    opening = asyncio.create_task(client.wire_stream().__aenter__())
    await until(lambda: words in caplog.text)
    assert not opening.done()
    await stop(opening)


async def test_a_socket_that_goes_silent_is_replaced(sim, connect, backend):
    client = await connect(sim, ws_backend=backend, timing=quick(heartbeat=0.05))
    async with client.user_stream(["BTC/USDT"]) as events:
        order = await buy(client)
        sim.faults.stall_sockets()
        booked = sim.fill(order.id)
        seen = await read_until(events, Reconnected)
    assert "no heartbeat" in only(Disconnected, seen)[0].reason
    assert [fill.id for fill in only(Fill, seen)] == [booked.id]


async def test_a_quiet_socket_is_left_alone_and_sent_pongs(mock, dial, backend):
    client = await dial(ws_backend=backend, timing=quick(heartbeat=0.03))
    async with client.wire_stream() as wire:
        await mock.push({"event": "ping", "ts": 42})
        await until(lambda: '{"event":"pong","ts":42}' in mock.received)
        await until(lambda: sum('"pong"' in text for text in mock.received) > 8)  # unprompted
        assert wire.stats().buffered == 0
    assert len(mock.seen("GET", "/stream")) == 1


async def test_protocol_pings_are_answered(mock, dial, backend):
    answered = asyncio.Event()

    async def serve(request):
        socket = web.WebSocketResponse(autoping=False)
        await socket.prepare(request)
        await socket.ping(b"hello")
        async for message in socket:
            if message.type is web.WSMsgType.PONG and message.data == b"hello":
                answered.set()
        return socket

    mock.on("GET", "/stream", serve)
    async with (await dial(ws_backend=backend)).wire_stream([]):
        assert await until(answered.is_set)


@pytest.mark.parametrize("code", [1000, 1001, 1011, 4000])
async def test_any_close_means_reconnect_and_resubscribe(sim, connect, backend, code):
    client = await connect(sim, ws_backend=backend)
    async with client.wire_stream() as wire:
        sim.faults.drop_sockets(code)
        lost, back = await anext(wire), await anext(wire)
        assert f"code {code}" in lost.reason
        assert isinstance(back, Reconnected)
        order = await buy(client)
        assert await next_of(wire, lambda event: getattr(event, "order_id", "") == order.id)


async def test_it_keeps_trying_while_refused_and_shows_its_state(sim, events):
    sim.faults.refuse_sockets()
    sim.faults.drop_sockets()
    await until(lambda: len(calls(sim, "socket")) > 6)
    stats = events.stats()
    assert (stats.state, stats.last_frame_age > 0) == ("disconnected", True)
    assert "503" in stats.last_error
    sim.faults.clear()
    assert [type(each) for each in await read_until(events, Reconnected)] == [
        Disconnected,
        Reconnected,
    ]


async def test_backoff_is_jittered_capped_and_reset_only_by_a_stable_socket(
    sim, connect, monkeypatch
):
    pauses, sleep = [], asyncio.sleep

    async def hurry(seconds):
        if asyncio.current_task().get_name() == "asyncsdk connection":
            pauses.append(seconds)
            seconds = 0
        await sleep(seconds)

    monkeypatch.setattr(asyncio, "sleep", hurry)
    client = await connect(sim, timing=quick(stable=3600, max_backoff=15))
    async with client.wire_stream() as wire:
        for _ in range(20):  # each socket is accepted, then dropped
            sim.faults.drop_sockets()
            await next_of(wire, Reconnected)
    assert pauses[0] <= 0.25
    assert 2 < max(pauses) <= 15
    assert len(set(pauses)) == len(pauses) == 20


async def test_a_key_that_is_refused_at_first_fails_the_opening(sim, client):
    sim.faults.revoke_api_key()
    with pytest.raises(AuthError):
        async with client.wire_stream():
            pass


async def test_a_refused_subscription_fails_the_opening(sim, client):
    sim.faults.refuse_subscriptions()
    with pytest.raises(Rejected, match="refused the channel user_order_update"):
        async with client.user_stream():
            pass
    await until(lambda: sim.sockets == 0)


async def test_a_subscription_that_is_never_acknowledged_fails_the_opening(sim, connect):
    sim.faults.ignore_subscriptions()
    for timeout in (0.25, 1, 4):  # on a busy machine, a short one can end the handshake instead
        with pytest.raises(Unavailable) as caught:
            async with (await connect(sim, timeout=timeout)).wire_stream():
                pass
        if "acknowledge" in str(caught.value):
            return
    raise caught.value


@pytest.mark.parametrize("fault", ["refuse_subscriptions", "ignore_subscriptions"])
async def test_a_failed_subscription_after_a_reconnect_is_said_and_retried(sim, connect, fault):
    client = await connect(sim)
    async with client.user_stream() as events:
        set_timeout(client, 0.5)
        getattr(sim.faults, fault)(1)
        sim.faults.drop_sockets()
        seen = await read_until(events, Reconnected)
    assert "user_order_update" in only(Disconnected, seen)[1].reason


async def test_channels_are_subscribed_and_unsubscribed_one_by_one(mock, dial):
    async with (await dial()).wire_stream([]) as wire:
        await wire.subscribe("user_balance_update")
        await wire.subscribe("user_order_update")
        await wire.unsubscribe("user_balance_update")
        await mock.push(stage.balance_frame(F="1"), order_frame(7))
        assert (await anext(wire)).order_id == "7"
    assert [json.loads(text)["event"] for text in mock.received] == ["sub", "sub", "unsub"]


async def test_an_old_socket_is_replaced_without_a_break_or_a_repeat(sim, connect, backend):
    client = await connect(sim, ws_backend=backend, timing=quick(rotation=0.05, settle=0.1))
    async with client.wire_stream(["user_order_update"]) as wire:
        placed = []
        while len(calls(sim, "socket")) < 3:
            assert sim.sockets > 0
            placed.append(sim.place("BTC/USDT", "BUY", "0.001", "59000").id)
            assert (await anext(wire)).order_id == placed[-1]
            await asyncio.sleep(0.002)
        assert wire.stats().reconnects == 0
    await until(lambda: sim.sockets == 0)


async def test_after_a_sleep_the_clock_the_key_and_the_socket_are_renewed(
    sim, connect, monkeypatch
):
    client = await connect(sim, timing=quick(heartbeat=0.05))
    async with client.user_stream(["BTC/USDT"]) as events:
        order = await buy(client)
        wall = time.time
        monkeypatch.setattr(time, "time", lambda: wall() + 7200)
        sim.faults.stall_sockets()
        sim.faults.expire_listen_keys()
        booked = sim.fill(order.id)
        clock_reads = len(calls(sim, "time"))
        seen = await read_until(events, Reconnected)
        assert "slept" in only(Disconnected, seen)[0].reason
        assert [fill.id for fill in only(Fill, seen)] == [booked.id]
        assert not only(Gap, seen)
        await until(lambda: len(calls(sim, "time")) > clock_reads and len(sim.listen_keys) == 1)


async def test_tls_works_and_an_untrusted_certificate_is_refused(
    simulate, connect, tls, backend, caplog
):
    sim = await simulate("bitrue", ssl=tls[0])
    client = await connect(sim, ssl=tls[1], ws_backend=backend)
    async with client.user_stream() as events:
        order = await buy(client)
        sim.faults.drop_sockets()
        booked = sim.fill(order.id)
        assert (await next_of(events, Fill)).id == booked.id

    plain = await simulate("bitrue")
    socket_only = {"user_socket": sim.url.replace("https", "wss") + "/stream"}
    wary = await connect(plain, addresses=socket_only, ws_backend=backend)
    await fails_to_open(wary, caplog, "CERTIFICATE_VERIFY_FAILED")
    with pytest.raises(Unavailable, match="CERTIFICATE_VERIFY_FAILED"):
        await (await connect(sim)).api.ping()


def raw_frame(first_byte, payload):
    if len(payload) < 126:
        return bytes([first_byte, len(payload)]) + payload
    return bytes([first_byte, 127]) + len(payload).to_bytes(8, "big") + payload


def write_raw(mock, data):
    mock.sockets[-1]._writer.transport.write(data)


async def test_fragmented_and_gzipped_frames_are_read(mock, dial, backend):
    async with (await dial(ws_backend=backend)).user_stream() as events:
        text = json.dumps(order_frame(1)).encode()
        pieces = [(0x01, text[:20]), (0x89, b""), (0x00, text[20:60]), (0x80, text[60:])]
        write_raw(mock, b"".join(raw_frame(*piece) for piece in pieces))
        await mock.push(gzip.compress(json.dumps(order_frame(2)).encode()))
        assert [(await anext(events)).id for _ in range(2)] == ["1", "2"]


@pytest.mark.parametrize("pieces", [1, 3])
async def test_a_frame_past_the_size_limit_ends_the_socket(mock, dial, backend, pieces):
    async with (await dial(ws_backend=backend)).wire_stream() as wire:
        piece = b" " * (MAX_FRAME_BYTES // pieces + 1)
        starts = [0x81] if pieces == 1 else [0x01, 0x00, 0x80]
        write_raw(mock, b"".join(raw_frame(start, piece) for start in starts))
        assert f"limit of {MAX_FRAME_BYTES} bytes" in (await anext(wire)).reason
        assert isinstance(await anext(wire), Reconnected)


@pytest.mark.parametrize(
    ("frame", "reason"),
    [
        (gzip.compress(bytes(MAX_INFLATED_BYTES + 1), 1), "after gunzip"),
        (gzip.compress(b"{}")[:-4], "truncated gzip"),
        (b'{"e":"ORDER","new":' + b"[" * 50_000, "nested deeper"),
        (b"[]" * 500_001, "brackets and quotes"),
        (b"\xff\xfe not JSON", "malformed"),
    ],
    ids=["bomb", "truncated", "deep", "crowded", "binary"],
)
async def test_a_frame_past_another_limit_is_unrecognized(mock, dial, backend, frame, reason):
    async with (await dial(ws_backend=backend)).user_stream() as events:
        await mock.push(frame, order_frame())
        first, second = await anext(events), await anext(events)
    assert isinstance(first, Unrecognized)
    assert reason in first.reason
    assert isinstance(second, Order)


async def test_a_redirected_handshake_is_not_followed(mock, dial, stack, backend, caplog):
    elsewhere = await stage.start_mock(stack)
    target = elsewhere.url.replace("http", "ws") + "/stream"
    mock.on("GET", "/stream", "", 307, {"Location": f"{target}?listenKey={stage.LISTEN_KEY}"})
    await fails_to_open(await dial(ws_backend=backend), caplog, f"redirects to {target}")
    assert not elsewhere.requests
