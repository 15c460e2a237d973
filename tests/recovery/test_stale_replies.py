"""Lists that trail by more than the usual lag, and what may not follow from that."""

import asyncio
from decimal import Decimal

import pytest

from asyncsdk import Balance, Disconnected, Fill, Gap, NoLimit, Reconnected, Timing
from asyncsdk.account.balances import Balances
from asyncsdk.account.recovery.state import Line, State
from tests.recovery.support import (
    buffered,
    fill_row,
    held,
    outlast_patience,
    quote_markets,
    reads,
    trade,
    unheard,
)
from tests.support import cut_off, next_of, only, quick, read_until, until
from tests.venues.bitrue import stage

ACCOUNT, FILLS = "/api/v1/account", "/api/v2/myTrades"


async def hear(mock, events, *frames):
    await mock.push(*frames, stage.balance_frame("end", F="1"))
    await read_until(events, lambda event: getattr(event, "asset", "") == "END")


@pytest.mark.parametrize("listed", [0, 1])
async def test_a_snapshot_after_an_earlier_fill_does_not_undo_a_frame(mock, follow_mock, listed):
    mock.on("GET", ACCOUNT, held(btc="1"))
    events = await follow_mock()
    made_at = stage.now() | 1
    await hear(mock, events, stage.balance_frame("btc", made_at + 1, F="3"))
    mock.on("GET", ACCOUNT, held(btc="2"))
    mock.on("GET", FILLS, [fill_row(time=made_at)] * listed)
    await events.catch_up()
    assert (events.stats().recovered_fills, events.balances["BTC"].free) == (listed, 3)


async def test_a_frame_that_the_fills_explain_outranks_a_snapshot_that_lacks_one(mock, follow_mock):
    """With no fee given, the snapshot is close enough to pass the check."""
    mock.on("GET", ACCOUNT, held(btc="1"))
    events = await follow_mock()
    unknown_fee = {"n": None, "N": None, "q": "500"}
    await hear(
        mock,
        events,
        stage.fill_frame(1, "200", l="200", **unknown_fee),
        stage.balance_frame("btc", F="202"),
        stage.fill_frame(2, "201", **unknown_fee),
    )
    mock.on("GET", ACCOUNT, held(btc="201"))
    await events.catch_up()
    assert events.balances["BTC"].free == 202


async def test_funds_stay_locked_while_the_lists_lack_their_order(mock, follow_mock):
    mock.on("GET", ACCOUNT, held(btc="10"))
    events = await follow_mock()
    await hear(mock, events, stage.balance_frame("btc", F="6", L="4"))
    await events.catch_up()
    assert (events.balances["BTC"].free, events.balances["BTC"].locked) == (6, 4)


@pytest.mark.parametrize(("deposit", "is_gap"), [(5000, False), (500, True)])
async def test_two_transfers_pass_for_a_trade_only_near_the_price(
    mock, follow_mock, deposit, is_gap
):
    mock.on("GET", ACCOUNT, held(btc="10", usdt="1000"))
    events = await follow_mock(patience=0.05, settle=0.05)
    usdt = str(900 + deposit)
    totals = {"B": [{"a": "btc", "F": "6"}, {"a": "usdt", "F": usdt}]}
    await hear(mock, events, stage.fill_frame(1, "1", 2, n="0"), stage.balance_frame() | totals)
    mock.on("GET", ACCOUNT, held(btc="6", usdt=usdt))
    assert bool(only(Gap, await outlast_patience(events, 0.05))) == is_gap


async def test_catch_up_returns_though_a_frame_has_settled_what_it_waited_for(mock, follow_mock):
    mock.on("GET", ACCOUNT, held(btc="1"))
    events = await follow_mock(settle=0.02, patience=600, audit=600)
    opened = events._recovery.read_at
    await until(lambda: events._recovery.read_at > opened)
    await mock.push(stage.balance_frame("btc", F="2"))
    await next_of(events, Balance)
    read_at, waiting = events._recovery.read_at, asyncio.create_task(events.catch_up())
    await until(lambda: events._recovery.read_at > read_at)
    await mock.push(stage.balance_frame("btc", F="1"))
    await asyncio.wait_for(waiting, 5)


def test_a_catch_up_that_drags_on_is_paced():
    state = State(Timing())
    state.open(True, 0, 0)
    state.lose(Line.SOCKET)
    state.restore(Line.SOCKET, 20)
    waits = []
    for now in (20, 22, 23):
        state.end(state.begin(now, now, True, False), now, {"reads": 10})
        waits.append(state.next_reading_at(now, now, True, False) - now > 1)
    assert waits == [False, False, True]


@pytest.mark.parametrize("venue", ["bitrue"])
async def test_an_audit_without_balances_reads_the_fills_of_every_market(sim, follow):
    quotes = quote_markets(sim, 40)
    _, events = await follow(quotes, since=stage.now(), audit=0.2)
    await until(lambda: events.has_read_history)
    sim.faults.fail("balances", 403, count=None)
    sim.faults.lose_frames(None)
    before = reads(sim, "open_orders")
    booked = sim.fill(quotes["C39/USDT"][0].id)
    assert (await next_of(events, Fill)).id == booked.id
    assert reads(sim, "open_orders") - before < 24  # the rolling audit has not come round


async def test_a_resume_reads_each_market_again_once_its_list_has_caught_up(mock, follow_mock):
    names = [f"c{number}" for number in range(5)]
    markets = stage.exchange_info(*(stage.symbol(name, "usdt") for name in names))
    mock.on("GET", "/api/v1/exchangeInfo", markets)
    late, asked = fill_row(), []

    def fills(request):
        asked.append(symbol := request.query["symbol"])
        return [late] if asked.count(symbol) > 1 else []

    mock.on("GET", FILLS, fills)
    symbols = [f"{name.upper()}/USDT" for name in names]
    events = await follow_mock(symbols, since=late["time"] - 5000, patience=0.05)
    assert (await next_of(events, Fill)).id == "7"


async def test_a_snapshot_mends_the_half_that_it_was_kept_from(mock, follow_mock):
    mock.on("GET", ACCOUNT, held(btc="10"))
    events = await follow_mock(settle=0.02, patience=600)
    await hear(mock, events, stage.balance_frame("btc", L="0"))
    mock.on("GET", "/api/v1/openOrders", [stage.order_row(side="SELL", origQty="4")])
    mock.on("GET", ACCOUNT, {"balances": [{"asset": "btc", "free": "6", "locked": "4"}]})
    await events.catch_up()
    assert (events.balances["BTC"].free, events.balances["BTC"].locked) == (6, 4)


async def test_a_trade_is_found_though_a_deposit_hides_what_it_cost(sim, follow):
    _, events = await follow(["ETH/BTC"], poll=600)
    with unheard(sim):
        booked = trade(sim)
        sim.deposit("USDT", 5000)
    await events.catch_up()
    assert [fill.id for fill in only(Fill, await buffered(events))] == [booked.id]


async def test_an_audit_does_not_chase_an_order_that_the_lists_have_yet_to_show(mock, follow_mock):
    events = await follow_mock(audit=0.1, patience=600)
    await mock.push(stage.order_frame())
    await until(lambda: events.open_orders)
    await until(lambda: sum(each.path == "/api/v1/allOrders" for each in mock.requests) >= 3)
    audits, at_opening = 3, 2
    assert sum(each.path == ACCOUNT for each in mock.requests) <= at_opening + audits + 1


@pytest.mark.parametrize("venue", ["bitrue", "echobit"])
async def test_a_fill_in_a_break_may_bring_a_balance_back_to_its_last_snapshot(
    venue, simulate, connect
):
    """That snapshot is not stale for being unchanged, so nothing waits out the patience."""
    sim = await simulate(venue, rate_limit_scale=1000, fee=0)
    client = await connect(sim, timing=quick(patience=600), rate_limiter=NoLimit())
    bid = sim.place("BTC/USDT", "BUY", "0.01", 59_000)
    async with client.user_stream(["BTC/USDT"]) as events:
        sim.faults.fail("balances", 503, count=None)  # no snapshot shows the step in between
        sim.fill(sim.place("BTC/USDT", "SELL", "0.01", 61_000).id)
        await until(lambda: events.balances["BTC"].total == Decimal("9.99"))
        cut_off(sim)
        await read_until(events, Disconnected)
        sim.fill(bid.id)
        sim.faults.clear()
        await read_until(events, Reconnected)
        assert events.balances["BTC"].total == 10


def test_a_frame_that_a_snapshot_has_replaced_overrules_no_later_one():
    now = [0]
    balances = Balances(lambda balance: None, lambda: None, lambda: now[0])
    balances.update("BTC", Decimal(9), Decimal(1), 1000)
    for moment, free, locked, lag in [(3, 9, 0, 2), (4, 8, 1, 15)]:
        now[0] = moment
        balances.begin_snapshot()
        listed = Balance("BTC", Decimal(free), Decimal(locked))
        balances.apply_snapshot([listed], moment * 1000, lambda asset, lag=lag: lag)
        assert balances.current["BTC"] == listed
