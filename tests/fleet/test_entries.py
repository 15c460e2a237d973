"""Version 1 is in users' servers. These entries must be read, unchanged, for good."""

import json
from decimal import Decimal

import pytest

from asyncsdk import (
    Balance,
    Disconnected,
    Fill,
    Gap,
    Order,
    OrderStatus,
    OrderType,
    Reconnected,
    Side,
    Source,
    Unrecognized,
)
from asyncsdk.fleet.entries import encode, read_entry

LONG = "12345678901234567890.123456789012345678"

VERSION_1 = {
    b'{"event":"Fill","id":"7","order_id":"42","symbol":"BTC/USDT","side":"BUY","price":"60000.10",'
    b'"quantity":"0.00000001","fee":null,"fee_asset":null,"time":1700000000000,"is_maker":true,'
    b'"source":"STREAM"}': Fill(
        *("7", "42", "BTC/USDT", Side.BUY, Decimal("60000.10"), Decimal("1E-8"), None, None),
        *(1700000000000, True, Source.STREAM),
    ),
    b'{"event":"Order","id":"42","client_order_id":"c","symbol":"BTC/USDT","side":"SELL",'
    b'"type":"LIMIT","status":"OPEN","price":"1","quantity":"2","quote_quantity":null,"filled":"0",'
    b'"filled_quote":null,"time":1700000000000,"source":"REST","raw_status":"NEW"}': Order(
        *("42", "c", "BTC/USDT", Side.SELL, OrderType.LIMIT, OrderStatus.OPEN, Decimal(1)),
        *(Decimal(2), None, Decimal(0), None, 1700000000000, Source.REST, "NEW"),
    ),
    b'{"event":"Balance","asset":"XRP","free":"12345678901234567890.123456789012345678",'
    b'"locked":"0","source":"REST"}': Balance("XRP", Decimal(LONG), Decimal(0)),
    b'{"event":"Disconnected","reason":"why","time":1}': Disconnected("why", 1),
    b'{"event":"Reconnected","time":2}': Reconnected(2),
    b'{"event":"Gap","reason":"why","symbols":["A/B"],"start":1,"end":2}': Gap(
        "why", ("A/B",), 1, 2
    ),
    b'{"event":"Unrecognized","raw":"/wA=","reason":"why"}': Unrecognized(b"\xff\x00", "why"),
}


@pytest.mark.parametrize(("data", "event"), VERSION_1.items(), ids=lambda each: type(each).__name__)
def test_version_1_is_read_and_written(data, event):
    assert read_entry([b"version", b"1", b"data", data]) == event
    assert json.loads(encode(event)).items() >= json.loads(data).items()


def test_added_fields_are_ignored():
    data = b'{"event":"Reconnected","time":2,"later":true}'
    assert read_entry([b"later", b"x", b"version", b"1", b"data", data]) == Reconnected(2)


@pytest.mark.parametrize(
    ("version", "data"),
    [
        (b"3", b'{"event":"Reconnected","time":2}'),
        (b"1", b'{"event":"Position"}'),
        (b"1", b'{"event":"Fill"}'),
        (b"1", b"[]"),
        (b"1", b"\xff"),
    ],
)
def test_what_cannot_be_read_is_unrecognized(version, data):
    event = read_entry([b"version", version, b"data", data])
    assert isinstance(event, Unrecognized)
    assert event.raw == data
