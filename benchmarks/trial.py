"""One contestant's process. For each step named on standard input, it prints a line of JSON."""

import asyncio
import contextlib
import json
import socket
import ssl
import sys
import time
import urllib.request

import psutil

from benchmarks.contestants import CONTESTANTS, SECRET
from benchmarks.market_contestants import MARKET_CONTESTANTS
from benchmarks.payloads import LEVELS, MARKETS

FLOOD_ORDERS = 2500
PACED_ORDERS = 100
TICKS = 15
PLACED_ORDERS = 150
ACCOUNTS = 200
BOOKS = 250
FEW_LEVELS = 5

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Tally:
    def __init__(self):
        self.begin(None)

    def begin(self, last_id, on_order=None):
        self.orders = self.others = 0
        self.last_id, self.on_order, self.done = last_id, on_order, asyncio.Event()

    def order(self, order_id, filled):
        self.orders += 1
        if self.on_order is not None:
            self.on_order(order_id, filled)
        if filled and order_id == self.last_id:
            self.done.set()


class Trial:
    def __init__(self, server, contestant):
        self.server, self.contestant = server, contestant

    def ask(self, action, **options):
        query = "&".join(f"{name}={value}" for name, value in options.items())
        with _direct.open(f"{self.server['control']}/run/{action}?{query}") as reply:
            return json.load(reply)

    async def await_subscriptions(self, count, listening):
        while self.ask("subscribed") != count:
            await asyncio.sleep(0.01)
            if count and listening.done():
                listening.result()

    async def take_steps(self):
        print("{}", flush=True)
        for step in sys.stdin:  # it blocks, so this process is still while others are measured
            upkeep = await self.finish_upkeep()
            print(json.dumps(upkeep | await getattr(self, step.strip())()), flush=True)

    async def finish_upkeep(self):
        """Do what fell due while the process was still, such as the audit, and say what it took."""
        spent = 0
        listed = at_first = self.ask("totals")["listed"]
        while True:
            began = time.process_time()
            await asyncio.sleep(0.02)
            busy = time.process_time() - began
            listed, before = self.ask("totals")["listed"], listed
            if listed == before and busy < 0.002:
                return {"upkeep_cpu": spent * 1e6, "upkeep_bytes": listed - at_first}
            spent += busy

    async def totals(self):
        return self.ask("totals")


class MarketTrial(Trial):
    async def few_levels(self):
        return {"few_levels": await self.read_books(FEW_LEVELS, burst=False)}

    async def all_levels(self):
        return {"all_levels": await self.read_books(None, burst=False)}

    async def unread_books(self):
        return {"unread_books": await self.read_books(FEW_LEVELS, burst=True)}

    async def load_markets(self):
        began = time.process_time()
        count = await self.contestant.load_markets()
        spent = time.process_time() - began
        assert count == MARKETS, f"the run is void: {count} markets"
        return {"load_markets": spent * 1e6}

    async def read_books(self, depth, burst):
        """CPU microseconds a book. Unless in a burst, each is sent when the last has been used."""
        last, read, done = self.ask("prepare_books", count=BOOKS), [], asyncio.Event()

        def on_book(stamp, levels):
            read.append(levels)
            if stamp == last:
                done.set()
            elif not burst:
                self.pedal.send(b"\x01")

        listening = asyncio.create_task(self.contestant.read_books(depth, on_book))
        await self.await_subscriptions(1, listening)
        await asyncio.sleep(0.01)  # the acknowledgement
        began = time.process_time()
        self.pedal.send(bytes([BOOKS if burst else 1]))
        await asyncio.wait_for(done.wait(), 60)
        spent = time.process_time() - began
        assert set(read) == {2 * (depth or LEVELS)}
        assert burst or len(read) == BOOKS
        listening.cancel()
        await asyncio.wait([listening])
        await self.await_subscriptions(0, listening)
        return spent / BOOKS * 1e6

    async def run(self):
        with socket.create_connection(("127.0.0.1", self.server["pedal"])) as self.pedal:
            self.pedal.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            await self.load_markets()  # warm up
            await self.few_levels()
            await self.take_steps()


class AccountTrial(Trial):
    async def play(self, orders=0, rate=0, resting=0, on_order=None):
        """Returns the CPU seconds from the first frame to the last order's fill."""
        self.tally.begin(self.ask("prepare", orders=orders, resting=resting), on_order)
        self.ask("play", rate=rate)
        began = time.process_time()
        await asyncio.wait_for(self.tally.done.wait(), 60)
        spent = time.process_time() - began
        await asyncio.sleep(0.02)  # the last balance frame
        if self.listening.done():
            self.listening.result()
        return spent

    async def cpu_per_frame(self):
        spent = await self.play(FLOOD_ORDERS)
        return {
            "frame_cpu": spent / (FLOOD_ORDERS * 4) * 1e6,
            "order_events": self.tally.orders,
            "other_events": self.tally.others,
        }

    async def latency(self):
        heard = {}

        def note(order_id, filled):
            heard[order_id, filled] = time.perf_counter()

        await self.play(PACED_ORDERS, rate=1000, on_order=note)
        written = self.ask("times")["written"]
        delays = [at - written[f"{key} {2 * filled}"] for (key, filled), at in heard.items()]
        return {"latency": [delay * 1e6 for delay in delays]}

    async def tick_to_trade(self):
        answered, placing = [], []

        def answer(order_id, filled):
            if filled:
                answered.append(order_id)
                placing.append(asyncio.create_task(self.contestant.place()))

        await self.play(TICKS, rate=200, on_order=answer)
        await asyncio.gather(*placing)
        times = self.ask("times")
        await self.play()  # the answers fill too
        pairs = zip(answered, times["orders_arrived"], strict=True)
        return {"tick_to_trade": [(at - times["written"][f"{key} 2"]) * 1e6 for key, at in pairs]}

    async def cpu_per_order(self):
        self.tally.begin(None)
        began = time.process_time()
        for _ in range(PLACED_ORDERS):
            await self.contestant.place()
        spent = time.process_time() - began
        await self.play()  # their frames, so that the account adds up
        return {"order_cpu": spent / PLACED_ORDERS * 1e6}

    async def run(self, open_orders=0):
        self.tally = Tally()
        self.listening = asyncio.create_task(self.contestant.listen(self.tally))
        await self.await_subscriptions(2, self.listening)
        await self.play(500, resting=open_orders)  # warm up
        await self.cpu_per_order()
        await self.take_steps()
        self.listening.cancel()


async def compete(server, trial, contestant, **options):
    authority = server["authority"]
    context = authority and ssl.create_default_context(cadata=authority)
    async with contestant(server["url"], context) as entered:
        await trial(server, entered).run(**options)


async def hold_accounts(server, backend):
    """Memory for each further account whose stream is open and delivering."""
    from asyncsdk import Bitrue, Fill

    async def open_stream(number):
        client = Bitrue(f"key-{number}", SECRET, base_url=server["url"], ws_backend=backend)
        await stack.enter_async_context(client)
        return await stack.enter_async_context(client.user_stream(["BTC/USDT"]))

    async with contextlib.AsyncExitStack() as stack:
        streams = [await open_stream(0)]
        before = psutil.Process().memory_info().rss
        streams += [await open_stream(number) for number in range(1, ACCOUNTS)]
        trial = Trial(server, None)
        trial.ask("prepare", orders=1)
        trial.ask("play")
        for stream in streams:
            while not isinstance(await anext(stream), Fill):
                pass
        added = psutil.Process().memory_info().rss - before
        print(json.dumps({"account_kb": added / (ACCOUNTS - 1) / 1024}))


def main(server, kind, name, loop="asyncio", **options):
    factory = None
    if loop == "uvloop":
        import uvloop

        factory = uvloop.new_event_loop
    if kind == "accounts":
        job = hold_accounts(server, name)
    elif kind == "market":
        job = compete(server, MarketTrial, MARKET_CONTESTANTS[name])
    else:
        job = compete(server, AccountTrial, CONTESTANTS[name], **options)
    with asyncio.Runner(loop_factory=factory) as runner:
        runner.run(job)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
