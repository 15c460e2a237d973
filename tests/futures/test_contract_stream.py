"""What holds for a spot user stream holds for a futures one."""

from decimal import Decimal
from functools import partial

import pytest

from asyncsdk import Disconnected, Fill, Gap, Position, Reconnected
from asyncsdk.sim import VENUES
from tests.contract import test_user_stream as spot
from tests.futures.support import BTC, ETH, XRP, held, place_on_perpetuals
from tests.support import buy, cut_off, next_of, only, quick, read_until, until


@pytest.fixture(params=VENUES)
async def sim(request, simulate, monkeypatch):
    sim = await simulate(request.param, rate_limit_scale=1000)
    place_on_perpetuals(sim, monkeypatch)
    monkeypatch.setattr(spot, "books_agree", books_agree)
    return sim


@pytest.fixture
def open_client(sim, connect_futures):
    """Every order opens. Echobit's client places none, so there they come from the website."""

    async def from_the_website(symbol, side, *, quantity, price):
        return sim.place(symbol, side, quantity, price, client_order_id=f"uapi_{price}")

    async def open_client(**intervals):
        client = await connect_futures(sim, quick(**intervals))
        if sim.venue == "echobit":
            client.place_limit_order = from_the_website
        else:
            await client.set_leverage(BTC, 5, margin_mode="CROSS")
            client.place_limit_order = partial(client.place_limit_order, reduce_only=False)
        return client

    return open_client


@pytest.fixture
async def client(open_client):
    return await open_client()


@pytest.fixture
async def events(client, stack):
    return await stack.enter_async_context(client.user_stream([BTC]))


@pytest.fixture
async def impatient(open_client, stack):
    client = await open_client(patience=0.1)
    return await stack.enter_async_context(client.user_stream([BTC]))


def books_agree(events, sim):
    account = sim.futures_account()
    return (
        events.open_orders.keys() == account.open_orders.keys()
        and {key: each.quantity for key, each in events.positions.items()} == held(sim)
        and all(each.free == account.balances[name][0] for name, each in events.balances.items())
    )


test_each_fill_once = spot.test_each_fill_comes_once_before_the_update_that_reports_it
test_a_self_trade = spot.test_both_sides_of_a_self_trade_are_delivered
test_a_break = spot.test_what_happens_during_a_break_is_delivered_before_reconnected
test_since = spot.test_since_resumes_after_a_restart
test_a_revoked_key = spot.test_a_revoked_key_ends_the_stream_with_an_error
test_two_streams = spot.test_two_streams_share_a_socket_and_each_gets_everything

# The rest of spot's name a pair or check balances, so they are told again.


async def test_f8_it_opens_with_what_is_held_and_replays_nothing(sim, client):
    resting = sim.place(BTC, "BUY", "0.01", "60000")
    sim.fill(resting.id, "0.004")
    async with client.user_stream(["btcusdt"]) as events:
        assert events.symbols == {BTC}
        assert events.open_orders[resting.id].filled == Decimal("0.004")
        assert books_agree(events, sim)
        last = sim.fill(resting.id)
        seen = await read_until(events, Position)
    assert ([fill.id for fill in only(Fill, seen)], only(Gap, seen)) == ([last.id], [])


async def test_a_market_order_on_a_contract_that_was_not_named_is_covered(sim, events):
    sim.place(ETH, "BUY", "0.1")
    seen = await read_until(events, spot.is_final)
    assert [fill.id for fill in only(Fill, seen)] == [fill.id for fill in sim.account.fills]
    assert ETH in events.symbols


async def test_a_trade_made_elsewhere_during_a_break_is_found_by_its_position(sim, events):
    cut_off(sim)
    await next_of(events, Disconnected)
    booked = sim.fill(sim.place(XRP, "SELL", "100", "0.5").id)
    sim.faults.clear()
    seen = await read_until(events, Reconnected)
    assert [(fill.symbol, fill.id) for fill in only(Fill, seen)] == [(XRP, booked.id)]
    assert not only(Gap, seen)


@pytest.mark.usefixtures("short_retries")
async def test_a_list_of_fills_that_stays_down_is_a_gap_and_is_read_later(sim, impatient):
    events, order = impatient, sim.place(BTC, "BUY", "0.01", "60000")
    cut_off(sim)
    await next_of(events, Disconnected)
    booked = sim.fill(order.id)
    sim.faults.clear()
    sim.faults.fail("fills", 503, count=None)
    (gap,) = only(Gap, await read_until(events, Reconnected))
    assert gap.symbols == (BTC,)
    assert gap.start <= booked.time <= gap.end + 1000
    sim.faults.clear()
    assert (await next_of(events, Fill)).id == booked.id


async def test_f10_f12_repeated_frames_add_no_fill_and_a_closed_position_leaves(
    sim, client, events
):
    sim.faults.repeat_frames(None)
    sim.fill((await buy(client)).id)
    seen = await read_until(events, Position)
    sim.place(BTC, "SELL", "0.01", reduce_only=True)
    seen += await read_until(events, Position)
    assert [fill.id for fill in only(Fill, seen)] == [fill.id for fill in sim.account.fills]
    assert ([each.quantity for each in only(Position, seen)], events.positions) == (
        [Decimal("0.01"), 0],
        {},
    )


async def test_f14_funding_is_the_venues_balance_and_no_gap(sim, client):
    sim.place(BTC, "BUY", "0.01")
    async with client.user_stream([BTC]) as events:
        before = sim.futures_account().balances["USDT"]
        sim.pay_funding(BTC, "0.001")
        assert sim.futures_account().balances["USDT"] != before
        await events.catch_up()
        await until(lambda: books_agree(events, sim))
        sim.liquidate(BTC)
        assert not only(Gap, await read_until(events, Position))
