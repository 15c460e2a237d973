"""Each outside sample of a route or frame that we use gives its expected values."""

import re
from decimal import Decimal
from pathlib import Path

import pytest

from asyncsdk import (
    AuthError,
    Fill,
    InsufficientFunds,
    MarginMode,
    OrderStatus,
    OrderType,
    Rejected,
    Side,
    Unavailable,
)
from asyncsdk.adapter.futures import Cue
from asyncsdk.sim import VENUES
from asyncsdk.ws.protocol import Ack, Answer, Control, Goodbye
from tests.futures.stage import ok
from tests.futures.support import BTC, ETH, bid
from tests.support import next_of, samples

DOGE, SAND = "DOGE/USDT:USDT", "SAND/USDT:USDT"
BTC_SIZE, ETH_SIZE = Decimal("0.0001"), Decimal("0.01")

# The routes and topics that no call uses.
UNUSED = {
    "bitrue": "/dapi/|leverageBracket|commissionRate|v1/openOrders",
    "chainup": "conditionOrder|profitHistorical|cancel_all|kol_order",
    "echobit": "fund.rates|/create|trade/details|leverage|/mode|margin|profit|property|can_trade",
    "ubitex": "entrust|/cg/|compat|/user/(account|user)/|balance/(bills|detail|funding)|/contract/"
    "|symbol/(all|coin|detail)|q/(ticker|index-price|mark-price|funding-rate-record)|bracket/detail"
    "|position/(adl|close-all|v2/margin)|-(all|batch)$",
}


@pytest.mark.parametrize("venue", VENUES)
def test_no_sample_of_a_used_route_is_left_out(venue):
    source = Path(__file__).read_text(encoding="utf-8")
    used = (
        name
        for name, sample in samples(venue, "futures").items()
        if not re.search(UNUSED[venue], sample["route"])
    )
    assert [name for name in used if f'"{name}"' not in source] == []


async def listed(rows):
    return [row async for row in rows]


def heard(at, name, file="futures"):
    """What the account socket makes of a frame: a control, or the symbols that it cues."""
    socket = at.client._adapter.account_socket
    message = socket.decode(samples(at.name, file)[name]["raw"].encode())
    if not isinstance(message, Cue):
        return message
    assert message.channel in socket.channels
    cues = []
    sink = type("OnlyCues", (), {"cue": staticmethod(lambda symbol, **_: cues.append(symbol))})
    socket.apply(message, at.client._catalog.symbols, sink)
    return cues


def pushed(at, name, kind, market):
    """What the market socket makes of a frame."""
    socket, sample = at.client._adapter.market_socket, samples(at.name, "market_stream")[name]
    return getattr(socket, kind)(socket.decode(sample["raw"].encode()), market), sample["expect"]


# Bitrue


@pytest.fixture
async def bitrue(stage):
    at = await stage("bitrue")
    at.serve("account_no_positions")
    at.on("POST", "/fapi/v2/level_edit", ok(None))
    await at.client.set_leverage(BTC, 5, margin_mode="CROSS")
    return at


async def test_bitrue_market_data(bitrue):
    at, client = bitrue, bitrue.client
    expect = at.serve("depth")
    book = await client.order_book(BTC)
    assert (book.bids[0].price, book.asks[0].price) == (expect.best_bid, expect.best_ask)
    assert book.bids[0].quantity == expect.best_bid_contracts * BTC_SIZE
    expect, ticker = at.serve("ticker_mixed_types"), await client.ticker(BTC)
    assert (ticker.last, ticker.bid, ticker.ask) == (expect.last, expect.bid, expect.ask)
    expect, (candle,) = at.serve("klines"), await client.candles(BTC, "1m")
    assert (candle.time, candle.open) == (expect.open_time_ms, expect.open)
    assert (candle.close, candle.volume) == (expect.close, Decimal("11.0288"))
    expect, mark = at.serve("index_doc"), await client.mark_price(BTC)
    assert (mark.mark, mark.index) == (expect.mark_price, expect.index_price)
    assert mark.funding_rate == expect.funding_rate
    assert abs(mark.next_funding_time - client._rest.clock.now() - 5_205_000) < 60_000

    (trade,), expect = pushed(at, "futures_trade_2026", "trades", await client.market(BTC))
    assert (trade.quantity, trade.time) == (Decimal(expect["base_quantity"]), expect["time_ms"])

    expect = at.serve("contracts_linear_retyped")
    market = (await client.markets(refresh=True))[ETH]
    assert (market.id, market.contract_size) == (expect["contract"], expect.contract_size)
    assert (market.tick, market.active) == (expect.tick_size, True)
    assert (market.min_quantity, market.max_quantity) == (Decimal("0.01"), None)


async def test_bitrue_account(bitrue):
    at, client = bitrue, bitrue.client
    expect, usdt = at.serve("account_no_positions"), (await client.balances())["USDT"]
    assert (usdt.free, usdt.locked, await client.positions()) == (expect.free, expect.locked, [])

    expect = at.serve("order_placed_doc")
    assert (await bid(client)).id == expect["order_id"]
    expect = at.serve("order_cancelled_doc")
    await client._adapter.cancel(await client.market(BTC), expect["order_id"])
    assert at.sent("/fapi/v2/cancel")["orderId"] == expect["order_id"]

    expect, (order,) = at.serve("open_orders_doc"), await client.open_orders(SAND)
    assert (order.id, order.client_order_id) == (expect["order_id"], expect["client_order_id"])
    assert (order.side, order.price, order.quantity) == (Side.BUY, expect.price, expect.quantity)
    expect = at.serve("order_query_numeric_code_doc")
    order = await client.order(ETH, expect["order_id"])
    assert (order.client_order_id, order.side) == (expect["client_order_id"], expect["side"])

    expect, (fill,) = at.serve("my_trades_doc"), await listed(client.fill_history(SAND))
    assert (fill.id, fill.order_id) == (expect["trade_id"], expect["order_id"])
    assert (fill.side, fill.price, fill.fee) == (Side.BUY, expect.price, expect.fee)
    assert (fill.quantity, fill.is_maker) == (10, True)


async def test_f15_bitrues_trigger_orders_are_not_listed_or_cancelled(bitrue):
    bitrue.serve("open_conditional_order_assembled")
    assert await bitrue.client.open_orders(BTC) == await bitrue.client.cancel_all(BTC) == []
    assert not bitrue.venue.seen("POST", "/fapi/v2/cancel")


async def test_f12_the_last_fill_in_bitrues_new_order_is_none(start):
    sim, client = await start("bitrue")
    frame = samples("bitrue", "futures")["order_new_with_nonzero_last_fill_retyped"]["raw"]
    async with client.user_stream([BTC]) as events:
        sim.faults.send_frame(frame)
        sim.place(BTC, "BUY", "0.01")
        assert (await next_of(events, Fill)).id == sim.account.fills[0].id


async def test_bitrue_frames(bitrue):
    assert heard(bitrue, "order_new_with_nonzero_last_fill_retyped") == [BTC]
    assert heard(bitrue, "order_update_doc") == [BTC]
    assert heard(bitrue, "account_update_with_position_doc") == [BTC]
    assert heard(bitrue, "account_update_balance_only") == [None]
    assert heard(bitrue, "sub_ack_doc") == Ack("user_account_update")
    assert heard(bitrue, "server_ping_doc") == Answer(b'{"event":"pong","ts":"1635221621062"}')
    expect = bitrue.serve("listen_key_doc")
    assert await bitrue.client._adapter.account_socket.listen_key.create() == expect["listen_key"]
    assert "X-CH-SIGN" in bitrue.venue.requests[-1].headers


@pytest.mark.parametrize(
    ("venue", "name", "kind"),
    [
        ("bitrue", "error_invalid_contract", Rejected),
        ("bitrue", "error_unknown_path_looks_like_auth", AuthError),
        ("bitrue", "error_min_order_amount", Rejected),
        ("bitrue", "error_close_exceeds_position", Rejected),
        ("bitrue", "error_insufficient_balance", InsufficientFunds),
        ("chainup", "error_bad_symbol_koinbay", Rejected),
        ("chainup", "error_no_key_or_unknown_path_koinbay", AuthError),
        ("chainup", "error_bad_symbol_chinese_fameex", Rejected),
        ("chainup", "error_bad_parameter_fameex", Unavailable),
    ],
)
async def test_errors(stage, venue, name, kind):
    at = await stage(venue)
    expect = at.serve(name, route="GET /fapi/v1/depth")
    with pytest.raises(kind) as raised:
        await at.client.order_book(BTC)
    assert (type(raised.value), raised.value.code) == (kind, str(expect["code"]))


@pytest.mark.parametrize(("venue", "name"), [("bitrue", "time"), ("chainup", "time_koinbay")])
async def test_the_clock_is_that_of_the_futures_host(stage, venue, name):
    at = await stage(venue)
    (expected,) = at.serve(name).values()
    await at.client._rest.clock.sync()
    assert abs(at.client._rest.clock.now() - expected) < 60_000


# ChainUp


@pytest.fixture
async def chainup(stage):
    return await stage("chainup", broker=1003)


async def test_chainup_market_data(chainup):
    at, client = chainup, chainup.client
    expect, ticker = at.serve("ticker_bitbaby"), await client.ticker(BTC)
    assert (ticker.last, ticker.bid, ticker.ask) == (expect.last, expect.bid, expect.ask)
    expect, tickers = at.serve("ticker_all"), await client.tickers()
    assert {name: each.last for name, each in tickers.items()} == {BTC: 9200, ETH: expect.last}
    for name in ("depth_four_columns_bitbaby", "depth_numbers_fameex"):
        expect, book = at.serve(name), await client.order_book(ETH)
        assert (book.bids[0].price, book.asks[0].price) == (expect.best_bid, expect.best_ask)
        assert book.time is None
    expect, mark = at.serve("index_koinbay"), await client.mark_price(BTC)
    assert (mark.mark, mark.index) == (expect.mark_price, expect.index_price)
    assert (mark.funding_rate, mark.next_funding_time) == (Decimal("0.00003799"), None)
    expect = at.serve("index_doc_names")
    assert (await client.mark_price(ETH)).mark == expect.mark_price
    expect, candles = at.serve("klines"), await client.candles(BTC, "1m")
    assert (candles[-1].time, candles[-1].close) == (expect.open_time_ms, expect.close)

    expect = at.serve("contracts_bitbaby")
    market = (await client.markets(refresh=True))[ETH]
    assert (market.id, market.contract_size) == (expect["contract"], expect.contract_size)
    assert (market.active, market.max_quantity) == (True, 200)


async def test_chainup_orders_and_fills(chainup):
    at, client = chainup, chainup.client
    expect = at.serve("order_market_open_filled_bitbaby")
    order = await client.order(DOGE, expect["order_id"])
    assert (order.status, order.quantity) == (OrderStatus.FILLED, None)
    assert (order.quote_quantity, order.filled) == (expect.quote_quantity, expect.filled_contracts)
    expect = at.serve("order_as_array")
    order = await client.order(BTC, expect["order_id"])
    assert (order.status, order.price, order.time) == (OrderStatus.OPEN, 10000, expect.time_ms)

    expect, (order,) = at.serve("open_orders_bitbaby"), await client.open_orders(DOGE)
    assert (order.id, order.client_order_id) == (expect["order_id"], expect["client_order_id"])
    assert (order.status, order.side) == (expect["status"], expect["side"])
    assert (order.quantity, order.filled) == (expect.quantity, expect.filled)
    at.serve("success_without_data_bitbaby")
    assert await client.open_orders(DOGE) == []

    expect = at.serve("order_history_numeric_enums_bitbaby")
    (order,) = await listed(client.order_history(DOGE))
    assert (order.id, order.status) == (expect["order_id"], expect["status"])
    assert (order.type, order.quantity, order.client_order_id) == (OrderType.LIMIT, 30, None)
    expect, (fill,) = at.serve("my_trades_bitbaby"), await listed(client.fill_history(DOGE))
    assert (fill.id, fill.order_id) == (expect["trade_id"], expect["order_id"])
    assert (fill.side, fill.quantity, fill.fee) == (Side.BUY, expect.contracts, expect.fee)


async def test_chainup_account(chainup):
    at, client = chainup, chainup.client
    expect, usdt = at.serve("account_bitbaby"), (await client.balances())["USDT"]
    assert (usdt.free, usdt.locked, await client.positions()) == (expect.free, expect.locked, [])
    expect, (position,) = at.serve("account_with_position"), await client.positions()
    assert (position.symbol, position.side, position.quantity) == (BTC, "LONG", Decimal("6.9642"))
    assert (position.margin_mode, position.leverage) == (MarginMode.ISOLATED, expect.leverage)
    assert position.liquidation_price == expect.liquidation_price
    gain = (position.mark_price - position.entry_price) * position.quantity
    assert abs(position.unrealized_pnl - gain) < Decimal("0.001")

    expect = at.serve("place")
    assert (await bid(client)).id == expect["order_id"]
    sent = at.sent("/fapi/v1/order")
    assert (sent["volume"], sent["open"], sent["positionType"]) == ("30", "OPEN", 2)
    expect = at.serve("cancel")
    await client._adapter.cancel(await client.market(BTC), expect["order_id"])
    assert at.sent("/fapi/v1/cancel") == {
        "contractName": "E-BTC-USDT",
        "orderId": expect["order_id"],
    }


async def test_chainup_frames(chainup):
    await chainup.client.markets()
    for name, meaning in {
        "futures_connect_ack": Control(),
        "futures_sub_ack": Ack(),
        "futures_adl_price": Control(),
        "futures_order_new": [BTC],
        "futures_account_update": [None],  # of a simulated contract
        "futures_trigger_order_new": [None],
    }.items():
        assert heard(chainup, name, "user_stream") == meaning
    assert isinstance(heard(chainup, "futures_system_close", "user_stream"), Goodbye)


# UbitEx


async def test_ubitex_market_data(stage):
    at = await stage("ubitex")
    client = at.client
    expect, ticker = at.serve("futures_agg_ticker"), await client.ticker(BTC)
    assert (ticker.last, ticker.open, ticker.high) == (expect.last, expect.open, expect.high)
    assert (ticker.low, ticker.bid, ticker.ask) == (expect.low, expect.bid, expect.ask)
    assert ticker.volume == expect.volume_contracts * BTC_SIZE
    assert ticker.quote_volume == expect.volume_quote
    expect = at.serve("futures_agg_tickers")
    assert (await client.tickers())["TRB/USDT:USDT"].last == expect.last
    expect, trade = at.serve("futures_deal"), (await client.trades(BTC))[-1]
    assert (trade.price, trade.side) == (expect.price, Side.BUY)
    assert trade.quantity == expect.contracts * BTC_SIZE
    expect, book = at.serve("futures_depth"), await client.order_book(BTC)
    assert (book.bids[0].price, book.asks[0].price) == (expect.best_bid, expect.best_ask)
    assert book.bids[0].quantity == expect.best_bid_contracts * BTC_SIZE
    expect, candle = at.serve("futures_kline"), (await client.candles(BTC, "1m", limit=3))[-1]
    assert (candle.time, candle.open) == (expect.newest_open_time_ms, expect.open)
    assert candle.volume == expect.volume_contracts * BTC_SIZE
    assert candle.quote_volume == expect.volume_quote

    expect, index = at.serve("futures_symbol_mark_price"), at.serve("futures_symbol_index_price")
    funding, mark = at.serve("futures_funding_rate"), await client.mark_price(BTC)
    assert (mark.mark, mark.time, mark.index) == (expect.price, expect.time_ms, index.price)
    assert (mark.funding_rate, mark.next_funding_time) == (funding.rate, funding.next_time_ms)

    expect = at.serve("futures_leverage_bracket_list")
    market = (await client.markets(refresh=True))["TRB/USDT:USDT"]
    assert market.max_leverage == expect.first_bracket_max_leverage
    expect = at.serve("futures_symbol_list")
    market = (await client.markets(refresh=True))[BTC]
    assert (market.contract_size, market.tick) == (expect.contract_size, expect.price_step)
    assert (market.min_quantity, market.min_notional) == (BTC_SIZE, expect.min_notional)


async def test_ubitex_account(stage):
    at = await stage("ubitex")
    client = at.client
    expect, usdt = at.serve("futures_balance_list"), (await client.balances())["USDT"]
    assert (usdt.free, usdt.locked) == (expect.available, expect.cross_margin)
    assert usdt.total == expect.wallet
    expect, (position,) = at.serve("futures_position_list"), await client.positions()
    assert (position.side, position.quantity) == ("LONG", expect.contracts * BTC_SIZE)
    assert (position.entry_price, position.leverage) == (expect.entry_price, expect.leverage)
    assert position.margin_mode is MarginMode.CROSS
    at.serve("futures_position_break_list", route="GET /v1/future-u/trade/position/list")
    expect, (long, _) = at.serve("futures_position_break_list"), await client.positions()
    assert (long.mark_price, long.liquidation_price) == (expect.mark, expect.liquidation_price)
    at.serve("futures_position_change_type")
    at.serve("futures_position_adjust_leverage")
    await client.set_leverage(BTC, 5, margin_mode="ISOLATED")

    expect = at.serve("futures_order_create")
    assert (await bid(client)).id == expect["order_id"]
    sent = at.sent("/v1/future-u/trade/v2/order/create")
    assert (sent["origQty"], sent["orderSide"], sent["positionSide"]) == ("30", "BUY", "LONG")
    expect = at.serve("futures_order_cancel")
    await client._adapter.cancel(await client.market(BTC), expect["order_id"])

    def check(order, expect):
        assert (order.id, order.side) == (expect["order_id"], expect["side"])
        assert (order.type, order.status) == (expect["type"], expect["status"])
        assert (order.price, order.reduce_only) == (expect.get("price") and expect.price, False)
        assert order.quantity == expect.contracts * BTC_SIZE
        assert order.filled == expect.filled_contracts * BTC_SIZE

    expect = at.serve("futures_order_detail")
    check(await client.order(BTC, expect["order_id"]), expect)
    expect = at.serve("futures_order_list")
    check(*(await client._adapter.open_orders(await client.market(BTC), None)).rows, expect)
    expect = at.serve("futures_order_list_history")
    check((await listed(client.order_history(BTC)))[-1], expect)
    expect, (fill,) = at.serve("futures_order_trade_list"), await listed(client.fill_history(BTC))
    assert (fill.id, fill.order_id) == (expect["trade_id"], expect["order_id"])
    assert (fill.side, fill.price, fill.is_maker) == (Side.BUY, expect.price, False)
    assert (fill.quantity, fill.fee) == (expect.contracts * BTC_SIZE, expect.fee)


# Echobit


async def test_echobit_contracts(stage):
    at = await stage("echobit")
    for name in ("contracts", "contracts_live_btc"):
        expect, market = at.serve(name), (await at.client.markets(refresh=True))[BTC]
        assert (market.id, market.active) == (expect["symbol"], True)
        assert (market.tick, market.contract_size) == (expect.price_tick, expect.contract_size)
    expect = at.serve("contracts_live_hidden_and_simulation")
    markets = (await at.client.markets(refresh=True)).values()
    trading = {market.id: market.active for market in markets}
    assert trading == {expect["tradable"]: True, expect["hidden"]: False}


async def test_echobit_account(stage):
    at = await stage("echobit")
    client = at.client
    expect = at.serve("get_order")
    order = await client.order(BTC, expect["order_id"])
    assert (order.side, order.reduce_only, order.status) == (Side.SELL, False, OrderStatus.OPEN)
    assert (order.price, order.quantity) == (expect.price, expect.contracts * BTC_SIZE)
    at.serve("open_orders")
    assert await client.open_orders(BTC) == [order]
    at.serve("cancel_order")
    await client._adapter.cancel(await client.market(BTC), order.id)

    expect, (fill,) = at.serve("trade_history"), await listed(client.fill_history(BTC))
    assert (fill.id, fill.side, fill.price) == (expect["trade_id"], Side.SELL, expect.price)
    assert fill.price * fill.quantity == expect.notional
    assert (fill.fee, fill.fee_asset) == (expect.fee, expect["fee_asset"])

    expect, (position,) = at.serve("positions"), await client.positions()
    assert (position.side, position.quantity) == ("LONG", expect.contracts * ETH_SIZE)
    assert (position.entry_price, position.leverage) == (expect.entry_price, expect.leverage)
    assert position.margin_mode == expect["margin_mode"]
    assert position.unrealized_pnl == expect.unrealized_pnl
    assert position.liquidation_price == expect.liquidation_price
    assert client.unit_readings() == {"position": ["contracts"]}

    assert heard(at, "ws_position") == ["TRX/USDT:USDT"]
    assert heard(at, "ws_order_new") == heard(at, "ws_order_filled_composed") == [ETH]


async def test_f15_echobits_trigger_orders_are_not_listed(stage):
    at = await stage("echobit")
    at.serve("order_history_conditional")
    at.serve("order_history_conditional", route="GET /uapi/contract/v1/current/orders")
    assert await listed(at.client.order_history(BTC)) == await at.client.open_orders(BTC) == []
