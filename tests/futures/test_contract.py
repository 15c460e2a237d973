"""What holds for a spot client holds for a futures client."""

from decimal import Decimal
from functools import partial

import pytest

from asyncsdk import (
    AuthError,
    Candle,
    FuturesMarket,
    FuturesOrder,
    InsufficientFunds,
    InvalidRequest,
    OrderBook,
    OrderNotFound,
    OrderStatus,
    OrderType,
    OutcomeUnknown,
    Side,
    Source,
    Ticker,
    Trade,
    Unsupported,
)
from tests.contract import test_cancel_all as clearing
from tests.contract import test_lagging_orders as lagging
from tests.contract import test_orders as spot
from tests.contract import test_replace_order as replacing
from tests.futures.support import BTC, ETH, TRADING, XRP, bid, place_on_perpetuals
from tests.support import next_of, quick, until


@pytest.fixture
def sim(trading, monkeypatch):
    sim, _ = trading
    place_on_perpetuals(sim, monkeypatch)
    return sim


@pytest.fixture
def client(trading):
    """For spot's own tests: every order opens."""
    _, client = trading
    client.place_limit_order = partial(client.place_limit_order, reduce_only=False)
    return client


@pytest.fixture
async def events(client, stack):
    return await stack.enter_async_context(client.user_stream([BTC]))


test_a_time_in_force = spot.test_a_time_in_force_is_honoured_or_unsupported
test_a_used_client_id = spot.test_a_used_or_ill_formed_client_id_is_refused
test_a_lost_reply = spot.test_an_order_whose_reply_is_lost_is_found_and_never_resent
test_a_cancel_that_loses = spot.test_a_cancel_that_loses_to_a_fill_returns_the_filled_order
test_a_lost_cancel = spot.test_a_cancel_whose_reply_is_lost_goes_out_once
test_cancel_all_of_one_symbol = spot.test_cancel_all_reaches_every_page_of_one_symbol
test_a_failed_read = spot.test_a_failed_read_is_retried_and_then_unavailable
test_an_order_in_flight = clearing.test_an_order_in_flight_is_awaited_and_cancelled
test_unlisted_orders = clearing.test_orders_that_are_acknowledged_but_not_listed_are_cancelled
test_an_unlisted_order = lagging.test_an_acknowledged_order_exists_before_it_is_listed
test_a_cancel_under_lag = lagging.test_a_cancel_that_lost_to_a_fill_waits_for_the_lists
test_a_replacement = replacing.test_only_what_is_unfilled_is_placed_though_the_lists_lag
test_a_replacement_that_loses = replacing.test_a_fill_that_wins_the_race_leaves_nothing_to_place
test_a_second_replacement = replacing.test_an_order_is_replaced_only_once
test_a_clock_that_steps = spot.test_a_clock_that_steps_is_followed


async def test_an_order_is_read_found_and_cancelled(any_venue):
    sim, client = any_venue
    booked = sim.place(BTC, "SELL", "0.0123", "61000.1", client_order_id="uapi_mine")
    sim.fill(booked.id, "0.0023")
    order = await client.order("btcusdt", booked.id)
    assert isinstance(order, FuturesOrder)
    assert (order.symbol, order.side, order.type) == (BTC, Side.SELL, OrderType.LIMIT)
    assert (order.quantity, order.filled) == (Decimal("0.0123"), Decimal("0.0023"))
    assert (order.price, order.reduce_only) == (Decimal("61000.1"), False)
    assert order.status is OrderStatus.PARTIALLY_FILLED
    assert [each.id for each in await client.open_orders(BTC)] == [booked.id]
    assert (await client.find_order(BTC, "uapi_mine")).id == booked.id

    cancelled = await client.wait_until_final(await client.cancel_order(BTC, booked.id))
    assert (cancelled.status, cancelled.filled) == (OrderStatus.CANCELED, Decimal("0.0023"))
    assert await client.open_orders(BTC) == []


@pytest.mark.parametrize("venue", [*TRADING, "echobit"])
async def test_a_miss_is_none_only_where_it_is_proof(start, venue):
    _, client = await start(venue, timing=quick(patience=0.05))
    if venue == "ubitex":
        assert await client.find_order(BTC, "uapi_never") is None
    else:
        with pytest.raises(OutcomeUnknown):
            await client.find_order(BTC, "uapi_never")


async def test_refusals_are_typed(trading):
    sim, client = trading
    with pytest.raises(OrderNotFound):
        await client.order(BTC, "700000000000099999")
    sim.set_balance("USDT", "1", futures=True)
    with pytest.raises(InsufficientFunds):
        await bid(client)
    sim.faults.revoke_api_key()
    with pytest.raises(AuthError):
        await client.positions()


async def test_balances_are_exact_or_unsupported(any_venue):
    sim, client = any_venue
    sim.set_balance("USDT", "1000.000000000001", futures=True)
    sim.place(BTC, "BUY", "0.01", "59000")
    if sim.venue == "echobit":
        with pytest.raises(Unsupported, match="REST"):
            await client.balances()
        return
    usdt = (await client.balances())["USDT"]
    assert usdt.locked > 0
    assert (usdt.free, usdt.locked) == sim.futures_account().balances["USDT"]


@pytest.mark.parametrize(
    ("venue", "quirks", "count"),
    [
        ("bitrue", {}, 1100),
        ("bitrue", {"sizes_in_coins": True, "other_shapes": True}, 130),
        ("chainup", {"from_id_goes_back": True}, 600),
        ("chainup", {"from_id_goes_back": False, "other_shapes": True}, 600),
        ("ubitex", {}, 230),
        ("echobit", {}, 230),
    ],
)
async def test_histories_page_by_themselves(start, venue, quirks, count):
    sim, client = await start(venue, **quirks)
    order = sim.place(BTC, "SELL", "2", "61000")
    booked = [sim.fill(order.id, "0.001") for _ in range(count)]
    sim.place(ETH, "BUY", "0.1")
    sim.cancel(order.id)
    since = booked[0].time - 5000
    fills = [fill async for fill in client.fill_history(BTC, since=since)]
    assert [fill.id for fill in fills] == [fill.id for fill in booked]
    first = fills[0]
    assert (first.order_id, first.side, first.price) == (order.id, Side.SELL, 61000)
    assert (first.quantity, first.fee, first.fee_asset) == (Decimal("0.001"), booked[0].fee, "USDT")
    if venue == "bitrue":
        with pytest.raises(Unsupported, match="fill_history"):
            await anext(client.order_history(BTC))
    else:
        assert [each.id async for each in client.order_history(BTC, since=since)] == [order.id]


async def test_the_kill_switch_cancels_everywhere_and_closes_nothing(any_venue):
    sim, client = any_venue
    sim.place(BTC, "BUY", "0.01")
    resting = [
        sim.place(BTC, "SELL", "0.01", "65000", reduce_only=True),
        sim.place(ETH, "BUY", "0.1", "2000"),
        sim.place(XRP, "SELL", "100", "3"),
    ]
    assert {order.id for order in await client.open_orders()} == {order.id for order in resting}
    assert {order.id for order in await client.cancel_all()} == {order.id for order in resting}
    await until(lambda: not sim.account.open_orders)
    assert [position.quantity for position in await client.positions()] == [Decimal("0.01")]


async def test_a_replacement_keeps_reduce_only(trading):
    sim, client = trading
    sim.place(BTC, "BUY", "0.01")
    old = sim.place(BTC, "SELL", "0.01", "65000", reduce_only=True)
    await client.replace_order(await client.order(BTC, old.id), price="64000")
    (booked,) = sim.account.open_orders.values()
    assert (booked.price, booked.quantity, booked.reduce_only) == (64000, Decimal("0.01"), True)


async def test_markets_are_contracts_by_any_name(any_venue):
    _, client = any_venue
    markets = await client.markets()
    assert markets.keys() == {BTC, ETH, XRP}
    market = markets[BTC]
    assert isinstance(market, FuturesMarket)
    assert (market.base, market.quote, market.settle) == ("BTC", "USDT", "USDT")
    assert market.step == market.contract_size == Decimal("0.0001")
    assert (market.tick, market.market_opens) == (Decimal("0.1"), client.name == "ubitex")
    for typed in [BTC, "BTC/USDT", "btcusdt", "btc/usdt:usdt", market.id]:
        assert await client.market(typed) == market
    with pytest.raises(InvalidRequest, match=f"did you mean {BTC}"):
        await client.ticker("BTC/USDD")


async def test_market_data_is_in_the_base_asset(any_venue):
    sim, client = any_venue
    volume = (await client.ticker(BTC)).volume
    sim.trade(BTC, "SELL", "0.25", "60001.5")
    ticker = await client.ticker(BTC)
    assert (ticker.symbol, ticker.last) == (BTC, Decimal("60001.5"))
    assert ticker.volume - volume == Decimal("0.25")
    tickers = await client.tickers()
    assert (tickers.keys(), tickers[BTC].volume) == ({BTC, ETH, XRP}, ticker.volume)

    sim.place(BTC, "BUY", "0.0123", "59999.9")
    book = await client.order_book(BTC, depth=5)
    assert (book.bids[0].price, book.bids[0].quantity) == (Decimal("59999.9"), Decimal("0.0123"))
    assert len(book.bids) == len(book.asks) == 5

    if sim.venue in ("bitrue", "chainup"):
        with pytest.raises(Unsupported):
            await client.trades(BTC)
    else:
        assert (await client.trades(BTC, limit=5))[-1].quantity == Decimal("0.25")

    before = await client.candles(BTC, "1w", limit=2)
    sim.trade(BTC, "SELL", "0.5", "60001.5")
    after = await client.candles(BTC, "1w", limit=2)
    assert after[-1].volume - before[-1].volume == Decimal("0.5")


async def test_market_streams_are_in_the_base_asset(any_venue):
    sim, client = any_venue
    sim.place(BTC, "BUY", "0.0123", "59999.9")
    async with client.watch_book(BTC) as books:
        book = await next_of(books, OrderBook)
    assert (book.symbol, book.bids[0].quantity) == (BTC, Decimal("0.0123"))
    assert (book.source is Source.REST) == (sim.venue in ("bitrue", "ubitex"))

    async def after_trades(stream, wanted):
        # These sockets acknowledge nothing, so only a trade shows that a channel is live.
        async with stream:
            await until(
                lambda: sim.trade(BTC, "BUY", "0.0037", "60001") and stream.stats().buffered
            )
            sim.trade(BTC, "BUY", "0.0037", "60002")
            return await next_of(stream, wanted)

    trade = await after_trades(client.watch_trades(BTC), lambda each: each.price == 60002)
    assert (type(trade), trade.quantity) == (Trade, Decimal("0.0037"))
    ticker = await after_trades(client.watch_ticker(BTC), lambda each: each.last == 60002)
    assert type(ticker) is Ticker
    assert abs(ticker.volume - (await client.ticker(BTC)).volume) < 1
    candle = await after_trades(client.watch_candles(BTC, "1w"), lambda each: each.close == 60002)
    assert type(candle) is Candle
    assert abs(candle.volume - (await client.candles(BTC, "1w"))[-1].volume) < 1


async def test_the_mark_needs_no_credentials_and_positions_say_so(any_venue, stack):
    sim, client = any_venue
    sim.set_mark(BTC, "60123.4")
    anonymous = await stack.enter_async_context(type(client)(base_url=sim.url))
    mark = await anonymous.mark_price("BTC/USDT")
    assert (mark.symbol, mark.mark) == (BTC, Decimal("60123.4"))
    assert mark.index > 0
    assert (mark.funding_rate is None) == (sim.venue == "echobit")
    assert (mark.next_funding_time is None) == (sim.venue in ("chainup", "echobit"))
    with pytest.raises(InvalidRequest, match=f"{sim.venue.upper()}_API_KEY"):
        await anonymous.positions()
