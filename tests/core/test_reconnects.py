"""The connection manager's rarer turns."""

import asyncio
import gzip

import pytest

from asyncsdk import AuthError, Disconnected, Reconnected
from asyncsdk.ws.connection import Connection
from tests.mock import hang
from tests.support import calls, next_of, quick, set_timeout, until
from tests.venues.bitrue import stage


async def test_a_stable_socket_resets_the_backoff(sim, connect, monkeypatch):
    pauses, sleep = [], asyncio.sleep

    async def hurry(seconds):
        if asyncio.current_task().get_name() == "asyncsdk connection" and seconds:
            pauses.append(seconds)
            seconds = 0
        await sleep(seconds)

    monkeypatch.setattr(asyncio, "sleep", hurry)
    client = await connect(sim, timing=quick(stable=1e-9, max_backoff=3600))
    async with client.wire_stream() as wire:
        for refusals in (15, 1):
            pauses.clear()
            sim.faults.refuse_sockets(refusals)
            sim.faults.drop_sockets()
            await next_of(wire, Reconnected)
            assert len(pauses) == refusals
    assert pauses[0] <= 0.1


@pytest.mark.parametrize("heard", ["before", "together with"])
async def test_a_socket_that_dies_while_its_replacement_opens_is_a_break(
    mock, dial, backend, heard, monkeypatch
):
    """The second is the narrow case: the replacement is ready, and the death is not yet handled."""
    opened, really_open = [], Connection._open

    async def open_and_kill(self, link):
        opened.append(link)
        if len(opened) == 2 and heard == "before":
            await mock.sockets[0].close()
        await really_open(self, link)
        if len(opened) == 2:
            opened[0].socket.abort("the connection was lost")

    monkeypatch.setattr(Connection, "_open", open_and_kill)
    client = await dial(ws_backend=backend, timing=quick(rotation=0.05))
    async with client.wire_stream() as wire, asyncio.timeout(10):
        assert [type(await anext(wire)) for _ in range(2)] == [Disconnected, Reconnected]


async def test_a_key_that_has_worked_outlasts_a_run_of_refusals(sim, connect):
    async with (await connect(sim, timing=quick(patience=600))).wire_stream() as wire:
        sim.faults.revoke_api_key()
        sim.faults.drop_sockets()
        await until(lambda: len(calls(sim, "listen_key")) > 6)
        sim.faults.clear()
        assert await next_of(wire, Reconnected)


async def test_a_key_that_stays_refused_ends_the_stream(sim, connect):
    async with (await connect(sim, timing=quick(patience=0.1))).wire_stream() as wire:
        sim.faults.revoke_api_key()
        sim.faults.drop_sockets()
        with pytest.raises(AuthError):
            await next_of(wire, Reconnected)


@pytest.mark.parametrize("padding", [65536 - 10, 65536 + 4096 - 10])
async def test_only_the_start_of_a_long_junk_frame_is_searched_and_kept(
    mock, dial, backend, padding
):
    junk = b"." * padding + stage.LISTEN_KEY.encode() + b"." * 2**20
    async with (await dial(ws_backend=backend)).wire_stream() as wire:
        await mock.push(gzip.compress(junk, 1))
        raw = (await anext(wire)).raw
    assert 60_000 < len(raw) <= 65536
    assert set(raw) <= set(b".*")


async def test_a_replacement_that_cannot_open_costs_the_old_socket_nothing(sim, connect, caplog):
    async with (await connect(sim, timing=quick(rotation=0.02))).wire_stream() as wire:
        sim.faults.refuse_sockets()
        await until(lambda: "could not open a replacement" in caplog.text)
        order = sim.place("BTC/USDT", "BUY", "0.001", "59000")
        await next_of(wire, lambda event: getattr(event, "order_id", "") == order.id)
        sim.faults.clear()
        refused = len(calls(sim, "socket"))
        await until(lambda: any(each.status != 503 for each in calls(sim, "socket")[refused:]))
        assert wire.stats().reconnects == 0


async def test_a_handshake_that_hangs_is_given_up_and_tried_again(mock, dial, backend):
    client = await dial(ws_backend=backend)
    async with client.wire_stream() as wire:
        set_timeout(client, 0.05)
        mock.on("GET", "/stream", hang)
        await mock.sockets[0].close()
        await until(lambda: "no handshake" in (wire.stats().last_error or ""))
        set_timeout(client, 10)
        mock.on_socket("/stream", stage.acknowledge)
        assert await next_of(wire, Reconnected)
