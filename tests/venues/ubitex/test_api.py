"""Every typed endpoint, and futures through `request`, against the simulator."""

from decimal import Decimal

import pytest

from asyncsdk import InvalidRequest, OrderNotFound, OutcomeUnknown, Rejected
from tests.support import buy, calls, quick
from tests.venues.ubitex.replies import ok

TO_FUTURES = {"amount": "25", "source": "SPOT", "target": "FUTURES_U", "biz_id": "first"}
TO_SOMEONE = {"chain": "Tron", "address": "somewhere"}


async def test_market_data(sim, client):
    api = client.api
    assert (await api.time()).server_time > 10**12
    listed = await api.symbols(["btc_usdt", "eth_btc"])
    assert [row.symbol for row in listed.symbols] == ["btc_usdt", "eth_btc"]
    assert (await api.symbols(["btc_usdt", "eth_btc"], version=listed.version)).symbols == []
    assert len((await api.depth("btc_usdt", limit=3)).asks) == 3
    newer, older = await api.klines("btc_usdt", "1m", limit=2)
    assert newer.open_time > older.open_time

    for price in ("60001", "60002"):
        sim.trade("BTC/USDT", price=price)
    [last] = await api.recent_trades("btc_usdt", limit=1)
    [before] = (await api.trade_history("btc_usdt", from_id=last.id, limit=1)).items
    assert (before.price, last.price) == (60001, 60002)

    [whole], [day] = await api.tickers("btc_usdt"), await api.tickers_24h("btc_usdt")
    [price], [quotes] = await api.price_tickers("btc_usdt"), await api.book_tickers("btc_usdt")
    assert whole.close == day.close == price.price == 60002
    assert whole.bid_price == quotes.bid_price < quotes.ask_price


async def test_orders(sim, client):
    api = client.api
    terms = {"time_in_force": "GTC", "quantity": "0.01", "price": 60000}
    placed = [
        await api.new_order("btc_usdt", "BUY", "LIMIT", client_order_id=f"mine{n}", **terms)
        for n in range(4)
    ]
    ids = [each.order_id for each in placed]
    fill = sim.fill(ids[0], "0.004")
    assert (await api.order(ids[0])).filled == Decimal("0.004")
    assert (await api.query_order(client_order_id="mine1")).order_id == ids[1]
    assert [row.order_id for row in await api.batch_orders(ids[:2])] == ids[:2]
    assert [row.trade_id for row in (await api.my_trades(order_id=ids[0])).items] == [fill.id]

    await api.cancel_order(ids[0])
    await api.cancel_orders("btc_usdt", ids[1:3], client_batch_id="batch")
    await api.cancel_open_orders("eth_usdt")
    assert [row.order_id for row in await api.open_orders("btc_usdt", side="BUY")] == ids[3:]
    await api.cancel_open_orders(None)
    past = await api.order_history("btc_usdt", state="CANCELED", limit=3)
    assert ([row.order_id for row in past.items], past.has_next) == (ids[:0:-1], True)


async def test_wallet(sim, client):
    api = client.api
    tether = next(row for row in (await api.currencies()).currencies if row.currency == "usdt")
    assert [row.chain for row in await api.chains(tether.id)] == ["Tron"]
    assert (await api.supported_currencies())[0].support_chains[0].withdraw_fee_amount == 0
    address = await api.deposit_address("usdt", "BNB Smart Chain")
    assert address.address == sim.account.address("USDT")

    sim.deposit("USDT", 100)
    assert (await api.transfer("usdt", **TO_FUTURES)).isdecimal()
    await api.withdraw("usdt", amount="5", **TO_SOMEONE)
    assert [row.amount for row in (await api.deposit_history("usdt")).items] == [100]
    assert [row.amount for row in (await api.withdraw_history("usdt", "Tron")).items] == [5]
    assert (await api.balances(["usdt"])).assets == [await api.balance("usdt")]
    assert (await api.balance("usdt")).available_amount == 1_000_070

    with pytest.raises(Rejected, match="the earlier one may have"):
        await api.transfer("usdt", **TO_FUTURES)
    with pytest.raises(Rejected, match=r"has to be above 0\.001"):
        await api.withdraw("usdt", amount="0.0001", **TO_SOMEONE)


@pytest.mark.parametrize("how", ["reset", "empty", "indefinite", 503])
async def test_money_is_moved_once_when_the_reply_is_lost(sim, client, how):
    for call, terms in (("transfer", TO_FUTURES), ("withdraw", TO_SOMEONE | {"amount": "5"})):
        sim.faults.fail(call, how, after=True)
        with pytest.raises(OutcomeUnknown):
            await getattr(client.api, call)("usdt", **terms)
        assert len(calls(sim, call)) == 1
    assert sim.account.balances["USDT"] == (999_970, 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda api: api.cancel_order(".."),
        lambda api: api.cancel_open_orders(""),
        lambda api: api.cancel_orders("btc_usdt", [], client_batch_id="batch"),
        lambda api: api.batch_orders(map(str, range(101))),
        lambda api: api.query_order(),
        lambda api: api.my_trades(fromId="1"),
        lambda api: api.withdraw("usdt", amount="-1", **TO_SOMEONE),
    ],
)
async def test_a_bad_argument_is_refused_before_anything_is_sent(sim, client, call):
    with pytest.raises(InvalidRequest):
        await call(client.api)
    assert not sim.requests


async def test_an_order_is_never_reported_under_another_market(sim, connect):
    client = await connect(sim, timing=quick(patience=0.01))
    order = await buy(client)
    with pytest.raises(OrderNotFound, match="btc_usdt"):
        await client.order("ETH/USDT", order.id)
    assert await client.find_order("ETH/USDT", order.client_order_id) is None


async def test_futures_are_signed_and_have_their_own_budget(sim, connect):
    client = await connect(sim)
    await client.api.transfer("usdt", **TO_FUTURES)
    assert await client.request("GET", "/v1/future-u/market/public/symbol/all") == ["btc_usdt"]
    [wallet] = await client.request("GET", "/v1/future-u/user/balance/list", signed=True)
    assert wallet["walletBalance"] == "25"
    market, path = {"symbol": "btc_usdt"}, "/v1/future-u/trade/v2/order/cancel-all"
    assert await client.request("POST", path, params=market, body=market, signed=True, weight=2)
    assert client.stats().rate_budget["futures_ip"] == 1000 - 4


async def test_the_futures_routes_without_an_envelope_are_read(venue, scripted):
    path = "/v1/future-u/market/public/cg/orderbook"
    for reply, data in (({"bids": []}, {"bids": []}), ([1], [1]), (ok([2]), [2])):
        venue.on("GET", path, reply)
        assert await scripted.request("GET", path) == data
