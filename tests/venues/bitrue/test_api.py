from decimal import Decimal

import pytest

from asyncsdk import (
    AuthError,
    Error,
    Fill,
    InsufficientFunds,
    Order,
    OrderStatus,
    OutcomeUnknown,
    Rejected,
    Request,
)
from asyncsdk.venues.bitrue import BitrueSigner
from tests.support import books_agree, buy, next_of, until
from tests.venues.bitrue import stage

# The worked examples of Bitrue's document.
SECRET = "NhqPtmdSJYdKjVHjA7PZj4Mge3R5YNiP1e3UZjInClVN65XAbvqqM6A7H5fATj0j"
WHAT = "symbol=LTCBTC&side=BUY&type=LIMIT&timeInForce=GTC"
HOW_MUCH = "quantity=1&price=0.1&recvWindow=5000"
WHOLE = "c8db56825ae71d6d79447849e617115f4a920fa2acdcab2b053c4b2838bd6b71"
SPLIT = "0fd168b8ddb4876a0358a8d14d0c9f3da0e9b20c5d52b2a00fcf7d1c602f9a77"


@pytest.mark.parametrize(
    ("query", "body", "signature"),
    [(f"{WHAT}&{HOW_MUCH}", "", WHOLE), ("", f"{WHAT}&{HOW_MUCH}", WHOLE), (WHAT, HOW_MUCH, SPLIT)],
    ids=["query", "body", "mixed"],
)
def test_the_published_signatures_reproduce(query, body, signature):
    request = Request("POST", "/api/v1/order", query, body.encode())
    signed = BitrueSigner(SECRET).sign(request, 1499827319559)
    tail = f"&timestamp=1499827319559&signature={signature}"
    expected = (query, body + tail) if body else (query + tail, "")
    assert (signed.query, signed.body.decode()) == expected


@pytest.fixture
async def sim(simulate):
    return await simulate("bitrue")


@pytest.fixture
async def client(sim, connect):
    return await connect(sim)


async def test_market_data_endpoints(sim, client):
    api = client.api
    sim.trade("BTC/USDT", "BUY", "0.5", "60002")
    await api.ping()
    assert abs((await api.time()).server_time - stage.now()) < 60_000
    assert "BTCUSDT" in [row.symbol for row in (await api.exchange_info()).symbols]
    assert len((await api.depth("BTCUSDT", limit=5)).bids) == 5
    for trades in (api.trades, api.historical_trades, api.agg_trades):
        assert max(await trades("BTCUSDT"), key=lambda row: int(row.id)).price == 60002
    assert len(await api.ticker_24hr()) == 4
    assert (await api.ticker_price("BTCUSDT")).price == 60002
    quotes = await api.book_ticker("BTCUSDT")
    assert quotes.bid_price < quotes.ask_price
    assert len((await api.klines("BTCUSDT", "1H", limit=2)).data) == 2
    with pytest.raises(Rejected, match="no ETF net value"):
        await api.etf_net_value("btcusdt")


async def test_account_endpoints(sim, client):
    api = client.api
    placed = await api.new_order(
        "BTCUSDT", "BUY", "LIMIT", quantity="0.01", price=60000, new_client_order_id="mine"
    )
    fill = sim.fill(placed.order_id, "0.004")
    assert (await api.query_order("BTCUSDT", order_id=placed.order_id)).filled == fill.quantity
    assert [row.client_order_id for row in await api.open_orders("BTCUSDT")] == ["mine"]
    await api.cancel_order("BTCUSDT", orig_client_order_id="mine")
    assert [row.status for row in await api.all_orders("BTCUSDT")] == ["CANCELED"]
    assert [row.trade_id for row in await api.my_trades("BTCUSDT")] == [fill.id]
    assert "btc" in [row.asset for row in (await api.account()).balances]

    key = await api.create_listen_key()
    assert list(sim.listen_keys) == [key.listen_key]
    assert key.listen_key not in repr(key)
    await api.renew_listen_key(key.listen_key)
    await api.close_listen_key(key.listen_key)
    assert not sim.listen_keys


async def test_wallet_endpoints_and_a_withdrawal_is_never_repeated(sim, client):
    api = client.api
    sim.deposit("XRP", "12.5")
    assert [row.amount for row in await api.deposit_history("xrp", status=1)] == [Decimal("12.5")]
    sim.faults.fail("withdraw", "reset", after=True)
    with pytest.raises(OutcomeUnknown):
        await api.withdraw("xrp", amount="30", address_to="r1", chain_name="XRP", tag="7")
    assert [row.amount for row in await api.withdraw_history("xrp", status=5)] == [30]


async def test_etf_values_keep_every_digit(stack):
    mock = await stage.start_mock(stack)
    reply = '{"symbol":"abc3lusdt","netValue":1.23456789012345678901,"seqId":982101153490862081}'
    mock.on("GET", "/api/v1/etf/net-value/abc3lusdt", reply)
    async with stage.mock_client(mock) as client:
        value = await client.api.etf_net_value("abc3lusdt")
    assert str(value.net_value) == "1.23456789012345678901"
    assert value.sequence_id == "982101153490862081"


async def test_request_reaches_futures_with_their_signing_and_budget(sim, client):
    assert await client.request("GET", "/fapi/v1/contracts", safe=True)
    account = await client.request("GET", "/fapi/v2/account", params={"a": "b c"}, signed=True)
    assert "account" in account
    assert client.stats().rate_budget["futures"] == 18


async def test_request_takes_a_query_a_form_or_json(sim, client):
    terms = {"symbol": "BTCUSDT", "side": "BUY", "type": "LIMIT", "quantity": 0.01, "price": 60000}
    for place in ("params", "form", "body"):
        await client.request("POST", "/api/v1/order", signed=True, **{place: terms})
    assert len(sim.account.open_orders) == 3


async def test_the_documented_form_of_frames_works_too(simulate, connect):
    sim = await simulate("bitrue", documented_frames=True)
    client = await connect(sim)
    async with client.user_stream() as events:
        order = await buy(client)
        booked = sim.fill(order.id)
        assert (await next_of(events, Fill)).id == booked.id
        assert (await next_of(events, Order)).status is OrderStatus.FILLED
        await until(lambda: books_agree(events, sim))


PUBLISHED = {
    OutcomeUnknown: [-1016, 503, -424242],
    AuthError: [-1022, 32, 966000, 966001],
    InsufficientFunds: [19],
    Rejected: [
        *(-1020, -1102, -1111, -1121, -1150, -2010, -2017, 2, 6, 110049, 110050, 110051),
        *(110054, 110055, 110056, 110057, 999503, 999504, 999505, 999508, 999509, 999512),
        *(999513, 999901, 999902),
    ],
}


async def test_every_published_code_has_its_place_and_an_unlisted_one_proves_nothing(stack):
    mock = await stage.start_mock(stack)
    async with stage.mock_client(mock) as client:
        for kind, codes in PUBLISHED.items():
            for code in codes:
                mock.on("POST", "/api/v1/withdraw/commit", {"code": code, "msg": "no"})
                with pytest.raises(Error) as caught:
                    await client.api.withdraw("btc", amount=1, address_to="a", chain_name="BTC")
                error = caught.value
                assert (type(error), error.code, error.text) == (kind, str(code), "no")
