"""What sharing through Redis costs, and what one server carries: python -m benchmarks.fleet"""

import asyncio
import itertools
import statistics
import time
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from asyncsdk import Balance, Fill, LocalLimiter, Order, OrderStatus, OrderType, Side, UserEvent
from asyncsdk.fleet import Reader, RedisLimiter
from asyncsdk.fleet.journal import Checkpoint
from asyncsdk.fleet.sieve import Sieve
from asyncsdk.http.limiter import Charge
from asyncsdk.sim import Simulator
from asyncsdk.tasks import stop
from tests.fleet.feeds import KEYS, NAME, open_journal
from tests.fleet.processes import BOTS, hammering, spawn
from tests.fleet.server import Server

LIMIT, WINDOW = 200, 2  # Bitrue's 200 orders an account, in a fifth of its window
SAMPLES = 1000
ACCOUNTS = 20
LOAD_SECONDS = 6


async def budget(server: Server) -> None:
    pool = Charge("orders_user_seconds", None, 1, LIMIT, WINDOW)
    limits = {pool.pool: (LIMIT, WINDOW)}
    async with Simulator(rate_limits=limits) as sim, hammering(sim, server.url):
        await wait_for_orders(sim, 10 * LIMIT)
    # Orders come in bursts, so a count over a fixed time would flatter. Time whole budgets instead.
    times = [request.time for request in sim.requests if request.call == "place"]
    burst = pool.ceiling(urgent=False)
    period = statistics.mean(b - a for a, b in zip(times, times[burst:], strict=False)) / 1000
    show(f"budget used by {BOTS} processes", f"{burst / period / (LIMIT / WINDOW):.1%}")
    show("their 429s", f"{sim.rate_limited} in {len(times)} orders")

    async with Simulator(rate_limits=limits) as sim, hammering(sim, "local"):
        await wait_for_orders(sim, 1)
        await asyncio.sleep(2 * WINDOW)
    show("429s and bans with local limiters", f"{sim.rate_limited} in {2 * WINDOW} s")


async def wait_for_orders(sim: Simulator, count: int) -> None:
    async with asyncio.timeout(45):
        while len(sim.account.orders) < count:
            await asyncio.sleep(0.1)


async def order_latency(server: Server) -> None:
    seconds: dict[str, list[float]] = {"local limiter": [], "RedisLimiter": []}
    async with (
        RedisLimiter(server.url, timeout=30) as limiter,
        Simulator(rate_limit_scale=1000) as sim,
        sim.client(rate_limiter=LocalLimiter()) as local,
        sim.client(rate_limiter=limiter) as shared,
    ):
        spent = cpu(server)
        for _ in range(SAMPLES):
            for client, samples in zip((local, shared), seconds.values(), strict=True):
                started = time.perf_counter()
                await client.place_limit_order("XRP/USDT", "BUY", quantity="20", price="0.45")
                samples.append(time.perf_counter() - started)
        spent = cpu(server) - spent
    compare("order", seconds)
    show("server CPU for an order", f"{spent / SAMPLES * 1e6:.0f} us")


async def event_latency(server: Server) -> None:
    seconds: dict[str, list[float]] = {"direct stream": [], "relay": []}
    async with (
        Simulator(rate_limit_scale=1000) as sim,
        spawn("relay", sim, "--redis", server.url, "BTC/USDT"),
        sim.client(keep_listen_key=True) as client,
        client.user_stream(["BTC/USDT"]) as direct,
        Reader(server.url, NAME) as relayed,
    ):
        await sim.until(lambda: server.call("EXISTS", KEYS.live), 30)
        order = sim.place("BTC/USDT", "BUY", "1", "60000")

        async def time_fill(events, samples: list[float], started: float) -> None:
            while not isinstance(await anext(events), Fill):
                pass
            samples.append(time.perf_counter() - started)

        for _ in range(SAMPLES):
            started = time.perf_counter()
            sim.fill(order.id, "0.0001")
            pairs = zip((direct, relayed), seconds.values(), strict=True)
            await asyncio.gather(*(time_fill(*pair, started) for pair in pairs))
            await asyncio.sleep(0.005)
    compare("fill", seconds)


async def capacity(batch: int) -> None:
    """The relay's own writing code on made-up events, with one reader an account."""
    with Server("--appendonly", "yes") as server:
        empty, spent, started = memory(server), cpu(server), time.perf_counter()
        accounts = (carry(server, f"account-{n}", batch) for n in range(ACCOUNTS))
        events = sum(await asyncio.gather(*accounts))
        spent, elapsed = cpu(server) - spent, time.perf_counter() - started
        size = (memory(server) - empty) / events
    load = f"{events / elapsed:,.0f} events/s at {spent / elapsed:.0%} of a server core"
    show(f"{ACCOUNTS} accounts, {batch} to a write", load)
    show("  each event", f"{spent / events * 1e6:.0f} us, {size:.0f} bytes")
    rate = events / spent / 2
    show("  scaled to half a core", f"{rate:,.0f} events/s, {rate / 10:,.0f} accounts at 10 each")


async def carry(server: Server, name: str, batch: int) -> int:
    async def read() -> None:
        async for _ in reader:
            pass

    async with (
        open_journal(server, 100_000, name=name) as journal,
        Reader(server.url, name) as reader,
    ):
        sieve, events = Sieve(await journal.claim()), trading()
        reading = asyncio.create_task(read())
        count, ends = 0, time.monotonic() + LOAD_SECONDS
        while time.monotonic() < ends:
            records = [sieve.admit(event, 0) for event in itertools.islice(events, batch)]
            await journal.append(records, Checkpoint(0, ("BTC/USDT",)), is_live=True)
            count += batch
        while not reader.position.endswith(f"-{count}"):
            await asyncio.sleep(0.01)
        await stop(reading)
    return count


def trading() -> Iterator[UserEvent]:
    """Orders that each open, fill, end and move two balances."""
    price, size, value = Decimal("60000.01"), Decimal("0.0125"), Decimal("750.000125")
    for number in itertools.count(400_000_000_000_000_000):
        name, now = str(number), int(time.time() * 1000)
        terms = name, f"{number:024x}", "BTC/USDT", Side.BUY, OrderType.LIMIT
        yield Order(*terms, OrderStatus.OPEN, price, size, None, Decimal(0), Decimal(0), now)
        yield Fill(name, name, "BTC/USDT", Side.BUY, price, size, Decimal("0.735"), "USDT", now)
        yield Order(*terms, OrderStatus.FILLED, price, size, None, size, value, now)
        yield Balance("BTC", size, size)
        yield Balance("USDT", value, value)


def cpu(server: Server) -> float:
    times = server.process.cpu_times()
    return times.user + times.system


def memory(server: Server) -> int:
    return int(server.call("INFO", "memory").partition(b"used_memory:")[2].split()[0])


def compare(what: str, seconds: Mapping[str, Sequence[float]]) -> None:
    for name, samples in seconds.items():
        median, tail = statistics.median(samples), statistics.quantiles(samples, n=100)[-1]
        show(f"{what}, {name}", f"median {median * 1000:.2f} ms, p99 {tail * 1000:.2f} ms")
    plain, shared = map(statistics.median, seconds.values())
    show(f"{what}, added", f"{(shared - plain) * 1000:.2f} ms")


def show(label: str, figure: str) -> None:
    print(f"{label:36}{figure}", flush=True)


async def main() -> None:
    with Server("--appendonly", "yes") as server:
        await budget(server)
        await order_latency(server)
        await event_latency(server)
    for batch in 1, 50:
        await capacity(batch)


if __name__ == "__main__":
    asyncio.run(main())
