"""How long cancel_all() takes to clear a large account: python -m benchmarks.kill_switch [VENUE]

A bid and an ask rest in each of 100 markets, out of 1,500. The venues keep their real limits, the
client its default timers, and a reply takes 100 ms. The client either placed the orders itself a
moment ago, or knows nothing of them, as after a restart.
"""

import asyncio
import random
import sys
import time

from asyncsdk import Client, OrderStatus
from asyncsdk.sim import VENUES, Simulator

LISTED, QUOTED = 1500, 100
LATENCY = 0.1
QUOTES = {"BUY": "90", "SELL": "110"}


def stage(sim: Simulator) -> list[str]:
    """List the markets, and return those to quote."""
    bases = [f"C{number}" for number in range(LISTED)]
    for base in bases:
        sim.add_market(f"{base}/USDT", price="100", tick="0.01", step="0.01")
    quoted = random.Random(0).sample(bases, QUOTED)
    for base in quoted:
        sim.set_balance(base, "10")
    return [f"{base}/USDT" for base in quoted]


async def quote(client: Client, symbols: list[str]) -> None:
    for symbol in symbols:
        for side, price in QUOTES.items():
            await client.place_limit_order(symbol, side, quantity="1", price=price)


async def measure(venue: str, *, is_restarted: bool) -> str:
    async with Simulator(venue) as sim, sim.client() as client:
        symbols = stage(sim)
        if is_restarted:
            for symbol in symbols:
                for side, price in QUOTES.items():
                    sim.place(symbol, side, "1", price)
        else:
            await quote(client, symbols)
        sim.faults.latency(LATENCY)

        began, before = time.monotonic(), client.stats().requests
        clearing = asyncio.create_task(client.cancel_all())
        while sim.account.open_orders and not clearing.done():
            await asyncio.sleep(0.02)
        emptied = time.monotonic() - began
        orders = await clearing
        returned = time.monotonic() - began

        cancelled = sum(order.status is OrderStatus.CANCELED for order in orders)
        if sim.account.open_orders or sim.rate_limited or len(orders) != len(QUOTES) * QUOTED:
            left = len(sim.account.open_orders)
            raise SystemExit(f"{venue}: {left} orders left, {sim.rate_limited} calls limited")
        client_is = "restarted" if is_restarted else "the one that placed them"
        requests = client.stats().requests - before
        return (
            f"| {venue} | {client_is} | {emptied:.1f} s | {returned:.1f} s "
            f"| {requests} | {cancelled} | {sim.rate_limited} |"
        )


async def main(venues: list[str]) -> None:
    print("| Venue | Client | Book empty | Call returns | Requests | Seen CANCELED | 429s |")
    print("|---|---|---|---|---|---|---|")
    for venue in venues:
        for is_restarted in (False, True):
            print(await measure(venue, is_restarted=is_restarted), flush=True)


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1:] or list(VENUES)))
