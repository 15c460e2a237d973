import asyncio

import aiohttp
import pytest
from websockets.exceptions import InvalidStatus

from asyncsdk.sim import limits

from .raw import read, write


def place(sim, count):
    return [sim.place("BTC/USDT", "BUY", "0.001", 60000).id for _ in range(count)]


@pytest.mark.parametrize("after", [False, True])
@pytest.mark.parametrize(
    ("how", "status"), [(503, 503), (504, 504), ("empty", 200), ("html", 502), ("indefinite", 500)]
)
async def test_a_call_fails_before_or_after_it_is_acted_on(start, how, status, after):
    sim, raw = await start()
    sim.faults.fail("place", how, after=after)
    assert "serverTime" in await raw.get("/api/v1/time")
    assert (await raw.buy()).status == status
    assert len(sim.account.orders) == after
    assert "orderId" in (await raw.buy()).body


async def test_a_reset_can_hide_a_booked_order(start):
    sim, raw = await start()
    sim.faults.fail("any", "reset", count=None, after=True)
    for _ in range(2):
        with pytest.raises(aiohttp.ClientError):
            await raw.buy()
    sim.faults.clear()
    assert len(await raw.get("/api/v1/openOrders", symbol="BTCUSDT")) == 2


async def test_a_late_reply_shows_the_past(start):
    sim, raw = await start()
    sim.faults.delay_reply("open_orders", 0.2)
    reading = asyncio.create_task(raw.get("/api/v1/openOrders", symbol="BTCUSDT"))
    await sim.until(lambda: sim.requests)
    place(sim, 1)
    assert not reading.done()
    assert await reading == []


async def test_a_full_window_answers_429_until_it_slides(start):
    sim, raw = await start(rate_limits={"orders_user_seconds": (1, 0.5)}, rate_limit_scale=2)
    replies = await asyncio.gather(*(raw.buy() for _ in range(3)))
    (refused,) = (reply for reply in replies if reply.status == 429)
    assert refused.headers["Retry-After"] == "1"
    assert refused.headers["rate_limit_p"] == "orders_user_seconds"
    assert (sim.rate_limited, len(sim.account.orders)) == (1, 2)
    await asyncio.sleep(0.5)
    assert (await raw.buy()).status == 200


async def test_a_client_that_does_not_back_off_is_banned(start, monkeypatch):
    monkeypatch.setattr(limits, "GRACE_SECONDS", -1)
    sim, raw = await start()
    sim.faults.rate_limit(30)
    assert [(await raw.buy()).status for _ in range(7)] == [429] * 5 + [418] * 2
    sim.faults.clear()
    assert (await raw.buy()).status == 200
    sim.faults.ban(90)
    assert (await raw.buy()).headers["Retry-After"] == "90"


@pytest.mark.parametrize(
    ("fault", "arguments", "arrivals"),
    [
        ("lose_frames", (), [1, 2]),
        ("lose_frames", (1, "fill"), [0, 1, 2]),
        ("repeat_frames", (2,), [0, 0, 1, 1, 2]),
        ("delay_frames", (0.01,), [1, 2, 0]),
        ("reorder_frames", (2, "order"), [1, 0, 2]),
        ("reorder_frames", (5,), [2, 1, 0]),
    ],
)
async def test_frames_are_tampered_with(start, fault, arguments, arrivals):
    sim, raw = await start()
    socket = await raw.stream("order")
    getattr(sim.faults, fault)(*arguments)
    ids = place(sim, 3)
    assert [ids.index((await read(socket))["iStr"]) for _ in arrivals] == arrivals


@pytest.mark.parametrize(("code", "seen"), [(None, 1006), (1001, 1001)])
async def test_sockets_are_dropped(start, code, seen):
    sim, raw = await start()
    socket = await raw.stream()
    sim.faults.drop_sockets(code)
    assert sim.sockets == 0
    await socket.wait_closed()
    assert socket.close_code == seen


async def test_a_stalled_socket_answers_nothing_and_a_new_one_works(start):
    sim, raw = await start()
    stalled = await raw.stream("order")
    await (await stalled.ping())
    sim.faults.stall_sockets()
    pong = await stalled.ping()
    fresh = await raw.stream("order")
    place(sim, 1)
    await read(fresh)
    assert not pong.done()
    pong.cancel()
    await stalled.close()
    await sim.until(lambda: sim.sockets == 1)


async def test_handshakes_and_subscriptions_are_refused(start):
    sim, raw = await start()
    sim.faults.refuse_sockets(1)
    with pytest.raises(InvalidStatus, match="503"):
        await raw.stream()
    socket = await raw.stream()
    sim.faults.ignore_subscriptions(1)
    sim.faults.refuse_subscriptions(1)
    for _ in range(3):
        await write(socket, event="sub", params={"channel": "user_order_update"})
    assert [(await read(socket))["status"] for _ in range(2)] == ["error", "ok"]


async def test_an_expired_key_leaves_its_socket_up_and_empty(start):
    sim, raw = await start()
    socket = await raw.stream("order")
    (key,) = sim.listen_keys
    sim.faults.expire_listen_keys()
    assert (await raw.call("PUT", f"/poseidon/api/v1/listenKey/{key}")).body["code"] == -1150
    assert await raw.listen_key() != key
    place(sim, 1)
    sim.faults.send_frame("nothing came before this")
    assert await read(socket) == "nothing came before this"
