"""The simulator's outside check: unmodified ccxt trades against `asyncsdk sim bitrue`.

Run it as `python tests/sim/ccxt_check.py`. It exits with 0 if ccxt saw what it should.
"""

import asyncio
import sys
from contextlib import asynccontextmanager

import ccxt.pro

SETTINGS = ("BITRUE_BASE_URL", "BITRUE_API_KEY", "BITRUE_SECRET")


@asynccontextmanager
async def simulator():
    command = (sys.executable, "-u", "-m", "asyncsdk", "sim", "bitrue")
    process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
    try:
        printed = {}
        while not all(name in printed for name in SETTINGS):
            if not (line := await process.stdout.readline()):
                raise RuntimeError("the simulator ended before it printed its address and keys")
            name, _, value = line.decode().strip().partition("=")
            printed[name] = value
        yield [printed[name] for name in SETTINGS]
    finally:
        if process.returncode is None:
            process.terminate()
        await process.wait()


def connect(origin, api_key, secret):
    exchange = ccxt.pro.bitrue({"apiKey": api_key, "secret": secret, "enableRateLimit": False})
    sockets = origin.replace("http", "ws", 1)
    # The whole table is replaced, so that no address of the real venue is left in it.
    exchange.urls["api"] = {
        "spot": f"{origin}/api",
        "fapi": f"{origin}/fapi",
        "dapi": f"{origin}/dapi",
        "kline": f"{origin}/kline-api",
        "open": origin,
        "ws": {
            "public": f"{sockets}/market/ws",
            "futurePublic": f"{sockets}/kline-api/ws",
            "private": sockets,
        },
    }
    return exchange


def expect(what, seen, wanted):
    if seen != wanted:
        raise AssertionError(f"{what}: expected {wanted!r}, got {seen!r}")
    print(f"ok  {what}: {seen}")


async def watched(exchange, action):
    """Do something while both streams are watched. Gives its result and the updates."""
    updates = asyncio.gather(exchange.watch_orders(), exchange.watch_balance())
    while not updates.done() and not any(c.isConnected for c in exchange.clients.values()):
        await asyncio.sleep(0.01)
    await asyncio.sleep(0.5)  # ccxt does not say when its subscriptions are in place
    result = await action
    orders, balance = await updates
    return result, orders[-1], balance["USDT"]


async def trade(exchange):
    markets = await exchange.load_markets()
    expect("BTC/USDT tick", markets["BTC/USDT"]["precision"]["price"], 0.01)

    placing = exchange.create_order("BTC/USDT", "limit", "buy", 0.01, 50_000)
    placed, order, usdt = await watched(exchange, placing)
    expect("order after placing", (order["id"], order["status"]), (placed["id"], "open"))
    expect("USDT after placing", (usdt["free"], usdt["used"]), (999_500, 500))

    _, order, usdt = await watched(exchange, exchange.cancel_order(placed["id"], "BTC/USDT"))
    expect("order after cancelling", (order["id"], order["status"]), (placed["id"], "canceled"))
    expect("USDT after cancelling", (usdt["free"], usdt["used"]), (1_000_000, 0))


async def main():
    async with asyncio.timeout(60), simulator() as settings:
        exchange = connect(*settings)
        try:
            await trade(exchange)
        finally:
            await exchange.close()


if __name__ == "__main__":
    asyncio.run(main())
