import asyncio
import contextlib
import subprocess
import sys

import psutil
import pytest

import asyncsdk
from asyncsdk import Balance, InvalidRequest, NoLimit, Reconnected
from asyncsdk.account import ledger
from tests.mock import hang
from tests.support import buy, calls, next_of, quick, until
from tests.venues.bitrue import stage


def our_tasks():
    return [
        task for task in asyncio.all_tasks() if "asyncsdk" in task.get_coro().cr_code.co_filename
    ]


async def test_timed_out_reads_lose_nothing(mock, dial):
    async with (await dial()).user_stream() as events:
        seen = []
        for number in range(1, 101):
            sending = asyncio.create_task(mock.push(stage.balance_frame(F=str(number))))
            with contextlib.suppress(TimeoutError):  # it races the frame
                seen.append(await asyncio.wait_for(anext(events), number % 3 * 0.0002))
            await sending
        while len(seen) < 100:
            seen.append(await anext(events))
        assert [balance.free for balance in seen] == list(range(1, 101))

        cancelled, waiting = (asyncio.ensure_future(anext(events)) for _ in range(2))
        await asyncio.sleep(0)
        cancelled.cancel()
        await mock.push(stage.balance_frame(F="0"))
        assert isinstance(await waiting, Balance)


async def test_closing_wakes_readers_is_idempotent_and_leaves_nothing(mock, dial, backend):
    client = await dial(ws_backend=backend)
    events = await client.user_stream().__aenter__()
    reader = asyncio.ensure_future(anext(events, "ended"))
    await asyncio.gather(client.close(), client.close(), events.close())
    assert await reader == "ended"
    assert our_tasks() == []
    await until(lambda: not mock.sockets)
    with pytest.raises(InvalidRequest, match="closed"):
        await client.balances()


@pytest.mark.parametrize("how", ["cancel", "close"])
@pytest.mark.parametrize(
    "stalled", [("POST", stage.KEYS), ("GET", "/stream"), ("GET", "/api/v1/account")]
)
async def test_an_opening_that_is_given_up_leaves_nothing(mock, dial, backend, stalled, how):
    mock.on(*stalled, hang)
    client = await dial(ws_backend=backend, timeout=3600)
    opening = asyncio.create_task(client.user_stream().__aenter__())
    await until(lambda: mock.seen(*stalled))
    if how == "cancel":
        opening.cancel()
    await client.close()
    with pytest.raises(asyncio.CancelledError if how == "cancel" else asyncsdk.Error):
        await opening
    assert our_tasks() == []
    await until(lambda: not mock.sockets)


async def test_closing_during_backoff_stops_reconnecting(sim, connect):
    client = await connect(sim, timing=quick(max_backoff=3600))
    with pytest.raises(ZeroDivisionError):  # noqa: PT012
        async with client.user_stream():
            sim.faults.refuse_sockets()
            sim.faults.drop_sockets()
            await until(lambda: len(calls(sim, "socket")) > 1)
            raise ZeroDivisionError
    assert not sim.listen_keys
    assert "asyncsdk connection" not in [task.get_name() for task in asyncio.all_tasks()]


async def test_a_stalled_key_deletion_does_not_hold_up_closing(mock, dial, monkeypatch):
    monkeypatch.setattr("asyncsdk.ws.listen_key._CLOSE_SECONDS", 0.05)
    mock.on("DELETE", f"{stage.KEYS}/*", hang)
    client = await dial(timeout=3600)
    async with client, client.user_stream():
        pass
    await until(lambda: mock.requests[-1].method == "DELETE")
    assert our_tasks() == []


async def test_a_stream_must_be_opened_and_only_once(client):
    events = client.user_stream()
    with pytest.raises(InvalidRequest, match="async with"):
        await anext(events)
    async with events:
        pass
    with pytest.raises(InvalidRequest, match="opens once"):
        await events.__aenter__()


async def test_tasks_descriptors_and_caches_level_off(sim, connect, stack, monkeypatch):
    client = await connect(sim, rate_limiter=NoLimit(), timing=quick(settle=0.001))
    events = await stack.enter_async_context(client.user_stream(["BTC/USDT"]))
    monkeypatch.setattr(ledger, "CEILING", 20)
    resting = await buy(client, price="59000")

    async def churn(rounds):
        for _ in range(rounds):
            sim.cancel(sim.place("BTC/USDT", "BUY", "0.001", "60000").id)
            sim.faults.drop_sockets()
            await next_of(events, Reconnected)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(anext(events), 0)
        await events.catch_up()  # so that no reading is under way
        return len(asyncio.all_tasks()), psutil.Process().num_fds()

    early, late = await churn(10), await churn(90)
    assert late[0] <= early[0] + 5
    assert late[1] <= early[1] + 5
    assert len(events.ledger.markets["BTC/USDT"]) <= 21
    assert list(events.open_orders) == [resting.id]


def test_importing_one_venue_loads_nothing_else_and_sets_nothing_up():
    probe = """
import sys
sys.addaudithook(lambda event, _: event in ("socket.connect", "socket.getaddrinfo") and 1 / 0)
import asyncio, logging
asyncio.new_event_loop = asyncio.get_event_loop = None
from asyncsdk import Bitrue, NoLimit
Bitrue("key", "secret")
assert not logging.root.handlers and not logging.getLogger("asyncsdk").handlers
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    unwanted = ("rich", "dotenv", "redis", "picows", "websockets", "aiohttp.web")
    parts = ("sim", "cli", "fleet", "venues.chainup", "venues.echobit", "venues.ubitex")
    assert "asyncsdk.venues.bitrue" in loaded
    assert not {*unwanted, *(f"asyncsdk.{part}" for part in parts)} & set(loaded)


async def test_a_closed_stream_hears_of_no_later_order(sim, connect):
    client = await connect(sim)
    async with client.user_stream() as events:
        pass
    await buy(client)
    assert not events.open_orders
