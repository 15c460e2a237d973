"""A market maker in many markets, with default timers, the venues' real limits and 100 ms replies.

Each run has a process and a simulator of its own. They mostly wait, so they run side by side.
"""

import argparse
import asyncio
import contextlib
import logging
import math
import multiprocessing
import random
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

from asyncsdk import Disconnected, Error, Fill, Gap, Reconnected
from asyncsdk.sim import VENUES, Simulator
from benchmarks.venue import QUANTITY, QUOTES, list_markets

LATENCY = 0.1
OUTAGE = 1
GIVE_UP = 150  # seconds, after which something that is awaited counts as never coming
MOST_PROMISED = 100  # markets; larger runs are only reported
CUED_FILL = 0.5
HOLDINGS = ("balances", "positions")  # an audit begins by reading these
# What each figure is called, and the most seconds that it may be.
MEASURES = {
    "enter": ("Entering", 30),
    "order": ("Slowest order", 0.6),
    "fill": ("Slowest fill", 3),
    "outage_fill": ("Outage to fill", 4),
    "reconnected": ("Outage to `Reconnected`", 8),
    "lost_frames": ("Fill with no frame", 35),
}


@dataclass
class Run:
    venue: str
    markets: int
    futures: bool = False
    seconds: float = 65  # of trading: two audits
    is_cued: bool = False
    figures: dict = field(default_factory=dict)
    quiet_requests: int = 0
    refusals: int = 0
    faults: list = field(default_factory=list)

    def note(self, measure, seconds):
        self.figures[measure] = max(seconds, self.figures.get(measure, 0))

    def misses(self):
        limits = {measure: limit for measure, (_, limit) in MEASURES.items()}
        limits |= {"fill": CUED_FILL} if self.is_cued else {}
        late = [
            f"{name} {took:.2f} s" for name, took in self.figures.items() if took > limits[name]
        ]
        refused = [f"{self.refusals} refusals"] if self.refusals else []
        return (late if self.markets <= MOST_PROMISED else []) + refused + self.faults


class Maker:
    """Keeps a bid and an ask in each market, while outsiders fill one of them every second."""

    def __init__(self, run, sim, client, quotes):
        self.run, self.sim, self.client, self.quotes = run, sim, client, quotes
        self.dice = random.Random(1)
        self.arrived = {}  # when, by fill id
        self.notices = []

    async def listen(self, events):
        async for event in events:
            match event:
                case Fill() if event.id in self.arrived:
                    self.run.faults.append("a fill was repeated")
                case Fill():
                    self.arrived[event.id] = time.monotonic()
                case Gap():
                    self.run.faults.append(f"Gap: {event.reason}")
                case Disconnected() | Reconnected():
                    self.notices.append((type(event), time.monotonic()))

    def fill_a_quote(self):
        quote = self.quotes.pop(self.dice.randrange(len(self.quotes)))
        return quote, self.sim.fill(quote.id)

    async def arrival(self, fill, measure, since):
        await self.until(lambda: fill.id in self.arrived)
        self.run.note(measure, self.arrived.get(fill.id, math.inf) - since)

    async def until(self, condition):
        deadline = time.monotonic() + GIVE_UP
        while not condition() and time.monotonic() < deadline:
            await asyncio.sleep(0.02)

    async def requote(self, old):
        side, price = str(old.side), QUOTES[old.side]
        if self.run.futures and self.run.venue == "echobit":  # its client places none
            self.quotes.append(self.sim.place(old.symbol, side, QUANTITY, price))
            return
        terms = {"reduce_only": False} if self.run.futures else {}
        began = time.monotonic()
        order = await self.client.place_limit_order(
            old.symbol, side, quantity=QUANTITY, price=price, **terms
        )
        self.run.note("order", time.monotonic() - began)
        self.quotes.append(order)

    async def trade_once(self):
        quote, fill = self.fill_a_quote()
        await self.arrival(fill, "fill", time.monotonic())
        await self.requote(quote)

    async def trade(self, seconds):
        async with asyncio.TaskGroup() as group:
            ends = time.monotonic() + seconds
            while time.monotonic() < ends:
                if self.quotes:
                    group.create_task(self.trade_once())
                await asyncio.sleep(self.dice.uniform(0.5, 1.5))

    async def sit_through_outage(self):
        faults = self.sim.faults
        faults.refuse_sockets()
        faults.drop_sockets()
        faults.fail("any", 503, count=None)
        await asyncio.sleep(OUTAGE / 2)
        quote, fill = self.fill_a_quote()
        await asyncio.sleep(OUTAGE / 2)
        self.mend()
        ended = time.monotonic()
        await self.arrival(fill, "outage_fill", ended)
        await self.requote(quote)
        # A polled account need not notice so short an outage.
        if self.notices:
            await self.until(lambda: self.notices[-1][0] is Reconnected)
            kind, when = self.notices[-1]
            self.run.note("reconnected", when - ended if kind is Reconnected else math.inf)
        self.notices.clear()

    async def lose_a_fill(self):
        """Just after an audit of a quiet account, which is the worst time."""
        self.sim.requests.clear()
        await self.until(lambda: any(request.call in HOLDINGS for request in self.sim.requests))
        await asyncio.sleep(2)
        self.sim.faults.lose_frames(None)
        quote, fill = self.fill_a_quote()
        self.mend()
        await self.arrival(fill, "lost_frames", time.monotonic())
        await self.requote(quote)

    def mend(self):
        self.sim.faults.clear()
        self.sim.faults.latency(LATENCY)


async def measure(run):
    async with Simulator(run.venue) as sim, contextlib.AsyncExitStack() as stack:
        symbols = list_markets(sim, run.markets, run.futures)
        quotes = [
            sim.place(symbol, side, QUANTITY, price)
            for symbol in symbols
            for side, price in QUOTES.items()
        ]
        client = await stack.enter_async_context(
            sim.futures_client() if run.futures else sim.client()
        )
        if run.futures and run.venue != "echobit":
            for symbol in symbols:
                await client.set_leverage(symbol, 5, margin_mode="CROSS")
        maker = Maker(run, sim, client, quotes)
        maker.mend()
        began = time.monotonic()
        events = await stack.enter_async_context(client.user_stream(symbols))
        run.note("enter", time.monotonic() - began)
        run.is_cued = run.futures and sim.sockets > 0
        listening = asyncio.create_task(maker.listen(events))

        await maker.trade(run.seconds)
        for _ in range(2):
            await maker.sit_through_outage()
            await maker.trade(10)
        await asyncio.sleep(10)  # the reads that follow a break
        before = client.stats().requests
        await asyncio.sleep(60)
        run.quiet_requests = client.stats().requests - before
        if sim.sockets:
            await maker.lose_a_fill()
        run.refusals = sim.rate_limited
        await events.close()
        await listening


def complete(run):
    logging.getLogger("asyncsdk").setLevel(logging.ERROR)
    try:
        asyncio.run(measure(run))
    except* Error as errors:
        run.faults += map(repr, errors.exceptions)
    return run


def print_table(runs):
    names = [name for name, _ in MEASURES.values()]
    print("| Venue | Markets |", " | ".join(names), "| Requests in a quiet minute |")
    print("|---" * (len(names) + 3) + "|")
    for run in runs:
        figures = [f"{run.figures[each]:.2f}" if each in run.figures else "" for each in MEASURES]
        venue = f"{run.venue} futures" if run.futures else run.venue
        print(f"| {venue} | {run.markets} |", " | ".join(figures), f"| {run.quiet_requests} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--venue", nargs="+", choices=VENUES, default=VENUES)
    parser.add_argument("--markets", nargs="*", type=int, default=[1, 50, 100, 500])
    parser.add_argument("--contracts", nargs="*", type=int, default=[1, 20])
    parser.add_argument("--seconds", type=float, default=Run.seconds)
    asked = parser.parse_args()
    runs = [
        Run(venue, count, futures, asked.seconds)
        for futures, counts in ((False, asked.markets), (True, asked.contracts))
        for venue in asked.venue
        for count in counts
    ]
    with ProcessPoolExecutor(len(runs), multiprocessing.get_context("spawn")) as pool:
        runs = list(pool.map(complete, runs))
    print_table(runs)
    misses = [f"{run.venue} at {run.markets}: {miss}" for run in runs for miss in run.misses()]
    sys.exit("\n".join(misses) or 0)


if __name__ == "__main__":
    main()
