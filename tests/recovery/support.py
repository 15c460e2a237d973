import asyncio
import contextlib

from tests.support import calls, quick, until
from tests.venues.bitrue import stage

READS = ("balances", "open_orders", "orders", "order", "fills")


def brisk(**changes):
    return quick(**{"settle": 0.005} | changes)


def fill_row(trade_id=7, quantity="1", **fields):
    """A row of the mock's list of fills, for the order that `stage.order_frame` tells of."""
    row = {"symbol": "", "id": trade_id, "orderId": 1, "price": "100", "qty": quantity}
    return row | {"isBuyer": True, "time": stage.now()} | fields


def held(**amounts):
    """The mock's balances."""
    rows = [{"asset": asset, "free": free, "locked": "0"} for asset, free in amounts.items()]
    return {"balances": rows}


def quote_markets(sim, count):
    """A market maker's account: a bid and an ask in each market. Returns them, by symbol."""
    quotes = {}
    for number in range(count):
        sim.add_market(symbol := f"C{number}/USDT", price=100, tick="0.01", step="0.01")
        sim.set_balance(f"C{number}", 1000)
        quotes[symbol] = sim.place(symbol, "BUY", 1, 99), sim.place(symbol, "SELL", 1, 101)
    return quotes


def trade(sim, symbol="BTC/USDT", side="BUY", quantity="0.01", price="60000"):
    return sim.fill(sim.place(symbol, side, quantity, price).id)


def reads(sim, *names):
    return sum(len(calls(sim, name)) for name in names or READS)


def cut_off(sim):
    """Take away all that the stream lives on, with a refusal that no call waits to repeat."""
    sim.faults.refuse_sockets()
    sim.faults.drop_sockets()
    sim.faults.fail("any", 403, count=None)


@contextlib.contextmanager
def unheard(sim):
    """No frame tells of what happens inside."""
    sim.faults.lose_frames(None)
    yield
    sim.faults.clear()


async def buffered(events):
    return [await anext(events) for _ in range(events.stats().buffered)]


async def outlast_patience(events, patience):
    """All that a stream has said by the time that it would have given up on anything now open."""
    loop = asyncio.get_running_loop()
    for _ in range(2):
        await events.catch_up()
        ends = loop.time() + patience
        await until(lambda: loop.time() > ends)  # noqa: B023
    await events.catch_up()
    return await buffered(events)
