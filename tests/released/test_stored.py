"""What the last release stored opens whole. It wrote the files beside this one."""

import json
from pathlib import Path

import pytest

from asyncsdk import Balance, Fill, Order, replay, to_dict
from asyncsdk.fleet import Reader
from asyncsdk.fleet.entries import Keys
from asyncsdk.fleet.journal import Journal
from asyncsdk.fleet.store import Store
from asyncsdk.sim import VENUES
from tests.fleet.server import Server
from tests.support import only


def lines(name):
    text = Path(__file__).with_name(name).read_text(encoding="utf-8")
    return [json.loads(line) for line in text.splitlines()]


def as_released(events, released):
    """The events, less any fields that were added since."""
    pairs = zip(to_dict(events), released, strict=True)
    return [{name: fields[name] for name in old} for fields, old in pairs]


@pytest.mark.parametrize("venue", VENUES)
async def test_a_recording_gives_the_events_that_the_release_delivered(venue):
    async with replay(Path(__file__).with_name(f"{venue}.recording.jsonl")) as recording:
        events = [event async for event in recording]
    delivered = lines(f"{venue}.events.jsonl")
    assert as_released(events, delivered) == delivered


async def test_a_feed_is_read_and_taken_over():
    commands = lines("feed.jsonl")
    entries = [json.loads(command[-1]) for command in commands if command[0] == "XADD"]
    with Server() as server:
        for command in commands:
            server.call(*command)
        async with Reader(server.url, "bitrue", after="0") as reader:
            events = [await anext(reader) for _ in entries]
        keys, store = Keys.of("bitrue"), Store(server.url, 30)
        account = server.call("HGET", keys.state, "account").decode()
        handover = await Journal(store, keys, account, 100, 60).claim()
        await store.close()
    assert as_released(events, entries) == entries
    assert handover.checkpoint.symbols == ("BTC/USDT",)
    assert handover.done >= {f"fill:{fill.key}" for fill in only(Fill, events)}
    assert [type(each) for each in handover.latest if not isinstance(each, Balance)] == [Order]
