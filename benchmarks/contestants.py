"""Each way of reading Bitrue's user stream and placing an order. Every address is loopback.

A contestant is an async context manager. `listen(tally)` reports each event that reaches the
consumer, and `place()` sends one signed order. Imports are local, so that a contestant's process
holds only its own libraries.
"""

import asyncio
import collections
import hmac
import json
import time
from decimal import Decimal
from functools import partial

KEY, SECRET = "benchmark-key", "benchmark-secret"
SUBSCRIPTIONS = [
    json.dumps({"event": "sub", "params": {"channel": channel}})
    for channel in ("user_order_update", "user_balance_update")
]


class Sdk:
    def __init__(self, backend, wire, url, ssl):
        from asyncsdk import Bitrue

        self.client = Bitrue(KEY, SECRET, base_url=url, ws_backend=backend, ssl=ssl)
        self.stream = self.client.wire_stream() if wire else self.client.user_stream(["BTC/USDT"])
        self.listen = self.listen_to_wire if wire else self.listen_to_user

    async def __aenter__(self):
        await self.client.markets()
        await self.stream.__aenter__()
        return self

    async def __aexit__(self, *exc_info):
        await self.client.close()

    async def listen_to_user(self, tally):
        from asyncsdk import Balance, Fill, Order, OrderStatus

        filled = OrderStatus.FILLED
        async for event in self.stream:
            kind = type(event)
            if kind is Order:
                tally.order(event.id, event.status is filled)
            elif kind is Balance or kind is Fill:
                tally.others += 1
            else:
                raise RuntimeError(f"the run is void: {event}")

    async def listen_to_wire(self, tally):
        from asyncsdk.venues.bitrue import ExecutionReport

        async for event in self.stream:
            if type(event) is ExecutionReport:
                tally.order(event.order_id, event.raw_status == 2)
            else:
                tally.others += 1

    async def place(self):
        await self.client.place_limit_order("BTC/USDT", "BUY", quantity="0.001", price="60000.01")


class Ccxt:
    def __init__(self, url, ssl, limiter=False):
        import ccxt.pro

        # The server publishes limits that nobody reaches, so ccxt's are raised likewise.
        options = {"enableRateLimit": limiter, "rateLimit": 1e-5}
        self.exchange = ccxt.pro.bitrue({"apiKey": KEY, "secret": SECRET, **options})
        self.exchange.ssl_context = ssl
        socket = url.replace("http", "ws")
        self.exchange.urls["api"] = {
            name: f"{url}/{name}" for name in ("fapi", "dapi", "kline")
        } | {
            "spot": f"{url}/api",
            "open": url,
            "ws": dict.fromkeys(("public", "futurePublic", "private"), socket),
        }

    async def __aenter__(self):
        await self.exchange.load_markets()
        await self.exchange.authenticate()
        return self

    async def __aexit__(self, *exc_info):
        await self.exchange.close()

    async def listen(self, tally):
        async def orders():
            while True:
                for order in await self.exchange.watch_orders():
                    tally.order(order["id"], order["status"] == "closed")

        async def balances():
            while True:
                await self.exchange.watch_balance()
                tally.others += 1

        await asyncio.gather(orders(), balances())

    async def place(self):
        await self.exchange.create_order("BTC/USDT", "limit", "buy", 0.001, 60000.01)


class Bare:
    """Orders as a bare aiohttp POST."""

    def __init__(self, url, ssl):
        self.url, self.ssl = url, ssl
        self.socket_url = url.replace("http", "ws") + "/stream?listenKey=benchmark"

    async def __aenter__(self):
        import aiohttp

        connector = aiohttp.TCPConnector(ssl=self.ssl or True)
        self.session = aiohttp.ClientSession(connector=connector, headers={"X-MBX-APIKEY": KEY})
        return self

    async def __aexit__(self, *exc_info):
        await self.session.close()

    async def place(self):
        query = "symbol=BTCUSDT&side=BUY&type=LIMIT&quantity=0.001&price=60000.01"
        query += f"&timestamp={int(time.time() * 1000)}"
        signature = hmac.digest(SECRET.encode(), query.encode(), "sha256").hex()
        async with self.session.post(f"{self.url}/api/v1/order?{query}&signature={signature}") as r:
            json.loads(await r.read())


class HandWritten(Bare):
    async def listen(self, tally):
        from websockets.asyncio.client import connect

        async with connect(self.socket_url, ssl=self.ssl, proxy=None, compression=None) as socket:
            for subscription in SUBSCRIPTIONS:
                await socket.send(subscription)
            async for text in socket:
                event = json.loads(text)
                if event.get("e") == "ORDER":
                    tally.order(event["iStr"], event["X"] == 2)
                else:
                    tally.others += 1


class Floor(Bare):
    """picows, one msgspec decode into exact amounts, and a hand-over to the consumer's task."""

    async def listen(self, tally):
        import msgspec
        import picows

        def struct(name, amounts, *others, **options):
            fields = [*others, *((letter, Decimal | None, None) for letter in amounts)]
            return msgspec.defstruct(name, fields, gc=False, **options)

        report = struct("ORDER", "qpzYlLn", ("iStr", str), ("X", int), tag_field="e")
        entry = struct("Entry", "FfLl", ("a", str))
        balance = struct("BALANCE", "", ("B", list[entry]), tag_field="e")
        decode = msgspec.json.Decoder(report | balance).decode
        events, waiting = collections.deque(), []

        class Listener(picows.WSListener):
            def on_ws_frame(self, transport, frame):
                try:
                    events.append(decode(frame.get_payload_as_memoryview()))
                except msgspec.DecodeError:
                    return  # an acknowledgement
                if waiting:
                    waiting.pop().set_result(None)

        transport, _ = await picows.ws_connect(Listener, self.socket_url, ssl_context=self.ssl)
        for subscription in SUBSCRIPTIONS:
            transport.send(picows.WSMsgType.TEXT, subscription.encode())
        try:
            while True:
                while events:
                    event = events.popleft()
                    if type(event) is report:
                        tally.order(event.iStr, event.X == 2)
                    else:
                        tally.others += 1
                waiting.append(asyncio.Future())
                await waiting[0]
        finally:
            transport.disconnect(graceful=False)


PEER = "ccxt"  # at its fastest, with its rate limiter off. Ours is always on.
FLOOR = "floor"
LIMITED_PEER = "ccxt, limiter on"
CONTESTANTS = {
    PEER: Ccxt,
    LIMITED_PEER: partial(Ccxt, limiter=True),
    "user_stream, websockets": partial(Sdk, "websockets", False),
    "user_stream, picows": partial(Sdk, "picows", False),
    "wire_stream, websockets": partial(Sdk, "websockets", True),
    "wire_stream, picows": partial(Sdk, "picows", True),
    "websockets + json": HandWritten,
    FLOOR: Floor,
}
