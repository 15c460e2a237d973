import asyncio
import time

import pytest

from asyncsdk import Bitrue, InvalidRequest, LocalLimiter, NoLimit, RateLimited, Unavailable
from asyncsdk.extend import Charge
from asyncsdk.tasks import stop
from tests.support import buy, calls, set_timeout, until
from tests.venues.bitrue import stage


async def test_clients_of_one_process_share_a_budget_and_never_break_it(simulate, stack):
    limits = {"general": (40, 1), "orders_user_seconds": (20, 1)}
    sim = await simulate("bitrue", rate_limits=limits)

    async def hammer(**options):
        accounts = [sim.account, sim.add_account(), sim.add_account()]
        clients = [Bitrue(a.api_key, a.secret, base_url=sim.url, **options) for a in accounts]
        for client in clients:
            await stack.enter_async_context(client)
            await client.markets()  # which tells it the limits
        reads = [client.balances() for client in clients for _ in range(5)]
        await asyncio.gather(*reads, return_exceptions=True)

    await hammer()
    assert (sim.rate_limited, len(calls(sim, "balances"))) == (0, 15)
    await hammer(rate_limiter=NoLimit())
    assert sim.rate_limited > 0


async def test_one_pause_covers_every_call(mock, dial):
    arrivals = []

    def note_time(request):
        arrivals.append(time.monotonic())
        return {"serverTime": stage.now(), "balances": []}

    limiter = LocalLimiter()
    first, second = await dial(rate_limiter=limiter), await dial(rate_limiter=limiter)
    await first.markets()
    mock.on("POST", "/limited", "", 429, {"Retry-After": "0.3"})
    mock.on("GET", "/api/*", note_time)
    mock.on("PUT", f"{stage.KEYS}/*", note_time)
    began = time.monotonic()
    with pytest.raises(RateLimited) as caught:
        await first.request("POST", "/limited")
    assert caught.value.retry_after == 0.3
    await asyncio.gather(*(first.balances() for _ in range(50)), second.api.renew_listen_key("k"))
    assert min(arrivals) >= began + 0.3  # a floor that the venue set, not a speed


async def test_pending_reads_wait_out_a_429_and_earn_no_ban(sim, client):
    await client.balances()
    await client.markets()
    sim.faults.rate_limit(1)
    await asyncio.gather(*(client.balances() for _ in range(50)))
    assert {call.status for call in calls(sim, "balances")} == {200, 429}


async def test_under_a_long_ban_calls_fail_fast_and_say_when_it_ends(sim, client):
    order = await buy(client)
    sim.faults.ban(3600)
    with pytest.raises(RateLimited, match="banned"):
        await client.balances()
    sent = len(sim.requests)
    with pytest.raises(RateLimited, match=r"until \d{4}-.* UTC") as caught:
        await client.cancel_order("BTC/USDT", order.id)
    assert 3500 < caught.value.retry_after <= 3600
    assert len(sim.requests) == sent


async def test_a_cancel_passes_a_queue_and_an_order_that_expired_in_it_is_never_sent(
    simulate, connect
):
    sim = await simulate("bitrue", rate_limits={"general": (100, 3600)})
    client = await connect(sim, timeout=600)
    order = await buy(client)
    reads = [asyncio.create_task(client.ticker("BTC/USDT")) for _ in range(500)]
    await until(lambda: client.stats().rate_budget["general"] <= 5)
    await client.api.cancel_order("BTCUSDT", order_id=order.id)
    set_timeout(client, 0.1)
    with pytest.raises(Unavailable, match=r"rate limiter\. Nothing was sent"):
        await buy(client)
    assert not all(read.done() for read in reads)
    await stop(*reads)
    assert (len(calls(sim, "place")), sim.rate_limited) == (1, 0)


async def test_a_cancel_passes_reads_that_hold_their_connections(sim, client):
    order = await buy(client)
    sim.faults.fail("open_orders", "stall", count=None)
    reads = [asyncio.create_task(client.open_orders("BTC/USDT")) for _ in range(500)]
    await until(lambda: len(calls(sim, "open_orders")) > 10)
    await client.api.cancel_order("BTCUSDT", order_id=order.id)
    await buy(client)
    assert not any(read.done() for read in reads)
    for read in reads:
        read.cancel()
    await asyncio.wait(reads)


async def test_signing_follows_the_wait(mock, dial):
    limiter = LocalLimiter()
    client = await dial(rate_limiter=limiter)
    await client.balances()
    began = stage.now()
    limiter.pause(mock.url, 0.5)
    await client.balances()
    stamp = mock.requests[-1].query.partition("timestamp=")[2].partition("&")[0]
    assert int(stamp) - client.stats().clock_offset_ms >= began + 499


async def test_urgent_waiters_go_first_and_the_rest_in_order():
    limiter, served = LocalLimiter(), []

    async def take(name, weight, urgent=False):
        charge = Charge("pool", None, weight, 10, 0.02)
        release = await limiter.acquire("venue", [charge], urgent=urgent, timeout=10)
        served.append(name)
        release()

    await take("first", 10)
    await asyncio.gather(take("heavy", 9), take("light", 1), take("cancel", 10, urgent=True))
    assert served == ["first", "cancel", "heavy", "light"]


async def test_a_new_client_can_start_while_others_use_more_than_the_documented_limit(sim, connect):
    busy = await connect(sim)
    await busy.markets()
    await busy.request("GET", "/api/v1/ping", weight=5000)
    assert await (await connect(sim)).markets()


async def test_each_429_that_names_no_pause_doubles_it(mock, dial, monkeypatch):
    async def pause_after_a_429():
        with pytest.raises(RateLimited) as caught:
            await client.request("POST", "/limited")
        return caught.value.retry_after

    monkeypatch.setattr("asyncsdk.http.budget._FIRST_PAUSE", 0.01)
    client = await dial()
    mock.on("POST", "/limited", "", 429)
    assert [await pause_after_a_429() for _ in range(3)] == [0.01, 0.02, 0.04]


async def test_a_weight_that_no_window_could_hold_is_refused_at_once(mock, dial):
    client = await dial(rate_limits={"general": (10, 1)})
    with pytest.raises(InvalidRequest, match="above the whole general limit"):
        await client.request("GET", "/heavy", weight=11)
    assert not mock.requests
