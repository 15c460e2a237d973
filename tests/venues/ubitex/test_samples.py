"""The venue's published replies, each served over a socket and read by the client."""

from decimal import Decimal
from operator import attrgetter

import pytest

from asyncsdk import OrderStatus, Side
from tests.support import samples

LEFT_OUT = set()

ORDER = {"status": "state", "filled_base": "filled"}
BALANCE = {"free": "available_amount", "locked": "frozen_amount", "total": "total_amount"}
TRADE = {"trade_id": "id", "buyer_is_maker": "is_buyer_maker"}
TICKER = {
    "last": "close",
    "time_ms": "time",
    "volume_base": "volume",
    "volume_quote": "quote_volume",
    "bid": "bid_price",
    "bid_size": "bid_quantity",
    "ask": "ask_price",
    "ask_size": "ask_quantity",
}


def second(field):
    return lambda page: getattr(page.items[1], field)


def rule(name, field):
    return lambda reply: next(
        getattr(each, field) for each in reply.symbols[0].filters if each.filter == name
    )


# By sample: the call, and where to find each expected value that goes by another name. A name is
# looked for on the reply, then on its first row.
CASES = {
    "spot_time": (lambda api: api.time(), {"server_time_ms": "server_time"}),
    "spot_symbol": (
        lambda api: api.symbols(),
        {
            "base": "base_currency",
            "quote": "quote_currency",
            "price_decimals": "price_precision",
            "quantity_step": rule("QUANTITY", "tick_size"),
            "min_quantity": rule("QUANTITY", "min"),
            "min_notional": rule("QUOTE_QTY", "min"),
        },
    ),
    "spot_depth": (
        lambda api: api.depth("btc_usdt"),
        {
            "best_bid": "price",
            "best_bid_size": "quantity",
            "best_ask": lambda book: book.asks[0].price,
            "update_id": "last_update_id",
        },
    ),
    "spot_kline": (
        lambda api: api.klines("btc_usdt", "1m"),
        TICKER | {"newest_open_time_ms": "open_time"},
    ),
    "spot_trade_recent": (lambda api: api.recent_trades("btc_usdt"), TRADE),
    "spot_trade_history": (lambda api: api.trade_history("btc_usdt"), TRADE),
    "spot_ticker": (lambda api: api.tickers(), TICKER),
    "spot_ticker_24h": (lambda api: api.tickers_24h(), TICKER),
    "spot_ticker_price": (lambda api: api.price_tickers(), TICKER),
    "spot_ticker_book": (lambda api: api.book_tickers(), TICKER),
    "spot_order_create": (
        lambda api: api.new_order("btc_usdt", "SELL", "MARKET", time_in_force="FOK", quantity=1),
        {},
    ),
    "spot_order_get_path": (lambda api: api.order("1"), ORDER),
    "spot_order_get": (lambda api: api.query_order(client_order_id="mine"), ORDER),
    "spot_batch_order_get": (lambda api: api.batch_orders(["1", "2"]), ORDER),
    "spot_open_order_get": (
        lambda api: api.open_orders(),
        ORDER | {"second_client_order_id": lambda rows: rows[1].client_order_id},
    ),
    "spot_history_order": (
        lambda api: api.order_history(),
        {
            "first_status": "state",
            "second_status": second("state"),
            "second_quote_budget": second("quote_quantity"),
            "second_filled_base": second("filled"),
            **{
                f"second_{field}": second(field)
                for field in ("type", "side", "price", "quantity", "filled_quote", "average_price")
            },
        },
    ),
    "spot_trade": (lambda api: api.my_trades(), {"side": "order_side", "role": "taker_maker"}),
    "spot_order_delete": (
        lambda api: api.cancel_order("1"),
        {
            "order_id": lambda reply: reply["orderId"],
            "client_order_id": lambda reply: reply["clientOrderId"],
        },
    ),
    "spot_batch_order_delete": (
        lambda api: api.cancel_orders("btc_usdt", ["1"], client_batch_id="batch"),
        {},
    ),
    "spot_open_order_delete": (lambda api: api.cancel_open_orders("btc_usdt"), {}),
    "spot_balance": (lambda api: api.balance("usdt"), BALANCE),
    "spot_balances": (lambda api: api.balances(), BALANCE),
    "spot_currencies": (
        lambda api: api.currencies(),
        {"currency_id": "id", "max_decimals": "max_precision"},
    ),
    "spot_currency_chains": (
        lambda api: api.chains("11"),
        {"min_withdrawal": "withdraw_min_amount"},
    ),
    "spot_support_currency": (
        lambda api: api.supported_currencies(),
        {
            "chain": lambda rows: rows[0].support_chains[0].chain,
            "withdrawal_fee": lambda rows: rows[0].support_chains[0].withdraw_fee_amount,
        },
    ),
    "spot_balance_transfer": (
        lambda api: api.transfer("usdt", amount=1, source="SPOT", target="FINANCE", biz_id="1"),
        {"transfer_id": lambda reply: reply},
    ),
    "spot_deposit_address": (lambda api: api.deposit_address("usdt", "Tron"), {}),
    "spot_deposit_history": (lambda api: api.deposit_history(), {}),
    "spot_withdraw": (lambda api: api.withdraw("usdt", chain="Tron", amount=1, address="x"), {}),
    "spot_withdraw_history": (lambda api: api.withdraw_history("usdt", "Tron"), {}),
}


def pick(reply, where):
    if callable(where):
        return where(reply)
    if where == "result":
        return reply
    if hasattr(reply, where):
        return getattr(reply, where)
    rows = reply if isinstance(reply, list) else getattr(reply, reply.__struct_fields__[0])
    return getattr(rows[0], where)


@pytest.fixture
def serve(venue):
    """Answers a sample's route with it, and gives its `expect`."""
    published = samples("ubitex", "rest")

    def serve(name):
        method, path = published[name]["route"].split()
        start, variable, _ = path.partition("{")
        venue.on(method, f"{start}*" if variable else path, published[name]["raw"])
        return published[name]["expect"]

    return serve


def test_every_sample_is_read_or_named_as_left_out():
    assert samples("ubitex", "rest").keys() == CASES.keys() | LEFT_OUT


@pytest.mark.parametrize("name", CASES)
async def test_a_sample_gives_what_is_expected(scripted, serve, name):
    expected = {key: value for key, value in serve(name).items() if key != "note"}
    call, places = CASES[name]
    reply = await call(scripted.api)
    found = {key: pick(reply, places.get(key, key)) for key in expected}
    as_text = {key: str(value) for key, value in found.items() if type(value) in (Decimal, int)}
    assert found | as_text == expected


async def test_a_market_takes_the_coarser_of_step_and_precision(scripted, serve):
    expected = serve("spot_symbol")
    market = await scripted.market("btc_usdt")
    assert market.tick == Decimal(10) ** -int(expected["price_decimals"])
    assert (market.step, market.min_quantity, market.min_notional) == tuple(
        Decimal(expected[key]) for key in ("quantity_step", "min_quantity", "min_notional")
    )


async def test_a_market_buy_is_filled_in_base_though_it_was_sized_in_quote(scripted, serve):
    expected = serve("spot_history_order")
    bought, canceled = [order async for order in scripted.order_history("BTC/USDT")]
    assert (bought.status, bought.price, bought.quantity) == (OrderStatus.FILLED, None, None)
    assert (bought.quote_quantity, bought.filled, bought.filled_quote) == tuple(
        Decimal(expected[f"second_{key}"])
        for key in ("quote_budget", "filled_base", "filled_quote")
    )
    assert (canceled.status, canceled.quote_quantity) == (OrderStatus.CANCELED, None)


async def test_a_fill_keeps_its_ids_and_its_whole_fee(scripted, serve):
    expected = serve("spot_trade")
    _, fill = [fill async for fill in scripted.fill_history("BTC/USDT")]
    texts = map(str, attrgetter("id", "order_id", "side", "price", "quantity", "fee")(fill))
    keys = ("trade_id", "order_id", "side", "price", "quantity", "fee")
    assert list(texts) == [expected[key] for key in keys]
    assert (fill.fee_asset, fill.is_maker) == ("BTC", False)


async def test_a_public_trade_bears_the_side_of_its_taker(scripted, serve):
    expected = serve("spot_trade_recent")
    newest = (await scripted.trades("BTC/USDT"))[-1]
    assert (newest.id, newest.side) == (expected["trade_id"], Side.BUY)
