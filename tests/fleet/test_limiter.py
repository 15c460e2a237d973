import asyncio
import logging
import time
import traceback

import pytest
from redis.crc import key_slot

from asyncsdk import InvalidRequest, RateLimited
from asyncsdk.fleet import RedisLimiter
from asyncsdk.http.limiter import Charge
from asyncsdk.sim import Simulator
from asyncsdk.tasks import stop
from tests.fleet.server import Server
from tests.support import until

SCOPE = "https://venue.test"


def charge(weight, *, pool="general", account=None, seconds=600):
    return Charge(pool, account, weight, 100, seconds)


async def acquire(limiter, *charges, urgent=False, timeout=60):
    async with asyncio.timeout(20):
        return await limiter.acquire(SCOPE, charges, urgent=urgent, timeout=timeout)


def used(server, pool="general:ip:default"):
    return -int(server.call("ZSCORE", f"asyncsdk:limit:{{{SCOPE}}}:{pool}", "total") or 0)


def waiting(server):
    return server.call("HLEN", f"asyncsdk:limit:{{{SCOPE}}}:queue:general:ip:default")


async def queued(server, limiter, *charges, **options):
    """Start a request, and return its task once Redis has told it to wait."""
    before = waiting(server)
    task = asyncio.create_task(acquire(limiter, *charges, **options))
    await until(lambda: waiting(server) > before or task.done())
    assert not task.done()
    return task


@pytest.fixture
async def one(server):
    async with RedisLimiter(server.url, timeout=30) as limiter:
        yield limiter


@pytest.fixture
async def other(server):
    async with RedisLimiter(server.url, timeout=30) as limiter:
        yield limiter


async def test_all_pools_are_charged_or_none(server, one, other):
    await acquire(one, charge(95))
    refused = await queued(server, other, charge(1, pool="orders"), charge(1))
    assert (used(server), used(server, "orders:ip:default")) == (95, 0)
    await stop(refused)
    await other.close()
    assert waiting(server) == 0


async def test_a_request_counts_until_a_window_after_it_ends(server, one, other):
    whole = charge(95, seconds=0.1)
    release = await acquire(one, whole)
    granted = time.monotonic()
    follower = await queued(server, other, whole)
    await until(lambda: time.monotonic() > granted + 3 * whole.seconds)
    assert not follower.done()
    released = time.monotonic()
    release()
    await follower
    assert time.monotonic() - released >= whole.seconds


async def test_a_request_that_never_ends_counts_for_its_timeout_and_a_window(one, other):
    started = time.monotonic()
    await acquire(one, charge(95, seconds=0.1), timeout=0.2)
    await acquire(other, charge(95, seconds=0.1))
    assert time.monotonic() - started >= 0.3


async def test_the_top_of_a_pool_is_kept_for_urgent_requests(server, one, other):
    await acquire(one, charge(95))
    ordinary = await queued(server, one, charge(1))
    await acquire(other, charge(5), urgent=True)
    assert used(server) == 100
    await stop(ordinary)


async def test_an_urgent_request_overtakes_one_that_waited_longer(server, one, other):
    release = await acquire(one, charge(95, seconds=0.05))
    ordinary = await queued(server, one, charge(60))
    urgent = await queued(server, other, charge(60), urgent=True)
    release()
    await urgent
    assert not ordinary.done()
    await stop(ordinary)


async def test_light_requests_do_not_starve_a_heavy_one(server, one, other):
    await acquire(one, charge(60))
    heavy = await queued(server, one, charge(40))
    await stop(await queued(server, other, charge(1)), heavy)


async def test_a_named_ip_has_its_own_budget_but_shares_the_account(server, one):
    async with RedisLimiter(server.url, ip="tokyo", timeout=30) as tokyo:
        for limiter in one, tokyo:
            await acquire(limiter, charge(90), charge(7, pool="orders", account="digest"))
    assert used(server) == used(server, "general:ip:tokyo") == 90
    assert used(server, "orders:account:digest") == 14


async def test_a_ban_seen_by_one_stops_the_others_even_if_redis_then_dies(server, one, other):
    async with (
        Simulator() as sim,
        sim.client(rate_limiter=one) as first,
        sim.client(rate_limiter=other) as second,
    ):
        sim.faults.ban(600)
        with pytest.raises(RateLimited):
            await first.api.ping()
        await until(lambda: server.call("KEYS", "*:pause"))
        for _ in range(2):
            with pytest.raises(RateLimited, match="Nothing was sent") as raised:
                await second.api.ping()
            server.kill()
        assert raised.value.retry_after > 500
        assert sim.rate_limited == 1


async def test_a_short_pause_is_waited_out_and_never_cuts_a_long_one(server, one, other):
    started = time.monotonic()
    one.pause(SCOPE, 0.3)
    await one.close()
    other.pause(SCOPE, 0.01)
    await other.close()
    await acquire(other, charge(1))
    assert time.monotonic() - started >= 0.3


async def test_keys_expire_hold_no_credential_and_share_a_slot(server, one):
    async with Simulator() as sim, sim.client(rate_limiter=one) as client:
        await client.balances()
    one.pause(sim.url, 60)
    await one.close()
    keys = server.call("KEYS", "*")
    assert len(keys) >= 4
    assert len({key_slot(key) for key in keys}) == 1
    for key in keys:
        assert server.call("PTTL", key) != -1
        assert sim.api_key.encode() not in key
        assert sim.secret.encode() not in key


@pytest.mark.parametrize("fault", ["dead", "frozen", "read-only"])
async def test_an_outage_means_a_small_share_one_warning_and_a_way_back(fault, caplog):
    caplog.set_level(logging.DEBUG)
    with Server(password="hunter2-hunter2") as server:
        begin, end = {
            "dead": (server.kill, server.start),
            "frozen": (server.process.suspend, server.process.resume),
            "read-only": (
                lambda: server.call("CONFIG", "SET", "min-replicas-to-write", 1),
                lambda: server.call("CONFIG", "SET", "min-replicas-to-write", 0),
            ),
        }[fault]
        async with RedisLimiter(server.url, timeout=0.3) as limiter:
            begin()
            for _ in range(5):
                (await acquire(limiter, charge(1)))()
            sixth = asyncio.create_task(acquire(limiter, charge(1)))
            (await acquire(limiter, charge(1), urgent=True))()
            await asyncio.wait([sixth], timeout=0.05)
            assert not sixth.done()
            assert not limiter.is_shared
            assert [each.levelname for each in caplog.records if each.name == "asyncsdk"] == [
                "WARNING"
            ]

            end()
            await sixth
            await until(lambda: used(server) == 7)  # what was sent meanwhile counts too
            assert "hunter2" not in caplog.text + repr(limiter)


async def test_a_cancel_goes_out_while_redis_is_down(server, one):
    async with Simulator() as sim, sim.client(rate_limiter=one) as client:
        order = await client.place_limit_order("BTC/USDT", "BUY", quantity="0.01", price="60000")
        server.kill()
        assert (await client.cancel_order("BTC/USDT", order.id)).status == "CANCELED"


async def test_a_restart_between_requests_is_no_outage(server, one):
    await acquire(one, charge(1))
    server.kill()
    server.start()
    await acquire(one, charge(1))
    assert one.is_shared


@pytest.mark.parametrize(
    "url",
    [
        "http://:hunter2@127.0.0.1",
        "redis://:hunter2/x@127.0.0.1",
        "redis://hunter2:1/x@127.0.0.1",
        "redis://:hunter2@127.0.0.1?no_such_option=1",
        None,
    ],
)
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(InvalidRequest) as raised:
        RedisLimiter(url)
    assert "hunter2" not in "".join(traceback.format_exception(raised.value))


@pytest.mark.parametrize("option", [{"ip": "{a}"}, {"fallback_share": 0}, {"timeout": -1}])
def test_bad_options_are_refused(option):
    with pytest.raises(InvalidRequest, match=next(iter(option))):
        RedisLimiter("redis://127.0.0.1", **option)
