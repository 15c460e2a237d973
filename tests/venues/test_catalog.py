"""The right market, by today's rules, from one list for all of a process's clients."""

import asyncio
from decimal import Decimal

import pytest

from asyncsdk import Bitrue, ChainUp, InvalidRequest, Market, NoLimit, Rejected
from asyncsdk.adapter import catalog
from asyncsdk.adapter.listing import Listing
from tests.mock import hang
from tests.support import buy, until
from tests.venues.bitrue import stage
from tests.venues.chainup import rows

INFO = "/api/v1/exchangeInfo"


@pytest.fixture
async def mock(stack):
    return await stage.start_mock(stack)


@pytest.fixture
def dial(mock, stack):
    return lambda **options: stack.enter_async_context(stage.mock_client(mock, **options))


@pytest.fixture
def due_at_once(monkeypatch):
    monkeypatch.setattr(catalog, "_PAUSES", (0, 60))


@pytest.fixture
def chainup(mock, stack):
    def dial(*symbols):
        mock.on("GET", "/sapi/v1/time", lambda _: {"serverTime": stage.now()})
        mock.on("GET", "/sapi/v1/symbols", {"symbols": symbols})
        mock.on("POST", "/sapi/v1/order", {"orderId": "7"})
        client = ChainUp("key", "secret", base_url=mock.url, rate_limiter=NoLimit())
        return stack.enter_async_context(client)

    return dial


def list_markets(mock, *symbols, **options):
    mock.on("GET", INFO, stage.exchange_info(*symbols, **options))


def reads(mock):
    return len(mock.seen("GET", INFO))


async def test_a_finer_tick_is_learnt_and_refusals_do_not_each_fetch(mock, dial, due_at_once):
    client = await dial()
    await client.markets()
    list_markets(mock, stage.symbol("btc", "usdt", tick="0.001"))
    await buy(client, price="60000.001")
    for _ in range(20):
        with pytest.raises(InvalidRequest):
            await buy(client, price="60000.0001")
        with pytest.raises(InvalidRequest):
            await buy(client, symbol="TYPO/USDT")
    assert reads(mock) == 2


async def test_a_read_that_is_not_yet_due_follows_by_itself(mock, dial, monkeypatch):
    monkeypatch.setattr(catalog, "_PAUSES", (60,))
    client = await dial()
    await client.markets()
    list_markets(mock, stage.symbol("new", "usdt"))
    client._catalog._source.tried_at -= 59.8
    assert not await client._catalog.recheck()
    await until(lambda: "NEW/USDT" in client._catalog.markets)


@pytest.mark.parametrize("reply", [hang, "<html>", {"symbols": []}])
async def test_valid_orders_go_out_whatever_befalls_the_read(mock, dial, due_at_once, reply):
    client = await dial()
    await client.markets()
    mock.on("GET", INFO, reply)
    mock.on("POST", "/api/v1/order", {"code": -1111, "msg": "no"}, 412)
    with pytest.raises(Rejected):
        await buy(client)
    await until(lambda: reads(mock) > 1)
    mock.on("POST", "/api/v1/order", {"orderId": 1})
    for _ in range(3):
        assert (await buy(client)).id == "1"


async def test_two_markets_with_one_name_are_never_confused(mock, dial):
    first = stage.symbol("btc", "usdt")
    second = first | {"symbol": "BTC2USDT"}
    list_markets(mock, first, second)
    client = await dial()
    with pytest.raises(InvalidRequest, match="ambiguous: write BTCUSDT or BTC2USDT"):
        await buy(client)
    for market_id in ("BTCUSDT", "BTC2USDT"):
        assert (await buy(client, symbol=market_id)).symbol == market_id
        assert f"symbol={market_id}&" in mock.seen("POST", "/api/v1/order")[-1].query

    list_markets(mock, first | {"status": "HALT"}, second)
    await client.markets(refresh=True)
    assert (await client.market("BTC/USDT")).id == "BTC2USDT"
    assert client._catalog.symbols["btcusdt"] == "BTCUSDT"
    with pytest.raises(InvalidRequest, match="not trading"):
        await buy(client, symbol="BTCUSDT")


async def test_a_name_that_an_operator_shows_for_two_markets_is_refused(chainup):
    own = rows.symbol("BTC1701", "USDT1701", SymbolName="BTC/USDT")
    client = await chainup(rows.symbol("BTC", "USDT"), own)
    with pytest.raises(InvalidRequest, match="ambiguous: write btcusdt or BTC1701/USDT1701"):
        await buy(client)
    for market in (await client.markets()).values():
        assert await client.market(market.symbol) is await client.market(market.id) is market


async def test_a_renamed_market_is_still_found_by_its_old_name(mock, chainup):
    client = await chainup(rows.symbol("XRP", "USDT"))
    await client.markets()
    renamed = rows.symbol("XRP", "USDT", baseAssetName="NEW")
    mock.on("GET", "/sapi/v1/symbols", {"symbols": [renamed]})
    assert list(await client.markets(refresh=True)) == ["NEW/USDT"]
    assert (await client._catalog.resolve("XRP/USDT", stale_ok=True)).symbol == "NEW/USDT"


async def test_a_market_order_answers_to_its_own_minimums(chainup):
    least = {"limitAmountMin": 100, "limitVolumeMin": 1, "marketBuyMin": 5, "marketSellMin": "0.1"}
    client = await chainup(rows.symbol("BTC", "USDT", **least))
    await client.place_market_order("BTC/USDT", "buy", quote_quantity=5)
    await client.place_market_order("BTC/USDT", "sell", quantity="0.1")
    with pytest.raises(InvalidRequest, match=r"nearest valid is 5$"):
        await client.place_market_order("BTC/USDT", "buy", quote_quantity=4)
    with pytest.raises(InvalidRequest, match=r"nearest valid is 0\.1$"):
        await client.place_market_order("BTC/USDT", "sell", quantity="0.05")
    with pytest.raises(InvalidRequest, match=r"nearest valid is 1$"):
        await buy(client, "0.1")


@pytest.mark.parametrize("text", ["BTC/USDT", "btcusdt", "btc/usdt:usdt", "e-btc-usdt"])
def test_the_names_of_a_contract(text):
    contract = Market(
        symbol="BTC/USDT:USDT", id="E-BTC-USDT", base="BTC", quote="USDT", settle="USDT"
    )
    listing = Listing()
    listing.replace([contract])
    assert listing.matches(text) == [contract]


async def test_an_unreadable_market_is_named_and_harms_no_other(mock, dial, caplog):
    fine = "0.000000000000000000000000000000123"
    odd = stage.symbol("odd", "usdt", tick="1e999999")
    list_markets(mock, odd, None, stage.symbol("btc", "usdt", tick=fine, minQty=""))
    (market,) = (await (await dial()).markets()).values()
    assert (market.tick, market.min_quantity) == (Decimal(fine), None)
    assert "ODDUSDT" in caplog.text


async def test_clients_share_one_list_and_the_limits_that_come_with_it(mock, dial):
    list_markets(mock, stage.symbol("btc", "usdt"), limit=777)
    clients = [await dial() for _ in range(3)]
    markets = await asyncio.gather(*(client.market("BTC/USDT") for client in clients))
    clients.append(await dial())
    markets.append(await clients[-1].market("BTC/USDT"))
    assert (reads(mock), len(set(map(id, markets)))) == (1, 1)
    assert {client._rest.budget.limits["general"].weight for client in clients} == {777}


async def test_clients_share_the_names_of_assets(mock, chainup):
    own = rows.symbol("BTC1701", "USDT1701", SymbolName="BTC/USDT")
    await (await chainup(own)).markets()
    mock.on("GET", "/sapi/v1/account", {"balances": [{"asset": "BTC1701", "free": 1, "locked": 0}]})
    assert list(await (await chainup(own)).balances()) == ["BTC"]
    assert len(mock.seen("GET", "/sapi/v1/symbols")) == 1


async def test_a_new_client_finds_a_market_that_is_newer_than_the_shared_list(mock, dial):
    await (await dial()).markets()
    list_markets(mock, stage.symbol("new", "usdt"))
    assert (await (await dial()).market("NEW/USDT")).id == "NEWUSDT"


async def test_a_list_does_not_outlive_its_clients(mock, dial):
    closed = await dial()
    await closed.markets()
    await closed.close()
    list_markets(mock, stage.symbol("new", "usdt"))
    client = await dial()
    assert list(await client.markets()) == ["NEW/USDT"]
    assert "BTC/USDT" not in client._catalog.ever_listed


async def test_closing_the_client_that_reads_the_list_harms_no_other(mock, dial):
    mock.on("GET", INFO, hang)
    first, second = await dial(), await dial()
    loads = asyncio.gather(first.markets(), second.markets(), return_exceptions=True)
    await until(lambda: reads(mock))
    list_markets(mock, stage.symbol("btc", "usdt"))
    await first.close()
    assert list((await loads)[1]) == ["BTC/USDT"]


async def test_a_client_on_another_event_loop_shares_the_list(mock, dial):
    async def elsewhere():
        async with Bitrue(base_url=mock.url) as client:
            return await client.market("BTC/USDT")

    market = await (await dial()).market("BTC/USDT")
    assert await asyncio.to_thread(asyncio.run, elsewhere()) is market
    assert reads(mock) == 1


async def test_a_list_from_an_event_loop_that_has_ended_is_read_again(mock, dial):
    async def elsewhere():
        async with Bitrue(base_url=mock.url) as client:
            await client.markets()

    client = await dial()
    await asyncio.to_thread(asyncio.run, elsewhere())
    list_markets(mock, stage.symbol("new", "usdt"))
    assert list(await client.markets()) == ["NEW/USDT"]
