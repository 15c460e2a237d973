"""The soak's other process: a simulator that fills the bot's orders and keeps failing."""

import asyncio
import itertools
import random
from decimal import Decimal

from asyncsdk.sim import Simulator
from benchmarks.venue import list_markets

LOST_REPLIES = [500, 502, 504, "reset", "empty", "html", "indefinite"]
TICK = 0.02


def socket_faults(faults, dice):
    return {
        "drop": faults.drop_sockets,
        "close": lambda: faults.drop_sockets(dice.choice([1000, 1001])),
        "stall": faults.stall_sockets,
        "refuse": lambda: (faults.refuse_sockets(2), faults.drop_sockets()),
        "lose": lambda: faults.lose_frames(dice.randint(1, 20)),
        "repeat": lambda: faults.repeat_frames(dice.randint(1, 20)),
        "delay": lambda: faults.delay_frames(dice.uniform(0.01, 0.5), dice.randint(1, 10)),
        "reorder": lambda: faults.reorder_frames(dice.randint(2, 10)),
    }


def rest_faults(faults, dice):
    reads = ["fills", "open_orders", "orders", "order", "balances"]
    return {
        "lost order reply": lambda: faults.fail("place", dice.choice(LOST_REPLIES), after=True),
        "lost order": lambda: faults.fail("place", dice.choice(LOST_REPLIES)),
        "lost cancel reply": lambda: faults.fail("cancel", dice.choice(LOST_REPLIES), after=True),
        "failing read": lambda: faults.fail(
            dice.choice(reads), dice.choice([503, "html"]), count=5
        ),
        "slow read": lambda: faults.delay_reply(dice.choice(reads), 0.3),
        "clock skew": lambda: faults.skew_clock(dice.uniform(-1.5, 1.5)),
        "429": lambda: faults.rate_limit(0.2),
        "idle connections closed": faults.close_idle_connections,
        "repeated reply": lambda: faults.repeat_reply(
            dice.choice(["place", "cancel", *reads]), delay=dice.choice([0, 0.002, 0.05])
        ),
    }


def fall_behind(faults, seconds):
    """A slow replica takes over the reads for a while."""
    faults.lag(seconds)
    asyncio.get_running_loop().call_later(seconds * 4, faults.lag, 0)


def catalogue(sim, dice, lag):
    """Only the faults that this venue can have, so that each one counted is real."""
    faults = rest_faults(sim.faults, dice)
    faults["lag"] = lambda: fall_behind(sim.faults, dice.uniform(lag / 5, lag))
    if sim.sockets:
        faults |= socket_faults(sim.faults, dice)
    if sim.listen_keys:
        faults["expire key"] = sim.faults.expire_listen_keys
    return faults


def books(account):
    return {
        "fills": {
            f"{fill.symbol}:{fill.order_id}:{fill.id}": (fill.price, fill.quantity, fill.fee)
            for fill in account.fills
        },
        "orders": {
            order.id: (order.client_order_id, order.status, order.filled)
            for order in account.orders.values()
        },
        "balances": dict(account.balances),
    }


async def trade(sim, plan, progress):
    dice = random.Random(plan.seed)
    faults = catalogue(sim, dice, plan.lag)
    # Shuffled rounds, so that even a short run meets every kind.
    names = itertools.chain.from_iterable(
        dice.sample(list(faults), len(faults)) for _ in itertools.count()
    )
    account, injected = sim.account, 0
    while len(account.fills) < plan.fills:
        await asyncio.sleep(max(TICK, 1 / plan.rate))
        for _ in range(max(1, round(plan.rate * TICK))):
            if not account.open_orders or len(account.fills) >= plan.fills:
                break
            if injected < plan.faults * (len(account.fills) + 1) / plan.fills:
                faults[next(names)]()
                injected += 1
            order = dice.choice(list(account.open_orders.values()))
            piece = order.quantity * Decimal(dice.randint(1, 5)) / 10
            sim.fill(order.id, min(piece, order.quantity - order.filled))
        progress.value = len(account.fills)
    return injected


async def perform(sim, plan, pipe, progress, symbols, read_books, beside=()):
    """Take the bot through the run, with the coroutines `beside` it, and then show it the books."""
    sim.faults.latency(plan.latency)
    pipe.send((sim.url, sim.api_key, sim.secret, symbols))
    await asyncio.to_thread(pipe.recv)  # the bot's stream is open
    async with asyncio.TaskGroup() as group:
        others = [group.create_task(other) for other in beside]
        injected = await trade(sim, plan, progress)
        for other in others:
            other.cancel()
    sim.faults.clear()
    pipe.send(injected)
    while await asyncio.to_thread(pipe.recv):
        pipe.send(read_books())


async def serve(plan, pipe, progress):
    async with Simulator(plan.venue, seed=plan.seed, rate_limit_scale=plan.limit_scale) as sim:
        symbols = list_markets(sim, plan.markets)
        sim.set_balance("USDT", 10**9)
        await perform(sim, plan, pipe, progress, symbols, lambda: books(sim.account))


def main(plan, pipe, progress):
    asyncio.run(serve(plan, pipe, progress))
