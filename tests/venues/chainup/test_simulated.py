"""The typed endpoints and the operators' quirks, against the simulator."""

import inspect
from decimal import Decimal

import pytest

from asyncsdk import (
    AuthError,
    Fill,
    InvalidRequest,
    NoLimit,
    Order,
    OrderBook,
    OrderStatus,
    Source,
    Unsupported,
)
from asyncsdk.venues.chainup import BatchOrder, ExecutionReport
from tests.support import books_agree, buy, calls, next_of, only, quick, read_until, until

QUIRKS = {"wrapped": True, "prefix": "/spot/open", "v1_only": True, "user_socket": False}


@pytest.fixture
def start(simulate, connect):
    async def start(quirks=None, **options):
        sim = await simulate("chainup", rate_limit_scale=1000, **quirks or {})
        return sim, await connect(sim, rate_limiter=NoLimit(), **options)

    return start


class Recording:
    """Notes which of an object's methods are used."""

    def __init__(self, target):
        self.unused = {name for name, _ in inspect.getmembers(target) if name[0] != "_"}
        self._target = target

    def __getattr__(self, name):
        self.unused.discard(name)
        return getattr(self._target, name)


async def read_market(api):
    assert await api.ping() is None
    assert (await api.time()).server_time > 10**12
    assert "btcusdt" in [row.symbol for row in await api.symbols()]
    assert len((await api.depth("btcusdt", limit=3)).bids) == 3
    assert (await api.ticker("btcusdt")).ask == 60600
    assert len(await api.tickers()) == 4
    assert [row.symbol for row in await api.tickers(["ethbtc", "xrpusdt"])] == ["ethbtc", "xrpusdt"]
    assert len(await api.trades("btcusdt", limit=2)) == 2
    assert (await api.klines("btcusdt", "1min", limit=1))[0].time > 10**12


async def trade(api, sim):
    terms = {"volume": "0.01", "price": 60000}
    await api.test_order("btcusdt", "BUY", "LIMIT", **terms)
    placed = await api.new_order("btcusdt", "BUY", "LIMIT", new_client_order_id="mine", **terms)
    fill = sim.fill(placed.order_id, "0.004")
    assert (await api.query_order("btcusdt", new_client_order_id="mine")).filled == fill.quantity
    batch = await api.batch_orders("btcusdt", [BatchOrder(side="BUY", **terms)] * 2)
    ids = [*batch.order_ids[::-1], placed.order_id]
    assert [row.order_id for row in await api.open_orders("btcusdt")] == ids
    assert [row.order_id for row in await api.history_orders()] == ids
    for rows in (await api.my_trades("btcusdt"), await api.history_trades("btcusdt")):
        assert [(row.id, row.order_id) for row in rows] == [(fill.id, placed.order_id)]

    cancelled = await api.cancel_order("btcusdt", order_id=placed.order_id)
    assert cancelled.status is OrderStatus.CANCELING
    outcome = await api.batch_cancel("btcusdt", [*batch.order_ids, "7"])
    assert (outcome.success, outcome.failed) == (batch.order_ids, ["7"])
    await until(lambda: not sim.account.open_orders)


async def move_money(api, sim):
    way = {"from_account": "EXCHANGE", "to_account": "FUTURE"}
    receipt = await api.transfer("XRP", amount="25.5", **way)
    assert [row.transfer_id for row in await api.transfer_history(**way)] == [receipt.transfer_id]
    back = {"from_account_type": 5, "to_account_type": 1}
    await api.universal_transfer("XRP", amount="0.5", **back)
    assert (await api.universal_transfer_history(**back)).records[0].amount == Decimal("0.5")
    assert {row.coin_symbol: row.total_balance for row in await api.holdings(5)}["XRP"] == 25

    sim.deposit("XRP", 30)
    assert (await api.deposit_addresses("XRP"))[0].address == sim.account.address("XRP")
    assert (await api.deposit_history(start_time=1, end_time=10**13)).records[0].amount == 30
    sent = await api.withdraw("XRP", amount=5, address="far", withdraw_order_id="w1", label="9")
    assert (await api.withdraw_history(withdraw_order_id="w1")).withdraw_list[0].id == sent.id
    assert (await api.withdraw_addresses("XRP"))[0].address == "far"
    assert {row.asset: row.free for row in (await api.account()).balances}["XRP"] == 100_000
    assert 100_000 in [row.normal_balance for row in await api.spot_holdings()]


@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize("version", ["v1", "v2"])
async def test_every_typed_endpoint(start, version, wrapped):
    sim, client = await start({"wrapped": wrapped}, version=version)
    api = Recording(client.api)
    await read_market(api)
    await trade(api, sim)
    await move_money(api, sim)
    assert not api.unused
    assert calls(sim, "place")[0].path == f"/sapi/{version}/order"


@pytest.mark.parametrize(
    "call",
    [
        lambda api: api.batch_orders("btcusdt", []),
        lambda api: api.batch_cancel("btcusdt", map(str, range(11))),
        lambda api: api.batch_cancel("btcusdt", ["x"]),
        lambda api: api.cancel_order("btcusdt"),
        lambda api: api.cancel_order("btcusdt", order_id=7e17),
        lambda api: api.new_order("btcusdt", "BUY", "MARKET", volume="NaN"),
        lambda api: api.transfer_history(from_account="FUTURE"),
        lambda api: api.withdraw("", amount=1, address="far", withdraw_order_id="w"),
        lambda api: api.withdraw("XRP", amount=-1, address="far", withdraw_order_id="w"),
    ],
)
async def test_bad_arguments_send_nothing(venue, client, call):
    with pytest.raises(InvalidRequest):
        await call(client.api)
    assert not venue.requests


async def test_request_reaches_futures(start):
    _, client = await start()
    (contract,) = await client.request("GET", "/fapi/v1/contracts")
    assert contract["multiplier"] == Decimal("0.0001")
    await client.api.transfer("USDT", amount=7, from_account="EXCHANGE", to_account="FUTURE")
    (wallet,) = (await client.request("GET", "/fapi/v1/account", signed=True))["account"]
    assert wallet["accountNormal"] == 7
    params = {"contractName": "E-BTC/USDT,x y"}
    assert await client.request("GET", "/fapi/v1/openOrders", params=params, signed=True) == []
    assert await client.request("POST", "/fapi/v1/cancel_all", signed=True) is None


@pytest.mark.parametrize("quirks", [*({name: QUIRKS[name]} for name in QUIRKS), QUIRKS], ids=str)
async def test_a_bot_runs_on_every_kind_of_operator(start, quirks):
    sim, client = await start(quirks, timing=quick(audit=0.02))
    assert (await client.order_book("BTC/USDT")).asks[0].quantity == 1
    async with client.user_stream(["BTC/USDT"]) as events:
        order = await buy(client)
        booked = sim.fill(order.id, "0.004")
        await client.cancel_order("BTC/USDT", order.id)
        seen = await read_until(events, lambda e: isinstance(e, Order) and e.status.is_final)
        await until(lambda: books_agree(events, sim))
        assert events.stats().gaps == 0
    assert [fill.id for fill in only(Fill, seen)] == [booked.id]
    assert (seen[-1].status, seen[-1].filled) == (OrderStatus.CANCELED, booked.quantity)


async def test_an_operator_with_only_v1_says_what_it_lacks(start, connect):
    sim, client = await start({"v1_only": True})
    with pytest.raises(Unsupported, match="v3"):
        await anext(client.order_history("BTC/USDT"))
    with pytest.raises(AuthError, match="version"):
        await (await connect(sim, version="v2")).markets()


@pytest.mark.parametrize("quirks", [{"v1_only": True}, {"refuse_client_id_lookup": True}])
async def test_a_lost_market_order_is_found_by_look_up_or_in_the_history(start, quirks):
    sim, client = await start(quirks)
    sim.faults.fail("place", 504, after=True)
    order = await client.place_market_order("BTC/USDT", "BUY", quote_quantity=100)
    assert (list(sim.account.orders), order.status) == ([order.id], OrderStatus.FILLED)


async def test_the_socket_prompts_a_poll_even_for_a_market_order_made_elsewhere(start):
    sim, client = await start(timing=quick(poll=600))
    async with client.user_stream(["BTC/USDT"]) as events:
        order = sim.place("BTC/USDT", "SELL", "0.01")
        assert (await next_of(events, Fill)).order_id == order.id


async def test_the_wire_stream_has_one_channel(start):
    sim, client = await start()
    async with client.wire_stream() as stream:
        with pytest.raises(InvalidRequest, match="'account'"):
            await stream.subscribe("orders")
        await stream.unsubscribe("account")
        await stream.subscribe("account")
        booked = sim.fill((await buy(client)).id)
        report = await next_of(stream, ExecutionReport)
    assert (report.order_id, report.status) == (booked.order_id, OrderStatus.FILLED)
    assert (report.last_quantity, report.fee) == (booked.quantity, booked.fee)


async def test_books_can_be_polled_where_the_socket_is_not_the_standard_one(start):
    sim, client = await start(market_socket=False)
    async with client.watch_book("BTC/USDT") as books:
        assert (await next_of(books, OrderBook)).source is Source.REST
    assert not calls(sim, "socket")


async def test_fills_made_in_one_burst_are_all_paged(start):
    sim, client = await start({"v1_only": True})
    order = sim.place("BTC/USDT", "BUY", "1", "60000")
    booked = [sim.fill(order.id, "0.0001").id for _ in range(2300)]
    assert [fill.id async for fill in client.fill_history("BTC/USDT")] == booked
