"""Payloads that others captured from Bitrue, or that it published, through real sockets."""

import gzip
import json
from decimal import Decimal

import pytest

from asyncsdk import Balance, Order, OrderNotFound, OrderStatus, Rejected, Unrecognized
from asyncsdk.extend import Limit
from asyncsdk.venues.bitrue import BalanceEvent, ExecutionReport
from tests.support import next_of, samples, until
from tests.venues.bitrue import stage

STATUSES = {"PENDING_CREATE": OrderStatus.PENDING, "NEW": OrderStatus.OPEN}
SAMPLED = ["btc/usdt", "eth/usdt", "eth/btc", "usdc/usdt", "els/usdt", "eos/usdt", "net/usdt"]
BEFORE = Decimal(7)  # what each half holds before a frame arrives


@pytest.fixture
async def mock(stack):
    mock = await stage.start_mock(stack)
    listed = [stage.symbol(*pair.split("/")) for pair in SAMPLED]
    mock.on("GET", "/api/v1/exchangeInfo", stage.exchange_info(*listed))
    held = [{"asset": name, "free": "7", "locked": "7"} for name in ("btc", "eth", "usdt", "btr")]
    mock.on("GET", "/api/v1/account", {"balances": held})
    return mock


@pytest.fixture
async def client(mock, stack):
    return await stack.enter_async_context(stage.mock_client(mock))


def assert_gives(sample, got):
    """Every expected value must be there: as a number where ours is one, else as it stands."""
    for name, wanted in sample["expect"].items():
        if isinstance(got[name], Decimal):
            wanted = Decimal(wanted)
        assert got[name] == (STATUSES.get(wanted, wanted) if name == "status" else wanted), name


def fields_of(order):
    names = ("client_order_id", "side", "type", "status", "price", "quantity", "filled")
    return {name: getattr(order, name) for name in names}


def socket_frames(*routes):
    frames = samples("bitrue", "user_stream").values()
    return [each for each in frames if each["route"] in routes and '"e":' in each["raw"]]


async def test_order_frames(mock, client):
    frames = socket_frames("user_order_update")
    assert len(frames) == 4
    for sample in frames:
        async with client.user_stream() as events, client.wire_stream() as wire:
            await mock.push(sample["raw"])
            order, report = await anext(events), await anext(wire)
        assert isinstance(order, Order)  # and no Fill came before it
        names = {"order_id": order.id, "symbol": order.symbol.replace("/", ""), "is_fill": False}
        assert_gives(sample, fields_of(order) | names)
        assert isinstance(report, ExecutionReport)
        names = {"order_id": report.order_id, "symbol": report.symbol.upper()}
        assert_gives(sample, fields_of(report) | names | {"is_fill": report.trade_id is not None})


async def test_balance_frames(mock, client):
    frames = socket_frames("user_balance_update")
    assert len(frames) == 5
    for sample in frames:
        async with client.user_stream() as events, client.wire_stream() as wire:
            await mock.push(sample["raw"])
            event = await anext(wire)
            balances = [await anext(events) for _ in event.balances]
        assert isinstance(event, BalanceEvent)
        got = {"event_time_ms": event.event_time}
        for balance in balances:
            assert isinstance(balance, Balance)
            for half in ("free", "locked"):
                amount = getattr(balance, half)
                got[f"{balance.asset.lower()}_{half}"] = "unchanged" if amount == BEFORE else amount
        assert_gives(sample, got)


@pytest.mark.parametrize("ack", ["sub_ack_2024", "sub_ack_doc"])
async def test_acknowledgements_pings_and_listen_key_replies(mock, stack, ack):
    known = samples("bitrue", "user_stream")
    answers = {"sub": known[ack]["raw"], "unsub": known["unsub_ack_doc"]["raw"]}
    mock.on_socket("/stream", lambda text: answers.get(json.loads(text)["event"]))
    mock.on("POST", stage.KEYS, known["listen_key_created"]["raw"])
    mock.on("PUT", f"{stage.KEYS}/*", known["listen_key_kept_alive"]["raw"])
    listen_key = known["listen_key_created"]["expect"]["listen_key"]
    channel, ping = known[ack]["expect"]["channel"], known["server_ping_from_futures_doc"]

    client = await stack.enter_async_context(stage.mock_client(mock))
    async with client.wire_stream([channel]) as wire:  # which waits for the acknowledgement
        assert mock.seen("GET", "/stream")[0].query == f"listenKey={listen_key}"
        await mock.push(ping["raw"])
        await until(lambda: ping["expect"]["reply"] in mock.received)
        await wire.unsubscribe(channel)
        await client.api.renew_listen_key(listen_key)
        assert wire.stats().buffered == 0
    assert len(known) == 4 + 5 + 6, "a sample has been added that no test reads"


async def read_market(client):
    market = next(iter((await client.markets(refresh=True)).values()))
    return {
        "symbol": market.id,
        "base": market.base,
        "quote": market.quote,
        "tick_size": market.tick,
        "step_size": market.step,
        "min_quantity": market.min_quantity,
        "min_notional": market.min_notional,
    }


async def read_limits(client):
    await client.markets(refresh=True)

    def worded(limit: Limit):
        return f"{limit.weight} per {limit.seconds} s per {'user' if limit.per_account else 'IP'}"

    return {pool: worded(limit) for pool, limit in client._rest.budget.limits.items()}


async def read_time(client):
    return {"server_time_ms": (await client.api.time()).server_time}


async def read_book(client):
    return book_values(await client.order_book("BTC/USDT"))


def book_values(book):
    return {
        "symbol": book.symbol.replace("/", ""),
        "best_bid": book.bids[0].price,
        "best_bid_quantity": book.bids[0].quantity,
        "best_ask": book.asks[0].price,
        "time_ms": book.time,
        "snapshot": True,
    }


async def read_trade(client):
    (trade,) = await client.trades("BTC/USDT")
    return {
        "trade_id": trade.id,
        "price": trade.price,
        "quantity": trade.quantity,
        "taker_side": trade.side,
    }


async def read_ticker(client):
    ticker = await client.ticker("BTC/USDT")
    quotes = {"last": ticker.last, "bid": ticker.bid, "ask": ticker.ask}
    return quotes | {"symbol": ticker.symbol.replace("/", ""), "base_volume": ticker.volume}


async def read_candles(client):
    candles = await client.candles("BTC/USDT", "1h")
    got = {"candles": len(candles)}
    for candle in candles:
        got |= {"open_time_ms": candle.time, "open": candle.open, "close": candle.close}
        got |= {"base_volume": candle.volume, "quote_volume": candle.quote_volume}
    return got


async def place(client):
    placed = await client.api.new_order("BTCUSDT", "BUY", "MARKET", quantity=1)
    order = await client.place_market_order("BTC/USDT", "BUY", quantity=1)
    return {"order_id": order.id, "client_order_id": placed.client_order_id, "time_ms": order.time}


async def cancel(client):
    cancelled = await client.api.cancel_order("LTCBTC", order_id="1")
    return {"order_id": cancelled.order_id, "client_order_id": cancelled.orig_client_order_id}


async def read_open_order(client):
    (order,) = await client.open_orders("USDC/USDT")
    return fields_of(order) | {"order_id": order.id}


async def read_balance(client):
    first = next(iter((await client.balances()).values()))
    return {"first_asset": first.asset, "free": first.free, "locked": first.locked}


async def read_fill(client):
    (fill,) = [fill async for fill in client.fill_history("EOS/USDT")]
    names = ("order_id", "side", "price", "quantity", "fee", "fee_asset")
    got = {name: getattr(fill, name) for name in names}
    return got | {"trade_id": fill.id, "maker": fill.is_maker}


async def read_old_fill(client):
    (row,) = await client.api.my_trades_v1("USDCUSDT")
    got = {name: getattr(row, name) for name in ("order_id", "price", "quantity", "fee_asset")}
    side = "BUY" if row.is_buyer else "SELL"
    return got | {"side": side, "fee": row.commission, "maker": row.is_maker}


async def read_deposit(client):
    (row,) = await client.api.deposit_history("usdc")
    status = {0: "pending", 1: "done"}[row.status]
    return {"asset": row.symbol, "amount": row.amount, "fee": row.fee, "status": status}


async def withdraw(client):
    done = await client.api.withdraw("usdt", amount=1000, address_to="0x1", chain_name="ETH")
    return {"withdraw_id": done.withdraw_id, "amount": done.amount, "fee": done.fee}


def refusal_of(call, kind, advice, meaning):
    async def read(client):
        with pytest.raises(kind, match=advice) as refusal:
            await call(client)
        error = refusal.value
        return {"http_status": error.status, "code": int(error.code), "error": meaning}

    return read


READERS = {
    "time": read_time,
    "exchange_info_2021_no_tick_size": read_market,
    "exchange_info_2023_assembled": read_market,
    "exchange_info_rate_limits_doc_2023": read_limits,
    "depth": read_book,
    "trades_retyped": read_trade,
    "ticker_24h_one_symbol_is_array_retyped": read_ticker,
    "kline_retyped": read_candles,
    "kline_2022_seconds_only_retyped": read_candles,
    "kline_empty": read_candles,
    "order_placed_2021": place,
    "order_placed_doc_2023": place,
    "order_cancelled_doc": cancel,
    "open_orders_2021": read_open_order,
    "open_orders_2024": read_open_order,
    "account": read_balance,
    "my_trades_2021_null_fee": read_old_fill,
    "my_trades_2023_retyped": read_fill,
    "deposit_history": read_deposit,
    "withdraw_accepted_doc": withdraw,
    "error_invalid_symbol_doc": refusal_of(
        read_book, Rejected, "does not know this symbol", "unknown symbol"
    ),
    "error_order_not_found_http_200_assembled": refusal_of(
        lambda client: client.order("BTC/USDT", "1"), OrderNotFound, "order id", "order not found"
    ),
}


@pytest.mark.parametrize("name", READERS)
async def test_rest_reply(mock, client, name):
    known = samples("bitrue", "rest")
    assert known.keys() == READERS.keys()
    sample = known[name]
    status = sample["expect"].get("http_status", 200)
    mock.on(*sample["route"].split(), sample["raw"], status)
    assert_gives(sample, await READERS[name](client))


async def test_market_frames(mock, client):
    known = samples("bitrue", "market_stream")
    # Left out: the futures socket, and the spot address that the venue has withdrawn.
    offered = {name for name in known if not name.startswith(("futures_", "spot_legacy_"))}
    assert offered == {"spot_depth", "spot_ping", "spot_ping_as_string", "spot_sub_ack"}

    def zipped(text):
        return gzip.compress(text.encode())

    def acknowledge(text):
        pair = json.loads(text).get("params", {}).get("cb_id")
        return pair and zipped(known["spot_sub_ack"]["raw"].replace("btcusdt", pair))

    mock.on_socket("/market/ws", acknowledge)
    async with client.watch_book("ETH/BTC") as books:
        await mock.push(*(zipped(known[name]["raw"]) for name in sorted(offered)))
        book = await next_of(books, lambda event: not isinstance(event, Unrecognized))
        replies = {known[name]["expect"]["reply"] for name in offered if "ping" in name}
        await until(lambda: replies <= set(mock.received))
        assert books.stats().buffered == 0
    assert_gives(known["spot_depth"], book_values(book))
