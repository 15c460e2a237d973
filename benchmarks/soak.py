"""Trades through random faults over real sockets, then compares the bot's books with the venue's.

The simulator has a process of its own and the bot logs to a file, so the memory, tasks and
descriptors that are measured are the SDK's.
"""

import argparse
import asyncio
import collections
import contextlib
import json
import logging
import multiprocessing
import random
import statistics
import sys
import tempfile
import time
from dataclasses import asdict, dataclass, field, replace
from decimal import Decimal
from unittest import mock

import psutil
from msgspec import structs

import asyncsdk
from asyncsdk import Fill, Gap, Order, OutcomeUnknown, Reconnected, Timing
from asyncsdk.account.ledger import KEPT
from asyncsdk.account.recovery.runner import Recovery
from asyncsdk.venues import NAMES, client_class
from benchmarks import chaos
from benchmarks.venue import QUANTITY, QUOTES

FILLS_PER_ORDER = 3
WORKERS = 8
LEAST_RESTING = 3  # for each worker, which then cancels its oldest
PROGRESS = ["PENDING", "OPEN", "PARTIALLY_FILLED", "CANCELING"]
TIMING = Timing(
    heartbeat=0.3,
    stable=0.05,
    max_backoff=0.5,
    key_renewal=1,
    audit=1,
    poll=0.2,
    settle=0.05,
    overlap=4,
    search=3,
)


@dataclass
class Plan:
    venue: str = "bitrue"
    fills: int = 100_000
    faults: int = 1000
    rate: int = 500  # fills a second, at most
    seed: int = 1
    markets: int = 2
    limit_scale: int = 1000
    default_timers: bool = False
    latency: float = 0
    lag: float = 1  # the most that the lists fall behind
    recovery: bool = True
    ws_backend: str = "websockets"
    patience: float = 60  # for the books to agree at the end


# Ten minutes as a market maker would have them.
AS_USED = Plan(
    fills=1200,
    faults=120,
    rate=2,
    markets=50,
    limit_scale=1,
    default_timers=True,
    latency=0.1,
    lag=5,
    patience=120,
)


@dataclass
class Report:
    fills: int = 0
    faults: int = 0
    orders: int = 0
    reconnects: int = 0
    recovered_fills: int = 0
    fills_lost: int = 0
    fills_repeated: int = 0
    fills_wrong: int = 0
    orders_doubled: int = 0
    orders_wrong: int = 0
    went_backwards: int = 0
    balances_wrong: int = 0
    gaps: list = field(default_factory=list)
    unknown_never_booked: int = 0  # no API can prove that a lost request will never arrive
    unknown_though_booked: int = 0
    unknown_cancels: int = 0
    seconds: int = 0
    resources: dict = field(default_factory=dict)

    PROMISES = (
        *("fills_lost", "fills_repeated", "fills_wrong", "orders_doubled", "orders_wrong"),
        *("went_backwards", "balances_wrong", "gaps"),
    )

    @property
    def broken(self):
        counts = asdict(self)
        return {name: counts[name] for name in self.PROMISES if counts[name]}


class Bot:
    venue_main = staticmethod(chaos.main)

    def __init__(self, plan, client, log):
        self.plan, self.client, self.log = plan, client, log
        self.report = Report()
        self.unknown = []
        self.stopping = False

    @staticmethod
    def connect(venue, *keys, **options):
        return client_class(venue)(*keys, **options)

    async def prepare(self, symbols, events):
        """Spot needs nothing before its first order."""

    async def listen(self, events):
        async for event in events:
            self.hear(event)

    def hear(self, event):
        match event:
            case Fill():
                self.note("fill", event.key, event.price, event.quantity, event.fee)
            case Order():
                self.note("order", event.id, event.status, event.filled or 0)
            case Gap():
                self.report.gaps.append(event.reason)
            case Reconnected():
                self.report.reconnects += 1

    async def place(self, dice, symbol, side, price):
        return await self.client.place_limit_order(symbol, side, quantity=QUANTITY, price=price)

    def note(self, *values):
        print(*values, file=self.log)

    async def quote(self, dice, symbols):
        resting = collections.deque()
        most = max(LEAST_RESTING, 2 * len(symbols) // WORKERS)
        while not self.stopping:
            pause = WORKERS * FILLS_PER_ORDER / self.plan.rate * dice.random()
            await asyncio.sleep(pause if len(resting) >= most else pause / 10)
            symbol = dice.choice(symbols)
            side, offset = dice.choice([("BUY", -1), ("SELL", 1)])
            price = QUOTES[side] + offset * dice.randint(1, 10)
            try:
                if (order := await self.place(dice, symbol, side, price)) is None:
                    continue
                self.note("placed", order.client_order_id)
                resting.append(order)
                if len(resting) > most:
                    oldest = resting.popleft()
                    await self.client.cancel_order(oldest.symbol, oldest.id)
            except OutcomeUnknown as error:
                self.unknown.append((error.order_id, error.client_order_id))
            except (asyncsdk.Unavailable, asyncsdk.RateLimited):
                pass

    def judge(self, books, events):
        report = self.report
        fills, orders = collections.Counter(), {}
        meant = {client_id for _, client_id in self.unknown}
        report.fills_wrong = report.went_backwards = 0
        self.log.seek(0)
        for kind, key, *values in map(str.split, self.log):
            if kind == "fill":
                fills[key] += 1
                report.fills_wrong += books["fills"].get(key) != tuple(map(Decimal, values))
            elif kind == "placed":
                meant.add(key)
            else:
                state = values[0], Decimal(values[1])
                report.went_backwards += key in orders and went_back(orders[key], state)
                orders[key] = state

        report.fills, report.orders = len(books["fills"]), len(books["orders"])
        report.fills_lost = len(books["fills"].keys() - fills.keys())
        report.fills_repeated = fills.total() - len(fills)
        client_ids = {client_id for client_id, *_ in books["orders"].values()}
        report.orders_doubled = report.orders - len(client_ids & meant)
        report.orders_wrong = sum(
            orders.get(key) != (status, filled)
            for key, (_, status, filled) in books["orders"].items()
        )
        held = {asset: (each.free, each.locked) for asset, each in events.balances.items()}
        report.balances_wrong = sum(held.get(a, (0, 0)) != b for a, b in books["balances"].items())
        placements = [client_id for order_id, client_id in self.unknown if order_id is None]
        report.unknown_cancels = len(self.unknown) - len(placements)
        report.unknown_though_booked = len(client_ids.intersection(placements))
        report.unknown_never_booked = len(placements) - report.unknown_though_booked
        report.recovered_fills = events.stats().recovered_fills


def went_back(before, after):
    def rank(status):
        return PROGRESS.index(status) if status in PROGRESS else len(PROGRESS)

    changed_its_end = before[0] not in PROGRESS and after[0] != before[0]
    return changed_its_end or rank(after[0]) < rank(before[0]) or after[1] < before[1]


async def watch_resources(events, progress, samples):
    process = psutil.Process()
    while True:
        caches_full = len(events.ledger._finished) >= KEPT
        usage = process.memory_info().rss / 2**20, len(asyncio.all_tasks()), process.num_fds()
        samples.append((progress.value, caches_full, *usage))
        await asyncio.sleep(0.1)


def resource_levels(samples, fills):
    """Medians over a stretch of the run, since any one moment is in the middle of some fault."""

    def around(middle):
        near = [each for each in samples if abs(each[0] - middle) <= fills * 0.03] or samples[-1:]
        medians = (
            round(statistics.median(column), 1) for column in list(zip(*near, strict=True))[2:]
        )
        return dict(zip(("memory_mb", "tasks", "descriptors"), medians, strict=True))

    levels = {"a tenth in": around(fills / 10)}
    if full := next((each[0] for each in samples if each[1]), None):
        levels["caches full"] = around(full)
    return levels | {"end": around(fills * 0.97)}


async def run(plan, kind, pipe, progress, log):
    url, key, secret, symbols = await asyncio.to_thread(pipe.recv)
    options = {"ws_backend": plan.ws_backend}
    options |= {} if plan.default_timers else {"timing": TIMING, "timeout": 5}
    client = kind.connect(plan.venue, key, secret, base_url=url, **options)
    limits = client._rest.budget.limits  # only Bitrue can advertise the raised ones
    for pool, limit in limits.items():
        limits[pool] = structs.replace(limit, weight=limit.weight * plan.limit_scale)

    bot, samples, began = kind(plan, client, log), [], time.monotonic()
    async with client, client.user_stream(symbols) as events, asyncio.TaskGroup() as group:
        group.create_task(bot.listen(events))
        await bot.prepare(symbols, events)
        watcher = group.create_task(watch_resources(events, progress, samples))
        dice = [random.Random(f"{plan.seed} {number}") for number in range(WORKERS)]
        workers = [group.create_task(bot.quote(each, symbols)) for each in dice]
        pipe.send("go")
        bot.report.faults = await asyncio.to_thread(pipe.recv)
        watcher.cancel()
        bot.stopping = True
        await asyncio.wait(workers)

        deadline = time.monotonic() + plan.patience
        while True:
            pipe.send("books")
            bot.judge(await asyncio.to_thread(pipe.recv), events)
            if bot.report.broken.keys() <= {"gaps"} or time.monotonic() > deadline:
                break
            await asyncio.sleep(0.5)
        await events.close()
    pipe.send(None)
    bot.report.seconds = round(time.monotonic() - began)
    bot.report.resources = resource_levels(samples, plan.fills)
    return bot.report


async def idle(self):
    await asyncio.Event().wait()


async def soak(plan, kind=Bot):
    context = multiprocessing.get_context("spawn")
    (ours, theirs), progress = context.Pipe(), context.RawValue("q")
    venue = context.Process(target=kind.venue_main, args=(plan, theirs, progress))
    venue.start()
    theirs.close()
    sabotage = (
        contextlib.nullcontext() if plan.recovery else mock.patch.object(Recovery, "run", idle)
    )
    try:
        with sabotage, tempfile.TemporaryFile("a+") as log:
            return await run(plan, kind, ours, progress, log)
    finally:
        venue.kill()
        venue.join()
        ours.close()


def main(kind=Bot, usual=None, description=__doc__):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--venue", choices=NAMES)
    parser.add_argument("--ws-backend")
    parser.add_argument("--as-used", action="store_true", help="50 markets, real limits and timers")
    for name in ("fills", "faults", "rate", "seed", "markets", "limit_scale"):
        parser.add_argument(f"--{name.replace('_', '-')}", type=int)
    parser.add_argument("--lag", type=float)
    parser.add_argument("--no-recovery", dest="recovery", action="store_false")
    asked = {name: value for name, value in vars(parser.parse_args()).items() if value is not None}
    plan = replace(AS_USED if asked.pop("as_used") else usual or Plan(), **asked)
    logging.getLogger("asyncsdk").setLevel(logging.ERROR)
    report = asyncio.run(soak(plan, kind))
    print(json.dumps(asdict(report), indent=1))
    sys.exit(f"promises were broken: {list(report.broken)}" if report.broken else 0)


if __name__ == "__main__":
    main()
