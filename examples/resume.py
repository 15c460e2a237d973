"""Book each fill exactly once across a restart, with `since` and `Fill.key`. On the simulator."""

import asyncio
import contextlib
import sqlite3
import time

from asyncsdk import Client, Fill, Gap
from asyncsdk.sim import Simulator

SYMBOL = "BTC/USDT"
OVERLAP_MS = 60_000  # fills can arrive out of order, so go back past the newest one


async def book_fills(client: Client, db: sqlite3.Connection, first_start: int, wanted: int) -> None:
    """One life of the program. It ends once it has booked `wanted` new fills."""
    [(newest,)] = db.execute("SELECT max(time) FROM fills")
    since = first_start if newest is None else newest - OVERLAP_MS
    async with client, client.user_stream([SYMBOL], since=since) as events:
        async for event in events:
            match event:
                case Fill(key=key, quantity=quantity):
                    with db:  # amounts are stored as text, which keeps every digit
                        row = (key, event.time, str(quantity), str(event.price))
                        new = db.execute("INSERT OR IGNORE INTO fills VALUES (?, ?, ?, ?)", row)
                    print(f"{'booked' if new.rowcount else 'already had'} {quantity:f} BTC")
                    if (wanted := wanted - new.rowcount) == 0:
                        return
                case Gap(reason=reason):
                    print(f"fills may be missing: {reason}")


async def main() -> None:
    first_start = time.time_ns() // 1_000_000
    with contextlib.closing(sqlite3.connect(":memory:")) as db:  # a real bot names a file
        db.execute("CREATE TABLE fills (key TEXT PRIMARY KEY, time INT, quantity TEXT, price TEXT)")
        async with Simulator("bitrue") as sim:
            order = sim.place(SYMBOL, "BUY", "0.06", 60_000)
            sim.fill(order.id, "0.01")
            await book_fills(sim.client(keep_listen_key=True), db, first_start, wanted=1)

            print("the program is down, and the order fills twice more")
            sim.fill(order.id, "0.02")
            sim.fill(order.id, "0.03")
            await book_fills(sim.client(keep_listen_key=True), db, first_start, wanted=2)


if __name__ == "__main__":
    asyncio.run(main())
