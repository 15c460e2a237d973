"""Payloads that others captured from Echobit, or that it published, through real sockets."""

from decimal import Decimal

import pytest
from msgspec.structs import asdict

from asyncsdk import AuthError, Balance, Fill, Order, OrderStatus, Rejected, Unavailable
from asyncsdk.venues.echobit import PlanOrderPush
from tests.support import buy, next_of, samples, until
from tests.venues.echobit import stage

LEFT_OUT = {
    "rest": set(),
    "user_stream": set(),
    "market_stream": {
        *("depth_perp", "depth_perp_btc_first", "depth_perp_btc_next"),  # perpetuals
        *("diff_depth_first", "diff_depth_delta", "tickers"),  # topics that are not offered
        *("kline", "mark_kline", "mark_kline_doc", "index_kline", "index_kline_doc"),
    },
}
READERS = {}  # by file and name: each gives what the SDK made of a sample, in the sample's words
LONG_AGO = 1_600_000_000_000  # before every sample, so that none is taken for a replay


def reads(file, *names):
    return lambda reader: READERS.update({(file, name): reader for name in names})


def words(value):
    """A unified value's fields, also under the names that the samples use."""
    fields = asdict(value)
    fields["time_ms"] = fields.get("time")
    fields["symbol"] = fields.get("symbol", "").replace("/", "")
    match value:
        case Order():
            status = "NEW" if value.status is OrderStatus.OPEN else value.status
            average = value.filled and value.filled_quote / value.filled
            return fields | {"order_id": value.id, "status": status, "average_price": average}
        case Fill():
            return fields | {"trade_id": value.id, "quote_quantity": value.price * value.quantity}
        case Balance():
            return fields | {"total": value.total}
    if "bids" in fields:
        return fields | {"best_bid": value.bids[0].price, "best_ask": value.asks[0].price}
    return fields | {"trade_id": fields.get("id")}


@reads("rest", "ticker_spot_live", "ticker")
async def _(client, mock, sample):
    ticker, (row,) = await client.ticker("BTC/USDT"), await client.api.ticker("BTCUSDT")
    own = {"open": row.open, "change_fraction": row.change}
    return words(ticker) | own | {"base_volume": ticker.volume}


@reads("rest", "tickers_spot", "tickers_all")
async def _(client, mock, sample):
    read = client.api.all_tickers if "/all/" in sample["route"] else client.api.tickers
    return asdict((await read())[0])


@reads("rest", "depth_unknown_symbol")
async def _(client, mock, sample):
    with pytest.raises(Unavailable, match="no book"):
        await client.order_book("BTC/USDT")
    return {"http_status": 200}


@reads("rest", "error_bad_interval", "error_missing_interval", "error_unknown_path_html")
async def _(client, mock, sample):
    with pytest.raises(Rejected) as caught:
        await client.request(*sample["route"].split(), safe=True)
    assert "published list" not in str(caught.value)
    return {"http_status": caught.value.status, "error_code": int(caught.value.code or 0)}


@reads("rest", "error_no_api_key", "error_bad_api_key", "error_bad_parameter")
async def _(client, mock, sample):
    is_write = sample["route"].startswith("POST")
    with pytest.raises(Rejected if is_write else AuthError) as caught:
        await (buy(client) if is_write else client.api.available("USDT"))
    return {"http_status": caught.value.status, "error_code": int(caught.value.code)}


@reads("rest", "server_time")
async def _(client, mock, sample):
    return {"time_ms": await client.api.time()}


@reads("rest", "spot_symbols")
async def _(client, mock, sample):
    market = await client.market("BTC/USDT")
    steps = {"price_tick": market.tick, "quantity_step": market.step}
    return words(market) | steps | {"tradable": market.active}


@reads("rest", "recent_trades")
async def _(client, mock, sample):
    return words((await client.trades("BTC/USDT"))[0])


@reads("rest", "depth")
async def _(client, mock, sample):
    version = (await client.api.depth("BTCUSDT"))[0].version
    return words(await client.order_book("BTC/USDT")) | {"version": int(version.split("_")[0])}


@reads("rest", "klines")
async def _(client, mock, sample):
    (candle,) = await client.candles("BTC/USDT", "15m")
    return words(candle) | {"open_time_ms": candle.time}


@reads("rest", "account_in_team")
async def _(client, mock, sample):
    return {"in_team": await client.api.in_team("7")}


@reads("rest", "account_available")
async def _(client, mock, sample):
    return asdict(await client.api.available("USDT"))


@reads("rest", "account_user")
async def _(client, mock, sample):
    return asdict(await client.api.user())


@reads("rest", "spot_balances")
async def _(client, mock, sample):
    return words((await client.balances())["BTC"])


@reads("rest", "spot_place_market_buy")
async def _(client, mock, sample):
    row = await client.api.new_order("ETHUSDT", 1, 2, quantity=100, client_order_id="uapi_a")
    order = await client.place_market_order(
        "ETH/USDT", "BUY", quote_quantity=row.quantity, client_order_id=row.client_order_id
    )
    # The reply contradicts itself, so its status is only passed on by `client.api`.
    assert (order.status, order.filled, order.quantity) == (OrderStatus.PENDING, None, None)
    return words(order) | {"status": {"2": "FILLED"}[row.status]}


@reads("rest", "spot_cancel")
async def _(client, mock, sample):
    return {"accepted": await client.api.cancel_order(order_id="1")}


@reads("rest", "spot_trade_history", "spot_order_fills")
async def _(client, mock, sample):
    mock.on("GET", "/uapi/spot/v1/order/trade/details", sample["raw"])
    mock.on("GET", stage.FILLS, sample["raw"])
    (fill,) = [fill async for fill in client.fill_history("BTC/USDT")]
    (row,) = await client.api.order_fills(fill.order_id)
    assert (row.trade_id, row.fee, row.fee_asset) == (fill.id, fill.fee, fill.fee_asset)
    return words(fill)


@reads("rest", "spot_open_orders")
async def _(client, mock, sample):
    return words(*await client.open_orders("BTC/USDT"))


@reads("rest", "spot_order_history")
async def _(client, mock, sample):
    (order,) = [order async for order in client.order_history("BTC/USDT")]
    assert await client.order("BTC/USDT", order.id) == order
    assert order.status is OrderStatus.CANCELED  # it is not among the open ones
    return words(order) | {"status": {"1": "PARTIALLY_FILLED"}[order.raw_status]}


@reads("user_stream", "subscribe_ack", "unsubscribe_ack")
async def _(client, mock, sample):
    def answer(text):
        is_sampled = ('"cancel"' in text) == (sample["name"] == "unsubscribe_ack")
        return sample["raw"] if is_sampled else stage.acknowledge(text)

    mock.on_socket(stage.USER_SOCKET, answer)
    async with client.wire_stream(sample["route"]) as wire:
        await wire.unsubscribe(sample["route"])
        assert wire.stats().buffered == 0
    return {}


@reads("user_stream", "pong")
async def _(client, mock, sample):
    async with client.user_stream() as events:
        await mock.push(sample["raw"], stage.push("coin_property", stage.balance_row()))
        assert isinstance(await anext(events), Balance)
    return {}


@reads("user_stream", "spot_order_new", "spot_fill_composed", "spot_balance_composed")
async def _(client, mock, sample):
    mock.on("GET", "/uapi/time", stage.ok(LONG_AGO))
    async with client.user_stream() as events, client.wire_stream() as wire:
        await mock.push(sample["raw"])
        assert (await anext(wire)).channel == sample["route"]
        return words(await anext(events))


@reads("user_stream", "spot_order_filled_composed", "spot_order_canceled_composed")
async def _(client, mock, sample):
    mock.on("GET", "/uapi/time", stage.ok(LONG_AGO))
    async with client.user_stream() as events:
        if sample["expect"]["status"] == "FILLED":  # an order waits for its fills
            fill = stage.fill_row(symbolId="ETHUSDT", orderId=sample["expect"]["order_id"])
            await mock.push(stage.push("coin_history_trade", fill))
        await mock.push(sample["raw"])
        return words(await next_of(events, Order))


@reads("user_stream", "spot_plan_order")
async def _(client, mock, sample):
    async with client.wire_stream(PlanOrderPush.channel) as wire:
        await mock.push(sample["raw"])
        (row,) = (await anext(wire)).data
    return asdict(row) | {
        "symbol": row.symbol_id,
        "time_ms": row.time,
        "side": {1: "BUY"}[row.side],
    }


async def first_event(stream, mock, *frames):
    async with stream:
        await until(lambda: mock.received)
        await mock.push(*frames)
        return await anext(stream)


@reads("market_stream", "depth_spot")
async def _(client, mock, sample):
    book = await first_event(client.watch_book("BTC/USDT"), mock, sample["raw"])
    return words(book) | {"snapshot": True}


@reads("market_stream", "trade")
async def _(client, mock, sample):
    return words(await first_event(client.watch_trades("BTC/USDT"), mock, sample["raw"]))


@reads("market_stream", "pong")
async def _(client, mock, sample):
    book = {"topic": "depth", "symbol": "BTCUSDT", "data": [{"b": [], "a": []}]}
    assert (await first_event(client.watch_book("BTC/USDT"), mock, sample["raw"], book)).bids == ()
    return {}


@reads("market_stream", *(f"error_invalid_{what}" for what in ("symbol", "topic", "event", "json")))
async def _(client, mock, sample):
    notice = await first_event(client.watch_book("BTC/USDT"), mock, sample["raw"])
    assert "The " in notice.reason  # it is explained in our words too
    return {"error_code": int(notice.reason.split()[1])}


@pytest.mark.parametrize(("file", "name"), READERS)
async def test_a_sample_gives_what_it_should(client, mock, file, name):
    sample = samples("echobit", file)[name]
    if sample["kind"] == "rest":
        status = sample["expect"].get("http_status", 200)
        mock.on(*sample["route"].split(), sample["raw"], status)
    got = await READERS[file, name](client, mock, sample)
    for field, wanted in sample["expect"].items():
        if field not in ("note", "meaning"):  # prose, which each reader checks in its own way
            assert got[field] == (Decimal(wanted) if type(got[field]) is Decimal else wanted), field


@pytest.mark.parametrize("file", LEFT_OUT)
def test_every_sample_is_read_or_left_out_by_name(file):
    read = {name for each, name in READERS if each == file}
    assert samples("echobit", file).keys() - read == LEFT_OUT[file]


async def test_the_lists_of_contracts_lose_no_row(client, mock):
    lists = [s for s in samples("echobit", "futures").values() if s["route"].endswith("ct/list")]
    assert lists
    for sample in lists:
        mock.on("GET", "/uapi/contract/list", sample["raw"])
        assert len(await client.api.contracts()) == sample["raw"].count('"symbolId"')
