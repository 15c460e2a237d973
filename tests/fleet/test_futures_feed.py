"""A futures account through the relay, and through a recording."""

import json
from decimal import Decimal

import pytest

from asyncsdk import Fill, FuturesOrder, Gap, InvalidRequest, NoLimit, Position, Reconnected, replay
from asyncsdk.fleet import Reader, Relay
from asyncsdk.fleet.entries import Keys
from asyncsdk.sim import VENUES
from tests.fleet.feeds import relaying
from tests.support import only, quick, read_until

BTC, ETH = "BTC/USDT:USDT", "ETH/USDT:USDT"


def open_long(sim, symbol=BTC, price=59_000):
    return sim.fill(sim.place(symbol, "BUY", "0.1", price).id)


def is_closed(event):
    return isinstance(event, Position) and not event.quantity


@pytest.mark.parametrize("venue", VENUES)
async def test_a_takeover_publishes_what_became_of_each_position(venue, simulate, server):
    sim, name = await simulate(venue, rate_limit_scale=1000), f"{venue}-futures"
    sim.fill(sim.place(ETH, "SELL", "0.1", 3100).id)
    async with Reader(server.url, name, after="0") as reader:
        async with relaying(sim, server, [BTC], futures=True):
            first = open_long(sim)
            events = await read_until(reader, lambda e: isinstance(e, Position) and e.symbol == BTC)
        assert [(each.symbol, each.side) for each in only(Position, events)] == [
            (ETH, "SHORT"),
            (BTC, "LONG"),
        ]
        second = open_long(sim)
        async with relaying(sim, server, [BTC], futures=True):
            events += await read_until(reader, Reconnected)
    assert [fill.id for fill in only(Fill, events) if fill.symbol == BTC] == [first.id, second.id]
    assert [each.quantity * 10 for each in only(Position, events)] == [1, 1, 2]
    assert only(FuturesOrder, events)
    assert not only(Gap, events)
    entries = server.call("XRANGE", Keys.of(name).stream, "-", "+")
    assert {fields[1] for _, fields in entries} == {b"2"}


async def test_a_position_that_vanished_while_no_relay_ran_gives_a_gap(simulate, server):
    sim = await simulate(rate_limit_scale=1000)
    open_long(sim)
    sim.faults.skew_clock(5)  # so that this fill is well before the first relay
    async with relaying(sim, server, [BTC], futures=True):
        pass
    sim.liquidate(BTC, listed=False)
    async with (
        relaying(sim, server, [BTC], futures=True),
        Reader(server.url, "bitrue-futures", after="0") as reader,
    ):
        events = await read_until(reader, Gap)
    assert [each.quantity for each in only(Position, events)] == [Decimal("0.1"), 0]
    assert events[-1].symbols == (BTC,)


async def test_one_name_never_carries_both_kinds(simulate, server):
    sim = await simulate(rate_limit_scale=1000)
    async with relaying(sim, server, name="desk"):
        pass
    async with sim.futures_client(keep_listen_key=True) as client:
        with pytest.raises(InvalidRequest, match="kind of market"):
            await Relay(client, server.url, name="desk").run()


@pytest.mark.parametrize("venue", VENUES)
async def test_a_replay_gives_what_the_futures_stream_gave(venue, simulate, tmp_path):
    sim, path = await simulate(venue, rate_limit_scale=1000), tmp_path / "r"
    open_long(sim)
    resting = sim.place(BTC, "BUY", "0.1", 50_000)
    async with (
        sim.futures_client(timing=quick(), rate_limiter=NoLimit()) as client,
        client.user_stream([BTC], record=path) as events,
    ):
        held = dict(events.positions)
        open_long(sim)
        live = await read_until(events, Position)
        sim.liquidate(BTC)
        live += await read_until(events, is_closed)
    live += [event async for event in events]

    async with replay(path) as again:
        assert again.positions == held != {}
        assert type(again.open_orders[resting.id]) is FuturesOrder
        assert [event async for event in again] == live
    assert not again.positions
    assert json.loads(path.read_text().splitlines()[0])["version"] == 2
