import pytest

from asyncsdk import Disconnected, Fill, Reconnected
from tests.support import buy, calls, next_of, only, quick, read_until, until
from tests.venues.bitrue import stage


def renewals(sim):
    return [each for each in calls(sim, "listen_key") if each.method == "PUT"]


async def test_the_key_is_renewed_although_nobody_reads(sim, connect):
    async with (await connect(sim, timing=quick(key_renewal=0.01))).user_stream():
        await until(lambda: len(renewals(sim)) >= 3)
    assert not sim.listen_keys


@pytest.mark.parametrize("noticed_by", ["key_renewal", "audit"])
async def test_a_key_that_expires_in_silence_is_replaced(sim, connect, noticed_by):
    client = await connect(sim, timing=quick(**{noticed_by: 0.05}))
    async with client.user_stream(["BTC/USDT"]) as events:
        order = await buy(client)
        sim.faults.expire_listen_keys()
        missed = sim.fill(order.id, "0.004")
        assert [fill.id for fill in only(Fill, await read_until(events, Reconnected))] == [
            missed.id
        ]
        assert len(sim.listen_keys) == 1
        async with client.wire_stream() as wire:
            live = sim.fill(order.id)
            assert await next_of(wire, lambda event: getattr(event, "trade_id", "") == live.id)


async def test_a_notice_of_expiry_is_acted_on_at_once(sim, events):
    sim.faults.send_frame('{"e":"listenKeyExpired"}')
    assert "expired" in (await next_of(events, Disconnected)).reason
    assert await next_of(events, Reconnected)


async def test_a_passing_fault_is_retried_and_a_forgotten_key_replaced(mock, dial):
    mock.on("PUT", f"{stage.KEYS}/*", "oops", 500)
    async with (await dial(timing=quick(key_renewal=0.01))).user_stream() as events:
        await until(lambda: len(mock.seen("PUT", f"{stage.KEYS}/{stage.LISTEN_KEY}")) > 5)
        assert events.stats().buffered == 0
        mock.on("POST", stage.KEYS, {"code": 200, "data": {"listenKey": "second-key"}})
        mock.on("PUT", f"{stage.KEYS}/*", {"code": 200})
        mock.on("PUT", f"{stage.KEYS}/{stage.LISTEN_KEY}", {"code": -1150, "msg": "no such key"})
        await next_of(events, Reconnected)
    assert mock.seen("GET", "/stream")[-1].query == "listenKey=second-key"


async def test_the_key_closes_with_the_last_stream_of_the_process(sim, connect, events):
    async with (await connect(sim)).user_stream():
        assert sim.sockets == 2
    assert len(sim.listen_keys) == 1
    assert events.stats().state == "live"
    await events.close()
    assert not sim.listen_keys


async def test_keep_listen_key_leaves_it_open(sim, connect):
    async with (await connect(sim, keep_listen_key=True)).user_stream():
        keys = list(sim.listen_keys)
    assert list(sim.listen_keys) == keys != []


async def test_a_stream_whose_key_someone_else_closed_recovers(sim, client, events):
    order = await buy(client)
    await client.api.close_listen_key(*sim.listen_keys)
    booked = sim.fill(order.id)
    assert [fill.id for fill in only(Fill, await read_until(events, Reconnected))] == [booked.id]
