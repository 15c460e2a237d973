"""The example of a venue added from outside, run against a small server of its own."""

import ast
import hmac
import inspect
import time
from decimal import Decimal

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as Server

import asyncsdk
from asyncsdk import AuthError, Fill, Order, OrderStatus, Unsupported, extend
from examples import fifth_venue
from tests.support import buy, next_of, quick

KEY, SECRET = "acme-key", "acme-secret"
MARKET = {"id": "BTC.USDT", "base": "BTC", "quote": "USDT", "tick": "0.5", "step": "0.001"}


def now():
    return int(time.time() * 1000)


class Exchange:
    """One account that only buys."""

    def __init__(self):
        self.orders, self.fills = [], []
        self.loses_replies = False

    def fill(self, order_id):
        order = self.orders[int(order_id)]
        order.update(state="done", filled=order["size"])
        self.fills.append(order | {"id": f"fill{order_id}", "order": order_id, "time": now()})

    async def handle(self, request):
        if request.path in ("/time", "/markets"):
            return web.json_response(now() if request.path == "/time" else [MARKET])
        headers = request.headers
        lines = headers["Acme-Time"], request.method, request.path, request.query_string
        text = "\n".join((*lines, await request.text()))
        signature = hmac.digest(SECRET.encode(), text.encode(), "sha512").hex()
        if (headers["Acme-Key"], headers["Acme-Signature"]) != (KEY, signature):
            return web.json_response({"code": "bad_signature", "msg": "who?"}, status=401)
        return web.json_response(await self._answer(request))

    async def _answer(self, request):
        match request.method, *request.path.split("/")[1:]:
            case "GET", "balances":
                bought = sum(Decimal(fill["size"]) for fill in self.fills)
                return {"BTC": [str(bought), "0"], "USDT": [str(10_000 - bought * 60_000), "0"]}
            case "GET", "fills":
                return self.fills
            case "GET", "orders":
                return [o for o in self.orders if request.query.get("state") in (None, o["state"])]
            case "POST", "orders":
                new = {"id": len(self.orders), "state": "live", "filled": "0", "time": now()}
                self.orders.append(await request.json() | new)
                if self.loses_replies:
                    raise web.HTTPGatewayTimeout
                return self.orders[-1]
            case method, "orders", order_id:
                if method == "DELETE":
                    self.orders[int(order_id)]["state"] = "pulled"
                return self.orders[int(order_id)]


@pytest.fixture
def exchange():
    return Exchange()


@pytest.fixture
async def connect(exchange, stack):
    app = web.Application()
    app.router.add_route("*", "/{path:.*}", exchange.handle)
    server = await stack.enter_async_context(Server(app, host="127.0.0.1"))
    options = {"base_url": str(server.make_url("")), "timing": quick()}
    return lambda secret=SECRET: stack.enter_async_context(fifth_venue.Acme(KEY, secret, **options))


async def test_it_trades_and_streams_its_fills(exchange, connect):
    client = await connect()
    async with client.user_stream(["btcusdt"]) as events:
        taken, left = await buy(client), await buy(client)
        exchange.fill(taken.id)
        fill = await next_of(events, Fill)
        assert (fill.order_id, fill.symbol, fill.quantity) == (
            taken.id,
            "BTC/USDT",
            Decimal("0.01"),
        )
        final = await next_of(events, lambda e: isinstance(e, Order) and e.status.is_final)
        assert (final.id, final.status) == (taken.id, OrderStatus.FILLED)
    assert (await client.cancel_order("BTC/USDT", left.id)).status is OrderStatus.CANCELED
    assert (await client.balances())["USDT"].free == 9400


async def test_the_core_finds_its_lost_orders(exchange, connect):
    exchange.loses_replies = True
    order = await buy(await connect())
    assert [each["tag"] for each in exchange.orders] == [order.client_order_id]


async def test_the_server_checks_the_signature(exchange, connect):
    with pytest.raises(AuthError, match="bad_signature"):
        await buy(await connect("another-secret"))
    assert not exchange.orders


async def test_what_it_lacks_is_unsupported(connect):
    with pytest.raises(Unsupported, match="offers no ticker"):
        await (await connect()).ticker("BTC/USDT")


def test_it_uses_public_names_only():
    public = {"sdk": asyncsdk.__all__, "extend": extend.__all__}
    for node in ast.walk(ast.parse(inspect.getsource(fifth_venue))):
        match node:
            case ast.Attribute(value=ast.Name(id=module), attr=name) if module in public:
                assert name in public[module]
            case ast.Import() | ast.ImportFrom() if "asyncsdk" in (line := ast.unparse(node)):
                assert line in ("import asyncsdk as sdk", "from asyncsdk import extend")
