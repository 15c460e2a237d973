import argparse
import asyncio
import json
from decimal import Decimal

import pytest
from msgspec import structs

from asyncsdk import (
    AuthError,
    Balance,
    Disconnected,
    Fill,
    Gap,
    InvalidRequest,
    Order,
    OrderStatus,
    Reconnected,
)
from asyncsdk.cli import relay as command
from asyncsdk.fleet import Reader, Relay, journal, term
from asyncsdk.fleet.journal import Handover, LeaseLost
from asyncsdk.fleet.sieve import Sieve
from asyncsdk.sim import VENUES
from tests.fleet.feeds import KEYS, NAME, open_journal, publish, published, relaying
from tests.fleet.server import Server
from tests.support import next_of, only, quick, read_until, until


@pytest.fixture
async def sim(simulate):
    return await simulate(rate_limit_scale=1000)


def trade(sim, symbol="BTC/USDT", price="60000"):
    return sim.fill(sim.place(symbol, "BUY", "0.01", price).id)


def fill_ids(server):
    return [fill.id for fill in only(Fill, published(server))]


def checkpoint(server):
    return json.loads(server.call("HGET", KEYS.state, "checkpoint"))


def is_final(event):
    return isinstance(event, Order) and event.status.is_final


async def test_readers_get_the_events_of_a_direct_stream(sim, server):
    async with (
        relaying(sim, server),
        Reader(server.url, NAME) as relayed,
        sim.client(keep_listen_key=True) as client,
        client.user_stream(["BTC/USDT"]) as direct,
    ):
        trade(sim)
        assert await read_until(relayed, is_final) == await read_until(direct, is_final)


async def test_a_feed_begins_with_the_balances_and_open_orders(sim, server):
    order = sim.place("BTC/USDT", "BUY", "0.01", "60000")
    async with relaying(sim, server):
        events = published(server)
    assert [each.id for each in only(Order, events)] == [order.id]
    assert {each.asset for each in only(Balance, events)} == {"USDT", "BTC", "ETH", "XRP"}
    assert sim.listen_keys


@pytest.mark.parametrize("venue", VENUES)
async def test_a_takeover_publishes_what_changed_and_nothing_twice(simulate, server, venue):
    sim = await simulate(venue, rate_limit_scale=1000)
    async with relaying(sim, server, name=NAME, symbols=["BTC/USDT", "ETH/USDT"]):
        kept, ended, partial = (sim.place("BTC/USDT", "BUY", "0.02", "60000") for _ in range(3))
        before = trade(sim, "ETH/USDT", "3000")  # a market that the next relay is not told of
        await until(lambda: any(map(is_final, published(server))))
        await until(lambda: len({each.id for each in only(Order, published(server))}) == 4)
    count = len(published(server))
    sim.cancel(ended.id)
    missed = sim.fill(partial.id, "0.01"), trade(sim, "ETH/USDT", "3000")
    placed = sim.place("BTC/USDT", "SELL", "0.01", "70000")

    async with relaying(sim, server, name=NAME):
        events = published(server)[count:]
    assert sorted(fill_ids(server)) == sorted(fill.id for fill in (before, *missed))
    assert (type(events[0]), type(events[-1])) == (Disconnected, Reconnected)
    assert not only(Gap, events)
    assert sorted((each.id, each.status) for each in only(Order, events)) == sorted(
        [
            (ended.id, OrderStatus.CANCELED),
            (partial.id, OrderStatus.PARTIALLY_FILLED),
            (missed[1].order_id, OrderStatus.FILLED),
            (placed.id, OrderStatus.OPEN),
        ]
    )
    balances = {each.asset: (each.free, each.locked) for each in only(Balance, published(server))}
    assert balances == sim.account.balances
    assert server.call("HEXISTS", KEYS.latest, f"order:BTC/USDT:{kept.id}")


async def test_a_stale_report_after_a_takeover_moves_no_order_backwards(sim, connect):
    client = await connect(sim)
    stale = await client.order("BTC/USDT", sim.place("BTC/USDT", "BUY", "2", "60000").id)
    partial = structs.replace(stale, status=OrderStatus.PARTIALLY_FILLED, filled=Decimal(1))
    sieve = Sieve(Handover(None, [partial], set(), -1))
    assert sieve.admit(stale, 1) is None
    ending = sieve.admit(structs.replace(partial, status=OrderStatus.CANCELED), 1)
    assert sieve.admit(partial, 1) is None
    assert Sieve(Handover(None, [], {ending.subject}, -1)).admit(partial, 1) is None


async def test_an_order_that_the_venue_forgot_ends_in_a_gap(sim, server):
    order = sim.place("BTC/USDT", "BUY", "0.01", "60000")
    async with relaying(sim, server):
        pass
    sim.cancel(order.id)
    del sim.account.orders[order.id]
    for _ in range(2):
        async with relaying(sim, server):
            pass
    events = published(server)
    assert [each.status for each in only(Order, events)] == ["OPEN", "UNKNOWN"]
    assert [gap.symbols for gap in only(Gap, events)] == [("BTC/USDT",)]


@pytest.mark.usefixtures("short_retries")
async def test_the_checkpoint_never_passes_a_fill_that_could_not_be_read(sim, server):
    timing = quick(audit=0.02, overlap=0.001, patience=0.1)
    async with relaying(sim, server, timing=timing):
        first = checkpoint(server)["since"]
        await until(lambda: checkpoint(server)["since"] > first)
        sim.faults.fail("fills", 503, count=None)
        sim.faults.lose_frames(None)
        sim.faults.drop_sockets()
        lost = trade(sim)
        await until(lambda: only(Gap, published(server)) and only(Reconnected, published(server)))
        assert checkpoint(server)["since"] <= lost.time
    sim.faults.clear()
    async with relaying(sim, server):
        assert fill_ids(server) == [lost.id]


async def test_the_checkpoint_waits_for_a_fill_that_the_venue_has_yet_to_list(sim, server):
    def sweeps():
        return sum(request.call == "fills" for request in sim.requests)

    order = sim.place("BTC/USDT", "BUY", "0.02", "60000")
    async with relaying(
        sim, server, timing=quick(audit=0.02, overlap=0.001, patience=60), lease=0.05
    ):
        sim.faults.lose_frames(None)
        late = sim.fill(order.id, "0.01")
        listed, sim.account.fill_index = sim.account.fill_index, sim.add_account().fill_index
        before = sweeps()
        await until(lambda: sweeps() > before + 3)
        assert checkpoint(server)["since"] <= late.time
        sim.account.fill_index = listed
        await until(lambda: fill_ids(server) == [late.id])


async def test_after_a_long_outage_the_relay_resumes_from_its_checkpoint(sim, server, monkeypatch):
    monkeypatch.setattr(term, "_RIDE_OUT_SECONDS", 0.01)
    async with relaying(sim, server, lease=0.2) as relay:
        server.kill()
        fills = [trade(sim).id]
        await until(lambda: not sim.sockets)
        fills.append(trade(sim).id)
        server.start()
        await until(lambda: relay.is_live)
    assert fill_ids(server) == fills


async def test_more_fills_than_can_be_remembered_mean_a_gap_and_no_repeat(sim, server, monkeypatch):
    monkeypatch.setattr(journal, "_MAX_DONE", 3)
    async with relaying(sim, server):
        fills = [trade(sim).id for _ in range(5)]
        await until(lambda: fill_ids(server) == fills)
    assert server.call("ZCARD", KEYS.done) == 3
    async with relaying(sim, server):
        assert fill_ids(server) == fills
        assert only(Gap, published(server))


async def test_a_takeover_ends_although_the_venues_clock_steps_back(sim, server):
    async with relaying(sim, server):
        pass
    fill, asked = trade(sim), len(sim.requests)
    sim.faults.delay_reply("open_orders", 0.2)
    async with relaying(sim, server, wait=False, timing=quick(audit=3600)) as relay:
        await until(lambda: any(each.call == "open_orders" for each in list(sim.requests)[asked:]))
        sim.faults.skew_clock(-3)
        await until(lambda: relay.is_live)
    assert fill_ids(server) == [fill.id]


async def test_a_standby_opens_no_socket_until_it_takes_over(sim, server):
    active = relaying(sim, server, lease=60)
    await active.__aenter__()
    async with relaying(sim, server, wait=False) as standby:
        await until(lambda: b"connected_clients:3" in server.call("INFO", "clients"))
        assert (sim.sockets, standby.is_live) == (1, False)
        await active.__aexit__(None, None, None)
        await until(lambda: standby.is_live)


async def test_a_relay_that_lost_its_lease_cannot_write(server):
    async with open_journal(server, lease=0.05) as old, open_journal(server) as new:
        assert await old.claim()
        await until(lambda: not server.call("EXISTS", KEYS.lease))
        assert await new.claim()
        with pytest.raises(LeaseLost):
            await publish(old, Reconnected(1))
        await old.resign()
        assert await old.claim() is None
        await publish(new, Reconnected(2))
    assert published(server) == [Reconnected(2)]


async def test_an_append_whose_reply_was_lost_is_not_made_twice(server):
    async with open_journal(server) as writer:
        await writer.claim()
        await publish(writer, Reconnected(1))
        writer._fence -= 1
        await publish(writer, Reconnected(1))
    assert published(server) == [Reconnected(1)]


async def test_fills_that_redis_lost_in_a_crash_are_published_again(sim):
    with Server() as server:
        async with relaying(sim, server), Reader(server.url, NAME) as events:
            saved = trade(sim)
            await next_of(events, is_final)
            server.call("SAVE")
            lost = trade(sim)
            await next_of(events, is_final)
            server.kill()
            server.start()
            await next_of(events, Gap)
            await until(lambda: len(fill_ids(server)) >= 2)
        assert fill_ids(server) == [saved.id, lost.id]


@pytest.mark.usefixtures("short_retries")
async def test_an_outage_of_the_venue_at_the_start_is_waited_out(sim, server, caplog):
    sim.faults.fail("markets", 503, count=None)
    async with relaying(sim, server, wait=False, lease=0.2) as relay:
        await until(lambda: "stepped down" in caplog.text)
        sim.faults.clear()
        await until(lambda: relay.is_live)


async def test_another_account_cannot_use_the_name(sim, server):
    async with relaying(sim, server), sim.client(sim.add_account(), keep_listen_key=True) as client:
        with pytest.raises(InvalidRequest, match="another API key"):
            await Relay(client, server.url).run()


async def test_a_wrong_password_is_raised_and_not_shown(sim):
    with Server(password="right-password") as server:
        async with sim.client(keep_listen_key=True) as client:
            with pytest.raises(AuthError, match="Redis at") as raised:
                await Relay(client, server.url.replace("right", "wrong")).run()
    assert "wrong-password" not in str(raised.value)
    assert raised.value.__context__ is None


async def test_a_client_that_would_close_the_listen_key_is_refused(sim):
    async with sim.client() as client:
        with pytest.raises(InvalidRequest, match="keep_listen_key"):
            Relay(client, "redis://127.0.0.1")


async def test_the_command_takes_its_url_from_the_environment(sim, server, monkeypatch):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    args = parser.parse_args(["--maxlen", "2", "btcusdt"])
    monkeypatch.delenv("REDIS_URL", raising=False)
    async with sim.client(keep_listen_key=True) as client:
        with pytest.raises(InvalidRequest, match="REDIS_URL"):
            await command.run(client, args)
        monkeypatch.setenv("REDIS_URL", server.url)
        running = asyncio.create_task(command.run(client, args))
        await until(lambda: server.call("EXISTS", KEYS.live))
    with pytest.raises(InvalidRequest, match="closed"):
        await running
    assert len(published(server)) == 2
    assert checkpoint(server)["symbols"] == ["BTC/USDT"]


@pytest.mark.parametrize(
    ("symbol", "options", "error"),
    [("BTC/USTD", {}, InvalidRequest), ("BTC/USDT", {"secret": "wrong"}, AuthError)],
)
async def test_a_standby_that_could_not_take_over_fails_at_once(
    sim, server, symbol, options, error
):
    async with relaying(sim, server), sim.client(keep_listen_key=True, **options) as client:
        with pytest.raises(error):
            await asyncio.wait_for(Relay(client, server.url, [symbol]).run(), 10)


async def test_a_firewall_that_blocks_for_a_moment_is_waited_out(sim, server):
    sim.faults.fail("balances", 403, count=2)
    async with relaying(sim, server, lease=0.2) as relay:
        assert relay.is_live


@pytest.mark.usefixtures("short_retries")
async def test_a_takeover_finishes_with_a_gap_while_fills_cannot_be_listed(sim, server):
    async with relaying(sim, server):
        await until(lambda: server.call("HGET", KEYS.state, "checkpoint"))
    sim.faults.fail("fills", 503, count=None)
    async with relaying(sim, server, timing=quick(patience=0.1)):
        notices = only(Gap | Reconnected, published(server))
    assert [type(notice) for notice in notices] == [Gap, Reconnected]


async def test_the_checkpoint_waits_for_the_outbox_and_the_streams_buffer(sim, server, monkeypatch):
    """Each write's checkpoint must lie before every fill that is still to be written."""
    monkeypatch.setattr(term, "_BATCH", 1)
    append, gate, writes = journal.Journal.append, asyncio.Event(), []

    async def held_append(self, records, checkpoint, is_live):
        await gate.wait()
        writes.append(checkpoint and checkpoint.since)
        await append(self, records, checkpoint, is_live)

    def has_read_past(fills):
        return relay._term._stream.resume_point > fills[-1].time

    monkeypatch.setattr(journal.Journal, "append", held_append)
    gate.set()
    async with relaying(
        sim, server, timing=quick(audit=0.02, overlap=0.01, patience=0.1), lease=30
    ) as relay:
        gate.clear()
        fills = [trade(sim) for _ in range(5)]
        await until(lambda: has_read_past(fills))
        writes.clear()
        gate.set()
        await until(
            lambda: len(fill_ids(server)) == 5 and checkpoint(server)["since"] > fills[-1].time
        )
        assert max(writes[:5]) <= fills[0].time

        # The outbox is empty now, but an event waits in the stream.
        monkeypatch.setattr(term, "_BATCH", 500)
        stream, stats = relay._term._stream, relay._term._stream.stats
        monkeypatch.setattr(stream, "stats", lambda: structs.replace(stats(), buffered=1))
        fills = [trade(sim)]
        await until(lambda: has_read_past(fills))
        trade(sim)
        await until(lambda: len(fill_ids(server)) == 7)
        assert checkpoint(server)["since"] <= fills[0].time


async def test_a_standby_outwaits_a_redis_that_is_down(sim, server, caplog):
    server.kill()
    async with relaying(sim, server, wait=False) as relay:
        await until(lambda: "keeps trying" in caplog.text)
        server.start()
        await until(lambda: relay.is_live)


async def test_an_order_that_cannot_be_read_just_now_is_not_given_up(sim, server, caplog):
    order = sim.place("BTC/USDT", "BUY", "0.01", "60000")
    async with relaying(sim, server):
        pass
    sim.cancel(order.id)
    sim.faults.fail("order", "empty", count=None)
    async with relaying(sim, server, wait=False, lease=0.2) as relay:
        await until(lambda: "could not look up" in caplog.text)
        sim.faults.clear()
        await until(lambda: relay.is_live)
    events = published(server)
    assert ([each.status for each in only(Order, events)], only(Gap, events)) == (
        ["OPEN", "CANCELED"],
        [],
    )


async def test_a_market_delisted_while_no_relay_ran_is_a_gap_and_stops_no_takeover(sim, server):
    async with relaying(sim, server):
        pass
    saved = checkpoint(server) | {"symbols": ["BTC/USDT", "GONE/USDT"]}
    server.call("HSET", KEYS.state, "checkpoint", json.dumps(saved))
    async with relaying(sim, server):
        assert [gap.symbols for gap in only(Gap, published(server))] == [("GONE/USDT",)]
