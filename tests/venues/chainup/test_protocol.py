"""Addresses, signatures, budgets and errors."""

import json
from decimal import Decimal

import pytest

from asyncsdk import (
    AuthError,
    ChainUp,
    Error,
    InsufficientFunds,
    InvalidRequest,
    LocalLimiter,
    OrderNotFound,
    OutcomeUnknown,
    RateLimited,
    Rejected,
    Request,
)
from asyncsdk.venues.chainup import BatchOrder, ChainUpSigner
from asyncsdk.venues.chainup.protocol import ChainUpProtocol
from tests.venues.chainup.rows import refusal

SECRET, TIME = "902ae3cb34ecee2779aa4d3e1d226686", 1588591856950
ORDER = b'{"symbol":"BTCUSDT","price":"9300","volume":"1","side":"BUY","type":"LIMIT"}'
VECTORS = {
    "c50d0a74bb9427a9a03933d0eded03af9bf50115dc5b706882a4fcf07a26b761": Request(
        "POST", "/sapi/v1/order/test", body=ORDER
    ),
    "a5a16e2c909849e69f969f6a04ed22f680a56c36a4da156bed76b48cee35228c": Request(
        "POST", "/sapi/v1/order/test", body=ORDER.replace(b"volume", b"quantity")
    ),
    "8e1cd9b70ee747b7478aa3df01f03a54b790038ad54c87039c07b4f9971cb7fa": Request(
        "GET", "/sapi/v1/account"
    ),
    "1acf30d465715b9f46eb734116d8385963a694f4b830b314df5430536b79a331": Request(
        "GET", "/sapi/v1/order", "symbol=btcusdt&orderId=2983966324645348641"
    ),
}
BAD_DOMAINS = """example https://example.com example.com/x a:b@example.com example.com:443
    openapi.example.com www.example.com a..com 127.0.0.1"""
CODES = {
    OutcomeUnknown: "1 -1000 -1001 -1006 -1007 -1016 -2033 -2037 -2038",
    RateLimited: "-1003 -1015",
    InsufficientFunds: "-2017 110049",
    OrderNotFound: "-2013 -1196 21022",
    AuthError: """-1002 -1004 -1022 -1023 -1024 -2014 -2015 -2016 -2021 -2036 -2040 -2200 35 40
        10001 10004 10005 10006 21024""",
    Rejected: """-1014 -1017 -1020 -1021 -1100 -1101 -1102 -1103 -1104 -1105 -1106 -1111 -1112 -1116
        -1117 -1118 -1121 -1136 -1138 -1139 -1145 -1147 -1203 -2018 -2022 -2023 -2024 -2025 -2026
        -2027 -2029 -2030 -2031 -2034 -2035 -2100 10062 10081 21018 21019 21020 21025 110046
        110047""",
}


@pytest.mark.parametrize("signature", VECTORS)
def test_the_published_signatures_reproduce(signature):
    signed = ChainUpSigner(SECRET).sign(VECTORS[signature], TIME)
    assert signed.headers == {"X-CH-TS": str(TIME), "X-CH-SIGN": signature}


def test_a_domain_gives_six_addresses():
    assert ChainUpProtocol(" Example.com ", "v1").addresses == {
        "rest": "https://openapi.example.com",
        "user_socket": "wss://ws2.example.com/spotws_user/userData/ws",
        "market_socket": "wss://ws.example.com/kline-api/ws",
        "futures": "https://futuresopenapi.example.com",
        "futures_user_socket": "wss://futuresws.example.com/position_order/ws",
        "futures_market_socket": "wss://futuresws.example.com/kline-api/ws",
    }


@pytest.mark.parametrize("domain", [None, "", 7, *BAD_DOMAINS.split()])
def test_a_bad_domain_is_refused(domain):
    with pytest.raises(InvalidRequest, match="domain"):
        ChainUp(domain=domain)


def test_a_bad_version_is_refused():
    with pytest.raises(InvalidRequest, match="'v1' or 'v2'"):
        ChainUp(domain="example.com", version="v3")


def test_from_env_reads_the_domain_unless_one_is_given(monkeypatch):
    for name, value in {"API_KEY": "k", "SECRET": "s", "DOMAIN": "example.com"}.items():
        monkeypatch.setenv(f"CHAINUP_{name}", value)
    assert repr(ChainUp.from_env()) == "<ChainUp https://openapi.example.com>"
    assert "openapi.example.org" in repr(ChainUp.from_env(domain="example.org"))
    monkeypatch.delenv("CHAINUP_DOMAIN")
    with pytest.raises(InvalidRequest, match="CHAINUP_DOMAIN"):
        ChainUp.from_env()


async def test_futures_go_to_their_own_address_whose_prefix_is_not_signed(venue, dial):
    client = await dial(addresses={"futures": venue.url + "/futures/open"})
    venue.on("POST", "/futures/open/fapi/v1/order", {"orderId": 9})
    assert await client.request("POST", "/fapi/v1/order", body={"volume": 0.5}, signed=True)
    seen = venue.requests[-1]
    unprefixed = Request("POST", "/fapi/v1/order", body=b'{"volume":"0.5"}')
    signed = ChainUpSigner("the-secret").sign(unprefixed, int(seen.headers["X-CH-TS"]))
    expected = {"X-CH-APIKEY": "the-key", "futures-version": "101", **signed.headers}
    assert expected.items() <= seen.headers.items()


async def test_a_futures_account_that_is_encoded_twice_is_read(venue, client):
    venue.on("GET", "/fapi/v1/account", json.dumps('{"account": [{"accountNormal": 0.1}]}'))
    reply = await client.request("GET", "/fapi/v1/account", signed=True)
    assert reply == {"account": [{"accountNormal": Decimal("0.1")}]}


async def test_every_request_is_json(venue, client):
    venue.on("POST", "/sapi/v1/sub_user/*", {})
    await client.request("POST", "/sapi/v1/sub_user/get_sub_user_List", signed=True)
    assert venue.requests[-1].body == b"{}"
    assert {seen.headers["Content-Type"] for seen in venue.requests} == {"application/json"}
    with pytest.raises(InvalidRequest, match="no forms"):
        await client.request("POST", "/sapi/v1/order", form={"a": 1})


@pytest.mark.parametrize(
    ("method", "body", "query", "sent"),
    [
        ("GET", None, "recvWindow=900", b""),
        ("POST", None, "", b'{"recvWindow":900}'),
        ("POST", {"a": 1}, "", b'{"a":1,"recvWindow":900}'),
        ("POST", {"recvWindow": 5}, "", b'{"recvWindow":5}'),
    ],
)
async def test_a_chosen_receive_window_is_sent(venue, dial, method, body, query, sent):
    venue.on(method, "/sapi/v1/x", {})
    await (await dial(recv_window_ms=900)).request(method, "/sapi/v1/x", body=body, signed=True)
    assert (venue.requests[-1].query, venue.requests[-1].body) == (query, sent)


@pytest.mark.parametrize(
    ("call", "signed", "costs"),
    [
        ("GET /sapi/v2/depth", False, {"ip": 5}),
        ("POST /sapi/v2/margin/order", True, {"ip": 5, "account": 5, "place": 1}),
        ("GET /sapi/v1/order", True, {"ip": 5, "account": 5, "order": 1}),
        ("POST /fapi/v1/cancel", True, {"ip": 5, "account": 5, "futures_cancel": 1}),
    ],
)
async def test_a_call_is_charged_to_its_pools(venue, dial, call, signed, costs):
    client = await dial(rate_limiter=LocalLimiter())
    await client.api.account()  # sets the clock, which has a cost of its own
    venue.on(*call.split(), {})
    before = client.stats().rate_budget
    await client.request(*call.split(), signed=signed, weight=5)
    spent = {pool: before[pool] - left for pool, left in client.stats().rate_budget.items()}
    assert {pool: weight for pool, weight in spent.items() if weight} == costs


async def test_every_listed_code_has_its_kind_and_advice(venue, client):
    kinds = {code: kind for kind, codes in CODES.items() for code in codes.split()}
    assert kinds.keys() == ChainUpProtocol.errors.keys()
    for code, kind in (kinds | {"424242": OutcomeUnknown}).items():
        venue.on("POST", "/sapi/v1/order", refusal(code))
        with pytest.raises(Error) as caught:
            await client.api.new_order("btcusdt", "BUY", "MARKET", volume=10)
        assert (type(caught.value), caught.value.code) == (kind, code)
        assert code not in kinds or ChainUpProtocol.errors[code].advice[:-1] in str(caught.value)
    assert len(venue.seen("POST", "/sapi/v1/order")) == len(kinds) + 1


@pytest.mark.parametrize(
    ("status", "kind"),
    [(410, RateLimited), (418, RateLimited), (429, RateLimited), (504, OutcomeUnknown)],
)
async def test_a_withdrawal_is_sent_once_whatever_the_status(venue, client, status, kind):
    venue.on("POST", "/sapi/v1/withdraw/apply", "", status)
    with pytest.raises(kind):
        await client.api.withdraw("TUSDT", amount=1, address="far", withdraw_order_id="w")
    assert len(venue.seen("POST", "/sapi/v1/withdraw/apply")) == 1


@pytest.mark.parametrize(("code", "kind"), [(-2017, OutcomeUnknown), (-2015, AuthError)])
async def test_a_refused_batch_may_have_placed_some_orders(venue, client, code, kind):
    venue.on("POST", "/sapi/v1/batchOrders", refusal(code))
    with pytest.raises(kind):
        await client.api.batch_orders("btcusdt", [BatchOrder(side="BUY", volume=1, price=1)] * 2)
