"""Bare clients that sign for themselves, so that the simulator is tested without the SDK."""

import asyncio
import gzip
import hmac
import json
import time
from decimal import Decimal
from typing import Any, NamedTuple
from urllib.parse import urlencode

from websockets.asyncio.client import connect
from yarl import URL

JSON = {"Content-Type": "application/json"}


class Reply(NamedTuple):
    status: int
    body: Any
    headers: Any


async def read(socket):
    """The next frame, unpacked and parsed as far as it can be."""
    frame = await asyncio.wait_for(socket.recv(), 5)
    return parse(gzip.decompress(frame) if isinstance(frame, bytes) else frame)


async def write(socket, **message):
    await socket.send(json.dumps(message))


def parse(text):
    try:
        return json.loads(text, parse_float=Decimal)
    except ValueError:
        return text


class Raw:
    def __init__(self, sim, session, stack):
        self.sim = sim
        self.key, self.secret = sim.api_key, sim.secret
        self._session, self._stack = session, stack

    def now(self):
        return int(time.time() * 1000)

    def sign(self, text, digest="sha256"):
        return hmac.new(self.secret.encode(), text.encode(), digest).hexdigest()

    async def send(self, method, target, headers=None, body=None):
        url = URL(self.sim.url + target, encoded=True)
        async with self._session.request(method, url, headers=headers, data=body) as response:
            return Reply(response.status, parse(await response.read()), response.headers)

    async def get(self, path, **params):
        return (await self.call("GET", path, **params)).body

    async def post(self, path, **params):
        return (await self.call("POST", path, **params)).body

    async def socket(self, target, **headers):
        url = self.sim.url.replace("http", "ws") + target
        opening = connect(url, additional_headers=headers, proxy=None, close_timeout=0.05)
        return await self._stack.enter_async_context(opening)

    def signed_query(self, **params):
        query = urlencode({"timestamp": self.now(), **params})
        return f"{query}&signature={self.sign(query)}"

    async def call_with_headers(self, method, path, params, prefix=""):
        body = json.dumps(params) if method == "POST" else ""
        target = f"{path}?{urlencode(params)}" if params and not body else path
        now = str(self.now())
        signature = self.sign(now + method + target + body)
        headers = {"X-CH-APIKEY": self.key, "X-CH-TS": now, "X-CH-SIGN": signature, **JSON}
        return await self.send(method, prefix + target, headers, body)


class Bitrue(Raw):
    async def call(self, method, path, **params):
        target = f"{path}?{self.signed_query(**params)}"
        return await self.send(method, target, {"X-MBX-APIKEY": self.key})

    async def buy(self, **changes):
        order = {"symbol": "BTCUSDT", "side": "BUY", "type": "LIMIT", "quantity": "0.01"}
        return await self.call("POST", "/api/v1/order", **order | {"price": "60000"} | changes)

    async def listen_key(self):
        return (await self.post("/poseidon/api/v1/listenKey"))["data"]["listenKey"]

    async def stream(self, *channels):
        socket = await self.socket(f"/stream?listenKey={await self.listen_key()}")
        for channel in channels:
            await write(socket, event="sub", params={"channel": f"user_{channel}_update"})
            assert (await read(socket))["status"] == "ok"
        return socket


class ChainUp(Raw):
    prefix = ""

    async def call(self, method, path, **params):
        return await self.call_with_headers(method, path, params, self.prefix)

    async def buy(self, version="v2", **changes):
        order = {"symbol": "btcusdt", "side": "BUY", "type": "LIMIT", "volume": "0.01"}
        path = f"/sapi/{version}/order"
        return await self.call("POST", path, **order | {"price": "60000"} | changes)


class Echobit(Raw):
    async def call(self, method, path, **params):
        target = f"{path}?{self.signed_query(**params)}"
        return await self.send(method, target, {"X-EC-APIKEY": self.key})

    async def buy(self, **changes):
        order = {"symbolId": "BTCUSDT", "side": 1, "type": 1, "quantity": "0.01", "price": "60000"}
        order |= {"clientOrderId": "uapi_one"}
        return await self.call("POST", "/uapi/spot/v1/order", **order | changes)

    async def stream(self):
        target = f"/uapi/ws/information?{self.signed_query()}"
        return await self.socket(target, **{"X-EC-APIKEY": self.key})


class UbitEx(Raw):
    digest = "sha256"
    as_form = False
    window = 5000

    async def call(self, method, path, **params):
        pairs = "&".join(f"{name}={params[name]}" for name in sorted(params))
        headers = {
            "validate-algorithms": f"Hmac{self.digest.upper()}",
            "validate-appkey": self.key,
            "validate-recvwindow": str(self.window),
            "validate-timestamp": str(self.now()),
        }
        head = "&".join(f"{name}={value}" for name, value in headers.items())
        target, body, signed = path, None, pairs
        if params and method == "GET":
            target += f"?{urlencode(params)}"
        elif params and self.as_form:
            body, headers["Content-Type"] = urlencode(params), "application/x-www-form-urlencoded"
        elif params:
            body = signed = json.dumps(params)
            headers |= JSON
        text = "#".join(filter(None, (head, method, path, signed)))
        headers["validate-signature"] = self.sign(text, self.digest)
        return await self.send(method, target, headers, body)

    async def buy(self, **changes):
        order = {"symbol": "btc_usdt", "side": "BUY", "type": "LIMIT", "timeInForce": "GTC"}
        order |= {"bizType": "SPOT", "quantity": "0.01", "price": "60000"}
        return await self.call("POST", "/v1/spot/order", **order | changes)


CLIENTS = {kind.__name__.lower(): kind for kind in (Bitrue, ChainUp, Echobit, UbitEx)}
