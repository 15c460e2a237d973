"""One contestant's process. For each step named on standard input, it prints a line of JSON."""

import asyncio
import contextlib
import json
import sys
import time
import urllib.request

import psutil

from benchmarks.contestants import CONTESTANTS, SECRET

FLOOD_ORDERS = 2500
PACED_ORDERS = 100
TICKS = 15
PLACED_ORDERS = 150
ACCOUNTS = 200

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
    def __init__(self, url, contestant):
        self.url, self.contestant, self.tally = url, contestant, Tally()

    def ask(self, action, **options):
        query = "&".join(f"{name}={value}" for name, value in options.items())
        with _direct.open(f"{self.url}/run/{action}?{query}") as reply:
            return json.load(reply)

    async def play(self, orders, rate=0, frames=4, on_order=None):
        """Returns the CPU seconds from the first frame to the last order's fill."""
        self.tally.begin(self.ask("prepare", orders=orders, frames=frames), on_order)
        self.ask("play", rate=rate)
        began = time.process_time()
        await asyncio.wait_for(self.tally.done.wait(), 60)
        spent = time.process_time() - began
        await asyncio.sleep(0.02)  # the last balance frame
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

        await self.play(TICKS, rate=200, frames=3, on_order=answer)
        await asyncio.gather(*placing)
        times = self.ask("times")
        pairs = zip(answered, times["orders_arrived"], strict=True)
        return {"tick_to_trade": [(at - times["written"][f"{key} 2"]) * 1e6 for key, at in pairs]}

    async def cpu_per_order(self):
        self.tally.begin(None)
        began = time.process_time()
        for _ in range(PLACED_ORDERS):
            await self.contestant.place()
        return {"order_cpu": (time.process_time() - began) / PLACED_ORDERS * 1e6}

    async def run(self, open_orders):
        listening = asyncio.create_task(self.contestant.listen(self.tally))
        while self.ask("subscribed") < 2:
            await asyncio.sleep(0.01)
        await self.play(500)  # warm up
        for _ in range(50):
            await self.contestant.place()
        if open_orders:
            await self.play(open_orders, frames=1)
        print("{}", flush=True)
        for step in sys.stdin:  # it blocks, so this process is still while others are measured
            results = await getattr(self, step.strip())()
            await asyncio.sleep(0.02)  # the last events belong to this step, not the next
            if listening.done():
                listening.result()
            print(json.dumps(results), flush=True)
        listening.cancel()


async def compete(url, name, open_orders):
    async with CONTESTANTS[name](url) as contestant:
        await Trial(url, contestant).run(open_orders)


async def hold_accounts(url, backend):
    """Memory for each further account whose stream is open and delivering."""
    from asyncsdk import Bitrue, Fill

    async def open_stream(number):
        client = Bitrue(f"key-{number}", SECRET, base_url=url, ws_backend=backend)
        await stack.enter_async_context(client)
        return await stack.enter_async_context(client.user_stream(["BTC/USDT"]))

    async with contextlib.AsyncExitStack() as stack:
        streams = [await open_stream(0)]
        before = psutil.Process().memory_info().rss
        streams += [await open_stream(number) for number in range(1, ACCOUNTS)]
        trial = Trial(url, None)
        trial.ask("prepare", orders=1)
        trial.ask("play")
        for stream in streams:
            while not isinstance(await anext(stream), Fill):
                pass
        added = psutil.Process().memory_info().rss - before
        print(json.dumps({"account_kb": added / (ACCOUNTS - 1) / 1024}))


def main(url, name, loop="asyncio", open_orders="0"):
    factory = None
    if loop == "uvloop":
        import uvloop

        factory = uvloop.new_event_loop
    job = compete(url, name, int(open_orders)) if name in CONTESTANTS else hold_accounts(url, name)
    with asyncio.Runner(loop_factory=factory) as runner:
        runner.run(job)


if __name__ == "__main__":
    main(*sys.argv[1:])
