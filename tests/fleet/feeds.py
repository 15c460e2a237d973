"""Helpers for tests of the relay and its readers."""

import asyncio
import contextlib

from asyncsdk import NoLimit
from asyncsdk.fleet import Relay
from asyncsdk.fleet.entries import Keys, encode, read_entry
from asyncsdk.fleet.journal import Journal, Record
from asyncsdk.fleet.store import Store
from asyncsdk.tasks import stop
from tests.support import quick, until

NAME = "bitrue"
KEYS = Keys.of(NAME)


@contextlib.asynccontextmanager
async def relaying(
    sim, server, symbols=("BTC/USDT",), *, wait=True, timing=None, futures=False, **options
):
    keep = {"keep_listen_key": True} if sim.venue == "bitrue" else {}
    connect = sim.futures_client if futures else sim.client
    async with connect(timing=timing or quick(), rate_limiter=NoLimit(), **keep) as client:
        relay = Relay(client, server.url, symbols, **{"lease": 1} | options)
        task = asyncio.create_task(relay.run())
        try:
            await until(lambda: relay.is_live or task.done() or not wait)
            assert not task.done(), task.exception()
            yield relay
        finally:
            await stop(task)


@contextlib.asynccontextmanager
async def open_journal(server, maxlen=1000, lease=60, name=NAME):
    store = Store(server.url, 30)
    try:
        yield Journal(store, Keys.of(name), "account", maxlen, lease)
    finally:
        await store.close()


async def publish(journal, *events):
    await journal.append([Record(encode(event)) for event in events], None, is_live=True)


def published(server):
    return [read_entry(fields) for _, fields in server.call("XRANGE", KEYS.stream, "-", "+")]
