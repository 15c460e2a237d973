"""Every outside sample goes over a local socket and through the client, or is named as left out."""

import gzip
import json
from decimal import Decimal

import pytest

from asyncsdk import Balance, Disconnected, Error, InsufficientFunds, OrderBook, OrderStatus, Trade
from asyncsdk.venues.chainup import BalanceEvent, BatchOrder, ExecutionReport
from tests.support import next_of, quick, read_until, samples, until
from tests.venues.chainup.rows import USER_SOCKET, symbol

LEFT_OUT = {
    "rest": {"margin_place", "sub_accounts"},  # left to request()
    "user_stream": {
        "futures_adl_price",
        "futures_subscribe",
        "futures_account_update",
        "futures_order_new",
        "futures_trigger_order_new",
        "futures_system_close",
    },
    "market_stream": {
        "spot_ticker_grovex",  # no stream of tickers or candles is offered
        "kline",
        "kline_history_reply",
        "futures_depth_koinbay",
        "futures_mark_price_koinbay",
        "futures_depth_no_data_key_fameex",
        "futures_ticker_xme",
        "prefixed_variant_depth_aivora",  # futures too
    },
}
CHECKS = {file: {} for file in LEFT_OUT}
WORDS = {OrderStatus.OPEN: "NEW", OrderStatus.CANCELING: "PENDING_CANCEL"}
MEANINGS = {"insufficient balance": "balance is too low", "invalid symbol": "not know this symbol"}


def reads(file, *names):
    """Registers a function that serves a sample and says, in the sample's words, what came out."""

    def register(check):
        CHECKS[file].update(dict.fromkeys(names, check))
        return check

    return register


def list_market(venue, base, quote):
    venue.on("GET", "/sapi/v1/symbols", {"symbols": [symbol(base, quote)]})


def of_order(order, order_id):
    return {
        "order_id": order_id,
        "client_order_id": order.client_order_id,
        "status": WORDS.get(order.status, order.status),
        "final": order.status.is_final,
        "side": order.side,
        "type": order.type,
        "price": order.price,
        "filled": order.filled,
        "time_ms": order.time,
    }


def of_unified(order):
    sizes = {"quantity": order.quantity, "quote_quantity": order.quote_quantity}
    return of_order(order, order.id) | sizes


def of_book(book):
    return {
        "best_bid": book.bids[0].price if book.bids else None,
        "best_ask": book.asks[0].price if book.asks else None,
        "best_bid_quantity": book.bids[0].quantity if book.bids else None,
        "snapshot": isinstance(book, OrderBook),
    }


def of_trade(trade):
    terms = {"side": trade.side, "price": trade.price, "quantity": trade.quantity}
    return terms | {"trade_id": trade.id, "time_ms": trade.time}


@reads("rest", "place_limit_id_in_array_bika", "place_limit_bitbaby", "place_v2_status_zero")
@reads("rest", "place_market_buy_bitbaby")
async def placed(client, venue, sample):
    row = await client.api.new_order("btcusdt", "BUY", "LIMIT", volume=1, price=1)
    order = await client.place_limit_order("BTC/USDT", "BUY", quantity=1, price=1)
    assert (order.id, order.status) == (row.order_id, OrderStatus.OPEN)
    size = "quote_quantity" if row.type == "MARKET" else "quantity"
    return of_order(row, row.order_id) | {size: row.volume}


@reads("rest", "test_order_bitbaby")
async def checked(client, venue, sample):
    assert await client.api.test_order("btcusdt", "BUY", "LIMIT", volume=1, price=1) is None
    return {}


@reads("rest", "order_new_bitbaby", "order_new_exponent_zero_bitbaby", "order_v2")
@reads("rest", "order_market_buy_done_bitbaby", "order_in_envelope_fameex")
async def looked_up(client, venue, sample):
    row = await client.api.query_order("btcusdt", order_id="1")
    return of_unified(await client.order("BTC/USDT", "1")) | {"average_price": row.average_price}


@reads("rest", "cancel_pending_bitbaby", "cancel_v2")
async def cancelled(client, venue, sample):
    row = await client.api.cancel_order("btcusdt", order_id="1")
    return of_order(row, row.order_id)


@reads("rest", "open_orders_bitbaby", "open_orders_v2", "open_orders_status_underscore_fameex")
async def open_orders(client, venue, sample):
    orders = await client.open_orders("BTC/USDT")
    return of_unified(orders[0]) | {"count": len(orders)}


@reads("rest", "history_orders_v3")
async def past_orders(client, venue, sample):
    (order,) = [order async for order in client.order_history("BTC/USDT")]
    return of_unified(order)


@reads("rest", "batch_orders_bitbaby", "batch_orders_v2")
async def placed_batch(client, venue, sample):
    batch = await client.api.batch_orders("btcusdt", [BatchOrder(side="BUY", volume=1, price=1)])
    return {"order_ids": batch.order_ids}


@reads("rest", "batch_cancel_v2")
async def cancelled_batch(client, venue, sample):
    batch = await client.api.batch_cancel("btcusdt", ["1"])
    return {"accepted_count": len(batch.success), "failed": batch.failed}


@reads("rest", "my_trades_bitbaby", "my_trades_with_order_id_fameex")
async def fills(client, venue, sample):
    (fill,) = [fill async for fill in client.fill_history("BTC/USDT")]
    fee = {"fee": fill.fee, "fee_asset": fill.fee_asset}
    return of_trade(fill) | fee | {"order_id": fill.order_id, "maker": fill.is_maker}


@reads("rest", "my_trades_v3")
async def past_fills(client, venue, sample):
    (row,) = await client.api.history_trades()
    ids = {"symbol": row.symbol, "trade_id": row.id, "order_id": row.order_id}
    return ids | {"side": "BUY" if row.is_buyer else "SELL", "fee": row.fee}


@reads("rest", "account_bitbaby", "account")
async def balances(client, venue, sample):
    (balance,) = (await client.balances()).values()
    return {"asset": balance.asset, "free": balance.free, "locked": balance.locked}


@reads("rest", "time_bitbaby", "time_v2")
async def server_time(client, venue, sample):
    return {"server_time": (await client.api.time()).server_time}


@reads("rest", "symbols_bitbaby", "symbols_v2")
async def markets(client, venue, sample):
    (market,), (row,) = (await client.markets()).values(), await client.api.symbols()
    return {
        "symbol": market.id,
        "base": market.base,
        "quote": market.quote,
        "price_step": market.tick,
        "quantity_step": market.step,
        "min_quantity": market.min_quantity,
        "min_notional": market.min_notional,
        "min_market_buy_quote": row.market_buy_min,
    }


@reads("rest", "depth_three_columns_bitbaby")
async def book(client, venue, sample):
    return of_book(await client.order_book("BTC/USDT"))


@reads("rest", "ticker_bitbaby", "ticker_v2")
async def ticker(client, venue, sample):
    ticker = await client.ticker("BTC/USDT")
    return {"last": ticker.last, "bid": ticker.bid, "ask": ticker.ask}


@reads("rest", "trades_bare_array_bitbaby", "trades_v2_under_list")
async def trades(client, venue, sample):
    (trade,) = await client.trades("BTC/USDT")
    return of_trade(trade)


@reads("rest", "klines_v2_seconds", "klines_milliseconds_fameex")
async def candles(client, venue, sample):
    older, newer = await client.candles("BTC/USDT", "1m")
    first = {"newest first": newer, "oldest first": older}[sample["expect"]["note"]]
    return {"open_time_ms": first.time, "close": first.close, "volume": first.volume}


@reads("rest", "error_insufficient_balance_bitbaby", "error_generic_fail_bitbaby")
@reads("rest", "error_integer_code")
async def refused(client, venue, sample):
    with pytest.raises(Error) as caught:
        await client.request(*sample["route"].split(), signed=True)
    error = caught.value
    meaning = next((words for words, advice in MEANINGS.items() if advice in str(error)), None)
    assert isinstance(error, InsufficientFunds) == (meaning == "insufficient balance")
    return {"error": True, "code": int(error.code), "meaning": meaning}


@reads("rest", "transfer")
async def transferred(client, venue, sample):
    way = {"from_account": "EXCHANGE", "to_account": "FUTURE"}
    return {"transfer_id": (await client.api.transfer("USDT", amount=1, **way)).transfer_id}


@reads("rest", "transfer_query")
async def transfers(client, venue, sample):
    (row,) = await client.api.transfer_history(transfer_id="1")
    return {"status": row.status, "amount": row.amount, "asset": row.coin_symbol}


@reads("rest", "withdraw_apply")
async def withdrawn(client, venue, sample):
    receipt = await client.api.withdraw("TUSDT", amount=1, address="far", withdraw_order_id="w")
    return {"withdraw_id": receipt.id}


@reads("rest", "withdraw_query")
async def withdrawals(client, venue, sample):
    page = await client.api.withdraw_history()
    row = page.withdraw_list[0]
    return {"count": page.count, "amount": row.amount, "status": {5: "completed"}[row.status]}


@reads("rest", "deposit_history")
async def deposits(client, venue, sample):
    (row,) = (await client.api.deposit_history(start_time=1, end_time=2)).records
    return {"asset": row.symbol, "amount": row.amount, "status": {1: "completed"}[row.status]}


@reads("rest", "assets_by_type")
async def holdings(client, venue, sample):
    row, _ = await client.api.holdings(1)
    return {"asset": row.coin_symbol, "free": row.normal_balance}


def zipped(sample):
    return gzip.compress(sample["raw"].encode())


def same_shape(sent, sample):
    """A frame of ours has the sample's fields, with values of the same types."""
    ours, theirs = json.loads(sent), json.loads(sample["raw"])
    assert {key: type(ours[key]) for key in ours} == {key: type(theirs[key]) for key in theirs}
    assert (ours.get("event"), ours.get("params")) == (theirs.get("event"), theirs.get("params"))
    return {"direction": "client to server"}


async def is_silent(venue, stream, frame):
    """Whether a frame leaves no event before the one that a broken frame gives."""
    await venue.push(frame, "{")
    return (await anext(stream)).raw == b"{"


@reads("user_stream", "futures_connect_ack", "pong")  # spot uses the same words
async def understood(client, venue, sample):
    async with client.wire_stream() as stream:
        assert await is_silent(venue, stream, sample["raw"])
    return {"event": "pong" if "pong" in sample["raw"] else "connected"}


@reads("user_stream", "futures_sub_ack")
async def acknowledged(client, venue, sample):
    venue.on_socket(USER_SOCKET, lambda text: sample["raw"])
    async with client.wire_stream() as stream:
        return {"event": "subscribed" if stream.stats().state == "live" else None}


@reads("user_stream", "spot_subscribe", "ping")
async def sent_on_the_user_socket(client, venue, sample):
    word = "ping" if sample["name"] == "ping" else "the-key"
    async with client.wire_stream():
        (sent, *_) = await until(lambda: [text for text in venue.received if word in text])
    return same_shape(sent, sample)


@reads("user_stream", "spot_execution_report_partial")
async def report(client, venue, sample):
    async with client.user_stream() as events, client.wire_stream() as stream:
        await venue.push(zipped(sample))
        report = await next_of(stream, ExecutionReport)
        order = client._known.streamed("BTC/USDT", report.order_id)
        assert events.symbols == {"BTC/USDT"}
    last = {"last_quantity": report.last_quantity, "last_price": report.last_price}
    return of_unified(order) | last | {"symbol": report.symbol, "fee": report.fee}


@reads("user_stream", "spot_balance")
async def balance(client, venue, sample):
    # A frame as old as this one is not compared with the snapshot by time.
    async with client.user_stream() as events, client.wire_stream() as stream:
        await venue.push(zipped(sample))
        (entry,) = (await next_of(stream, BalanceEvent)).balances
        balance = await next_of(events, Balance)
    assert (entry.asset, entry.free) == (balance.asset, balance.free)
    return {"asset": balance.asset, "free": balance.free, "locked": balance.locked}


@reads("user_stream", "spot_system_close")
async def goodbye(client, venue, sample):
    async with client.wire_stream() as stream:
        await venue.push(zipped(sample))
        assert "closing" in (await next_of(stream, Disconnected)).reason
        await until(lambda: len(venue.seen("GET", USER_SOCKET)) == 2)
    return {"event": "server closing, reconnect"}


@reads("market_stream", "spot_depth_grovex", "spot_depth_empty_grovex")
async def streamed_book(client, venue, sample):
    name = sample["route"].split("_")[1]
    list_market(venue, name.removesuffix("usdt").upper(), "USDT")
    async with client.watch_book(name) as books:
        await until(lambda: venue.received)
        await venue.push(zipped(sample))
        return of_book(await anext(books))


@reads("market_stream", "spot_trade_grovex", "spot_trade_history_reply_grovex")
@reads("market_stream", "trade_without_id_or_ts")
async def streamed_trade(client, venue, sample):
    async with client.watch_trades("BTC/USDT") as trades:
        await until(lambda: venue.received)
        await venue.push(zipped(sample))
        (trade,) = await read_until(trades, Trade)
    return of_trade(trade) | {"reply": True}


@reads("market_stream", "unknown_event_echo_grovex")
async def echo(client, venue, sample):
    async with client.watch_book("BTC/USDT") as books:
        await until(lambda: venue.received)
        return {"ignore": await is_silent(venue, books, sample["raw"].encode())}


@reads("market_stream", "server_ping_koinbay", "prefixed_variant_ping_aivora")
async def pinged(client, venue, sample):
    async with client.watch_book("BTC/USDT"):
        await until(lambda: venue.received)
        await venue.push(zipped(sample))
        return {"reply": (await until(lambda: venue.received[1:]))[0]}


@reads("market_stream", "subscribe")
async def subscribed(client, venue, sample):
    async with client.watch_book("BTC/USDT"):
        return same_shape((await until(lambda: venue.received))[0], sample)


@pytest.mark.parametrize("file", CHECKS)
def test_every_sample_is_read_or_named_as_left_out(file):
    assert samples("chainup", file).keys() - LEFT_OUT[file] == CHECKS[file].keys()


@pytest.mark.parametrize(("file", "name"), [(f, name) for f in CHECKS for name in CHECKS[f]])
async def test_a_sample_gives_what_it_expects(venue, dial, file, name):
    sample = samples("chainup", file)[name]
    if file == "rest":
        venue.on(*sample["route"].split(), sample["raw"])
    client = await dial(
        version="v2" if "/v2/" in sample["route"] else "v1",
        timing=quick(heartbeat=0.05 if name == "ping" else 10),
    )
    found = {"error": False} | await CHECKS[file][name](client, venue, sample)
    for key, expected in sample["expect"].items():
        if key != "note":
            assert not isinstance(found[key], float)
            is_amount = isinstance(found[key], Decimal)
            assert found[key] == (Decimal(expected) if is_amount else expected), key
