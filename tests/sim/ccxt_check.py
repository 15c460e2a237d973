"""The simulator's outside check: unmodified ccxt trades against `asyncsdk sim bitrue`.

Run it as `python tests/sim/ccxt_check.py`. It exits with 0 if ccxt saw what it should.
"""

import asyncio
import sys
from contextlib import asynccontextmanager
from decimal import Decimal

import ccxt.pro

from asyncsdk import BitrueFutures

SETTINGS = ("BITRUE_BASE_URL", "BITRUE_API_KEY", "BITRUE_SECRET")
SWAP = "BTC/USDT:USDT"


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


async def trade_swap(exchange, client):
    """Each side places an order of 0.003 BTC, which is 30 contracts, and reads the other's."""
    expect("contract size", exchange.market(SWAP)["contractSize"], 0.0001)
    await exchange.set_leverage(5, SWAP)
    placed = await exchange.create_order(SWAP, "limit", "buy", 0.003, 50_000, {"leverage": 5})
    read = await exchange.fetch_order(placed["id"], SWAP)
    expect("swap order, to ccxt", (read["amount"], read["price"]), (0.003, 50_000))
    ours = await client.order(SWAP, placed["id"])
    expect("swap order, to asyncsdk", (ours.quantity, ours.status), (Decimal("0.003"), "OPEN"))
    (usdt,) = (await client.request("GET", "/fapi/v2/account", signed=True))["account"]
    expect("margin for 150 USDT at 5x", usdt["accountLock"], 30)

    await client.set_leverage(SWAP, 5, margin_mode="CROSS")
    await client.place_limit_order(SWAP, "BUY", quantity="0.003", price=49_000, reduce_only=False)
    sizes = [order["amount"] for order in await exchange.fetch_open_orders(SWAP)]
    expect("both orders, to ccxt", sizes, [0.003, 0.003])

    await exchange.cancel_order(placed["id"], SWAP)
    read = await exchange.fetch_order(placed["id"], SWAP)
    expect("swap order after cancelling", read["status"], "canceled")


async def main():
    async with asyncio.timeout(60), simulator() as settings:
        exchange = connect(*settings)
        try:
            await trade(exchange)
            origin, *keys = settings
            async with BitrueFutures(*keys, base_url=origin) as client:
                await trade_swap(exchange, client)
        finally:
            await exchange.close()


if __name__ == "__main__":
    asyncio.run(main())
