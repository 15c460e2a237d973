"""Signing, the clock, numbers and odd replies."""

import asyncio
import gzip
import hmac
import json
from decimal import Decimal, localcontext
from urllib.parse import parse_qs

import msgspec
import pytest

from asyncsdk import (
    AuthError,
    InvalidRequest,
    OutcomeUnknown,
    Rejected,
    Request,
    Unavailable,
)
from asyncsdk.decoding import MAX_NESTING, MAX_REPLY_BYTES
from asyncsdk.venues.bitrue import BitrueSigner
from tests.mock import hang
from tests.support import buy, calls, until
from tests.venues.bitrue import stage

AWKWARD = {"to": "a@b:c,d/e+f g", "json": '{"k": [1]}', "symbol": "币安/USDT", "pct": "100%"}


@pytest.mark.parametrize("seconds", [-5.5, 30])
async def test_a_wrong_clock_is_corrected_before_the_first_signed_call(sim, client, seconds):
    sim.faults.skew_clock(seconds)
    await client.balances()
    assert [call.status for call in calls(sim, "balances")] == [200]


async def test_a_step_of_the_clock_costs_one_shared_resync_and_one_retry(sim, client):
    await client.balances()
    before = len(calls(sim, "time"))
    sim.faults.skew_clock(-30)
    await asyncio.gather(*(buy(client) for _ in range(10)))
    assert len(sim.account.orders) == 10
    assert len(calls(sim, "time")) - before <= 3  # the most samples that one resync takes
    assert {call.params["recvWindow"] for call in calls(sim, "place")} == {"5000"}


async def test_a_delayed_time_reply_is_not_believed(sim, client):
    sim.faults.delay_reply("time", 0.8)
    await client.balances()
    assert -800 < client.stats().clock_offset_ms <= 1


async def test_a_wrong_secret_is_not_retried(sim, connect):
    client = await connect(sim, signer=BitrueSigner("wrong"))
    with pytest.raises(AuthError, match="secret"):
        await buy(client)
    assert len(calls(sim, "place")) == 1


async def test_a_signed_call_works_while_the_time_route_is_down(sim, client):
    sim.faults.fail("time", 503, count=None)
    assert await client.balances()


@pytest.mark.parametrize("place", ["params", "form", "body"])
async def test_the_bytes_signed_are_the_bytes_sent(mock, dial, place):
    mock.on("POST", "/odd/*", {})
    await (await dial()).request("POST", "/odd/a b@币", signed=True, **{place: AWKWARD})
    seen = mock.requests[-1]
    assert seen.path == "/odd/a%20b%40%E5%B8%81"
    query, _, in_query = seen.query.partition("&signature=")
    body, _, in_body = seen.body.decode().partition("&signature=")
    expected = hmac.digest(stage.SECRET.encode(), (query + body).encode(), "sha256").hex()
    assert (in_query or in_body) == expected
    if place == "body":
        assert json.loads(body) == AWKWARD
    else:
        text = query if place == "params" else body
        assert "to=a%40b%3Ac%2Cd%2Fe%2Bf%20g" in text
        assert {name: parse_qs(text)[name][0] for name in AWKWARD} == AWKWARD


async def test_a_signer_may_be_awaited_and_need_no_secret(sim, stack):
    class Vault:
        async def sign(self, request: Request, time_ms: int) -> Request:
            await asyncio.sleep(0)
            return BitrueSigner(sim.secret).sign(request, time_ms)

    client = type(sim.client())(sim.api_key, base_url=sim.url, signer=Vault())
    assert (await buy(await stack.enter_async_context(client))).id in sim.account.orders


async def test_a_failing_signer_sends_nothing(mock, dial):
    class Broken:
        def sign(self, request, time_ms):
            raise RuntimeError("the vault is sealed")

    with pytest.raises(Unavailable, match=r"sealed\. Nothing was sent"):
        await buy(await dial(signer=Broken()))
    assert not mock.seen("POST", "/api/v1/order")


@pytest.mark.parametrize(
    ("amount", "text"),
    [
        (0.00001, "0.00001"),
        (Decimal("1E-8"), "0.00000001"),
        (Decimal("1.99"), "1.99"),
        (Decimal("1E+3"), "1000"),
        (" 0.50 ", "0.5"),
        (7, "7"),
        ("1234567890123456789012345678901.23456789", "1234567890123456789012345678901.23456789"),
    ],
)
async def test_amounts_go_out_as_plain_decimals(mock, dial, amount, text):
    listed = stage.exchange_info(stage.symbol("btc", "usdt", "1E-8", "1E-8"))
    mock.on("GET", "/api/v1/exchangeInfo", listed)
    mock.on("POST", "/json", {})
    client = await dial()
    with localcontext(prec=2):  # a program's own context must not matter
        await buy(client, amount, amount)
        await client.request("POST", "/json", body={"size": Decimal(text)})
    assert f"quantity={text}&price={text}&" in mock.seen("POST", "/api/v1/order")[0].query
    assert json.loads(mock.seen("POST", "/json")[0].body) == {"size": text}


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"price": "100.07"}, r"tick 0\.05; the nearest valid is 100\.05 or 100\.1$"),
        ({"quantity": 0.1 + 0.2}, r"step 0\.01; the nearest valid is 0\.3 or 0\.31$"),
        ({"quantity": "0.001"}, r"below the minimum of 0\.02; the nearest valid is 0\.05$"),
        ({"quantity": "0.03"}, r"minimum value of 5; the nearest valid is 0\.05$"),
        ({"quantity": 1001}, "above the maximum; the nearest valid is 1000$"),
        ({"quantity": float("nan")}, "finite"),
        ({"price": "Infinity"}, "finite"),
        ({"price": "1e999999"}, "finite"),
        ({"price": "1,5"}, "finite"),
        ({"price": True}, "finite"),
        ({"price": None}, "finite"),
        ({"quantity": 0}, "above zero"),
        ({"quantity": "-1"}, "above zero"),
        ({"side": "long"}, "BUY, SELL"),
        ({"symbol": "BTC/USD"}, "did you mean BTC/USDT"),
    ],
)
async def test_bad_input_is_named_before_anything_is_sent(mock, dial, terms, message):
    rules = stage.symbol("btc", "usdt", "0.05", "0.01", minQty="0.02", maxQty="1000", minVal="5")
    mock.on("GET", "/api/v1/exchangeInfo", stage.exchange_info(rules))
    client = await dial()
    good = {"symbol": "BTC/USDT", "side": "BUY", "quantity": 0.29, "price": "100.05"}
    with pytest.raises(InvalidRequest, match=message):
        await client.place_limit_order(**good | terms)
    assert not mock.seen("POST", "/api/v1/order")
    assert (await client.place_limit_order(**good)).quantity == Decimal("0.29")


async def test_rounding_goes_the_way_that_the_caller_names(mock, dial):
    rules = stage.symbol("btc", "usdt", "0.05", "0.01")
    mock.on("GET", "/api/v1/exchangeInfo", stage.exchange_info(rules))
    market = await (await dial()).market("BTC/USDT")
    rounded = [str(market.round_price(100.07, way)) for way in ("down", "UP", "nearest")]
    assert rounded == ["100.05", "100.10", "100.05"]
    assert market.round_quantity(0.29, "down") == Decimal("0.29")
    assert market.round_quantity("0.004", "down") == 0


async def test_rules_are_read_again_after_the_venue_refuses_by_them(sim, client):
    await buy(client, "0.0123")
    sim.set_rules("BTC/USDT", step="0.01")
    with pytest.raises(Rejected):
        await buy(client, "0.0123")
    await until(lambda: client._catalog.markets["BTC/USDT"].step == Decimal("0.01"))
    with pytest.raises(InvalidRequest, match=r"0\.01 or 0\.02"):
        await buy(client, "0.0123")


async def test_an_ambiguous_symbol_names_the_candidates(mock, dial):
    pairs = [stage.symbol("ab", "cusd") | {"symbol": "AB_CUSD"}, stage.symbol("abc", "usd")]
    mock.on("GET", "/api/v1/exchangeInfo", stage.exchange_info(*pairs))
    client = await dial()
    with pytest.raises(InvalidRequest, match="AB/CUSD or ABC/USD"):
        await client.market("abcusd")
    assert (await client.market("abc-usd")).symbol == "ABC/USD"


@pytest.mark.parametrize("order_id", ["9876543210987654321", '"9876543210987654321"'])
async def test_long_numbers_keep_every_digit(mock, dial, order_id):
    price = "123456789012.123456789"
    row = f'{{"symbol":"BTCUSDT","orderId":{order_id},"side":"BUY","status":"NEW","price":{price}}}'
    mock.on("GET", "/api/v1/order", row)
    client = await dial()
    order = await client.order("BTC/USDT", "1")
    assert (order.id, str(order.price), order.filled) == ("9876543210987654321", price, None)

    class Mine(msgspec.Struct):
        price: Decimal

    assert str((await client.request("GET", "/api/v1/order"))["price"]) == price
    assert str((await client.request("GET", "/api/v1/order", reply=Mine)).price) == price


async def test_one_odd_market_does_not_sink_the_list_and_a_new_status_is_kept(mock, dial):
    rows = [stage.symbol("btc", "usdt"), stage.symbol("odd", "usdt", tick="soon"), None]
    mock.on("GET", "/api/v1/exchangeInfo", stage.exchange_info(*rows))
    mock.on("GET", "/api/v1/openOrders", [stage.order_row(status="PARKED", executedQty="")])
    client = await dial()
    assert list(await client.markets()) == ["BTC/USDT"]
    (order,) = await client.open_orders("BTC/USDT")
    assert (order.status, order.raw_status, order.filled) == ("UNKNOWN", "PARKED", None)
    assert not order.status.is_final


@pytest.mark.parametrize(
    ("status", "on_read", "on_write", "words"),
    [
        (403, Rejected, Rejected, "blocks"),
        (502, Unavailable, OutcomeUnknown, "failing"),
        (520, Unavailable, OutcomeUnknown, "failing"),
        (200, Unavailable, OutcomeUnknown, "could not read"),
    ],
)
async def test_an_html_page_is_a_typed_error_with_an_excerpt(
    mock, dial, status, on_read, on_write, words
):
    mock.on("GET", "/page", b"<html>\xff\x1b[31mSorry" + b"<br>" * 100_000, status)
    client = await dial()
    for safe, kind in [(True, on_read), (False, on_write)]:
        with pytest.raises(kind, match=words) as caught:
            await client.request("GET", "/page", safe=safe)
        message = str(caught.value)
        assert (caught.value.status, "Sorry" in message) == (status, True)
        assert len(message) < 600
        assert message.isprintable()


@pytest.mark.parametrize("code", [-1102, "-1102"])
async def test_an_error_inside_http_200_is_no_success(mock, dial, code):
    class AllOptional(msgspec.Struct):
        value: int = 0

    mock.on("GET", "/any", {"code": code, "msg": "bad parameter"})
    with pytest.raises(Rejected) as caught:
        await (await dial()).request("GET", "/any", reply=AllOptional)
    assert (caught.value.code, caught.value.text) == ("-1102", "bad parameter")


async def test_replies_are_limited_in_size_and_nesting(mock, dial):
    client = await dial()
    mock.on("GET", "/big", bytes(MAX_REPLY_BYTES + 1))
    with pytest.raises(Unavailable, match=f"limit of {MAX_REPLY_BYTES} bytes"):
        await client.request("GET", "/big", safe=True)
    assert len(mock.seen("GET", "/big")) == 1

    brackets_in_text = json.dumps('\\"[{' * 100)
    for depth in (MAX_NESTING + 1, 100_000):
        mock.on("GET", "/deep", "[" * depth + brackets_in_text + "]" * depth)
        with pytest.raises(Unavailable, match="nested deeper"):
            await client.request("GET", "/deep", safe=True)
    mock.on("GET", "/deep", "[" * MAX_NESTING + brackets_in_text + "]" * MAX_NESTING)
    assert await client.request("GET", "/deep")


async def test_one_deadline_covers_every_retry(mock, dial):
    mock.on("GET", "/api/v1/account", hang)
    with pytest.raises(Unavailable, match=r"timed out after 0\.3 s"):
        await (await dial(timeout=0.3)).balances()
    assert len(mock.seen("GET", "/api/v1/account")) <= 1


def raw_reply(*parts, close=False):
    async def reply(request):
        for part in parts:
            request.transport.write(part)
            await asyncio.sleep(0.001)
        if close:
            request.transport.close()
        await hang(request)

    return reply


OK = b"HTTP/1.1 200 OK\r\n"
ZIPPED = gzip.compress(b"[1]")


@pytest.mark.parametrize(
    "reply",
    [
        raw_reply(OK + b"Transfer-Encoding: chunked\r\n\r\n2\r\n[1\r\n", b"1\r\n]\r\n0\r\n\r\n"),
        raw_reply(OK + b"Content-Encoding: gzip\r\nContent-Length: 23\r\n\r\n", ZIPPED),
        raw_reply(b"HTTP/1.1 100 Continue\r\n\r\n", OK + b"Content-Length: 3\r\n\r\n[1]"),
        raw_reply(OK + b"Connection: close\r\n\r\n[1", b"]", close=True),
    ],
    ids=["chunked", "gzip", "informational", "until closed"],
)
async def test_every_framing_of_a_reply_is_read(mock, dial, reply):
    mock.on("GET", "/framed", reply)
    assert await (await dial()).request("GET", "/framed") == [1]


async def test_a_reply_that_is_cut_short_or_inflates_past_the_limit_is_no_reply(mock, dial):
    client = await dial()
    mock.on("POST", "/cut", raw_reply(OK + b"Content-Length: 9\r\n\r\n123", close=True))
    mock.on(
        "POST",
        "/bomb",
        gzip.compress(bytes(MAX_REPLY_BYTES + 1), 1),
        200,
        {"Content-Encoding": "gzip"},
    )
    for path in ("/cut", "/bomb"):
        with pytest.raises(OutcomeUnknown):
            await client.request("POST", path)


async def test_a_late_reply_never_answers_the_next_request(mock, dial):
    released = asyncio.Event()

    async def late(request):
        await released.wait()
        return '"late"'

    mock.on("GET", "/late", late)
    mock.on("GET", "/next", lambda _: '"next"')
    client = await dial()
    first = asyncio.create_task(client.request("GET", "/late"))
    await until(lambda: mock.seen("GET", "/late"))
    first.cancel()
    released.set()
    await asyncio.wait([first])
    assert await client.request("GET", "/next") == "next"


async def test_a_pooled_connection_that_the_venue_closed_costs_no_doubt(mock, dial):
    transports = []
    mock.on("POST", "/write", lambda request: transports.append(request.transport) or {})
    client = await dial()
    await client.request("POST", "/write")
    transports[0].close()
    await until(lambda: transports[0].get_extra_info("socket").fileno() == -1)
    assert await client.request("POST", "/write") == {}


@pytest.mark.parametrize("change", [{"headers": {"A": "b\r\nC: d"}}, {"query": "a=b c"}])
async def test_a_signer_cannot_break_the_request_apart(mock, dial, change):
    class Careless:
        def sign(self, request, time_ms):
            return msgspec.structs.replace(request, **change)

    with pytest.raises(Unavailable, match="unencoded"):
        await (await dial(signer=Careless())).request("POST", "/write", signed=True)
    assert not mock.seen("POST", "/write")
