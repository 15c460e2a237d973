import json
from decimal import Decimal

import pytest

from asyncsdk import Balance, InvalidRequest, to_dict
from asyncsdk.sim import VENUES
from tests.support import buy


def test_amounts_keep_every_digit_and_have_no_exponent():
    balance = Balance("XRP", Decimal("12345678901234567890.123456789012345678"), Decimal("1E-8"))
    assert to_dict(balance) == {
        "event": "Balance",
        "asset": "XRP",
        "free": "12345678901234567890.123456789012345678",
        "locked": "0.00000001",
        "source": "REST",
    }
    assert type(to_dict(balance)["source"]) is str


@pytest.mark.parametrize("venue", VENUES)
async def test_whatever_a_client_returns_goes_through_json_unchanged(venue, simulate, connect):
    client = await connect(await simulate(venue))
    book = await client.order_book("BTC/USDT", depth=2)
    values = [
        book,
        await buy(client),
        await client.markets(),
        await client.balances(),
        await client.ticker("BTC/USDT"),
        await client.trades("BTC/USDT"),
        await client.candles("BTC/USDT", "1m"),
        client.stats(),
    ]
    assert json.loads(json.dumps(to_dict(values))) == to_dict(values)
    assert to_dict(book)["event"] == "OrderBook"
    assert Decimal(to_dict(book)["bids"][0]["price"]) == book.bids[0].price


def test_what_json_cannot_hold_is_refused():
    with pytest.raises(InvalidRequest, match="not a set"):
        to_dict([set()])
