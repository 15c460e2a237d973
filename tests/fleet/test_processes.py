"""The fleet's promises, kept by separate processes."""

import asyncio
import subprocess
import sys

from asyncsdk import Fill, Gap, Order, OrderStatus
from asyncsdk.fleet import Reader
from asyncsdk.sim import Simulator
from asyncsdk.tasks import stop
from tests.fleet.feeds import KEYS, NAME, published
from tests.fleet.processes import ROOT, hammering, spawn
from tests.support import only, read_until, until

LIMIT = 40
LIMITS = {"orders_user_seconds": (LIMIT, 1)}


async def test_eight_processes_with_one_limiter_draw_no_429(server):
    async with Simulator(rate_limits=LIMITS) as sim, hammering(sim, server.url):
        await until(lambda: len(sim.account.orders) > 3 * LIMIT, 60)
        assert sim.rate_limited == 0


async def test_eight_processes_with_local_limiters_draw_429s():
    async with Simulator(rate_limits=LIMITS) as sim, hammering(sim, "local"):
        await until(lambda: sim.rate_limited, 60)


async def test_every_fill_is_published_once_through_a_killed_relay_and_a_killed_server(server):
    async def trade():
        while True:
            sim.fill(order.id, "0.0001")
            await asyncio.sleep(0.01)

    async def read_past_what_has_traded():
        count = len(sim.account.fills) + 5
        await until(lambda: len(sim.account.fills) >= count)
        newest = sim.account.fills[-1].id
        if newest not in {fill.id for fill in only(Fill, seen)}:
            seen.extend(await read_until(events, lambda e: type(e) is Fill and e.id == newest, 40))

    seen = []
    arguments = "--redis", server.url, "--lease", "1", "BTC/USDT"
    async with (
        Simulator() as sim,
        Reader(server.url, NAME) as events,
        spawn("relay", sim, *arguments) as first,
    ):
        await until(lambda: server.call("EXISTS", KEYS.live), 40)
        async with spawn("relay", sim, *arguments) as second:
            await second.stdout.readline()
            order = sim.place("BTC/USDT", "BUY", "5", "60000")
            trading = asyncio.create_task(trade())
            await read_past_what_has_traded()

            first.kill()
            await first.wait()
            await read_past_what_has_traded()

            server.kill()
            count = len(sim.account.fills)
            await until(lambda: len(sim.account.fills) > count + 20)
            await asyncio.to_thread(server.start)
            await read_past_what_has_traded()

            await stop(trading)
            sim.fill(order.id)
            seen += await read_until(events, lambda e: type(e) is Order and e.status.is_final, 40)

    for feed in seen, published(server):
        assert sorted(fill.id for fill in only(Fill, feed)) == sorted(f.id for f in order.fills)
        assert not only(Gap, feed)
        filled = [each.filled for each in only(Order, feed)]
        assert filled == sorted(filled)
        assert only(Order, feed)[-1].status is OrderStatus.FILLED


def run_python(script, *arguments):
    command = [sys.executable, "-W", "error", "-c", script, *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_without_the_extra_only_the_fleet_is_missing():
    script = "import sys; sys.modules['redis'] = None\n"
    script += "from asyncsdk import Bitrue; import asyncsdk.cli.relay; print('fine')\n"
    result = run_python(script + "import asyncsdk.fleet")
    assert result.stdout == "fine\n"
    assert "pip install 'redis>=5.2.1'" in result.stderr


def test_a_limiter_that_is_never_closed_still_reports_and_disconnects(server):
    script = """
import asyncio, sys
from asyncsdk.fleet import RedisLimiter

limiter = RedisLimiter(sys.argv[1], timeout=30)

async def main(scope):
    await limiter.acquire(scope, [], urgent=False, timeout=1)
    limiter.pause(scope, 600)

asyncio.run(main("first"))
asyncio.run(main("second"))
"""
    assert run_python(script, server.url).stderr == ""
    assert len(server.call("KEYS", "*:pause")) == 2
