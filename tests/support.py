"""Helpers that the tests share."""

import asyncio
import json
import os
from pathlib import Path

import pytest

from asyncsdk import Timing

WIRE = Path(__file__).resolve().parents[2] / "shared" / "wire"

# Short enough to keep tests quick. The heartbeat and the audit stay out of the way of a slow
# machine, and tests that are about them shorten them.
QUICK = {
    "stable": 0.001,
    "max_backoff": 0.05,
    "poll": 0.02,
    "settle": 0.02,
    "patience": 5,
    "search": 0.3,
}


def quick(**changes):
    return Timing(**QUICK | changes)


def lacking(reason):
    """Skip a test for want of something outside the project. CI must lack nothing."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def samples(venue, file):
    """The lines of a file of outside samples, by name."""
    path = WIRE / venue / f"{file}.jsonl"
    if not path.exists():
        lacking("the wire samples are not in shared/wire beside the project")
    rows = map(json.loads, path.read_text(encoding="utf-8").splitlines())
    return {row["name"]: row for row in rows}


def set_timeout(client, seconds):
    """Shorten it once a test is set up, so that only the call under test has to beat the clock."""
    client._rest.settings.timeout = seconds


async def until(condition, seconds=30):
    async with asyncio.timeout(seconds):
        while not (result := condition()):
            await asyncio.sleep(0.002)
    return result


async def read_until(stream, wanted, seconds=30):
    """Events up to and including the first that is of the class `wanted`, or satisfies it."""
    events = []
    try:
        async with asyncio.timeout(seconds):
            async for event in stream:
                events.append(event)
                if isinstance(event, wanted) if isinstance(wanted, type) else wanted(event):
                    return events
    except TimeoutError:
        pass
    raise AssertionError(f"the awaited event never came; the last ones were {events[-10:]}")


async def next_of(stream, wanted):
    return (await read_until(stream, wanted))[-1]


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]


def buy(client, quantity="0.01", price="60000", symbol="BTC/USDT", **options):
    """Place an order that rests in the simulator's book."""
    return client.place_limit_order(symbol, "BUY", quantity=quantity, price=price, **options)


def calls(sim, name):
    return [request for request in sim.requests if request.call == name]


def books_agree(events, sim):
    held = {asset: (each.free, each.locked) for asset, each in events.balances.items()}
    return events.open_orders.keys() == sim.account.open_orders.keys() and all(
        held.get(asset, (0, 0)) == amounts for asset, amounts in sim.account.balances.items()
    )


def cut_off(sim):
    """Take away whatever the user stream lives on, until `sim.faults.clear()`."""
    if sim.sockets:
        sim.faults.refuse_sockets()
        sim.faults.drop_sockets()
    sim.faults.fail("any", 503, count=None)
