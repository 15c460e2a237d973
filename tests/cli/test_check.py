import asyncio
import json
import os

import pytest

from asyncsdk.sim import VENUES
from tests.mock import MockVenue
from tests.support import calls


@pytest.fixture
def check(cli, capsys):
    async def check(name="bitrue", listen=0):
        status = await cli("check", name, "--listen", listen)
        return status, " ".join(capsys.readouterr().out.split())

    return check


@pytest.fixture
async def mock(stack):
    venue = await stack.enter_async_context(MockVenue())
    os.environ.update(BITRUE_BASE_URL=venue.url, BITRUE_API_KEY="thekey", BITRUE_SECRET="hunter")
    venue.on("GET", "/api/v1/time", {"serverTime": 1_800_000_000_000})
    market = {"symbol": "BTCUSDT", "status": "TRADING", "baseAsset": "btc", "quoteAsset": "usdt"}
    venue.on("GET", "/api/v1/exchangeInfo", {"symbols": [market]})
    book = {"channel": "market_btcusdt_simple_depth_step0", "tick": {"buys": [], "asks": []}}
    venue.on_socket("/market/ws", lambda text: {"status": "ok"}, greeting=book)
    venue.on_socket("/stream", lambda text: {"status": "ok"})
    return venue


@pytest.mark.parametrize("name", VENUES)
async def test_a_sound_account_passes_and_is_left_as_it_was(name, venue, check):
    sim = await venue(name)
    sim.fill(sim.place("BTC/USDT", "BUY", "0.02", 60_000).id, "0.01")
    status, said = await check(name)
    assert status == 0
    assert "ok order look-up" in said
    assert "ok user stream" in said
    assert not [each for call in ("place", "cancel") for each in calls(sim, call)]
    assert not [request for request in sim.requests if request.method == "DELETE"]
    assert sim.api_key not in said


@pytest.mark.parametrize("name", VENUES)
async def test_a_wrong_secret_is_named(name, venue, check):
    await venue(name)
    os.environ[f"{name.upper()}_SECRET"] = "hunter2"
    status, said = await check(name)
    assert status == 1
    assert "FAIL key and secret" in said
    assert "a wrong secret" in said.partition("Likely cause")[2]
    assert "hunter2" not in said


async def test_a_skewed_clock_is_a_warning(venue, check):
    (await venue()).faults.skew_clock(90)
    status, said = await check()
    assert status == 0
    assert "warn clock" in said
    assert "behind the venue: a skewed clock" in said


async def test_a_venue_that_is_down_ends_the_check(venue, check):
    (await venue()).faults.fail("any", "reset", count=None)
    status, said = await check()
    assert status == 1
    assert "FAIL connection" in said
    assert "markets" not in said


async def test_a_missing_optional_socket_is_a_warning(venue, check):
    await venue("chainup", user_socket=False)
    assert "warn user stream" in (await check("chainup"))[1]


async def test_an_ip_that_is_not_allowed_is_named_and_not_shown(mock, check):
    mock.on("GET", "/api/v1/account", {"code": 966000, "msg": "ip 203.0.113.9 is not allowed"})
    status, said = await check()
    assert status == 1
    assert "Likely cause: this machine's IP address is not allowed" in said
    assert "203.0" not in said


async def test_unknown_fields_and_values_are_reported_without_private_data(mock, check):
    balance = {"asset": "btc", "free": "31337.5", "locked": "0", "staked": "31337.5"}
    order = {"symbol": "BTCUSDT", "orderId": 31337, "side": "BUY", "status": "NAPPING"}
    mock.on("GET", "/api/v1/account", {"balances": [balance], "31337000": 1, "thekey": 1})
    mock.on("GET", "/api/v1/openOrders", [order | {"type": "ICEBERG"}])
    mock.on("GET", "/api/v1/allOrders", [order | {"price": "31337 dollars"}])
    mock.on("POST", "/poseidon/*", {"code": 200, "data": {"listenKey": "listen-31337"}})
    _, said = await check()
    assert "fields of GET /api/v1/account: (withheld), balances.staked" in said
    assert "order status: NAPPING" in said
    assert "ICEBERG" in said
    assert "FAIL order history" in said
    assert "31337" not in said.replace(mock.url, "")
    assert "thekey" not in said


async def test_frames_are_examined_too(venue, check):
    sim = await venue()
    checking = asyncio.create_task(check(listen=0.3))
    while not checking.done():
        sim.faults.send_frame(json.dumps({"e": "BALANCE", "B": [], "bonus": "31337.5"}))
        sim.faults.send_frame(json.dumps({"e": "LOAN", "owed": "31337.5"}))
        await asyncio.wait([checking], timeout=0.02)
    _, said = checking.result()
    assert "fields of BalanceEvent frames: bonus" in said
    assert "unreadable frame with fields: e, owed" in said
    assert "31337.5" not in said


async def test_a_book_stream_that_stays_silent_is_a_warning(venue, check, monkeypatch):
    monkeypatch.setattr("asyncsdk.cli.check._BOOK_SECONDS", 0.05)
    (await venue("chainup")).faults.ignore_subscriptions(1)
    assert "warn book stream" in (await check("chainup"))[1]
