import asyncio
import logging
import ssl

import aiohttp
import pytest
import trustme

from asyncsdk.sim import VENUES, Simulator

from .raw import read, write

every_venue = pytest.mark.parametrize("venue", VENUES)


def code(reply):
    return reply.body["msg"] if reply.body["code"] == 1 else int(reply.body["code"])


def test_mistaken_settings_are_named():
    with pytest.raises(ValueError, match="choose from bitrue"):
        Simulator("binance")
    with pytest.raises(TypeError, match="no quirk 'wrapped'"):
        Simulator("bitrue", wrapped=True)
    with pytest.raises(ValueError, match="no pool 'orders'"):
        Simulator("bitrue", rate_limits={"orders": (1, 1)})
    with pytest.raises(ValueError, match="unknown call 'buy'"):
        Simulator().faults.fail("buy", 500)
    with pytest.raises(ValueError, match="unknown failure 'explode'"):
        Simulator().faults.fail("place", "explode")


@every_venue
async def test_a_repeated_request_makes_a_second_order(start, venue):
    sim, raw = await start(venue)
    name = "newClientOrderId" if venue in ("bitrue", "chainup") else "clientOrderId"
    for _ in range(2):
        await raw.buy(**{name: "uapi_same"})
    assert [o.client_order_id for o in sim.account.open_orders.values()] == ["uapi_same"] * 2
    assert [(r.method, r.call, r.status) for r in sim.requests] == [("POST", "place", 200)] * 2


@pytest.mark.parametrize(
    ("venue", "signature", "clock", "key", "tick"),
    [
        ("bitrue", -1022, -1022, -1022, -1111),
        ("chainup", -1022, -1021, -2015, -1111),
        ("echobit", -1022, -1021, -2015, 30003),
        ("ubitex", "AUTH_103", "AUTH_105", "AUTH_101", "ORDER_F0103"),
    ],
)
async def test_refusals_carry_the_venues_codes(start, venue, signature, clock, key, tick):
    sim, raw = await start(venue)
    for seconds in (-3, 30):
        sim.faults.skew_clock(seconds)
        assert code(await raw.buy()) == clock
    sim.faults.revoke_api_key()
    assert code(await raw.buy()) == key
    sim.faults.clear()
    sim.set_rules("BTC/USDT", tick="0.05")
    assert code(await raw.buy(price="60000.01")) == tick
    raw.secret = "another"
    assert code(await raw.buy()) == signature
    assert not sim.account.orders


@every_venue
@pytest.mark.parametrize("price", ["6e4", "-1", "NaN", "", "9" * 40])
async def test_a_malformed_amount_is_refused(start, venue, price):
    sim, raw = await start(venue)
    assert (await raw.buy(price=price)).status < 500
    assert not sim.account.orders


@every_venue
async def test_every_route_answers_without_a_server_error(start, venue):
    sim, raw = await start(venue, rate_limit_scale=100)
    order = sim.place("BTC/USDT", "BUY", "0.02", 60000)
    sim.fill(order.id, "0.01")
    sim.deposit("USDT", 5)
    symbol = "btc_usdt" if venue == "ubitex" else "BTCUSDT"
    plenty = {
        **dict.fromkeys(("symbol", "symbolId"), symbol),
        **dict.fromkeys(("coin", "coinSymbol", "mainCoinSymbol", "currency"), "USDT"),
        **dict.fromkeys(("chain", "chainName", "address", "addressTo", "bizId"), "x"),
        **dict.fromkeys(("amount", "accountType", "fromAccountType", "userId"), 1),
        "interval": "1min" if venue == "chainup" else "1M",
        "scale": "1W",
        "bizType": "SPOT",
        "orderId": order.id,
    }
    for methods in sim._dialect._routes.values():
        for route in methods.values():
            path = route.path.partition("{")[0] + ("11" if "{" in route.path else "")
            for params in ({}, plenty):
                assert (await raw.call(route.method, path, **params)).status < 500, route.path


async def test_closing_is_prompt_and_leaves_no_task(start):
    _, raw = await start()
    before = asyncio.all_tasks()
    async with asyncio.timeout(3), Simulator(background=True) as raw.sim:
        await raw.stream("order")
        raw.sim.faults.stall_sockets()
        raw.sim.faults.fail("place", "stall")
        stalled = asyncio.create_task(raw.buy())
        await raw.sim.until(lambda: raw.sim.requests[-1].call == "place")
        await raw.get("/api/v1/time")
    with pytest.raises(aiohttp.ClientError):
        await stalled
    await raw.sim.until(lambda: asyncio.all_tasks() == before)


async def test_it_serves_tls():
    authority = trustme.CA()
    server, client = (
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER),
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
    )
    authority.issue_cert("localhost").configure_cert(server)
    authority.configure_trust(client)
    async with aiohttp.ClientSession() as session, Simulator(ssl=server) as sim:
        assert sim.url.startswith("https://localhost:")
        async with session.get(f"{sim.url}/api/v1/ping", ssl=client) as response:
            assert await response.json() == {}


async def test_no_credential_is_logged(start, caplog):
    caplog.set_level(logging.DEBUG, "aiohttp")
    sim, raw = await start()
    socket = await raw.stream()
    (listen_key,) = sim.listen_keys
    await raw.call("PUT", f"/poseidon/api/v1/listenKey/{listen_key}")
    await write(socket, event="unsub", params={"channel": "user_order_update"})
    await read(socket)
    shown = caplog.text + repr(sim.requests) + repr(sim.account)
    assert not any(text in shown for text in (sim.api_key, sim.secret, listen_key, "signature"))
